"""The one way to tell what separates a file's cells."""

import itertools
import re
from collections.abc import Sequence

from .numbers import is_number, is_value, is_word
from .text import cells

_DELIMITERS = ";\t ,|"  # the first of equals wins, and commas come late since they may be decimal
_STRAY_DELIMITER = re.compile(r"\d[,;|\t]|[,;|\t][-+.]?\d|^[,;|]|[,;|]$")
_CELLS_LOOKED_AT = 64  # of a line, which may have a million


def delimiter_of(lines: Sequence[str], values: int = 1, rows: int = 1) -> str | None:
    """Return the delimiter that gives at least `rows` lines that many `values`, if one does.

    Of several, it is the one that leaves the fewest lines with numbers still joined.
    """
    split = {
        delimiter: [cells(line, delimiter)[:_CELLS_LOOKED_AT] for line in lines]
        for delimiter in _DELIMITERS
    }
    counts = {
        delimiter: sum(len(row) > 1 and sum(map(_is_whole_value, row)) >= values for row in table)
        for delimiter, table in split.items()
    }
    least = max(rows, max(counts.values()) // 2 + 1)
    return min(
        (delimiter for delimiter, count in counts.items() if count >= least),
        key=lambda delimiter: sum(any(map(_is_joined, row)) for row in split[delimiter]),
        default=None,
    )


def delimiter_of_words(lines: Sequence[str]) -> str | None:
    """The same for lines without numbers. A space is no evidence there."""
    for delimiter in _DELIMITERS.replace(" ", ""):
        if all(any(map(is_word, cells(line, delimiter)[1:])) for line in lines):
            return delimiter
    return None


def _is_whole_value(cell: str) -> bool:
    return is_value(cell) and "," not in (cell[0], cell[-1])


def _is_joined(cell: str) -> bool:
    """Whether another delimiter would split numbers off a cell."""
    if not cell or _is_whole_value(cell):
        return False
    numbers = map(is_number, cell.split()[:_CELLS_LOOKED_AT])
    return bool(_STRAY_DELIMITER.search(cell)) or any(map(all, itertools.pairwise(numbers)))
