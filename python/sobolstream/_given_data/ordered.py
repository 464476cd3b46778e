"""First-order indices from outputs that are put in the order of one input."""

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array

HARMONICS = 10  # each has a sine and a cosine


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


def clustered_bins(
    column: Array, y: Array, cluster: NDArray[np.intp]
) -> tuple[Array, Array, Array]:
    """Double loop reordering of standardized outputs, for which each cluster is one observation.

    Returns the indices with and without the correction, and where each bin but the first begins.
    The noise of a bin's mean is the cluster-robust one of Bell and McCaffrey (2002).
    """
    _, firsts, cluster, weights = np.unique(
        cluster, return_index=True, return_inverse=True, return_counts=True
    )
    values, value = np.unique(column[firsts], return_inverse=True)
    wanted, counts = round(len(weights) ** 0.5), np.bincount(value, weights)
    places = (np.cumsum(counts) - counts / 2) * wanted // len(column)
    if len(values) <= wanted:
        places = values
    _, starts, bin_of_value = np.unique(places, return_index=True, return_inverse=True)
    bins = bin_of_value[value]
    sums = np.array([np.bincount(cluster, output) for output in y.T])
    sizes = np.bincount(bins, weights)
    means = np.array([np.bincount(bins, output) for output in sums]) / sizes
    raw = means**2 @ sizes / len(column)
    noise = (sums - weights * means[:, bins]) ** 2 / np.maximum(sizes[bins] - weights, 1)
    return raw - noise.sum(axis=1) * (1 - 1 / len(sizes)) / len(column), raw, values[starts[1:]]
