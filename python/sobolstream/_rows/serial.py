"""Serial correlation of a table's rows, as opposed to an order that sorting or a design gave."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.ranks import column_ranks
from .._inputs.dependence import is_even

_MOST_ROWS = 2**14
# In the search for interleaved chains: their number and length, and the columns looked at.
_MOST_CHAINS, _LEAST_CHAIN, _MOST_COLUMNS = 256, 32, 8
_STEPS_IN_BATCH = 8  # of each chain
_FAR_LAGS = (4, 5, 6, 7, 8)  # near enough that the trend of a sorted table is no larger than at 1
_LEAST_CORRELATION = 0.2  # a smaller one adds under a tenth to the variance of an index
_LEAST_SCATTER = 1.5  # of batch means, over independent rows'; that correlation gives this
_LEAST_MOVES = 10  # changes of value, without which a column shows nothing
_ONE_WAY = 0.8  # a column that rises in this share of its moves is swept, and does not wander
_FALSE_ALARMS = 0.001  # of tables


def serial_correlations(x: Array, y: Array) -> tuple[Array, int]:
    """Return each column's correlation along the rows, and the lag at which it was found.

    The lag is above 1 where several chains take turns, as the walkers of an ensemble sampler do.
    """
    if (found := _at_first_lag(x, y)).any() or (lag := _strongest_lag(x[:_MOST_ROWS])) == 1:
        return found, 1
    rows = np.argsort(np.arange(min(len(x), _MOST_ROWS)) % lag, kind="stable")
    found = _at_first_lag(x[rows], y[rows])
    # Chains move in all their columns, whereas sorting a design may leave a period in one.
    return found * (2 * np.count_nonzero(found) > len(found)), lag


def _strongest_lag(x: Array) -> int:
    """Return the lag of the largest mean autocorrelation, or 1 if none is clearly above it."""
    most = min(_MOST_CHAINS, len(x) // _LEAST_CHAIN)
    if most < 2:
        return 1
    some = x[:, :_MOST_COLUMNS]
    z = np.sign(some - np.median(some, axis=0))  # robust, and quicker than ranks
    z -= z.mean(axis=0)
    sums = np.fft.irfft(np.sum(np.abs(np.fft.rfft(z, 2 * len(z), axis=0)) ** 2, axis=1))
    lag = 1 + int(np.argmax(sums[1 : most + 1]))
    stands_out = sums[lag] - max(sums[1], 0) > _LEAST_CORRELATION * sums[0]
    # A design has periods too, but its batch means scatter less than those of independent rows.
    batch = _STEPS_IN_BATCH * lag
    scatter = sums[0] + 2 * sums[1:batch] @ (1 - np.arange(1, batch) / batch)  # Bartlett's window
    return lag if stands_out and scatter > _LEAST_SCATTER * sums[0] else 1


def _at_first_lag(x: Array, y: Array) -> Array:
    """Return each column's correlation from row to row, or 0 where chance or design explains it."""
    found = np.zeros(x.shape[1])
    steps = np.diff(y, axis=0)
    sorted_by_output = _monotone(steps) & steps.any(axis=0)
    if len(x) <= 2 * max(_FAR_LAGS) or sorted_by_output.any():
        return found
    ranks = column_ranks(x[:_MOST_ROWS])
    blocks, free = _sorted_blocks(ranks)
    inside = blocks[max(_FAR_LAGS) :] == blocks[: -max(_FAR_LAGS)]
    if inside.sum() < max(_LEAST_MOVES, len(ranks) / 2):
        return found
    ranks = ranks[:, free]

    def variogram(lag: int) -> Array:
        differences = (ranks[lag:] - ranks[:-lag])[blocks[lag:] == blocks[:-lag]]
        return np.asarray(np.mean(differences**2, axis=0) / 2)

    near, far = variogram(1), np.mean([variogram(lag) for lag in _FAR_LAGS], axis=0)
    error = math.sqrt((1 + 1 / len(_FAR_LAGS)) / inside.sum())
    chance = -scipy.special.ndtri(_FALSE_ALARMS / x.shape[1]) * error
    correlated = near < (1 - max(_LEAST_CORRELATION, chance)) * far
    correlated[correlated] = _wanders(ranks[:, correlated])
    if not correlated.any() or is_even(x):  # a design's order does no harm
        return found
    found[free[correlated]] = 1 - near[correlated] / ranks[:, correlated].var(axis=0)
    return np.maximum(found, 0)


def _monotone(steps: Array) -> NDArray[np.bool_]:
    return np.asarray((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0))


def _sorted_blocks(x: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Number the runs of rows that tie in the keys of a sort, and return the other columns too.

    A key that hardly ties, such as the time, leaves the runs whole.
    """
    steps = np.diff(x, axis=0)
    tied, free = np.ones(len(steps), bool), np.arange(x.shape[1])
    while (is_key := _monotone(steps[tied][:, free])).any():
        for key in free[is_key]:
            if np.mean(steps[:, key] == 0) > 0.25:
                tied &= steps[:, key] == 0
        free = free[~is_key]
    return np.append(0, np.cumsum(~tied)), free


def _wanders(x: Array) -> NDArray[np.bool_]:
    """Whether each column goes both ways, and its batch means differ more than independent rows'.

    Those of a smooth trend or of a low-discrepancy sequence differ less.
    """
    steps = np.diff(x, axis=0)
    rises, falls = np.sum(steps > 0, axis=0), np.sum(steps < 0, axis=0)
    moves = rises + falls
    both_ways = (moves >= _LEAST_MOVES) & (np.maximum(rises, falls) < _ONE_WAY * moves)
    length = math.isqrt(len(x))
    sums = np.cumsum(x, axis=0)
    batches = sums[length:] - sums[:-length]
    scatter = np.mean((batches[length:] - batches[:-length]) ** 2, axis=0) / (2 * length)
    return np.asarray(both_ways & (scatter > _LEAST_SCATTER * x.var(axis=0)))
