"""Tables of past runs: arrays or data frames, checked."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array, Rounding
from .._base.arguments import one_of
from .._base.arrays import complete_rows, real_array
from .._base.findings import Finding
from .._base.messages import listed
from .._base.warnings import finding
from .._core import DOUBLE_ROUNDING, ModelError
from .._io.kinds import Column, few, row_counter
from .._io.summaries import MOST_SUMMARY_ROWS, summary_rows
from .distributions import Value
from .inputs import default_names
from .kinds import Categories

Mask = NDArray[np.bool_]

_LEAST_ROWS = 10  # which any method needs
# What loggers, surveys and NetCDF write for a missing value.
_FILL_VALUES = (99, 99.9, 99.99, 999, 999.9, 999.25, 9999, 99999, 999999, 1e20, 1e30, 9.96921e36)
_FILL_GAP = 2  # times the range of the other values
_MOST_SEARCHED = 2**15  # rows. A code that these miss gets no warning.


@dataclass(frozen=True, eq=False)
class Table:
    """Inputs and outputs, row for row. They are finite, but for an output that every row lacks."""

    x: Array
    y: Array
    names: tuple[str, ...]
    output_names: tuple[str, ...] | None
    failed: int
    findings: tuple[Finding, ...]  # about dropped rows and doubtful columns
    rounding: Rounding  # of the outputs' type
    categories: Categories
    notes: tuple[str, ...]  # about how its columns were read
    lost: Array  # the inputs of the rows whose outputs failed
    is_placed: Mask  # for each of the user's rows, whether it has all its inputs
    is_kept: Mask  # and whether it has its outputs too

    @classmethod
    def of(
        cls,
        x: Any,
        y: Any,
        on_failure: str,
        names: Any = None,
        rounding: Rounding = DOUBLE_ROUNDING,
    ) -> "Table":
        """Check a user's data. Rows with a missing value raise, or are dropped."""
        one_of("on_failure", on_failure, ("raise", "drop"))
        if _is_pandas(x) and _is_pandas(y) and len(x) == len(y) and not x.index.equals(y.index):
            raise ValueError(
                "x and y have different row labels, so their rows may not belong together. Give "
                "y.loc[x.index] to match them by label, or y.to_numpy() to match them by position."
            )
        inputs, columns, findings, categories, _ = _numbers("x", x)
        outputs, output_names, _, _, notes = _numbers("y", y)
        inputs = inputs[:, None] if inputs.ndim == 1 else inputs
        if inputs.ndim != 2 or not inputs.shape[1] or outputs.shape[:1] != inputs.shape[:1]:
            raise ValueError(
                f"x has shape {inputs.shape} and y has shape {outputs.shape}. Give x as (rows, "
                "inputs) and y as (rows,) or (rows, outputs), with the same rows."
            )
        labels = (
            columns or default_names(inputs.shape[1]) if names is None else tuple(map(str, names))
        )
        if len(labels) != inputs.shape[1] or len(set(labels)) < len(labels):
            raise ValueError(
                f"The {inputs.shape[1]} inputs are named {listed(labels)}. Give each its own name."
            )
        if columns and labels != columns:
            positions = _positions(labels, columns)
            inputs, categories = (
                inputs[:, positions],
                tuple(categories[j] for j in positions if categories),
            )
        findings += _findings(x, inputs, outputs, labels, output_names)
        if np.isfinite(inputs).all() and np.isfinite(outputs).all():
            every = np.ones(len(inputs), bool)
            facts = labels, output_names, 0, findings, rounding, categories, notes
            return cls(inputs, outputs, *facts, inputs[:0], every, every)
        placed = np.asarray(np.isfinite(inputs).all(axis=1))
        if on_failure == "raise":
            good = placed & np.isfinite(outputs).reshape(len(inputs), -1).all(axis=1)
            row = int(np.argmin(good))
            cells = inputs[row].tolist()
            for j, own in enumerate(categories):
                cells[j] = own[int(cells[j])] if own and np.isfinite(cells[j]) else cells[j]
            values = listed((f"{k}={v!r}" for k, v in zip(labels, cells, strict=True)), 50)
            raise ModelError(
                f"{np.sum(~good):,} row(s) hold NaN or infinity. The first is row {row} (from 0), "
                f"with {values} and the output {outputs[row]}. Fix them, or leave them out with "
                'on_failure="drop".'
            )
        good = placed & complete_rows(outputs)
        counts = zip(labels, np.sum(~np.isfinite(inputs), axis=0).tolist(), strict=True)
        gaps = tuple((name, count) for name, count in counts if count)
        if good.sum() < _LEAST_ROWS <= np.sum(~placed):
            columns_text = listed(f"{name!r} ({count:,})" for name, count in gaps)
            raise ValueError(
                f"Only {good.sum()} of {len(good):,} rows have every input. Values are missing in "
                f"{columns_text}. Leave those columns out, or analyze the rows that have each."
            )
        lost, failed = inputs[placed & ~good], int(np.sum(~good))
        if failed:
            findings += (finding("missing_values", failed=failed, rows=len(good)),)
        findings += tuple(
            finding(
                "unlikely_input",
                [name],
                symptom=f"has no value in {count:,} rows, so those were dropped",
            )
            for name, count in gaps
            if 2 * count > min(len(good), failed) and 2 * failed > len(good)
        )
        return cls(
            inputs[good],
            outputs[good],
            labels,
            output_names,
            failed,
            findings,
            rounding,
            categories,
            notes,
            lost,
            placed,
            good,
        )

    def with_failed_runs(self) -> tuple[Array, Array]:
        """Return x and y in the user's order, with NaN for the outputs of runs that failed."""
        if not len(self.lost):
            return self.x, self.y
        worked = self.is_kept[self.is_placed]
        x = np.empty((len(worked), self.x.shape[1]))
        y = np.full((len(worked), *self.y.shape[1:]), np.nan)
        x[worked], x[~worked], y[worked] = self.x, self.lost, self.y
        return x, y

    def need_rows(self, least: int, what: str) -> None:
        """Refuse a table that is too short."""
        if len(self.x) < least:
            raise ValueError(
                f"{what} needs at least {least:,} complete rows, and there are {len(self.x):,}. "
                "Add rows."
            )


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def _positions(names: tuple[str, ...], columns: tuple[str, ...]) -> list[int]:
    """Names that are a frame's own choose its columns. New ones rename them in order."""
    place = {column: j for j, column in enumerate(columns)}
    if place.keys() == set(names):
        return [place[name] for name in names]
    if moved := [name for j, name in enumerate(names) if name in place and columns[j] != name]:
        raise ValueError(
            f"names= would give {listed(moved)} to other columns than in x, whose columns are "
            f"{listed(columns)}. Give exactly those names, in any order, or rename the columns."
        )
    return list(range(len(names)))


def _findings(
    x: Any, inputs: Array, y: Array, names: tuple[str, ...], output_names: tuple[str, ...] | None
) -> tuple[Finding, ...]:
    """Refuse what cannot be runs, and return warnings. The caller chose the columns: all stay."""
    if len(inputs) < 2:
        return ()
    columns = [Column(name, values) for name, values in zip(names, inputs.T, strict=True)]
    flat = y.reshape(len(y), -1).T[: len(output_names or "y")]
    outputs = [Column(*pair) for pair in zip(output_names or "y", flat, strict=False)]
    for column in columns + (outputs if output_names else []):
        if column.kind == "empty":
            raise ModelError(f"Column {column.name!r} has no values. Fill it, or leave it out.")
    index = list(map(str, x.index[-MOST_SUMMARY_ROWS:])) if _is_pandas(x) else []
    if count := summary_rows(columns + outputs, index):
        what = f"The last row, {len(inputs) - 1} (from 0), sums up the others and is no run"
        if count > 1:
            what = f"The last {count} rows sum up the others and are no runs"
        raise ValueError(f"{what}. Give only the runs, as with x[:-{count}] and y[:-{count}].")
    counter = row_counter(columns)
    findings = [
        finding(
            "unlikely_input",
            [column.name],
            symptom="looks like a row number, but is used as an input",
        )
        for column in columns
        if column.kind == "label" or column is counter
    ]
    findings += [
        finding("fill_value", [column.name], value=value)
        for column in columns
        if (value := _fill_value(column.values)) is not None
    ]
    if all((column.values == column.values[0]).all() for column in columns):
        findings.append(finding("constant_inputs"))
    return tuple(findings)


def _fill_value(values: Array) -> float | None:
    """Return a code such as -999, if one stands far from an input's measured values."""
    values = values[:: -(-len(values) // _MOST_SEARCHED)]
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        if np.isclose(abs(extreme), _FILL_VALUES, rtol=1e-6).any():
            others = np.unique(values[np.isfinite(values) & (values != extreme)])
            is_measured = len(others) >= _LEAST_ROWS  # and no set of levels, such as 9, 99 and 999
            if is_measured and np.abs(others - extreme).min() > _FILL_GAP * np.ptp(others):
                return float(extreme)
    return None


class _Numbers(NamedTuple):
    values: Array
    names: tuple[str, ...] | None
    findings: tuple[Finding, ...] = ()
    categories: Categories = ()
    notes: tuple[str, ...] = ()


def _numbers(what: str, data: Any) -> _Numbers:
    if isinstance(data, str):
        raise TypeError(f"{what} is {data!r}. Give the values, as in frame[{data!r}].")
    if not _is_pandas(data):
        columns = getattr(data, "columns", None)  # other libraries' data frames
        return _Numbers(
            real_array(what, data), None if columns is None else tuple(map(str, columns))
        )
    frame = data.to_frame() if data.ndim == 1 else data
    values = np.empty(frame.shape, order="F")
    findings: list[Finding] = []
    notes: list[str] = []
    categories: list[list[Value]] = [[] for _ in frame.columns]
    for j, (name, column) in enumerate(frame.items()):
        column = column.infer_objects()
        if column.dtype.kind in "fiub":
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
            continue
        if column.dtype.kind != "O":
            raise TypeError(f"Column {name!r} of {what} holds {column.dtype}. Give numbers.")
        codes, found = column.factorize(sort=True)
        words = Column(str(name), np.full(len(column), np.nan), list(map(str, found)), codes)
        if what == "y" and (verdicts := words.verdicts()):
            values[:, j] = verdicts.values
            notes.append(verdicts.note)
            continue
        # A few numbers that are held as text, or as a Categorical, are meant as categories.
        words = words if what == "x" and few(len(found), len(column)) else words.parsed()
        if words.kind not in ("number", "boolean", "empty") and (
            what == "y" or not few(words.levels, len(column))
        ):
            raise TypeError(
                f"Column {name!r} of {what} {words.description}. Fix it or leave it out: it must "
                "hold numbers, and an input may also be text with a few categories. For many "
                "categories, use the emulator and declare them in inputs=."
            )
        values[:, j] = words.coded() if words.kind == "label" else words.numeric()
        findings += words.findings()
        numbers = {str(value): value for value in found.tolist() if isinstance(value, int | float)}
        categories[j] = [numbers.get(str(label), label) for label in words.categories()]
    named = data.ndim == 2 or data.name is not None
    names = tuple(map(str, frame.columns)) if named else None
    return _Numbers(
        values.reshape(data.shape), names, tuple(findings), tuple(categories), tuple(notes)
    )
