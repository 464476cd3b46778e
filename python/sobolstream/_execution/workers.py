"""The processes of `workers=`, which are replaced when they crash or hang."""

import functools
import math
import os
import pickle
import re
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from .. import _core
from .._models.failures import RunFailure
from .._models.programs import supervisor, system
from .._state.outcome import Outcome
from . import on_worker
from .backends import Backend
from .packing import packed

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_POLL_SECONDS = 0.2
_packed_task: list[bytes] = []  # in a worker


def _start(task: bytes) -> None:
    """Loky calls this in each process, also in one that it starts by itself to free memory."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller decides
    system.detach()
    _packed_task.append(task)


@functools.cache
def _task() -> Any:
    return pickle.loads(_packed_task[0])


def _load() -> None:
    _task()


def _call(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    return function(_task(), *arguments)


class Workers(Backend):
    """Runs the calls of `on_worker.py` for one task, which each process gets only once.

    Each process is a pool of its own, with a thread that waits for it. So a crash or a time-out
    touches one batch only, and that is the one to blame.
    """

    in_caller, copies, isolates_runs, stopping_seconds = False, True, True, 0.0

    def __init__(self, count: int, timeout: float | None) -> None:
        self._count, self._timeout = count, timeout or math.inf
        self._threads = ThreadPoolExecutor(count)
        self._pools: dict[int, Any] = {}  # by the thread
        self._lock, self._closed = threading.RLock(), False
        self._packed = b""
        self._guard = supervisor.start("guard")
        self._guarded: set[int] = set()

    def check_sendable(self, task: Any) -> None:
        self._packed, self.trusts_copies = packed(task)

    def count_workers(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        return self._threads.submit(self._attend, function, arguments[1:])

    def _pool(self) -> Any:
        import loky  # type: ignore[import-untyped]

        with self._lock:
            if self._closed:
                raise KeyboardInterrupt
            if pool := self._pools.get(threading.get_ident()):
                return pool
            share = str(max(_core.usable_threads(0) // self._count, 1))
            limits = {name: os.environ.get(name, share) for name in _THREAD_COUNTS}
            pool = self._pools[threading.get_ident()] = loky.ProcessPoolExecutor(
                1, initializer=_start, initargs=(self._packed,), env=limits
            )
            ready = pool.submit(_load)
            self._update_guard()
        try:
            ready.result()  # so that starting does not count against a run's time
        except Exception as error:
            raise RuntimeError(
                f"A worker could not load the model ({error!s:.200}). Define it in the script or "
                "notebook, or in a module that a new Python can import."
            ) from error
        return pool

    def _update_guard(self) -> None:
        """Tell the guard which processes to end if this one is killed."""
        with self._lock, suppress(OSError, ValueError):
            now = {pid for pool in self._pools.values() for pid in _process_ids(pool)}
            news = [*(now - self._guarded), *(-pid for pid in self._guarded - now)]
            self._guarded = now
            if news and self._guard.stdin:
                self._guard.stdin.write("".join(f"{pid}\n" for pid in news).encode())
                self._guard.stdin.flush()

    def _attend(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        pool = self._pool()
        deadline, pids = time.monotonic() + self._timeout, _process_ids(pool)
        try:
            future = pool.submit(_call, function, *arguments)
            while (left := deadline - time.monotonic()) > 0:
                if wait([future], min(left, _POLL_SECONDS)).done:
                    return future.result()
                self._update_guard()
            what = f"was stopped at the time limit of {self._timeout:g} s"
            failure = RunFailure("time_limit", _core.ModelError(f"The model {what}."))
        except BrokenExecutor as error:
            code = re.search(r"exit codes of the workers are \{(.*?)\}", str(error))
            what = f"crashed its process ({code[1] if code else 'no exit code'})"
            failure = RunFailure("crash", _core.ModelError(f"The model {what}."))
        with self._lock:
            self._pools.pop(threading.get_ident(), None)
        self._end(pool, pids)
        if self._closed or function is not on_worker.make_runs:
            raise failure.error
        return Outcome(lost=failure)

    def _end(self, pool: Any, earlier: list[int]) -> None:
        """Loky's own way needs psutil or pgrep, and misses what a crashed worker had started."""
        for pid in {*earlier, *_process_ids(pool)}:
            system.kill_family(pid)
        pool.shutdown()
        self._update_guard()

    def close(self) -> None:
        with self._lock:
            self._closed, pools = True, list(self._pools.values())
            self._pools.clear()
        self._threads.shutdown(wait=False, cancel_futures=True)
        for pool in pools:
            self._end(pool, [])
        self._threads.shutdown()
        self._guard.kill()
        self._guard.communicate()


def _process_ids(pool: Any) -> list[int]:
    return list(pool._processes or ())
