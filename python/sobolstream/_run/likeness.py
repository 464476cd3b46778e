"""The check that a worker's laws and model are the caller's.

Pickles send a function by its name, and some objects lose their parameters on the way. A false
alarm would stop a good run, so only differences that are sure count.
"""

import ast
import dis
import functools
import hashlib
import inspect
import itertools
import sys
import types
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._inputs.inputs import Inputs
from .._models.compiled import CompiledModel
from .._models.named import ByName
from .._models.python import Model

# No round numbers, at which a discrete law would jump with the last bit.
_PROBES = np.array([0.021317, 0.190983, 0.414214, 0.577216, 0.785398, 0.978713])
_MOST_FUNCTIONS = 64
_LARGEST_ARRAY = 4096
_QUICK_RUN_SECONDS = 1e-4
_POINTS, _REPEATS = 4, 16
_INTERPRETER = sys.implementation.name, sys.version, sys.flags.optimize  # what decides bytecode

Fact = str | Array  # a digest of code, or numbers


@dataclass(frozen=True)
class Likeness:
    """What the caller's laws and model look like. Taking it runs no model."""

    quantiles: Array
    facts: dict[str, Fact]
    interpreter: tuple[Any, ...]

    @classmethod
    def of(cls, inputs: Inputs, model: Model, prepared: bool) -> "Likeness":
        """Take it. Workers that are `prepared` by an initializer may have their own numbers."""
        quantiles = _quantiles(inputs)
        quantiles[quantiles != _quantiles(inputs)] = np.nan  # a law that is itself sampled
        return cls(quantiles, facts_of(model, prepared), _INTERPRETER)

    def check(self, inputs: Inputs, model: Model) -> None:
        """On a worker, refuse the copies that arrived if they differ."""
        ours, theirs = self.quantiles, _quantiles(inputs)
        allowed = 1e-6 * np.ptp(ours, axis=1, keepdims=True) + 1e-12 * np.abs(ours)
        for j, k in np.argwhere(np.abs(ours - theirs) > allowed):
            raise ValueError(
                f"Input {inputs.names[j]!r} has another distribution on a worker: its "
                f"{_PROBES[k]:.0%} quantile is {ours[j, k]:.9g} here and {theirs[j, k]:.9g} there. "
                "Give one that keeps its parameters through pickle, such as scipy.stats.norm(30, "
                "8), or leave out executor=."
            )
        for label, there, _ in _facts(model):
            here = self.facts.get(label)
            if isinstance(here, str):
                if self.interpreter == _INTERPRETER and isinstance(there, str) and here != there:
                    raise ValueError(
                        f"The model differs on a worker: {label} is not the same there. Give both "
                        "the same version of its file, and restart them if it was edited."
                    )
            elif here is not None and not isinstance(there, str) and not _close(here, there):
                raise ValueError(
                    f"The model differs on a worker: {label} is {_shown(here)} here and "
                    f"{_shown(there)} there. A worker sees only what is imported or pickled. Pass "
                    "the value to a function, as in functools.partial(model, k=k), or leave out "
                    "executor=."
                )


def facts_of(model: Model, prepared: bool = False) -> dict[str, Fact]:
    """Return a model's code, and the numbers that are surely its settings."""
    return {
        label: fact
        for label, fact, source in _facts(model)
        if isinstance(fact, str) or not (prepared or (source and not _is_setting(*source)))
    }


def _quantiles(inputs: Inputs) -> Array:
    return np.array([law.quantiles(_PROBES) for law in inputs._laws])


def _close(one: Array, other: Array) -> bool:
    scale = np.abs(one[np.isfinite(one)]).max(initial=0)
    return one.shape == other.shape and np.allclose(one, other, 1e-9, 1e-15 * scale, True)


def _shown(values: Array) -> str:
    return np.array2string(values, threshold=8, formatter={"float_kind": "{:.10g}".format})


def as_numbers(value: Any) -> Array | None:
    """A number or a short list of them as an array. A bool is left out, as it may only log."""
    if type(value) in (list, tuple) and len(value) <= _LARGEST_ARRAY:
        plain = all(type(item) in (int, float) for item in value)
    elif isinstance(value, np.generic) or type(value) is np.ndarray:
        plain = value.dtype.kind in "iuf" and value.size <= _LARGEST_ARRAY
    else:
        plain = type(value) in (int, float)
    with suppress(OverflowError):
        return np.array(value, float) if plain and np.size(value) else None
    return None


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=4 * _MOST_FUNCTIONS)
def _read(code: types.CodeType) -> tuple[str | None, tuple[str, ...], frozenset[str]]:
    """Return the digest of some code, the globals that it reads, and the attributes it sets."""
    steps = [step for part in _nested(code) for step in dis.get_instructions(part)]
    # Of the constants only numbers count, so that a docstring or a message may be edited.
    text = [
        (step.opname, step.argval)
        if step.opcode in dis.hasname or isinstance(step.argval, int | float)
        else (step.opname, as_numbers(step.argval) is not None and step.argval)
        if step.opcode in dis.hasconst
        else (step.opname, step.arg)
        for step in steps
    ]
    read = tuple(dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL"))
    rewritten = any(not name.isidentifier() for name in read)  # as pytest does to an assert
    return (
        None if rewritten else hashlib.sha256(repr(text).encode()).hexdigest()[:16],
        read,
        frozenset(step.argval for step in steps if step.opname == "STORE_ATTR"),
    )


def _facts(model: Any) -> Iterator[tuple[str, Fact, tuple[types.FunctionType, str] | None]]:
    """Yield a label, a fact, and for a global the function that reads it and its name."""
    while isinstance(model, functools.partial | ByName):
        model = model.func
    if isinstance(model, CompiledModel):
        return  # it froze its globals when it was compiled, and is known by its outputs
    if isinstance(model, types.FunctionType):
        todo = [(model.__name__, model)]
    else:
        owner = model.__self__ if isinstance(model, types.MethodType) else model
        entry = model.__func__ if owner is not model else type(model).__call__
        todo = [(type(owner).__name__, entry)] if isinstance(entry, types.FunctionType) else []
        for name, values in _parameters(owner):
            yield f"the attribute {name} of {type(owner).__name__}", values, None
    seen = {function for _, function in todo}
    for path, function in itertools.islice(todo, _MOST_FUNCTIONS):
        if (inner := getattr(function, "__wrapped__", None)) and inspect.isfunction(inner):
            function = inner
        digest, names, _ = _read(function.__code__)
        if digest and not _is_library(function):
            yield f"the code of {path}", digest, None
        for name in names:
            value = function.__globals__.get(name)
            if (numbers := as_numbers(value)) is not None:
                yield f"the global {name} of {path}", numbers, (function, name)
            elif inspect.isfunction(value) and value not in seen and not _is_library(value):
                todo.append((f"{path} > {name}", value))
                seen.add(value)


def _is_library(function: types.FunctionType) -> bool:
    """Installed packages may differ in version, and still compute the same."""
    file = function.__code__.co_filename
    package = (function.__module__ or "").partition(".")[0]
    return package in sys.stdlib_module_names or "site-packages" in file or "dist-packages" in file


def _parameters(owner: Any) -> Iterator[tuple[str, Array]]:
    """Yield the numbers that an object was made with, and that none of its methods changes."""
    given, changed = set[str](), set[str]()
    for kind in type(owner).__mro__:
        for name, method in vars(kind).items():
            if isinstance(method, types.FunctionType) and name == "__init__":
                given.update(method.__code__.co_varnames[: method.__code__.co_argcount])
            elif isinstance(method, types.FunctionType):
                changed |= _read(method.__code__)[2]
    for name, value in list(getattr(owner, "__dict__", {}).items()):
        lasting = name.lstrip("_") in given and name not in changed and np.isscalar(value)
        if lasting and (numbers := as_numbers(value)) is not None:
            yield name, numbers


def _is_setting(function: types.FunctionType, name: str) -> bool:
    """Whether a global is written out in its module, and so is no rank, clock, count or cache."""
    try:
        source = inspect.getsource(sys.modules[function.__globals__["__name__"]])
    except (KeyError, OSError, TypeError):
        return False
    # What the running functions assign, such as main(), is the caller's setting too.
    running, frame = set(), inspect.currentframe()
    while frame:
        if frame.f_globals is function.__globals__:
            running.add(frame.f_code.co_name)
        frame = frame.f_back
    return name in _settings(source, frozenset(running))


@functools.lru_cache(maxsize=16)
def _settings(source: str, running: frozenset[str]) -> frozenset[str]:
    try:
        statements = ast.parse(source).body
    except (SyntaxError, ValueError):
        return frozenset()
    plain, other = set[str](), set[str]()
    for statement in statements:
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == _MAIN:
            continue
        if isinstance(statement, ast.FunctionDef) and statement.name in running:
            continue
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            other.update(_changed(statement))
            continue
        stored = {
            node.id
            for node in ast.walk(statement)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        value = statement.value if isinstance(statement, ast.Assign | ast.AnnAssign) else None
        (plain if value and _is_literal(value, plain - other) else other).update(stored)
        other.update(_changed(statement))
    return frozenset(plain - other)


_MAIN = "__name__ == '__main__'"
_CHANGING = {"append", "extend", "insert", "pop", "clear", "remove", "sort", "fill"}


def _changed(tree: ast.AST) -> Iterator[str]:
    """Yield the names that some code may assign or change in place."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            yield from node.names
        elif isinstance(node, ast.Subscript) and not isinstance(node.ctx, ast.Load):
            yield ast.unparse(node.value)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        elif (isinstance(node, ast.Attribute) and node.attr in _CHANGING) or (
            isinstance(node, ast.keyword) and node.arg == "out"
        ):
            yield ast.unparse(node.value)


def _is_literal(node: ast.expr, known: set[str]) -> bool:
    match node:
        case ast.Constant() | ast.Attribute(attr="pi" | "e" | "inf"):
            return True
        case ast.Name(id=name):
            return name in known
        case ast.UnaryOp(operand=part) | ast.Call(func=ast.Attribute(attr="array"), args=[part]):
            return _is_literal(part, known)
        case ast.BinOp(left=left, right=right):
            return _is_literal(left, known) and _is_literal(right, known)
        case ast.List(elts=parts) | ast.Tuple(elts=parts):
            return all(_is_literal(part, known) for part in parts)
    return False


@dataclass(frozen=True)
class Trial:
    """A quick compiled model's outputs at a few points, for the caller to repeat."""

    x: Array
    y: Array  # (repeats, points, outputs)

    @classmethod
    def of(cls, model: CompiledModel, x: Array, seconds_per_run: float) -> "Trial | None":
        """Make one on a worker, unless the model is slow enough for the runs to matter."""
        if seconds_per_run > _QUICK_RUN_SECONDS:
            return None
        x = x[np.linspace(0, len(x) - 1, _POINTS, dtype=int)]
        y = _repeated(model, x)
        return None if y is None or y.size > 16 * _LARGEST_ARRAY else cls(x, y)

    def difference(self, model: Model) -> ValueError | None:
        """Return the error to raise if the caller's model surely gives other outputs."""
        if getattr(model, "_blocks", None) == {}:
            return None  # never compiled here, so it has no numbers of its own yet
        here, there = _repeated(model, self.x), self.y
        if here is None or here.shape != there.shape:
            return None
        with np.errstate(all="ignore"):
            scatter = np.ptp(here, axis=0) + np.ptp(there, axis=0)
            allowed = 1e3 * scatter + 1e-5 * np.abs(here).max(axis=(0, 1))
            differs = np.abs(here[0] - there[0]) > allowed
        for r, k in np.argwhere(differs):
            return ValueError(
                f"The model differs on a worker: at {_shown(self.x[r])} it gives "
                f"{here[0, r, k]:.9g} here and {there[0, r, k]:.9g} there. A compiled model keeps "
                "the globals that it first saw. Define it again after changing one, or leave out "
                "executor=."
            )
        return None


def _repeated(model: Model, x: Array) -> Array | None:
    """Run each point with its last bits varied, so that noise and chaos show as scatter."""
    nudges = 1 + 2.0**-50 * np.arange(_REPEATS)[:, None, None]
    points = np.where(x == np.round(x), x, x * nudges)
    try:
        return np.reshape(model(points.reshape(-1, x.shape[1])), (_REPEATS, len(x), -1))
    except Exception:
        return None  # a failed run is for the analysis to report
