"""Whether rows are spread more evenly than by chance, as Sobol' and Halton points are."""

import itertools
import math

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array
from .keys import some_rows

_COLUMNS = 4  # that are looked at: the first of a sequence are its most even
_ROWS_IN_CELL = 4
_LEAST_CELLS, _MOST_CELLS = 4, 16  # along a column
_FALSE_ALARMS = 1e-4  # of tables
_MOST_ROWS = 2**15  # that are counted, about


def is_quasi_random(x: Array, rows: NDArray[np.intp]) -> bool:
    """Pearson's test for the quantiles of two columns in these rows, in its lower tail."""
    cells = min(math.isqrt(len(rows) // _ROWS_IN_CELL), _MOST_CELLS)
    if cells < _LEAST_CELLS:
        return False
    varied = (j for j in range(x.shape[1]) if len(np.unique(x[rows[:256], j])) > 4 * _LEAST_CELLS)
    columns = list(itertools.islice(varied, _COLUMNS))
    if len(columns) < 2:
        return False
    if len(rows) > _MOST_ROWS:
        rows = _slab(x, rows, columns)
    bins = []
    for j in columns:
        column = x[rows, j]
        edges = np.unique(np.sort(column)[np.arange(1, cells) * len(rows) // cells])
        bins.append(np.searchsorted(edges[edges > column.min()], column, "right"))
    pairs = list(itertools.combinations(bins, 2))
    return any(_evenness(*pair) < _FALSE_ALARMS / len(pairs) for pair in pairs)


def _slab(x: Array, rows: NDArray[np.intp], columns: list[int]) -> NDArray[np.intp]:
    """Return the rows in a thin slice of the space. Unlike a random subset, they stay as even."""
    some = some_rows(x)
    finest = max(columns, key=lambda j: len(np.unique(some[:, j])))
    edge = np.quantile(some[:, finest], _MOST_ROWS / len(rows), method="higher")
    inside = rows[(x[:, finest] <= edge)[rows]]
    return inside if 2 * len(inside) > _MOST_ROWS else rows  # clusters may skew the quantile


def _evenness(one: NDArray[np.intp], other: NDArray[np.intp]) -> float:
    """Return the chance that random rows fill the cells so evenly."""
    height, width = one.max() + 1, other.max() + 1
    counts = np.bincount(one * width + other, minlength=height * width).reshape(height, width)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(one)
    freedom = (height - 1) * (width - 1)
    if freedom < (_LEAST_CELLS - 1) ** 2:
        return 1.0
    return float(scipy.special.chdtr(freedom, np.sum((counts - expected) ** 2 / expected)))
