"""The `sobolstream` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from .. import __version__, _core
from . import analyze, examples, run, sample
from .common import say

_EPILOG = """\
a typical study:
  sobolstream sample my.study --inputs inputs.toml -n 1024 -o rows.csv
  sobolstream run my.study --jobs 8 -- ./simulator {flow} {height}
  sobolstream analyze my.study

or run rows.csv yourself, write each id with its outputs to results.csv, and then:
  sobolstream analyze my.study results.csv

exit codes: 0 done, 1 a mistake in a file or a value, 2 a mistake in the command, 130 interrupted"""


def _version() -> str:
    return (
        f"{__version__}\n"
        f"kernels: {_core.instruction_set()} (of {', '.join(_core.instruction_sets())})\n"
        f"threads: {_core.usable_threads(0)} ({_core.thread_library()})"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sobolstream",
        description=(
            "Variance-based global sensitivity analysis: find which inputs drive a model's output."
        ),
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version",
        action="version",
        version=_version(),
        help="print the version, the vector instructions and the threads",
    )
    parser.add_argument(
        "--cmakedir", action="store_true", help="print the C++ library's CMake folder"
    )
    parser.add_argument(
        "--pkgconfigdir", action="store_true", help="print the C++ library's pkg-config folder"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in (sample, run, analyze, examples):
        module.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    parser = _parser()
    words = list(sys.argv[1:] if arguments is None else arguments)
    # The program's own options must not be taken for ours.
    end = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    options = parser.parse_args(words[:end], argparse.Namespace(program=words[end + 1 :]))
    if words[:1] == ["run"] and not options.program:
        parser.error("give the program after --, as in: run my.study -- ./simulator {flow}")
    if options.cmakedir or options.pkgconfigdir:
        folder = "cmake/sobolstream" if options.cmakedir else "pkgconfig"
        print(Path(_core.__file__).parent / "lib" / folder)
        return 0
    if "run" not in options:
        parser.print_help(sys.stderr)
        return 2
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            options.run(options)
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        return 1
    except (ImportError, MemoryError, TypeError, ValueError) as error:
        say("error", error)
        return 1
    return 0
