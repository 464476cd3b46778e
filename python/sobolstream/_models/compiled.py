"""Models in machine code, which run on all threads without the GIL."""

import ctypes
import re
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.arguments import whole_number
from .._base.arrays import real_array
from .._base.public import public

_SIGNATURE = (
    "int model(const double* x, int64_t rows, int64_t inputs, double* y, int64_t outputs, "
    "void* data)"
)
_INT64 = r"(int64_t|longlong|npy_int64" + ("|long)" if ctypes.sizeof(ctypes.c_long) == 8 else ")")
_POINTER = r"(double|void)\*"
_PATTERN = rf"int(32_t)?\({_POINTER},{_INT64},{_INT64},{_POINTER},{_INT64},\w+\*\)"


@public
class CompiledModel:
    """A model in machine code, from ctypes, a Numba ``cfunc`` or ``scipy.LowLevelCallable``::

        int model(const double* x, int64_t rows, int64_t inputs, double* y, int64_t outputs,
                  void* data);

    Input j of row r is ``x[j * rows + r]``, and output k goes to ``y[k * rows + r]``. It returns
    0 on success, must not change x, and is called on several threads at once.

    Parameters
    ----------
    function
        The function. Its signature is checked wherever it is declared.
    outputs
        The number of outputs, or their shape.
    data
        The last argument: a contiguous NumPy array, a ctypes object or pointer, or an address.

    See Also
    --------
    jit : Compiles a Python function into such a model.

    Examples
    --------
    >>> import ctypes as c
    >>> doubles, size = c.POINTER(c.c_double), c.c_int64
    >>> @c.CFUNCTYPE(c.c_int, doubles, size, size, doubles, size, c.c_void_p)
    ... def function(x, rows, inputs, y, outputs, data):  # stands in for one of ctypes.CDLL
    ...     for r in range(rows):
    ...         y[r] = x[r] + 2 * x[rows + r]
    ...     return 0
    >>> CompiledModel(function)([[1, 1], [0, 2]])
    array([3., 4.])
    """

    def __init__(self, function: Any, outputs: int | tuple[int, ...] = 1, data: Any = None) -> None:
        address, own_data = _addresses(function)
        self._shape = shape_of(outputs)
        self._kept = (function, data)  # the addresses are valid while these live
        self._compiled = _core.Evaluator.compiled(
            address, own_data if data is None else _data_address(data), self._shape, None
        )

    def _evaluator(self, x: Array) -> tuple[_core.Evaluator, tuple[int, ...]]:
        """Return the model for points like `x`, and the shape of one row's outputs."""
        return self._compiled, self._shape

    def _faster_for(self, runs: float) -> _core.Evaluator | None:
        """Return a faster evaluator, if so many more runs on each thread repay making one."""
        return None

    def _rounding(self, d: int) -> Rounding:
        """Return that of the outputs, once the model has had points of d inputs."""
        return _core.DOUBLE_ROUNDING

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            "a CompiledModel holds addresses of this process only; make it inside a module, and "
            "give a function of that module which calls it"
        )

    def __call__(self, x: ArrayLike) -> Array:
        """Run the model.

        Parameters
        ----------
        x
            Points of shape ``(m, d)``, or one point of shape ``(d,)``.

        Returns
        -------
        ndarray
            Shape ``(m, *output_shape)``, without the first axis for one point.

        Examples
        --------
        >>> models.x1x2()([[0.5, 0.5], [1, 0.1]])
        array([0.25, 0.1 ])
        """
        points = real_array("x", x)
        if points.ndim not in (1, 2):
            raise ValueError(f"x has shape {points.shape}. Give (rows, inputs), or one row.")
        evaluator, shape = self._evaluator(np.atleast_2d(points))
        y: Array = evaluator.evaluate(np.atleast_2d(points)).T.reshape(points.shape[:-1] + shape)
        return y[()]


def shape_of(outputs: int | tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape of one row's outputs. A count of 1 is a plain number."""
    sizes = outputs if isinstance(outputs, tuple) else () if outputs == 1 else (outputs,)
    return tuple(whole_number("outputs", size, 1, 10**7) for size in sizes)


def is_raw_function(model: Any) -> bool:
    """Whether `model` is something that `CompiledModel` should wrap."""
    kinds = (vars(ctypes)["_CFuncPtr"], scipy.LowLevelCallable)
    return isinstance(getattr(model, "ctypes", model), kinds)


def _spell(kind: Any) -> str:
    """Return a ctypes type as C spells it, as far as a signature check needs."""
    if kind is None:
        return "void"
    if issubclass(kind, ctypes._Pointer):
        return _spell(kind._type_) + "*"
    if issubclass(kind, ctypes.c_void_p | ctypes.c_char_p):
        return "void*"
    return {ctypes.c_int: "int", ctypes.c_int64: "int64_t"}.get(kind) or str(
        kind.__name__.removeprefix("c_")
    )


def _addresses(function: Any) -> tuple[int, int]:
    """Return the address of the function, and of the data that comes with it."""
    if not is_raw_function(function):
        raise TypeError(
            f"{function!r} is not a compiled function. Give a ctypes function, a numba.cfunc or a "
            "scipy.LowLevelCallable. For a Python function of one row, use sobolstream.jit."
        )
    if isinstance(function, scipy.LowLevelCallable):
        signature = function.signature
        addresses = _core.capsule_addresses(tuple.__getitem__(function, 0))
    else:
        function = getattr(function, "ctypes", function)
        signature = None  # a function taken from a library need not be declared
        if function.argtypes is not None:
            signature = f"{_spell(function.restype)} ({', '.join(map(_spell, function.argtypes))})"
        addresses = ctypes.cast(function, ctypes.c_void_p).value or 0, 0
    if signature and not re.fullmatch(_PATTERN, re.sub(r"const|\s", "", signature)):
        raise TypeError(f"The function's signature is {signature}. It must be {_SIGNATURE}.")
    if not addresses[0]:
        raise ValueError("The function pointer is null. Give a function.")
    return addresses


def _data_address(data: Any) -> int:
    if isinstance(data, np.ndarray):
        if not data.flags.forc or data.dtype.hasobject:
            raise ValueError("data is not a contiguous array of numbers. Use ascontiguousarray.")
        return int(data.ctypes.data)
    if isinstance(data, ctypes.Array | ctypes.Structure | ctypes.Union | ctypes._SimpleCData):
        is_pointer = isinstance(data, ctypes.c_void_p | ctypes.c_char_p)
        if not is_pointer:
            return ctypes.addressof(data)
    try:
        return ctypes.cast(data, ctypes.c_void_p).value or 0
    except ctypes.ArgumentError:
        raise TypeError(
            f"data={data!r} has no address. Give a NumPy array, a ctypes object or an address."
        ) from None
