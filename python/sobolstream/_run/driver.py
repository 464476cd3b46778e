"""Advancing a run: give out ranges of rows, merge them, save, and stop at a tolerance."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import _core
from .._checks import real, threads_of, warn, whole
from .._inputs.inputs import Inputs
from .._models.named import bound
from .._models.python import Model
from .._report.sampled import Estimates
from .checkpoint import Checkpoint, claimed
from .executors import Task, distribute, prepared
from .job import Job, Method
from .options import DriveOptions, RunOptions
from .progress import ProgressBar
from .ranges import Pacer, gaps, power_of_two_below
from .runner import TRIAL_ROWS, Runner
from .singly import run_singly
from .state import State

REPLICATES_FOR_TOL = 8
_FIRST_LOOK = 64  # points of each replicate before the intervals are first trusted


@dataclass
class Driver:
    """Runs one model on a state. Nothing here changes a result beyond rounding."""

    state: State
    model: Model
    options: DriveOptions
    path: Path | None = None  # of the checkpoint
    careful: bool = False  # work in batches of about a second, so that a crash loses little

    def __post_init__(self) -> None:
        state, vectorized = self.state, self.options["vectorized"]
        self.model = bound(self.model, state.job.inputs)
        self._runner = Runner(state.job, state.plan, self.model, vectorized, state.known_labels())
        # A worker takes one core, unless the caller says otherwise.
        self._task = Task(state.job, self.model, vectorized, state.threads or 1)
        self.checkpoint = None if self.path is None else Checkpoint(self.path, state)
        self.executor = self.options["executor"]
        if self.executor is not None:
            self._task = prepared(self.executor, self._task)
        threads = _core.usable_threads(threads_of(state.threads)) if self._runner.concurrent else 1
        self._pacer = Pacer(power_of_two_below(2 * threads - 1), _core.MAX_ROWS)

    def run(
        self, n: int, tol: float | None, widest: Callable[[State], float] | None = None
    ) -> bool | None:
        """Run up to n rows in all, and return whether `tol` was met. Finished rows are kept.

        `widest` gives the half-width that `tol` judges, if the sums do not.
        """
        state = self.state
        sizes = [n] if tol is None else _doublings(n, state)
        advice = state.plan.check_size(n)
        if advice and tol is None and state.job.method.summed:
            warn(advice)
        met = None
        try:
            with ProgressBar(
                n, self.options["progress"], "row" if state.job.method.summed else "run"
            ) as bar:
                if self.executor is None:
                    if tol is None and state.job.method.summed and (todo := state.todo(n)):
                        state.plan.prepare(todo[0][0], n, self._runner.concurrent)
                    self.advance(1, bar)
                    if self._runner.lenient and state.axes:
                        self.advance(min(n, TRIAL_ROWS + 1), bar)
                    state.outputs()
                    state.formula()  # may refuse the outputs' shape, and had better do so early
                for size in sizes:
                    self.advance(size, bar)
                    if tol is not None and (met := (widest or _widest)(state) < tol):
                        break
        finally:
            if self.checkpoint:
                self.checkpoint.save(force=True)
        if state.known_labels() is None and (error := state.first_error):
            raise _core.ModelError(
                f"All {state.n:,} base rows failed, the first with {error!r}. Mend the model."
            ) from error
        return met

    def advance(self, n: int, bar: ProgressBar) -> None:
        """Run the rows below n that are neither finished nor given out."""
        state, todo = self.state, self.state.todo(n)
        careful = self.careful or self.checkpoint is not None

        def after_batch() -> None:
            bar.update(state.moments.n + len(state.ledger) // state.plan.runs)
            if state.axes and state.moments.kept + len(state.ledger.outputs) > TRIAL_ROWS:
                state.outputs()
            if self.checkpoint:
                self.checkpoint.save()

        def run_here(start: int, stop: int) -> None:
            before, began = state.moments.n, time.monotonic()
            python = self._runner.python
            try:
                self._runner.run(start, stop, state.moments, lambda k: bar.update(before + k))
            finally:
                state.first_error = state.first_error or python.first_error
                state.note_outputs(python.labels, python.rounding)
            self._pacer.record(stop - start, time.monotonic() - began)
            after_batch()

        if not state.job.method.summed:
            ids = state.missing(gaps(state.pending, n), state.job.on_failure == "raise")
            run_singly(state, self._task, ids, self.executor, after_batch)
            return
        if self.executor is not None:
            distribute(self.executor, self._task, todo, state, careful, after_batch)
            return
        for batch in self._pacer.batches(todo) if careful else todo:
            run_here(*batch)


def _doublings(n: int, state: State) -> Iterator[int]:
    size = _FIRST_LOOK * state.job.replicates
    while size < n:
        if size >= state.frontier:  # a resumed run has passed the smaller sizes already
            yield size
        size *= 2
    yield n


def _widest(state: State) -> float:
    """The largest half-width of any interval, or infinity if there is none to trust yet."""
    if state.moments.kept < 2:
        return np.inf
    estimates = state.moments.estimate(
        state.formula(), state.confidence, False, threads_of(state.threads), state.rounding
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
            options["replicates"] = REPLICATES_FOR_TOL
        state = State.begin(inputs, method, n, options)
        tol = checked_tol(options["tol"], state.job)
        if saved:
            saved.resume(state, n)
        return state, tol, Driver(state, model, options, path).run(n, tol, widest)


def execute(model: Model, inputs: Inputs, n: int, method: Method, options: RunOptions) -> Estimates:
    """Run a whole analysis, and evaluate its formula."""
    state, tol, met = drive(model, inputs, n, method, options)
    sums = state.sums() if len(state.ledger) else state.moments
    return Estimates(sums, method.formula(state.plan, sums), state.origin(tol, met))
