"""Copy a function with all that it reads, so that it compiles alike at any time and place."""

import sys
import types
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.extras import extra

# Numba knows these by identity, and their values are the same on a worker.
_LIBRARIES = sys.stdlib_module_names | {"numpy", "scipy", "numba"}


def frozen(function: Any) -> Any:
    """Return a copy that keeps today's globals, and whose `njit` helpers check their bounds."""
    if not isinstance(function, types.FunctionType):
        return function
    copy = _blank(function)
    _Freezer().fill(copy, function)
    return copy


def _blank(function: types.FunctionType) -> types.FunctionType:
    cells = tuple(types.CellType() for _ in function.__closure__ or ())
    scope = {"__name__": function.__module__, "__builtins__": __builtins__}
    copy = types.FunctionType(function.__code__, scope, function.__name__, None, cells)
    copy.__qualname__, copy.__kwdefaults__ = function.__qualname__, function.__kwdefaults__
    return copy


def _names(code: types.CodeType) -> set[str]:
    """The globals and attributes that some code mentions."""
    inner = (_names(item) for item in code.co_consts if isinstance(item, types.CodeType))
    return set(code.co_names).union(*inner)


class _Freezer:
    def __init__(self) -> None:
        self._numba = extra("numba", "jit")
        self._copies: dict[Any, Any] = {}  # entered before they are filled, for recursion

    def fill(self, copy: types.FunctionType, function: types.FunctionType) -> None:
        names = frozenset(_names(function.__code__))
        for name in sorted(names & function.__globals__.keys()):
            copy.__globals__[name] = self._value(function.__globals__[name], names)
        for new, old in zip(copy.__closure__ or (), function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell, which Numba reports
                new.cell_contents = self._value(old.cell_contents, names)
        copy.__defaults__ = self._value(function.__defaults__, names)

    def _value(self, value: Any, names: frozenset[str]) -> Any:
        if type(value) is np.ndarray and value.flags.writeable:
            if id(value) not in self._copies:
                self._copies[id(value)] = value.copy(order="K")
            return self._copies[id(value)]
        if isinstance(value, tuple) and (type(value) is tuple or hasattr(value, "_make")):
            return getattr(value, "_make", tuple)(self._value(item, names) for item in value)
        if isinstance(value, types.ModuleType):
            return self._module(value, names)
        if type(value) is self._numba.core.registry.CPUDispatcher:
            return self._helper(value)
        return value

    def _module(self, module: types.ModuleType, names: frozenset[str]) -> Any:
        if module.__name__.partition(".")[0] in _LIBRARIES:
            return module
        if (module, names) not in self._copies:
            # Under a name that cannot be imported, it is pickled with its values.
            copy = self._copies[module, names] = types.ModuleType(f"{module.__name__} (frozen)")
            for name in sorted(names):
                if hasattr(module, name):
                    setattr(copy, name, self._value(getattr(module, name), names))
        return self._copies[module, names]

    def _helper(self, helper: Any) -> Any:
        options = helper.targetoptions
        if options.get("boundscheck") is False or options.get("forceobj"):
            return helper
        if helper not in self._copies:
            function = _blank(helper.py_func)
            checked = self._numba.jit(locals=helper.locals, **options | {"boundscheck": True})
            copy = self._copies[helper] = checked(function)
            self.fill(function, helper.py_func)
            if not helper._can_compile:  # it has declared types, to which arguments are cast
                for signature in helper.nopython_signatures:
                    copy.compile(signature)
                copy.disable_compile()
        return self._copies[helper]
