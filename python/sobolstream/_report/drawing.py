"""Choosing what to draw of a result, and which kind of plot."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._base.arguments import whole_number
from .._base.messages import suggestion
from .._models.labels import Labels
from .._models.selecting import selected, single
from . import plots
from .labelled import Labelled, main_arrays
from .plot_style import PlotStyle, label
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 30  # separate outputs that are drawn side by side


def draw(
    view: View,
    group: list[Labelled],
    ax: Any,
    output: Any,
    x: Any,
    top: int | None,
    options: dict[str, Any],
) -> "Axes":
    """Draw a group of arrays, as `Report.plot` says."""
    top = top if top is None else whole_number("top", top, 1, 10**6)
    labels = view.outputs
    if not isinstance(output, int):
        group = [q.without(view.minor) for q in group]
    if isinstance(output, int) and x is None:
        part, place = single(labels, output)
        group = [q.of_outputs(Labels((part,)), place[None]) for q in group]
    elif output is not None:
        group = [q.of_outputs(*selected(labels, [output], {})) for q in group]
    last = group[-1]
    if x is not None and (last.outputs.size == 1 or last.pairs_of):
        raise ValueError("x= places a series of outputs, and this plot shows one. Leave it out.")
    if last.pairs_of and last.outputs.size > 1:
        raise ValueError("There are several outputs. Choose one with output=, or aggregate.")
    ranks = dict(zip(last.items, view.order or range(len(last.items)), strict=False))
    style = PlotStyle(ax, options, ranks, view.fixable)
    if x is None and sum(not series.axes for series in last.outputs.series()) > _MOST_BARS:
        unit = f"{view.unit}: mean and range over {last.outputs.size:,} outputs"
        plots.bars(style, [q.spread() for q in group], top, unit)
        return style.close()
    if last.outputs.size > 1:
        placed = last.outputs if x is None else plots.along(last.outputs, x)
        plots.panels(style, replace(last, outputs=placed), top)
        return style.close()
    if last.pairs_of:
        plots.heat_map(style, last, top)
    else:
        plots.bars(style, group, top, view.unit)
    if labels.size > 1 or not labels.plain:
        style.panels[0].set_title(label(f"output {last.outputs.texts()[0]}"), loc="left")
    return style.close()


def arrays_to_draw(view: View, kind: str | None) -> list[Labelled]:
    """Return one field, or those that are shown unasked. Single numbers become one array."""
    fields = [q.field for q in view.arrays]
    if kind is not None and kind not in fields:
        raise ValueError(f"This result has no {kind!r}. {suggestion(kind, fields)}")
    group = [q for q in view.arrays if q.field == kind]
    return main_arrays(group or view.shown, view.noise, view.unit)
