"""The symbolic arrays that a model gets while it is traced."""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import reductions
from .columns import Columns, example, first_symbolic
from .elementwise import call_ufunc
from .errors import OTHERWISE, Untraceable, across_rows
from .functions import FUNCTIONS
from .shapes import get_item, set_item

# As in NumPy's arrays, where these powers are far faster than the general one.
_POWERS = {2: np.square, 0.5: np.sqrt, -1: np.reciprocal, 1: np.positive}
_METHODS = (
    "sum prod min max mean var std all any cumsum cumprod argmin argmax clip round dot take choose "
    "ravel squeeze swapaxes repeat diagonal"
)


def _record(name: str, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return function(*arguments, **options)
    except TypeError:
        try:
            inspect.signature(function).bind(*arguments, **options)
        except TypeError as unfit:
            raise Untraceable(f"calls {name} in a form that is not covered ({unfit})") from None
        raise


def _outer(ufunc: np.ufunc, left: Any, right: Any) -> Any:
    return ufunc(np.reshape(left, np.shape(left) + (1,) * np.ndim(right)), right)


_UFUNC_METHODS: dict[str, Callable[..., Any]] = {
    "__call__": call_ufunc,
    "reduce": reductions.reduce,
    "accumulate": reductions.accumulate,
    "outer": _outer,
}


class SymbolicArray(Columns, NDArrayOperatorsMixin):
    """Acts as a NumPy array, and records what is done with it."""

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return np.ndarray  # so that isinstance gives the answer that it gives on real rows

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        operands = [self._stacked(operand) for operand in given]
        if ufunc is np.matmul and method == "__call__":
            return _record("matmul", reductions.matmul, *operands, **options)
        if method not in _UFUNC_METHODS:
            raise Untraceable(f"calls {ufunc.__name__}.{method}")
        return _record(ufunc.__name__, _UFUNC_METHODS[method], ufunc, *operands, **options)

    def __array_function__(self, function: Any, _types: Any, given: Any, options: Any) -> Any:
        name = f"{function.__module__}.{function.__name__}"
        if function not in FUNCTIONS:
            raise Untraceable(
                f"calls {name}, which is not among the functions that can be traced",
                f"Write it with ufuncs, np.where and sums. {OTHERWISE}",
            )
        first, *others = given or [None]
        arguments = (
            [self._stacked(first), *others] if function in _OF_ONE_ARRAY and given else given
        )
        return _record(name, FUNCTIONS[function], *arguments, **options)

    def _stacked(self, value: Any) -> Any:
        """Return a list of symbolic arrays as one array, and anything else as it is."""
        if isinstance(value, list | tuple) and first_symbolic(value) is not None:
            return self.lifted(value)
        return value

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS.split():
            function = getattr(np, name)
            return lambda *arguments, **options: function(self, *arguments, **options)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"'numpy.ndarray' object has no attribute {name!r}")
        raise Untraceable(f"uses an array's {name}")

    def __pow__(self, exponent: Any) -> Any:
        if not (isinstance(exponent, int | float) and exponent in _POWERS):
            return np.power(self, exponent)
        array = self.converted(
            (example(self) ** exponent).dtype
        )  # which depends on NumPy's version
        return _POWERS[exponent](array)

    def __getitem__(self, key: Any) -> Any:
        return get_item(self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        set_item(self, key, value)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        # It refuses only once it is used, since libraries call iter() to see what is an array.
        if self.row_axis == 0:
            raise across_rows("loops over the rows, or unpacks them")
        for cells in self.cells:
            yield SymbolicArray(self.recorder, cells, self.dtype, self.row_axis - 1)

    def __repr__(self) -> str:
        return f"<symbolic {self.dtype} array of shape {self.shape}>"

    def __bool__(self) -> NoReturn:
        raise Untraceable(
            "branches on a value, as `if`, `while`, `and`, `or`, `min` and `max` do",
            "Use np.where(condition, a, b), & and |, or np.minimum and np.maximum.",
        )

    def _refuse_number(self, *_: Any) -> NoReturn:
        raise Untraceable(
            "needs a value as one Python number",
            f"Use NumPy's functions, such as np.sin instead of math.sin. {OTHERWISE}",
        )

    __float__ = __int__ = __complex__ = __round__ = _refuse_number

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise Untraceable(
            "passes a symbolic input to a function, a plain array or an index that needs numbers",
            "Of SciPy, only the ufuncs of scipy.special can be traced, such as ndtr for the normal "
            "distribution. Make arrays with np.zeros or np.array, and write np.take(table, k) for "
            "table[k]. Otherwise leave out sobolstream.trace.",
        )

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> "SymbolicArray":
        return SymbolicArray(self.recorder, self.cells.T, self.dtype, self.ndim - 1 - self.row_axis)

    @property
    def real(self) -> Any:
        return FUNCTIONS[np.real](self)

    @property
    def imag(self) -> Any:
        return FUNCTIONS[np.imag](self)

    def astype(self, dtype: Any, *, copy: bool = True) -> "SymbolicArray":
        dtype = np.dtype(dtype)
        return self.like(self.cast_values(dtype), dtype) if copy else self.converted(dtype)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return FUNCTIONS[np.reshape](self, shape[0] if len(shape) == 1 else shape, **options)

    def transpose(self, *axes: Any) -> Any:
        return FUNCTIONS[np.transpose](self, axes[0] if len(axes) == 1 else axes or None)

    def copy(self, order: Any = "C") -> "SymbolicArray":
        return SymbolicArray(self.recorder, self.cells.copy(order), self.dtype, self.row_axis)

    def __copy__(self) -> "SymbolicArray":
        return self.copy("K")

    def __deepcopy__(self, _memo: Any) -> "SymbolicArray":
        return self.copy("K")

    def flatten(self) -> Any:
        return self.ravel().copy()

    def conj(self) -> Any:
        return np.conjugate(self) if self.dtype.kind == "c" else self

    conjugate = conj

    def fill(self, value: Any) -> None:
        self[...] = value


_OF_ONE_ARRAY = {
    getattr(np, name)
    for name in _METHODS.split() + "copy amin amax average median ptp sort diff transpose".split()  # noqa: SIM905
} | {np.linalg.norm}


class SymbolicLabels:
    """An input whose values are labels. A model can only compare it with some."""

    def __init__(self, codes: SymbolicArray, labels: Sequence[Any]) -> None:
        self._codes, self._labels, self.shape = codes, labels, codes.shape

    def _among(self, wanted: Sequence[Any]) -> Any:
        if any(isinstance(label, Columns | SymbolicLabels) for label in wanted):
            self.__array__()
        return np.isin(self._codes, [j for j, label in enumerate(self._labels) if label in wanted])

    def __eq__(self, label: object) -> Any:
        return self._among([label])

    def __ne__(self, label: object) -> Any:
        return ~self._among([label])

    def __len__(self) -> int:
        return len(self._codes)

    def __deepcopy__(self, _memo: Any) -> "SymbolicLabels":
        return self  # nothing can write into it

    def __array_function__(self, function: Any, _types: Any, given: Any, options: Any) -> Any:
        if function is not np.isin or options or given[0] is not self:
            self.__array__()
        return self._among(np.asarray(given[1], object).ravel().tolist())

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise Untraceable(
            "uses an input of labels for more than a comparison",
            'Choose by np.where(material == "steel", a, b), np.select or np.isin.',
        )

    __iter__ = __hash__ = __array__
