"""NumPy's functions for symbolic arrays, each with the parameters that can be traced."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from . import lookups, reductions
from .columns import ROWS, Columns, example, first_symbolic, for_cells
from .elementwise import applied, choice, write_result
from .errors import Untraceable
from .operations import FLOAT, INT, Operation
from .promotion import BY_VALUE
from .reductions import accumulate, axes_of, reduce
from .shapes import SHAPE_FUNCTIONS, complex_part

Function = Callable[..., Any]
FUNCTIONS: dict[Any, Function] = {
    **SHAPE_FUNCTIONS,
    np.where: choice,
    np.choose: lookups.choose,
    np.take: lookups.take,
    np.searchsorted: lookups.searchsorted,
    np.digitize: lookups.digitize,
    np.interp: lookups.interp,
    np.dot: reductions.dot,
    np.tensordot: reductions.tensordot,
    np.einsum: reductions.einsum,
    np.inner: lambda a, b: reductions.tensordot(a, b, (-1, -1)),
    np.outer: lambda a, b: np.ravel(a)[:, None] * np.ravel(b),
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a, axis=None: a.size if axis is None else a.shape[axis],
    np.result_type: lambda *values: np.result_type(*map(example, values)),
    np.append: lambda arr, values, axis: np.concatenate([arr, values], axis),
    np.iscomplexobj: lambda x: x.dtype.kind == "c",
    np.isrealobj: lambda x: x.dtype.kind != "c",
    np.allclose: lambda a, b, *arguments, **options: np.isclose(a, b, *arguments, **options).all(),
    np.angle: lambda z, deg=False: np.arctan2(z.imag, z.real) * (180 / np.pi if deg else 1),
    np.ptp: lambda a, axis=None, **options: a.max(axis, **options) - a.min(axis, **options),
    np.std: lambda a, *arguments, **options: np.sqrt(np.var(a, *arguments, **options)),
    np.count_nonzero: lambda a, axis=None, **options: (a != 0).sum(axis, **options),
}


def _implements(*names: str) -> Callable[[Function], Function]:
    """Register a function under those of the names that this NumPy has."""

    def register(function: Function) -> Function:
        FUNCTIONS.update({vars(np)[name]: function for name in names if name in vars(np)})
        return function

    return register


def _reducing(ufunc: np.ufunc) -> Function:
    def function(
        a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False, initial: Any = None
    ) -> Any:
        return reduce(ufunc, a, axis, dtype, keepdims=keepdims, initial=initial)

    return function


_implements("sum")(_reducing(np.add))
_implements("prod")(_reducing(np.multiply))
_implements("min", "amin")(_reducing(np.minimum))
_implements("max", "amax")(_reducing(np.maximum))
_implements("all")(_reducing(np.logical_and))
_implements("any")(_reducing(np.logical_or))
_implements("cumsum")(lambda a, axis=None, dtype=None: accumulate(np.add, a, axis, dtype))
_implements("cumprod")(lambda a, axis=None, dtype=None: accumulate(np.multiply, a, axis, dtype))


def _count(a: Any, axis: Any) -> int:
    return math.prod(a.shape[own] for own in axes_of(a, axis))


@_implements("mean")
def _mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
    dtype = np.mean(example(a), dtype=dtype).dtype
    return a.sum(axis, dtype, keepdims=keepdims) / _count(a, axis)


@_implements("var")
def _var(a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    squares = abs(a - a.mean(axis, keepdims=True)) ** 2
    return squares.sum(axis, keepdims=keepdims) / (_count(a, axis) - ddof)


@_implements("average")
def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return a.mean(axis)
    if np.ndim(weights) == 1:
        return np.tensordot(a, weights, (axes_of(a, axis), 0)) / np.sum(weights)
    return (a * weights).sum(axis) / np.sum(weights, axis)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if len(axes_of(x, axis)) > 1 and ord not in (None, "fro"):
        raise Untraceable(f"takes the norm {ord!r} of a matrix")
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    power = 2 if ord in (None, "fro") else ord
    return (abs(x * 1.0) ** power).sum(axis, keepdims=keepdims) ** (1 / power)


FUNCTIONS[np.linalg.norm] = _norm


@_implements("diff")
def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    axes_of(a, axis)
    a = np.moveaxis(a, axis, 0)
    for _ in range(n):
        a = a[1:] != a[:-1] if a.dtype == bool else a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


@_implements("trapezoid", "trapz")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = np.moveaxis(y, axis, -1)
    if x is not None:
        dx = np.diff(x if np.ndim(x) == 1 else np.moveaxis(x, axis, -1))
    return (dx * (y[..., 1:] + y[..., :-1]) / 2.0).sum(-1)


@_implements("sort")
def _sort(a: Any, axis: int = -1) -> Any:
    """An odd-even transposition network. NaN goes last."""
    axes_of(a, axis)
    a = np.moveaxis(a, axis, 0).copy()
    for turn in range(len(a)):
        low, high = a[turn % 2 : -1 : 2], a[turn % 2 + 1 :: 2]
        low[...], high[...] = np.fmin(low, high), np.maximum(low, high)
    return np.moveaxis(a, 0, axis)


@_implements("median")
def _median(a: Any, axis: Any = None) -> Any:
    count = _count(a, axis)
    ordered = np.moveaxis(np.sort(a, axis), axis, 0)
    middle = ordered[(count - 1) // 2 : count // 2 + 1].mean(0)
    return np.where(np.isnan(ordered[-1]), np.nan, middle)


def _position(extreme: Function, a: Any, axis: Any = None) -> Any:
    count = _count(a, axis)
    hits = (a == extreme(a, axis, keepdims=True)) | (a != a)
    return np.where(np.moveaxis(hits, axis, -1), np.arange(count), count).min(-1)


_implements("argmin")(functools.partial(_position, np.min))
_implements("argmax")(functools.partial(_position, np.max))


@_implements("clip")
def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
    where: Any = True,
) -> Any:
    if where is not True and out is None:
        raise Untraceable("calls clip with where= and without out=", "Give both.")
    low, high = a_min if min is None else min, a_max if max is None else max
    if isinstance(a, Columns) and a.dtype.kind in "iu" and not BY_VALUE:
        # NumPy 2 ignores a Python int that the type could never pass.
        low = None if type(low) is int and low <= np.iinfo(a.dtype).min else low
        high = None if type(high) is int and high >= np.iinfo(a.dtype).max else high
    a = a if low is None else np.maximum(a, low)
    clipped = np.minimum(a, a if high is None else high)
    return clipped if out is None else write_result("clip", clipped, out, where)


@_implements("round", "around", "round_")
def _round(a: Any, decimals: int = 0) -> Any:
    if a.dtype.kind in "biu" and decimals >= 0:
        whole = example(a)
        return a if np.round(whole, decimals) is whole else np.copy(a)  # as this NumPy does
    scale = 10.0 ** abs(decimals)
    rounded = np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale
    return rounded.astype(a.dtype)


@_implements("select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, value in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, value, default)
    return default


@_implements("polyval")
def _polyval(p: Any, x: Any) -> Any:
    return functools.reduce(lambda y, coefficient: y * x + coefficient, p, 0)


@_implements("sinc")
def _sinc(x: Any) -> Any:
    angle = np.pi * np.where(x == 0, 1e-20, x)
    return np.sin(angle) / angle


@_implements("isin")
def _isin(element: Any, test_elements: Any) -> Any:
    return (element[..., None] == lookups.constant_table(test_elements).ravel()).any(-1)


@_implements("isclose")
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)


@_implements("nan_to_num")
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    if x.dtype.kind != "f":
        return x.copy()
    most = np.finfo(x.dtype).max
    ends = [most if posinf is None else posinf, -most if neginf is None else neginf]
    return _select([np.isnan(x), x == np.inf, x == -np.inf], [nan, *ends], x)


@_implements("real")
def _real(val: Any) -> Any:
    return complex_part(val, val.astype(FLOAT)) if val.dtype.kind == "c" else val


@_implements("imag")
def _imag(val: Any) -> Any:
    if val.dtype.kind != "c":
        return np.zeros_like(val)
    return complex_part(val, applied(Operation("imag", (val.dtype, FLOAT)), [val]))


def filled(some: Any, shape: Any, value: Any, dtype: Any, order: Any = "C") -> Any:
    """Return a new array of one value: a symbolic one, if it has an axis of rows."""
    shape = tuple(shape) if np.iterable(shape) else (shape,)
    dtype = np.result_type(example(value)) if dtype is None else np.dtype(dtype)
    if ROWS not in shape:
        return np.full(shape, value, dtype, order)
    array = type(some)(
        some.recorder, np.empty(for_cells(shape), INT, order), dtype, shape.index(ROWS)
    )
    array[...] = value
    return array


@_implements("full_like")
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    shape = np.shape(a) if shape is None else shape
    dtype = a.dtype if dtype is None else dtype
    order = "F" if np.isfortran(np.empty_like(getattr(a, "cells", a))) else "C"
    return filled(first_symbolic([a, fill_value]), shape, fill_value, dtype, order)


def _constant_like(value: int) -> Function:
    return lambda a, dtype=None, *, shape=None: _full_like(a, value, dtype, shape=shape)


_implements("zeros_like", "empty_like")(_constant_like(0))
_implements("ones_like")(_constant_like(1))


@_implements("broadcast_arrays")
def _broadcast_arrays(*arrays: Any) -> list[Any]:
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return [filled(first_symbolic(arrays), shape, array, None) for array in arrays]
