"""The indices of a table whose rows are a pick-freeze design."""

import math
import statistics
from dataclasses import replace

import numpy as np

from .. import _core
from .._analyses.estimators import Estimators, second_name
from .._analyses.indices import Result, index_result
from .._base.aliases import Array
from .._base.arguments import threads_of
from .._base.arrays import complete_rows
from .._base.findings import Finding
from .._base.warnings import finding
from .._inputs.inputs import Inputs, space_of
from .._inputs.table import Table
from .._models.labels import Labels
from .._report.input_notes import InputNotes
from .._report.sample import Sample
from .._report.sampled import Origin
from .._rows import pick_freeze
from .._rows.clusters import by_shared_values, joined, of_groups
from .._rows.keys import keys_of
from .._rows.pick_freeze import BaseSamples, Factors, Rows
from .._surrogates.result_fields import members_of
from .from_salib import plan_of_salib
from .row_checks import dependence_warnings

_SECTIONS = 32
_TIMES_CHANCE = 8
_UNSEEN = 3  # base samples


def factors_of(names: tuple[str, ...], inputs: Inputs | None) -> Factors:
    """Return the columns of each input or group."""
    return [np.flatnonzero(own).tolist() for own in members_of(names, inputs).T]


def _base_samples(x: Array, factors: Factors) -> tuple[BaseSamples, int, int]:
    """Return the complete ones, the number of the others, and that of the rows in neither."""
    if found := pick_freeze.in_usual_order(x, factors):
        return found, 0, 0
    if not (found := pick_freeze.in_any_order(x, factors)):
        raise ValueError(
            "The rows are no pick-freeze design: they hold no pairs of points A and B with, for "
            f"each of the {len(factors):,} inputs, a row of A with that input from B. If the "
            "design moves groups of inputs, give them with inputs=. If all inputs, or all but one, "
            "have few values, the rows must be complete and in the order in which they were made. "
            'Leave out any column that is no input. For other rows, use method="dlr" or '
            'method="emulator".'
        )
    links = [of_groups(len(x), found.rows()), by_shared_values(x, is_design=True)]
    clusters = joined(len(x), (labels for labels in links if labels is not None))
    sizes = np.bincount(clusters[~np.isin(clusters, clusters[found.rows()])])
    return found, int(np.sum(sizes > 1)), int(np.sum(sizes == 1))


def _sums_of(runs: Array, d: int, threads: int | None) -> _core.Moments:
    """Sum outputs that are laid out as `BaseSamples.rows` is."""
    flat, has_ba = runs.reshape(*runs.shape[:2], -1), len(runs) > d + 2
    matrices = [flat[:1], flat[2 : d + 2], *([flat[d + 2 :]] if has_ba else []), flat[1:2]]
    blank = _core.blank_sums(d, second_name(has_ba), _SECTIONS)
    shape = runs.shape[2:]
    sums = _core.sum_stored(
        blank, matrices, shape, has_ba, False, None, "drop", threads_of(threads)
    )
    return blank if sums is None else sums


def _canonical(x: Array, found: BaseSamples) -> Rows:
    """Return the rows with the base samples in an order that does not depend on the table's."""
    keys = keys_of(x[found.a], list(range(x.shape[1])))
    return found.rows()[:, np.argsort(keys, kind="stable")]


def _without_copies(x: Array, y: Array, rows: Rows) -> Rows:
    """Keep one of each base sample, as where campaigns with one seed are pooled.

    Inputs with few values repeat base samples by chance, and a noisy model gives each new outputs.
    """
    columns = list(range(x.shape[1]))
    outputs = np.nan_to_num(y[rows[0]]).reshape(rows.shape[1], -1)
    of_a, of_b = (
        keys_of(x[rows[0]], columns) + keys_of(outputs, [0]),
        3 * keys_of(x[rows[1]], columns),
    )
    firsts = np.unique(of_a + of_b, return_index=True)[1]
    by_chance = len(of_a) - len(np.unique(of_a + np.random.default_rng(0).permutation(of_b)))
    are_copies = len(of_a) - len(firsts) > _TIMES_CHANCE * (by_chance + 1)
    return rows[:, np.sort(firsts)] if are_copies else rows


def of_pick_freeze(
    table: Table, inputs: Inputs | None, labels: Labels, confidence: float, threads: int | None
) -> Result:
    """Estimate the indices from the complete base samples. The others count as failed."""
    if inputs:
        space_of(inputs).problem.need_independence("A pick-freeze design")
    x, y = table.with_failed_runs()
    names = space_of(inputs).factors if inputs else table.names
    found, incomplete, others = _base_samples(x, factors_of(table.names, inputs))
    # The intervals compare sections of the samples, which must not depend on the table's order.
    rows = _without_copies(x, y, _canonical(x, found))
    copies = len(found.a) - rows.shape[1]
    plan = None
    if found.order != pick_freeze.ANY_ORDER and not copies:
        plan = plan_of_salib(inputs or Inputs(dict.fromkeys(names, (0, 1))), x[found.a])
    lacking = np.full((len(rows), incomplete, *y.shape[1:]), np.nan)
    sums = _sums_of(np.concatenate([y[rows], lacking], axis=1), len(names), threads)

    findings: list[Finding] = [each for each in table.findings if each.code != "dropped"]
    if failed := incomplete + int(np.sum(~complete_rows(y)[rows].all(axis=0))):
        count = rows.shape[1] + incomplete
        findings.append(finding("incomplete_samples", failed=failed, count=count))
    findings += dependence_warnings(x[rows[0]], table.names, "pick-freeze")
    origin = Origin(
        names,
        confidence,
        labels,
        space_of(inputs).constants if inputs else (),
        rounding=table.rounding,
        findings=tuple(findings),
        evaluations=len(x) - others,
        threads=threads_of(threads),
        plan=plan,
    )
    result = index_result(Estimators("saltelli2010", "jansen"), sums, origin)
    words = f"The rows are a pick-freeze design of {rows.shape[1]:,} complete base samples"
    words += f", and {incomplete:,} incomplete ones." if incomplete else "."
    words += f" {copies:,} copies of them are left out." if copies else ""
    words += f" {others:,} other rows are left out." if others else ""
    worked = rows[0][complete_rows(y)[rows[0]]]
    sample = Sample.of_rows(table.names, x, y, worked)
    notes = InputNotes.of_table(table.names, table.categories)
    return replace(
        result, _sample=sample, _input_notes=notes, _about_rows=" ".join([words, *table.notes])
    )


def most_first_orders(y: Array, found: BaseSamples, confidence: float) -> Array:
    """Return an upper limit for each first-order index, as (outputs, inputs): that of its total.

    y is standardized. On Sobol' points, fine bins of one input may tell the values of another,
    and so find its effect.
    """
    halves = (y[found.ab] - y[found.a]) ** 2 / 2  # Jansen (1999)
    # The limit is taken on the log scale, since a mean of squares is skewed.
    totals, count = halves.mean(axis=1), len(found.a)
    relative = halves.std(axis=1) / np.maximum(totals, 1e-300)
    spread = np.sqrt(relative**2 + np.var(y[found.a] ** 2, axis=0)) / math.sqrt(count)
    z = statistics.NormalDist().inv_cdf((1 + confidence) / 2)
    # An effect in a rare event may have met no row (Hanley and Lippman-Hand 1983).
    return np.asarray(totals * np.exp(z * spread) + _UNSEEN / count).T
