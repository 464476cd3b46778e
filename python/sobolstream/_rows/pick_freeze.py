"""Finding the base samples of a pick-freeze design among rows in any order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .keys import Keys, keys_of, some_rows

Rows = NDArray[np.intp]
Factors = list[list[int]]  # the columns of each input or group

SAMPLE_BY_SAMPLE, MATRIX_BY_MATRIX, ANY_ORDER = "sample by sample", "matrix by matrix", "any order"
_MOST_CHANCE = 0.25
# Where rows can meet by chance, the ambiguous ones may be this share of those that were assembled.
_LEAST_CHANCE, _MOST_CROWDED = 0.001, 0.1
_MOST_ROUNDS = 16  # of the search, each of which costs a sort


class BaseSamples(NamedTuple):
    """The rows of the complete base samples. `ab` and `ba` are (factors, samples)."""

    a: Rows
    b: Rows
    ab: Rows
    ba: Rows | None
    order: str

    def rows(self) -> Rows:
        """Return them all, as (runs, samples)."""
        return np.vstack([self.a, self.b, self.ab, *([] if self.ba is None else [self.ba])])


def _mixes(x: Array, found: BaseSamples, factors: Factors, some: slice) -> bool:
    """Whether each AB_i and BA_i is what its A and B make it."""
    a, b = x[found.a[some]], x[found.b[some]]
    for own, other, hybrids in ((a, b, found.ab), (b, a, found.ba)):
        for columns, rows in zip(factors, () if hybrids is None else hybrids, strict=False):
            expected = own.copy()
            expected[:, columns] = other[:, columns]
            if not np.array_equal(expected, x[rows[some]]):
                return False
    return True


def in_usual_order(x: Array, factors: Factors) -> BaseSamples | None:
    """Try the order of SALib, and that of OpenTURNS and sensobol. These need no distinct values."""
    d = len(factors)
    for runs in (2 * d + 2, d + 2):
        if len(x) % runs or len(x) < 2 * runs:
            continue
        rows, has_ba = np.arange(len(x)), runs > d + 2
        by_sample, by_matrix = rows.reshape(-1, runs).T, rows.reshape(runs, -1)
        for a, b, hybrids, order in (
            (by_sample[0], by_sample[-1], by_sample[1:-1], SAMPLE_BY_SAMPLE),
            (by_matrix[0], by_matrix[1], by_matrix[2:], MATRIX_BY_MATRIX),
        ):
            found = BaseSamples(a, b, hybrids[:d], hybrids[d:] if has_ba else None, order)
            # The first few rows settle it for most tables. Copies of one point are no base sample.
            fits = _mixes(x, found, factors, slice(4)) and _mixes(x, found, factors, slice(None))
            if fits and (x[a] != x[b]).any():
                return found
    return None


def _partners(keys: Keys) -> tuple[Rows, NDArray[np.bool_]]:
    """Return the one other place with each key, or else its own, and where more have it."""
    order = np.argsort(keys)
    ordered = keys[order]
    is_tied = np.concatenate([[False], ordered[1:] == ordered[:-1], [False]])
    first = np.flatnonzero(is_tied[1:-1] & ~is_tied[:-2] & ~is_tied[2:])
    partners = np.arange(len(keys))
    partners[order[first]], partners[order[first + 1]] = order[first + 1], order[first]
    is_crowded = np.zeros(len(keys), bool)
    is_crowded[order] = is_tied[:-1] | is_tied[1:]
    return partners, is_crowded & (partners == np.arange(len(keys)))


def _places(known: Keys, wanted: Keys) -> Rows:
    """Return where each key stands among sorted ones, or -1."""
    places = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[places] == wanted, places, -1)


class _Points(NamedTuple):
    """A table's distinct rows, in the order of their keys."""

    x: Array
    keys: Keys
    firsts: Rows  # where each first stands in the table
    copies: Rows


def _corners(points: _Points, factors: Factors) -> tuple[Rows, Rows]:
    """Return the points A and B of the base samples that nothing makes ambiguous.

    A point is an A if those that differ from it in one factor each spell out a further point, B.
    """
    own = np.arange(len(points.keys))
    key_of_b, unmoved = np.zeros_like(points.keys), np.zeros(len(own), int)
    is_clear = np.ones(len(own), bool)
    for columns in factors:
        part = keys_of(points.x, columns)
        partners, is_crowded = _partners(points.keys - part)
        is_clear &= ~is_crowded
        key_of_b += part[partners]
        unmoved += partners == own
    b = _places(points.keys, key_of_b)
    # If a factor has one value in A and B, its AB_i is a copy of A.
    a = np.flatnonzero((b >= 0) & (b != own) & is_clear & (points.copies > unmoved))
    a = a[np.argsort(points.firsts[a])]
    a = a[np.unique(points.keys[a] + points.keys[b[a]], return_index=True)[1]]
    return a, b[a]


def _steps(points: _Points, factors: Factors, a: Rows, b: Rows) -> Keys:
    """Return what each factor adds to the key of A when it is taken from B."""
    at_a, at_b = points.x[a], points.x[b]
    return np.array([keys_of(at_b, columns) - keys_of(at_a, columns) for columns in factors])


def _has_second_order(points: _Points, factors: Factors, a: Rows, b: Rows) -> bool:
    steps = _steps(points, factors, a, b)
    has_ba = np.min(_places(points.keys, points.keys[b] - steps), axis=0) >= 0
    # Where only two factors differ between A and B, each BA_i is an AB_i, A or B too.
    is_telling = np.count_nonzero(steps, axis=0) > 2
    if is_telling.any():
        return bool(has_ba[is_telling].mean() > 0.5)
    copies = points.copies[_places(points.keys, points.keys[a] + steps)]
    return bool(len(factors) <= 2 and has_ba.mean() > 0.5 and copies.mean() >= 1.5)


def _complete(points: _Points, factors: Factors, a: Rows, b: Rows, has_ba: bool) -> Rows:
    """Return the points of the base samples that have them all, as (runs, samples)."""
    steps = _steps(points, factors, a, b)
    wanted = [points.keys[a] + steps, *([points.keys[b] - steps] if has_ba else [])]
    runs = np.vstack([a, b, _places(points.keys, np.vstack(wanted))])
    return np.asarray(runs[:, runs.min(axis=0) >= 0])


def _count_crowded(points: _Points, factors: Factors) -> int:
    """Count the points from which two or more others differ in the same one factor."""
    crowded = [_partners(points.keys - keys_of(points.x, columns))[1] for columns in factors]
    return int(np.any(crowded, axis=0).sum())


def in_any_order(x: Array, factors: Factors) -> BaseSamples | None:
    """Where several rows of a base sample could be its A, the first in the table is.

    Base samples of discrete inputs come close to each other by chance. Once the clear ones are set
    aside, more become clear.
    """
    columns = [j for own in factors for j in own]
    keys, firsts, copies = np.unique(keys_of(x, columns), return_index=True, return_counts=True)
    points = _Points(x[firsts], keys, firsts, copies)
    # If the inputs have very few values, rows fit together by chance.
    mixed = np.random.default_rng(0).permuted(some_rows(points.x), axis=0)
    chance = len(factors) * np.mean(_places(keys, keys_of(mixed, columns)) >= 0)
    if chance > _MOST_CHANCE:
        return None
    a, b = _corners(points, factors)
    if len(a) < 2:
        return None
    has_ba, found = _has_second_order(points, factors, a, b), []
    for _ in range(_MOST_ROUNDS):
        runs = _complete(points, factors, a, b, has_ba)
        found.append(points.firsts[runs])
        left = points.copies - np.bincount(runs.ravel(), minlength=len(points.keys))
        kept = left > 0
        points = _Points(points.x[kept], points.keys[kept], points.firsts[kept], left[kept])
        if not (runs.size and kept.any()):
            break
        a, b = _corners(points, factors)
    rows, d = np.hstack(found), len(factors)
    if chance > _LEAST_CHANCE and _count_crowded(points, factors) > _MOST_CROWDED * rows.size:
        return None
    # A campaign that was run twice is found twice.
    rows = rows[:, np.sort(np.unique(np.sort(rows[:2], axis=0), axis=1, return_index=True)[1])]
    ba = rows[d + 2 :] if has_ba else None
    return BaseSamples(rows[0], rows[1], rows[2 : d + 2], ba, ANY_ORDER)
