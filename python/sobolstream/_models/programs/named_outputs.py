"""The outputs that a user asked for, by name or by a regular expression."""

import itertools
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.messages import listed, warn
from ..._io.numbers import is_missing, is_value, point_number
from ..returned import Printed
from .columns import column_of
from .printed import SCALE, of_json, tidied

Wanted = dict[str, str | None]  # each name, with its expression if it has one

_UNIT = r"(?:\s*[\[(][^\])=:]*[\])])?"
_ASSIGNMENT = re.compile(r"\s*([^\s=]{1,40})\s*=\s*[-+]?\.?\d")
_RULE = re.compile(r"[\s\-=+|_]*")  # a line that only underlines a heading
_ROW = re.compile(r"[\s|]*[-+]?\.?\d")


def wanted_of(outputs: str | Iterable[str] | Mapping[str, Any]) -> Wanted:
    """Check the option `outputs`."""
    outputs = [outputs] if isinstance(outputs, str) else outputs
    wanted = dict(outputs) if isinstance(outputs, Mapping) else dict.fromkeys(outputs)
    if not wanted or not all(isinstance(name, str) and name for name in wanted):
        raise ValueError(f'outputs={outputs!r} names no outputs. Give some, such as ["peak"].')
    for name, pattern in wanted.items():
        try:
            re.compile(pattern or "")
        except (re.error, TypeError) as error:
            raise ValueError(
                f"The expression for {name!r}, {pattern!r}, is not valid ({error}). Give one whose "
                "group is the number, such as 'cutoff\\s+(\\S+)'."
            ) from None
    return wanted


def from_entries(entries: Any, wanted: Wanted) -> Printed:
    """Take them from a dict, or from one within it."""
    found = {name: _entries_named(entries, name) for name in wanted}
    for name, values in found.items():
        if len(values) != 1:
            have = listed(map(str, entries)) if isinstance(entries, Mapping) else "no names"
            raise ValueError(
                f"{name!r} comes {len(values)} times in its outputs, which have {have}"
            )
    return Printed((name, values[0]) for name, values in found.items())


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


def from_workbook(path: Path, wanted: Wanted) -> Printed:
    """Take them from the columns of an .xlsx file."""
    return Printed((name, column_of(path, name)) for name in wanted)


def from_lines(lines: list[str], wanted: Wanted) -> Printed:
    """Take them from anywhere in a text."""
    whole = "\n".join(lines)
    objects = []
    for candidate in [whole] if whole.lstrip().startswith("{") else ():
        with suppress(json.JSONDecodeError):
            objects.append(of_json(candidate))
    for line in () if objects else lines:
        if line.lstrip().startswith("{"):
            with suppress(json.JSONDecodeError):
                objects.append(of_json(line))
    found = Printed()
    for name, pattern in wanted.items():
        holders = [entries for entries in objects if _entries_named(entries, name)]
        if pattern is not None:
            found[name] = _by_expression(whole, name, pattern)
        elif holders:
            found |= from_entries(holders[-1], {name: None})
        else:
            found[name] = _by_name(lines, name)
    return found


def _number(token: str, name: str) -> float:
    if (value := point_number(tidied(token).strip())) is None:
        raise ValueError(f"{name!r} is {token[:60]!r}, which is not a number with a decimal point")
    return value


def _last(tokens: list[Any], name: str) -> Any:
    if len(set(tokens)) > 1:
        warn(f"The program gives {name!r} several values in a run. The last is taken.")
    return tokens[-1]


def _by_expression(whole: str, name: str, pattern: str) -> Any:
    matches = [m.groups() or (m[0],) for m in re.finditer(pattern, whole, re.M)]
    if not matches:
        raise ValueError(f"nothing matches {pattern!r}, the expression for {name!r}")
    values = [_number(token or "", name) for token in _last(matches, name)]
    return values[0] if len(values) == 1 else np.array(values)


def _by_name(lines: list[str], name: str) -> Any:
    """Try the surest form first, and each in the name's own letter case first."""
    word = rf"(?<![\w.]){re.escape(name)}(?![\w.])[\"']?{_UNIT}"
    for find in (_assigned, _displayed, _under_heading, _beside):
        for flags in (0, re.I):
            if (value := find(lines, re.compile(word, flags), name)) is not None:
                return value
    others = dict.fromkeys(match[1] for line in lines if (match := _ASSIGNMENT.match(line)))
    found = f", only for {listed(map(repr, others))}" if others else ""
    raise ValueError(f"it gave no value for {name!r}{found}")


def _assigned(lines: list[str], word: re.Pattern[str], name: str) -> float | None:
    """As in `fc = 1.9e3`. The end of a longer name, `max fc = 2e3`, is the last choice."""
    pattern = re.compile(rf"{word.pattern}\s*[=:]\s*((?:[^\s,;]|(?<=\d),(?=\d))+)(.*)", word.flags)
    matches = [match for line in lines if (match := pattern.search(tidied(line)))]
    own = [m for m in matches if not re.search(r"[^\W\d]\s+$", m.string[: m.start()])] or matches
    if not own:
        return None
    if re.match(r"[\s,;]+[-+]?\.?\d", own[-1][2]):
        raise ValueError(
            f"{own[-1].string[:200]!r} has several numbers. Choose one with a regular expression"
        )
    return _number(_last([match[1] for match in own], name).rstrip(")]"), name)


def _beside(lines: list[str], word: re.Pattern[str], name: str) -> float | None:
    """As in `fc 1.9e3`, or on a line that starts with a number, `1.9e3 fc`."""
    before = re.compile(rf"(?<![^\s;])([^\s;]+)\s+{word.pattern}", word.flags)
    after = re.compile(
        rf"{word.pattern}(?:\s+|\s*[,;]\s*)((?:[^\s,;]|(?<=\d),(?=\d))+)", word.flags
    )
    matches = ((before if _ROW.match(line) else after).search(tidied(line)) for line in lines)
    tokens = [m[1] for m in matches if m and (_ROW.match(m[1]) or is_missing(m[1]))]
    return _number(_last(tokens, name), name) if tokens else None


def _displayed(lines: list[str], word: re.Pattern[str], name: str) -> Any:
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
    values = [_number(token, name) for row in rows for token in _cells(row)]
    scaled = [float(scale[1]) * value for value in values] if scale else values
    return scaled[0] if len(scaled) == 1 else np.array(scaled)


def _cells(line: str) -> list[str]:
    return re.findall(r"[^\s,;|]+", line)


def _is_row(line: str) -> bool:
    """Whether a line starts with a number, or has only numbers and marks of missing ones."""
    return bool(_ROW.match(line)) or all(map(is_value, _cells(line)))


def _tables(lines: list[str], word: re.Pattern[str]) -> Iterator[tuple[str, list[str], list[str]]]:
    """Yield each heading that has the name, with its rows and the lines after them."""
    lines = [line for line in lines if not _RULE.fullmatch(line)]
    for at in reversed(range(len(lines))):
        if word.search(lines[at]) and not re.search(r"(?<![\w(\[.^/-])\d", lines[at]):
            rows = list(itertools.takewhile(_is_row, itertools.islice(lines, at + 1, None)))
            if any(map(_ROW.search, rows)):
                yield lines[at], rows, lines[at + 1 + len(rows) :][:2]


def _under_heading(lines: list[str], word: re.Pattern[str], name: str) -> Any:
    """A column of the last table that has it."""
    tables = list(itertools.islice(_tables(lines, word), 2))
    if not tables:
        return None
    heading, rows, after = tables[0]
    width = len(_cells(rows[-1]))
    if len(tables) > 1 and tables[1][1] != rows:
        warn(f"The program gives several tables with {name!r} in a run. The last is taken.")
    elif len(after) == 2 and _is_row(after[1]) and len(_cells(after[1])) == width:
        warn(
            f"The program's table with {name!r} is interrupted by a line of text, and the rows "
            "after that are left out. If they belong to it, read it with a function."
        )
    found = word.search(heading)
    assert found is not None
    with tempfile.TemporaryDirectory() as folder:
        table = "\n".join(line.strip(" |").replace("|", "\t") for line in [heading, *rows])
        (path := Path(folder, "table.txt")).write_text(table + "\n", "utf-8")
        try:
            return column_of(path, found[0].strip("\"'"))
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), "its table")) from None
