"""The cells of one column, in the tables of a report."""

import re
from collections.abc import Iterator

from ..._io import text
from ..._io.kinds import is_total
from .cells import Cell, has_number, is_cell, pattern_of
from .sections import Absent, Report, is_rule

_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")  # words with single spaces between them
_MOST_HEADING_LINES = 3  # below the one with the column's name, such as its unit

Row = tuple[int, list[Cell]]  # a line, and its cell in each column that is wanted


def _overlap(one: re.Match[str], other: re.Match[str]) -> bool:
    return one.start() < other.end() and other.start() < one.end()


class _Heading:
    """A line that names the wanted columns, and so says how to split the rows below it."""

    def __init__(self, line: str, below: str, names: list[re.Pattern[str]]) -> None:
        self._line = re.sub(r"^(\s*)[#%]", r"\1 ", line).replace("\f", "")
        self._names = names
        self._underlines = list(_WORD.finditer(below)) if is_rule(below) else []
        self._delimiter = next((mark for mark in "|\t;," if self._places_between(mark)), None)

    def _split(self, line: str, delimiter: str) -> list[str]:
        return text.cells(line.strip(" \f").strip("|").rstrip("\t"), delimiter)

    def _places_between(self, delimiter: str) -> list[int] | None:
        """Return each name's position, if each is a cell of its own, or begins only one."""
        cells = self._split(self._line, delimiter) if delimiter in self._line else []
        places = []
        for name in self._names:
            whole = [j for j, cell in enumerate(cells) if name.fullmatch(cell)]
            found = whole or [j for j, cell in enumerate(cells) if name.match(cell)]
            if len(found) != 1:
                return None
            places += found
        return places

    def words_of(self, line: str) -> list[str]:
        """Split a row."""
        is_delimited = self._delimiter and self._delimiter in line
        return (
            self._split(line, self._delimiter) if self._delimiter and is_delimited else line.split()
        )

    def cells_of(self, line: str, is_ragged: bool) -> list[Cell]:
        """Return a row's cell for each name. In a ragged table, some may be blank."""
        if not (self._delimiter and self._delimiter in line):
            return [
                self._cell_under(name, line.replace("\f", ""), is_ragged) for name in self._names
            ]
        cells, places = self._split(line, self._delimiter), self._places_between(self._delimiter)
        if len(cells) != len(self._split(self._line, self._delimiter)):
            raise ValueError("the row has another number of cells than its heading")
        return [Cell(cells[j], 0, 0) for j in places or ()]

    def _cell_under(self, name: re.Pattern[str], line: str, is_ragged: bool) -> Cell:
        """Go by position where a row is laid out as its heading is, and otherwise count."""
        heading = self._line.expandtabs()
        own, *others = name.finditer(heading)
        if others:
            raise ValueError(f"its heading has {own[0]!r} twice. Give line and number instead")
        cells = list(_WORD.finditer(line.expandtabs()))
        words, phrases = list(_WORD.finditer(heading)), list(_PHRASE.finditer(heading))
        headings = phrases if len(phrases) > 1 else words
        # A rule under each heading shows how wide its column is.
        own_rules = [rule for rule in self._underlines if _overlap(rule, own)]
        if len(own_rules) == 1 and len(self._underlines) >= max(len(headings), 2):
            (place,), words, headings = own_rules, self._underlines, self._underlines
        else:
            place = own
        under = [cell for cell in cells if _overlap(cell, place)]
        is_spread = all(sum(_overlap(cell, word) for cell in cells) <= 1 for word in words)
        placed = [cell for cell in cells if sum(_overlap(cell, each) for each in headings) == 1]
        is_laid_out = is_spread and all(cell in placed for cell in cells if is_cell(cell[0]))
        if is_laid_out and len(under) <= 1 and (under or is_ragged or len(cells) != len(words)):
            return Cell(under[0][0], *under[0].span()) if under else Cell("", 0, 0)
        for split in () if is_ragged else (headings, words):
            places = [j for j, each in enumerate(split) if _overlap(each, own)]
            if len(split) == len(cells) and len(places) == 1:
                counted = cells[places[0]]
                is_padded = is_spread and len(phrases) > 1 and "  " in line.strip()
                if not (is_padded and counted in placed and counted not in under):
                    return Cell(counted[0], *counted.span())
        if is_spread and len(under) == 1 and under[0] in placed:
            return Cell(under[0][0], *under[0].span())
        raise ValueError(f"it is not clear which cell is under {own[0]!r}. Give number instead")


def _first_row(lines: list[str], heading: int, stop: int) -> int | None:
    """Return it, unless the table is empty and other text follows."""
    texts, has_gap = 0, False
    for index in range(heading + 1, stop):
        line = lines[index]
        if not line.strip():
            has_gap = True
        elif has_number(line) and not is_rule(line):
            return index
        elif not is_rule(line) and (has_gap or (texts := texts + 1) > _MOST_HEADING_LINES):
            break
    return None


def _rows_below(report: Report, heading: _Heading, first: int, stop: int) -> Iterator[int]:
    """Yield the lines that are like the first row. Blank lines and rules may stand between."""
    lines, like = report.lines, heading.words_of(report.lines[first])
    has_gap, interruption = False, None
    for index in range(first, stop):
        if not lines[index].strip() or is_rule(lines[index]):
            has_gap = True
            continue
        words = heading.words_of(lines[index])
        is_row = has_number(lines[index]) and is_cell(words[0]) == is_cell(like[0])
        is_as_wide = len(words) == len(like)
        if interruption is not None:
            if is_row and is_as_wide and not has_gap:
                raise ValueError(f"the table is interrupted by {report.quote(interruption)}")
            return
        if is_row and (is_as_wide or not has_gap) and not is_total(words[0]):
            has_gap = False
            yield index
        elif has_gap or is_as_wide:  # which may be the heading of the next table
            return
        else:
            interruption = index


def rows_of(report: Report, span: range, names: list[str], is_first_kind: bool) -> list[Row]:
    """Return the rows of every table with the same heading, and so those of all pages.

    Tables with other headings may have these columns too. They are an error, or are left out if
    the first kind is meant.
    """
    patterns, lines = list(map(pattern_of, names)), report.lines
    rows: list[Row] = []
    first_heading = None
    for at in span:
        if (rows and at <= rows[-1][0]) or not all(each.search(lines[at]) for each in patterns):
            continue
        if (first := _first_row(lines, at, span.stop)) is None or _is_data(lines[at], patterns):
            continue
        if first_heading is not None and lines[at].split() != lines[first_heading].split():
            if is_first_kind:
                continue
            raise ValueError(
                f"several tables have this column. Give after, with a text that stands only in the "
                f"title or the heading of the one that you mean:\n  "
                f"{report.quote(first_heading)}\n  {report.quote(at)}"
            )
        first_heading = at if first_heading is None else first_heading
        heading = _Heading(lines[at], lines[at + 1], patterns)
        own = list(_rows_below(report, heading, first, span.stop))
        is_ragged = len({len(heading.words_of(lines[index])) for index in own}) > 1
        for index in own:
            try:
                rows.append((index, heading.cells_of(lines[index], is_ragged)))
            except ValueError as error:
                raise ValueError(f"{error}, in {report.quote(index)}") from None
    if not rows:
        wanted = " and ".join(map(repr, names))
        raise Absent(f"{report.name} has no rows under a heading with {wanted}", names[0])
    return rows


def _is_data(line: str, names: list[re.Pattern[str]]) -> bool:
    """Whether a name is followed by a number, as on a line that is no heading."""
    return any(re.search(rf"{name.pattern}[\s=:.]+[-+]?\.?\d", line) for name in names)
