"""Advancing a run: give out ranges of rows, merge them, save, and stop at a tolerance."""

import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import _core
from .._checks import Array, real, threads_of, warn, whole
from .._inputs.inputs import Inputs
from .._models.binding import bound
from .._models.command import Command, Setting
from .._models.python import Model
from .._report.sampled import Estimates
from . import stopping
from .changes import fingerprint_of
from .checkpoint import Checkpoint, claimed
from .executors import distribute, options_for, prepared, transport
from .job import Job, Method
from .options import DriveOptions, RunOptions
from .progress import ProgressBar
from .ranges import Pacer, Range, power_of_two_below, without
from .runner import TRIAL_ROWS, Runner
from .singly import Singly
from .state import State
from .tasks import Task
from .workers import Workers


class Driver:
    """Runs one model on a state. Nothing here changes a result beyond rounding.

    A `lasting` state is kept or saved, so its runs are held singly where they are slow or few, and
    otherwise summed in batches of about a second. If `patient`, no failed run stops the others.
    """

    def __init__(
        self,
        state: State,
        model: Model,
        options: DriveOptions,
        path: Path | None = None,
        lasting: bool = False,
        patient: bool = False,
    ) -> None:
        self._state, self._options, self._lasting = state, options, lasting or path is not None
        self._checkpoint = None if path is None else Checkpoint(path, state)
        model = bound(model, state.job.inputs)
        vectorized = options["vectorized"] and not isinstance(model, Command)
        self._runner = Runner(state.job, state.plan, model, vectorized, state.known_labels())
        job = replace(state.job, on_failure="drop") if patient else state.job
        folder = path and path.with_name(f"{path.name}.runs")
        timeout = options["timeout"] and real("timeout", options["timeout"])
        setting = Setting(timeout, folder, stopping.new_sign())
        # A worker takes one core, unless the caller says otherwise.
        self._task = Task(job, model, vectorized, state.threads or 1, setting)
        self._retries = whole("retries", options["retries"], 0, 1000)
        self._workers = _checked_workers(options, self._task)
        # Whether a run can only be looked after by itself.
        self._managed = (
            not state.job.method.summed
            or isinstance(model, Command)
            or bool(self._retries or (self._workers and not self._task.in_blocks))
        )
        threads = _core.usable_threads(threads_of(state.threads)) if self._runner.concurrent else 1
        self._pacer = Pacer(power_of_two_below(2 * threads - 1), _core.MAX_ROWS)

    @contextmanager
    def _session(self, n: int, mended: bool = False) -> Iterator[None]:
        """Start the workers and the bar for n rows in all. Afterwards, save and end them."""
        state, task, self._executor = self._state, self._task, self._options["executor"]
        by_rows = task.in_blocks and state.job.method.summed
        self._n, self._scale = n, 1 if by_rows else state.plan.runs
        with ExitStack() as stack:
            if self._workers:
                command = isinstance(task.model, Command)
                self._executor = (
                    ThreadPoolExecutor(self._workers)
                    if command
                    else Workers(self._workers, task.setting.timeout)
                )
                stack.callback(self._executor.shutdown, cancel_futures=True)
            if self._executor is not None:
                self._task = prepared(self._executor, task)
            unit = "row" if by_rows else "run"
            self._bar = stack.enter_context(
                ProgressBar(n * self._scale, self._options["progress"], unit)
            )
            self._singly = Singly(state, self._task, self._executor, self._retries, self._after)
            self._note_model(mended)
            stack.callback(self._finish)
            yield

    def _note_model(self, mended: bool) -> None:
        state, task = self._state, self._task

        def again(run: int) -> Array | None:
            given = [run], state.points_of([run]), state.known_labels()
            if self._executor is None:
                done = task.run_each(*given)
            else:
                done = transport(
                    self._executor.submit(
                        task.run_each, *given, **options_for(self._executor)
                    ).result
                )
            if isinstance(done.error, KeyboardInterrupt):
                raise done.error
            return done.outputs[0][1][0] if done.outputs else None

        if self._lasting:
            history, fingerprint = state.history, fingerprint_of(task.model)
            if state.resumed and not mended and state.known_labels():
                history.compare(fingerprint, None if isinstance(task.model, Command) else again)
            history.fingerprint, history.vectorized = fingerprint, task.vectorized
            history.workers, history.timeout = self._workers, task.setting.timeout
            state.resumed = False

    def _finish(self) -> None:
        if self._checkpoint:
            self._checkpoint.save(force=True)
        if folder := self._task.setting.folder:
            with suppress(OSError):  # it holds failed runs, or was never made
                folder.rmdir()

    def _after(self) -> bool:
        """Take note of new runs, and return whether they are saved."""
        state = self._state
        self._bar.update(state.progress * self._scale // state.plan.runs, state.store.failed_count)
        if state.held > state.room:
            state.fold()
        if self._checkpoint:
            self._checkpoint.save()
        if (
            state.axes
            and state.moments.kept + state.store.finished_count > TRIAL_ROWS * state.plan.runs
        ):
            state.outputs()
        return self._checkpoint is None or self._checkpoint.complete

    def run(
        self, n: int, tol: float | None, widest: Callable[[State], float] | None = None
    ) -> bool | None:
        """Run up to n rows in all, and return whether `tol` was met. Finished rows are kept.

        `widest` gives the half-width that `tol` judges, if the sums do not.
        """
        state, met = self._state, None
        if (advice := state.plan.check_size(n)) and tol is None and state.job.method.summed:
            warn(advice)
        with self._session(n):
            if self._executor is None:
                if tol is None and not self._managed and (todo := state.store.untouched(n)):
                    state.plan.prepare(todo[0][0], n, self._runner.concurrent)
                self._advance(min(n, TRIAL_ROWS + 1) if self._runner.lenient and state.axes else 1)
                # These may refuse the outputs' shape, and had better do so early.
                state.outputs()
                state.job.method.formula(state.plan, state.view())
            for size in [n] if tol is None else _doublings(n, state):
                self._advance(size)
                if tol is not None and (met := (widest or _widest)(state) < tol):
                    break
        if state.known_labels() is None and (error := state.first_error):
            raise _core.ModelError(
                f"All {state.n:,} base rows failed, the first with {error!r}. Mend the model."
            ) from error
        return met

    def redo(self, rows: list[Range], mended: bool) -> None:
        """Make the runs of these rows that are missing, and then those that have failed."""
        state = self._state
        failed = [run for run in state.missing(rows, True) if state.store.has_failed(run)]
        with self._session(state.store.frontier, mended):
            self._singly.run(itertools.chain(state.missing(rows, False), failed))

    def _advance(self, n: int) -> None:
        """Run the rows below n that are neither finished nor given out."""
        state, singly = self._state, self._singly
        # Failures stand if they may be dropped, unless nothing has ever worked.
        failed = state.job.on_failure == "raise" or (
            state.known_labels() is None and not singly.began
        )
        begun = without(state.store.unfinished(), [*state.pending, (n, _core.MAX_ROWS + 1)])
        rows = itertools.takewhile(
            lambda _: self._holds(), (r for a, b in state.store.untouched(n) for r in range(a, b))
        )
        new = (run for row in rows for run in state.missing([(row, row + 1)], False))
        old = sorted(state.missing(begun, failed), key=state.store.has_failed)
        singly.run(itertools.chain(old, new))
        if singly.began and not self._holds():
            state.fold()
        todo = state.store.untouched(n)
        if todo and self._executor is not None:
            distribute(self._executor, self._task, todo, state, self._lasting, self._after)
            return
        for batch in self._pacer.batches(todo) if self._lasting else todo:
            self._sum_here(*batch)

    def _holds(self) -> bool:
        """Whether the next row's runs are to be held singly."""
        if self._managed or self._runner.concurrent or not (self._lasting or self._workers):
            return self._managed
        few = self._n * self._state.plan.runs <= self._state.room
        may_fail = not self._task.in_blocks or self._state.job.on_failure == "drop"
        if not may_fail and self._options["executor"] is not None:
            return False  # waiting to learn its speed would leave a cluster idle
        return self._singly.slow or (few and may_fail)

    def _sum_here(self, start: int, stop: int) -> None:
        state, python = self._state, self._runner.python
        before, began = state.progress // state.plan.runs, time.monotonic()
        python.labels = python.labels or state.known_labels()
        try:
            self._runner.run(
                start, stop, state.moments, lambda k: self._bar.update((before + k) * self._scale)
            )
        finally:
            state.first_error = state.first_error or python.first_error
            state.note_outputs(python.labels, python.rounding)
            if self._runner.witness:
                state.history.note_run(*self._runner.witness)
        self._pacer.record(stop - start, time.monotonic() - began)
        self._after()


def _checked_workers(options: DriveOptions, task: Task) -> int | None:
    """Return how many workers to start, or refuse options that do not go together."""
    workers, timeout = options["workers"], task.setting.timeout
    if timeout is not None and not 0 < timeout < np.inf:
        raise ValueError(f"timeout={timeout} is out of range. Give the seconds for one run.")
    if task.in_blocks and (timeout or options["retries"]):
        raise ValueError(
            "timeout= and retries= are for one run at a time. Give a Python model of one row, "
            "with vectorized=False, or a Command."
        )
    own_process = bool(timeout) and not isinstance(task.model, Command)
    if options["executor"] is not None and (workers is not None or own_process):
        raise ValueError(
            "workers=, and timeout= for a Python model, need processes of our own. Leave out "
            "executor=, or those."
        )
    if workers is None:
        return 1 if own_process else None
    return whole("workers", workers, 1, 4096)


def _doublings(n: int, state: State) -> Iterator[int]:
    size = _core.FIRST_LOOK * state.job.replicates
    while size < n:
        if size >= state.store.frontier:  # a resumed run has passed the smaller sizes already
            yield size
        size *= 2
    yield n


def _widest(state: State) -> float:
    """The largest half-width of any interval, or infinity if there is none to trust yet."""
    if (sums := state.view()).kept < 2:
        return np.inf
    estimates = sums.estimate(
        state.job.method.formula(state.plan, sums),
        state.confidence,
        False,
        threads_of(state.threads),
        state.rounding,
    )
    if estimates["unsure"]:
        return np.inf
    widths = np.concatenate([high - low for _, low, high in estimates["fields"].values()])
    return np.inf if np.isnan(widths).all() else float(np.nanmax(widths)) / 2


def checked_tol(tol: float | None, job: Job) -> float | None:
    """Refuse a tolerance that this job cannot work to."""
    if tol is None:
        return None
    if not 0 < real("tol", tol) < np.inf:
        raise ValueError(f"tol={tol} is out of range. Give a positive half-width, such as 0.01.")
    if job.sampler == "lhs":
        raise ValueError(
            'tol= doubles n, and a Latin hypercube cannot be extended. Use the sampler "sobol".'
        )
    return float(tol)


def drive(
    model: Model,
    inputs: Inputs,
    n: int,
    method: Method,
    options: RunOptions,
    widest: Callable[[State], float] | None = None,
) -> tuple[State, float | None, bool | None]:
    """Run a whole analysis. Return its state, its tolerance, and whether that was met."""
    n = whole("n", n, 2, _core.MAX_ROWS)
    with claimed(options["checkpoint"]) as (path, saved):
        if saved and options["seed"] is None and options["rng"] is None:
            options["seed"] = saved.seed
        if options["tol"] is not None and options["replicates"] == 1 and method.summed:
            options["replicates"] = _core.REPLICATES_FOR_TOL
        state = State.begin(inputs, method, n, options)
        tol = checked_tol(options["tol"], state.job)
        if saved:
            saved.resume(state, n)
        return state, tol, Driver(state, model, options, path).run(n, tol, widest)


def execute(model: Model, inputs: Inputs, n: int, method: Method, options: RunOptions) -> Estimates:
    """Run a whole analysis, and evaluate its formula."""
    state, tol, met = drive(model, inputs, n, method, options)
    sums = state.view()
    return Estimates(sums, method.formula(state.plan, sums), state.origin(tol, met))
