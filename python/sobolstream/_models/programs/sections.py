"""A program's report as lines, and the part of it that an address points to."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..._io import text
from . import supervisor
from .address import Address
from .cells import has_number, pattern_of

_RULE = re.compile(r"[\s+|]*([-=_*#~])(?:\1|[\s+|:])*")
_ON_SCREEN = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\0\b]")  # colours, and moves of the cursor
_TOP_OF_PAGE = 6  # lines
_LONGEST_QUOTE = 160


class Absent(ValueError):
    """What was looked for is not there. `text` is what similar lines would hold."""

    def __init__(self, message: str, text: str = "") -> None:
        super().__init__(message)
        self.text = text


class MissingSection(Absent):
    """The text of `after` or `before` is not there, for which a default does not stand in."""


@dataclass(frozen=True)
class Report:
    """The lines of one file. A form feed stays in its line."""

    name: str
    lines: list[str]

    @classmethod
    def of_file(cls, path: Path) -> "Report":
        """Read a text file in any usual encoding, or what the program printed."""
        if path.name in (supervisor.STDOUT, supervisor.STDERR):
            return cls.of_printed(path)
        return cls(path.name, [line.rstrip("\r") for _, line in text.lines(path)])

    @classmethod
    def of_printed(cls, path: Path, most_bytes: int | None = None) -> "Report":
        """Read what a program printed, or its end."""
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - most_bytes, 0) if most_bytes else 0)
            whole = _ON_SCREEN.sub("", file.read().decode("utf-8-sig", "replace"))
        return cls(path.name, re.split(r"\r\n|\r|\n", whole))

    def quote(self, index: int) -> str:
        """Return a line and its place, for a message."""
        shown = text.shortened(" ".join(self.lines[index].split()), _LONGEST_QUOTE)
        return f"{self.name}, line {index + 1}: {shown}"


def is_rule(line: str) -> bool:
    """Whether a line only underlines or separates."""
    return bool(_RULE.fullmatch(line))


def span_of(report: Report, address: Address) -> range:
    """Return the lines between `after` and `before`."""
    start, stop = 0, len(report.lines)
    if address.after:
        start = _first_with(report, address.after, 0) + 1
    if address.before:
        stop = _first_with(report, address.before, start)
    return range(start, stop)


def _first_with(report: Report, wanted: str, start: int) -> int:
    pattern = pattern_of(wanted)
    for index in range(start, len(report.lines)):
        if pattern.search(report.lines[index]):
            return index
    below = f" below line {start}" if start else ""
    raise MissingSection(f"no line of {report.name}{below} has {wanted!r}", wanted)


class _Style(NamedTuple):
    """How a heading is set."""

    above: str  # the character of a rule, or "blank" or "text"
    below: str  # the character of a rule, if there is one
    marks: str  # before and after its words
    is_upper: bool


def _style_of(lines: list[str], index: int) -> _Style:
    line = lines[index].strip()
    above = lines[index - 1] if index and "\f" not in lines[index] else ""
    over, under = (_RULE.fullmatch(each) for each in (above, "".join(lines[index + 1 : index + 2])))
    marks = {line[0], line[-1]} - {c for c in (line[0], line[-1]) if c.isalnum() or c in "()[]"}
    plain = "text" if above.strip() else "blank"
    return _Style(
        over[1] if over else plain,
        under[1] if under else "",
        "".join(sorted(marks)),
        line.isupper(),
    )


def masked(line: str) -> str:
    """Return a line's words without its numbers."""
    return re.sub(r"[-+]?\d[\d.]*(?:[Ee][-+]?\d+)?", "#", " ".join(line.split()))


def next_heading(report: Report, address: Address, stop: int) -> int | None:
    """Return the first line above `stop` that is a heading of the same rank as that of `after`."""
    lines, own = report.lines, span_of(report, address).start - 1
    style, words = _style_of(lines, own), masked(lines[own])
    is_set_apart = style.below or style.marks or style.above != "text"
    after, has_body = pattern_of(address.after or lines[own]), False
    for index in range(own + 1, stop):
        line = lines[index]
        if not line.strip() or is_rule(line):
            continue
        if masked(line) == words and not after.search(line):  # as "Step 3" after "Step 2"
            return index
        if has_body and is_set_apart and _is_heading(line, style):
            other = _style_of(lines, index)
            is_alike = other == style or (style.marks and other[1:] == style[1:])
            if is_alike and not _tops_a_page(lines, index, after):
                return index
        has_body = True
    return None


def _is_heading(line: str, style: _Style) -> bool:
    """Rule out rows, and the headings of columns."""
    is_framed = bool(style.below or style.marks)
    words = line.strip().strip(style.marks).strip()
    return not re.search(r"\S\s{2,}\S|\t", words) and (is_framed or not has_number(line))


def _tops_a_page(lines: list[str], index: int, after: re.Pattern[str]) -> bool:
    """Whether a line is a title that each page repeats."""
    if not any("\f" in line for line in lines[max(index - _TOP_OF_PAGE, 0) : index + 1]):
        return False
    return bool(after.search(lines[index])) or masked(lines[index]) in map(masked, lines[:index])
