"""Parameter files: a row of `name low high [group [dist]]` for each input, or a header's order."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._base.messages import listed, warn
from .._io.delimiters import delimiter_of, delimiter_of_words
from .._io.kinds import STATISTIC, is_total
from .._io.numbers import Numbers, is_missing, is_number
from .._io.text import cells, fault, shortened
from . import salib
from .comments import check_comment, without_comment
from .headings import PAIRS, USUAL, keys_for, meaning_of, meanings

Row = tuple[int, list[str]]

_DATE = re.compile(r"\d+([-/.])\d+\1\d+|\d+:\d\d")
_DESCRIPTIVE = (None, "name", "group", "dist")  # columns that hold no parameter
_VALUE_LIKE = re.compile(
    r"[-+\u2212~<>$€£(\[]*(\.?\d.*|(np\.|math\.)?(pi|π|inf)\b.*)|[-+]\w+", re.I
)


@dataclass
class _Entry:
    """One input's cells."""

    line: int
    name: str
    numbers: list[str]
    group: str | None
    dist: str | None
    has_mode: bool = False  # a triangle's peak is in the input's units


def read(
    path: Path, lines: Iterable[tuple[int, str]], decimal: str | None, delimiter: str | None = None
) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """Return the distributions and groups."""
    lines = list(lines)
    if delimiter is None:
        sample = [line for _, line in _code(path, lines, " ")[:200]]
        delimiter = delimiter_of(sample, values=2) or delimiter_of_words(sample) or " "
    code = _code(path, lines, delimiter)
    top = [(n, _split(line, delimiter)) for n, line in code[:200]]
    header, first = _preamble(path, top)
    try:
        salib.check_count(len(code) - first)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    kept = dict(code)
    for number, line in lines:
        if comment := line[len(kept.get(number, "")) :].strip():
            width = len(header[1]) if header and number >= header[0] else 0
            if comment.startswith("#"):
                check_comment(path, number, kept.get(number, ""), comment, delimiter, width)
    # Under a header with more than two columns of numbers, some are empty in each row.
    keys = [meaning_of(cell) for cell in header[1]] if header else []
    gaps = len(keys) * (sum(key not in ("name", "group", "dist") for key in keys) > 2)
    rows = [(n, _split(line, delimiter, gaps)) for n, line in code[first:]]
    if not rows:
        raise ValueError(f"{path} has no line of the form: name low high [group [dist]].")
    if header:
        entries = _under_header(path, header, rows)
    else:
        entries = [_by_position(path, *row) for row in rows]

    numbers = Numbers(path, decimal, delimiter)
    values = [
        # Only a large whole number suggests that 1.274 beside it is one too.
        [
            numbers.read(cell, entry.line, column=0 if len(cell.lstrip("-")) > 1 else None)
            for cell in entry.numbers
        ]
        for entry in entries
    ]
    entries = entries[: _count_without_totals(path, entries, values)]
    distributions = {}
    for entry, given in zip(entries, values, strict=False):
        if entry.name in distributions:
            remedy = "Give each its own name, in quotes if it has spaces."
            raise fault(path, entry.line, f"a second input is named {entry.name!r}. {remedy}")
        try:
            given = _with_fraction(*given) if entry.has_mode else given
            distributions[entry.name] = salib.distribution(entry.name, entry.dist, given)
        except ValueError as error:
            raise fault(path, entry.line, error) from None
    numbers.finish(few=True)
    if not (header and "group" in map(meaning_of, header[1])):
        _check_numbered_groups(path, entries, values)
    for entry in entries:
        if entry.group not in (None, "", "NA", "Na") and is_missing(str(entry.group).strip("-")):
            warn(
                f"{path}, line {entry.line}: {entry.group!r} is read as the name of a group. For "
                "no group, write NA."
            )
            break
    return distributions, salib.grouped(
        list(distributions), [None if e.group == "NA" else e.group for e in entries]
    )


def _code(path: Path, lines: list[tuple[int, str]], delimiter: str) -> list[tuple[int, str]]:
    """Return the lines that hold cells, without their comments."""
    code = ((n, without_comment(path, n, line, delimiter)) for n, line in lines)
    return [(n, x) for n, x in code if x.strip(' \t,;"') and not re.fullmatch("sep=.[,;\t]*", x)]


def _with_fraction(low: float, high: float, mode: float) -> list[float]:
    if not (low <= mode <= high and low < high):
        raise ValueError(f"the mode {mode:g} is not between {low:g} and {high:g}. Fix it.")
    return [low, high, (mode - low) / (high - low)]


def _split(line: str, delimiter: str, width: int = 0) -> list[str]:
    """Several tabs before a number align it, unless they are empty cells within `width`."""
    if delimiter == "\t" and line.rstrip().count("\t") >= width:
        line = re.sub(r"(?<=\w)\t+(?=[-+.\d])", "\t", line)
    row = cells(line, delimiter)
    while row and not row[-1]:
        row.pop()
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell for cell in row]


def _has_shape_of_input(row: list[str]) -> bool:
    return len(row) >= 3 and all(_VALUE_LIKE.fullmatch(c) and not _DATE.match(c) for c in row[1:3])


def _is_header(row: list[str]) -> bool:
    known = set(map(meaning_of, row)) - {None, "p1", "p2"}
    return len(known) >= (1 if len(row) > 2 else 2) and not any(map(is_number, row))


def _preamble(path: Path, rows: list[Row]) -> tuple[Row | None, int]:
    """Return the header, if any, and the place of the first input. Titles and units are before."""
    first = next(
        (
            i
            for i, (_, row) in enumerate(rows)
            if sum(map(is_number, row)) >= 2 or _has_shape_of_input(row)
        ),
        len(rows),
    )
    headers = [i for i in range(first) if _is_header(rows[i][1])]
    if not headers:
        # With no header, a line with any number may be a broken row, and is kept to be refused.
        titles = next((i for i in range(first) if any(map(is_number, rows[i][1][1:3]))), first)
        if titles == 200:
            raise ValueError(f"{path} has no input in its first 200 lines. Put # before notes.")
        for line, row in rows[:titles] if first < len(rows) else []:
            warn(f"{path}, line {line} was skipped as a title: {' '.join(row)[:60]!r}.")
        return None, titles
    # A row of units may hold "min" too, so take the line with the most headings.
    at = max(headers, key=lambda i: (len(set(map(meaning_of, rows[i][1])) - {None}), i))
    line, row = rows[at + 1] if at + 1 < first < len(rows) else (0, [])
    named = row and row[0] and not re.fullmatch(r"-|[\[(].*[\])]|units?:?", row[0], re.IGNORECASE)
    if row and not named and not any(map(is_number, row)):
        warn(f"{path}, line {line} was skipped as units: {' '.join(row).strip()[:60]!r}.")
        return rows[at], at + 2
    return rows[at], at + 1


def _checked(path: Path, entry: _Entry, row: list[str], form: str) -> _Entry:
    if len(entry.numbers) < 2 or not entry.name or not all(map(is_number, entry.numbers[:2])):
        raise fault(
            path,
            entry.line,
            f"{listed(map(repr, row), 6)[:200]} is not {form}. Write plain numbers (3.14159 for "
            "pi, 0.1 for 10%), put a name with spaces in quotes, and start a comment with #.",
        )
    if entry.name.startswith("#") and is_missing(entry.name):
        raise fault(
            path, entry.line, f"{entry.name!r} is in the position of an input's name. Fix it."
        )
    return entry


def _by_position(path: Path, line: int, row: list[str]) -> _Entry:
    # A distribution with more than two parameters lists them all before its group.
    end = 3 if len(row) <= 5 else len(row) if is_number(row[-1]) else len(row) - 2
    group, dist, *_ = [*row[end:], None, None]
    entry = _Entry(line, "".join(row[:1]), row[1:end], group, dist)
    _checked(path, entry, row, "name, low, high [, group [, dist]]")
    if (
        len(row) == 5
        and is_number(row[3])
        and salib.distribution_named(dist) in ("triang", "weibull")
    ):
        remedy = "For a parameter, put NA after it; for a group, give it a name with a letter."
        raise fault(
            path, line, f"{group} is either a parameter of {row[0]!r} or its group. {remedy}"
        )
    if dist is None and group and group.upper() != "NA" and salib.distribution_named(group):
        raise fault(
            path,
            line,
            f"{group!r} stands where the group of {row[0]!r} goes. For the distribution, write "
            f"NA {group}; for a group of that name, {group} unif.",
        )
    return entry


def _under_header(path: Path, header: Row, rows: list[Row]) -> list[_Entry]:
    line, names = header
    # R's write.table has no heading for its row names.
    if all(len(row) == len(names) + 1 for _, row in rows) and (
        meaning_of(names[0]) in ("low", "high", "mean")
        or not any(is_number(row[1]) for _, row in rows)
    ):
        names = ["", *names]
    found, shown = meanings(path, line, names), shortened(listed(names), 200)
    in_order = (
        found[0] == "name" and set(found[1:3]) in PAIRS and found[1] in ("low", "mean", "p1")
    ) and tuple(found[3:]) == USUAL[3 : len(found)]
    entries, unused = [], []
    for number, row in rows:
        if in_order and len(row) > len(found):  # SALib's row, under part of its header
            entry = _by_position(path, number, row)
            if len(entry.numbers) == 2:
                keys_for(path, number, entry.dist, dict(zip(found, row, strict=False)), shown)
        elif len(row) > len(found):
            remedy = "Put a name with spaces in quotes, or add a heading."
            message = f"it has {len(row)} cells, and the header has {len(found)}. {remedy}"
            raise fault(path, number, message)
        else:
            named = dict.fromkeys(found, "") | dict(zip(found, row, strict=False))
            keys = keys_for(path, number, named.get("dist"), named, shown)
            given = [named[key] for key in keys]
            entry = _Entry(number, named["name"], given, named.get("group"), named.get("dist"))
            entry.has_mode = "mode" in keys
            _checked(path, entry, row, shown)
            if in_order and len(row) == 4:
                _by_position(path, number, row)  # which refuses a distribution as the group
            if spare := [
                f"{name} = {cell[:30]}"
                for name, key, cell in zip(names, found, row, strict=False)
                if key not in (*_DESCRIPTIVE, *keys) and not is_missing(cell.strip("-\u2013\u2014"))
            ]:
                unused.append((entry, spare))
        entries.append(entry)
    _warn_of_unused(path, unused)
    # A first column with no heading numbers the rows.
    if skipped := [
        name or f"{j + 1} (no heading)"
        for j, name in enumerate(names)
        if found[j] is None and (name or (j and any(any(row[j : j + 1]) for _, row in rows)))
    ]:
        warn(f"{path}: unknown columns are skipped: {listed(skipped)}. Use {listed(USUAL)}.")
    return entries


def _warn_of_unused(path: Path, unused: list[tuple[_Entry, list[str]]]) -> None:
    """Report the numbers that their rows' distributions do not take."""
    if not unused:
        return
    entry, given = unused[0]
    kind = str(salib.distribution_named(entry.dist))
    others = listed((repr(other.name) for other, _ in unused[1:]), 5)
    likewise = f" So are some of {others}." if others else ""
    warn(
        f"{path}, line {entry.line}: {kind} does not use {listed(given)} of {entry.name!r}, which "
        f"is skipped.{likewise} Empty those cells, or name a distribution that uses them: "
        "truncnorm has bounds, and triang a mode."
    )


def _count_without_totals(path: Path, entries: list[_Entry], values: list[list[float]]) -> int:
    """An input may be named "total" or "mean", so the numbers must bear the name out."""
    start = len(entries)
    while start > 1 and (
        is_total(name := entries[start - 1].name) or re.fullmatch(STATISTIC, name, re.IGNORECASE)
    ):
        start -= 1
    for at in range(start, len(entries)):
        entry, above = entries[at], [row[:2] for row in values[:at]]
        if not is_total(entry.name):
            continue
        sums = [sum(column) for column in zip(*above, strict=True)]
        # Among equal rows, every row is the mean of the others.
        telling = entry.name[0].isupper() or any(row != above[0] for row in above)
        if telling and any(
            all(
                math.isclose(value, total / count, rel_tol=0.01, abs_tol=1e-9)
                for value, total in zip(values[at], sums, strict=False)
            )
            for count in (1, at)
        ):
            names = listed(repr(entry.name) for entry in entries[at:])
            warn(
                f"{path}, line {entry.line} sums up the rows above, so {names} is left out. If it "
                "is an input, move it up."
            )
            return at
        if re.fullmatch("(Grand )?(Total|Sum|Average|TOTAL|SUM):?", entry.name):
            warn(
                f"{path}, line {entry.line}: {entry.name!r} is read as an input. If it sums up the "
                "rows above, delete it; if not, move it up."
            )
    return len(entries)


def _check_numbered_groups(path: Path, entries: list[_Entry], values: list[list[float]]) -> None:
    """Warn of a third number that became a group, unless the groups are plainly 1, 2, 3, ..."""
    numbered = [e for e in entries if e.group and is_number(e.group) and not e.dist]
    if not numbered:
        return
    groups = {e.group for e in entries} - {"NA"}
    counted = any(groups == {str(k + start) for k in range(len(groups))} for start in (0, 1))
    # Such as low, mode, high.
    rising = counted and all(
        e.group != "NA" and v[0] < v[1] < int(e.group or 0)
        for e, v in zip(entries, values, strict=False)
    )
    if not counted or rising or len(entries) == 1:
        entry = numbered[0]
        warn(
            f"{path}, line {entry.line}: input {entry.name!r} is read as from {entry.numbers[0]} "
            f"to {entry.numbers[1]}, in a group named {entry.group}. If that is no group, put a "
            "name with spaces in quotes, or give only low and high. If it is, add unif after it."
        )
