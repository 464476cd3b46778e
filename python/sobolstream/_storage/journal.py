"""The records of single runs that follow the sums in a saved study. See docs/formats.md."""

import json
import struct
import zlib
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.aliases import Array

_SIZES = struct.Struct("<QQ")  # of the JSON and of the outputs
_END = struct.Struct("<Q")
_OPENING = b'{"ids": ['  # of each record's JSON
_MOST_RECORDS, _LEAST_RUNS = 256, 8  # when many runs are written at once


class Record(NamedTuple):
    """Some runs' outputs, others' failures, and what was learnt of the outputs with them."""

    ids: list[int]
    y: Array
    failures: dict[int, str]
    report: dict[str, Any]


def written(store: _core.RunStore, runs: list[int], report: dict[str, Any]) -> bytes:
    """Return the record of those runs as they stand."""
    ids = [run for run in dict.fromkeys(runs) if store.has_finished(run)]
    y = store.outputs(ids).astype("<f8", copy=False)
    failures = [[run, store.cause(run)] for run in runs if store.has_failed(run)]
    facts = {"ids": ids, "shape": y.shape[1:], "failures": failures, "report": report}
    text = json.dumps(facts).encode()
    data = _SIZES.pack(len(text), y.nbytes) + text + y.tobytes()
    return data + _END.pack(zlib.crc32(data))


def in_records(store: _core.RunStore, runs: list[int]) -> bytes:
    """Return those runs as several records, so that a cut or damage leaves the earlier ones."""
    size = max(_LEAST_RUNS, -(-len(runs) // _MOST_RECORDS))
    return b"".join(written(store, runs[at : at + size], {}) for at in range(0, len(runs), size))


class Damage(ValueError):
    """A record is wrong, and others follow it."""

    def __init__(self, whole: "Contents") -> None:
        super().__init__("the checksum of some runs does not match")
        self.whole = whole


class Contents(NamedTuple):
    """The whole records at the start of some bytes, and how many bytes they take."""

    records: list[Record]
    size: int

    @property
    def runs(self) -> int:
        """The finished runs in them."""
        return len({run for record in self.records for run in record.ids})


def read(data: bytes) -> Contents:
    """Read the records. The last may have been cut off by a crash, and is then left out."""
    records: list[Record] = []
    at = 0
    while at + _SIZES.size <= len(data):
        text, values = _SIZES.unpack_from(data, at)
        start = at + _SIZES.size
        end = start + text + values
        if _END.pack(zlib.crc32(memoryview(data)[at:end])) != data[end : end + _END.size]:
            if data.find(_OPENING, start + 1) >= 0:
                raise Damage(Contents(records, at))
            break
        facts = json.loads(data[start : start + text])
        y = np.frombuffer(data[start + text : end], "<f8").reshape(-1, *facts["shape"])
        failures = {int(run): str(cause) for run, cause in facts["failures"]}
        records.append(Record(list(map(int, facts["ids"])), y, failures, facts["report"]))
        at = end + _END.size
    return Contents(records, at)
