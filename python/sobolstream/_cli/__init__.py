"""The `sobolstream` command."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from .. import __version__, _core, models
from .._analyses.analyze import analyze


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    parser = argparse.ArgumentParser(prog="sobolstream")
    parser.add_argument("--version", action="version", version=__version__)
    parser.add_argument("--cmakedir", action="store_true", help="print the CMake package's folder")
    parser.add_argument("command", nargs="?", choices=["demo"])
    options = parser.parse_args(arguments)
    if options.cmakedir:
        print(Path(_core.__file__).parent / "lib" / "cmake" / "sobolstream")
    elif options.command:
        flood = models.flood()
        print(analyze(flood, flood.inputs, 2**20, seed=0))
    else:
        parser.print_help()
    return 0
