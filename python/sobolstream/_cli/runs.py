"""The analysis of a plain table of past runs."""

import argparse
import math
from array import array

import numpy as np

from .._base.aliases import Array
from .._base.messages import listed, warn
from .._core import ModelError
from .._given_data.from_data import from_data
from .._inputs.inputs import Inputs, default_names
from .._inputs.kinds import kind_of, numbered
from .._io.kinds import Column, ends_in_summary
from .._io.tables import Source, open_table
from .._io.text import shortened
from .._report.report import Report
from .._report.warnings import worded
from .collect import Ids
from .common import say
from .outputs import OutputCells

_LARGEST_TABLE = 2**28  # values, which are all held


def of_table(options: argparse.Namespace) -> Report:
    """Read the table, choose its inputs, and analyse it."""
    path, on_failure = options.files[0], options.on_failure or "raise"
    source = open_table(path, (options.output or [None])[0], options.encoding, options.decimal)
    names = source.names = source.names or list(default_names(source.width))
    if not options.output:
        raise ValueError(
            f"{path} is not a study, so it is read as a table of past runs. Say which column is "
            f"the output with --output NAME. It has {shortened(listed(names))}."
        )
    outputs = [source.need(name) for name in options.output]
    skipped = {*outputs, *(source.need(name) for name in options.ignore or ())}
    others = [j for j in range(source.width) if j not in skipped]
    cells = OutputCells(source, outputs, on_failure)
    lines, columns = _read(source, others, outputs, cells)
    for note in source.notes:
        say("note", note)
    if not len(lines):
        raise ValueError(f"{path} has no rows under its header. Give a row for each run.")
    rows = slice(None)
    if ends_in_summary(columns):
        warn(f"{source.place(lines[-1])} sums up the rows above, and is left out.")
        rows = slice(-1)
    for column in columns[len(others) :]:
        if np.isnan(column.values).all():
            raise ValueError(
                f"{path}: the output {column.name!r} has no number. Fill it, or give another "
                "--output."
            )
    y = np.column_stack([column.values[rows] for column in columns[len(others) :]])
    cells.check(y, lines)
    cells.finish()

    inputs = [
        (column.name or f"column {j + 1}", column.numeric()[rows])
        for j, column in zip(others, columns, strict=False)
        if _is_input(source, j, column, lines, on_failure)
    ]
    if not inputs:
        raise ValueError(f"{path} has no column of inputs. Give one for each, beside the outputs.")
    for name, own in inputs if on_failure == "raise" else ():
        if bad := np.flatnonzero(~np.isfinite(own)).tolist():
            raise ModelError(
                f"{source.place(lines[bad[0]])}: its {name!r} is empty, NaN or infinite. Mend it, "
                "leave such rows out with --on-failure drop, or the column with --ignore."
            )
    laws, values = None, dict(inputs)
    if options.inputs:
        laws = Inputs.read(options.inputs, encoding=options.encoding, decimal=options.decimal)
        values = _by_laws(values, {column.name: column for column in columns}, laws, rows)
    return from_data(
        np.column_stack(list(values.values()) if laws else [own for _, own in inputs]),
        y[:, 0] if len(outputs) == 1 else y,
        options.method or ("emulator" if laws else "dlr"),
        names=laws.names if laws else [name for name, _ in inputs],
        inputs=laws,
        confidence=0.95 if options.confidence is None else options.confidence,
        outputs=[names[j] for j in outputs],
        on_failure=on_failure,
    )


def _by_laws(
    values: dict[str, Array], columns: dict[str, Column], laws: Inputs, rows: slice
) -> dict[str, Array]:
    """Return the columns in the order of the laws, with labels numbered as those number them."""
    if values.keys() != set(laws.names):
        raise ValueError(
            f"The table has the inputs {listed(values)}, and the inputs file {listed(laws.names)}. "
            "Give the same names in both, and leave other columns out with --ignore."
        )
    for name, law in laws.distributions.items():
        if isinstance(kind := kind_of(law), list) and (codes := columns[name].codes) is not None:
            places = numbered(name, np.array(columns[name].words), kind)
            values[name] = np.where(codes < 0, np.nan, places[codes])[rows]
    return {name: values[name] for name in laws.names}


def _read(
    source: Source, others: list[int], outputs: list[int], cells: OutputCells
) -> tuple[Ids, list[Column]]:
    """Return each row's line, and the columns. The outputs come last."""
    words: dict[int, dict[str, int]] = {j: {} for j in others}
    places = {j: (array("q"), array("q")) for j in others}  # the line and the code of each word

    def on_word(cell: str, line: int, j: int) -> float:
        if j not in words:
            return cells.word(cell, line, j)
        places[j][0].append(line)
        places[j][1].append(words[j].setdefault(cell, len(words[j])))
        return math.nan

    wanted = others + outputs
    numbers, pieces, size = [np.empty(0, np.int64)], [np.empty((0, len(wanted)))], 0
    for lines, values in source.read(wanted, on_word):
        if (size := size + values.size) > _LARGEST_TABLE:
            raise ValueError(f"{source.path} has more than the limit of {_LARGEST_TABLE:,} values.")
        numbers.append(lines)
        pieces.append(values)
    lines, names = np.concatenate(numbers), source.names or []
    columns = []
    for j, values in zip(wanted, np.concatenate(pieces).T, strict=True):
        columns.append(column := Column(names[j], values))
        if found := words.get(j):
            column.words = sorted(found)  # as pandas orders them
            rank = np.argsort([found[word] for word in column.words])
            column.codes = np.full(len(lines), -1)
            column.codes[np.searchsorted(lines, places[j][0])] = rank[np.asarray(places[j][1])]
    return lines, columns


def _is_input(source: Source, j: int, column: Column, lines: Ids, on_failure: str) -> bool:
    """Say why a column is left out, or refuse one that is of no use as it stands."""
    what = f"{source.path}: column {repr(column.name) if column.name else j + 1}"
    if column.kind == "label":
        say("note", f"{what} labels the rows, and is left out.")
    elif column.kind == "empty" and column.name:
        warn(f"{what} is empty, and is left out.")
    elif column.kind in ("mixed", "text"):
        place = source.place(lines[column.first_word])
        told = f"{place}: column {column.name or j + 1!r} {column.description}."
        if column.kind == "text" or on_failure == "raise":
            drop = ", leave such rows out with --on-failure drop" if column.kind == "mixed" else ""
            raise ValueError(f"{told} Mend it{drop}, or leave the column out with --ignore.")
        warn(f"{told} Its text counts as missing.")
    for doubt in map(worded, column.doubts()):
        warn(f"{source.path}: {doubt}")
    if column.kind in ("label", "empty"):
        return False
    if not column.name:
        warn(f"{what} has no heading, and is the input 'column {j + 1}'.")
    elif column.name.casefold() == "id":
        say("note", f"{what} does not number the rows, so it is an input. If not, give --ignore.")
    return True
