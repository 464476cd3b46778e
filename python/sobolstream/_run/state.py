"""The state of a run. Every analysis and `Study` are built on it."""

import dataclasses
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array, seed_of, threads_of
from .._inputs.inputs import Inputs
from .._models.labels import Axis, Labels, given_axes
from .._models.returned import aligned
from .._report.sampled import Origin
from .job import Job, Method
from .ledger import Ledger
from .options import SampleOptions
from .ranges import Range, count, gaps, joined
from .runner import TRIAL_ROWS


class State:
    """A job, the sums of its finished rows, and the rows that were given out and are not back."""

    def __init__(self, job: Job, confidence: float, threads: int | None) -> None:
        self.plan = job.plan(confidence, threads)
        self.job, self.confidence, self.threads = job, float(confidence), threads
        self.moments = self.plan.blank(())
        self.ledger = Ledger()  # runs that are not in the sums
        self.pending: list[Range] = []
        self.labels: Labels | None = None  # those that the outputs came with
        self.axes: tuple[Axis, ...] = ()  # those that the user gave
        self.rounding = _core.DOUBLE_ROUNDING  # that of the coarsest outputs so far
        self.told = False  # whether a caller brought outputs, which may then be out of order
        self.first_error: Exception | None = None  # of a one-row model, whose row was dropped
        self.made = time.time()
        self.versions: dict[Path, bytes] = {}  # the digest of each file, as last read or written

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
            first_error=self.first_error,
            threads=threads_of(self.threads),
        )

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

    def note_outputs(self, labels: Labels | None, rounding: float) -> None:
        """Take account of the labels and the type of outputs that were just added."""
        self.rounding = max(self.rounding, rounding)
        if labels is not None and labels.shape == self._shape() and not labels.plain:
            self.labels = labels

    def points(self, start: int, stop: int) -> Array:
        """Return the inputs of the runs of some base rows."""
        return self.job.method.points(self.job, self.plan, start, stop)

    def points_of(self, ids: Sequence[int]) -> Array:
        """Return the inputs of the runs with these ids, which must rise."""
        runs, wanted = self.plan.runs, np.array(ids, np.int64)
        pieces = [np.empty((0, len(self.job.inputs)))]
        for start, stop in joined((row, row + 1) for row in np.unique(wanted // runs).tolist()):
            first, last = np.searchsorted(wanted, [start * runs, stop * runs])
            pieces.append(self.points(start, stop)[wanted[first:last] - start * runs])
        return np.vstack(pieces)

    def finished(self) -> list[Range]:
        """Return the rows that are whole. A failed run only counts as one if it may be dropped."""
        whole = self.ledger.rows(self.plan.runs, self.plan.runs, self.job.on_failure == "drop")
        return joined(self.moments.rows + whole)

    @property
    def n(self) -> int:
        """The number of those."""
        return count(self.finished()) if len(self.ledger) else self.moments.n

    def _begun(self) -> list[Range]:
        return self.moments.rows + self.pending + self.ledger.rows(self.plan.runs, 1)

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
                if run not in ledger.outputs and (failed or run not in ledger.failures):
                    yield run

    def keep(self, ids: list[int], y: Array, labels: Labels, rounding: float) -> None:
        """Put finite outputs into the ledger. Runs that gave fewer values than others failed."""
        known, drop = self.known_labels(), self.job.on_failure == "drop"
        if known and known.size != labels.size and drop:
            sizes = sorted([known.size, labels.size])
            cause = f"The model returned {sizes[0]:,} values in place of {sizes[1]:,}."
            untried = (
                not self.moments.kept and len(self.ledger.outputs) <= TRIAL_ROWS * self.plan.runs
            )
            for run in ids if labels.size < known.size else list(self.ledger.outputs) * untried:
                self.ledger.fail(run, cause)
            if labels.size < known.size:
                return
            known = self.known_labels()
        self.ledger.put(ids, aligned(y, labels, known) if known else y)
        self.note_outputs(known if known and not known.plain else labels, rounding)

    def settle(self) -> None:
        """Take the rows that are now whole off those that are out."""
        if self.pending and len(self.ledger):
            whole = self.ledger.rows(self.plan.runs, self.plan.runs)
            self.pending = [
                rest for start, stop in self.pending for rest in gaps([(0, start), *whole], stop)
            ]

    def sums(self) -> _core.Moments:
        """Return a copy of the sums, with the ledger's whole rows in it."""
        sums, runs = self.moments.copy(), self.plan.runs
        whole = self.ledger.rows(runs, runs, self.job.on_failure == "drop")
        for start, stop in whole:
            y = self.ledger.values(range(start * runs, stop * runs), self._shape() or ())
            sums.take(self.plan.absorb(start, y))
        return sums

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
        self.plan, self.job = job.plan(self.confidence, self.threads), job
