"""Morris trajectories among the rows of a table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .pick_freeze import Factors


class Trajectories(NamedTuple):
    """Stretches of rows, in each of which every factor moves at most once, and alone."""

    length: int  # in rows
    moves: NDArray[np.bool_]  # (trajectories, steps, factors)


def in_order(x: Array, factors: Factors) -> Trajectories | None:
    """Return them, if the rows are nothing else. Constant columns may have a step or none."""
    varying = sum(bool(np.ptp(x[:, columns], axis=0).any()) for columns in factors)
    for length in dict.fromkeys([len(factors) + 1, varying + 1]):
        if length < 2 or len(x) % length:
            continue
        points = x.reshape(-1, length, x.shape[1])
        changes = points[:, 1:] != points[:, :-1]
        moves = np.stack([changes[..., columns].any(axis=2) for columns in factors], axis=2)
        if moves.sum(axis=1).max() == moves.sum(axis=2).max() == 1:
            return Trajectories(length, moves)
    return None


def count_in(x: Array) -> int:
    """Return how many the rows are, if each of several columns moves alone, or else 0."""
    singles = [[j] for j in range(x.shape[1])]
    may_be = len(singles) > 1 and np.sum(x[0] != x[1]) == 1
    return len(x) // found.length if may_be and (found := in_order(x, singles)) else 0
