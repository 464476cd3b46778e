"""The plot of a result's estimates against the size of its sample."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.aliases import Array
from .labelled import SHARES, Labelled, largest
from .plot_style import PlotStyle, legend, title_of
from .view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 8
_SHARE_RANGE = -0.25, 1.25  # beyond which early intervals would flatten the rest


def arrays_with_doublings(view: View) -> list[Labelled]:
    """Return the arrays whose earlier estimates are known."""
    known = view.doublings.fields if view.doublings else {}
    return [q for q in view.shown if q.field in known and not q.pairs_of and not q.whole]


def convergence(style: PlotStyle, view: View, output: int, top: int | None) -> None:
    """Draw a panel for each array, with a line and a band for each of the largest items."""
    arrays = arrays_with_doublings(view)
    if not (arrays and view.doublings):
        raise ValueError(
            'kind="convergence" needs the estimates at smaller n, and this result has none. '
            "analyze and the other sampling methods keep them from n=32 on, but not for a Latin "
            "hypercube or for thousands of outputs. For a surrogate, a screening or given "
            "data, read the intervals instead."
        )
    ranked = [q for q in arrays if q.ranked]
    shown = largest(np.abs(ranked[-1].values[output]), top or _MOST_LINES) if ranked else []
    sizes = np.array([*view.doublings.sizes, view.n], float)
    panels = style.open(len(arrays))
    for ax, q in zip(panels, arrays, strict=True):
        earlier = view.doublings.fields[q.field][:, :, output]
        if q.ranked and view.order:
            earlier = earlier[..., list(view.order)]
        last = np.array([[q.values[output], q.low[output], q.high[output]]])
        items = shown if q.ranked else [0]
        lines = _panel(style, ax, q, sizes, np.concatenate([earlier, last]), items)
        if ranked and q is ranked[-1]:
            names = [q.items[j] for j in items]
            style.mark_fixable(ax, legend(ax, lines, names), names)
    count = len(ranked[-1].items) if ranked else 0
    cut = f"; the largest {len(shown)} of {count:,} inputs" if len(shown) < count else ""
    style.note(f"bands: confidence intervals{cut}")


def _panel(
    style: PlotStyle, ax: "Axes", q: Labelled, sizes: Array, estimates: Array, items: list[int]
) -> list[Any]:
    lines = []
    for j in items:
        colour, dashes, _ = style.of(q.items[j])
        values, low, high = estimates[:, :, j].T
        (line,) = ax.plot(sizes, values, color=colour, ls=dashes, marker="o", markersize=3)
        style.style(line)
        ax.fill_between(sizes, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        lines.append(line)
    ax.set(xscale="log", xlabel="base samples, n", ylabel=title_of(q))
    if q.field in SHARES:
        bottom, top = ax.get_ylim()
        last = np.nan_to_num(estimates[-1, 0, items])
        floor, ceiling = min(_SHARE_RANGE[0], last.min()), max(_SHARE_RANGE[1], last.max())
        ax.set_ylim(max(bottom, floor), min(top, ceiling))
    style.limit(ax.set_ylim)
    return lines
