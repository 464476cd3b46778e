"""The rounds of a search, whose runs depend on the outputs of earlier ones."""

from collections.abc import Iterator
from typing import Any

from .. import _core


class Rounds:
    """Keeps the core's search in step with a study's stored runs."""

    def __init__(self, problem: _core.Problem, seed: int) -> None:
        self.search = _core.Search(problem, seed)
        self.budgets: list[int] = []

    def allow(self, runs: int) -> None:
        """Allow so many runs in all."""
        self.search.allow(runs)
        if runs not in self.budgets:
            self.budgets.append(runs)

    def stops(self, store: _core.RunStore) -> Iterator[int]:
        """Yield the id at which each round stops. The caller makes its runs before the next."""
        while self.search.done < self.search.stop:
            yield self.search.stop
            if not store.finished_count:
                return
            self._take_round(store)

    def _take_round(self, store: _core.RunStore) -> None:
        y = store.outputs(list(range(self.search.done, self.search.stop)))
        self.search.take(y.reshape(len(y), -1))

    def stored(self) -> dict[str, Any]:
        """Return its part of a study's report. The search itself is made again from the runs."""
        done, stop = self.search.done, self.search.stop
        return {"budgets": self.budgets[:], "done": done, "digest": self.search.digest(stop)}

    def restore(self, stored: dict[str, Any], store: _core.RunStore) -> None:
        """Give a new search the stored runs, and refuse them if it would have made others."""
        for runs in stored["budgets"]:
            self.allow(runs)
        while self.search.done < min(stored["done"], self.search.stop):
            self._take_round(store)
        if self.stored() != stored:
            raise ValueError("its runs are not those that this search makes")
