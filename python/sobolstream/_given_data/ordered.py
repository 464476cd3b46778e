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
    column: Array, y: Array, clusters: NDArray[np.intp]
) -> tuple[Array, Array, Array]:
    """Double loop reordering in which each cluster has the weight of one row.

    Returns the indices with and without the correction, and where each bin but the first begins.
    The noise of a bin's mean is the cluster-robust one of Bell and McCaffrey (2002).
    """
    sizes = np.bincount(clusters)
    weights, count = 1 / sizes[clusters], len(sizes)
    y = y - weights @ y / count
    y = y / np.sqrt(np.maximum(weights @ y**2 / count, 1e-300))
    values, value = np.unique(column, return_inverse=True)
    wanted, shares = round(count**0.5), np.bincount(value, weights)
    places = (np.cumsum(shares) - shares / 2) * wanted // count
    if len(values) <= wanted or (len(values) <= 4 * wanted and (values == values.round()).all()):
        places = values
    _, starts, bin_of_value = np.unique(places, return_index=True, return_inverse=True)
    # The rows of one cluster in one bin are one observation.
    cells, cell = np.unique(bin_of_value[value] * count + clusters, return_inverse=True)
    bins, cell_weights = cells // count, np.bincount(cell, weights)
    sums = np.array([np.bincount(cell, weights * output) for output in y.T])
    bin_weights = np.bincount(bins, cell_weights)
    means = np.array([np.bincount(bins, output) for output in sums]) / bin_weights
    raw = means**2 @ bin_weights / count
    others = bin_weights[bins] - cell_weights
    noise = (sums - cell_weights * means[:, bins]) ** 2 / np.where(others > 1e-9, others, np.inf)
    return raw - noise.sum(axis=1) * (1 - 1 / len(starts)) / count, raw, values[starts[1:]]
