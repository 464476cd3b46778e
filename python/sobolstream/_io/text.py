"""Lines and cells of text files as people, Windows and spreadsheets save them."""

import codecs
import collections
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from .._base.messages import warn

LONGEST_LINE = 2**24

# UTF-32's marks go first, since one of them begins with one of UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_UNDECODED = re.compile("[\udc80-\udcff]")
_QUOTED_OR_WORD = re.compile(r""""([^"]*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")
_QUOTED_CELL = re.compile(r"""(?<![^,;\t|]) ?"[^"]*(?:""[^"]*)*"(?= *(?:[,;\t|]|$))""")
_OPEN_CELL = re.compile(r"""(?<![^,;\t|]) ?"[^"]*(?:""[^"]*)*$""")
_MOST_LINES_IN_CELLS = 1000  # of one row
_FORMULA = ("=", "+", "-", "@", "\t", "\r", "\n")
_SIGNED_WORD = re.compile(r"[-+][^\W\d]+")  # such as -ve, which names no cell and no call


def fault(path: Path, line: int, message: object) -> ValueError:
    """Return the error for a line of a file."""
    return ValueError(f"{path}, line {line}: {message}")


def shortened(message: object, most: int = 320) -> str:
    """Cut the middle out of a long text. A message has its cause and its remedy at the ends."""
    text = str(message)
    return text if len(text) <= most else f"{text[: most // 3]} ... {text[-2 * most // 3 :]}"


def _encoding_of(start: bytes, given: str | None) -> str:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if given:
        return given
    if start[1::2].count(0) > len(start) // 4:  # ASCII in UTF-16 with no mark
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) // 4 else "utf-8"


def lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield each line's number and text, with no line ending, and in constant memory."""
    try:
        codecs.lookup(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"The encoding {encoding!r} is unknown. Give one such as cp1250."
        ) from None
    with path.open("rb") as raw:
        name = _encoding_of(raw.peek(256)[:256], encoding)
        text = io.TextIOWrapper(raw, name, "surrogateescape" if name == "utf-8" else "strict")
        number, guessed = 0, False
        try:
            while line := text.readline(LONGEST_LINE + 1):
                number += 1
                if len(line) > LONGEST_LINE:
                    raise fault(path, number, f"it is longer than {LONGEST_LINE:,} characters.")
                if "\0" in line:
                    raise fault(path, number, "this is not text. Save it as CSV or plain text.")
                if not line.isascii() and _UNDECODED.search(line):
                    line = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
                    if not guessed:
                        guessed = True
                        warn(
                            f"{path}, line {number} is not UTF-8, and was read as Windows-1252: "
                            f"{line.strip()[:60]!r}. If that looks wrong, give the encoding."
                        )
                yield number, line.rstrip("\n\x1a").lstrip("\ufeff")
        except UnicodeError as error:
            message = f"from about here it is not {name} ({error}). Save it as UTF-8."
            raise fault(path, number + 1, message) from None


def records(numbered: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Join the lines of a quoted cell that spans several (RFC 4180), with a space for each break.

    A quote that is not closed at the end of a cell is a slip, and its lines stay as they are.
    """
    for item in numbered:
        if '"' in item[1]:
            yield from _records_from(item, numbered)
        else:
            yield item


def _records_from(
    first: tuple[int, str], numbered: Iterator[tuple[int, str]]
) -> Iterator[tuple[int, str]]:
    """Yield the record that begins with a line, and those of any lines read ahead for it."""
    ahead = collections.deque([first])
    while ahead:
        item = ahead.popleft()
        number, record = item
        taken: list[tuple[int, str]] = []
        while '"' in record and _ends_in_open_cell(record) and len(taken) < _MOST_LINES_IN_CELLS:
            if not (following := ahead.popleft() if ahead else next(numbered, None)):
                break
            taken.append(following)
            record = f"{record} {following[1]}"
        if taken and not _is_closed(record):
            ahead.extendleft(reversed(taken))
            record = item[1]
        yield number, record


def _unquoted(record: str) -> str:
    return _QUOTED_CELL.sub("", record)


def _ends_in_open_cell(record: str) -> bool:
    return record.count('"') % 2 == 1 and bool(_OPEN_CELL.search(_unquoted(record)))


def _is_closed(record: str) -> bool:
    return '"' not in _unquoted(record)


def cells(line: str, delimiter: str) -> list[str]:
    """Split one line. The delimiter " " stands for any run of white space."""
    if delimiter == " ":
        quoted = '"' in line or "'" in line
        return (
            ["".join(match) for match in _QUOTED_OR_WORD.findall(line)] if quoted else line.split()
        )
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell of enormous length
        return [line]
    return [cell.strip() for cell in row]


def as_cell(text: str) -> str:
    """Mark a name that a spreadsheet would take for a formula as text."""
    is_formula = text.lstrip("'").startswith(_FORMULA) and not _SIGNED_WORD.fullmatch(text)
    return "'" + text if is_formula else text


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return cell[1:] if cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA) else cell
