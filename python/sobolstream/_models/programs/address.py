"""Where an output is in what a program writes. docs/program-outputs.md explains each key."""

import json
import numbers
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._base.messages import suggestion
from .case import check_inside

TAKES = ("first", "last", "all", "min", "max", "mean", "sum")
_TEXTS = ("file", "after", "before", "line", "column", "regex", "along")

# Each name, with the keys of its address, or with a regular expression or None as short forms.
Wanted = dict[str, dict[str, Any] | str | None]


@dataclass(frozen=True)
class Address:
    """The keys of one output, checked. With no `line`, `number`, `column` or `regex`, its name."""

    file: str | None = None
    after: str | None = None
    before: str | None = None
    line: str | None = None
    number: int | None = None
    column: str | None = None
    regex: str | None = None
    take: str | None = None
    along: str | None = None
    at: float | tuple[float, ...] | None = None
    default: float | None = None
    suffixes: str | None = None

    @property
    def is_by_name(self) -> bool:
        """Whether the output's own name is what is looked for."""
        return (self.line, self.number, self.column, self.regex) == (None,) * 4

    def keys(self) -> dict[str, Any]:
        """Return those that were given."""
        return {key: value for key, value in vars(self).items() if value is not None}

    def as_toml(self, name: str) -> str:
        """Return the line of a file for --extract."""
        pairs = ", ".join(f"{key} = {_toml(value)}" for key, value in self.keys().items())
        return f"{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _toml(name)} = {{ {pairs} }}"


def _toml(value: object) -> str:
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False)


def wanted_of(outputs: str | Iterable[str] | Mapping[str, Any]) -> Wanted:
    """Check the option `outputs`."""
    outputs = [outputs] if isinstance(outputs, str) else outputs
    names = list(outputs)
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError(
            f'outputs={outputs!r} names no outputs. Give some, such as ["peak"] or '
            '{"peak": {"line": "Maximum"}}.'
        )
    wanted: Wanted = dict(outputs) if isinstance(outputs, Mapping) else dict.fromkeys(names)
    for name, given in wanted.items():
        try:
            if isinstance(given, Mapping):
                wanted[name] = _checked(given).keys()
            elif given is not None:
                _check_regex(given)
        except ValueError as error:
            raise ValueError(f"Output {name!r}: {error}") from None
    return wanted


def _check_regex(pattern: Any) -> None:
    try:
        re.compile(pattern)
    except (re.error, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(
            f"the expression {pattern!r} is not valid ({error}). Give an address, such as "
            "{'line': 'cutoff'}, or an expression whose group is the number."
        ) from None


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and bool(abs(value) <= sys.float_info.max)


def _checked(given: Mapping[Any, Any]) -> Address:
    known = [each.name for each in fields(Address)]
    for key in given:
        if key not in known:
            raise ValueError(f"{key!r} is not a key of an address. {suggestion(key, known)}")
    keys = {key: _checked_value(key, value) for key, value in given.items() if value is not None}
    ways = [key for key in ("line", "column", "regex") if key in keys]
    if len(ways) > 1:
        raise ValueError(f"{ways[0]} and {ways[1]} are two ways to find a value. Give only one.")
    if "number" in keys and ways not in ([], ["line"]):
        raise ValueError(f"number counts along a line, and does not go with {ways[0]}. Drop it.")
    if "number" in keys and not ways and "after" not in keys:
        raise ValueError("number counts along a line. Say which, with line or after.")
    if ("along" in keys) != ("at" in keys) or ("along" in keys and "column" not in keys):
        raise ValueError(
            "along and at interpolate a column. Give all three of column, along and at."
        )
    return Address(**keys)


def _checked_value(key: str, value: Any) -> Any:
    if key == "file" and isinstance(value, os.PathLike):
        value = os.fspath(value)
    if key in _TEXTS and not (isinstance(value, str) and value.strip()):
        raise ValueError(f"{key} = {value!r} is not a text. Give one in quotes that is not empty.")
    if key == "file":
        check_inside(value)
    elif key == "regex":
        _check_regex(value)
    elif key == "take" and not (isinstance(value, str) and value in TAKES):
        raise ValueError(f"take = {value!r} is unknown. {suggestion(value, TAKES)}")
    elif key == "suffixes" and not (isinstance(value, str) and value == "spice"):
        raise ValueError(f'suffixes = {value!r} is unknown. Give "spice".')
    elif key == "number":
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value == 0:
            raise ValueError(f"number = {value!r} is no position. Count from 1, or back from -1.")
        return int(value)
    elif key == "default":
        if not _is_finite(value):
            raise ValueError(f"default = {value!r} is not a finite number. Give one, such as 0.")
        return float(value)
    elif key == "at":
        return _checked_places(value)
    return value


def _checked_places(at: Any) -> float | tuple[float, ...]:
    if _is_finite(at):
        return float(at)
    places = list(at) if np.iterable(at) and not isinstance(at, str | Mapping) else []
    if not places or not all(map(_is_finite, places)) or len(set(places)) < len(places):
        raise ValueError(f"at = {at!r} is not a number or a list of different ones. Give such.")
    return tuple(map(float, places))
