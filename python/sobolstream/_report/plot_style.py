"""What all plots share: axes to draw on, colours, text, and the user's Matplotlib options."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.extras import extra
from .._io.pages import printable
from .._models.labels import Axis
from .labelled import NOISE, Labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_LABEL = 40
_OF_FIGURE = ("figsize", "dpi")
_OF_AXES = ("title", "xlabel", "ylabel", "xlim", "ylim", "xscale", "yscale")
_DASHES = ("-", "--", ":", "-.")
_HATCHES = (None, "//", "..", "xx")
_TITLES = {"first_order": "First-order index", "total_order": "Total index"}


def label(text: str) -> str:
    """Return a user's name for a plot: short, and with no dollar sign that starts a formula."""
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return printable(short).replace("$", r"\$")


def title_of(array: Labelled) -> str:
    """Return what an axis calls the values of an array."""
    return _TITLES.get(array.field, array.label)


def ink() -> Any:
    """Return the colour of text in the current style, which shows on its background."""
    return extra("matplotlib", "plot").rcParams["text.color"]


def legend(ax: "Axes", handles: Sequence[Any], texts: Sequence[str]) -> list[Any]:
    """Add a legend at the side. Matplotlib hides texts that start with _, unless set afterwards."""
    made = ax.legend(
        handles, ["x"] * len(texts), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
    for item, text in zip(made.get_texts(), texts, strict=True):
        item.set_text(label(text))
    return made.get_texts()


def along_axis(ax: "Axes", axis: Axis) -> None:
    """Label the horizontal axis of a curve."""
    if axis.dates:
        formatter = extra("matplotlib.dates", "plot").ConciseDateFormatter
        ax.xaxis.set_major_formatter(formatter(ax.xaxis.get_major_locator()))
    ax.set_xlabel(label(axis.name or "output"))


class PlotStyle:
    """One plot's axes and style.

    `ranks` gives each item its place among the colours, which is the same in every plot.
    """

    def __init__(
        self,
        ax: Any,
        options: Mapping[str, Any],
        ranks: Mapping[str, int] | None = None,
        fixable: Sequence[str] = (),
    ) -> None:
        self._given, self._ranks, self._fixable = ax, ranks or {}, fixable
        self._figure = {key: options[key] for key in _OF_FIGURE if key in options}
        self._settings = {key: options[key] for key in _OF_AXES if key in options}
        self._value_range = options.get("vmin"), options.get("vmax")
        ours = *_OF_FIGURE, *_OF_AXES, "vmin", "vmax"
        self._artists = {key: value for key, value in options.items() if key not in ours}
        self.panels: list[Axes] = []
        self.columns = 1
        if ax is not None and self._figure:
            raise ValueError(
                f"{next(iter(self._figure))}= is for a new figure. Leave out ax=, or it."
            )

    def open(self, count: int = 1, width: float = 7.5, height: float = 4.2) -> "list[Axes]":
        """Return that many panels: the user's axes, a grid within them, or a new figure's."""
        self.columns = columns = 2 if count == 4 else min(count, 3)
        rows = math.ceil(count / columns)
        if self._given is None:
            size = (width, height) if count == 1 else (1.3 + 3.3 * columns, 0.3 + 2.9 * rows)
            settings = {"figsize": size, "layout": "constrained"} | self._figure
            figure = extra("matplotlib.pyplot", "plot").figure(**settings)
            self.panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        elif len(given := list(np.ravel(self._given))) == count:
            self.panels = given
        elif len(given) == 1:
            given[0].set_axis_off()
            corners = (
                (i % columns / columns, 1 - (i // columns + 0.85) / rows) for i in range(count)
            )
            self.panels = [given[0].inset_axes((*c, 0.78 / columns, 0.75 / rows)) for c in corners]
        else:
            raise ValueError(
                f"This plot has {count} panel(s), and ax has {len(given)}. Give as many."
            )
        return self.panels

    def close(self) -> "Axes":
        """Apply the user's settings, and return the axes that they gave, or else the first."""
        if len(self.panels) > 1 and "title" in self._settings:
            self.panels[0].figure.suptitle(self._settings.pop("title"))
        for ax in self.panels:
            ax.set(**self._settings)
        first: Axes = self.panels[0] if self._given is None else np.ravel(self._given)[0]
        return first

    def note(self, text: str) -> None:
        """Say in small print what is drawn: below a figure of our own, or above the user's axes."""
        if self._given is None:
            self.panels[0].figure.supxlabel(text, fontsize="small")
        else:
            self.panels[0].set_title(text, loc="right", fontsize="x-small")

    def style(self, *artists: Any) -> None:
        """Pass the user's other options to the bars, lines or image."""
        for artist in artists:
            try:
                artist.set(**self._artists)
            except AttributeError as error:
                raise TypeError(f"{error}. Give an option of plot, or of that artist.") from None

    def limit(self, set_limits: Callable[..., Any]) -> None:
        """Apply vmin and vmax to an axis or a colour scale. Without them, it scales itself."""
        if self._value_range != (None, None):
            set_limits(*self._value_range)

    def of(self, item: str) -> tuple[str, str, str | None]:
        """Return an item's colour, and the dashes and hatching that tell it from one alike."""
        if item == NOISE:
            return "0.6", ":", "//"
        colours = len(extra("matplotlib", "plot").rcParams["axes.prop_cycle"])
        turn, colour = divmod(self._ranks.get(item, 0), colours)
        return f"C{colour}", _DASHES[turn % len(_DASHES)], _HATCHES[turn % len(_HATCHES)]

    def mark_fixable(self, ax: "Axes", texts: Sequence[Any], items: Sequence[str]) -> None:
        """Grey the names that can be fixed, and say so in the legend."""
        marked = [text for text, item in zip(texts, items, strict=True) if item in self._fixable]
        for text in marked:
            text.set(style="italic", alpha=0.6)
        if marked and (key := ax.get_legend()):
            key.set_title("grey names can be fixed")
            key.get_title().set(size="small", style="italic", alpha=0.6)
