"""From the contents of a study's file back to its state."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import whole_number
from .._base.findings import Findings
from .._base.messages import listed, warn
from .._base.warnings import finding
from .._inputs.inputs import Inputs, restored_inputs, space_of
from .._io.writing import resolved
from .._models.labels import Axis, Labels
from .._models.programs.sources import FirstSources
from .._models.run_order import OrderEvidence
from .._state.history import History
from .._state.job import Job, Method
from .._state.ranges import Range, count, gaps
from .._state.state import State
from . import journal
from .identity import SAMPLE, differences_of

DAMAGE = (
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
    RecursionError,
)


def damaged(path: Path, reason: object) -> ValueError:
    """Return the error for a file that cannot be read."""
    return ValueError(
        f"{path} is cut short or damaged ({reason}). Use another copy of it, or delete it to "
        "start again."
    )


@dataclass(frozen=True)
class Saved:
    """The contents of a file whose checksum is right."""

    path: Path
    header: dict[str, Any]
    sums: bytes
    records: list[journal.Record]
    seed: int
    version: bytes
    is_cut: bool  # whether some of the runs that it was saved with are lost

    @property
    def matched(self) -> bool:
        """Whether the run began with matched columns."""
        return self.header.get("pairing") == "matched"

    def conditions(self, inputs: Inputs) -> bool:
        """Whether the run began by taking a copula within groups to span them."""
        is_within = space_of(inputs).problem.has_copula_within_groups
        return is_within and "copula_within_groups" not in self.header

    @property
    def sections(self) -> Any:
        """Those of its sums."""
        return self.header.get("sections", Job.sections)

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Report contents that make no sense as damage."""
        try:
            yield
        except DAMAGE as error:
            raise damaged(self.path, error) from None

    def state(self, method: Method, inputs: Inputs | None, threads: int | None) -> State:
        """Rebuild the saved state, with the user's own inputs if they are given."""
        header = self.header
        with self.parsing():
            settings = {name: header[name] for name in (*SAMPLE, "on_failure")}
            settings["sections"] = whole_number("sections", self.sections, 1, Job.sections)
            job = Job(restored_inputs(header), method, **settings, matched=self.matched)
            job = replace(job, conditions=self.conditions(job.inputs))
            state = State(job, header["confidence"], threads)
        if inputs is not None:
            self._compare(job := replace(job, inputs=inputs))
            state = State(job, state.confidence, threads)
        self._restore(state)
        return state

    def restore_into(self, state: State) -> None:
        """Fill a new state, or refuse one of another job."""
        self._compare(state.job)
        self._restore(state)

    def resume(self, state: State, n: int) -> None:
        """Continue the saved run in a new state, if that is of the same job."""
        if state.job.matched and not self.matched:
            state.change(matched=False)
        if self.conditions(state.job.inputs) and state.job.method.name == "indices":
            state.change(conditions=True)
        self.restore_into(state)
        if (reached := state.store.frontier) > n:
            unit, name = ("base sample", "n") if state.job.method.summed else ("run", "runs")
            raise ValueError(
                f"{self.path} has reached {unit} {reached:,}, which is past {name}={n:,}. "
                "Ask for at least as many as before, or give another checkpoint path."
            )
        state.store.take_back(0, n)  # a whole analysis runs them itself

    def check_older(self, state: State) -> None:
        """Refuse to let `state` take this file's place, unless it holds all that the file does."""
        self.restore_into(saved := State(state.job, state.confidence, state.threads))
        path, done = resolved(self.path), state.finished()
        changed = state.versions.get(path, self.version) != self.version
        summed = state.moments.rows
        finished = saved.store.finished_ids()
        lacking = (run // state.plan.runs for run in finished if not state.store.has_finished(run))
        held = saved.moments.rows + [(row, row + 1) for row in lacking]
        if (
            not _covers(done, saved.moments.rows)
            or not _covers(summed + saved.moments.rows, held)
            or (changed and not _covers(done + state.pending, saved.pending))
        ):
            raise ValueError(
                f"{self.path} holds base samples that this study lacks, and would be overwritten. "
                "Continue it with Study.load, or give another path."
            )
        state.versions[path] = self.version

    def _restore(self, state: State) -> None:
        with self.parsing():
            summed = state.job.method.summed
            moments = state.plan.read(self.sums) if summed else state.plan.blank(())
            limit = state.job.size if state.job.sampler == "lhs" else _core.MAX_ROWS
            pending = [
                (whole_number("row", start, 0, limit), whole_number("row", stop, start + 1, limit))
                for start, stop in self.header["pending"]
            ]
            if count(gaps(moments.rows + pending, limit)) != limit - moments.n - count(pending):
                raise ValueError("its rows overlap")
            state.moments.take(moments)
            for rows in pending:
                state.give(rows)
            report = dict(self.header["report"])
            for record in self.records:
                for run, cause in record.failures.items():
                    state.fail([run], cause)
                if record.ids:
                    state.store.finish(record.ids, record.y)
                report |= record.report
            state.unsaved.clear()
            if self.is_cut:
                reached = whole_number("row", self.header["records"]["reached"], 0, limit)
                for rows in state.store.untouched(reached):
                    state.give(rows)
            if names := report.get("output_names"):  # as release 0.1.0 wrote them
                state.labels = Labels.of((len(names),) * (len(names) > 1), names)
            if report.get("labels"):
                state.labels = Labels.parsed(report["labels"])
            state.axes = state.axes or tuple(map(Axis.parsed, report.get("axes", ())))
            rounding = report.get("rounding", _core.DOUBLE_ROUNDING)
            each = isinstance(rounding, list)
            state.note_outputs(None, tuple(map(float, rounding)) if each else float(rounding))
            state.history = History.parsed(report)
            state.sources = FirstSources(report.get("sources"))
            state.told = bool(report.get("told"))
            state.findings = _findings_in(report)
            state.planned = whole_number("planned", report.get("planned", 0), 0, _core.MAX_ROWS)
            state.order = OrderEvidence(**report.get("order", {}))
            if state.rounds:
                state.rounds.restore(report["search"], state.store)
            self._check_quantiles(state.job.inputs)
        state.versions[resolved(self.path)], state.resumed = self.version, True

    def _check_quantiles(self, inputs: Inputs) -> None:
        """Warn of a description that meant another distribution in the version that wrote it."""
        then, now = np.array(self.header["quantiles"], float), space_of(inputs).quantiles
        moved = np.abs(then - now) > 1e-4 * np.ptp(now, axis=1, keepdims=True) + 1e-9 * np.abs(now)
        # One quantile of a discrete distribution may sit on a jump.
        if changed := [repr(inputs.names[j]) for j in np.flatnonzero(moved.sum(axis=1) > 3)]:
            warn(
                f"The rows in {self.path} were drawn from another distribution of "
                f"{listed(changed)} than new ones would be. Give the distribution that it had, "
                "with Study.load(path, inputs=...), or start again."
            )

    def _compare(self, job: Job) -> None:
        """Refuse a job whose rows would not continue the saved ones."""
        with self.parsing():
            differences = differences_of(self.header, job)
        if not differences and job.matched != self.matched:
            raise ValueError(
                f"{self.path} holds a study whose Sobol' columns are paired differently, as one "
                "from release 0.2.0 may be. Continue it with Study.load, or give another path."
            )
        if differences:
            raise ValueError(
                f"{self.path} holds a study with other inputs, seed or design "
                f"({listed(differences, 4)}). Repeat that study's arguments, or give another path "
                "for a new one."
            )


def _findings_in(report: dict[str, Any]) -> Findings:
    findings = Findings.parsed(report.get("findings", ()))
    # Before version 4, each had a key of its own.
    if evidence := report.get("model", {}).get("change"):
        findings.add(finding("model_changed", evidence=evidence))
    if report.get("grids_differ"):
        findings.add(finding("other_grid"))
    return findings


def _covers(ranges: list[Range], others: list[Range]) -> bool:
    return gaps(ranges + others, _core.MAX_ROWS) == gaps(ranges, _core.MAX_ROWS)
