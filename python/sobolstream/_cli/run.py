"""The commands that run a program on a study, and write out its raw runs."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from .._base.messages import warn
from .._inputs.reading import read_toml
from .._io.tables import write_csv
from .._io.writing import resolved
from .._models.programs.address import wanted_of
from .._models.programs.command import Command
from .._models.programs.placeholders import BRACES
from .._state.options import DriveOptions
from .._storage.locking import locked
from .._study.by_id import StudyById, Tally
from . import trial
from .common import NOT_WRITTEN, Commands, check_targets, say, writing

_FAILURES_SHOWN = 5


def add_commands(commands: Commands) -> None:
    """Add both commands."""
    parser = commands.add_parser(
        "run",
        help="run a program for the pending runs",
        usage="%(prog)s STUDY [options] -- PROGRAM [ARGUMENT ...]",
        description="Run a program once for each pending or failed run of a study, and "
        "save each as it ends. {name} in an argument or a template stands for that input. Give "
        "the same command again to resume after a crash or Ctrl-C.",
    )
    parser.add_argument("study", type=Path, help="a file that `sample` made")
    parser.add_argument(
        "-j", "--jobs", type=int, default=1, help="the number of parallel runs (default: 1)"
    )
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="the time limit of one run"
    )
    parser.add_argument(
        "--retries", type=int, default=0, help="how many times to retry a failed run"
    )
    parser.add_argument(
        "--template",
        type=Path,
        action="append",
        metavar="PATH",
        help=(
            "an input file, or a folder of them, to copy into each run's folder with the inputs "
            "filled in; may be repeated"
        ),
    )
    parser.add_argument(
        "--copy",
        type=Path,
        action="append",
        metavar="PATH",
        help="a file or folder to copy into each run's folder unchanged; may be repeated",
    )
    parser.add_argument(
        "--marks",
        nargs=2,
        default=BRACES,
        metavar=("START", "END"),
        help="the marks around a placeholder (default: braces)",
    )
    parser.add_argument(
        "--output",
        action="append",
        metavar="NAME[=REGEX]",
        help=(
            "an output to take, by its name or by a regular expression whose group is the "
            "number; may be repeated (default: the last line, or the whole file of --read)"
        ),
    )
    parser.add_argument(
        "--extract",
        type=Path,
        action="append",
        metavar="FILE",
        help="a TOML file whose table [outputs] gives the address of each output",
    )
    parser.add_argument(
        "--expect",
        action="append",
        metavar="TEXT",
        help="a run has failed unless it prints this, or writes it to a file that is read",
    )
    parser.add_argument(
        "--fail-if", action="append", metavar="TEXT", help="a run has failed if it does"
    )
    parser.add_argument(
        "--stdin", metavar="FILE", help="a template or a copied file, as the program's input"
    )
    parser.add_argument(
        "--try",
        dest="trial",
        action="store_true",
        help="make one run, and show where each output came from; save nothing",
    )
    parser.add_argument(
        "--keep", action="store_true", help="keep the folders of successful runs too"
    )
    parser.add_argument("--keep-going", action="store_true", help="continue if the first run fails")
    parser.add_argument(
        "--task",
        type=_share,
        metavar="K/N",
        help="run part K of N, as a task of a job array (K starts at 1)",
    )
    parser.add_argument(
        "--read",
        action="append",
        metavar="FILE",
        help="the file that holds a run's outputs (default: what the program prints)",
    )
    parser.add_argument(
        "--progress",
        action="store_const",
        const=True,
        help="show a progress bar, even outside a terminal",
    )
    parser.set_defaults(run=_run)

    about = "write a study's finished runs as a table"
    parser = commands.add_parser("export", help=about, description=about.capitalize() + ".")
    parser.add_argument("study", type=Path, help="the study file")
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("-"),
        metavar="FILE",
        help="a .csv file (default: standard output)",
    )
    parser.set_defaults(run=_export)


def _share(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a task. Give K/N, with K from 1 to N.")
    return int(found[1]), int(found[2])


def _addresses_in(path: Path) -> dict[str, Any]:
    tables = read_toml(path)
    if not isinstance(outputs := tables.get("outputs"), dict) or not outputs:
        raise ValueError(
            f"{path} has no table [outputs]. Begin with that line, and give each output below it, "
            'as in peak = { line = "Maximum", number = 2 }.'
        )
    try:
        return wanted_of(outputs)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _outputs(options: argparse.Namespace) -> dict[str, Any] | None:
    pairs = (text.partition("=") for text in options.output or ())
    outputs: dict[str, Any] = {name: pattern or None for name, _, pattern in pairs}
    for path in options.extract or ():
        for name, address in _addresses_in(path).items():
            if name in outputs:
                raise ValueError(f"The output {name!r} of {path} is given twice. Drop one.")
            outputs[name] = address
    return outputs or None


def _command(options: argparse.Namespace) -> Command:
    read, *others = dict.fromkeys(options.read or [None])
    if others:
        raise ValueError(
            f"--read is given for both {read} and {others[0]}. To read several files, give each "
            'output its own in a file for --extract, as in peak = { file = "a.txt" }.'
        )
    return Command(
        options.program,
        options.template,
        read,
        _outputs(options),
        options.copy,
        options.marks,
        keep=options.keep or options.trial,
        expect=options.expect,
        fail_if=options.fail_if,
        stdin=options.stdin,
    )


def _run(options: argparse.Namespace) -> None:
    command = _command(options)
    if options.jobs < 1:
        raise ValueError(f"--jobs {options.jobs} is out of range. Give 1 or more.")
    if options.trial:
        trial.show(StudyById.load(options.study), command, options.timeout)
        return
    try:
        finished, unsaved, failures, are_final = _make_runs(command, options)
    except KeyboardInterrupt:
        say("note", "Stopped. The finished runs are saved; give this command again to resume.")
        raise
    where = f"{options.study}.tasks" if options.task else options.study
    if unsaved:
        raise ValueError(
            f"Finished {finished:,} runs, but only {finished - unsaved:,} of them are saved in "
            f"{where}. Once it can be written, give this command again."
        )
    print(f"Finished {finished:,} runs, and saved them in {where}.", file=sys.stderr)
    if failures:
        lines = [f"  run {run}: {cause}" for run, cause in failures.items()][:_FAILURES_SHOWN]
        if len(failures) > len(lines):
            lines.append(f"  and {len(failures) - len(lines):,} more")
        advice = "Give this command again to run only those, or analyze with --on-failure drop."
        if are_final:
            advice = "The search went on without them. Analyze with --on-failure drop."
        warn("\n".join([f"{len(failures):,} runs failed. {advice}", *lines]))


def _make_runs(command: Command, options: argparse.Namespace) -> Tally:
    drive = DriveOptions(
        vectorized=False,
        executor=None,
        workers=options.jobs if options.jobs > 1 else None,
        timeout=options.timeout,
        retries=options.retries,
        progress=options.progress,
    )
    keeps_going, show = options.keep_going, trial.show_outputs
    if options.task:
        return StudyById.run_share(command, options.study, drive, keeps_going, show, options.task)
    with locked(path := resolved(options.study)):
        return StudyById.load(options.study).run_out(command, path, drive, keeps_going, show)


def _export(options: argparse.Namespace) -> None:
    check_targets([options.out], [options.study])
    if options.out.suffix.lower() in (*NOT_WRITTEN, ".npy"):
        raise ValueError(f"{options.out} is not a .csv file, which is all that export writes.")
    columns = StudyById.load(options.study).table()
    with writing(options.out) as file:
        write_csv(file, list(columns), zip(*(c.tolist() for c in columns.values()), strict=True))
