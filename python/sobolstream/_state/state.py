"""The state of a run. Every analysis and `Study` are built on it."""

import bisect
import dataclasses
import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.arguments import seed_of, whole_number
from .._base.findings import Finding, Findings, issue
from .._base.messages import warn
from .._base.warnings import finding
from .._inputs.inputs import Inputs, findings_of
from .._models.failures import RunFailure, worked
from .._models.labels import Axis, Labels, given_axes
from .._models.programs.sources import FirstSources
from .._models.returned import aligned, grid_findings
from .._models.rounding import coarser, in_known_order
from .._models.run_order import MOST_ROWS, OrderEvidence
from .._models.short_outputs import Verdict, add_sums, is_settled, judge, too_few
from .history import RUNS_REMEMBERED, History
from .job import Job, Method
from .options import SampleOptions
from .outcome import Outcome, Outputs
from .ranges import Range, count, joined, ranges_of

MOST_RUNS_HELD, MOST_VALUES_HELD = 100_000, 2**23


class State:
    """A job, the core's store of its runs, and what is known of their outputs."""

    def __init__(self, job: Job, confidence: float, threads: int | None) -> None:
        self._adopt(job, job.plan(confidence, threads))
        self.confidence, self.threads = float(confidence), threads
        self.store = _core.RunStore(self.plan)
        self.rounds = job.method.rounds(job)
        self.unsaved: list[int] = []  # the held runs that changed since the last save
        self._batch_starts: list[int] = []  # at which the rows that are out were given, rising
        self.history = History()
        self.findings = Findings()
        self.sources = FirstSources()  # of a program's outputs
        self.other_model: Finding | None = None  # of a model that made no run, and so not saved
        self.planned = 0  # the n that was last asked for, unless that was the limit of a tolerance
        self.labels: Labels | None = None  # those that the outputs came with
        self.axes: tuple[Axis, ...] = ()  # those that the user gave
        self.rounding: Rounding = _core.DOUBLE_ROUNDING  # of each output's coarsest type so far
        self.told = False  # whether a caller brought outputs, which may then be out of order
        self.order = OrderEvidence()  # of those outputs
        self.first_error: Exception | None = None  # of a scalar model, whose row was dropped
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

    @property
    def moments(self) -> _core.Moments:
        """The sums, without the runs that are held."""
        return self.store.sums

    @property
    def drops(self) -> bool:
        """Whether a base sample with a failed run is left out."""
        return self.job.on_failure == "drop"

    @property
    def held(self) -> int:
        """The number of runs that are kept one by one."""
        return self.store.finished_count + self.store.failed_count

    @property
    def good_rows(self) -> float:
        """The runs that worked, counted in base samples."""
        return self.moments.kept + self.store.finished_count / self.plan.runs

    def give(self, rows: Range) -> None:
        """Mark a batch as out."""
        bisect.insort(self._batch_starts, rows[0])
        self.store.give(*rows)

    def give_next(self, n: int) -> Range:
        """Mark the next n base samples as out."""
        start = self.store.frontier
        rows = start, start + whole_number("n", n, 1, _core.MAX_ROWS - start)
        self.reserve(rows[1])
        self.give(rows)
        return rows

    @property
    def pending(self) -> list[Range]:
        """The rows that are out, cut into the batches in which they were given."""
        starts = self._batch_starts
        batches: list[Range] = []
        for start, stop in self.store.out():
            inner = starts[bisect.bisect_right(starts, start) : bisect.bisect_left(starts, stop)]
            batches += itertools.pairwise([start, *dict.fromkeys(inner), stop])
        return batches

    def formula(self) -> _core.Formula:
        """Return what the sums mean, or refuse the outputs' shape."""
        return self.job.method.formula(self.plan, self.moments)

    def plan_for(self, n: int, has_tol: bool = False) -> None:
        """Refuse a size that cannot be run, and warn of a poor one before any run is made."""
        advice = self.plan.check_size(n)
        if self.rounds:
            self.rounds.allow(n)
        self.planned = n if self.job.method.summed and not has_tol else 0
        if advice and self.planned:
            warn(advice, "uneven_size")

    def note(self, findings: Iterable[Finding]) -> None:
        """Keep findings, and warn of new ones while there is still time to stop."""
        issue(self.findings.merge(findings))

    def note_error(self, error: Exception | None) -> None:
        """Keep the exception of a failed run, if it is the first."""
        if error and not self.first_error:
            self.first_error, self.history.first_exception = error, repr(error)

    def go_back_to(self, history: History, findings: Findings) -> None:
        """Forget a model that made no run, so that the next one is compared as this one was."""
        self.history, self.findings, self.resumed = history, findings, True

    def all_findings(self) -> list[Finding]:
        """Return what a result must say of its inputs, and of its runs."""
        findings = [*findings_of(self.job.inputs), *self.findings]
        if self.other_model:
            findings.append(self.other_model)
        if self.pending:
            findings.append(Finding(*_core.pending_rows(count(self.pending))))
        if self.store.failed_count and not (self.drops or self.rounds):
            findings.append(finding("failed_runs", count=self.store.failed_count))
        return findings

    def order_evidence(self) -> OrderEvidence:
        """Return what the outputs that a caller brought have shown of their order."""
        return self.order | self._order_of_held()

    def _order_of_held(self) -> OrderEvidence:
        """Examine the first held rows together, which may have come a few at a time."""
        if not (self.told and self.job.method.is_pick_freeze) or self.order.related:
            return OrderEvidence()
        rows = (row for start, stop in self.store.counted(False) for row in range(start, stop))
        runs = self.plan.runs
        ids = [row * runs + h for row in itertools.islice(rows, MOST_ROWS) for h in range(runs)]
        y = self.store.outputs(ids)
        return OrderEvidence.of(y, runs, len(self.job.space.factors))

    def known_labels(self) -> Labels | None:
        """Return those of the finished rows, if there are any."""
        if (shape := self._shape()) is None:
            return None
        return self.labels if self.labels and self.labels.shape == shape else Labels.of(shape)

    def _shape(self) -> tuple[int, ...] | None:
        if self.moments.kept:
            return self.moments.shape
        return self.store.shape if self.store.finished_count else None

    def outputs(self) -> Labels | None:
        """Return what a result calls the outputs, or refuse a user's labels that do not fit."""
        return (known := self.known_labels()) and known.labelled(self.axes)

    def note_outputs(self, labels: Labels | None, rounding: Rounding) -> None:
        """Take account of the labels and the type of outputs that were just added."""
        self.rounding = coarser(self.rounding, rounding, math.prod(self._shape() or ()))
        if labels is not None and labels.shape == self._shape() and not labels.plain:
            self.labels = labels

    def points(self, start: int, stop: int) -> Array:
        """Return the inputs of the runs of some base samples."""
        if self.rounds:
            return self.rounds.search.points(start, stop)
        return self.job.method.points(self.job, self.plan, start, stop)

    def repeated_runs(self) -> Sequence[int]:
        """Return the runs that repeat the one before, if the method has no base samples."""
        if self.rounds:
            return self.rounds.search.repeated_runs
        return self.job.method.repeated_runs(self.store.frontier)

    @property
    def settled_rows(self) -> int:
        """The first rows, on whose outputs later ones depend. Their failures must stand."""
        return self.rounds.search.done if self.rounds else 0

    def points_of(self, ids: Sequence[int] | NDArray[np.int64]) -> Array:
        """Return the inputs of the runs with these ids, which must rise."""
        runs, wanted = self.plan.runs, np.array(ids, np.int64)
        pieces = [np.empty((0, len(self.job.inputs)))]
        for start, stop in ranges_of(wanted // runs):
            first, last = np.searchsorted(wanted, [start * runs, stop * runs])
            pieces.append(self.points(start, stop)[wanted[first:last] - start * runs])
        return np.vstack(pieces)

    def finished(self) -> list[Range]:
        """Return the rows that count in a result."""
        return joined(self.moments.rows + self.store.counted(self.drops))

    @property
    def progress(self) -> int:
        """The runs so far, as if each row had all of its own."""
        runs = self.plan.runs
        return self.moments.n * runs + self.held * runs // (runs - len(self.plan.repeats))

    @property
    def room(self) -> float:
        """The most runs to hold one by one."""
        values = math.prod(self._shape() or ())
        return min(MOST_RUNS_HELD, MOST_VALUES_HELD / values) if self.job.method.summed else np.inf

    @property
    def n(self) -> int:
        """The number of finished rows."""
        return self.store.n(self.drops)

    def missing(self, ranges: list[Range], failed: bool) -> Iterator[int]:
        """Yield the runs of some rows that have no outputs: with the `failed` ones, or without."""
        for start, stop in ranges:
            for row in range(start, stop):
                yield from self.store.missing(row, row + 1, failed)

    def absorb(self, outcome: Outcome) -> None:
        """Take in what a batch of work gave. Runs that the store rejects join its failures."""
        if outcome.sums is not None or outcome.labels:
            self._add_sums(outcome)
        for outputs in outcome.outputs:
            self._hold(outputs, outcome.rounding, outcome.drops_short_runs)
            self._remember(outputs.ids)
            if not np.isfinite(outputs.y).all():
                rejected = filter(self.store.has_failed, outputs.ids)
                outcome.failures |= dict.fromkeys(rejected, RunFailure.of(None))
        for run, failure in outcome.failures.items():
            self.fail([run], failure.cause)
        self.note_error(outcome.first_dropped)
        changes = self.sources.compare(outcome.notes.sources) if outcome.outputs else []
        self.note([*outcome.findings, *outcome.notes.findings, *changes])

    def _add_sums(self, outcome: Outcome) -> None:
        labels, rounding, examples = outcome.labels, outcome.rounding, outcome.examples
        if outcome.sums is not None:  # otherwise they were added in place
            part, known = self.plan.read(outcome.sums), self.known_labels()
            outcome.findings.merge(grid_findings(labels, known))
            is_comparable = known and labels and labels.size == known.size and not known.plain
            if known and labels and is_comparable and labels != known:  # as a reordered dict is
                rounding = in_known_order(rounding, labels, known)
                places = np.arange(known.size, dtype=float).reshape(labels.shape)
                order = aligned(places, labels, known).astype(int).ravel().tolist()
                part, labels, examples = part.select(order, known.shape), known, []
            add_sums(self.plan, self.moments, part, outcome.drops_short_runs)
        for ids, y, _ in examples:
            self.history.note_run(ids[0], y[0])
        self.note_outputs(labels, rounding)

    def _remember(self, ids: list[int]) -> None:
        """Add held runs to the history, if it has room. Those that begin a row are well spread."""
        for run in ids if len(self.history.runs) < RUNS_REMEMBERED else ():
            begins_row = run % self.plan.runs == 0
            if self.store.has_finished(run) and (begins_row or not self.history.runs):
                self.history.note_run(run, self.store.outputs([run])[0])

    def _hold(self, outputs: Outputs, rounding: Rounding, drops_short_runs: bool = False) -> None:
        ids, y, labels = outputs
        known = self.known_labels()
        if known and drops_short_runs:
            verdict = judge(labels.size, known.size, is_settled(self.good_rows))
            cause = f"The model returned {too_few(labels.size, known.size)}."
            if verdict is Verdict.THIS_FAILED:
                self.fail(ids, cause)
                return
            if verdict is Verdict.EARLIER_FAILED and not self.moments.kept:
                self.fail(self.store.finished_ids(), cause)
                known, self.history.runs = None, []
        y = aligned(y, labels, known) if known else y
        self.unsaved += ids
        self.store.finish(ids, y)
        rounding = in_known_order(rounding, labels, known)
        self.note_outputs(known if known and not known.plain else labels, rounding)
        self.note(grid_findings(labels, known))

    def fail(self, ids: list[int], cause: str) -> None:
        """Hold failed runs."""
        self.unsaved += ids
        for run in ids:
            self.store.fail(run, cause.encode(errors="backslashreplace").decode())

    def sums(self) -> _core.Moments:
        """Return a copy of the sums, with the held rows that count in it."""
        return self.store.all_sums(self.plan, self.drops)

    def view(self) -> _core.Moments:
        """The same for reading only, which spares the copy if it can."""
        return self.sums() if self.held else self.moments

    def fold(self) -> None:
        """Move complete rows into the sums, and those with failed runs only to make room."""
        self.order = self.order_evidence()
        self.store.fold(self.plan, False)
        if self.drops and self.held > self.room / 2:
            self.store.fold(self.plan, True)

    def take(self, ids: NDArray[np.int64], y: Array, hold: bool = True) -> None:
        """Add outputs that the caller made, for rising ids. A success replaces a failure.

        Whole rows go straight into the sums if the study is large, or need not `hold` them.
        """
        runs, first = self.plan.runs, int(ids[0]) // self.plan.runs
        rows = first, first + len(ids) // runs
        whole = len(ids) % runs == 0 and ids[0] % runs == 0 and ids[-1] - ids[0] == len(ids) - 1
        good = worked(y, self.drops)
        if not self.drops and not good.all():
            if whole and self.job.method.summed:
                self.plan.absorb(first, y)  # which names the row and its inputs
            raise _core.ModelError(
                f"The run with id {ids[np.argmin(good)]} gave NaN or infinity. Fix it, or leave "
                'such runs out with on_failure="drop".'
            )
        size = self.store.frontier * runs
        large = self.job.method.summed and (
            not hold or size > self.room or size * y[0].size > MOST_VALUES_HELD
        )
        if large and whole and not self.store.holds_any(*rows):
            self.moments.take(self.plan.absorb(first, y))
            self.store.take_back(*rows)
        else:
            new = np.array([not self.store.has_finished(run) for run in ids.tolist()])
            self._compare_with_held(ids[good & ~new], y[good & ~new])
            if (good & new).any():
                outputs = Outputs(ids[good & new].tolist(), y[good & new], Labels.of(y.shape[1:]))
                self._hold(outputs, self.rounding)
            self.fail(ids[~good & new].tolist(), "Its output was NaN, infinite or empty.")
            if self.held > self.room:
                self.fold()
        self.told = True
        if whole and self.job.method.is_pick_freeze:
            self.order |= OrderEvidence.of(y, runs, len(self.job.space.factors), int(ids[0]))

    def _compare_with_held(self, ids: NDArray[np.int64], y: Array) -> None:
        """Warn if runs that are told again have other outputs than the ones that are kept."""
        if not len(ids) or self.job.method.is_stochastic:
            return
        held = self.store.outputs(ids.tolist()).reshape(y.shape)
        if not np.allclose(held, y, rtol=1e-5, atol=0, equal_nan=True):
            evidence = "some were given again with other outputs. Only failed runs are replaced"
            self.note([finding("model_changed", evidence=evidence)])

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
        if "conditions" in settings:  # only of a new state, whose runs and sums it changes
            self.store = _core.RunStore(self.plan)
