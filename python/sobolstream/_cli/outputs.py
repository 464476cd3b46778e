"""The cells of outputs: which are failed runs, and what to say of them."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.messages import warn
from .._core import LEAST_CELLS, ModelError
from .._io.numbers import BOOLEANS, is_missing
from .._io.tables import Source
from .collect import Ids

_DROP = "leave such rows out with --on-failure drop"


class OutputCells:
    """Checks the outputs of one file, a piece at a time."""

    def __init__(self, source: Source, columns: list[int], on_failure: str) -> None:
        self._source, self._columns, self._drop = source, columns, on_failure == "drop"
        self._filled = np.zeros(len(columns), bool)
        self._rows = 0
        self._words: dict[int, tuple[int, str]] = {}  # each column's first, and its line

    def word(self, cell: str, line: int, column: int) -> float:
        """Return the value of a cell of text. In an output, a word marks a failed run."""
        if is_missing(cell) or cell.lower() in BOOLEANS:
            return BOOLEANS.get(cell.lower(), math.nan)
        # One that starts as a number is a slip, or has a unit.
        if column not in self._columns or re.match(r"\W{0,2}\d", cell):
            spare = column in self._columns and len(self._columns) > 1
            remedy = "Save it without a unit or a format"
            remedy += ", or name the outputs with --output" if spare else ""
            raise ValueError(
                f"{self._source.place(line)}: {cell[:60]!r} is not a number. {remedy}."
            )
        self._words.setdefault(column, (line, cell))
        return math.nan

    def check(self, y: Array, lines: Ids, ids: Array | Ids | None = None) -> None:
        """Refuse failed runs, unless they are to be dropped."""
        finite = np.isfinite(y)
        self._filled |= finite.any(axis=0)
        self._rows += len(y)
        if self._drop or finite.all():
            return
        self._refuse_empty_column()
        for line, cell in sorted(self._words.values())[:1]:
            raise ModelError(
                f"{self._source.place(line)}: {cell[:60]!r} is not a number. Fix it, or if the "
                f"run failed, {_DROP}."
            )
        row = int(np.argmin(finite.all(axis=1)))
        what = "it" if ids is None else f"the run with id {ids[row]:.0f}"
        raise ModelError(
            f"{self._source.place(int(lines[row]))}: {what} has a value that is empty, NaN or "
            f"infinite, in column {self._name_of_first(~finite[row])}. Fix it, or {_DROP}."
        )

    def finish(self) -> None:
        """Say what was taken for a failed run."""
        self._refuse_empty_column()
        for line, cell in sorted(self._words.values())[:1]:
            warn(f"{self._source.place(line)}: text such as {cell[:60]!r} counts as a failed run.")

    def _name_of_first(self, marked: NDArray[np.bool_]) -> str:
        column = self._columns[int(np.argmax(marked))]
        return repr(self._source.names[column]) if self._source.names else str(column + 1)

    def _refuse_empty_column(self) -> None:
        # A short file, such as one job's, may well hold nothing but failed runs.
        if self._filled.all() or self._rows < 2 or not self._filled.any():
            return
        if self._drop and len(self._columns) >= LEAST_CELLS:  # a field may have a mask
            return
        name = self._name_of_first(~self._filled)
        raise ModelError(
            f"{self._source.path}: column {name} has no number in {self._rows:,} rows. Fill it, "
            "or name the other outputs with --output."
        )
