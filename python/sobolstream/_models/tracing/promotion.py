"""The types that the installed NumPy gives to the operands of a ufunc."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .columns import Columns, example
from .operations import INT

# Before NEP 50, a scalar counts as the least type that holds its value.
BY_VALUE = np.result_type(np.ones(1, np.int8), 1000) != np.int8
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_KINDS = {"b": 0, "i": 1, "u": 1, "f": 2, "c": 2}


def operand_types(ufunc: np.ufunc, operands: Sequence[Any]) -> tuple[Any, ...]:
    """Return what to give to `ufunc.resolve_dtypes`."""
    if BY_VALUE:
        return _by_value([own if isinstance(own, Columns) else np.asarray(own) for own in operands])
    types = tuple(map(_type_of, operands))
    if ufunc in _COMPARISONS and all(own is int or np.dtype(own).kind in "biu" for own in types):
        return tuple(INT if own is int else own for own in types)  # which need not fit the other
    return types


def _type_of(operand: Any) -> Any:
    if type(operand) in (int, float, complex):
        return type(operand)  # which adapts to the other operands
    return operand.dtype if hasattr(operand, "dtype") else np.asarray(operand).dtype


def _by_value(operands: list[Any]) -> tuple[Any, ...]:
    def kind(operand: Any) -> int:
        return _KINDS.get(operand.dtype.kind, len(_KINDS))

    arrays = [example(own) for own in operands if own.ndim > 0]
    highest = max(map(kind, arrays))
    if any(kind(own) > highest for own in operands):
        return tuple(own.dtype for own in operands)

    def type_of(operand: Any) -> Any:
        if operand.ndim > 0:
            return operand.dtype
        if kind(operand) == highest:
            return np.result_type(*arrays, operand)
        return np.min_scalar_type(operand)

    return tuple(map(type_of, operands))
