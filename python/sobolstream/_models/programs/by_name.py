"""An output that is given only by its name. Whatever else the name could mean is reported."""

import itertools
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.messages import listed
from ..._io.numbers import is_missing, is_value, point_number
from .cells import Cell, cells_of
from .columns import column_of
from .printed import SCALE, of_json
from .reader import Hit, Several
from .sections import Absent, Report

_UNIT = r"(?:\s*[\[(][^\])=:]*[\])])?"
_VALUE = r"((?:[^\s,;]|(?<=\d),(?=\d))+)"
_RULE = re.compile(r"[\s\-=+|_]*")  # a line that only underlines a heading
_ROW = re.compile(r"[\s|]*[-+]?\.?\d")
_MOST_READINGS = 4  # on one line that are shown


class Block(NamedTuple):
    """Several numbers that belong together: a column, or a vector as MATLAB shows it."""

    value: Any
    line: int  # of its heading
    doubt: str = ""


class Found(NamedTuple):
    """The lines that give a name a value, and the other numbers that it may stand for."""

    hits: list[Hit]
    others: list[Hit]


def in_entries(entries: Any, name: str) -> Any:
    """Return the one value with this name in a dict, or in one within it."""
    if len(values := _entries_named(entries, name)) != 1:
        have = listed(map(str, entries)) if isinstance(entries, Mapping) else "no names"
        kind = ValueError if values else Absent
        raise kind(f"{name!r} comes {len(values)} times in its outputs, which have {have}")
    return values[0]


def _entries_named(entries: Any, name: str) -> list[Any]:
    if not isinstance(entries, Mapping):
        return []
    if name in entries:
        return [entries[name]]
    return [
        value
        for key, inner in entries.items()
        for value in _entries_named(inner, name.removeprefix(f"{key}."))
    ]


def _in_json(lines: list[str], name: str) -> Block | None:
    """Look in the whole text as JSON, or else in the last line of JSON that has the name."""
    whole = "\n".join(lines)
    for index, source in [(0, whole), *reversed(list(enumerate(lines)))]:
        if source.lstrip().startswith("{"):
            with suppress(json.JSONDecodeError):
                if _entries_named(entries := of_json(source), name):
                    own = (at for at in range(index, len(lines)) if f'"{name}"' in lines[at])
                    return Block(in_entries(entries, name), next(own, index))
                if source is whole:
                    return None
    return None


def find(report: Report, name: str) -> Block | Found:
    """Try the surest form first, and each in the name's own letter case first."""
    lines = report.lines
    if block := _in_json(lines, name):
        return block
    word = rf"(?<![\w.]){re.escape(name)}(?!\w|\.(?!\.))[\"']?{_UNIT}"
    for form in (_assigned, _displayed, _under_heading, _beside, _after_leaders):
        for flags in (0, re.I):
            if not (found := form(lines, re.compile(word, flags))):
                continue
            if isinstance(found, Block):
                return found
            own_lines = {hit.line for hit in found.hits}
            rivals = (_beside(lines, re.compile(word)), _after_leaders(lines, re.compile(word)))
            others = [h for r in rivals if r for h in r.hits[-1:] if h.line not in own_lines]
            return Found(found.hits, found.others + others)
    raise Absent(f"{report.name} has no value with that name", name)


def _hit(index: int, match: re.Match[str]) -> Hit:
    text = match[1].rstrip(")]")
    return Hit(index, [Cell(text, match.start(1), match.start(1) + len(text))])


def _numbers_after(line: str, hit: Hit) -> list[Hit]:
    """Return those that follow a value with no word between."""
    following, end = [], hit.cells[0].end
    for cell in itertools.islice(cells_of(line, end), _MOST_READINGS - 1):
        if line[end : cell.start].strip(" \t,;|") or not _ROW.match(cell.text):
            break
        following.append(Hit(hit.line, [cell]))
        end = cell.end
    return following


def _assigned(lines: list[str], word: re.Pattern[str]) -> Found | None:
    """As in `fc = 1.9e3`. The end of a longer name, `max fc = 2e3`, is the last choice."""
    pattern = re.compile(rf"{word.pattern}\s*[=:]\s*{_VALUE}", word.flags)
    matches = [(at, match) for at, line in enumerate(lines) if (match := pattern.search(line))]
    own = [(at, m) for at, m in matches if not re.search(r"[^\W\d]\s+$", m.string[: m.start()])]
    if not (hits := [_hit(*each) for each in own or matches]):
        return None
    last, match = hits[-1], (own or matches)[-1][1]
    if re.match(r"[\s,;]+[-+]?\.?\d", match.string[match.end() :]):
        readings = [last, *_numbers_after(match.string, last)]
        raise Several("its line has several numbers. Say which to take", readings)
    return Found(hits, [])


def _beside(lines: list[str], word: re.Pattern[str]) -> Found | None:
    """As in `fc 1.9e3`, or on a line that starts with a number, `1.9e3 fc`."""
    before = re.compile(rf"(?<![^\s;])([^\s;]+)\s+{word.pattern}", word.flags)
    after = re.compile(rf"{word.pattern}(?:\s+|\s*[,;]\s*){_VALUE}", word.flags)
    matches = ((before if _ROW.match(line) else after).search(line) for line in lines)
    found = [
        (at, m) for at, m in enumerate(matches) if m and (_ROW.match(m[1]) or is_missing(m[1]))
    ]
    if not found:
        return None
    hits, (index, last) = [_hit(*each) for each in found], found[-1]
    if last.re is after:
        return Found(hits, _numbers_after(lines[index], hits[-1]))
    following = itertools.islice(cells_of(lines[index], last.end()), _MOST_READINGS - 1)
    return Found(hits, [Hit(index, [cell]) for cell in following if _ROW.match(cell.text)])


def _after_leaders(lines: list[str], word: re.Pattern[str]) -> Found | None:
    """As in `Surface Runoff ..... 0.218`."""
    leaders = r"\s*(?:\.{2,}(?!\.)|(?:\. ){2,}\.?(?!\d))[\s=:]*"
    pattern = re.compile(rf"{word.pattern}{leaders}{_VALUE}", word.flags)
    matches = enumerate(map(pattern.search, lines))
    hits = [_hit(at, m) for at, m in matches if m and (_ROW.match(m[1]) or is_missing(m[1]))]
    return Found(hits, _numbers_after(lines[hits[-1].line], hits[-1])) if hits else None


def _displayed(lines: list[str], word: re.Pattern[str]) -> Block | None:
    """As MATLAB shows a value: `fc =`, and below it the numbers, perhaps after a factor."""
    heading = re.compile(rf"\s*{word.pattern}\s*=\s*", word.flags)
    places = [at for at, line in enumerate(lines) if heading.fullmatch(line)]
    if not places:
        return None
    below = [line.strip() for line in lines[places[-1] + 1 :] if line.strip()]
    scale = SCALE.fullmatch(below[0]) if below else None
    rows = list(itertools.takewhile(_is_row, below[1:] if scale else below))
    if not rows:
        return None
    values = [plain_number(token) for row in rows for token in _cells(row)]
    scaled = [float(scale[1]) * value for value in values] if scale else values
    return Block(scaled[0] if len(scaled) == 1 else np.array(scaled), places[-1])


def plain_number(token: str) -> float:
    """Return a number that has no unit or suffix joined to it."""
    if (value := point_number(token)) is None:
        raise ValueError(f"{token[:60]!r} is not a number with a decimal point")
    return value


def _cells(line: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", line)


def _is_row(line: str) -> bool:
    """Whether a line starts with a number, or has only numbers and marks of missing ones."""
    return bool(_ROW.match(line)) or all(map(is_value, _cells(line)))


class _Table(NamedTuple):
    heading: int
    rows: list[int]
    after: list[int]  # the next two lines


def _tables(lines: list[str], word: re.Pattern[str]) -> Iterator[_Table]:
    """Yield each table whose heading has the name, the last first."""
    used = [at for at, line in enumerate(lines) if not _RULE.fullmatch(line)]
    for place in reversed(range(len(used))):
        heading = lines[used[place]]
        if word.search(heading) and not re.search(r"(?<![\w(\[.^/-])\d", heading):
            below = itertools.islice(used, place + 1, None)
            rows = list(itertools.takewhile(lambda at: _is_row(lines[at]), below))
            if any(_ROW.search(lines[at]) for at in rows):
                yield _Table(used[place], rows, used[place + 1 + len(rows) :][:2])


def _under_heading(lines: list[str], word: re.Pattern[str]) -> Block | None:
    """A column of the last table that has it, over all its pages."""
    tables = _tables(lines, word)
    if not (table := next(tables, None)):
        return None
    doubt, width = "", len(_cells(lines[table.rows[-1]]))
    if len(table.after) == 2 and _is_row(next_row := lines[table.after[1]]):
        is_interrupted = len(_cells(next_row)) == width
        doubt = (
            "its table is interrupted by text, and the rest is left out" if is_interrupted else ""
        )
    for earlier in tables:
        is_page = any("\f" in line for line in lines[earlier.rows[-1] : table.heading + 1])
        if is_page and lines[earlier.heading].split() == lines[table.heading].split():
            table = _Table(earlier.heading, earlier.rows + table.rows, table.after)
            continue
        if [lines[at] for at in earlier.rows] != [lines[at] for at in table.rows]:
            doubt = "several tables have it, and the last is taken"
        break
    heading, *rows = (lines[at].strip(" |\f") for at in [table.heading, *table.rows])
    if not re.search(r"[\t|,;]", heading):  # then the rows' tabs are only spaces too
        rows = [row.replace("\t", " ") for row in rows]
    found = word.search(heading)
    with tempfile.TemporaryDirectory() as folder:
        text = "\n".join([heading, *rows]).replace("|", "\t")
        (path := Path(folder, "table.txt")).write_text(text + "\n", "utf-8")
        try:
            return Block(
                column_of(path, found[0].strip("\"'") if found else ""), table.heading, doubt
            )
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), "its table")) from None
