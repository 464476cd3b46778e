"""The labelled array from which every table and plot is made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._files import pages
from .._models.labels import Labels

_ROWS_SHOWN = 40


@dataclass(frozen=True)
class Labelled:
    """One array of a result, with its output axes flattened into the first."""

    field: str
    label: str
    outputs: Labels
    items: tuple[str, ...]  # what the second axis counts
    values: Array
    low: Array
    high: Array
    ranked: bool = True  # False for single numbers of different kinds
    whole: bool = False
    pairs: bool = False

    def cells(self, output: int, shown: list[int]) -> list[str]:
        """Format some of one output's values with their intervals."""
        value, low, high = (a[output, shown] for a in (self.values, self.low, self.high))
        if self.whole:
            return [
                f" {v:.0f}" + (f" ({a:.0f} to {b:.0f})" if a < b else "")
                for v, a, b in zip(value, low, high, strict=True)
            ]
        with np.errstate(invalid="ignore"):
            return pages.numbers(value, (high - low) / 2)


def tables(
    arrays: list[Labelled], output: int, names: tuple[str, ...], verdicts: Sequence[str] | None
) -> Iterator[pages.Table | str]:
    """Yield one table for each kind of row: inputs, pairs, single numbers."""
    kinds: dict[tuple[str, ...] | None, list[Labelled]] = {}
    for quantity in arrays:
        kinds.setdefault(quantity.items if quantity.ranked else None, []).append(quantity)
    for items, group in kinds.items():
        if items is None:
            rows = [[q.label, *q.cells(output, [0])] for q in group]
            yield pages.Table(["quantity", "value"], rows)
            continue
        shown = list(range(len(items)))
        if len(items) > _ROWS_SHOWN:
            shown = np.argsort(-np.abs(group[-1].values[output]))[:_ROWS_SHOWN].tolist()
        header = ["input" if items == names else "inputs", *(q.label for q in group)]
        columns = [[items[i] for i in shown], *(q.cells(output, shown) for q in group)]
        if verdicts is not None and items == names:
            header.append("verdict")
            columns.append([verdicts[i] for i in shown])
        if shown:
            yield pages.Table(header, [list(row) for row in zip(*columns, strict=True)])
        if len(shown) < len(items):
            yield f"These are the largest {len(shown)} of {len(items):,}; to_pandas() has all."


def tidy(arrays: list[Labelled]) -> dict[str, Any]:
    """Return the columns of a table with one row for each number."""
    outputs = arrays[0].outputs
    numbered = outputs.names is None and len(outputs.shape) < 2
    labels = np.arange(len(outputs)) if numbered else np.array(outputs.texts(), dtype=object)
    parts = []
    for q in arrays:
        items = np.array(q.items if q.ranked else ("",), dtype=object)
        keys = (np.repeat(labels, len(items)), np.tile(items, len(labels)))
        kind = np.full(q.values.size, q.field, dtype=object)
        parts.append((*keys, kind, q.values.ravel(), q.low.ravel(), q.high.ravel()))
    names = ("output", "input", "kind", "value", "low", "high")
    return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))
