"""Points that are run several times, or nearly so."""

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array
from .keys import LEAST_SHARED, Labels, keys_of, least_pairs, some_rows, without_point_masses

_COORDINATES = 32  # enough to tell points apart, also if each is 0 or 1
_FEW_VALUES = 64  # of a column that may be discrete
_RADII = 0.05 / 2.0 ** np.append(np.arange(12), [14, 17, 20])  # of a jitter, in standard deviations
_TIMES_CHANCE = 4  # the least ratio of close pairs to those of independent columns
_LINKS = 8  # nearest neighbours, which are enough to connect the copies of a point
_LEAST_NEAR, _LEAST_SHARE_NEAR = 16, 0.05  # of the rows at one point; fewer hardly move an index


def repeated_points(x: Array) -> Labels | None:
    """Label the rows by their points, if many are copies of others but for a small jitter."""
    some = some_rows(x)
    values = np.array([len(np.unique(column)) for column in some.T])
    columns = np.argsort(-values, kind="stable")[: min(_COORDINATES, np.sum(values > 1))]
    if len(columns) < 2:
        return None
    # Dividing by a power of two first is exact, and no difference then overflows.
    size = np.ldexp(0.5, np.frexp(np.abs(some[:, columns]).max(axis=0))[1])
    scaled = some[:, columns] / size
    origin, unit = scaled[0], np.std(scaled, axis=0)
    discrete = np.flatnonzero(values[columns] <= _FEW_VALUES)
    radius = _jitter((scaled - origin) / unit, discrete, len(x))
    if radius is None:
        return None
    standard = (x[:, columns] / size - origin) / unit
    distinct, which = np.unique(standard, axis=0, return_inverse=True)
    distances, neighbours = _neighbours(distinct, _LINKS, radius)
    linked = np.isfinite(distances)
    links = (np.ones(linked.sum()), (np.nonzero(linked)[0], neighbours[linked]))
    graph = scipy.sparse.coo_matrix(links, shape=(len(distinct),) * 2)
    components = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    points = without_point_masses(components[which.ravel()])
    return points if np.sum(np.bincount(points) > 1) >= LEAST_SHARED else None


def share_near_one_point(x: Array) -> float:
    """Return the share of rows with the commonest values of all continuous columns but one.

    It is 0 unless such rows are many, and far more than independent columns would give.
    """
    some, at_mode = some_rows(x), []
    for column in some.T:
        values, counts = np.unique(column, return_counts=True)
        if len(values) > max((len(some) - counts.max()) / 2, _FEW_VALUES):
            at_mode.append(column == values[np.argmax(counts)])
    least = max(len(at_mode) - 1, 2)
    if len(at_mode) < least:
        return 0.0
    matches = np.sum(at_mode, axis=0)
    by_chance = np.random.default_rng(0).permuted(at_mode, axis=1).sum(axis=0)
    for count in (least, len(at_mode)):  # sweeps stand out at the first, replicates at the second
        usual = 1.5 * np.sum(by_chance >= count) + _LEAST_NEAR
        if np.sum(matches >= count) > max(usual, _LEAST_SHARE_NEAR * len(some)):
            return float(np.mean(matches >= least))
    return 0.0


def _neighbours(z: Array, count: int, radius: float) -> tuple[Array, NDArray[np.intp]]:
    """Return each row's distances to its nearest rows within a radius, itself first, and those."""
    distances, rows = scipy.spatial.KDTree(z).query(z, count, p=np.inf, distance_upper_bound=radius)
    return distances, rows


def _close_pairs(z: Array, radii: Array) -> Array:
    """Count the pairs of rows that are within each radius in every column."""
    keys = keys_of(z, list(range(z.shape[1])))
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    distinct = z[firsts]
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
    possible = pairs >= least_pairs(len(z), rows)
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
