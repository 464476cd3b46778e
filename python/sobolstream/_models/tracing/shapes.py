"""Indexing, stacking and reshaping. They move the cells of an array, and compute nothing."""

import functools
import weakref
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
    def record(parts: Any, axis: int = 0, *, dtype: Any = None) -> Any:
        join = function if axis == 0 else functools.partial(function, axis=axis)
        return first_symbolic(parts).joined(join, parts, dtype)

    return record


def moving(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the version for symbolic arrays of a function that only rearranges one array."""

    def record(array: Any, *arguments: Any, **options: Any) -> Any:
        if first_symbolic([*arguments, *options.values()]) is not None:
            raise Untraceable(f"gives {function.__name__} several arrays that depend on inputs")
        if options.get("out") is not None:
            raise Untraceable(f"calls {function.__name__} with out=")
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

    The key takes everything along the condition's axes. See `Recorder`.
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
            if condition is not None:
                raise Untraceable("indexes by several masks at once", "Join them with &.")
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


def _mask_of_part(array: Columns, condition: Columns, parts: tuple[Any, ...]) -> Columns:
    """Return a condition for each element of array[parts]."""
    return condition.rearranged(np.broadcast_to(condition.cells, array.cells.shape)[parts])


def get_item(array: Columns, key: Any) -> Any:
    """Record array[key]."""
    parts, condition = _split_key(array, key)
    part = array.rearranged(array.cells[parts])
    if condition is None:
        return part
    mask = _mask_of_part(array, condition, parts).node_values
    return part.like(array.recorder.selected(part.node_values, part.dtype, mask), part.dtype)


def set_item(array: Columns, key: Any, value: Any) -> None:
    """Record array[key] = value."""
    recorder = array.recorder
    parts, condition = _split_key(array, key)
    target = array if key is ... else array.rearranged(array.cells[parts])
    _check_no_complex_part(target)
    if first_symbolic(value) is not None:
        value = array.lifted(value)
    numbers = np.broadcast_to(target.operand(value, array.dtype), target.node_values.shape)
    if condition is not None:
        mask = _mask_of_part(array, condition, parts)
        numbers = choice(mask, target.like(numbers, array.dtype), target).node_values
        recorder.set_selection(numbers, recorder.selection_of(target.node_values))
    array.cells[parts] = np.concatenate([numbers, ~numbers], target.row_axis)


def complex_part(whole: Columns, part: Columns) -> Columns:
    """Return the real or the imaginary part, which in NumPy would be a view of the whole."""
    parts = whole.recorder.complex_parts
    parts[:] = [pair for pair in parts if pair[1]() is not None]
    parts.append((whole.cells, weakref.ref(part.cells)))
    return part


def _check_no_complex_part(target: Columns) -> None:
    for whole, reference in target.recorder.complex_parts:
        part = reference()
        if part is not None and any(np.shares_memory(target.cells, own) for own in (whole, part)):
            raise Untraceable(
                "writes into a complex array while it holds the real or imaginary part, or the "
                "other way round",
                "Take a copy of the part, as in z.real.copy().",
            )
