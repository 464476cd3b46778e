"""Saved studies and checkpoints. docs/formats.md describes the file."""

import json
import os
import secrets
import shutil
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import _core
from .._checks import Array, listed, whole
from .._inputs.descriptions import build, describe
from .._inputs.distributions import PROBES
from .._inputs.inputs import Inputs
from .job import Job
from .ranges import count, gaps
from .state import State

MAGIC = b"\x89SOBSTU\n"
VERSION = 1
_START = struct.Struct("<8sQQ")  # the magic, the version, and the length of the header
_END = struct.Struct("<Q")  # the CRC-32 of all before
_SETTINGS = ("analysis", "arguments", "seed", "sampler", "replicates", "size")
_DAMAGE = (
    KeyError,
    IndexError,
    TypeError,
    ValueError,
    AttributeError,
    OverflowError,
    RecursionError,
)


def identity(job: Job) -> dict[str, Any]:
    """What decides a job's rows, as plain data. A few quantiles stand for each distribution."""
    inputs = job.inputs
    return {
        **json.loads(json.dumps({name: getattr(job, name) for name in _SETTINGS})),
        "names": list(inputs.names),
        "groups": [[name, list(members)] for name, members in inputs.groups.items()],
        "correlation": None if inputs.correlation is None else inputs.correlation.tolist(),
        "distributions": [describe(source) for source in inputs.distributions.values()],
        "quantiles": inputs._quantiles.tolist(),
    }


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is whole and on the disk."""
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.saving")  # one for each writer
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before any work depends on it."""
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder of {path} does not exist. Make it, or give another.")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"The folder of {path} cannot be written to. Give another.")


def save(state: State, path: Path) -> None:
    """Write the state atomically."""
    extra = {name: getattr(state, name) for name in ("pending", "confidence", "report")}
    extra["on_failure"] = state.job.on_failure  # which may change from one run to the next
    header = json.dumps(identity(state.job) | extra).encode()
    checksum = 0
    with replacing(path) as file:
        for part in (_START.pack(MAGIC, VERSION, len(header)), header, state.moments.to_bytes()):
            file.write(part)
            checksum = zlib.crc32(part, checksum)
        file.write(_END.pack(checksum))


def _damaged(path: Path, reason: object) -> ValueError:
    return ValueError(
        f"{path} is cut short or damaged ({reason}). Use another copy of it, or delete it to "
        "start again."
    )


def read(path: Path) -> "Saved":
    """Read a file, and check that it is whole."""
    with path.open("rb") as file:
        data = file.read(_START.size)
        if data[: len(MAGIC)] != MAGIC[: len(data)]:
            raise ValueError(f"{path} is not a saved study, or is damaged. Give another path.")
        data += file.read()
    if len(data) < _START.size + _END.size:
        raise _damaged(path, "it ends too early")
    _, version, length = _START.unpack_from(data)
    if version > VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade sobolstream if a newer one wrote it; otherwise it is damaged."
        )
    if _END.pack(zlib.crc32(memoryview(data)[: -_END.size])) != data[-_END.size :]:
        raise _damaged(path, "its checksum does not match")
    try:
        header = json.loads(data[_START.size : _START.size + length])
        seed = whole("seed", header["seed"], 0, 2**64 - 1)
    except _DAMAGE as error:
        raise _damaged(path, error) from None
    return Saved(path, header, data[_START.size + length : -_END.size], seed)


@dataclass(frozen=True)
class Absent:
    """Stands for a distribution that only the user's code can make."""

    name: str
    quantiles: list[float]

    def ppf(self, unit: Array) -> Array:
        """Return the saved quantiles, which let the study be compared and saved again."""
        if np.array_equal(unit, PROBES):
            return np.array(self.quantiles, dtype=float)
        raise ValueError(
            f"A file cannot hold the distribution of input {self.name!r}, which is your own code. "
            "To make more rows, give it again: Study.load(path, inputs=...)."
        )


@dataclass(frozen=True)
class Saved:
    """The contents of a file whose checksum is right."""

    path: Path
    header: dict[str, Any]
    sums: bytes
    seed: int

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Report contents that make no sense as damage."""
        try:
            yield
        except _DAMAGE as error:
            raise _damaged(self.path, error) from None

    def state(self, inputs: Inputs | None, threads: int | None) -> State:
        """Rebuild the saved state, with the user's own inputs if they are given."""
        header = self.header
        with self.parsing():
            settings = {name: header[name] for name in (*_SETTINGS, "on_failure")}
            laws = zip(header["names"], header["distributions"], header["quantiles"], strict=True)
            saved_inputs = Inputs(
                {name: Absent(name, q) if law is None else build(law) for name, law, q in laws},
                dict(header["groups"]),
                header["correlation"],
            )
            job = Job(saved_inputs, **settings)
            state = State(job, header["confidence"], threads)
        if inputs is not None:
            self._compare(job := replace(job, inputs=inputs))
            state = State(job, state.confidence, threads)
        self._restore(state)
        return state

    def resume(self, state: State, n: int) -> None:
        """Continue the saved run in a new state, if that is of the same job."""
        self._compare(state.job)
        self._restore(state)
        if state.frontier > n:
            raise ValueError(
                f"{self.path} has reached row {state.frontier:,}, which is past n={n:,}. Give at "
                "least that n, or another checkpoint path."
            )
        state.pending.clear()  # a whole analysis runs them itself

    def check_older(self, state: State) -> None:
        """Refuse to let `state` take this file's place, unless it holds all that the file does."""
        self._compare(state.job)
        with self.parsing():
            saved = state.plan.read(self.sums).rows
        if gaps(state.moments.rows + saved, _core.MAX_ROWS) != gaps(
            state.moments.rows, _core.MAX_ROWS
        ):
            raise ValueError(
                f"{self.path} holds rows that this study lacks, and would be overwritten. Go on "
                "from it with Study.load, or give another path."
            )

    def _restore(self, state: State) -> None:
        with self.parsing():
            moments = state.plan.read(self.sums)
            state.plan.blank(()).merge(moments)  # which checks the replicates
            limit = state.job.size if state.job.sampler == "lhs" else _core.MAX_ROWS
            pending = [
                (whole("row", start, 0, limit), whole("row", stop, start + 1, limit))
                for start, stop in self.header["pending"]
            ]
            if count(gaps(moments.rows + pending, limit)) != limit - moments.n - count(pending):
                raise ValueError("its rows overlap")
            state.moments, state.pending = moments, sorted(pending)
            state.report = dict(self.header["report"])

    def _compare(self, job: Job) -> None:
        """Refuse a job whose rows would not continue the saved ones."""
        ours = identity(job)
        with self.parsing():
            differences = [
                f"{_LABELS.get(key, key)}: {_brief(self.header[key])} then, {_brief(ours[key])} now"
                for key in (*_SETTINGS, "names", "groups", "correlation")
                if self.header[key] != ours[key]
            ]
            if not differences:
                then = zip(self.header["distributions"], self.header["quantiles"], strict=True)
                now = zip(ours["distributions"], ours["quantiles"], strict=True)
                differences = [
                    f"the distribution of input {name!r}"
                    for name, before, after in zip(ours["names"], then, now, strict=True)
                    if not _same_law(*before, *after)
                ]
        if differences:
            raise ValueError(
                f"{self.path} is of a run with other inputs, seed or design "
                f"({listed(differences, 4)}). Repeat that run's arguments, or give another path "
                "for a new run."
            )


_LABELS = {
    "arguments": "estimators or design",
    "size": "n of the Latin hypercube",
    "names": "inputs",
}


def _brief(value: Any) -> str:
    return text if len(text := repr(value)) <= 80 else text[:77] + "..."


def _same_law(law: Any, quantiles: list[float], other_law: Any, other: list[float]) -> bool:
    """Descriptions settle it. The user's own code has none, and is known by its quantiles."""
    if law is not None or other_law is not None:
        return bool(law == other_law)
    rounding = 1e-9 * np.ptp(quantiles) + 4 * np.spacing(np.abs(quantiles))
    return bool((np.abs(np.subtract(quantiles, other)) <= rounding).all())
