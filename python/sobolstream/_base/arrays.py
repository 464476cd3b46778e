"""Turning a user's data into arrays of numbers."""

import functools
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .aliases import Array
from .messages import listed


def real_array(what: str, values: Any) -> Array:
    """Return `values` as aligned float64, without a copy if possible. Masked values become NaN."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, real_array(what, values.data))
    try:
        array = np.asarray(values)
        if array.dtype == object:
            known = [np.nan if type(v).__name__ == "NAType" else v for v in array.flat]  # pd.NA
            if all(isinstance(v, numbers.Real) for v in known):
                array = np.array(known, np.float64).reshape(array.shape)
    except ValueError as error:
        raise ValueError(f"{what} is not a rectangular array. Give one of numbers.") from error
    if array.dtype.kind not in "fiub" and array.dtype.name != "bfloat16":
        found = repr(array.item()) if array.ndim == 0 else f"an array of {array.dtype}"
        remedy = " Use .real, .imag or abs()." if array.dtype.kind == "c" else ""
        if array.dtype.kind == "U" and array.ndim:
            remedy = " Instead of a class, give its probability, or 0 and 1."
        raise TypeError(f"{what} is {found}, and must hold real numbers.{remedy}")
    if array.dtype != np.float64 or not array.flags.aligned:
        array = array.astype(np.float64)
    return array


def rounding_of(values: Any) -> float:
    """Return the share of their mean by which values of this type vary from rounding alone."""
    if type(values) is float:
        return _core.DOUBLE_ROUNDING
    return _rounding_of_type(np.asarray(values).dtype)


@functools.lru_cache(maxsize=32)  # since NumPy is slow to name a type
def _rounding_of_type(dtype: np.dtype[Any]) -> float:
    # Halves are summed in singles, so they take only their own last digit.
    coarse = {"float32": _core.FLOAT_ROUNDING, "float16": 2.0**-10, "bfloat16": 2.0**-7}
    return coarse.get(dtype.name, _core.DOUBLE_ROUNDING)


def in_order(what: str, data: Any, names: Iterable[str]) -> Any:
    """Return a data frame's columns in the order of `names`. Data without labels stays as it is."""
    columns, wanted = list(getattr(data, "columns", ())), list(names)
    if not any(isinstance(column, str) for column in columns):
        return data
    if missing := [name for name in wanted if name not in columns]:
        raise ValueError(
            f"{what} has the columns {listed(map(str, columns))}, and lacks {listed(missing)}. "
            "Rename them, or give a plain array in the order of the inputs."
        )
    return data[wanted]


def complete_rows(y: Array) -> NDArray[np.bool_]:
    """Mark the runs that have every output which any run has, and at least one."""
    finite = np.isfinite(y).reshape(len(y), math.prod(y.shape[1:]))
    return np.asarray(finite[:, finite.any(axis=0)].all(axis=1) & finite.any(axis=1))
