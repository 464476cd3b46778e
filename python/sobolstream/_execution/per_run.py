"""Work whose runs are each kept as soon as they are done."""

import collections
import itertools
import shutil
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._state.outcome import Outcome
from . import on_worker
from .failed_runs import FailedRuns
from .pacing import Pacer
from .runner import Runner
from .scheduler import Call, Work
from .session import Session

_SLOW_SECONDS = 1e-3  # for one run
_QUICK_SHARE = 0.04  # of a second, for a batch of single runs. Sending one takes a millisecond.
_LARGEST_BATCH = 4096
_MOST_VALUES = 2**21  # of the inputs of one batch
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
    """Runs the model into the state's store."""

    def __init__(self, session: Session) -> None:
        self._session, self._state, self._backend = session, session.state, session.backend
        self._adapter, self._mixing = session.task.adapter, session.mixing
        self._failed_runs = FailedRuns(session.state, session.task)
        self._todo: Iterator[int] = iter(())
        self._ready: collections.deque[Runs] = collections.deque()
        self._pacer, self.stop_sign = self._new_pacer(), session.task.stop
        self._first: int | None = None
        self.slow = True  # until runs have shown otherwise

    def _new_pacer(self) -> Pacer:
        largest = min(_LARGEST_BATCH, _MOST_VALUES // len(self._state.job.inputs))
        if self._adapter.takes_blocks:
            least = 1 if self._state.store.failed_count else self._state.plan.runs
            return Pacer(min(least, largest), largest, probes=False)
        # A run goes by itself if it is to be saved at once, or may crash or hang.
        alone = (
            self._backend.in_caller or self._backend.isolates_runs or self._adapter.isolates_runs
        )
        return Pacer(1, 1 if alone else largest, _QUICK_SHARE, probes=False)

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
        task, labels = self._session.task, self._state.known_labels()
        if self._backend.in_caller:
            return Runner(task, labels).make_runs, batch
        return on_worker.make_runs, (task, *batch, labels)

    def take(self, batch: Runs, outcome: Outcome) -> None:
        if outcome.lost and len(batch.ids) > 1:  # halve it until the run to blame stands alone
            half = len(batch.ids) // 2
            self._ready.extendleft([batch.part(slice(half, None)), batch.part(slice(half))])
            return
        if outcome.lost:
            outcome.failures[batch.ids[0]] = outcome.lost
        self._failed_runs.reject_unlike_outputs(outcome)
        self._session.absorb(outcome)
        self._mixing.note_batch(batch.ids)
        errors = self._settle_failures(batch, outcome)
        self._save(outcome)
        for error in filter(None, [outcome.error, *errors]):
            raise error
        made = {*outcome.failures, *(run for outputs in outcome.outputs for run in outputs.ids)}
        if left := [place for place, run in enumerate(batch.ids) if run not in made]:
            self._ready.appendleft(batch.part(left))
        if not outcome.failures:
            self.slow = outcome.seconds > _SLOW_SECONDS * len(batch.ids)
            self.seconds = outcome.seconds
            self._pacer.record(len(batch.ids), outcome.seconds)

    def _settle_failures(self, batch: Runs, outcome: Outcome) -> list[Exception | None]:
        """Queue the failed runs that get another try, and return the verdict on each other one."""
        errors = []
        for place, run in enumerate(batch.ids if outcome.failures else ()):
            if not (failure := outcome.failures.get(run)):
                continue
            if self._failed_runs.tries_again(run, failure):
                self._ready.appendleft(batch.part([place]))
            else:
                is_first = run == self._first
                errors.append(self._failed_runs.give_up(run, batch.x[place], failure, is_first))
        return errors

    def salvage(self, batch: Runs, outcome: Outcome) -> None:
        self._failed_runs.reject_unlike_outputs(outcome)
        outcome.failures.clear()  # stopping the work may have caused them
        self._session.absorb(outcome)
        self._save(outcome)

    def is_worth_waiting_for(self) -> bool:
        return self._state.known_labels() is not None  # unless no run has ever worked

    def _save(self, outcome: Outcome) -> None:
        if self._session.after_batch():
            for folder in outcome.notes.folders:
                shutil.rmtree(folder, ignore_errors=True)
