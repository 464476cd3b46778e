"""SALib's problems, with its distributions and groups."""

import difflib
import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from .._base.messages import listed, suggestion, warn
from .._core import MAX_INPUTS
from .._io.kinds import folded
from .._io.text import shortened
from .distributions import choice, compile_distribution, truncated

_KEYS = ("num_vars", "names", "bounds", "groups", "dists", "outputs", "sample_scaled")
_DESCRIBES = re.compile(r"(unit|description|label|comment|note|title)s?", re.IGNORECASE)
_WOULD_MATTER = re.compile(r"dist|corr|cov|group|bound", re.IGNORECASE)
_SPELLED_OUT = {
    "uniform": "unif",
    "loguniform": "logunif",
    "triangle": "triang",
    "triangular": "triang",
    "normal": "norm",
    "gauss": "norm",
    "gaussian": "norm",
    "truncnormal": "truncnorm",
    "truncatednormal": "truncnorm",
    "lognormal": "lognorm",
}


def _triangle(*values: float) -> Any:
    low, high, peak = values if len(values) == 3 else (0, *values)
    if not (low < high and 0 <= peak <= 1):
        raise ValueError(
            f"triang takes low, high and the peak as a fraction of the range, or high and that "
            f"fraction. {list(values)} fits neither."
        )
    return scipy.stats.triang(peak, low, high - low)


def _log_normal(mean: float, sd: float) -> Any:
    if not abs(mean) < 700:
        raise ValueError(f"lognorm takes the mean of the logarithm, and {mean:g} is too large.")
    return scipy.stats.lognorm(sd, scale=math.exp(mean))


def _weibull(shape: float, scale: float, location: float = 0) -> Any:
    return scipy.stats.weibull_min(shape, location, scale)


# Each with its parameters, and how many of them it may be given.
DISTRIBUTIONS: dict[str, tuple[Callable[..., Any], str, tuple[int, ...]]] = {
    "unif": (lambda low, high: (low, high), "low, high", (2,)),
    "logunif": (lambda a, b: a if a == b > 0 else scipy.stats.loguniform(a, b), "low, high", (2,)),
    "triang": (_triangle, "low, high, peak as a fraction of the range", (2, 3)),
    "norm": (lambda mean, sd: scipy.stats.norm(mean, sd), "mean, sd", (2,)),
    "truncnorm": (
        lambda a, b, *normal: truncated(scipy.stats.norm(*normal), a, b),
        "low, high, mean, sd",
        (4,),
    ),
    "lognorm": (_log_normal, "mean and sd of the logarithm", (2,)),
    "weibull": (
        _weibull,
        "shape, scale, location",
        (2, 3),
    ),
}


def _is_blank(cell: Any) -> bool:
    return cell is None or cell != cell or not str(cell).strip()


def distribution_named(dist: Any) -> str | None:
    """Return SALib's name for a distribution, however it is spelled, or None if it has none."""
    if _is_blank(dist) or str(dist).strip().upper() == "NA":
        return "unif"
    kind = re.sub(r"[-_\s]", "", str(dist).lower())
    return kind if kind in DISTRIBUTIONS else _SPELLED_OUT.get(kind)


def distribution(name: str, dist: Any, bounds: Any) -> Any:
    """Return the distribution of one input."""
    try:
        if (kind := distribution_named(dist)) is None:
            remedy = suggestion(str(dist).lower(), DISTRIBUTIONS)
            raise ValueError(f"SALib has no distribution {dist!r}. {remedy}")
        make, meaning, counts = DISTRIBUTIONS[kind]
        values = list(bounds) if np.iterable(bounds) else [bounds]
        switch = all(isinstance(v, bool | np.bool_) for v in values)
        if kind == "unif" and switch and len(set(values)) == len(values) == 2:
            return choice([0, 1])
        if len(values) > max(counts):
            raise ValueError(
                f"{kind} takes the numbers {meaning}, and it has {len(values):,}. For a list of "
                "possible values, use sobolstream.choice, or `values` in a TOML file."
            )
        if len(values) not in counts or not all(isinstance(v, numbers.Real) for v in values):
            raise ValueError(f"{kind} takes the numbers {meaning}, and it has {values}.")
        source = make(*map(float, values))
        compile_distribution(source)
    except (ValueError, OverflowError) as error:
        raise ValueError(shortened(f"Input {name!r}: {error}")) from None
    return source


def grouped(names: list[str], groups: list[Any]) -> dict[str, list[str]]:
    """Return the groups in the order of their first appearance, as SALib has them."""
    members: dict[str, list[str]] = {}
    spellings: dict[str, set[str]] = {}
    for name, group in zip(names, groups, strict=True):
        members.setdefault(name if _is_blank(group) else str(group), []).append(name)
        if not _is_blank(group) and group != name:
            spellings.setdefault(folded(str(group)), set()).add(str(group))
    if alike := [" and ".join(map(repr, sorted(s))) for s in spellings.values() if len(s) > 1]:
        warn(
            f"The groups {listed(alike, 3)} are spelled almost alike, and count as different "
            "groups. If they are the same, use one spelling."
        )
    return {} if all(group == [name] for name, group in members.items()) else members


def check_count(count: int) -> None:
    """Refuse too many inputs, before any time goes into their distributions."""
    if count > MAX_INPUTS:
        raise ValueError(f"There are {count:,} inputs. Give 1 to {MAX_INPUTS:,}.")


def _check_keys(problem: Mapping[str, Any]) -> None:
    """SALib ignores other keys. One that may be a slip for a key that matters is refused."""
    for key in map(str, problem):
        if key in _KEYS or _DESCRIBES.fullmatch(key):
            continue
        if _WOULD_MATTER.search(key) or difflib.get_close_matches(key, _KEYS):
            raise ValueError(f"A SALib problem has no key {key!r}. {suggestion(key, _KEYS)}")
        warn(f"The problem's key {key!r} is not of {listed(_KEYS)}, and is skipped.")


def from_problem(problem: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """Return the distributions and groups of a SALib problem."""
    if not isinstance(problem, Mapping):
        raise TypeError(
            f"The problem is a {type(problem).__name__}. Give a dict with names and bounds."
        )
    _check_keys(problem)
    columns = {}
    for key in ("names", "bounds", "groups", "dists"):
        value = problem.get(key)
        if value is None and key in ("groups", "dists"):
            value = []
        if value is None or isinstance(value, str | Mapping) or not np.iterable(value):
            raise ValueError(
                f"The problem's {key!r} is {value!r}. Give a list, with one for each input."
            )
        columns[key] = list(value)
    names = [str(name) for name in columns.pop("names")]
    check_count(len(names))
    counts = {key: len(value) for key, value in columns.items() if value or key == "bounds"}
    for key, count in (counts | {"num_vars": problem.get("num_vars", len(names))}).items():
        if count != len(names) and str(count).strip() != str(len(names)):
            raise ValueError(
                f"The problem has {len(names)} names, but {key} says {count!r}. Make them agree."
            )
    if len(set(names)) < len(names):
        twice = [
            name
            for name, count in zip(*np.unique(names, return_counts=True), strict=True)
            if count > 1
        ]
        raise ValueError(f"More than one input is named {listed(twice)}. Give each its own name.")
    blank = [None] * len(names)
    distributions = map(distribution, names, columns["dists"] or blank, columns["bounds"])
    return dict(zip(names, distributions, strict=True)), grouped(names, columns["groups"] or blank)
