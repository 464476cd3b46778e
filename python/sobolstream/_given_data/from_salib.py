"""Outputs that were run on SALib's design."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._analyses.accumulator import Accumulator
from .._analyses.estimators import Estimators
from .._analyses.indices import Result
from .._base.aliases import Array, OnFailure
from .._base.arrays import complete_rows, in_order, real_array
from .._base.ranks import column_ranks
from .._base.warnings import finding
from .._core import ModelError
from .._inputs.inputs import Inputs, space_of
from .._models.labels import Labels, OutputsLike, given_axes
from .._models.returned import unpack
from .._models.rounding import output_rounding
from .._models.run_order import OrderEvidence
from .._report.sample import Sample
from .._rows import pick_freeze
from .._state.job import Job
from .._surrogates.result_fields import members_of

_ROWS_CHECKED = 4096
_SOBOL_DIMENSIONS = 21_201  # in Joe and Kuo's table, which SALib uses too


def from_salib(
    problem: Mapping[str, Any] | Inputs,
    y: Any,
    second_order: bool | None = None,
    *,
    x: ArrayLike | None = None,
    outputs: OutputsLike = None,
    confidence: float = 0.95,
    on_failure: OnFailure = "raise",
    threads: int | None = None,
) -> Result:
    """Analyze the outputs for ``SALib.sample.sobol.sample(problem, n)``, in that row order.

    SALib centres on the mean of all outputs, and this on that of A and B, so first-order indices
    differ far below their sampling error. ``with_estimators("oracle", mean=y.mean())`` gives
    SALib's own.

    Parameters
    ----------
    problem
        The problem that the sample was made from, or the same as an `Inputs`.
    y
        The outputs, with an entry for each row of the sample. A warning says if they look shuffled,
        but a few missing or swapped outputs cannot be seen in them.
    second_order
        The ``calc_second_order`` that the sample was made with. By default it is told from the
        number of outputs or, if both fit, from their pattern. A warning says if it looks wrong.
    x
        SALib's sample, which is best given: it settles `second_order`, and a row that is missing or
        out of place is refused.
    outputs, confidence, on_failure, threads
        As for `analyze`.

    Returns
    -------
    Result
        The indices and their intervals.

    See Also
    --------
    Inputs.from_salib : Takes only the problem, for a new analysis.

    Examples
    --------
    >>> from SALib.sample import sobol
    >>> problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [0, 1]]}
    >>> x = sobol.sample(problem, 1024, seed=0)
    >>> from_salib(problem, x @ [1, 2], x=x).total_order.round(2)
    array([0.2, 0.8])
    """
    inputs = problem if isinstance(problem, Inputs) else Inputs.from_salib(problem)
    space_of(inputs).problem.need_independence("SALib's design")
    # SALib samples a problem whose inputs are all in one group as having no groups.
    names = space_of(inputs).factors if len(space_of(inputs).factors) > 1 else inputs.names
    values, labels = unpack("y", y, 1)
    d, values = len(names), np.atleast_1d(values)
    if labels.plain and not isinstance(problem, Inputs):
        labels = Labels.of(labels.shape, problem.get("outputs"))
    labels = labels.labelled(given_axes(outputs))
    a = None
    if x is not None:
        swapped = members_of(inputs.names, inputs if len(space_of(inputs).factors) > 1 else None).T
        points = real_array("x", in_order("x", x, inputs.names))
        second_order = _flag_of_sample(points, len(values), swapped, second_order)
        a = points[:: 2 * d + 2 if second_order else d + 2]
    counts = {False: d + 2, True: 2 * d + 2}
    cut = {
        flag: values[: len(values) - len(values) % runs]
        .reshape(len(values) // runs, runs, *values.shape[1:])
        .swapaxes(0, 1)
        for flag, runs in counts.items()
    }
    layouts = {flag: cut[flag] for flag in cut if values.size and len(values) % counts[flag] == 0}
    if not layouts or (second_order is not None and second_order not in layouts):
        other = f" That fits second_order={not second_order}." if layouts else ""
        raise ValueError(
            f"There are {len(values):,} outputs. For {d} inputs or groups, SALib makes a multiple "
            f"of {2 * d + 2} runs with second order, and of {d + 2} without.{other} Give one "
            "output for each row of its sample."
        )
    patterns = {flag: _Pattern(runs, d) for flag, runs in cut.items()}
    likely = max(patterns, key=lambda flag: patterns[flag].score)
    if (
        second_order is None
        and len(layouts) == 2
        and not patterns[likely].beats(patterns[not likely])
    ):
        raise ValueError(
            f"{len(values):,} outputs fit a design with second order and one without, and their "
            "pattern does not settle it. Give second_order=, as calc_second_order was."
        )
    flag = (
        max(layouts, key=lambda f: patterns[f].score)
        if second_order is None
        else bool(second_order)
    )

    runs = layouts[flag]
    sums = Accumulator(d, names=names, second_order=flag, on_failure=on_failure, threads=threads)
    try:
        sums.update(runs[0], runs[-1], runs[1 : d + 1], f_ba=runs[d + 1 : -1] if flag else None)
        sums._rounding = output_rounding(y, 1)
    except ModelError as error:
        at = np.argwhere(~np.isfinite(values))[0][0]
        raise ModelError(f"y[{at}] is not finite. {error}") from None
    findings = []
    sums._order = order = OrderEvidence.of(values, counts[flag], d)
    if x is None and likely != flag and patterns[likely].beats(patterns[flag]):
        # A wrong order can mimic the other design, and the other design a wrong order.
        or_else = f" They may instead be out of order: {order.mistake}." if order.mistake else ""
        findings.append(finding("salib_flag", likely=likely, given=flag, or_else=or_else))
        sums._order = None
    estimators = Estimators("saltelli2010", "jansen")
    result = sums._result(estimators, confidence, labels, plan_of_salib(inputs, a), tuple(findings))
    sample = None
    if x is not None:
        starts = np.arange(0, len(values), counts[flag])
        starts = starts[complete_rows(values)[starts]]
        sample = Sample.of_rows(inputs.names, points, values, starts)
    return dataclasses.replace(result, _constants=space_of(inputs).constants, _sample=sample)


def plan_of_salib(inputs: Inputs, a: Array | None) -> _core.Plan | None:
    """Return a plan with SALib's columns, unless the rows of A show that they are other points.

    SALib's A and B are the halves of one Sobol' sequence.
    """
    if 2 * len(inputs) > _SOBOL_DIMENSIONS or (a is not None and not _alternates(a)):
        return None
    as_sampled = inputs if len(space_of(inputs).factors) > 1 else Inputs(inputs, {})
    return Job(as_sampled, Estimators("saltelli2010", "jansen"), seed=0, matched=False).plan()


def _alternates(a: Array) -> bool:
    """Whether the rows of A pair up on opposite sides of each median, as Sobol' points do."""
    pairs = a[: min(len(a) - len(a) % 2, _ROWS_CHECKED)].reshape(-1, 2, a.shape[1])
    lower, upper = pairs.min(axis=1), pairs.max(axis=1)
    return bool((lower.max(axis=0, initial=-np.inf) <= upper.min(axis=0, initial=np.inf)).all())


def _flag_of_sample(x: Array, outputs: int, groups: NDArray[np.bool_], given: bool | None) -> bool:
    """Return the second-order flag of a sample, or refuse one that is not in SALib's order.

    `groups` marks the columns of each group.
    """
    if x.shape != (outputs, groups.shape[1]):
        raise ValueError(
            f"x has shape {x.shape}, and there are {outputs:,} outputs of {groups.shape[1]} "
            "inputs. Give the whole sample with one output for each row: NaN for a run that "
            'failed, and on_failure="drop".'
        )
    reached = {}
    for flag in (False, True) if given is None else (bool(given),):
        none = np.zeros_like(groups[:1])
        from_b = np.vstack([none, groups, *[~groups] * flag, ~none])
        rows = x[: len(x) - len(x) % len(from_b)].reshape(-1, *from_b.shape)
        fits = (rows == np.where(from_b, rows[:, -1:], rows[:, :1])).all(axis=(1, 2))
        reached[flag] = int(np.argmin([*fits, False])) * len(from_b)
        if reached[flag] == len(x):
            return flag
    factors = [np.flatnonzero(group).tolist() for group in groups]
    found = pick_freeze.in_usual_order(x, factors)
    if found and found.order == pick_freeze.MATRIX_BY_MATRIX:
        raise ValueError(
            "x has all of A, then all of B, and then each AB_i, as OpenTURNS and sensobol lay out "
            'a design, and not SALib. Analyze it with from_data(x, y, "pick-freeze").'
        )
    flag_hint = "" if given is None else f" with calc_second_order={given}"
    raise ValueError(
        f"From row {max(reached.values()):,} (from 0), x is not a sample of SALib's{flag_hint}: "
        "rows there are missing or out of order. Put x and y back in the order of the sample. For "
        'a run that failed, keep its row, give NaN as its output, and use on_failure="drop". '
        'from_data(x, y, "pick-freeze") takes the rows in any order.'
    )


class _Pattern:
    """How well outputs fit a layout, in which f(A) and f(B) are unrelated, while f(AB_i)
    correlates with them by 1 - T_i and S_i."""

    def __init__(self, runs: Array, d: int) -> None:
        y = runs[:, :_ROWS_CHECKED].reshape(
            len(runs), min(runs.shape[1], _ROWS_CHECKED), math.prod(runs.shape[2:])
        )
        y = y[:, :, :: max(1, y.shape[2] // 16)]
        y = y[:, np.isfinite(y).all(axis=(0, 2))]
        y = y[:, :, (y != y[:1, :1]).any(axis=(0, 1))]
        self.score = self.shared = self.tie = 0.0
        self.noise = np.inf
        self.related = OrderEvidence.of_matrices(y[0], y[1 : d + 1], y[-1]).related
        if y.size:
            # Ranks keep a few wild outputs from deciding.
            z = column_ranks(y.reshape(-1, y.shape[2])).reshape(y.shape)
            z = (z - z.mean(axis=(0, 1))) / z.std(axis=(0, 1))
            self.tie = float(np.mean(z[0] * z[-1]))
            self.shared = float(np.mean((z[0] + z[-1]) * z[1 : d + 1]))
            self.score = self.shared - 2 * abs(self.tie)
            self.noise = 1 / np.sqrt(y.shape[1])

    def beats(self, other: "_Pattern") -> bool:
        return not self.looks_shuffled() and self.score > other.score + min(0.1, 2 * self.noise)

    def looks_shuffled(self) -> bool:
        if self.noise > 0.2:
            return False  # too few rows to tell
        unrelated = self.shared < min(0.4, 5 * self.noise) and not self.related
        return unrelated or self.tie > 0.05 + 5 * self.noise
