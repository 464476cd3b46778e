"""Measure what running a program costs beyond starting it, for docs/performance.md.

Run ``python benchmarks/simulators.py`` on an idle machine (about two minutes).
"""

import subprocess
import tempfile
import time
from pathlib import Path

import sobolstream as ss
from harness import duration, judge, publish, table

INPUTS = dict.fromkeys("abcdefgh", (0, 1))  # so that a base sample has ten runs
FIELDS = [f"{{{name}}}" for name in INPUTS]
BUSY = "BEGIN { for (i = 0; i < 2000000; i++) s += i; print ARGV[1] }"


def per_run(arguments: list[str], runs: int, workers: int | None = None) -> float:
    """The seconds for each run of a study that is saved as it goes."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        study = ss.Study(INPUTS, seed=0, sampler="random")
        study.run(
            ss.Command(arguments),
            runs // 10,
            checkpoint=Path(folder) / "s",
            workers=workers,
            progress=False,
        )
        return (time.perf_counter() - began) / runs


def alone(runs: int) -> float:
    began = time.perf_counter()
    for _ in range(runs):
        subprocess.run(["echo", *["0.5"] * 8], stdout=subprocess.DEVNULL, check=True)
    return (time.perf_counter() - began) / runs


if __name__ == "__main__":
    rows, overheads = [], []
    for runs in (1000, 10_000):
        overheads.append(per_run(["echo", *FIELDS], runs) - alone(1000))
        judge(f"Overhead in ms, {runs:,} runs", 1e3 * overheads[-1], -5)
        rows.append(
            [f"Time for a run beyond starting `echo`, over {runs:,} runs", duration(overheads[-1])]
        )
    judge("Overhead at 10,000 / at 1,000", overheads[1] / overheads[0], -1.3)
    ratios = sorted(
        per_run(["awk", BUSY, *FIELDS], 100, 1) / per_run(["awk", BUSY, *FIELDS], 100, 2)
        for _ in range(3)
    )
    judge("One job / two", ratios[1], 1.8)
    rows.append(["One job / two, for a program that computes for about 0.1 s", f"{ratios[1]:.2f}"])
    publish("performance.md", "simulators", table(["`Command` with a checkpoint", ""], rows))
