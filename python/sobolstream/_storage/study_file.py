"""Saved studies and checkpoints. docs/formats.md describes the file."""

import dataclasses
import hashlib
import json
import struct
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import whole_number
from .._base.findings import Findings
from .._base.messages import listed, warn
from .._base.warnings import finding
from .._inputs.inputs import Inputs, restored_inputs, space_of, stored_inputs
from .._io.writing import replacing, resolved
from .._models.labels import Axis, Labels
from .._models.programs.sources import FirstSources
from .._models.run_order import OrderEvidence
from .._state.history import History
from .._state.job import Job, Method
from .._state.ranges import Range, count, gaps
from .._state.state import State
from . import journal
from .locking import Conflict, is_mine, locked

MAGIC = b"\x89SOBSTU\n"
COMPILED_MAGIC = b"\x89SOBRUN\n"  # of the studies that C++, C and Fortran saved in 0.3.0
VERSION = 4
_START = struct.Struct("<8sQQ")  # the magic, the version, and the length of the header
_END = struct.Struct("<Q")  # the CRC-32 of all before
_SAMPLE = ("seed", "sampler", "replicates", "size")
_DAMAGE = (
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
    RecursionError,
)
_PATIENCE_SECONDS = 2.0  # for another save to end
_written: dict[Path, bytes] = {}  # what this process last saved to each path


def identity(job: Job) -> dict[str, Any]:
    """What decides a job's rows, as plain data. A few quantiles stand for each distribution."""
    within_groups = job.space.problem.has_copula_within_groups and not job.conditions
    return {
        "analysis": job.method.name,
        "arguments": json.loads(json.dumps(job.method.arguments())),
        **{name: getattr(job, name) for name in _SAMPLE},
        **({"pairing": "matched"} if job.matched else {}),
        **({"sections": job.sections} if job.sections != Job.sections else {}),
        **({"copula_within_groups": True} if within_groups else {}),
        **stored_inputs(job.inputs),
    }


def report_of(state: State) -> dict[str, Any]:
    """Return what is known of the outputs, as plain data."""
    return {
        "labels": state.labels and dataclasses.asdict(state.labels),
        "axes": [dataclasses.asdict(axis) for axis in state.axes],
        "rounding": state.rounding,
        "told": state.told,
        "findings": state.findings.stored(),
        "planned": state.planned,
        "order": dataclasses.asdict(state.order),
        **state.history.stored(),
        **({"search": state.rounds.stored()} if state.rounds else {}),
        **({"sources": state.sources.stored()} if state.sources.by_name else {}),
    }


def save(state: State, path: Path) -> "hashlib._Hash":
    """Write the state atomically, unless that would undo what another writer saved.

    Returns the digest of the file, for whoever appends to it.
    """
    store, sums = state.store, state.moments
    runs = journal.in_records(store, [*store.finished_ids(), *store.failures()])
    extra = {
        "lengths": [sums.byte_count, 0],
        "records": {"size": len(runs), "runs": store.finished_count, "reached": store.frontier},
        "pending": state.pending,
        "confidence": state.confidence,
        "on_failure": state.job.on_failure,
        "report": report_of(state) | state.job.method.presentation(),
    }
    header = json.dumps(identity(state.job) | extra).encode()
    path, digest, checksum = resolved(path), hashlib.sha256(), 0

    def write_body(take: Callable[[bytes], object]) -> None:
        take(_START.pack(MAGIC, VERSION, len(header)) + header)
        sums.write(take)  # in pieces, since they may fill most of the memory

    def note(piece: bytes) -> None:
        nonlocal checksum
        checksum = zlib.crc32(piece, checksum)
        digest.update(piece)

    write_body(note)
    digest.update(end := _END.pack(checksum) + runs)
    version = digest.digest()
    with nullcontext() if is_mine(path) else locked(path, _PATIENCE_SECONDS):
        _check_unchanged(state, path, version)
        try:
            with replacing(path) as file:
                write_body(file.write)
                file.write(end)
            state.versions[path] = _written[path] = version
        except BaseException:
            if _version_of(path) == version:  # Ctrl-C came after the rename
                state.versions[path] = version
            raise
    state.unsaved.clear()
    return digest


def _digest(parts: Iterable[bytes]) -> "hashlib._Hash":
    # The file's own CRC would not do: the sums end in theirs, which cancels them from it.
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest


def _version_of(path: Path) -> bytes | None:
    """Return the digest of the study at a path, or None if there is none to be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(MAGIC)) == MAGIC:
                    file.seek(0)
                    return _digest(iter(lambda: file.read(2**20), b"")).digest()
    return None


def _check_unchanged(state: State, path: Path, ours: bytes) -> None:
    if path in state.versions:
        if _version_of(path) not in (None, state.versions[path]):
            raise Conflict(
                f"{path} was changed by another writer after it was read, and saving would undo "
                "that. Nothing was saved. Repeat this step from the file as it is now, or save to "
                "another path."
            )
    # A new study may replace an old file, but two that start at once must not both give out rows.
    elif (
        state.moments.n + state.held == 0
        and _version_of(path) not in (None, ours, _written.get(path))
        and state.made <= path.stat().st_mtime <= time.time()
    ):
        raise Conflict(
            f"Another process has just started a study in {path}, so this one was not saved. "
            "Discard this study's rows and continue from that file, or give another path."
        )


def _damaged(path: Path, reason: object) -> ValueError:
    return ValueError(
        f"{path} is cut short or damaged ({reason}). Use another copy of it, or delete it to "
        "start again."
    )


def read(path: Path) -> "Saved":
    """Read a file, and check that it is whole."""
    with path.open("rb") as file:
        data = file.read(_START.size)
        if data.startswith(COMPILED_MAGIC):
            raise ValueError(
                f"{path} is a study that C++, C or Fortran saved with release 0.3.0. Load it and "
                "save it again in that program, built with this release."
            )
        if data[: len(MAGIC)] != MAGIC[: len(data)]:
            is_result = data.startswith(b"PK")
            remedy = (
                "For a saved result, use sobolstream.load" if is_result else "Give another path"
            )
            raise ValueError(f"{path} is not a saved study, or is damaged. {remedy}.")
        data += file.read()
    if len(data) < _START.size + _END.size:
        raise _damaged(path, "it ends too early")
    _, version, length = _START.unpack_from(data)
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade sobolstream if a newer one wrote it; otherwise it is damaged."
        )
    try:
        start = _START.size + length
        header = json.loads(data[_START.size : start])
        sums, runs = header["lengths"] if version > 1 else (len(data) - _END.size - start, 0)
        end = start + sums + runs
        if _END.pack(zlib.crc32(memoryview(data)[:end])) != data[end : end + _END.size]:
            raise ValueError("its checksum does not match")
        inner = journal.read(data[start + sums : end]).records
        seed = whole_number("seed", header["seed"], 0, 2**64 - 1)
        promised = header.get("records", {"size": 0, "runs": 0})
        least_size, least_runs = int(promised["size"]), int(promised["runs"])
    except _DAMAGE as error:
        raise _damaged(path, error) from None
    later = _later_records(path, data, end + _END.size)
    if is_cut := later.size < least_size:
        warn(
            f"{path} is cut short or damaged: only {later.runs:,} of its {least_runs:,} runs "
            "could be read. Use another copy of it, or make the others again."
        )
    elif end + _END.size + later.size < len(data):
        warn(f"The last record of {path} is cut short or damaged, and its runs are left out.")
    records, version = inner + later.records, _digest([data]).digest()
    return Saved(path, header, data[start : start + sums], records, seed, version, is_cut)


def _later_records(path: Path, data: bytes, start: int) -> journal.Contents:
    try:
        return journal.read(data[start:])
    except journal.Damage as damage:
        raise ValueError(
            f"{path} is damaged after its first {damage.whole.runs:,} runs. Use another copy of "
            f"it. Or, to keep those runs, cut it to its first {start + damage.whole.size} bytes."
        ) from None
    except _DAMAGE as error:
        raise _damaged(path, error) from None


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
        except _DAMAGE as error:
            raise _damaged(self.path, error) from None

    def state(self, method: Method, inputs: Inputs | None, threads: int | None) -> State:
        """Rebuild the saved state, with the user's own inputs if they are given."""
        header = self.header
        with self.parsing():
            settings = {name: header[name] for name in (*_SAMPLE, "on_failure")}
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
        ours = identity(job)
        with self.parsing():
            differences = [
                f"{_LABELS.get(key, key)}: {_brief(self.header[key])} then, {_brief(ours[key])} now"
                for key in ("analysis", "arguments", *_SAMPLE, "names", "groups", "correlation")
                if self.header[key] != ours[key]
            ]
            differences += [
                what for key, what in _TIES.items() if self.header.get(key) != ours.get(key)
            ]
            if not differences:
                described = self.header["distributions"], ours["distributions"]
                if "probes" in self.header:  # C++ may have described the same one otherwise
                    described = ([None] * len(job.inputs),) * 2
                then = zip(described[0], self.header["quantiles"], strict=True)
                now = zip(described[1], ours["quantiles"], strict=True)
                differences = [
                    f"the distribution of input {name!r}"
                    for name, before, after in zip(ours["names"], then, now, strict=True)
                    if not _same_distribution(*before, *after)
                ]
        if not differences and job.matched != self.matched:
            raise ValueError(
                f"{self.path} holds a study whose Sobol' columns are paired differently, as one "
                "from release 0.2.0 may be. Continue it with Study.load, or give another path."
            )
        if differences:
            # Another analysis differs in its design too, which would only confuse.
            shown = differences if self.header["analysis"] == ours["analysis"] else differences[:1]
            raise ValueError(
                f"{self.path} holds a study with other inputs, seed or design "
                f"({listed(shown, 4)}). Repeat that study's arguments, or give another path "
                "for a new one."
            )


_TIES = {"joint": "the inputs that are drawn together", "constraint": "the constraint"}
_LABELS = {
    "arguments": "estimators or design",
    "size": "n of the Latin hypercube",
    "names": "inputs",
}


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


def _brief(value: Any) -> str:
    return text if len(text := repr(value)) <= 80 else text[:77] + "..."


def _same_distribution(then: Any, quantiles: list[float], now: Any, other: list[float]) -> bool:
    """Descriptions settle it. The user's own code has none, and is known by its quantiles."""
    if isinstance(now, dict) and "parameterization" in now.keys() - set(then or ()):
        then = now = None  # release 0.1.0 did not record it
    if then is not None or now is not None:
        return bool(then == now)
    rounding = 1e-9 * np.ptp(quantiles) + 4 * np.spacing(np.abs(quantiles))
    return bool((np.abs(np.subtract(quantiles, other)) <= rounding).all())
