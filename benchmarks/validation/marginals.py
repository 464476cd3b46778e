"""The inputs' distributions, each with a quadrature rule that gives its exact moments."""

import functools
from typing import Any

import numpy as np
from scipy import special, stats

FAMILIES = ("bounded", "normal", "log-normal", "discrete", "mixed")
# Kinks and steps lie at these probabilities, which are edges of the quadrature's panels.
BREAKS = np.arange(1, 40) / 40
_TAIL_SCORES = np.arange(2.5, 12.1, 0.5)
_PANEL_NODES = 6


class Marginal:
    """A SciPy distribution, with Gauss-Legendre panels on the scale of its normal score."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = distribution
        self.discrete = hasattr(distribution, "pmf")
        self.log_normal = not self.discrete and distribution.dist.name == "lognorm"
        edges = [special.ndtri(BREAKS), _TAIL_SCORES, -_TAIL_SCORES]
        if self.discrete:
            self._atoms = np.arange(distribution.ppf(1e-12), distribution.ppf(1 - 1e-12) + 1)
            self._jumps = special.ndtri(distribution.cdf(self._atoms[:-1]))
            edges.append(self._jumps)
        ends = np.unique(np.concatenate(edges))
        nodes, weights = np.polynomial.legendre.leggauss(_PANEL_NODES)
        widths = np.diff(ends)[:, None]
        self.scores = (ends[:-1, None] + widths * (nodes + 1) / 2).ravel()
        self.weights = (widths * weights / 2).ravel() * stats.norm.pdf(self.scores)
        self.weights /= self.weights.sum()
        self.nodes = self.from_scores(self.scores)
        self.mean = float(self.weights @ self.nodes)
        self.sd = float(np.sqrt(self.weights @ (self.nodes - self.mean) ** 2))

    def from_scores(self, scores: np.ndarray) -> np.ndarray:
        """Return the values that have these normal scores."""
        if self.discrete:
            return self._atoms[np.searchsorted(self._jumps, scores)]
        tail = special.ndtr(-np.abs(scores))
        values = np.empty(len(scores))
        values[scores < 0] = self.distribution.ppf(tail[scores < 0])
        values[scores >= 0] = self.distribution.isf(tail[scores >= 0])
        return values

    def quantile(self, probability: float) -> float:
        return float(self.from_scores(special.ndtri([probability]))[0])


@functools.cache
def _of_family(family: str) -> list[Marginal]:
    if family == "mixed":
        return [marginal for other in FAMILIES[:-1] for marginal in _of_family(other)[:3]]
    distributions = {
        "bounded": [
            stats.uniform(0, 1),
            stats.triang(0.3, 10, 5),
            stats.loguniform(1, 10),
            stats.uniform(-300, 1000),
        ],
        "normal": [stats.norm(0, 1), stats.norm(50, 2), stats.norm(-1, 0.01)],
        "log-normal": [stats.lognorm(0.2), stats.lognorm(0.4, scale=30), stats.lognorm(0.7)],
        "discrete": [
            stats.randint(1, 5),
            stats.bernoulli(0.3),
            stats.poisson(3),
            stats.randint(0, 40),
            stats.binom(6, 0.5),
        ],
    }
    return [Marginal(distribution) for distribution in distributions[family]]


@functools.cache
def levels(count: int) -> Marginal:
    """Return an input that takes each of so many values equally often, as in a grid."""
    return Marginal(stats.randint(0, count))


def draw_marginals(family: str, d: int, rng: np.random.Generator) -> list[Marginal]:
    choices = _of_family(family)
    if family == "bounded" and rng.random() < 0.5:
        choices = choices[:1]  # the plainest case: every input is uniform on (0, 1)
    return [choices[i] for i in rng.integers(len(choices), size=d)]
