"""Pictures of a result's sample: how the output depends on each input, and how it is spread."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._models.labels import Labels, Places, Series
from .plot_style import PlotStyle, along_axis, ink, label
from .sample import QUANTILES, Sample, is_event
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_LEVELS = 16
_MOST_BINS, _CURVE_POINTS = 32, 200
_MOST_PANELS = 12
_SKEWED = 6  # the ratio of the upper tail's length to the lower one's, above which logs read better
_Z = 1.96


class Means(NamedTuple):
    """The output's mean in each bin of an input, with its 95% half-width."""

    x: Array
    y: Array
    half_width: Array


def conditional_means(column: Array, y: Array, by_level: bool) -> Means:
    """Average over each level, or over equally full bins, whose count grows as n^(1/3)."""
    keys: NDArray[Any] = column
    if not by_level:
        count = int(np.clip(1.7 * len(y) ** (1 / 3), 2, _MOST_BINS))
        keys = np.searchsorted(np.quantile(column, np.arange(1, count) / count), column)
    _, bins, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    means = np.bincount(bins, y) / sizes
    squares = np.bincount(bins, (y - means[bins]) ** 2)
    variances = squares / np.where(sizes > 1, sizes - 1, np.nan)
    return Means(np.bincount(bins, column) / sizes, means, _Z * np.sqrt(variances / sizes))


def _scale_of(values: Array) -> str:
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    return "log" if values.min() > 0 and high - middle > _SKEWED * (middle - low) > 0 else "linear"


def _output_name(view: View, output: int) -> str:
    name = view.outputs.texts()[output]
    if not view.outputs_have_names:
        return "output"
    is_named = all(
        part.name or not any(a.is_series for a in part.axes) for part in view.outputs.parts
    )
    return label(name if is_named and not view.outputs.plain else f"output {name}")


def effects(style: PlotStyle, view: View, sample: Sample, output: int, top: int | None) -> None:
    """Draw one output against the most important inputs, with its mean given each."""
    y = sample.y.reshape(len(sample.y), -1)[:, output]
    known = np.isfinite(y)
    x, y = sample.x[known], y[known]
    ranked = [q for q in view.shown if q.items[: len(view.names)] == view.names]
    sizes = (
        dict(zip(view.names, np.nan_to_num(ranked[-1].values[output]), strict=False))
        if ranked
        else {}
    )
    others = set(view.others)
    varying = [j for j in np.flatnonzero(np.ptp(x, axis=0) > 0) if sample.names[j] not in others]
    if not varying:
        raise ValueError("No input varies in this result's sample, so there is no effect to draw.")
    # The members of a group have no index of their own, and come first.
    shown = sorted(varying, key=lambda j: -sizes.get(sample.names[j], np.inf))[: top or 9]
    panels, name = style.open(len(shown)), _output_name(view, output)
    is_probability = is_event(y) and (y.min(), y.max()) == (0, 1)
    for ax, j in zip(panels, shown, strict=True):
        if ax is not panels[0]:
            ax.sharey(panels[0])
        _effect(style, ax, view, sample.names[j], x[:, j], y, output)
    panels[0].set_yscale(_scale_of(y))
    if is_probability:  # which the interval of a rare level would overshoot
        bottom, ceiling = panels[0].get_ylim()
        panels[0].set_ylim(max(bottom, -0.02), min(ceiling, 1.02))
    style.limit(panels[0].set_ylim)
    for ax in panels[:: style.columns]:
        ax.set_ylabel(f"probability that {name} is 1" if is_probability else name)
    source = "the surrogate's mean" if view.main_effect else "mean, with its 95% interval"
    cut = f"; the largest {len(shown)} of {len(varying):,} inputs" * (len(shown) < len(varying))
    style.note(f"{len(y):,} runs; line: {source}{cut}")


def _effect(
    style: PlotStyle, ax: "Axes", view: View, name: str, column: Array, y: Array, output: int
) -> None:
    notes, levels = view.input_notes, np.unique(column)
    words = notes.categories[notes.names.index(name)] if notes and name in notes.names else []
    by_level = bool(words) or len(levels) <= min(_FEW_LEVELS, len(column) / 2)
    means = conditional_means(column, y, by_level)
    if view.main_effect:
        at = levels if by_level else np.quantile(column, np.linspace(0, 1, _CURVE_POINTS))
        means = Means(at, view.main_effect(name, at)[:, output], np.zeros(len(at)))
    colour, places = style.of(name)[0], column
    if by_level:  # the points of one level would hide each other
        places = column + np.diff(levels).min() * np.random.default_rng(0).uniform(
            -0.2, 0.2, len(y)
        )
    if not is_event(y):
        alpha = float(np.clip(12 / math.sqrt(len(y)), 0.15, 0.7))
        ax.scatter(places, y, s=5, color=colour, alpha=alpha, linewidths=0, rasterized=True)
    low, high = means.y - means.half_width, means.y + means.half_width
    if by_level:
        ax.vlines(means.x, low, high, color=ink())
        (line,) = ax.plot(means.x, means.y, "o", color=ink(), markersize=4)
        ax.set_xlim(levels[0] - (gap := np.diff(levels).min() / 2), levels[-1] + gap)
    else:
        ax.fill_between(means.x, low, high, color=ink(), alpha=0.2, linewidth=0)
        (line,) = ax.plot(means.x, means.y, color=ink())
        ax.set_xscale(_scale_of(column))
    if words and len(levels) <= 2 * _FEW_LEVELS:
        texts = [label(words[int(level)]) for level in levels]
        ax.set_xticks(levels, texts, rotation=90 * (sum(map(len, texts)) > 24))
    elif by_level and len(levels) <= _FEW_LEVELS / 2:
        ax.set_xticks(levels, [f"{level:.3g}" for level in levels])
    style.style(line)
    ax.set_xlabel(label(name))


def distribution(style: PlotStyle, view: View, y: Array, outputs: Labels, places: Places) -> None:
    """Draw a histogram of each lone output, and the median and band of each curve.

    y has a column for each of those outputs, whose flat positions are `places`.
    """
    series = list(outputs.series())
    if any(len(each.axes) > 1 for each in series):
        raise ValueError(
            "A field has no single distribution to draw. Choose a line of it with select(), or a "
            "cell with output=."
        )
    shown = series[:_MOST_PANELS]
    for ax, each in zip(style.open(len(shown)), shown, strict=True):
        if each.axes:
            _band(style, ax, each, y[:, each.places])
        else:
            _histogram(style, ax, y[:, int(each.places)])
            ax.set_xlabel(_output_name(view, int(places[each.places])))
    cut = f"; the first {len(shown)} of {len(series):,} outputs" * (len(shown) < len(series))
    keys = {
        bool(each.axes) for each in shown if each.axes or not _has_few_levels(y[:, each.places])
    }
    lines = "; line: median; band: 5% to 95%" * (True in keys)
    lines += "; dashes: 5%, 50% and 95%" * (False in keys)
    style.note(f"{len(y):,} runs{lines}{cut}")


def _has_few_levels(y: Array) -> bool:
    return len(np.unique(y)) <= min(_FEW_LEVELS, len(y) / 2)


def _band(style: PlotStyle, ax: "Axes", curve: Series, y: Array) -> None:
    (axis,), (low, median, high) = curve.axes, np.quantile(y, QUANTILES, axis=0)
    (line,) = ax.plot(axis.values, median)
    style.style(line)
    ax.fill_between(axis.values, low, high, color=line.get_color(), alpha=0.25, linewidth=0)
    along_axis(ax, axis)
    ax.set_ylabel(label(curve.title or "value"))
    style.limit(ax.set_ylim)


def _histogram(style: PlotStyle, ax: "Axes", y: Array) -> None:
    ax.set_ylabel("share of the runs")
    if not len(y := y[np.isfinite(y)]):
        return
    if _has_few_levels(y) or not np.ptp(y):
        levels, counts = np.unique(y, return_counts=True)
        width = 0.6 * (np.diff(levels).min() if len(levels) > 1 else 1)
        style.style(*ax.bar(levels, counts / len(y), width))
        ax.set_xticks(levels, [f"{level:.3g}" for level in levels])
        return
    count, scale = int(np.clip(math.sqrt(len(y)), 5, 50)), _scale_of(y)
    edges = (np.geomspace if scale == "log" else np.linspace)(y.min(), y.max(), count + 1)
    style.style(ax.stairs(np.histogram(y, edges)[0] / len(y), edges, fill=True, alpha=0.7))
    for quantile in np.quantile(y, QUANTILES):
        ax.axvline(quantile, color=ink(), linestyle="--", linewidth=0.8)
    ax.set_xscale(scale)
