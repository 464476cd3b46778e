"""The outputs of a program that was not told which to take: its last line, or a whole file.

Each token is used, reported or refused.
"""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.messages import listed, warn
from ..._io import text
from ..._io.delimiters import delimiter_of
from ..._io.layout import is_one_or_two
from ..._io.numbers import is_missing, is_number, point_number
from ..returned import Printed
from .columns import columns_of

_INDEXED = re.compile(r"(?<!\w)[^\W\d]\w*[(\[][\d, ]+[)\]](?=\s*[=:])")  # T(1) is one name
_TOKEN = re.compile(_INDEXED.pattern + r"""|[^\s,;=:()\[\]"']+""")
_CHUNK = re.compile(r"(?<![\w.])[-+]?\.?\d(?:[-+\d.,]|[ed](?=[-+\d]))*", re.I)  # commas and all
_SPLIT_EXPONENT = re.compile(r"(?<=[\d.])\s+([ED][-+]\d+)", re.I)
_TIMES_TEN = re.compile(r"(?<=[\d.])\s*[x\u00d7\u00b7*]\s*10(?:\^|\*\*)([-+]?\d+)")
_ASSIGNMENT = re.compile(r"\s*([^\W\d][^=:]*?)\s*[=:]\s*([^\s,;]+)[,;]?(\s+[^\s\d=:]+)?\s*")
SCALE = re.compile(r"(1\.0e[-+]\d+) \*")  # MATLAB prints it above the numbers that it multiplies
_NAMELIST_END = re.compile(r"\s*(?:[&$]\w+|/)\s*")
# Such as 3.2m, <0.001 or a number after a dash: to skip one would shift the outputs after it.
_BROKEN_NUMBER = re.compile(r"[-+~<>$€£±≈\u2010-\u2015]*\.?\d|\*\*")
_NO_VALUE = ("missing", "undefined", "undef", "nothing", "nil", "nanq")  # of Julia, Lua and others
_NO_VALUE_AMONG_NUMBERS = re.compile(r"[-.?]+")
LONGEST_TAIL = 2**24
LINES_LOOKED_AT = 200  # for names that were passed over


def last_lines(path: Path, count: int = 1, size: int = LONGEST_TAIL) -> list[str]:
    """Return the last lines of a file that are not empty. A long log is not read whole."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - size, 0))
        lines = file.read().decode("utf-8-sig", "replace").splitlines()
    return [line.strip() for line in lines if line.strip()][-count:]


def tidied(line: str) -> str:
    """Return a line with plain minus signs, and each exponent next to its number."""
    line = line.replace("\N{MINUS SIGN}", "-")
    return _TIMES_TEN.sub(r"e\1", _SPLIT_EXPONENT.sub(r"\1", line))


def of_json(source: str) -> Any:
    """Parse JSON whose objects repeat no name."""

    def unique(pairs: list[tuple[str, Any]]) -> Printed:
        if len(found := Printed(pairs)) < len(pairs):
            names = [name for name, _ in pairs]
            raise ValueError(f"the name {max(names, key=names.count)!r} comes twice. Rename one")
        return found

    try:
        return json.loads(source, object_pairs_hook=unique, parse_int=float)
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None


def passed_over(lines: list[str]) -> list[str]:
    """Return the names on lines such as `fc = 1.9e3`, before the last line."""
    found = filter(None, (_ASSIGNMENT.match(line) for line in lines[:-1]))
    names = (m[1] for m in found if m[1].isidentifier() and point_number(m[2]) is not None)
    return list(dict.fromkeys(names))


def of_last_line(lines: list[str]) -> Any:
    """Return the outputs on the last of some lines, and warn if it may not be meant."""
    *earlier, line = lines or [""]
    outputs = of_line(line)
    words = line.split()
    if earlier and (scale := SCALE.fullmatch(earlier[-1])) and not isinstance(outputs, dict):
        with np.errstate(invalid="ignore", over="ignore"):  # which make it a failed run
            return float(scale[1]) * outputs
    if any(SCALE.fullmatch(each) for each in earlier) and all(map(is_number, words)):
        raise ValueError(f"{line[:200]!r} may have a factor above it. Print it with fprintf")
    if earlier and _continues(earlier[-1], line):
        warn(
            "The program's last line may be the end of a longer list, of which the rest is not "
            "read. Print all the outputs on one line, or name them with outputs=."
        )
    is_prose = re.match(r"[^\W\d]\S*\s+[^\W\d]", line)
    own = _ASSIGNMENT.fullmatch(line)  # one of a list of results, of which the rest would be lost
    names = [name for name in passed_over(lines) if not own or name != own[1]]
    if names and (is_prose or own):
        shown = re.sub(r"[0-9]+", "#", line)[:80]  # so that every run gives the same warning
        warn(
            f"The outputs are taken from the program's last line, {shown!r}, "
            f"and not from those of {listed(names)}. To have those, name them with outputs=."
        )
    return outputs


def _continues(above: str, line: str) -> bool:
    """Whether a line of numbers may be the end of a list that wraps."""
    tokens = _TOKEN.findall(line)
    if not all(map(is_number, tokens)):
        return False
    before = _TOKEN.findall(above.rpartition("=")[2])
    is_list = all(map(is_number, before)) and (len(before) > len(tokens) or above.endswith(","))
    return is_list or bool(re.fullmatch(r"Columns? \d+( through \d+| and \d+)?:?", above))


def _check_line(line: str) -> None:
    if line.count("]") > line.count("[") or re.match(r"\[\d+\] ", line):
        raise ValueError(f"{line[:200]!r} seems to end a longer list. Print it all on one line")
    if re.search(r"(?:^|[\s=:])-\s+\.?\d", line):
        raise ValueError(f"{line[:200]!r} has a minus sign apart from its number. Join or drop it")
    is_empty = r"[\d.]\s*[,;]\s*[,;]|^[,;]\s*[-+.\d]|\w=\s+\w+=|\w\s*=\s*[,;]"
    if re.search(is_empty, line.rstrip(",; ")):
        raise ValueError(f"{line[:200]!r} has an empty cell where a number should be")
    # A comma between digits may be a decimal mark or separate two numbers.
    if re.search(r"\d,\d", line) and re.search(r"\d[\s;]+[-+]?\d|[=:]\s*[-+]?\d+,\d", line):
        raise ValueError(f"{line[:200]!r} seems to have decimal commas. Print decimal points")
    chunks = [c.rstrip(",") for c in _CHUNK.findall(" ".join(_INDEXED.split(line)))]
    doubtful = [c for c in chunks if "," in c and is_number(c) and not re.search(r"\..*,", c)]
    is_plain_list = len(chunks) == 1 and chunks[0].count(",") > 1 and "." not in chunks[0]
    if doubtful and not is_plain_list:
        _warn_of_commas()


def _warn_of_commas() -> None:
    warn(
        "The program printed a line like 3,14 or 1,234.5, which is read as several numbers. If "
        "it is one, print it without commas. If not, put a space after each comma."
    )


def of_line(line: str) -> Any:
    """Return the numbers on a line: by name if each has a word of its own before it."""
    if line.startswith(("{", "[")):
        try:
            return of_json(line)
        except json.JSONDecodeError:
            pass  # as in "[done] 3.2"
    line = tidied(re.sub(r"^\[1\] ", "", line))  # R begins a vector so
    _check_line(line)
    names: list[str | None] = []
    values, word = [], None
    tokens = _TOKEN.findall(line)
    others = [token for token in tokens if not is_number(token)]
    has_only_signs = all(map(_NO_VALUE_AMONG_NUMBERS.fullmatch, others))
    if has_only_signs and others and len(tokens) - len(others) > 1:
        raise ValueError(f"{others[0][:60]!r} in {line[:200]!r} is not a number")
    for token in tokens:
        if (value := point_number(token)) is not None:
            names.append(word)
            values.append(value)
        elif _BROKEN_NUMBER.match(token) or _is_missing_value(token, line):
            raise ValueError(f"{token[:60]!r} in {line[:200]!r} is not a number")
        word = token if value is None else None
    if not values:
        raise ValueError(f"there is no number in {line[:200]!r}")
    if None not in names and len(set(names)) == len(names):
        return Printed(zip(names, values, strict=True))
    return values[0] if len(values) == 1 else np.array(values)


def _is_missing_value(token: str, line: str) -> bool:
    if token.lower() in _NO_VALUE:  # unless it is a name, as in "missing = 3"
        return not re.search(rf"{token}\s*[=:]", line) and bool(re.match(r"\W*\d|.*=", line))
    return is_missing(token) and token not in ("Na", "na", "#", "*")  # sodium, and signs


def _lines_of(path: Path) -> list[str]:
    """Return the lines of a text file in any usual encoding."""
    return [line.rstrip("\r") for _, line in text.lines(path)]


def of_file(path: Path, known_names: tuple[str, ...] = ()) -> Any:
    """Return the outputs in a file: JSON, lines of names with values, or a table."""
    if path.suffix.lower() == ".npy":
        try:
            return np.load(path, allow_pickle=False)
        except (EOFError, ValueError) as error:
            raise ValueError(f"{path.name} is not a whole .npy file of numbers ({error})") from None
    if path.suffix.lower() == ".xlsx":
        return columns_of(path, None, known_names)
    whole = "\n".join(_lines_of(path)).strip()
    if path.suffix.lower() == ".json" or whole.startswith(("{", "[")):
        try:
            return of_json(whole)
        except json.JSONDecodeError as error:
            raise ValueError(f"{path.name} is not valid JSON ({error})") from None
    lines = [line for line in whole.splitlines() if line.strip() and line.lstrip()[0] != "#"]
    if len(lines) <= 1:
        line = "".join(lines)
        name = _ASSIGNMENT.fullmatch(line)
        has_odd_name = name and re.fullmatch(r"[^\W\d]\w* (\d+|[\[(][^\])]*[\])])", name[1])
        return (has_odd_name and _by_whole_names(lines)) or of_line(line)
    body = [line for line in lines if not _NAMELIST_END.fullmatch(line)]
    if body and not re.search(r"\d|[=:]", body[0]):
        body = body[1:]  # a title, or a table's heading
    if named := _by_last_words(body) or _by_whole_names(body):
        return named
    has_commas = "," in lines[0] and delimiter_of(lines[-LINES_LOOKED_AT:]) == ","
    if has_commas and all(map(is_one_or_two, lines)):
        _warn_of_commas()
    return columns_of(path, "." if has_commas else None, known_names)


def _by_last_words(lines: list[str]) -> Printed | None:
    """Return the values of lines such as `peak = 3.2`, or None if any is of another kind."""
    found = Printed()
    for line in lines:
        try:
            own = of_line(line) if re.match(r"\W*[^\W\d]", line) else None
        except ValueError:
            return None
        if not isinstance(own, dict) or own.keys() & found.keys():
            return None
        found |= own
    return found


def _by_whole_names(lines: list[str]) -> Printed | None:
    """The same for names such as `max stress` or `peak [m]`. A line of another kind is refused."""
    matches = [_ASSIGNMENT.fullmatch(tidied(line)) for line in lines]
    if not any(match and "=" in match[0] for match in matches):
        return None
    found = Printed()
    for line, match in zip(lines, matches, strict=True):
        value = point_number(match[2]) if match else None
        if match is None or value is None:
            raise ValueError(f"{line[:200]!r} is not a name and a number")
        if match[1] in found:
            raise ValueError(f"the name {match[1]!r} comes twice. Rename one")
        found[match[1]] = value
    return found
