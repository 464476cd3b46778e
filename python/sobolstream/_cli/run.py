"""The commands that run a program on a study, and write out its raw runs."""

import argparse
import sys
from pathlib import Path

from .._base.messages import warn
from .._io.tables import write_csv
from .._io.writing import resolved
from .._models.command import Command
from .._state.options import DriveOptions
from .._state.ranges import count
from .._storage.locking import locked
from .._study.by_id import StudyById
from .common import Commands, check_targets, say, writing

_FAILURES_SHOWN = 5


def add_commands(commands: Commands) -> None:
    """Add both commands."""
    parser = commands.add_parser(
        "run",
        help="run a program on the runs that are out",
        usage="%(prog)s STUDY [options] -- PROGRAM [ARGUMENT ...]",
        description="Run a program once for each run of a study that is out or has failed, and "
        "save each as it ends. {name} in an argument or a template stands for that input. Give "
        "the same command again to go on after a crash or Ctrl-C.",
    )
    parser.add_argument("study", type=Path, help="a file that `sample` made")
    parser.add_argument("-j", "--jobs", type=int, default=1, help="runs at once (default: 1)")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="for one run")
    parser.add_argument("--retries", type=int, default=0, help="further tries of a failed run")
    parser.add_argument(
        "--template",
        type=Path,
        action="append",
        metavar="FILE",
        help="a deck for each run's folder, with the inputs filled in; may be repeated",
    )
    parser.add_argument(
        "--read",
        metavar="FILE",
        help="the file that holds a run's outputs (default: the last line that it prints)",
    )
    parser.add_argument(
        "--progress", action="store_const", const=True, help="show a bar, also outside a terminal"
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


def _run(options: argparse.Namespace) -> None:
    command = Command(options.program, options.template, options.read)
    if options.jobs < 1:
        raise ValueError(f"--jobs {options.jobs} is out of range. Give 1 or more.")
    how = DriveOptions(
        vectorized=False,
        executor=None,
        workers=options.jobs if options.jobs > 1 else None,
        timeout=options.timeout,
        retries=options.retries,
        progress=options.progress,
    )
    with locked(path := resolved(options.study)):
        study = StudyById.load(options.study)
        before = count(study.wanted())
        try:
            study.run_out(command, path, how)
        except KeyboardInterrupt:
            say("note", "Stopped. The finished runs are saved; give this command again to go on.")
            raise
    failures = study.failures
    print(
        f"Finished {before - len(failures):,} runs, and saved them in {options.study}.",
        file=sys.stderr,
    )
    if failures:
        lines = [f"  run {failure.id}: {failure.cause}" for failure in failures[:_FAILURES_SHOWN]]
        advice = "Give this command again to run only those, or analyze with --on-failure drop."
        warn("\n".join([f"{len(failures):,} runs failed. {advice}", *lines]))


def _export(options: argparse.Namespace) -> None:
    check_targets([options.out], [options.study])
    columns = StudyById.load(options.study).table()
    with writing(options.out) as file:
        write_csv(file, list(columns), zip(*(c.tolist() for c in columns.values()), strict=True))
