"""Results that give indices: their tables, tidy columns and plots."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.findings import Finding
from .._base.messages import suggestion
from .._io import pages
from .._models.labels import Labels, Places
from .._models.selecting import selected
from .._storage.old_flags import with_findings
from . import datasets, drawing, exports, fixing, method_text, morris_plot, summary, text, web_page
from .base import Interval, Printable
from .doublings import Doublings
from .entry import Entry
from .fields import naming
from .input_notes import InputNotes
from .labelled import Labelled, labelled, largest
from .sample import Sample
from .view import Details, View

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_Self = TypeVar("_Self", bound="Report")


class Diagnostic(NamedTuple):
    """A warning as data. docs/warnings.md lists the codes."""

    code: str
    message: str
    inputs: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Printable):
    """The base of the results that give indices.

    Attributes
    ----------
    names
        What the last axis of the indices counts: the groups, and the inputs that are in none.
    mean, variance
        Of each output. An index times the variance is the partial variance.
    mean_ci
        The confidence interval of each mean, or None if the method has no intervals.
    output_names
        What tables and warnings call each output, in flat order, if the outputs have labels.
    warnings
        Whatever makes the numbers doubtful. Each was also issued as a `SensitivityWarning`.
    """

    names: tuple[str, ...]
    mean: Any
    variance: Any
    mean_ci: Interval | None = None
    output_names: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    _labels: Labels | None = None
    _constants: tuple[str, ...] = ()  # the names that were declared so
    _order: tuple[int, ...] | None = None  # where each name stood before it was sorted
    _findings: tuple[Finding, ...] = ()
    _sample: Sample | None = None
    _doublings: Doublings | None = None
    _about_rows: str = ""  # what a table of given data was found to be
    _input_notes: InputNotes | None = None

    _SUBJECT: ClassVar[str] = "Variance-based sensitivity indices (Sobol' 1993)"
    _AXIS: ClassVar[str] = "share of the output's variance"
    _SIGNED: ClassVar[bool] = False  # whether a negative value is as important as a positive one
    _ITEMS: ClassVar[str] = "names"  # the field that lists what the last axis counts
    # Beside the indices, the fields that begin with the outputs' axes, and those that end in that.
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ()
    _BY_ITEM: ClassVar[tuple[str, ...]] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_findings(state))

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """A record of each warning: its stable `code`, its `message`, and the `inputs` it names.

        Examples
        --------
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", SensitivityWarning)
        ...     result = analyze(lambda x: 0 * x[:, 0], [(0, 1)], 64, seed=0)
        >>> result.diagnostics[0].code
        'constant'
        """
        return tuple(Diagnostic(f.code, f.message, f.inputs) for f in self._findings if f.message)

    @property
    def sample(self) -> Sample | None:
        """Up to 4,096 runs that are a plain sample of the inputs, as `x`, `y` and `names`.

        There are fewer for very many outputs or inputs. It is None where the inputs are unknown or
        are no sample, for an aggregated result, and for one that release 0.3.0 or earlier saved.

        Examples
        --------
        >>> model = models.ishigami()
        >>> analyze(model, model.inputs, 2**14, seed=0).sample.x.shape
        (4096, 3)
        """
        return self._sample

    @property
    def fixable(self) -> tuple[str, ...]:
        """The names that can be fixed together, for all outputs.

        For each output, the upper confidence limit of their joint total index is below 0.01. It is
        empty if the result has no total indices that can be trusted, or the inputs are dependent.

        Examples
        --------
        >>> model = models.sum_of_normals([0, 0, 0], [1, 2, 0.01])
        >>> analyze(model, model.inputs, 4096, seed=0).fixable
        ('x3',)
        """
        return tuple(self.names[j] for j in self._fixing.inputs) if self._fixing else ()

    @cached_property
    def _fixing(self) -> fixing.Fixing | None:
        """What can be fixed, or None if the result cannot tell."""
        upper = self._upper_totals()
        upper = None if upper is None else self._withdrawn.applied_to(upper)
        return None if upper is None else self._choose_fixed(upper)

    def _choose_fixed(self, upper: Array) -> fixing.Fixing:
        return fixing.Fixing(*_core.choose_fixable(upper))

    @cached_property
    def _withdrawn(self) -> _core.Withdrawn:
        variance, labels = np.ravel(self.variance), self._outputs.for_core()
        return _core.Withdrawn(self._findings, self.names, variance, labels)

    def _gives_advice(self, output: int) -> bool:
        withdrawn = self._withdrawn
        return not (withdrawn.everything or withdrawn.unsure[output] or withdrawn.ignored[output])

    def _upper_totals(self) -> Array | None:
        """The most that each total index can be, as (outputs, d), if that is known."""
        return None

    def _caveat(self) -> str:
        """What advice to fix inputs cannot have taken into account."""
        return ""

    def _output_means(self) -> Array:
        return np.ravel(self.mean)

    def _output_mean_ci(self) -> tuple[Array, Array] | None:
        return self.mean_ci and (np.ravel(self.mean_ci.low), np.ravel(self.mean_ci.high))

    def _notes_on_inputs(self) -> InputNotes | None:
        return self._input_notes

    def _main_effect(self) -> Callable[[str, Array], Array] | None:
        return None

    def _title(self) -> str:
        raise NotImplementedError

    def _method_in_words(self) -> list[str]:
        """Sentences for a paper, which cite their sources as `method_text` lists them."""
        raise NotImplementedError

    def _quantities(self) -> list[Labelled]:
        raise NotImplementedError

    def _noise_share(self) -> list[Labelled]:
        """The share of a stochastic model's own noise, in a list that is otherwise empty."""
        return []

    def _shown(self, arrays: list[Labelled]) -> list[Labelled]:
        """Those of all the arrays that tables and plots show unasked."""
        return arrays

    def _verdicts(self, output: int) -> Sequence[str] | None:
        """A last column for the first table."""
        if not self._constants:
            return None
        return ["constant" if name in self._constants else "" for name in self.names]

    def _remarks(self, output: int) -> list[str]:
        """What the full report says below one output's tables."""
        return []

    def _legend(self) -> list[str]:
        """What the full report explains once, at the end."""
        return []

    def _notes_in_brief(self) -> list[str]:
        """What even the summary says, because it changes how the numbers are read or used."""
        return []

    def _quantity(
        self,
        field: str,
        label: str,
        items: Sequence[str] | None,
        *,
        pairs: bool = False,
        whole: bool = False,
    ) -> list[Labelled]:
        """Describe a field, in a list that is empty if it is None. No items means one number."""
        if (values := getattr(self, field)) is None:
            return []
        interval = getattr(self, field + "_ci", None)
        return [labelled(field, label, self._outputs, items, values, interval, pairs, whole)]

    def _orders(self) -> list[Labelled]:
        return [
            *self._quantity("first_order", "first order", self.names),
            *self._quantity("total_order", "total", self.names),
            *self._quantity("second_order", "second order", self.names, pairs=True),
        ]

    @property
    def _outputs(self) -> Labels:
        return self._labels or Labels.of(np.shape(self.variance), self.output_names)

    def _ranked(self) -> list[Labelled]:
        """The arrays whose last axis counts the items. The last of them measures importance."""
        return [q for q in self._quantities() if q.ranked and not q.pairs_of]

    def _ranking(self) -> list[int]:
        sizes = self._ranked()[-1].importance(np.ravel(self.variance))
        return largest(np.abs(sizes) if self._SIGNED else sizes)

    def _view(self) -> View:
        arrays = self._quantities()
        return View(
            title=self._title(),
            names=self.names,
            outputs=self._outputs,
            outputs_have_names=bool(np.ndim(self.variance) or self.output_names),
            means=self._output_means(),
            mean_ci=self._output_mean_ci(),
            variance=np.ravel(self.variance),
            sample=self._sample,
            n=getattr(self, "n", 0),
            doublings=self._doublings,
            input_notes=self._notes_on_inputs(),
            main_effect=self._main_effect(),
            arrays=arrays,
            shown=self._shown(arrays),
            noise=self._noise_share(),
            ranking=self._ranking() if self._ranked() else [],
            order=self._order,
            unit=self._AXIS,
            minor=self._withdrawn.minor,
            ignored=self._withdrawn.ignored,
            constants=self._constants,
            fixable=self.fixable,
            fixable_bound=self._fixing.bound if self._fixing else None,
            caveat=self._caveat(),
            details=lambda output: Details(self._verdicts(output), self._remarks(output)),
            legend=self._legend(),
            notes=[*filter(None, [self._about_rows]), *self._notes_in_brief()],
            warnings=self.warnings,
            codes=tuple(each.code for each in self.diagnostics),
        )

    def _page(self) -> pages.Page:
        return text.page_of(self._view())

    def _summary(self) -> pages.Page:
        return summary.page_of(self._view())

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
