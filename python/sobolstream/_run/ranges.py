"""Which rows to give out next."""

import bisect
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

Range = tuple[int, int]  # base rows [start, stop)

_TARGET_SECONDS = 1.0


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


class Pacer:
    """Cuts rows into batches. Between its bounds, it sizes them to take about a second.

    A batch is what a crash can lose, so a slow model gets single rows and a fast one millions.
    """

    def __init__(self, least: int, most: int) -> None:
        self._least, self._most, self._size = least, most, least
        self._times: dict[int, float] = {}  # the latest for each size
        self.settled = False  # whether the latest batch of the full size left that as it was

    def batches(self, ranges: Iterable[Range]) -> Iterator[Range]:
        """Yield batches, each cut at a multiple of the size at that moment."""
        for start, stop in ranges:
            while start < stop:
                end = min(stop, (start // self._size + 1) * self._size)
                yield start, end
                start = end

    def record(self, rows: int, seconds: float) -> None:
        """Learn from how long a batch took."""
        if rows != self._size:
            return  # a piece at an edge, or one that was given out before the last change
        self._times[rows] = seconds
        # If twice the rows took hardly longer, the time is overhead that larger batches share.
        overhead = seconds < 1.3 * self._times.get(rows // 2, 0) or len(self._times) == 1
        if seconds < _TARGET_SECONDS / 2 or overhead:
            self._size = min(2 * rows, self._most)
        elif seconds > 2 * _TARGET_SECONDS and self._times.get(rows // 2, 0) < 0.6 * seconds:
            self._size = max(rows // 2, self._least)
        self.settled = self._size == rows
