"""Tests of whether a table's columns are independent, and fill the space that they span."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from .._base.aliases import Array
from .._base.ranks import column_ranks

_MOST_ROWS = 2**15
_MOST_CELLS = 2**21  # of a table with many columns, for the sake of memory
_MOST_COMPARED = 2048  # rows whose distances to one another are found
_DEGREE = 6  # of the polynomials in each column's ranks
_FALSE_ALARMS = 0.001  # of tables, for each test
# At that level, a short table would pass even with a correlation of 0.7.
_FEW_ROWS, _FALSE_ALARMS_IF_FEW = 64, 0.02
_LEAST_CORRELATION = 0.05  # a smaller one hardly moves an index
_LEAST_MULTIPLE = 0.2  # the same, of one column with all the others
_EVEN = 0.45  # a median correlation, in standard errors; that of random rows is 0.67
_EVEN_COLUMNS = 16  # enough to tell a design from random rows
_EVEN_BY_CHANCE = 0.01  # the share of random tables that may be taken for a design
_MOST_ALIASING = 0.9  # the correlation that shared binary digits give two Sobol' columns
_MOST_SCORE = 3  # standard errors that one pair adds to a sum, so that it cannot decide alone
_POOLED_SCORE = 3.5  # standard errors of that sum, for one false alarm in 1,000 tables
_GAP_SCORE = 4.5  # standard deviations; high, since nearest neighbours come in pairs


class Pair(NamedTuple):
    """Two columns, and the largest correlation between polynomials in their ranks."""

    first: int
    second: int
    correlation: float


class Predicted(NamedTuple):
    """A column, and the share of its variance that a linear function of the others explains."""

    column: int
    share: float


def sample(x: Array, size: int = _MOST_ROWS) -> Array:
    """Return random rows, since every k-th row of a grid or a sequence has a pattern."""
    size = min(size, max(_MOST_CELLS // x.shape[1], _MOST_COMPARED))
    if len(x) <= size:
        return x
    return x[np.random.default_rng(0).choice(len(x), size, replace=False)]


def _unit_columns(x: Array) -> Array:
    """Centre the columns and give them length 1, or 0 where they are constant."""
    halves = x / 2  # whose differences cannot overflow
    x = (halves - halves[0]) / np.maximum(np.ptp(halves, axis=0), 1e-300)
    x -= x.mean(axis=0)
    return np.asarray(x / np.maximum(np.linalg.norm(x, axis=0), 1e-300))


def rank_polynomials(ranks: Array) -> Array:
    """Return (degree, rows, columns) orthonormal ones, with 0 past a discrete column's last."""
    found = [_unit_columns(ranks)]
    for _ in range(1, _DEGREE):
        power = found[-1] * found[0] * math.sqrt(len(ranks))
        power -= power.mean(axis=0)
        for lower in found:
            power -= lower * np.sum(lower * power, axis=0)
        length = np.linalg.norm(power, axis=0)
        found.append(power / np.where(length > 1e-6, length, np.inf))
    return np.array(found)


def is_even(x: Array) -> bool:
    """Whether the columns correlate less than random ones would, as in a low-discrepancy design."""
    features = rank_polynomials(column_ranks(sample(x[:, :_EVEN_COLUMNS])))
    degree, column = np.nonzero(features.any(axis=1))
    varying = features[degree, :, column]
    scores = np.abs(varying @ varying.T)[column[:, None] < column] * math.sqrt(features.shape[1])
    # A sign test: half of the scores of random rows are above the normal distribution's quartile.
    large = np.sum(scores > scipy.special.ndtri(0.75))
    return bool(scipy.special.bdtr(large, len(scores), 0.5) < _EVEN_BY_CHANCE)


def dependent_pair(x: Array) -> Pair | None:
    """Return the two columns that correlate the most, if that is beyond chance."""
    rows, d = x.shape
    features = np.hstack(list(rank_polynomials(column_ranks(x))))
    correlations = np.abs(features.T @ features)
    degree, owner = np.divmod(np.arange(_DEGREE * d), d)
    varies = np.asarray(features.any(axis=0))
    tested = (owner[:, None] < owner) & varies[:, None] & varies
    if not tested.any():
        return None
    # Two rare values meet by chance more often than the normal distribution says. The products'
    # own squares allow for that.
    squares = features**2
    errors = np.sqrt(np.maximum(squares.T @ squares, 1 / rows))
    linear = degree[:, None] + degree == 0
    tests = np.where(linear, np.sum(tested & linear), tested.sum())
    level = np.where(linear & (rows < _FEW_ROWS), _FALSE_ALARMS_IF_FEW, _FALSE_ALARMS)
    chance = -scipy.special.ndtri(level / (2 * tests)) * errors
    least = np.maximum(chance, _LEAST_CORRELATION)
    if np.median(correlations[tested]) * math.sqrt(rows) < _EVEN:
        least = np.where(linear, least, np.maximum(least, _MOST_ALIASING))
    correlations *= tested & (correlations > least)
    j, k = np.unravel_index(np.argmax(correlations), correlations.shape)
    if not correlations[j, k]:
        return None
    return Pair(int(owner[j]), int(owner[k]), float(correlations[j, k]))


def predicted_column(x: Array) -> Predicted | None:
    """Return the column that the others predict best, as when they have a fixed sum.

    It is the F test of a regression on all the others, of the values and of the ranks.
    """
    columns = np.flatnonzero(np.ptp(x, axis=0) > 0)
    rows, d = len(x), len(columns)
    if d < 2 or rows < d + 10:
        return None
    found = []
    for values in (x[:, columns], column_ranks(x[:, columns])):
        z = _unit_columns(values)
        shares = 1 - 1 / np.diag(np.linalg.inv(z.T @ z + 1e-10 * np.eye(d)))
        # Outliers in two columns may share a row by chance, so a few rows must not decide.
        carriers = 1 / np.sum(z**4, axis=0)
        freedom = (rows - d) * np.minimum(3 * carriers / rows, 1)
        chance = scipy.special.betainc(freedom / 2, (d - 1) / 2, np.clip(1 - shares, 0, 1))
        adjusted = 1 - (1 - shares) * (rows - 1) / (rows - d)
        beyond = (chance < _FALSE_ALARMS / (2 * d)) & (adjusted > _LEAST_MULTIPLE**2)
        found += [Predicted(int(columns[j]), float(adjusted[j])) for j in np.flatnonzero(beyond)]
    return max(found, key=lambda each: each.share, default=None)


def shares_a_constraint(x: Array) -> bool:
    """Whether all pairs of columns correlate a little in one sense, as under a bound on a sum.

    The sum may be of the values or of their squares. No single pair need be beyond chance.
    """
    rows = len(x)
    for features in rank_polynomials(column_ranks(x))[:2]:
        varying = features[:, features.any(axis=0)]
        correlations = (varying.T @ varying)[np.triu_indices(varying.shape[1], 1)]
        scores = np.clip(correlations * math.sqrt(rows), -_MOST_SCORE, _MOST_SCORE)
        beyond_chance = abs(scores.sum()) > _POOLED_SCORE * math.sqrt(len(scores))
        if beyond_chance and abs(correlations.mean()) * varying.shape[1] > _LEAST_MULTIPLE:
            return True
    return False


def leaves_gaps(x: Array) -> bool:
    """Whether new combinations of the columns' values lie farther from the rows than rows do."""
    z = _unit_columns(column_ranks(sample(x, _MOST_COMPARED)))
    shuffled = np.random.default_rng(0).permuted(z, axis=0)
    between_rows = scipy.spatial.distance.cdist(z, z)
    np.fill_diagonal(between_rows, np.inf)
    own, new = between_rows.min(axis=1), scipy.spatial.distance.cdist(shuffled, z).min(axis=1)
    # Rows on a curve are all close to one another; a hole shows only in the largest distances.
    for distance in np.quantile(own, [0.5, 0.75, 0.9, 0.99, 1]) * (1 + 1e-9):
        far_new, far_own = np.sum(new > distance), np.sum(own > distance)
        if far_new - far_own > _GAP_SCORE * math.sqrt(far_new + far_own):
            return True
    return False
