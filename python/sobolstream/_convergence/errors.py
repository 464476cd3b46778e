"""An estimator's errors against the truth, as the sample grows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.arrays import real_array
from .._storage.result_schema import stored_as

Named = str | Callable[..., Any] | None  # an estimator or a sampler, or its name
ORDERS = {"first": "first-order", "second": "second-order", "total": "total"}
_MOST_RANKED = 200  # indices, the largest, whose order is judged
_ROUNDING = 1e-12


def name_of(given: Any) -> Any:
    """Return what a study calls an estimator or a sampler."""
    inner = getattr(given, "func", given)  # of a functools.partial
    return (
        getattr(given, "__name__", getattr(inner, "__name__", type(given).__name__))
        if callable(given)
        else given
    )


def figure(value: float, spec: str) -> str:
    """Format a number for a table, and leave out one that is not known."""
    return "" if np.isnan(value) else format(value, spec)


def known_mean(values: Array | None) -> float:
    """Return the mean of the values that are known."""
    known = np.empty(0) if values is None else values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan


@stored_as("error_series")
@dataclass(frozen=True)
class ErrorSeries:
    """The errors of one estimator on one sampler."""

    kind: str  # a key of ORDERS
    estimator: str
    sampler: str
    runs: int  # for each base sample
    rmse: Array  # (sizes, *output_shape, d), with d once more for pairs
    bias: Array | None = None
    coverage: Array | None = None
    ranks: Array | None = None  # (sizes, *output_shape)

    @property
    def method(self) -> tuple[str, str, str]:
        """What a comparison calls it."""
        return self.kind, self.estimator, self.sampler

    def overall(self) -> Array:
        """The root mean square over inputs and outputs, leaving out constant outputs."""
        flat = self.rmse.reshape(len(self.rmse), -1)
        known = flat[:, np.isfinite(flat).all(axis=0)]
        return np.sqrt(np.mean(known**2, axis=1)) if known.size else np.full(len(flat), np.nan)

    def figures(self, size: int) -> list[float]:
        """The bias as a root mean square, the coverage and the ranks' agreement, at one size."""
        bias, coverage, ranks = (
            None if a is None else a[size : size + 1 or None]
            for a in (self.bias, self.coverage, self.ranks)
        )
        return [
            known_mean(None if bias is None else bias**2) ** 0.5,
            known_mean(coverage),
            known_mean(ranks),
        ]


def power_law(n: NDArray[Any], rmse: Array) -> tuple[Array, Array]:
    """Return c and alpha of rmse = c n^-alpha, by least squares on the logarithms."""
    x = np.log(n) - np.log(n).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.where(rmse > 0, np.log(rmse), np.nan)
        alpha = -np.tensordot(x, y, 1) / (x @ x)
    return np.exp(y.mean(axis=0) + alpha * np.log(n).mean()), alpha


class Tally:
    """The errors of one estimator, summed over its repeats."""

    def __init__(self, kind: str, truth: Any) -> None:
        self._kind, self._true = kind, real_array(f"The true {kind}", truth)
        self._repeats = 0
        self._sums: list[Any] = [0] * 4

    def add(self, found: Array) -> None:
        """Take one repeat: at each size, the indices and the two ends of their intervals."""
        true, (values, low, high) = self._true, found.swapaxes(0, 1)
        if true.shape != values.shape[1:]:
            raise ValueError(
                f"true_{self._kind} has shape {true.shape}, and the indices have shape "
                f"{values.shape[1:]}. Give one for each input and output."
            )
        errors, holds = values - true, (low - _ROUNDING <= true) & (true <= high + _ROUNDING)
        scores = errors**2, errors, np.where(np.isnan(low), np.nan, holds), self._agreement(values)
        self._sums = [total + score for total, score in zip(self._sums, scores, strict=True)]
        self._repeats += 1

    def series(self, estimator: str, sampler: str, runs: int) -> ErrorSeries:
        """Return the means over the repeats."""
        squares, *rest = (total / self._repeats for total in self._sums)
        return ErrorSeries(self._kind, estimator, sampler, runs, np.sqrt(squares), *rest)

    @cached_property
    def _pairs(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.bool_]]:
        """Each output's pairs of indices, as flat places, and whether the first is the larger."""
        true = self._true
        places: NDArray[np.intp] = np.arange(true.size).reshape(true.shape)
        if self._kind == "second":
            j, k = np.triu_indices(places.shape[-1], 1)
            places = places[..., j, k]
        falling = np.argsort(-true.ravel()[places], axis=-1, kind="stable")[..., :_MOST_RANKED]
        places = np.take_along_axis(places, falling, -1)
        upper, lower = (places[..., each] for each in np.triu_indices(places.shape[-1], 1))
        return upper, lower, true.ravel()[upper] - true.ravel()[lower] > _ROUNDING

    def _agreement(self, values: Array) -> Array:
        """Kendall's tau with the truth, leaving out its ties."""
        (upper, lower, apart), flat = self._pairs, values.reshape(len(values), -1)
        agree = (apart * np.sign(flat[:, upper] - flat[:, lower])).sum(axis=-1)
        with np.errstate(invalid="ignore"):
            return np.asarray(agree / apart.sum(axis=-1))
