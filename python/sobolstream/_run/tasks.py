"""What a worker does: run some rows into sums, or some single runs, and report."""

import functools
import pickle
import time
import traceback
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Rounding, add_note
from .._inputs.pickling import reduced
from .._models.command import Command, Setting
from .._models.compiled import CompiledModel
from .._models.labels import Labels
from .._models.named import ByName
from .._models.python import Model, PythonModel
from .._models.rounding import coarser
from . import stopping
from .job import Job
from .likeness import Likeness, Trial
from .ranges import Range
from .runner import Runner


class Outcome(NamedTuple):
    """What a worker sends back. After an error, `sums` holds the rows before it."""

    sums: bytes
    seconds: float
    error: BaseException | None
    first_dropped: Exception | None
    rounding: Rounding
    labels: Labels | None
    lenient: bool
    witness: tuple[int, Array] | None
    trial: Trial | None = None


@dataclass
class Done:
    """What a worker sends back of single runs. They are known by their places in the task."""

    outputs: list[tuple[list[int], Array, Labels]] = field(default_factory=list)
    failures: dict[int, Exception | None] = field(default_factory=dict)  # None for a NaN
    error: BaseException | None = None  # which no one run is to blame for
    lost: bool = False  # whether the worker crashed or hung, so that any of the runs may be
    folders: list[Path] = field(default_factory=list)  # to remove once the outputs are saved
    rounding: Rounding = _core.DOUBLE_ROUNDING
    seconds: float = 0.0


@dataclass(frozen=True)
class Task:
    """What a worker needs to make its own rows and run the model on them."""

    job: Job
    model: Model
    vectorized: bool
    threads: int
    setting: Setting  # whose folder is the one for all runs
    likeness: Likeness | None = None

    @functools.cached_property
    def _reduced(self) -> tuple[Any, ...]:
        # A model may hold one of the laws that a plain pickle would change.
        arguments = self.job, self.model, self.vectorized, self.threads, self.setting, self.likeness
        return reduced(Task, arguments, [self.model])

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced

    @property
    def in_blocks(self) -> bool:
        """Whether the model takes many runs at once."""
        return self.vectorized or isinstance(self.model, CompiledModel)

    def run(self, start: int, stop: int, labels: Labels | None) -> Outcome:
        """Return the sums of some rows. This is what runs on a worker."""
        began = time.monotonic()
        plan = self.job.plan(threads=self.threads)
        sums = plan.blank(())
        error: BaseException | None = None
        runner = Runner(self.job, plan, self.model, self.vectorized, labels)
        trial = None
        try:
            with stopping.watching(self.setting.stop):
                if self.likeness:
                    self.likeness.check(self.job.inputs, self.model)
                trial = self._sum(runner, plan, (start, stop), sums)
        except Exception as raised:
            error = _portable(raised)
        except KeyboardInterrupt as raised:
            error = raised
        python, seconds = runner.python, time.monotonic() - began
        dropped = python.first_error and _portable(python.first_error)
        found = python.rounding, python.labels, runner.lenient, runner.witness, trial
        return Outcome(sums.to_bytes(), seconds, error, dropped, *found)

    def _sum(
        self, runner: Runner, plan: _core.Plan, rows: Range, sums: _core.Moments
    ) -> Trial | None:
        model = self.model if self.likeness and isinstance(self.model, CompiledModel) else None
        if model:
            model._evaluator(x := plan.points(rows[0], 1))  # compiling is not to be timed
        began = time.monotonic()
        runner.run(*rows, sums, lambda _: stopping.check(self.setting.stop))
        seconds = (time.monotonic() - began) * self.threads / ((rows[1] - rows[0]) * plan.runs)
        return Trial.of(model, x, seconds) if model else None

    def run_each(self, ids: list[int], x: Array, labels: Labels | None) -> Done:
        """Return the outputs of some runs. This is what runs on a worker."""
        done = Done()
        try:
            with stopping.watching(self.setting.stop):
                if self.likeness:
                    self.likeness.check(self.job.inputs, self.model)
                self.fill(done, ids, x, labels)
        except (Exception, KeyboardInterrupt) as error:
            done.error = error
        except SystemExit as error:  # as a wrapped script fails
            made = len(done.outputs) + len(done.failures)
            failure = _core.ModelError(f"The model called sys.exit({error.code!r}).")
            done.failures |= dict.fromkeys(range(len(x)) if self.in_blocks else [made], failure)
        if isinstance(done.error, Exception):
            done.error = _portable(done.error)
        done.failures = {r: error and _portable(error) for r, error in done.failures.items()}
        return done

    def fill(self, done: Done, ids: list[int], x: Array, labels: Labels | None) -> None:
        """Make those runs here. Unless failures are dropped, the first is the last."""
        began, drop, places = time.monotonic(), self.job.on_failure == "drop", np.arange(len(x))
        for part in [places] if self.in_blocks else places[:, None]:
            function = self._for_run(ids[part[0]], labels, done)
            model = PythonModel(function, self.job.inputs, self.in_blocks, drop, labels)
            model.unsettled = drop
            try:
                y = model(np.asfortranarray(x[part]))
            except Exception as error:
                if self.in_blocks or error is not model.first_error:
                    raise
                y = np.full(1, np.nan)
            good = np.isfinite(y).reshape(len(y), -1).all(axis=1)
            if good.any() and (labels := model.labels):
                done.outputs.append((part[good].tolist(), y[good], labels))
                done.rounding = coarser(done.rounding, model.rounding, labels.size)
            done.failures |= dict.fromkeys(part[~good].tolist(), model.first_error)
            done.seconds = time.monotonic() - began
            if not (drop or good.all()):
                break

    def _for_run(self, run: int, labels: Labels | None, done: Done) -> Model:
        if not isinstance(command := self.model, Command):
            return self.model
        root = self.setting.folder
        setting = replace(self.setting, folder=root and root / str(run), labels=labels)

        def call(**values: Any) -> Any:
            outputs, folder = command._run(values, setting)
            done.folders += filter(None, [folder])
            return outputs

        return ByName(call, False)


def _portable(error: Exception) -> Exception:
    """Return the error in a form that survives the way back, with its traceback as a note."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"The model raised {type(error).__name__}: {error}")
    add_note(error, f"On the worker:\n{trace}")
    return error
