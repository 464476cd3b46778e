"""Indices from a table of past runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np

from .._analyses.indices import Result
from .._analyses.morris import ElementaryEffects
from .._base.aliases import OnFailure, Seed
from .._base.arguments import level, one_of, seed_of
from .._base.findings import Finding
from .._base.messages import listed
from .._base.warnings import finding, poor_fit
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._inputs.table import Table
from .._models.given import of_table
from .._models.labels import Labels, OutputsLike, given_axes
from .._report.base import Interval
from .._report.fields import doubts, naming
from .._report.input_notes import InputNotes
from .._report.sample import Sample
from .._rows.description import Description, cluster_labels
from .._surrogates import hdmr
from .._surrogates.decomposition import MOST_FITTED, Runs
from .._surrogates.emulate import check_inputs
from .._surrogates.emulator_fit import check_rows, make_emulator
from .._surrogates.emulator_result import Emulator
from .._surrogates.expansion import Expansion
from .._surrogates.result_fields import expansion_fields
from .._surrogates.standardizing import Standardized
from .from_design import most_first_orders, of_pick_freeze
from .from_trajectories import of_trajectories
from .reordering import TITLES, Reordering, bias_warnings, first_orders, without_aliasing
from .row_checks import dependence_warnings, misfit_warnings

METHODS = (*TITLES, "hdmr", "emulator", "pick-freeze", "morris")
_DESIGNS = ("pick-freeze", "morris")
_POOR_FIT = 0.2
_POOR_FIT_REMEDY = (
    "The total indices leave that out. The cause is noise, a rough model, interactions of three or "
    "more inputs, or too few rows."
)
_ALIASED = (
    "The rows are quasi-random points, on which the rank estimator is far off for {inputs}. Those "
    "indices are by double loop reordering."
)
_FEW_ROWS = 100
_LEAST_INDEPENDENT = 3  # rows: one each for the mean, and for a sine and a cosine of EASI

_AnyResult = Reordering | Expansion | Result | ElementaryEffects


@overload
def from_data(
    x: Any, y: Any, method: Literal["dlr", "easi", "rank"] = "dlr", **options: Any
) -> Reordering: ...


@overload
def from_data(x: Any, y: Any, method: Literal["hdmr"], **options: Any) -> Expansion: ...


@overload
def from_data(x: Any, y: Any, method: Literal["emulator"], **options: Any) -> Emulator: ...


@overload
def from_data(x: Any, y: Any, method: Literal["pick-freeze"], **options: Any) -> Result: ...


@overload
def from_data(x: Any, y: Any, method: Literal["morris"], **options: Any) -> ElementaryEffects: ...


@overload
def from_data(x: Any, y: Any, method: str, **options: Any) -> _AnyResult: ...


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
    clusters: Any = None,
) -> _AnyResult:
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
        "pick-freeze" gives total indices too, if the rows are such a design, in any order.
        "morris" gives what `morris` does, if the rows are its trajectories, in their order.
    inputs
        For "emulator": the distributions that the rows were drawn from, if they are known.
        Otherwise those of the columns are used. For "pick-freeze" and "morris": their groups, if
        it has any. "morris" also measures its steps by their distributions.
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
        All cores by default.
    clusters
        A label for each row. Rows with the same label are not independent, and count as one. By
        default, rows that repeat a point or share values by design are found to be such.

    Returns
    -------
    Reordering, Expansion, Emulator, Result or ElementaryEffects
        A `Reordering` for "dlr", "easi" and "rank", an `Expansion` for "hdmr", an `Emulator`
        for "emulator", a `Result` for "pick-freeze", and `ElementaryEffects` for "morris".

    See Also
    --------
    from_salib, Accumulator : For the outputs of a pick-freeze design, without its points.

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
    one_of("method", method, METHODS)
    takes_inputs = method in ("emulator", *_DESIGNS)
    if (inputs is not None and not takes_inputs) or (confidence != 0.95 and method == "hdmr"):
        raise ValueError(f'{method!r} takes no such inputs= or confidence=. Use method="emulator".')
    if clusters is not None and method in _DESIGNS:
        raise ValueError(f'"{method}" finds its base samples itself. Leave out the clusters.')
    confidence = level(confidence)
    if inputs is not None:
        inputs = as_inputs(inputs)
        if method == "emulator":
            check_inputs(inputs)
        if names is not None and tuple(names) != inputs.names:
            raise ValueError("names= and inputs= name the columns differently. Give only inputs=.")
        x, names = space_of(inputs).numbered(x), inputs.names
    if hasattr(clusters, "iloc") and hasattr(x, "iloc") and not clusters.index.equals(x.index):
        raise ValueError("clusters= has other row labels than x. Give clusters.loc[x.index].")
    y, labels, rounding = of_table(x, y)
    table = Table.of(x, y, on_failure, names, rounding)
    labels = (labels or Labels.of(table.y.shape[1:], table.output_names)).labelled(
        given_axes(outputs)
    )
    if method == "morris":
        return of_trajectories(table, inputs, labels, confidence, threads)
    table.need_rows(3 if method == "dlr" else 10, f'method="{method}"')
    if method == "pick-freeze":
        return of_pick_freeze(table, inputs, labels, confidence, threads)
    given = (
        None if clusters is None else cluster_labels(clusters, len(table.is_kept))[table.is_kept]
    )
    described = Description.of(table.x, given)
    if (count := len(described.independent)) < _LEAST_INDEPENDENT:
        raise ValueError(
            f"The rows share values or are in one cluster, and only {count} are independent, which "
            "is too few. Add rows at new points. If they are independent after all, give each a "
            "label of its own with clusters=."
        )
    seed = seed_of(None if rng is not None and isinstance(seed, int) and seed == 0 else seed, rng)
    if method == "emulator":
        return _emulated(table, described, inputs, labels, confidence, seed, threads)
    if method == "hdmr":
        return _by_hdmr(table, described, labels, seed)
    return _reordered(method, table, described, labels, confidence, seed, threads)


def _about(table: Table, described: Description, *notes: str) -> str:
    return " ".join(filter(None, [described.in_words(), *table.notes, *notes]))


def _common(
    table: Table, described: Description, scaled: Standardized, labels: Labels
) -> tuple[dict[str, Any], list[Finding]]:
    """Return the fields and the findings that all methods but the emulator share."""
    count, squares = len(described.independent), np.square(scaled.standard)
    kurtoses = np.einsum("rk,rk->k", squares, squares) / len(squares)
    sample = Sample.of_rows(table.names, table.x, table.y, described.independent)
    findings = [*table.findings, *scaled.findings(labels, sample.y, count, kurtoses)]
    findings += described.serial_findings(scaled.standard, table.names)
    if count < _FEW_ROWS:
        rows = f"{count} rows" if described.clusters is None else f"{count} independent rows"
        findings.append(finding("few_rows", rows=rows))
    fields: dict[str, Any] = {
        **naming(labels),
        "_sample": sample,
        "_about_rows": _about(table, described),
        "_input_notes": InputNotes.of_table(table.names, table.categories),
        "n": len(table.x) + table.failed,
        "failed": table.failed,
    }
    return fields, findings


def _reordered(
    method: str,
    table: Table,
    described: Description,
    labels: Labels,
    confidence: float,
    seed: int,
    threads: int | None,
) -> Reordering:
    scaled = Standardized.of(table.y, table.rounding)
    common, findings = _common(table, described, scaled, labels)
    found = first_orders(method, described, scaled.standard, confidence, seed, threads)
    if method == "rank" and described.is_quasi_random:
        by_bins = first_orders("dlr", described, scaled.standard, confidence, seed, threads)
        found, replaced = without_aliasing(found, by_bins)
        which = np.flatnonzero(replaced[~scaled.constant].any(axis=0))
        if len(which):
            note = _ALIASED.format(inputs=listed(repr(table.names[j]) for j in which))
            common["_about_rows"] = _about(table, described, note)
    if described.base_samples and 2 * len(described.base_samples.a) > len(described.independent):
        found = found.at_most(
            most_first_orders(scaled.standard, described.base_samples, confidence)
        )
    findings += bias_warnings(method, found, table.names, scaled.constant)
    mean, count = scaled.summary()["mean"], len(described.independent)
    return Reordering(
        mean_ci=scaled.mean_interval(mean, described.effective_rows**-0.5, confidence, count),
        first_order_ci=Interval(scaled.shaped(found.low), scaled.shaped(found.high)),
        confidence=confidence,
        method=method,
        _unrelated=count,
        **scaled.summary(),
        **common,
        names=table.names,
        first_order=scaled.shaped(found.corrected),
        bias=scaled.shaped(found.raw - found.corrected),
        bins=found.bins,
        **doubts(findings),
    )


def _by_hdmr(table: Table, described: Description, labels: Labels, seed: int) -> Expansion:
    if len(table.names) > hdmr.MAX_INPUTS:
        raise ValueError(
            f'method="hdmr" takes up to {hdmr.MAX_INPUTS} inputs, and there are '
            f'{len(table.names):,}. Screen them with method="dlr" first.'
        )
    scaled, independent = Standardized.of(table.y, table.rounding), described.independent
    common, findings = _common(table, described, scaled, labels)
    bases = [hdmr.empirical_basis(column, scaled.standard) for column in table.x.T]
    polynomial, error = hdmr.fit(bases, table.x, scaled.standard, seed, independent)
    findings += dependence_warnings(table.x[independent], table.names, "RS-HDMR")
    if error.max() > _POOR_FIT:
        findings.append(poor_fit(error.max(), _POOR_FIT_REMEDY, " on held-out rows"))
    variance = hdmr.total_variance(polynomial, error)
    return Expansion(
        **expansion_fields(polynomial, scaled, variance, error, table.names, None),
        **common,
        _categories=table.categories,
        method="hdmr",
        evaluations=0,
        seed=seed,
        **doubts(findings),
    )


def _emulated(
    table: Table,
    described: Description,
    inputs: Inputs | None,
    labels: Labels,
    confidence: float,
    seed: int,
    threads: int | None,
) -> Emulator:
    unrelated = described.independent
    check_rows(len(unrelated))
    row_findings = described.serial_findings(Standardized.of(table.y).standard, table.names)
    row_findings += dependence_warnings(table.x[unrelated], table.names, "the emulator")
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
    fitted = np.append(apart, related)
    runs = Runs(
        table.x,
        table.y,
        table.rounding,
        fitted,
        fitted if described.clusters is None else described.clusters[fitted],
        np.arange(len(apart)),
        fresh,
        repeats,
        table.lost,
        effective_rows=described.effective_rows,
    )
    if inputs:
        few_levels = described.level_findings(inputs)
        row_findings += few_levels or misfit_warnings(table.x[unrelated], inputs)
    facts = {
        "n": len(table.x) + table.failed,
        "failed": table.failed,
        "evaluations": 0,
        "seed": seed,
        "_about_rows": _about(table, described),
    }
    fit = make_emulator(runs, table.names, inputs, labels, confidence, threads, **facts)
    findings = doubts([*table.findings, *row_findings, *fit._findings])
    labels_of = dict(zip(table.names, table.categories, strict=False))
    is_whole = inputs or len(fit.names) == len(table.names) or not labels_of
    categories = table.categories if is_whole else tuple(labels_of[name] for name in fit.names)
    return replace(fit, _categories=categories, **findings)
