import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from truth import UNIT3, assert_same

NORMALS = [stats.norm(), stats.norm(), stats.norm(0, 2)]


def matrix(r):
    return [[1, 0, 0], [0, 1, r], [0, r, 1]]


def total(x):
    return x.sum(axis=1)


def closed(covariance, u):
    """The share of the variance of a sum of normals that the inputs u explain."""
    u = list(u)
    c = covariance[u].sum(axis=1)
    return c @ np.linalg.pinv(covariance[np.ix_(u, u)]) @ c / covariance.sum() if u else 0


def shapley_of(covariance, groups):
    effects = np.zeros(len(groups))
    orders = list(itertools.permutations(range(len(groups))))
    for order in orders:
        shares = [
            closed(covariance, [j for g in order[:k] for j in groups[g]])
            for k in range(len(groups) + 1)
        ]
        effects[list(order)] += np.diff(shares) / len(orders)
    return effects


@pytest.mark.parametrize("r", [-0.8, -0.5, -0.2, 0, 0.2, 0.5, 0.8, 1])
def test_the_linear_model(r):
    inputs = ss.Inputs(NORMALS, correlation=matrix(r))
    result, variance = ss.analyze(total, inputs, 2**15, seed=0), 6 + 4 * r
    expected = np.array([[1, (1 + 2 * r) ** 2, (2 + r) ** 2], [1, 1 - r**2, 4 * (1 - r**2)]])
    np.testing.assert_allclose(
        [result.first_order, result.total_order], expected / variance, atol=2e-3
    )
    assert result.variance == pytest.approx(variance, rel=1e-3)
    assert ("may exceed the total" in " ".join(str(result).split())) == (r != 0)
    effects = ss.shapley(total, inputs, 2**19, seed=0).effects
    truth = shapley_of(np.outer([1, 1, 2], [1, 1, 2]) * matrix(r), [[0], [1], [2]])
    np.testing.assert_allclose(effects, truth, atol=4e-3)
    assert r != 0.5 or truth == pytest.approx([0.125, 0.296875, 0.578125])


def test_two_correlated_normals():
    inputs = pickle.loads(pickle.dumps(ss.Inputs(NORMALS[:2], correlation=[[1, 0.5], [0.5, 1]])))
    for first, tot in [
        ("saltelli2010", "jansen"),
        ("janon", None),
        (None, "martinez"),
        ("dlr", None),
    ]:
        result = ss.analyze(total, inputs, 2**16, seed=0, first=first, total=tot)
        assert first is None or result.first_order == pytest.approx([0.75] * 2, abs=2e-3)
        assert tot is None or result.total_order == pytest.approx([0.25] * 2, abs=2e-3)
        assert result.evaluations == 2**16 * (1 if first == "dlr" else 6 if first and tot else 4)


def test_groups_and_other_marginals_under_a_dense_matrix():
    covariance = np.eye(5)
    covariance[:4, :4] = np.corrcoef(np.random.default_rng(0).normal(size=(4, 7)))
    distributions = {
        "a": stats.lognorm(1),
        "b": (0, 1),
        "c": stats.gamma(2),
        "d": stats.expon(),
        "e": stats.norm(),
    }
    inputs = ss.Inputs(distributions, {"g": ["e", "b"], "h": ["d", "a"]}, covariance)
    groups = [[4, 1], [3, 0], [2]]

    def scores(x):
        cdfs = [
            stats.lognorm(1).cdf,
            lambda u: u,
            stats.gamma(2).cdf,
            stats.expon().cdf,
            stats.norm.cdf,
        ]
        return sum(stats.norm.ppf(cdf(column)) for cdf, column in zip(cdfs, x.T, strict=True))

    result = ss.analyze(scores, inputs, 2**14, seed=0)
    np.testing.assert_allclose(
        result.first_order, [closed(covariance, g) for g in groups], atol=4e-3
    )
    totals = [1 - closed(covariance, set(range(5)) - set(g)) for g in groups]
    np.testing.assert_allclose(result.total_order, totals, atol=4e-3)
    effects = ss.shapley(scores, inputs, 2**15, seed=0).effects
    np.testing.assert_allclose(effects, shapley_of(covariance, groups), atol=8e-3)


def test_threads_plain_points_and_labelled_matrices():
    inputs, model = ss.Inputs(UNIT3, correlation=matrix(0.6)), ss.models.linear(3)
    for call in (ss.analyze, ss.shapley):
        runs = [call(model, inputs, 2048, seed=0, sampler="sobol-plain", threads=t) for t in (1, 3)]
        assert_same(*runs, 0)
    frame = pd.DataFrame(matrix(0.6), list("abc"), list("abc")).iloc[::-1, ::-1]
    assert np.array_equal(ss.Inputs(UNIT3, correlation=frame).correlation, matrix(0.6))
    unlabelled_rows = ss.Inputs(UNIT3, correlation=frame.reset_index(drop=True))
    assert np.array_equal(unlabelled_rows.correlation, matrix(0.6))
    with pytest.raises(ValueError, match="lacks a"):
        ss.Inputs(UNIT3, correlation=frame.rename(index={"a": "A"}))
    x = ss.Study(inputs, seed=0, first="dlr", total=None).ask(2**14).x
    assert stats.spearmanr(x[:, 1], x[:, 2])[0] == pytest.approx(
        6 / np.pi * np.arcsin(0.3), abs=1e-3
    )


@pytest.mark.parametrize(
    ("correlation", "reason"),
    [
        (np.eye(2), "3 by 3"),
        (2 * np.eye(3), "not covariances"),
        (matrix(1.2), "'b' with 'c' is 1.2"),
        (matrix(np.nan), "between -1 and 1"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "symmetric"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "positive semi-definite"),
        ([[1, 1, 0], [1, 1, 0.5], [0, 0.5, 1]], "positive semi-definite"),
    ],
)
def test_a_matrix_that_is_no_correlation_matrix(correlation, reason):
    with pytest.raises(ValueError, match=reason):
        ss.Inputs(UNIT3, correlation=correlation)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("analyze", {"second_order": True}),
        ("analyze", {"first": "owen"}),
        ("analyze", {"total": "azzini"}),
        ("subset_indices", {"subsets": ["a"]}),
        ("generalized_index", {"weights": {("a", "b"): 1}}),
        ("dimensions", {}),
        ("extremes", {}),
        ("polynomial_chaos", {}),
    ],
)
def test_analyses_that_assume_independence_name_the_one_to_use(name, options):
    with pytest.raises(ValueError, match="assumes independent.*shapley, or analyze"):
        getattr(ss, name)(pytest.fail, ss.Inputs(UNIT3, correlation=matrix(0.5)), 4, **options)
