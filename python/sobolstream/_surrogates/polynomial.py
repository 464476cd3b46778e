"""Sums of products of orthonormal polynomials: what chaos and RS-HDMR share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._storage.result_schema import stored_as
from .basis import Basis

Degrees = NDArray[np.int16]  # (terms, d): each term's degree in each input
Mask = NDArray[np.bool_]
_CHUNK = 2**21  # values of the terms that are held at once


def terms_up_to(tops: list[int], degree: int) -> Degrees:
    """Return the terms up to a total degree, lowest first. `tops` limits each input's degree."""
    degrees = np.zeros((1, len(tops)), np.int16)
    sums = np.zeros(1, int)
    for j, top in enumerate(tops):
        # Term i has a copy for each further degree that input j can add to it.
        source, added = np.nonzero(sums[:, None] + np.arange(1, top + 1) <= degree)
        new = degrees[source]
        new[:, j] = added + 1
        degrees, sums = np.vstack([degrees, new]), np.concatenate([sums, sums[source] + added + 1])
    return degrees[np.argsort(sums, kind="stable")]


def main_effects(tops: list[int]) -> Degrees:
    """Return the constant and the terms of one input each, up to these degrees."""
    degrees = np.zeros((1 + sum(tops), len(tops)), np.int16)
    owners = np.repeat(np.arange(len(tops)), tops)
    degrees[np.arange(1, len(degrees)), owners] = np.concatenate(
        [np.arange(top) + 1 for top in tops]
    )
    return degrees


def likeliest(weights: list[Array], count: int) -> tuple[Degrees, Array]:
    """Return the terms with the largest products of weights, and those. The constant comes first.

    Each input has a weight for each of its degrees from 1.
    """
    degrees, sizes = np.zeros((1, len(weights)), np.int16), np.ones(1)
    for j, own in enumerate(weights):
        grown = np.outer(sizes, np.append(1, own)).ravel()
        kept = np.flatnonzero(grown > (sizes.min() if len(sizes) == count else 0) * (1 - 1e-9))
        if len(kept) > count:
            rank = np.where(kept == 0, np.inf, grown[kept])
            kept = np.sort(kept[np.argpartition(-rank, count - 1)[:count]])
        degrees, sizes = degrees[kept // (len(own) + 1)], grown[kept]
        degrees[:, j] = kept % (len(own) + 1)
    return degrees, sizes


def term_matrix(bases: list[Basis], degrees: Degrees, x: Array, dtype: type = float) -> Array:
    """Return every term's value on x, as (terms, rows)."""
    highest = degrees.max(axis=0, initial=0).astype(np.int64)
    starts = np.cumsum(highest) - highest
    factors: Array = np.empty((highest.sum(), len(x)), dtype)
    for basis, column, start, degree in zip(bases, x.T, starts, highest, strict=True):
        if degree:
            factors[start : start + degree] = basis(column, degree)[1:]
    places = np.where(degrees > 0, starts + degrees - 1, -1)
    return _core.multiply_terms(factors, np.ascontiguousarray(places))


def term_values(bases: list[Basis], degrees: Degrees, x: Array) -> Iterator[tuple[slice, Array]]:
    """Yield some rows of x, and every term's value on them as (terms, rows)."""
    step = max(64, _CHUNK // len(degrees))
    for start in range(0, len(x), step):
        rows = slice(start, start + step)
        yield rows, term_matrix(bases, degrees, x[rows])


@stored_as("polynomial")
@dataclass(frozen=True, eq=False)
class Polynomial:
    """The sum of coefficients times terms. Term 0 is the constant."""

    bases: list[Basis]
    degrees: Degrees
    coefficients: Array  # (terms, outputs)

    def __call__(self, x: Array, terms: Mask | slice = slice(None)) -> Array:
        """Return the sum of those terms on x, as (rows, outputs)."""
        degrees, coefficients = self.degrees[terms], self.coefficients[terms]
        y = np.zeros((len(x), coefficients.shape[1]))
        if len(degrees):
            for rows, values in term_values(self.bases, degrees, x):
                y[rows] = values.T @ coefficients
        return y

    def scaled(self, factors: Array | float) -> "Polynomial":
        """Multiply each output by its factor."""
        return replace(self, coefficients=self.coefficients * factors)

    @staticmethod
    def sum_of(polynomials: Sequence["Polynomial"]) -> "Polynomial":
        """Add polynomials in the same bases, and leave out the terms that come to nothing."""
        degrees, sums = merged([(own.degrees, own.coefficients) for own in polynomials])
        used = np.union1d(0, np.flatnonzero(sums.any(axis=1)))
        return Polynomial(polynomials[0].bases, degrees[used], sums[used])

    def parts(self) -> Array:
        """Each term's variance, as (terms, outputs)."""
        return np.asarray(self.coefficients**2 * (self.degrees.sum(axis=1) > 0)[:, None])


def merged(parts: Sequence[tuple[Degrees, Array]]) -> tuple[Degrees, Array]:
    """Return the distinct terms of several lists, in order, and the sum of each one's values."""
    degrees = np.vstack([own for own, _ in parts])
    keys = np.ascontiguousarray(degrees).view(f"V{degrees.shape[1] * degrees.itemsize}").ravel()
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.zeros((len(first), parts[0][1].shape[1]))
    np.add.at(sums, places, np.vstack([values for _, values in parts]))
    return degrees[first], sums


class LeastSquares:
    """A regression on some terms, from the normal equations, so that memory ignores the rows.

    Orthonormal terms keep those equations well conditioned.
    """

    def __init__(self, bases: list[Basis], degrees: Degrees, x: Array, y: Array) -> None:
        gram, moments = np.zeros((len(degrees),) * 2), np.zeros((len(degrees), y.shape[1]))
        for rows, values in term_values(bases, degrees, x):
            gram += values @ values.T
            moments += values @ y[rows]
        size = np.sqrt(np.maximum(np.diag(gram), 1e-300))
        eigenvalues, vectors = scipy.linalg.eigh(gram / size / size[:, None])
        kept = eigenvalues > 1e-13 * eigenvalues[-1]
        self.determined = bool(kept.all())
        self.root = vectors[:, kept] / np.sqrt(eigenvalues[kept]) / size[:, None]  # of the inverse
        self.polynomial = Polynomial(bases, degrees, self.root @ (self.root.T @ moments))

    def left_out_error(self, x: Array, y: Array) -> Array:
        """Each output's mean squared error, judged by leaving out each row in turn.

        It is the larger of the error at those rows and the jackknife variance of the coefficients.
        The latter is the error over the whole distribution, with the tails that no row reached.
        """
        fit = self.polynomial
        at_rows, overall = np.zeros((2, y.shape[1]))
        for rows, values in term_values(fit.bases, fit.degrees, x):
            half = self.root.T @ values
            leverage = np.minimum(np.sum(half**2, axis=0), 1 - 1e-12)
            squares = ((y[rows] - values.T @ fit.coefficients) / (1 - leverage[:, None])) ** 2
            at_rows += squares.sum(axis=0) / len(x)
            overall += np.sum((self.root @ half) ** 2, axis=0) @ squares
        return np.asarray(np.maximum(at_rows, overall))
