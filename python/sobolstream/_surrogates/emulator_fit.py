"""From some runs to an `Emulator` and its warnings. docs/emulator.md gives the method."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.arguments import threads_of
from .._base.findings import Finding
from .._base.messages import listed
from .._base.warnings import finding, poor_fit
from .._inputs.fixing import only
from .._inputs.inputs import Inputs, space_of
from .._models.labels import Labels
from .._report.base import Interval
from .._report.fields import naming
from .._report.sample import Sample, is_event
from . import decomposition, failures, hdmr
from .basis import Basis, for_any_tails, of_distribution, of_measure
from .candidates.least_squares import HIGHEST_DEGREE
from .cross_validation import Bases
from .decomposition import Decomposition, Runs
from .emulator_result import Emulator
from .intervals import holding
from .polynomial import Mask, Polynomial
from .result_fields import expansion_fields, members_of
from .standardizing import Standardized

_POOR_FIT = 0.25  # of the variance, missed and no noise
# Of the variance, missed. A fit that predicts its most extreme runs so well knows a heavy tail.
_EXACT_FIT = 1e-4
_MANY_FAILURES = 0.2  # of the runs, which may then cluster in a way that no test looks for
_OUTPUTS_AT_FAILURES = 4  # that are looked at, since each further one weakens the test


def make_emulator(
    runs: Runs,
    names: tuple[str, ...],
    inputs: Inputs | None,
    labels: Labels,
    confidence: float,
    threads: int | None,
    **facts: Any,
) -> Emulator:
    """Fit the runs. The result has its findings, but their warnings are not yet issued."""
    if len(names) > decomposition.MAX_INPUTS:
        runs, names, inputs = _without_constants(runs, names, inputs)
    scaled, members = Standardized.of(runs.y, runs.rounding), members_of(names, inputs)
    y, count = scaled.standard, _core.usable_threads(threads_of(threads))
    bases, sampled = _bases(runs, y, inputs), 0 if inputs else round(runs.effective_rows)
    found = decomposition.decompose(runs, y, bases, members, confidence, sampled, count)
    fit, parts, variance, missed, noise, held, low, high, candidates = found
    fields = expansion_fields(fit, scaled, variance, missed / variance, names, inputs, parts)
    has = (fit.degrees > 0) @ members
    fields["shapley"] = fields["_shares"] @ (has / np.maximum(has.sum(axis=1), 1)[:, None])
    idle = ~(np.array([basis.degree > 0 for basis in bases.general]) @ members)
    fields |= _intervals(fields, low, high, idle, scaled)

    apart = np.append(runs.fitted[runs.unrelated], runs.fresh)
    sample = Sample.of_rows(names, runs.x, runs.y, apart)
    kurtoses = np.where(missed > _EXACT_FIT, np.mean(y[apart] ** 4, axis=0), 0)
    findings = _failures(runs, fit, names, labels)
    findings += scaled.findings(labels, sample.y, len(apart), kurtoses)
    minor = _core.Withdrawn(findings, (), scaled.sd**2, labels.for_core()).minor
    findings += _poor_fit(found, runs, len(names), labels, minor, sample)
    # The mean is off by that of what the fit misses, and by that of the rows' own distribution.
    errors = np.sqrt(missed / len(runs.unrelated) + (1 / sampled if sampled else 0))
    return Emulator(
        **fields,
        **naming(labels),
        **facts,
        mean_ci=scaled.mean_interval(fields["mean"], errors, confidence, len(runs.unrelated)),
        _findings=tuple(findings),
        _sample=sample,
        method="emulator",
        noise=scaled.shaped(noise.value / variance),
        noise_ci=Interval(
            *(scaled.shaped(np.minimum(end / variance, 1)) for end in (noise.low, noise.most))
        ),
        confidence=confidence,
        _held=held,
        _candidates=candidates,
        _sampled=sampled,
        _twins=len(runs.repeats),
        _stochastic=runs.stochastic,
    )


def _without_constants(
    runs: Runs, names: tuple[str, ...], inputs: Inputs | None
) -> tuple[Runs, tuple[str, ...], Inputs | None]:
    """Leave them out of a problem that is too large with them."""
    if inputs:
        columns = _core.emulated_inputs(space_of(inputs).problem)
    else:
        columns = np.flatnonzero(np.ptp(runs.x, axis=0)).tolist()
    if not 0 < len(columns) <= decomposition.MAX_INPUTS:
        raise ValueError(
            f"The emulator takes up to {decomposition.MAX_INPUTS} inputs that vary, and there are "
            f'{len(columns):,}. Find those that matter with method="dlr" first.'
        )
    names = tuple(names[j] for j in columns)
    runs = replace(runs, x=runs.x[:, columns], failed=runs.failed[:, columns])
    return runs, names, inputs and only(inputs, set(names))


def check_rows(rows: int) -> None:
    """Refuse too few for the emulator."""
    if rows < decomposition.LEAST_ROWS:
        raise ValueError(
            f"The emulator needs at least {decomposition.LEAST_ROWS} independent successful runs, "
            f"and there are {rows}. Add runs, ideally ten or more for each input."
        )


def _bases(runs: Runs, y: Array, inputs: Inputs | None) -> Bases:
    degree = decomposition.degree_for(len(runs.fitted))

    def of_column(column: Array) -> tuple[Basis, Basis]:
        general = hdmr.empirical_basis(column, y, degree)
        if general.warp is None:
            return general, general
        return general, of_measure(*hdmr.empirical_measure(column), HIGHEST_DEGREE)

    def of_source(source: Any) -> tuple[Basis, Basis]:
        general = for_any_tails(source, degree, len(runs.fitted))
        if general.warp is None:
            return general, general
        plain = of_distribution(source, HIGHEST_DEGREE)
        return general, plain if plain.degree > 0 else general  # as when it has no variance

    if inputs is None:
        pairs = [of_column(column) for column in runs.x.T]
    else:
        distinct = {id(source): source for source in inputs.distributions.values()}
        made = {key: of_source(source) for key, source in distinct.items()}
        pairs = [made[id(source)] for source in inputs.distributions.values()]

    def quantiles(unit: Array) -> Array:
        columns = np.ascontiguousarray(unit.T)
        if inputs is None:
            places = np.minimum(columns * len(runs.x), len(runs.x) - 1).astype(np.intp)
            return np.take_along_axis(np.sort(runs.x, axis=0), places.T, axis=0)
        return np.array(
            [
                distribution.quantiles(u)
                for distribution, u in zip(space_of(inputs).marginals, columns, strict=True)
            ]
        ).T

    return Bases([general for general, _ in pairs], [plain for _, plain in pairs], quantiles)


def _intervals(
    fields: dict[str, Any], low: Array, high: Array, idle: Mask, scaled: Standardized
) -> dict[str, Interval]:
    """Shape the ends that are in the order of `all_orders`, and make them hold the estimates."""
    d = len(idle)
    j, k = np.triu_indices(d, 1)
    ends = []
    for end in (low, high):
        singles = end[:, : 3 * d].reshape(-1, 3, d) * ~idle
        pairs = np.full((len(end), d, d), np.nan)
        pairs[:, j, k] = pairs[:, k, j] = end[:, 3 * d :] * ~(idle[j] | idle[k])
        ends.append(map(scaled.shaped, [*singles.swapaxes(0, 1), pairs]))
    names = "first_order", "total_order", "shapley", "second_order"
    return {
        f"{name}_ci": holding(fields[name], a, b) for name, a, b in zip(names, *ends, strict=True)
    }


def _poor_fit(
    found: Decomposition, runs: Runs, d: int, labels: Labels, minor: Mask, sample: Sample
) -> list[Finding]:
    """Return a warning if the fit misses much that is not noise."""
    missed = ~minor * (found.missed - found.noise.value) / found.variance
    worst = int(np.argmax(missed))
    if missed[worst] < _POOR_FIT:
        return []
    remedy = f"More runs would help, such as {max(2 * len(runs.y), 20 * d):,}."
    if is_event(sample.y.reshape(len(sample.y), -1)[:, worst]):
        remedy = "A smoother output, such as a safety margin instead of pass or fail, helps a lot."
    elif len(runs.fitted) >= 50 * d and found.noise.low[worst] == 0:
        remedy = (
            "The model is stochastic, or has fine detail. More runs help only a little, and a "
            "smoother output a lot."
        )
    share = found.missed[worst] / found.variance[worst]  # with any noise, as `explained` counts it
    of = f" of output {labels.texts()[worst]!r}" if labels.size > 1 else ""
    effect = "The confidence intervals allow for that, so they are wide."
    return [poor_fit(share, f"{effect} {remedy}", of)]


def _failures(runs: Runs, fit: Polynomial, names: tuple[str, ...], labels: Labels) -> list[Finding]:
    """Return a warning if the failed runs lie apart from the others."""
    if not len(runs.failed):
        return []
    failed = failures.thinned(runs.failed)
    x = np.vstack([failed, failures.thinned(runs.x)])
    step = -(-labels.size // _OUTPUTS_AT_FAILURES)
    predicted = replace(fit, coefficients=fit.coefficients[:, ::step])(x)
    region = failures.failing_region(x, predicted, len(failed))
    places = [f"{names[j]!r} is {side}" for j, side in region.inputs]
    for k, side in region.outputs:
        output = f"output {labels.texts()[k * step]!r}" if labels.size > 1 else "the output"
        places.append(f"{output} is expected to be {side}")
    count, total = len(runs.failed), len(runs.failed) + len(runs.x)
    if not places and count < _MANY_FAILURES * total:
        return []
    where = f"cluster where {listed(places, 4)}" if places else "may cluster"
    inputs = [names[j] for j, _ in region.inputs]
    return [finding("clustered_failures", inputs, failed=count, runs=total, where=where)]
