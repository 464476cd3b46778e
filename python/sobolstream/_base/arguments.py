"""Checks of single arguments. Each returns the value in its plain type."""

import numbers
import operator
import reprlib
import secrets
from collections.abc import Iterable
from typing import Any

import numpy as np

from .aliases import Seed
from .messages import listed


def whole_number(name: str, value: Any, low: int, high: int) -> int:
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
        return whole_number(name, given, 0, 2**64 - 1)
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
    return 0 if threads is None else whole_number("threads", threads, 1, 1024)


def truth_value(name: str, value: object) -> bool:
    """Refuse anything but True or False, since a text such as "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}={value!r} is not a truth value. Give True or False.")
    return bool(value)
