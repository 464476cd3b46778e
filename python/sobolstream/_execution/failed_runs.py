"""What becomes of a failed run: it is tried again, left out, or stops the study.

`_models/failures.py` says which runs have failed.
"""

import collections

from .. import _core
from .._base.aliases import Array
from .._models.failures import RunFailure
from .._models.programs.sources import Notes
from .._models.python import describe_run
from .._models.returned import OtherLength
from .._models.short_outputs import check_share
from .._state.outcome import Outcome
from .._state.state import State
from .task import Task

_FEWEST_OTHER_LENGTHS = 3  # fewer may be runs that ended early


class FailedRuns:
    """Decides for each failed run of one session."""

    def __init__(self, state: State, task: Task) -> None:
        self._state, self._task = state, task
        self._tries = collections.Counter[int]()
        self._short_runs = self._other_lengths = 0

    def reject_unlike_outputs(self, outcome: Outcome) -> None:
        """Fail a program's run whose outputs are unlike those of runs that ended meanwhile."""
        if not (known := self._state.known_labels()):
            return
        for outputs in list(outcome.outputs):
            try:
                self._task.adapter.check_outputs(outputs.y, outputs.labels, known)
            except ValueError as error:
                where = "".join(f" (See {folder})" for folder in outcome.notes.folders)
                kind = OtherLength if isinstance(error, OtherLength) else _core.ModelError
                failure = RunFailure.of(kind(f"{error}{where}"))
                outcome.failures |= dict.fromkeys(outputs.ids, failure)
                outcome.outputs = [other for other in outcome.outputs if other is not outputs]
                outcome.notes = Notes()

    def tries_again(self, run: int, failure: RunFailure) -> bool:
        """Count a failure, and return whether the run gets another try."""
        self._tries[run] += 1
        if self._tries[run] == 1 and failure.code == "too_few_outputs":
            self._short_runs += 1
            check_share(self._short_runs, round(self._state.good_rows * self._state.plan.runs))
        return self._tries[run] <= self._task.retries

    def give_up(self, run: int, x: Array, failure: RunFailure, is_first: bool) -> Exception | None:
        """Return the error that is to stop the study, or None if it goes on without this run."""
        state, task = self._state, self._task
        if failure.code != "not_finite":
            state.note_error(failure.error)
        is_set_up_wrongly = task.adapter.isolates_runs and is_first and not state.known_labels()
        if is_set_up_wrongly and not task.keeps_going:
            advice = (
                "It was the first run, so the study has stopped. To continue despite it, start "
                "again, or give --keep-going on the command line."
            )
        elif failure.code == "other_length" and self._lengths_keep_changing():
            advice = "Most runs differ in this way, so the study has stopped."
        elif not task.drops:
            advice = 'Fix the model, or leave such runs out with on_failure="drop".'
        else:
            return None
        if failure.code == "exception":
            return failure.error
        where = describe_run(state.job.inputs, x)
        return _core.ModelError(f"Run {run} failed, for {where}. {failure.error} {advice}")

    def _lengths_keep_changing(self) -> bool:
        """Count a series of another length, and return whether those are the rule."""
        self._other_lengths += 1
        good_runs = self._state.good_rows * self._state.plan.runs
        return self._other_lengths >= _FEWEST_OTHER_LENGTHS and self._other_lengths > good_runs
