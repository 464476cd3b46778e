"""The state of a run. Every analysis and `Study` are built on it."""

import dataclasses
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Rounding, seed_of, threads_of
from .._inputs.inputs import Inputs
from .._models.labels import Axis, Labels, given_axes
from .._models.returned import CUT_SHORT, aligned
from .._models.rounding import coarser, in_known_order
from .._models.run_order import MOST_ROWS, OrderEvidence
from .._report.sampled import Origin
from .changes import History
from .job import Job, Method
from .ledger import Ledger
from .options import SampleOptions
from .ranges import Range, count, gaps, joined, ranges_of, without
from .runner import TRIAL_ROWS

MOST_RUNS_HELD, MOST_VALUES_HELD = 100_000, 2**23


class State:
    """A job, the sums of its finished rows, and the rows that were given out and are not back."""

    def __init__(self, job: Job, confidence: float, threads: int | None) -> None:
        self._adopt(job, job.plan(confidence, threads))
        self.confidence, self.threads = float(confidence), threads
        self.moments = self.plan.blank(())
        self.ledger = Ledger()  # runs that are not in the sums
        self.history = History()
        self._needed = ~np.isin(range(self.plan.runs), list(self.plan.repeats))  # of a row's runs
        self.pending: list[Range] = []
        self.labels: Labels | None = None  # those that the outputs came with
        self.axes: tuple[Axis, ...] = ()  # those that the user gave
        self.rounding: Rounding = _core.DOUBLE_ROUNDING  # of each output's coarsest type so far
        self.told = False  # whether a caller brought outputs, which may then be out of order
        self.order = OrderEvidence()  # of those outputs
        self.first_error: Exception | None = None  # of a one-row model, whose row was dropped
        self.resumed = False  # whether it was read from a file, and has not run since
        self.made = time.time()
        self.versions: dict[Path, bytes] = {}  # the digest of each file, as last read or written

    def _adopt(self, job: Job, plan: _core.Plan) -> None:
        # A job in which no column moved is the same, and is saved the same, as an unmatched one.
        self.job, self.plan = dataclasses.replace(job, matched=plan.matched), plan

    @classmethod
    def begin(cls, inputs: Inputs, method: Method, size: int, options: SampleOptions) -> "State":
        """Make one from a user's options."""
        seed, replicates = seed_of(options["seed"], options["rng"]), options["replicates"]
        job = Job(inputs, method, seed, options["sampler"], replicates, options["on_failure"], size)
        state = cls(job, options["confidence"], options["threads"])
        state.axes = given_axes(options["outputs"])
        state.formula()
        return state

    def formula(self) -> _core.Formula:
        """Return what the sums mean, or refuse the outputs' shape."""
        return self.job.method.formula(self.plan, self.moments)

    def origin(self, tol: float | None = None, met: bool | None = None) -> Origin:
        """Return what a result takes from the run, and not from the sums."""
        return Origin(
            self.job.inputs._labels,
            self.confidence,
            self.outputs(),
            self.job.inputs._constants,
            seed=self.job.seed,
            sampler=self.job.sampler,
            tol=tol,
            converged=met,
            rounding=self.rounding,
            told=self.told,
            order=self.order | self._order_of_held(),
            first_error=self.first_error,
            threads=threads_of(self.threads),
            plan=self.plan,
        )

    def _order_of_held(self) -> OrderEvidence:
        """Examine the first held rows together, which may have come a few at a time."""
        if not self.told or self.order.related:
            return OrderEvidence()
        rows = (row for start, stop in self._whole(False) for row in range(start, stop))
        runs = self.plan.runs
        ids = [row * runs + h for row in itertools.islice(rows, MOST_ROWS) for h in range(runs)]
        y = self.ledger.values(ids, self._shape() or ())
        return OrderEvidence.of(y, runs, len(self.job.inputs._labels))

    def known_labels(self) -> Labels | None:
        """Return those of the finished rows, if there are any."""
        if (shape := self._shape()) is None:
            return None
        return self.labels if self.labels and self.labels.shape == shape else Labels.of(shape)

    def _shape(self) -> tuple[int, ...] | None:
        held = (y.shape for y in self.ledger.outputs.values())
        return self.moments.shape if self.moments.kept else next(held, None)

    def outputs(self) -> Labels | None:
        """Return what a result calls the outputs, or refuse a user's labels that do not fit."""
        return (known := self.known_labels()) and known.labelled(self.axes)

    def note_outputs(self, labels: Labels | None, rounding: Rounding) -> None:
        """Take account of the labels and the type of outputs that were just added."""
        self.rounding = coarser(self.rounding, rounding, math.prod(self._shape() or ()))
        if labels is not None and labels.shape == self._shape() and not labels.plain:
            self.labels = labels

    def points(self, start: int, stop: int) -> Array:
        """Return the inputs of the runs of some base rows."""
        return self.job.method.points(self.job, self.plan, start, stop)

    def points_of(self, ids: Sequence[int] | NDArray[np.int64]) -> Array:
        """Return the inputs of the runs with these ids, which must rise."""
        runs, wanted = self.plan.runs, np.array(ids, np.int64)
        pieces = [np.empty((0, len(self.job.inputs)))]
        for start, stop in ranges_of(wanted // runs):
            first, last = np.searchsorted(wanted, [start * runs, stop * runs])
            pieces.append(self.points(start, stop)[wanted[first:last] - start * runs])
        return np.vstack(pieces)

    def finished(self) -> list[Range]:
        """Return the rows that are whole. A failed run only counts as one if it may be dropped."""
        return joined(self.moments.rows + self._whole(self.job.on_failure == "drop"))

    def _whole(self, failed: bool) -> list[Range]:
        return self.ledger.rows(self._needed, int(self._needed.sum()), failed)

    def unfinished(self) -> list[Range]:
        """Return the rows that are begun or given out, and lack a run or have a failed one."""
        return without(joined(self.pending + self.ledger.rows(self._needed, 1)), self._whole(False))

    def awaits(self, rows: Range) -> bool:
        """Whether these rows are out, or are held and have a failed run among them."""
        failing = without([rows], self.unfinished()) != [rows]
        known = self.pending + (self.ledger.rows(self._needed, 1) if failing else [])
        return not without([rows], known)

    def wanted(self, failed: bool) -> list[Range]:
        """Return the ids of the runs that are out or missing, and perhaps the `failed` ones."""
        runs, ledger = self.plan.runs, self.ledger
        open_rows = without(self.unfinished(), self._whole(True))
        here = ranges_of([*ledger.outputs, *ledger.failures])
        missing = without([(start * runs, stop * runs) for start, stop in open_rows], here)
        return joined(missing + ranges_of(list(ledger.failures) if failed else []))

    @property
    def progress(self) -> int:
        """The runs so far, as if each row had all of its own. It takes no time."""
        runs = self.plan.runs
        return self.moments.n * runs + len(self.ledger) * runs // int(self._needed.sum())

    @property
    def room(self) -> float:
        """The most runs that the ledger is to hold."""
        values = math.prod(self._shape() or ())
        return min(MOST_RUNS_HELD, MOST_VALUES_HELD / values) if self.job.method.summed else np.inf

    @property
    def n(self) -> int:
        """The number of finished rows."""
        return count(self.finished()) if len(self.ledger) else self.moments.n

    def _begun(self) -> list[Range]:
        return self.moments.rows + self.pending + self.ledger.rows(self._needed, 1)

    @property
    def frontier(self) -> int:
        """The first row after all that are begun or given out."""
        return max((stop for _, stop in self._begun()), default=0)

    def todo(self, n: int) -> list[Range]:
        """Return the rows below n that are neither begun nor given out."""
        return gaps(self._begun(), n)

    def missing(self, ranges: list[Range], failed: bool) -> Iterator[int]:
        """Yield the runs of some rows that have no outputs: with the `failed` ones, or without."""
        runs, ledger = self.plan.runs, self.ledger
        for start, stop in ranges:
            for run in range(start * runs, stop * runs):
                done = run in ledger.outputs or (run in ledger.failures and not failed)
                if self._needed[run % runs] and not done:
                    yield run

    def keep(
        self, ids: list[int], y: Array, labels: Labels, rounding: Rounding, lenient: bool = False
    ) -> None:
        """Put finite outputs into the ledger. If `lenient`, those with too few values failed."""
        known = self.known_labels()
        if known and known.size != labels.size and lenient:
            sizes = sorted([known.size, labels.size])
            cause = f"The model returned {sizes[0]:,} {CUT_SHORT} {sizes[1]:,}."
            untried = (
                not self.moments.kept and len(self.ledger.outputs) <= TRIAL_ROWS * self.plan.runs
            )
            for run in ids if labels.size < known.size else list(self.ledger.outputs) * untried:
                self.ledger.fail(run, cause)
            if labels.size < known.size:
                return
            known, self.history.run = self.known_labels(), None
        self.ledger.put(ids, aligned(y, labels, known) if known else y)
        self.history.note_run(ids[0], self.ledger.outputs[ids[0]])
        rounding = in_known_order(rounding, labels, known)
        self.note_outputs(known if known and not known.plain else labels, rounding)

    def settle(self) -> None:
        """Take the rows that are now whole off those that are out."""
        if self.pending and len(self.ledger):
            self.pending = without(self.pending, self._whole(True))

    def sums(self) -> _core.Moments:
        """Return a copy of the sums, with the ledger's whole rows in it."""
        sums = self.moments.copy()
        sums.take(self._summed(self._whole(self.job.on_failure == "drop")))
        return sums

    def view(self) -> _core.Moments:
        """The same for reading only, which spares the copy if it can."""
        return self.sums() if len(self.ledger) else self.moments

    def _summed(self, rows: list[Range]) -> _core.Moments:
        sums, runs, held = self.plan.blank(()), self.plan.runs, self.ledger.outputs
        source = [self.plan.repeats.get(h, h) - h for h in range(runs)] if rows else []
        for start, stop in rows:
            ids = (
                i if i in held else i + source[i % runs] for i in range(start * runs, stop * runs)
            )
            sums.take(self.plan.absorb(start, self.ledger.values(ids, self._shape() or ())))
        return sums

    def fold(self) -> None:
        """Move whole rows from the ledger into the sums: with failed runs only to make room."""
        self.order |= self._order_of_held()
        for failed in (False, self.job.on_failure == "drop"):
            if (rows := self._whole(failed)) and (not failed or len(self.ledger) > self.room / 2):
                part, runs = self._summed(rows), self.plan.runs
                try:
                    self.moments.take(part)
                finally:  # so that Ctrl-C cannot leave a row in both
                    gone = without(rows, without(rows, self.moments.rows))
                    self.ledger.forget(i for a, b in gone for i in range(a * runs, b * runs))

    def take(self, ids: NDArray[np.int64], y: Array, hold: bool = True) -> None:
        """Add outputs that the caller made, for rising ids. A success replaces a failure.

        Whole rows go straight into the sums if the study is large, or need not `hold` them.
        """
        runs, first = self.plan.runs, int(ids[0]) // self.plan.runs
        rows = [(first, first + len(ids) // runs)]
        whole = len(ids) % runs == 0 and ids[0] % runs == 0 and ids[-1] - ids[0] == len(ids) - 1
        good = np.isfinite(y).reshape(len(y), -1).all(axis=1)
        if self.job.on_failure == "raise" and not good.all():
            if whole and self.job.method.summed:
                self.plan.absorb(first, y)  # which names the row and its inputs
            raise _core.ModelError(
                f"The run with id {ids[np.argmin(good)]} gave NaN or infinity. Mend it, or leave "
                'such runs out with on_failure="drop".'
            )
        size = self.frontier * runs
        large = self.job.method.summed and (
            not hold or size > self.room or size * y[0].size > MOST_VALUES_HELD
        )
        if large and whole and without(rows, self.ledger.rows(self._needed, 1)) == rows:
            self.moments.take(self.plan.absorb(first, y))
            self.pending = without(self.pending, rows)
        else:
            new = np.array([run not in self.ledger.outputs for run in ids.tolist()])
            if (good & new).any():
                self.keep(
                    ids[good & new].tolist(), y[good & new], Labels.of(y.shape[1:]), self.rounding
                )
            for run in ids[~good & new].tolist():
                self.ledger.fail(run, "Its output was NaN, infinite or empty.")
            self.settle()
            if len(self.ledger) > self.room:
                self.fold()
        self.told = True
        if whole:
            self.order |= OrderEvidence.of(y, runs, len(self.job.inputs._labels), int(ids[0]))

    def reserve(self, n: int) -> None:
        """Make sure that the sampler has n rows. The first call sizes a Latin hypercube."""
        if self.job.sampler != "lhs" or n <= self.job.size:
            return
        if self.job.size > 0:
            raise ValueError(
                f"A Latin hypercube of {self.job.size:,} rows cannot be extended to {n:,}. Start "
                'again with the full size, or use the sampler "sobol" or "random", which can.'
            )
        self.change(size=n)

    def change(self, **settings: Any) -> None:
        """Change settings of the job that leave the rows so far valid."""
        job = dataclasses.replace(self.job, **settings)
        self._adopt(job, job.plan(self.confidence, self.threads))
