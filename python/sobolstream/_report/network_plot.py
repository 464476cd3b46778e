"""The second-order indices of one output, as a network."""

import numpy as np

from .labelled import Labelled, largest
from .plot_style import PlotStyle, ink, label
from .view import View

_LEAST_DRAWN = 0.001  # of the variance
_MOST_LABELLED = 8  # edges
_WIDEST_EDGE, _LARGEST_NODE = 9, 1500  # in points, and in their squares


def interactions(
    style: PlotStyle, view: View, pairs: Labelled, output: int, top: int | None
) -> None:
    """Draw a node for each input, and an edge for each pair that is clearly above 0."""
    names, values = pairs.pairs_of, pairs.values[output]
    is_sure = (values > _LEAST_DRAWN) & ~(pairs.low[output] <= 0)
    weights = np.zeros((len(names), len(names)))
    weights[np.triu_indices(len(names), 1)] = np.where(is_sure, values, 0)
    firsts = [q.values[output] for q in view.arrays if q.field == "first_order"]
    sizes = np.clip(np.nan_to_num(firsts[0]), 0, 1) if firsts else np.zeros(len(names))
    # Inputs with an edge come first, and those with a main effect fill the places that are left.
    strongest = (weights + weights.T).max(axis=0)
    shown = sorted(largest(np.where(strongest > 0, 1 + strongest, sizes), top or 16))
    weights, sizes = weights[np.ix_(shown, shown)], sizes[shown]

    (ax,) = style.open(1, 6.4, 5.6)
    angles = np.pi / 2 - 2 * np.pi * np.arange(len(shown)) / len(shown)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    for rank, edge in enumerate(largest(weights.ravel(), int(np.count_nonzero(weights)))):
        ends = places[list(divmod(edge, len(shown)))]
        width = max(_WIDEST_EDGE * weights.flat[edge] / weights.max(), 0.6)
        style.style(*ax.plot(*ends.T, color="0.6", linewidth=width, zorder=1))
        if rank < _MOST_LABELLED:
            box = {"facecolor": ax.get_facecolor(), "edgecolor": "none", "pad": 1.5}
            x, y = 0.62 * ends[0] + 0.38 * ends[1]  # since diameters cross in their middles
            ax.text(
                x, y, f"{weights.flat[edge]:.3f}", ha="center", va="center", size="small", bbox=box
            )
    areas = 25 + _LARGEST_NODE * sizes
    colours = [style.of(names[j])[0] for j in shown]
    ax.scatter(
        places[:, 0], places[:, 1], s=areas, c=colours, edgecolors=ink(), linewidths=0.5, zorder=2
    )
    for j, (x, y), area in zip(shown, places, areas, strict=True):
        reach = 5 + np.sqrt(area) / 2
        ax.annotate(
            label(names[j]),
            (x, y),
            (reach * x, reach * y),
            textcoords="offset points",
            ha="center" if abs(x) < 0.1 else "left" if x > 0 else "right",
            va="center" if abs(y) < 0.6 else "bottom" if y > 0 else "top",
        )
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()
    edges = "edge: second-order index" if weights.any() else "no pair is clearly above 0"
    cut = f"; {len(shown)} of {len(names):,} inputs" * (len(shown) < len(names))
    style.note("area: first-order index; " * bool(firsts) + edges + cut)
