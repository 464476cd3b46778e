"""Measure every figure of docs/performance.md, and write its tables and its plot.

Run ``python benchmarks/speed.py`` on an idle Linux machine (about 15 minutes, 12 GB of memory).
Name sections as arguments to measure only those.
"""

import itertools
import subprocess
import sys
from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import sobolstream as ss
from analyses import cluster, files, further
from harness import (
    DOCS,
    HERE,
    THREADS,
    Check,
    Work,
    best_times,
    compiled,
    duration,
    judge,
    keep_freed_memory,
    machine,
    numpy_g,
    publish,
    ratios,
    table,
)
from peers import CASES, SALIB_SHARE
from sobolstream import _core

PEERS = ("SciPy", "OpenTURNS", "SALib")


def with_instruction_set(name: str, work: Work) -> Work:
    def run() -> None:
        before = _core.instruction_set()
        _core.select_instruction_set(name)
        work()
        _core.select_instruction_set(before)

    return run


def against_peers() -> str:
    sets = _core.instruction_sets()[::-1]
    rows, narrower, measured = [], [], []
    for case in CASES:
        works = case.make()
        slow = {name: works.pop(name) for name in PEERS[1:] if name in works}
        works |= {name: with_instruction_set(name, works["ours"]) for name in sets[1:]}
        times = best_times(works) | best_times(slow, rounds=1)
        del works, slow
        if "SALib" in times:
            times["SALib"] *= SALIB_SHARE
        ratio = times["SciPy"] / times["ours"]
        columns = (duration(times.get(name)) for name in ("ours", *PEERS, "limit"))
        judge(case.title, ratio, case.target)
        rows.append([case.title, *columns, f"**{ratio:.3g}**"])
        narrower.append([case.title, *(f"{times['SciPy'] / times[s]:.3g}" for s in sets[1:])])
        measured.append(times)
    plot(measured)
    header = ["Work", "sobolstream", *PEERS, "Limit", "Times faster than SciPy"]
    return (
        f"Measured on {machine()}, with the `{sets[0]}` kernels.\n\n{table(header, rows)}\n\n"
        f"Times faster than SciPy with narrower kernels:\n\n{table(['Work', *sets[1:]], narrower)}"
    )


def plot(measured: list[dict[str, float]]) -> None:
    figure, axes = plt.subplots(figsize=(8.5, 4), layout="constrained")
    styles = {"ours": "oC0", "SciPy": "sC1", "OpenTURNS": "^C2", "SALib": "vC3", "limit": "|k"}
    for name, style in styles.items():
        times = [row.get(name, np.nan) for row in measured]
        label = "sobolstream" if name == "ours" else name
        axes.plot(times, range(len(CASES)), style, label=label, ms=14 if name == "limit" else 7)
    axes.set_yticks(range(len(CASES)), [case.title for case in CASES])
    axes.set(xscale="log", xlabel="seconds (less is better)", ylim=(len(CASES) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper right", ncols=5, frameon=False)
    figure.savefig(DOCS / "images" / "speed.png", dpi=110)


def analysis(model: Callable[..., object], n: int, threads: int = THREADS, **more: object) -> Work:
    return lambda: ss.analyze(model, [(0, 1)] * 8, n, seed=0, threads=threads, **more)


def scaling() -> str:
    g, numpy_model = compiled("g_function", 8), numpy_g(8)

    def scipy_small() -> object:
        return stats.sobol_indices(func=lambda x: numpy_model(x.T), n=1024, dists=distributions)

    distributions = [stats.uniform()] * 8
    random = {"sampler": "random"}  # ten times a power of two is none
    checks = [
        ("One thread / two, compiled, n = 2^23", analysis(g, 2**23, 1), analysis(g, 2**23), 1.8),
        (
            "SciPy / sobolstream, NumPy model, n = 1,024",
            scipy_small,
            analysis(numpy_model, 1024),
            1,
        ),
        (
            "10 times 2^20 rows / 2^20, compiled",
            analysis(g, 10 * 2**20, **random),
            analysis(g, 2**20, **random),
            -11,
        ),
        (
            "1,000 outputs / 100, compiled, n = 2^15",
            analysis(compiled("linear", 8, 1000), 2**15),
            analysis(compiled("linear", 8, 100), 2**15),
            -11,
        ),
    ]
    return ratios(Check(*check) for check in checks)


def in_new_process(code: str) -> tuple[list[str], float]:
    """What some code prints, and the peak resident megabytes of the process that runs it."""
    script = f"""import re, harness, sobolstream as ss
{code}
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])"""
    *printed, kilobytes = subprocess.check_output(
        [sys.executable, "-c", script], cwd=HERE, text=True
    ).split()
    return printed, int(kilobytes) * 1024 / 1e6


def peak(model: str, d: int, n: int, outputs: int = 1) -> float:
    made = f"harness.compiled({model!r}, {d}, {outputs})"
    return in_new_process(f"ss.analyze({made}, [(0, 1)] * {d}, {n}, seed=0, threads={THREADS})")[1]


def tolerance() -> str:
    """Time and memory until every interval of the flood model is narrow enough."""
    rows = []
    for library, tol in itertools.product(("sobolstream", "SciPy"), (1e-2, 1e-3, 1e-4)):
        if rows and rows[-1][0] == library and "gave up" in rows[-1][2]:
            continue
        (n, half, seconds), megabytes = in_new_process(
            f"import tolerance; tolerance.{library.lower()}({tol})"
        )
        reached = f"2^{int(n).bit_length() - 1}" + f", gave up at ±{float(half):.1e}" * (
            float(half) > tol
        )
        rows.append(
            [library, f"±{tol:g}", reached, duration(float(seconds)), f"{megabytes:,.0f} MB"]
        )
    return table(
        ["Library", "Every interval within", "Base samples", "Time", "Peak of the process"], rows
    )


def memory() -> str:
    rows = []
    for model, d, outputs, small, large in [
        ("g_function", 8, 1, 18, 30),
        ("linear", 1000, 1, 10, 14),
        ("linear", 8, 100_000, 11, 13),
    ]:
        low, high = (peak(model, d, 2**power, outputs) for power in (small, large))
        sums = 256 * (4 * d + 5) * outputs / 1e6
        judge(f"Peak / accumulator, {outputs:,} outputs", high / sums, -2.2 * (sums > 100))
        peaks = (f"{low:,.0f} MB at n = 2^{small}", f"{high:,.0f} MB at n = 2^{large}")
        rows.append([f"{d:,}", f"{outputs:,}", f"{sums:,.2f} MB", *peaks])
    return table(["Inputs", "Outputs", "One accumulator", "Peak of the process", ""], rows)


SECTIONS = {
    "peers": against_peers,
    "scaling": scaling,
    "memory": memory,
    "tolerance": tolerance,
    "further": further,
    "cluster": cluster,
    "files": files,
}
# These go last, since the allocator cannot be set back, and our own scaling must pay for its pages.
WITH_PEERS = ("peers", "further")

if __name__ == "__main__":
    for section in sorted(sys.argv[1:] or SECTIONS, key=lambda name: name in WITH_PEERS):
        if section in WITH_PEERS:
            keep_freed_memory()
        publish("performance.md", section, SECTIONS[section]())
