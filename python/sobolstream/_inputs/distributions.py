"""Everything that can stand for the distribution of an input."""

import math
import numbers
import reprlib
import sys
from collections.abc import Callable, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._base.arguments import real
from .._base.arrays import real_array
from .._core import Distribution
from . import foreign, scipy_distributions
from .pickling import reduced

# Inner probabilities only: some of SciPy's quantile functions all but hang in the far tails.
PROBES = np.linspace(0.05, 0.95, 7)
_LEAST_SAMPLE = 10  # fewer numbers are more likely a distribution's parameters
_LEAST_JUMP = 1e-8  # of a cdf: one found by quadrature has errors up to about this
_JUMP_RATIO = 1e3  # by which a jump exceeds the rise beside it
Value = float | bool | str | None


class _Distribution:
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
        return reduced(type(self), self.arguments, self.arguments[:1])

    def __repr__(self) -> str:
        return f"{type(self).__name__.lower()}{self.arguments!r}"


class Choice(_Distribution):
    """What `choice` returns."""

    def __init__(self, values: list[Value], p: list[float] | None) -> None:
        self.arguments = (values, p)
        self.compiled = Distribution.discrete(numbers_of(values), p or [])


def are_labels(values: Sequence[Value]) -> bool:
    """Whether some values of a choice are no numbers."""
    return any(value is None or isinstance(value, str) for value in values)


def numbers_of(values: Sequence[Any]) -> list[float]:
    """Return what an array holds for each value of a choice: itself, or a label's position."""
    return [float(v) for v in (range(len(values)) if are_labels(values) else values)]


class Truncated(_Distribution):
    """What `truncated` returns."""

    def __init__(self, source: Any, low: float, high: float) -> None:
        if not low <= high:
            raise ValueError(f"The bounds are ({low:g}, {high:g}). Give the lower one first.")
        if isinstance(source, Truncated):
            source, inner_low, inner_high = source.arguments
            low, high = max(low, inner_low), min(high, inner_high)
        source = choice_of(source) or source
        if isinstance(source, Choice) and are_labels(source.arguments[0]):
            raise TypeError(f"{brief(source)} has labels, which have no bounds. List fewer.")
        self.arguments = (source, low, high)
        whole = compile_distribution(source)
        if whole.native:
            self.compiled = whole.truncated(low, high)
        else:
            self.compiled = Distribution.from_python(
                _truncated_ppf(foreign.adapted(source), low, high)
            )


def choice(values: ArrayLike | Sequence[Value], p: ArrayLike | None = None) -> Choice:
    """An input that takes one of `values`, all equally likely unless `p` says otherwise.

    The values are numbers, truth values or labels. A model that is called by name gets them as
    they are. A model of an array gets a label's position.

    Parameters
    ----------
    values
        The values that it can take.
    p
        Their probabilities, in the same order.

    Returns
    -------
    distribution
        For `Inputs`, or a dict of inputs. It has a ``ppf``.

    Examples
    --------
    >>> choice(["clay", "sand"], [0.9, 0.1]).ppf([0.5, 0.95])
    array([0., 1.])
    """
    if isinstance(values, set):  # whose order of strings changes from one process to the next
        values = sorted(values, key=str) if are_labels(list(values)) else list(values)
    given = np.array(values, dtype=object)
    items = [item.item() if isinstance(item, np.generic) else item for item in given.flat]
    for item in items:
        if not isinstance(item, numbers.Real | str | None):
            raise TypeError(f"values holds {brief(item)}. Give real numbers, or labels as text.")
    if are_labels(items) and (odd := [item for item in items if item != item]):
        raise ValueError(f"values holds {odd[0]} among labels. Leave it out, or give it a label.")
    weights = None if p is None else real_array("p", p)
    if given.ndim != 1 or (weights is not None and weights.shape != given.shape):
        raise ValueError(
            f"values has shape {given.shape} and p is {brief(p)}. "
            "Give a flat list of values, and one probability for each or none."
        )
    plain = [item if isinstance(item, int | str | None) else float(item) for item in items]
    return Choice(plain, None if weights is None else weights.tolist())


def truncated(dist: Any, low: float | None = None, high: float | None = None) -> Truncated:
    """The distribution `dist`, given that it lies between `low` and `high`, both included.

    Parameters
    ----------
    dist
        A distribution, continuous or discrete, such as one of SciPy's.
    low, high
        The bounds, in the input's own units. None or an infinity leaves that end open.

    Returns
    -------
    distribution
        For `Inputs`, or a dict of inputs. It has a ``ppf``.

    Examples
    --------
    >>> from scipy import stats
    >>> truncated(stats.norm(30, 8), 15, None).ppf([0, 0.5]).round(1)
    array([15. , 30.3])
    """
    return Truncated(
        dist,
        -math.inf if low is None else real("low", low),
        math.inf if high is None else real("high", high),
    )


def brief(value: Any) -> str:
    """Return a value's repr on one line, cut short for a message."""
    shortener = reprlib.Repr()
    shortener.maxlevel, shortener.maxstring, shortener.maxother = 2, 60, 80
    return " ".join(shortener.repr(value).split())[:160]


def _method(source: Any, *names: str) -> Callable[[Any], Any] | None:
    return next((getattr(source, name) for name in names if hasattr(source, name)), None)


def _truncated_ppf(source: Any, low: float, high: float) -> Callable[[Array], Array]:
    offset, asked = 0.0, f"between {low:g} and {high:g}"
    # Between its values, a new-style discrete distribution interpolates its cdf.
    if lattice := scipy_distributions.lattice_of(source, low, high):
        source, offset, low, high = lattice
    cdf, ppf = _method(source, "cdf"), _method(source, "ppf", "icdf")
    if cdf is None or ppf is None:
        raise TypeError(f"{brief(source)} has no cdf method, which truncation needs. Give it one.")
    atom, top_atom = (_point_mass(source, cdf, end, bool(lattice)) for end in (low, high))
    start, end = float(cdf(low)) - atom, float(cdf(high))
    inverse = ppf
    sf, isf = _method(source, "sf", "ccdf"), _method(source, "isf", "iccdf")
    if start > 0.5 and sf and isf:  # the upper tail keeps its digits only when counted from above
        start, end, inverse = float(sf(low)) + atom, float(sf(high)), isf
    if low > high or not abs(end - start) > 1e-12 * max(start, end, 1e-280):
        raise ValueError(f"The distribution has almost no probability {asked}. Widen the bounds.")
    bottom, top = atom / abs(end - start), 1 - top_atom / abs(end - start)

    def quantile(unit: Array) -> Array:
        values = np.clip(inverse(start + unit * (end - start)), low, high)
        # A quantile that is found by iteration only comes near a point mass.
        return np.where(unit < bottom, low, np.where(unit > top, high, values)) + offset

    return quantile


def _point_mass(source: Any, cdf: Callable[[float], Any], x: float, discrete: bool) -> float:
    """Return the probability of the value x itself: the distribution's own, or its cdf's jump."""
    if not math.isfinite(x):
        return 0.0
    # New-style continuous distributions have a pmf too, which never returns once transformed.
    has_pmf = discrete or (
        getattr(source, "pmf", None) and not scipy_distributions.is_new_style(source)
    )
    if has_pmf and ((mass := float(source.pmf(x))) > 0 or discrete):
        return mass
    step = max(math.ulp(x), sys.float_info.min)
    with np.errstate(all="ignore"):
        here, below, further = (float(cdf(x - k * step)) for k in range(3))
    # A continuous cdf rises about as much over the step before.
    jump = here - below
    return jump if jump > max(_LEAST_JUMP, _JUMP_RATIO * (below - further)) else 0.0


def is_sample(source: Any) -> bool:
    """Whether an input was given as a sample of data."""
    is_listed = isinstance(source, tuple | list) or hasattr(source, "__array__")
    return is_listed and np.asarray(source, dtype=object).ndim == 1 and len(source) >= _LEAST_SAMPLE


def check_unmasked(sample: Any) -> None:
    """Refuse a masked array, whose hidden values would be drawn."""
    if isinstance(sample, np.ndarray) and np.any(getattr(sample, "mask", False)):
        raise ValueError("Its sample has masked values. Leave them out.")


def choice_of(source: Any) -> Choice | None:
    """Return the choice that a sample of data, or a pair of truth values, stands for."""
    if not (isinstance(source, tuple | list) or hasattr(source, "__array__")):
        return None
    check_unmasked(source)
    values = np.asarray(source, dtype=object)
    if values.shape == (2,) and all(isinstance(end, bool | np.bool_) for end in values):
        return Choice([bool(end) for end in values], None)
    if not is_sample(values):
        return None
    kind = str if any(isinstance(value, str) for value in values) else numbers.Real | np.bool_
    for odd in (v for v in values if not isinstance(v, kind) or v != v or v in (-np.inf, np.inf)):
        raise ValueError(
            f"Its sample of {len(values):,} values holds {brief(odd)}. Leave out missing values, "
            "and give either numbers or labels."
        )
    distinct, counts = np.unique(values.tolist(), return_counts=True)
    if kind is str and getattr(getattr(source, "dtype", None), "ordered", False):
        order = np.argsort(source.dtype.categories.get_indexer(distinct))
        distinct, counts = distinct[order], counts[order]
    return Choice(distinct.tolist(), (counts / len(values)).tolist())


def _not_a_pair(source: Any) -> str:
    return (
        f"{brief(source)} has {len(source):,} item{'' if len(source) == 1 else 's'}, and is not a "
        "(low, high) pair of numbers. For a list of possible values, or a sample of fewer than "
        f"{_LEAST_SAMPLE}, use sobolstream.choice(values)."
    )


def bounds_of(source: Any) -> tuple[float, float] | None:
    """Return (low, high) if `source` is such a pair or a constant."""
    if isinstance(source, np.ndarray) and source.size > 2:
        raise ValueError(_not_a_pair(source))
    if isinstance(source, np.ndarray | np.generic):
        source = source.tolist()
    if isinstance(source, numbers.Real):
        return float(source), float(source)
    if not isinstance(source, tuple | list):
        return None
    if len(source) != 2 or not all(isinstance(end, numbers.Real) for end in source):
        raise ValueError(_not_a_pair(source))
    return float(source[0]), float(source[1])


def compile_distribution(source: Any) -> Distribution:
    """Return the core's distribution for whatever a user gave, or say what is wrong with it."""
    if isinstance(distribution := choice_of(source) or source, _Distribution):
        return distribution.compiled
    if bounds := bounds_of(source):
        return Distribution.uniform(*bounds)
    scipy_distributions.refuse_unfrozen(source := foreign.adapted(source))
    if (found := scipy_distributions.native(source)) is not None:
        return found
    if (ppf := _method(source, "ppf", "icdf")) is None:
        if isinstance(source, Sized) and not isinstance(source, str | bytes | dict):
            raise TypeError(_not_a_pair(source))
        if type(source).__name__ in ("dirichlet_frozen", "multivariate_normal_frozen"):
            raise TypeError(
                "It has several variables. Give it a tuple of names, such as ('a', 'b')."
            )
        raise TypeError(
            f"{brief(source)} is not a distribution. Give a (low, high) pair, a number, or an "
            "object with a ppf or icdf method, such as scipy.stats.norm(0, 1)."
        )
    try:
        values = real_array("Its quantile", ppf(PROBES.copy()))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Its quantile function failed on an array of probabilities ({error!s:.200}). "
            "It must take an array, and its parameters must be single numbers."
        ) from error
    if values.shape != PROBES.shape or not np.isfinite(values).all():
        raise ValueError(
            f"Its quantile function gave {brief(values.tolist())} for {len(PROBES)} probabilities. "
            "Check its parameters: each must be one number, within its range."
        )
    return Distribution.from_python(ppf)
