"""Indices from a table of past runs, with no special design."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np

from .._base.aliases import OnFailure, Seed
from .._base.arguments import level, one_of, seed_of
from .._base.findings import Finding
from .._base.warnings import finding, poor_fit
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._inputs.table import Table
from .._models.given import of_table
from .._models.labels import Labels, OutputsLike, given_axes
from .._report.base import Interval
from .._report.fields import doubts, naming
from .._report.sample import Sample
from .._surrogates import hdmr, related_rows
from .._surrogates.decomposition import MOST_FITTED, Rows, Runs
from .._surrogates.emulate import check_inputs
from .._surrogates.emulator_fit import check_size, make_emulator
from .._surrogates.emulator_result import Emulator
from .._surrogates.expansion import Expansion
from .._surrogates.result_fields import expansion_fields
from .._surrogates.standardizing import Standardized
from .reordering import TITLES, Reordering, bias_warnings, first_orders
from .row_checks import dependence_warnings, misfit_warnings, serial_warnings

_POOR_FIT = 0.2
_POOR_FIT_REMEDY = (
    "The total indices leave that out. The cause is noise, a rough model, interactions of three or "
    "more inputs, or too few rows."
)
_FEW_ROWS = 100


@overload
def from_data(
    x: Any, y: Any, method: Literal["dlr", "easi", "rank"] = "dlr", **options: Any
) -> Reordering: ...


@overload
def from_data(x: Any, y: Any, method: Literal["hdmr"], **options: Any) -> Expansion: ...


@overload
def from_data(x: Any, y: Any, method: Literal["emulator"], **options: Any) -> Emulator: ...


@overload
def from_data(x: Any, y: Any, method: str, **options: Any) -> Reordering | Expansion: ...


def from_data(  # type: ignore[misc]
    x: Any,
    y: Any,
    method: str = "dlr",
    *,
    names: Sequence[str] | None = None,
    inputs: InputsLike | None = None,
    outputs: OutputsLike = None,
    confidence: float = 0.95,
    on_failure: OnFailure = "raise",
    seed: Seed = 0,
    rng: Seed = None,
    threads: int | None = None,
) -> Reordering | Expansion:
    """Estimate indices from rows of inputs and outputs that you already have.

    Parameters
    ----------
    x, y
        Arrays or data frames of shapes ``(rows, d)`` and ``(rows, *output_shape)``. A text column
        of x counts as categories.
    method
        "dlr" (double loop reordering) bins the rows by each input. It gives first-order indices,
        and is valid for dependent inputs, as are "easi" and "rank".
        "hdmr" fits polynomial components of first and second
        order. It needs independent inputs, and far fewer rows if the model is smooth. "emulator"
        is the surrogate of `emulate`: the most accurate for independent inputs, and with intervals.
    inputs
        For "emulator": the distributions that the rows were drawn from, if they are known.
        Otherwise those of the columns are used.
    confidence
        The level of the intervals, which all but "hdmr" have.
    names
        The inputs' names. By default those of a data frame, or x1, x2, ... If you give the
        frame's own names, they select and order its columns. Any other names rename the columns.
    outputs
        Labels for the outputs, as in `analyze`. Those of a dict, a frame or xarray are kept.
    on_failure
        "raise" for a row with NaN or infinity, or "drop" to leave it out.
    seed, rng
        Chooses the rows that a fit holds out, and breaks ties.
    threads
        For "dlr" and "emulator": all cores by default.

    Returns
    -------
    Reordering, Expansion or Emulator
        A `Reordering` for "dlr", "easi" and "rank", an `Expansion` for "hdmr", and an `Emulator`
        for "emulator".

    See Also
    --------
    from_salib, Accumulator : For the outputs of a pick-freeze design.

    References
    ----------
    Kucherenko and Song (2017) for "dlr"; Plischke (2010) for "easi"; Gamboa et al. (2022) for
    "rank"; Li, Wang and Rabitz (2002) for "hdmr". See the manual's bibliography.

    Examples
    --------
    >>> x = Sobol(2, seed=0).random(4096)
    >>> from_data(x, x[:, 0] + 2 * x[:, 1]).first_order.round(1)
    array([0.2, 0.8])
    """
    one_of("method", method, (*TITLES, "hdmr", "emulator"))
    if (inputs is not None and method != "emulator") or (confidence != 0.95 and method == "hdmr"):
        raise ValueError(f'{method!r} takes no such inputs= or confidence=. Use method="emulator".')
    confidence = level(confidence)
    if inputs is not None:
        check_inputs(inputs := as_inputs(inputs))
        if names is not None and tuple(names) != inputs.names:
            raise ValueError("names= and inputs= name the columns differently. Give only inputs=.")
        x, names = space_of(inputs).numbered(x), inputs.names
    y, labels, rounding = of_table(x, y)
    table = Table.of(x, y, on_failure, names, rounding)
    labels = (labels or Labels.of(table.y.shape[1:], table.output_names)).labelled(
        given_axes(outputs)
    )
    table.need_rows(3 if method == "dlr" else 10, f'method="{method}"')
    scaled = Standardized.of(table.y, table.rounding)
    related = related_rows.Related.of(table.x)
    unrelated = related.unrelated
    has_repeats = len(unrelated) < len(table.x)
    distinct = table.x[unrelated] if has_repeats else table.x
    row_findings = serial_warnings(distinct, scaled.standard[unrelated], table.names)
    seed = seed_of(None if rng is not None and isinstance(seed, int) and seed == 0 else seed, rng)
    if method == "emulator":
        row_findings += dependence_warnings(distinct, table.names, "the emulator")
        return _emulated(table, unrelated, row_findings, inputs, labels, confidence, seed, threads)
    squares = np.square(scaled.standard)
    kurtoses = np.einsum("rk,rk->k", squares, squares) / len(squares)
    sample = Sample.of_rows(table.names, table.x, table.y, unrelated)
    warnings = [*table.findings, *scaled.findings(labels, sample.y, len(unrelated), kurtoses)]
    warnings += row_findings
    if len(unrelated) < _FEW_ROWS:
        rows = f"{len(unrelated)} independent rows" if has_repeats else f"{len(unrelated)} rows"
        warnings.append(finding("few_rows", rows=rows))
    common: dict[str, Any] = {
        **naming(labels),
        "_sample": sample,
        "n": len(table.x) + table.failed,
        "failed": table.failed,
    }
    if method != "hdmr":
        found = first_orders(method, table.x, scaled.standard, related, confidence, seed, threads)
        warnings += bias_warnings(method, found, table.names, scaled.constant)
        mean, count = scaled.summary()["mean"], len(unrelated)
        return Reordering(
            mean_ci=scaled.mean_interval(mean, count**-0.5, confidence, count),
            first_order_ci=Interval(scaled.shaped(found.low), scaled.shaped(found.high)),
            confidence=confidence,
            method=method,
            _unrelated=len(unrelated),
            **scaled.summary(),
            **common,
            names=table.names,
            first_order=scaled.shaped(found.corrected),
            bias=scaled.shaped(found.raw - found.corrected),
            bins=found.bins,
            **doubts(warnings),
        )

    if len(table.names) > hdmr.MAX_INPUTS:
        raise ValueError(
            f'method="hdmr" takes up to {hdmr.MAX_INPUTS} inputs, and there are '
            f'{len(table.names):,}. Screen them with method="dlr" first.'
        )
    bases = [hdmr.empirical_basis(column, scaled.standard) for column in table.x.T]
    polynomial, error = hdmr.fit(bases, table.x, scaled.standard, seed, unrelated)
    warnings += dependence_warnings(distinct, table.names, "RS-HDMR")
    if error.max() > _POOR_FIT:
        warnings.append(poor_fit(error.max(), _POOR_FIT_REMEDY, " on held-out rows"))
    variance = hdmr.total_variance(polynomial, error)
    return Expansion(
        **expansion_fields(polynomial, scaled, variance, error, table.names, None),
        **common,
        _categories=table.categories,
        method="hdmr",
        evaluations=0,
        seed=seed,
        **doubts(warnings),
    )


def _emulated(
    table: Table,
    unrelated: Rows,
    row_findings: list[Finding],
    inputs: Inputs | None,
    labels: Labels,
    confidence: float,
    seed: int,
    threads: int | None,
) -> Emulator:
    check_size(len(unrelated), len(table.names))
    if inputs:
        space_of(inputs).check_ranges(table.x)
    shuffle = np.random.default_rng(seed).permutation  # since a table may be sorted
    _, firsts, points = np.unique(table.x, axis=0, return_index=True, return_inverse=True)
    again = np.setdiff1d(np.arange(len(table.x)), firsts)
    again = again[np.unique(points.ravel()[again], return_index=True)[1]]
    repeats = np.column_stack([firsts[points.ravel()[again]], again])
    # A row that was copied shows nothing of the noise.
    repeats = repeats[
        (table.y[repeats[:, 0]] != table.y[repeats[:, 1]])
        .reshape(len(repeats), labels.size)
        .any(axis=1)
    ]
    apart, fresh = np.split(shuffle(unrelated), [MOST_FITTED])
    related = shuffle(np.setdiff1d(firsts, unrelated))[: MOST_FITTED - len(apart)]
    runs = Runs(
        table.x,
        table.y,
        table.rounding,
        np.append(apart, related),
        np.arange(len(apart)),
        fresh,
        repeats,
        table.x[:0] if table.lost is None else table.lost,
    )
    row_findings += misfit_warnings(table.x[unrelated], inputs) if inputs else []
    facts = {
        "n": len(table.x) + table.failed,
        "failed": table.failed,
        "evaluations": 0,
        "seed": seed,
    }
    fit = make_emulator(runs, table.names, inputs, labels, confidence, threads, **facts)
    findings = doubts([*table.findings, *row_findings, *fit._findings])
    return replace(fit, _categories=table.categories, **findings)
