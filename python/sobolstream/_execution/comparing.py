"""Comparing the model with the one that a study began with, and with its copy on a worker."""

import functools
import time
from dataclasses import replace

import numpy as np

from .._base.aliases import Array
from .._base.findings import Findings
from .._base.warnings import finding
from .._models.labels import Labels
from .._models.python import describe_run
from .._state.history import History, some_outputs
from .._state.outcome import Outcome
from .._state.state import State
from . import on_worker
from .backends import Backend
from .model_check import Difference, allowed_gaps, find_difference
from .task import Task

_COMPARING_SECONDS = 1.0  # after which no further run is made again, unless one has differed


def made_again(
    backend: Backend, task: Task, ids: list[int], x: Array, labels: Labels | None
) -> Outcome:
    """Make some runs for a check, and wait for them. They are not added to the study."""
    future = backend.submit(on_worker.make_runs, (task, ids, x, labels))
    outcome: Outcome = backend.result(future)
    if outcome.error and not isinstance(outcome.error, Exception):  # such as Ctrl-C
        raise outcome.error
    return outcome


class Comparer:
    """Makes known runs again, to see whether the model still gives their outputs."""

    def __init__(self, state: State, task: Task, backend: Backend, remembers_model: bool) -> None:
        self._state, self._task, self._backend = state, task, backend
        self._model_is_noted = not remembers_model
        is_comparable = not (backend.trusts_copies or task.adapter.known_by_fingerprint)
        self._copy_is_trusted = not (backend.copies and is_comparable)
        # The study's history, findings and good rows when its model was found to have changed.
        self._before_change: tuple[History, Findings, float] | None = None

    def check_copy(self, outcome: Outcome) -> None:
        """Refuse the workers' copy of the model, if the caller's gives another first run."""
        if self._copy_is_trusted or not (runs := outcome.examples or outcome.outputs):
            return
        ids, y, labels = runs[0]
        if found := self._difference(Backend(), ids[0], some_outputs(y[0]), labels):
            where = describe_run(self._state.job.inputs, self._state.points_of(ids[:1])[0])
            raise ValueError(
                f"The model differs on a worker: for {where} it gives {found.now:.9g} here and "
                f"{found.then:.9g} there. A worker sees only what is imported or pickled. Pass "
                "values that you set at run time to the function, as in functools.partial(model, "
                "k=k), and restart the workers if its file was edited."
            )
        self._copy_is_trusted = True

    def note_model(self, compare: bool = True) -> None:
        """Before the first new run, compare the model with a resumed study's, and remember it."""
        if self._model_is_noted:
            return
        state, task, history = self._state, self._task, self._state.history
        self._model_is_noted = True
        if state.resumed and compare and (change := self._change()):
            self._before_change = replace(history), Findings(state.findings), state.good_rows
            history.runs = []
            state.note([finding("model_changed", evidence=change)])
        if history.fingerprint is None or not compare:
            history.runs = []  # which may be of another model
        history.fingerprint = task.adapter.fingerprint()
        history.vectorized = task.adapter.takes_blocks
        history.workers, history.timeout = task.workers, task.timeout
        state.resumed = False

    def check_finished_study(self) -> None:
        """Warn if a study that needed no new run was made by another model."""
        if not self._model_is_noted and self._state.resumed and (change := self._change()):
            self._state.other_model = finding("other_model", evidence=change)

    def finish(self) -> None:
        """Forget a changed model that has added no run, since nothing is then mixed."""
        if self._before_change:
            history, findings, good_rows = self._before_change
            if good_rows == self._state.good_rows:
                self._state.go_back_to(history, findings)

    def _change(self) -> str | None:
        """Return the evidence, if the model is not the one that made a study's earlier runs."""
        history, labels = self._state.history, self._state.known_labels()
        if history.fingerprint is None or labels is None:
            return None
        if self._task.adapter.known_by_fingerprint:
            is_same = history.fingerprint == self._task.adapter.fingerprint()
            return None if is_same else "its arguments or files are not the same"
        # A model that mixes its rows gives other outputs for a run that is made alone.
        if not history.runs or "mixed_rows" in self._state.findings:
            return None
        spread = np.ptp([outputs for _, outputs in history.runs], axis=0)
        deadline = time.monotonic() + _COMPARING_SECONDS
        evidence = None
        for run, known in history.runs:
            if found := self._difference(self._backend, run, np.array(known), labels, spread):
                # A slow model's run may have met a rare random event, but two runs hardly have.
                is_sure = found.is_beyond_rare_noise or evidence or len(history.runs) == 1
                if not evidence:
                    evidence = f"run {run} gave {found.then:.9g} and now gives {found.now:.9g}"
                if is_sure:
                    return evidence
            elif not evidence and time.monotonic() > deadline:
                break
        return None

    def _difference(
        self, backend: Backend, run: int, known: Array, labels: Labels, spread: Array | float = 0.0
    ) -> Difference | None:
        allowed = allowed_gaps(known, float(np.max(self._state.rounding)), spread)
        again = functools.partial(self._outputs, backend, run, labels)
        return find_difference(self._state.points_of([run]), known, allowed, again)

    def _outputs(self, backend: Backend, run: int, labels: Labels, x: Array) -> Array | None:
        outputs = made_again(backend, self._task, [run], x, labels).outputs
        return outputs[0].y[0] if outputs else None
