"""Screening by bisection. cpp/src/screening has the search."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.arguments import whole_number
from .._base.findings import Finding
from .._base.public import public
from .._execution.driver import drive
from .._inputs.fixing import fixed_at
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._models.labels import Labels, Places
from .._models.python import Model
from .._report.base import Interval
from .._report.entry import Entry
from .._report.fields import doubts, naming
from .._report.fixing import unsampled_events
from .._report.input_notes import InputNotes
from .._report.labelled import Labelled
from .._report.method_text import ESTIMATORS, with_seed
from .._report.report import Report
from .._report.sample import MOST_VALUES, Sample
from .._report.view import View
from .._state.job import Job, Method
from .._state.options import ONE_RUN_A_ROW, RunOptions, SearchOptions, Unpack, takes
from .._state.rounds import Rounds
from .._state.state import State
from .._storage.result_schema import stored_as
from .streaming import origin_of

_REST = "(the rest)"  # its name among the inputs


@public
@stored_as("screening")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Screening(Report):
    """The important inputs and the joint index of the rest, from `screen`.

    Attributes
    ----------
    total_order, total_order_ci
        The total index of each of `names`, which are the important inputs, and its interval.
    others
        The names of all other inputs or groups.
    rest, rest_ci
        Their joint total index for each output, and its interval. It bounds each one's own.
    n, evaluations, failed
        The base samples behind `rest`, all model runs, and the runs that failed.
    seed, confidence
        The seed that repeats the run, and the level of the intervals.

    Examples
    --------
    >>> found = screen(lambda x: x[:, 6] + 2 * x[:, 70], [(0, 1)] * 100, runs=500, seed=0)
    >>> found.important, len(found.fixable)
    (('x71', 'x7'), 98)
    """

    total_order: Array
    total_order_ci: Interval
    others: tuple[str, ...]
    rest: Any
    rest_ci: Interval
    n: int
    evaluations: int
    failed: int
    seed: int
    confidence: float
    _inputs: Inputs
    _centre: Array  # the values at which to fix inputs
    _advice: str = ""

    @property
    def important(self) -> tuple[str, ...]:
        """The inputs or groups that the search found, with the most important first.

        Examples
        --------
        >>> screen(lambda x: x[:, 6], [(0, 1)] * 100, runs=500, seed=0).important
        ('x7',)
        """
        return self.names

    @property
    def fixable(self) -> tuple[str, ...]:
        """All the `others`, if the upper limit of `rest` is below 0.01 for every output.

        Examples
        --------
        >>> screen(lambda x: x[:, 0], [(0, 1)] * 3, runs=500, seed=0).fixable
        ('x2', 'x3')
        """
        return self.others if self._fixing and self._fixing.inputs else ()

    @cached_property
    def reduced(self) -> Inputs:
        """The inputs, with the fixable ones as constants at their medians.

        If runs at those medians showed another behaviour, the summary says so, and the constants
        are a random point. So are those of joint or constrained inputs.

        Examples
        --------
        >>> found = screen(lambda x: x[:, 0], [(0, 1)] * 3, runs=500, seed=0)
        >>> found.reduced.distributions["x2"]
        0.5
        """
        return fixed_at(self._inputs, self.fixable, self._centre)

    def _method_in_words(self) -> list[str]:
        return [
            "The important inputs were found by halving sets of inputs, as in sequential "
            "bifurcation (Bettonvil and Kleijnen 1997), by their joint total indices.",
            "Their total indices, and the joint one of all other inputs, were then estimated on "
            f"new random points by {ESTIMATORS['jansen']}, with {100 * self.confidence:.6g}% "
            "confidence intervals by the delta method on the log scale.",
            f"The model was run {self.evaluations:,} times{with_seed(self.seed)}.",
        ]

    def __getitem__(self, name: str | tuple[str, ...]) -> Entry:
        """Return an important input's total index and its interval.

        Parameters
        ----------
        name
            One of `important`.

        Returns
        -------
        Entry
            With the attributes ``total_order`` and ``total_order_ci``.

        Examples
        --------
        >>> found = screen(lambda x: x[:, 0], [(0, 1)] * 3, runs=500, seed=0)
        >>> print(round(found["x1"].total_order))
        1
        """
        if name in self.others:
            raise KeyError(f"{name!r} was not found to be important. Its index is within `rest`.")
        return super().__getitem__(name)

    @cached_property
    def _withdrawn(self) -> _core.Withdrawn:
        variance, labels = np.ravel(self.variance), self._outputs.for_core()
        return _core.Withdrawn(self._findings, [_REST], variance, labels)

    def _upper_totals(self) -> Array:
        return np.reshape(self.rest_ci.high, (-1, 1))

    def _caveat(self) -> str:
        return unsampled_events(self.n)

    def _title(self) -> str:
        count = len(self.names) + len(self.others)
        return (
            f"Screening: {len(self.names):,} of {count:,} inputs found "
            f"({self.evaluations:,} model runs), seed {self.seed}"
        )

    def _quantities(self) -> list[Labelled]:
        arrays = self._quantity("total_order", "total", self.names)
        return [replace(q, lopsided=True) for q in arrays + self._quantity("rest", "rest", None)]

    def _shown(self, arrays: list[Labelled]) -> list[Labelled]:
        totals, rest = arrays
        return [totals.with_item(_REST, rest) if self.others else totals]

    def _verdicts(self, output: int) -> None:
        return None

    def _view(self) -> View:
        return replace(super()._view(), others=self.others)

    def _legend(self) -> list[str]:
        return [
            "A total index includes all of an input's interactions. The indices were measured on "
            "other runs than the search, so the interval of the rest holds whatever that missed. "
            "Sampling error can put an estimate above 1."
        ]

    def _notes_in_brief(self) -> list[str]:
        notes = [f"The ranges are {100 * self.confidence:.6g}% confidence intervals."]
        return [self._advice, *notes] if self._advice else notes

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        # Advice on a rest that is not small may be about another output.
        advice = self._advice if self.fixable else ""
        return super()._of_outputs(labels, places) | {"_advice": advice}


@dataclass(frozen=True)
class Bisection(Method):
    """One run a row, at the points that the search asks for."""

    name = "screening"
    summed: ClassVar[bool] = False

    @property
    def is_pick_freeze(self) -> bool:
        return False

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.plain_sample(problem)

    def rounds(self, job: Job) -> Rounds:
        return Rounds(job.space.problem, job.seed)


def screening_of(state: State) -> Screening:
    """Return the result of a finished search, and issue its warnings."""
    assert state.rounds
    search, origin, inputs = state.rounds.search, origin_of(state, None, None), state.job.inputs
    if origin.labels is None and state.store.failed_count:
        raise _core.ModelError(
            f"All of the first {state.store.failed_count:,} runs failed. Fix the model."
        )
    labels = origin.labels or Labels.of(())
    found = search.conclusion(replace(origin, plan=None).context(state.moments, labels))
    important = set(found["important"])

    def field(name: str, *axes: int) -> dict[str, Any]:
        values, low, high = (a.reshape(labels.shape + axes)[()] for a in found[name])
        return {name: values, f"{name}_ci": Interval(low, high)}

    bases = [run for run in search.bases if state.store.has_finished(run)]
    kept = bases[: min(_core.MOST_KEPT_RUNS, MOST_VALUES // len(inputs))]

    def points() -> Array:
        return np.vstack([search.points(run, run + 1) for run in kept])

    can_draw = bool(kept) and space_of(inputs).can_be_drawn
    return Screening(
        names=tuple(origin.names[j] for j in found["important"]),
        others=tuple(name for j, name in enumerate(origin.names) if j not in important),
        **field("total_order", len(important)),
        **field("rest"),
        **field("mean"),
        variance=found["variance"].reshape(labels.shape)[()],
        **naming(labels),
        **doubts([*(Finding(*each) for each in found["findings"]), *origin.findings]),
        n=len(search.bases),
        evaluations=search.stop,
        failed=found["failed"],
        seed=state.job.seed,
        confidence=state.confidence,
        _inputs=inputs,
        _centre=found["centre"],
        _advice=found["advice"],
        _constants=origin.constants,
        _sample=Sample(inputs.names, points, state.store.outputs(kept)) if can_draw else None,
        _input_notes=InputNotes.of_inputs(inputs),
    )


@takes(SearchOptions, ONE_RUN_A_ROW)
def screen(
    model: Model, inputs: InputsLike, runs: int = 2000, **options: Unpack[SearchOptions]
) -> Screening:
    """Find the few inputs that matter among many, and measure the joint index of the rest.

    Finding s of d inputs takes about 4 s log2(d / s) runs. The others measure the indices.

    Parameters
    ----------
    model, inputs
        As for `analyze`. The inputs or groups must be independent. A random model's noise is
        measured and allowed for, but hides small effects. With several outputs, an input is
        important if it is so for any.
    runs
        The most model runs, at least 100. With a `checkpoint`, more runs continue the search.

    Returns
    -------
    Screening
        The important inputs, and whether all the others can be fixed.

    See Also
    --------
    emulate : For accurate indices of the inputs that remain, on ``result.reduced``.
    morris : Ranks every input, in d + 1 runs a trajectory.

    References
    ----------
    Bettonvil and Kleijnen (1997) for bisection; Jansen (1999) for the estimator. See the manual's
    bibliography.

    Examples
    --------
    >>> found = screen(lambda x: x[:, 6] * x[:, 700], [(1, 2)] * 1000, runs=1000, seed=0)
    >>> sorted(found.important), float(found.rest)
    (['x7', 'x701'], 0.0)
    """
    runs = whole_number("runs", runs, _core.LEAST_SCREENING_RUNS, _core.MOST_SCREENING_RUNS)
    all_options = RunOptions(**options, sampler="random", replicates=1, tol=None)
    return screening_of(drive(model, as_inputs(inputs), runs, Bisection(), all_options)[0])
