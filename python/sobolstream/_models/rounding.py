"""How far each output can vary by rounding alone, which its type tells before it is a float64."""

from typing import Any

import numpy as np

from .._base.aliases import Array, Rounding
from .._base.arrays import rounding_of
from .._core import DOUBLE_ROUNDING
from .labels import Labels
from .returned import leaves, order_by_name

_ROWS_READ = 256  # of a list of runs, whose types seldom differ and are slow to read


def output_rounding(value: Any, lead: int) -> Rounding:
    """Return the rounding of the outputs that `unpack` finds in `value`."""
    found = [(leaf, _of_leaf(leaf, lead)) for leaf in leaves(value)]
    if all(isinstance(own, float) and own == found[0][1] for _, own in found):
        return float(found[0][1])
    each = [np.broadcast_to(own, np.shape(leaf)[lead:]).ravel() for leaf, own in found]
    return _compact(np.concatenate(each))


def _of_leaf(value: Any, lead: int) -> float | Array:
    """Return one number for all the outputs in an array, or an array that broadcasts to them."""
    if isinstance(value, float | int):
        return DOUBLE_ROUNDING
    if hasattr(value, "columns") and hasattr(value, "dtypes"):
        return _of_frame(value)
    if not isinstance(value, list | tuple):
        array = np.asarray(value)
        if array.dtype != object or array.ndim == 0:
            return rounding_of(array)
        value = list(array)
    if lead:
        value = value[:: 1 + len(value) // _ROWS_READ]
    kinds = set(map(type, value))
    if (len(kinds) == 1 and np.isscalar(value[0])) or kinds == {float, int}:
        return _of_leaf(value[0], 0)  # at once, since a long list is slow to go through
    items = [_of_leaf(item, 0) for item in value]
    if all(isinstance(own, float) and own == items[0] for own in items):
        return items[0] if items else DOUBLE_ROUNDING
    each = np.array(
        [np.broadcast_to(own, np.shape(item)) for item, own in zip(value, items, strict=True)]
    )
    return each.max(axis=0) if lead else each


def _of_frame(frame: Any) -> float | Array:
    """Return the rounding of each column. Of many with one type, only the first is read."""
    by_type: dict[Any, float | Array] = {}
    each = []
    for j, dtype in enumerate(frame.dtypes):
        if dtype not in by_type or getattr(dtype, "kind", None) == "O":
            column = frame.iloc[:, j] if hasattr(frame, "iloc") else frame[frame.columns[j]]
            by_type[dtype] = _of_leaf(column, 1)
        each.append(by_type[dtype])
    return np.array(each)


def _compact(each: Array) -> Rounding:
    if len(np.unique(each)) > 1:
        return tuple(each.tolist())
    return float(each.max(initial=DOUBLE_ROUNDING))


def coarser(first: Rounding, second: Rounding, size: int) -> Rounding:
    """Return the larger for each of `size` outputs. That of runs with other outputs is ignored."""
    fitting = [own for own in (first, second) if not isinstance(own, tuple) or len(own) == size]
    if len(fitting) < 2 or first == second:
        return fitting[0] if fitting else DOUBLE_ROUNDING
    return _compact(np.atleast_1d(np.maximum(first, second)))


def in_known_order(rounding: Rounding, labels: Labels, known: Labels | None) -> Rounding:
    """Move each output's rounding to where `aligned` moves its values."""
    if not isinstance(rounding, tuple) or known is None or len(rounding) != labels.size:
        return rounding
    order = order_by_name(labels, known)
    return rounding if order is None else tuple(rounding[k] for k in order)
