"""A digest of the code and data that a Python model can reach.

It decides nothing. Two copies with the same digest are taken as alike, which spares running the
model to compare them. A counter or a scratch array changes it too, and only costs that run.
"""

import functools
import hashlib
import itertools
import sys
import types
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

_MOST_OBJECTS = 20_000
_MOST_ITEMS = 4096  # of one array or container
_PLAIN = (bool, int, float, complex, str, bytes, type(None), np.generic)


def snapshot(model: Any) -> str:
    """Return the digest."""
    digest = hashlib.sha256()
    for _, value in reachable(model):
        digest.update(_content(value))
    return digest.hexdigest()[:16]


def reachable(model: Any) -> Iterator[tuple[str, Any]]:
    """Yield each object that the model's own code can name, with that name."""
    todo: deque[tuple[str, Any, tuple[str, ...]]] = deque([("model", model, ())])
    seen: dict[int, Any] = {}  # which keeps each alive, so that its id stays its own
    for _ in range(_MOST_OBJECTS):
        if not todo:
            return
        name, value, used = todo.popleft()
        yield name, value
        if isinstance(value, _PLAIN) or id(value) in seen:
            continue
        if not isinstance(value, types.ModuleType | tuple):  # whose identity differs between copies
            seen[id(value)] = value
        if isinstance(value, types.FunctionType):
            used = _names_in(value.__code__)
        elif isinstance(value, types.ModuleType):
            members = [(key, vars(value)[key]) for key in used if key in vars(value)]
            rest = tuple(key for key in used if not isinstance(vars(value).get(key), type(sys)))
            if not _is_library(value.__name__):
                todo.extend((key, member, rest) for key, member in members)
            continue
        parts = itertools.islice(_parts(name, value), _MOST_ITEMS)
        todo.extend((key, part, used) for key, part in parts)


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, types.FunctionType):
        yield from _parts_of_function(value)
    elif isinstance(value, types.CodeType):
        yield from ((name, constant) for constant in value.co_consts)
    elif isinstance(value, types.MethodType):
        yield from [(name, value.__func__), (name, value.__self__)]
    elif isinstance(value, functools.partial):
        yield from [(name, value.func), (name, value.args), *value.keywords.items()]
    elif isinstance(value, staticmethod | classmethod | property):
        yield name, value.fget if isinstance(value, property) else value.__func__
    elif isinstance(value, dict):
        yield from ((str(key), item) for key, item in list(value.items()))
    elif isinstance(value, list | tuple):
        yield from ((name, item) for item in value)
    elif isinstance(value, type):
        for kind in value.__mro__:
            if not _is_library(kind.__module__):
                members = sorted(vars(kind).items())
                yield from (
                    pair for pair in members if pair[0] == "__call__" or "__" not in pair[0]
                )
    else:
        yield name, type(value)
        yield from list(getattr(value, "__dict__", {}).items())


def _parts_of_function(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    code = function.__code__
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the cell is empty
            yield name, cell.cell_contents
    if not _is_library(function.__module__):
        yield from [("code", code), ("default", function.__defaults__)]
        yield from (function.__kwdefaults__ or {}).items()
        names = (name for name in _names_in(code) if name in function.__globals__)
        yield from ((name, function.__globals__[name]) for name in names)


def _names_in(code: types.CodeType) -> tuple[str, ...]:
    inner = (c for c in code.co_consts if isinstance(c, types.CodeType))
    return tuple(dict.fromkeys([*code.co_names, *(name for c in inner for name in _names_in(c))]))


def _is_library(module: str | None) -> bool:
    """Installed packages may differ in version, and still compute the same."""
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    package = (module or "").partition(".")[0]
    if package == "__main__":
        return False
    return package in (*sys.stdlib_module_names, "sobolstream") or "-packages" in file


def _content(value: Any) -> bytes:
    if isinstance(value, int):
        return hex(value).encode()  # which, unlike repr, takes any size
    if isinstance(value, _PLAIN):
        return repr(value).encode()
    if isinstance(value, types.CodeType):
        return value.co_code + repr(value.co_names).encode()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return np.asarray(value).flat[:: max(value.size // _MOST_ITEMS, 1)].tobytes()
    return b"."
