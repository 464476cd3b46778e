"""Ranks, without the import of scipy.stats, which takes seconds."""

import numpy as np

from .aliases import Array


def column_ranks(x: Array) -> Array:
    """Return each value's rank within its column, from 1. Equal values share their mean rank."""
    ranks = np.empty(x.shape)
    for j, column in enumerate(x.T):
        _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, j] = (np.cumsum(counts) - (counts - 1) / 2)[places]
    return ranks
