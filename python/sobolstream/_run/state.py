"""The state of a run. Every analysis and `Study` are built on it."""

import dataclasses
import time
from pathlib import Path
from typing import Any

from .. import _core
from .._checks import seed_of, threads_of
from .._inputs.inputs import Inputs
from .._models.labels import Axis, Labels, given_axes
from .._report.sampled import Origin
from .job import Job, Method
from .options import SampleOptions
from .ranges import Range, gaps


class State:
    """A job, the sums of its finished rows, and the rows that were given out and are not back."""

    def __init__(self, job: Job, confidence: float, threads: int | None) -> None:
        self.plan = job.plan(confidence, threads)
        self.job, self.confidence, self.threads = job, float(confidence), threads
        self.moments = self.plan.blank(())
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
        if not self.moments.kept:
            return None
        fits = self.labels is not None and self.labels.shape == self.moments.shape
        return self.labels if fits else Labels.of(self.moments.shape)

    def outputs(self) -> Labels | None:
        """Return what a result calls the outputs, or refuse a user's labels that do not fit."""
        return (known := self.known_labels()) and known.labelled(self.axes)

    def note_outputs(self, labels: Labels | None, rounding: float) -> None:
        """Take account of the labels and the type of outputs that were just added."""
        self.rounding = max(self.rounding, rounding)
        if labels is not None and labels.shape == self.moments.shape and not labels.plain:
            self.labels = labels

    @property
    def frontier(self) -> int:
        """The first row after all that are finished or given out."""
        return max((stop for _, stop in self.moments.rows + self.pending), default=0)

    def todo(self, n: int) -> list[Range]:
        """Return the rows below n that are neither finished nor given out."""
        return gaps(self.moments.rows + self.pending, n)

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
