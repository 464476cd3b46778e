"""The tables of a report."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._base.aliases import Array
from .._io import pages
from .labelled import Labelled, largest, with_noise

_ROWS_SHOWN = 40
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
            rows = [[q.label, *q.cells(output, [0])] for q in group]
            yield pages.TextTable(["quantity", "value"], rows)
            continue
        last = group[-1]
        idle = last.rounding_only()[output] & bool(last.pairs_of)
        if last.sure_only:
            idle = ~(last.low[output] > _NOTABLE)
        shown = wanted = np.flatnonzero(~idle).tolist()
        if len(wanted) > _ROWS_SHOWN:
            shown = largest(np.where(idle, -1, np.abs(last.values[output])), _ROWS_SHOWN)
        if noise and items == names:
            group, shown = with_noise(group, noise), [*shown, len(names)]
        columns = {"input" if items == names else "inputs": [group[0].items[i] for i in shown]}
        columns |= {q.label: q.cells(output, shown) for q in group}
        if verdicts is not None and items == names:
            columns["verdict"] = [[*verdicts, ""][i] for i in shown]
        yield from _table(columns, len(wanted))
        if idle.any() and last.sure_only:
            subject = "No other pair" if shown else "No pair"
            yield f"{subject} is shown to have more than {_NOTABLE} together."
        elif idle.any():
            which = f"{idle.sum():,} of the {len(items):,} pairs" if shown else "every pair"
            yield f"The second-order index of {which} is 0, to rounding."


def overview(
    group: list[Labelled], variance: Array, order: list[int], verdicts: Sequence[str] | None
) -> Iterator[pages.TextTable | str]:
    """Yield the items in that order, with their averages and the output where each peaks."""
    last, shown = group[-1], order[:_ROWS_SHOWN]
    peaks = np.argmax(np.nan_to_num(np.abs(last.values[:, shown]), nan=-1), axis=0)
    texts, idle = last.outputs.texts(), last.rounding_only()[peaks, shown]
    columns = {"input": [last.items[i] for i in shown]}
    for q in group:
        columns[q.label] = pages.numbers(q.average(variance)[shown], np.full(len(shown), np.nan))
    columns["at most"] = last.cells(peaks, shown)
    columns["in output"] = ["" if none else texts[k] for k, none in zip(peaks, idle, strict=True)]
    if verdicts is not None and any(verdicts):
        columns["verdict"] = [verdicts[i] for i in shown]
    yield from _table(columns, len(order))


def _table(columns: dict[str, list[str]], count: int) -> Iterator[pages.TextTable | str]:
    if rows := [list(row) for row in zip(*columns.values(), strict=True)]:
        yield pages.TextTable(list(columns), rows)
    if len(rows) < count:
        yield f"These are the largest {len(rows)} of {count:,}; to_pandas() has all."
