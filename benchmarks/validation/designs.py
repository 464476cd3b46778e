"""Tables of about so many rows in the unit cube, as other tools lay them out."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import stats


def base_samples(rows: int, d: int) -> int:
    """Return the power of two for a pick-freeze design of at most so many rows, and at least 4."""
    return 1 << max(rows // (d + 2), 4).bit_length() - 1


def pick_freeze(rows: int, d: int, rng: np.random.Generator) -> np.ndarray:
    """On Sobol' points, in the order of SALib or in that of OpenTURNS."""
    a, b = np.hsplit(stats.qmc.Sobol(2 * d, seed=rng).random(base_samples(rows, d)), 2)
    hybrids = np.where(np.eye(d, dtype=bool)[:, None], b, a)
    if rng.random() < 0.5:
        return np.vstack([a, b, *hybrids])
    return np.array([a, *hybrids, b]).swapaxes(0, 1).reshape(-1, d)


def one_at_a_time(rows: int, d: int, rng: np.random.Generator) -> np.ndarray:
    """Each base point is followed by one to three copies for each input, with that drawn again."""
    moved = np.tile(np.eye(d, dtype=bool), (rng.integers(1, 4), 1))
    moved = np.vstack([np.zeros(d, bool), moved])
    count = max(rows // len(moved), 2)
    points = np.where(moved, rng.random((count, *moved.shape)), rng.random((count, 1, d)))
    return points.reshape(-1, d)


def morris(rows: int, d: int, rng: np.random.Generator) -> np.ndarray:
    """Trajectories on four levels, with steps of two."""
    paths = []
    for _ in range(max(rows // (d + 1), 2)):
        has_moved = np.arange(d + 1)[:, None] > rng.permutation(d)
        paths.append((rng.integers(4, size=d) + 2 * has_moved) % 4)
    return (np.vstack(paths) + 0.5) / 4


def grid(levels: int, d: int) -> np.ndarray:
    """Every combination of the middles of so many equal parts."""
    return (np.array(list(itertools.product(range(levels), repeat=d))) + 0.5) / levels


CLUSTERED: dict[str, Callable[[int, int, np.random.Generator], np.ndarray]] = {
    "pick-freeze": pick_freeze,
    "one at a time": one_at_a_time,
    "Morris": morris,
}
