"""Confidence intervals for a first-order index from given data, which allow for its bias.

Bins, harmonics and neighbouring rows each miss a part of a main effect, so their estimates are too
low. Broken lines of every resolution are fitted to the same rows. If one explains more than the
estimator did, beyond chance, the upper limit is that of this line.

Throughout, `column` is sorted, and y is (rows, outputs), standardized and in the same order.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array

_REFINEMENT = 4  # each broken line has this many times the pieces of the one before
_LEAST_PIECE = 4  # rows: two for the line, and two to tell the noise
_BEYOND_CHANCE = 2.5  # standard deviations; a gain by chance only makes an interval wider
_RESOLUTION = 1e-4  # of the variance: the finest line may leave this much of a curve
_ROUNDING = 1e-24  # a share of the variance that is left by an exact fit


class Estimate(NamedTuple):
    """The main effect's share of the variance, corrected for so many degrees of freedom."""

    share: Array
    freedom: int


class Fit(NamedTuple):
    """An estimate, with the squares of its residuals."""

    share: Array
    freedom: int
    squares: Array


class Limits(NamedTuple):
    """An interval, and the bias that its upper limit allows for."""

    low: Array
    high: Array
    bias: Array


def piecewise(column: Array, y: Array, edges: Array, sloped: bool) -> Fit:
    """Fit a constant or a line between each two edges, by least squares."""
    return Fit(*_core.fit_piecewise(column, y, edges, sloped))


def _broken_line(column: Array, y: Array, pieces: int) -> Fit:
    return piecewise(column, y, column[np.arange(1, pieces) * len(y) // pieces], sloped=True)


def _broken_lines(column: Array, y: Array, is_quasi_random: bool) -> Iterator[Fit]:
    pieces, most = 1, max(len(y) // _LEAST_PIECE, 1)
    if is_quasi_random:  # finer pieces would fit the effects of other inputs
        most = max(round(len(y) ** 0.5 / 2), 1)
    values = 1 + np.count_nonzero(np.diff(column))
    while True:
        line = _broken_line(column, y, min(pieces, most))
        yield line
        if pieces >= most or line.freedom + 1 >= values:
            return
        pieces *= _REFINEMENT


def _unevenness(squares: Array) -> Array:
    """Return E[σ⁴] / E[σ²]² of the noise along the column, from neighbouring residuals."""
    mean = np.maximum(squares.mean(axis=0), _ROUNDING)
    return np.asarray(np.maximum(np.mean(squares[1:] * squares[:-1], axis=0) / mean**2, 1))


def _influence_ratio(y: Array, squares: Array) -> Array:
    """Return the variance of a row's influence, over the 4 S (1 - S)² of normal effect and noise.

    With a residual r, the influence is (1 - S) y² - r² (Doksum and Samarov 1995).
    """
    noise = np.maximum(squares.mean(axis=0), _ROUNDING)
    return np.asarray(np.var(y**2 - squares / noise, axis=0) / (4 * np.maximum(1 - noise, 1e-12)))


def limits(
    column: Array,
    y: Array,
    estimate: Estimate,
    on_sample: Estimate | Fit,
    rows: float,
    z: float,
    is_quasi_random: bool,
) -> Limits:
    """Return the interval of an estimate from so many independent `rows`.

    The column and y may be a random sample of those, and `on_sample` is the estimator's fit to it.
    """
    size = len(y)
    squares = _broken_line(column, y, max(round(size**0.5 / 2), 1)).squares
    unevenness = _unevenness(squares)
    bias, freedom = np.zeros(y.shape[1]), np.full(y.shape[1], estimate.freedom)
    bias_variance = np.zeros(y.shape[1])
    for line in _broken_lines(column, y, is_quasi_random):
        gain = line.share - on_sample.share
        # As in the F test of nested fits, and with a term for the skew of few degrees of freedom.
        extra = max(abs(line.freedom - on_sample.freedom), 1)
        scatter = np.sqrt(2 * extra * unevenness / (size * max(size - extra, 1))) + 1 / size
        better = (gain > _BEYOND_CHANCE * (1 - line.share) * scatter) & (gain > bias)
        if not better.any():
            continue
        bias[better], freedom[better] = gain[better], line.freedom
        if line.freedom > size**0.5:
            squares[:, better] = line.squares[:, better]
        if isinstance(on_sample, Fit) and rows > size:
            gains = (on_sample.squares - line.squares)[:, better]
            bias_variance[better] = gains.var(axis=0) * (1 / size - 1 / rows)

    share = np.clip(estimate.share + bias, 0, 1)
    ratio = _influence_ratio(y, squares)

    def variance(freedom: NDArray[np.int_] | int) -> Array:
        """That of the influences, and of the sum of squares of an input with no effect."""
        of_row = 4 * ratio * share + 2 * unevenness * freedom / rows
        return np.asarray((1 - share) ** 2 * of_row / rows)

    # The variance changes with the index. On the scale that makes it constant, both limits move by
    # z² / 4 times its slope.
    shift = z**2 * ratio * (1 - share) * (1 - 3 * share) / rows
    low = estimate.share - z * np.sqrt(variance(estimate.freedom)) + shift
    high = estimate.share + bias + z * np.sqrt(variance(freedom) + bias_variance)
    high += np.maximum(shift, 0)
    high = np.where(high > 1 - _RESOLUTION, 1, np.maximum(high, 0))
    return Limits(np.minimum(low, estimate.share), np.maximum(high, estimate.share), bias)
