"""Distributions from OpenTURNS and chaospy. Neither is ever imported here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.aliases import Array


@dataclass(frozen=True)
class Adapted:
    """Another library's distribution of one variable, with SciPy's methods."""

    ppf: Callable[[Array], Array]
    cdf: Callable[[float], float]
    pmf: Callable[[float], float] | None  # the probability of one value, if that can be above 0
    whole: bool  # whether all its values are


def _library(source: Any) -> str | None:
    if hasattr(source, "computeQuantile"):
        return "openturns"
    return "chaospy" if hasattr(source, "stochastic_dependent") else None


def adapted(source: Any) -> Any:
    """Return a distribution of those libraries as an `Adapted`, and anything else as it is."""
    if isinstance(source, type) or (library := _library(source)) is None:
        return source
    if (size := len(source) if library == "chaospy" else source.getDimension()) != 1:
        raise ValueError(f"It has {size} variables. Give one, or give it in place of all inputs.")
    if library == "openturns":
        return Adapted(
            lambda q: np.asarray(source.computeQuantile(np.ravel(q))).reshape(np.shape(q)),
            lambda x: float(x > 0) if np.isinf(x) else source.computeCDF(x),
            _point_mass(source),
            source.isDiscrete() and source.isIntegral(),
        )
    if not source.interpret_as_integer:
        return Adapted(source.ppf, source.cdf, None, False)
    # chaospy spreads each whole number over the interval around it.
    return Adapted(
        lambda q: np.floor(source.ppf(q) + 0.5),
        lambda x: source.fwd(np.floor(x) + 0.5),
        lambda x: source.fwd(x + 0.5) - source.fwd(x - 0.5) if x == np.floor(x) else 0.0,
        True,
    )


def _point_mass(source: Any) -> Callable[[float], float] | None:
    """Return the probability of a single value under a distribution of OpenTURNS."""
    if source.isDiscrete():
        return source.computePDF  # type: ignore[no-any-return]
    if source.isContinuous():
        return None
    interval = type(source.getRange())
    return lambda x: source.computeProbability(interval(x, x))


def split(joint: Any) -> tuple[dict[str, Any] | list[Any], Array | None] | None:
    """Return the marginals of those libraries' joint distribution, and any Gaussian copula."""
    if (library := _library(joint)) is None:
        return None
    if library == "chaospy" and not joint.stochastic_dependent:
        return list(joint) if len(joint) > 1 else [joint], None
    if library == "openturns":
        distributions = [joint.getMarginal(j) for j in range(joint.getDimension())]
        named = dict(zip(joint.getDescription(), distributions, strict=True))
        marginals = named if len(named) == len(distributions) and all(named) else distributions
        if joint.hasIndependentCopula():
            return marginals, None
        if (copula := joint.getCopula()).getImplementation().getClassName() == "NormalCopula":
            return marginals, np.array(copula.getShapeMatrix())
    raise ValueError(
        "The joint distribution has a copula that is not Gaussian. Give its "
        "marginals, and correlation= for a Gaussian copula."
    )
