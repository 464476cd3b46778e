"""Reports advise only what their numbers support."""

import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import ml_dtypes
import numpy as np
import pytest
from SALib.sample import sobol
from scipy import stats

import sobolstream as ss
from truth import UNIT2, UNIT3, hybrids, ishigami, simple

WEIGHTS = np.array([0.8, 0.5, 0.11**0.5])
NORMALS = ss.Inputs([stats.norm()] * 3)


def rare(x):
    return x @ WEIGHTS > 3.09


def heavy(x):
    return np.exp(x @ [2, 1, 0])


def rare_truth():
    """A closed variance is a bivariate normal tail, less the squared mean."""
    z, weights = np.polynomial.hermite_e.hermegauss(150)
    p = stats.norm.sf(3.09)

    def closed(r):
        given = stats.norm.sf((3.09 - np.sqrt(r) * z) / np.sqrt(1 - r))
        return (given**2 @ weights / weights.sum() - p**2) / (p * (1 - p))

    return [closed(r) for r in WEIGHTS**2], [1 - closed(1 - r) for r in WEIGHTS**2]


def heavy_truth():
    squares = np.array([4, 1, 0])
    return np.expm1(squares) / np.expm1(5), 1 - np.expm1(5 - squares) / np.expm1(5)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        return call(*arguments, **options)


def text(result):
    return " ".join(result.report().split())


def test_many_negligible_inputs_are_not_negligible_together():
    result = ss.analyze(lambda x: x.sum(axis=1), [(0, 1)] * 200, 4096, seed=0)
    assert (result.total_order_ci.high < 0.01).all()
    assert len(result.fixable) == 1  # each has 1/200
    assert len(re.findall(r"^x\d+ .*can be fixed", result.report(), re.M)) == 1


def test_the_report_opens_with_the_set_its_sum_and_what_could_be_missed():
    result = ss.analyze(lambda x: x @ [1, 0.06, 0.07, 0.08], [(0, 1)] * 4, 2**12, seed=0)
    assert result.fixable == ("x2", "x3")  # 0.0035 + 0.0048, and 0.0063 more is too much
    opening = text(result).partition("Output:")[0]
    bound = np.ceil(1e4 * result.total_order_ci.high[1:3].sum()) / 1e4
    assert f"together: x2, x3 (joint total index at most {bound})." in opening
    assert "probability below 0.0007" in opening
    axes = result.plot()
    assert {t.get_text() for t in axes.get_yticklabels() if t.get_alpha()} == {"x2", "x3"}
    plt.close(axes.figure)


def test_an_input_is_fixable_only_if_it_is_so_for_every_output():
    def model(x):  # b matters for the last output alone, whose table is not shown
        return np.column_stack([*[x[:, 0]] * 5, x[:, 1]])

    result = ss.analyze(model, UNIT3, 256, seed=0)
    assert result.fixable == ("c",)
    assert "for all outputs: c (" in text(result).partition("Output 0")[0]
    assert not [line for line in str(result).splitlines() if line[:2] == "b " and "fixed" in line]


def test_every_kind_of_result_follows_the_rule():
    x = ss.Sobol(3, seed=0).random(512)
    assert ss.polynomial_chaos(simple, UNIT3, 2).fixable == ("c",)
    assert ss.from_data(x, simple(x), "hdmr").fixable == ("x3",)
    assert ss.anova([[1, 1], [2, 2]]).fixable == ("x2",)
    tied = ss.Inputs(UNIT3, correlation=[[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]])
    assert ss.analyze(simple, tied, 256, seed=0).fixable == ()
    assert ss.shapley(simple, UNIT3, 256, seed=0).fixable == ()
    # A fit of degree 1 is blind to b, but knows that it misses something.
    blind = quietly(ss.polynomial_chaos, lambda x: x[:, 0] + 4 * (x[:, 1] - 0.5) ** 2, UNIT2, 1)
    assert blind.total_order[1] < 1e-9
    assert blind.fixable == ()


@pytest.mark.parametrize(("n", "seeds"), [(256, 200), (4096, 200), (65536, 40)])
@pytest.mark.parametrize(("model", "truth"), [(rare, rare_truth), (heavy, heavy_truth)])
def test_all_intervals_hold_or_the_result_warns(model, truth, n, seeds):
    true, honest = np.array(truth()), 0
    for seed in range(seeds):
        r = quietly(ss.analyze, model, NORMALS, n, seed=seed)
        low, high = np.swapaxes([r.first_order_ci, r.total_order_ci], 0, 1)
        honest += bool(r.warnings) or ((low <= true) & (true <= high)).all()
    assert honest >= 0.9 * seeds


@pytest.mark.parametrize("replicates", [1, 8])
@pytest.mark.parametrize("model", [ss.models.ishigami(), ss.models.flood(), ss.models.g_function()])
def test_ordinary_models_raise_no_alarm(model, replicates):
    results = [
        quietly(ss.analyze, model, model.inputs, 1024, seed=seed, replicates=replicates)
        for seed in range(200)
    ]
    assert sum(bool(r.warnings) for r in results) < 4
    assert not any("noise" in str(r) for r in results[:20])


def test_a_handful_of_runs_give_no_verdict():
    with pytest.warns(ss.SensitivityWarning, match=r"handful of runs.*at least \d+ base samples"):
        result = ss.analyze(rare, [stats.norm()] * 3, 4096, seed=0)
    for each in (result, pickle.loads(pickle.dumps(result)), quietly(result.aggregated)):
        assert each.fixable == ()
        assert not any(words in text(each) for words in ("can be fixed", "matters", "too wide"))


def test_every_entry_point_notices_a_handful_of_runs():
    x = np.random.default_rng(0).random((1000, 2))
    y = np.where(np.arange(1000) == 17, 1e4, simple(x))
    for call in [
        lambda: ss.shapley(heavy, NORMALS, 4096, seed=0),
        lambda: ss.analyze(heavy, NORMALS, 4096, seed=0, replicates=8),
        lambda: ss.Accumulator(1).update(y, y[::-1], [y[::-1]]).result(),
        lambda: ss.from_data(x, y),
        lambda: ss.from_data(x, y, "hdmr"),
    ]:
        assert any("handful of runs" in warning for warning in quietly(call).warnings)
    with pytest.warns(ss.SensitivityWarning, match="Output 1 .* handful"):
        both = ss.analyze(lambda x: np.c_[x[:, 0], heavy(x)], NORMALS, 4096, seed=0)
    assert both.fixable == ()


def test_the_warning_of_dropped_rows_names_a_call_that_is_right():
    def model(x):
        return np.where(x[:, 0] < x[:, 1], x.sum(axis=1), np.nan)

    options = {"seed": 0, "on_failure": "drop"}
    with pytest.warns(ss.SensitivityWarning, match='only valid.*first="dlr" with total=None'):
        ss.analyze(model, UNIT2, 4096, **options)
    with pytest.warns(ss.SensitivityWarning, match="for which the model works"):
        result = ss.analyze(model, UNIT2, 2**16, first="dlr", total=None, **options)
    np.testing.assert_allclose(result.first_order, 0.75, atol=0.005)


@pytest.mark.parametrize("weights", [[1, 0], [1, 0, 0], [1, 1, 1]])
def test_a_floor_under_all_totals_is_named_as_possible_noise(weights):
    rng = np.random.default_rng(0)
    result = ss.analyze(
        lambda x: x @ weights + rng.random(len(x)), [(0, 1)] * len(weights), 4096, seed=0
    )
    assert "the model is stochastic" in text(result)
    assert text(result).count("may be noise") == weights.count(0)


def test_shuffled_outputs_in_an_accumulator():
    a, b = np.hsplit(np.random.default_rng(0).random((256, 6)), 2)
    f_ab = np.random.default_rng(1).permuted(simple(hybrids(a, b)), axis=1)
    with pytest.warns(ss.SensitivityWarning, match="look shuffled"):
        ss.Accumulator(3).update(simple(a), simple(b), f_ab).result()


@pytest.mark.parametrize("groups", [None, ["u", "v", "u"]])
@pytest.mark.parametrize("second_order", [False, True])
def test_salibs_sample_shows_missing_and_swapped_rows(second_order, groups):
    problem = {
        "num_vars": 3,
        "names": list("abc"),
        "bounds": [[-np.pi, np.pi]] * 3,
        "groups": groups,
    }
    x = sobol.sample(problem, 1024, calc_second_order=second_order, seed=0)
    result = ss.from_salib(problem, ishigami(x), x=x)
    assert result.to_dict() == ss.from_salib(problem, ishigami(x), second_order).to_dict()
    swapped = x.copy()
    swapped[[2401, 2402]] = x[[2402, 2401]]
    for broken in (np.delete(x, range(2402, 2410), axis=0), swapped, x[:2401]):
        with pytest.raises(ValueError, match="From row 2,400 .*missing or out of order"):
            ss.from_salib(problem, ishigami(broken), x=broken)
    with pytest.raises(ValueError, match="one output for each row"):
        ss.from_salib(problem, ishigami(x)[8:], x=x)


def test_chaos_names_a_long_tailed_input_and_a_remedy_that_works():
    def borehole(x):
        rw, r, head = x.T
        log = np.log(r / rw)
        return 5.6e5 * head / (log * (1001 + 2.3e4 / (log * rw**2)))

    inputs = {"rw": (0.05, 0.15), "r": stats.lognorm(1.0056, scale=np.exp(7.71)), "h": (200, 400)}
    with pytest.warns(ss.SensitivityWarning, match="long tail of 'r'.*logarithm"):
        ss.polynomial_chaos(borehole, inputs, 4, n=256, seed=0)
    logged = inputs | {"r": stats.norm(7.71, 1.0056)}
    chaos = ss.polynomial_chaos(
        lambda x: borehole(np.c_[x[:, 0], np.exp(x[:, 1]), x[:, 2]]), logged, 4, n=256, seed=0
    )
    assert chaos.fixable == ("r",)


def test_a_tolerance_is_not_met_while_a_handful_of_runs_carry_the_variance():
    result = quietly(ss.analyze, heavy, NORMALS, 2**13, seed=0, tol=10)
    assert (result.converged, result.n) == (False, 2**13)


def test_shuffled_outputs_that_are_told_to_a_study(tmp_path):
    study = ss.Study(UNIT3, seed=0)
    batch = study.ask(256)
    study.tell(batch, np.random.default_rng(0).permutation(simple(batch.x))).save(tmp_path / "s")
    with pytest.warns(ss.SensitivityWarning, match="look shuffled"):
        ss.Study.load(tmp_path / "s").result()


@pytest.mark.parametrize("kind", [np.float32, np.float16, ml_dtypes.bfloat16])
def test_a_constant_in_a_short_type_has_no_indices(kind, tmp_path):
    def one(x):
        p = x.astype(kind)
        return (p / p.sum(-1, keepdims=True)).sum(-1)

    study, x = ss.Study(UNIT3, seed=0), ss.Sobol(3, seed=0).random(256)
    batch = study.ask(256)
    study.tell(batch, one(batch.x)).save(tmp_path / "s")
    with ThreadPoolExecutor(2) as pool:
        for call in [
            lambda: ss.analyze(one, UNIT3, 256, seed=0),
            lambda: ss.analyze(one, UNIT3, 256, seed=0, vectorized=False, executor=pool),
            lambda: quietly(ss.analyze, one, UNIT3, 256, seed=0).with_estimators("janon"),
            lambda: ss.Study.load(tmp_path / "s").result(),
            lambda: ss.Accumulator(1).update(one(x), one(1 - x), [one(x * x)]).result(),
            lambda: ss.from_data(x, one(x)),
            lambda: ss.polynomial_chaos(one, UNIT3, 2),
            lambda: ss.anova(one(x).reshape(16, 16)),
        ]:
            with pytest.warns(ss.SensitivityWarning, match="beyond rounding"):
                assert np.isnan(call().first_order).all()
    varying = ss.analyze(lambda x: simple(x).astype(kind), UNIT2, 4096, seed=0)
    np.testing.assert_allclose(varying.total_order, [0.2, 0.8], atol=0.001)
