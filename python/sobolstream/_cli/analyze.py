"""The command that analyses outputs, or a plain table of past runs."""

import argparse
import os
import re
import zipfile
from pathlib import Path

import numpy as np

from .._base.aliases import Array
from .._base.messages import listed, warn
from .._given_data.from_data import METHODS
from .._io.tables import Source, lacks_last_digits, open_file, open_table
from .._models.programs.printed import last_lines
from .._report.report import Report
from .._storage import result_file, study_file
from .._study.by_id import StudyById
from .collect import Collector, Ids
from .common import Commands, add_reading, add_reports, check_reports, report, say
from .outputs import OutputCells
from .runs import of_table

_FOR_TABLES = ("method", "ignore", "inputs", "keep", "cluster")
_FOR_STUDIES = ("allow_missing", "in_order", "save")
_ROWS_CHECKED = 32
_TAIL_LINES, _TAIL_BYTES = 10, 2**20


def add_commands(commands: Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "analyze",
        help="compute indices from a study's outputs, or from given data",
        usage="%(prog)s STUDY [OUTPUTS ...] [options]\n       %(prog)s TABLE --output NAME "
        "[options]\n       %(prog)s INPUTS OUTPUTS [options]",
        description="Output files are CSV or .xlsx with a column `id` and a column for each "
        "output, or .npy with the ids in the first column. Rows may come in any order and in "
        "several files. A table of given data has a column for each input and output. Or give "
        "one of inputs and one of outputs, whose rows are matched by a shared id or by position.",
    )
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help=argparse.SUPPRESS)
    parser.add_argument(
        "--output",
        action="append",
        metavar="NAME",
        help="a column of outputs; may be repeated (default for a study: all but the id and the "
        "inputs)",
    )
    parser.add_argument(
        "--on-failure",
        choices=["raise", "drop"],
        help="drop leaves out the rows with an empty, NaN or infinite value, or with text for an "
        "output (default: raise)",
    )
    study = parser.add_argument_group("for a study")
    study.add_argument(
        "--allow-missing", action="store_true", help="use the base samples that are complete"
    )
    study.add_argument(
        "--in-order",
        action="store_true",
        help="the files have no ids, and are in the order of the pending runs",
    )
    study.add_argument(
        "--save",
        action="store_true",
        help="keep the outputs in the study, so that their files need not be given again",
    )
    parser.add_argument(
        "--confidence", type=float, help="the level of the confidence intervals (default: 0.95)"
    )
    table = parser.add_argument_group("for a table")
    table.add_argument("--method", choices=METHODS, help="default: dlr")
    table.add_argument(
        "--inputs",
        type=Path,
        metavar="FILE",
        help="the inputs' distributions for the emulator, or their groups for a design",
    )
    table.add_argument(
        "--ignore",
        action="append",
        metavar="NAME",
        help="a column that is not an input; may be repeated",
    )
    table.add_argument(
        "--keep",
        action="append",
        metavar="NAME",
        help="a column that is an input, although it seems to number the rows; may be repeated",
    )
    table.add_argument(
        "--cluster",
        metavar="COLUMN",
        help="a column whose labels are equal for rows that are not independent",
    )
    add_reports(parser, sort=True)
    add_reading(parser)
    parser.set_defaults(run=_analyze)


def _analyze(options: argparse.Namespace) -> None:
    check_reports(options, options.files)
    if _is_result(options.files[0]):
        _show_saved(options)
        return
    is_study = _is_study(options.files[0])
    foreign = _FOR_TABLES if is_study else _FOR_STUDIES
    if not is_study and (options.files[2:] or any(map(_is_study, options.files[1:]))):
        raise ValueError(
            f"{options.files[0]} is not a study. Give the study first, then its outputs. Or give "
            "one table of inputs and one of outputs."
        )
    for name in foreign:
        if getattr(options, name) not in (None, False):
            raise ValueError(
                f"--{name.replace('_', '-')} is not for a {'study' if is_study else 'table'}."
            )
    try:
        result = _of_study(options) if is_study else of_table(options)
    except MemoryError:
        raise MemoryError(_memory_message(options, is_study)) from None
    report(result.sorted() if options.sort else result, options)


def _is_result(path: Path) -> bool:
    """A workbook is a zip archive too."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return result_file.HEADER in archive.namelist()


def _show_saved(options: argparse.Namespace) -> None:
    given = [
        name
        for name in (*_FOR_TABLES, *_FOR_STUDIES)
        if getattr(options, name) not in (None, False)
    ]
    given += [name for name in ("confidence", "on_failure") if getattr(options, name) is not None]
    if given or options.files[1:]:
        extra = f"--{given[0].replace('_', '-')}" if given else options.files[1]
        raise ValueError(f"{options.files[0]} is a finished result. Leave out {extra}.")
    result = result_file.load(options.files[0])
    report(result.sorted() if options.sort and hasattr(result, "sorted") else result, options)


def _is_study(path: Path) -> bool:
    with open_file(path) as file:
        return file.read(len(study_file.MAGIC)) in (study_file.MAGIC, study_file.COMPILED_MAGIC)


def _memory_message(options: argparse.Namespace, is_study: bool) -> str:
    if not is_study:
        return (
            f"There is not enough memory for {options.files[0]}, which is loaded in full. Give "
            "fewer rows, or leave columns out with --ignore."
        )
    what = "the outputs"
    for path in options.files[1:2]:
        width = open_table(path, None, options.encoding, options.decimal).width
        what = f"the {width:,} columns of {path}"
    return (
        f"There is not enough memory for {what}, since each output has its own sums for every "
        "input. Analyze fewer outputs at a time, in separate files or with --output."
    )


def _of_study(options: argparse.Namespace) -> Report:
    study = StudyById.load(options.files[0])
    if study.analysis == "screening" and options.files[1:]:
        raise ValueError(
            "A screening takes no files of outputs. Make its runs with `sobolstream run`."
        )
    study.on_failure = options.on_failure or study.on_failure
    if options.confidence is not None:
        study.set_confidence(options.confidence)
    collector, seen = Collector(study, options.save), 0
    for path in options.files[1:]:
        if options.allow_missing and not options.in_order and (fault := _unfinished(path)):
            warn(f"{path} {fault}, so its runs count as missing.")
            continue
        seen = _read_file(path, study, collector, seen, options)
    if options.in_order and seen != collector.expected:
        raise ValueError(
            f"The study has {collector.expected:,} pending runs, and the files have {seen:,} rows. "
            "With --in-order they must be equal. Otherwise give each row its id, as is needed "
            "when failed runs come again together with new ones."
        )
    missing = collector.finish()
    if missing and (tasks := study.unfinished_tasks(options.files[0])):
        missing += f" Unfinished tasks: {listed(tasks)}."
    if missing and not options.allow_missing:
        raise ValueError(
            f"{missing} Repeat `sobolstream run`, give their outputs, or give --allow-missing to "
            "leave them out."
        )
    if missing:
        warn(missing)
    if options.save:  # before the result, which too few whole rows would refuse
        study.save(options.files[0])
    if (failures := study.failures) and study.on_failure == "raise":
        raise ValueError(
            f"{len(failures):,} runs failed, the first with id {failures[0].id}: "
            f"{failures[0].cause} Run them again, or leave them out with --on-failure drop."
        )
    result: Report = study.result()
    if options.output and not options.files[1:]:
        return result.select(*options.output)
    return result


def _unfinished(path: Path) -> str | None:
    """Say what is wrong with a file that a job has left empty, or cut off."""
    if not path.is_file():
        return None
    if path.suffix.lower() == ".xlsx":
        return None if zipfile.is_zipfile(path) else "is not a whole workbook"
    if path.suffix.lower() == ".npy":
        try:
            np.load(path, mmap_mode="r")
        except (EOFError, ValueError):
            return "is not a whole .npy file"
        return None
    lines = last_lines(path, _TAIL_LINES, _TAIL_BYTES)
    if not any(re.search(r"\d", line) for line in lines):
        return "has no runs"
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        has_end = file.read() in b"\r\n\0"
    *others, last = (re.findall(r"[^\s,;]+", line) or [""] for line in lines)
    lacks_cells = len(last) < min(map(len, others[-2:]), default=0)
    lacks_digits = lacks_last_digits([*others[1:], last])  # the first may be a heading
    is_cut = lacks_cells or lacks_digits or re.search(r"\d[eE][-+]?$|[-+]$", lines[-1])
    return "stops in the middle of a line" if is_cut and not has_end else None


def _read_file(
    path: Path, study: StudyById, collector: Collector, seen: int, options: argparse.Namespace
) -> int:
    """Give a file's outputs to the collector, and return how many rows all files have had."""
    key = (options.output or [None])[0] if options.in_order else "id"
    source = open_table(path, key, options.encoding, options.decimal)
    ids, echoed, outputs = _columns(source, study, options)
    cells = OutputCells(source, outputs, study.on_failure)
    pieces = source.read(ids + outputs + list(echoed.values()), cells.word)
    for piece, (lines, values) in enumerate(pieces):
        start, seen = seen, seen + len(values)
        if not len(values) or (options.in_order and seen > collector.expected):
            continue
        numbers = values[:, 0] if ids else collector.ids_in_order(start, seen)
        y = values[:, len(ids) : len(ids) + len(outputs)]
        cells.check(y, lines, numbers)
        collector.add(numbers, y[:, 0] if len(outputs) == 1 else y, source, lines)
        if piece == 0 and echoed:
            _check_echo(study, numbers, list(echoed), values[:, -len(echoed) :], source, lines)
    cells.finish()
    for note in source.notes:
        say("note", note)
    return seen


def _columns(
    source: Source, study: StudyById, options: argparse.Namespace
) -> tuple[list[int], dict[int, int], list[int]]:
    """Return the column of ids if any, those that repeat an input, and those of the outputs."""
    names = source.names
    id_column = source.find("id") if names or options.in_order else 0
    if (id_column is None) != options.in_order or source.width < 2 - options.in_order:
        raise ValueError(
            f"{source.path} must have a column `id` and the outputs. Only if it has no ids, and "
            "its rows are in the order of the sample, give --in-order."
        )
    ids = [] if id_column is None else [id_column]
    found = {j: source.find(name) for j, name in enumerate(study.inputs.names)}
    if None in found.values():  # then one that differs in case is more likely an output
        found = {j: c for j, c in found.items() if names and study.inputs.names[j] in names}
    # A column with no name is the index that pandas writes.
    outputs = [
        j
        for j in range(source.width)
        if j not in (*ids, *found.values()) and (not names or names[j])
    ]
    if names and not options.output and (blank := [j + 1 for j, n in enumerate(names) if not n]):
        source.notes.append(
            f"{source.path}: column {listed(map(str, blank))} has no heading, and is left out. If "
            "it is an output, give it one."
        )
    if wanted := options.output or (names and study.output_names):
        if not options.output and len(outputs) > len(wanted):
            warn(f"{source.path} has more columns than {listed(wanted)}, and only those are used.")
        outputs = [source.need(name) for name in wanted]
    if not outputs:
        raise ValueError(
            f"{source.path} has only inputs. Give the file with the simulator's outputs."
        )
    if names:
        earlier = study.output_names = study.output_names or tuple(names[j] for j in outputs)
        if [name.casefold() for name in earlier] != [names[j].casefold() for j in outputs]:
            raise ValueError(f"The study has the outputs {listed(earlier)}. Give those.")
    echoed = {j: c for j, c in found.items() if c is not None and c not in outputs}
    return ids, {j: c for j, c in echoed.items() if j not in study.worded}, outputs


def _check_echo(
    study: StudyById, ids: Array | Ids, inputs: list[int], values: Array, source: Source, lines: Ids
) -> None:
    """Warn if the inputs that some rows of a file repeat are not those of their ids."""
    spread = study.spreads()[inputs]
    for i in range(0, len(ids), 1 + len(ids) // _ROWS_CHECKED):
        expected = study.point(int(ids[i]))[inputs]
        for j in np.flatnonzero(
            np.abs(values[i] - expected) > 0.02 * spread + 1e-5 * np.abs(expected)
        ):
            warn(
                f"{source.place(lines[i])}: input {study.inputs.names[inputs[j]]!r} is "
                f"{values[i, j]:g}, but the study has {expected[j]:g} for that run. If the file is "
                "out of order or of another study, every index is wrong."
            )
            return
