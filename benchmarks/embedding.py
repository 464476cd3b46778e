"""Measure the cost of a study's bookkeeping, and the memory of a field, for docs/performance.md.

Run ``python benchmarks/embedding.py`` on an idle Linux machine with pkg-config and Valgrind.
"""

import os
import re
import subprocess
import sys
import tempfile

import sobolstream as ss
from harness import HERE, best_times, duration, judge, machine, publish, table


def output_of(*command: object, **options: object) -> str:
    words = list(map(str, command))
    return subprocess.check_output(words, text=True, stderr=subprocess.STDOUT, **options)


def build(folder: str) -> str:
    path = output_of(sys.executable, "-m", "sobolstream", "--pkgconfigdir").strip()
    environment = os.environ | {"PKG_CONFIG_PATH": path}
    flags = output_of("pkg-config", "--cflags", "--libs", "sobolstream", env=environment).split()
    output_of("c++", "-std=c++17", "-O2", HERE / "embedding.cpp", *flags, "-o", f"{folder}/program")
    return f"{folder}/program"


def instructions(program: str, rows: int, folder: str) -> int:
    valgrind = "valgrind", "--tool=cachegrind", "--cache-sim=no"
    report = output_of(*valgrind, program, "updates", rows, cwd=folder)
    return int(re.findall(r"I +refs: +([\d,]+)", report)[0].replace(",", ""))


def rounds(count: int) -> None:
    study = ss.Study([(0, 1)] * 3, seed=0)
    for _ in range(count):
        batch = study.ask(10)
        study.tell(batch, batch.x.sum(axis=1))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = build(folder)
        one_run = min(float(output_of(program, "ask")) for _ in range(5))
        saved, peak = map(float, output_of(program, "study", cwd=folder).split())
        analyze_peak = float(output_of(program, "analyze"))
        nothing, one_by_one, block = (instructions(program, rows, folder) for rows in (0, 1, 64))
    python = best_times({count: lambda count=count: rounds(count) for count in (1000, 10_000)})
    figures = [
        ("One `ask` and `tell` in C++, 8 normal inputs, in µs", one_run * 1e6, -1),
        (
            f"10,000 rounds of `ask(10)` and `tell` in Python / 1,000 ({duration(python[1000])})",
            python[10_000] / python[1000],
            -12,
        ),
        ("A `Study` of 5 inputs and 100,000 cells with `sections = 1`: peak MB", peak, -150),
        ("Its largest file, in MB", saved, -30),
        ("`analyze` of that field: peak MB", analyze_peak, -150),
        (
            "Instructions for 64 updates of one row / one of 64 rows, 500 outputs",
            (one_by_one - nothing) / (block - nothing),
            -3,
        ),
    ]
    for figure in figures:
        judge(*figure)
    rows = [(title, f"{value:.3g}") for title, value, _ in figures]
    text = f"Measured on {machine()}.\n\n{table(['Measure', 'Value'], rows)}"
    publish("performance.md", "embedding", text)


if __name__ == "__main__":
    main()
