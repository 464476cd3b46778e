"""Least squares on all terms of a low degree, which the emulator must never do worse than."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.aliases import Array
from ..basis import Basis
from ..polynomial import Degrees, LeastSquares, Polynomial, main_effects, terms_up_to
from .base import EXACT, Candidate, Fit

HIGHEST_DEGREE = 3
_MOST_TERMS = 600  # the time grows with their square
_TERMS_PER_ROW = 0.9  # past this, too few rows are left to judge the fit by


class LowDegree(Candidate):
    """For each output, the list of terms with the least leave-one-out error."""

    name = "least squares"
    needed_above = -np.inf

    def applies(self, x: Array, y: Array) -> bool:
        return True

    def fit(self, x: Array, y: Array) -> Fit:
        most = min(int(_TERMS_PER_ROW * len(x)), _MOST_TERMS)
        fits, errors = [], []
        for degrees in _term_lists(self.bases, most):
            regression = LeastSquares(self.bases, degrees, x, y)
            if regression.determined:
                fits.append(regression.polynomial)
                errors.append(regression.left_out_error(x, y))
        best = np.argmin(errors, axis=0)
        polynomial = Polynomial.sum_of(
            [fit.scaled(1.0 * (best == i)) for i, fit in enumerate(fits)]
        )
        return Fit(polynomial, np.min(errors, axis=0) < EXACT)


def _term_lists(bases: list[Basis], most: int) -> Iterator[Degrees]:
    """Yield the terms up to degree 0, 1, 2, ..., and then an effect for each level of an input."""
    tops = [basis.degree for basis in bases]
    for degree in range(HIGHEST_DEGREE + 1):
        if math.comb(np.count_nonzero(tops), degree) > most:  # too many even to list
            break
        if len(terms := terms_up_to(tops, degree)) <= most:
            yield terms
    levels = [basis.degree if basis.exhausted else min(basis.degree, 1) for basis in bases]
    if max(levels) > 1 and sum(levels) < most:
        yield main_effects(levels)
