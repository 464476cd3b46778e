"""A file of past runs, read whole as its columns."""

import math
from array import array
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._base.messages import warn
from .._io.kinds import Column
from .._io.summaries import summary_rows
from .._io.tables import Source
from .collect import Ids
from .common import say

_LARGEST_TABLE = 2**28  # values, which are all held


@dataclass(frozen=True)
class TableFile:
    """The columns by their places in the file, and the line of each row."""

    source: Source
    lines: Ids
    columns: dict[int, Column]

    @classmethod
    def read(cls, source: Source, skipped: set[int]) -> "TableFile":
        """Read all columns but some. Last rows that sum up the others are left out."""
        wanted = [j for j in range(source.width) if j not in skipped]
        table = cls(source, *_read(source, wanted))
        for note in source.notes:
            say("note", note)
        if not len(table.lines):
            raise ValueError(
                f"{source.path} has no rows under its header. Give a row for each run."
            )
        if count := summary_rows(list(table.columns.values())):
            for line in table.lines[-count:]:
                warn(f"{source.place(line)} sums up the rows above, and is left out.")
            return table.of_rows(np.arange(len(table.lines) - count))
        return table

    @property
    def path(self) -> Path:
        """The file."""
        return self.source.path

    def of_rows(self, rows: NDArray[np.intp]) -> "TableFile":
        """Return it with these rows, in this order. A row of -1 is empty, and has the line 0."""
        columns = {j: column.of_rows(rows) for j, column in self.columns.items()}
        return replace(self, lines=np.append(self.lines, 0)[rows], columns=columns)

    def without(self, places: set[int]) -> "TableFile":
        """Return it without some columns."""
        return replace(self, columns={j: c for j, c in self.columns.items() if j not in places})


def _check_size(source: Source, size: int) -> None:
    if size > _LARGEST_TABLE:
        raise ValueError(
            f"{source.path} has more than the limit of {_LARGEST_TABLE:,} values. Give fewer "
            "rows, or leave columns out with --ignore."
        )


def _read(source: Source, wanted: list[int]) -> tuple[Ids, dict[int, Column]]:
    words: dict[int, dict[str, int]] = {j: {} for j in wanted}
    places = {j: (array("q"), array("q")) for j in wanted}  # the line and the code of each word

    def on_word(cell: str, line: int, j: int) -> float:
        places[j][0].append(line)
        places[j][1].append(words[j].setdefault(cell, len(words[j])))
        return math.nan

    _check_size(source, (source.rows or 0) * len(wanted))
    numbers, pieces, size = [np.empty(0, np.int64)], [np.empty((0, len(wanted)))], 0
    for lines, values in source.read(wanted, on_word):
        _check_size(source, size := size + values.size)
        numbers.append(lines)
        pieces.append(values)
    lines, names = np.concatenate(numbers), source.names or []
    columns = {}
    for j, values in zip(wanted, np.concatenate(pieces).T, strict=True):
        column = columns[j] = Column(names[j], values)
        if found := words.get(j):
            column.words = sorted(found)  # as pandas orders them
            rank = np.argsort([found[word] for word in column.words])
            column.codes = np.full(len(lines), -1)
            column.codes[np.searchsorted(lines, places[j][0])] = rank[np.asarray(places[j][1])]
    return lines, columns
