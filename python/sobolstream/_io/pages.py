"""Pages of tables and paragraphs, as text and as HTML. Users' names stay text in both."""

import html
import math
import sys
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._base.aliases import Array

_WIDTH = 96


@dataclass(frozen=True)
class TextTable:
    """Rows of text under a header."""

    header: list[str]
    rows: list[list[str]]


def numbers(values: Array, half_widths: Array) -> list[str]:
    """Format a column alike, as "value ± half-width", to the digits that the intervals support."""
    known = half_widths[np.isfinite(half_widths) & (half_widths > 0)]
    decimals = int(np.clip(1 - math.floor(math.log10(known.max())), 3, 8)) if known.size else 4
    largest = max(np.abs(values[np.isfinite(values)]).max(initial=0), known.max(initial=0))
    fixed = largest == 0 or 10.0 ** (1 - decimals) <= largest < 1e6

    def cell(value: float, half: float) -> str:
        if math.isnan(value):
            return " nan"
        text = f"{round(value, decimals) + 0.0: .{decimals}f}" if fixed else f"{value: .2e}"
        if math.isnan(half) or value == half == 0:
            return text
        return text + (
            f" ± {max(half, 10.0**-decimals):.{decimals}f}" if fixed else f" ± {half:.1e}"
        )

    return [cell(*pair) for pair in zip(values.tolist(), half_widths.tolist(), strict=True)]


def ranges(values: Array, lows: Array, highs: Array) -> list[str]:
    """Format a column of shares as "value (low to high)", with the ends rounded outwards."""
    widest = np.nan_to_num(highs - lows).max(initial=0)
    decimals = int(np.clip(1 - math.floor(math.log10(max(widest, 1e-9))), 3, 6))
    scale = 10.0**decimals
    rows = zip(values, np.floor(lows * scale) / scale, np.ceil(highs * scale) / scale, strict=True)
    return [f" {v:.{decimals}f} ({a:.{decimals}f} to {b:.{decimals}f})" for v, a, b in rows]


def printable(text: str) -> str:
    """Spell out control characters, which could break a table or drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def as_text(page: Iterable[TextTable | str]) -> str:
    """Return the page for a terminal."""
    blocks = []
    for block in page:
        if isinstance(block, str):
            blocks.append(textwrap.fill(printable(block), _WIDTH, break_on_hyphens=False))
            continue
        rows = [[printable(cell) for cell in row] for row in (block.header, *block.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        blocks.append("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
    text = "\n\n".join(blocks)
    try:
        "±".encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return text.replace(" ± ", "+/-").replace("±", "+/-")
    return text


def as_html(page: Iterable[TextTable | str]) -> str:
    """Return the page for a notebook."""

    def row(tag: str, cells: list[str]) -> str:
        inner = (f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells)
        return f"<tr>{''.join(inner)}</tr>"

    blocks = [
        f"<p>{html.escape(block)}</p>"
        if isinstance(block, str)
        else f"<table><thead>{row('th', block.header)}</thead>"
        f"<tbody>{''.join(row('td', cells) for cells in block.rows)}</tbody></table>"
        for block in page
    ]
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
