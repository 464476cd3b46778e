"""Tables whose rows are not independent: points run several times, or a pick-freeze design."""

import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Array

_PARTNERS = 16  # other columns that are looked at
_LEAST_EXCESS = 0.15  # in a pick-freeze design it is 1/4 or more


def repeated_columns(x: Array) -> list[int]:
    """Return the columns in which two rows that agree tend to agree in the other columns too.

    Rounding or a few levels also make rows agree, but in each column by itself.
    """
    rows = len(x)
    # By the birthday problem, this many rows hold pairs even if each point stands only twice.
    size = min(rows, max(4096, 16 * math.isqrt(rows)))
    some = x[np.random.default_rng(0).choice(rows, size, replace=False)]
    chance = np.array([np.sum(np.unique(c, return_counts=True)[1] ** 2.0) for c in some.T])
    chance = (chance - size) / (size * (size - 1))  # that two rows agree in a column
    varying = np.flatnonzero(chance < 0.9)
    found = []
    for j in np.flatnonzero((chance > 0) & (chance < 0.15)).tolist():
        order = np.argsort(some[:, j], kind="stable")
        tied = np.diff(some[order, j]) == 0
        others = varying[varying != j][:_PARTNERS]
        if tied.sum() < max(16, size * size / (32 * rows)) or not len(others):
            continue
        agree = np.mean(np.diff(some[:, others][order], axis=0)[tied] == 0, axis=0)
        excess = np.sort((agree - chance[others]) / (1 - chance[others]))[(len(others) - 1) // 2]
        if excess > max(_LEAST_EXCESS, 3 / math.sqrt(tied.sum())):
            found.append(j)
    return found


def unrelated_rows(x: Array, columns: list[int]) -> NDArray[np.intp]:
    """Return the rows that share a value in none of those columns with any row before them."""
    firsts = np.zeros(len(x), int)
    for j in columns:
        firsts[np.unique(x[:, j], return_index=True)[1]] += 1
    return np.flatnonzero(firsts == len(columns))


def reorder(column: Array, y: Array) -> tuple[Array, Array, int]:
    """Double loop reordering of standardized outputs, for which each value is one observation.

    Returns the indices with and without the correction, and the number of bins. The noise of a
    bin's mean is the cluster-robust one of Bell and McCaffrey (2002).
    """
    _, cluster, weights = np.unique(column, return_inverse=True, return_counts=True)
    wanted = round(math.sqrt(len(weights)))
    edges = (np.cumsum(weights) - weights / 2) * wanted // len(column)
    bins = np.unique(edges, return_inverse=True)[1]
    sums = np.array([np.bincount(cluster, output) for output in y.T])
    sizes = np.bincount(bins, weights)
    means = np.array([np.bincount(bins, output) for output in sums]) / sizes
    raw = means**2 @ sizes / len(column)
    noise = (sums - weights * means[:, bins]) ** 2 / np.maximum(sizes[bins] - weights, 1)
    return raw - noise.sum(axis=1) * (1 - 1 / len(sizes)) / len(column), raw, len(sizes)
