"""Lines and numbers of text files as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from .._base.messages import warn

LONGEST_LINE = 2**24
_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "#na",
    "null",
    "none",
    "nan",
    "#nv",
    "-nan(ind)",
    "nan(ind)",
    "1.#qnan",
    "-1.#ind",
}
# Fortran's overflow, and a spreadsheet's narrow column or error, in any language.
_NO_VALUE = re.compile(r"\*+|#+|#[^\W\d][\w/]*[!?]")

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
_NUMBER = re.compile(
    # Fortran drops the E of a three-digit exponent, as in 1.0-100. A range, 400-500, has no point.
    r"(?![-+]?\d+[-+])(?P<digits>[-+]?(?:\d[\d.,]*|[.,]\d+))"
    r"(?:[ed](?P<power>[-+]?\d+)|(?P<bare>[-+]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_WELL_MARKED = re.compile(rf"[-+]?\d*[.,]?\d*|{_THOUSANDS.pattern}(?:[.,]\d*)?")
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f'\u2019](?=\d{3}(?!\d))")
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
    is_formula = text.startswith(_FORMULA) and not _SIGNED_WORD.fullmatch(text)
    return "'" + text if is_formula else text


def from_cell(cell: str) -> str:
    """Undo `as_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA) else cell


def _tidy(cell: str) -> str:
    return _SPACED.sub("", cell.replace("\u2212", "-"))


def is_number(cell: str) -> bool:
    """Whether a cell has the form of a number, with either decimal mark."""
    special = re.fullmatch(r"[-+]?(inf|infinity|nan)", cell, re.IGNORECASE | re.ASCII)
    return bool(special or (len(cell) < 400 and _NUMBER.fullmatch(_tidy(cell))))


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual marks of a missing value."""
    return cell.lower() in _MISSING or bool(_NO_VALUE.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether a cell is neither missing nor a number. A date such as 1.2.2024 is a word."""
    if is_missing(cell):
        return False
    match = _NUMBER.fullmatch(_tidy(cell)) if len(cell) < 400 else None
    return not (_WELL_MARKED.fullmatch(match["digits"]) if match else is_number(cell))


def point_number(cell: str) -> float | None:
    """Return the value of a number whose decimal mark is a point, or None for any other text."""
    if not is_number(cell) or "," in cell or cell.count(".") > 1:
        return None
    if not (match := _NUMBER.fullmatch(_tidy(cell))):
        return float(cell)
    return float(f"{match['digits']}e{(match['power'] or match['bare'] or '0')[:12]}")


class Numbers:
    """Reads one file's numbers, and works out from all of them what its commas and points mean."""

    def __init__(self, path: Path, decimal: str | None, delimiter: str) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f'decimal={decimal!r} is unknown. Give "." or ",".')
        self._path, self._decimal = path, decimal
        self._marks: dict[str, tuple[int, str]] = {}  # where each was first read as the decimal one
        self._semicolons = delimiter == ";"
        self._from_sheet = delimiter in ";\t"  # which writes numbers as its locale shows them
        self._sure = decimal is not None  # that the mark does not separate thousands
        self._columns: tuple[set[int | None], set[int | None]] = set(), set()  # bare, and marked

    @property
    def plain(self) -> bool:
        """Whether `float` may read cells directly, since it is known that points are decimal."""
        return self._decimal == "." or ("." in self._marks and (self._sure or not self._from_sheet))

    def read(
        self, cell: str, line: int, remedy: str = "Mend it.", column: int | None = None
    ) -> float:
        """Return a cell's value: NaN for the usual marks of a missing one."""
        if is_missing(cell):
            return float("nan")
        if not is_number(cell):
            raise fault(self._path, line, f"{cell[:60]!r} is not a number. {remedy}")
        if not (match := _NUMBER.fullmatch(_tidy(cell))):
            return float(cell)
        digits, power = match["digits"], match["power"] or match["bare"] or "0"
        mark = self._decimal or self._mark_of(digits, bool(match["power"]), line)
        self._columns[mark in digits].add(column)
        whole, _, fraction = digits.partition(mark)
        other = "." if mark == "," else ","
        if not (fraction + "0").isdigit() or (other in whole and not _THOUSANDS.fullmatch(whole)):
            raise fault(
                self._path, line, f"{cell!r} is not a number with {mark!r} as decimal mark."
            )
        return float(f"{whole.replace(other, '')}.{fraction}0e{power[:12]}")

    def _mark_of(self, digits: str, has_power: bool, line: int) -> str:
        marks = [c for c in digits if c in ".,"]
        if not marks:
            return "."
        mark = marks[-1]
        if marks.count(mark) > 1:  # as in 1,234,567
            mark = "." if mark == "," else ","
        self._marks.setdefault(mark, (line, digits))
        self._sure |= has_power or len(marks) > 1 or not _THOUSANDS.fullmatch(digits)
        if len(self._marks) == 2:
            before, example = self._marks["." if mark == "," else ","]
            raise fault(
                self._path,
                line,
                f"{digits!r} and {example!r} (line {before}) seem to have different decimal marks, "
                "so one may separate thousands. Use one mark, or say which is the decimal one.",
            )
        return mark

    def finish(self, few: bool = False) -> None:
        """Refuse a file in which every mark could as well separate thousands.

        Points are usually decimal, and so are commas between semicolons, unless a column of a
        spreadsheet's file also has numbers without a mark. Among `few` numbers, that is common
        enough to get only a warning.
        """
        mixed = self._from_sheet and (self._columns[0] & self._columns[1]) - {None}
        for mark, (line, example) in () if self._sure else self._marks.items():
            doubt = fault(
                self._path,
                line,
                f"{example!r} is ambiguous: its {mark!r} may be decimal, or separate "
                "thousands. Write the number without it, or say which is the decimal mark.",
            )
            if (mark == "," and not self._semicolons) or (mixed and not few):
                raise doubt
            if mixed:
                warn(f"{doubt} It was read as decimal.")
