"""Sets of base samples, as lists of ranges."""

import bisect
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

Range = tuple[int, int]  # base samples [start, stop)


def gaps(taken: Iterable[Range], stop: int) -> list[Range]:
    """Return the rows below `stop` that none of the ranges holds."""
    found, at = [], 0
    for low, high in [*sorted(taken), (stop, stop)]:
        if at < min(low, stop):
            found.append((at, min(low, stop)))
        at = max(at, high)
    return found


def joined(ranges: Iterable[Range]) -> list[Range]:
    """Return the same rows as the fewest ranges, in order."""
    found: list[Range] = []
    for start, stop in sorted(ranges):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], stop)
        else:
            found.append((start, stop))
    return found


def ranges_of(numbers: ArrayLike) -> list[Range]:
    """Return the fewest ranges that hold just these numbers."""
    rising = np.unique(np.asarray(numbers, np.int64))
    starts, stops = np.setdiff1d(rising, rising + 1), np.setdiff1d(rising + 1, rising)
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def without(ranges: Iterable[Range], taken: Iterable[Range]) -> list[Range]:
    """Return the parts of some ranges, which must rise, that are not taken."""
    holes, rest = joined(taken), []
    for start, stop in ranges:
        first = bisect.bisect(holes, start, key=lambda hole: hole[1])
        last = bisect.bisect_left(holes, stop, key=lambda hole: hole[0])
        rest += gaps([(0, start), *holes[first:last]], stop)
    return rest


def count(ranges: Iterable[Range]) -> int:
    """Return the number of rows."""
    return sum(stop - start for start, stop in ranges)


def power_of_two_below(n: int) -> int:
    """Return the largest power of two that is not above n, or 1."""
    return 1 << max(n.bit_length() - 1, 0)
