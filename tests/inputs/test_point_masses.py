"""Truncation keeps a point mass that lies on a bound."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sobolstream as ss

UNIT = (np.arange(400) + 0.5) / 400


class Censored:
    """A normal variable clipped to two ends, which so have point masses. It has no pmf."""

    def __init__(self, low, high):
        self.low, self.high = low, high

    def cdf(self, x):
        return np.where(x < self.low, 0, np.where(x >= self.high, 1, stats.norm.cdf(x)))

    def ppf(self, q):
        return np.clip(stats.norm.ppf(q), self.low, self.high)


def assert_masses(dist, low, high, masses):
    """`masses` are the probabilities at low, between the bounds, and at high, before truncation."""
    x = ss.truncated(dist, low, high).ppf(UNIT)
    shares = [np.mean(x == low), np.mean((low < x) & (x < high)), np.mean(x == high)]
    np.testing.assert_allclose(shares, np.divide(masses, sum(masses)), atol=1.01 / len(UNIT))


@settings(max_examples=25)
@given(
    low=st.sampled_from([0.0, -3.0, 0.1, 2.5, 1e6]),
    width=st.sampled_from([1e-3, 1.0, 50.0]),
    at_low=st.sampled_from([0, 0.1, 0.3]),
    at_high=st.sampled_from([0, 0.2]),
    table=st.booleans(),
)
def test_a_mixture_of_openturns(low, width, at_low, at_high, table):
    high, rest = low + width, 1 - at_low - at_high
    parts = [
        (ot.Uniform(low - 2 * width, high + width), rest),
        (ot.Bernoulli(0.0) + low if table else ot.Dirac(low), at_low),
        (ot.Dirac(high), at_high),
    ]
    mixture = ot.Mixture(*zip(*[part for part in parts if part[1]], strict=True))
    assert_masses(mixture, low, high, [at_low, rest / 4, at_high])


@pytest.mark.parametrize(("low", "high"), [(0, 2), (1, 3), (4, 5)])
def test_counts_mixed_with_a_density(low, high):
    mixture = ot.Mixture([ot.Poisson(2), ot.Normal(2, 1)], [0.5, 0.5])
    count, normal = stats.poisson(2), stats.norm(2, 1)
    between = count.cdf(high - 1) - count.cdf(low) + normal.cdf(high) - normal.cdf(low)
    assert_masses(mixture, low, high, [count.pmf(low), between, count.pmf(high)])


@given(low=st.sampled_from([-1.5, -0.3, 0.0, 0.7]), width=st.floats(0.1, 2))
def test_a_distribution_that_has_only_a_cdf(low, width):
    high, cdf = low + width, stats.norm.cdf
    assert_masses(Censored(low, high), low, high, [cdf(low), cdf(high) - cdf(low), cdf(-high)])
    assert_masses(Censored(low, 9), low, high, [cdf(low), cdf(high) - cdf(low), 0])


def test_a_steep_density_is_no_point_mass():
    narrow = ss.truncated(stats.logistic(1, 1e-12), 1, None)
    assert narrow.ppf(0.5) == pytest.approx(1 + 1e-12 * np.log(3), abs=1e-15)
    unbounded = ss.truncated(stats.gamma(0.01), 0, None)
    np.testing.assert_allclose(unbounded.ppf(UNIT[40:]), stats.gamma(0.01).ppf(UNIT[40:]), 1e-9)
