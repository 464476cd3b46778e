"""One stretch of running a model on a state: its backend, its checks, and its saves."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from .._models.short_outputs import is_settled
from .._state.history import RUNS_REMEMBERED
from .._state.options import DriveOptions
from .._state.outcome import Outcome
from .._state.state import State
from .._storage.checkpoint import Checkpoint
from .backends import Backend, OwnThreads, backend_of
from .comparing import Comparer
from .first_runs import FirstRuns, Show
from .mixing_check import MixingCheck
from .progress import ProgressBar
from .runner import Runner
from .task import Task
from .worker_check import WorkerCheck
from .workers import Workers

_TRACE_HINT = "A model of plain NumPy is often several times faster as sobolstream.trace(model)."


class Session:
    """What both kinds of work share. Every outcome passes `absorb` and then `after_batch`."""

    def __init__(
        self,
        state: State,
        task: Task,
        backend: Backend,
        bar: ProgressBar,
        path: Path | None,
        is_kept: bool,
        show: Show | None,
    ) -> None:
        self.state, self.task, self.backend, self.is_kept = state, task, backend, is_kept
        self.runner = Runner(task, state.known_labels(), RUNS_REMEMBERED if is_kept else 0)
        self.comparer = Comparer(state, task, backend, remembers_model=is_kept)
        self.mixing = MixingCheck(state, task, backend, self.runner.ties)
        self._bar, self._runs_before = bar, state.progress
        self._runs_per_step = _runs_per_step(state, task)
        self._checkpoint = None if path is None else Checkpoint(path, state)
        self._first_runs = FirstRuns(state, show) if task.adapter.isolates_runs else None

    def absorb(self, outcome: Outcome) -> None:
        """Keep what a batch gave, unless it is of another model than the caller's."""
        self.comparer.check_copy(outcome)
        if outcome.ties:
            self.mixing.ties.merge(outcome.ties)
        if self._first_runs:
            self._first_runs.show(outcome)
        self.state.absorb(outcome)

    def after_batch(self) -> bool:
        """Show, check and save the new runs. Return whether they are saved."""
        state = self.state
        self._bar.update(state.progress // self._runs_per_step, state.store.failed_count)
        self.task.adapter.note_progress(state.progress - self._runs_before)
        if self._first_runs:
            self._first_runs.look()
        if self.backend.in_caller:  # at once, so that an interrupted run has the finding too
            self.mixing.confirm()
        if state.held > state.room and not self.task.in_job_array:
            state.fold()
        if self._checkpoint:
            self._checkpoint.save()
        if state.axes and is_settled(state.good_rows):
            state.outputs()  # which refuses labels that do not fit
        return self._checkpoint is None or self._checkpoint.complete

    def show_rows(self, rows: int) -> None:
        """Show the base samples that are finished in the middle of a batch."""
        runs = rows * self.state.plan.runs
        self._bar.update(runs // self._runs_per_step)
        self.task.adapter.note_progress(runs - self._runs_before)

    def check_at_end(self) -> None:
        """Make the checks that waited for the workers to be free."""
        if self.state.progress > self._runs_before:
            self.mixing.confirm()
            self.mixing.confirm_by_repeats()
            state = self.state
            if "model_changed" not in state.findings:  # or its earlier runs differ anyway
                state.findings.merge(self.runner.check_threads(state.plan, state.moments))

    def close(self) -> None:
        """Save for the last time."""
        self.comparer.finish()
        if self._checkpoint:
            self._checkpoint.finish()
        if self.task.folder:
            with suppress(OSError):  # it holds failed runs, or was never made
                self.task.folder.rmdir()


def _runs_per_step(state: State, task: Task) -> int:
    """The progress bar counts base samples where they are run in blocks, and otherwise runs."""
    return state.plan.runs if task.adapter.takes_blocks and state.job.method.summed else 1


def _new_backend(task: Task, executor: object) -> Backend:
    if not task.workers:
        return backend_of(executor)
    if task.adapter.isolates_runs:
        return OwnThreads(task.workers)
    return Workers(task.workers, task.timeout)


@contextmanager
def opened(
    state: State,
    task: Task,
    options: DriveOptions,
    n: int,
    path: Path | None,
    is_kept: bool,
    show: Show | None,
) -> Iterator[Session]:
    """Start the backend and the progress bar for n rows in all. Afterwards, save and end them."""
    with ExitStack() as stack:
        backend = _new_backend(task, options["executor"])
        stack.callback(backend.close)
        if backend.copies:
            task = replace(task, check=WorkerCheck.of(state.job.inputs))
        backend.check_sendable(task)
        unit = "row" if task.adapter.takes_blocks and state.job.method.summed else "run"
        steps = n * state.plan.runs // _runs_per_step(state, task)
        is_plain_numpy = unit == "row" and not task.adapter.is_compiled and backend.in_caller
        hint = _TRACE_HINT if is_plain_numpy else ""
        bar = stack.enter_context(ProgressBar(steps, options["progress"], unit, hint))
        session = Session(state, task, backend, bar, path, is_kept, show)
        stack.callback(session.close)
        yield session
        session.check_at_end()
