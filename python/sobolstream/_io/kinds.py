"""What a column of runs holds, for data frames and files alike."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.findings import Finding
from .._base.warnings import finding
from .numbers import BOOLEANS, is_missing, point_number

ColumnKind = Literal["number", "boolean", "category", "label", "empty", "mixed", "text"]

TOTAL = (
    r"(?:grand |sub-?)?totals?|sum|summe|gesamt|somme|suma|totale"
    r"|mean|average|avg|mittelwert|moyenne"
)
STATISTIC = r"median|min(?:imum)?|max(?:imum)?|count|sd|std|st(?:d|andard)?\.? ?dev(?:iation)?\.?"
_IS_TOTAL = re.compile(rf"(?:{TOTAL}) ?:?", re.IGNORECASE)
_ID = re.compile(r"id|unnamed: \d+|", re.IGNORECASE)
_COUNTER = re.compile(
    r"(run|row|case|sample|sim(ulation)?|trial)?[ _]?(id|index|no\.?|nr\.?|number|#)?",
    re.IGNORECASE,
)
_VERDICTS = (
    ("pass", "fail"),
    ("passed", "failed"),
    ("yes", "no"),
    ("ok", "fail"),
    ("ok", "failed"),
    ("success", "failure"),
)
_LEAST_COUNTED = 20  # rows. Among fewer, an input may well take the values 1, 2, 3, ...
_LEAST_PRESENT = 0.9  # of the numbers that a counter passes, since failed runs may be left out


def few(levels: int, rows: int) -> bool:
    """Whether so many different values can be categories."""
    return levels**2 <= max(rows, 100)


def folded(label: str) -> str:
    """Return a label without what may be a slip: letter case, Unicode form and a full stop."""
    return unicodedata.normalize("NFKC", label).casefold().strip(". ")


def is_total(cell: str) -> bool:
    """Whether a cell is the label of a sum or a mean."""
    return bool(_IS_TOTAL.fullmatch(cell))


class Verdicts(NamedTuple):
    """An output of two words as numbers, and a sentence that says so."""

    values: Array
    note: str


@dataclass(eq=False)
class Column:
    """Numbers and text. Where `codes` is not negative, the cell is that one of `words`."""

    name: str
    values: Array  # NaN where a cell is missing or text
    words: list[str] = field(default_factory=list)
    codes: NDArray[np.integer[Any]] = field(default_factory=lambda: np.empty(0, np.int64))

    @cached_property
    def kind(self) -> ColumnKind:
        """A "mixed" column has numbers with some text, and "text" is neither category nor label."""
        words = {word.lower() for word in self.words if not is_missing(word)}
        if not words and not (self.words and np.isnan(self.values).all()):
            if np.isnan(self.values[:1]).all() and np.isnan(self.values).all():  # spares a pass
                return "empty"
            return "label" if self._numbers_rows() else "number"
        if words and words <= BOOLEANS.keys():
            return "boolean"
        worded, numbers = np.sum(self.codes >= 0), np.sum(~np.isnan(self.values))
        named = _ID.fullmatch(self.name) or _COUNTER.fullmatch(self.name)
        distinct = self.levels == worded + numbers
        if named and (distinct or (self.name.lower() == "id" and worded > numbers)):
            fractions = (self.values > np.floor(self.values)).any()
            return "mixed" if fractions else "label"
        if few(self.levels, len(self.values)):
            return "category"
        if numbers > worded:
            return "mixed"
        # Text such as 12% or 3.5 kg is a quantity, which must not be left out as a label.
        quantity = any(re.match(r"\W{0,2}\d", word) for word in self.words[:20])
        return "label" if distinct and not quantity else "text"

    def _numbers_rows(self) -> bool:
        is_id = _ID.fullmatch(self.name)
        if not (is_id or _COUNTER.fullmatch(self.name)):
            return False
        values = self.values[np.isfinite(self.values)]
        if (values != np.floor(values)).any():
            return False
        counts_up = 10 * np.sum(np.diff(values) == 1) >= 9 * (len(values) - 1)
        if counts_up or not is_id:
            return bool(counts_up)
        # Ids may be shuffled, and repeat for reruns or in files that were joined.
        ids = np.unique(values)
        from_one = ids[0] in (0, 1) and ids[-1] - ids[0] == len(ids) - 1
        return 10 * len(ids) >= 9 * len(values) or bool(from_one)

    @cached_property
    def levels(self) -> int:
        """The number of different values."""
        return len(self.words) + len(np.unique(self.values[~np.isnan(self.values)]))

    @property
    def first_word(self) -> int:
        """The first row with text that is not the mark of a missing value."""
        real = [k for k, word in enumerate(self.words) if not is_missing(word)]
        return int(np.argmax(np.isin(self.codes, real)))

    @property
    def description(self) -> str:
        """What a column with text holds, as part of a sentence."""
        example = repr(self.words[self.codes[self.first_word]][:40])
        if self.kind == "mixed":
            return f"holds numbers, but also {example}"
        return f"holds text such as {example}, with {self.levels:,} different values"

    def findings(self) -> list[Finding]:
        """What to say about categories that may be slips."""
        if self.kind != "category":
            return []
        if not np.isnan(self.values).all():
            return [finding("numbers_and_text", [self.name])]
        first: dict[str, str] = {}
        for word in self.words:
            other = first.setdefault(folded(word), word)
            if other != word:
                return [finding("similar_labels", [self.name], one=other, other=word)]
        return []

    def parsed(self) -> "Column":
        """Return the column with those words that spell numbers as numbers."""
        spelled = np.array([*map(_number, self.words), math.nan])
        kept = np.isnan(spelled[:-1])
        codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[self.codes]
        words = [word for word, keep in zip(self.words, kept, strict=True) if keep]
        return Column(self.name, spelled[self.codes], words, codes)

    def of_rows(self, rows: NDArray[np.intp]) -> "Column":
        """Return it with these rows. One of -1 is empty."""
        values = np.append(self.values, math.nan)[rows]
        if not self.words:
            return Column(self.name, values)
        used, codes = np.unique(np.append(np.append(self.codes, -1)[rows], -1), return_inverse=True)
        return Column(self.name, values, [self.words[k] for k in used[1:]], codes[:-1] - 1)

    def texts(self) -> list[str]:
        """Return each cell as text, with "" for an empty one."""
        texts = ["" if math.isnan(value) else f"{value:.17g}" for value in self.values.tolist()]
        for row in np.flatnonzero(self.codes >= 0).tolist():
            texts[row] = self.words[self.codes[row]]
        return texts

    def verdicts(self) -> Verdicts | None:
        """Return 1 and 0 for an output that has only words such as pass and fail."""
        words = [word.casefold() for word in self.words]
        used = {word for word in words if not is_missing(word)}
        for good, bad in _VERDICTS if np.isnan(self.values).all() else ():
            if used == {good, bad}:
                meanings = [{good: 1.0, bad: 0.0}.get(word, math.nan) for word in words]
                note = f"In the output {self.name!r}, {good} counts as 1 and {bad} as 0."
                return Verdicts(np.array([*meanings, math.nan])[self.codes], note)
        return None

    def coded(self) -> Array:
        """Return 0, 1, 2, ... for the different values, and NaN for a missing one."""
        present = ~np.isnan(self.values)
        numbers, codes = np.unique(self.values[present], return_inverse=True)
        result = np.where(self.codes < 0, np.nan, self.codes + len(numbers))
        result[present] = codes
        return result

    def categories(self) -> list[str | float]:
        """Return what 0, 1, 2, ... stand for in `numeric`, or nothing if it gives quantities."""
        if self.kind == "category":
            return [*np.unique(self.values[~np.isnan(self.values)]).tolist(), *self.words]
        spellings = {BOOLEANS.get(word.lower()): word for word in self.words}
        is_yes_or_no = self.kind == "boolean" and {0, 1} <= spellings.keys()
        return [spellings[0], spellings[1]] if is_yes_or_no else []

    def numeric(self) -> Array:
        """Return the values to analyze. Text that is no category counts as missing."""
        if self.kind == "category":
            return self.coded()
        if self.kind != "boolean":
            return self.values
        truth = np.array([*(BOOLEANS.get(word.lower(), math.nan) for word in self.words), math.nan])
        return np.where(self.codes < 0, self.values, truth[self.codes])


def row_counter(columns: list[Column]) -> Column | None:
    """Return a column that only counts the rows from 0 or 1, in any order and under any heading.

    If it has no other input beside it, or most are like it, it is a sweep or a Latin hypercube.
    """
    others = [column for column in columns if column.kind not in ("label", "empty")]
    counters = [column for column in others if _counts_rows(column)]
    return counters[0] if counters and 2 * len(counters) < len(others) + 1 and others[1:] else None


def _counts_rows(column: Column) -> bool:
    values, head = column.values, column.values[:_LEAST_COUNTED]
    if column.words or len(values) < _LEAST_COUNTED or (head != np.floor(head)).any():
        return False
    is_dense = values.min() >= 0 and _LEAST_PRESENT * values.max() <= len(values)
    is_whole = is_dense and values.min() <= 2 and (values == np.floor(values)).all()
    return bool(is_whole) and column.levels == len(values)


def _number(word: str) -> float:
    value = point_number(word.strip())
    return math.nan if value is None else value
