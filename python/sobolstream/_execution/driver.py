"""Advancing an analysis: choose the kind of work for each row, and stop at the tolerance."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import _core
from .._base.arguments import whole_number
from .._inputs.inputs import Inputs
from .._models.python import Model
from .._models.short_outputs import TRIAL_ROWS
from .._state.job import Method
from .._state.options import DriveOptions, RunOptions
from .._state.ranges import Range, without
from .._state.state import State
from .._storage.checkpoint import claimed
from .first_runs import Show
from .per_run import SingleRuns
from .scheduler import schedule
from .session import opened
from .summing import Sums
from .task import Task
from .tolerance import checked_tol, doublings, sums_meet


class Driver:
    """Runs one task on a state. Nothing here changes a result beyond rounding.

    If the state `is_kept`, or is saved to a `path`, its runs are held one by one where they are
    slow or few. `show` gets a program's first good run.
    """

    def __init__(
        self,
        state: State,
        task: Task,
        options: DriveOptions,
        path: Path | None = None,
        is_kept: bool = False,
        show: Show | None = None,
    ) -> None:
        self._state, self._task, self._options = state, task, options
        self._path, self._is_kept, self._show = path, is_kept or path is not None, show

    @contextmanager
    def _running(self, n: int) -> Iterator[None]:
        with opened(
            self._state, self._task, self._options, n, self._path, self._is_kept, self._show
        ) as session:
            self._n, self._session, self._backend = n, session, session.backend
            self._single_runs, self._sums = SingleRuns(session), Sums(session)
            yield

    def run(
        self, n: int, tol: float | None, meets: Callable[[State, float], bool] = sums_meet
    ) -> bool | None:
        """Run up to n rows in all, and return whether `tol` was met. Finished rows are kept."""
        state, met = self._state, None
        state.plan_for(n, has_tol=tol is not None)
        with self._running(n):
            if self._backend.in_caller:
                self._run_first_rows(n, knows_n=tol is None)
            sizes = [n] if tol is None else doublings(n, state)
            for size in state.rounds.stops(state.store) if state.rounds else sizes:
                self._advance(size)
                if tol is not None and (met := meets(state, tol)):
                    break
            self._session.comparer.check_finished_study()
        if state.known_labels() is None and (error := state.first_error):
            raise _core.ModelError(
                f"All {state.n:,} base samples failed, the first with {error!r}. Fix the model."
            ) from error
        return met

    def _run_first_rows(self, n: int, knows_n: bool) -> None:
        """Learn the outputs' shape, so that one which does not suit is refused early."""
        state = self._state
        if knows_n and not self._needs_single_runs and (todo := state.store.untouched(n)):
            state.plan.prepare(todo[0][0], n, self._task.adapter.is_compiled)
        may_begin_short = self._session.runner.sums_may_be_short and state.axes
        self._advance(min(n, TRIAL_ROWS + 1) if may_begin_short else 1)
        state.outputs()
        state.job.method.formula(state.plan, state.view())

    def redo(self, rows: list[Range], is_new_model: bool) -> None:
        """Make the runs of these rows that are missing, and then those that have failed."""
        state = self._state
        failed = [run for run in state.missing(rows, True) if state.store.has_failed(run)]
        self.make(
            itertools.chain(state.missing(rows, False), failed), state.store.frontier, is_new_model
        )

    def make(self, ids: Iterable[int], rows: int, is_new_model: bool = False) -> None:
        """Make these runs. The progress bar counts up to that many rows."""
        ids = iter(ids)
        first = list(itertools.islice(ids, 1))
        with self._running(rows):
            if first or is_new_model:
                self._session.comparer.note_model(compare=not is_new_model)
            self._session.comparer.check_finished_study()
            schedule(self._single_runs.of(itertools.chain(first, ids)), self._backend)

    def _advance(self, n: int) -> None:
        """Run the rows below n that are neither finished nor given out."""
        state, single_runs = self._state, self._single_runs
        # Failures stand if they may be dropped, unless nothing has ever worked.
        with_failed = not state.drops or (state.known_labels() is None and not single_runs.began)
        not_now = [(0, state.settled_rows), *state.pending, (n, _core.MAX_ROWS + 1)]
        begun = without(state.store.unfinished(), not_now)
        old = sorted(state.missing(begun, with_failed), key=state.store.has_failed)
        if not (old or state.store.untouched(n)):
            return
        self._session.comparer.note_model()

        rows = (row for start, stop in state.store.untouched(n) for row in range(start, stop))
        rows_held = itertools.takewhile(lambda _: self._holds_runs(), rows)
        new = (run for row in rows_held for run in state.store.missing(row, row + 1, False))
        schedule(single_runs.of(itertools.chain(old, new)), self._backend)
        if single_runs.began and not self._holds_runs():
            state.fold()
        if todo := state.store.untouched(n):
            schedule(self._sums.of(todo), self._backend)

    @property
    def _needs_single_runs(self) -> bool:
        """Whether each run must be looked after by itself, however quick it is."""
        adapter = self._task.adapter
        may_be_lost = adapter.isolates_runs or (
            self._backend.isolates_runs and not adapter.takes_blocks
        )
        return may_be_lost or self._task.retries > 0 or not self._state.job.method.summed

    def _holds_runs(self) -> bool:
        """Whether the next row's runs are to be held one by one, as docs/checkpoints.md says."""
        adapter = self._task.adapter
        if self._needs_single_runs:
            return True
        if adapter.is_compiled or not (self._is_kept or self._backend.isolates_runs):
            return False
        may_fail = not adapter.takes_blocks or self._state.drops
        if not may_fail and self._backend.is_shared:
            return False  # waiting to learn its speed would leave a cluster idle
        few = self._n * self._state.plan.runs <= self._state.room
        return self._single_runs.slow or (few and may_fail)


def drive(
    model: Model,
    inputs: Inputs,
    n: int,
    method: Method,
    options: RunOptions,
    meets: Callable[[State, float], bool] = sums_meet,
) -> tuple[State, float | None, bool | None]:
    """Run a whole analysis. Return its state, its tolerance, and whether that was met."""
    n = whole_number("n", n, 2, _core.MAX_ROWS)
    with claimed(options["checkpoint"]) as (path, saved):
        if saved and options["seed"] is None and options["rng"] is None:
            options["seed"] = saved.seed
        if options["tol"] is not None and options["replicates"] == 1 and method.summed:
            options["replicates"] = _core.REPLICATES_FOR_TOL
        state = State.begin(inputs, method, n, options)
        tol = checked_tol(options["tol"], state.job)
        if saved:
            saved.resume(state, n)
        task = Task.of(state, model, options, path)
        return state, tol, Driver(state, task, options, path).run(n, tol, meets)
