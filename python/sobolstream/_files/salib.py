"""SALib's problems, as dicts and as parameter files."""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from .._checks import listed, suggestion, warn
from .._inputs.distributions import compile_law, truncated
from .text import Numbers, cells, fault, is_number

_KEYS = ("num_vars", "names", "bounds", "groups", "dists", "outputs", "sample_scaled")


def _triangle(*values: float) -> Any:
    low, high, peak = values if len(values) == 3 else (0, *values)
    if not (low < high and 0 <= peak <= 1):
        raise ValueError(
            f"triang takes low, high and the peak as a fraction of the range, or high and that "
            f"fraction. {list(values)} fits neither."
        )
    return stats.triang(peak, low, high - low)


def _log_normal(mean: float, sd: float) -> Any:
    if not abs(mean) < 700:
        raise ValueError(f"lognorm takes the mean of the logarithm, and {mean:g} is too large.")
    return stats.lognorm(sd, scale=math.exp(mean))


def _weibull(shape: float, scale: float, location: float = 0) -> Any:
    return stats.weibull_min(shape, location, scale)


# Each with its parameters, and how many of them it may be given.
_LAWS: dict[str, tuple[Callable[..., Any], str, tuple[int, ...]]] = {
    "unif": (lambda low, high: (low, high), "low, high", (2,)),
    "logunif": (lambda a, b: a if a == b > 0 else stats.loguniform(a, b), "low, high", (2,)),
    "triang": (_triangle, "low, high, peak as a fraction of the range", (2, 3)),
    "norm": (lambda mean, sd: stats.norm(mean, sd), "mean, sd", (2,)),
    "truncnorm": (
        lambda a, b, *normal: truncated(stats.norm(*normal), a, b),
        "low, high, mean, sd",
        (4,),
    ),
    "lognorm": (_log_normal, "mean and sd of the logarithm", (2,)),
    "weibull": (
        _weibull,
        "shape, scale, location",
        (2, 3),
    ),
}


def _is_blank(cell: Any) -> bool:
    return cell is None or cell != cell or str(cell).strip().upper() in ("", "NA")


def _law(name: str, dist: Any, bounds: Any) -> Any:
    kind = "unif" if _is_blank(dist) else str(dist).lower()
    try:
        if kind not in _LAWS:
            raise ValueError(f"SALib has no distribution {dist!r}. {suggestion(kind, _LAWS)}")
        make, meaning, counts = _LAWS[kind]
        values = list(bounds) if np.iterable(bounds) else [bounds]
        if len(values) not in counts or not all(isinstance(v, numbers.Real) for v in values):
            raise ValueError(f"{kind} takes the numbers {meaning}, and it has {values}.")
        source = make(*map(float, values))
        compile_law(source)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"Input {name!r}: {error}") from None
    return source


def _grouped(names: list[str], groups: list[Any]) -> dict[str, list[str]]:
    """Groups in the order of their first appearance, as SALib has them."""
    members: dict[str, list[str]] = {}
    for name, group in zip(names, groups, strict=True):
        members.setdefault(name if _is_blank(group) else str(group), []).append(name)
    return {} if all(group == [name] for name, group in members.items()) else members


def from_problem(problem: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """Return the distributions and groups of a SALib problem."""
    if not isinstance(problem, Mapping):
        raise TypeError(
            f"The problem is a {type(problem).__name__}. Give a dict with names and bounds."
        )
    for key in problem:
        if key not in _KEYS:
            raise ValueError(f"A SALib problem has no key {key!r}. {suggestion(key, _KEYS)}")
    columns = {}
    for key in ("names", "bounds", "groups", "dists"):
        value = problem.get(key)
        if value is None and key in ("groups", "dists"):
            value = []
        if value is None or isinstance(value, str | Mapping) or not np.iterable(value):
            raise ValueError(
                f"The problem's {key!r} is {value!r}. Give a list, with one for each input."
            )
        columns[key] = list(value)
    names = [str(name) for name in columns.pop("names")]
    counts = {key: len(value) for key, value in columns.items() if value or key == "bounds"}
    for key, count in (counts | {"num_vars": problem.get("num_vars", len(names))}).items():
        if count != len(names):
            raise ValueError(
                f"The problem has {len(names)} names, but {key} says {count!r}. Make them agree."
            )
    if len(set(names)) < len(names):
        twice = [
            name
            for name, count in zip(*np.unique(names, return_counts=True), strict=True)
            if count > 1
        ]
        raise ValueError(f"More than one input is named {listed(twice)}. Give each its own name.")
    blank = [None] * len(names)
    laws = map(_law, names, columns["dists"] or blank, columns["bounds"])
    return dict(zip(names, laws, strict=True)), _grouped(names, columns["groups"] or blank)


# A comment starts at a # outside quotes, unless that is inside the first word, as in "x#1".
_CODE = re.compile(r"""\s*(?:"[^"]*"|'[^']*'(?=[\s,;])|[^\s,;#][^\s,;]*)?(?:"[^"]*"|[^#])*""")
_HEADINGS = {
    "name": r"names?|param(eter)?s?( name)?|var(iable)?s?|inputs?|factors?",
    "low": r"(low|lower|min|minimum|lb|lo|from|left)([ _]?(bound|limit|value))?",
    "high": r"(high|upper|max|maximum|ub|hi|to|right)([ _]?(bound|limit|value))?",
    "group": r"groups?",
    "dist": r"dists?|distributions?",
}


_LAW_LIKE = r"(log|trunc)?[-_]?(unif(orm)?|norm(al)?)|triang(le|ular)?|weibull|gauss(ian)?"
_MOMENT_LIKE = r"mean|mu|avg|average|loc|sd|std|stdev|sigma|variance|scale|nominal|value"


def _heading(cell: str) -> str | None:
    return next((key for key, form in _HEADINGS.items() if re.fullmatch(form, cell.lower())), None)


def _is_header(row: list[str]) -> bool:
    return len(row) >= 3 and not any(map(is_number, row)) and any(map(_heading, row))


def _split(line: str, delimiter: str) -> list[str]:
    row = cells(
        re.sub(r"(?<=\w)\t+(?=[-+.\d])", "\t", line) if delimiter == "\t" else line, delimiter
    )
    while row and not row[-1]:
        row.pop()
    return [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell for cell in row]


def from_parameter_file(
    path: Path, lines: list[tuple[int, str]], decimal: str | None
) -> tuple[dict[str, Any], dict[str, list[str]]]:
    """Return the distributions and groups of rows `name low high [group [dist]]`."""
    code = [(n, match[0]) for n, line in lines if (match := _CODE.match(line))]
    code = [
        (n, line) for n, line in code if line.strip(' \t,;"') and not re.fullmatch("sep=.", line)
    ]

    def fitting(delimiter: str) -> int:
        rows = (_split(line, delimiter) for _, line in code[:200])
        return sum(
            sum(is_number(cell) and not cell.endswith(",") for cell in row) >= 2 for row in rows
        )

    delimiter = max(";\t ,", key=fitting)  # the first of equals, since commas may be decimal
    rows = _in_standard_order(path, [(n, _split(line, delimiter)) for n, line in code])
    if not rows:
        raise ValueError(f"{path} has no line of the form: name low high [group [dist]].")

    numbers = Numbers(path, decimal, delimiter)
    laws, groups = {}, []
    for line, row in rows:
        if len(row) < 3 or not row[0] or not all(map(is_number, row[1:3])):
            raise fault(
                path,
                line,
                f"{listed(map(repr, row), 6)[:200]} is not name, low, high [, group [, dist]]. Put "
                "a name with spaces in quotes, and start a comment with #.",
            )
        # A distribution with more than two parameters lists them all before its group.
        end = len(row) - 2 if len(row) > 5 else 3
        name, (group, dist, *_) = row[0], [*row[end:], None, None]
        if len(row) == 5 and is_number(row[3]) and row[4].lower() in ("triang", "weibull"):
            remedy = "For a parameter, put NA after it; for a group, give it a name with a letter."
            raise fault(
                path, line, f"{group} is either a parameter of {name!r} or its group. {remedy}"
            )
        if dist is None and re.fullmatch(_LAW_LIKE, str(group).lower()):
            raise fault(
                path,
                line,
                f"{group!r} stands where the group of {name!r} goes. For the distribution, write "
                f"NA and one of {listed(_LAWS)}; for a group of that name, {group} unif.",
            )
        if name in laws:
            raise fault(path, line, f"a second input is named {name!r}. Give each its own name.")
        bounds = [numbers.read(cell, line) for cell in row[1:end]]
        try:
            laws[name] = _law(name, dist, bounds)
        except ValueError as error:
            raise fault(path, line, error) from None
        groups.append(group)
    numbers.finish()
    return laws, _grouped(list(laws), groups)


def _in_standard_order(
    path: Path, rows: list[tuple[int, list[str]]]
) -> list[tuple[int, list[str]]]:
    """Take off a title and a header, and put the columns that the header names in SALib's order."""
    first = next((i for i, (_, row) in enumerate(rows) if sum(map(is_number, row)) >= 2), len(rows))
    header = max((i for i in range(first) if _is_header(rows[i][1])), default=None)
    if header is None:
        # With no header, a line with any number may be a broken row, and is kept to be refused.
        titles = next((i for i in range(first) if any(map(is_number, rows[i][1][1:3]))), first)
        for line, row in rows[:titles] if first < len(rows) else []:
            warn(f"{path}, line {line} was skipped as a title: {' '.join(row)[:60]!r}.")
        return rows[titles:]
    line, names = rows[header]
    found = [_heading(cell) for cell in names]
    known = [key for key in found if key]
    if all(
        key == usual or (not key and j < 3)
        for j, (key, usual) in enumerate(zip(found, _HEADINGS, strict=False))
    ) and len(found) <= len(_HEADINGS):
        if "dist" not in found and None in found[1:3]:
            if any(re.fullmatch(_MOMENT_LIKE, cell.lower()) for cell in names[1:3]):
                remedy = (
                    "Without a column `dist` the numbers are uniform bounds; add it, with norm."
                )
                raise fault(path, line, f"the header is {listed(names)}. {remedy}")
            warn(
                f"{path}, line {line} was skipped as a header for name, low, high: {listed(names)}."
            )
        return rows[header + 1 :]
    if len(set(known)) < len(known) or not {"name", "low", "high"} <= set(known):
        raise fault(path, line, f"the header is {listed(names)}. Use name, low, high, group, dist.")
    if unknown := [name for name, key in zip(names, found, strict=True) if name and not key]:
        warn(
            f"{path}: the columns {listed(unknown)} are not of {listed(_HEADINGS)}, and are "
            "skipped."
        )
    reordered = []
    for line, row in rows[header + 1 :]:
        if len(row) > len(found):
            raise fault(path, line, f"it has {len(row)} cells, and the header has {len(found)}.")
        named = dict(zip(found, row, strict=False))
        reordered.append((line, [named.get(key, "") for key in _HEADINGS]))
    return reordered
