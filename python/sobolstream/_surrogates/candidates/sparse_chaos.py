"""Sparse polynomial chaos (Blatman and Sudret 2011), for a model with few terms among many."""

import numpy as np
from numpy.typing import NDArray

from ..._base.aliases import Array
from ..polynomial import LeastSquares, likeliest, term_matrix
from .base import EXACT, Candidate, Fit, evidence_needed

_DICTIONARY = 4000  # terms to choose from
_MOST_TERMS = 200  # that are chosen. Kriging does better on a model that needs more.
_PATIENCE = 12  # steps that bring no better fit, before the search ends
_PER_INPUT, _PER_DEGREE = 0.2, 1.6  # a term's prior weight is the product of 0.2 / degree^1.6


class SparseChaos(Candidate):
    """Forward selection by orthogonal least squares (Chen, Billings and Luo 1989)."""

    name = "sparse polynomial chaos"
    needed_above = EXACT

    def fit(self, x: Array, y: Array) -> Fit:
        weights = [_PER_INPUT * (np.arange(b.degree) + 1.0) ** -_PER_DEGREE for b in self.bases]
        degrees, sizes = likeliest(weights, _DICTIONARY)
        ranks = np.searchsorted(np.sort(-sizes), -sizes * (1 - 1e-9), side="right")
        values, costs = term_matrix(self.bases, degrees, x), 2 * np.log(ranks + 1)
        # With a level that few runs have, an interaction can pose as another input's main effect.
        discrete = [basis.exhausted for basis in self.bases]
        doubtful = degrees[:, discrete].any(axis=1) & (np.count_nonzero(degrees, axis=1) > 1)
        costs[doubtful] *= evidence_needed(values[doubtful].T)
        chosen = _select(values, y[:, 0], costs)
        regression = LeastSquares(self.bases, degrees[chosen], x, y)
        return Fit(regression.polynomial, regression.left_out_error(x, y) < EXACT)


def _select(values: Array, y: Array, costs: Array) -> NDArray[np.intp]:
    """Return the terms that describe y most briefly, if naming each has that cost (Rissanen 1978).

    `values` is (terms, rows), with the constant first.
    """
    rows = len(y)
    most = min(rows // 2, _MOST_TERMS, len(values))
    directions, residual = np.zeros((most, rows)), y.copy()
    whole = np.einsum("tr,tr->t", values, values)
    norms = whole.copy()  # of the part of each term that the chosen ones do not span
    chosen, lengths = [0], []
    for step in range(most):
        direction = values[chosen[step]].copy()
        for _ in range(2):  # twice is enough to keep them orthogonal
            direction -= directions[:step].T @ (directions[:step] @ direction)
        direction /= np.linalg.norm(direction)
        directions[step] = direction
        residual -= direction * (direction @ residual)
        left = max(float(residual @ residual), rows * EXACT / 100)
        lengths.append(rows * np.log(left / (rows - step)) + costs[chosen].sum())
        if left <= rows * EXACT / 100 or step - np.argmin(lengths) >= _PATIENCE:
            break
        along, products = np.array([direction, residual]) @ values.T
        norms -= along**2
        usable = norms > 1e-8 * whole
        if not usable.any():
            break
        explained = np.minimum(products**2 / np.where(usable, norms, np.inf) / left, 1 - 1e-15)
        gains = -rows * np.log1p(-explained) - costs
        chosen.append(int(np.argmax(np.where(usable, gains, -np.inf))))
    return np.array(chosen[: np.argmin(lengths) + 1])
