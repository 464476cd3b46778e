"""Cases with dropped runs, events, failure codes, and outputs that only look like those."""

import copy

import numpy as np
from scipy import integrate, stats

from .cases import Case, Scope, pick
from .exact import SumOfProducts, Term
from .marginals import BREAKS, Marginal

_PROBABILITIES = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4)
_ENOUGH_PAIRS = 10  # rows in which two independent runs both meet the event


class Dropped(Case):
    """Runs fail at random, or past a limit of one input. The truth is that of the other runs."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self.trouble, self.noise_variance, self._kept = "scattered failures", 0.0, 0.8
        self._limited, self._limit = int(np.argmax(self.exact.total_order())), np.inf
        if self.rng.random() < 0.7:
            self._set_limit(pick(BREAKS[9:-1], self.rng))

    def _set_limit(self, probability: float) -> None:
        marginals = list(self.exact.marginals)
        marginals[self._limited] = own = copy.copy(marginals[self._limited])
        limit = own.quantile(probability)
        weights = own.weights * (own.nodes <= limit)
        own.weights = weights / weights.sum()
        truncated = SumOfProducts(marginals, self.exact.terms)
        if truncated.variance > 1e-8:
            self.exact, self.trouble = truncated, "failures past a limit"
            self._limit, self._kept = limit, weights.sum() ** 2

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.where(x[:, self._limited] > self._limit, np.nan, super().__call__(x))

    def _is_ordinary(self) -> bool:
        least = max(self.scope.least_size, self.scope.least_per_input * self.d)
        return self.size * self._kept >= least

    def _ordinary_outputs(self) -> np.ndarray:
        y = self(self._values(np.random.default_rng(0).normal(size=(4096, self.d))))
        return y[np.isfinite(y)]


class Event(Case):
    """Whether a weighted sum of standard normal inputs passes a limit."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self.kind, self.family, self.trouble = "event", "normal", ""
        self.inputs = [stats.norm()] * self.d
        weights = np.exp(pick((0, 0.5, 1.5), self.rng) * self.rng.normal(size=self.d))
        self._weights = weights / np.linalg.norm(weights)
        self.probability = pick(_PROBABILITIES, self.rng)
        self._limit = stats.norm.isf(self.probability)
        self.kurtosis = 1 / (self.probability * (1 - self.probability)) - 3

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return x @ self._weights > self._limit

    @property
    def well_behaved(self) -> bool:
        return self.size * self.probability**2 >= _ENOUGH_PAIRS

    def _share(self, low: float, high: float) -> float:
        """Papaioannou and Straub's (2021) integral over a correlation, which is sin(angle)."""
        angles = np.arcsin(np.clip([low, high], 0, 1))
        area, _ = integrate.quad(lambda a: np.exp(-(self._limit**2) / (1 + np.sin(a))), *angles)
        return area / (2 * np.pi * self.probability * (1 - self.probability))

    def indices(self) -> tuple[np.ndarray, np.ndarray, float]:
        squares = self._weights**2
        first = [self._share(0, square) for square in squares]
        return np.array(first), np.array([self._share(1 - square, 1) for square in squares]), 0

    def left_out(self, inputs: list[int]) -> float:
        return self._share(1 - np.sum(self._weights[inputs] ** 2), 1)


class FailureCode(Case):
    """Runs that fail in a region give a code, or exactly 0. The truth is that of no failures."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self.trouble, self.noise_variance = "failures in a region", 0.0
        self._failure_rate = pick((0.003, 0.03, 0.12, 0.3), self.rng)
        self._code = pick((-9999, 1e30, 0, 0), self.rng)
        self._mean = pick((100, 150, 1000), self.rng)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        scores = (super().__call__(x) - self.exact.mean) / np.sqrt(self.exact.variance)
        return np.where(np.isnan(scores), self._code, self._mean + 15 * scores)

    def __str__(self) -> str:
        return f"{super().__str__()}, {self._code} in {self._failure_rate} beside {self._mean}"


class Harmless(Case):
    """Outputs of which many share one value with good reason: max(0, x), and counts."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self.kind, self.trouble = pick(("max(0, x)", "counts"), self.rng), ""
        self.noise_variance, marginals = 0.0, self.exact.marginals
        used = self.rng.choice(self.d, min(self.d, self.rng.integers(1, 6)), replace=False)
        terms = [term for j in used.tolist() for term in self._terms(j, marginals[j])]
        if (exact := SumOfProducts(marginals, terms)).variance > 1e-8:
            self.exact = exact

    def _terms(self, j: int, marginal: Marginal) -> list[Term]:
        count = pick((1, 3, 12), self.rng) if self.kind == "counts" else 1
        edges = [marginal.quantile(p) for p in self.rng.choice(BREAKS[3:-3], count)]
        if self.kind == "counts":
            return [Term(1, {j: lambda x, edge=edge: 1.0 * (x > edge)}) for edge in edges]
        return [Term(1 / marginal.sd, {j: lambda x: np.maximum(0, x - edges[0])})]
