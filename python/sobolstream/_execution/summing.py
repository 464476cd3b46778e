"""Work whose base samples go straight into the sums: in the caller, or on workers."""

import time
from collections.abc import Callable

import numpy as np

from .._models.mixing import Ties
from .._models.returned import aligned, grid_findings
from .._models.rounding import in_known_order
from .._state.ranges import Range, count, power_of_two_below
from .._state.state import State
from .comparing import Comparer
from .pacing import Pacer
from .runner import Runner, add_sums, is_lenient
from .scheduler import Call, Work
from .tasks import Summed, Task

_FEWEST_BATCHES, _BATCHES_PER_WORKER = 64, 4
_LARGEST_BATCH = 2**24


class SumsInCaller(Work[Range]):
    """Adds to the state's own sums. With no pacer, each range is one batch."""

    def __init__(
        self,
        state: State,
        runner: Runner,
        ranges: list[Range],
        pacer: Pacer | None,
        show: Callable[[int], None],
        after: Callable[[], object],
    ) -> None:
        self._state, self._runner, self._pacer = state, runner, pacer
        self._show, self._after = show, after
        self._batches = pacer.batches(ranges) if pacer else iter(ranges)

    def next_batch(self) -> Range | None:
        return next(self._batches, None)

    def call(self, batch: Range) -> Call:
        return self._sum, batch

    def _sum(self, start: int, stop: int) -> float:
        state, python = self._state, self._runner.python
        before, began = state.progress // state.plan.runs, time.monotonic()
        python.labels = python.labels or state.known_labels()
        try:
            self._runner.run(start, stop, state.moments, lambda rows: self._show(before + rows))
        finally:
            state.note_error(python.first_error)
            state.note_outputs(python.labels, python.rounding)
            for witness in self._runner.witnesses:
                state.history.note_run(*witness)
            state.note(python.findings)
        return time.monotonic() - began

    def take(self, batch: Range, outcome: float) -> None:
        if self._pacer:
            self._pacer.record(batch[1] - batch[0], outcome)
        self._after()


class SumsOnWorkers(Work[Range]):
    """Workers make their own points, and send back sums.

    Batches have a fixed size and merge in their order, so that a run repeats to the bit. If
    `timed`, they take about a second and merge as they come, so that a crash loses little.
    """

    def __init__(
        self,
        state: State,
        task: Task,
        ranges: list[Range],
        workers: int,
        timed: bool,
        comparer: Comparer,
        ties: Ties,
        after: Callable[[], object],
    ) -> None:
        self._ties = ties
        self._state, self._task, self._comparer, self._after = state, task, comparer, after
        self.in_order, self.stop_sign = not timed, task.setting.stop
        batches = max(_FEWEST_BATCHES, _BATCHES_PER_WORKER * workers)
        size = min(power_of_two_below(count(ranges) // batches), _LARGEST_BATCH)
        self._pacer = Pacer(1 if timed else size, size)
        self._batches = self._pacer.batches(ranges)

    def next_batch(self) -> Range | None:
        return next(self._batches, None)

    def call(self, batch: Range) -> Call:
        return self._task.sum_rows, (*batch, self._state.known_labels())

    def take(self, batch: Range, outcome: Summed) -> None:
        self.salvage(batch, outcome)
        if outcome.error is not None:
            raise outcome.error
        self._pacer.record(batch[1] - batch[0], outcome.seconds)
        if self._pacer.settled:
            self.seconds = outcome.seconds
        self._after()

    def salvage(self, batch: Range, outcome: Summed) -> None:
        state, labels, rounding = self._state, outcome.labels, outcome.rounding
        if outcome.witness:
            self._comparer.check_copy(outcome.copy, *outcome.witness, labels)
        part, known = state.plan.read(outcome.sums), state.known_labels()
        findings = [*outcome.findings, *grid_findings(labels, known)]
        if known and labels and labels != known and labels.size == known.size and not known.plain:
            rounding = in_known_order(rounding, labels, known)
            places = np.arange(known.size, dtype=float).reshape(labels.shape)
            order = aligned(places, labels, known).astype(int).ravel().tolist()
            part, labels = part.select(order, known.shape), known  # as of a dict in another order
        elif outcome.witness:
            state.history.note_run(*outcome.witness)
        add_sums(state.plan, state.moments, part, is_lenient(state.job, self._task.adapter))
        state.note_error(outcome.first_dropped)
        state.note_outputs(labels, rounding)
        self._ties.merge(outcome.ties)
        state.note(findings)

    def is_worth_waiting_for(self) -> bool:
        return not self.in_order  # then the batches are short, and the state lasts
