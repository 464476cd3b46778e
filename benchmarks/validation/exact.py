"""A sum of products of functions of one input, and its exact ANOVA decomposition."""

import collections
import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .marginals import Marginal

Shape = Callable[[np.ndarray], np.ndarray]
Subset = tuple[int, ...]


class Term(NamedTuple):
    weight: float
    factors: dict[int, Shape]  # by input


class SumOfProducts:
    """A model of independent inputs. Each factor is its mean plus the rest (Hoeffding 1948)."""

    def __init__(self, marginals: list[Marginal], terms: list[Term]) -> None:
        self.marginals, self.terms, self.d = marginals, terms, len(marginals)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = np.zeros(len(x))
        for weight, factors in self.terms:
            y += math.prod((shape(x[:, j]) for j, shape in factors.items()), start=weight)
        return y

    @functools.cached_property
    def _components(self) -> dict[Subset, list[tuple[float, list[np.ndarray]]]]:
        """For each subset, its terms: a weight, and each centred factor at the nodes."""
        components = collections.defaultdict(list)
        for weight, factors in self.terms:
            values = {j: factors[j](self.marginals[j].nodes) for j in sorted(factors)}
            means = {j: self.marginals[j].weights @ values[j] for j in values}
            for order in range(len(values) + 1):
                for subset in itertools.combinations(values, order):
                    others = math.prod(means[j] for j in values if j not in subset)
                    centred = [values[j] - means[j] for j in subset]
                    components[subset].append((weight * others, centred))
        return components

    @functools.cached_property
    def parts(self) -> dict[Subset, float]:
        """The variance of each ANOVA component."""
        parts = {}
        for subset, terms in self._components.items():
            weights = np.array([weight for weight, _ in terms], float)
            products = np.outer(weights, weights)
            for place, j in enumerate(subset):
                values = np.array([centred[place] for _, centred in terms])
                products *= (values * self.marginals[j].weights) @ values.T
            if subset:
                parts[subset] = float(products.sum())
        return parts

    @property
    def mean(self) -> float:
        return sum(weight for weight, _ in self._components[()])

    @functools.cached_property
    def variance(self) -> float:
        return sum(self.parts.values())

    def share(self, weight: Callable[[Subset], float]) -> float:
        """Return a weighted sum of the components' shares of the variance."""
        return sum(weight(subset) * part for subset, part in self.parts.items()) / self.variance

    def _by_input(self, weight_of_order: Callable[[int], float]) -> np.ndarray:
        shares = np.zeros(self.d)
        for subset, part in self.parts.items():
            shares[list(subset)] += weight_of_order(len(subset)) * part
        return shares / self.variance

    def first_order(self) -> np.ndarray:
        return self._by_input(lambda order: order == 1)

    def total_order(self) -> np.ndarray:
        return self._by_input(lambda order: 1)

    def shapley(self) -> np.ndarray:
        return self._by_input(lambda order: 1 / order)

    def second_order(self) -> np.ndarray:
        """Return the pairs j < k, in the order of ``np.triu_indices``."""
        pairs = itertools.combinations(range(self.d), 2)
        return np.array([self.parts.get(pair, 0) for pair in pairs]) / self.variance

    def closed(self, inputs: Iterable[int]) -> float:
        return self.share(set(inputs).issuperset)

    def total(self, inputs: Iterable[int]) -> float:
        return 1 - self.share(set(inputs).isdisjoint)

    def main_effect(self, j: int) -> np.ndarray:
        """Return E[f | x_j] - E[f] at the input's nodes."""
        effects = (weight * centred[0] for weight, centred in self._components.get((j,), []))
        return sum(effects, np.zeros(len(self.marginals[j].nodes)))

    def mean_square_derivative(self, j: int) -> float:
        step = 1e-7 * self.marginals[j].sd

        def slope(shape: Shape) -> Shape:
            return lambda x: (shape(x + step) - shape(x)) / step

        terms = [
            Term(weight, factors | {j: slope(factors[j])})
            for weight, factors in self.terms
            if j in factors
        ]
        derivative = SumOfProducts(self.marginals, terms)
        return derivative.variance + derivative.mean**2

    def dependent_indices(self, correlation: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the first-order and total indices and the variance of an additive model.

        A Gaussian copula with this correlation joins inputs 0 and 1, 2 and 3, and so on.
        """
        first = np.array([self.parts.get((j,), 0.0) for j in range(self.d)])
        total, variance = first.copy(), first.sum()
        for j in range(self.d - self.d % 2):
            own, other = self.marginals[j], self.marginals[j ^ 1]
            gaps = other.scores - correlation * own.scores[:, None]
            exponents = (other.scores**2 - gaps**2 / (1 - correlation**2)) / 2
            conditional = np.exp(exponents) * other.weights
            carried = conditional @ self.main_effect(j ^ 1) / conditional.sum(axis=1)
            # A discrete input tells its value alone, and not its score.
            _, value = np.unique(own.nodes, return_inverse=True)
            by_value = np.bincount(value, own.weights * carried) / np.bincount(value, own.weights)
            first[j] = own.weights @ (self.main_effect(j) + by_value[value]) ** 2
            total[j ^ 1] -= own.weights @ by_value[value] ** 2
            variance += own.weights @ (self.main_effect(j) * carried)
        return first / variance, total / variance, variance
