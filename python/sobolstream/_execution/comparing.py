"""Comparing the model with the one that a study began with, and with its copies on workers."""

import functools
import time

import numpy as np

from .._base.aliases import Array
from .._models.labels import Labels
from .._models.python import describe_run
from .._state.history import some_outputs
from .._state.state import State
from .backends import Backend
from .model_check import Difference, allowed_gaps, find_difference
from .tasks import Task

_MOST_COPIES = 3  # that are compared. With a counter or a process id, each worker's is another.
_COMPARING_SECONDS = 1.0  # after which no further run is made again


class Comparer:
    """Both comparisons, for one run of a model on a state."""

    def __init__(self, state: State, task: Task, backend: Backend) -> None:
        self._state, self._task, self._backend = state, task, backend
        self._copies: set[str] = set()

    def check_copy(self, copy: str | None, run: int, y: Array, labels: Labels | None) -> None:
        """Refuse a worker's copy of the model, which gave y, if the caller's gives another."""
        if copy is None or copy in self._copies or len(self._copies) >= _MOST_COPIES:
            return
        self._copies.add(copy)
        if found := self._difference(Backend(), run, some_outputs(y), labels):
            self._copies.remove(copy)  # so that its other batches are not kept either
            where = describe_run(self._state.job.inputs, self._state.points_of([run])[0])
            raise ValueError(
                f"The model differs on a worker: for {where} it gives {found.now:.9g} here and "
                f"{found.then:.9g} there. A worker sees only what is imported or pickled. Pass "
                "values that you set at run time to the function, as in functools.partial(model, "
                "k=k), and restart the workers if its file was edited."
            )

    def change_since(self, fingerprint: str) -> str | None:
        """Return the evidence, if the model is not the one that made a study's earlier runs."""
        history, labels = self._state.history, self._state.known_labels()
        if history.fingerprint is None or labels is None:
            return None
        same, adapter = history.fingerprint == fingerprint, self._task.adapter
        if adapter.known_by_fingerprint:
            return None if same else "its arguments or files are not the same"
        # A model that mixes its rows gives other outputs for a run that is made alone.
        if not history.runs or (same and "mixed_rows" in self._state.findings):
            return None
        spread = np.ptp([outputs for _, outputs in history.runs], axis=0)
        deadline = time.monotonic() + _COMPARING_SECONDS
        for run, known in history.runs:
            if found := self._difference(self._backend, run, np.array(known), labels, same, spread):
                return f"run {run} gave {found.then:.9g} and now gives {found.now:.9g}"
            # Other code may differ in only a part of the input space. A model that changes with
            # each run, as one with a counter does, gives no sign of being other code.
            is_other = not same and (adapter.is_compiled or adapter.fingerprint() == fingerprint)
            if not is_other or time.monotonic() > deadline:
                break
        return None

    def _difference(
        self,
        backend: Backend,
        run: int,
        known: Array,
        labels: Labels | None,
        same: bool = False,
        spread: Array | float = 0.0,
    ) -> Difference | None:
        allowed = allowed_gaps(known, float(np.max(self._state.rounding)), spread)
        again = functools.partial(self._outputs, backend, run, labels)
        return find_difference(self._state.points_of([run]), known, allowed, again, same)

    def _outputs(self, backend: Backend, run: int, labels: Labels | None, x: Array) -> Array | None:
        done = backend.result(backend.submit(self._task.run_each, ([run], x, labels)))
        if isinstance(done.error, KeyboardInterrupt):
            raise done.error
        return done.outputs[0].y[0] if done.outputs else None
