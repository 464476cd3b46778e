"""What users do with a result: look up, select, sort, export and plot."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .._base.aliases import Array
from .._base.messages import suggestion
from .._models.labels import Labels, Places
from .._models.selecting import selected
from . import datasets, drawing, exports, method_text, morris_plot, summary, text, web_page
from .base import Interval
from .entry import Entry
from .fields import naming
from .labelled import Labelled
from .view import View
from .viewed import Viewed

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_Self = TypeVar("_Self", bound="Report")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Viewed):
    """The base of the results that give indices."""

    def __getitem__(self, name: str | tuple[str, ...]) -> Entry:
        """Return one input's indices and their intervals. Two names give their pair's.

        Parameters
        ----------
        name
            An input's or a group's name, or two of them.

        Returns
        -------
        Entry
            That part of each field, as attributes such as ``total_order`` and ``total_order_ci``.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> print(result["x2"].total_order.round(2))
        0.44
        """
        keys = {name} if not isinstance(name, tuple) else {" & ".join(name), " & ".join(name[::-1])}
        found: dict[str, Any] = {}
        shape = np.shape(self.variance)
        for q in self._quantities():
            for j in (j for j, item in enumerate(q.items) if item in keys and q.ranked):
                values, low, high = (a[:, j].reshape(shape)[()] for a in (q.values, q.low, q.high))
                found[q.field] = values
                if hasattr(self, f"{q.field}_ci"):
                    found[f"{q.field}_ci"] = Interval(low, high)
        if not found:
            known = [item for q in self._ranked()[:1] for item in q.items]
            remedy = suggestion(name, known) if known else "This result has none for an input."
            raise KeyError(f"There is no index of {name!r}. {remedy}")
        return Entry(**found)

    def __iter__(self) -> Iterator[str]:
        return (item for q in self._ranked()[:1] for item in q.items)

    def _changed(self, fields: Sequence[str], change: Callable[[Any], Any]) -> dict[str, Any]:
        """Return those fields and their intervals, with `change` made to each array."""
        fields = [name for name in fields if getattr(self, name) is not None]
        changes = {name: change(getattr(self, name)) for name in fields}
        for name in fields:
            if interval := getattr(self, f"{name}_ci", None):
                changes[f"{name}_ci"] = Interval(*map(change, interval))
        return changes

    def select(self: _Self, /, *outputs: Any, **axes: Any) -> _Self:
        """Return the result for part of the outputs, in that part's own shape.

        Parameters
        ----------
        outputs
            One name or several, or positions.
        axes
            For an axis, one of its labels, a list of them, or a slice with both its ends. With
            ``method="nearest"``, a number or date chooses the nearest label.

        Returns
        -------
        result
            Of the same class as this one, which is left as it is.

        Examples
        --------
        >>> flood = models.flood()
        >>> analyze(flood, flood.inputs, 4096, seed=0).select("height").total_order.shape
        (8,)
        """
        return replace(self, **self._of_outputs(*selected(self._outputs, outputs, axes)))

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        """Return the fields that change when only these outputs are kept."""

        def part(values: Any) -> Any:
            tail = np.shape(values)[np.ndim(self.variance) :]
            flat = np.reshape(values, (np.size(self.variance), *tail))
            return flat[places].reshape(labels.shape + tail)[()]

        fields = ["mean", "variance", *self._BY_OUTPUT, *(q.field for q in self._quantities())]
        return {
            **self._changed(fields, part),
            **naming(labels),
            "_findings": tuple(
                f._replace(outputs=tuple(np.flatnonzero(np.isin(places, f.outputs)).tolist()))
                for f in self._findings
            ),
            "_sample": self._sample and self._sample.of_outputs(places, labels.shape),
            "_doublings": self._doublings and self._doublings.of_outputs(places),
        }

    def _as_one(self, weights: Array) -> dict[str, Any]:
        """Return the fields that change when the outputs are averaged with these weights."""
        used = weights > 0

        def average(values: Any) -> Any:
            flat = np.reshape(values, (len(weights), *np.shape(values)[np.ndim(self.variance) :]))
            if not used.any():
                return np.full(flat.shape[1:], np.nan)[()]
            return np.average(flat[used], axis=0, weights=weights[used])

        fields = [*self._BY_OUTPUT, *(q.field for q in self._quantities())]
        whole = {"mean": np.nanmean(self.mean), "variance": weights.sum()}
        if self.mean_ci:
            whole["mean_ci"] = Interval(
                *(np.mean(end[np.isfinite(self.mean)]) for end in self.mean_ci)
            )
        has_say = ~(self._withdrawn.minor | self._withdrawn.ignored)
        findings = tuple(
            f._replace(outputs=(0,) if has_say[list(f.outputs)].any() else ())
            for f in self._findings
        )
        return {
            **self._changed(fields, average),
            **whole,
            **naming(None),
            "_findings": findings,
            "_sample": None,
            "_doublings": None,
        }

    def sorted(self: _Self) -> _Self:
        """Return the same result with the most important input first.

        That is by the total index if there is one, and on average over several outputs.

        Returns
        -------
        result
            Of the same class, with `names` and every index in the new order.

        Examples
        --------
        >>> model = models.sum_of_normals([0, 0, 0], [1, 3, 2])
        >>> analyze(model, model.inputs, 4096, seed=0).sorted().names
        ('x2', 'x3', 'x1')
        """
        return replace(self, **self._in_order(self._ranking())) if self._ranked() else self

    def _in_order(self, order: list[int]) -> dict[str, Any]:
        """Return the fields that change when the items are put in this order."""
        singles = [*self._BY_ITEM, *(q.field for q in self._ranked())]
        pairs = [q.field for q in self._quantities() if q.pairs_of]
        return {
            **self._changed(singles, lambda values: values[..., order]),
            **self._changed(pairs, lambda values: values[..., order, :][..., order]),
            self._ITEMS: tuple(getattr(self, self._ITEMS)[j] for j in order),
            "_order": tuple(self._order[j] if self._order else j for j in order),
        }

    def _plain_fields(self) -> dict[str, Any]:
        diagnostics = [each._asdict() | {"inputs": list(each.inputs)} for each in self.diagnostics]
        return super()._plain_fields() | {"diagnostics": diagnostics}

    def _columns(self) -> dict[str, Any]:
        return exports.tidy(self._quantities() + self._noise_share())

    def to_xarray(self) -> "xr.Dataset":
        """Return a Dataset with a variable for each field, along the dimension `input`.

        Pairs have `input_2` as well, and intervals `bound`. It needs the extra "xarray".

        Returns
        -------
        xarray.Dataset
            With the outputs' axes as further dimensions.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> result.to_xarray()["total_order_ci"].dims
        ('input', 'bound')
        """
        fields = {name: value for name, value in vars(self).items() if name[0] != "_"}
        return datasets.dataset_of(self._view(), fields, self._BY_OUTPUT, self._BY_ITEM)

    def plot(
        self,
        ax: Any = None,
        *,
        kind: str | None = None,
        output: int | str | tuple[int, ...] | None = None,
        x: Any = None,
        top: int | None = None,
        **options: Any,
    ) -> "Axes":
        """Draw on Matplotlib axes, and return them, or the first if there are several panels.

        One output gets sorted bars with intervals. Several get a panel of lines for each series,
        a map of each input for a field, and otherwise bars side by side, or their mean and range.
        Morris's measures get sigma against mu*.

        Parameters
        ----------
        ax
            Axes to draw in, or one for each panel. By default, those of a new figure.
        kind
            One field to draw, such as "first_order". "second_order" gives a heat map, and
            "interactions" a network. "effects" draws an output against each input, and
            "distribution" its histogram, or a curve's median and band. "convergence" draws
            the estimates at each doubling of n.
        output
            Part of the outputs, by name; or one, by its position.
        x
            Where the outputs lie along their last axis, such as their times.
        top
            How many of the largest inputs to show: 30 bars, 8 lines or 6 maps by default.
        options
            figsize and dpi; title, xlabel, ylabel, xlim, ylim, xscale and yscale; vmin and vmax
            for the range of the values; and any property of the bars, lines or image, such as
            color, alpha, linewidth or cmap.

        Returns
        -------
        matplotlib.axes.Axes
            Save the picture with ``axes.figure.savefig(path)``.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> axes = result.plot(kind="total_order", title="Ishigami")
        >>> axes.figure.savefig("indices.png")
        """
        view = self._view()
        if kind is None and x is None and morris_plot.has_effects(view):
            kind = "morris"
        if drawing.is_picture(view, kind):
            return drawing.draw_picture(view, str(kind), ax, output, x, top, options)
        return drawing.draw(view, self._to_draw(view, kind), ax, output, x, top, options)

    def _web_page(self) -> web_page.Contents:
        view = self._view()
        plots: dict[str, Callable[[], Axes]] = (
            {"Indices": self.plot} if text.varying_outputs(view) else {}
        )
        plots |= {
            kind.capitalize(): partial(drawing.draw_picture, view, kind, None, None, None, None, {})
            for kind in drawing.possible_pictures(view)
        }
        failed = getattr(self, "failed", 0)
        method = method_text.paragraph_of(self._SUBJECT, self._method_in_words(), failed)
        plain = replace(view, warnings=())  # which have a section of their own
        brief, page = summary.for_web_page(plain), text.page_of(plain)
        return web_page.Contents(brief, page, self.warnings, view.input_notes, method, plots)

    def _to_draw(self, view: View, kind: str | None) -> list[Labelled]:
        return drawing.arrays_to_draw(view, kind)
