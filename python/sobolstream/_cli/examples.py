"""The commands that run the test models: demo and convergence."""

import argparse
import importlib
import os
import sys
from pathlib import Path
from typing import Any

from .. import _core, models
from .._analyses.analyze import analyze
from .._base.messages import suggestion
from .._convergence import convergence
from .._inputs.inputs import Inputs
from .common import Commands, add_reading, add_reports, check_reports, report, rows

_MODELS = [name for name in models.__all__ if name.islower() and name != "random_function"]


def add_commands(commands: Commands) -> None:
    """Add both commands."""
    about = "compare how fast estimators and samplers converge"
    parser = commands.add_parser("convergence", help=about, description=about.capitalize() + ".")
    parser.add_argument(
        "model",
        nargs="?",
        default="ishigami",
        help=f"one of {', '.join(_MODELS)}; or your own, as module:function with --inputs",
    )
    parser.add_argument("--inputs", type=Path, metavar="FILE", help="the inputs of your own model")
    parser.add_argument(
        "-n",
        "--n",
        type=rows,
        nargs="+",
        default=[2**k for k in range(6, 15, 2)],
        help="sample sizes (default: 2^6 2^8 ... 2^14)",
    )
    parser.add_argument(
        "--first", nargs="+", metavar="NAME", help=", ".join([*_core.FIRST, "hdmr", "emulator"])
    )
    parser.add_argument(
        "--total", nargs="+", metavar="NAME", help=", ".join([*_core.TOTAL, "emulator"])
    )
    parser.add_argument("--second", nargs="+", metavar="NAME", help="owen, saltelli, emulator")
    parser.add_argument(
        "--one-row", action="store_true", help="your own model takes one run at a time"
    )
    parser.add_argument(
        "--samplers",
        nargs="+",
        default=["sobol", "random"],
        metavar="NAME",
        help="sobol, sobol-owen, sobol-plain, random, lhs (default: sobol random)",
    )
    parser.add_argument("--repeats", type=int, default=50, help="independent repeats (default: 50)")
    parser.add_argument("--seed", type=int, help="the seed, to repeat an earlier study")
    add_reports(parser)
    add_reading(parser)
    parser.set_defaults(run=_convergence)

    about = "analyze the flood model of a river and its dyke"
    parser = commands.add_parser("demo", help=about, description=about.capitalize() + ".")
    add_reports(parser, sort=True)
    parser.set_defaults(run=_demo)


def _demo(options: argparse.Namespace) -> None:
    check_reports(options)
    flood = models.flood()
    result = analyze(flood, flood.inputs, 2**20, seed=0, replicates=8)
    report(result.sorted() if options.sort else result, options)


def _model(name: str) -> Any:
    if name.replace("-", "_") in _MODELS:
        return getattr(models, name.replace("-", "_"))()
    module, _, function = name.partition(":")
    if not function:
        raise ValueError(f"There is no test model {name!r}. {suggestion(name, _MODELS)}")
    sys.path.insert(0, os.getcwd())
    found = vars(importlib.import_module(module))
    if function not in found:
        raise ValueError(f"{module} has no {function!r}. {suggestion(function, found)}")
    return found[function]


def _convergence(options: argparse.Namespace) -> None:
    check_reports(options, [options.inputs])
    reading = {"encoding": options.encoding, "decimal": options.decimal}
    study = convergence(
        _model(options.model),
        Inputs.read(options.inputs, **reading) if options.inputs else None,
        options.n,
        first=options.first,
        total=options.total,
        second=options.second,
        vectorized=not options.one_row,
        samplers=options.samplers,
        repeats=options.repeats,
        seed=options.seed,
    )
    report(study, options)
