"""Advancing a run: give out ranges of rows, merge them, save, and stop at a tolerance."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import _core
from .._checks import real, threads_of, warn, whole
from .._files.writing import check_writable, resolved
from .._inputs.inputs import Inputs
from .._models.named import bound
from .._models.python import Model
from .._report.sampled import Estimates
from . import saving
from .executors import Task, distribute, prepared
from .job import Job, Method
from .locking import Conflict, locked
from .options import DriveOptions, PathLike, RunOptions
from .progress import ProgressBar
from .ranges import Pacer, power_of_two_below
from .runner import TRIAL_ROWS, Runner
from .state import State

REPLICATES_FOR_TOL = 8
_FIRST_LOOK = 64  # points of each replicate before the intervals are first trusted
_SAVE_SECONDS = 2.0


@contextmanager
def claimed(path: PathLike | None) -> Iterator[tuple[Path | None, saving.Saved | None]]:
    """Keep other writers from a checkpoint. Yield its lasting name, and what it holds so far."""
    if path is None:
        yield None, None
        return
    check_writable(Path(path))
    with locked(lasting := resolved(path)):
        yield lasting, saving.read(Path(path)) if os.path.lexists(path) else None


class Checkpoint:
    """Saves a run after its first batch, and every few seconds from then on."""

    def __init__(self, path: Path, state: State) -> None:
        self._path, self._state = path, state
        self._due = 0.0
        self._saved_rows: int | None = None
        self._warned = False

    def save(self, force: bool = False) -> None:
        """Save if it is time. A failure only warns, since stopping would lose the rows too."""
        began = time.monotonic()
        if self._state.moments.kept == 0:
            return  # a model that has only failed will be mended, and must then start afresh
        if self._state.moments.n == self._saved_rows or not (force or began >= self._due):
            return
        try:
            saving.save(self._state, self._path)
            self._saved_rows = self._state.moments.n
        except (OSError, Conflict) as error:
            if force or not self._warned:
                self._warned = True
                warn(self._unsaved(error))
        # Large sums are slow to write, and must not take more than a tenth of the time.
        self._due = time.monotonic() + max(_SAVE_SECONDS, 10 * (time.monotonic() - began))

    def _unsaved(self, error: Exception) -> str:
        if isinstance(error, Conflict):
            return (
                f"The checkpoint {self._path} was changed by another writer, and is left to it. "
                "The run goes on unsaved. Give each run a path of its own."
            )
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return (
            f"The checkpoint {self._path} could not be written ({error}), so it is as it was. The "
            f"run goes on; {'free some space' if full else 'make its folder writable'}, and it "
            "will be saved again."
        )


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

    def run(self, n: int, tol: float | None) -> bool | None:
        """Run up to n rows in all, and return whether `tol` was met. Finished rows are kept."""
        state = self.state
        sizes = [n] if tol is None else _doublings(n, state)
        advice = state.plan.check_size(n)
        if advice and tol is None:
            warn(advice)
        met = None
        try:
            with ProgressBar(n, self.options["progress"]) as bar:
                if self.executor is None:
                    if tol is None and (todo := state.todo(n)):
                        state.plan.prepare(todo[0][0], n, self._runner.concurrent)
                    self.advance(1, bar)
                    if self._runner.lenient and state.axes:
                        self.advance(min(n, TRIAL_ROWS + 1), bar)
                    state.outputs()
                    state.formula()  # may refuse the outputs' shape, and had better do so early
                for size in sizes:
                    self.advance(size, bar)
                    if tol is not None and (met := _widest(state) < tol):
                        break
        finally:
            if self.checkpoint:
                self.checkpoint.save(force=True)
        if state.moments.kept == 0 and (error := state.first_error):
            raise _core.ModelError(
                f"All {state.moments.n:,} base rows failed, the first with {error!r}. "
                "Mend the model."
            ) from error
        return met

    def advance(self, n: int, bar: ProgressBar) -> None:
        """Run the rows below n that are neither finished nor given out."""
        state, todo = self.state, self.state.todo(n)
        careful = self.careful or self.checkpoint is not None

        def after_batch() -> None:
            bar.update(state.moments.n)
            if state.axes and state.moments.kept > TRIAL_ROWS:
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


def execute(model: Model, inputs: Inputs, n: int, method: Method, options: RunOptions) -> Estimates:
    """Run a whole analysis."""
    n = whole("n", n, 2, _core.MAX_ROWS)
    with claimed(options["checkpoint"]) as (path, saved):
        if saved and options["seed"] is None and options["rng"] is None:
            options["seed"] = saved.seed
        if options["tol"] is not None and options["replicates"] == 1:
            options["replicates"] = REPLICATES_FOR_TOL
        state = State.begin(inputs, method, n, options)
        tol = checked_tol(options["tol"], state.job)
        if saved:
            saved.resume(state, n)
        met = Driver(state, model, options, path).run(n, tol)
    return Estimates(state.moments, state.formula(), state.origin(tol, met))
