"""The outputs that a program printed, or wrote to a file."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._base.messages import warn
from .._io.tables import open_table
from .returned import Printed

_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)", re.I)
_NO_EXPONENT_LETTER = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")  # Fortran's 1.0-100
_TOKEN = re.compile(r"""[^\W\d]\w*[(\[][\d, ]+[)\]](?=\s*[=:])|[^\s,;=:()\[\]"']+""")  # T(1) is one
_LONGEST_LINE = 2**24


def last_lines(path: Path, count: int = 1, size: int = _LONGEST_LINE) -> list[str]:
    """Return the last lines of a file that are not empty. A long log is not read whole."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - size, 0))
        lines = file.read().decode("utf-8-sig", "replace").splitlines()
    return [line.strip() for line in lines if line.strip()][-count:]


def of_line(line: str) -> Any:
    """Return the numbers on a line: by name if each has a word of its own before it."""
    if line.startswith(("{", "[")):
        try:
            return json.loads(line, object_hook=Printed)
        except ValueError:
            pass  # as in "[done] 3.2"
    line = re.sub(r"^\[1\] ", "", line).replace("\N{MINUS SIGN}", "-")  # R begins a vector so
    if line.count("]") > line.count("[") or re.match(r"\[\d+\] ", line):
        raise ValueError(f"{line[:200]!r} seems to end a longer list. Print it all on one line")
    if re.search(r"(?:^|[\s=:])-\s+\.?\d", line):
        raise ValueError(f"{line[:200]!r} has a minus sign apart from its number. Join or drop it")
    # A comma between digits may be a decimal mark or separate two numbers.
    if re.search(r"\d,\d", line) and re.search(r"\d[\s;]+[-+]?\d|[=:]\s*[-+]?\d+,\d", line):
        raise ValueError(f"{line[:200]!r} seems to have decimal commas. Print decimal points")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d+", line):
        warn(
            "The program printed a line like 1,234.5, which is read as several numbers. If it is "
            "one, print it without commas. If not, put a space after each comma."
        )
    names: list[str | None] = []
    values, word = [], None
    for token in _TOKEN.findall(line):
        token = _NO_EXPONENT_LETTER.sub(r"\1e\2", token)
        if _NUMBER.fullmatch(token):
            names.append(word)
            values.append(float(token.lower().replace("d", "e")))
        elif re.match(r"[+-]?\.?\d|\*\*", token):
            raise ValueError(f"{token[:60]!r} in {line[:200]!r} is not a number")
        word = None if _NUMBER.fullmatch(token) else token
    if not values:
        raise ValueError(f"there is no number in {line[:200]!r}")
    if None not in names and len(set(names)) == len(names):
        return Printed(zip(names, values, strict=True))
    return values[0] if len(values) == 1 else np.array(values)


def of_file(path: Path) -> Any:
    """Return the outputs in a file: JSON, lines of names with values, or a table."""
    if not path.is_file():
        raise ValueError(f"it wrote no {path.name}")
    if path.suffix.lower() == ".npy":
        return np.load(path, allow_pickle=False)
    decimal = None
    if path.suffix.lower() != ".xlsx":
        text = path.read_bytes().decode("utf-8-sig", "replace").strip()
        if path.suffix.lower() == ".json" or text.startswith(("{", "[")):
            return json.loads(text, object_hook=Printed)
        lines = [line for line in text.splitlines() if line.strip() and line.lstrip()[0] != "#"]
        if len(lines) == 1:
            return of_line(lines[0])
        decimal = "." if lines and "," in lines[0] and ";" not in lines[0] else None
        if named := _named_lines(lines):
            return named
    source = open_table(path, None, None, decimal)
    pieces = [values for _, values in source.read(list(range(source.width)))]
    table = np.vstack([np.empty((0, source.width)), *pieces])
    if not source.names:
        return table.squeeze()
    columns = table[0] if len(table) == 1 else table.T
    return Printed(pair for pair in zip(source.names, columns, strict=True) if pair[0])


def _named_lines(lines: list[str]) -> dict[str, Any]:
    """Return the values of lines such as `peak = 3.2`, or nothing if any is of another kind."""
    found = Printed()
    for line in lines[1:] if lines and not re.search(r"\d|[=:]", lines[0]) else lines:  # a title
        try:
            own = of_line(line)
        except ValueError:
            return {}
        if not isinstance(own, dict) or own.keys() & found.keys():
            return {}
        found |= own
    return found
