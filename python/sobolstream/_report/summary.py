"""The summary of a result: one table, what can be fixed, and the warnings, on one screen."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from .._base.messages import was_displayed
from .._io import pages
from .._io.pages import FEW_DECIMALS, TextTable
from . import text
from .labelled import NOISE, SHARES, Labelled, largest, main_arrays
from .view import View

_LONGEST_NAME, _LONGEST_WARNING = 24, 180
_FIXABLE_NAMED = 12
_PAIRS_NAMED = 3
_NOTABLE_PAIR = 0.005
_MOST_COLUMNS = 6  # of outputs side by side
_TOO_NARROW = 5e-5  # for the ± 0.001 of a summary to tell how narrow
_LEAST_ROWS = 5  # of the table, however much else there is to say


def page_of(view: View) -> pages.Page:
    """Return the summary."""
    varying = text.varying_outputs(view)
    if not varying:
        head = [view.title]
        if view.outputs.size == 1:
            head.append(text.output_line(view, 0, False))
        head += text.constant_note(view, varying)
        return _first_that_fits([head, footer] for footer in _footers([], view.warnings))
    heading, table, importance = _main_table(view, varying)
    head, count = [view.title, heading], len(table.rows)
    # Where rows must go, those of inputs that can be fixed go first.
    most = max(
        min(count - len(set(view.fixable) & set(view.names)), count - 1, pages.SCREEN), _LEAST_ROWS
    )

    def versions() -> Iterator[pages.Page]:
        for footer in _footers(list(_notes(view, varying)), view.warnings):
            yield [head, table, footer]
            for rows in range(most, _LEAST_ROWS - 1, -1) if count > _LEAST_ROWS else ():
                part = replace(table, rows=[table.rows[i] for i in importance[:rows]])
                more = f"The {rows} most important of {count:,} are shown; see result.report()."
                yield [head, part, [more, *footer]]

    return _first_that_fits(versions())


def for_web_page(view: View) -> pages.Page:
    """Return it without its title, and with the full report below it."""

    def reworded(block: pages.Block) -> pages.Block:
        if not isinstance(block, list):
            return block
        return [
            line.replace("result.report()", "the full report")
            for line in block
            if line != view.title
        ]

    return [reworded(block) for block in page_of(view)]


def _first_that_fits(versions: Iterable[pages.Page]) -> pages.Page:
    for page in versions:
        if pages.height_of(page) <= pages.SCREEN:
            break
    return page


def _footers(notes: list[str], warnings: tuple[str, ...]) -> Iterator[list[str]]:
    """Yield what stands below the table, each time shorter."""
    new = [f"Warning: {warning}" for warning in warnings if not was_displayed(warning)]
    seen = len(warnings) - len(new)
    pointer = (
        f"Warning: see the {seen} messages above, or result.report()."
        if seen > 1
        else "Warning: see the message above, or result.report()."
    )
    whole = [line for warning in new for line in warning.split("\n")]
    yield [*notes, *whole, pointer] if seen else [*notes, *whole]
    brief = [_first_sentence(warning, _LONGEST_WARNING) for warning in new]
    rest = ["The full text of every warning is in result.report()."] if warnings else []
    for count in range(len(brief), 0, -1):
        yield [*notes, *brief[:count], *rest]
    for count in range(len(notes), -1, -1):
        yield [*notes[:count], *brief[:1], *rest]


def _first_sentence(text: str, length: int) -> str:
    sentence = textwrap.shorten(
        text.partition("\n")[0].partition(". ")[0].rstrip(":"), length, placeholder="..."
    )
    return sentence if sentence.endswith(".") else f"{sentence}."


def _main_table(view: View, varying: list[int]) -> tuple[str, TextTable, list[int]]:
    """Return a heading, the table, and its rows with the most important first."""
    group = main_arrays(view.shown, view.noise, "value")
    if len(varying) == 1:
        heading = text.output_line(view, varying[0], True)
        columns = [(q.label, q, varying[0]) for q in group]
        return heading, _table(view, columns), _importance(view, group[-1])
    names = [
        pages.shortened(view.outputs.texts()[k], _LONGEST_NAME) for k in varying[:_MOST_COLUMNS]
    ]
    for count in range(len(names), 0, -1):
        if view.ranking and count < len(varying):
            break
        for q in group[-1], group[-1].symmetric():
            table = _table(view, [(n, q, k) for n, k in zip(names[:count], varying, strict=False)])
            if pages.width_of(table) <= pages.WIDTH:
                break
        if pages.width_of(table) <= pages.WIDTH or count == 1:
            which = (
                "each output" if count == len(varying) else f"{count} of {len(varying):,} outputs"
            )
            heading = f"{_plural(group[-1])} for {which}. For more, see result.report()."
            return heading, table, _importance(view, group[-1])
    table = text.overview(view, FEW_DECIMALS)
    rows = [[pages.shortened(cell, _LONGEST_NAME) for cell in row] for row in table.rows]
    order = sorted(range(len(rows)), key=lambda i: rows[i][0] != NOISE)
    return (
        text.average_heading(view),
        replace(table, rows=rows),
        _rest_first(view, group[-1].items, order),
    )


def _plural(q: Labelled) -> str:
    if q.field in ("first_order", "total_order", "total"):
        return f"{q.label.replace(' ', '-').capitalize()} indices"
    return q.label[0].upper() + q.label[1:]


def _importance(view: View, last: Labelled) -> list[int]:
    if not last.ranked:
        return list(range(len(last.items)))
    return _rest_first(view, last.items, largest(np.abs(last.importance(view.variance))))


def _rest_first(view: View, items: tuple[str, ...], order: list[int]) -> list[int]:
    """A screening's last row, for all other inputs, must never be left out."""
    return sorted(order, key=lambda i: i < len(items) - 1) if view.others else order


def _table(view: View, columns: list[tuple[str, Labelled, int]]) -> TextTable:
    """Each column is an array's values for one output, under a heading."""
    first = columns[0][1]
    places = list(range(len(first.items)))
    header = [first.item_heading(view.names), *(heading for heading, _, _ in columns)]
    cells = [
        [pages.shortened(item, _LONGEST_NAME) if first.ranked else item for item in first.items]
    ]
    cells += [q.cells(output, places, FEW_DECIMALS) for _, q, output in columns]
    if any(marks := text.marks(view, first.items)) and header[0] == "input":
        header, cells = [*header, ""], [*cells, marks]
    return TextTable(header, [list(row) for row in zip(*cells, strict=True)])


def _notes(view: View, varying: list[int]) -> Iterator[str]:
    yield from text.constant_note(view, varying)
    if len(varying) > 1:
        yield from text.minor_note(view)
    if advice := text.advice(view, _FIXABLE_NAMED):
        yield advice
    if len(varying) == 1:
        for q in view.arrays:
            yield from _interactions(q, varying[0]) if q.pairs_of else ()
    yield from view.notes
    widths = (np.nan_to_num(q.high - q.low).max(initial=0) for q in view.shown if q.field in SHARES)
    if 0 < (widest := max(widths, default=0) / 2) < _TOO_NARROW:
        yield f"No interval is wider than ± {widest:.1e}. For more digits, see result.report()."


def _interactions(q: Labelled, output: int) -> Iterator[str]:
    """Name the largest second-order indices that are not sampling error."""
    values = q.values[output]
    sure = (values > _NOTABLE_PAIR) & ~(q.low[output] <= 0)
    if not (shown := largest(np.where(sure, values, -1), min(int(sure.sum()), _PAIRS_NAMED))):
        yield f"No second-order index is clearly above {_NOTABLE_PAIR}."
        return
    pairs = (f"{pages.shortened(q.items[i], 2 * _LONGEST_NAME)} {values[i]:.3f}" for i in shown)
    yield f"Largest second-order indices: {', '.join(pairs)}."
