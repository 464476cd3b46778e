"""Options and output that several commands share."""

import argparse
import contextlib
import json
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._base.extras import extra
from .._base.messages import note_displayed
from .._io.pages import QUOTED, Block, as_text, printable
from .._io.tables import write_csv
from .._io.writing import check_writable, replacing
from .._report.base import Printable, page_of, tidy_columns

Commands = Any  # argparse keeps the type of add_subparsers' result private

NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".npz", ".json", ".parquet")  # which CSV must not pose as

# Messages are shared with Python.
_SPELLINGS = {
    "result.report()": "--full",
    "result.select()": "--output",
    "result.plot()": "--plot",
    "result.to_pandas()": "--csv",
    "emulate()": "`sample --runs`",
    "screen()": "`sample --screen`",
    "with screen, and then give its reduced inputs": "with `sample --screen`, and fix the others",
    "With a checkpoint, they add to these.": "Give a larger `sample --screen`, and `run` again.",
    "stochastic=True": "`sample --stochastic`",
    "replicates=8": "`sample --replicates 8`",
    'on_failure="drop"': "--on-failure drop",
    'first="dlr" with total=None': "a new study, with sample --first dlr --total none",
    'method="': '--method "',
    "pending()": "sample --pending",
    "with outputs=": "with --output",
    "in outputs=, or under": "under",
    "start again, or give --keep-going on the command line": "give --keep-going",
    "timeout=": "--timeout ",
    "retries=": "--retries ",
    'second_order="owen"': "--second owen",
    "pass vectorized=False": "give --one-row",
    "mean=.": "--mean.",
    "inputs= ": "--inputs ",
    "with clusters=": "with --cluster",
    "with inputs=.": "with --inputs.",
    "give the encoding": "give --encoding",
    "say which is the decimal": "say with --decimal which is the decimal",
}


def _in_flags(text: str) -> str:
    if text.startswith(QUOTED) and not text.startswith(f"{QUOTED}run "):
        return text
    for python, shell in _SPELLINGS.items():
        text = text.replace(python, shell)
    return text


def _block_in_flags(block: Block) -> Block:
    if isinstance(block, list):
        return list(map(_in_flags, block))
    return _in_flags(block) if isinstance(block, str) else block


def say(kind: str, message: object) -> None:
    """Print a note, a warning or an error."""
    note_displayed(str(message))
    lines = (printable(_in_flags(line)) for line in str(message).splitlines())
    print(f"sobolstream: {kind}:", "\n".join(lines), file=sys.stderr)


def rows(text: str) -> int:
    """Parse a count such as 4096, 2^12 or 2**12."""
    if power := re.fullmatch(r"2(?:\^|\*\*)(\d{1,2})", text):
        return 1 << int(power[1])
    if not re.fullmatch(r"\d{1,20}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count. Give one such as 4096 or 2^12.")
    return int(text)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that settle what a text file leaves open."""
    group = parser.add_argument_group("reading text files")
    group.add_argument("--encoding", help="such as cp1250, for a file that is not Unicode")
    group.add_argument(
        "--decimal", choices=".,", metavar="MARK", help='the decimal mark, "." or ","'
    )


def add_reports(parser: argparse.ArgumentParser, sort: bool = False) -> None:
    """Add the options that write a result to files."""
    group = parser.add_argument_group("writing the result")
    group.add_argument("--full", action="store_true", help="print the full report, not a summary")
    if sort:
        group.add_argument("--sort", action="store_true", help="the most important input first")
    group.add_argument(
        "--result", type=Path, metavar="FILE", help="save the whole result, for sobolstream.load"
    )
    group.add_argument("--json", type=Path, metavar="FILE", help="as JSON; - for standard output")
    group.add_argument(
        "--csv", type=Path, metavar="FILE", help="as a tidy table; - for standard output"
    )
    group.add_argument("--plot", type=Path, metavar="FILE", help="as a picture: .png, .svg or .pdf")
    group.add_argument("--html", type=Path, metavar="FILE", help="as one page, with its plots")


def check_targets(targets: Iterable[Path | None], sources: Iterable[Path | None]) -> None:
    """Refuse, before the work, a target that cannot be written or is another argument."""
    taken = {os.path.realpath(path) for path in sources if path}
    for target in targets:
        if target is None or str(target) == "-":
            continue
        if os.path.realpath(target) in taken:
            raise ValueError(
                f"{target} is named twice, and would be overwritten. Give another name."
            )
        taken.add(os.path.realpath(target))
        check_writable(target)


def check_reports(options: argparse.Namespace, sources: Iterable[Path] = ()) -> None:
    """Refuse the options of `add_reports` early, if they cannot be met."""
    check_targets([options.result, options.json, options.csv, options.plot, options.html], sources)
    if options.csv and options.csv.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise ValueError(f"--csv {options.csv} would not be a workbook. Give a .csv file.")
    if options.html:
        with contextlib.suppress(ImportError):  # the page then says that it has no plots
            extra("matplotlib", "plot").use("Agg")
    if options.plot:
        extra("matplotlib", "plot").use("Agg")
        if options.plot.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
            raise ValueError(f"{options.plot} does not end in .png, .svg or .pdf. Rename it.")


def writing(path: Path) -> Any:
    """Open a file that appears only once it is whole, or standard output for "-"."""
    if str(path) == "-":
        return contextlib.nullcontext(sys.stdout.buffer)
    return path.open("wb") if path.exists() and not path.is_file() else replacing(path)


def report(result: Printable, options: argparse.Namespace) -> None:
    """Print a result, and write it as the options ask."""
    if "-" not in (str(options.json), str(options.csv), str(options.html)):
        print(as_text(map(_block_in_flags, page_of(result, options.full))))
    if options.result:
        result.save(options.result)
    if options.json:
        with writing(options.json) as file:
            file.write(json.dumps(result.to_dict(), allow_nan=False).encode() + b"\n")
    if options.csv:
        columns = tidy_columns(result)
        with writing(options.csv) as file:
            write_csv(file, list(columns), zip(*columns.values(), strict=True))
    if options.html:
        with writing(options.html) as file:
            file.write(result.to_html().encode(errors="backslashreplace"))
    if options.plot:
        with writing(options.plot) as file:
            figure = result.plot().figure  # type: ignore[attr-defined]
            figure.savefig(file, format=options.plot.suffix[1:].lower(), dpi=150)
