"""Work that two versions of the library can both do. versions.py runs this file under each.

It reads the name of a case on each line, does it a few times, and prints the shortest time.
With a tiny SECONDS_A_CASE in the environment, it does it once.
"""

import ast
import ctypes
import functools
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import stats

import numpy_models
import sobolstream as ss
from harness import (
    THREADS,
    Work,
    address,
    aligned,
    coefficients,
    compiled,
    keep_freed_memory,
    library,
    numpy_g,
    on_threads,
    turns,
)

UNIFORM = [(0, 1)] * 8
BLOCK = 16384


class Kumaraswamy:
    """A distribution that is the user's own code."""

    def ppf(self, q: np.ndarray) -> np.ndarray:
        return (-np.expm1(np.log1p(-q) / 3)) ** 0.5


class TwoSlabs:
    """A mixture with a gap, at which its quantile function jumps."""

    def ppf(self, q: np.ndarray) -> np.ndarray:
        return np.where(q < 0.3, q, 2 + q * q)


HISTOGRAM = np.histogram(np.random.default_rng(0).normal(size=10_000), 50)
# Each makes a new object, so that no two inputs share a table.
DISTRIBUTIONS: dict[str, Callable[[], object]] = {
    "normal": stats.norm,
    "beta(2, 3)": lambda: stats.beta(2, 3),
    "gamma(2.5)": lambda: stats.gamma(2.5),
    "t(6)": lambda: stats.t(6),
    "logistic": stats.logistic,
    "genextreme(0.2)": lambda: stats.genextreme(0.2),
    "own ppf": Kumaraswamy,
    "histogram, 50 bins": lambda: stats.rv_histogram(HISTOGRAM, density=False),
    "mixture with a gap": TwoSlabs,
}
ROUGH = ("histogram, 50 bins", "mixture with a gap")


def analysis(model: object, inputs: object, n: int, **more: object) -> Work:
    return lambda: ss.analyze(model, inputs, n, seed=0, threads=THREADS, **more)


def distribution(name: str, n: int) -> Work:
    return analysis(compiled("linear", 8), [DISTRIBUTIONS[name]() for _ in range(8)], n)


def distribution_in_scipy(name: str, n: int) -> Work:
    model, distributions = compiled("linear", 8), [DISTRIBUTIONS[name]() for _ in range(8)]
    return lambda: stats.sobol_indices(func=lambda x: model(x.T), n=n, dists=distributions)


def correlated(n: int) -> Work:
    inputs = ss.Inputs([stats.norm()] * 8, correlation=0.3 + 0.7 * np.eye(8))
    return analysis(compiled("linear", 8), inputs, n)


def compiled_alone(name: str, d: int, n: int) -> Work:
    """The model's runs for n base samples, on a block that stays in the cache."""
    rows, size = 256 if d <= 8 else 64, ctypes.c_int64

    def share(_thread: int) -> None:
        x, y, a = aligned(d * rows), aligned(rows), coefficients(d)
        calls = size(n * (d + 2) // rows // THREADS)
        function = getattr(library(), name)
        library().repeat(function, address(x), size(rows), size(d), address(y), address(a), calls)

    return lambda: on_threads(share)


def numpy_alone(d: int, n: int) -> Work:
    model, x = numpy_g(d), aligned(d * BLOCK).reshape(d, BLOCK).T
    np.empty(2**21)  # as the library does, to keep the temporaries in the heap
    return lambda: [model(x)[0] for _ in range(n * (d + 2) // BLOCK)]


def on_a_thread_pool(n: int) -> Work:
    pool = ThreadPoolExecutor(THREADS)
    return lambda: ss.analyze(numpy_g(8), UNIFORM, n, seed=0, executor=pool)


def stored(outputs: int, n: int) -> Work:
    y = np.random.default_rng(0).random((10, n, outputs))
    y[2:] += y[0] - y[2:] * 0.9  # as hybrids resemble A
    return lambda: ss.Accumulator(8, threads=THREADS).update(y[0], y[1], y[2:]).result()


def traced(name: str, n: int = 0) -> Work:
    case = numpy_models.CASES[name]
    model = ss.trace(functools.partial(case.function, np))
    return analysis(model, list(zip(case.low, case.high, strict=True)), n or case.n)


CASES: dict[str, Callable[..., Work]] = {
    "distribution": distribution,
    "distribution in SciPy": distribution_in_scipy,
    "linear": lambda n: analysis(compiled("linear", 8), UNIFORM, n),
    "correlated": correlated,
    "g": lambda d, n: analysis(compiled("g_function", d), [(0, 1)] * d, n),
    "g alone": functools.partial(compiled_alone, "g_function"),
    "numpy": lambda n: analysis(numpy_g(8), UNIFORM, n),
    "numpy alone": functools.partial(numpy_alone, 8),
    "thread pool": on_a_thread_pool,
    "stored": stored,
    "traced": traced,
}


@functools.lru_cache(maxsize=2)
def _work(line: str) -> Work:
    name, *arguments = ast.literal_eval(line)
    return CASES[name](*arguments)


if __name__ == "__main__":
    keep_freed_memory()
    for line in sys.stdin:
        print(min(turns(_work(line), float(os.environ.get("SECONDS_A_CASE", 0.15)))), flush=True)
