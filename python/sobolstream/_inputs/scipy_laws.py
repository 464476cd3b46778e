"""Recognize the SciPy distributions that the core has vectorized."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .._core import Distribution

_LARGEST_TABLE = 2**16
_GENERATORS = (stats.rv_continuous, stats.rv_discrete)

# Each takes SciPy's shape parameters, and gives the law at location 0 and scale 1.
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
    found = vars(stats).get(name)
    return found if isinstance(found, _GENERATORS) else None


def parameter_names(generator: Any) -> list[str]:
    """Return a classic distribution's parameters, in the order in which it takes them."""
    shapes = generator.shapes.replace(",", " ").split() if generator.shapes else []
    return [*shapes, "loc", *(["scale"] if isinstance(generator, stats.rv_continuous) else [])]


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
    generator: Any = getattr(source, "dist", None)
    # The type must match too: a subclass may keep the name and change the law.
    own = generator_named(getattr(generator, "name", ""))
    if own is not None and type(own) is type(generator):
        given = dict(zip(parameter_names(generator), source.args, strict=False)) | source.kwds
        if all(np.ndim(value) == 0 for value in given.values()):
            return generator.name, _scalars(given)
    return None


def _scalars(parameters: dict[str, Any]) -> dict[str, float]:
    if any(np.ndim(value) for value in parameters.values()):
        raise ValueError("Its parameters are arrays. Give each input a distribution of its own.")
    return {name: float(value) for name, value in parameters.items()}


def table_of(source: Any) -> tuple[list[float], list[float]] | None:
    """Return the values and probabilities of a `rv_discrete(values=...)`, frozen or not."""
    generator = getattr(source, "dist", source)
    if not isinstance(generator, stats.rv_discrete) or not hasattr(generator, "xk"):
        return None
    offset = source.support()[0] - generator.xk[0]
    return (generator.xk + offset).tolist(), generator.pk.tolist()


def refuse_unfrozen(source: Any) -> None:
    """Refuse a family of distributions where one distribution is needed."""
    if isinstance(source, type):
        raise TypeError(f"{source.__name__} is a class. Call it with its parameters.")
    if isinstance(source, _GENERATORS) and (
        source.numargs > 0 or generator_named(source.name) is source
    ):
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
    if isinstance(generator, stats.rv_discrete) and high - low < _LARGEST_TABLE:
        steps = np.arange(round(high - low) + 1) + round(low - location)
        values = (steps + location).tolist()
        return Distribution.discrete(values, generator.pmf(steps, **shapes).tolist())
    return None
