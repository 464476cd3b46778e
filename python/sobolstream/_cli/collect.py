"""Matching outputs to a study's rows by their ids, in whatever order they come."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._analyses.bulk import BulkStudy
from .._checks import Array, listed, warn
from .._files.tables import Source
from .._run.ranges import count

Ids = NDArray[np.int64]
_WORTHWHILE = 256  # base rows in a stretch, before it is handed on early


class Collector:
    """Holds outputs until their base rows are whole. Rows that come in order are never held."""

    def __init__(self, study: BulkStudy) -> None:
        self._study, self._runs = study, study.runs
        self._wanted = np.array(study.out, np.int64).reshape(-1) * self._runs
        self._pieces: list[tuple[Ids, Array]] = []
        self._size = self._saved_before = 0
        self.held = 0  # runs that wait for the rest of their base row

    @property
    def expected(self) -> int:
        """The number of runs that were out at the start."""
        return int(np.sum(self._wanted[1::2] - self._wanted[::2]))

    def ids_in_order(self, start: int, stop: int) -> Ids:
        """Return the ids of some of those runs, counted from the first."""
        ends = np.cumsum(self._wanted[1::2] - self._wanted[::2])
        places = np.arange(start, stop)
        stretch = np.searchsorted(ends, places, side="right")
        return np.asarray(self._wanted[1::2][stretch] - ends[stretch] + places)

    def add(self, ids: Array | Ids, y: Array, source: Source, lines: Ids) -> None:
        """Take some outputs. Their source and lines are for messages."""
        of_study = (ids >= 0) & (ids < self._study.given * self._runs) & (ids == np.floor(ids))
        wanted = np.searchsorted(self._wanted, ids, side="right") % 2 == 1
        still_out = np.array(self._study.out, np.int64).reshape(-1) * self._runs
        repeated = wanted & (np.searchsorted(still_out, ids, side="right") % 2 == 0)
        for i in np.flatnonzero(repeated | ~of_study)[:1]:
            reason = (
                "was given twice. Give each run once" if of_study[i] else "is not of this study"
            )
            raise ValueError(f"{source.place(lines[i])}: the id {ids[i]:.16g} {reason}.")
        self._saved_before += int(np.sum(~wanted))
        ids, y = ids[wanted], y[wanted]
        if self._pieces and y.shape[1:] != self._pieces[0][1].shape[1:]:
            raise ValueError(
                f"{source.place(lines[0])} has another number of outputs than the rows before it."
            )
        self._pieces.append((ids.astype(np.int64), y))
        self._size += len(ids)
        if self._size >= 2 * self.held:  # so that shuffled rows are sorted only log n times
            self._hand_on(_WORTHWHILE)

    def _hand_on(self, least: int) -> None:
        ids, y = (np.concatenate(part) for part in zip(*self._pieces, strict=True))
        order = np.argsort(ids, kind="stable")
        ids, y = ids[order], y[order]
        if len(twice := ids[1:][np.diff(ids) == 0]):
            raise ValueError(f"The id {twice[0]} was given twice. Give each run once.")
        edges = np.concatenate([[0], np.flatnonzero(np.diff(ids) > 1) + 1, [len(ids)]])
        kept = np.ones(len(ids), bool)
        for k in np.flatnonzero(np.diff(edges) >= least * self._runs):
            start = edges[k] + -ids[edges[k]] % self._runs
            stop = edges[k + 1] - (ids[edges[k + 1] - 1] + 1) % self._runs
            if start < stop:
                self._study.take(int(ids[start]) // self._runs, y[start:stop])
                kept[start:stop] = False
        self._pieces = [(ids[kept], y[kept])]
        self._size = self.held = int(kept.sum())

    def finish(self) -> str | None:
        """Hand on every whole row, and return which runs are missing, if any."""
        if self._pieces:
            self._hand_on(1)
        if self._saved_before:
            warn(f"{self._saved_before:,} runs were saved in the study before, and were skipped.")
        pending = self._study.out
        if not pending:
            return None
        held = self._pieces[0][0] if self._pieces else np.empty(0, np.int64)
        stretches = [text for text, _ in zip(self._missing(held), range(11), strict=False)]
        more = " and more" if len(stretches) > 10 else ""
        missing = count(pending) * self._runs - len(held)
        return (
            f"{missing:,} of the {self.expected:,} runs are missing, so {count(pending):,} base "
            f"rows are incomplete. Missing ids: {listed(stretches[:10])}{more}."
        )

    def _missing(self, held: Ids) -> Iterator[str]:
        for start, stop in self._study.out:
            low, high = start * self._runs, stop * self._runs
            present = held[np.searchsorted(held, low) : np.searchsorted(held, high)]
            marks = np.concatenate([[low - 1], present, [high]])
            for k in np.flatnonzero(np.diff(marks) > 1):
                first, last = marks[k] + 1, marks[k + 1] - 1
                yield str(first) if first == last else f"{first}-{last}"
