"""The emulator on models that it can follow exactly, at every size that changes its path."""

import itertools

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from validation.exact import SumOfProducts, Term
from validation.marginals import Marginal

SIZES = (128, 300, 500, 1000, 2048, 4096)


def polynomial(distributions, degree, rng):
    """Every monomial up to the degree, or about half of them."""
    density, d = rng.choice([0.5, 1]), len(distributions)
    terms = [Term(1, {0: np.positive})]
    for order in range(1, degree + 1):
        for inputs in itertools.combinations_with_replacement(range(d), order):
            powers = {j: lambda x, k=inputs.count(j): x**k for j in inputs}  # noqa: B008
            if rng.random() < density:
                terms.append(Term(rng.normal(), powers))
    return SumOfProducts([Marginal(own) for own in distributions], terms)


def assert_exact(fit, model, tolerance):
    for name in ("first_order", "total_order", "shapley"):
        truth = getattr(model, name)()
        assert np.abs(getattr(fit, name) - truth).max() < tolerance
        assert np.abs(np.array(getattr(fit, f"{name}_ci")) - truth).max() < 10 * tolerance


@pytest.mark.parametrize("runs", [16, 100, *SIZES])
def test_a_weighted_sum_is_right_to_rounding(runs):
    fit = ss.emulate(lambda x: x @ [1, 2, 3], [(0, 1)] * 3, runs, seed=0)
    assert fit.total_order == pytest.approx(np.array([1, 4, 9]) / 14, abs=1e-12)


@pytest.mark.parametrize("runs", SIZES)
def test_every_polynomial_up_to_a_cubic_in_five_inputs(runs):
    rng = np.random.default_rng(runs)
    # Each size takes every third shape, so each shape is tried at two sizes or more.
    shapes = [(d, degree) for degree in (1, 2, 3) for d in range(1, 6)]
    for d, degree in shapes[SIZES.index(runs) % 3 :: 3]:
        inputs = [stats.uniform(rng.choice([0, -1, 3]), rng.choice([1, 2])) for _ in range(d)]
        model = polynomial(inputs, degree, rng)
        assert_exact(ss.emulate(model, inputs, runs, seed=d), model, 1e-9)
        x = np.array([own.rvs(runs, random_state=rng) for own in inputs]).T
        assert_exact(ss.from_data(x, model(x), "emulator", inputs=inputs), model, 1e-9)


@pytest.mark.parametrize("degree", [1, 2])
def test_polynomials_in_skewed_and_discrete_inputs(degree):
    inputs = [stats.lognorm(0.5), stats.expon(), stats.poisson(2), stats.loguniform(1e-3, 1)]
    model = polynomial(inputs, degree, np.random.default_rng(degree))
    assert_exact(ss.emulate(model, inputs, 128, seed=0), model, 1e-6)


def test_a_sum_of_many_inputs_takes_few_more_runs_than_inputs():
    weights = np.random.default_rng(0).normal(size=100)
    fit = ss.emulate(lambda x: x @ weights, [(0, 1)] * 100, 160, seed=0)
    assert fit.total_order == pytest.approx(weights**2 / (weights @ weights), abs=1e-10)


@pytest.mark.parametrize("runs", [128, 500])
def test_kriging_keeps_an_exact_fit_that_is_no_cubic(runs):
    model = SumOfProducts(
        [Marginal(stats.uniform())] * 3, [Term(1, {0: lambda x: x**4}), Term(1, {1: np.sin})]
    )
    assert_exact(ss.emulate(model, [(0, 1)] * 3, runs, seed=0), model, 1e-6)


def test_a_polynomial_output_stays_exact_beside_a_rough_one():
    cubic = polynomial([stats.uniform()] * 5, 3, np.random.default_rng(0))
    fit = ss.emulate(lambda x: np.c_[cubic(x), abs(x[:, 0] - 0.3)], [(0, 1)] * 5, 128, seed=0)
    assert fit.total_order[0] == pytest.approx(cubic.total_order(), abs=1e-9)
