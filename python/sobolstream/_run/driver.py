"""Advancing a run: give out ranges of rows, merge them, save, and stop at a tolerance."""

import errno
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from .. import _core
from .._checks import Seed, real, seed_of, threads_of, warn, whole
from .._inputs.inputs import Inputs
from .._models.python import Model
from .._report.sampled import estimate
from . import saving
from .executors import Task, distribute, prepared
from .job import Job
from .locking import Conflict, locked
from .progress import ProgressBar
from .ranges import Pacer, power_of_two_below
from .runner import Runner
from .state import State

PathLike = str | os.PathLike[str]
FormulaOf = Callable[[State], _core.Formula]

REPLICATES_FOR_TOL = 8
_FIRST_LOOK = 64  # points of each replicate before the intervals are first trusted
_SAVE_SECONDS = 2.0


class RunOptions(TypedDict, total=False):
    """The keyword options that every analysis shares with `analyze`."""

    seed: Seed
    rng: Seed
    sampler: str
    replicates: int
    confidence: float
    vectorized: bool
    on_failure: str
    threads: int | None
    tol: float | None
    executor: Any
    checkpoint: PathLike | None
    progress: bool | None


@contextmanager
def claimed(path: PathLike | None) -> Iterator[tuple[Path | None, saving.Saved | None]]:
    """Keep other writers from a checkpoint. Yield its lasting name, and what it holds so far."""
    if path is None:
        yield None, None
        return
    saving.check_writable(Path(path))
    with locked(lasting := saving.resolved(path)):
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
    vectorized: bool = True
    executor: Any = None
    checkpoint: Checkpoint | None = None
    careful: bool = False  # work in batches of about a second, so that a crash loses little

    def __post_init__(self) -> None:
        state = self.state
        self._runner = Runner(
            state.plan, self.model, self.vectorized, state.job.on_failure == "drop"
        )
        # A worker takes one core, unless the caller says otherwise.
        self._task = Task(state.job, self.model, self.vectorized, state.threads or 1)
        if self.executor is not None:
            self._task = prepared(self.executor, self._task)
        threads = _core.usable_threads(threads_of(state.threads)) if self._runner.concurrent else 1
        self._pacer = Pacer(power_of_two_below(2 * threads - 1), _core.MAX_ROWS)
        if names := getattr(self.model, "output_names", None):
            state.report["output_names"] = [str(name) for name in names]

    def run(
        self, n: int, progress: bool | None, tol: float | None, formula_of: FormulaOf
    ) -> bool | None:
        """Run up to n rows in all, and return whether `tol` was met. Finished rows are kept."""
        state = self.state
        sizes = [n] if tol is None else _doublings(n, state)
        advice = state.plan.check_size(n)
        if advice and tol is None:
            warn(advice)
        met = None
        try:
            with ProgressBar(n, progress) as bar:
                if self.executor is None:
                    if tol is None and (todo := state.todo(n)):
                        state.plan.prepare(todo[0][0], n, self._runner.concurrent)
                    self.advance(1, bar)
                    formula_of(state)  # may refuse the outputs' shape, and had better do so early
                for size in sizes:
                    self.advance(size, bar)
                    if tol is not None and (met := _widest(state, formula_of) < tol):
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
            if self.checkpoint:
                self.checkpoint.save()

        def run_here(start: int, stop: int) -> None:
            before, began = state.moments.n, time.monotonic()
            self._runner.run(start, stop, state.moments, lambda rows: bar.update(before + rows))
            state.first_error = state.first_error or self._runner.first_error
            state.note_rounding(self._runner.rounding)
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


def _widest(state: State, formula_of: FormulaOf) -> float:
    """The largest half-width of any interval, or infinity if there is none to trust yet."""
    if state.moments.kept < 2:
        return np.inf
    estimates = state.moments.estimate(
        formula_of(state), state.confidence, False, threads_of(state.threads), state.rounding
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


def own_formula(state: State) -> _core.Formula:
    """The formula of an analysis that has only one."""
    return state.plan.formula


def execute(
    model: Model,
    inputs: Inputs,
    n: int,
    analysis: str,
    arguments: tuple[Any, ...],
    options: RunOptions,
    formula_of: FormulaOf = own_formula,
    report: dict[str, Any] | None = None,
) -> tuple[State, dict[str, Any]]:
    """Run a whole analysis. Return its state, and the fields that its result takes from the run."""
    for name in options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(
            f"{name}= is not an option. Choose from {', '.join(RunOptions.__annotations__)}."
        )
    n, tol = whole("n", n, 2, _core.MAX_ROWS), options.get("tol")
    with claimed(options.get("checkpoint")) as (path, saved):
        seed, replicates = options.get("seed"), options.get("replicates", 1)
        drawn = seed is None and options.get("rng") is None
        job = Job.checked(
            inputs,
            analysis,
            arguments,
            n,
            saved.seed if saved and drawn else seed_of(seed, options.get("rng")),
            options.get("sampler", "sobol"),
            REPLICATES_FOR_TOL if tol is not None and replicates == 1 else replicates,
            options.get("on_failure", "raise"),
        )
        tol = checked_tol(tol, job)
        state = State(job, options.get("confidence", 0.95), options.get("threads"))
        formula_of(state)
        if saved:
            saved.resume(state, n)
        state.report |= report or {}
        checkpoint = None if path is None else Checkpoint(path, state)
        driver = Driver(
            state, model, options.get("vectorized", True), options.get("executor"), checkpoint
        )
        return state, context_of(
            state, tol, driver.run(n, options.get("progress"), tol, formula_of)
        )


def context_of(state: State, tol: float | None = None, met: bool | None = None) -> dict[str, Any]:
    """The fields that a result takes from the run, and not from the sums."""
    names = state.report.get("output_names")
    fits = names is not None and len(names) == np.prod(state.moments.shape)
    return {
        "names": state.job.inputs._labels,
        "output_names": tuple(names) if names and fits else None,
        "seed": state.job.seed,
        "sampler": state.job.sampler,
        "confidence": state.confidence,
        "tol": tol,
        "converged": met,
        "rounding": state.rounding,
        "told": bool(state.report.get("told")),
        "first_error": state.first_error,
    }


def run_analysis(
    model: Model,
    inputs: Inputs,
    n: int,
    analysis: str,
    arguments: tuple[Any, ...],
    options: RunOptions,
    tails: Mapping[str, tuple[int, ...]],
) -> dict[str, Any]:
    state, context = execute(model, inputs, n, analysis, arguments, options)
    threads = threads_of(state.threads)
    return estimate(state.moments, state.plan.formula, tails, context, threads=threads)
