"""Which # in a parameter file starts a comment, and which belongs to a cell."""

import re
from pathlib import Path

from .._base.messages import warn
from .._io.numbers import is_number
from .._io.text import cells, fault
from . import salib

# A comment starts at a # outside quotes, unless that is inside the first word, as in "x#1".
_CODE = re.compile(r"""\s*(?:"[^"]*"|'[^']*'(?=[\s,;])|[^\s,;#][^\s,;]*)?(?:"[^"]*"|[^#])*""")
# Nor does it at a label such as #17, or a spreadsheet's error, that two numbers follow.
_MARKED_ROW = re.compile(
    r"(?!.*##\s*$)\s*#(?:\d+|#{3,}|[A-Z/0]+[!?]|N/A)(?:[\s,;]+[-+]?\.?\d[-+.\deE]*){2}[^#]*"
)
_ERROR = re.compile(r"#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!|N/A)(?=$|[,;\t])")
_COUNT = re.compile(r"\s*# ?of ")  # as in "# of wells"


def without_comment(path: Path, number: int, line: str, delimiter: str = " ") -> str:
    """Return a line up to its comment. Between commas and the like, fewer # start one."""
    match = _MARKED_ROW.match(line) or _CODE.match(line)
    end = match.end() if match else 0
    if line[:end].strip() and (error := _ERROR.match(line, end)):
        raise fault(path, number, f"{error[0]} is a spreadsheet's error. Fix that cell.")
    while delimiter != " " and end < len(line) and _is_in_cell(line, end, delimiter):
        following = line.find("#", end + 1)
        end = len(line) if following < 0 else following
    return line[:end]


def _is_in_cell(line: str, at: int, delimiter: str) -> bool:
    before = line[line.rfind(delimiter, 0, at) + 1 : at].strip()
    if not before and not line[:at].strip():
        return bool(_COUNT.match(line)) and _has_two_numbers(cells(line, delimiter))
    if before and (is_number(before) or salib.law_named(before)):
        return False
    label = re.compile(rf"#\d+\s*$|#[^\s#{delimiter}]+[{delimiter}]")
    return bool(label.match(line, at))


def _has_two_numbers(row: list[str]) -> bool:
    return sum(map(is_number, row[1:])) >= 2


def check_comment(
    path: Path, number: int, code: str, comment: str, delimiter: str, width: int
) -> None:
    """Warn of a comment that may be cells. `width` is that of the header above it, or 0."""
    if comment.startswith("##"):
        return
    row = cells(comment, delimiter)
    if code.strip():
        # In a file with spaces, only what has the form "#group dist".
        is_cells = delimiter != " " or (len(row) == 2 and row[0] != "#")
        names_dist = any(cell and cell != "NA" and salib.law_named(cell) for cell in row[1:])
        starts_cell = delimiter != " " and code.rstrip(" ").endswith(delimiter)
        fills_row = starts_cell and any(row[1:]) and len(cells(code + comment, delimiter)) <= width
        may_be_data = (is_cells and names_dist) or fills_row
    else:
        # Without a header it is SALib's format, in which # is the way to switch a row off.
        in_table = delimiter != " " and len(row) <= width
        may_be_data = (in_table or bool(_COUNT.match(comment))) and _has_two_numbers(row)
    if may_be_data:
        warn(
            f"{path}, line {number}: {comment[:60]!r} is read as a comment. If it is data, put "
            "the cell with # in quotes. If not, start it with ##."
        )
