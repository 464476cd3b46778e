"""Pickles that keep SciPy's new-style distributions whole.

Left to itself, `stats.Normal(mu=30, sigma=8)` comes out of a pickle or a deep copy as N(0, 1),
since its class picks another when called without parameters. Transformed distributions hold
lambdas, and `make_distribution` gives local classes, which only cloudpickle can send.
"""

import io
import pickle
from collections.abc import Iterable
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from . import scipy_laws


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    needed = False

    def reducer_override(self, value: Any) -> Any:
        if not scipy_laws.is_new_style(value):
            return super().reducer_override(value)
        self.needed = True
        return _blank, (type(value),), vars(value), None, None, _fill


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _fill(law: Any, state: dict[str, Any]) -> None:
    vars(law).update(state)
    # A class gains attributes such as `mu` only when a process first sets its parameters.
    if hasattr(law, "_update_parameters"):
        law._update_parameters()


def _unpacked(kind: type, packed: bytes) -> Any:
    return kind(*pickle.loads(packed))


def reduced(kind: type, arguments: tuple[Any, ...], laws: Iterable[Any]) -> tuple[Any, ...]:
    """Return what `__reduce__` must for `kind(*arguments)`, which hold the user's `laws`."""
    if all(isinstance(law, tuple | list | float | int) or scipy_laws.is_own(law) for law in laws):
        return kind, arguments
    pickler = _Pickler(buffer := io.BytesIO(), protocol=4)
    try:
        pickler.dump(arguments)
    except Exception:
        if pickler.needed:
            raise
    return (_unpacked, (kind, buffer.getvalue())) if pickler.needed else (kind, arguments)
