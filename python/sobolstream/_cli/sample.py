"""The command that writes the rows to run."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._inputs.inputs import Inputs
from .._io.pages import printable
from .._io.tables import PIECE, write_csv, write_npy
from .._io.writing import resolved
from .._state.ranges import count
from .._storage import task_files
from .._storage.locking import locked
from .._study.by_id import StudyById
from .common import NOT_WRITTEN, Commands, add_reading, check_targets, rows, say, writing

_SETTINGS = (
    "seed",
    "sampler",
    "replicates",
    "first",
    "total",
    "mean",
    "second_order",
    "stochastic",
    "levels",
)
_SIZES = {"indices": "n", "emulator": "runs", "morris": "morris", "screening": "screen"}
_SETTINGS_OF = {
    "indices": set(_SETTINGS) - {"levels"},
    "emulator": {"seed", "sampler", "stochastic"},
    "morris": {"seed", "sampler", "levels"},
    "screening": {"seed"},
}
_LARGEST_ID = 2**53  # which a spreadsheet, or a float64 array, still holds exactly


def add_commands(commands: Commands) -> None:
    """Add the command."""
    parser = commands.add_parser(
        "sample",
        help="write the input values for each run of a simulator",
        description="Start or extend a study, and write its new model runs: an id and the inputs "
        "in each row. The study file remembers the inputs, the seed and which runs were written.",
    )
    parser.add_argument("study", type=Path, help="the study file; made if it does not exist")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument(
        "-n",
        "--n",
        type=rows,
        help="the sample size, ideally a power of two; a larger n extends a study",
    )
    which.add_argument(
        "--runs",
        type=rows,
        help="the number of model runs for an emulator, if the model is too slow for -n",
    )
    which.add_argument(
        "--screen",
        type=rows,
        metavar="RUNS",
        help="the most model runs to find the few inputs that matter; only `run` can make them",
    )
    which.add_argument(
        "--morris", type=rows, metavar="N", help="the number of trajectories for Morris's method"
    )
    which.add_argument(
        "--pending", action="store_true", help="write only the pending and failed runs"
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("-"),
        metavar="FILE",
        help="a .csv or .npy file (default: CSV on standard output)",
    )
    new = parser.add_argument_group("for a new study")
    new.add_argument(
        "--inputs", type=Path, metavar="FILE", help="TOML, .xlsx, or SALib's text or JSON"
    )
    new.add_argument("--seed", type=int, help="default: a new one, which the study keeps")
    new.add_argument("--sampler", help="sobol (default), sobol-owen, sobol-plain, random or lhs")
    new.add_argument("--replicates", type=int, help="8 gives calibrated intervals (default: 1)")
    new.add_argument(
        "--first",
        choices=[*_core.FIRST, "none"],
        metavar="NAME",
        help="the first-order estimator: %(choices)s",
    )
    new.add_argument(
        "--total",
        choices=[*_core.TOTAL, "none"],
        metavar="NAME",
        help="the total estimator: %(choices)s",
    )
    new.add_argument(
        "--mean", type=float, help="the output's known mean, for the oracle estimators"
    )
    new.add_argument(
        "--second",
        dest="second_order",
        choices=["owen", "saltelli"],
        help="add second-order indices, by this estimator; owen is the more accurate",
    )
    new.add_argument(
        "--second-order", action="store_const", const=True, help="the same as --second saltelli"
    )
    new.add_argument(
        "--stochastic",
        action="store_const",
        const=True,
        help=(
            "the model is stochastic: give the indices of its mean response, and the share of noise"
        ),
    )
    new.add_argument("--levels", type=int, help="of each input, for --morris (default: 4)")
    add_reading(parser)
    parser.set_defaults(run=_sample)


def _flag(analysis: str) -> str:
    return "-n" if _SIZES[analysis] == "n" else f"--{_SIZES[analysis]}"


def _analysis(options: argparse.Namespace) -> str | None:
    """Return the one whose size is given."""
    return next((name for name, size in _SIZES.items() if getattr(options, size) is not None), None)


def _new_study(inputs: Inputs, analysis: str, given: dict[str, Any]) -> StudyById:
    if foreign := given.keys() - _SETTINGS_OF[analysis]:
        raise ValueError(
            f"--{min(foreign).replace('_', '-')} is not for {_flag(analysis)}. Leave it out."
        )
    seed, sampler = given.get("seed"), given.get("sampler", "sobol")
    if analysis == "emulator":
        return StudyById.of_emulator(inputs, seed, sampler, "stochastic" in given)
    if analysis == "morris":
        return StudyById.of_morris(inputs, seed, sampler, given.get("levels", 4))
    if analysis == "screening":
        return StudyById.of_screening(inputs, seed)
    return StudyById.of_indices(inputs, **given)


def _check_leftovers(path: Path) -> None:
    """A new study would take the runs that a deleted one left beside it for its own."""
    if task_files.files_of(path):
        raise ValueError(
            f"{path}.tasks holds the runs of an earlier study of that name. Delete that folder "
            "too, or give the new study another name."
        )
    if any(Path(f"{resolved(path)}.runs").glob("*")):
        say(
            "note",
            f"{path}.runs holds the folders of an earlier study, whose successful runs may be "
            "reused. Delete it if the program has changed.",
        )


def _study(options: argparse.Namespace) -> StudyById:
    given = {
        name: getattr(options, name) for name in _SETTINGS if getattr(options, name) is not None
    }
    spelled = {"none": None, "saltelli": True}
    given = {name: spelled.get(value, value) for name, value in given.items()}
    inputs = None
    if options.inputs:
        inputs = Inputs.read(options.inputs, encoding=options.encoding, decimal=options.decimal)
    if not options.study.exists():
        if inputs is None:
            raise ValueError(f"{options.study} does not exist. To start it, give --inputs FILE.")
        _check_leftovers(options.study)
        study = _new_study(inputs, _analysis(options) or "indices", given)
        print(*map(printable, str(study.inputs).splitlines()), sep="\n", file=sys.stderr)
        return study
    study = StudyById.load(options.study, inputs)
    if _analysis(options) not in (None, study.analysis):
        raise ValueError(
            f"{options.study} was started with {_flag(study.analysis)}. Extend it with that."
        )
    for name, value in given.items():
        if (saved := study.setting(name)) != value:
            raise ValueError(
                f"{options.study} has {name} = {saved}, not {value}. Leave that option out "
                "to extend it, or give another file for a new study."
            )
    return study


def _sample(options: argparse.Namespace) -> None:
    check_targets([options.study, options.out], [options.inputs])
    if options.out.suffix.lower() in NOT_WRITTEN:
        raise ValueError(f"{options.out} is not a .csv or .npy file, which are all that it writes.")
    with locked(resolved(options.study)):  # or two at once would write the same rows
        study = _study(options)
        (_plan_search if study.analysis == "screening" else _write_rows)(study, options)


def _plan_search(study: StudyById, options: argparse.Namespace) -> None:
    if options.pending or str(options.out) != "-":
        raise ValueError(
            "The runs of a screening depend on each other, so there are no rows to write. Make "
            "them with `sobolstream run`."
        )
    study.allow(options.screen)
    study.save(options.study)
    print(
        f"{options.study} may make {options.screen:,} model runs, seed {study.seed}. Make them "
        "with `sobolstream run`.",
        file=sys.stderr,
    )


def _write_rows(study: StudyById, options: argparse.Namespace) -> None:
    if any(name.casefold() == "id" for name in study.inputs.names):
        raise ValueError("An input is named 'id', which is the column of ids. Rename it.")
    ranges, n = study.wanted(), getattr(options, _SIZES[study.analysis])
    unit = "base samples" if study.has_base_samples else "runs"
    if not options.pending:
        if n <= study.given:
            raise ValueError(
                f"{options.study} has given out {study.given:,} {unit} already. Give a larger "
                f"{_flag(study.analysis)} to extend it, or --pending to write its pending runs."
            )
        if n * study.runs > _LARGEST_ID:
            raise ValueError(f"n={n:,} needs ids past 2^53. Give a smaller n.")
        ranges = [study.extend(n)]

    runs, pieces = count(ranges), study.pieces(ranges, PIECE)
    with writing(options.out) as file:
        if options.out.suffix.lower() == ".npy":
            write_npy(file, (runs, 1 + len(study.inputs)), map(np.column_stack, pieces))
        else:
            lines = (line for piece in pieces for line in study.lines(*piece))
            # A shell script that splits at commas would pass quotes on.
            write_csv(file, ["id", *study.inputs.names], lines, quote=False)
    study.save(options.study)  # last, so that rows which were never written do not count as out
    print(
        f"Wrote the inputs of {runs:,} model runs. {options.study} has {study.given:,} "
        f"{unit}, seed {study.seed}.",
        file=sys.stderr,
    )
