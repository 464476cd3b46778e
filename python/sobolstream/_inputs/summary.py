"""The table that shows how inputs were understood."""

import math
import textwrap
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._base.messages import ignoring
from .._core import Distribution
from .._io.pages import Page, TextTable
from . import foreign, scipy_distributions
from .descriptions import describe
from .distributions import Truncated, are_labels

_MOST_ROWS, _LAST_ROWS = 30, 5
_MOST_PAIRS = 10
_WIDEST_CELL = 60
# Seconds for the means of distributions that run in Python: of one call, and of the whole table.
_SLOW_CALL, _PATIENCE = 0.1, 3.0


def page(
    sources: Mapping[str, Any],
    distributions: Sequence[Distribution],
    groups: Mapping[str, Sequence[str]],
    correlation: Array | None,
) -> Page:
    """Return each input's name, distribution, mean, range and group, and then any correlation."""
    names, count = list(sources), len(sources)
    group_of = {name: group for group, members in groups.items() for name in members}
    header = ["Input", "Distribution", "Mean", "Range", *(["Group"] if groups else [])]

    deadline = time.monotonic() + _PATIENCE

    def row(j: int) -> list[str]:
        name = names[j]
        cells = _cells(sources[name], distributions[j], deadline)
        return [name, *cells, group_of.get(name, "")][: len(header)]

    blocks: Page
    with np.errstate(all="ignore"), ignoring():  # SciPy's, about far tails
        if count <= _MOST_ROWS:
            blocks = [TextTable(header, [row(j) for j in range(count)])]
        else:
            first = [row(j) for j in range(_MOST_ROWS - _LAST_ROWS)]
            last = [row(j) for j in range(count - _LAST_ROWS, count)]
            blocks = [
                TextTable(header, [*first, ["..."] * len(header), *last]),
                f"{count:,} inputs, of which {count - _MOST_ROWS:,} are not shown.",
            ]
    return blocks if correlation is None else [*blocks, _pairs(names, correlation)]


def _pairs(names: Sequence[str], correlation: Array) -> str:
    rows, columns = np.nonzero(np.triu(correlation, 1))
    values = correlation[rows, columns]
    shown = [
        f"{names[rows[k]]} and {names[columns[k]]} {values[k]:g}"
        for k in np.argsort(-np.abs(values), kind="stable")[:_MOST_PAIRS]
    ]
    if len(values) > _MOST_PAIRS:
        shown.append(f"{len(values) - _MOST_PAIRS:,} more pairs, none stronger")
    return f"Correlation of the normal scores: {'; '.join(shown) or 'none'}."


def _cells(source: Any, distribution: Distribution, deadline: float) -> list[str]:
    described = describe(source)
    if isinstance(described, list):
        low, high = described
        title, mean = "fixed" if low == high else "uniform", f"{low / 2 + high / 2:.6g}"
    elif described and are_labels(labels := described.get("values", ())):
        return [textwrap.shorten(f"one of {', '.join(map(str, labels))}", _WIDEST_CELL), "", ""]
    elif described and "values" in described:
        x = np.array(described["values"])
        p = np.array(described.get("p") or np.ones(len(x)))
        start, end = described.get("truncate", (-math.inf, math.inf))
        kept = (p > 0) & (x >= start) & (x <= end)
        values = np.unique(x[kept])
        low, high = values[0], values[-1]
        few = ", ".join(f"{value:g}" for value in values[:6])
        title = f"one of {few}" if len(values) <= 6 else f"one of {len(values):,} values"
        mean = f"{np.average(x[kept], weights=p[kept]):.6g}"
    else:
        title, mean, (low, high) = (
            _title(source),
            _mean(source, distribution, deadline),
            _support(source),
        )
    if len(title) > _WIDEST_CELL:
        title = title[: _WIDEST_CELL - 3] + "..."
    if math.isnan(low) or math.isnan(high):
        return [title, mean, "unknown"]
    digits = next((k for k in range(6, 17) if f"{low:.{k}g}" != f"{high:.{k}g}"), 17)
    return [title, mean, f"{low:g}" if low == high else f"{low:.{digits}g} to {high:.{digits}g}"]


def _title(source: Any) -> str:
    if isinstance(source, Truncated):
        return f"truncated {_title(source.arguments[0])}"
    if described := describe(source):
        name = described.pop("distribution")
        given = (f"{k}={v}" if isinstance(v, str) else f"{k}={v:g}" for k, v in described.items())
        return f"{name}({', '.join(given)})"
    if scipy_distributions.is_new_style(source) or foreign.adapted(source) is not source:
        return " ".join(str(source).split())
    return type(getattr(source, "dist", source)).__name__.removesuffix("_gen")


def _support(source: Any) -> tuple[float, float]:
    if isinstance(source, Truncated):
        inner, low, high = source.arguments
        if lattice := scipy_distributions.lattice_of(inner, low, high):
            _, offset, first, last = lattice
            return first + offset, last + offset
        start, end = _support(inner)
        return float(np.fmax(start, low)), float(np.fmin(end, high))
    with suppress(Exception):  # a user's own distribution need not know its ends
        if hasattr(source, "support"):
            low, high = source.support()
        else:
            low, high = (getattr(source, "ppf", None) or source.icdf)(np.array([0.0, 1.0]))
        return float(low), float(high)
    return math.nan, math.nan


def _mean(source: Any, distribution: Distribution, deadline: float) -> str:
    """The mean by a formula or from quantiles, or the median where neither is quick and sure."""
    with suppress(Exception):
        if (exact := scipy_distributions.mean_by_formula(source)) is not None:
            return "none" if math.isnan(exact) else f"{exact:.6g}"
    try:
        began = time.monotonic()
        median = distribution.quantiles(np.array([0.5]))[0]
        # Eight times the points may take eight times as long, so slow distributions stop early.
        for size in (2**16,) if distribution.native else (8, 64, 512):
            if not distribution.native and time.monotonic() > min(began + _SLOW_CALL, deadline):
                return f"median {median:.4g}"
            began = time.monotonic()
            angle = np.pi * (np.arange(size) + 0.5) / size  # the points crowd towards both ends
            x, weights = distribution.quantiles(np.sin(angle / 2) ** 2), np.sin(angle)
    except Exception:  # such as the user's own distribution, which a saved study could not hold
        return "unknown"
    parts = (x - median) * weights / weights.sum()
    spread = np.abs(parts).sum()
    if not np.abs(parts[[0, -1]]).sum() <= 0.002 * spread:  # tails that heavy may leave no mean
        return f"median {median:.4g}"
    mean = median + parts.sum()
    mean = 0.0 if abs(mean) < 1e-6 * spread else mean
    return f"{mean:.4g}" if distribution.native else f"about {mean:.3g}"
