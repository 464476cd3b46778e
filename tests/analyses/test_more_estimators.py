"""Owen's pairs, VARS-TO, EASI, RBD, the rank estimator and derivative bounds."""

import pickle

import numpy as np
import pytest
from SALib.analyze import rbd_fast
from scipy import stats

import sobolstream as ss
from sobolstream import _core
from sobolstream._inputs.inputs import space_of
from truth import ISHIGAMI, ISHIGAMI_FIRST, UNIT2, UNIT3, assert_same, ishigami, outputs, simple

G = ss.models.g_function([0, 1, 4.5, 9])


def model(x):
    return np.exp(x[..., 0]) * x[..., 1] + x[..., 2] ** 2 * x[..., 0]


def test_owens_pairs_equal_their_formula():
    a, b, c, e, _ = outputs(model, ss.Sobol(9, seed=4).points(0, 512), 3)
    joint = np.mean((e - b)[:, None] * (c - a), axis=-1) / np.var([a, b])
    expected = (joint + joint.T) / 2 + np.diag([np.nan] * 3)
    halves = [
        ss.Accumulator(3, second_order="owen").update(a[k], b[k], c[:, k], f_ba=e[:, k])
        for k in (slice(200), slice(200, None))
    ]
    for result in (
        ss.analyze(model, UNIT3, 512, seed=4, second_order="owen"),
        halves[0].merge(halves[1]).result(),
    ):
        np.testing.assert_allclose(result.second_order, expected, rtol=0, atol=1e-12)
        assert "owen" not in result.report()
    assert '"owen"' in ss.analyze(model, UNIT3, 512, seed=4, second_order=True).report()
    with pytest.raises(ValueError, match="Choose from owen, saltelli"):
        ss.analyze(model, UNIT3, 512, second_order="own")


def test_glen_isaacs_from_stored_outputs_and_older_sums_still_merge():
    a, b, c, e, _ = outputs(model, ss.Sobol(9, seed=4).points(0, 512), 3)
    new = ss.Accumulator(3).update(a, b, c, f_ba=e)
    whole = ss.analyze(model, UNIT3, 512, seed=4, first="glen_isaacs", total="glen_isaacs")
    assert_same(new.result("glen_isaacs", "glen_isaacs"), whole)
    # An analysis by Azzini's estimator has the sums that a released accumulator had.
    old = ss.analyze(model, UNIT3, 512, seed=4, first="azzini")._sums.moments.to_bytes()
    for order in (1, -1):
        one, other = [ss.Accumulator.from_bytes(old), pickle.loads(pickle.dumps(new))][::order]
        merged = one.merge(other).result("azzini")
        assert merged.n == 1024
        assert np.allclose(merged.first_order, new.result("azzini").first_order)


def test_vars_equals_its_formula():
    centres = ss.Sobol(3, seed=1).points(0, 256)
    expected = []
    for j in range(3):
        lines = np.repeat(centres[:, None], 5, axis=1)
        lines[..., j] = centres[:, j, None] % 0.2 + 0.2 * np.arange(5)
        y = model(lines)
        y -= y.mean(axis=1, keepdims=True)
        expected.append(np.mean(np.diff(y) ** 2) / 2 + np.mean(y[:, 1:] * y[:, :-1]))
    result = ss.analyze(model, UNIT3, 256, seed=1, first=None, total="vars")
    np.testing.assert_allclose(result.total_order, np.array(expected) / model(centres).var(), 1e-10)
    assert (result.evaluations, result.fixable) == (256 * 13, ())
    both = ss.analyze(model, UNIT3 | {"g": 1}, 256, seed=1, first="owen", total="vars")
    assert (both.evaluations, both.total_order[3]) == (256 * 20, 0)


@pytest.mark.parametrize(
    ("first", "sampler"), [("easi", "sobol"), ("easi", "random"), ("rbd", "lhs")]
)
def test_harmonics_equal_their_formula(first, sampler):
    options = {"seed": 2, "first": first, "total": None, "sampler": sampler}
    x = ss.Study(UNIT3, **options).ask(512).x
    y = model(x) - model(x).mean()
    cosines = 2**0.5 * np.cos(np.pi * np.arange(1, 21)[:, None, None] * x)
    raw = np.sum((y @ cosines / 512) ** 2, axis=0) / y.var()
    noise = 20 / 512 * (sampler != "sobol")
    result = ss.analyze(lambda x: model(x) + 1e6, UNIT3, 512, **options)
    np.testing.assert_allclose(result.first_order, (raw - noise) / (1 - noise), atol=1e-8)
    assert result.evaluations == 512
    if first == "rbd":
        assert np.allclose(np.sort(x, axis=0).T, (np.arange(512) + 0.5) / 512)


def test_easi_takes_correlated_inputs():
    inputs = ss.Inputs([stats.norm(0, 1)] * 2, correlation=[[1, 0.5], [0.5, 1]])
    result = ss.analyze(lambda x: x.sum(axis=1), inputs, 2**13, seed=0, first="easi")
    assert np.allclose([result.first_order, result.total_order], [[0.75], [0.25]], atol=0.015)


NEW = [
    {"first": "glen_isaacs", "total": "glen_isaacs", "second_order": "owen"},
    {"first": "easi", "total": "vars"},
    {"first": "rbd", "total": None},
]


@pytest.mark.parametrize("options", NEW)
def test_split_then_merge_and_right_answers(options, tmp_path):
    size = {"n": 2**13} if options["first"] == "rbd" else {}
    for true in (ss.models.ishigami(), G):
        whole = ss.analyze(true, true.inputs, 2**13, seed=0, **options)
        study = ss.Study(true.inputs, seed=0, **options, **size)
        batch = study.ask(100)
        study.run(true, 2**13).save(tmp_path / true.name)
        assert_same(ss.Study.load(tmp_path / true.name).tell(batch, true(batch.x)).result(), whole)
        assert np.allclose(whole.first_order, true.first_order, atol=0.03)
        if options["total"]:
            bias = 0.3 * true.total_order * (options["total"] == "vars")
            assert (abs(whole.total_order - true.total_order) < bias + 0.02).all()


def covered(results, field, truth):
    return np.mean(
        [(r[0] <= truth) & (truth <= r[1]) for r in (getattr(r, field) for r in results)]
    )


def test_new_intervals_cover():
    true, seeds = ss.models.ishigami(), range(200)
    pairs = ss.models.x1x2()

    def runs(f, **k):
        return [ss.analyze(f, f.inputs, 2048, seed=s, sampler="random", **k) for s in seeds]

    both = runs(true, first="glen_isaacs", total="glen_isaacs")
    tables = [np.random.default_rng(s).uniform(-np.pi, np.pi, (2048, 3)) for s in seeds]
    bounds = [ss.derivative_bounds(pairs, UNIT2, 2048, seed=s, sampler="random") for s in seeds]
    shares = {
        "first": covered(both, "first_order_ci", true.first_order),
        "total": covered(both, "total_order_ci", true.total_order),
        "pairs": 2 * covered(runs(pairs, second_order="owen"), "second_order_ci", 1 / 7),
        "easi": covered(runs(true, first="easi", total=None), "first_order_ci", true.first_order),
        "bounds": covered(bounds, "bounds_ci", 48 / 7 / np.pi**2),
    } | {
        method + " table": covered(
            [ss.from_data(x, ishigami(x), method) for x in tables], "first_order_ci", ISHIGAMI_FIRST
        )
        for method in ("dlr", "easi", "rank")
    }
    assert all(0.92 <= share <= 0.98 for share in shares.values()), shares


def test_tables_equal_salib_and_the_formula():
    x = np.random.default_rng(0).uniform(-np.pi, np.pi, (2001, 3))
    y = ishigami(x)
    theirs = rbd_fast.analyze({"num_vars": 3, "names": list("abc")}, x, y, num_resamples=2)["S1"]
    np.testing.assert_allclose(ss.from_data(x, y, "easi").first_order, theirs, atol=1e-10)
    ranked = y[np.argsort(x, axis=0)]
    expected = (np.mean(ranked * np.roll(ranked, -1, axis=0), axis=0) - y.mean() ** 2) / y.var()
    np.testing.assert_allclose(ss.from_data(x, y, "rank").first_order, expected, atol=1e-12)
    # Sorted by its output, a table must not pass that order on through the ties of an input.
    levels, order = np.round(x[:, 2] / 3), np.argsort(y)
    assert abs(ss.from_data(levels[order], y[order], "rank").first_order) < 0.1


@pytest.mark.parametrize(
    ("distribution", "constant"),
    [
        ((1, 3), 4 / np.pi**2),
        (stats.norm(5, 2), 4),
        (stats.expon(scale=0.5), 1),
        (stats.gumbel_r(0, 3), 36),
        (stats.triang(0.5, -2, 4), 4 * 0.172915),
        (stats.truncnorm(-1, 1), 1 / 3),
        (stats.truncnorm(-2, 2), 0.8045),
        (stats.logistic(0, 1), 4),
        (stats.gamma(3), 16 / 3),
        (stats.lognorm(1), np.inf),
        (stats.t(5), np.inf),
    ],
)
def test_poincare_constants(distribution, constant):
    assert _core.poincare_constant(
        space_of(ss.Inputs([distribution])).marginals[0]
    ) == pytest.approx(constant, rel=1e-3)


def test_derivative_bounds(tmp_path):
    def gradient(x1, x2, x3):
        return {
            "x3": 0.4 * x3**3 * np.sin(x1),
            "x1": np.cos(x1) * (1 + 0.1 * x3**4),
            "x2": 7 * np.sin(2 * x2),
        }

    x = np.pi * (2 * ss.Sobol(3, seed=0).points(0, 4096) - 1)
    squares = np.array([np.mean(gradient(*x.T)[name] ** 2) for name in ("x1", "x2", "x3")])
    exact = ss.derivative_bounds(ishigami, ISHIGAMI, 4096, gradient, seed=0)
    np.testing.assert_allclose(exact.mean_square_derivative, squares, 1e-12)
    np.testing.assert_allclose(exact.bounds, 4 * squares / ishigami(x).var(), 1e-4)
    assert np.allclose(exact.bounds, [2.2, 7.0, 3.2], atol=0.1)
    for n in (1024, 4096):
        found = ss.derivative_bounds(ishigami, ISHIGAMI, n, seed=0, checkpoint=tmp_path / "c")
    np.testing.assert_allclose(found.bounds_ci, exact.bounds_ci, 1e-5)
    assert (found.evaluations, exact.evaluations) == (4 * 4096, 4096)
    assert (ss.derivative_bounds(G, G.inputs, 4096, seed=0).bounds >= G.total_order).all()
    small = ss.derivative_bounds(lambda x: simple(x) + 0.01 * x[:, 2], UNIT3, 256, seed=0)
    small.save(tmp_path / "r")
    assert ss.load(tmp_path / "r").sorted().fixable == ("c",)
    assert len(small.plot().patches) == 3


def test_what_has_no_bound():
    with pytest.raises(ValueError, match="'b' is discrete"):
        ss.derivative_bounds(simple, {"a": (0, 1), "b": stats.poisson(3)}, 64)
    with pytest.warns(ss.SensitivityWarning, match="'b' has too heavy a tail"):
        result = ss.derivative_bounds(
            simple, {"a": (0, 1e-3), "b": stats.lognorm(0.5)}, 1024, seed=0
        )
    assert result.fixable == ("a",)
    assert "inf" in str(result)
    with pytest.warns(ss.SensitivityWarning, match="too few digits"):
        ss.derivative_bounds(lambda x: simple(x).astype(np.float32), UNIT2, 64, seed=0)


@pytest.mark.parametrize(
    ("model", "words"),
    [(lambda a, b: np.round(300 + a + 2 * b, 3), "few digits"), (lambda a, b: a > b, "sum to far")],
)
def test_derivatives_that_see_nothing_call_nothing_fixable(model, words):
    with pytest.warns(ss.SensitivityWarning, match=words):
        result = ss.derivative_bounds(model, {"a": (0, 1), "b": (0, 1)}, 256, seed=0)
    assert not result.fixable


def test_a_gradient_is_matched_to_named_outputs():
    def gradient(a, b):
        return {"q": np.outer(a**0, [10, 0]), "p": np.outer(a**0, [1, 2])}

    unit = {"a": (0, 1), "b": (0, 1)}
    result = ss.derivative_bounds(
        lambda a, b: {"p": a + 2 * b, "q": 10 * a}, unit, 256, gradient, seed=0
    )
    np.testing.assert_allclose(result.select("q").mean_square_derivative, [100, 0])


def test_easi_says_when_it_misses_a_rough_effect():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.integers(40, size=4000), rng.random(4000)])
    with pytest.warns(ss.SensitivityWarning, match="misses much of the effect of 'x1'"):
        ss.from_data(x, x[:, 0] % 2 + x[:, 1], "easi")


@pytest.mark.parametrize("first", ["easi", "rbd"])
def test_streamed_cosines_say_when_an_effect_outruns_them(first):
    def run(model):
        return ss.analyze(model, [(0, 1)] * 2, 4096, seed=0, first=first, total=None)

    with pytest.warns(ss.SensitivityWarning, match="Output 'comb' .* rough .*first=.dlr."):
        result = run(lambda x: {"comb": np.floor(12 * x[:, 0]) % 2, "line": x[:, 1]})
    assert result.first_order_ci.high[0, 0] < 0.95  # the truth is 1
    assert not run(lambda x: (x[:, 0] > 0.5) + x[:, 1]).warnings


def test_a_fault_of_the_gradient_is_not_laid_on_the_model():
    def run(gradient):
        ss.derivative_bounds(lambda x: x.sum(axis=1), [(0, 1)] * 2, 64, gradient, seed=0)

    with pytest.raises(TypeError, match="gradient=3 cannot be called"):
        run(3)
    with pytest.raises(TypeError) as caught:
        run(lambda x: None)
    assert "came from the gradient" in str(caught.value.__notes__)
