"""Finding the rows of sums, means and the like at the end of a table."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._base.aliases import Array
from .kinds import Column, is_total

MOST_SUMMARY_ROWS = 8  # as many as pandas describes a column with
_FEWEST_RUNS = 7  # among fewer, a run may well equal the sum of the others
_TOLERANCE = 0.005  # of a column's largest value: a summary may be rounded to three digits


class _Statistics:
    """Of a column without its last rows. The long part is passed over once, and only if needed."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._above: dict[int, tuple[int, float, float]] = {}

    @cached_property
    def _head(self) -> tuple[int, float, float]:
        return _count_sum_reach(self.values[:-MOST_SUMMARY_ROWS])

    def matches(self, row: int, cut: int, marked: bool) -> set[str]:
        """Return whether a row is the "sum" or the "mean" of all but the last `cut` rows."""
        if cut not in self._above:
            head, rest = self._head, _count_sum_reach(self.values[-MOST_SUMMARY_ROWS:-cut])
            self._above[cut] = head[0] + rest[0], head[1] + rest[1], max(head[2], rest[2])
        count, total, reach = self._above[cut]
        value = float(self.values[row])
        found = set()
        if abs(value - total) <= _TOLERANCE * max(abs(total), reach):
            found |= {"sum", "large"} if abs(total) > 3 * reach else {"sum"}
        tolerance = _TOLERANCE * reach if marked else _rounding(value, reach)
        if count and abs(value - total / count) <= tolerance:
            found.add("mean")
        return found

    def others(self, row: int, cut: int) -> set[str]:
        """The same for statistics that cost more."""
        above = self.values[:-cut][np.isfinite(self.values[:-cut])]
        if len(above) < 2:
            return set()
        with np.errstate(all="ignore"):
            known = [
                *(("sd", above.std(ddof=ddof)) for ddof in (0, 1)),
                ("variance", above.var(ddof=1)),
                *zip(("25%", "median", "75%"), np.quantile(above, [0.25, 0.5, 0.75]), strict=True),
                ("min", above.min()),
                ("max", above.max()),
                ("count", len(above)),
            ]
        value = float(self.values[row])
        tolerance = _rounding(value, float(np.abs(above).max()))
        return {name for name, statistic in known if abs(value - float(statistic)) <= tolerance}


def _count_sum_reach(values: Array) -> tuple[int, float, float]:
    values = np.ascontiguousarray(values)  # a table's column is slow to pass over
    finite = values[np.isfinite(values)]
    with np.errstate(all="ignore"):
        return len(finite), float(finite.sum()), float(np.abs(finite).max(initial=0))


def _rounding(value: float, reach: float) -> float:
    """Return how far a number may be from the one that it was rounded from."""
    decimals = next((k for k in range(13) if round(value, k) == value), 13)
    return min(max(0.51 * 10.0**-decimals, 1e-6 * abs(value)), _TOLERANCE * reach)


def summary_rows(columns: list[Column], index: Sequence[str] = ()) -> int:
    """Return how many of the last rows sum up the others. `index` has the last rows' labels."""
    numbers = [_Statistics(column.values) for column in columns if column.kind == "number"]
    labels = [column for column in columns if column.kind == "label"]
    most = min(MOST_SUMMARY_ROWS, len(numbers[0].values) - _FEWEST_RUNS) if numbers else 0
    return next((cut for cut in range(most, 0, -1) if _sums_up(numbers, labels, index, cut)), 0)


def _sums_up(
    numbers: list[_Statistics], labels: list[Column], index: Sequence[str], cut: int
) -> bool:
    """Whether each of the last `cut` rows is a statistic, and they cannot all be runs."""
    has_mean = is_certain = follows_sum = False
    unexplained = []
    for row in range(-cut, 0):
        filled = [column for column in numbers if np.isfinite(column.values[row])]
        if not filled:
            return False
        words = [c.words[c.codes[row]] for c in labels if c.words and c.codes[row] >= 0]
        marked = any(map(is_total, [*index[row:][:1], *words]))
        unnumbered = any(np.isnan(c.values[row]) and not c.words for c in labels)
        shared, is_large = {"sum", "mean"}, False
        for column in filled:
            found = column.matches(row, cut, marked or unnumbered)
            shared, is_large = shared & found, is_large or "large" in found
            if not shared:
                break
        if not (shared or follows_sum):  # after the totals, any statistic may come
            unexplained.append((row, filled))
        follows_sum |= "sum" in shared and is_large and len(filled) > 1
        # A design's centre is the mean of its rows too, so a mean alone is not enough.
        has_mean |= "mean" in shared
        is_certain |= "sum" in shared and (is_large or marked)
        is_certain |= "mean" in shared and (marked or unnumbered)
    if not (is_certain or has_mean):
        return False
    for row, filled in unexplained:
        shared = filled[0].others(row, cut)
        for column in filled[1:]:
            shared = shared and shared & column.others(row, cut)
        if not shared:
            return False
        is_certain |= "sd" in shared and "max" not in shared
    return is_certain
