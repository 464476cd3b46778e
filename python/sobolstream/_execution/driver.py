"""Advancing an analysis: choose the backend and the kind of work, save, and stop."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.arguments import real, threads_of, whole_number
from .._base.findings import Findings
from .._base.warnings import finding
from .._inputs.inputs import Inputs
from .._models.adapters import adapted
from .._models.labels import Labels
from .._models.programs.command import Setting
from .._models.python import Model
from .._models.seeding import Seeding
from .._models.short_outputs import TRIAL_ROWS, is_settled
from .._state.history import RUNS_REMEMBERED, History
from .._state.job import Method
from .._state.options import DriveOptions, RunOptions
from .._state.ranges import Range, power_of_two_below, without
from .._state.state import State
from .._storage.checkpoint import Checkpoint, claimed
from . import stopping
from .backends import Backend, OwnThreads, backend_of
from .comparing import Comparer
from .first_runs import FirstRuns
from .mixing_check import MixingCheck
from .pacing import Pacer
from .per_run import SingleRuns
from .progress import ProgressBar
from .runner import Runner
from .scheduler import Work, schedule
from .summing import SumsInCaller, SumsOnWorkers
from .tasks import Task
from .tolerance import checked_tol, doublings, sums_meet
from .worker_check import WorkerCheck
from .workers import Workers


class Supervision(NamedTuple):
    """How the command line wants a program's runs looked after."""

    patient: bool = False  # whether failed runs are kept as such, and stop nothing
    keeps_going: bool = False  # even if the very first run fails
    is_task: bool = False  # of a job array, so that no program outlives it and every run stays held
    show: Callable[[int, Array, Labels], None] | None = None  # gets the first good run


_PLAIN = Supervision()


class _Before(NamedTuple):
    """A study as it was when its model was found to have changed."""

    history: History
    findings: Findings
    good_rows: float


class Driver:
    """Runs one model on a state. Nothing here changes a result beyond rounding.

    A `lasting` state is kept or saved, so its runs are held one by one where they are slow or few,
    and otherwise summed in batches of about a second.
    """

    def __init__(
        self,
        state: State,
        model: Model,
        options: DriveOptions,
        path: Path | None = None,
        lasting: bool = False,
        supervision: Supervision = _PLAIN,
    ) -> None:
        self._state, self._options, self._lasting = state, options, lasting or path is not None
        self._checkpoint = None if path is None else Checkpoint(path, state)
        seeding = Seeding.of(state.job.seed, state.plan)
        for_function = seeding if state.job.method.is_stochastic else None
        adapter = adapted(model, state.job.inputs, options["vectorized"], for_function)
        self._adapter = adapter
        witnesses = RUNS_REMEMBERED if self._lasting else 0
        self._runner = Runner(state.job, state.plan, adapter, state.known_labels(), witnesses)
        job = replace(state.job, on_failure="drop") if supervision.patient else state.job
        folder = path and path.with_name(f"{path.name}.runs")
        timeout = options["timeout"] and real("timeout", options["timeout"])
        setting = Setting(
            timeout,
            folder,
            stopping.new_sign(),
            seeding=seeding,
            drops=job.on_failure == "drop",
            outlives_caller=not supervision.is_task,
        )
        self._supervision = supervision
        self._first_runs = FirstRuns(state, supervision.show) if adapter.isolates_runs else None
        # A worker takes one core, unless the caller says otherwise.
        self._task = Task(job, adapter, state.threads or 1, setting)
        self._retries = whole_number("retries", options["retries"], 0, 1000)
        self._workers = _checked_workers(options, self._task)
        threads = _core.usable_threads(threads_of(state.threads)) if adapter.is_compiled else 1
        self._pacer = Pacer(power_of_two_below(2 * threads - 1), _core.MAX_ROWS)
        self._runs_before = state.progress
        self._model_is_noted = not self._lasting
        self._before_change: _Before | None = None

    def _new_backend(self) -> Backend:
        if not self._workers:
            return backend_of(self._options["executor"])
        if self._adapter.isolates_runs:
            return OwnThreads(self._workers)
        return Workers(self._workers, self._task.setting.timeout)

    @contextmanager
    def _session(self, n: int) -> Iterator[None]:
        """Start the backend and the bar for n rows in all. Afterwards, save and end them."""
        state, adapter = self._state, self._adapter
        by_rows = adapter.takes_blocks and state.job.method.summed
        self._n, self._scale = n, 1 if by_rows else state.plan.runs
        with ExitStack() as stack:
            self._backend = backend = self._new_backend()
            stack.callback(backend.close)
            if backend.copies:
                check = WorkerCheck.of(state.job.inputs, adapter, backend.has_own_setup)
                self._task = replace(self._task, check=check)
            backend.check_sendable(self._task)
            bar = ProgressBar(
                n * self._scale, self._options["progress"], "row" if by_rows else "run"
            )
            self._bar = stack.enter_context(bar)
            self._comparer = Comparer(state, self._task, backend)
            self._mixing = MixingCheck(state, self._task, backend, self._runner.ties)
            self._single_runs = SingleRuns(
                state, self._task, backend, self._retries, self._comparer, self._mixing, self._after
            )
            self._single_runs.stops_at_first = not self._supervision.keeps_going
            stack.callback(self._finish)
            yield
            if state.progress > self._runs_before:
                self._mixing.confirm()
                self._mixing.confirm_by_repeats()

    def _note_model(self, compare: bool = True) -> None:
        """Before the first new run, compare the model with a resumed study's, and remember it."""
        if self._model_is_noted:
            return
        state, history, fingerprint = self._state, self._state.history, self._adapter.fingerprint()
        self._model_is_noted = True
        if state.resumed and compare and (change := self._comparer.change_since(fingerprint)):
            self._before_change = _Before(
                replace(history), Findings(state.findings), state.good_rows
            )
            history.runs = []
            state.note([finding("model_changed", evidence=change)])
        if history.fingerprint is None or not compare:
            history.runs = []  # which may be of another model
        history.fingerprint, history.vectorized = fingerprint, self._adapter.takes_blocks
        history.workers, history.timeout = self._workers, self._task.setting.timeout
        state.resumed = False

    def _check_finished_study(self) -> None:
        """Warn if a study that needed no new run was made by another model."""
        state = self._state
        if self._model_is_noted or not state.resumed:
            return
        fingerprint = self._adapter.fingerprint()
        if fingerprint != state.history.fingerprint and (
            change := self._comparer.change_since(fingerprint)
        ):
            state.other_model = finding("other_model", evidence=change)

    def _finish(self) -> None:
        state, before = self._state, self._before_change
        if before and before.good_rows == state.good_rows:
            # The other model has added no run, so nothing is mixed.
            state.history, state.findings, state.resumed = before.history, before.findings, True
        if self._checkpoint:
            self._checkpoint.finish()
        if folder := self._task.setting.folder:
            with suppress(OSError):  # it holds failed runs, or was never made
                folder.rmdir()

    def _after(self) -> bool:
        """Take note of new runs, and return whether they are saved."""
        state = self._state
        self._bar.update(state.progress * self._scale // state.plan.runs, state.store.failed_count)
        self._adapter.note_progress(state.progress - self._runs_before)
        if self._first_runs:
            self._first_runs.look()
        if self._backend.in_caller:  # at once, so that an interrupted run has the finding too
            self._mixing.confirm()
        if state.held > state.room and not self._supervision.is_task:
            state.fold()
        if self._checkpoint:
            self._checkpoint.save()
        if state.axes and is_settled(state.good_rows):
            state.outputs()  # which refuses labels that do not fit
        return self._checkpoint is None or self._checkpoint.complete

    def run(
        self, n: int, tol: float | None, meets: Callable[[State, float], bool] = sums_meet
    ) -> bool | None:
        """Run up to n rows in all, and return whether `tol` was met. Finished rows are kept."""
        state, met = self._state, None
        state.plan_for(n, has_tol=tol is not None)
        with self._session(n):
            if self._backend.in_caller:
                if (
                    tol is None
                    and not self._needs_single_runs
                    and (todo := state.store.untouched(n))
                ):
                    state.plan.prepare(todo[0][0], n, self._adapter.is_compiled)
                self._advance(min(n, TRIAL_ROWS + 1) if self._runner.lenient and state.axes else 1)
                # These may refuse the outputs' shape, and had better do so early.
                state.outputs()
                state.job.method.formula(state.plan, state.view())
            for size in [n] if tol is None else doublings(n, state):
                self._advance(size)
                if tol is not None and (met := meets(state, tol)):
                    break
            self._check_finished_study()
        if state.known_labels() is None and (error := state.first_error):
            raise _core.ModelError(
                f"All {state.n:,} base samples failed, the first with {error!r}. Fix the model."
            ) from error
        return met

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
        with self._session(rows):
            if first or is_new_model:
                self._note_model(compare=not is_new_model)
            self._check_finished_study()
            schedule(self._single_runs.of(itertools.chain(first, ids)), self._backend)

    def _advance(self, n: int) -> None:
        """Run the rows below n that are neither finished nor given out."""
        state, single_runs = self._state, self._single_runs
        # Failures stand if they may be dropped, unless nothing has ever worked.
        with_failed = not state.drops or (state.known_labels() is None and not single_runs.began)
        begun = without(state.store.unfinished(), [*state.pending, (n, _core.MAX_ROWS + 1)])
        old = sorted(state.missing(begun, with_failed), key=state.store.has_failed)
        if not (old or state.store.untouched(n)):
            return
        self._note_model()

        rows = (row for start, stop in state.store.untouched(n) for row in range(start, stop))
        rows_held = itertools.takewhile(lambda _: self._holds_runs(), rows)
        new = (run for row in rows_held for run in state.store.missing(row, row + 1, False))
        schedule(single_runs.of(itertools.chain(old, new)), self._backend)
        if single_runs.began and not self._holds_runs():
            state.fold()
        if todo := state.store.untouched(n):
            schedule(self._sums_of(todo), self._backend)

    def _sums_of(self, rows: list[Range]) -> Work[Range]:
        state, timed = self._state, self._lasting
        if self._backend.in_caller:
            pacer = self._pacer if timed else None
            return SumsInCaller(state, self._runner, rows, pacer, self._show_rows, self._after)
        workers = self._backend.count_workers()
        return SumsOnWorkers(
            state, self._task, rows, workers, timed, self._comparer, self._mixing.ties, self._after
        )

    def _show_rows(self, rows: int) -> None:
        self._bar.update(rows * self._scale)
        self._adapter.note_progress(rows * self._state.plan.runs - self._runs_before)

    @property
    def _needs_single_runs(self) -> bool:
        """Whether each run must be looked after by itself, however quick it is."""
        adapter = self._adapter
        may_be_lost = adapter.isolates_runs or (
            self._backend.isolates_runs and not adapter.takes_blocks
        )
        return may_be_lost or self._retries > 0 or not self._state.job.method.summed

    def _holds_runs(self) -> bool:
        """Whether the next row's runs are to be held one by one, as docs/checkpoints.md says."""
        if self._needs_single_runs:
            return True
        if self._adapter.is_compiled or not (self._lasting or self._backend.isolates_runs):
            return False
        may_fail = not self._adapter.takes_blocks or self._state.drops
        if not may_fail and self._backend.is_shared:
            return False  # waiting to learn its speed would leave a cluster idle
        few = self._n * self._state.plan.runs <= self._state.room
        return self._single_runs.slow or (few and may_fail)


def _checked_workers(options: DriveOptions, task: Task) -> int | None:
    """Return how many workers to start, or refuse options that do not go together."""
    workers, timeout = options["workers"], task.setting.timeout
    if timeout is not None and not 0 < timeout < np.inf:
        raise ValueError(f"timeout={timeout} is out of range. Give the seconds for one run.")
    if task.adapter.takes_blocks and (timeout or options["retries"]):
        raise ValueError(
            "timeout= and retries= are for one run at a time. Give a Python model of one row, "
            "with vectorized=False, or a Command."
        )
    own_process = bool(timeout) and not task.adapter.isolates_runs
    if options["executor"] is not None and (workers is not None or own_process):
        raise ValueError(
            "workers=, and timeout= for a Python model, cannot be combined with executor=. Leave "
            "out one or the other."
        )
    if workers is None:
        return 1 if own_process else None
    return whole_number("workers", workers, 1, 4096)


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
        return state, tol, Driver(state, model, options, path).run(n, tol, meets)
