"""Whether two copies of a model compute the same, judged by making a known run again."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._state.history import some_outputs

_TOLERANCE = 1e-6  # of an output's size, which leaves room for an iterative solver
_ROUNDINGS, _FEWEST_ROUNDINGS = 1e3, 16
_SHARE_OF_SPREAD = 1e-3  # a change that moves the indices, however large the output's offset
_CLEARLY_ABOVE_NOISE = 1e3
_FEWEST_REPEATS, _MOST_REPEATS = 3, 256
_REPEATS_FOR_RARE_NOISE = 32
_REPEATING_SECONDS = 1.0


class Difference(NamedTuple):
    """An output that is not what it was."""

    then: float
    now: float
    is_beyond_rare_noise: bool = True  # whether enough repeats could be afforded to say so


def allowed_gaps(known: Array, rounding: float, spread: Array | float = 0.0) -> Array:
    """Return how far the same model may be from these outputs. A `spread` of 0 is unknown."""
    size = np.abs(known)
    loose = max(_TOLERANCE, _ROUNDINGS * rounding) * size + 1e-12 * size.max()
    tight = np.maximum(_SHARE_OF_SPREAD * spread, _FEWEST_ROUNDINGS * rounding * size)
    return np.asarray(np.where(np.greater(spread, 0), np.minimum(loose, tight), loose))


def find_difference(
    x: Array, known: Array, allowed: Array, run: Callable[[Array], Array | None]
) -> Difference | None:
    """Return how the model's outputs at x differ from some `known` ones, if they surely do.

    It takes one run if they agree. Otherwise that is repeated, with the last bits of x varied, so
    that a stochastic or chaotic model shows itself. `run` gives None if it fails.
    """
    began = time.monotonic()
    if (first := run(x)) is None:
        return None
    seconds, now = time.monotonic() - began, some_outputs(first)
    if now.shape != known.shape:
        return Difference(known[0], now[0])
    gaps = np.abs(now - known)
    differs = gaps > allowed
    affordable = int(min(_REPEATING_SECONDS / max(seconds, 1e-9), _MOST_REPEATS))
    for repeat in range(max(affordable, _FEWEST_REPEATS)):
        if not differs.any():
            return None
        nudged = np.where(x == np.round(x), x, x * (1 - repeat % 4 * 2.0**-50))
        if (again := run(nudged)) is not None and again.shape == first.shape:
            differs &= gaps > _CLEARLY_ABOVE_NOISE * np.abs(some_outputs(again) - now)
    if not differs.any():
        return None
    worst = int(np.argmax(gaps * differs))
    return Difference(known[worst], now[worst], affordable >= _REPEATS_FOR_RARE_NOISE)
