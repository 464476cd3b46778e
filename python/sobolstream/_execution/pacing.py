"""Sizing batches of work by how long they take."""

from collections.abc import Iterable, Iterator

from .._state.ranges import Range

_TARGET_SECONDS = 1.0
_OVERHEAD_GROWTH = 1.3  # if twice the work takes less than this times as long, it is overhead


class Pacer:
    """Between its bounds, it sizes batches to take about a second, or a `share` of that.

    A batch is what a crash can lose, so a slow model gets single runs and a fast one millions. If
    it `probes`, it tries a larger batch even after a slow one, in case that costs no more.
    """

    def __init__(self, least: int, most: int, share: float = 1, probes: bool = True) -> None:
        self._least, self._most, self.size = least, max(least, most), least
        self._target, self._probes = share * _TARGET_SECONDS, probes
        self._times: dict[int, float] = {}  # the latest for each size
        self.settled = False  # whether the latest batch of the full size left that as it was

    def batches(self, ranges: Iterable[Range]) -> Iterator[Range]:
        """Yield ranges, each cut at a multiple of the size at that moment."""
        for start, stop in ranges:
            while start < stop:
                end = min(stop, (start // self.size + 1) * self.size)
                yield start, end
                start = end

    def record(self, size: int, seconds: float) -> None:
        """Learn from how long a batch took."""
        if size != self.size:
            return  # a piece at an edge, or one that was given out before the last change
        self._times[size] = seconds
        for_half = self._times.get(size // 2, 0)
        overhead = self._probes and (seconds < _OVERHEAD_GROWTH * for_half or len(self._times) == 1)
        if seconds < self._target / 2 or overhead:
            self.size = min(2 * size, self._most)
        elif seconds > 2 * self._target and for_half < 0.6 * seconds:
            self.size = max(size // 2, self._least)
        self.settled = self.size == size
