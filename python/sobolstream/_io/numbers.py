"""The one grammar of numbers and missing values, for files and programs' outputs alike."""

import re
from pathlib import Path

from .._base.messages import warn
from .text import fault

BOOLEANS = {"false": 0.0, "true": 1.0}
MISSING_OR_NAME = {"None", "none", "NONE", "Na"}  # missing among numbers, a category among words
_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "#na",
    "<na>",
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

_LONGEST_NUMBER = 400  # characters: the largest float has 309 digits
_SPECIAL = re.compile(r"[-+]?(inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_NUMBER = re.compile(
    r"""(?P<digits>[-+]?(?:
        \d+(?:[.,]\d*)? | [.,]\d+
        | [1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)? | [1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?
    ))(?:[ed](?P<power>[-+]?\d+))?""",
    re.IGNORECASE | re.ASCII | re.VERBOSE,
)
# Fortran drops the E of a three-digit exponent, as in 1.0-100. 400-500 and 12.5-100 are ranges.
_BARE_EXPONENT = re.compile(r"([-+]?(?:\d\.\d*|\.\d+|\d,\d+))([-+][1-3]\d\d)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[.,]\d{3})+")
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f'\u2019](?=\d{3}(?!\d))")


def _parts(cell: str) -> re.Match[str] | None:
    """Return the digits and the power of ten of a finite number."""
    if len(cell) >= _LONGEST_NUMBER:
        return None
    if match := _NUMBER.fullmatch(cell):
        return match
    cell = _SPACED.sub("", cell.replace("\N{MINUS SIGN}", "-"))
    if bare := _BARE_EXPONENT.fullmatch(cell):
        cell = f"{bare[1]}e{bare[2]}"
    return _NUMBER.fullmatch(cell)


def is_number(cell: str) -> bool:
    """Whether a cell has the form of a number, with either decimal mark."""
    return bool(_parts(cell) or _SPECIAL.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual marks of a missing value."""
    return cell.lower() in _MISSING or bool(_NO_VALUE.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether a cell is neither missing nor a number. A date such as 1.2.2024 is a word."""
    return not (is_missing(cell) or is_number(cell))


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a truth value or the mark of a missing value."""
    return bool(cell) and (not is_word(cell) or cell.lower() in BOOLEANS)


def point_number(cell: str) -> float | None:
    """Return the value of a number whose decimal mark is a point, or None for any other text."""
    if not (match := _parts(cell)):
        return float(cell) if _SPECIAL.fullmatch(cell) else None
    if "," in cell or cell.count(".") > 1:
        return None
    return float(f"{match['digits']}e{match['power'] or 0}")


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
        return self._decimal == "." or ("." in self._marks and self._sure)

    def read(
        self, cell: str, line: int, remedy: str = "Fix it.", column: int | None = None
    ) -> float:
        """Return a cell's value: NaN for the usual marks of a missing one."""
        if is_missing(cell):
            return float("nan")
        if not is_number(cell):
            raise fault(self._path, line, f"{cell[:60]!r} is not a number. {remedy}")
        if not (match := _parts(cell)):
            return float(cell)
        digits, power = match["digits"], match["power"]
        mark = self._decimal or self._mark_of(digits, bool(power), line)
        # Only a number below 1,000 would lack a separator, though a sheet's cells may differ.
        if mark in digits or self._from_sheet or (len(digits.lstrip("+-")) <= 3 and not power):
            self._columns[mark in digits].add(column)
        whole, _, fraction = digits.partition(mark)
        other = "." if mark == "," else ","
        if not (fraction + "0").isdigit() or (other in whole and not _THOUSANDS.fullmatch(whole)):
            raise fault(
                self._path, line, f"{cell!r} is not a number with {mark!r} as decimal mark."
            )
        return float(f"{whole.replace(other, '')}.{fraction}0e{power or 0}")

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

    def finish(self, few: bool = False, from_program: bool = False) -> None:
        """Refuse a file in which every mark could as well separate thousands, or warn of it.

        Points are usually decimal, and so are commas between semicolons, unless a column also has
        numbers without a mark. That is refused in a spreadsheet's table. Among `few` numbers, or
        between spaces or commas, it gets a warning, but not from a program, whose %g prints so.
        """
        mixed = (self._columns[0] & self._columns[1]) - {None}
        for mark, (line, example) in () if self._sure else self._marks.items():
            problem = fault(
                self._path,
                line,
                f"{example!r} is ambiguous: its {mark!r} may be decimal, or separate "
                "thousands. Write the number without it, or say which is the decimal mark.",
            )
            if (mark == "," and not self._semicolons) or (mixed and self._from_sheet and not few):
                raise problem
            if mixed and not from_program:
                warn(f"{problem} It was read as decimal.")
