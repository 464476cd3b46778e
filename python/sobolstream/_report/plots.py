"""Pictures of results. Matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Array, extra
from .._files.pages import printable
from .labelled import Labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LONGEST_LABEL = 40
FEW_OUTPUTS = 8


def new_axes(ax: "Axes | None", width: float = 7.5, height: float = 4.2) -> "Axes":
    """Return the user's axes, or those of a new figure."""
    if ax is not None:
        return ax
    pyplot = extra("matplotlib.pyplot", "plot")
    axes: Axes = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
    return axes


def label(text: str) -> str:
    """Return a user's name for a plot: short, and with no dollar sign that starts a formula."""
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return printable(short).replace("$", r"\$")


def legend(ax: "Axes", handles: Sequence[Any], texts: Sequence[str]) -> list[Any]:
    """Add a legend at the side. Matplotlib hides texts that start with _, unless set afterwards."""
    made = ax.legend(
        handles, ["x"] * len(texts), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
    for item, text in zip(made.get_texts(), texts, strict=True):
        item.set_text(label(text))
    return made.get_texts()


def _largest(sizes: Array, top: int) -> list[int]:
    return list(np.argsort(-np.nan_to_num(np.abs(sizes)), kind="stable")[:top])


def _cut_note(shown: int, count: int) -> str:
    return f"the largest {shown} of {count:,}" if shown < count else ""


def _errors(q: Labelled, at: Any) -> Array:
    with np.errstate(invalid="ignore"):
        gaps = np.array([q.values[at] - q.low[at], q.high[at] - q.values[at]])
    return np.where(np.isfinite(gaps), np.abs(gaps), np.nan)


def _mark_fixable(
    ax: "Axes", texts: Sequence[Any], items: list[str], fixable: Sequence[str]
) -> None:
    marked = [text for text, item in zip(texts, items, strict=True) if item in fixable]
    for text in marked:
        text.set(style="italic", alpha=0.6)
    if marked and (key := ax.get_legend()):
        key.set_title("grey names can be fixed")
        key.get_title().set(size="small", style="italic", alpha=0.6)


def bars(
    ax: "Axes | None",
    group: list[Labelled],
    output: int,
    top: int,
    axis: str,
    fixable: Sequence[str],
) -> "Axes":
    """Draw sorted bars with intervals: one for each quantity of each item."""
    items = group[0].items
    shown = _largest(group[-1].values[output], top) if group[0].ranked else list(range(len(items)))
    ax = new_axes(ax, height=1.7 + len(shown) * (0.1 + 0.06 * len(group)))
    thickness = 0.8 / len(group)
    handles = [
        ax.barh(
            np.arange(len(shown)) + (i + 0.5) * thickness - 0.4,
            q.values[output, shown],
            thickness,
            xerr=_errors(q, (output, shown)),
            error_kw={"elinewidth": 1},
        )
        for i, q in enumerate(group)
    ]
    ax.set_yticks(range(len(shown)), [label(items[i]) for i in shown])
    ax.set_ylim(len(shown) - 0.5, -0.5)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel(axis)
    ax.set_title(_cut_note(len(shown), len(items)), loc="right", fontsize="small")
    if group[0].ranked:
        legend(ax, handles, [q.label for q in group])
        _mark_fixable(ax, ax.get_yticklabels(), [items[i] for i in shown], fixable)
    return ax


def lines(
    ax: "Axes | None", q: Labelled, x: Array | Sequence[str], top: int, fixable: Sequence[str]
) -> "Axes":
    """Draw each item over the outputs: a band for a series, or points for named outputs."""
    shown = _largest(np.nan_to_num(np.abs(q.values)).max(axis=0), top)
    ax = new_axes(ax)
    handles: list[Any] = []
    for rank, i in enumerate(shown):
        if isinstance(x, np.ndarray):
            marker = "o" if len(x) <= FEW_OUTPUTS else ""
            (line,) = ax.plot(x, q.values[:, i], marker=marker)
            ax.fill_between(x, q.low[:, i], q.high[:, i], color=line.get_color(), alpha=0.25, lw=0)
            handles.append(line)
        else:
            at = np.arange(len(x)) + (rank + 0.5) * 0.8 / len(shown) - 0.4
            errors = _errors(q, (slice(None), i))
            handles.append(ax.bar(at, q.values[:, i], 0.8 / len(shown), yerr=errors))
    if not isinstance(x, np.ndarray):
        ax.set_xticks(range(len(x)), [label(name) for name in x])
    ax.set(xlabel="output", ylabel=q.label)
    ax.set_title(_cut_note(len(shown), len(q.items)), loc="right", fontsize="small")
    items = [q.items[i] for i in shown]
    _mark_fixable(ax, legend(ax, handles, items), items, fixable)
    return ax


def heat_map(ax: "Axes | None", matrix: Array, names: Sequence[str], top: int) -> "Axes":
    """Draw a symmetric matrix of pair indices, for the inputs with the largest ones."""
    shown = sorted(_largest(np.nan_to_num(np.abs(matrix)).max(axis=0), top))
    matrix = matrix[np.ix_(shown, shown)]
    side = 3.6 + 0.12 * len(shown)
    ax = new_axes(ax, side + 1, side)
    reach = np.nan_to_num(np.abs(matrix)).max() or 1
    ax.set_facecolor("0.85")  # shows through on the diagonal
    image = ax.imshow(matrix, cmap="RdBu_r", vmin=-reach, vmax=reach)
    labels = [label(names[i]) for i in shown]
    ax.set_xticks(range(len(shown)), labels, rotation=90)
    ax.set_yticks(range(len(shown)), labels)
    ax.set_title(_cut_note(len(shown), len(names)), loc="right", fontsize="small")
    ax.figure.colorbar(image, ax=ax, label="second-order index")
    return ax


def component(ax: "Axes | None", axes: list[Array], y: Array, names: list[str]) -> "Axes":
    """Draw a function of one input as a curve, or of two as a map."""
    ax = new_axes(ax)
    ax.set_xlabel(label(names[0]))
    what = "effect on the output"
    if len(axes) == 1:
        ax.axhline(0, color="black", linewidth=0.8)
        ax.plot(axes[0], y)
        ax.set_ylabel(what)
    else:
        reach = np.abs(y).max() or 1
        mesh = ax.pcolormesh(axes[0], axes[1], y, cmap="RdBu_r", vmin=-reach, vmax=reach)
        ax.set_ylabel(label(names[1]))
        ax.figure.colorbar(mesh, ax=ax, label=f"joint {what}")
    return ax
