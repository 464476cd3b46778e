"""Give ranges of rows to other processes or machines, and merge the sums that come back."""

import math
import os
import pickle
import queue
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import add_note
from .._models.returned import aligned
from .._models.rounding import in_known_order
from . import stopping
from .likeness import Likeness
from .ranges import Pacer, Range, count, power_of_two_below
from .runner import add
from .state import State
from .tasks import Outcome, Task

_RUNNING_PER_WORKER = 2  # so that the next task is there when a worker is free
_WAITING_PER_WORKER = 14  # that have finished, and wait for their turn to merge
# An adaptive Dask cluster aims to finish what it sees in five seconds. With four times that in
# sight for each worker, it keeps growing until it sees all the work that is left.
_BACKLOG_SECONDS = 20.0
_LONGEST_BACKLOG = 64
_LARGEST_TASK = 2**24
_CANNOT_SEND = (pickle.PickleError, AttributeError, ImportError, TypeError, ValueError)


def _unsendable(error: Exception) -> TypeError:
    return TypeError(
        f"The model or its inputs cannot be sent to a worker ({error}). Define the model with def "
        "at the top level of a module that the workers can import, or use a Dask Client, which "
        "can also send lambdas and local functions."
    )


def check_executor(executor: Any) -> None:
    """Refuse what is no executor."""
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            f"executor={executor!r} cannot take tasks. Give a concurrent.futures executor, such as "
            "ProcessPoolExecutor(4), or a Dask Client."
        )


def prepared(executor: Any, task: Task) -> Task:
    """Return the task to send. Refuse what is no executor, and what a process pool cannot take."""
    check_executor(executor)
    if type(executor) is ProcessPoolExecutor:  # its subclasses may pickle more
        try:
            pickle.dumps(task)
        except _CANNOT_SEND as error:
            raise _unsendable(error) from error
    if isinstance(executor, ThreadPoolExecutor):
        return task  # which is never copied
    initialized = getattr(executor, "_initializer", None) is not None
    return replace(task, likeness=Likeness.of(task.job.inputs, task.model, initialized))


def _dask_client(executor: Any) -> Any:
    """Return the executor if it is a Dask Client, the one behind `get_executor()`, or None."""
    for client in (executor, getattr(executor, "_client", None)):
        if hasattr(client, "nthreads") and hasattr(client, "scheduler_info"):
            return client
    return None


def backlog(executor: Any, seconds: float) -> int:
    """Return how many tasks of that length to give out for each worker."""
    if _dask_client(executor) is None:
        return _RUNNING_PER_WORKER
    wanted = math.ceil(_BACKLOG_SECONDS / max(seconds, 1e-3))
    return min(max(wanted, _RUNNING_PER_WORKER), _LONGEST_BACKLOG)


def options_for(executor: Any) -> dict[str, Any]:
    """Return the keywords for submitting a task."""
    return {} if _dask_client(executor) is None else {"pure": False}  # or Dask would hash the model


def count_workers(executor: Any) -> int:
    """Return how many tasks an executor runs at once."""
    if (client := _dask_client(executor)) is not None:
        return max(1, sum(client.nthreads().values()))
    known = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return int(known or os.cpu_count() or 1)


def transport(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    """Call the executor. The model's own errors come inside an Outcome, and never this way."""
    try:
        return call(*arguments, **keywords)
    except _CANNOT_SEND as error:
        raise _unsendable(error) from error
    except BrokenExecutor as error:
        add_note(error, "A worker crashed, or could not import the model. See its output.")
        add_note(error, "With workers= in the place of executor=, a crash is only a failed run.")
        raise


def distribute(
    executor: Any,
    task: Task,
    ranges: list[Range],
    state: State,
    timed: bool,
    after_merge: Callable[[], object],
) -> None:
    """Add the rows to the state. If this raises, the tasks that finished are kept.

    Tasks have a fixed size and merge in their order, so that a run repeats to the bit. If `timed`,
    they take about a second and merge as they come, so that a crash loses little.
    """
    workers, counted = count_workers(executor), time.monotonic()
    size = min(power_of_two_below(count(ranges) // max(64, 4 * workers)), _LARGEST_TASK)
    pacer = Pacer(1 if timed else size, size)
    dask, depth = _dask_client(executor) is not None, _RUNNING_PER_WORKER
    options = options_for(executor)
    held: dict[Range, Any] = {}  # the futures that are not merged, in the order of their rows
    finished: set[Range] = set()
    news: queue.SimpleQueue[Range] = queue.SimpleQueue()

    def merge(rows: Range) -> Outcome:
        outcome: Outcome = transport(held[rows].result)
        del held[rows]
        finished.discard(rows)
        if outcome.trial and (error := outcome.trial.difference(task.model)):
            return outcome._replace(error=error)
        part, labels = state.plan.read(outcome.sums), outcome.labels
        known, rounding = state.known_labels(), outcome.rounding
        if known and labels and labels != known and labels.size == known.size and not known.plain:
            rounding = in_known_order(rounding, labels, known)
            places = np.arange(known.size, dtype=float).reshape(labels.shape)
            order = aligned(places, labels, known).astype(int).ravel().tolist()
            part, labels = part.select(order, known.shape), known  # as of a dict in another order
        add(state.plan, state.moments, part, outcome.lenient)
        state.first_error = state.first_error or outcome.first_dropped
        if outcome.witness and labels is outcome.labels:
            state.history.note_run(*outcome.witness)
        state.note_outputs(labels, rounding)
        return outcome

    def submit(rows: Range) -> None:
        held[rows] = transport(executor.submit, task.run, *rows, state.known_labels(), **options)
        held[rows].add_done_callback(lambda _: news.put(rows))

    def wait() -> None:
        nonlocal depth
        finished.add(latest := news.get())
        while (rows := latest if timed else next(iter(held), latest)) in finished:
            outcome = merge(rows)
            if outcome.error is not None:
                raise outcome.error
            pacer.record(rows[1] - rows[0], outcome.seconds)
            if pacer.settled:
                depth = backlog(executor, outcome.seconds)
            after_merge()

    patient = False
    try:
        for batch in pacer.batches(ranges):
            submit(batch)
            while (
                len(held) - len(finished) >= depth * workers
                or len(held) >= (depth + _WAITING_PER_WORKER) * workers
                or not news.empty()
            ):
                wait()
            if time.monotonic() - counted > 1:  # a cluster may grow
                workers, counted = count_workers(executor), time.monotonic()
        while held:
            wait()
    except Exception:
        patient = timed  # running tasks are short and worth keeping, but Ctrl-C waits for none
        raise
    finally:
        if not patient and held:
            stopping.give(task.setting.stop)
        # Dask would drop the running ones too, which are most likely the oldest.
        spared = _RUNNING_PER_WORKER * workers if patient and dask else 0
        for future in [future for future in held.values() if not future.done()][spared:]:
            future.cancel()
        for rows, future in list(held.items()):
            if (patient or future.done()) and not future.cancelled() and future.exception() is None:
                merge(rows)
