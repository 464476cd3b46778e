"""The validation suite's own truth, and a seeded slice of it. benchmarks/validate.py runs all."""

import itertools

import numpy as np
import pytest
from scipy import stats

from validation.exact import SumOfProducts, Term
from validation.marginals import Marginal
from validation.methods import METHODS
from validation.scoring import Score, run_trial


def test_the_exact_decomposition_gives_ishigamis_published_indices():
    model = SumOfProducts(
        [Marginal(stats.uniform(-np.pi, 2 * np.pi))] * 3,
        [
            Term(1, {0: np.sin}),
            Term(7, {1: lambda x: np.sin(x) ** 2}),
            Term(0.1, {0: np.sin, 2: lambda x: x**4}),
        ],
    )
    assert model.first_order() == pytest.approx([0.313905, 0.442411, 0], abs=1e-6)
    assert model.total_order() == pytest.approx([0.557589, 0.442411, 0.243684], abs=1e-6)
    assert model.second_order() == pytest.approx([0, 0.243684, 0], abs=1e-6)
    assert model.shapley() == pytest.approx([0.435747, 0.442411, 0.121842], abs=1e-6)
    assert model.mean_square_derivative(1) == pytest.approx(49 / 2, rel=1e-5)


@pytest.mark.parametrize(
    "distribution", [stats.lognorm(0.7), stats.poisson(3), stats.triang(0.3), stats.bernoulli(0.3)]
)
def test_the_quadrature_gives_scipys_moments(distribution):
    marginal = Marginal(distribution)
    assert (marginal.mean, marginal.sd) == pytest.approx((distribution.mean(), distribution.std()))


def test_dependent_indices_equal_the_closed_form_for_normal_inputs():
    r = 0.6
    terms = [Term(weight, {j: np.positive}) for j, weight in enumerate([1, 2, 1])]
    first, total, variance = SumOfProducts([Marginal(stats.norm())] * 3, terms).dependent_indices(r)
    assert variance == pytest.approx(6 + 4 * r)
    assert first * variance == pytest.approx([(1 + 2 * r) ** 2, (2 + r) ** 2, 1])
    assert total * variance == pytest.approx([1 - r**2, 4 * (1 - r**2), 1])


def test_the_indices_of_an_event_equal_their_published_form():
    event = METHODS["analyze, events: total"].case(0)
    limit, squares = stats.norm.isf(event.probability), event._weights**2
    variance = event.probability * (1 - event.probability)

    def both_fail(r):
        return stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf([-limit, -limit])

    first, total, _ = event.indices()
    assert first == pytest.approx(
        [(both_fail(r) - event.probability**2) / variance for r in squares], abs=2e-3
    )
    assert total == pytest.approx(
        [(event.probability - both_fail(1 - r)) / variance for r in squares], abs=2e-3
    )


def slice_of(method):
    """The first seeds whose cases are quick."""
    count, most_work = (10, 128 * 6**2) if "emulat" in method else (20, 1e5)
    if method == "from_data on designs, emulator":  # whose smallest table has 300 rows
        count, most_work = 6, 300 * 6**2
    if "eFAST" in method:  # whose base sample has 257 runs for each input
        most_work /= 32
    cases = (METHODS[method].case(seed) for seed in itertools.count())
    quick = (case for case in cases if case.size * max(case.d, 6) ** 2 <= most_work)
    return [case.seed for case in itertools.islice(quick, count)]


BIASED = pytest.mark.xfail(reason="eFAST misses steps and long tails in silence", strict=True)


@pytest.mark.parametrize(
    "method", [pytest.param(m, marks=BIASED) if "eFAST" in m else m for m in METHODS]
)
def test_a_slice_of_the_suite(method):
    trials = []
    for seed in slice_of(method):
        trials.append(run_trial(method, seed))
        silent = [trial for trial in trials if trial.gross_miss and not trial.warning]
        alarms = [trial for trial in trials if trial.warning and trial.well_behaved]
        # At the suite's limits, more than these would happen in under one slice in ten.
        assert len(silent) <= 1, silent
        assert len(alarms) <= 2, alarms
    assert sum(trial.wrong_advice for trial in trials) <= 1
    if method != "Failure codes":  # of which too few get no warning to show a coverage
        assert Score.of(trials).coverage > 0.9
