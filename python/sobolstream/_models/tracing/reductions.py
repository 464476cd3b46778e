"""Operations along an axis. They form trees, so that one changed input changes few nodes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .columns import Columns, example, first_symbolic
from .elementwise import operation_of
from .errors import across_rows
from .graph import Values
from .guards import over_rows
from .operations import FLOAT, Operation
from .recorder import Recorder

_FAN_IN = 8  # terms of one node; more would save stores, and share less
_ANY_ORDER = {np.add, np.multiply, np.minimum, np.maximum, np.fmin, np.fmax}
_ANY_ORDER |= {np.logical_and, np.logical_or}


def _named_axes(array: Columns, axis: Any) -> list[int]:
    every = range(array.ndim)
    return list(every) if axis is None else [every[own] for own in np.atleast_1d(axis)]


def axes_of(array: Columns, axis: Any) -> list[int]:
    """Return the axes that an argument names, or refuse that of the rows."""
    axes = _named_axes(array, axis)
    if array.row_axis in axes:
        raise across_rows("sums or otherwise combines values over the rows")
    return axes


def _level(terms: Values, fan_in: int, node: Callable[[list[Values]], Values]) -> Values:
    """Join neighbours along the first axis, up to `fan_in` at a time."""
    whole = len(terms) - len(terms) % fan_in
    parts = [node([terms[i:whole:fan_in] for i in range(fan_in)])] if whole else []
    if whole < len(terms):
        parts.append(node([terms[i : i + 1] for i in range(whole, len(terms))]))
    return np.concatenate(parts)


def _tree(recorder: Recorder, operation: Operation, terms: Values) -> Values:
    def node(operands: list[Values]) -> Values:
        if len(operands) == 1:
            return operands[0]
        types = operation.types[:1] * (len(operands) + 1)
        return recorder.apply(operation._replace(types=types), operands)

    fan_in = _FAN_IN if isinstance(operation.function, str) else 2
    while len(terms) > 1:
        terms = _level(terms, fan_in, node)
    return terms[0]  # type: ignore[no-any-return]


def _running(recorder: Recorder, operation: Operation, terms: Values) -> Values:
    totals = terms.copy()
    for i in range(1, len(terms)):
        totals[i] = recorder.apply(operation, [totals[i - 1], terms[i]])
    return totals


def reduce(
    ufunc: Any,
    array: Any,
    axis: Any = 0,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
) -> Any:
    """Record ufunc.reduce."""
    if initial is None and array.row_axis in (axes := _named_axes(array, axis)):
        return over_rows(ufunc, array, tuple(axes), keepdims)
    axes = axes_of(array, axis)
    dtype = ufunc.reduce(example(array), dtype=dtype).dtype
    operation = operation_of(ufunc, (dtype, dtype))
    moved = np.moveaxis(array.cast_values(dtype), axes, range(len(axes)))
    kept = moved.shape[len(axes) :]
    terms = moved.reshape(math.prod(moved.shape[: len(axes)]), *kept)
    if initial is not None or len(terms) == 0:
        start = ufunc.reduce(np.empty(0, dtype)) if initial is None else initial
        first = array.recorder.graph.constants(np.asarray(start, dtype))
        terms = np.concatenate([np.broadcast_to(first, (1, *kept)), terms])
    if ufunc in _ANY_ORDER:
        total = _tree(array.recorder, operation, terms)
    else:
        total = _running(array.recorder, operation, terms)[-1]
    if keepdims:
        return array.like(np.expand_dims(total, axes), dtype)
    return array.like(total, dtype, array.row_axis - sum(own < array.row_axis for own in axes))


def accumulate(ufunc: Any, array: Any, axis: Any = 0, dtype: Any = None) -> Any:
    """Record ufunc.accumulate."""
    (axis,) = axes_of(array, axis)
    dtype = ufunc.accumulate(example(array), dtype=dtype).dtype
    terms = array.cast_values(dtype).swapaxes(0, axis)
    totals = _running(array.recorder, operation_of(ufunc, (dtype, dtype)), terms)
    return array.like(totals.swapaxes(0, axis), dtype)


def contract(left: Any, right: Any, axis: int) -> Any:
    """Record the sum of left * right along an axis, which counts from the last."""
    array, weights = (left, right) if isinstance(left, Columns) else (right, left)
    dtype = np.result_type(left.dtype, right.dtype)
    if left.shape[axis] != right.shape[axis]:
        raise ValueError(f"a product sums over {left.shape[axis]} and {right.shape[axis]} terms")
    if isinstance(weights, Columns) or dtype != FLOAT or left.shape[axis] == 0:
        return reduce(np.add, left * right, axis, dtype)

    axes_of(array, axis)
    recorder = array.recorder
    pairs = np.broadcast_arrays(array.operand(weights, FLOAT), array.cast_values(FLOAT))
    recorder.graph.check_room(pairs[0].size)
    terms = np.moveaxis(np.stack(pairs, -1), axis - 1, 0)

    def weighted_sum(group: list[Values]) -> Values:
        operands = [pair[..., k] for pair in group for k in (0, 1)]
        return recorder.apply(Operation("dot", (FLOAT,) * (len(operands) + 1)), operands)

    sums = _level(terms, _FAN_IN, weighted_sum)
    total = _tree(recorder, operation_of(np.add, (FLOAT, FLOAT)), sums)
    from_end = array.row_axis - array.ndim
    return array.like(total, FLOAT, total.ndim + from_end + (from_end < axis))


def _as_arrays(*operands: Any) -> list[Any]:
    return [own if first_symbolic(own) is not None else np.asarray(own) for own in operands]


def matmul(left: Any, right: Any) -> Any:
    """Record left @ right."""
    left, right = _as_arrays(left, right)
    if right.ndim == 1:
        return contract(left, right, -1)
    if left.ndim == 1:
        return contract(left[:, None], right, -2)
    return contract(left[..., None], right[..., None, :, :], -2)


def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    """Record np.tensordot."""
    a, b = _as_arrays(a, b)
    if isinstance(axes, int):
        axes = range(-axes, 0), range(axes)
    left, right = list(range(a.ndim)), list(range(a.ndim, a.ndim + b.ndim))
    for i, j in zip(np.atleast_1d(axes[0]), np.atleast_1d(axes[1]), strict=True):
        right[j] = left[i]
    free = [index for index in left + right if (index in left) != (index in right)]
    return _product([(a, left), (b, right)], free)


def dot(a: Any, b: Any) -> Any:
    """Record np.dot."""
    a, b = _as_arrays(a, b)
    return a * b if 0 in (a.ndim, b.ndim) else tensordot(a, b, (-1, max(b.ndim - 2, 0)))


def einsum(subscripts: str, *operands: Any, optimize: Any = None) -> Any:
    """Record np.einsum, for subscripts in which no operand repeats a letter."""
    given, arrow, wanted = subscripts.replace(" ", "").partition("->")
    terms, arrays = given.split(","), _as_arrays(*operands)

    def indices(term: str, ndim: int) -> list[Any]:
        before, dots, after = term.partition("...")
        return [*before, *range(len(before + after) - ndim if dots else 0, 0), *after]

    factors = [(a, indices(term, a.ndim)) for a, term in zip(arrays, terms, strict=True)]
    if not arrow:
        wanted = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    dotted = {index for _, own in factors for index in own if isinstance(index, int)}
    return _product(factors, indices(wanted, len(wanted.replace("...", "")) + len(dotted)))


def _product(factors: list[tuple[Any, list[Any]]], wanted: list[Any]) -> Any:
    """Multiply arrays whose axes have names, and sum over the names that are not wanted."""
    names = list(dict.fromkeys([*wanted, *(name for _, own in factors for name in own)]))

    def aligned(array: Any, own: list[Any]) -> Any:
        ordered = array.transpose([own.index(name) for name in names if name in own])
        return ordered[tuple(slice(None) if name in own else None for name in names)]

    total = aligned(*factors[0])
    for i, (array, own) in enumerate(factors[1:], 2):
        later = {name for _, others in factors[i:] for name in others}
        ended = [name for name in own if name not in later and name not in wanted]
        factor = aligned(array, own)
        axis = names.index(ended[0]) - len(names) if ended else 0
        symbolic = first_symbolic([total, factor]) is not None
        if ended and symbolic and total.shape[axis] == factor.shape[axis]:
            total = np.expand_dims(contract(total, factor, axis), axis)
        else:
            total = total * factor
    return total.sum(axis=tuple(range(len(wanted), len(names)))) if names != wanted else total
