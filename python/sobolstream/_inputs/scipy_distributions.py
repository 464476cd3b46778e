"""Recognize the SciPy distributions that the core has vectorized."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .._core import Distribution

_LARGEST_TABLE = 2**16

# Each takes SciPy's shape parameters, and gives the distribution at location 0 and scale 1.
_FAMILIES: dict[str, Callable[..., Distribution]] = {
    "uniform": lambda: Distribution.uniform(0, 1),
    "norm": lambda: Distribution.normal(0, 1),
    "lognorm": lambda s: Distribution.log_normal(0, s),
    "truncnorm": lambda a, b: Distribution.truncated_normal(0, 1, a, b),
    "triang": lambda c: Distribution.triangular(0, c, 1),
    "loguniform": lambda a, b: Distribution.log_uniform(a, b),
    "reciprocal": lambda a, b: Distribution.log_uniform(a, b),
    "expon": lambda: Distribution.exponential(1),
    "weibull_min": lambda c: Distribution.weibull(c, 1),
    "gumbel_r": lambda: Distribution.gumbel(0, 1),
    "randint": lambda low, high: Distribution.integers(int(low), int(high) - 1),
}


def generator_named(name: str) -> Any | None:
    """Return SciPy's classic distribution of that name, if there is one."""
    found = vars(scipy.stats).get(name)
    return found if _is_generator(found) else None


def parameter_names(generator: Any) -> list[str]:
    """Return a classic distribution's parameters, in the order in which it takes them."""
    shapes = generator.shapes.replace(",", " ").split() if generator.shapes else []
    return [*shapes, "loc", *(["scale"] if _descends(generator, "rv_continuous") else [])]


def _descends(source: Any, name: str) -> bool:
    """By name, since scipy.stats is slow to import, and does not export all these classes."""
    kinds = type(source).__mro__
    return any(k.__name__ == name and k.__module__.startswith("scipy.stats") for k in kinds)


def _is_generator(source: Any) -> bool:
    return _descends(source, "rv_continuous") or _descends(source, "rv_discrete")


def is_new_style(source: Any) -> bool:
    """Whether `source` is of the kind of `stats.Normal()`, or made from such."""
    return _descends(source, "_ProbabilityDistribution")


def is_own(source: Any) -> bool:
    """Whether `source` is one of SciPy's classic distributions, frozen."""
    generator: Any = getattr(source, "dist", None)
    if not _is_generator(generator) or not _descends(source, "rv_frozen"):
        return False
    # The type and the ends must match too: either may change the distribution and keep the name.
    own: Any = generator_named(generator.name)
    return type(own) is type(generator) and (own.a, own.b) == (generator.a, generator.b)


def settings_of(source: Any) -> dict[str, Any]:
    """Return a classic distribution's settings beside its parameters, as in `levy_stable`."""
    generator = getattr(source, "dist", None)
    defaults = vars(type(generator))
    return {
        name: value
        for name, value in getattr(generator, "__dict__", {}).items()
        if not name.startswith("_") and name in defaults and value != defaults[name]
    }


def _parameters(frozen: Any) -> dict[str, Any]:
    return dict(zip(parameter_names(frozen.dist), frozen.args, strict=False), **frozen.kwds)


def lattice_of(source: Any, low: float, high: float) -> tuple[Any, float, float, float] | None:
    """Split a discrete SciPy distribution into a distribution on whole numbers and an offset.

    Also returns the first and last whole number whose value lies between the bounds.
    """
    offset = 0.0
    if table_of(source):
        return None
    if _descends(source, "rv_frozen") and _descends(source.dist, "rv_discrete"):
        shapes = _parameters(source)
        if offset := float(shapes.pop("loc", 0)):
            source = source.dist(**shapes)
    elif not (_descends(source, "rv_discrete") or _descends(source, "DiscreteDistribution")):
        return None
    # Values are compared, and not differences, which could round across a bound.
    first, last = np.rint(low - offset), np.rint(high - offset)
    first, last = first + (first + offset < low), last - (last + offset > high)
    start, end = source.support()
    return source, offset, float(max(first, start)), float(min(last, end))


def mean_by_formula(source: Any) -> float | None:
    """Return the mean if SciPy has it without integrating, which can take minutes."""
    if is_new_style(source):
        try:
            mean = float(source.mean(method="formula"))
        except NotImplementedError:
            return None
        return None if math.isnan(mean) else mean
    if is_own(source) and "_stats" in vars(type(source.dist)):
        shapes = source.dist._parse_args(*source.args, **source.kwds)[0]
        if source.dist._stats(*map(np.atleast_1d, shapes))[0] is not None:
            return float(source.mean())
    return None


def identify(source: Any) -> tuple[str, dict[str, float]] | None:
    """Return the classic name and the parameters of one of SciPy's own distributions."""
    kind = type(source).__name__
    if type(source).__module__.startswith("scipy.stats") and hasattr(source, "icdf"):
        if kind in ("Normal", "StandardNormal"):
            return "norm", _scalars({"loc": source.mu, "scale": source.sigma})
        if kind == "Uniform":
            return "uniform", _scalars({"loc": source.a, "scale": source.b - source.a})
        if kind == "Binomial":
            return "binom", _scalars({"n": source.n, "p": source.p})
    if is_own(source):
        given = _parameters(source)
        if all(np.ndim(value) == 0 for value in given.values()):
            return source.dist.name, _scalars(given)
    return None


def _scalars(parameters: dict[str, Any]) -> dict[str, float]:
    if any(np.ndim(value) for value in parameters.values()):
        raise ValueError("Its parameters are arrays. Give each input a distribution of its own.")
    return {name: float(value) for name, value in parameters.items()}


def table_of(source: Any) -> tuple[list[float], list[float]] | None:
    """Return the values and probabilities of a `rv_discrete(values=...)`, frozen or not."""
    generator = getattr(source, "dist", source)
    if not _descends(generator, "rv_discrete") or not hasattr(generator, "xk"):
        return None
    offset = source.support()[0] - generator.xk[0]
    return (generator.xk + offset).tolist(), generator.pk.tolist()


def refuse_unfrozen(source: Any) -> None:
    """Refuse a family of distributions where one distribution is needed."""
    if isinstance(source, type):
        raise TypeError(f"{source.__name__} is a class. Call it with its parameters.")
    if _is_generator(source) and (source.numargs > 0 or generator_named(source.name) is source):
        raise TypeError(
            f"{source.name} has no parameters. Call it with them, as in "
            f"stats.{source.name}({', '.join(parameter_names(source))})."
        )


def native(source: Any) -> Distribution | None:
    """Return the core's version of a SciPy distribution, if it has one."""
    if table := table_of(source):
        return Distribution.discrete(*table)
    if (identity := identify(source)) is None:
        return None
    name, parameters = identity
    generator: Any = generator_named(name)
    shapes = {key: value for key, value in parameters.items() if key not in ("loc", "scale")}
    location, scale = parameters.get("loc", 0.0), parameters.get("scale", 1.0)
    if not scale > 0:
        raise ValueError(f"The scale of {name} is {scale:g}. Give a positive number.")
    with np.errstate(all="ignore"):
        low, high = generator.support(**parameters)
    if np.isnan(low) or np.isnan(high):
        given = ", ".join(f"{key}={value:g}" for key, value in parameters.items())
        positive = " Both bounds must be positive." if name in ("loguniform", "reciprocal") else ""
        raise ValueError(
            f"{name}({given}) has a parameter out of range.{positive} "
            f"See help(scipy.stats.{name}) for what it takes."
        )
    if name == "truncnorm" and max(shapes["a"], -shapes["b"]) > 30:
        return None  # its probability underflows, so leave it to SciPy's logarithms
    if name in _FAMILIES:
        return _FAMILIES[name](**shapes).moved(location, scale)
    if _descends(generator, "rv_discrete") and high - low < _LARGEST_TABLE:
        steps = np.arange(round(high - low) + 1) + round(low - location)
        values = (steps + location).tolist()
        return Distribution.discrete(values, generator.pmf(steps, **shapes).tolist())
    return None
