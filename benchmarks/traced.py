"""Time traced NumPy models beside the plain ones, SciPy, `jit` and JAX, for docs/performance.md.

Run ``python benchmarks/traced.py`` on an idle machine. It takes about five minutes.
"""

import functools
import statistics
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import jax
import numba
import numpy as np
from scipy import stats

import sobolstream as ss
from harness import (
    HERE,
    THREADS,
    Work,
    best_times,
    duration,
    judge,
    keep_freed_memory,
    machine,
    publish,
    table,
)
from numpy_models import CASES, Case
from numpy_models import TIMES as OUTPUT_TIMES

jax.config.update("jax_enable_x64", True)
# JAX gets the better of a block that stays in the cache, and one that it shares among its threads.
JAX_BLOCKS = (2**12, 2**16)
PEERS = ("Plain", "SciPy", "`jit`", "JAX")


def g_function_of_row(x: np.ndarray) -> float:
    product = 1.0
    for j in range(len(x)):
        product *= (abs(4 * x[j] - 2) + j / 2) / (1 + j / 2)
    return product


def robot_arm_of_row(x: np.ndarray) -> float:
    angle = across = up = 0.0
    for j in range(4):
        angle += x[4 + j]
        across += x[j] * np.cos(angle)
        up += x[j] * np.sin(angle)
    return np.sqrt(across**2 + up**2)


def oscillator_of_row(x: np.ndarray) -> np.ndarray:
    return x[0] * np.exp(-x[1] * OUTPUT_TIMES) * np.cos(x[2] * OUTPUT_TIMES + x[3])


def flood_of_row(x: np.ndarray) -> float:
    height = (x[0] / (x[7] * x[1] * np.sqrt((x[3] - x[2]) / x[6]))) ** 0.6
    overflow = x[2] + height - x[4] - x[5]
    damage = 1.0 if overflow > 0 else 0.2 + 0.8 * (1 - np.exp(-1000 / overflow**4))
    return damage + max(x[4], 8.0) / 20


OF_ROW = {
    "g_function": g_function_of_row,
    "robot_arm": robot_arm_of_row,
    "oscillator": oscillator_of_row,
    "flood": flood_of_row,
}


def of_row(case: Case) -> Callable[[np.ndarray], Any]:
    """The model for one row. Those that only unpack their inputs serve as they are."""
    if case.function.__name__ in OF_ROW:
        return OF_ROW[case.function.__name__]
    helper = numba.njit(case.function)
    return lambda x: helper(np, x)


def bounds(case: Case) -> list[tuple[float, float]]:
    return list(zip(case.low, case.high, strict=True))


def analysis(model: Any, case: Case, n: int = 0, threads: int = THREADS) -> Callable[[], Any]:
    return lambda: ss.analyze(model, bounds(case), n or case.n, seed=0, threads=threads)


def in_scipy(case: Case) -> Work:
    inputs = [stats.uniform(low, high - low) for low, high in bounds(case)]
    return lambda: stats.sobol_indices(
        func=lambda x: case.function(np, x.T).T, n=case.n, dists=inputs
    )


def in_jax(case: Case, rows: int) -> Work:
    """The model's runs alone, on one block whose columns are contiguous."""
    d = len(case.low)
    model = jax.jit(lambda columns: case.function(jax.numpy, columns.T))
    x = jax.numpy.asarray(np.random.default_rng(0).uniform(case.low, case.high, (rows, d)).T)

    def work() -> None:
        for _ in range(case.n * (d + 2) // rows):
            y = model(x)
        y.block_until_ready()

    return work


def times_of(name: str, case: Case) -> dict[str, float]:
    plain = functools.partial(case.function, np)
    works = {
        "Traced": analysis(ss.trace(plain), case),
        "Plain": analysis(plain, case),
        "`jit`": analysis(ss.jit(of_row(case)), case),
        "Tracing": analysis(ss.trace(plain), case, 64),
        "One thread": analysis(ss.trace(plain), case, threads=1),
        **{f"JAX {rows}": in_jax(case, rows) for rows in JAX_BLOCKS},
    }
    results = {key: work() for key, work in works.items()}  # which also compiles
    traced, expected = results["Traced"], results["Plain"]
    np.testing.assert_allclose(results["`jit`"].total_order, expected.total_order, atol=1e-9)
    gaps = traced.first_order - expected.first_order, traced.total_order - expected.total_order
    judge(f"{name}: difference of the indices", np.abs(gaps).max(), -1e-12)

    times = best_times(works, 5) | best_times({"SciPy": in_scipy(case)}, 2)
    times["JAX"] = min(times[f"JAX {rows}"] for rows in JAX_BLOCKS)
    judge(f"{name}: plain / traced", times["Plain"] / times["Traced"], 1.8)
    judge(f"{name}: traced / jit", times["Traced"] / times["`jit`"], -1.1)
    judge(f"{name}: seconds to trace, check and run 64 samples", times["Tracing"], -0.05)
    return times


def peak_megabytes(n: int) -> float:
    """The peak memory of a new process that analyses the traced borehole model."""
    script = (
        "import functools, numpy, numpy_models, sobolstream as ss\n"
        "function, low, high, _ = numpy_models.CASES['Borehole']\n"
        f"ss.analyze(ss.trace(functools.partial(function, numpy)), list(zip(low, high)), {n})\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=HERE)) / 1e3


def main() -> None:
    keep_freed_memory()
    timed = {name: times_of(name, case) for name, case in CASES.items()}
    columns = (*PEERS, "One thread")
    gains = {key: [times[key] / times["Traced"] for times in timed.values()] for key in columns}
    means = {key: statistics.geometric_mean(gains[key]) for key in columns}
    for key, target in [("Plain", 5), ("JAX", 1), ("One thread", 1.8)]:
        judge(f"Geometric mean: {key} / traced", means[key], target)
    small, large = peak_megabytes(2**18), peak_megabytes(2**26)
    judge("Peak memory at 2^26 / at 2^18", large / small, -1.05)

    rows = [
        [
            name,
            f"2^{CASES[name].n.bit_length() - 1}",
            duration(times["Traced"]),
            *(f"{gains[key][i]:.1f}" for key in columns),
        ]
        for i, (name, times) in enumerate(timed.items())
    ]
    rows.append(["Geometric mean", "", "", *(f"**{means[key]:.1f}**" for key in columns)])
    slowest = max(times["Tracing"] for times in timed.values())
    text = (
        f"Measured on {machine()}, JAX {jax.__version__}.\n\n"
        f"{table(['Model', 'n', 'Traced', *columns], rows)}\n\n"
        f"Tracing and checking take at most {duration(slowest)}. For the borehole model, the "
        f"process peaks at {small:.0f} MB at n = 2^18 and {large:.0f} MB at n = 2^26."
    )
    publish("performance.md", "traced", text)


if __name__ == "__main__":
    main()
