"""Writing and reading studies and checkpoints. docs/formats.md describes the file."""

import dataclasses
import hashlib
import json
import struct
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from .._base.arguments import whole_number
from .._base.messages import warn
from .._io.writing import replacing, resolved
from .._state.state import State
from . import journal
from .identity import identity
from .locking import Conflict, is_mine, locked
from .saved import DAMAGE, Saved, damaged

MAGIC = b"\x89SOBSTU\n"
COMPILED_MAGIC = b"\x89SOBRUN\n"  # of the studies that C++, C and Fortran saved in 0.3.0
VERSION = 4
_START = struct.Struct("<8sQQ")  # the magic, the version, and the length of the header
_END = struct.Struct("<Q")  # the CRC-32 of all before
_PATIENCE_SECONDS = 2.0  # for another save to end
_written: dict[Path, bytes] = {}  # what this process last saved to each path


def report_of(state: State) -> dict[str, Any]:
    """Return what is known of the outputs, as plain data."""
    return {
        "labels": state.labels and dataclasses.asdict(state.labels),
        "axes": [dataclasses.asdict(axis) for axis in state.axes],
        "rounding": state.rounding,
        "told": state.told,
        "findings": state.findings.stored(),
        "planned": state.planned,
        "order": dict(vars(state.order)),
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
        raise damaged(path, "it ends too early")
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
    except DAMAGE as error:
        raise damaged(path, error) from None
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
    except DAMAGE as error:
        raise damaged(path, error) from None
