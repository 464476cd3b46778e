"""Reading the value at an address."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.aliases import Array
from . import report_tables
from .address import Address
from .cells import Cell, cells_of, has_number, pattern_of, value_of, word_after
from .columns import Curve
from .printed import tidied
from .sections import Absent, MissingSection, Report, is_rule, masked, next_heading, span_of
from .sources import Source

_REDUCTIONS: dict[str, Callable[..., Any]] = {
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "sum": np.sum,
}
_ROUNDING = 1e-9  # of a column's range, by which `at` may lie outside it


class Hit(NamedTuple):
    """One value of a report: a number, or one for each group of a regular expression."""

    line: int
    cells: list[Cell]


class Several(ValueError):
    """An address fits several values, and does not say which to take."""

    def __init__(self, message: str, hits: list[Hit]) -> None:
        super().__init__(message)
        self.hits = hits


def read(report: Report, address: Address) -> tuple[Any, Source]:
    """Return the value at an address that has a line, a number, a column or an expression."""
    try:
        hits = hits_of(report, address)
    except Absent as absent:
        return default_for(address, absent)
    if address.along:
        values, along = values_of(report, hits, address).T
        return interpolated(values, along, address), source_of(report, hits)
    return taken_from(report, hits, address)


def default_for(address: Address, absent: Absent) -> tuple[Any, Source]:
    """Return the default for a value that is not there, or raise if there is none."""
    if address.default is None or isinstance(absent, MissingSection):
        raise absent
    source = Source(f"the default, since {absent}")
    if address.along:
        return interpolated(np.empty(0), np.empty(0), address), source
    return address.default, source


def take_of(address: Address) -> str | None:
    """Return what is to be made of several values."""
    if address.along:
        return address.take or "all"
    return address.take or ("first" if address.after else None)


def hits_of(report: Report, address: Address) -> list[Hit]:
    """Return every value that an address fits, or only the one that it takes."""
    span, take = span_of(report, address), take_of(address)
    # What may be absent must not be taken from a later section, which has the like.
    if address.default is not None and address.after and not address.before:
        span = range(span.start, next_heading(report, address, span.stop) or span.stop)
    if address.column:
        names = [address.column, *([address.along] if address.along else [])]
        # A table without a title is chosen by its own heading.
        span = range(max(span.start - 1, 0), span.stop)
        return [
            Hit(*row) for row in report_tables.rows_of(report, span, names, bool(address.after))
        ]
    if address.regex:
        return list(_matches(report, span, address.regex))
    places = _lines_with(report, span, address)
    places = places[:1] if take == "first" else places[-1:] if take == "last" else places
    return [_numbered(report, *place, address.number or 1) for place in places]


def _lines_with(report: Report, span: range, address: Address) -> list[tuple[int, int]]:
    """Return each line that has the text and a number after it, and where the text ends."""
    lines = report.lines
    if not address.line:
        return [(index, 0) for index in _first_block(report, span)]
    pattern = pattern_of(address.line)
    found = [(at, match.end()) for at in span if (match := pattern.search(lines[at]))]
    if places := [(at, end) for at, end in found if any(cells_of(lines[at], end))]:
        return places
    if found:
        raise ValueError(f"no number follows {address.line!r} in {report.quote(found[0][0])}")
    where = f" from {span.start + 1} to {span.stop}" if address.after or address.before else ""
    raise Absent(f"no line of {report.name}{where} has {address.line!r}", address.line)


def _first_block(report: Report, span: range) -> list[int]:
    """Return the first lines in a row that hold numbers, and all begin with one or all do not."""
    lines, block = report.lines, list[int]()
    for index in span:
        is_row = has_number(lines[index]) and not is_rule(lines[index])
        if is_row and not (block and _has_label(lines[index]) != _has_label(lines[block[0]])):
            block.append(index)
        elif block:
            break
    if not block:
        raise Absent(f"no line of {report.name} below line {span.start} has a number")
    return block


def _has_label(line: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]", line))


def _numbered(report: Report, index: int, start: int, number: int) -> Hit:
    cells = list(cells_of(report.lines[index], start))
    if abs(number) > len(cells):
        raise ValueError(f"number = {number}, but {len(cells)} follow in {report.quote(index)}")
    passed = cells[: number - 1] if number > 0 else cells[number:][1:]
    for cell in (cell for cell in passed if "," in cell.text):
        raise ValueError(f"{cell.text!r} may be one number or more, in {report.quote(index)}")
    return Hit(index, [cells[number - 1 if number > 0 else number]])


def _matches(report: Report, span: range, regex: str) -> Iterator[Hit]:
    whole = "\n".join(report.lines[span.start : span.stop])
    line, counted, has_matched = span.start, 0, False
    for match in re.finditer(regex, whole, re.M):
        groups = range(1, match.re.groups + 1) or [0]
        start = max(match.start(groups[0]), match.start(), counted)
        line, counted = line + whole.count("\n", counted, start), start
        offset = whole.rfind("\n", 0, start) + 1
        texts = (tidied(match[group] or "").strip() for group in groups)
        spans = ((match.start(group) - offset, match.end(group) - offset) for group in groups)
        has_matched = True
        yield Hit(line, [Cell(text, *ends) for text, ends in zip(texts, spans, strict=True)])
    if not has_matched:
        words = max(re.findall(r"(?<![\\\w])[^\W\d]\w+", regex), key=len, default="")
        raise Absent(f"nothing in {report.name} matches {regex!r}", words)


def values_of(report: Report, hits: list[Hit], address: Address) -> Array:
    """Return a row for each hit. A blank cell gets the default."""
    rows = []
    for hit in hits:
        try:
            rows.append([_value_or_default(cell, address) for cell in hit.cells])
        except ValueError as error:
            raise ValueError(f"{error}, in {report.quote(hit.line)}") from None
    return np.array(rows)


def _value_or_default(cell: Cell, address: Address) -> float:
    if cell.text:
        return value_of(cell.text, address.suffixes)
    if address.default is None or address.along:
        raise ValueError("its cell is blank")
    return address.default


def taken_from(report: Report, hits: list[Hit], address: Address) -> tuple[Any, Source]:
    """Return what `take` makes of some hits."""
    take = take_of(address)
    if take is None and len(hits) > 1:
        raise Several(f"there are {len(hits):,} values. Say which to take", hits)
    hits = hits[:1] if take == "first" else hits[-1:] if take == "last" else hits
    values = values_of(report, hits, address)
    values = values[:, 0] if values.shape[1] == 1 else values
    source = source_of(report, hits)
    if take in ("min", "max") and values.ndim == 1 and len(hits) > 1:
        extreme = hits[int(np.argmin(values) if take == "min" else np.argmax(values))]
        source = Source(f"{report.quote(extreme.line)} (the {take} of {len(hits):,} lines)")
    if address.after and not address.before and (address.column or take == "first"):
        heading = next_heading(report, address, hits[0].line)
        source = replace(source, section="" if heading is None else masked(report.lines[heading]))
    if not address.column:
        source = _with_setting(source, report, hits, address)
    return reduced(values, take), source


def reduced(values: Array, take: str | None) -> Any:
    """Return what `take` makes of the first axis."""
    if take == "all":
        return values
    with np.errstate(all="ignore"):  # a value that is not finite makes it a failed run
        one = _REDUCTIONS[take](values, axis=0) if take in _REDUCTIONS else None
    one = values[-1 if take == "last" else 0] if one is None else one
    return one if np.ndim(one) else float(one)


def interpolated(values: Array, along: Array, address: Address) -> Any:
    """Return a column at some values of another. Outside their range it is the default."""
    assert address.at is not None
    at = np.atleast_1d(address.at)
    found = np.full(len(at), np.nan if address.default is None else address.default)
    if len(along):
        if along[0] > along[-1]:
            values, along = values[::-1], along[::-1]
        if not (np.isfinite(along).all() and (along[1:] >= along[:-1]).all()):
            raise ValueError(f"the column {address.along!r} does not only rise, or only fall")
        with np.errstate(all="ignore"):
            slack = _ROUNDING * (along[-1] - along[0])
            inside = (at >= along[0] - slack) & (at <= along[-1] + slack)
            found[inside] = np.interp(at[inside], along, values)
        if address.default is None and not inside.all():
            raise ValueError(
                f"{address.along!r} goes from {along[0]:g} to {along[-1]:g}, which leaves out "
                f"{at[~inside][0]:g}. Change at, or give a default"
            )
    if address.take not in (None, "all") or not np.ndim(address.at):
        return reduced(found, None if address.take == "all" else address.take)
    return Curve(found, str(address.along), at)


def source_of(report: Report, hits: list[Hit]) -> Source:
    """Describe where some values came from."""
    more = f" (the first of {len(hits):,} lines)" if len(hits) > 1 else ""
    return Source(report.quote(hits[0].line) + more)


def _with_setting(source: Source, report: Report, hits: list[Hit], address: Address) -> Source:
    """Add what should be the same in every run: the unit, and the line's layout."""
    units = [] if address.suffixes else [_unit_of(report.lines[at], cells[0]) for at, cells in hits]
    source = replace(source, units=tuple(dict.fromkeys(units)))
    if len(hits) > 1:
        return source
    line, (cell, *_) = report.lines[hits[0].line], hits[0].cells
    if address.number is not None:
        source = replace(source, layout=(len(list(cells_of(line))), cell.end))
    return source


def _unit_of(line: str, cell: Cell) -> str:
    """Return the word after a number, or that in brackets before it, as in `delay (ms) = 1.2`."""
    label = line[max(cell.start - 80, 0) : max(cell.start, 0)].rstrip(" \t=:.")
    bracketed = re.search(r"[\[(]([^\[(]+)[\])]$", label)
    return word_after(line, cell) or (bracketed[1] if bracketed else "")
