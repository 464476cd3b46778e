"""The file of a result: a zip archive of JSON and arrays. docs/formats.md describes it."""

import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .._io.writing import check_writable, replacing
from .result_schema import VERSION, from_record, to_record

HEADER = "result.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    OverflowError,
)


def save(result: object, path: Path) -> None:
    """Write a result atomically."""
    check_writable(path)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        header = {"format": "sobolstream result", "version": VERSION}
        header["result"] = _encoded(result, archive)
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, allow_nan=False))


def _encoded(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, np.ndarray | np.generic | bytes):
        name = f"{len(archive.namelist())}.{'bin' if isinstance(value, bytes) else 'npy'}"
        with archive.open(name, "w", force_zip64=True) as member:
            if isinstance(value, bytes):
                member.write(value)
            else:
                np.save(member, value, allow_pickle=False)
        return {"file": name}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, dict):
        return {"dict": {key: _encoded(item, archive) for key, item in value.items()}}
    if type(value) in (list, tuple):
        items = [_encoded(item, archive) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    record, fields = to_record(value)
    return {"type": record, "fields": _encoded(fields, archive)["dict"]}


def load(path: Path) -> Any:
    """Read a result. Nothing but the records of the schema is ever made."""
    data = path.read_bytes()
    if not data.startswith(b"PK"):
        remedy = "Use Study.load" if data[1:7] == b"SOBSTU" else "Give what result.save wrote"
        raise ValueError(f"{path} is not a saved result. {remedy}.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        header = json.loads(archive.read(HEADER))
        if header["version"] <= VERSION:
            return _decoded(header["result"], archive, header["version"])
    except _DAMAGE as error:
        raise ValueError(
            f"{path} is truncated, damaged or not a saved result ({error!s:.100}). Use another "
            "copy."
        ) from None
    raise ValueError(
        f"{path} has format version {header['version']}, and this release reads up to {VERSION}. "
        "Upgrade sobolstream."
    )


def _decoded(value: Any, archive: zipfile.ZipFile, version: int) -> Any:
    if isinstance(value, list):
        return [_decoded(item, archive, version) for item in value]
    if not isinstance(value, dict):
        return value
    if "file" in value:
        data = archive.read(name := value["file"])
        return data if name.endswith(".bin") else np.load(io.BytesIO(data), allow_pickle=False)[()]
    if "float" in value:
        return float(value["float"])
    if "tuple" in value:
        return tuple(_decoded(value["tuple"], archive, version))
    given = value["dict"] if "dict" in value else value["fields"]
    fields = {key: _decoded(item, archive, version) for key, item in given.items()}
    if "dict" in value:
        return fields
    return from_record(value["type"], fields, version)
