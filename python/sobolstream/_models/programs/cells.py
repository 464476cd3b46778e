"""The numbers on a line of a report."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..._io.numbers import is_missing, is_number, point_number

_CHUNK = re.compile(r"""[^\s;|=()\[\]{}<>"']+""")
_LEADERS = re.compile(r"\.{2,}")
_SEPARATOR = re.compile(r",|(?<!\d):|:(?!\d)")  # a colon between digits is that of a time
_DECIMAL = r"(?:\d+\.\d*|\.\d+)(?:[EeDd][-+]?\d+)?"
_RUN_TOGETHER = re.compile(rf"[-+]?{_DECIMAL}(?:[-+]{_DECIMAL})+")  # as Fortran prints full fields
_WITH_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?)([%°]?[^\W\d][\w/^]*|[%°])")
_WORD = re.compile(r"\s*[\[(]?([^\s\d,;|=:()\[\]][^\s,;|=:()\[\]]*)\s*([=:]?)")
_NO_VALUE = re.compile(r"\*{3,}|-{1,2}")
_NOT_MARKS = ("Na", "na", "*", "**", "#")  # sodium, and signs
_LONGEST = 400  # characters of a number
# In the order in which they are tried. SPICE ignores the letters after a suffix.
_SPICE = {"meg": 1e6, "mil": 25.4e-6, "t": 1e12, "g": 1e9, "k": 1e3, "m": 1e-3}
_SPICE |= {"u": 1e-6, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


class Cell(NamedTuple):
    """A number, or the mark of a missing one, and where it stands in its line."""

    text: str
    start: int
    end: int


def pattern_of(text: str) -> re.Pattern[str]:
    """Match a user's text as whole words, so that J1 is not J10, J1.2 or J1-A. Any spaces match."""
    words = text.split()
    # A hyphen before a decimal number is its sign.
    start = r"(?<!\w)(?<!\w[-.])" if re.match(r"\w", words[0]) else ""
    end = r"(?!\w|\.\w|-(?!\d*\.\d)\w)" if re.match(r"\w", words[-1][-1]) else ""
    return re.compile(start + r"\s+".join(map(re.escape, words)) + end)


def _pieces(chunk: str) -> list[str]:
    """Split what stands between spaces. 1,234.5 stays whole, and is refused when it is read."""
    if is_number(chunk.rstrip(",")) and not chunk.startswith(","):
        return [chunk.rstrip(",")]
    pieces: list[str] = []
    for piece in _SEPARATOR.split(chunk):
        is_full = len(piece) < _LONGEST * 10 and _RUN_TOGETHER.fullmatch(piece)
        pieces += re.findall(rf"[-+]?{_DECIMAL}", piece) if is_full else [piece]
    # A number may end a sentence.
    return [p[:-1] if p.endswith(".") and p.count(".") > 1 else p for p in pieces]


def is_cell(text: str) -> bool:
    """Whether a word is a number, perhaps with its unit, or stands for a missing one."""
    if not text or text in _NOT_MARKS or len(text) > _LONGEST:
        return False
    return (
        is_number(text)
        or is_missing(text)
        or bool(_NO_VALUE.fullmatch(text) or _WITH_UNIT.fullmatch(text))
    )


def cells_of(line: str, start: int = 0) -> Iterator[Cell]:
    """Yield a line's numbers from a position on. Names such as J1, dates and times are none."""
    line = _LEADERS.sub(lambda dots: " " * len(dots[0]), line)
    for chunk in _CHUNK.finditer(line, start):
        at = chunk.start()
        for piece in _pieces(chunk[0]):
            at = line.index(piece, at)
            if is_cell(piece):
                yield Cell(piece, at, at + len(piece))
            at += len(piece)


def has_number(line: str) -> bool:
    """Whether a line holds one that is not missing."""
    return any(re.search(r"\d", cell.text) for cell in cells_of(line))


def value_of(text: str, suffixes: str | None = None) -> float:
    """Return a cell's number, or refuse one that cannot be read in just one way."""
    if (value := point_number(text)) is not None:
        return value
    if len(text) > _LONGEST or not (found := _WITH_UNIT.fullmatch(text)):
        remedy = " with a decimal point and no commas" if is_number(text) else ""
        raise ValueError(f"{text[:60]!r} is not a number{remedy}")
    value, letters = float(found[1]), found[2].lower()
    if suffixes:
        return value * next((_SPICE[s] for s in _SPICE if letters.startswith(s)), 1)
    if letters in _SPICE:
        raise ValueError(f'{text!r} may have a scale factor. If so, give suffixes = "spice"')
    if letters in ("e", "d"):
        raise ValueError(f"{text!r} has lost its exponent")
    return value


def word_after(line: str, cell: Cell) -> str:
    """Return the letters that are joined to a cell, or else the word after it. It may be a unit."""
    if point_number(cell.text) is None and (found := _WITH_UNIT.fullmatch(cell.text)):
        return found[2]
    following = _WORD.match(line, cell.end)
    is_unit = following and not following[2]  # and not the name of the next number
    return following[1].rstrip(".") if following and is_unit else ""
