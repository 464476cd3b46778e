"""Least squares on all terms of a low degree, which the emulator must never do worse than."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .basis import Basis
from .polynomial import Degrees, LeastSquares, Polynomial, terms_up_to

HIGHEST_DEGREE = 3
_MOST_TERMS = 600  # the time grows with their square
_TERMS_PER_ROW = 0.9  # past this, too few rows are left to judge the fit by


class Regression(NamedTuple):
    """Each output's best polynomial, and its leave-one-out mean squared error."""

    polynomial: Polynomial
    error: Array


def _term_lists(bases: list[Basis], most: int) -> Iterator[Degrees]:
    """Yield the terms up to degree 0, 1, 2, ..., each list continuing the one before."""
    tops = [basis.degree for basis in bases]
    for degree in range(HIGHEST_DEGREE + 1):
        if math.comb(np.count_nonzero(tops), degree) > most:  # too many even to list
            return
        terms = terms_up_to(tops, degree)
        if len(terms) > most:
            return
        yield terms


def best_polynomial(bases: list[Basis], x: Array, y: Array) -> Regression:
    """Fit each degree that the rows determine, and keep the best for each output."""
    term_lists = list(_term_lists(bases, min(int(_TERMS_PER_ROW * len(x)), _MOST_TERMS)))
    coefficients = np.zeros((len(term_lists[-1]), y.shape[1]))
    best = np.full(y.shape[1], np.inf)
    for degrees in term_lists:
        regression = LeastSquares(bases, degrees, x, y)
        if not regression.determined:
            break
        error = regression.left_out_error(x, y)
        better = error < best
        best[better] = error[better]
        coefficients[: len(degrees), better] = regression.polynomial.coefficients[:, better]
    used = np.union1d(0, np.flatnonzero(coefficients.any(axis=1)))
    return Regression(Polynomial(bases, term_lists[-1][used], coefficients[used]), best)
