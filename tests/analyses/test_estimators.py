import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream import _core
from truth import (
    ISHIGAMI,
    ISHIGAMI_FIRST,
    ISHIGAMI_TOTAL,
    UNIT3,
    assert_same,
    ishigami,
    outputs,
    textbook,
)

FIRST = [name for name in _core.FIRST if name not in ("dlr", "easi", "rbd", "efast")]
TOTAL = [name for name in _core.TOTAL if name not in ("vars", "efast")]
MU = 1.3


def model(x):
    return np.exp(x[..., 0]) * x[..., 1] + x[..., 2] ** 2 * x[..., 0] + 0.3


def oracle(first):
    return MU if "oracle" in first else None


def test_defaults_equal_scipy_on_the_same_outputs(instruction_set):
    a, b, c, _, _ = outputs(model, np.random.default_rng(0).random((4096, 9)), 3)
    ours = ss.Accumulator(3).update(a, b, c).result()
    given = {"f_A": a[None].copy(), "f_B": b[None].copy(), "f_AB": c[:, None].copy()}
    theirs = stats.sobol_indices(func=given, n=4096)
    np.testing.assert_allclose(ours.first_order, theirs.first_order, rtol=0, atol=1e-12)
    np.testing.assert_allclose(ours.total_order, theirs.total_order, rtol=0, atol=1e-12)


def test_each_estimator_equals_its_formula(instruction_set):
    a, b, c, e, h = outputs(model, np.random.default_rng(1).random((1001, 9)), 3)
    first, total, second = textbook(a, b, c, e, h, MU)
    assert list(first) == FIRST
    assert list(total) == TOTAL
    sums = ss.Accumulator(3, second_order=True).update(a, b, c, f_ba=e, f_bc=h)
    for name, expected in first.items():
        found = sums.result(name, None, oracle(name)).first_order
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12, err_msg=name)
    for name, expected in total.items():
        found = sums.result(None, name).total_order
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12, err_msg=name)
    np.testing.assert_allclose(sums.result().second_order, second, rtol=0, atol=1e-12)
    assert sums.result().mean == pytest.approx(np.mean([a, b]), rel=1e-14)
    assert sums.result().variance == pytest.approx(np.var([a, b]), rel=1e-13)


@pytest.mark.parametrize("first", FIRST)
def test_the_pipeline_runs_the_textbook_design(first):
    runs = outputs(model, ss.Sobol(9, seed=4).points(0, 512), 3)
    expected, total, _ = textbook(*runs, MU)
    counted = []
    result = ss.analyze(
        lambda x: counted.append(len(x)) or model(x),
        UNIT3,
        512,
        seed=4,
        first=first,
        mean=oracle(first),
    )
    np.testing.assert_allclose(result.first_order, expected[first], rtol=0, atol=1e-12)
    np.testing.assert_allclose(result.total_order, total["jansen"], rtol=0, atol=1e-12)
    assert (
        result.evaluations
        == sum(counted)
        == 512 * (8 if first in ("owen", "azzini", "glen_isaacs") else 5)
    )


def test_one_pass_gives_every_estimator_of_its_design():
    result = ss.analyze(model, UNIT3, 256, seed=0)
    other = result.with_estimators(first="oracle", total="martinez", mean=MU)
    assert_same(
        other, ss.analyze(model, UNIT3, 256, seed=0, first="oracle", total="martinez", mean=MU)
    )
    assert other.with_estimators(total="janon").first == "oracle"
    assert result.with_estimators(first=None).first_order is None
    for missing in ({"first": "owen"}, {"total": "azzini"}, {"first": "dlr"}):
        with pytest.raises(ValueError, match="Run the analysis again"):
            result.with_estimators(**missing)


@pytest.mark.parametrize("sampler", ["sobol", "sobol-owen", "sobol-plain", "random", "lhs"])
def test_ishigami(sampler):
    # Random points have a standard error of up to 1.4e-3 at 2^20 rows.
    n, tolerance = (2**17, 5e-4) if "sobol" in sampler else (2**20, 5.5e-3)
    result = ss.analyze(ishigami, ISHIGAMI, n, seed=0, sampler=sampler)
    np.testing.assert_allclose(result.first_order, ISHIGAMI_FIRST, atol=tolerance)
    np.testing.assert_allclose(result.total_order, ISHIGAMI_TOTAL, atol=tolerance)


def test_g_function():
    a = np.arange(8) / 2
    parts = 1 / (3 * (1 + a) ** 2)
    variance = np.prod(1 + parts) - 1
    result = ss.analyze(
        lambda x: np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1), [(0, 1)] * 8, 2**17, seed=0
    )
    np.testing.assert_allclose(result.first_order, parts / variance, atol=2e-3)
    expected = parts / (1 + parts) * (variance + 1) / variance
    np.testing.assert_allclose(result.total_order, expected, atol=2e-3)


def test_flood_totals():
    flood = ss.models.flood()
    expected = [
        [0.7149, 0.2876, 0.00770, 0.00770, 0, 0, 7.35e-7, 2.04e-4],
        [0.3536, 0.1423, 0.1899, 0.00381, 0.2838, 0.0355, 3.63e-7, 1.01e-4],
        [0.4816, 0.2521, 0.2229, 0.00773, 0.1754, 0.0397, 6.80e-7, 1.89e-4],
    ]
    result = ss.analyze(flood, flood.inputs, 2**20, seed=0)
    np.testing.assert_allclose(result.total_order, expected, rtol=5e-3)


def test_a_tiny_index_among_180_inputs():
    weights = np.arange(1.0, 181)
    result = ss.analyze(lambda x: x @ weights, [(0, 1)] * 180, 2**13, seed=0, first="owen")
    assert result.first_order[0] == pytest.approx(5.1014e-7, rel=0.01)
    assert result.total_order[0] == pytest.approx(5.1014e-7, rel=0.01)
    linear = ss.models.linear(180)
    default = ss.analyze(linear, linear.inputs, 2**18, seed=0)
    assert default.first_order[0] == pytest.approx(5.1014e-7, rel=0.01)


@pytest.mark.parametrize("total", ["jansen", "janon", "martinez", "azzini"])
def test_totals_far_below_rounding_of_the_variance(total):
    result = ss.analyze(lambda x: x[:, 0] + 1e-11 * x[:, 1], UNIT3, 4096, seed=0, total=total)
    assert result.total_order[1] == pytest.approx(1e-22, rel=0.01, abs=0)
    assert result.total_order[2] == 0


@pytest.mark.parametrize(
    ("name", "options", "most"),
    [
        ("ishigami", {"sampler": "random"}, 0.98),
        ("sum_of_normals", {"replicates": 8}, 1),
        ("ishigami", {"sampler": "random", "replicates": 8}, 0.98),
    ],
)
def test_intervals_cover(name, options, most):
    known = getattr(ss.models, name)()
    hits = []
    for seed in range(1000):
        result = ss.analyze(known, known.inputs, 4096, seed=seed, threads=1, **options)
        hits.append([])
        for field in ("first_order", "total_order"):
            low, high = getattr(result, field + "_ci")
            hits[-1].extend((low <= getattr(known, field)) & (getattr(known, field) <= high))
    coverage = np.mean(hits, axis=0)
    assert coverage.min() >= 0.92, coverage
    assert coverage.max() <= most, coverage


@pytest.mark.parametrize("replicates", [2, 3, 8, 33])
def test_the_interval_is_the_jackknife_over_replicates(replicates):
    calls = []
    result = ss.analyze(
        lambda x: calls.append(model(x)) or calls[-1],
        UNIT3,
        64 * replicates,
        seed=0,
        replicates=replicates,
        confidence=0.9,
    )
    # The first row goes alone, and then each replicate's five matrices in turn.
    blocks = [np.array(calls[1 + 5 * r : 6 + 5 * r]) for r in range(replicates)]
    blocks[0] = np.hstack([calls[0][:, None], blocks[0]])

    def total(parts):
        y = np.hstack(parts)
        return np.mean((y[1:4] - y[0]) ** 2, axis=1) / 2 / np.var(y[[0, 4]])

    left = [total(blocks[:r] + blocks[r + 1 :]) for r in range(replicates)]
    half = stats.t.ppf(0.95, replicates - 1) * np.sqrt((replicates - 1) * np.var(left, axis=0))
    np.testing.assert_allclose(result.total_order, total(blocks), rtol=1e-12)
    np.testing.assert_allclose(result.total_order_ci.high - result.total_order, half, rtol=1e-7)
    assert result.interval_kind == "replicates"
