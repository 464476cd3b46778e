"""What a candidate is: something that fits standardized outputs, and predicts them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base.aliases import Array
from ..basis import Basis
from ..polynomial import Mask

Predictor = Callable[[Array], Array]  # from (rows, inputs) to (rows, outputs)
EXACT = 1e-22  # a squared error that is only rounding
_ACCURATE = 1e-7  # a squared error that leaves the indices right to about 1e-4
_LEAST_ROWS = 32  # with fewer, cross-validation cannot tell candidates apart


@dataclass(frozen=True)
class Fit:
    """A candidate's fit. A predictor that is a `Polynomial` needs no projection."""

    predict: Predictor
    exact: Mask | bool = False  # whether the runs prove that, for each output


class Candidate(ABC):
    """A kind of surrogate model, for inputs with these bases."""

    name: str
    needed_above = _ACCURATE  # it is not tried if a cheaper one has a smaller squared error
    # A fit that is not in the orthonormal basis shrinks main effects too, and so gives worse
    # indices for the same squared error. It must lead the others clearly.
    shrinks = False

    def __init__(self, bases: list[Basis]) -> None:
        self.bases = bases

    def applies(self, x: Array, y: Array) -> bool:
        """Whether it is worth trying on these runs."""
        return y.shape[1] == 1 and len(y) >= _LEAST_ROWS

    @abstractmethod
    def fit(self, x: Array, y: Array) -> Fit:
        """Fit the runs, with no other source of information."""

    def scores(self, x: Array) -> Array:
        """Return the inputs that vary, with a mean of 0, a variance of 1 and no long tails."""
        pairs = zip(self.bases, x.T, strict=True)
        return np.array([basis(column, 1)[1] for basis, column in pairs if basis.degree]).T


def evidence_needed(columns: Array) -> Array:
    """Return how many times the usual evidence each term needs, from its values as (rows, terms).

    It is more for one that lives in tails or rare levels, where it could run wild unseen.
    """
    squares = columns**2
    seen = np.maximum(squares.mean(axis=0), 1e-300)
    carriers = len(columns) * seen**2 / np.maximum(np.mean(squares**2, axis=0), 1e-300)
    return np.asarray(
        1 + 10 * np.maximum(np.abs(np.log(seen)) - 0.2, 0) + (10 / carriers.clip(1)) ** 2
    )
