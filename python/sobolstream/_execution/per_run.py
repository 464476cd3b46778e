"""Work whose runs are each kept as soon as they are done. All handling of failed runs is here."""

import collections
import itertools
import shutil
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._models.failures import RunFailure
from .._models.python import describe_run
from .._models.short_outputs import check_share
from .._state.history import RUNS_REMEMBERED
from .._state.state import State
from .backends import Backend
from .comparing import Comparer
from .mixing_check import MixingCheck
from .pacing import Pacer
from .scheduler import Call, Work
from .tasks import Done, Task

_SLOW_SECONDS = 1e-3  # for one run
_QUICK_SHARE = 0.04  # of a second, for a batch of single runs. Sending one takes a millisecond.
_LARGEST_BATCH = 4096
_POINTS_AHEAD = 64  # since making one point costs about as much as making these


class Runs(NamedTuple):
    """A batch: some runs' ids, and their inputs."""

    ids: list[int]
    x: Array

    def part(self, places: slice | list[int]) -> "Runs":
        """Return some of them."""
        ids = self.ids[places] if isinstance(places, slice) else [self.ids[r] for r in places]
        return Runs(ids, self.x[places])


class SingleRuns(Work[Runs]):
    """Runs one task's model into a state's store.

    `after` is called whenever the store has changed, and says whether that is now saved.
    """

    def __init__(
        self,
        state: State,
        task: Task,
        backend: Backend,
        retries: int,
        comparer: Comparer,
        mixing: MixingCheck,
        after: Callable[[], bool],
    ) -> None:
        self._state, self._task, self._backend = state, task, backend
        self._adapter, self._comparer, self._after = task.adapter, comparer, after
        self._mixing = mixing
        self._retries, self._tries = retries, collections.Counter[int]()
        self._todo: Iterator[int] = iter(())
        self._ready: collections.deque[Runs] = collections.deque()
        self._pacer, self.stop_sign = self._new_pacer(), task.setting.stop
        self._first: int | None = None
        self._short = 0
        self.stops_at_first = True  # if a program's first run fails, as it does when set up wrongly
        self.slow = True  # until runs have shown otherwise

    def _new_pacer(self) -> Pacer:
        if self._adapter.takes_blocks:
            least = 1 if self._state.store.failed_count else self._state.plan.runs
            return Pacer(least, _LARGEST_BATCH, probes=False)
        # A run goes by itself if it is to be saved at once, or may crash or hang.
        alone = (
            self._backend.in_caller or self._backend.isolates_runs or self._adapter.isolates_runs
        )
        return Pacer(1, 1 if alone else _LARGEST_BATCH, _QUICK_SHARE, probes=False)

    @property
    def began(self) -> bool:
        """Whether it has made any run."""
        return self._first is not None

    def of(self, ids: Iterable[int]) -> "SingleRuns":
        """Take on these runs, and return this work."""
        self._todo = iter(ids)
        return self

    def next_batch(self) -> Runs | None:
        size = self._pacer.size
        if not self._ready:
            ahead = size if self._adapter.takes_blocks else max(size, _POINTS_AHEAD)
            if not (ids := list(itertools.islice(self._todo, ahead))):
                return None
            if self._mixing.wants_more(ids):
                ids += itertools.islice(self._todo, 1)
                size = len(ids)
            x = self._state.points_of(sorted(ids))[np.argsort(np.argsort(ids))]
            self._ready.append(Runs(ids, x))
        batch = self._ready.popleft()
        if len(batch.ids) > size:
            self._ready.appendleft(batch.part(slice(size, None)))
        if self._first is None:
            self._first = batch.ids[0]
        return batch.part(slice(size))

    def call(self, batch: Runs) -> Call:
        arguments = *batch, self._state.known_labels()
        if self._backend.in_caller:
            return self._task.make_runs, (*arguments, Done())
        return self._task.run_each, arguments

    def take(self, batch: Runs, outcome: Done) -> None:
        if outcome.lost and len(batch.ids) > 1:  # halve it until the run to blame stands alone
            half = len(batch.ids) // 2
            self._ready.extendleft([batch.part(slice(half, None)), batch.part(slice(half))])
            return
        self._keep(batch, outcome)
        self._mixing.note_batch(batch.ids)
        errors = [self._fail(batch.part([r]), failure) for r, failure in outcome.failures.items()]
        self._save(outcome)
        for error in filter(None, [outcome.error, *errors]):
            raise error
        made = {*outcome.failures, *(r for outputs in outcome.outputs for r in outputs.places)}
        if left := [r for r in range(len(batch.ids)) if r not in made]:
            self._ready.appendleft(batch.part(left))
        if not outcome.failures:
            self.slow = outcome.seconds > _SLOW_SECONDS * len(batch.ids)
            self.seconds = outcome.seconds
            self._pacer.record(len(batch.ids), outcome.seconds)

    def salvage(self, batch: Runs, outcome: Done) -> None:
        self._keep(batch, outcome)
        self._save(outcome)

    def is_worth_waiting_for(self) -> bool:
        return self._state.known_labels() is not None  # unless no run has ever worked

    def _save(self, done: Done) -> None:
        if self._after():
            for folder in done.folders:
                shutil.rmtree(folder, ignore_errors=True)

    def _keep(self, batch: Runs, done: Done) -> None:
        state = self._state
        lenient = self._adapter.drops_short_runs(self._task.job.on_failure == "drop")
        for places, y, labels in done.outputs:
            ids = [batch.ids[r] for r in places]
            self._comparer.check_copy(done.copy, ids[0], y[0], labels)
            try:  # it may have begun before any other had ended
                if known := state.known_labels():
                    self._adapter.check_outputs(y, labels, known)
            except ValueError as error:
                where = "".join(f" (See {folder})" for folder in done.folders)
                failure = RunFailure.of(_core.ModelError(f"{error}{where}"))
                done.failures |= dict.fromkeys(places, failure)
                done.folders.clear()
                continue
            state.keep(ids, y, labels, done.rounding, lenient)
            for place, run in zip(places, ids, strict=True):
                if state.store.has_failed(run) and not np.isfinite(y).all():
                    done.failures[place] = RunFailure.of(None)
            for run in ids if len(state.history.runs) < RUNS_REMEMBERED else ():
                begins_row = run % state.plan.runs == 0
                if state.store.has_finished(run) and (begins_row or not state.history.runs):
                    state.history.note_run(run, state.store.outputs([run])[0])
        state.note(done.findings)

    def _fail(self, failed: Runs, failure: RunFailure) -> Exception | None:
        """Note the failure of one run, and return its error if that must stop the study."""
        state, (run,) = self._state, failed.ids
        state.fail([run], failure.cause)
        self._tries[run] += 1
        if self._tries[run] == 1 and failure.code == "too_few_outputs":
            self._short += 1
            check_share(self._short, round(state.good_rows * state.plan.runs))
        if self._tries[run] <= self._retries:
            self._ready.appendleft(failed)
            return None
        if failure.code != "not_finite":
            state.note_error(failure.error)
        is_first = run == self._first and not state.known_labels()
        if self._adapter.isolates_runs and is_first and self.stops_at_first:
            advice = (
                "It was the first run, so the study has stopped. To continue despite it, start "
                "again, or give --keep-going on the command line."
            )
        elif self._task.job.on_failure == "raise":
            advice = 'Fix the model, or leave such runs out with on_failure="drop".'
        else:
            return None
        if failure.code == "exception":
            return failure.error
        where = describe_run(state.job.inputs, failed.x[0])
        return _core.ModelError(f"Run {run} failed, for {where}. {failure.error} {advice}")
