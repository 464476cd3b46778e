"""Compile a one-row Python function into a block model, through Numba."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.arrays import real_array
from .._base.extras import extra, signature_of
from .._base.messages import add_note
from .compiled import CompiledModel, shape_of
from .freezing import frozen
from .rounding import output_rounding

_LARGEST_STACK_ROW = 2048
Outputs = int | tuple[int, ...] | None


class JitModel(CompiledModel):
    """What `jit` returns. It compiles on first use, once for each number of inputs."""

    _frozen: tuple[Any, Any] | None = None

    def __init__(
        self, function: Callable[..., Any], outputs: Outputs, names: tuple[str, ...] = ()
    ) -> None:
        extra("numba", "jit")
        if not callable(function):
            raise TypeError(f"{function!r} is not a function. Use @jit or @jit(outputs=3).")
        self._function = getattr(function, "py_func", function)
        self._outputs = None if outputs is None else shape_of(outputs)
        self._blocks: dict[int, tuple[Any, _core.Evaluator, tuple[int, ...]]] = {}
        self._roundings: dict[int, Rounding] = {}
        self._names = names  # of the inputs, if it is called by keyword
        self._named: dict[tuple[str, ...], JitModel] = {}
        functools.update_wrapper(self, self._function, updated=())

    def signature(self) -> inspect.Signature | None:
        """Return the function's parameters, unless they were matched with inputs already."""
        return None if self._names else signature_of(self._function)

    def named(self, names: tuple[str, ...]) -> "JitModel":
        """Return the model of an array whose columns go to the parameters of these names."""
        if names not in self._named:
            self._named[names] = JitModel(self._freeze()[0], self._outputs, names)
        return self._named[names]

    def _freeze(self) -> tuple[Any, Any]:
        """Return the function as it was on first use, and a caller that fills in its defaults."""
        if self._frozen is None:
            njit = extra("numba", "jit").njit
            # With bounds checks, x[9] of three inputs is an error and not a wrong number.
            own = njit(error_model=_error_model(), boundscheck=True, forceinline=True)(
                frozen(self._function)
            )
            # Numba needs the call spelled out. Only the function's own parameters get into it.
            known = [
                name for name in signature_of(self._function).parameters if name in self._names
            ]
            call = ", ".join(f"{name}=x[{self._names.index(name)}]" for name in known) or "x"
            caller = njit(forceinline=True)(eval(f"lambda x: own({call})", {"own": own}))
            vars(self).setdefault("_frozen", (own, caller))  # of two threads, the first wins
        assert self._frozen is not None
        return self._frozen

    @property
    def _row(self) -> Any:
        return self._freeze()[1]

    def _evaluator(self, x: Array) -> tuple[_core.Evaluator, tuple[int, ...]]:
        d = x.shape[1]
        if d not in self._blocks:
            returned, shape = self._inspect(x)
            self._roundings[d] = _rounding_of_result(returned)
            block = _compile_block(self._row, d, returned)
            evaluator = _core.Evaluator.compiled(block.address, 0, shape, _explainer(self._row))
            self._blocks.setdefault(d, (block, evaluator, shape))  # another thread's may be in use
        return self._blocks[d][1:]

    def _rounding(self, d: int) -> Rounding:
        return self._roundings[d]

    def __call__(self, x: ArrayLike) -> Array:
        """Run the model on points of shape (m, d), or on one point of shape (d,)."""
        y, points = super().__call__(x), np.atleast_2d(real_array("x", x))
        if np.isnan(y).any():
            for row in points[np.isnan(y).reshape(len(points), -1).any(axis=1)]:
                self._row(row.copy())  # raises if that is where the NaN came from
        return y

    def __reduce__(self) -> tuple[Any, ...]:
        # Numba pickles its function by value, and gives a worker the same object each time.
        return _received, (self._freeze()[0], self._outputs, self._names)

    def _inspect(self, x: Array) -> tuple[Any, tuple[int, ...]]:
        """Return the Numba type of the function's result, and its shape."""
        numba = extra("numba", "jit")
        types = numba.types
        argument = (types.float64[::1],)
        try:
            self._row.compile(argument)
        except numba.core.errors.NumbaError as error:
            vars(self).pop("_frozen", None)  # so that defining a missing global fixes it
            raise TypeError(
                f"Numba cannot compile {self._function.__name__}. It must take one row, an array, "
                "and use only what Numba supports; or leave out jit and pass vectorized=False."
                f"\n{error}"
            ) from None
        returned = self._row.overloads[argument].signature.return_type
        real = types.Integer | types.Float | types.Boolean
        shape = self._outputs
        if isinstance(returned, real):
            found: tuple[int, ...] = ()
        elif isinstance(returned, types.BaseTuple) and all(isinstance(t, real) for t in returned):
            found = (len(returned),)
        elif isinstance(returned, types.Array | types.List) and isinstance(returned.dtype, real):
            found = np.shape(self._row(x[0].copy())) if shape is None else shape
        else:
            raise TypeError(
                f"{self._function.__name__} returns {returned}. It must always return a real "
                "number, or a tuple or an array of them."
            )
        if shape is not None and np.prod(shape) != np.prod(found):
            raise ValueError(f"The function returns shape {found}, not {shape}. Fix outputs=.")
        return returned, found if shape is None else shape


def _rounding_of_result(returned: Any) -> Rounding:
    """Return the rounding of a result of that Numba type."""
    numba = extra("numba", "jit")

    def example(kind: Any) -> Any:
        return numba.np.numpy_support.as_dtype(numba.types.unliteral(kind)).type(0)

    if isinstance(returned, numba.types.BaseTuple):
        return output_rounding([example(kind) for kind in returned], 0)
    return output_rounding(example(getattr(returned, "dtype", returned)), 0)


@functools.cache
def _error_model() -> str:
    """Register a way to divide by zero, and return its name.

    Numba's "numpy" gives 0 for integers. Its "python" raises for floats too, where a row's
    float64 would give an infinity, and the check keeps loops from vectorizing.
    """
    models = extra("numba", "jit").core.callconv.error_models
    base: Any = models["numpy"]

    class IntegersRaise(base):  # type: ignore[misc]
        def fp_zero_division(self, builder: Any, exc_args: Any = None, loc: Any = None) -> bool:
            if not (exc_args and "integer" in exc_args[0]):
                return False
            self.call_conv.return_user_exc(builder, ZeroDivisionError, exc_args, loc)
            return True

    models["sobolstream"] = IntegersRaise
    return "sobolstream"


@functools.lru_cache(maxsize=16)
def _received(row: Any, outputs: Outputs, names: tuple[str, ...] = ()) -> JitModel:
    return JitModel(row, outputs, names)


@overload
def jit(function: Callable[..., Any], *, outputs: Outputs = None) -> CompiledModel: ...
@overload
def jit(*, outputs: Outputs = None) -> Callable[[Callable[..., Any]], CompiledModel]: ...
def jit(function: Callable[..., Any] | None = None, *, outputs: Outputs = None) -> Any:
    """Compile a function of one row into a model that runs on all threads. Needs Numba.

    Parameters
    ----------
    function
        Takes a float64 array of d inputs, or a float for each by its name. It returns a number, a
        tuple or an array.
    outputs
        The number of outputs, or their shape, as in ``@jit(outputs=3)``. By default it is found by
        one extra call.

    Returns
    -------
    model
        For any analysis, and callable on arrays. Without `function`, a decorator that makes one.

    See Also
    --------
    CompiledModel : For a function that is compiled already.

    Examples
    --------
    >>> @jit
    ... def model(x):
    ...     return x[0] + 2 * x[1]
    >>> model([[1, 1], [0, 2]])
    array([3., 4.])
    """
    if function is None:
        return functools.partial(JitModel, outputs=outputs)
    return JitModel(function, outputs)


def _explainer(row: Callable[[Array], Any]) -> Callable[[Array, str], None]:
    """A block leaves NaN where the function raised. Running that row again raises it in Python."""

    def explain(x: Array, where: str) -> None:
        try:
            row(x)
        except Exception as error:
            add_note(error, f"The model raised this in {where}.")
            raise

    return explain


def _compile_block(row_function: Any, d: int, returned: Any) -> Any:
    numba = extra("numba", "jit")
    types, carray = numba.types, numba.carray
    doubles = types.CPointer(types.float64)
    inline = numba.njit(forceinline=True)

    # With d fixed and the row on the stack, LLVM unrolls the model's loops over the inputs,
    # keeps the row in registers, and can then vectorize across rows.
    def stack(_typing_context: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
            double = context.get_value_type(types.float64)
            return numba.core.cgutils.alloca_once(builder, double, size=d)

        return doubles(), generate

    reserve = numba.extending.intrinsic(stack)
    new_row = numba.njit(inline="always")(
        (lambda: carray(reserve(), d)) if d <= _LARGEST_STACK_ROW else lambda: np.empty(d)
    )
    store = inline(_storer(numba, returned))

    @inline  # type: ignore[untyped-decorator]
    def run(x: Any, rows: int, y: Any, outputs: int, start: int, stop: int) -> None:
        row = new_row()
        for r in range(start, stop):
            for j in range(d):
                row[j] = x[j * rows + r]
            store(row_function(row), y, rows, outputs, r)

    @numba.njit  # type: ignore[untyped-decorator]
    def attempt(x: Any, rows: int, y: Any, outputs: int, start: int, stop: int) -> bool:
        try:
            run(x, rows, y, outputs, start, stop)
        except Exception:
            return False
        return True

    def block(x: Any, rows: int, _inputs: int, y: Any, outputs: int, _data: Any) -> int:
        if not attempt(x, rows, y, outputs, 0, rows):
            for r in range(rows):  # so that only the rows that raise keep their NaN
                attempt(x, rows, y, outputs, r, r + 1)
        return 0

    size = types.int64
    return numba.cfunc(types.intc(doubles, size, size, doubles, size, types.voidptr))(block)


def _storer(numba: Any, returned: Any) -> Callable[[Any, Any, int, int, int], None]:
    """Return a function that writes one row's result, of that Numba type, into y."""
    literal_unroll = numba.literal_unroll

    def number(value: Any, y: Any, _rows: int, _outputs: int, r: int) -> None:
        y[r] = value

    def items(values: Any, y: Any, rows: int, _outputs: int, r: int) -> None:
        for value in literal_unroll(values):
            y[r] = value
            r += rows

    def array(values: Any, y: Any, rows: int, outputs: int, r: int) -> None:
        flat = np.asarray(values).ravel()
        if flat.size == outputs:  # otherwise the NaN stays, and the row counts as failed
            for k in range(outputs):
                y[k * rows + r] = flat[k]

    if isinstance(returned, numba.types.BaseTuple):
        return items
    return array if isinstance(returned, numba.types.Array | numba.types.List) else number
