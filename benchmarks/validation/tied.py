"""Cases whose inputs are tied together. Their truth is a weighted sum over a grid."""

import functools
import itertools
import math
import warnings

import numpy as np
from scipy import stats

import sobolstream as ss

from .cases import Case, Scope, pick

_CELLS = {2: 700, 3: 90}  # of the midpoint rule, for each input
_FRACTION_CELLS = 60


class Tied(Case):
    """`values` and `weights` have an axis for each input or group."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self.trouble, self.noise_variance = "", 0.0

    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the outputs and their probabilities."""
        raise NotImplementedError

    @functools.cached_property
    def _centred(self) -> tuple[np.ndarray, np.ndarray]:
        values, weights = self._grid()
        weights = weights / weights.sum()
        values = values - np.sum(weights * values)
        return values / np.sqrt(np.sum(weights * values**2)), weights

    def _closed(self, axes: set[int]) -> float:
        """Return Var E[f | those axes] / V."""
        values, weights = self._centred
        others = tuple(set(range(values.ndim)) - axes)
        masses = weights.sum(axis=others)
        return float(
            np.sum(np.sum(weights * values, axis=others) ** 2 / np.maximum(masses, 1e-300))
        )

    @functools.cached_property
    def kurtosis(self) -> float:
        values, weights = self._centred
        return float(np.sum(weights * values**4))

    def indices(self) -> tuple[np.ndarray, np.ndarray, float]:
        axes = range(self._centred[0].ndim)
        first = [self._closed({j}) for j in axes]
        return np.array(first), np.array([self.left_out([j]) for j in axes]), 0

    def left_out(self, inputs: list[int]) -> float:
        return 1 - self._closed(set(range(self._centred[0].ndim)) - set(inputs))

    def shapley(self) -> np.ndarray:
        count = self._centred[0].ndim
        closed = functools.cache(lambda axes: self._closed(set(axes)))
        effects = np.zeros(count)
        for order in itertools.permutations(range(count)):
            for step, j in enumerate(order):
                effects[j] += closed(frozenset(order[: step + 1])) - closed(frozenset(order[:step]))
        return effects / math.factorial(count)

    def _levels(self, j: int, cells: int) -> np.ndarray:
        return self.exact.marginals[j].distribution.ppf((np.arange(cells) + 0.5) / cells)


class Constrained(Tied):
    """A half-space or a ball, which holds 5% to 90% of the points."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self._is_ball = self.rng.random() < 0.4
        self._direction = self.rng.normal(size=self.d)
        points = self._values(self.rng.normal(size=(1000, self.d)))
        self._limit = np.quantile(self._measure(points), pick((0.05, 0.2, 0.5, 0.9), self.rng))
        self.inputs = ss.Inputs(self.inputs, constraint=lambda x: self._measure(x) < self._limit)

    def _measure(self, x: np.ndarray) -> np.ndarray:
        means, sds = np.transpose([(own.mean, own.sd) for own in self.exact.marginals])
        z = (x - means) / sds
        return (
            np.sum((z - self._direction / 2) ** 2, axis=1) if self._is_ball else z @ self._direction
        )

    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        axes = [self._levels(j, _CELLS[self.d]) for j in range(self.d)]
        x = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        points = x.reshape(-1, self.d)
        feasible = self._measure(points) < self._limit
        return self.exact(points).reshape(x.shape[:-1]), 1.0 * feasible.reshape(x.shape[:-1])


class Joint(Tied):
    """Three inputs are fractions or the rows of a table, and a fourth is independent."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self._alpha = self.rng.uniform(1, 6, 3)
        self._rows = self.rng.dirichlet(self._alpha, pick((20, 1000), self.rng))
        self._is_table = self.rng.random() < 0.5
        joint = self._rows if self._is_table else stats.dirichlet(self._alpha)
        self.inputs = ss.Inputs({("a", "b", "c"): joint, "x2": self.inputs[3]}, {"x1": list("abc")})

    def __call__(self, x: np.ndarray) -> np.ndarray:
        ends = np.array(
            [[own.quantile(0.025), own.quantile(0.975)] for own in self.exact.marginals]
        )
        stretched = ends[:3, 0] + x[:, :3] * np.ptp(ends[:3], axis=1)
        return self.exact(np.column_stack([stretched, x[:, 3]]))

    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        rows, weights = self._rows, np.ones(len(self._rows))
        if not self._is_table:  # Gauss's rule on the triangle, with SciPy's density
            nodes, masses = np.polynomial.legendre.leggauss(_FRACTION_CELLS)
            u, v = (own.ravel() for own in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
            rows = np.column_stack([u, (1 - u) * v, (1 - u) * (1 - v)])
            weights = (
                np.outer(masses, masses).ravel()
                * (1 - u)
                * stats.dirichlet(self._alpha).pdf(rows.T)
            )
        free = self._levels(3, 200)
        x = np.column_stack([np.repeat(rows, len(free), axis=0), np.tile(free, len(rows))])
        return self(x).reshape(len(rows), -1), np.outer(weights, np.ones(len(free)))


class Tabled(Constrained):
    """A table for `correlation="data"`. It has a Gaussian copula, or holds only feasible points."""

    def __init__(self, scope: Scope, seed: int) -> None:
        super().__init__(scope, seed)
        self.table_rows = pick((30, 100, 500, 2000, 10000), self.rng)
        self._is_gaussian = self.rng.random() < 0.6
        loadings = self.rng.uniform(-0.9, 0.9, self.d)
        self._matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
        if self._is_gaussian:
            scores = self.rng.multivariate_normal(np.zeros(self.d), self._matrix, self.table_rows)
            table = self._values(scores)
        else:
            points = self._values(self.rng.normal(size=(40 * self.table_rows, self.d)))
            table = points[self._measure(points) < self._limit][: self.table_rows]
        columns = {f"x{j + 1}": column for j, column in enumerate(table.T)}
        with warnings.catch_warnings():  # the result has the warning again
            warnings.simplefilter("ignore", ss.SensitivityWarning)
            self.inputs = ss.Inputs(columns, correlation="data")

    @property
    def well_behaved(self) -> bool:
        return self._is_gaussian and super().well_behaved

    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        values, feasible = super()._grid()
        if not self._is_gaussian:
            return values, feasible
        scores = stats.norm.ppf((np.arange(_CELLS[self.d]) + 0.5) / _CELLS[self.d])
        z = np.stack(np.meshgrid(*[scores] * self.d, indexing="ij"), axis=-1)
        density = stats.multivariate_normal(cov=self._matrix).pdf(z)
        return values, density / stats.norm.pdf(z).prod(axis=-1)
