"""Give ranges of rows to other processes or machines, and merge the sums that come back."""

import os
import pickle
import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _core
from .._checks import add_note
from .job import Job
from .model import Model, Runner
from .ranges import Pacer, Range, count, power_of_two_below

_TASKS_PER_WORKER = 3  # in flight: one running, one queued, and one waiting for its turn to merge
_LARGEST_TASK = 2**24
_CANNOT_SEND = (pickle.PickleError, AttributeError, ImportError, TypeError, ValueError)


class Outcome(NamedTuple):
    """What a worker sends back. After an error, `sums` holds the rows before it."""

    sums: bytes
    seconds: float
    error: Exception | None


@dataclass(frozen=True)
class Task:
    """What a worker needs to make its own rows and run the model on them."""

    job: Job
    model: Model
    vectorized: bool
    threads: int

    def run(self, start: int, stop: int) -> Outcome:
        """Return the sums of some rows. This is what runs on a worker."""
        began = time.monotonic()
        plan = self.job.plan(threads=self.threads)
        sums, error = plan.blank(()), None
        try:
            runner = Runner(plan, self.model, self.vectorized, self.job.on_failure == "drop")
            runner.run(start, stop, sums, None)
        except Exception as raised:
            error = _portable(raised)
        return Outcome(sums.to_bytes(), time.monotonic() - began, error)


def _portable(error: Exception) -> Exception:
    """Return the error in a form that survives the way back, with its traceback as a note."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"The model raised {type(error).__name__}: {error}")
    add_note(error, f"On the worker:\n{trace}")
    return error


def _unsendable(error: Exception) -> TypeError:
    return TypeError(
        f"The model or its inputs cannot be sent to a worker ({error}). Define the model with def "
        "at the top level of a module that the workers can import, or use a Dask Client, which "
        "can also send lambdas and local functions."
    )


def check_executor(executor: Any, task: Task) -> None:
    """Refuse, before any run, what is no executor and what a process pool cannot take."""
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            f"executor={executor!r} cannot take tasks. Give a concurrent.futures executor, such as "
            "ProcessPoolExecutor(4), or a Dask Client."
        )
    if type(executor) is ProcessPoolExecutor:  # its subclasses may pickle more
        try:
            pickle.dumps(task)
        except _CANNOT_SEND as error:
            raise _unsendable(error) from error


def _is_dask(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "scheduler_info")


def _workers(executor: Any) -> int:
    if _is_dask(executor):
        return max(1, sum(executor.nthreads().values()))
    known = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return int(known or os.cpu_count() or 1)


def distribute(
    executor: Any,
    task: Task,
    ranges: list[Range],
    plan: _core.Plan,
    total: _core.Moments,
    timed: bool,
    after_merge: Callable[[], None],
) -> None:
    """Add the rows to `total`, merging in their order. If this raises, finished tasks are kept.

    Tasks are of a fixed size, so that a run repeats to the bit, unless `timed` asks for tasks of
    about a second.
    """
    workers, counted = _workers(executor), time.monotonic()
    size = min(power_of_two_below(count(ranges) // max(64, 4 * workers)), _LARGEST_TASK)
    pacer = Pacer(1 if timed else size, size)
    options = {"pure": False} if _is_dask(executor) else {}  # or Dask would hash the model
    flying: deque[tuple[int, Any]] = deque()

    def fetch(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        # The model's own errors come inside an Outcome, so these are all of the transport.
        try:
            return call(*arguments, **keywords)
        except _CANNOT_SEND as error:
            raise _unsendable(error) from error
        except BrokenExecutor as error:
            add_note(error, "A worker crashed, or could not import the model. See its output.")
            raise

    def merge_oldest() -> None:
        rows, future = flying[0]
        outcome: Outcome = fetch(future.result)
        flying.popleft()
        total.take(plan.read(outcome.sums))
        if outcome.error is not None:
            raise outcome.error
        pacer.record(rows, outcome.seconds)
        after_merge()

    try:
        for start, stop in pacer.batches(ranges):
            flying.append((stop - start, fetch(executor.submit, task.run, start, stop, **options)))
            while flying and (len(flying) >= _TASKS_PER_WORKER * workers or flying[0][1].done()):
                merge_oldest()
            if time.monotonic() - counted > 1:  # a cluster may grow
                workers, counted = _workers(executor), time.monotonic()
        while flying:
            merge_oldest()
    finally:
        finished = [future for _, future in flying if future.done() or not future.cancel()]
        for future in finished:
            if future.done() and not future.cancelled() and future.exception() is None:
                total.take(plan.read(future.result().sums))
