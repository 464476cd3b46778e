"""The emulator where its runs cannot tell all: its intervals hold, or it warns."""

import inspect
import itertools
import warnings

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._surrogates.failures import failing_region
from validation.exact import SumOfProducts, Term
from validation.marginals import Marginal


def emulate(model, d, runs, seed, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        warnings.simplefilter("error", RuntimeWarning)
        return ss.emulate(model, [(0, 1)] * d, runs, seed=seed, **options)


def singular(x):
    return np.where(x[:, 0] + x[:, 1] > 1.8, np.nan, 1 / (2.1 - x[:, 0] - x[:, 1]) + x[:, 2])


@pytest.mark.parametrize("seed", [0, 6, 13])  # four runs fail, two, and one
def test_a_few_failures_at_a_singularity_are_noticed(seed):
    fit = emulate(singular, 3, 128, seed, on_failure="drop")
    assert "the failures cluster where" in " ".join(fit.warnings)
    assert not fit.fixable


def region_of(x, failed):
    return failing_region(np.vstack([x[failed], x[~failed]]), np.zeros((len(x), 1)), failed.sum())


def test_failures_in_any_corner_are_placed():
    rng = np.random.default_rng(0)
    for signs in itertools.product([-1, 1], repeat=2):
        x = rng.uniform(-1, 1, (256, 8))
        j, k = sorted(rng.choice(8, 2, replace=False))
        reach = x[:, [j, k]] @ signs
        found = region_of(x, reach >= np.sort(reach)[-4]).inputs
        sides = ["high" if sign > 0 else "low" for sign in signs]
        assert found
        assert set(found) <= set(zip((j, k), sides, strict=True))


def test_scattered_failures_seldom_raise_an_alarm():
    rng, alarms = np.random.default_rng(0), []
    for d, count, _ in itertools.product([1, 3, 10], [1, 2, 5, 20], range(20)):
        x = rng.random((128, d))
        x[:, 1::2] = np.floor(3 * x[:, 1::2])  # with ties
        alarms.append(any(failing_region(x, x.sum(axis=1, keepdims=True), count)))
    assert np.mean(alarms) < 0.05


def test_the_noise_of_a_yes_or_no_is_within_its_interval():
    def trial(seed):
        rng = np.random.default_rng(seed)
        return emulate(lambda x: 1.0 * (rng.random(len(x)) < x[:, 0]), 2, 128, seed)

    fits = [trial(seed) for seed in range(8)]
    assert any(fit.noise_ci.low == 0 for fit in fits)  # every repeated run came out the same
    assert all(fit.noise_ci.low <= 2 / 3 <= fit.noise_ci.high for fit in fits)
    assert not any("jump" in text for fit in fits for text in fit.warnings)


@pytest.mark.parametrize("seed", range(2))
def test_a_rare_event_gives_finite_intervals_and_a_warning(seed):
    fit = emulate(lambda x: np.exp(5 * x.sum(axis=1)) * (x <= 0.5).all(axis=1), 5, 128, seed)
    assert np.allclose(fit.total_order_ci, [[0], [1]], atol=0.02)
    assert "misses all of the variance" in " ".join(fit.warnings)


def test_intervals_allow_for_the_tail_of_a_skewed_output():
    rates = [4, 3, 2, 1, 0.5]
    uniform = Marginal(stats.uniform())
    factors = {j: lambda x, rate=rate: np.exp(rate * x) for j, rate in enumerate(rates)}
    model = SumOfProducts([uniform] * 5, [Term(1, factors)])
    covered = []
    for seed in range(2):
        fit = emulate(model, 5, 256, seed)
        for name in ("first_order", "total_order"):
            low, high = getattr(fit, f"{name}_ci")
            truth = getattr(model, name)()
            covered.append((low <= truth) & (truth <= high))
    assert np.mean(covered) > 0.93


def test_the_samplers_that_are_documented_are_those_that_work():
    for sampler in ("sobol", "sobol-owen", "random", "sobol-plain", "lhs"):
        if f'"{sampler}"' in inspect.getdoc(ss.emulate):
            assert emulate(lambda x: x[:, 0], 1, 16, 0, sampler=sampler).total_order == [1]
        else:
            with pytest.raises(ValueError, match=f"cannot use sampler='{sampler}'.*Choose from"):
                emulate(lambda x: x[:, 0], 1, 16, 0, sampler=sampler)


def test_an_exception_that_was_dropped_is_shown():
    def model(a, b):
        return a + b if round(1e6 * a) % 16 else {}["typo"]

    with pytest.warns(ss.SensitivityWarning, match=r"first exception was KeyError\('typo'\)"):
        ss.emulate(
            model, {"a": (0, 1), "b": (0, 1)}, 64, vectorized=False, on_failure="drop", seed=0
        )


@pytest.mark.parametrize("seed", range(3))
def test_a_heavy_tail_that_is_fitted_well_is_right_and_needs_no_warning(seed):
    weights = np.array([1.2, 0.6])
    fit = ss.emulate(lambda x: np.exp(x @ weights), [stats.norm()] * 2, 200, seed=seed)
    truth = np.expm1(weights**2) / np.expm1(weights @ weights)
    assert (fit.first_order_ci.low <= truth).all()
    assert (truth <= fit.first_order_ci.high).all()
