"""The one loop that gives out batches of work, waits for them, and winds up after an error."""

import itertools
import math
import queue
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from . import stopping
from .backends import Backend

Batch = TypeVar("Batch")
Call = tuple[Callable[..., Any], tuple[Any, ...]]

_WAITING_PER_WORKER = 14  # batches that have finished, and wait for their turn to be taken
_RECOUNT_SECONDS = 1.0  # a cluster may grow, and is slow to ask
_POLL_SECONDS = 0.01


class Work(Generic[Batch]):
    """What is to be done, in batches, and what to do with each outcome."""

    in_order = False  # whether outcomes are taken in the order of their batches
    seconds = 0.0  # that a batch takes, once that is known
    stop_sign = ""  # which its running batches watch

    def next_batch(self) -> Batch | None:
        """Return one, or None if there is none for now."""
        raise NotImplementedError

    def call(self, batch: Batch) -> Call:
        """Return the function that does a batch, and its arguments."""
        raise NotImplementedError

    def take(self, batch: Batch, outcome: Any) -> None:
        """Use an outcome. Raising stops the work."""
        raise NotImplementedError

    def salvage(self, batch: Batch, outcome: Any) -> None:
        """Keep what is good of an outcome that came after the work was stopped."""

    def is_worth_waiting_for(self) -> bool:
        """Whether running batches are to finish after an error. Ctrl-C waits for none."""
        return False


def schedule(work: Work[Any], backend: Backend) -> None:
    """Do all the work. If this raises, the batches that ended have been kept."""
    _Schedule(work, backend).run()


class _Schedule:
    def __init__(self, work: Work[Any], backend: Backend) -> None:
        self._work, self._backend = work, backend
        self._given: dict[int, tuple[Any, Any]] = {}  # each batch and its future, by a ticket
        self._tickets = itertools.count()
        self._news: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._finished: set[int] = set()
        self._workers, self._counted = 1, -math.inf

    def run(self) -> None:
        try:
            while True:
                if self._news.empty() and self._has_room() and self._submit():
                    continue
                if not self._given:
                    return
                self._wait()
        except BaseException as error:
            self._wind_up(isinstance(error, Exception) and self._work.is_worth_waiting_for())
            raise

    def _has_room(self) -> bool:
        if not self._given:
            return True
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._workers, self._counted = self._backend.count_workers(), time.monotonic()
        backlog = self._backend.backlog(self._work.seconds)
        running = len(self._given) - len(self._finished)
        return (
            running < backlog * self._workers
            and len(self._given) < (backlog + _WAITING_PER_WORKER) * self._workers
        )

    def _submit(self) -> bool:
        if (batch := self._work.next_batch()) is None:
            return False
        ticket, future = next(self._tickets), self._backend.submit(*self._work.call(batch))
        self._given[ticket] = batch, future
        future.add_done_callback(lambda _: self._news.put(ticket))
        return True

    def _wait(self) -> None:
        self._finished.add(ticket := self._news.get())
        while self._finished:
            if self._work.in_order:
                ticket = next(iter(self._given))
            if ticket not in self._finished:
                return
            self._finished.remove(ticket)
            batch, future = self._given.pop(ticket)
            self._work.take(batch, self._backend.result(future))

    def _unfinished(self) -> list[Any]:
        return [future for _, future in self._given.values() if not future.done()]

    def _wind_up(self, patient: bool) -> None:
        """Give up the batches that have not begun, and keep the outcomes of those that end."""
        self._backend.cancel(self._unfinished())
        try:
            if patient:
                self._collect(math.inf)
        finally:
            if self._unfinished() and self._work.stop_sign:
                stopping.give(self._work.stop_sign)
            self._collect(self._backend.stopping_seconds)

    def _collect(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while True:
            for ticket, (batch, future) in list(self._given.items()):
                if future.done():
                    del self._given[ticket]
                    if not future.cancelled() and future.exception() is None:
                        self._work.salvage(batch, future.result())
            if not self._given or time.monotonic() >= deadline:
                return
            time.sleep(_POLL_SECONDS)
