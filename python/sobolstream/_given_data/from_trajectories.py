"""The elementary effects of a table whose rows are Morris trajectories."""

from dataclasses import replace

import numpy as np

from .. import _core
from .._analyses.morris import ElementaryEffects, Trajectories, effects_of
from .._base.aliases import Array
from .._base.arguments import threads_of
from .._inputs.inputs import Inputs, space_of
from .._inputs.table import Table
from .._models.labels import Labels
from .._report.input_notes import InputNotes
from .._report.sampled import Origin
from .._rows import trajectories
from .._state.job import Job
from .from_design import factors_of

_HALVINGS = 52  # which find a probability to its last digit
_SAME_STEP = 1e-3  # relative; a file may have rounded the points


def _probabilities(own: _core.Distribution, values: Array) -> Array:
    """Invert a quantile function. A discrete value gets the middle of its share."""
    ends = []
    for is_below in (np.less, np.less_equal):
        low, high = np.zeros(len(values)), np.ones(len(values))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            rises = is_below(own.quantiles(middle), values)
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        ends.append((low + high) / 2)
    return np.asarray(np.mean(ends, axis=0))


def _declared_steps(inputs: Inputs, first: Array, last: Array) -> Array:
    """Return each input's step in probability, from the first and last point of each trajectory."""
    columns = zip(space_of(inputs).marginals, first.T, last.T, strict=True)
    return np.transpose([_probabilities(own, b) - _probabilities(own, a) for own, a, b in columns])


def _usual_step(first: Array, last: Array) -> float | None:
    """Return p / 2(p - 1), if the columns with the most levels, p, always move by p / 2."""
    ranks = np.transpose(
        [np.unique(own, return_inverse=True)[1] for own in np.vstack([first, last]).T]
    )
    levels = ranks.max() + 1
    jumps = np.abs(ranks[len(first) :] - ranks[: len(first)])[:, ranks.max(axis=0) + 1 == levels]
    # With fewer trajectories, some levels may have been missed in every column.
    return (
        levels / (2 * (levels - 1))
        if len(first) >= levels and (2 * jumps == levels).all()
        else None
    )


def _grid_steps(first: Array, last: Array) -> tuple[Array, str]:
    """The same for a grid with one step for all inputs, and a sentence on what that is taken as.

    Unless it is Morris's own, a column whose steps are equal shows it as a share of its range. If
    that never reached a bound, the share is too large, so the smallest is taken.
    """
    values = np.vstack([first, last])
    varying = np.flatnonzero(np.ptp(values, axis=0))
    shares = np.zeros(first.shape)
    shares[:, varying] = (last - first)[:, varying] / np.ptp(values[:, varying], axis=0)
    if step := _usual_step(first, last):
        return step * np.sign(shares), f"Each step is {step:.3g} in probability."
    sizes = np.abs(shares[:, varying])
    is_even = np.ptp(sizes, axis=0) < _SAME_STEP * sizes.max(axis=0)
    remedy = "which assumes uniform inputs. For others, give inputs=."
    if not is_even.any():
        return shares, f"Each step is taken as a share of its input's range, {remedy}"
    step = sizes[:, is_even].mean(axis=0).min()
    return step * np.sign(shares), f"Each step is taken as {step:.3g} in probability, {remedy}"


def of_trajectories(
    table: Table, inputs: Inputs | None, labels: Labels, confidence: float, threads: int | None
) -> ElementaryEffects:
    """Estimate Morris's measures. A trajectory with a failed run counts as failed."""
    x, y = table.with_failed_runs()
    factors = factors_of(table.names, inputs)
    if not (found := trajectories.in_order(x, factors)):
        raise ValueError(
            f"The {len(x):,} rows are not Morris trajectories: stretches of {len(factors) + 1:,} "
            "rows, in which each input changes once, and alone. Keep the rows in the order in "
            "which they were made, and leave out any column that is no input. If the design moves "
            "groups of inputs, give them with inputs=."
        )
    first, last = x[:: found.length], x[found.length - 1 :: found.length]
    if inputs:
        space_of(inputs).check_ranges(x)
    steps, words = (
        (_declared_steps(inputs, first, last), "") if inputs else _grid_steps(first, last)
    )
    # A group's step is that of its first member that moved.
    by_factor = np.transpose(
        [
            steps[np.arange(len(steps)), np.take(own, np.argmax(steps[:, own] != 0, 1))]
            for own in factors
        ]
    )
    runs = y.reshape(len(first), found.length, -1)
    changes = np.take_along_axis(np.diff(runs, axis=1), found.moves.argmax(axis=1)[..., None], 1)
    effects = changes / np.where(by_factor == 0, np.inf, by_factor)[..., None]
    effects += 0 * runs.sum(axis=1, keepdims=True)  # NaN if any run failed

    declared = inputs or Inputs(dict.fromkeys(table.names, (0, 1)))
    varying = Inputs(dict.fromkeys(declared.names, (0, 1)), declared.groups)
    plan = Job(varying, Trajectories(4), 0, "random").plan(confidence, threads)
    sums = _core.trajectory_sums(plan, runs[:, [0, -1]].reshape(-1, 2, *y.shape[1:]), effects)
    origin = Origin(
        space_of(declared).factors,
        confidence,
        labels,
        space_of(declared).constants,
        rounding=table.rounding,
        findings=tuple(each for each in table.findings if each.code != "dropped"),
        evaluations=len(x),
        threads=threads_of(threads),
    )
    about = [f"The rows are {len(first):,} Morris trajectories.", words, *table.notes]
    return replace(
        effects_of(sums, plan.formula, origin, None),
        _input_notes=InputNotes.of_table(table.names, table.categories),
        _about_rows=" ".join(filter(None, about)),
    )
