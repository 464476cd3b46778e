"""Whether rows are spread more evenly than by chance, as Sobol' and Halton points are."""

import itertools
import math

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array

_COLUMNS = 4  # that are looked at: the first of a sequence are its most even
_ROWS_IN_CELL = 4
_LEAST_CELLS, _MOST_CELLS = 4, 16  # along a column
_FALSE_ALARMS = 1e-4  # of tables


def is_quasi_random(x: Array, rows: NDArray[np.intp]) -> bool:
    """Pearson's test for the quantiles of two columns in these rows, in its lower tail."""
    cells = min(math.isqrt(len(rows) // _ROWS_IN_CELL), _MOST_CELLS)
    if cells < _LEAST_CELLS:
        return False
    varied = (j for j in range(x.shape[1]) if len(np.unique(x[rows[:256], j])) > 4 * _LEAST_CELLS)
    bins = []
    for j in itertools.islice(varied, _COLUMNS):
        column = x[rows, j]
        edges = np.unique(np.sort(column)[np.arange(1, cells) * len(rows) // cells])
        bins.append(np.searchsorted(edges[edges > column.min()], column, "right"))
    pairs = list(itertools.combinations(bins, 2))
    return any(_evenness(*pair) < _FALSE_ALARMS / len(pairs) for pair in pairs)


def _evenness(one: NDArray[np.intp], other: NDArray[np.intp]) -> float:
    """Return the chance that random rows fill the cells so evenly."""
    height, width = one.max() + 1, other.max() + 1
    counts = np.bincount(one * width + other, minlength=height * width).reshape(height, width)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(one)
    freedom = (height - 1) * (width - 1)
    if freedom < (_LEAST_CELLS - 1) ** 2:
        return 1.0
    return float(scipy.special.chdtr(freedom, np.sum((counts - expected) ** 2 / expected)))
