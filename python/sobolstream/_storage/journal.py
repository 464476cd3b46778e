"""The records of single runs that follow the sums in a saved study. See docs/formats.md."""

import json
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.aliases import Array

_SIZES = struct.Struct("<QQ")  # of the JSON and of the outputs
_END = struct.Struct("<Q")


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


def read(data: bytes) -> Iterator[Record]:
    """Yield the records. The last may have been cut off by a crash, and is then left out."""
    at = 0
    while at + _SIZES.size <= len(data):
        text, values = _SIZES.unpack_from(data, at)
        start = at + _SIZES.size
        end = start + text + values
        if end + _END.size > len(data):
            return
        if _END.pack(zlib.crc32(data[at:end])) != data[end : end + _END.size]:
            if data[end + _END.size :].strip(b"\0"):
                raise ValueError("the checksum of some runs does not match")
            return
        facts = json.loads(data[start : start + text])
        y = np.frombuffer(data[start + text : end], "<f8").reshape(-1, *facts["shape"])
        failures = {int(run): str(cause) for run, cause in facts["failures"]}
        yield Record(list(map(int, facts["ids"])), y, failures, facts["report"])
        at = end + _END.size
