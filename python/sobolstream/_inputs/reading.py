"""Files that describe inputs: TOML, a SALib problem as JSON, or a SALib parameter file."""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._base.arguments import real
from .._base.messages import suggestion, warn
from .._io import sheets, tables, text
from . import parameters, salib
from .descriptions import build
from .distributions import bounds_of
from .joint import built

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

LARGEST_FILE = 2**24
DEEPEST_NESTING = 16
_LARGEST_MATRIX = 2000
_TOML_KEYS = ("inputs", "groups", "correlation", "outputs")  # the last is for --extract
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*""")
_YAML = re.compile(r"\s*(---|- +\S+:.*|[^\s,;]+:( *| +[\[{].*| +[^\s,;]+))\s*")


def read_inputs(path: Path, encoding: str | None, decimal: str | None) -> tuple[Any, ...]:
    """Return the arguments of `Inputs`. The form is told from the contents, not the file's name."""
    if path.stat().st_size > LARGEST_FILE:
        raise ValueError(f"{path} is larger than {LARGEST_FILE >> 20} MiB, the limit for inputs.")
    if sheets.is_workbook(path):
        arguments: tuple[Any, ...] = parameters.read(
            path, sheets.lines(path, decimal), decimal, sheets.DELIMITER
        )
    else:
        arguments = _from_text(path, list(text.lines(path, encoding)), decimal)
    if arguments[0] and all(
        isinstance(name, str) and (ends := bounds_of(distribution)) and ends[0] == ends[1]
        for name, distribution in arguments[0].items()
    ):
        warn(
            f"{path}: every input is fixed at one value, so no output can vary. Give at least one "
            "a low and a high that differ."
        )
    return arguments


def _is_yaml(lines: list[tuple[int, str]]) -> bool:
    code = [line for _, line in lines[:200] if line.strip() and not line.lstrip().startswith("#")]
    return 2 * sum(bool(_YAML.fullmatch(line[:400])) for line in code) > len(code)


def _from_text(path: Path, lines: list[tuple[int, str]], decimal: str | None) -> tuple[Any, ...]:
    whole = "\n".join(line for _, line in lines)
    is_toml = path.suffix.lower() == ".toml" or re.search(
        r"^[ \t]*(\[inputs[].]|inputs *[.=])", whole, re.M
    )
    if not (is_toml or path.suffix.lower() == ".json" or whole.lstrip().startswith("{")):
        if _is_yaml(lines):
            raise ValueError(
                f"{path} looks like YAML, which is not read. Write it as TOML: a line [inputs], "
                "and then a line such as a = [0, 1] for each input."
            )
        return parameters.read(path, lines, decimal)
    try:
        _check_nesting(whole)
        if is_toml:
            return _from_toml(tomllib.loads(whole), path.parent, decimal)
        return salib.from_problem(json.loads(whole, object_pairs_hook=_without_repeats))
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path}: {text.shortened(error)}") from None


def read_toml(path: Path) -> dict[str, Any]:
    """Return the tables of any TOML file."""
    if path.stat().st_size > LARGEST_FILE:
        raise ValueError(f"{path} is larger than {LARGEST_FILE >> 20} MiB, which is the limit.")
    whole = "\n".join(line for _, line in text.lines(path))
    try:
        _check_nesting(whole)
        return tomllib.loads(whole)
    except ValueError as error:
        raise ValueError(f"{path} is not valid TOML: {text.shortened(error)}") from None


def _check_nesting(source: str) -> None:
    code = _STRING_OR_COMMENT.sub("", source)
    depth = 0
    for bracket in re.finditer(r"[][{}]", code):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST_NESTING:
            break
    # A dotted key nests too.
    if depth > DEEPEST_NESTING or re.search(rf"\.(?:[^.,=\n]*\.){{{DEEPEST_NESTING}}}", code):
        raise ValueError(f"It nests deeper than the limit of {DEEPEST_NESTING} levels.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = {key.lower(): value for key, value in pairs}
    if len(found) < len(pairs):
        raise ValueError("A key occurs twice in one object. Give each once.")
    return found


def _rows_in(path: Path, names: Any, decimal: str | None) -> Array:
    """Return the columns with these names from a table of numbers."""
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise ValueError(f'names is {names!r:.80}. Give a list, such as ["a", "b"].')
    try:
        source = tables.open_table(path, names[0], None, decimal)
    except OSError as error:
        raise ValueError(f"{path} cannot be read ({error.strerror}).") from None
    columns = [source.need(name) for name in names] if source.names else list(range(source.width))
    return np.vstack([np.empty((0, len(columns))), *(own for _, own in source.read(columns))])


def _joint_of(table: dict[str, Any], folder: Path, decimal: str | None) -> tuple[Any, Any]:
    given = dict(table)
    if "file" in given and "rows" not in given:
        given["rows"] = _rows_in(folder / str(given.pop("file")), given["names"], decimal)
    return built(given)


def _from_toml(document: dict[str, Any], folder: Path, decimal: str | None) -> tuple[Any, ...]:
    for key in document:
        if key not in _TOML_KEYS:
            raise ValueError(f"The table {key!r} is unknown. {suggestion(key, _TOML_KEYS)}")
    if not isinstance(document.get("inputs"), dict):
        raise ValueError("It has no [inputs] table. Add one, with a line such as a = [0, 1].")
    salib.check_count(len(document["inputs"]))
    distributions: dict[Any, Any] = {}
    own_groups = {}
    for name, description in document["inputs"].items():
        if isinstance(description, list) and len(description) > 2:
            raise ValueError(
                f"Input {name!r} is a list of {len(description):,} values, and not [low, high]. "
                "For one of those values, write { values = [...] }; for an array, give each "
                "element a line."
            )
        try:
            if isinstance(description, dict) and "names" in description:
                names, source = _joint_of(description, folder, decimal)
                if names in distributions:
                    raise ValueError("Its names are given twice. Give each once.")
                distributions[names], own_groups[name] = source, names
            else:
                distributions[name] = build(description)
        except (TypeError, ValueError) as error:
            raise ValueError(f"Input {name!r}: {error}") from None
    groups = document.get("groups")
    if own_groups and isinstance(groups, dict | None):
        grouped = [name for own in (groups or {}).values() if isinstance(own, list) for name in own]
        alone = {name: own for name, own in own_groups.items() if own and own[0] not in grouped}
        groups = (groups or {}) | alone
    all_names = [
        name for key in distributions for name in (key if isinstance(key, tuple) else [key])
    ]
    return distributions, groups, _correlation(document.get("correlation"), all_names)


def _correlation(given: Any, names: list[str]) -> Any:
    """A whole matrix stays as it is. A table of `a.b = 0.5` lines becomes one."""
    if not isinstance(given, dict):
        return given
    if len(names) > _LARGEST_MATRIX:
        raise ValueError(f"A correlation table is for up to {_LARGEST_MATRIX:,} inputs.")
    matrix, seen = np.eye(len(names)), set()
    for one, others in given.items():
        if not isinstance(others, dict):
            raise ValueError(f"The correlation {one!r} names no pair. Write it as a.b = 0.5.")
        for other, value in others.items():
            for name in (one, other):
                if name not in names:
                    raise ValueError(f"A correlation names {name!r}. {suggestion(name, names)}")
            j, k = names.index(one), names.index(other)
            value = real(f"The correlation {one}.{other}", value)
            if (k, j) in seen and matrix[j, k] != value:
                raise ValueError(f"{one}.{other} and {other}.{one} differ. Give the pair once.")
            seen.add((j, k))
            matrix[j, k] = matrix[k, j] = value
    return matrix
