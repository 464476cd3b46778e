"""Constraints, fractions and whole rows, against closed forms."""

import copy
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import sobolstream as ss
from sobolstream._cli import main

SQUARE = {"a": (0, 1), "b": (0, 1)}
SOIL = ("sand", "silt", "clay")
ORDERED = ss.Inputs(SQUARE | {"k": stats.norm()}, constraint=lambda a, b: a < b)


def total(x):
    return x.sum(axis=-1)


def holds(result, name, truth):
    low, high = getattr(result, f"{name}_ci")
    assert np.all(np.abs(getattr(result, name) - truth) < np.maximum(high - low, 1e-9))
    assert np.all(high - low < 0.08)


@pytest.mark.parametrize(
    ("model", "constraint", "first", "totals"),
    [
        (lambda a, b: a + 2 * b, lambda a, b: a + b <= 1, [0, 3 / 4], [1 / 4, 1]),
        (lambda a, b: a + b, lambda x: x[:, 0] < x[:, 1], [3 / 4] * 2, [1 / 4] * 2),
        # The product in the upper triangle, of Kucherenko, Klymenko and Shah (2017). Integration
        # gives V = 3/80 and Var E[f | a] = 7/720.
        (lambda a, b: a * b, lambda a, b: a + b >= 1, [7 / 27] * 2, [20 / 27] * 2),
    ],
)
def test_constrained_indices_have_their_closed_forms(model, constraint, first, totals):
    inputs = ss.Inputs(SQUARE, constraint=constraint)
    result = ss.analyze(model, inputs, 2**15, seed=0)
    holds(result, "first_order", first)
    holds(result, "total_order", totals)
    holds(ss.shapley(model, inputs, 2**15, seed=0), "effects", np.add(first, totals) / 2)
    assert result.correlated
    assert "dependent" in str(result)
    assert result.fixable == ()


@pytest.mark.parametrize("method", [ss.analyze, ss.shapley])
@pytest.mark.parametrize("sampler", ["sobol", "sobol-plain", "random", "lhs"])
def test_no_run_is_infeasible(method, sampler):
    def feasible(sand, soil, u, v, w):
        return (sand < u) & ((soil == "clay") | (v + w > 1.5))

    def model(sand, silt, clay, soil, u, v, w):
        assert feasible(sand, soil, u, v, w).all()
        assert sand + silt + clay == pytest.approx(1)
        return sand + u + v + w

    inputs = {SOIL: stats.dirichlet([2, 3, 5]), "soil": ss.choice(["loam", "clay"]), "u": (0, 0.3)}
    inputs[("v", "w")] = stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]])
    method(model, ss.Inputs(inputs, constraint=feasible), 256, seed=0, sampler=sampler)


def test_a_constraint_within_a_group_leaves_every_analysis_as_usual():
    inputs = SQUARE | {"c": (0, 1), "idle": (0, 1)}
    inputs = ss.Inputs(inputs, {"pair": ["a", "b"]}, constraint=lambda a, b: a < b)

    def model(x):  # a + b has the mean 1 and the variance 1/6
        return (x[:, 0] + x[:, 1]) * (x[:, 2] - 0.5)

    result = ss.analyze(model, inputs, 2**14, seed=0, second_order="owen")
    holds(result, "total_order", [1 / 7, 1, 0])
    assert result["pair", "c"].second_order == pytest.approx(1 / 7, abs=0.02)
    assert (result.fixable, result.correlated, result.evaluations) == (("idle",), False, 8 * 2**14)
    holds(ss.shapley(model, inputs, 2**15, seed=0), "effects", [1 / 14, 13 / 14, 0])


def test_fractions_sum_to_one_and_keep_the_gain_of_sobol_points():
    inputs = ss.Inputs({SOIL: stats.dirichlet([2, 3, 5]), "depth": (1, 2)})
    result = ss.analyze(lambda sand, silt, clay, depth: 4 * clay + depth, inputs, 2**12, seed=0)
    share = 16 * stats.beta(5, 5).var() / (16 * stats.beta(5, 5).var() + 1 / 12)
    assert result.names == ("sand+silt+clay", "depth")
    assert result.total_order == pytest.approx([share, 1 - share], abs=2e-3)
    assert result.sample.x[:, :3].sum(axis=1) == pytest.approx(1, abs=1e-15)
    assert np.cov(result.sample.x[:, :3].T) == pytest.approx(
        stats.dirichlet([2, 3, 5]).cov(), abs=1e-4
    )
    assert "sum to 1" in str(inputs)


@pytest.mark.parametrize("groups", [None, {"both": [("u", "v")]}])
def test_a_multivariate_normal_is_one_group(groups):
    pair = stats.multivariate_normal([1, 2], [[1, 1], [1, 4]])
    inputs = ss.Inputs({("u", "v"): pair, "w": stats.norm(), "idle": (0, 1e-3)}, groups)
    result = ss.analyze(total, inputs, 2**13, seed=0, second_order=True)
    holds(result, "first_order", [7 / 8, 1 / 8, result.first_order[2]])
    assert (result.names[0], result.fixable) == ("both" if groups else "u+v", ("idle",))
    subsets = ss.subset_indices(total, inputs, 2**13, subsets=[result.names[:1]], seed=0)
    holds(subsets, "closed", [7 / 8])
    assert ss.dimensions(total, inputs, 2**13, seed=0).mean == pytest.approx(1, abs=0.01)
    assert ss.extremes(total, inputs, 256, seed=0).names == result.names


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.to_numpy()[:, ::-1]])
@pytest.mark.parametrize("rows", [3, 500])
def test_rows_are_drawn_whole(form, rows):
    rate = np.random.default_rng(0).normal(size=rows)
    frame = pd.DataFrame(
        {"site": np.where(rate > 0.3, "wet", "dry"), "size": rate**2, "rate": rate}
    )
    inputs = ss.Inputs({("rate", "size", "site"): form(frame), "k": (0, 1)})

    def model(rate, size, site, k):
        assert (size == rate**2).all()
        assert ((site == "wet") == (rate > 0.3)).all()
        return rate + k

    share = rate.var() / (rate.var() + 1 / 12)
    holds(ss.analyze(model, inputs, 2**14, seed=0), "total_order", [share, 1 - share])


def test_a_copy_keeps_its_constraint():
    for clone in (copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))):
        assert clone(ORDERED).constraint(0, 1) is True


@pytest.mark.parametrize("method", [ss.analyze, ss.shapley])
def test_splits_and_resumes_give_the_same_numbers(method, tmp_path):
    def numbers(model=total, n=512, **options):
        return method(model, ORDERED, n, seed=3, **options).to_pandas()["value"].to_numpy()

    with pytest.warns(ss.SensitivityWarning, match="power of two"):
        numbers(n=77, checkpoint=tmp_path / "c")
    with ProcessPoolExecutor(1) as pool:
        others = [numbers(executor=pool), numbers(checkpoint=tmp_path / "c", workers=1)]
    others += [numbers(vectorized=False, retries=1), numbers(ss.trace(total), threads=2)]
    for other in others:
        assert other == pytest.approx(numbers(), abs=1e-12)


def test_a_resumed_study_notices_other_ties(tmp_path):
    path = tmp_path / "c"
    first = ss.analyze(total, ORDERED, 64, seed=0, checkpoint=path)
    for constraint in (None, lambda a, b: a < 0.99 * b):
        inputs = ss.Inputs(dict(ORDERED.distributions), constraint=constraint)
        with pytest.raises(ValueError, match="the constraint"):
            ss.analyze(total, inputs, 128, checkpoint=path)
    study = ss.Study.load(path)
    assert study.result().total_order == pytest.approx(first.total_order)
    with pytest.raises(ValueError, match="cannot hold the constraint"):
        study.run(total, 128)
    assert ss.Study.load(path, inputs=ORDERED).run(total, 128).result().n == 128

    rows = np.random.default_rng(0).random((50, 2))
    ss.analyze(total, {("a", "b"): rows}, 64, seed=0, checkpoint=tmp_path / "d")
    with pytest.raises(ValueError, match="drawn together"):
        ss.analyze(total, {("a", "b"): np.sort(rows, axis=0)}, 128, checkpoint=tmp_path / "d")
    extended = ss.Study.load(tmp_path / "d").run(total, 128).result()
    assert extended.mean == pytest.approx(ss.analyze(total, {("a", "b"): rows}, 128, seed=0).mean)


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (lambda a, b: a + b == 1, "0 of 262,144.*Dirichlet"),
        (lambda a, b: np.random.default_rng().random(len(a)) < b, "random"),
        (lambda a, b: a < b.mean(), "other points"),
        (lambda a, b: a < np.max([b, 1 - b]), "other points"),
        (lambda a: a[:, 0] < 1, "gets a by name"),
        (lambda x: x.sum() < 1, "shape.*axis=1"),
        (lambda x: x < 0.5, r"shape \(\d+, 2\)"),
        (lambda a, b: b - a, "float64 values"),
        (lambda a, b: a < b and b < 0.5, "with & and"),
        (lambda a, c: a < c, "'c'"),
    ],
)
def test_a_bad_constraint_is_refused(constraint, words):
    with pytest.raises(ValueError, match=words):
        ss.Inputs(SQUARE, constraint=constraint)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({("a", "b"): stats.dirichlet([1, 2, 3])},), "3 fractions for 2 names"),
        (({"a": stats.dirichlet([1, 2])},), "tuple of names"),
        (({("a", "b"): stats.norm()},), "no joint distribution"),
        (({("a", "b"): np.ones((9, 2)), "a": (0, 1)},), "named twice"),
        (({("a", "b"): pd.DataFrame({"a": [1, 2], "c": [3, 4]})},), "no column 'b'"),
        (({("a", "b"): np.array([[1, np.nan], [2, 3]])},), "'b'"),
        (({("a", "b"): [(0, 1), (10, 20)]},), "no joint distribution"),
        (({("a", "b"): np.ones((2, 9))},), "a row for each draw"),
        (({("a", "b"): np.ma.masked_equal(np.eye(9, 2), 1)},), "masked"),
        (({"a": np.ma.masked_equal(np.arange(20), 1)},), "masked"),
        (({("a", "b"): pd.DataFrame({"B": [1, 2], "A": [3, 4]})},), "no column 'a'"),
        (({("a", "b"): stats.dirichlet([1e6, 1e6])},), "all together"),
        (({SOIL: stats.dirichlet([1, 2, 3])}, {"g": ["sand"]}), "same group"),
    ],
)
def test_a_bad_joint_distribution_is_refused(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ss.Inputs(*arguments)


@pytest.mark.parametrize(
    "method",
    [
        ss.emulate,
        ss.morris,
        lambda *given: ss.polynomial_chaos(*given, degree=2),
        lambda *given: ss.derivative_bounds(*given, 64),
        lambda *given: ss.analyze(*given, 64, first="dlr"),
        lambda *given: ss.analyze(*given, 64, first="easi"),
        lambda *given: ss.analyze(*given, 64, total="vars"),
        lambda *given: ss.analyze(*given, 64, first="efast"),
    ],
)
@pytest.mark.parametrize("inputs", [ORDERED, {SOIL: stats.dirichlet([1, 2, 3])}])
def test_a_method_that_cannot_take_them_refuses_before_any_run(method, inputs):
    with pytest.raises(ValueError, match=r"shapley|another estimator"):
        method(lambda x: pytest.fail("it was run"), inputs)


def test_a_screening_fixes_tied_inputs_at_a_possible_point():
    inputs = {SOIL: stats.dirichlet([2, 3, 5]), "k": (0, 1)} | SQUARE
    inputs = ss.Inputs(inputs, {"pair": ["a", "b"]}, constraint=lambda a, b: a < b)
    fixed = ss.screen(lambda x: x[:, 3], inputs, 200, seed=0).reduced.distributions
    assert sum(fixed[name] for name in SOIL) == pytest.approx(1)
    assert fixed["a"] < fixed["b"]
    with pytest.raises(ValueError, match="constraint"):
        ss.screen(total, ORDERED)


def test_an_inputs_file_describes_joint_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chain.csv").write_text("step,q,p\n1,10,1\n2,20,2\n3,30,3\n")
    (tmp_path / "in.toml").write_text("""
        [inputs]
        soil = { names = ["sand", "silt", "clay"], distribution = "dirichlet", alpha = [2, 3, 5] }
        fit = { names = ["p", "q"], file = "chain.csv" }
        site = { names = ["town", "rain"], rows = [["Ayr", 1], ["Ely", 2]] }
        [inputs.pair]
        names = ["u", "v"]
        distribution = "multivariate_normal"
        mean = [0, 0]
        cov = [[1, 1], [1, 1]]""")
    inputs = ss.Inputs.read("in.toml")
    assert list(pickle.loads(pickle.dumps(inputs)).groups) == ["soil", "fit", "site", "pair"]
    assert main(["sample", "s", "--inputs", "in.toml", "-n", "16", "-o", "one.csv"]) == 0
    assert main(["sample", "s", "-n", "32", "-o", "two.csv"]) == 0
    x = pd.concat(map(pd.read_csv, ["one.csv", "two.csv"]))
    assert len(x) == 32 * 6
    assert np.allclose([x.sand + x.silt + x.clay, x.q / x.p / 10, 1 + x.u - x.v], 1)
    assert set(zip(x.town, x.rain, strict=True)) == {("Ayr", 1), ("Ely", 2)}


@pytest.mark.parametrize("kind", ["fractions", "ordered"])
def test_a_copula_that_leaves_the_data_names_whole_rows(kind):
    rng = np.random.default_rng(0)
    rows = rng.dirichlet([2, 3, 5], 500) if kind == "fractions" else np.sort(rng.random((500, 2)))
    with pytest.warns(ss.SensitivityWarning, match="whole rows"):
        ss.Inputs(pd.DataFrame(rows).add_prefix("x"), correlation="data")


def test_dropping_infeasible_runs_points_to_a_constraint():
    with pytest.warns(ss.SensitivityWarning, match="constraint="):
        ss.analyze(
            lambda a, b: np.where(a < b, a + b, np.nan), SQUARE, 1024, seed=0, on_failure="drop"
        )


def test_a_copula_within_a_group_keeps_the_numbers_and_the_studies_of_0_3_0(tmp_path):
    correlation = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    inputs = ss.Inputs([stats.norm()] * 3, {"pair": ["x1", "x2"]}, correlation)
    old = Path(__file__).parents[1] / "data" / "study-v3-copula-in-group.bin"  # of n = 64
    shutil.copy(old, tmp_path / "c")

    def model(x):
        return x[:, 0] * x[:, 2] + x[:, 1]

    fresh = ss.analyze(model, inputs, 128, seed=0)
    resumed = ss.analyze(model, inputs, 128, checkpoint=tmp_path / "c")
    extended = ss.Study.load(old).run(model, 128).result()
    for result in (fresh, resumed, extended, ss.Study.load(tmp_path / "c").result()):
        assert result.first_order == pytest.approx([0.583706559818933, 0.02504045054320805])
        assert result.total_order == pytest.approx([1.0990626821984781, 0.5159335795638577])
    assert (fresh.evaluations, resumed.evaluations) == (4 * 128, 6 * 128)
    assert ss.shapley(model, inputs, 128, seed=0).effects[0] == pytest.approx(0.7981333189348119)


@pytest.mark.parametrize("alpha", [0.05, 0.1, 2])
def test_every_fraction_keeps_its_digits(alpha):
    inputs = {SOIL: stats.dirichlet([alpha] * 3)}
    result = ss.analyze(np.log, inputs, 2**14, seed=0)
    assert result.mean == pytest.approx(
        special.digamma(alpha) - special.digamma(3 * alpha), rel=2e-3
    )


def test_a_second_constraint_does_not_replace_the_first():
    with pytest.raises(ValueError, match="already"):
        ss.Inputs(ORDERED, constraint=lambda k: k > 0)
