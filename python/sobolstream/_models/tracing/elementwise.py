"""Operations on each element: ufuncs, and choices among values."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .columns import Columns, example, first_symbolic
from .errors import Untraceable
from .graph import BOOL, FLOAT, INT, DType, Operation, check_type

# The core's loops for these give the same bits for float64, and start sooner.
_ARITHMETIC: tuple[np.ufunc, ...] = (np.add, np.subtract, np.multiply, np.divide)


def applied(operation: Operation, operands: Sequence[Any]) -> Any:
    """Record an operation on arrays and constants that broadcast."""
    some = first_symbolic(operands)
    numbers = [
        some.operand(operand, dtype)
        for operand, dtype in zip(operands, operation.types, strict=False)
    ]
    dtype = operation.types[len(operands) + operation.result]
    return some.like(some.graph.apply(operation, numbers), dtype)


@functools.lru_cache(maxsize=1024)
def operation_of(ufunc: np.ufunc, given: tuple[Any, ...], dtype: Any = None) -> Operation:
    """Return the loop that NumPy would choose for operands of these types."""
    if ufunc.signature:
        raise Untraceable(f"calls {ufunc.__name__}, which works on whole axes")
    options = {}
    if dtype is not None:
        options["signature"] = (None,) * ufunc.nin + (np.dtype(dtype),) * ufunc.nout
    types = ufunc.resolve_dtypes(given + (None,) * ufunc.nout, **options)  # type: ignore[arg-type]
    if object in types and int in given:  # NumPy 2 compares with a Python int as an object
        return operation_of(ufunc, tuple(INT if own is int else own for own in given), dtype)
    if object in types:
        raise Untraceable(f"calls {ufunc.__name__} on Python objects")
    for own in types:
        check_type(own)
    if ufunc in _ARITHMETIC and set(types) == {FLOAT}:
        return Operation(ufunc.__name__.removeprefix("true_"), types)
    return Operation(ufunc, types)


def _type_of(operand: Any) -> Any:
    if type(operand) in (int, float, complex):
        return type(operand)  # which adapts to the other operands
    return operand.dtype if hasattr(operand, "dtype") else np.asarray(operand).dtype


def call_ufunc(
    ufunc: np.ufunc, *operands: Any, out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    """Record a call of a ufunc."""
    if first_symbolic(operands) is None:
        results = ufunc(*operands, dtype=dtype)  # constants that go into a symbolic `out`
        results = results if ufunc.nout > 1 else [results]
    else:
        operation = operation_of(ufunc, tuple(map(_type_of, operands)), dtype)
        results = [applied(operation._replace(result=k), operands) for k in range(ufunc.nout)]
    for k, target in enumerate(out or ()):
        result = results[k] if where is True else choice(where, results[k], target)
        if not np.can_cast(result.dtype, target.dtype, "same_kind"):
            raise TypeError(f"Cannot cast {ufunc.__name__}'s {result.dtype} to {target.dtype}.")
        if not isinstance(target, Columns):  # as in y += ..., which then rebinds the name
            target = result.lifted(target)
        target[...] = result
        results = [*results[:k], target, *results[k + 1 :]]
    return tuple(results) if ufunc.nout > 1 else results[0]


def choice(condition: Any, if_true: Any = None, if_false: Any = None) -> Any:
    """Record np.where."""
    if if_true is None:
        raise Untraceable(
            "asks for the positions at which a condition holds",
            "Use np.where(condition, a, b), or index with the condition itself.",
        )
    dtype = np.where(True, example(if_true), example(if_false)).dtype
    if dtype == FLOAT:
        return applied(Operation("where", (BOOL, *[FLOAT] * 3)), [condition, if_true, if_false])
    return chosen(condition != 0, [if_false, if_true], dtype)


def chosen(index: Any, choices: Sequence[Any], dtype: DType) -> Any:
    """Record picking one of some values by its position."""
    check_type(dtype)
    return applied(Operation("choose", (INT, *[dtype] * (len(choices) + 1))), [index, *choices])


def rank(x: Any, edges: Sequence[float]) -> Any:
    """Record how many of some ascending constants are at most x."""
    return applied(Operation("rank", (*[FLOAT] * (len(edges) + 1), INT)), [x, *edges])
