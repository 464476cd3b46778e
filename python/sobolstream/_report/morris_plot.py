"""The usual plot of Morris's method: sigma against mu*."""

import numpy as np

from .labelled import largest
from .plot_style import PlotStyle, ink, label
from .view import View

_MOST_NAMED = 12
_NEAR = 0.15, 0.04  # of the axes' width and height, within which names would overlap


def has_effects(view: View) -> bool:
    """Whether a result has both measures, which one of groups alone has not."""
    return any(q.field == "sigma" and np.isfinite(q.values).any() for q in view.arrays)


def sigma_against_mu_star(style: PlotStyle, view: View, output: int, top: int | None) -> None:
    """Draw a point for each input, and name the most important. A group is a line at its mu*."""
    arrays = {q.field: q for q in view.arrays}
    size = arrays["mu_star"]
    x, y = size.values[output], arrays["sigma"].values[output]
    reach = 1.15 * max(np.nanmax([x, y, np.minimum(size.high[output], 2 * x)]), 1e-300)
    (ax,) = style.open(width=5.6, height=5)
    ax.axline((0, 0), slope=1, color=ink(), linestyle=":", linewidth=0.8)
    named = largest(x, top or _MOST_NAMED)
    colours = [style.of(name)[0] if j in named else "0.6" for j, name in enumerate(view.names)]
    low, high = np.clip([size.low[output], size.high[output]], 0, reach)
    ax.hlines(y, low, high, colors=colours, linewidth=0.8, alpha=0.6)
    style.style(ax.scatter(x, y, s=22, c=colours, zorder=3, clip_on=False))
    placed = np.empty((0, 2))
    for j in named:
        is_group = np.isnan(y[j])
        place = np.array([x[j], 0.95 * reach if is_group else y[j]])
        if is_group:
            ax.axvline(x[j], color=colours[j], linestyle="--", linewidth=0.8)
        if not (np.abs(placed - place) < reach * np.array(_NEAR)).all(axis=1).any():
            is_left = place[0] < 0.7 * reach
            ax.annotate(
                label(view.names[j]),
                tuple(place),
                (4 if is_left else -4, 4),
                textcoords="offset points",
                ha="left" if is_left else "right",
            )
            placed = np.vstack([placed, place])
    ax.set(xlim=(0, reach), ylim=(0, reach), xlabel=r"$\mu^*$", ylabel=r"$\sigma$")
    style.limit(ax.set_ylim)
    notes = ["bars: confidence intervals", "near or above the diagonal: curvature or interactions"]
    groups = "\ndashed lines: groups, which have no sigma" if np.isnan(y[named]).any() else ""
    style.note("; ".join(notes) + groups)
