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

from . import scipy_distributions


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    needed = False

    def reducer_override(self, value: Any) -> Any:
        if not scipy_distributions.is_new_style(value):
            return super().reducer_override(value)
        self.needed = True
        return _blank, (type(value),), vars(value), None, None, _fill


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _fill(distribution: Any, state: dict[str, Any]) -> None:
    vars(distribution).update(state)
    # A class gains attributes such as `mu` only when a process first sets its parameters.
    if hasattr(distribution, "_update_parameters"):
        distribution._update_parameters()


def _unpacked(kind: type, packed: bytes) -> Any:
    return kind(*pickle.loads(packed))


def reduced(
    kind: type, arguments: tuple[Any, ...], distributions: Iterable[Any]
) -> tuple[Any, ...]:
    """Return what `__reduce__` must for `kind(*arguments)`, which hold `distributions`."""
    if all(
        isinstance(distribution, tuple | list | float | int)
        or scipy_distributions.is_own(distribution)
        for distribution in distributions
    ):
        return kind, arguments
    pickler = _Pickler(buffer := io.BytesIO(), protocol=4)
    try:
        pickler.dump(arguments)
    except Exception:
        if pickler.needed:
            raise
    return (_unpacked, (kind, buffer.getvalue())) if pickler.needed else (kind, arguments)
