"""Tables of numbers in CSV or .npy files, read and written a piece at a time."""

import csv
import functools
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, listed, real_array, warn
from .text import MISSING, Numbers, as_cell, cells, fault, from_cell, is_number, lines

PIECE = 2**16  # values that are held at once
_SNIFFED_LINES = 200
_NPY = b"\x93NUMPY"
_DELIMITERS = ";\t ,|"  # commas come late, since they may be decimal
_ONE_OR_TWO = re.compile(r"\s*[-+]?\d+(,\d+([eEdD][-+]?\d+)?)?\s*")
Line = tuple[int, str]
Piece = tuple[NDArray[np.int64], Array]  # the number of each line or row, and the values


@dataclass
class Source:
    """An open table. `read` may be called once."""

    path: Path
    names: list[str] | None  # None if it has no header
    width: int

    def find(self, name: str) -> int | None:
        """Return the column of that name, in any letter case unless two differ in only that."""
        names = self.names or []
        found = [j for j, n in enumerate(names) if n == name]
        found = found or [j for j, n in enumerate(names) if n.casefold() == name.strip().casefold()]
        if len(found) > 1:
            raise ValueError(f"{self.path} has {len(found)} columns named {name!r}. Rename one.")
        return found[0] if found else None

    def need(self, name: str) -> int:
        """Return the column of that name, or refuse."""
        if (column := self.find(name)) is None:
            have = f"It has {listed(self.names)}." if self.names else "It has no header."
            raise ValueError(f"{self.path} has no column {name!r}. {have}")
        return column

    def place(self, number: int) -> str:
        """Name a line or row for a message."""
        return f"{self.path}, line {number}"

    def read(self, columns: list[int]) -> Iterator[Piece]:
        """Yield the values of some columns."""
        raise NotImplementedError


@dataclass
class _Npy(Source):
    rows: int

    def place(self, number: int) -> str:
        return f"{self.path}, row {number}"

    def read(self, columns: list[int]) -> Iterator[Piece]:
        step = max(1, PIECE // self.width)
        for start in range(0, self.rows, step):
            # Mapped anew each time, so that the pages which were read do not stay resident.
            piece = _mapped(self.path)[start : start + step]
            values = real_array(str(self.path), piece.reshape(len(piece), -1)[:, columns])
            yield np.arange(start, start + len(values)), values


def _mapped(path: Path) -> Any:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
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
    header: list[str]

    def read(self, columns: list[int]) -> Iterator[Piece]:
        while piece := list(itertools.islice(self.body, max(1, PIECE // self.width))):
            yield self._at_once(piece, columns) or self._line_by_line(piece, columns)
            self._check_end([cells(line, self.delimiter) or [""] for _, line in piece[-256:]])
        self.numbers.finish()

    def _at_once(self, piece: list[Line], columns: list[int]) -> Piece | None:
        """NumPy's reader takes lines of plain numbers. Anything else gives None."""
        if not self.numbers.plain:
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

    def _line_by_line(self, piece: list[Line], columns: list[int]) -> Piece:
        rows = [(n, cells(line, self.delimiter), line) for n, line in piece]
        rows = [row for row in rows if row[1] != self.header]  # as in files that were joined
        values = [self._values(n, row, line, columns) for n, row, line in rows]
        return np.array([row[0] for row in rows], int), np.reshape(
            values, (len(rows), len(columns))
        )

    def _check_end(self, rows: list[list[str]]) -> None:
        """Warn if the file seems to stop in the middle of its last number."""
        if len(rows) > 8 and len(rows[-1][-1]) < min(len(row[-1]) for row in rows[:-1]):
            with self.path.open("rb") as file:
                file.seek(-len(end := rows[-1][-1].encode()), io.SEEK_END)
                if end and file.read() == end:
                    warn(
                        f"{self.path} ends in {rows[-1][-1]!r} with no line end. Was it cut short?"
                    )

    def _values(self, number: int, row: list[str], line: str, columns: list[int]) -> list[float]:
        if len(row) != self.width and (len(row) < self.width or any(row[self.width :])):
            hint = " If its commas are decimal, save it with semicolons." * (self.delimiter == ",")
            message = f"it has {len(row)} cells, where {self.width} are expected. Mend the line."
            raise fault(self.path, number, message + hint * (len(row) > self.width))
        if self.numbers.plain and "_" not in line:
            try:
                return [float(row[j]) for j in columns]
            except ValueError:
                pass
        return [self.numbers.read(row[j], number, self._remedies[j], j) for j in columns]

    @functools.cached_property
    def _remedies(self) -> list[str]:
        return [
            f"Mend it, or leave the column {name!r} out with --output or --ignore."
            for name in self.names or range(1, self.width + 1)
        ]


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(is_number(cell) or cell.lower() in MISSING for cell in filled) >= max(
        len(filled), 2
    ) or (len(row) == 1 and is_number(row[0]))


def _trimmed(row: list[str]) -> list[str]:
    while len(row) > 1 and not row[-1]:
        row = row[:-1]
    return row


def _layout(
    path: Path, head: list[Line], key: str | None, decimal: str | None
) -> tuple[str, int | None, int]:
    """Return the delimiter, the header's place if there is one, and that of the first row."""

    def splits_numbers(delimiter: str) -> bool:
        rows = [cells(line, delimiter) for _, line in head[-max(1, len(head) // 2) :]]
        if delimiter == " " and any(c[:1] == "," or c[-1:] in ",|" for row in rows for c in row):
            return False
        return 2 * sum(len(row) > 1 and _is_data(row) for row in rows) > len(rows)

    delimiter = next(filter(splits_numbers, _DELIMITERS), None)
    for choice in [delimiter] if delimiter else [*_DELIMITERS]:
        rows = [cells(line.lstrip("#% "), choice) for _, line in head]
        keyed = [
            i
            for i, row in enumerate(rows)
            if len(row) > 1 and key in {from_cell(cell).casefold() for cell in row}
        ]
        # A title may hold the key too, so take the first such line that data follows.
        for i in keyed:
            if i + 1 == len(rows) or i + 1 not in keyed:
                return choice, i, i + 1
    delimiter = delimiter or ";"  # one column
    rows = [cells(line, delimiter) for _, line in head]
    width = max(len(_trimmed(row)) for row in rows[-max(1, len(rows) // 2) :])
    is_comment = [line.lstrip().startswith(("#", "%")) for _, line in head]
    first = next(
        (
            i
            for i, row in enumerate(rows)
            if _is_data(row) and len(row) >= width and not is_comment[i]
        ),
        len(rows),
    )
    named = len(_trimmed(cells(head[first - 1][1].lstrip("#% "), delimiter))) if first else 0
    header = first - 1 if first and (named >= width or not is_comment[first - 1]) else None
    if (
        delimiter == ","
        and decimal != "."
        and head[first:]
        and all(_ONE_OR_TWO.fullmatch(line) for _, line in head[first:])
    ):
        if decimal is None and named != 1:
            line, text = head[first]
            remedy = 'Give --decimal "," for one number, or --decimal "." for two.'
            raise fault(path, line, f"{text.strip()!r} is ambiguous. {remedy}")
        return ";", first - 1 if first else None, first  # one column, with decimal commas
    return delimiter, header, first


def open_file(path: Path) -> IO[bytes]:
    """Open a file that can be read twice, which a pipe cannot."""
    if path.exists() and not path.is_file() and not path.is_dir():
        raise ValueError(f"{path} is a pipe or a device. Save its contents to a file first.")
    return path.open("rb")


def open_table(path: Path, key: str | None, encoding: str | None, decimal: str | None) -> Source:
    """Open a CSV or .npy file. `key` is a column's name, which helps to find the header."""
    with open_file(path) as file:
        if file.read(len(_NPY)) == _NPY:
            shape = _mapped(path).shape
            return _Npy(path, None, math.prod(shape[1:]), shape[0])
    filled = ((n, line) for n, line in lines(path, encoding) if line.strip(' \t,;|"'))
    head = [
        item
        for item in itertools.islice(filled, _SNIFFED_LINES)
        if not re.fullmatch('"?sep=."?', item[1])
    ]
    if not head:
        raise ValueError(f"{path} is empty. Give a table with a header and a row for each run.")
    delimiter, header, first = _layout(path, head, key and key.casefold(), decimal)
    body = (
        item
        for item in itertools.chain(head[first:], filled)
        if not item[1].lstrip().startswith("#")
        or item[1].lstrip().lower().split(delimiter)[0] in MISSING
    )
    raw = [] if header is None else cells(head[header][1].lstrip("#% "), delimiter)
    names = [from_cell(cell) for cell in _trimmed(raw)] or None
    width = len(names or _trimmed(cells(head[min(first, len(head) - 1)][1], delimiter)))
    return _Text(path, names, width, body, delimiter, Numbers(path, decimal, delimiter), raw)


def write_csv(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write rows as UTF-8, with every digit of each number, and names that stay text."""
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_cell, header))
    writer.writerows([as_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
    text.detach()


def write_npy(file: IO[bytes], shape: tuple[int, int], pieces: Iterable[Array]) -> None:
    """Write an array whose rows come a piece at a time."""
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for piece in pieces:
        file.write(piece.astype("<f8").tobytes())
