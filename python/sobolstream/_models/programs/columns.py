"""A program's outputs as a table: a value or a series in each column."""

import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..._base.aliases import Array
from ..._base.messages import warn
from ..._io.numbers import is_missing
from ..._io.tables import Source, open_table
from ..returned import Printed

_AXIS_NAME = re.compile(r"(time|date|datetime|timestamp)(\s*[\[(].*)?", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?|\d\d?[./]\d\d?[./]\d{4}")


class _Curve:
    """A series with a labelled axis, in the form of xarray's, which need not be installed."""

    def __init__(self, values: Array, axis: str, ticks: Any) -> None:
        self._values, self.dims = values, (axis,)
        self.coords = {axis: SimpleNamespace(values=ticks)}

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self._values


def read_columns(source: Source, columns: list[int]) -> tuple[Array, dict[int, list[str]]]:
    """Return some columns, and the cells of those among them that hold dates."""
    dates: dict[int, list[str]] = {}

    def on_word(cell: str, line: int, column: int) -> float:
        if is_missing(cell):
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
    table, dates = read_columns(source, list(range(source.width)))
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
        return Printed((names[j], table[0, j]) for j in used)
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
    return Printed((name, _Curve(y, names[axis] or "date", ticks)) for name, y in curves)
