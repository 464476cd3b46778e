"""Everything that can stand for the distribution of an input."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, real, real_array
from .._core import Distribution
from . import scipy_laws

# Inner probabilities only: some of SciPy's quantile functions all but hang in the far tails.
PROBES = np.linspace(0.05, 0.95, 7)


class _Law:
    """A distribution of our own, which pickles as the arguments that made it."""

    arguments: tuple[Any, ...]
    compiled: Distribution

    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantiles at probabilities `q`, and NaN outside [0, 1]."""
        unit = real_array("q", q)
        inner = np.clip(np.nan_to_num(unit), 1e-300, 1 - 2.0**-53)
        values = self.compiled.quantiles(inner).reshape(unit.shape)
        return np.where((unit >= 0) & (unit <= 1), values, np.nan)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.arguments

    def __repr__(self) -> str:
        return f"{type(self).__name__.lower()}{self.arguments!r}"


class Choice(_Law):
    """What `choice` returns."""

    def __init__(self, values: list[float], p: list[float] | None) -> None:
        self.arguments = (values, p)
        self.compiled = Distribution.discrete(values, p or [])


class Truncated(_Law):
    """What `truncated` returns."""

    def __init__(self, source: Any, low: float, high: float) -> None:
        if not low <= high:
            raise ValueError(f"The bounds are ({low:g}, {high:g}). Give the lower one first.")
        if isinstance(source, Truncated):
            source, inner_low, inner_high = source.arguments
            low, high = max(low, inner_low), min(high, inner_high)
        self.arguments = (source, low, high)
        whole = compile_law(source)
        if whole.native:
            self.compiled = whole.truncated(low, high)
        else:
            self.compiled = Distribution.from_python(_truncated_ppf(source, low, high))


def choice(values: ArrayLike, p: ArrayLike | None = None) -> Choice:
    """An input that takes one of `values`, all equally likely unless `p` says otherwise.

    The values are numbers. For categories, use 0, 1, 2, ... and look them up in the model.
    """
    try:
        numeric = real_array("values", list(values) if isinstance(values, set) else values)
    except TypeError as error:
        raise TypeError(
            f"{error} For categories, give 0, 1, 2, ... and look them up in the model."
        ) from None
    weights = None if p is None else real_array("p", p)
    if numeric.ndim != 1 or (weights is not None and weights.shape != numeric.shape):
        raise ValueError(
            f"values has shape {numeric.shape} and p is {p!r}. "
            "Give a flat list of values, and one probability for each or none."
        )
    return Choice(numeric.tolist(), None if weights is None else weights.tolist())


def truncated(dist: Any, low: float | None = None, high: float | None = None) -> Truncated:
    """The distribution `dist`, given that it lies between `low` and `high`, both included.

    The bounds are in the input's own units. None or an infinity leaves that end open.
    """
    return Truncated(
        dist,
        -math.inf if low is None else real("low", low),
        math.inf if high is None else real("high", high),
    )


def _method(source: Any, *names: str) -> Callable[[Any], Any] | None:
    return next((getattr(source, name) for name in names if hasattr(source, name)), None)


def _truncated_ppf(source: Any, low: float, high: float) -> Callable[[Array], Array]:
    cdf, ppf = _method(source, "cdf"), _method(source, "ppf", "icdf")
    if cdf is None or ppf is None:
        raise TypeError(f"{source!r} has no cdf method, which truncation needs. Give it one.")
    atom = float(source.pmf(low)) if hasattr(source, "pmf") and math.isfinite(low) else 0.0
    start, end = float(cdf(low)) - atom, float(cdf(high))
    inverse = ppf
    sf, isf = _method(source, "sf", "ccdf"), _method(source, "isf", "iccdf")
    if start > 0.5 and sf and isf:  # the upper tail keeps its digits only when counted from above
        start, end, inverse = float(sf(low)) + atom, float(sf(high)), isf
    if not abs(end - start) > 1e-12 * max(start, end, 1e-280):
        raise ValueError(
            f"The distribution has next to no probability between {low:g} and {high:g}. "
            "Widen the bounds."
        )
    return lambda unit: np.clip(inverse(start + unit * (end - start)), low, high)


def bounds_of(source: Any) -> tuple[float, float] | None:
    """Return (low, high) if `source` is such a pair or a constant."""
    if isinstance(source, np.ndarray | np.generic):
        source = source.tolist()
    if isinstance(source, numbers.Real):
        return float(source), float(source)
    if not isinstance(source, tuple | list):
        return None
    if len(source) != 2 or not all(isinstance(end, numbers.Real) for end in source):
        raise ValueError(
            f"{source!r} is not a (low, high) pair of numbers. For a list of possible values, "
            "use sobolstream.choice."
        )
    return float(source[0]), float(source[1])


def compile_law(source: Any) -> Distribution:
    """Return the core's distribution for whatever a user gave, or say what is wrong with it."""
    if isinstance(source, _Law):
        return source.compiled
    if bounds := bounds_of(source):
        return Distribution.uniform(*bounds)
    scipy_laws.refuse_unfrozen(source)
    if (found := scipy_laws.native(source)) is not None:
        return found
    if (ppf := _method(source, "ppf", "icdf")) is None:
        raise TypeError(
            f"{source!r} is not a distribution. Give a (low, high) pair, a number, or an object "
            "with a ppf or icdf method, such as scipy.stats.norm(0, 1)."
        )
    try:
        values = real_array("Its quantile", ppf(PROBES.copy()))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Its quantile function failed on an array of probabilities ({error}). It must take "
            "an array, and its parameters must be single numbers."
        ) from error
    if values.shape != PROBES.shape or not np.isfinite(values).all():
        raise ValueError(
            f"Its quantile function gave {values} for {len(PROBES)} probabilities. "
            "Check its parameters: each must be one number, within its range."
        )
    return Distribution.from_python(ppf)
