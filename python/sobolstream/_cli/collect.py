"""Matching outputs to a study's runs by their ids, in whatever order they come."""

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.arrays import complete_rows
from .._base.messages import listed, warn
from .._io.tables import Source
from .._state.ranges import Range, count
from .._study.by_id import Ids as Ids
from .._study.by_id import StudyById

_WORTHWHILE = 256  # base samples in a stretch, before it is handed on early


def _edges(ranges: list[Range]) -> Ids:
    return np.array(ranges, np.int64).reshape(-1)


def _within(ids: Array | Ids, ranges: list[Range]) -> NDArray[np.bool_]:
    return np.asarray(np.searchsorted(_edges(ranges), ids, side="right") % 2 == 1)


class Collector:
    """Gathers outputs for a study. Rows in order are not held, unless they are to be saved."""

    def __init__(self, study: StudyById, saved: bool) -> None:
        self._study, self._runs = study, study.runs
        self._wanted = self._still_wanted = study.wanted()
        self._in_order = study.wanted(failed=False) or self._wanted
        self._total = study.given * study.runs
        self._small = study.holds_all
        self._early = study.has_base_samples and not (saved and self._small)
        self._pieces: list[tuple[Ids, Array]] = []
        self._size = self._held = self._saved_before = 0

    @property
    def expected(self) -> int:
        """The number of runs that a file without ids must have."""
        return count(self._in_order)

    def ids_in_order(self, start: int, stop: int) -> Ids:
        """Return the ids of some of those runs, counted from the first."""
        edges = _edges(self._in_order)
        ends, places = np.cumsum(edges[1::2] - edges[::2]), np.arange(start, stop)
        stretch = np.searchsorted(ends, places, side="right")
        return np.asarray(edges[1::2][stretch] - ends[stretch] + places)

    def add(self, ids: Array | Ids, y: Array, source: Source, lines: Ids) -> None:
        """Take some outputs. Their source and lines are for messages."""
        of_study = (ids >= 0) & (ids < self._total) & (ids == np.floor(ids))
        wanted = _within(ids, self._wanted)
        repeated = wanted & ~_within(ids, self._still_wanted)
        for i in np.flatnonzero(repeated | ~of_study)[:1]:
            reason = (
                "was given twice. Give each run once"
                if of_study[i]
                else "does not belong to this study"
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
        # Doubling sorts shuffled rows only log n times.
        if self._early and self._size >= 2 * self._held:
            self._hand_on(_WORTHWHILE)

    def _sorted(self) -> tuple[Ids, Array]:
        """Return what is held, in order. A success replaces a failure, in whichever file."""
        ids, y = (np.concatenate(part) for part in zip(*self._pieces, strict=True))
        good = complete_rows(y)
        order = np.lexsort((~good, ids))
        later = np.diff(ids[order], prepend=-1) == 0
        for twice in ids[order][later & good[order]][:1]:
            raise ValueError(f"The id {twice} was given twice. Give each run once.")
        return ids[order[~later]], y[order[~later]]

    def _hand_on(self, least: int) -> None:
        """Give the study each stretch of at least that many whole rows."""
        ids, y = self._sorted()
        # In a small study a failed run waits, since a later file may replace it.
        waits = ~complete_rows(y) & self._small
        breaks = (np.diff(ids) > 1) | waits[1:] | waits[:-1]
        edges = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(ids)]])
        kept = np.ones(len(ids), bool)
        for k in np.flatnonzero(np.diff(edges) >= least * self._runs):
            start = edges[k] + -ids[edges[k]] % self._runs
            stop = edges[k + 1] - (ids[edges[k + 1] - 1] + 1) % self._runs
            if start < stop:
                self._study.take(ids[start:stop], y[start:stop], hold=False)
                kept[start:stop] = False
        self._pieces, self._still_wanted = [(ids[kept], y[kept])], self._study.wanted()
        self._size = self._held = int(kept.sum())

    def finish(self) -> str | None:
        """Hand on all that is held, and return which runs are missing, if any."""
        if self._pieces and self._early:
            self._hand_on(_WORTHWHILE)
        if self._pieces and len((rest := self._sorted())[0]):
            self._study.take(*rest, hold=True)
        if self._saved_before:
            warn(f"{self._saved_before:,} runs were saved in the study before, and were skipped.")
        if not (missing := self._study.wanted(failed=False)):
            return None
        texts = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in missing[:10]]
        return (
            f"{count(missing):,} of the {self._total:,} runs are missing. Missing ids: "
            f"{listed(texts)}{' and more' if len(missing) > 10 else ''}."
        )
