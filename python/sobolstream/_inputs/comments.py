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
_UP_TO_HASH = re.compile(r'(?:"[^"]*"|[^#])*')
_COUNT = re.compile(r"\s*# ?of ")  # as in "# of wells"


def without_comment(path: Path, number: int, line: str, delimiter: str = " ") -> str:
    """Return a line up to its comment. Between commas and the like, fewer # start one."""
    match = _MARKED_ROW.match(line) or _CODE.match(line)
    end = match.end() if match else 0
    if line[:end].strip() and (error := _ERROR.match(line, end)):
        raise fault(path, number, f"{error[0]} is a spreadsheet's error. Fix that cell.")
    while end < len(line) and _is_in_cell(line, end, delimiter):
        end = _next_hash(line, end + 1)
    return line[:end]


def _next_hash(line: str, start: int) -> int:
    match = _UP_TO_HASH.match(line, start)
    return match.end() if match else start


def _is_in_cell(line: str, at: int, delimiter: str) -> bool:
    if delimiter == " ":
        word = "".join(line[:at].split()[-1:]) if line[at - 1 : at].strip() else ""
        is_name = word and not (is_number(word) or salib.distribution_named(word))
        return bool(is_name) and line[at + 1 : at + 2].isdigit()  # as in x#1
    before = line[line.rfind(delimiter, 0, at) + 1 : at].strip()
    if not before and not line[:at].strip():
        return bool(_COUNT.match(line)) and _is_row(line[at:], delimiter)
    if before and (is_number(before) or salib.distribution_named(before)):
        return False
    label = re.compile(rf"#\d+\s*(?:$|#)|#[^\s#{delimiter}]+[{delimiter}]")
    return bool(label.match(line, at))


def _is_row(comment: str, delimiter: str) -> bool:
    """Whether a line that starts with # has an input's two numbers."""
    row = cells(comment[: _next_hash(comment, 1)], delimiter)
    whole = cells(comment, delimiter)  # a later # may belong to a cell too
    return any(sum(map(is_number, each[1:])) >= 2 for each in (row, whole))


def check_comment(
    path: Path, number: int, code: str, comment: str, delimiter: str, width: int
) -> None:
    """Warn of a comment that may be cells. `width` is that of the header above it, or 0."""
    if comment.startswith("##"):
        return
    row = cells(comment[: _next_hash(comment, 1)], delimiter)
    if code.strip():
        # In a file with spaces, only what has the form "#group dist".
        is_cells = delimiter != " " or (len(row) == 2 and row[0] != "#")
        names_dist = any(
            cell and cell != "NA" and salib.distribution_named(cell) for cell in row[1:]
        )
        starts_cell = delimiter != " " and code.rstrip(" ").endswith(delimiter)
        fills_row = starts_cell and any(row[1:]) and len(cells(code + comment, delimiter)) <= width
        is_label = row[0][1:].isdigit() and len(cells(code, delimiter)) < width
        may_be_data = (is_cells and names_dist) or fills_row or is_label
    else:
        # Without a header it is SALib's format, in which # is the way to switch a row off.
        in_table = delimiter != " " and width > 0
        may_be_data = (in_table or bool(_COUNT.match(comment))) and _is_row(comment, delimiter)
    if may_be_data:
        warn(
            f"{path}, line {number}: {comment[:60]!r} is read as a comment. If it is data, put "
            "the cell with # in quotes. If not, start it with ##."
        )
