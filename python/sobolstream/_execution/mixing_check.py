"""Confirming that a model mixes its rows, wherever it ran. `_models/mixing.py` has the signs."""

import numpy as np

from .._base.aliases import Array
from .._base.warnings import finding
from .._models.mixing import ROWS, TRIALS, Ties, mixes_rows, repeats_show_mixing
from .._state.state import State
from .backends import Backend
from .comparing import made_again
from .runner import runs_to_make
from .task import Task


class MixingCheck:
    """Gathers the signs during one run of a model, and adds the finding to the state."""

    def __init__(self, state: State, task: Task, backend: Backend, ties: Ties) -> None:
        self._state, self._task, self._backend = state, task, backend
        self.ties = ties
        self._is_open = task.adapter.may_mix_rows and "mixed_rows" not in state.findings
        self._made = runs_to_make(state.plan)

    def wants_more(self, ids: list[int]) -> bool:
        """Whether a batch needs one more run, to part a base sample's first from the rest."""
        ends_row = ids[-1] % self._state.plan.runs == self._made[-1]
        return self._is_open and ends_row and self.ties.want_rows_apart

    def note_batch(self, ids: list[int]) -> None:
        """Look at runs that were just made in one call, and are held."""
        store, runs = self._state.store, self._state.plan.runs
        if not (self._is_open and self.ties.are_possible):
            return
        in_batch, rows = set(ids), list(dict.fromkeys(run // runs for run in ids))
        for row in dict.fromkeys([*rows[:ROWS], rows[-1]]):
            own = [row * runs + run for run in self._made]
            if not all(map(store.has_finished, own)):
                continue
            first, *others = (run in in_batch for run in own)
            if first and all(others):
                self.ties.note_together(store.outputs(own))
            elif first not in others:
                self.ties.note_row_apart(store.outputs(own))

    def confirm(self) -> None:
        """If the ties give cause, run some rows in one call, and then copies of a few of them."""
        if not (self._is_open and (suspects := self.ties.outputs()).any()):
            return
        self._is_open = False
        x = self._state.plan.kept_points(min(ROWS, self._state.store.frontier))
        y = self._outputs(x).reshape(len(x), -1)
        if y.shape[1] == len(suspects) and (works := np.isfinite(y[:, suspects]).all(axis=1)).any():
            self._note(mixes_rows(self._outputs, x[works][:TRIALS], y[works], suspects))

    def confirm_by_repeats(self) -> None:
        """The same for a design that repeats some runs."""
        state, store, method = self._state, self._state.store, self._state.job.method
        repeats = state.repeated_runs() if self._is_open else ()
        ids = [run for run in repeats if store.has_finished(run - 1) and store.has_finished(run)]
        if len(ids) > 1:
            pairs = store.outputs(ids), store.outputs([run - 1 for run in ids])
            x = state.points_of(ids)
            self._note(repeats_show_mixing(self._outputs, x, *pairs, method.is_stochastic))

    def _note(self, mixes: bool) -> None:
        if mixes:
            self._state.findings.add(finding("mixed_rows"))

    def _outputs(self, x: Array) -> Array:
        labels = self._state.known_labels()
        outcome = made_again(self._backend, self._task, list(range(len(x))), x, labels)
        y = np.full((len(x), *(labels.shape if labels else ())), np.nan)
        for outputs in outcome.outputs:
            y[outputs.ids] = outputs.y
        return y
