"""Running one model on ranges of rows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._models.adapters import Adapter
from .._models.compiled import CompiledModel
from .._models.labels import Labels, labels_of
from .._models.mixing import MatrixWatch, Ties
from .._models.python import PythonModel
from .._models.short_outputs import Verdict, is_settled, judge
from .._state.job import Job
from .._state.ranges import Range

_MOST_FIRST_RUNS = 512  # in a call whose outputs' size is not yet known
_MOST_VALUES = 2**22  # of the inputs of one call


def add_sums(plan: _core.Plan, total: _core.Moments, part: _core.Moments, lenient: bool) -> None:
    """Move `part` into `total`. If `lenient`, the one with too few outputs counts as failed."""
    if lenient and total.kept and part.kept:
        verdict = judge(math.prod(part.shape), math.prod(total.shape), is_settled(total.kept))
        if short := {Verdict.THIS_FAILED: part, Verdict.EARLIER_FAILED: total}.get(verdict):
            failed = plan.blank(())
            for start, stop in short.rows:
                failed.take(plan.absorb(start, np.full((stop - start) * plan.runs, np.nan)))
            short.assign(failed)
    total.take(part)


def is_lenient(job: Job, adapter: Adapter) -> bool:
    """Whether the runs in some sums may differ in their number of outputs."""
    return not adapter.takes_blocks and adapter.drops_short_runs(job.on_failure == "drop")


class Runner:
    """Runs one model on ranges of a plan's rows."""

    def __init__(
        self,
        job: Job,
        plan: _core.Plan,
        adapter: Adapter,
        labels: Labels | None = None,
        witnesses: int = 0,  # the rows whose first run is to be kept
    ) -> None:
        self._plan, self._adapter, self._rows_apart = plan, adapter, witnesses
        drop = job.on_failure == "drop"
        self.python = PythonModel(
            adapter.model, job.inputs, adapter.takes_blocks, drop, labels, adapter.seeding
        )
        self.lenient = is_lenient(job, adapter)
        self.witnesses: list[tuple[int, Array]] = []  # some runs' ids and outputs
        self._evaluator: _core.Evaluator | None = None
        self.ties = Ties()
        self._runs_in_call = max(_MOST_VALUES // len(job.inputs), 2)

    def run(
        self, start: int, stop: int, total: _core.Moments, progress: Callable[[int], None] | None
    ) -> None:
        """Add rows [start, stop) to `total`. If this raises, `total` holds some of the first."""
        done = 0
        while (self._evaluator is None or self._rows_apart > 0) and start + done < stop:
            done += self._prepare(start + done, total)
            self._rows_apart -= 1
            if progress:
                progress(done)
        if isinstance(model := self._adapter.model, CompiledModel):
            faster = model._faster_for((stop - start) * self._plan.runs / self._plan.threads)
            self._evaluator = faster.copy() if faster else self._evaluator
        if self._evaluator is not None:
            report = None if progress is None else lambda rows: progress(done + rows)
            self._plan.run(self._evaluator, start + done, stop, total, report)

    def _prepare(self, row: int, total: _core.Moments) -> int:
        """Learn the shape of the outputs, and return how many rows that took."""
        # Freeing one large block makes glibc keep the model's temporaries in its heap. Otherwise
        # it unmaps them after each call, and page faults double the run time.
        np.empty(2**21)
        python = self.python
        if self._adapter.is_compiled:
            return self._prepare_compiled(row, total)
        python.unsettled = self.lenient and not is_settled(total.kept)
        y = self._outputs_of_row(python, row)
        self._add_row(row, y, total)
        if python.labels is not None and not (python.unsettled and python.labels.shape):
            python.unsettled = False
            model: Callable[..., Array] = python
            fits_in_call = self._plan.runs <= self._runs_in_call
            if self._adapter.may_mix_rows and self.ties.are_possible and fits_in_call:
                x = self._plan.points(row, 1)
                made = [run for run in range(len(x)) if run not in self._plan.repeats]
                self.ties.note_together(y[made])
                model = MatrixWatch(python, x[made], self.ties)
            self._evaluator = _core.Evaluator.python(
                model,
                python.labels.shape,
                self._adapter.takes_blocks,
                python.seeding is not None,
            )
        return 1

    def _prepare_compiled(self, row: int, total: _core.Moments) -> int:
        model: Any = self._adapter.model
        x = self._plan.part_of_row(row, 0, min(self._plan.runs, self._runs_in_call))
        evaluator, shape = model._evaluator(x)
        self._evaluator, self.python.labels = evaluator.copy(), labels_of(model, shape)
        self.python.rounding = model._rounding(x.shape[1])
        if self._rows_apart <= 0:
            return 0
        # The core keeps no outputs, so this row is run apart. If it fails, the core says how.
        try:
            y = self._outputs_of_row(lambda x, _: evaluator.evaluate(x).T.reshape(-1, *shape), row)
        except _core.ModelError:
            return 0
        if not np.isfinite(y).all():
            return 0
        self._add_row(row, y, total)
        return 1

    def _calls_of_row(self) -> list[Range]:
        """Return the runs of each call. Those of a base sample share one, unless they are many."""
        runs, size = self._plan.runs, self._runs_in_call
        if not self._adapter.takes_blocks or runs <= min(_MOST_FIRST_RUNS, size):
            return [(0, runs)]
        rest = runs - 2
        return [(rest, runs), *((at, min(at + size, rest)) for at in range(0, rest, size))]

    def _outputs_of_row(self, model: Callable[[Array, list[int]], Array], row: int) -> Array:
        # The number of runs in a row is not that of the inputs, so swapped axes show here.
        plan, repeats = self._plan, self._plan.repeats
        made: list[int] = []
        parts: list[Array] = []
        for first, stop in self._calls_of_row():
            if len(parts) == 1:
                plan.blank(parts[0].shape[1:])  # which refuses too many outputs
            if runs := [run for run in range(first, stop) if run not in repeats]:
                x = np.asfortranarray(plan.part_of_row(row, first, stop)[np.subtract(runs, first)])
                parts.append(model(x, [row * plan.runs + run for run in runs]))
                made += runs
        places = {run: place for place, run in enumerate(made)}
        return np.concatenate(parts)[[places[repeats.get(run, run)] for run in range(plan.runs)]]

    def _add_row(self, row: int, y: Array, total: _core.Moments) -> None:
        if (self._rows_apart > 0 or not self.witnesses) and np.isfinite(y[0]).all():
            self.witnesses.append((row * self._plan.runs, y[0].copy()))
        add_sums(self._plan, total, self._plan.absorb(row, y), self.lenient)
