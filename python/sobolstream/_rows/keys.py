"""Hashes by which rows that agree in some columns are found in n log n time."""

import math

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array

Keys = NDArray[np.uint64]
Labels = NDArray[np.intp]  # one for each row, and equal for related rows

LEAST_SHARED = 4  # values or points; fewer are special cases, such as a code for "missing"
_POINT_MASS = 10  # times the rows of an average value or point


def keys_of(x: Array, columns: list[int]) -> Keys:
    """Hash each row's values in some columns. Keys of disjoint columns add up to that of all."""
    keys = np.zeros(len(x), np.uint64)
    for j in columns:
        # The finalizer of SplitMix64 (Steele, Lea and Flood 2014). Adding 0 turns -0 into 0.
        z = (x[:, j] + 0.0).view(np.uint64) + np.uint64((j + 1) * 0x9E3779B97F4A7C15 % 2**64)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        keys += z ^ (z >> np.uint64(31))
    return keys


def without_point_masses(values: NDArray[np.generic]) -> Labels:
    """Label equal values alike, but for a few so common that they belong to the distribution."""
    _, labels, counts = np.unique(values, return_inverse=True, return_counts=True)
    is_common = counts > max(_POINT_MASS * counts.mean(), math.sqrt(len(values)))
    if is_common.sum() < LEAST_SHARED:
        common = is_common[labels]
        labels[common] = len(counts) + np.arange(common.sum())
    return labels


def some_rows(x: Array) -> Array:
    """By the birthday problem, these rows hold pairs even if each point stands only twice."""
    size = min(len(x), max(4096, 16 * math.isqrt(len(x))))
    return x[np.random.default_rng(0).choice(len(x), size, replace=False)]


def least_pairs(size: int, rows: int) -> float:
    """A sample of some rows has this many pairs if one row in 16 is run twice."""
    return max(12, size * size / (32 * rows))
