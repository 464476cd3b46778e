"""The places where batches run. Each declares what it supports; `workers.py` has one more."""

import math
import os
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from .._base.messages import add_note

_RUNNING_PER_WORKER = 2  # so that the next batch is there when a worker is free
# An adaptive Dask cluster aims to finish what it sees in five seconds. With four times that in
# sight for each worker, it keeps growing until it sees all the work that is left.
_BACKLOG_SECONDS = 20.0
_LONGEST_BACKLOG = 64
_CANNOT_SEND = (pickle.PickleError, AttributeError, ImportError, TypeError, ValueError)


class Backend:
    """Runs each batch at once, in the caller."""

    in_caller = True
    copies = False  # whether the model that runs is a copy, which may differ from the caller's
    trusts_copies = False  # whether such a copy is not to be compared with the caller's model
    isolates_runs = False  # whether a crash or a time-out is only a failed batch
    is_shared = False  # whether it is the user's, whose workers should not wait for us
    stopping_seconds = 0.5  # for which a batch that was told to stop may still bring its runs

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Start a call, and return its future."""
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future

    def result(self, future: Any) -> Any:
        """Wait for a call's value. The model's own errors come inside that, and are not raised."""
        return future.result()

    def check_sendable(self, task: object) -> None:
        """Refuse, before any run, what the workers could not be given."""

    def count_workers(self) -> int:
        """Return how many batches run at once."""
        return 1

    def backlog(self, seconds: float) -> int:
        """Return how many batches of that length to give out for each worker."""
        return _RUNNING_PER_WORKER

    def cancel(self, futures: list[Any]) -> None:
        """Give up those of these calls that have not begun. The oldest come first."""
        for future in futures:
            future.cancel()

    def close(self) -> None:
        """End whatever was started for this backend."""


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except _CANNOT_SEND as error:
        raise TypeError(
            f"The model or its inputs cannot be sent to a worker ({error}). Define the model with "
            "def at the top level of a module that the workers can import, or use a Dask Client, "
            "which can also send lambdas and local functions."
        ) from error
    except BrokenExecutor as error:
        add_note(error, "A worker crashed, or could not import the model. See its output.")
        add_note(error, "With workers= instead of executor=, a crash is only a failed run.")
        raise


class OnExecutor(Backend):
    """The user's `concurrent.futures` executor."""

    in_caller, is_shared = False, True

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self.copies = not isinstance(executor, ThreadPoolExecutor)
        # Workers with a setup of their own may be meant to differ from the caller.
        self.trusts_copies = getattr(executor, "_initializer", None) is not None

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with _explained():
            return self._executor.submit(function, *arguments)

    def result(self, future: Any) -> Any:
        with _explained():
            return future.result()

    def check_sendable(self, task: object) -> None:
        if type(self._executor) is ProcessPoolExecutor:  # its subclasses may pickle more
            with _explained():
                pickle.dumps(task)

    def count_workers(self) -> int:
        names = "_max_workers", "num_workers"  # the second is mpi4py's
        known = (getattr(self._executor, name, None) for name in names)
        return int(next(filter(None, known), None) or os.cpu_count() or 1)


class OwnThreads(OnExecutor):
    """Threads that each wait for a program."""

    is_shared = False

    def __init__(self, count: int) -> None:
        super().__init__(ThreadPoolExecutor(count))

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


class OnDask(OnExecutor):
    """A Dask `Client`, or the executor that it gives."""

    def __init__(self, executor: Any, client: Any) -> None:
        super().__init__(executor)
        self._client = client

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with _explained():  # unless told that it is impure, Dask would hash the model
            return self._executor.submit(function, *arguments, pure=False)

    def count_workers(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def backlog(self, seconds: float) -> int:
        wanted = math.ceil(_BACKLOG_SECONDS / max(seconds, 1e-3)) if seconds else 0
        return min(max(wanted, _RUNNING_PER_WORKER), _LONGEST_BACKLOG)

    def cancel(self, futures: list[Any]) -> None:
        if futures:  # Dask would drop the running ones too, which are most likely the oldest
            super().cancel(futures[_RUNNING_PER_WORKER * self.count_workers() :])


def backend_of(executor: Any) -> Backend:
    """Return the backend for the option `executor`, or refuse what is no executor."""
    if executor is None:
        return Backend()
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            f"executor={executor!r} cannot take tasks. Give a concurrent.futures executor, such as "
            "ProcessPoolExecutor(4), or a Dask Client."
        )
    for client in (executor, getattr(executor, "_client", None)):
        if hasattr(client, "nthreads") and hasattr(client, "scheduler_info"):
            return OnDask(executor, client)
    return OnExecutor(executor)
