"""Labelled arrays for pandas and xarray."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._models.labels import Labels
from .labelled import Labelled

_COLUMNS = ("input", "kind", "value", "low", "high")


def _free(name: str, taken: Iterable[str]) -> str:
    """A user's axis gives way to a name of ours."""
    return f"output_{name}" if name in taken else name


def output_columns(labels: Labels, taken: Iterable[str]) -> dict[str, NDArray[Any]]:
    """Return the column `output`, and one for each labelled axis, with a row for each output."""
    if labels.plain:
        flat = len(labels.shape) < 2
        return {"output": np.arange(labels.size) if flat else np.array(labels.texts(), object)}
    columns = {"output": np.array(labels.texts(), object)}
    for part, places in labels.pieces():
        if part.name and len(labels.parts) > 1:
            columns["output"][places] = part.name
        keyed = any(axis.name == "output" for axis in part.axes) or len(labels.parts) > 1
        for i, (axis, index) in enumerate(zip(part.axes, np.indices(part.shape), strict=True)):
            if axis.name or keyed:
                name = _free(axis.name or f"axis_{i}", taken)
                ticks = axis.values if axis.dates else axis.values.astype(object)
                blank = np.full(labels.size, "NaT" if axis.dates else None, ticks.dtype)
                columns.setdefault(name, blank)[places] = ticks[index]
    return {name: _typed(column) for name, column in columns.items()}


def _typed(column: NDArray[Any]) -> NDArray[Any]:
    if column.dtype != object or any(isinstance(value, str) for value in column):
        return column
    return np.array([np.nan if value is None else value for value in column])


def tidy(arrays: list[Labelled]) -> dict[str, Any]:
    """Return the columns of a table with one row for each number."""
    keys = output_columns(arrays[0].outputs, _COLUMNS)
    parts = []
    for q in arrays:
        items = np.array(q.items if q.ranked else ("",), dtype=object)
        where = [np.repeat(column, len(items)) for column in keys.values()]
        what = np.tile(items, len(q.values)), np.full(q.values.size, q.field, dtype=object)
        parts.append((*where, *what, q.values.ravel(), q.low.ravel(), q.high.ravel()))
    return dict(zip((*keys, *_COLUMNS), map(np.concatenate, zip(*parts, strict=True)), strict=True))


def output_dimensions(labels: Labels, taken: Iterable[str]) -> tuple[list[str], dict[str, Any]]:
    """Return xarray's dimensions and coordinates for the outputs."""
    if len(labels.parts) > 1:
        columns = output_columns(labels, taken)
        parts = {"part": ("output", columns.pop("output")), "output": labels.texts()}
        return ["output"], {name: ("output", column) for name, column in columns.items()} | parts
    axes = labels.parts[0].axes
    plain = ["output"] if len(axes) == 1 else [f"axis_{i}" for i in range(len(axes))]
    names = [_free(axis.name or name, taken) for axis, name in zip(axes, plain, strict=True)]
    return names, {name: a.values for name, a in zip(names, axes, strict=True) if a.ticks}
