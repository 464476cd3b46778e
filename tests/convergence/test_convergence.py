import json
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy.stats import qmc

import sobolstream as ss
from sobolstream import _core
from truth import ISHIGAMI, ISHIGAMI_FIRST, UNIT2, hybrids, ishigami, simple

FIRST = _core.FIRST[: _core.FIRST.index("dlr") + 1]
TOTAL = _core.TOTAL[: _core.TOTAL.index("azzini") + 1]
SIZES = [256, 1024, 4096, 16384]


@pytest.fixture(scope="module")
def study():
    model = ss.models.ishigami()
    return ss.convergence(model, n=SIZES, first=FIRST, total=TOTAL, repeats=200, seed=0)


def test_random_sampling_has_rate_one_half_and_sobol_more(study):
    assert study.rmse(first="owen", sampler="sobol").shape == (4, 3)
    for name in TOTAL:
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
        ({"n": [256, 64]}, "is not increasing"),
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


def my_jansen(f_a, f_b, f_ab):
    return np.mean((f_a - f_ab) ** 2, axis=1) / (2 * np.var([f_a, f_b]))


def test_an_estimator_and_a_sampler_of_ones_own(capsys):
    counted = []
    truth = {"true_total": ss.models.ishigami().total_order}
    options = {
        "total": ["jansen", my_jansen],
        "samplers": ["sobol", qmc.Halton],
        "repeats": 4,
        "seed": 0,
    }
    model = lambda x: counted.append(len(x)) or ishigami(x)  # noqa: E731
    study = ss.convergence(model, ISHIGAMI, [64, 1024], **truth, **options)
    assert f"makes {sum(counted):,} model runs" in capsys.readouterr().err
    for sampler in ("sobol", "Halton"):
        ours, own = (study.rmse(total=name, sampler=sampler) for name in ("jansen", my_jansen))
        np.testing.assert_allclose(own, ours, 1e-9)
        assert ours[-1].max() < 0.03
    assert np.isnan(study.coverage(total="my_jansen", sampler=qmc.Halton)).all()
    with ProcessPoolExecutor(2) as pool:
        pooled = ss.convergence(ishigami, ISHIGAMI, [64, 1024], **truth, **options, executor=pool)
    assert pooled.to_pandas().equals(study.to_pandas())

    def plain(d):
        return qmc.Halton(d, scramble=False)

    a, b = np.hsplit(np.where((unit := plain(4).random(64)) == 0, 1 / 128, unit), 2)
    expected = my_jansen(simple(a), simple(b), simple(hybrids(a, b))) - [0.2, 0.8]
    study = ss.convergence(
        simple, UNIT2, [64], total="jansen", samplers=plain, repeats=1, true_total=[0.2, 0.8]
    )
    np.testing.assert_allclose(study.bias(total="jansen")[0], expected, atol=1e-12)


def test_pairs_bias_coverage_and_ranks():
    model = ss.models.random_function(6, seed=3)
    study = ss.convergence(
        model,
        n=[1024],
        first=["dlr", "rbd"],
        total=["jansen", "vars"],
        second=["saltelli", "owen"],
        samplers="random",
        repeats=60,
        seed=0,
    )
    assert np.nanmean(study.rmse(second="owen")) < np.nanmean(study.rmse(second="saltelli")) / 2
    assert np.allclose(study.bias(first="dlr")[0], (1 - model.first_order) * 31 / 1024, atol=0.012)
    assert 0.9 < study.coverage(total="jansen").mean() < 0.99
    assert study.rank_agreement(total="jansen") > 0.9
    assert study.evaluations(first="rbd") == [1024]
    assert len(study.to_pandas().query("kind == 'second'")) == 2 * 15
    assert study.plot(kind="second").get_ylabel() == "RMSE of the second-order indices"


@pytest.mark.parametrize("seed", range(6))
def test_random_functions_know_their_indices(seed):
    model = ss.models.random_function(3 + 2 * seed, seed)
    result = ss.analyze(model, model.inputs, 2**15, seed=0, second_order="owen")
    for field in ("first_order", "total_order", "second_order"):
        np.testing.assert_allclose(getattr(result, field), getattr(model, field), atol=0.004)
    assert (result.mean, result.variance) == pytest.approx((model.mean, model.variance), 2e-3, 1e-3)


def test_a_list_of_models_at_equal_runs(tmp_path):
    models = [ss.models.random_function(d, 0) for d in (3, 6, 40)]
    options = {"first": ["saltelli2010", "easi"], "total": [my_jansen], "samplers": "sobol"}
    study = ss.convergence(models, runs=[64, 4096], repeats=2, seed=0, **options)
    assert study.rmse.shape == (3, 3, 2)
    assert np.argwhere(np.isnan(study.rmse)).tolist() == [[0, 2, 0], [2, 2, 0]]
    assert (study.rmse[1, :, 1] < study.rmse[0, :, 1]).all()
    study.save(tmp_path / "r")
    assert str(ss.load(tmp_path / "r")) == str(study)
    assert len(study.to_pandas()) == study.to_xarray().rmse.size == 18
    assert len(study.plot().figure.axes) == 2
    with pytest.raises(ValueError, match="runs= for a list"):
        ss.convergence(models, n=[64])
