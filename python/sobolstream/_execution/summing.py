"""Work whose base samples go straight into the sums: in the caller, or on workers."""

from collections.abc import Callable

from .. import _core
from .._base.arguments import threads_of
from .._state.outcome import Outcome
from .._state.ranges import Range, count, power_of_two_below
from . import on_worker
from .pacing import Pacer
from .scheduler import Call, Work
from .session import Session

_FEWEST_BATCHES, _BATCHES_PER_WORKER = 64, 4
_LARGEST_BATCH = 2**24


class Sums(Work[Range]):
    """Runs ranges of base samples.

    If the state is kept or saved, batches take about a second and merge as they come, so that a
    crash loses little. Otherwise they have a fixed size and merge in their order, so that an
    analysis repeats to the bit.
    """

    def __init__(self, session: Session) -> None:
        self._session, self._state = session, session.state
        self.in_order, self.stop_sign = not session.is_kept, session.task.stop
        is_compiled = session.task.adapter.is_compiled
        threads = _core.usable_threads(threads_of(self._state.threads)) if is_compiled else 1
        self._pacer = Pacer(power_of_two_below(2 * threads - 1), _core.MAX_ROWS)
        self._batches = self._pacer.batches([])

    def of(self, ranges: list[Range]) -> "Sums":
        """Take on these rows, and return this work."""
        backend, is_kept = self._session.backend, self._session.is_kept
        if not backend.in_caller:
            batches = max(_FEWEST_BATCHES, _BATCHES_PER_WORKER * backend.count_workers())
            size = min(power_of_two_below(count(ranges) // batches), _LARGEST_BATCH)
            self._pacer, self.seconds = Pacer(1 if is_kept else size, size), 0.0
        is_one_batch = backend.in_caller and not is_kept
        self._batches = iter(ranges) if is_one_batch else self._pacer.batches(ranges)
        return self

    def next_batch(self) -> Range | None:
        return next(self._batches, None)

    def call(self, batch: Range) -> Call:
        session, state = self._session, self._state
        if not session.backend.in_caller:
            return on_worker.sum_rows, (session.task, *batch, state.known_labels())
        session.runner.expect(state.known_labels())
        return session.runner.sum_rows, (state.plan, *batch, state.moments, self._progress())

    def _progress(self) -> Callable[[int], None]:
        before = self._state.progress // self._state.plan.runs
        return lambda rows: self._session.show_rows(before + rows)

    def take(self, batch: Range, outcome: Outcome) -> None:
        self.salvage(batch, outcome)
        if outcome.error is not None:
            raise outcome.error
        self._pacer.record(batch[1] - batch[0], outcome.seconds)
        if self._pacer.settled:
            self.seconds = outcome.seconds
        self._session.after_batch()

    def salvage(self, batch: Range, outcome: Outcome) -> None:
        self._session.absorb(outcome)

    def is_worth_waiting_for(self) -> bool:
        return not self.in_order  # then the batches are short, and the state lasts
