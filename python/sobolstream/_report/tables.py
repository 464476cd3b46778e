"""The tables of a report."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._base.aliases import Array
from .._io import pages
from .labelled import SHARES, Labelled, largest, with_noise

_PAIRS_SHOWN = 40
_NOTABLE = 0.001


def of_output(
    arrays: list[Labelled],
    output: int,
    names: tuple[str, ...],
    verdicts: Sequence[str] | None,
    noise: list[Labelled],
) -> Iterator[pages.TextTable | str]:
    """Yield one table for each kind of row: inputs, pairs, single numbers."""
    kinds: dict[tuple[str, ...] | None, list[Labelled]] = {}
    for array in arrays:
        kinds.setdefault(array.items if array.ranked else None, []).append(array)
    for items, group in kinds.items():
        if items is None:
            rows = [[q.label, *q.cells(output, [0], pages.MOST_DECIMALS)] for q in group]
            yield pages.TextTable(["quantity", "value"], rows)
            continue
        last = group[-1]
        idle = last.rounding_only()[output] & bool(last.pairs_of)
        if last.sure_only:
            idle = ~(last.low[output] > _NOTABLE)
        shown = wanted = np.flatnonzero(~idle).tolist()
        if last.pairs_of and len(wanted) > _PAIRS_SHOWN:
            shown = largest(np.where(idle, -1, np.abs(last.values[output])), _PAIRS_SHOWN)
        if noise and items == names:
            group, shown = with_noise(group, noise), [*shown, len(names)]
        columns = {last.item_heading(names): [group[0].items[i] for i in shown]}
        columns |= {q.label: q.cells(output, shown, pages.MOST_DECIMALS) for q in group}
        if verdicts is not None and items == names:
            columns["verdict"] = [[*verdicts, ""][i] for i in shown]
        if shown:
            yield _table(columns)
        if len(shown) < len(wanted):
            yield f"{len(wanted) - len(shown):,} smaller pairs are in result.to_pandas()."
        if idle.any() and last.sure_only:
            subject = "No other pair" if shown else "No pair"
            yield f"{subject} has a second-order index that is clearly above {_NOTABLE}."
        elif idle.any():
            which = f"{idle.sum():,} of the {len(items):,} pairs" if shown else "every pair"
            yield f"The second-order index of {which} is 0, to rounding."


def overview(
    group: list[Labelled], variance: Array, order: list[int], marks: Sequence[str], decimals: int
) -> pages.TextTable:
    """Return the items in that order, with their averages and the output where each peaks."""
    last = group[-1]
    peaks = np.argmax(np.nan_to_num(np.abs(last.values[:, order]), nan=-1), axis=0)
    texts, idle = last.outputs.texts(), last.rounding_only()[peaks, order]
    columns = {"input": [last.items[i] for i in order]}
    for q in group:
        averages = np.where(np.isnan(q.values).all(axis=0), np.nan, q.average(variance))[order]
        columns[q.label] = pages.numbers(
            averages, np.nan * averages, pages.FEW_DECIMALS, q.field in SHARES
        )
    columns["largest total" if last.field == "total_order" else "largest"] = last.cells(
        peaks, order, decimals
    )
    columns["in output"] = ["" if none else texts[k] for k, none in zip(peaks, idle, strict=True)]
    if any(marks):
        columns[""] = [marks[i] for i in order]
    return _table(columns)


def _table(columns: dict[str, list[str]]) -> pages.TextTable:
    return pages.TextTable(
        list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
    )
