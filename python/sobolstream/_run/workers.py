"""The processes of `workers=`, which are replaced when they crash or hang."""

import os
import re
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, TimeoutError
from dataclasses import replace
from typing import Any

from .. import _core
from .tasks import Done, Task

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_installed: list[Task] = []  # in a worker


def _install(task: Task, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller decides
    if os.getppid() == parent:  # and not a launcher, as in a virtual environment on Windows
        threading.Thread(target=leave_with_parent, daemon=True).start()
    if task.likeness:
        task.likeness.check(task.job.inputs, task.model)
    _installed[:] = [replace(task, likeness=None)]


def _call(method: str, *arguments: Any) -> Any:
    return getattr(_installed[0], method)(*arguments)


class Workers:
    """An executor for one task's methods.

    Each process is a pool of its own, with a thread that waits for it. So a crash or a time-out
    touches one run only, and that is the one to blame.
    """

    def __init__(self, count: int, timeout: float | None) -> None:
        self.num_workers, self._timeout = count, timeout
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, Any] = {}  # by the thread
        self._lock, self._closed = threading.Lock(), False

    def submit(self, method: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Call a method of the task on a worker."""
        return self._threads.submit(self._attend, method, arguments)

    def _pool(self, task: Task) -> Any:
        import loky  # type: ignore[import-untyped]

        with self._lock:
            if self._closed:
                raise KeyboardInterrupt
            if pool := self._pools.get(threading.get_ident()):
                return pool
            share = str(max(_core.usable_threads(0) // self.num_workers, 1))
            limits = {name: os.environ.get(name, share) for name in _THREAD_COUNTS}
            pool = self._pools[threading.get_ident()] = loky.ProcessPoolExecutor(1, env=limits)
            ready = pool.submit(_install, task, os.getpid())
        try:
            ready.result()  # so that starting does not count against a run's time
        except BrokenExecutor as error:
            raise RuntimeError(
                "A worker could not load the model. Define it in the script or notebook, or in a "
                "module that a new Python can import."
            ) from error
        return pool

    def _attend(self, method: Any, arguments: tuple[Any, ...]) -> Any:
        pool = self._pool(method.__self__)
        try:
            return pool.submit(_call, method.__name__, *arguments).result(self._timeout)
        except (TimeoutError, BrokenExecutor) as error:
            with self._lock:
                self._pools.pop(threading.get_ident(), None)
            pool.shutdown(kill_workers=True)
            if self._closed or method.__name__ != "run_each":
                raise
            code = re.search(r"exit codes of the workers are \{(.*?)\}", str(error))
            what = f"crashed its process ({code[1] if code else 'no exit code'})"
            if isinstance(error, TimeoutError):
                what = f"was ended at the time limit of {self._timeout:g} s"
            return Done(failures={0: _core.ModelError(f"The model {what}.")}, lost=True)

    def shutdown(self, wait: bool = True, cancel_futures: bool = True) -> None:
        """End the processes, whatever they are doing."""
        with self._lock:
            self._closed, pools = True, list(self._pools.values())
        self._threads.shutdown(wait=False, cancel_futures=cancel_futures)
        for pool in pools:
            pool.shutdown(kill_workers=True)
        self._threads.shutdown(wait=wait)
