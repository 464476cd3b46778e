"""What a worker does: run some base samples into sums, or some single runs, and report."""

import functools
import pickle
import time
import traceback
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.findings import Findings
from .._base.messages import add_note
from .._inputs.pickling import reduced
from .._models.adapters import Adapter
from .._models.failures import RunFailure
from .._models.labels import Labels
from .._models.mixing import Ties
from .._models.programs.command import Setting
from .._models.python import PythonModel
from .._models.rounding import coarser
from .._state.job import Job
from . import stopping
from .runner import Runner
from .worker_check import WorkerCheck


class Summed(NamedTuple):
    """What a worker sends back of base samples. After an error, `sums` holds those before it."""

    sums: bytes
    seconds: float
    error: BaseException | None
    first_dropped: Exception | None
    rounding: Rounding
    labels: Labels | None
    witness: tuple[int, Array] | None  # one run's id and outputs
    copy: str | None  # see WorkerCheck.on_worker
    findings: Findings
    ties: Ties


class Outputs(NamedTuple):
    """The outputs of the runs at some places in a batch."""

    places: list[int]
    y: Array
    labels: Labels


@dataclass
class Done:
    """What a worker sends back of single runs. They are known by their places in the batch."""

    outputs: list[Outputs] = field(default_factory=list)
    failures: dict[int, RunFailure] = field(default_factory=dict)
    error: BaseException | None = None  # which no one run is to blame for
    lost: bool = False  # whether the worker crashed or hung, so that any of the runs may be
    folders: list[Path] = field(default_factory=list)  # to remove once the outputs are saved
    rounding: Rounding = _core.DOUBLE_ROUNDING
    findings: Findings = field(default_factory=Findings)
    seconds: float = 0.0
    copy: str | None = None


@dataclass(frozen=True)
class Task:
    """What a worker needs to make its own points and run the model on them."""

    job: Job
    adapter: Adapter
    threads: int
    setting: Setting  # whose folder is the one for all runs
    check: WorkerCheck | None = None

    @functools.cached_property
    def _reduced(self) -> tuple[Any, ...]:
        # A model may hold one of the distributions that a plain pickle would change.
        arguments = self.job, self.adapter, self.threads, self.setting, self.check
        return reduced(Task, arguments, [self.adapter.model])

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced

    def _checked_copy(self) -> str | None:
        return self.check.on_worker(self.job.inputs, self.adapter) if self.check else None

    def sum_rows(self, start: int, stop: int, labels: Labels | None) -> Summed:
        """Return the sums of some base samples. This is what runs on a worker."""
        began = time.monotonic()
        plan = self.job.plan(threads=self.threads)
        sums, runner = plan.blank(()), Runner(self.job, plan, self.adapter, labels, 1)
        error: BaseException | None = None
        copy = None
        try:
            with stopping.watching(self.setting.stop):
                copy = self._checked_copy()
                runner.run(start, stop, sums, lambda _: stopping.check(self.setting.stop))
        except Exception as raised:
            error = _portable(raised)
        except KeyboardInterrupt as raised:
            error = raised
        python = runner.python
        return Summed(
            sums.to_bytes(),
            time.monotonic() - began,
            error,
            python.first_error and _portable(python.first_error),
            python.rounding,
            python.labels,
            next(iter(runner.witnesses), None),
            copy,
            python.findings,
            runner.ties,
        )

    def run_each(self, ids: list[int], x: Array, labels: Labels | None) -> Done:
        """Return the outputs of some runs, and any error in a form that can be sent back."""
        done = Done()
        try:
            with stopping.watching(self.setting.stop):
                done.copy = self._checked_copy()
                self.make_runs(ids, x, labels, done)
        except Exception as error:
            done.error = _portable(error)
        except KeyboardInterrupt as error:
            done.error = error
        for place, failure in done.failures.items():
            done.failures[place] = failure._replace(error=_portable(failure.error))
        return done

    def make_runs(self, ids: list[int], x: Array, labels: Labels | None, done: Done) -> Done:
        """Add those runs to `done`. Unless failures are dropped, the first is the last."""
        began, drop, places = time.monotonic(), self.job.on_failure == "drop", np.arange(len(x))
        in_blocks = self.adapter.takes_blocks
        for part in [places] if in_blocks else places[:, None]:
            setting = replace(self.setting, labels=labels)
            function = self.adapter.for_run(ids[part[0]], setting, done.folders)
            model = PythonModel(
                function, self.job.inputs, in_blocks, drop, labels, self.adapter.seeding
            )
            model.unsettled = drop
            try:
                y = model(np.asfortranarray(x[part]), [ids[place] for place in part])
            except Exception as error:
                if in_blocks or error is not model.first_error:
                    raise
                y = np.full(1, np.nan)
            finite = np.isfinite(y).reshape(len(y), -1)
            # The store tells an output that every run lacks from one that makes a run fail.
            good = finite.any(axis=1) if drop else finite.all(axis=1)
            if good.any() and (labels := model.labels):
                done.outputs.append(Outputs(part[good].tolist(), y[good], labels))
                done.rounding = coarser(done.rounding, model.rounding, labels.size)
                done.findings.merge(model.findings)
            for place in part[~good].tolist():
                done.failures[place] = RunFailure.of(model.first_error)
            done.seconds = time.monotonic() - began
            if not (drop or good.all()):
                break
        return done


def _portable(error: Exception) -> Exception:
    """Return the error in a form that survives the way back, with its traceback as a note."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"The model raised {type(error).__name__}: {error}")
    if trace:
        add_note(error, f"On the worker:\n{trace}")
    return error
