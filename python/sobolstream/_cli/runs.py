"""The analysis of past runs, in one table or in one of inputs and one of outputs."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base.aliases import Array
from .._base.messages import listed, warn
from .._core import ModelError
from .._given_data.from_data import from_data
from .._inputs.inputs import Inputs, default_names
from .._inputs.kinds import Categories, kind_of, numbered
from .._io.kinds import Column, row_counter
from .._io.tables import Source, open_table
from .._io.text import shortened
from .._report.input_notes import InputNotes
from .._report.report import Report
from .._surrogates.expansion import Expansion
from .collect import Ids
from .common import say
from .outputs import OutputCells
from .pairing import paired
from .table_file import TableFile


def of_table(options: argparse.Namespace) -> Report:
    """Read the tables, choose their inputs, and analyze them."""
    on_failure, declared = options.on_failure or "raise", None
    if options.inputs:
        declared = Inputs.read(options.inputs, encoding=options.encoding, decimal=options.decimal)
    read = _two_tables if options.files[1:] else _one_table
    x, y = read(options, _labels_of(declared) if declared else {})
    outputs = _output_values(y, on_failure)
    clusters = None
    if options.cluster:
        x, clusters = _take_clusters(x, options.cluster)
    kept = {x.source.need(name) for name in options.keep or ()}
    kept |= {j for j, own in x.columns.items() if declared and own.name in declared.names}
    columns = _input_columns(x, kept, on_failure)
    values = {name: column.numeric() for name, column in columns}
    if declared:
        values = _as_declared(values, dict(columns), declared)
    result: Report = from_data(
        np.column_stack(list(values.values()) if declared else [c.numeric() for _, c in columns]),
        outputs[:, 0] if len(y.columns) == 1 else outputs,
        options.method or ("emulator" if declared else "dlr"),
        names=declared.names if declared else [name for name, _ in columns],
        inputs=declared,
        confidence=0.95 if options.confidence is None else options.confidence,
        outputs=[column.name for column in y.columns.values()],
        clusters=clusters,
        on_failure=on_failure,
    )
    if declared:
        return result
    categories: Categories = tuple([*column.categories()] for _, column in columns)
    if isinstance(result, Expansion):
        return replace(result, _categories=categories)
    return replace(result, _input_notes=InputNotes.of_table(list(values), categories))


def _opened(
    path: Path, key: str | None, options: argparse.Namespace, labels: dict[str, list[str]]
) -> Source:
    source = open_table(path, key, options.encoding, options.decimal)
    source.labels = {j: set(labels[n]) for j, n in enumerate(source.names or ()) if n in labels}
    return source


def _one_table(
    options: argparse.Namespace, labels: dict[str, list[str]]
) -> tuple[TableFile, TableFile]:
    """Return its inputs, and its outputs."""
    source = _opened(options.files[0], (options.output or [None])[0], options, labels)
    source.names = source.names or list(default_names(source.width))
    if not options.output:
        raise ValueError(
            f"{source.path} is not a study, so it is read as a table of given data. Say which "
            f"column is the output with --output NAME. It has {shortened(listed(source.names))}."
        )
    outputs = [source.need(name) for name in options.output]
    ignored = {source.need(name) for name in options.ignore or ()}
    table = TableFile.read(source, ignored - set(outputs))
    return table.without(set(outputs)), replace(
        table, columns={j: table.columns[j] for j in outputs}
    )


def _two_tables(
    options: argparse.Namespace, labels: dict[str, list[str]]
) -> tuple[TableFile, TableFile]:
    first = _opened(options.files[0], None, options, labels)
    second = _opened(options.files[1], (options.output or [None])[0], options, {})
    first.names = first.names or list(default_names(first.width))
    numbered_names = [f"y{k + 1}" for k in range(second.width)]
    second.names = second.names or (["y"] if second.width == 1 else numbered_names)
    outputs = [second.need(name) for name in options.output or ()]
    for name in (name for name in options.ignore or () if second.find(name) is None):
        first.need(name)
    x, y = (
        TableFile.read(
            source, {j for n in options.ignore or () if (j := source.find(n)) is not None} - own
        )
        for source, own in ((first, set()), (second, set(outputs)))
    )
    x, y = paired(x, y, outputs, options.on_failure == "drop")
    if outputs:
        return x, replace(y, columns={k: y.columns[k] for k in outputs})
    if not y.columns:
        raise ValueError(f"{y.path} has no column of outputs. Name one with --output.")
    for k, column in y.columns.items():
        column.name = column.name or f"column {k + 1}"
    return x, y


def _output_values(y: TableFile, on_failure: str) -> Array:
    """Return them as (rows, outputs). A word marks a failed run, unless it is a verdict."""
    cells, found = OutputCells(y.source, list(y.columns), on_failure), []
    for k, column in y.columns.items():
        if verdicts := column.verdicts():
            say("note", f"{y.path}: {verdicts.note}")
            found.append(verdicts.values)
            continue
        values = column.values
        if column.words:
            codes, firsts = np.unique(column.codes, return_index=True)
            meanings = np.full(len(column.words) + 1, np.nan)
            for row, code in sorted(zip(firsts.tolist(), codes.tolist(), strict=True)):
                if code >= 0:
                    meanings[code] = cells.word(column.words[code], int(y.lines[row]), k)
            values = np.where(column.codes < 0, values, meanings[column.codes])
        if np.isnan(values).all():
            raise ValueError(
                f"{y.path}: the output {column.name!r} has no number. Fill it, or give another "
                "--output."
            )
        found.append(values)
    cells.check(outputs := np.column_stack(found), y.lines)
    cells.finish()
    return outputs


def _take_clusters(x: TableFile, name: str) -> tuple[TableFile, list[str]]:
    if (place := x.source.need(name)) not in x.columns:
        raise ValueError(f"--cluster {name} is an output, or is ignored. Give another column.")
    labels = x.columns[place].texts()
    if "" in labels:
        raise ValueError(
            f"{x.source.place(x.lines[labels.index('')])}: its {name!r} is empty. Give a row that "
            "stands alone a label of its own."
        )
    return x.without({place}), labels


def _input_columns(x: TableFile, kept: set[int], on_failure: str) -> list[tuple[str, Column]]:
    """Return each with its name. Those that are `kept` are not taken for labels of the rows."""
    counter = row_counter(list(x.columns.values()))
    for j, column in x.columns.items():
        if j in kept and not column.words and column.kind == "label":
            column.kind = "number"
        elif column is counter and j not in kept:
            column.kind = "label"
    columns = [
        (column.name or f"column {j + 1}", column)
        for j, column in x.columns.items()
        if _is_input(x.source, j, column, x.lines, on_failure)
    ]
    if not columns:
        raise ValueError(
            f"{x.path} has no column of inputs. Give one for each, beside the outputs."
        )
    for name, column in columns if on_failure == "raise" else ():
        if bad := np.flatnonzero(~np.isfinite(column.numeric())).tolist():
            raise ModelError(
                f"{x.source.place(x.lines[bad[0]])}: its {name!r} is empty, NaN or infinite. "
                "Fix it, leave such rows out with --on-failure drop, or the column with --ignore."
            )
    return columns


def _labels_of(inputs: Inputs) -> dict[str, list[str]]:
    """Return the labels of each categorical input, as a file spells them."""
    kinds = {name: kind_of(source) for name, source in inputs.distributions.items()}
    return {name: list(map(str, kind)) for name, kind in kinds.items() if isinstance(kind, list)}


def _as_declared(
    values: dict[str, Array], columns: dict[str, Column], inputs: Inputs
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
            values[name] = np.where(column.codes < 0, np.nan, places[column.codes])
    return {name: values[name] for name in inputs.names}


def _is_input(source: Source, j: int, column: Column, lines: Ids, on_failure: str) -> bool:
    """Say why a column is left out, or refuse one that is of no use as it stands."""
    what = f"{source.path}: column {repr(column.name) if column.name else j + 1}"
    if column.kind == "label":
        remedy = (
            f" If it is an input, give --keep {column.name!r}."
            if column.name and not column.words
            else ""
        )
        say("note", f"{what} labels the rows, and is left out.{remedy}")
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
