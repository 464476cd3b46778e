"""Pictures of labelled arrays. Matplotlib is imported only when one is drawn."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.aliases import Array
from .._base.extras import extra
from .._models.labels import Axis, Labels, Part, Series
from .labelled import SHARES, Labelled, largest
from .plot_style import PlotStyle, along_axis, ink, label, legend, title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 24


def _note_cut(ax: "Axes", shown: int, count: int) -> None:
    if shown < count:
        ax.set_title(f"the largest {shown} of {count:,}", loc="right", fontsize="small")


def _errors(q: Labelled, at: Any) -> Array:
    with np.errstate(invalid="ignore"):
        gaps = np.array([q.values[at] - q.low[at], q.high[at] - q.values[at]])
    return np.where(np.isfinite(gaps), np.abs(gaps), np.nan)


def _error_style() -> dict[str, Any]:
    """Outline error bars in the background's colour, so that they show on a bar like the ink."""
    background = extra("matplotlib", "plot").rcParams["axes.facecolor"]
    outline = extra("matplotlib.patheffects", "plot").withStroke(linewidth=2, foreground=background)
    return {"elinewidth": 1, "ecolor": ink(), "path_effects": [outline]}


def bars(style: PlotStyle, group: list[Labelled], top: int | None, unit: str) -> None:
    """Draw one output as sorted bars with intervals: one for each array of each item."""
    items, ranked = group[0].items, group[0].ranked
    shown = (
        largest(np.abs(group[-1].values[0]), top or 30) if ranked else list(range(len(items)))[:top]
    )
    (ax,) = style.open(height=1.7 + len(shown) * (0.1 + 0.06 * len(group)))
    thickness, keys = 0.8 / len(group), []
    for i, q in enumerate(group):
        shade = ((i + 1) / len(group)) ** 1.2
        at = np.arange(len(shown)) + (i + 0.5) * thickness - 0.4
        colours = [style.of(items[j])[0] for j in shown]
        drawn = ax.barh(
            at,
            q.values[0, shown],
            thickness,
            xerr=_errors(q, (0, shown)),
            error_kw=_error_style(),
            color=colours,
            alpha=shade,
        )
        style.style(*drawn)
        keys.append(extra("matplotlib.patches", "plot").Patch(color="0.5", alpha=shade, lw=0))
    ax.set_yticks(range(len(shown)), [label(items[j]) for j in shown])
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlabel=unit)
    ax.axvline(0, color=ink(), linewidth=0.8)
    style.limit(ax.set_xlim)
    _note_cut(ax, len(shown), len(items))
    if ranked:
        legend(ax, keys, [q.label for q in group])
        style.mark_fixable(ax, ax.get_yticklabels(), [items[j] for j in shown])


def along(labels: Labels, x: Any) -> Labels:
    """Return the labels with a user's positions: for the last axis, or for all the outputs."""
    given = Axis.of(None, x)
    fitting = [part for part in labels.parts if part.shape[-1:] == (given.size,)]
    if not fitting and given.size != labels.size:
        sizes = " or ".join(dict.fromkeys(str(p.shape[-1]) for p in labels.parts if p.axes))
        raise ValueError(f"x has {given.size:,} positions. Give {sizes or labels.size}.")
    if not fitting:
        return Labels((Part(None, (given,)),))

    def placed(part: Part) -> Part:
        name = None if part.axes[-1].has_words else part.axes[-1].name
        return replace(part, axes=(*part.axes[:-1], replace(given, name=name)))

    return Labels(tuple(placed(part) if part in fitting else part for part in labels.parts))


def panels(style: PlotStyle, q: Labelled, first: Labelled | None, top: int | None) -> None:
    """Draw several outputs: lines along each series, maps of each field, and bars for the rest.

    The `first` orders are drawn within the lines and bars of the totals.
    """
    series = list(q.outputs.series())
    if sum(bool(s.axes) for s in series) > _MOST_PANELS or any(len(s.axes) > 2 for s in series):
        series = [Series("", (Axis(q.outputs.size),), np.arange(q.outputs.size))]
    scalars, curves, fields = ([s for s in series if len(s.axes) == k] for k in range(3))
    usual = max(6 // len(fields), 2) if fields else 8
    shown = largest(np.nan_to_num(np.abs(q.values)).max(axis=0), top or usual)
    count = len(curves) + bool(scalars) + len(fields) * len(shown)
    axes = iter(style.open(count, width=min(max(7.5, 0.05 * len(scalars) * len(shown)), 20)))
    keyed = [(ax := next(axes), _lines(style, ax, q, curve, shown)) for curve in curves]
    if scalars:
        keyed.append((ax := next(axes), _side_by_side(style, ax, q, scalars, shown)))
    if first and keyed:
        for (ax, _), curve in zip(keyed, curves, strict=False):
            _thin_lines(style, ax, first, curve, shown)
        if scalars:
            _marks(keyed[-1][0], first, scalars, shown)
        keys = ["thin lines"] * bool(curves) + ["diamonds"] * bool(scalars)
        style.note(f"{' and '.join(keys)}: first-order index")
    for field in fields:
        for j in shown:
            _map(style, next(axes), q, field, j, shown)
    if keyed:
        for ax, _ in keyed[:: style.columns]:
            ax.set_ylabel(title_of(q))
        for ax, _ in keyed[1:] if q.ranked else ():
            ax.sharey(keyed[0][0])
        keyed[0][0].autoscale(axis="y")
        for ax, _ in keyed:
            style.limit(ax.set_ylim)
        ax, handles = keyed[min(style.columns, len(keyed)) - 1]
        items = [q.items[j] for j in shown]
        style.mark_fixable(ax, legend(ax, handles, items), items)
    _note_cut(style.panels[style.columns - 1], len(shown), len(q.items))


def _lines(style: PlotStyle, ax: "Axes", q: Labelled, curve: Series, shown: list[int]) -> list[Any]:
    (axis,), handles = curve.axes, []
    for j in shown:
        colour, dashes, _ = style.of(q.items[j])
        y, low, high = (a[curve.places, j] for a in (q.values, q.low, q.high))
        (line,) = ax.plot(
            axis.values, y, color=colour, ls=dashes, marker="o" if axis.size <= 8 else ""
        )
        style.style(line)
        ax.fill_between(axis.values, low, high, color=line.get_color(), alpha=0.25, lw=0)
        handles.append(line)
    along_axis(ax, axis)
    ax.set_title(label(curve.title), loc="left")
    return handles


def _thin_lines(style: PlotStyle, ax: "Axes", q: Labelled, curve: Series, shown: list[int]) -> None:
    for j in shown:
        places = ax.lines[0].get_xdata(orig=False)  # as numbers, also for dates
        line = np.column_stack([places, q.values[curve.places, j]])
        settings = {"colors": style.of(q.items[j])[0], "linewidths": 0.6}
        ax.add_collection(
            extra("matplotlib.collections", "plot").LineCollection([line], **settings)
        )


def _marks(ax: "Axes", q: Labelled, outputs: list[Series], shown: list[int]) -> None:
    values = q.values[np.ix_([int(s.places) for s in outputs], shown)]
    at = np.arange(len(outputs))[:, None] + (np.arange(len(shown)) + 0.5) * 0.8 / len(shown) - 0.4
    ax.scatter(
        at,
        values,
        s=12,
        marker="D",
        facecolors=ax.get_facecolor(),
        edgecolors=ink(),
        linewidths=0.7,
        zorder=3,
    )


def _side_by_side(
    style: PlotStyle, ax: "Axes", q: Labelled, outputs: list[Series], shown: list[int]
) -> list[Any]:
    places, width, handles = [int(s.places) for s in outputs], 0.8 / len(shown), []
    for rank, j in enumerate(shown):
        colour, _, hatch = style.of(q.items[j])
        at = np.arange(len(places)) + (rank + 0.5) * width - 0.4
        handles.append(
            ax.bar(
                at,
                q.values[places, j],
                width,
                yerr=_errors(q, (places, j)),
                error_kw=_error_style(),
                color=colour,
                hatch=hatch,
            )
        )
        style.style(*handles[-1])
    texts = [label(s.title) for s in outputs]
    crowded = sum(map(len, texts)) > (70 if len(style.panels) == 1 else 30)
    ax.set_xticks(range(len(places)), texts, rotation=90 * crowded)
    ax.set_xlabel("output")
    return handles


def _map(
    style: PlotStyle, ax: "Axes", q: Labelled, field: Series, j: int, shown: list[int]
) -> None:
    down, across = field.axes
    reach = np.nan_to_num(q.values[:, shown]).max()
    floor = min(np.nan_to_num(q.values[:, shown]).min(), 0)
    if q.field in SHARES:  # which sampling error may carry past their range
        floor, reach = 0, min(reach, 1)
    values = q.values[field.places, j]
    mesh = ax.pcolormesh(
        across.values, down.values, values, shading="nearest", vmin=floor, vmax=reach
    )
    style.style(mesh)
    style.limit(mesh.set_clim)
    ax.set(xlabel=label(across.name or "axis 1"), ylabel=label(down.name or "axis 0"))
    ax.set_title(label(": ".join(filter(None, [field.title, q.items[j]]))), loc="left")
    key = "\n(blank: masked, or little variance)" if np.isnan(values).any() else ""
    ax.figure.colorbar(mesh, ax=ax, label=title_of(q) + key)


def heat_map(style: PlotStyle, q: Labelled, top: int | None) -> None:
    """Draw one output's pairs, for the inputs with the largest. Those that may be 0 are grey."""
    names, unsure = q.pairs_of, ((q.low <= 0) & (q.high >= 0)) | q.rounding_only()
    matrix = np.full((len(names), len(names)), np.nan)
    rows, columns = np.triu_indices(len(names), 1)
    matrix[rows, columns] = matrix[columns, rows] = np.where(unsure, np.nan, q.values)[0]
    shown = sorted(largest(np.nan_to_num(np.abs(matrix)).max(axis=0), top or 30))
    matrix = matrix[np.ix_(shown, shown)]
    side = 3.6 + 0.12 * len(shown)
    (ax,) = style.open(1, side + 1, side)
    reach = np.nan_to_num(np.abs(matrix)).max() or 1
    ax.set_facecolor("0.6")  # shows through
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-reach, vmax=reach)
    style.style(image)
    style.limit(image.set_clim)
    labels = [label(names[i]) for i in shown]
    ax.set_xticks(range(len(shown)), labels, rotation=90)
    ax.set_yticks(range(len(shown)), labels)
    if unsure.any():
        every = ", as is every pair" if unsure.all() else ""
        ax.set_xlabel(f"grey: not clearly different from 0{every}")
    _note_cut(ax, len(shown), len(names))
    ax.figure.colorbar(image, ax=ax, label="second-order index")


def component(style: PlotStyle, axes: list[Axis], y: Array) -> None:
    """Draw a function of one input as a curve or as bars, or of two as a map."""
    (ax,), what = style.open(), "effect on the output"
    places = [np.arange(axis.size) if axis.has_words else axis.values for axis in axes]
    if len(axes) == 1:
        ax.axhline(0, color=ink(), linewidth=0.8)
        draw: Any = ax.bar if axes[0].has_words else ax.plot
        style.style(*draw(places[0], y, color=style.of(str(axes[0].name))[0]))
        ax.set_ylabel(what)
        style.limit(ax.set_ylim)
    else:
        reach = np.abs(y).max() or 1
        style.style(mesh := ax.pcolormesh(*places, y, cmap="RdBu_r", vmin=-reach, vmax=reach))
        style.limit(mesh.set_clim)
        ax.figure.colorbar(mesh, ax=ax, label=f"joint {what}")
    for axis, side in zip(axes, (ax.xaxis, ax.yaxis), strict=False):
        side.set_label_text(label(str(axis.name)))
        if axis.has_words:
            side.set_ticks(range(axis.size), list(map(label, axis.texts)))
