"""Matching the rows of a table of inputs with those of a table of outputs."""

from collections import Counter
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from .._base.messages import listed, warn
from .._io.kinds import Column
from .common import say
from .table_file import TableFile

Rows = NDArray[np.intp]
_ROUNDING = 5e-3  # of a column's values, which one file may hold with only three digits
_ROWS_NAMED = 5
_LEAST_COUNTED = 10  # rows, below which an output may hold their numbers by chance


def paired(
    x: TableFile, y: TableFile, outputs: Collection[int], drops: bool
) -> tuple[TableFile, TableFile]:
    """Return both with their rows in one order, and y with only its outputs.

    `outputs` are the columns of y that the user has named as such.
    """
    places = {column.name.casefold(): j for j, column in x.columns.items()}
    shared = [
        (places[name], k)
        for k, column in y.columns.items()
        if (name := column.name.casefold()) in places and k not in outputs
    ]
    labels = [k for k, own in y.columns.items() if _labels_rows(own) and k not in outputs]
    # An index without a heading may have been made afresh for each file.
    named = [(j, k) for j, k in shared if x.columns[j].name]
    key = next((pair for pair in named if _can_be_ids(x.columns[pair[0]])), None)
    key = key or _labels_of_both(x, y, labels)
    if key:
        x, y = _by_ids(x, y, key, drops)
    else:
        _check_positions(x, y, labels)
    for j, k in named:
        _check_agree(x, y, j, k)
    # A column of whole numbers may name the rows and be an input too.
    is_only_id = key and x.columns[key[0]].words
    return (
        x.without({key[0]} if key and is_only_id else set()),
        y.without({*labels, *(k for _, k in shared)}),
    )


def _labels_rows(column: Column) -> bool:
    """Whatever its heading, a column that holds each row number once, in any order, does."""
    ordered = np.sort(column.values)
    counts_rows = (
        len(ordered) >= _LEAST_COUNTED and ordered[0] % 1 == 0 and (np.diff(ordered) == 1).all()
    )
    return column.kind == "label" or bool(counts_rows)


def _can_be_ids(column: Column) -> bool:
    has_fractions = (column.values > np.floor(column.values)).any()
    return column.kind == "label" or (column.levels == len(column.values) and not has_fractions)


def _labels_of_both(x: TableFile, y: TableFile, labels: list[int]) -> tuple[int, int] | None:
    """Return a column of each that labels its rows, whatever its heading."""
    own = [j for j, column in x.columns.items() if column.kind == "label"]
    if not (own and labels):
        return None
    return (
        max(own, key=lambda j: bool(x.columns[j].name)),
        max(labels, key=lambda k: bool(y.columns[k].name)),
    )


def _ids(table: TableFile, place: int) -> list[str]:
    ids = table.columns[place].texts()
    for row in (row for row, text in enumerate(ids) if not text):
        raise ValueError(f"{table.source.place(table.lines[row])}: it has no id. Give it one.")
    if twice := [text for text, count in Counter(ids).items() if count > 1]:
        raise ValueError(
            f"{table.path} has several rows for the ids {listed(twice, _ROWS_NAMED)}. Keep one for "
            "each run, or give pooled campaigns ids of their own."
        )
    return ids


def _by_ids(
    x: TableFile, y: TableFile, key: tuple[int, int], drops: bool
) -> tuple[TableFile, TableFile]:
    own, other = _ids(x, key[0]), _ids(y, key[1])
    names = dict.fromkeys(table.columns[j].name for table, j in zip((x, y), key, strict=True))
    by = " and ".join(repr(name) if name else "the index" for name in names)
    row_of, known = {text: row for row, text in enumerate(other)}, set(own)
    unknown, lacking = [t for t in other if t not in known], [t for t in own if t not in row_of]
    if unknown or (lacking and not drops):
        parts = [
            f"{len(ids):,} of {has.path} are not in {lacks.path} ({listed(ids, _ROWS_NAMED)})"
            for ids, has, lacks in ((lacking, x, y), (unknown, y, x))
            if ids
        ]
        remedy = (
            "Give the tables of one set of runs, or leave a column that is no id out with --ignore."
        )
        if not unknown:
            remedy = "If those runs failed, leave them out with --on-failure drop."
        raise ValueError(f"The rows do not match by {by}: {', and '.join(parts)}. {remedy}")
    say("note", f"The rows of {x.path} and {y.path} are matched by {by}.")
    if lacking:
        warn(
            f"{len(lacking):,} runs have no row in {y.path} ({listed(lacking, _ROWS_NAMED)}), and "
            "count as failed."
        )
    return x, y.of_rows(np.array([row_of.get(text, -1) for text in own]))


def _check_positions(x: TableFile, y: TableFile, labels: list[int]) -> None:
    if len(x.lines) != len(y.lines):
        longer, count = (
            max(x, y, key=lambda table: len(table.lines)),
            min(len(x.lines), len(y.lines)),
        )
        raise ValueError(
            f"{x.path} has {len(x.lines):,} rows, and {y.path} has {len(y.lines):,}, so from "
            f"{longer.source.place(longer.lines[count])} on they have no match. Give a row for "
            "each run in both, or give both a column `id`."
        )
    # An input may hold each whole number once, so it is in doubt only if y has ids.
    numbered = [
        (x, c) for c in x.columns.values() if c.kind == "label" or (labels and _labels_rows(c))
    ]
    for table, column in numbered + [(y, y.columns[k]) for k in labels]:
        if (back := np.flatnonzero(np.diff(column.values) <= 0)).size:
            raise ValueError(
                f"{table.source.place(table.lines[back[0] + 1])}: its {column.name or 'index'!r} "
                "is out of order, and the other table has no ids to match it with. Give both a "
                "column `id`. If the rows do match by position, leave this one out with --ignore."
            )
    say("note", f"The rows of {x.path} and {y.path} are matched by position.")


def _check_agree(x: TableFile, y: TableFile, j: int, k: int) -> None:
    """A column that both tables have shows whether their rows belong together."""
    own, other = x.columns[j], y.columns[k]
    same = np.isclose(own.values, other.values, rtol=_ROUNDING, atol=0, equal_nan=True)
    if own.words or other.words:
        same = np.array(own.texts()) == np.array(other.texts())
    if (rows := np.flatnonzero(~same & (y.lines > 0))).size:
        lines = listed(map(str, y.lines[rows]), _ROWS_NAMED)
        raise ValueError(
            f"Both tables have the column {own.name!r}, but it differs in {len(rows):,} rows, at "
            f"lines {lines} of {y.path}. Give the rows of the same runs, with a column `id` in "
            "both. If it is an output, name it with --output."
        )
