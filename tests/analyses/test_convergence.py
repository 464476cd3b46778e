import json

import numpy as np
import pytest

import sobolstream as ss
from sobolstream import _core
from truth import ISHIGAMI, ISHIGAMI_FIRST, UNIT2, ishigami, simple

SIZES = [256, 1024, 4096, 16384]


@pytest.fixture(scope="module")
def study():
    model = ss.models.ishigami()
    return ss.convergence(model, n=SIZES, first=_core.FIRST, total=_core.TOTAL, repeats=200, seed=0)


def test_random_sampling_has_rate_one_half_and_sobol_more(study):
    assert study.rmse(first="owen", sampler="sobol").shape == (4, 3)
    for name in _core.TOTAL:
        assert study.rate(total=name, sampler="random") == pytest.approx([0.5] * 3, abs=0.06)
    assert study.rate(first="saltelli2010", sampler="random") == pytest.approx([0.5] * 3, abs=0.06)
    assert (study.rate(first="saltelli2010", sampler="sobol") > 0.65).all()
    assert study.truth == "closed form"


def test_the_error_is_that_of_independent_analyses(study):
    model = ss.models.ishigami()
    runs = [ss.analyze(model, model.inputs, 1024, seed=s, sampler="random") for s in range(400)]
    expected = np.sqrt(np.mean([(r.first_order - ISHIGAMI_FIRST) ** 2 for r in runs], axis=0))
    assert study.rmse(first="saltelli2010", sampler="random")[1] == pytest.approx(expected, rel=0.2)


def test_fit_and_efficiency(study):
    which = {"first": "owen", "sampler": "random"}
    slope, intercept = np.polyfit(np.log(SIZES), np.log(study.rmse(**which)), 1)
    assert study.rate(**which) == pytest.approx(-slope)
    assert study.constant(**which) == pytest.approx(np.exp(intercept))
    assert study.evaluations(first="owen").tolist() == [8 * n for n in SIZES]
    assert study.evaluations(first="dlr").tolist() == SIZES
    base = {"first": "saltelli2010", "sampler": "sobol"}
    ours = study.constant(**which) * (16384 * 5 / 8) ** -study.rate(**which)
    theirs = study.constant(**base) * 16384.0 ** -study.rate(**base)
    assert study.efficiency(**which) == pytest.approx((theirs / ours) ** 2)
    assert study.efficiency(**base) == pytest.approx([1, 1, 1])


def test_reports(study):
    assert "double_oracle" in str(study)
    assert len(json.loads(json.dumps(study.to_dict(), allow_nan=False))["series"]) == 36
    assert len(study.to_pandas()) == 36 * 4 * 3
    axes = study.plot(kind="total", input="x2", against="n")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert np.array_equal(
        axes.lines[0].get_ydata(), study.rmse(total="jansen", sampler="sobol")[:, 1]
    )
    with pytest.raises(ValueError, match="sobol, random"):
        study.rmse(first="owen")
    with pytest.raises(ValueError, match="not studied"):
        study.rate(first="hdmr", sampler="sobol")


@pytest.mark.parametrize(("sampler", "rows"), [("sobol", 256), ("lhs", 64 + 256)])
def test_runs_are_shared(sampler, rows):
    runs = []
    ss.convergence(
        lambda x: runs.append(len(x)) or simple(x),
        UNIT2,
        [64, 256],
        first=["janon", "dlr", "oracle"],
        samplers=sampler,
        repeats=3,
        true_first=[0.2, 0.8],
        mean=1.5,
    )
    assert sum(runs) == 3 * rows * 4


def test_an_unknown_truth_is_a_labelled_reference_run():
    options = {
        "n": [128, 512],
        "first": ["oracle", "hdmr"],
        "samplers": "random",
        "repeats": 10,
        "seed": 1,
    }
    own = ss.convergence(ishigami, ISHIGAMI, **options)
    known = ss.convergence(ss.models.ishigami(), **options)
    assert "reference run of 32,768 rows" in " ".join(str(own).split())
    np.testing.assert_allclose(own.rmse(first="oracle"), known.rmse(first="oracle"), atol=0.01)
    assert known.rmse(first="hdmr")[1].max() < known.rmse(first="oracle")[1].min()
    other_inputs = ss.convergence(ss.models.ishigami(), [(0, 1)] * 3, [16, 32], repeats=1)
    assert "reference" in other_inputs.truth


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": [256, 64]}, "does not rise"),
        ({"first": ["owen", "own"]}, "own"),
        ({"samplers": ["sobol", "halton"]}, "halton"),
        ({"repeats": 0}, "repeats=0"),
        ({"inputs": None}, "inputs="),
    ],
)
def test_mistakes_show_before_any_run(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ss.convergence(pytest.fail, **{"inputs": UNIT2} | options)


@pytest.mark.parametrize(("n", "bins"), [(1024, 32), (2048, 32), (5000, 64)])
def test_dlr_equals_binned_means_in_n_runs(n, bins):
    study = ss.Study(ISHIGAMI, seed=0, first="dlr", total=None, sampler="random")
    batches = [study.ask(300), study.ask(n - 300)]
    for batch in batches[::-1]:
        study.tell(batch, ishigami(batch.x) + 1e6)
    x = np.concatenate([batch.x for batch in batches])
    y, expected = ishigami(x), []
    for column in ((x + np.pi) / (2 * np.pi) * bins).astype(int).T:
        expected.append(np.var((np.bincount(column, y) / np.bincount(column))[column]) / y.var())
    result = study.result()
    np.testing.assert_allclose(result.first_order, expected, atol=1e-10)
    assert result.evaluations == n
    assert np.isnan(result.first_order_ci).all()
    assert "biased" in str(result)


def test_dlr_is_right_at_large_n_and_refuses_groups():
    model = ss.models.ishigami()
    result = ss.analyze(model, model.inputs, 2**18, seed=0, first="dlr")
    np.testing.assert_allclose(result.first_order, ISHIGAMI_FIRST, atol=5e-4)
    with pytest.raises(ValueError, match="group"):
        ss.analyze(simple, ss.Inputs(UNIT2, groups={"g": ["a", "b"]}), 64, first="dlr")
