"""The analysis of a plain table of past runs."""

import argparse
import math
from array import array
from dataclasses import replace

import numpy as np

from .._base.aliases import Array
from .._base.messages import listed, warn
from .._core import ModelError
from .._given_data.from_data import from_data
from .._inputs.inputs import Inputs, default_names
from .._inputs.kinds import kind_of, numbered
from .._io.kinds import Column
from .._io.summaries import summary_rows
from .._io.tables import Source, open_table
from .._io.text import shortened
from .._report.report import Report
from .._surrogates.expansion import Expansion
from .collect import Ids
from .common import say
from .outputs import OutputCells

_LARGEST_TABLE = 2**28  # values, which are all held


def of_table(options: argparse.Namespace) -> Report:
    """Read the table, choose its inputs, and analyze it."""
    path, on_failure = options.files[0], options.on_failure or "raise"
    source = open_table(path, (options.output or [None])[0], options.encoding, options.decimal)
    names = source.names = source.names or list(default_names(source.width))
    if not options.output:
        raise ValueError(
            f"{path} is not a study, so it is read as a table of given data. Say which column is "
            f"the output with --output NAME. It has {shortened(listed(names))}."
        )
    outputs = [source.need(name) for name in options.output]
    skipped = {*outputs, *(source.need(name) for name in options.ignore or ())}
    others = [j for j in range(source.width) if j not in skipped]
    declared, labels = None, {}
    if options.inputs:
        declared = Inputs.read(options.inputs, encoding=options.encoding, decimal=options.decimal)
        labels = _labels_of(declared)
        source.labels = {j: set(labels[names[j]]) for j in others if names[j] in labels}
    cells = OutputCells(source, outputs, on_failure)
    lines, columns = _read(source, others, outputs, cells)
    for note in source.notes:
        say("note", note)
    if not len(lines):
        raise ValueError(f"{path} has no rows under its header. Give a row for each run.")
    rows = slice(None)
    if count := summary_rows(columns):
        for line in lines[-count:]:
            warn(f"{source.place(line)} sums up the rows above, and is left out.")
        rows = slice(-count)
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
                f"{source.place(lines[bad[0]])}: its {name!r} is empty, NaN or infinite. Fix it, "
                "leave such rows out with --on-failure drop, or the column with --ignore."
            )
    values = dict(inputs)
    if declared:
        values = _as_declared(values, {column.name: column for column in columns}, declared, rows)
    result = from_data(
        np.column_stack(list(values.values()) if declared else [own for _, own in inputs]),
        y[:, 0] if len(outputs) == 1 else y,
        options.method or ("emulator" if declared else "dlr"),
        names=declared.names if declared else [name for name, _ in inputs],
        inputs=declared,
        confidence=0.95 if options.confidence is None else options.confidence,
        outputs=[names[j] for j in outputs],
        on_failure=on_failure,
    )
    if declared or not isinstance(result, Expansion):
        return result
    categories = {column.name: column.categories() for column in columns}
    return replace(result, _categories=tuple([*categories.get(name, ())] for name in values))


def _labels_of(inputs: Inputs) -> dict[str, list[str]]:
    """Return the labels of each categorical input, as a file spells them."""
    kinds = {name: kind_of(source) for name, source in inputs.distributions.items()}
    return {name: list(map(str, kind)) for name, kind in kinds.items() if isinstance(kind, list)}


def _as_declared(
    values: dict[str, Array], columns: dict[str, Column], inputs: Inputs, rows: slice
) -> dict[str, Array]:
    """Return the columns in the order of the inputs, with labels numbered as those number them."""
    if values.keys() != set(inputs.names):
        raise ValueError(
            f"The table has the inputs {listed(values)}, and the inputs file "
            f"{listed(inputs.names)}. Give the same names in both, and leave other columns out "
            "with --ignore."
        )
    for name, labels in _labels_of(inputs).items():
        if (column := columns[name]).words:
            places = numbered(name, np.array(column.words), [*labels])
            values[name] = np.where(column.codes < 0, np.nan, places[column.codes])[rows]
    return {name: values[name] for name in inputs.names}


def _check_size(source: Source, size: int) -> None:
    if size > _LARGEST_TABLE:
        raise ValueError(
            f"{source.path} has more than the limit of {_LARGEST_TABLE:,} values. Give fewer "
            "rows, or leave columns out with --ignore."
        )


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
    _check_size(source, (source.rows or 0) * len(wanted))
    numbers, pieces, size = [np.empty(0, np.int64)], [np.empty((0, len(wanted)))], 0
    for lines, values in source.read(wanted, on_word):
        _check_size(source, size := size + values.size)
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
            raise ValueError(f"{told} Fix it{drop}, or leave the column out with --ignore.")
        warn(f"{told} Its text counts as missing.")
    for finding in column.findings():
        warn(f"{source.path}: {finding.message}", finding.code)
    if column.kind in ("label", "empty"):
        return False
    if not column.name:
        warn(f"{what} has no heading, and is the input 'column {j + 1}'.")
    elif column.name.casefold() == "id":
        say("note", f"{what} does not number the rows, so it is an input. If not, give --ignore.")
    return True
