"""Running a model so that each run is kept as soon as it is done."""

import collections
import itertools
import queue
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .. import _core
from .._models.command import Command
from .._models.python import describe_run
from .._models.returned import CUT_SHORT, check_printed, check_short
from . import stopping
from .executors import backlog, count_workers, options_for, transport
from .state import State
from .tasks import Done, Task
from .workers import Workers

_SLOW_SECONDS = 1e-3  # for one run
# Runs go together for this long: quick ones, as a task costs a millisecond, and those of a block.
_CHUNK_SECONDS, _BLOCK_SECONDS = 0.02, 0.5
_LARGEST_CHUNK = 4096
_STOPPING_SECONDS = 0.5


class Singly:
    """Runs one task's model into a state's store.

    `after` is called whenever the store has changed, and says whether that is now saved.
    """

    def __init__(
        self, state: State, task: Task, executor: Any, retries: int, after: Callable[[], bool]
    ) -> None:
        self._state, self._task, self._executor, self._after = state, task, executor, after
        self._retries, self._tries = retries, collections.Counter[int]()
        self._again: collections.deque[list[int]] = collections.deque()
        self._running: dict[Any, list[int]] = {}
        self._news: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._least = state.plan.runs if task.in_blocks and not state.store.failed_count else 1
        self._size = self._least
        self._depth, self._workers, self._counted = 2, 1, -float("inf")
        self._first: int | None = None
        self._short = 0
        self.slow = True  # until runs have shown otherwise

    @property
    def began(self) -> bool:
        """Whether it has made any run."""
        return self._first is not None

    def run(self, ids: Iterable[int]) -> None:
        """Make these runs. If this raises, all that ended are kept."""
        todo = iter(ids)
        try:
            while (chunk := self._next(todo)) or self._running:
                if chunk and self._executor is None:
                    self._run_here(chunk)
                elif chunk:
                    self._submit(chunk)
                full = self._running and len(self._running) >= self._most_running()
                if full or not chunk or not self._news.empty():
                    future = self._news.get()
                    self._take(self._running.pop(future), transport(future.result))
        except Exception:
            # Runs that have begun are worth their wait, unless none has ever worked.
            self._wind_up(patient=self._state.known_labels() is not None)
            raise
        except BaseException:
            self._wind_up(patient=False)
            raise

    def _most_running(self) -> int:
        if time.monotonic() - self._counted > 1:  # a cluster may grow, and is slow to ask
            self._workers, self._counted = count_workers(self._executor), time.monotonic()
        return self._depth * self._workers

    def _next(self, todo: Iterator[int]) -> list[int]:
        chunk = self._again.popleft() if self._again else sorted(itertools.islice(todo, self._size))
        if chunk and self._first is None:
            self._first = chunk[0]
        return chunk

    def _run_here(self, chunk: list[int]) -> None:
        x, blocks = self._state.points_of(chunk), self._task.in_blocks
        for part in [slice(None)] if blocks else [slice(r, r + 1) for r in range(len(x))]:
            self._task.fill(done := Done(), chunk[part], x[part], self._state.known_labels())
            self._take(chunk[part], done)
        self._size = self._size if blocks else 64

    def _submit(self, chunk: list[int]) -> None:
        given = chunk, self._state.points_of(chunk), self._state.known_labels()
        options = options_for(self._executor)
        future = transport(self._executor.submit, self._task.run_each, *given, **options)
        self._running[future] = chunk
        future.add_done_callback(lambda _: self._news.put(future))

    def _take(self, chunk: list[int], done: Done) -> None:
        if done.lost and len(chunk) > 1:  # halve it until the run to blame stands alone
            self._again += [chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]]
            return
        self._keep(chunk, done)
        errors = [self._fail(chunk[r], error) for r, error in done.failures.items()]
        if self._after():
            for folder in done.folders:
                shutil.rmtree(folder, ignore_errors=True)
        for error in filter(None, [done.error, *errors]):
            raise error
        made = {*done.failures, *(r for places, *_ in done.outputs for r in places)}
        if left := [run for r, run in enumerate(chunk) if r not in made]:
            self._again.append(left)
        if not done.failures:
            self._pace(len(chunk), done.seconds)

    def _keep(self, chunk: list[int], done: Done) -> None:
        command = isinstance(self._task.model, Command)
        lenient = self._task.job.on_failure == "drop" and not command
        for places, y, labels in done.outputs:
            try:  # it may have begun before any other had ended
                if command and (known := self._state.known_labels()):
                    check_printed(y, labels, known)
            except ValueError as error:
                where = "".join(f" (See {folder})" for folder in done.folders)
                done.failures |= dict.fromkeys(places, _core.ModelError(f"{error}{where}"))
                done.folders.clear()
                continue
            self._state.keep([chunk[r] for r in places], y, labels, done.rounding, lenient)

    def _fail(self, run: int, raised: Exception | None) -> Exception | None:
        """Note a failure, and return its error if that must stop the study."""
        state = self._state
        error = raised or _core.ModelError("The model gave NaN or infinity.")
        state.fail([run], f"{type(error).__name__}: {error}".removeprefix("ModelError: ")[:2000])
        self._tries[run] += 1
        if self._tries[run] == 1 and CUT_SHORT in str(error):
            self._short += 1
            check_short(
                self._short, state.store.finished_count + state.moments.kept * state.plan.runs
            )
        if self._tries[run] <= self._retries:
            self._again.appendleft([run])
            return None
        state.first_error = state.first_error or raised
        if (
            isinstance(self._task.model, Command)
            and run == self._first
            and not state.known_labels()
        ):
            advice = "It was the first, so nothing more is run. To go on past it, start again."
        elif self._task.job.on_failure == "raise":
            advice = 'Mend the model, or leave such runs out with on_failure="drop".'
        else:
            return None
        if type(error) is not _core.ModelError:
            return error
        where = describe_run(state.job.inputs, state.points_of([run])[0])
        return _core.ModelError(f"Run {run} failed, for {where}. {error} {advice}")

    def _pace(self, runs: int, seconds: float) -> None:
        self.slow = seconds > _SLOW_SECONDS * runs
        task, self._depth = self._task, backlog(self._executor, seconds)
        if isinstance(task.model, Command) or (
            isinstance(self._executor, Workers) and not task.in_blocks
        ):
            return
        quick = seconds < (_BLOCK_SECONDS if task.in_blocks else _CHUNK_SECONDS)
        self._size = min(2 * runs, _LARGEST_CHUNK) if quick else max(runs // 2, self._least)

    def _wind_up(self, patient: bool) -> None:
        """Give up the runs that have not begun, and keep the outputs of those that end."""
        # Dask's cancel also drops a running task, so the oldest are spared.
        spared = (
            count_workers(self._executor) if self._running and options_for(self._executor) else 0
        )
        for future in [future for future in self._running if not future.done()][spared:]:
            future.cancel()
        try:
            if patient:
                self._collect(float("inf"))
        finally:
            if any(not future.done() for future in self._running):
                stopping.give(self._task.setting.stop)
            self._collect(_STOPPING_SECONDS * (not isinstance(self._executor, Workers)))

    def _collect(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._running:
            for future in [future for future in self._running if future.done()]:
                chunk = self._running.pop(future)
                if not future.cancelled() and future.exception() is None:
                    self._keep(chunk, done := future.result())
                    for folder in done.folders if self._after() else ():
                        shutil.rmtree(folder, ignore_errors=True)
            if time.monotonic() >= deadline:
                return
            time.sleep(0.01)
