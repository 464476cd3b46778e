"""Whether failed runs lie together, so that a fit can only guess there."""

import itertools
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._base.ranks import column_ranks

SIDES = ("low", "high", "central", "extreme")
# A bound for each of the three kinds of region. It is loose: of scattered failures, about 2% in all
# raise an alarm.
_FALSE_ALARMS = 0.02
_PAIRED = 6  # the most suspect ends of inputs, whose corners are tried
_MOST_ROWS = 4096
_TILTS = np.geomspace(0.02, 50, 48)


class Region(NamedTuple):
    """Where failed runs gather: each column, and one of `SIDES`."""

    inputs: list[tuple[int, str]]
    outputs: list[tuple[int, str]]


def _log_chance(closeness: Array, failed: int) -> Array:
    """Bound the chance that random rows lie as far along each column as the first `failed` do.

    A row scores -log of the share of rows beyond it, so that two or three failures at the very end
    count. The bound on their sum is Chernoff's, which also holds without replacement and with
    ties (Hoeffding 1963).
    """
    scores = -np.log((column_ranks(-closeness) - 0.5) / len(closeness))
    scores -= scores[:failed].mean(axis=0)
    largest = scores.max(axis=0)
    below = scores - largest  # so that no exponential overflows
    moments = [tilt * largest + np.log(np.exp(tilt * below).sum(axis=0)) for tilt in _TILTS]
    return np.asarray(failed * (np.min(moments, axis=0) - np.log(len(scores))))


def _sides(values: Array, count: int) -> Array:
    """Return how near each row is to the first `count` sides of each column."""
    ranks = column_ranks(values) - (len(values) + 1) / 2
    sides = np.stack([-ranks, ranks, -np.abs(ranks), np.abs(ranks)][:count], axis=2)
    return sides.reshape(len(values), -1)


def _beyond_chance(log_chances: Array, tried: int) -> list[int]:
    """Return the places that pass Bonferroni's bound, the surest first."""
    order = np.argsort(log_chances, kind="stable")
    return [int(i) for i in order if log_chances[i] < np.log(_FALSE_ALARMS / max(tried, 1))]


def thinned(rows: Array) -> Array:
    """Return enough rows, evenly spaced, for `failing_region`."""
    return rows[:: -(-len(rows) // _MOST_ROWS)]


def failing_region(x: Array, predicted: Array, failed: int) -> Region:
    """Look at each input, at corners of two, and at a fit's outputs. The failed rows come first."""
    d, sides = x.shape[1], _sides(x, len(SIDES))
    chances = _log_chance(sides, failed)
    found = _beyond_chance(chances, len(chances))
    if not found:
        ends = [int(i) for i in np.argsort(chances) if i % len(SIDES) < 2][:_PAIRED]
        pairs = [
            (a, b) for a, b in itertools.combinations(ends, 2) if a // len(SIDES) != b // len(SIDES)
        ]
        if pairs:
            corners = _log_chance(sides[:, pairs].sum(axis=2), failed)
            best = _beyond_chance(corners, 2 * d * (d - 1))
            found = list(pairs[best[0]]) if best else []
    surest_side: dict[int, str] = {}
    for place in found:
        surest_side.setdefault(place // len(SIDES), SIDES[place % len(SIDES)])

    chances = _log_chance(_sides(predicted, 2), failed)
    outputs = [(i // 2, SIDES[i % 2]) for i in _beyond_chance(chances, len(chances))]
    return Region(sorted(surest_side.items()), outputs)
