"""Running one model on ranges of rows."""

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._checks import Array
from .._models.command import Command
from .._models.compiled import CompiledModel
from .._models.labels import Labels, labels_of
from .._models.python import Model, PythonModel
from .job import Job

# A model that gives up returns too few values. So where failed runs are dropped, the outputs'
# shape is only trusted after this many rows.
TRIAL_ROWS = 16


def add(plan: _core.Plan, total: _core.Moments, part: _core.Moments, lenient: bool) -> None:
    """Move `part` into `total`. If `lenient`, the one with fewer outputs counts as failed."""
    if lenient and total.kept and part.kept and total.shape != part.shape:
        short = min(total, part, key=lambda sums: math.prod(sums.shape))
        if math.prod(total.shape) != math.prod(part.shape) and (
            short is part or total.kept <= TRIAL_ROWS
        ):
            failed = plan.blank(())
            for start, stop in short.rows:
                failed.take(plan.absorb(start, np.full((stop - start) * plan.runs, np.nan)))
            short.assign(failed)
    total.take(part)


class Runner:
    """Runs one model on ranges of a plan's rows."""

    def __init__(
        self,
        job: Job,
        plan: _core.Plan,
        model: Model,
        vectorized: bool,
        labels: Labels | None = None,
    ) -> None:
        vectorized = vectorized and not isinstance(model, Command)
        self._plan, self._model, self._vectorized = plan, model, vectorized
        self.python = PythonModel(model, job.inputs, vectorized, job.on_failure == "drop", labels)
        self.concurrent = isinstance(model, CompiledModel)  # whether it runs on several threads
        self.lenient = job.on_failure == "drop" and not vectorized and not self.concurrent
        self.witness: tuple[int, Array] | None = None  # one run's id and outputs
        self._evaluator: _core.Evaluator | None = None

    def run(
        self, start: int, stop: int, total: _core.Moments, progress: Callable[[int], None] | None
    ) -> None:
        """Add rows [start, stop) to `total`. If this raises, `total` holds some of the first."""
        done = 0
        while self._evaluator is None and start + done < stop:
            done += self._prepare(start + done, total)
            if progress:
                progress(done)
        if self._evaluator is not None:
            report = None if progress is None else lambda rows: progress(done + rows)
            self._plan.run(self._evaluator, start + done, stop, total, report)

    def _prepare(self, row: int, total: _core.Moments) -> int:
        """Learn the shape of the outputs, and return how many rows that took."""
        x, python = self._plan.points(row, 1), self.python
        if isinstance(self._model, CompiledModel):
            evaluator, shape = self._model._evaluator(x)
            self._evaluator, python.labels = evaluator.copy(), labels_of(self._model, shape)
            python.rounding = self._model._rounding(x.shape[1])
            return 0
        # The number of runs in a row is not that of the inputs, so swapped axes show here.
        repeats = self._plan.repeats
        sources = [repeats.get(h, h) for h in range(len(x))]
        made = sorted(set(sources))
        python.unsettled = self.lenient and total.kept <= TRIAL_ROWS
        y = python(np.asfortranarray(x[made]))
        if self.witness is None and not python.unsettled and np.isfinite(y[0]).all():
            self.witness = row * self._plan.runs, y[0].copy()
        y = y[np.searchsorted(made, sources)] if repeats else y
        add(self._plan, total, self._plan.absorb(row, y), self.lenient)
        if python.labels is not None and not (python.unsettled and python.labels.shape):
            python.unsettled = False
            self._evaluator = _core.Evaluator.python(python, python.labels.shape, self._vectorized)
            # Freeing one large block makes glibc keep the model's temporaries in its heap.
            # Otherwise it unmaps them after each call, and page faults double the run time.
            np.empty(2**21)
        return 1
