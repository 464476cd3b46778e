"""Rows that are related: points run several times, or nearly so, and pick-freeze designs."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array

Labels = NDArray[np.intp]  # one for each row, and equal for related rows

_PARTNERS = 16  # other columns that are looked at
_LEAST_EXCESS = 0.15  # in a pick-freeze design it is 1/4 or more
_MOST_CHANCE = 0.15  # if two random rows agree more often, they share a level and not a point
_LEAST_SHARED = 4  # values or points; fewer are special cases, such as a code for "missing"
_POINT_MASS = 10  # times the rows of an average value or point
_COORDINATES = 32  # enough to tell points apart, also if each is 0 or 1
_FEW_VALUES = 64  # of a column that may be discrete
_RADII = 0.05 / 2.0 ** np.append(np.arange(12), [14, 17, 20])  # of a jitter, in standard deviations
_TIMES_CHANCE = 4  # the least ratio of close pairs to those of independent columns
_LINKS = 8  # nearest neighbours, which are enough to connect the copies of a point


@dataclass(frozen=True, eq=False)
class Related:
    """Which rows of a table are related."""

    points: Labels | None  # if some rows repeat a point
    shared: dict[int, Labels]  # for each column whose values distinct points share by design
    unrelated: NDArray[np.intp]  # the first row of each family

    @classmethod
    def of(cls, x: Array) -> "Related":
        """Find the repeated points, and then the values that the distinct points share."""
        points, rows = _repeated_points(x), np.arange(len(x))
        if points is not None:
            rows = np.sort(np.unique(points, return_index=True)[1])
        columns = _shared_columns(x if points is None else x[rows])
        shared = {j: _without_point_masses(x[:, j]) for j in columns}
        first = np.ones(len(rows), bool)
        for labels in shared.values():
            first &= np.isin(np.arange(len(rows)), np.unique(labels[rows], return_index=True)[1])
        return cls(points, shared, rows[first])

    def clusters(self, column: int) -> Labels | None:
        """Return the rows that are one observation of a column, if any are."""
        return self.shared.get(column, self.points)

    def effective_rows(self) -> float:
        """Return how many independent rows all are worth, with Kish's loss for unequal repeats."""
        if self.points is None:
            return len(self.unrelated)
        weights = np.unique(self.points, return_counts=True)[1]
        return float(len(self.unrelated) * weights.mean() ** 2 / np.mean(weights**2.0))


def _sample(x: Array) -> Array:
    """By the birthday problem, these rows hold pairs even if each point stands only twice."""
    size = min(len(x), max(4096, 16 * math.isqrt(len(x))))
    return x[np.random.default_rng(0).choice(len(x), size, replace=False)]


def _least_pairs(size: int, rows: int) -> float:
    """A sample has this many pairs if one row in 16 is run twice."""
    return max(12, size * size / (32 * rows))


def _without_point_masses(values: NDArray[np.generic]) -> Labels:
    """Label equal values alike, but for one so common that it belongs to the distribution."""
    _, labels, counts = np.unique(values, return_inverse=True, return_counts=True)
    common = counts[labels] > max(_POINT_MASS * counts.mean(), math.sqrt(len(values)))
    labels[common] = len(counts) + np.arange(common.sum())
    return labels


def _repeated_points(x: Array) -> Labels | None:
    """Label the rows by their points, if many are copies of others but for a small jitter."""
    some = _sample(x)
    values = np.array([len(np.unique(column)) for column in some.T])
    columns = np.argsort(-values, kind="stable")[: min(_COORDINATES, np.sum(values > 1))]
    if len(columns) < 2:
        return None
    origin, span = some[0, columns], np.ptp(some[:, columns], axis=0)
    unit = span * np.std((some[:, columns] - origin) / span, axis=0)
    discrete = np.flatnonzero(values[columns] <= _FEW_VALUES)
    radius = _jitter((some[:, columns] - origin) / unit, discrete, len(x))
    if radius is None:
        return None
    distinct, which = np.unique((x[:, columns] - origin) / unit, axis=0, return_inverse=True)
    distances, neighbours = _neighbours(distinct, _LINKS, radius)
    linked = np.isfinite(distances)
    links = (np.ones(linked.sum()), (np.nonzero(linked)[0], neighbours[linked]))
    graph = scipy.sparse.coo_matrix(links, shape=(len(distinct),) * 2)
    components = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    points = _without_point_masses(components[which.ravel()])
    return points if np.sum(np.bincount(points) > 1) >= _LEAST_SHARED else None


def _neighbours(z: Array, count: int, radius: float) -> tuple[Array, NDArray[np.intp]]:
    """Return each row's distances to its nearest rows within a radius, itself first, and those."""
    distances, rows = scipy.spatial.KDTree(z).query(z, count, p=np.inf, distance_upper_bound=radius)
    return distances, rows


def _close_pairs(z: Array, radii: Array) -> Array:
    """Count the pairs of rows that are within each radius in every column."""
    distinct, counts = np.unique(z, axis=0, return_counts=True)
    # Counting is slow in many dimensions, where few rows have any neighbour. So find those first.
    crowded = np.isfinite(_neighbours(distinct, 2, radii.max())[0][:, 1])
    found = np.full(len(radii), np.sum(counts[~crowded] ** 2.0))
    if crowded.any():
        tree = scipy.spatial.KDTree(distinct[crowded])
        found += tree.count_neighbors(tree, radii, p=np.inf, weights=counts[crowded].astype(float))
    return np.asarray((found - len(z)) / 2)


def _jitter(z: Array, discrete: NDArray[np.intp], rows: int) -> float | None:
    """Return the distance within which standardized rows are copies of one point, if any are.

    Copies make far more close pairs than independent columns would. So do dependent columns, but
    then a looser match finds many more: four times the distance, and a few discrete columns less.
    """
    pairs = _close_pairs(z, _RADII)
    possible = pairs >= _least_pairs(len(z), rows)
    if not possible.any():
        return None
    shuffled = np.random.default_rng(0).permuted(z, axis=0)
    chance = _close_pairs(shuffled, _RADII)
    possible &= pairs > _TIMES_CHANCE * chance
    if not possible.any():
        return None
    kept = np.delete(np.arange(z.shape[1]), discrete[: min(3, z.shape[1] // 2)])
    looser = _close_pairs(z[:, kept], 4 * _RADII) - _close_pairs(shuffled[:, kept], 4 * _RADII)
    possible &= looser < 1.5 * (pairs - chance)
    if not possible.any():
        return None
    # The least radius that holds nearly all copies links the fewest distinct points by chance.
    excess = np.where(possible, pairs - chance, 0)
    return float(_RADII[excess >= 0.99 * excess.max()].min())


def _shared_columns(x: Array) -> list[int]:
    """Return the columns in which two rows that agree tend to agree in the other columns too.

    Rounding or a few levels also make rows agree, but in each column by itself.
    """
    some = _sample(x)
    size = len(some)
    chance = np.array([np.sum(np.unique(c, return_counts=True)[1] ** 2.0) for c in some.T])
    chance = (chance - size) / max(size * (size - 1), 1)  # that two rows agree in a column
    varying = np.flatnonzero(chance < 0.9)
    found = []
    for j in np.flatnonzero((chance > 0) & (chance < _MOST_CHANCE)).tolist():
        order = np.argsort(some[:, j], kind="stable")
        tied = np.diff(some[order, j]) == 0
        others = varying[varying != j][:_PARTNERS]
        _, value, ties = np.unique(
            some[order, j][1:][tied], return_inverse=True, return_counts=True
        )
        if tied.sum() < _least_pairs(size, len(x)) or len(ties) < _LEAST_SHARED or not len(others):
            continue
        # Each value has one vote, so that a common one cannot decide for all.
        votes = 1 / (ties[value] * len(ties))
        agree = votes @ (np.diff(some[:, others][order], axis=0)[tied] == 0)
        excess = np.sort((agree - chance[others]) / (1 - chance[others]))[(len(others) - 1) // 2]
        if excess > max(_LEAST_EXCESS, 3 * math.sqrt(votes @ votes)):
            found.append(j)
    return found
