"""What all results share: they are immutable, and print, export and plot alike."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, extra
from . import render

if TYPE_CHECKING:
    import pandas as pd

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
    items: tuple[str, ...] | None  # what the second axis counts; None for one number an output
    values: Array
    low: Array
    high: Array

    def half_width(self, output: int) -> Array:
        """NaN where there is no interval."""
        with np.errstate(invalid="ignore"):
            return np.asarray((self.high[output] - self.low[output]) / 2)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """The base of every result.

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

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value if isinstance(value, Interval) else (value,):
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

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
        self, field: str, label: str, items: Sequence[str] | None, *, pairs: bool = False
    ) -> list[Quantity]:
        """Describe a field, as a list that is empty if the field is None."""
        if (values := getattr(self, field)) is None:
            return []
        missing = np.full(np.shape(values), np.nan)
        low, high = getattr(self, field + "_ci", None) or (missing, missing)
        arrays = [np.reshape(a, (np.size(self.mean), -1)) for a in (values, low, high)]
        if pairs and items is not None:
            rows, columns = np.triu_indices(len(items), 1)
            arrays = [a[:, rows * len(items) + columns] for a in arrays]
            items = [f"{items[j]} & {items[k]}" for j, k in zip(rows, columns, strict=True)]
        return [Quantity(field, label, None if items is None else tuple(items), *arrays)]

    def _output_labels(self) -> list[str]:
        if self.output_names is not None:
            return list(self.output_names)
        return [", ".join(map(str, index)) or "0" for index in np.ndindex(np.shape(self.mean))]

    def _tables(self, output: int) -> Iterator[render.Table | str]:
        """One table for each kind of row: inputs, pairs, single numbers."""
        kinds: dict[tuple[str, ...] | None, list[Quantity]] = {}
        for quantity in self._quantities():
            kinds.setdefault(quantity.items, []).append(quantity)
        verdicts = self._verdicts(output)
        for items, group in kinds.items():
            cells = [render.numbers(q.values[output], q.half_width(output)) for q in group]
            if items is None:
                rows = [[q.label, cell[0]] for q, cell in zip(group, cells, strict=True)]
                yield render.Table(["quantity", "value"], rows)
                continue
            header = ["input" if items == self.names else "inputs", *(q.label for q in group)]
            if verdicts is not None:
                header, cells, verdicts = [*header, "verdict"], [*cells, list(verdicts)], None
            shown = list(range(len(items)))
            if len(items) > _ROWS_SHOWN:
                shown = np.argsort(-np.abs(group[-1].values[output]))[:_ROWS_SHOWN].tolist()
            if shown:
                yield render.Table(header, [[items[i], *(c[i] for c in cells)] for i in shown])
            if len(shown) < len(items):
                yield f"These are the largest {len(shown)} of {len(items):,}; to_pandas() has all."

    def _page(self) -> list[render.Table | str]:
        page: list[render.Table | str] = [self._title()]
        labels = self._output_labels()
        for k, label in enumerate(labels[:_OUTPUTS_SHOWN]):
            mean, sd = np.ravel(self.mean)[k], math.sqrt(np.ravel(self.variance)[k])
            name = f"Output {label}" if np.ndim(self.mean) or self.output_names else "Output"
            page += [f"{name}: mean {mean:.6g}, standard deviation {sd:.4g}", *self._tables(k)]
            page += self._remarks(k)
        if len(labels) > _OUTPUTS_SHOWN:
            page.append(
                f"{len(labels) - _OUTPUTS_SHOWN:,} more outputs are in the arrays, in plot() and "
                "in to_pandas()."
            )
        return page + self._legend() + [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        return render.as_text(self._page())

    def _repr_html_(self) -> str:
        return render.as_html(self._page())

    def to_dict(self) -> dict[str, Any]:
        """Return every field as plain values that are valid JSON. NaN and infinity are None."""
        fields = (f.name for f in dataclasses.fields(self) if not f.name.startswith("_"))
        return {name: _plain(getattr(self, name)) for name in fields}

    def _columns(self) -> dict[str, Any]:
        """The tidy table, as its columns."""
        labels = np.array(self._output_labels(), dtype=object)
        if self.output_names is None and np.ndim(self.mean) < 2:
            labels = np.arange(len(labels))
        parts = []
        for q in self._quantities():
            items = np.array(("",) if q.items is None else q.items, dtype=object)
            keys = (np.repeat(labels, len(items)), np.tile(items, len(labels)))
            kind = np.full(q.values.size, q.field, dtype=object)
            parts.append((*keys, kind, q.values.ravel(), q.low.ravel(), q.high.ravel()))
        names = ("output", "input", "kind", "value", "low", "high")
        return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))

    def to_pandas(self) -> "pd.DataFrame":
        """Return a tidy table with the columns output, input, kind, value, low and high."""
        return extra("pandas", "pandas").DataFrame(self._columns())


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
    """

    n: int
    evaluations: int
    failed: int
    seed: int | None
    sampler: str | None
    confidence: float
    replicates: int

    @property
    def interval_kind(self) -> str:
        """What the intervals compare: "replicates", or "sections" of one sample."""
        return "replicates" if self.replicates > 1 else "sections"

    def _heading(self, subject: str) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"{subject} from {self.n:,} base rows ({self.evaluations:,} model runs){seed}"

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


def unpack(
    estimates: "_core._Estimates", shape: tuple[int, ...], tails: dict[str, tuple[int, ...]]
) -> dict[str, Any]:
    """Turn the core's flat arrays into a result's fields.

    `tails` gives each field's axes after those of the outputs. A missing field becomes None.
    """
    fields: dict[str, Any] = dict(estimates)
    del fields["fields"]
    fields["warnings"] = tuple(estimates["warnings"])
    for name in ("mean", "variance"):
        fields[name] = fields[name].reshape(shape)[()]
    for name, tail in tails.items():
        fields[name] = fields[name + "_ci"] = None
        if name in estimates["fields"]:
            value, low, high = (a.reshape(shape + tail)[()] for a in estimates["fields"][name])
            fields[name], fields[name + "_ci"] = value, Interval(low, high)
    return fields


def _plain(value: Any) -> Any:
    if isinstance(value, Interval):
        return {"low": _plain(value.low), "high": _plain(value.high)}
    if isinstance(value, np.ndarray | np.generic | float):
        return np.where(np.isfinite(value), np.asarray(value).astype(object), np.array(None)).tolist()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value
