"""The operations of a graph, and what is known about the loops that do them."""

import sys
import threading
from typing import Any, NamedTuple

import numpy as np
import scipy

from ... import _core
from .errors import Untraceable

DType = np.dtype[Any]

# In the order of the core's Type.
TYPES = [np.dtype(code) for code in "? i1 i2 i4 i8 u1 u2 u4 u8 f4 f8 c16".split()]  # noqa: SIM905
BOOL, INT, FLOAT = np.dtype(bool), np.dtype(np.int64), np.dtype(np.float64)

# Held while a loop runs that is not known to be thread-safe.
ONE_AT_A_TIME = threading.RLock()
# SciPy supports threads from this version. Before, much of scipy.special was Fortran with static
# variables, but not the following.
_THREAD_SAFE_SCIPY = "1.15.0"
_ALWAYS_SAFE = {"erf", "erfc", "ndtr", "ndtri", "expit", "logit", "gamma", "gammaln", "xlogy"}


class Operation(NamedTuple):
    """A ufunc's loop, or one of the core's by its name in graph/loops.hpp."""

    function: Any
    types: tuple[DType, ...]  # of the operands, and then of the results
    result: int = 0
    traps: tuple[str, ...] = ()  # the keywords of np.errstate that are set to raise

    @property
    def is_foreign(self) -> bool:
        """Whether the loop is neither the core's nor NumPy's, and so may set a Python error."""
        return not (isinstance(self.function, str) or _is_in("numpy", self.function))

    @property
    def is_thread_safe(self) -> bool:
        """Whether several threads may run the loop at once."""
        if not self.is_foreign:
            return True
        return _is_in("scipy.special._ufuncs", self.function) and (
            self.function.__name__ in _ALWAYS_SAFE
            or np.lib.NumpyVersion(scipy.__version__) >= _THREAD_SAFE_SCIPY
        )

    def add_to(self, graph: _core.Graph) -> int:
        """Declare it in the core's graph, and return its number there."""
        types = [TYPES.index(dtype) for dtype in self.types]
        if isinstance(self.function, str):
            return graph.add_operation(self.function, types)
        ufunc = plain_ufunc(self.function)
        return graph.add_ufunc(
            ufunc, _loop_number(ufunc, self.types), types, self.result, self.traps
        )


def _is_in(module: str, function: Any) -> bool:
    return getattr(sys.modules.get(module), function.__name__, None) is function


def _loop_number(ufunc: np.ufunc, types: tuple[DType, ...]) -> int:
    for number, codes in enumerate(ufunc.types):
        if all(own == code for own, code in zip(types, codes.replace("->", ""), strict=True)):
            return number
    return -1


def plain_ufunc(function: Any) -> np.ufunc:
    """Return the ufunc itself, or the one within a function of `numba.vectorize`."""
    ufunc = getattr(function, "ufunc", function)
    if not isinstance(ufunc, np.ufunc):
        raise Untraceable(f"calls {function!r}, which acts as a ufunc and is none")
    return ufunc


def check_type(dtype: DType) -> None:
    """Refuse values that the core cannot hold."""
    if dtype not in TYPES:
        raise Untraceable(
            f"has values of the type {dtype}",
            "Use float64, float32, complex128, integers or Booleans, as with astype(float).",
        )
