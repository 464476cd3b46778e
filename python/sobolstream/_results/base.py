"""What all results share: they are immutable, and print, export and plot alike."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Array, extra, issue, real_array, suggestion, whole
from . import plots, render

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_OUTPUTS_SHOWN = 4
_ROWS_SHOWN = 40


class Interval(NamedTuple):
    """The ends of confidence intervals, each in the shape of the values that it belongs to."""

    low: Array
    high: Array


@dataclass(frozen=True)
class Quantity:
    """One array of a result, with its output axes flattened into the first."""

    field: str
    label: str
    items: tuple[str, ...]  # what the second axis counts
    values: Array
    low: Array
    high: Array
    ranked: bool = True  # False for single numbers of different kinds
    whole: bool = False
    pairs: bool = False

    def cells(self, output: int, shown: list[int]) -> list[str]:
        """Format some of one output's values with their intervals."""
        value, low, high = (a[output, shown] for a in (self.values, self.low, self.high))
        if self.whole:
            return [
                f" {v:.0f}" + (f" ({a:.0f} to {b:.0f})" if a < b else "")
                for v, a, b in zip(value, low, high, strict=True)
            ]
        with np.errstate(invalid="ignore"):
            return render.numbers(value, (high - low) / 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Printable:
    """The base of every result: it is immutable, prints, and exports."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value if isinstance(value, Interval) else (value,):
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def _page(self) -> list[render.Table | str]:
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """The tidy table, as its columns."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return render.as_text(self._page())

    def _repr_html_(self) -> str:
        return render.as_html(self._page())

    def to_dict(self) -> dict[str, Any]:
        """Return every field as plain values that are valid JSON. NaN and infinity are None."""
        fields = (f.name for f in dataclasses.fields(self) if not f.name.startswith("_"))
        return {name: plain(getattr(self, name)) for name in fields}

    def to_pandas(self) -> "pd.DataFrame":
        """Return a tidy table with one row for each number."""
        return extra("pandas", "pandas").DataFrame(self._columns())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Printable):
    """The base of the results that give indices.

    Attributes
    ----------
    names
        What the last axis of the indices counts: the groups, and the inputs that are in none.
    mean, variance
        Of each output. An index times the variance is the partial variance.
    output_names
        The outputs' names, if the model or the data has them.
    warnings
        Whatever makes the numbers doubtful. Each was also issued as a `SensitivityWarning`.
    """

    names: tuple[str, ...]
    mean: Any
    variance: Any
    output_names: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    _AXIS: ClassVar[str] = "share of the output's variance"

    def _output_means(self) -> Array:
        return np.ravel(self.mean)

    def _title(self) -> str:
        raise NotImplementedError

    def _quantities(self) -> list[Quantity]:
        raise NotImplementedError

    def _verdicts(self, output: int) -> Sequence[str] | None:
        """A last column for the first table."""
        return None

    def _remarks(self, output: int) -> list[str]:
        """What to say below one output's tables."""
        return []

    def _legend(self) -> list[str]:
        """What to say once, at the end."""
        return []

    def _quantity(
        self,
        field: str,
        label: str,
        items: Sequence[str] | None,
        *,
        pairs: bool = False,
        whole: bool = False,
    ) -> list[Quantity]:
        """Describe a field, in a list that is empty if it is None. No items means one number."""
        if (values := getattr(self, field)) is None:
            return []
        missing = np.full(np.shape(values), np.nan)
        low, high = getattr(self, field + "_ci", None) or (missing, missing)
        arrays = [np.reshape(a, (np.size(self.variance), -1)) for a in (values, low, high)]
        if pairs and items is not None:
            rows, columns = np.triu_indices(len(items), 1)
            arrays = [a[:, rows * len(items) + columns] for a in arrays]
            items = [f"{items[j]} & {items[k]}" for j, k in np.transpose([rows, columns]).tolist()]
        names = (label,) if items is None else tuple(items)
        return [
            Quantity(
                field,
                label,
                names,
                arrays[0],
                arrays[1],
                arrays[2],
                items is not None,
                whole,
                pairs,
            )
        ]

    def _orders(self) -> list[Quantity]:
        return [
            *self._quantity("first_order", "alone (first order)", self.names),
            *self._quantity("total_order", "in all (total)", self.names),
            *self._quantity("second_order", "together (second order)", self.names, pairs=True),
        ]

    def _output_labels(self) -> list[str]:
        if self.output_names is not None:
            return list(self.output_names)
        return [", ".join(map(str, index)) or "0" for index in np.ndindex(np.shape(self.variance))]

    def _tables(self, output: int) -> Iterator[render.Table | str]:
        """One table for each kind of row: inputs, pairs, single numbers."""
        kinds: dict[tuple[str, ...] | None, list[Quantity]] = {}
        for quantity in self._quantities():
            kinds.setdefault(quantity.items if quantity.ranked else None, []).append(quantity)
        verdicts = self._verdicts(output)
        for items, group in kinds.items():
            if items is None:
                rows = [[q.label, *q.cells(output, [0])] for q in group]
                yield render.Table(["quantity", "value"], rows)
                continue
            shown = list(range(len(items)))
            if len(items) > _ROWS_SHOWN:
                shown = np.argsort(-np.abs(group[-1].values[output]))[:_ROWS_SHOWN].tolist()
            header = ["input" if items == self.names else "inputs", *(q.label for q in group)]
            columns = [[items[i] for i in shown], *(q.cells(output, shown) for q in group)]
            if verdicts is not None and items == self.names:
                header.append("verdict")
                columns.append([verdicts[i] for i in shown])
            if shown:
                yield render.Table(header, [list(row) for row in zip(*columns, strict=True)])
            if len(shown) < len(items):
                yield f"These are the largest {len(shown)} of {len(items):,}; to_pandas() has all."

    def _page(self) -> list[render.Table | str]:
        page: list[render.Table | str] = [self._title()]
        labels = self._output_labels()
        for k, label in enumerate(labels[:_OUTPUTS_SHOWN]):
            mean, sd = self._output_means()[k], math.sqrt(np.ravel(self.variance)[k])
            name = f"Output {label}" if np.ndim(self.variance) or self.output_names else "Output"
            page += [f"{name}: mean {mean:.6g}, standard deviation {sd:.4g}", *self._tables(k)]
            page += self._remarks(k)
        if len(labels) > _OUTPUTS_SHOWN:
            page.append(
                f"{len(labels) - _OUTPUTS_SHOWN:,} more outputs are in the arrays, in plot() and "
                "in to_pandas()."
            )
        return page + self._legend() + [f"Warning: {warning}" for warning in self.warnings]

    def _columns(self) -> dict[str, Any]:
        labels = np.array(self._output_labels(), dtype=object)
        if self.output_names is None and np.ndim(self.variance) < 2:
            labels = np.arange(len(labels))
        parts = []
        for q in self._quantities():
            items = np.array(q.items if q.ranked else ("",), dtype=object)
            keys = (np.repeat(labels, len(items)), np.tile(items, len(labels)))
            kind = np.full(q.values.size, q.field, dtype=object)
            parts.append((*keys, kind, q.values.ravel(), q.low.ravel(), q.high.ravel()))
        names = ("output", "input", "kind", "value", "low", "high")
        return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: str | None = None,
        output: int | str | tuple[int, ...] | None = None,
        x: ArrayLike | None = None,
        top: int | None = None,
    ) -> "Axes":
        """Draw on Matplotlib axes, new ones by default, and return them.

        One output gets sorted bars with intervals. Several get one line for each input over the
        outputs, or bars side by side if the outputs have names.

        Parameters
        ----------
        kind
            One field to draw, such as "first_order". "second_order" gives a heat map.
        output
            One of several outputs, by its name or position.
        x
            Where the outputs lie on the horizontal axis, such as their times.
        top
            How many of the largest inputs to show: 30 bars or 8 lines by default.
        """
        group = self._to_draw(kind)
        labels = self._output_labels()
        top = None if top is None else whole("top", top, 1, 10**6)
        if output is None and len(labels) > 1 and not group[0].pairs:
            where = np.arange(len(labels), dtype=float) if x is None else real_array("x", x)
            if where.shape != (len(labels),):
                raise ValueError(f"x has shape {where.shape}. Give {len(labels)} positions.")
            named = x is None and self.output_names is not None and len(labels) <= 8
            return plots.lines(ax, group[-1], labels if named else where, top or 8)
        k = self._output_position(output)
        if group[0].pairs:
            d = len(self.names)
            matrix = np.reshape(getattr(self, group[0].field), (-1, d, d))[k]
            ax = plots.heat_map(ax, matrix, self.names, top or 30)
        else:
            ax = plots.bars(ax, group, k, top or 30, self._AXIS)
        if len(labels) > 1:
            ax.set_title(plots.label(f"output {labels[k]}"), loc="left")
        return ax

    def _to_draw(self, kind: str | None) -> list[Quantity]:
        quantities = self._quantities()
        fields = [q.field for q in quantities]
        if kind is not None and kind not in fields:
            raise ValueError(f"This result has no {kind!r}. {suggestion(kind, fields)}")
        group = [q for q in quantities if q.field == kind]
        group = group or [q for q in quantities if not q.pairs] or quantities
        if group[0].ranked:
            return [q for q in group if q.items == group[0].items]
        joined = [np.hstack([getattr(q, a) for q in group]) for a in ("values", "low", "high")]
        items = tuple(q.label for q in group)
        return [Quantity("", self._AXIS, items, joined[0], joined[1], joined[2], ranked=False)]

    def _output_position(self, output: int | str | tuple[int, ...] | None) -> int:
        labels = self._output_labels()
        if output is None and len(labels) > 1:
            raise ValueError("There are several outputs. Choose one with output=, or aggregate.")
        if isinstance(output, tuple):
            return int(np.ravel_multi_index(output, np.shape(self.variance)))
        if isinstance(output, str):
            if output not in labels:
                raise ValueError(f"There is no output {output!r}. {suggestion(output, labels)}")
            return labels.index(output)
        return whole("output", output or 0, -len(labels), len(labels) - 1) % len(labels)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled(Report):
    """The base of the results that come from the streaming pipeline.

    Attributes
    ----------
    n, failed
        The base rows that were run, and how many of them failed and were left out.
    evaluations
        The model runs.
    seed
        Repeats the run. It is None if the caller made the sample.
    confidence, replicates
        The intervals' level, and the number of independent randomizations behind them.
    tol, converged
        The tolerance, and whether every interval's half-width got below it before n ran out.
        Both are None without one.
    """

    n: int
    evaluations: int
    failed: int
    seed: int | None
    sampler: str | None
    confidence: float
    replicates: int
    tol: float | None = None
    converged: bool | None = None

    @property
    def interval_kind(self) -> str:
        """What the intervals compare: "replicates", or "sections" of one sample."""
        return "replicates" if self.replicates > 1 else "sections"

    def _heading(self, subject: str) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        stop = f". Stopped at the tolerance: every ± is below {self.tol}." if self.converged else ""
        return f"{subject} from {self.n:,} base rows ({self.evaluations:,} model runs){seed}{stop}"

    def _legend(self) -> list[str]:
        if all(np.isnan(q.low).all() for q in self._quantities()):
            return []
        text = f"± gives a {100 * self.confidence:.6g}% interval, from "
        if self.replicates > 1:
            return [text + f"{self.replicates} independent replicates."]
        text += "sections of one sample."
        if self.sampler not in (None, "random"):
            text += " On these points it is usually too wide; replicates=8 gives a calibrated one."
        return [text]


def estimate(
    moments: _core.Moments,
    formula: _core.Formula,
    tails: Mapping[str, tuple[int, ...]],
    context: dict[str, Any],
    aggregate: bool = False,
    threads: int = 0,
) -> dict[str, Any]:
    """Return the fields of a `Sampled` result, and issue its warnings.

    `tails` gives each array's axes after those of the outputs; one that the formula lacks becomes
    None. `context` holds the fields that do not come from the sums.
    """
    estimates = moments.estimate(formula, context["confidence"], aggregate, threads)
    shape = () if aggregate else moments.shape
    fields: dict[str, Any] = {**estimates, **context}
    del fields["fields"]
    if (error := fields.pop("first_error", None)) and fields["failed"]:
        note = f" The first exception was {error!r}."
        fields["warnings"] = [w + note * ("were dropped" in w) for w in fields["warnings"]]
    if context.get("converged") is False:
        fields["warnings"].append(
            f"The tolerance tol={context['tol']} was not reached in n={moments.n:,} rows. "
            "Raise n or the tolerance."
        )
    fields["warnings"] = issue(fields["warnings"])
    for name in ("mean", "variance"):
        fields[name] = fields[name].reshape(shape)[()]
    for name, tail in tails.items():
        fields[name] = fields[name + "_ci"] = None
        if name in estimates["fields"]:
            value, low, high = (a.reshape(shape + tail)[()] for a in estimates["fields"][name])
            fields[name], fields[name + "_ci"] = value, Interval(low, high)
    return fields


def plain(value: Any) -> Any:
    """Return a field as lists, numbers, strings and None."""
    if isinstance(value, Interval):
        return {"low": plain(value.low), "high": plain(value.high)}
    if isinstance(value, np.ndarray | np.generic | float):
        return np.where(
            np.isfinite(value), np.asarray(value).astype(object), np.array(None)
        ).tolist()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return value
