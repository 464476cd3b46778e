"""Addresses to paste, and the lines that come nearest to a missing output."""

import difflib
import re
from contextlib import suppress
from dataclasses import replace

from . import reader
from .address import Address
from .cells import Cell, cells_of, has_number
from .sections import Report

_NEAREST = 3
_LEAST_LIKENESS = 0.7
_MOST_LINES = 20_000  # from the end, in which similar words are looked for
_HEADINGS_TRIED = 8
_WORD = re.compile(r"""[^\s=:,;|"']+""")


def _words(text: str) -> list[str]:
    return [word.strip(".") for word in _WORD.findall(text) if re.search(r"[^\W\d]", word)]


def _label_before(line: str, cell: Cell, name: str) -> str:
    """Return the name as the line has it, with the words before it, or else the nearest words."""
    ends = [other.end for other in cells_of(line) if other.end <= cell.start]
    starts = [other.start for other in cells_of(line) if other.start <= cell.start]
    pieces = (line[a:b] for a, b in zip([0, *ends], starts, strict=False))
    phrases = (p for piece in pieces for p in re.split(r"\s{2,}|\t|\.{2,}|[=:,;|]", piece))
    labels: list[str] = [phrase.strip(" .\f\"'") for phrase in phrases if _words(phrase)]
    if not labels:
        return ""
    return max(reversed(labels), key=lambda label: _likeness(name, label))[:80]


def _headings_above(report: Report, index: int) -> list[str]:
    """Return texts for `after`: titles between rules first, since prose may come and go."""
    lines, found = report.lines, list[tuple[bool, bool, str]]()
    for at in reversed(range(index)):
        if len(found) == _HEADINGS_TRIED:
            break
        line = lines[at].strip()
        if _words(line) and not has_number(line) and ".." not in line:
            first, *others = re.split(r"\s{2,}|\t", line.strip(" -=*#"))
            around = [lines[k] for k in (at - 1, at + 1) if 0 <= k < len(lines)] + [line]
            is_framed = any(re.match(r"\s*([-=*#~])\1{2}", each) for each in around)
            is_of_columns = bool(others) and len(first.split()) < 3
            found.append(
                (is_of_columns or line.endswith("."), not is_framed, " ".join(first.split()[:8]))
            )
    return [text for *_, text in sorted(found, key=lambda each: each[:2]) if text]


def address_of(report: Report, index: int, cell: Cell, name: str, base: Address) -> Address | None:
    """Return the plainest address that reads this very cell."""
    line = report.lines[index]
    base = Address(file=base.file, suffixes=base.suffixes)
    label = _label_before(line, cell, name)
    start = line.find(label) + len(label)
    number = sum(other.start <= cell.start for other in cells_of(line, start))
    following = _words(line[cell.end :])[:1]
    if label:
        own = replace(base, line=label, number=number if number > 1 else None)
    elif following and not any(cells_of(line[cell.end : line.find(following[0], cell.end)])):
        own = replace(base, regex=rf"(\S+)\s+{re.escape(following[0])}")
    else:
        own = replace(base, number=number)
    choices = [replace(own, after=heading) for heading in _headings_above(report, index)]
    if own.line or own.regex:
        choices = [own, *choices, replace(own, take="last"), replace(own, take="first")]
    for choice in choices:
        with suppress(ValueError):
            hits = reader.hits_of(report, choice)
            take = reader.take_of(choice)
            hit = hits[-1 if take == "last" else 0]
            if (take or len(hits) == 1) and (hit.line, hit.cells[0].end) == (index, cell.end):
                return choice
    return None


def choices(report: Report, places: list[tuple[int, Cell]], name: str, base: Address) -> str:
    """Show some lines, and below each the address of these cells of it."""
    shown: list[str] = []
    for index, cell in places:
        if (quote := f"  {report.quote(index)}") not in shown:
            shown.append(quote)
        if address := address_of(report, index, cell, name, base):
            shown.append(f"    for {cell.text}: {address.as_toml(name)}")
    return "\n".join(shown)


def _likeness(wanted: str, text: str) -> float:
    """Return how well the words of a text hold the wanted ones, from 0 to 1."""
    words = [word.lower() for word in _words(text)]

    def best(own: str) -> float:
        if any(own in word for word in words):
            return 1.0 if own in words else 0.9
        close = difflib.get_close_matches(own, words, 1, _LEAST_LIKENESS)
        return difflib.SequenceMatcher(None, own, close[0]).ratio() * 0.9 if close else 0.0

    own = [word.lower() for word in _words(wanted.replace("_", " "))] or [wanted.lower()]
    return max(best(wanted.lower()), sum(map(best, own)) / len(own))


def nearest(report: Report, wanted: str, name: str, base: Address | None) -> str:
    """Show the lines that are most like a text, with addresses like `base` if that is given."""
    lines, scores = report.lines, {}
    for index in reversed(range(len(lines))[-_MOST_LINES:]):
        words = " ".join(_words(lines[index][:400]))
        if words not in scores:
            scores[words] = _likeness(wanted, words) + 0.05 * has_number(lines[index][:400]), index
    ranked = sorted(scores.values(), reverse=True)[:_NEAREST]
    shown = []
    for index in (index for score, index in ranked if score >= _LEAST_LIKENESS / 2):
        cells = [cell for cell in cells_of(lines[index][:400]) if re.search(r"\d", cell.text)]
        labelled = [cell for cell in cells if _words(lines[index][: cell.start])] or cells
        best = max(labelled, key=lambda c: _likeness(wanted, lines[index][: c.start]), default=None)
        shown.append(
            choices(report, [(index, best)], name, base)
            if best and base
            else f"  {report.quote(index)}"
        )
    return "\n".join(shown)
