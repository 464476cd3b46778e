"""The result of `analyze`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.findings import Finding
from .._base.messages import listed
from .._base.public import public
from .._models.labels import Labels, Places
from .._report.base import Interval
from .._report.fixing import NEGLIGIBLE, unsampled_events, verdicts
from .._report.labelled import Labelled
from .._report.method_text import ESTIMATORS
from .._report.sample import is_event
from .._report.sampled import Estimates, Origin, Sampled
from .._storage.result_schema import stored_as
from .estimators import ORACLES, Estimators, First, Total

_TOO_WIDE, _FEW_RUNS = 0.1, 20_000
_MANY_INPUTS = 50  # for which screening takes fewer runs than an emulator
_OUTPUTS_CHECKED = 20  # for signs of noise


class _Same:
    def __repr__(self) -> str:
        return "<as before>"


_SAME: Any = _Same()


@stored_as("sums")
class Sums:
    """An accumulator that nothing changes any more."""

    def __init__(self, moments: _core.Moments | bytes) -> None:
        self.moments = _core.read_sums(moments) if isinstance(moments, bytes) else moments


@public
@stored_as("indices")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Sampled):
    """Sobol' indices with confidence intervals, from `analyze`. Print it for a table.

    Attributes
    ----------
    first_order, total_order
        Arrays of shape ``(*output_shape, d)``, never clipped to [0, 1]; None if skipped.
    second_order
        Shape ``(*output_shape, d, d)``, symmetric with NaN on the diagonal; None unless asked for.
    first_order_ci, total_order_ci, second_order_ci
        Their intervals, as ``.low`` and ``.high``.
    noise, noise_ci
        With ``stochastic=True``, the share of each output's variance that no input explains, and
        its interval. Otherwise None.
    first, total
        The estimators' names.
    correlated
        Whether the inputs or groups depended on each other, by correlation or a constraint. A
        first-order index may then exceed the total.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = analyze(model, model.inputs, 2**14, seed=0)
    >>> result.names
    ('x1', 'x2', 'x3')
    >>> result.total_order.round(2)
    array([0.56, 0.44, 0.24])
    """

    first_order: Array
    first_order_ci: Interval
    total_order: Array
    total_order_ci: Interval
    second_order: Array
    second_order_ci: Interval
    noise: Any = None
    noise_ci: Any = None
    first: str | None
    total: str | None
    correlated: bool
    _sums: Sums
    _known_mean: ArrayLike | None
    _aggregate: bool
    _rounding: Rounding = _core.DOUBLE_ROUNDING
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ("noise",)

    def _method_in_words(self) -> list[str]:
        estimators = [
            f"{order} indices were estimated by {ESTIMATORS[name]}."
            for order, name in (("First-order", self.first), ("Total", self.total))
            if name
        ]
        return estimators + super()._method_in_words()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_unsure" not in state:  # release 0.1.0 did not look for a handful of runs
            context = _core.Context(0.5, 1, _core.DOUBLE_ROUNDING)
            if state["_aggregate"]:
                context.pool_outputs()
            found = _core.assess(state["_sums"].moments, _core.Formula.joined([]), context)
            findings = [Finding(*each) for each in found["findings"]]
            state["_unsure"] = tuple(k for f in findings if f.code == "few_runs" for k in f.outputs)
        super().__setstate__(state)

    def with_estimators(
        self, first: First = _SAME, total: Total = _SAME, mean: ArrayLike | None = None
    ) -> "Result":
        """Return the indices by other estimators, from the same pass and with no model run.

        Parameters
        ----------
        first, total
            The estimators, by default those of this result. They must need no runs but those made.
        mean
            The output's known mean, for the estimators "oracle" and "double_oracle".

        Returns
        -------
        Result
            A new result for the same rows.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> result.with_estimators(first="janon").first
        'janon'
        """
        name = self.first if first is _SAME else first
        if mean is None and name in ORACLES:
            mean = self._known_mean
        chosen = Estimators(name, self.total if total is _SAME else total, mean)
        return self._again(chosen, self._aggregate)

    def aggregated(self) -> "Result":
        """Return one result for all the outputs, each weighted by its variance.

        Its variance is the sum of theirs, and its mean the average of theirs. Outputs on larger
        scales weigh more, so give them comparable units.

        Returns
        -------
        Result
            With indices of shape ``(d,)``, and their intervals.

        Examples
        --------
        >>> result = analyze(lambda x: x * [1, 2], [(0, 1), (0, 1)], 4096, seed=0)  # two outputs
        >>> result.aggregated().total_order.round(2)
        array([0.2, 0.8])
        """
        return self._again(Estimators(self.first, self.total, self._known_mean), True)

    def _again(self, estimators: Estimators, aggregate: bool) -> "Result":
        order = self._order or range(len(self.names))
        origin = Origin(
            tuple(self.names[j] for j in np.argsort(order)),
            self.confidence,
            self._labels or Labels.of(self._sums.moments.shape, self.output_names),
            self._constants,
            seed=self.seed,
            sampler=self.sampler,
            rounding=self._rounding,
            evaluations=self.evaluations,
            findings=tuple(finding for finding in self._findings if finding.lasting),
        )
        result = index_result(estimators, self._sums.moments, origin, aggregate)
        result = result if aggregate else replace(result, _sample=self._sample)
        result = replace(result, _about_rows=self._about_rows, _input_notes=self._input_notes)
        return replace(result, **result._in_order(list(order))) if self._order else result

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        changes, sums = super()._of_outputs(labels, places), self._sums.moments
        if self._aggregate:
            return changes
        if np.ndim(self._known_mean or 0):
            means = np.broadcast_to(np.asarray(self._known_mean), sums.shape).ravel()
            changes["_known_mean"] = means[places].reshape(labels.shape).tolist()
        if isinstance(self._rounding, tuple):
            changes["_rounding"] = tuple(self._rounding[k] for k in places)
        return changes | {"_sums": Sums(sums.select(places.tolist(), labels.shape))}

    def _title(self) -> str:
        return self._heading("Sobol' indices" + (" of all outputs" if self._aggregate else ""))

    def _quantities(self) -> list[Labelled]:
        return self._orders()

    def _noise_share(self) -> list[Labelled]:
        return self._quantity("noise", "noise", None)

    def _upper_totals(self) -> Array | None:
        # Fixing a correlated input would break its ties to the others.
        if self.total in (None, "vars", "efast") or self.correlated:
            return None
        return np.reshape(self.total_order_ci.high, (-1, len(self.names)))

    def _caveat(self) -> str:
        return unsampled_events(self.n - self.failed)

    def _verdicts(self, output: int) -> Sequence[str] | None:
        if self.total in (None, "efast") or not self._gives_advice(output):
            return super()._verdicts(output)
        (total,) = self._quantity("total_order", "", self.names)
        low, high = total.low[output], total.high[output]
        unseen, small = (low == 0) & (high == 0), high < NEGLIGIBLE
        fixable = np.isin(self.names, self.fixable)
        cases = {
            "constant": np.isin(self.names, self._constants),
            "unclear: see the warning": self._withdrawn.inputs,
            "can be fixed: no effect seen": fixable & unseen,
            "can be fixed": fixable,
            "no effect given the others": self.correlated & unseen,
            "small given the others": self.correlated & small,
            "unclear: may be noise": self._suspected_noise(output)[1] & ~small,
        }
        return verdicts(total, output, cases)

    def _suspected_noise(self, output: int) -> tuple[float, NDArray[np.bool_]]:
        """The share that a model's own noise may have, and the inputs that have no more than that.

        Noise acts as an interaction of all the inputs: it lifts every total, and no first order.
        """
        none = 0.0, np.zeros(len(self.names), bool)
        if self.total is None or self.first in (None, "dlr") or self.correlated:
            return none
        if self.noise is not None or "efast" in (self.first, self.total):
            return none
        first, total = self._orders()[:2]
        varying = total.values[output] != 0
        gaps = (total.values - first.values)[output, varying]
        if len(gaps) < 2 or not (total.low - first.high)[output, varying].min() > NEGLIGIBLE:
            return none
        if is_event(self._sums.moments.kept_runs()[1][:, output]):  # which is all interaction
            return none
        floor = float(gaps.min())
        idle = varying & (first.low[output] < 0.02 * floor)
        idle &= total.low[output] < total.high[output, varying].min()
        # With two inputs, noise cannot be told from their interaction.
        rest = 1 - first.values[output].sum()
        is_all = len(gaps) > 2 and floor > 0.85 * rest
        return (floor, idle) if idle.any() or is_all else none

    def _remarks(self, output: int) -> list[str]:
        if not self._gives_advice(output):
            return ["There are no verdicts, because of a warning."]
        remarks = []
        quantities = [q for q in self._quantities() if q.field != "second_order"]
        settled = np.isin(self.names, self.fixable) | (quantities[-1].low[output] > NEGLIGIBLE)
        for q in quantities:
            vague = (q.low[output] < 0) & (q.high[output] > NEGLIGIBLE) & ~settled
            if names := [self.names[i] for i in np.flatnonzero(vague)]:
                whose = f"each of {listed(names)}" if len(names) > 1 else names[0]
                remarks.append(
                    f"The {q.label.replace(' ', '-')} index of {whose} is within sampling error of "
                    "0. A larger n would show whether it matters."
                )
        values = [q.values[output] for q in quantities]
        if any(((v < -1e-3) | (v > 1 + 1e-3)).any() for v in values) or (
            len(values) == 2 and not self.correlated and (values[0] > values[1] + NEGLIGIBLE).any()
        ):
            remarks.append(
                "Estimates are not clipped. Sampling error can put an index below 0 or above 1, or "
                "a first-order index above its total."
            )
        return remarks

    def _legend(self) -> list[str]:
        meaning = ["Each index is a share of the output's variance."]
        if self.correlated:
            meaning.append(
                "A first-order index includes what an input reveals about the inputs that "
                "depend on it. A total index is the variance that remains when all other "
                "inputs are known. For shares that sum to 1, use Shapley effects."
            )
        elif self.first is not None:
            meaning.append("A first-order index is an input's main effect.")
        if self.total is not None and not self.correlated:
            meaning.append("A total index includes all of an input's interactions.")
        if self._fixing is not None:
            meaning.append(
                "Inputs can be fixed if the upper confidence limits of their total indices sum to "
                f"less than {NEGLIGIBLE:g}."
            )
        if self.first in ("easi", "rbd"):
            meaning.append("The first-order indices leave out harmonics above the 20th.")
        if _core.scheme_of(self._sums.moments)[1] == "saltelli":
            meaning.append(
                'The second-order indices use Saltelli\'s estimator. second_order="owen" takes the '
                "same runs, and is usually several times more accurate."
            )
        return [" ".join(meaning)]

    def _notes_in_brief(self) -> list[str]:
        notes = super()._notes_in_brief()
        if self._aggregate:
            notes.append("Outputs are weighted by their variances, so small ones hardly count.")
        if self.correlated:
            notes.append(
                "The inputs are dependent, so a first-order index may exceed the total, and a "
                "small total does not mean that an input can be fixed."
            )
        if self.first == "dlr":
            notes.append("Double loop reordering is biased at small n, so it has no interval.")
        if self.total == "vars":
            notes.append(
                "VARS-TO is biased by its fixed spacing, so it has no interval. It ranks well, but "
                "its totals are often a third too low."
            )
        if "efast" in (self.first, self.total):
            notes.append(
                "Extended FAST is biased, which its intervals leave out: by 0.01 to 0.1 on smooth "
                "models, and by far more for steps, oscillations, and discrete or long-tailed "
                "inputs."
            )
        return [*notes, *self._about_noise(), *self._too_wide()]

    def _about_noise(self) -> list[str]:
        if self.noise is not None and not np.any(self.noise > 0):
            return [
                "Repeated runs gave the same output. If the model is random, it must not set its "
                "own seed or cache its results."
            ]
        for output in range(min(np.size(self.variance), _OUTPUTS_CHECKED)):
            if self._gives_advice(output) and (floor := self._suspected_noise(output)[0]):
                where = f" of {self._outputs.texts()[output]!r}" if np.ndim(self.variance) else ""
                return [
                    f"Every total{where} exceeds its first-order index by {floor:.2g} or more. "
                    "Either all inputs interact, or the model is stochastic. If repeated runs "
                    "differ, use stochastic=True."
                ]
        return []

    def _too_wide(self) -> list[str]:
        """Point to the emulator, if the runs are few and their intervals of little use."""
        widths = np.hstack([(q.high - q.low) / 2 for q in self._ranked()] or [np.zeros((1, 1))])
        wide = np.median(np.nan_to_num(widths).max(axis=1)) > _TOO_WIDE
        if not wide or self.correlated or self._has_doubts() or self.evaluations > _FEW_RUNS:
            return []
        if len(self.names) - len(self._constants) >= _MANY_INPUTS:
            return ["The intervals are wide. To find the few inputs that matter, see screen()."]
        return [
            "The intervals are wide. For a slow model of independent inputs, emulate() does far "
            "better."
        ]


def index_result(
    estimators: Estimators, sums: _core.Moments, origin: Origin, aggregate: bool = False
) -> Result:
    """Estimate the indices from sums that the result may keep, and issue any warnings."""
    found = Estimates(sums, estimators.formula(None, sums), origin, aggregate)
    d = len(found.origin.names)
    return Result(
        **found.common,
        **found.fields("first_order", "total_order", axes=(d,)),
        **found.fields("second_order", axes=(d, d)),
        **found.fields("noise"),
        correlated=_core.scheme_of(found.sums)[2],
        first=estimators.first,
        total=estimators.total,
        _sums=Sums(found.sums),
        _known_mean=estimators.mean,
        _aggregate=found.aggregate,
        _rounding=found.origin.rounding,
    )
