"""The two calls that a worker is given. Each returns an outcome that can be sent back."""

import pickle
import traceback
from collections.abc import Callable
from typing import TypeVar

from .._base.aliases import Array
from .._base.messages import add_note
from .._models.labels import Labels
from .._state.outcome import Outcome
from . import stopping
from .runner import Runner
from .task import Task

_Error = TypeVar("_Error", bound=BaseException)


def sum_rows(task: Task, start: int, stop: int, labels: Labels | None) -> Outcome:
    """Run some base samples into sums of their own."""
    plan = task.job.plan(threads=task.threads)
    sums, runner = plan.blank(()), Runner(task, labels, examples=1)

    def look_for_stop(_: int) -> None:
        stopping.check(task.stop)

    outcome = _watched(task, lambda: runner.sum_rows(plan, start, stop, sums, look_for_stop))
    outcome.sums, outcome.ties = sums.to_bytes(), runner.ties
    return outcome


def make_runs(task: Task, ids: list[int], x: Array, labels: Labels | None) -> Outcome:
    """Make some single runs."""
    return _watched(task, lambda: Runner(task, labels).make_runs(ids, x))


def _watched(task: Task, work: Callable[[], Outcome]) -> Outcome:
    outcome = Outcome()
    try:
        with stopping.watching(task.stop):
            if task.check:
                task.check.on_worker(task.job.inputs)
            outcome = work()
    except (Exception, KeyboardInterrupt) as error:
        outcome.error = error
    outcome.error = outcome.error and _portable(outcome.error)
    outcome.first_dropped = outcome.first_dropped and _portable(outcome.first_dropped)
    for run, failure in outcome.failures.items():
        outcome.failures[run] = failure._replace(error=_portable(failure.error))
    return outcome


def _portable(error: _Error) -> _Error | RuntimeError:
    """Return the error in a form that survives the way back, with its traceback as a note."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    sent: _Error | RuntimeError = error
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        sent = RuntimeError(f"The model raised {type(error).__name__}: {error}")
    if trace and isinstance(sent, Exception):
        add_note(sent, f"On the worker:\n{trace}")
    return sent
