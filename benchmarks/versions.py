"""Time this version beside an earlier one, beside SciPy and beside the models alone.

Run ``python benchmarks/versions.py PYTHON [SECTION ...]`` on an idle machine, where PYTHON is the
interpreter of an environment that has the earlier version. It prints each ratio with its target.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from cases import DISTRIBUTIONS, ROUGH
from harness import HERE, duration, judge, machine, publish, table
from numpy_models import CASES as MODELS
from numpy_models import TIME_STEPS
from sobolstream import _core

ROUNDS = 5
Timer = Callable[[], float]
Row = tuple[str, Timer, Timer, float]  # a title, the two times to divide, and the ratio's bound


class Version:
    """A process that times the cases of cases.py with one version of the library."""

    def __init__(self, python: str, **environment: str) -> None:
        self._python = python
        inherited = {
            k: v for k, v in os.environ.items() if k != "PYTHONPATH" or python == sys.executable
        }
        self._process = subprocess.Popen(
            [python, HERE / "cases.py"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=inherited | environment,
        )

    def __call__(self, *case: object) -> Timer:
        def timer() -> float:
            print(case, file=self._process.stdin, flush=True)
            return float(self._process.stdout.readline())

        return timer

    def once(self, *case: object) -> Timer:
        """Time only the first call in a new process."""
        return lambda: Version(self._python, SECONDS_A_CASE="1e-9")(*case)()


def compare(row: Row, rounds: int = ROUNDS) -> tuple[float, float]:
    """The two times in the turn whose ratio is the median."""
    title, top, bottom, bound = row
    pairs = [(top(), bottom()) for _ in range(rounds)]
    middle = statistics.median_low(a / b for a, b in pairs)
    judge(title, middle, bound)
    return next((a, b) for a, b in pairs if a / b == middle)


def ratios(rows: Iterator[Row]) -> str:
    timed = [(row[0], *compare(row)) for row in rows]
    lines = [[title, f"{duration(a)} / {duration(b)}", f"{a / b:.3g}"] for title, a, b in timed]
    return table(["Ratio of times", "Times", "Ratio"], lines)


def distributions(now: Version, _before: Version) -> str:
    sizes, lines = (2**6, 2**10, 2**13, 2**16), []
    for name in list(DISTRIBUTIONS)[1:]:
        row = (
            f"{name} / normal",
            now("distribution", name, 2**20),
            now("distribution", "normal", 2**20),
            -3,
        )
        if name in ROUGH:
            row = *row[:3], 0
        ours, normal = compare(row, 3)
        lines.append([name, duration(ours), f"{ours / normal:.2f}"])
        for n in sizes:
            row = (
                f"SciPy / ours, {name}, n = {n}",
                now("distribution in SciPy", name, n),
                now("distribution", name, n),
                1,
            )
            theirs, ours = compare(row, 1 if n > 2**13 else 3)
            lines[-1].append(f"{theirs / ours:.3g}")
    faster = ["Times faster than SciPy: n = 64", *(f"{n:,}" for n in sizes[1:])]
    return table(
        ["Distribution", "n = 2^20", "Over the normal distribution's time", *faster], lines
    )


def earlier(now: Version, before: Version) -> str:
    """Not for the docs, which describe one version."""
    cases = [
        ("linear, uniform", ("linear", 2**22), 1.3),
        ("linear, normal", ("distribution", "normal", 2**22), 1.5),
        ("linear, correlated", ("correlated", 2**18), 1),
        ("1,000 stored outputs", ("stored", 1000, 2**13), 0.95),
    ]
    return ratios((f"Before / now: {t}", before(*case), now(*case), b) for t, case, b in cases)


def traced(now: Version, before: Version) -> str:
    """Not for the docs either. The times include tracing, and all checks."""

    def gain(title: str, then: Timer, today: Timer, bound: float) -> list[Any]:
        slow, fast = compare((f"Before / now: {title}", then, today, bound), 2 * ROUNDS + 1)
        return [title, duration(slow), duration(fast), slow / fast]

    rows = [gain(name, before("traced", name), now("traced", name), 1) for name in MODELS]
    mean = statistics.geometric_mean(row[-1] for row in rows)
    judge("Before / now: geometric mean", mean, 2)
    long = "traced", f"Epidemic, {TIME_STEPS} steps", 2**22
    rows += [
        ["Geometric mean", "", "", mean],
        gain("Epidemic, n = 2^22", before(*long), now(*long), 2.5),
        gain("The same in a new process, which compiles", before.once(*long), now.once(*long), 2.5),
    ]
    return table(["Model", "Before", "Now", "Ratio"], [[*row[:3], f"{row[3]:.2f}"] for row in rows])


def overhead(now: Version, _before: Version) -> str:
    def rows() -> Iterator[Row]:
        for name in _core.instruction_sets()[1:] or _core.instruction_sets():
            version = Version(sys.executable, SOBOLSTREAM_ISA=name)
            for d, power, bound in [(8, 21, -1.5), (50, 17, -1.15)]:
                title = f"Compiled g-function, d = {d}, n = 2^{power}, `{name}` / the model alone"
                yield title, version("g", d, 2**power), version("g alone", d, 2**power), bound
        n = 2**20
        yield (
            "NumPy g-function, n = 2^20 / the model alone",
            now("numpy", n),
            now("numpy alone", n),
            -1.1,
        )
        yield "The same / on a `ThreadPoolExecutor(2)`", now("numpy", n), now("thread pool", n), 1.5
        title = "10,000 stored outputs / 1,000, n = 2^11"
        yield title, now("stored", 10_000, 2**11), now("stored", 1000, 2**11), -11

    return ratios(rows())


def starting(_now: Version, _before: Version) -> str:
    def command(*arguments: str) -> Timer:
        def timer() -> float:
            began = time.perf_counter()
            subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
            return time.perf_counter() - began

        return timer

    numpy = command("-c", "import numpy")
    ours = {
        "import sobolstream": command("-c", "import sobolstream"),
        "sobolstream --help": command("-m", "sobolstream", "--help"),
    }
    return ratios(
        (f"`{name}` / `import numpy`", timer, numpy, -2.5) for name, timer in ours.items()
    )


if __name__ == "__main__":
    print(machine())
    versions = Version(sys.executable), Version(sys.argv[1])
    for section in (earlier, traced, overhead, distributions, starting):
        if section.__name__ in (sys.argv[2:] or [section.__name__]):
            text = section(*versions)
            if section in (earlier, traced):
                print(text)
            else:
                publish("performance.md", section.__name__, text)
