"""Distributions as plain data: the form that TOML files and saved studies share.

A description is a number, a [low, high] pair, [false, true], or a table with either `distribution`
(a SciPy name) and its parameters, or `values` and optionally `p`. A table may add `truncate`.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._base.aliases import Array
from .._base.arguments import real
from .._base.messages import listed, suggestion
from . import scipy_distributions
from .distributions import (
    PROBES,
    Choice,
    Truncated,
    are_labels,
    bounds_of,
    brief,
    choice,
    choice_of,
    numbers_of,
    truncated,
)


@dataclass(frozen=True)
class Absent:
    """Stands for a distribution that only the user's code can make."""

    name: str
    quantiles: list[float]

    def ppf(self, unit: Array) -> Array:
        """Return the saved quantiles, which let the study be compared and saved again."""
        if np.array_equal(unit, PROBES):
            return np.array(self.quantiles, dtype=float)
        raise ValueError(
            f"A file cannot hold the distribution of input {self.name!r}, which is your own code. "
            "To extend the study, give it again: Study.load(path, inputs=...)."
        )


def describe(source: Any) -> Any | None:
    """Return the description of a distribution, or None if only code can rebuild it."""
    source = choice_of(source) or source
    if bounds := bounds_of(source):
        return list(bounds)
    if isinstance(source, Truncated):
        inner, low, high = source.arguments
        if isinstance(whole := describe(inner), list):
            return [max(whole[0], low), min(whole[1], high)]
        return whole and whole | {"truncate": [low, high]}
    if (
        table := source.arguments
        if isinstance(source, Choice)
        else scipy_distributions.table_of(source)
    ):
        values = table[0] if are_labels(table[0]) else numbers_of(table[0])
        return {"values": values} | ({"p": table[1]} if table[1] else {})
    if identity := scipy_distributions.identify(source):
        name, given = identity
        if (settings := scipy_distributions.settings_of(source)).keys() - {"parameterization"}:
            return None
        if name == "uniform":
            return [low := given.get("loc", 0.0), low + given.get("scale", 1.0)]
        defaults = ("loc", 0), ("scale", 1)
        parameters = {k: v for k, v in given.items() if (k, v) not in defaults}
        return {"distribution": name} | parameters | settings
    return None


def restore(description: Any, kind: object) -> Any:
    """Return what `describe` was given, with whole numbers and truth values as they were."""
    if kind in ("int", "bool"):
        cast = int if kind == "int" else bool
        if isinstance(description, list):
            return cast(description[0])
        if "values" in description:
            description = description | {"values": list(map(cast, description["values"]))}
    return build(description)


def build(description: Any) -> Any:
    """Return the distribution of a description. Nothing in it is ever run as code."""
    if not isinstance(description, dict):
        if isinstance(description, bool) or bounds_of(description) is None:
            raise ValueError(
                f"{brief(description)} is not a distribution. Give a number, [low, high], or a "
                'table such as { distribution = "norm", loc = 0, scale = 1 }.'
            )
        return tuple(description) if isinstance(description, list) else description
    given = {key: value for key, value in description.items() if key != "truncate"}
    if "values" in given:
        _check_keys(given, ["values", "p"])
        source = choice(given["values"], given.get("p"))
    else:
        source = _from_scipy(given)
    if "truncate" not in description:
        return source
    if not isinstance(ends := description["truncate"], list) or len(ends) != 2:
        raise ValueError(
            f"truncate is {brief(ends)}. Give [low, high], with -inf or inf for no bound."
        )
    return truncated(source, *ends)


def _from_scipy(given: dict[str, Any]) -> Any:
    name = given.pop("distribution", None)
    if not isinstance(name, str):
        raise ValueError('It has neither `distribution` nor `values`. Add distribution = "norm".')
    if (generator := scipy_distributions.generator_named(name)) is None:
        known = [key for key in vars(scipy.stats) if scipy_distributions.generator_named(key)]
        raise ValueError(f"SciPy has no distribution {name!r}. {suggestion(name, known)}")
    parameters = scipy_distributions.parameter_names(generator)
    has_forms = hasattr(generator, "parameterization")
    _check_keys(given, [*parameters, *["parameterization"] * has_forms])
    if (form := given.pop("parameterization", "S1")) not in ("S0", "S1"):
        raise ValueError(f'parameterization is {brief(form)}. Give "S0" or "S1".')
    if missing := [key for key in parameters if key not in (*given, "loc", "scale")]:
        raise ValueError(f"{name} lacks {listed(missing)}. It takes {listed(parameters)}.")
    values = {key: real(key, value) for key, value in given.items()}
    # Whole numbers go in as integers, on which some discrete distributions insist.
    distribution = generator(
        **{
            k: int(v) if math.isfinite(v) and v == int(v) and abs(v) < 2**53 else v
            for k, v in values.items()
        }
    )
    if has_forms:  # always, or it would follow a setting of this process
        distribution.dist.parameterization = form
    return distribution


def _check_keys(given: dict[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            raise ValueError(
                f"The key {key!r} is unknown. It takes {listed([*known, 'truncate'])}."
            )
