"""Choosing what to draw of a result, and which kind of plot."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.aliases import Array
from .._base.arguments import whole_number
from .._base.messages import suggestion
from .._models.labels import Labels, Places
from .._models.selecting import selected, single
from . import convergence_plot, morris_plot, network_plot, plots, sample_plots
from .labelled import Labelled, main_arrays
from .plot_style import PlotStyle, label
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 30  # separate outputs that are drawn side by side
_PICTURES = ("effects", "distribution", "convergence", "interactions", "morris")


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
        group = [q.of_outputs(*chosen_outputs(labels, output)) for q in group]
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
        first = next((q for q in group[:-1] if q.field == "first_order"), None)
        plots.panels(style, replace(last, outputs=placed), first, top)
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
        raise ValueError(
            f"This result has no {kind!r}. {suggestion(kind, [*fields, *possible_pictures(view)])}"
        )
    group = [q for q in view.arrays if q.field == kind]
    return main_arrays(group or view.shown, view.noise, view.unit)


def is_picture(view: View, kind: str | None) -> bool:
    """Whether a kind of plot is no field. Shapley effects have a field named "effects"."""
    return kind in _PICTURES and all(q.field != kind for q in view.arrays)


def possible_pictures(view: View) -> list[str]:
    """Return the kinds that a result has the data for, with no choice of outputs."""
    if not (view.variance > 0).any():
        return []
    kinds = ["interactions"] if any(q.pairs_of and q.items for q in view.arrays) else []
    if view.sample and len(view.sample.y) > 1 and view.names:
        has_fields = any(len(series.axes) > 1 for series in view.outputs.series())
        kinds += ["effects"] + ["distribution"] * (not has_fields)
    if convergence_plot.arrays_with_doublings(view):
        kinds.append("convergence")
    return kinds


def draw_picture(
    view: View, kind: str, ax: Any, output: Any, x: Any, top: int | None, options: dict[str, Any]
) -> "Axes":
    """Draw one of the pictures that are no field."""
    top = top if top is None else whole_number("top", top, 1, 10**6)
    if x is not None and kind != "distribution":
        raise ValueError("x= places a series of outputs, and this plot shows one. Leave it out.")
    labels, places = chosen_outputs(view.outputs, output)
    ranks = dict(zip(view.names, view.order or range(len(view.names)), strict=True))
    style = PlotStyle(ax, options, ranks)
    one = one_that_varies(labels, places, view.variance)
    if kind == "convergence":
        convergence_plot.convergence(style, view, one, top)
    elif kind == "morris":
        if not morris_plot.has_effects(view):
            raise ValueError("This result has no mu* and sigma. Use morris, on single inputs.")
        morris_plot.sigma_against_mu_star(style, view, one, top)
    elif kind == "interactions":
        if not (pairs := [q for q in view.arrays if q.pairs_of]):
            raise ValueError(
                "This result has no second-order indices. Use analyze with second_order=True, or "
                "emulate."
            )
        network_plot.interactions(style, view, pairs[0], one, top)
    elif view.sample is None or len(view.sample.y) < 2:
        raise ValueError(
            f'kind="{kind}" needs the runs of result.sample, and this result has too few. '
            "It has none after aggregated(), for a grid such as Morris's, for outputs without "
            "their inputs, or from a file of release 0.3.0 or earlier. It has few for very many "
            "outputs."
        )
    elif kind == "effects":
        sample_plots.effects(style, view, view.sample, one, top)
    else:
        y = view.sample.y.reshape(len(view.sample.y), -1)[:, places]
        sample_plots.distribution(
            style, view, y, labels if x is None else plots.along(labels, x), places
        )
    if kind in ("convergence", "interactions", "morris") and view.outputs_have_names:
        style.panels[0].set_title(label(f"output {view.outputs.texts()[one]}"), loc="left")
    return style.close()


def chosen_outputs(labels: Labels, output: Any) -> tuple[Labels, Places]:
    """Return the labels and flat positions of what `output=` names, or of all."""
    if output is None:
        return labels, np.arange(labels.size)
    if isinstance(output, int | np.integer):
        part, place = single(labels, int(output))
        return Labels((part,)), place[None]
    return selected(labels, [output], {})


def one_that_varies(labels: Labels, places: Places, variance: Array) -> int:
    """Return the first output that varies, or in a curve or field the cell that varies most."""
    for series in labels.series():
        own = np.ravel(places[series.places])
        if (sizes := np.nan_to_num(variance[own])).max() > 0:
            return int(own[np.argmax(sizes)])
    return int(places[0])
