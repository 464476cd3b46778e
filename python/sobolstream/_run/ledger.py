"""Single runs that are kept as they are, beside the sums."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .ranges import Range, ranges_of


class Ledger:
    """Outputs and failures by the run's id. A later entry for an id replaces an earlier one."""

    def __init__(self) -> None:
        self.outputs: dict[int, Array] = {}
        self.failures: dict[int, str] = {}  # the cause of each
        self.unsaved: list[int] = []

    def __len__(self) -> int:
        return len(self.outputs) + len(self.failures)

    def put(self, ids: list[int], y: Array) -> None:
        """Keep finite outputs."""
        self.outputs.update(zip(ids, y.copy(), strict=True))
        for run in self.failures.keys() & ids if self.failures else ():
            del self.failures[run]
        self.unsaved += ids

    def fail(self, run: int, cause: str) -> None:
        """Keep a failure."""
        self.failures[run] = cause
        self.outputs.pop(run, None)
        self.unsaved.append(run)

    def forget(self, ids: Iterable[int]) -> None:
        """Let go of runs that the sums now hold."""
        for run in ids:
            self.outputs.pop(run, None)
            self.failures.pop(run, None)

    def rows(self, needed: NDArray[np.bool_], least: int, failed: bool = True) -> list[Range]:
        """Return the base rows with at least that many runs here, of those that a row needs."""
        if not len(self):
            return []  # at once, since a small analysis asks this many times
        ids = np.array([*self.outputs, *(self.failures if failed else ())], np.int64)
        rows, counts = np.unique(ids[needed[ids % len(needed)]] // len(needed), return_counts=True)
        return ranges_of(rows[counts >= least])

    def values(self, ids: Iterable[int], shape: tuple[int, ...]) -> Array:
        """Return the outputs of those runs, with NaN for any that are not here."""
        missing = np.full(shape, np.nan)
        return np.array([self.outputs.get(run, missing) for run in ids]).reshape(-1, *shape)
