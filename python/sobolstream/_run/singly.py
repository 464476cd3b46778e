"""Running a model so that each run is kept as soon as it is done."""

import itertools
import queue
from collections.abc import Callable, Iterable
from typing import Any

from .. import _core
from .._models.python import describe_run
from .executors import Done, Task, count_workers, options_for, transport
from .state import State

_CHUNK_SECONDS = 0.05  # quick runs go together, as a task costs about a millisecond
_LARGEST_CHUNK = 1024


def run_singly(
    state: State, task: Task, ids: Iterable[int], executor: Any, after: Callable[[], None]
) -> None:
    """Run these runs, in rising order, into the ledger. If this raises, all that ended are kept."""
    todo, size = iter(ids), 1
    running: dict[Any, list[int]] = {}
    news: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def take(chunk: list[int], done: Done) -> None:
        nonlocal size
        error = _record(state, chunk, done)
        after()
        if error:
            raise error
        quick = done.seconds < _CHUNK_SECONDS * (20 if task.in_blocks else 1) / 2
        size = min(2 * len(chunk), _LARGEST_CHUNK) if quick else max(len(chunk) // 2, 1)

    def wait() -> None:
        future = news.get()
        take(running.pop(future), transport(future.result))

    try:
        while chunk := list(itertools.islice(todo, size)):
            x = state.points_of(chunk)
            if executor is None:
                for part in (
                    [slice(None)] if task.in_blocks else [slice(r, r + 1) for r in range(len(x))]
                ):
                    take(chunk[part], task.run_each(x[part], state.known_labels(), here=True))
                size = size if task.in_blocks else 64
                continue
            future = transport(
                executor.submit, task.run_each, x, state.known_labels(), **options_for(executor)
            )
            running[future] = chunk
            future.add_done_callback(lambda _, future=future: news.put(future))
            while len(running) >= 2 * count_workers(executor) or not news.empty():
                wait()
        while running:
            wait()
    finally:
        for future, chunk in running.items():
            if not future.cancel() and future.done() and future.exception() is None:
                _record(state, chunk, future.result())


def _record(state: State, chunk: list[int], done: Done) -> Exception | None:
    """Put a task's runs into the ledger, and return the error that must stop the study, if any."""
    stop = done.error
    for places, y, labels in done.outputs:
        state.keep([chunk[r] for r in places], y, labels, done.rounding)
    for r, error in done.failures.items():
        if error is None:
            where = describe_run(state.job.inputs, state.points_of([chunk[r]])[0])
            remedy = ' Mend the model, or leave such runs out with on_failure="drop".'
            error = _core.ModelError(f"The model gave NaN or infinity for {where}.{remedy}")
        state.ledger.fail(chunk[r], f"{type(error).__name__}: {error}"[:2000])
        state.first_error = state.first_error or done.failures[r]
        if state.job.on_failure == "raise":
            stop = stop or error
    return stop
