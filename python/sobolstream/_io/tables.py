"""Tables of numbers in CSV, .xlsx or .npy files, read and written a piece at a time."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.arrays import real_array
from .._base.messages import listed, warn
from . import sheets
from .layout import Layout, Line
from .numbers import MISSING_OR_NAME, Numbers, is_missing, is_word
from .text import as_cell, cells, fault, from_cell, lines, records, shortened

_ROWS_OF_ANY_FORMAT = 8  # after which a shorter number is seldom chance
PIECE = 2**16  # values that are held at once
_NPY = b"\x93NUMPY"
OnWord = Callable[[str, int, int], float]  # the value of a cell of text, given its line and column
Piece = tuple[NDArray[np.int64], Array]  # the number of each line or row, and the values


@dataclass
class Source:
    """An open table. `read` may be called once."""

    path: Path
    names: list[str] | None  # None if it has no header
    width: int
    notes: list[str] = field(default_factory=list, kw_only=True)  # of what it has left out
    numbers_above: int | None = field(default=None, kw_only=True)  # a line of them, left out
    rows: int | None = field(default=None, kw_only=True)  # if that is known before reading
    # For the caller to set: the cells of each column that are text, whatever they look like.
    labels: dict[int, set[str]] = field(default_factory=dict, kw_only=True)
    from_program: bool = field(default=False, kw_only=True)

    def find(self, name: str) -> int | None:
        """Return the column of that name, in any letter case unless two differ in only that."""
        names = self.names or []
        found = [j for j, n in enumerate(names) if n == name]
        found = found or [j for j, n in enumerate(names) if n.casefold() == name.strip().casefold()]
        # The first heading's % may be the mark of a comment.
        found = found or [0] * (bool(names) and names[0].casefold().lstrip("% ") == name.casefold())
        if len(found) > 1:
            raise ValueError(f"{self.path} has {len(found)} columns named {name!r}. Rename one.")
        return found[0] if found else None

    def need(self, name: str) -> int:
        """Return the column of that name, or refuse."""
        if (column := self.find(name)) is None:
            have = f"It has {shortened(listed(self.names))}." if self.names else "It has no header."
            if self.width == 1 and self.names and re.search(r"[,;\t]", self.names[0]):
                have = (
                    f"Its header, {shortened(self.names[0], 80)!r}, is in quotes as a whole, which "
                    "makes it one cell. Save the file without quotes around its lines."
                )
            raise ValueError(f"{self.path} has no column {name!r}. {have}")
        return column

    def place(self, number: int) -> str:
        """Name a line or row for a message."""
        return f"{self.path}, line {number}"

    def read(self, columns: list[int], on_word: OnWord | None = None) -> Iterator[Piece]:
        """Yield the values of some columns. Text is refused, unless `on_word` takes it."""
        raise NotImplementedError


@dataclass
class _Npy(Source):
    def place(self, number: int) -> str:
        return f"{self.path}, row {number}"

    def read(self, columns: list[int], on_word: OnWord | None = None) -> Iterator[Piece]:
        step = max(1, PIECE // self.width)
        for start in range(0, self.rows or 0, step):
            # Mapped anew each time, so that the pages which were read do not stay resident.
            piece = _mapped(self.path)[start : start + step]
            values = real_array(str(self.path), piece.reshape(len(piece), -1)[:, columns])
            yield np.arange(start, start + len(values)), values


def _mapped(path: Path) -> Any:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:  # such as a limit on memory, which is no fault of the file
        raise OSError(error.errno, error.strerror, str(path)) from None
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{path} is not a whole .npy file of numbers ({error}).") from None
    if array.ndim == 0 or array.dtype.kind not in "fiub" or 0 in array.shape[1:]:
        raise ValueError(
            f"{path} holds {array.dtype} of shape {array.shape}. Give rows of numbers."
        )
    return array


@dataclass
class _Text(Source):
    body: Iterator[Line]
    delimiter: str
    numbers: Numbers
    ragged: bool  # as in a workbook, which stores no empty cells at the end of a row

    def read(self, columns: list[int], on_word: OnWord | None = None) -> Iterator[Piece]:
        while piece := list(itertools.islice(self.body, max(1, PIECE // self.width))):
            yield self._at_once(piece, columns) or self._line_by_line(piece, columns, on_word)
            self._check_end([cells(line, self.delimiter) or [""] for _, line in piece[-256:]])
        self.numbers.finish(from_program=self.from_program)

    def _at_once(self, piece: list[Line], columns: list[int]) -> Piece | None:
        """NumPy's reader takes lines of plain numbers. Anything else gives None."""
        if not self.numbers.plain or self.labels:
            return None
        numbers, texts = zip(*piece, strict=True)
        try:
            values = np.loadtxt(
                texts, delimiter=self.delimiter.strip(" ") or None, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return (
            (np.array(numbers), values[:, columns])
            if values.shape == (len(piece), self.width)
            else None
        )

    def _line_by_line(self, piece: list[Line], columns: list[int], on_word: OnWord | None) -> Piece:
        values = [self._values(n, line, columns, on_word) for n, line in piece]
        return np.array([n for n, _ in piece]), np.reshape(values, (len(piece), len(columns)))

    def _check_end(self, rows: list[list[str]]) -> None:
        """Warn if the file seems to stop in the middle of its last number."""
        if lacks_last_digits(rows):
            with self.path.open("rb") as file:
                file.seek(-len(end := rows[-1][-1].encode()), io.SEEK_END)
                if end and file.read() == end:
                    warn(
                        f"{self.path} ends in {rows[-1][-1]!r} with no line end. Was it cut short?"
                    )

    def _values(
        self, number: int, line: str, columns: list[int], on_word: OnWord | None
    ) -> list[float]:
        row = cells(line, self.delimiter)
        row += [""] * (self.width - len(row)) * self.ragged
        if len(row) != self.width and (len(row) < self.width or any(row[self.width :])):
            hint = (
                " If its commas are decimal, save it with semicolons."
                if self.delimiter == ","
                else ""
            )
            message = f"it has {len(row)} cells, where {self.width} are expected. Fix the line."
            raise fault(self.path, number, message + hint * (len(row) > self.width))
        plain, values = self.numbers.plain, []
        for j in columns:
            cell = row[j]
            if on_word and j in self.labels and from_cell(cell) in self.labels[j]:
                values.append(on_word(from_cell(cell), number, j))
                continue
            if plain and cell.isascii() and "_" not in cell:  # where `float` agrees with `Numbers`
                try:
                    values.append(float(cell))
                    continue
                except ValueError:
                    pass
            if on_word and (
                cell in MISSING_OR_NAME or is_word(cell) or self._is_label(cell, line, j)
            ):
                values.append(on_word(from_cell(cell), number, j))
            else:
                values.append(self.numbers.read(cell, number, column=j))
        return values

    def _is_label(self, cell: str, line: str, column: int) -> bool:
        """Whether a mark such as NA is in quotes, which makes it text, as it does in R."""
        if not (cell and is_missing(cell) and (quoted := f'"{cell}"') in line):
            return False
        marked = cells(line.replace(quoted, f'"{cell}_"'), self.delimiter)
        return marked[column : column + 1] != [cell]


def open_file(path: Path) -> IO[bytes]:
    """Open a file that can be read twice, which a pipe cannot."""
    if path.exists() and not path.is_file() and not path.is_dir():
        raise ValueError(f"{path} is a pipe or a device. Save its contents to a file first.")
    return path.open("rb")


def open_table(path: Path, key: str | None, encoding: str | None, decimal: str | None) -> Source:
    """Open a CSV, .xlsx or .npy file. `key` is a column's name, which helps to find the header."""
    with open_file(path) as file:
        if file.read(len(_NPY)) == _NPY:
            shape = _mapped(path).shape
            return _Npy(path, None, math.prod(shape[1:]), rows=shape[0])
    workbook = sheets.is_workbook(path)
    source = sheets.lines(path, decimal) if workbook else records(lines(path, encoding))
    layout = Layout(path, source, key, decimal, sheets.DELIMITER if workbook else None)
    numbers = Numbers(path, decimal, layout.delimiter)
    return _Text(
        path,
        layout.names,
        layout.width,
        layout.body(),
        layout.delimiter,
        numbers,
        workbook,
        notes=layout.notes,
        numbers_above=layout.numbers_above,
    )


def write_csv(
    file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]], quote: bool = True
) -> None:
    """Write rows as UTF-8, with every digit of each number, and names that stay text.

    With `quote`, a label such as NA is put in quotes, so that it is not read back as missing.
    """
    text = io.TextIOWrapper(file, "utf-8", newline="")
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain.writerow(map(as_cell, header))
    for row in rows:
        needs_quotes = quote and any(isinstance(c, str) and c and is_missing(c) for c in row)
        writer = quoting if needs_quotes else plain
        writer.writerow([as_cell(c) if isinstance(c, str) else c for c in row])
    text.detach()


def write_npy(file: IO[bytes], shape: tuple[int, int], pieces: Iterable[Array]) -> None:
    """Write an array whose rows come a piece at a time."""
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for piece in pieces:
        file.write(piece.astype("<f8").tobytes())


def lacks_last_digits(rows: list[list[str]]) -> bool:
    """Whether the last cell is shorter than all above it, which are many or of one fixed format."""
    *above, last = (row[-1].lstrip("-") for row in rows)
    lengths = set(map(len, above))
    is_fixed = len(above) > 1 and len(lengths) == 1 and "." in above[0]
    return (is_fixed or len(above) >= _ROWS_OF_ANY_FORMAT) and len(last) < min(lengths)
