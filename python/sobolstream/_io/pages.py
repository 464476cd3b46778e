"""Pages of tables and paragraphs, as text and as HTML. Users' names stay text in both."""

import html
import math
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._base.aliases import Array

QUOTED = "  "  # begins a line that shows the user's own text, and is neither wrapped nor reworded
WIDTH = 96
SCREEN = 25  # lines
FEW_DECIMALS, MOST_DECIMALS = 3, 10


@dataclass(frozen=True)
class TextTable:
    """Rows of text under a header."""

    header: list[str]
    rows: list[list[str]]


Block = TextTable | str | list[str]  # a table, a paragraph, or paragraphs with no gap between them
Page = list[Block]


def _decimals(width: float, least: int, most: int) -> int:
    """Return the decimals that show two digits of a width."""
    return int(np.clip(1 - math.floor(math.log10(max(width, 1e-99))), least, most))


def numbers(values: Array, half_widths: Array, most: int, are_shares: bool = True) -> list[str]:
    """Format a column alike, as "value ± half-width", with at most so many decimals.

    Values that are no shares of the variance get an exponent if they are very small or large.
    """
    known = half_widths[np.isfinite(half_widths) & (half_widths > 0)]
    largest = max(np.abs(values[np.isfinite(values)]).max(initial=0), known.max(initial=0))
    least = FEW_DECIMALS if largest < 10 else 0
    decimals = _decimals(known.max(), least, most) if known.size else min(most, 4)
    fixed = largest < 1e6 and (are_shares or largest == 0 or largest >= 10.0 ** (1 - decimals))

    def cell(value: float, half: float) -> str:
        if math.isnan(value):
            return ""
        text = f"{round(value, decimals) + 0.0: .{decimals}f}" if fixed else f"{value: .2e}"
        if math.isnan(half) or value == half == 0:
            return text
        return text + (
            f" ± {max(half, 10.0**-decimals):.{decimals}f}" if fixed else f" ± {half:.1e}"
        )

    return [cell(*pair) for pair in zip(values.tolist(), half_widths.tolist(), strict=True)]


def ranges(values: Array, lows: Array, highs: Array, most: int) -> list[str]:
    """Format a column of shares as "value (low to high)", with the ends rounded outwards."""
    decimals = _decimals(np.nan_to_num(highs - lows).max(initial=0), FEW_DECIMALS, most)
    scale = 10.0**decimals
    rows = zip(values, np.floor(lows * scale) / scale, np.ceil(highs * scale) / scale, strict=True)
    return [
        "" if math.isnan(v) else f"{v: .{decimals}f} ({a:.{decimals}f} to {b:.{decimals}f})"
        for v, a, b in rows
    ]


def rounded(value: float, digits: int = 3) -> str:
    """Format a number to so many significant digits, with an exponent only if it needs one."""
    short = f"{value:.{digits}g}"
    return f"{float(short):,.15g}" if 1e-4 <= abs(value) < 1e7 else short


def shortened(text: str, length: int) -> str:
    """Cut a long name in its middle, since names often differ at either end."""
    half = (length - 3) // 2
    return text if len(text) <= length else f"{text[:half]}...{text[half + 3 - length :]}"


def printable(text: str) -> str:
    """Spell out control characters, which could break a table or drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _lines(block: Block) -> list[str]:
    if isinstance(block, str) and block.startswith(QUOTED):
        return [printable(block)]
    if isinstance(block, str):
        return textwrap.wrap(printable(block), WIDTH, break_on_hyphens=False)
    if isinstance(block, list):
        return [line for paragraph in block for line in _lines(paragraph)]
    rows = [[printable(cell) for cell in row] for row in (block.header, *block.rows)]
    for j in range(1, len(block.header)):  # the room for a minus sign, if no value has one
        if all(row[j][:1] in ("", " ") for row in rows[1:]):
            for row in rows[1:]:
                row[j] = row[j][1:]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rules = ["-" * width if name else "" for name, width in zip(rows[0], widths, strict=True)]
    rows.insert(1, rules)
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def width_of(block: Block) -> int:
    """Return the length of its longest line."""
    return max(map(len, _lines(block)), default=0)


def height_of(page: Iterable[Block]) -> int:
    """Return the number of lines that it takes."""
    return as_text(page).count("\n") + 1


def on_one_screen(title: str, table: TextTable, note: str) -> Page:
    """Return a page with as many of a table's rows as fit."""
    room = SCREEN - height_of([title, replace(table, rows=[]), note])
    if len(table.rows) <= room:
        return [title, table, note]
    more = f"{len(table.rows) - room + 1:,} more rows are in result.report()."
    return [title, replace(table, rows=table.rows[: room - 1]), [more, note]]


def as_text(page: Iterable[Block]) -> str:
    """Return the page for a terminal."""
    blocks = ["\n".join(_lines(block)) for block in page if block]
    text = "\n\n".join(blocks)
    try:
        "±".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return text.replace(" ± ", "+/-").replace("±", "+/-")
    return text


def as_html(page: Iterable[Block]) -> str:
    """Return the page for a notebook."""

    def row(tag: str, cells: list[str]) -> str:
        inner = (f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells)
        return f"<tr>{''.join(inner)}</tr>"

    def element(block: Block) -> str:
        if isinstance(block, TextTable):
            body = "".join(row("td", cells) for cells in block.rows)
            return f"<table><thead>{row('th', block.header)}</thead><tbody>{body}</tbody></table>"
        paragraphs = [block] if isinstance(block, str) else block
        return f"<p>{'<br>'.join(map(html.escape, paragraphs))}</p>"

    blocks = [element(block) for block in page if block]
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
