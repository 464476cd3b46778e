"""The decorator `trace`, and the checked graph that an analysis makes of its function."""

import functools
import inspect
import pickle
import types
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import numpy as np

from ..._base.aliases import Array, Rounding
from ..._base.extras import signature_of
from ..._inputs.drawing import draw_rows
from ..._inputs.inputs import Inputs
from ..compiled import CompiledModel
from ..labels import Labels
from ..named import ByName, Model, check_model
from ..programs.command import Command
from ..python import SEVERAL_OUTPUTS, PythonModel, describe_run
from ..returned import entries_of, unpack
from .array import SymbolicArray, SymbolicLabels
from .errors import LEAVE_OUT, Untraceable, located
from .graph import FLOAT, Graph, Values
from .intercepting import intercepted

_CHECKED_ROWS = 64
# Sums are taken in another order. That moves an output by some roundings of its size, and where
# terms cancel, by more of its range.
_ROUNDINGS_OF_SIZE = 64
_ROUNDINGS_OF_RANGE = 4096
_LAYOUT = (
    "A traced model always gets many runs at once, whatever vectorized= says: each row of x is a "
    f"run, and each named input is a column. Write it for arrays. Otherwise: {LEAVE_OUT}"
)


class TracedFunction:
    """What `trace` returns. Calling it calls the function."""

    def __init__(self, function: Model) -> None:
        self._function = function
        functools.update_wrapper(self, function, updated=())
        with suppress(TypeError, ValueError):
            self.__signature__ = signature_of(function)

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self._function(*arguments, **keywords)

    def __get__(self, instance: Any, _owner: Any = None) -> "TracedFunction":
        is_method = instance is not None and inspect.isfunction(self._function)
        return TracedFunction(types.MethodType(self._function, instance)) if is_method else self

    def __reduce__(self) -> tuple[Any, ...]:
        # As a decorator, this has taken the name by which pickle would send the function.
        return _unpacked, (cloudpickle.dumps(self._function),)

    def __repr__(self) -> str:
        return f"trace({self._function!r})"


def _unpacked(packed: bytes) -> TracedFunction:
    return TracedFunction(pickle.loads(packed))


def trace(function: Callable[..., Any]) -> Callable[..., Any]:
    """Speed up a NumPy model by running its operations in C++, on all threads.

    An analysis calls the function once with symbolic inputs, and records its operations. What
    several runs of a base sample have in common is then computed once. The function is called only
    a few times, so it must be pure: no randomness, no state and no side effects.

    Parameters
    ----------
    function
        A model of an array with a row for each run, or of each input by its name. It may use ufuncs
        (those of `scipy.special` too), `np.where`, indexing, stacking, sums and products along the
        inputs, constant matrices and loops of fixed length. It may not branch on a value.

    Returns
    -------
    model
        For any analysis. Calling it calls the function.

    See Also
    --------
    jit : Compiles a function of one row, which may have branches.

    Examples
    --------
    >>> @trace
    ... def model(a, b):
    ...     return a + 2 * b
    >>> analyze(model, {"a": (0, 1), "b": (0, 1)}, 4096, seed=0).total_order.round(2)
    array([0.2, 0.8])
    """
    if isinstance(function, ByName):
        return ByName(trace(function.func), function.frame)
    check_model(function)
    if isinstance(function, CompiledModel | Command):
        raise TypeError(f"{function!r} is not a NumPy function. Leave out sobolstream.trace.")
    return function if isinstance(function, TracedFunction) else TracedFunction(function)


class GraphModel(CompiledModel):
    """A function's graph for certain inputs. Workers get the graph, and not the function."""

    def __init__(self, graph: Graph, outputs: Values, labels: Labels, rounding: Rounding) -> None:
        self._parts = graph, outputs, labels, rounding
        self._compiled, self._shape, self._labels = graph.evaluator(outputs), outputs.shape, labels

    def _rounding(self, d: int) -> Rounding:
        return self._parts[3]

    def __reduce__(self) -> tuple[Any, ...]:
        return GraphModel, self._parts


def graph_model(model: Model, inputs: Inputs) -> GraphModel:
    """Record a model, and compare the record with the model itself on real rows."""
    if isinstance(model, ByName) and model.frame:
        raise TypeError("A model of a data frame cannot be traced. Leave out frame=True, or trace.")
    x = draw_rows(inputs, _CHECKED_ROWS, seed=0)
    plain = PythonModel(model, inputs, vectorized=True, drop=False, layout=_LAYOUT)

    def call() -> Array:
        with np.errstate(all="ignore"):
            return np.array(plain(x.copy(order="F")))

    # A real call comes first, so that the model's imports and caches never see symbolic values.
    failure = None
    try:
        before = call()
    except Exception as error:
        failure = error
    graph = Graph(len(inputs))
    try:
        outputs = _record(model, inputs, graph)
    except Untraceable as error:
        raise located(error, str(error)) from None
    except Exception as error:
        if failure is None:
            raise located(error, f"it raises {error!r} on symbolic inputs. {LEAVE_OUT}") from error
    if failure is not None:
        raise failure

    after = call()
    assert plain.labels is not None
    if outputs.shape != plain.labels.shape:
        raise ValueError(
            f"The model's outputs have shape {plain.labels.shape} on real inputs, and "
            f"{outputs.shape} on symbolic ones. {LEAVE_OUT}"
        )
    recorded = GraphModel(graph, outputs, plain.labels, plain.rounding)
    _check(recorded, inputs, x, before, after)
    return recorded


def _record(model: Model, inputs: Inputs, graph: Graph) -> Values:
    """Call the model with symbolic inputs, and return the values of one run's outputs."""
    numbers = np.arange(len(inputs), dtype=np.int64)
    x = SymbolicArray(graph, np.stack([numbers, ~numbers]), FLOAT, 0)
    with intercepted(x):
        if isinstance(model, ByName):
            columns = map(_declared, x.T, inputs._kinds)
            returned = model(**dict(zip(inputs.names, columns, strict=True)))
        else:
            returned = model(x)

    def cells_of(value: Any) -> Any:
        if (entries := entries_of(value)) is not None:
            return {name: cells_of(entry) for name, entry in entries.items()}
        array = x.lifted(value).converted(FLOAT)
        if array.row_axis != 0:
            raise Untraceable("returns the rows along another axis than the first", SEVERAL_OUTPUTS)
        return array.cells

    cells, _ = unpack("The model's output", cells_of(returned), 1)
    return np.array(cells[0], np.int64)


def _declared(column: SymbolicArray, kind: Any) -> Any:
    if isinstance(kind, list):
        return SymbolicLabels(column, kind)
    return column.astype(kind, copy=False)


def _check(recorded: GraphModel, inputs: Inputs, x: Array, before: Array, after: Array) -> None:
    """Refuse a model that differs from call to call, or from its graph."""
    epsilon = recorded._parts[0].epsilon
    before, after, traced = (y.reshape(len(x), -1) for y in (before, after, recorded(x)))
    finite = np.where(np.isfinite(before), before, np.nan)
    size = np.nan_to_num(np.fmax.reduce(np.abs(finite)))
    spread = np.nan_to_num(np.fmax.reduce(finite) - np.fmin.reduce(finite))
    allowed = epsilon * (_ROUNDINGS_OF_SIZE * size + _ROUNDINGS_OF_RANGE * spread)

    def differences(y: Array) -> list[tuple[int, int]]:
        with np.errstate(all="ignore"):
            same = (np.abs(y - before) <= allowed) | ~(np.isfinite(y) | np.isfinite(before))
        return [(row, k) for row, k in np.argwhere(~same)[:1]]

    for row, k in differences(after):
        raise ValueError(
            f"The model cannot be traced: it gave {before[row, k]:.17g} and then "
            f"{after[row, k]:.17g} for {describe_run(inputs, x[row])}. It is random, or keeps "
            "state between calls. Make it pure, or leave out sobolstream.trace."
        )
    if differences(traced):
        allowed += _ROUNDINGS_OF_SIZE * _rounding_noise(recorded, x, traced, epsilon)
    for row, k in differences(traced):
        raise ValueError(
            f"The model cannot be traced: it gives {before[row, k]:.17g} for "
            f"{describe_run(inputs, x[row])}, and its recorded operations give "
            f"{traced[row, k]:.17g}. It may be random, keep state, or depend on the number of rows "
            "or the type of its argument. Make it pure, or leave out sobolstream.trace."
        )


def _rounding_noise(recorded: GraphModel, x: Array, y: Array, epsilon: float) -> Array:
    """How far each output moves with the inputs' last bits: much, in a balance or in chaos."""
    signs = np.random.default_rng(0).choice([-2, 2], x.shape)
    nudged = np.where(x == np.round(x), x, x * (1 + epsilon * signs))
    with np.errstate(all="ignore"):
        moves = np.abs(recorded(nudged).reshape(y.shape) - y)
    return np.where(np.isfinite(moves), moves, 0).max(axis=0)  # type: ignore[no-any-return]
