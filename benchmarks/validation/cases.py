"""One trial's model, inputs, noise, failures and rows, all drawn from its seed."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal, special

from . import designs
from .exact import SumOfProducts
from .marginals import FAMILIES, Marginal, draw_marginals, levels
from .models import ADDITIVE_KINDS, KINDS, draw_model

INDEPENDENT_ROWS = ("random", "Latin hypercube", "grid")
RELATED_ROWS = ("repeated", "jittered", "serial", "dependent")
DESIGNS = ("pick-freeze", "one at a time", "Morris", "few levels")
POOLED = tuple(f"{design} and random" for design in DESIGNS)
_TROUBLES = {"": 0.76, "noise": 0.12, "scattered failures": 0.05, "failures in a region": 0.07}
_ORDINARY_KURTOSIS = 8
_GRID_INPUTS = 6


@dataclass(frozen=True)
class Scope:
    """What one method is tried on."""

    sizes: Sequence[int]
    counts: Sequence[int] = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30, 39, 60, 130, 300)
    work: float = 3e7  # the most that size times d squared may be, for the sake of time
    kinds: Sequence[str] = KINDS
    families: Sequence[str] = FAMILIES
    rows: Sequence[str] = ("random",)
    noise: bool = False  # whether the method says what its indices mean for a stochastic model
    always_noisy: bool = False  # and in half the cases with noise that varies with an input
    least_size: int = 64  # of a well-behaved case
    least_per_input: int = 0
    most_inputs: int = 300


def pick(options: Sequence[Any], rng: np.random.Generator) -> Any:
    return options[rng.integers(len(options))]


class Case:
    """Call it as the model. `exact` is the same without noise or failures."""

    def __init__(self, scope: Scope, seed: int) -> None:
        self.scope, self.seed = scope, seed
        self.rng = rng = np.random.default_rng(seed)
        self.size, self.rows = pick(scope.sizes, rng), pick(scope.rows, rng)
        counts = [d for d in scope.counts if self.size * d * d <= scope.work]
        self.family = pick(scope.families, rng)
        self.kind = pick(ADDITIVE_KINDS if self.rows == "dependent" else scope.kinds, rng)
        self.trouble = rng.choice(list(_TROUBLES), p=list(_TROUBLES.values()))
        if self.trouble == "noise" and not scope.noise:
            self.trouble = ""
        if scope.always_noisy:
            self.trouble = "noise"
        self.correlation = rng.uniform(0.3, 0.8) if self.rows == "dependent" else 0.0
        self.exact: SumOfProducts = draw_model(self.kind, self._draw_inputs(counts), rng)
        self.d = self.exact.d
        self.inputs = [marginal.distribution for marginal in self.exact.marginals]
        self.noise_variance = 0.0
        if self.trouble == "noise":
            self.noise_variance = self.exact.variance * pick((0.01, 0.1, 0.5, 2), rng)
        self._is_shuffled = False
        self._failure_rate = rng.uniform(0.02, 0.1)
        self._failing_inputs = rng.choice(self.d, min(self.d, rng.integers(1, 3)), replace=False)

    def _draw_inputs(self, counts: list[int]) -> list[Marginal]:
        if self.rows == "dependent":
            counts = [d for d in counts if d > 1]
        if self.rows.startswith(("Morris", "few levels")) and self.rows != "few levels":
            self.family = "discrete"
            is_grid = self.rows.startswith("few levels")
            d = pick([d for d in counts if d <= _GRID_INPUTS or not is_grid], self.rng)
            return [levels(self.rng.integers(2, 6) if is_grid else 4)] * d
        if self.rows == "few levels":
            counts = [d for d in counts if d <= _GRID_INPUTS]
        if self.rows != "grid":
            return draw_marginals(self.family, pick(counts, self.rng), self.rng)
        d = pick([d for d in counts if d <= _GRID_INPUTS], self.rng)
        count = int(np.clip(round(self.size ** (1 / d)), 2, 500))
        self.size, self.family = count**d, "discrete"
        return [levels(count)] * d

    def __str__(self) -> str:
        trouble = f", {self.trouble}" if self.trouble else ""
        return (
            f"seed {self.seed}: {self.kind}, {self.d} {self.family} inputs, size {self.size}, "
            f"{self.rows} rows{trouble}, kurtosis {self.kurtosis:.0f}"
        )

    def seeded(self, x: np.ndarray, seed: int) -> np.ndarray:
        return self.exact(x) + self._noise(x, np.random.default_rng(seed))

    def _noise(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        variance, marginal = self.noise_variance, self.exact.marginals[0]
        if self.scope.always_noisy and self.seed % 2:
            variance *= (1 + ((x[:, 0] - marginal.mean) / marginal.sd) ** 2) / 2
        return np.sqrt(variance) * rng.normal(size=len(x))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        y = self.exact(x)
        if self.trouble == "noise":
            y += self._noise(x, self.rng)
        elif self.trouble == "scattered failures":
            y[self.rng.random(len(x)) < self._failure_rate / self.d] = np.nan
        elif self.trouble == "failures in a region":
            above = self._failure_rate ** (1 / len(self._failing_inputs))
            edges = [self.exact.marginals[j].quantile(1 - above) for j in self._failing_inputs]
            y[(x[:, self._failing_inputs] > edges).all(axis=1)] = np.nan
        return y

    @functools.cached_property
    def kurtosis(self) -> float:
        y = self._ordinary_outputs()
        return float(np.mean((y - self.exact.mean) ** 4) / self.exact.variance**2)

    def _ordinary_outputs(self) -> np.ndarray:
        return self.exact(self._values(np.random.default_rng(0).normal(size=(4096, self.d))))

    @property
    def well_behaved(self) -> bool:
        """Whether a warning would be a false alarm."""
        return self._is_ordinary() and self.kurtosis < _ORDINARY_KURTOSIS

    def _independent_rows(self) -> int:
        return designs.base_samples(self.size, self.d) if self.rows == "pick-freeze" else self.size

    def _is_ordinary(self) -> bool:
        return (
            self.trouble in ("", "noise")
            and (
                self.rows in (*INDEPENDENT_ROWS, "pick-freeze") or self.scope.rows == ("dependent",)
            )
            and self._independent_rows()
            >= max(self.scope.least_size, self.scope.least_per_input * self.d)
            and self.d <= self.scope.most_inputs
            and not self._hides_its_design()
        )

    def _hides_its_design(self) -> bool:
        """Whether the rows were shuffled, and have too few distinct values to be put back."""
        continuous = sum(not marginal.discrete for marginal in self.exact.marginals)
        return self._is_shuffled and continuous < 2

    def indices(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the first-order and total indices of the mean response, and the noise's share."""
        if self.correlation:
            first, total, variance = self.exact.dependent_indices(self.correlation)
        else:
            first, total = self.exact.first_order(), self.exact.total_order()
            variance = self.exact.variance
        noise = self.noise_variance / (variance + self.noise_variance)
        return first * (1 - noise), total * (1 - noise), noise

    def left_out(self, inputs: list[int]) -> float:
        """Return the share of the variance that fixing these inputs loses."""
        return self.exact.total(inputs) * (1 - self.indices()[2])

    def correlation_matrix(self) -> np.ndarray:
        matrix = np.eye(self.d)
        for j in range(self.d - self.d % 2):
            matrix[j, j ^ 1] = self.correlation
        return matrix

    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """Return given data: the inputs and outputs of `size` runs."""
        if self.rows == "grid":
            axes = [np.unique(marginal.nodes) for marginal in self.exact.marginals]
            x = np.array(list(itertools.product(*axes)))
        elif self.rows in DESIGNS + POOLED:
            x = self._values(special.ndtri(self._design()))
        else:
            x = self._values(self._scores())
        return x, self(x)

    def _design(self) -> np.ndarray:
        """Return the probabilities of a design, perhaps shuffled or with random rows after it."""
        name, rng = self.rows.removesuffix(" and random"), self.rng
        count = self.size if name == self.rows else self.size // 2
        if name == "few levels":
            own = (
                rng.integers(2, 6) if name == self.rows else len(set(self.exact.marginals[0].nodes))
            )
            unit = designs.grid(own, self.d)
        else:
            unit = designs.CLUSTERED[name](count, self.d, rng)
        if name != self.rows:
            unit = np.vstack([unit, rng.random((count, self.d))])
        self._is_shuffled = name != "Morris" and rng.random() < 0.3
        return rng.permutation(unit) if self._is_shuffled else unit

    def _scores(self) -> np.ndarray:
        rng, shape = self.rng, (self.size, self.d)
        scores = rng.normal(size=shape)
        if self.rows == "Latin hypercube":
            return special.ndtri((np.argsort(scores, axis=0) + rng.random(shape)) / self.size)
        if self.rows in ("repeated", "jittered"):
            scores = scores[np.arange(self.size) // pick((2, 5, 20), rng)]
            if self.rows == "jittered":
                scores = scores + pick((1e-6, 1e-3), rng) * rng.normal(size=shape)
            return rng.permutation(scores) if rng.random() < 0.5 else scores
        if self.rows == "serial":
            memory = pick((0.5, 0.9, 0.98), rng)
            scores[1:] *= np.sqrt(1 - memory**2)
            return signal.lfilter([1], [1, -memory], scores, axis=0)
        return scores @ np.linalg.cholesky(self.correlation_matrix()).T

    def _values(self, scores: np.ndarray) -> np.ndarray:
        columns = zip(self.exact.marginals, scores.T, strict=True)
        return np.array([marginal.from_scores(column) for marginal, column in columns]).T
