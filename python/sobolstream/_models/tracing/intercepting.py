"""NumPy's functions that no array can override, such as np.zeros(len(x)) and np.array([a, b]).

While a model is traced, looking one of them up in `numpy` gives a stand-in. That holds only for
the tracing thread, and only for code outside the libraries, so all else sees NumPy as it is.
"""

import dis
import functools
import sys
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .array import SymbolicArray
from .columns import first_symbolic
from .functions import FUNCTIONS, filled

Function = Callable[..., Any]

_LIBRARIES = ("numpy.", "scipy.", "pandas.", "xarray.", "numba.", "sobolstream._")
_CONVERTING = ("array", "asarray", "asanyarray", "ascontiguousarray", "asfortranarray")
_FILLING = {"zeros": 0, "empty": 0, "ones": 1}
_REDUCING = ("add", "multiply", "minimum", "maximum", "logical_and", "logical_or")

_NAMES = vars(np)
_lock = threading.RLock()
_tracing = threading.local()


def _converting(function: Function) -> Function:
    def convert(value: Any, dtype: Any = None, *arguments: Any, **options: Any) -> Any:
        array = first_symbolic(value).lifted(value)
        array = array.astype(array.dtype if dtype is None else dtype, copy=False)
        return array.rearranged(function(array.cells, None, *arguments, **options))

    return _if_symbolic(function, convert)


def _if_symbolic(function: Function, record: Function) -> Function:
    def call(*arguments: Any, **options: Any) -> Any:
        symbolic = first_symbolic(arguments) is not None
        return (record if symbolic else function)(*arguments, **options)

    return call


def _dispatching(function: Function) -> Function:
    """NumPy looks for overrides only in some arguments, and not within lists."""

    def record(*arguments: Any, **options: Any) -> Any:
        return first_symbolic(arguments).__array_function__(function, (), arguments, options)

    return _if_symbolic(function, record)


class _Ufunc:
    """A ufunc that also reduces a list of symbolic arrays."""

    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._ufunc(*arguments, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ufunc, name)

    def reduce(self, array: Any, *arguments: Any, **options: Any) -> Any:
        if (some := first_symbolic(array)) is not None:
            array = some.lifted(array)
        return self._ufunc.reduce(array, *arguments, **options)


def _full(shape: Any, fill_value: Any, dtype: Any = None, order: Any = "C") -> Any:
    if (some := getattr(_tracing, "array", None)) is None:  # the model has kept this stand-in
        return np.full(shape, fill_value, dtype, order)
    return filled(some, shape, fill_value, dtype, order)


def _filling(value: int) -> Function:
    return lambda shape, dtype=float, order="C": _full(shape, value, dtype or float, order)


def _stand_ins() -> dict[str, Any]:
    known = {
        name: function
        for name, function in list(_NAMES.items())
        if callable(function) and function in FUNCTIONS
    }
    return {
        **{name: _dispatching(function) for name, function in known.items()},
        **{name: _converting(getattr(np, name)) for name in _CONVERTING},
        **{name: _filling(value) for name, value in _FILLING.items()},
        **{name: _Ufunc(getattr(np, name)) for name in _REDUCING},
        "full": _full,
    }


@functools.lru_cache(maxsize=256)
def _names_by_offset(code: types.CodeType) -> dict[int, Any]:
    return {step.offset: step.argval for step in dis.get_instructions(code)}


def _is_written_by_user(name: str, frame: types.FrameType) -> bool:
    """Whether the frame itself is looking the name up, and not compiled code that it has called.

    Compiled code, such as NumPy's random generators, would write into a stand-in as if into memory.
    """
    if frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        return False
    return bool(_names_by_offset(frame.f_code).get(frame.f_lasti) == name)


class _Name:
    """One of NumPy's names, as a property of the module. Its other names cost nothing."""

    def __init__(self, name: str, stand_in: Any) -> None:
        self._name, self._stand_in = name, stand_in

    def __get__(self, module: Any, _owner: Any = None) -> Any:
        if hasattr(_tracing, "array") and _is_written_by_user(self._name, sys._getframe(1)):
            return self._stand_in
        return _NAMES[self._name]

    def __set__(self, module: Any, value: Any) -> None:
        _NAMES[self._name] = value


@functools.cache
def _intercepting_type() -> type:
    names = {name: _Name(name, stand_in) for name, stand_in in _stand_ins().items()}
    # Without a lookup of its own, Python 3.14 and later read a module's dict and skip those.
    lookup = {"__getattr__": types.ModuleType.__getattribute__}
    return type("module", (types.ModuleType,), names | lookup)


@contextmanager
def intercepted(some: SymbolicArray) -> Iterator[None]:
    """Let this thread's new arrays join the graph of `some`."""
    with _lock:
        module_type, before = type(np), dict(vars(_tracing))
        vars(_tracing).update(array=some)
        np.__class__ = _intercepting_type()
        try:
            yield
        finally:
            np.__class__ = module_type
            vars(_tracing).clear()
            vars(_tracing).update(before)
