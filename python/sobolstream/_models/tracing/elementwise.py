"""Operations on each element: ufuncs, and choices among values."""

import functools
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .columns import ROWS, Columns, example, first_symbolic
from .errors import Untraceable
from .operations import BOOL, FLOAT, INT, DType, Operation, check_type, plain_ufunc
from .promotion import operand_types

# The core takes any number of operands for these.
_ARITHMETIC: tuple[np.ufunc, ...] = (np.add, np.subtract, np.multiply, np.divide)


def applied(operation: Operation, operands: Sequence[Any]) -> Any:
    """Record an operation on arrays and constants that broadcast."""
    some = first_symbolic(operands)
    numbers = [
        some.operand(operand, dtype)
        for operand, dtype in zip(operands, operation.types, strict=False)
    ]
    dtype = operation.types[len(operands) + operation.result]
    return some.like(some.recorder.apply(operation, numbers), dtype)


@functools.lru_cache(maxsize=1024)
def operation_of(
    function: Any, given: tuple[Any, ...], dtype: Any = None, traps: tuple[str, ...] = ()
) -> Operation:
    """Return the loop that NumPy would choose for operands of these types."""
    ufunc = plain_ufunc(function)
    if ufunc.signature:
        raise Untraceable(f"calls {ufunc.__name__}, which works on whole axes")
    options = {}
    if dtype is not None:
        options["signature"] = (None,) * ufunc.nin + (np.dtype(dtype),) * ufunc.nout
    types = ufunc.resolve_dtypes(given + (None,) * ufunc.nout, **options)  # type: ignore[arg-type]
    if object in types:
        raise Untraceable(f"calls {ufunc.__name__} on Python objects")
    for own in types:
        check_type(own)
    if ufunc in _ARITHMETIC and set(types) == {FLOAT} and not traps:
        return Operation(ufunc.__name__.removeprefix("true_"), types)
    return Operation(function, types, traps=traps)


def _results(ufunc: Any, operands: Sequence[Any], dtype: Any) -> list[Any]:
    traps = tuple(kind for kind, mode in np.geterr().items() if mode in ("raise", "call"))
    operation = operation_of(ufunc, operand_types(ufunc, operands), dtype, traps)
    if operation.is_foreign and _scipy_reports_errors():
        raise Untraceable(
            f"calls {ufunc.__name__} while scipy.special is set to report errors",
            "Leave out special.errstate and special.seterr, or sobolstream.trace.",
        )
    if ufunc is np.power:
        base, exponent = operands
        if operation.types[0] == FLOAT and _takes_root(exponent):
            return _results(np.sqrt, [base], FLOAT)
        if operation.types[1].kind == "i" and first_symbolic(exponent) is not None:
            require(exponent >= 0)  # the loop itself would raise, whatever the selection
            operands = [base, np.maximum(exponent, exponent.dtype.type(0))]
    others = (operation._replace(result=k) for k in range(1, ufunc.nout))
    return [applied(own, operands) for own in (operation, *others)]


def _scipy_reports_errors() -> bool:
    """Its setting differs by thread, and would also count rows that a mask leaves out."""
    special = sys.modules.get("scipy.special")
    modes = special.geterr() if special else {}
    return any(mode != "ignore" for kind, mode in modes.items() if kind != "memory")


def _takes_root(exponent: Any) -> bool:
    """Whether this NumPy takes a square root for that power, which differs at -0 and -inf."""
    is_half = np.isscalar(exponent) and exponent == 0.5
    return is_half and bool(np.signbit(np.power([-0.0, -0.0], 0.5)).all())


def _spoil(plain: Any, result: Columns) -> None:
    """Fill a plain array, which cannot hold symbolic values, with rows that differ.

    After `y += ...` the name has the result, and all is well. If the model reads the array's memory
    in another way, it is refused, as is any constant whose rows differ.
    """
    result.recorder.wrote_elsewhere = True
    rows = np.moveaxis(plain, plain.shape.index(ROWS), -1)
    np.copyto(rows, (np.arange(ROWS) - ROWS // 2) ** 3, casting="unsafe")


def call_ufunc(
    ufunc: np.ufunc, *operands: Any, out: Any = None, where: Any = True, dtype: Any = None
) -> Any:
    """Record a call of a ufunc."""
    if where is not True and out is None:
        raise Untraceable(f"calls {ufunc.__name__} with where= and without out=", "Give both.")
    if first_symbolic(operands) is None:
        results = ufunc(*operands, dtype=dtype)  # constants that go into a symbolic `out`
        results = list(results) if ufunc.nout > 1 else [results]
    else:
        if isinstance(where, Columns):
            operands = tuple(_selected(operand, where) for operand in operands)
        results = _results(ufunc, operands, dtype)
    for k, target in enumerate(out or ()):
        if target is not None:
            results[k] = write_result(ufunc.__name__, results[k], target, where)
    return tuple(results) if ufunc.nout > 1 else results[0]


def _selected(operand: Any, mask: Columns) -> Any:
    if not isinstance(operand, Columns):
        return operand
    values, holds = np.broadcast_arrays(mask.operand(operand, operand.dtype), mask.node_values)
    return mask.like(mask.recorder.selected(values, operand.dtype, holds), operand.dtype)


def write_result(name: str, result: Any, out: Any, where: Any = True) -> Any:
    """Record the `out` and `where` of a function, and return the array that it returns."""
    if not np.can_cast(result.dtype, out.dtype, "same_kind"):
        raise TypeError(f"Cannot cast {name}'s {result.dtype} to {out.dtype}.")
    target = first_symbolic([out, result, where]).lifted(out)
    if where is not True:
        result = choice(where, result.astype(target.dtype), target)
        recorder = target.recorder
        recorder.set_selection(result.node_values, recorder.selection_of(target.node_values))
    target[...] = result
    if target is not out:
        _spoil(out, target)
    return target


def require(condition: Any) -> None:
    """Record a check that NumPy makes, and for which it raises an error."""
    condition.recorder.require(condition.node_values)


def choice(condition: Any, if_true: Any = None, if_false: Any = None) -> Any:
    """Record np.where."""
    if if_true is None:
        raise Untraceable(
            "asks for the positions at which a condition holds",
            "Use np.where(condition, a, b), or index with the condition itself.",
        )
    dtype = np.where(True, example(if_true), example(if_false)).dtype
    if_true, if_false = (
        own if isinstance(own, Columns) else np.asarray(own).astype(dtype)
        for own in (if_true, if_false)
    )
    if dtype == FLOAT:
        return applied(Operation("where", (BOOL, *[FLOAT] * 3)), [condition, if_true, if_false])
    return chosen(condition != 0, [if_false, if_true], dtype)


def chosen(index: Any, choices: Sequence[Any], dtype: DType) -> Any:
    """Record picking one of some values by its position, which must be among them."""
    check_type(dtype)
    return applied(Operation("choose", (INT, *[dtype] * (len(choices) + 1))), [index, *choices])


def rank(x: Any, edges: Sequence[float]) -> Any:
    """Record how many of some ascending constants are at most x."""
    return applied(Operation("rank", (*[FLOAT] * (len(edges) + 1), INT)), [x, *edges])
