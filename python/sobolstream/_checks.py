"""Checks of arguments, and the ways of telling a user that something is off."""

import difflib
import functools
import importlib
import numbers
import operator
import os
import reprlib
import secrets
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core

Array = NDArray[np.float64]
PathLike = str | os.PathLike[str]
Rounding = float | tuple[float, ...]  # for all outputs, or for each in flat order
OnFailure = Literal["raise", "drop"]
Sampler = Literal["sobol", "sobol-owen", "sobol-plain", "random", "lhs"]
Seed = (
    int
    | np.integer[Any]
    | list[int]
    | tuple[int, ...]
    | NDArray[np.integer[Any]]
    | np.random.SeedSequence
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.RandomState
    | None
)


class SensitivityWarning(UserWarning):
    """The analysis ran, but its numbers may mislead.

    The result keeps the same text in its ``warnings``. docs/warnings.md gives the rule behind each.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", SensitivityWarning)
    ...     result = analyze(lambda x: 0 * x[:, 0], [(0, 1)], 64, seed=0)  # a constant output
    >>> len(result.warnings)
    1
    """


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package this is."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sobolstream":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SensitivityWarning, stacklevel=level)


def issue(messages: Iterable[str]) -> tuple[str, ...]:
    """Warn with each message, and return them for a result to keep."""
    kept = tuple(messages)
    for message in kept:
        warn(message)
    return kept


def add_note(error: BaseException, note: str) -> None:
    """Add a hint to someone else's exception. Python shows it from version 3.11."""
    error.__dict__.setdefault("__notes__", []).append(note)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int in [low, high]. A float such as 1e6 counts if it is whole."""
    if type(value) is int and low <= value <= high:
        return value  # at once, since a block of Sobol' points takes only microseconds
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name}={value!r} is not a number. Give a whole number.")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name}={value!r} is not whole. Give a whole number.")
    number = int(value)  # type: ignore[call-overload]
    if not low <= number <= high:
        raise ValueError(f"{name}={number} is out of range. Give {low:,} to {high:,}.")
    return int(number)


def real(name: str, value: Any) -> float:
    """Return `value` as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name}={value!r} is not a number. Give a number.")
    return float(value)


def level(confidence: Any) -> float:
    """Return the level of some intervals."""
    if not 0 < real("confidence", confidence) < 1:
        raise ValueError(
            f"confidence={confidence} must lie strictly between 0 and 1, such as 0.95."
        )
    return float(confidence)


def word(name: str, value: Any) -> str:
    """Return `value`, which must be a string."""
    if not isinstance(value, str):
        raise TypeError(f"{name}={value!r} is not a name. Give a string.")
    return value


def one_of(name: str, value: Any, known: Iterable[str]) -> None:
    """Refuse a value that is none of those known."""
    if value not in (choices := list(known)):
        raise ValueError(f"{name}={value!r} is unknown. Choose from {listed(choices, 30)}.")


def seed_of(seed: Seed, rng: Seed = None) -> int:
    """Return the 64-bit seed that repeats a run. `rng` is SciPy's name for `seed`.

    One that is drawn or derived has 53 bits, which JSON readers keep whole.
    """
    if seed is not None and rng is not None:
        raise TypeError("seed= and rng= are two names for one option. Give only one of them.")
    name, given = ("seed", seed) if rng is None else ("rng", rng)
    if given is None:
        return secrets.randbits(53)
    if isinstance(given, np.random.RandomState):
        return int(given.randint(2**53, dtype=np.int64))
    if isinstance(given, np.random.Generator | np.random.BitGenerator):
        return int(np.random.default_rng(given).integers(2**53))
    if isinstance(given, numbers.Real) and not (isinstance(given, int) and given >= 2**64):
        return whole(name, given, 0, 2**64 - 1)
    try:
        if not isinstance(given, np.random.SeedSequence):
            given = np.random.SeedSequence(given if np.ndim(given) else operator.index(given))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise TypeError(
            f"{name}={reprlib.repr(given)} is not a seed. Give a whole number from 0, or a "
            "Generator, SeedSequence, BitGenerator or RandomState of numpy.random."
        ) from None
    return int(given.generate_state(1, np.uint64)[0]) >> 11


def threads_of(threads: int | None) -> int:
    """Return the core's spelling of a thread count, in which 0 means all."""
    return 0 if threads is None else whole("threads", threads, 1, 1024)


def real_array(what: str, values: Any) -> Array:
    """Return `values` as aligned float64, without a copy if possible. Masked values become NaN."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, real_array(what, values.data))
    try:
        array = np.asarray(values)
        if array.dtype == object and all(isinstance(v, numbers.Real) for v in array.flat):
            array = array.astype(np.float64)
    except ValueError as error:
        raise ValueError(f"{what} is not a rectangular array. Give one of numbers.") from error
    if array.dtype.kind not in "fiub" and array.dtype.name != "bfloat16":
        found = repr(array.item()) if array.ndim == 0 else f"an array of {array.dtype}"
        remedy = " Use .real, .imag or abs()." if array.dtype.kind == "c" else ""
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


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return the remedy for an unknown name."""
    names = list(known)
    if close := difflib.get_close_matches(str(name), names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from {listed(names)}."


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, cut short after `most`."""
    items = list(names)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def extra(module: str, name: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {package}, from the extra sobolstream[{name}]. Run "
            f'`pip install ".[{name}]"` in the sobolstream checkout, or `pip install {package}`.'
        ) from error
