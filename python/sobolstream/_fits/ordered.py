"""First-order indices from outputs that are put in the order of one input, and their errors."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Array

HARMONICS = 10  # each has a sine and a cosine
_MOST_ROWS = 2**15  # that tell an estimate's variance


def order_of(column: Array) -> NDArray[np.intp]:
    """Return a stable order. Without ties any sort gives it, and the default is much faster."""
    order = np.argsort(column)
    return order if np.diff(column[order]).all() else np.argsort(column, kind="stable")


def easi(y: Array) -> tuple[Array, Array, int]:
    """Return EASI (Plischke 2010) with and without its correction, and its degrees of freedom.

    y is standardized, and in the input's order. Laid out up the odd ranks and down the even ones,
    it is periodic.
    """
    count = min(HARMONICS, max(len(y) // 8, 1))
    power = np.abs(np.fft.rfft(np.vstack([y[::2], y[1::2][::-1]]), axis=0)[1 : count + 1]) ** 2
    raw, noise = 2 * power.sum(axis=0) / len(y) ** 2, 2 * count / len(y)
    return (raw - noise) / (1 - noise), raw, 2 * count


def rank(y: Array) -> tuple[Array, Array, int]:
    """The same for the rank estimator (Gamboa et al. 2022), which pairs each run with the next."""
    raw = np.mean(y * np.roll(y, -1, axis=0), axis=0)
    return raw, raw, len(y) // 2


def some_rows(rows: int, seed: int) -> NDArray[np.intp]:
    """Return enough rows to tell a variance, in random order, so that ties fall by chance."""
    return np.random.default_rng(seed).choice(rows, min(rows, _MOST_ROWS), replace=False)


def standard_error(y: Array, freedom: int, rows: int) -> Array:
    """Return that of an estimate from `rows` runs, of which y has some in the input's order.

    With m the main effect, a run's influence is 2 m y - m² - S y² (Doksum and Samarov 1995). To
    that comes the scatter of the sum of squares that an input with no effect would have.
    """
    bins = max(round(len(y) ** 0.5), 1)
    starts = np.arange(bins) * len(y) // bins
    sizes = np.diff(starts, append=len(y))
    m = np.repeat(np.add.reduceat(y, starts) / sizes[:, None], sizes, axis=0)
    share, squares = np.mean(m**2, axis=0), (y - m) ** 2
    noise = np.mean(squares[1:] * squares[:-1], axis=0)
    # The bins' own noise adds this much to the influence's variance.
    influence = np.var(m * (2 * y - m) - share * y**2, axis=0) - 4 * noise * bins / len(y)
    return np.asarray(np.sqrt((np.maximum(influence, 0) + 2 * noise * freedom / rows) / rows))
