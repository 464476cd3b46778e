"""Indexing, stacking and reshaping. They move the cells of an array, and compute nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .columns import ROWS, Columns, first_symbolic, for_cells
from .elementwise import choice
from .errors import Untraceable, across_rows

_JOINING = "stack column_stack hstack vstack dstack concatenate"
_MOVING = (
    "transpose swapaxes moveaxis ravel squeeze expand_dims atleast_1d atleast_2d atleast_3d flip "
    "fliplr roll tile repeat delete diagonal split hsplit vsplit array_split unstack copy "
    "reshape broadcast_to"
)


def _joining(function: Callable[..., Any]) -> Callable[..., Any]:
    def record(parts: Any, *arguments: Any, **options: Any) -> Any:
        return first_symbolic(parts).joined(function, parts, *arguments, **options)

    return record


def moving(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the version for symbolic arrays of a function that only rearranges one array."""

    def record(array: Any, *arguments: Any, **options: Any) -> Any:
        if first_symbolic([*arguments, *options.values()]) is not None:
            raise Untraceable(f"gives {function.__name__} several arrays that depend on inputs")
        options = {name: for_cells(value) for name, value in options.items()}
        cells = function(array.cells, *map(for_cells, arguments), **options)
        if isinstance(cells, list | tuple):
            return type(cells)(map(array.rearranged, cells))
        return array.rearranged(cells)

    return record


SHAPE_FUNCTIONS = {
    **{getattr(np, name): _joining(getattr(np, name)) for name in _JOINING.split()},
    **{getattr(np, n): moving(getattr(np, n)) for n in _MOVING.split() if hasattr(np, n)},
}


def _split_key(array: Columns, key: Any) -> tuple[tuple[Any, ...], Any]:
    """Return a key for the cells, and the condition in it, shaped like the array, or None.

    A condition selects everything. What it leaves out is then computed too, and ignored when the
    result is assigned under the same condition.
    """
    parts: list[Any] = []
    condition = None
    for part in key if isinstance(key, tuple) else (key,):
        if isinstance(part, Columns):
            if part.dtype != bool:
                raise Untraceable(
                    "indexes by a value that depends on the inputs",
                    "Use np.take(table, index) or np.choose(index, choices).",
                )
            after = array.ndim - array.row_axis - (part.ndim - part.row_axis)
            condition = part.rearranged(part.cells[(..., *[None] * after)])
            parts += [slice(None)] * part.ndim
        elif isinstance(part, np.ndarray) and ROWS in part.shape:
            if not np.array_equal(part.ravel(), np.arange(ROWS)):
                raise across_rows("picks rows")
            parts.append(np.arange(2).reshape(for_cells(part.shape)))
        else:
            parts.append(part)
    return tuple(parts), condition


def get_item(array: Columns, key: Any) -> Any:
    """Record array[key]."""
    parts, condition = _split_key(array, key)
    cells = array.cells[parts]
    return array.rearranged(cells if condition is None else cells.copy())


def set_item(array: Columns, key: Any, value: Any) -> None:
    """Record array[key] = value."""
    parts, condition = _split_key(array, key)
    target = array if key is ... else array.rearranged(array.cells[parts])
    if first_symbolic(value) is not None:
        value = array.lifted(value)
    if condition is not None:
        everywhere = np.broadcast_to(condition.cells, array.cells.shape)
        value = choice(condition.rearranged(everywhere[parts]), value, target)
    numbers = np.broadcast_to(target.operand(value, array.dtype), target.node_values.shape)
    array.cells[parts] = np.concatenate([numbers, ~numbers], target.row_axis)
