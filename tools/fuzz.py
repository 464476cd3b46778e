"""Mutation fuzzer for the readers of files: python tools/fuzz.py PARSER SECONDS [--seed N]

A parser passes if it reads each mutated file, or refuses it with a message of the package's own.
The first file of each kind of failure is saved, and the exit code is then 1. A case that hangs or
crashes the interpreter prints its stack, and stays in the folder as `current`.
"""

import argparse
import contextlib
import faulthandler
import io
import linecache
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import sobolstream as ss
from sobolstream import _cli
from sobolstream._models.programs import address, outputs, printed
from sobolstream._models.programs.sources import Notes

SLOW = 5.0  # seconds for one small file
HANG = 60.0
PIECES = [
    *(c.encode() for c in "\"',;\t |#%.=:[]{}()+-*/\n\r\0\\é\u2212\u00a0\u0663\u00b2"),
    *b"1e999 1e-999 nan inf NA None #REF! **** true 1.0-100 1,234.5 1.274 0 -1 1.0D+00".split(),
    *b"Total mean norm triang lognorm name min max dist id y time 2024-01-02 sep=;".split(),
    b"9" * 500,
    b"\xff\xfe",
    b"\xef\xbb\xbf",
]
ROWS = [(i, i * 7 % 11 / 8, i * 5 % 13 / 4, i * i % 17 / 2) for i in range(32)]
PRINTED = [
    "step 1\nfc = 1.9e3\npeak=3.2 size: 2.5 m\n",
    "1.0e+03 *\n1.5 2.5 3.0 E-05\n",
    '{"peak": 1.5, "size": [1, 2], "more": {"a": 1}}\n',
    "Title\ntime,peak,size\n[s],[m],[m]\n0,1.5,2\n1,2.5,3\n2,3.5,4\n",
    "date;peak\n2024-01-02;1,5\n2024-01-03;2,5\n",
    "&out\nmax stress = 3.2,\npeak [m] = 1.0D+00\n/\n",
    "| peak | size |\n|---|---|\n| 1 | 2 |\n",
]

REPORTS = [
    "***\nSummary\n***\n\nJ10 1.5 2\npeak ..... 3.5 ms 7 01:20\n\n***\nLinks\n***\nJ1 4 5\n",
    "Summary\nIndex time peak\n----\n0\t0.\t9.5u\t\n\f\nIndex time peak\n----\n1\t2.\t1.Meg\t\n",
    "-- Summary --\n Name  peak   Lower bound\n J1    1.5\n J2           3.0E+00-1.5\n",
]
ADDRESSES = [
    {"line": "peak"},
    {"line": "peak", "number": -1, "take": "sum", "suffixes": "spice"},
    {"after": "Summary", "line": "J1", "number": 2, "default": 0},
    {"after": "Summary", "before": "Links", "number": 2, "take": "all"},
    {"after": "Summary"},
    {"column": "peak", "take": "max", "default": 0},
    {"column": "Lower bound", "after": "Summary"},
    {"column": "peak", "along": "time", "at": [0.5, 1], "suffixes": "spice"},
    {"regex": r"peak\W+(\S+)", "take": "mean"},
    {"line": "absent"},
    {"take": "min"},
]


def table(header: str, form: str) -> str:
    """Return the rows as text."""
    return header + "".join(form.format(*row, "pq"[row[0] % 2]) + "\n" for row in ROWS)


def workbook() -> bytes:
    """Return the rows as an .xlsx file."""
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [("id", "a", "b", "y"), *ROWS, ("Total", "=1+1")]:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def npy() -> bytes:
    """Return the rows as an .npy file."""
    np.save(file := io.BytesIO(), np.array(ROWS))
    return file.getvalue()


def command(*words: object) -> None:
    """Run a command without its handler of errors, which would hide where they come from."""
    options = _cli._parser().parse_args(list(map(str, words)))
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        options.run(options)


def results(path: Path) -> None:
    """Read a file as the outputs of a study."""
    if not (study := path.with_name("study")).exists():
        (inputs := path.with_name("inputs")).write_text("a 0 1\nb 0 1\n")
        command("sample", study, "--inputs", inputs, "-n", 8, "-o", path.with_name("rows.csv"))
    command("analyze", study, path, "--allow-missing", "--on-failure", "drop")


def runs(path: Path, output: str = "y") -> None:
    """Read a file as given data."""
    command("analyze", path, "--output", output, "--on-failure", "drop")


def named(path: Path) -> None:
    """Read a file as a program's named outputs."""
    outputs.collect(path.parent, Path(path.name), {"peak": None}, None, Notes())


def addressed(path: Path) -> None:
    """Read a file as a report, at one of several addresses."""
    keys = ADDRESSES[path.stat().st_size % len(ADDRESSES)]
    wanted = address.wanted_of({"peak": keys})
    outputs.collect(path.parent, Path(path.name), wanted, None, Notes())


TABLES = [
    table("id,a,b,y\n", "{},{},{},{}") + "Total,20,48,130\n",
    table("My runs\nid;a;soil;y\n-;m;-;kg\n", '{0};{1};"{4}";{3}').replace(".", ","),
    table("# made today\n# id a b y\n", "{} {:.3E}\t{} {}"),
]
PARAMETERS = [
    "a 0 1\n'b c' 0.5 1.5 g norm # note\nk 15 60 30 8 NA truncnorm\n",
    "Title\nname,min,mode,max,mean,sd,dist\n-,m,m,m\nu,1,,2,,,unif\nt,1,2,4,,,triang\n",
    "Parameter;Min.;Max.;Group;Dist\nk;0,5;1.000,5;#1;logunif\n# of wells;1;5\nTotal;1,5;1005,5\n",
]
TOML = """[inputs]
flow = { distribution = "gumbel_r", loc = 1013, scale = 558, truncate = [500, inf] }
"dyke height" = [7, 9]
gates = { values = [1, 2, 3], p = [0.5, 0.25, 0.25] }
soil = { values = ["clay", "sand"] }
wear = { distribution = "beta", a = 2, b = 3 }
[groups]
structure = ["dyke height", "gates"]
[correlation]
flow.wear = 0.3
"""
JSON = """{"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [1, 2, 0.5]],
"dists": ["norm", "triang"], "groups": ["g", "h"]}"""

# Each parser, with the files that it starts from.
PARSERS: dict[str, tuple[Callable[[Path], object], Callable[[], list[str] | list[bytes]]]] = {
    "parameters": (ss.Inputs.read, lambda: PARAMETERS),
    "toml": (ss.Inputs.read, lambda: [TOML]),
    "json": (ss.Inputs.read, lambda: [JSON]),
    "table": (runs, lambda: TABLES),
    "results": (results, lambda: [*TABLES, table("id,y\n", "{0},{3}")]),
    "xlsx": (runs, lambda: [workbook()]),
    "npy": (lambda path: runs(path, "x4"), lambda: [npy()]),
    "printed": (lambda path: printed.of_last_line(printed.last_lines(path, 9)), lambda: PRINTED),
    "output-file": (printed.of_file, lambda: PRINTED),
    "named": (named, lambda: [*PRINTED, *REPORTS]),
    "addresses": (addressed, lambda: [*PRINTED, *REPORTS]),
}


def mutated(data: bytes, chance: random.Random) -> bytes:
    """Return the bytes with a few insertions, deletions, repeats or changes of whole lines."""
    for _ in range(chance.choice([1, 1, 2, 3, 6])):
        at, draw = chance.randrange(len(data) + 1), chance.random()
        if draw < 0.7:
            new = chance.choice([chance.choice(PIECES)] * 4 + [chance.randbytes(1), b""])
            data = data[:at] + new + data[at + chance.choice([0, 0, 1, 4]) :]
        elif draw < 0.76:  # long repeats find regular expressions that backtrack
            piece = data[at : at + chance.randint(1, 4)]
            data = data[:at] + piece * chance.choice([3, 40, 5000]) + data[at:]
        elif draw < 0.82:
            data = data[:at]
        else:
            lines = data.split(b"\n")
            line = lines.pop(chance.randrange(len(lines)))
            for _ in range(chance.randrange(3)):
                lines.insert(chance.randint(0, len(lines)), line)
            data = b"\n".join(lines)
    return data


def mutated_archive(data: bytes, chance: random.Random) -> bytes:
    """Change one member, since a checksum rejects nearly every change to the archive itself."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        chosen = chance.choice([*old.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
        for name in old.namelist():
            member = old.read(name)
            new.writestr(name, mutated(member, chance) if name == chosen else member)
    return file.getvalue()


def failure_of(parse: Callable[[Path], object], path: Path) -> str | None:
    """Return what is wrong with how a file is read or refused, if anything."""
    start = time.process_time()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ss.SensitivityWarning)
            parse(path)
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = Path(ss.__file__).parent in Path(last.filename).parents
        is_raised = linecache.getline(last.filename, last.lineno or 0).lstrip().startswith("raise")
        # The C++ core's errors have no raise in Python, but unlike NumPy's they are sentences.
        is_worded = is_raised or re.fullmatch(r"[A-Z].*\. [A-Z].*\.", str(error))
        if not (is_ours and is_worded and isinstance(error, ValueError | TypeError | OSError)):
            return f"{type(error).__name__} at {last.filename}:{last.lineno}\n  {error!s:.200}"
    return "too slow" if time.process_time() - start > SLOW else None


def main() -> int:
    """Fuzz one parser, and return the exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parser", choices=PARSERS)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parse, examples = PARSERS[options.parser]
    originals = [each.encode() if isinstance(each, str) else each for each in examples()]
    folder, chance = Path(tempfile.mkdtemp(prefix="fuzz-")), random.Random(options.seed)
    print(f"{options.parser}: working in {folder}", flush=True)
    faulthandler.enable()
    seen: set[str] = set()
    cases, end = 0, time.process_time() + options.seconds
    while time.process_time() < end:
        data = chance.choice(originals)
        mutate = mutated_archive if data[:2] == b"PK" and chance.random() < 0.7 else mutated
        (path := folder / "current").write_bytes(mutate(data, chance))
        faulthandler.dump_traceback_later(HANG, exit=True)
        failure, cases = failure_of(parse, path), cases + 1
        if failure and (kind := failure.partition("\n")[0]) not in seen:
            seen.add(kind)
            print(f"{path.rename(folder / f'failure-{len(seen)}')}: {failure}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{options.parser}: {cases:,} cases, {len(seen)} kinds of failure")
    if not seen:
        shutil.rmtree(folder)
    return 1 if seen else 0


if __name__ == "__main__":
    sys.exit(main())
