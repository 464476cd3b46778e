"""The one class that runs a model: on base samples into sums, or on single runs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.findings import Finding
from .._models.compiled import CompiledModel
from .._models.failures import RunFailure, worked
from .._models.labels import Labels, labels_of
from .._models.mixing import MatrixWatch, Ties
from .._models.named import Model
from .._models.python import PythonModel
from .._models.rounding import coarser
from .._models.short_outputs import add_sums, is_settled
from .._state.outcome import Outcome, Outputs
from .._state.ranges import Range
from .task import Task

_MOST_FIRST_RUNS = 512  # in a call whose outputs' size is not yet known
_MOST_VALUES = 2**22  # of the inputs of one call

Progress = Callable[[int], None]  # gets the base samples that one batch has finished


def runs_to_make(plan: _core.Plan) -> list[int]:
    """Return the runs of a base sample that are no copies of earlier ones."""
    repeats = plan.repeats
    return [run for run in range(plan.runs) if run not in repeats]


@contextmanager
def _recording(outcome: Outcome) -> Iterator[None]:
    """Note the time taken and any error, so that the work before an error is not lost."""
    began = time.monotonic()
    try:
        yield
    except BaseException as error:
        outcome.error = error
    outcome.seconds = time.monotonic() - began


class Runner:
    """Runs a task's model. It returns errors within its outcomes, and does not raise them."""

    def __init__(self, task: Task, labels: Labels | None = None, examples: int = 0) -> None:
        """Take the outputs' labels, if known, and the number of runs to keep as examples."""
        self._task, self._adapter = task, task.adapter
        self._python = self._caller_of(task.adapter.model, labels)
        self._examples_wanted = examples
        self._examples: list[tuple[int, Array]] = []
        self._evaluator: _core.Evaluator | None = None
        self._runs_in_call = max(_MOST_VALUES // len(task.job.inputs), 2)
        self.ties = Ties()
        # Whether the runs in some sums may differ in their number of outputs.
        self.sums_may_be_short = not self._adapter.takes_blocks and self._drops_short_runs

    @property
    def _drops_short_runs(self) -> bool:
        return self._adapter.drops_short_runs(self._task.drops)

    def _caller_of(self, model: Model, labels: Labels | None) -> PythonModel:
        task, adapter = self._task, self._adapter
        return PythonModel(
            model, task.job.inputs, adapter.takes_blocks, task.drops, labels, adapter.seeding
        )

    def expect(self, labels: Labels | None) -> None:
        """Take the labels that other runs have shown, unless it has its own."""
        self._python.labels = self._python.labels or labels

    def make_runs(self, ids: list[int], x: Array) -> Outcome:
        """Make single runs. Unless failures are dropped, the first failure is the last run."""
        outcome = Outcome(drops_short_runs=self._drops_short_runs)
        size, labels = len(ids) if self._adapter.takes_blocks else 1, self._python.labels
        with _recording(outcome):
            for at in range(0, len(ids), size):
                self._make_call(ids[at : at + size], x[at : at + size], labels, outcome)
                labels = outcome.outputs[-1].labels if outcome.outputs else labels
                if outcome.failures and not self._task.drops:
                    break
        return outcome

    def _make_call(self, ids: list[int], x: Array, labels: Labels | None, outcome: Outcome) -> None:
        function = self._adapter.for_run(self._task.setting_of(ids[0], labels), outcome.notes)
        model = self._caller_of(function, labels)
        model.unsettled = self._task.drops
        try:
            y = model(np.array(x, order="F"), ids)
        except Exception as error:
            if self._adapter.takes_blocks or error is not model.first_error:
                raise
            y = np.full(1, np.nan)
        good = worked(y, self._task.drops)
        if good.any() and model.labels:
            outcome.outputs.append(Outputs(np.compress(good, ids).tolist(), y[good], model.labels))
            outcome.rounding = coarser(outcome.rounding, model.rounding, model.labels.size)
            outcome.findings.merge(model.findings)
        for run in np.compress(~good, ids).tolist():
            outcome.failures[run] = RunFailure.of(model.first_error)

    def sum_rows(
        self,
        plan: _core.Plan,
        start: int,
        stop: int,
        total: _core.Moments,
        progress: Progress | None = None,
    ) -> Outcome:
        """Add rows [start, stop) to `total`. After an error, `total` holds some of the first."""
        outcome = Outcome(drops_short_runs=self.sums_may_be_short)
        with _recording(outcome):
            done = 0
            while (self._evaluator is None or self._examples_wanted > 0) and start + done < stop:
                done += self._prepare(plan, start + done, total)
                self._examples_wanted -= 1
                if progress:
                    progress(done)
            if isinstance(model := self._adapter.model, CompiledModel):
                faster = model._faster_for((stop - start) * plan.runs / plan.threads)
                self._evaluator = faster.copy() if faster else self._evaluator
            if self._evaluator is not None:
                report = None if progress is None else lambda rows: progress(done + rows)
                plan.run(self._evaluator, start + done, stop, total, report)
        python = self._python
        outcome.labels, outcome.rounding = python.labels, python.rounding
        outcome.first_dropped, outcome.findings = python.first_error, python.findings
        if labels := python.labels:
            outcome.examples = [Outputs([run], y[None], labels) for run, y in self._examples]
        return outcome

    def check_threads(self, plan: _core.Plan, sums: _core.Moments) -> list[Finding]:
        """Return a finding if the user's compiled code gives other outputs on one thread."""
        is_checked = self._adapter.may_share_state and not self._task.job.method.is_stochastic
        if not (is_checked and self._evaluator):
            return []
        message = plan.check_threads(self._evaluator, sums)
        return [Finding("not_thread_safe", message, "everything")] if message else []

    def _prepare(self, plan: _core.Plan, row: int, total: _core.Moments) -> int:
        """Learn the shape of the outputs, and return how many rows that took."""
        # Freeing one large block makes glibc keep the model's temporaries in its heap. Otherwise
        # it unmaps them after each call, and page faults double the run time.
        np.empty(2**21)
        if self._adapter.is_compiled:
            return self._prepare_compiled(plan, row, total)
        python = self._python
        python.unsettled = self.sums_may_be_short and not is_settled(total.kept)
        y = self._outputs_of_row(plan, python, row)
        self._add_row(plan, row, y, total)
        if python.labels is not None and not (python.unsettled and python.labels.shape):
            python.unsettled = False
            self._evaluator = _core.Evaluator.python(
                self._watching_for_ties(plan, row, y),
                python.labels.shape,
                self._adapter.takes_blocks,
                python.seeding is not None,
            )
        return 1

    def _watching_for_ties(self, plan: _core.Plan, row: int, y: Array) -> Callable[..., Array]:
        """Return the model, watched for mixing its rows if the outputs of a row allow that."""
        shared_a_call = plan.runs <= self._runs_in_call
        if not (self._adapter.may_mix_rows and self.ties.are_possible and shared_a_call):
            return self._python
        made = runs_to_make(plan)
        self.ties.note_together(y[made])
        return MatrixWatch(self._python, plan.points(row, 1)[made], self.ties)

    def _prepare_compiled(self, plan: _core.Plan, row: int, total: _core.Moments) -> int:
        model: Any = self._adapter.model
        x = plan.part_of_row(row, 0, min(plan.runs, self._runs_in_call))
        evaluator, shape = model._evaluator(x)
        self._evaluator, self._python.labels = evaluator.copy(), labels_of(model, shape)
        self._python.rounding = model._rounding(x.shape[1])
        if self._examples_wanted <= 0:
            return 0

        # The core keeps no outputs, so this row is run apart. If it fails, the core says how.
        def evaluate(x: Array, _: list[int]) -> Array:
            return np.asarray(evaluator.evaluate(x).T.reshape(-1, *shape))

        try:
            y = self._outputs_of_row(plan, evaluate, row)
        except _core.ModelError:
            return 0
        if not np.isfinite(y).all():
            return 0
        self._add_row(plan, row, y, total)
        return 1

    def _calls_of_row(self, runs: int) -> list[Range]:
        """Return the runs of each call. Those of a base sample share one, unless they are many."""
        size = self._runs_in_call
        if not self._adapter.takes_blocks or runs <= min(_MOST_FIRST_RUNS, size):
            return [(0, runs)]
        rest = runs - 2
        return [(rest, runs), *((at, min(at + size, rest)) for at in range(0, rest, size))]

    def _outputs_of_row(
        self, plan: _core.Plan, model: Callable[[Array, list[int]], Array], row: int
    ) -> Array:
        # The number of runs in a row is not that of the inputs, so swapped axes show here.
        repeats = plan.repeats
        made: list[int] = []
        parts: list[Array] = []
        for first, stop in self._calls_of_row(plan.runs):
            if len(parts) == 1:
                plan.blank(parts[0].shape[1:])  # which refuses too many outputs
            if runs := [run for run in range(first, stop) if run not in repeats]:
                x = np.asfortranarray(plan.part_of_row(row, first, stop)[np.subtract(runs, first)])
                parts.append(model(x, [row * plan.runs + run for run in runs]))
                made += runs
        places = {run: place for place, run in enumerate(made)}
        return np.concatenate(parts)[[places[repeats.get(run, run)] for run in range(plan.runs)]]

    def _add_row(self, plan: _core.Plan, row: int, y: Array, total: _core.Moments) -> None:
        if (self._examples_wanted > 0 or not self._examples) and np.isfinite(y[0]).all():
            self._examples.append((row * plan.runs, y[0].copy()))
        add_sums(plan, total, plan.absorb(row, y), self.sums_may_be_short)
