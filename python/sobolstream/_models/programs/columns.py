"""A program's outputs as a table: a value or a series in each column."""

import re
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._base.aliases import Array
from ..._base.messages import warn
from ..._io.numbers import is_missing
from ..._io.tables import Source, open_table
from ..returned import Printed

_AXIS_NAME = re.compile(r"(time|date|datetime|timestamp)(\s*[\[(].*|_[a-z]{1,3})?", re.I)
_DAY = r"\d{4}-\d\d(-\d\d)?|\d{4}/\d\d?/\d\d?|\d\d?[./]\d\d?[./]\d{4}"
_DATE = re.compile(rf"({_DAY})([T ][\d:.]+(Z|[-+][\d:]+)?)?|\d\d?:\d\d(:[\d.]+)?")


class Curve:
    """A series with a labelled axis, in the form of xarray's, which need not be installed."""

    def __init__(self, values: Array, axis: str, ticks: Any) -> None:
        self._values, self.dims = values, (axis,)
        self.coords = {axis: SimpleNamespace(values=ticks)}

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self._values


def _read_columns(
    source: Source, columns: list[int], spare: Sequence[int] = ()
) -> tuple[Array, dict[int, list[str]]]:
    """Return some columns, and the cells of those that hold dates. `spare` ones may hold text."""
    dates: dict[int, list[str]] = {}

    def on_word(cell: str, line: int, column: int) -> float:
        if is_missing(cell) or (column in spare and not _DATE.fullmatch(cell)):
            return np.nan
        if not _DATE.fullmatch(cell):
            raise ValueError(f"{cell[:60]!r} in line {line} of its table is not a number")
        dates.setdefault(column, []).append(cell)
        return np.nan

    if source.numbers_above:
        warn(
            f"{source.path.name}, line {source.numbers_above} holds numbers, but is above the "
            "table and is left out. If they are outputs, name them with outputs=."
        )
    source.from_program = True
    pieces = [values for _, values in source.read(columns, on_word)]
    if not pieces:
        raise ValueError(f"{source.path.name} has a heading, {source.names}, and no row of numbers")
    return np.vstack(pieces), dates


def columns_of(path: Path, decimal: str | None, known_names: tuple[str, ...]) -> Any:
    """Return every column. One of times or dates labels the others, unless it is known."""
    source = open_table(path, None, None, decimal)
    table, dates = _read_columns(source, list(range(source.width)))
    if not (names := source.names):
        return table.squeeze()
    used = [j for j, name in enumerate(names) if name]
    if not all(names[1:]):  # the first may be the index that pandas writes
        warn(
            f"{path.name}: column {names.index('', 1) + 1} has no heading, and is left out. If it "
            "is an output, give it one."
        )
    for j in used:
        source.find(names[j])  # which refuses a name that comes twice
    if len(table) == 1:
        return Printed((names[j], table[0, j]) for j in used if j not in dates)
    return _series(names, table, dates, known_names)


def column_of(path: Path, name: str) -> Any:
    """Return one column: a number if it has one row, and otherwise a series."""
    source = open_table(path, name, None, None)
    column, headings = source.need(name), source.names or []
    times = [j for j, heading in enumerate(headings) if _AXIS_NAME.fullmatch(heading)]
    columns = [column, *(j for j in times[:1] if j != column)]
    table, dates = _read_columns(source, columns, spare=columns[1:])
    if len(table) == 1:
        return table[0, 0]
    dates = {columns.index(j): cells for j, cells in dates.items()}
    names = [headings[j] for j in columns]
    return _series(names, table, dates, (names[0],))[names[0]]


def _series(
    names: list[str], table: Array, dates: dict[int, list[str]], known_names: tuple[str, ...]
) -> Printed:
    used = [j for j, name in enumerate(names) if name]
    rising = table[1:] > table[:-1]
    times = [j for j in used if _AXIS_NAME.fullmatch(names[j]) and rising[:, j].all()]
    axes = [j for j in [*dates, *times] if names[j] not in known_names]
    if not axes or len(used) == 1:
        return Printed((names[j], table[:, j]) for j in used)
    axis = axes[0]
    ticks = np.array(dates[axis]) if axis in dates else table[:, axis]
    if len(ticks) != len(table):
        raise ValueError(f"its column {names[axis]!r} has dates in only some rows")
    curves = ((names[j], table[:, j]) for j in used if j != axis)
    return Printed((name, Curve(y, names[axis] or "date", ticks)) for name, y in curves)
