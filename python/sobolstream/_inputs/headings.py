"""What the headings of a parameter file mean. A guess is always reported."""

import re
from pathlib import Path

from .._base.messages import listed, warn
from .._io.text import fault, shortened
from . import salib

_BOUND = r"([ _]?(bound|limit|value|val))?"
_HEADINGS = {
    "name": r"names?|(param(eter)?s?|var(iable)?s?|inputs?|factors?)([ _]?names?)?",
    "low": r"(low|lower|min|minimum|lb|lo|from|left)" + _BOUND,
    "high": r"(high|upper|max|maximum|ub|hi|to|right)" + _BOUND,
    "group": r"groups?",
    "dist": r"dists?|distributions?",
    "mean": r"mean|mu|avg|average|meanlog",
    "sd": r"sd|sigma|sdlog|std|st(d|andard)?[_ ]*dev(iation)?",
    "mode": r"mode|most likely",
    "p1": r"(p|par|param|parameter|arg|value|bound)[ _]?1|a",
    "p2": r"(p|par|param|parameter|arg|value|bound)[ _]?2|b",
}
USUAL = ("name", "low", "high", "group", "dist")
_NEEDS = {
    "unif": ("low", "high"),
    "logunif": ("low", "high"),
    "triang": ("low", "high", "mode"),
    "norm": ("mean", "sd"),
    "lognorm": ("mean", "sd"),
    "truncnorm": ("low", "high", "mean", "sd"),
    "weibull": ("p1", "p2"),
}
_MOMENT_LIKE = r"mean|mu|avg|average|loc|sd|std|stdev|sigma|variance|scale|nominal|value"
_NAME_LIKE = r"symbol|label|quantity|property|id|key|item"  # if no column is headed as the name
PAIRS = ({"low", "high"}, {"mean", "sd"}, {"p1", "p2"})
_MEANINGS = {
    "name": "the name",
    "low": "the lower bound",
    "high": "the upper bound",
    "p1": "the first parameter (low, or a normal's mean)",
    "p2": "the second (high, or sd)",
}


def _bare(cell: str) -> str:
    """Return a heading without its unit and punctuation."""
    words = re.sub(r"[\[(].*[\])]$", "", cell.lower()[:100])
    return " ".join(re.sub(r"[.:]", " ", words).split())


def meaning_of(cell: str) -> str | None:
    """Return what a heading stands for, or None if it is unknown."""
    bare = _bare(cell)
    return next((key for key, form in _HEADINGS.items() if re.fullmatch(form, bare)), None)


def meanings(path: Path, line: int, names: list[str]) -> list[str | None]:
    """Return each column's meaning. An unknown heading may get one by position, and warns."""
    found = list(map(meaning_of, names))
    shown = shortened(listed(names), 200)
    if "dist" not in found:  # then only bounds are used, whatever else is there
        found = [None if key in ("mean", "sd", "mode") else key for key in found]
    guessed = []
    if "name" not in found and found[0] in (None, "p1"):
        found[0] = "name"
        if names[0] and not re.fullmatch(_NAME_LIKE, _bare(names[0])):
            guessed.append(0)
    has_bounds = {"low", "high"} <= set(found)
    is_moment = any(re.fullmatch(_MOMENT_LIKE, _bare(cell)) for cell in names[1:3])
    if "dist" not in found and not has_bounds and is_moment:
        remedy = "Without a column `dist` the numbers are uniform bounds; add it, with norm."
        raise fault(path, line, f"the header is {shown}. {remedy}")
    if found[0] == "name" and len(found) > 2 and not any(pair <= {*found} for pair in PAIRS):
        unknown = [j for j in (1, 2) if found[j] is None]
        if unknown and found[1] in (None, "low") and found[2] in (None, "high"):
            any_distribution = len(unknown) == 2 and "dist" in found
            found[1:3] = ["p1", "p2"] if any_distribution else ["low", "high"]
            guessed += unknown
    known = [key for key in found if key]
    if len(set(known)) < len(known) or "name" not in known or not any(p <= {*known} for p in PAIRS):
        remedy = "Use name, low, high, group, dist; or mean and sd for a normal distribution."
        raise fault(path, line, f"the header is {shown}. {remedy}")
    if guessed:
        read_as = (f"{names[j][:40]!r} as {_MEANINGS[str(found[j])]}" for j in guessed)
        warn(
            f"{path}, line {line}: unknown headings are read by their position: "
            f"{', '.join(read_as)}. Head the columns name, low and high, or mean and sd."
        )
    return found


def keys_for(
    path: Path, line: int, dist: str | None, named: dict[str | None, str], header: str
) -> tuple[str, ...]:
    """Return the headings of a row's numbers, which must say what its distribution takes."""
    kind = salib.distribution_named(dist)
    if kind is None:
        remedy = f"Choose from {listed(salib.DISTRIBUTIONS)}."
        raise fault(path, line, f"SALib has no distribution {str(dist)[:40]!r}. {remedy}")
    squared = kind in ("norm", "lognorm") and re.search(r"\bvariance\b", header, re.IGNORECASE)
    if named.keys() >= set(_NEEDS[kind]):
        if kind == "lognorm" and not re.search(r"\b(mu|meanlog)\b", header, re.IGNORECASE):
            warn(
                f"{path}, line {line}: lognorm takes the mean and sd of the logarithm. If those "
                "are what the file has, head them mu and sigma."
            )
        return _NEEDS[kind]
    if named.keys() >= {"p1", "p2"} and not squared:
        return "p1", "p2"
    raise fault(
        path,
        line,
        f"{kind} takes {salib.DISTRIBUTIONS[kind][1]}, but the header is {header}. "
        "Put its numbers under "
        f"columns {listed(_NEEDS[kind])}, or name a distribution that fits the header.",
    )
