"""The decorator `trace`."""

import functools
import inspect
import pickle
import types
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from ..._base.extras import signature_of
from ..compiled import CompiledModel
from ..named import ByName, Model, check_model
from ..programs.command import Command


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
    several runs of a base sample have in common is then computed once, and the outputs agree with
    NumPy's to rounding. The function itself is run on only a few rows, to check the record, so it
    must be pure: no randomness, no state and no side effects.

    Parameters
    ----------
    function
        A model of an array with a row for each run, or of each input by its name. It may use ufuncs
        (those of `scipy.special` too), `np.where`, indexing, stacking, sums and products along the
        inputs, constant matrices and loops of fixed length. It may not branch on a value, except in
        guards such as ``if np.any(x < 0): raise``.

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
