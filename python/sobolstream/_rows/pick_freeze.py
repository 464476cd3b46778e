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


def in_any_order(x: Array, factors: Factors) -> BaseSamples | None:
    """A row is an A if the rows that differ from it in one factor each spell out a further row, B.

    Where several rows of a base sample could be its A, the first in the table is.
    """
    columns_used = [j for columns in factors for j in columns]
    every = keys_of(x, columns_used)
    whole, firsts, copies = np.unique(every, return_index=True, return_counts=True)
    points, own = x[firsts], np.arange(len(whole))
    # If the inputs have few values, rows fit together by chance.
    mixed = np.random.default_rng(0).permuted(some_rows(points), axis=0)
    if len(factors) * np.mean(_places(whole, keys_of(mixed, columns_used)) >= 0) > _MOST_CHANCE:
        return None
    key_of_b, unmoved = np.zeros_like(whole), np.zeros(len(whole), int)
    is_clear = np.ones(len(whole), bool)
    for columns in factors:
        part = keys_of(points, columns)
        partners, is_crowded = _partners(whole - part)
        is_clear &= ~is_crowded
        key_of_b += part[partners]
        unmoved += partners == own
    b = _places(whole, key_of_b)
    # If a factor has one value in A and B, its AB_i is a copy of A.
    a = np.flatnonzero((b >= 0) & (b != own) & is_clear & (copies > unmoved))
    a = a[np.argsort(firsts[a])]
    a = a[np.unique(whole[a] + whole[b[a]], return_index=True)[1]]
    if len(a) < 2:
        return None
    b, at_a, at_b = b[a], points[a], points[b[a]]
    steps = np.array([keys_of(at_b, columns) - keys_of(at_a, columns) for columns in factors])
    ab, ba = _places(whole, whole[a] + steps), _places(whole, whole[b] - steps)
    has_ba = np.min(ba, axis=0) >= 0
    # Where only two factors differ between A and B, each BA_i is an AB_i, A or B too.
    is_telling = np.count_nonzero(steps, axis=0) > 2
    shows_ba = len(factors) <= 2 and has_ba.mean() > 0.5 and copies[ab].mean() >= 1.5
    if not (has_ba[is_telling].mean() > 0.5 if is_telling.any() else shows_ba):
        return BaseSamples(firsts[a], firsts[b], firsts[ab], None, ANY_ORDER)
    a, b, ab, ba = (firsts[rows[..., has_ba]] for rows in (a, b, ab, ba))
    return BaseSamples(a, b, ab, ba, ANY_ORDER)
