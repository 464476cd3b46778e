"""The same work in sobolstream, in its peers, and as a bare loop."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openturns as ot
from SALib.analyze import sobol as salib_analyze
from SALib.sample import sobol as salib_sample
from scipy import stats
from scipy.stats import qmc

import sobolstream as ss
from cases import compiled_alone, numpy_alone
from harness import THREADS, Work, address, compiled, library, numpy_g, on_threads

SALIB_SHARE = 32  # SALib gets this many times fewer rows, and its time is scaled back up
Model = Callable[[np.ndarray], np.ndarray]


@dataclass
class Case:
    """One row of the table. `make` allocates its data, and returns what to time."""

    title: str
    target: float
    make: Callable[[], dict[str, Work]]


def salib_problem(d: int, normal: bool = False) -> dict[str, object]:
    dists = ["norm" if normal else "unif"] * d
    return {
        "num_vars": d,
        "names": list(map(str, range(d))),
        "bounds": [[0, 1]] * d,
        "dists": dists,
    }


def salib(model: Model, d: int, n: int, normal: bool = False, second_order: bool = False) -> object:
    problem = salib_problem(d, normal)
    x = salib_sample.sample(problem, n, calc_second_order=second_order, seed=0)
    return salib_analyze.analyze(problem, model(x), calc_second_order=second_order, seed=0)


def _openturns_indices(x: ot.Sample, y: ot.Sample, n: int) -> object:
    algorithm = ot.SaltelliSensitivityAlgorithm(x, y, n)
    return algorithm.getFirstOrderIndices(), algorithm.getTotalOrderIndices()


def _openturns(model: Model, d: int, n: int, normal: bool) -> object:
    ot.ResourceMap.SetAsString("SobolIndicesExperiment-SamplingMethod", "QMC")
    distribution = ot.JointDistribution([ot.Normal() if normal else ot.Uniform(0, 1)] * d)
    x = ot.SobolIndicesExperiment(distribution, n, False).generate()
    return _openturns_indices(x, ot.Sample(model(np.asarray(x))[:, None]), n)


def _analysis(model: Model, d: int, n: int, normal: bool, alone: Work) -> dict[str, Work]:
    distributions = [stats.norm() if normal else stats.uniform()] * d
    return {
        "ours": lambda: ss.analyze(model, distributions, n, seed=0, threads=THREADS),
        "SciPy": lambda: stats.sobol_indices(func=lambda x: model(x.T), n=n, dists=distributions),
        "OpenTURNS": lambda: _openturns(model, d, n, normal),
        "SALib": lambda: salib(model, d, n // SALIB_SHARE, normal),
        "limit": alone,
    }


def _compiled(name: str, d: int, n: int, normal: bool = False) -> dict[str, Work]:
    return _analysis(compiled(name, d), d, n, normal, compiled_alone(name, d, n))


def _numpy(d: int, n: int) -> dict[str, Work]:
    return _analysis(numpy_g(d), d, n, False, numpy_alone(d, n))


def _stored(d: int, n: int, outputs: int) -> dict[str, Work]:
    """Each library gets the outputs in its own layout."""
    rng = np.random.default_rng(0)
    y = rng.random((d + 2, n, outputs) if outputs > 1 else (d + 2, n))
    theirs = rng.random((d + 2, outputs, n))
    given = {"f_A": theirs[0], "f_B": theirs[1], "f_AB": theirs[2:]}
    halves = np.split(y.ravel(), THREADS)
    works: dict[str, Work] = {
        "ours": lambda: ss.Accumulator(d, threads=THREADS).update(y[0], y[1], y[2:]).result(),
        "SciPy": lambda: stats.sobol_indices(func=given, n=n),
        "limit": lambda: on_threads(
            lambda t: library().read_once(address(halves[t]), ctypes.c_int64(halves[t].size))
        ),
    }
    design, values = ot.Sample(n * (d + 2), d), ot.Sample(y.reshape(-1, outputs))
    works["OpenTURNS"] = lambda: _openturns_indices(design, values, n)
    if outputs == 1:
        works["SALib"] = lambda: salib_analyze.analyze(
            salib_problem(d), y.ravel()[: y.size // SALIB_SHARE], calc_second_order=False, seed=0
        )
    return works


def _new_points(d: int, n: int) -> dict[str, Work]:
    def touch() -> None:
        halves = np.split(np.empty((n, d)), THREADS)
        on_threads(lambda t: halves[t].fill(0.5))

    return {
        "ours": lambda: ss.Sobol(d, seed=0).points(0, n, threads=THREADS),
        "SciPy": lambda: qmc.Sobol(d, seed=0).random(n),
        "limit": touch,
    }


def _reused_points(d: int, n: int, rows: int = 2048) -> dict[str, Work]:
    buffer = np.empty((rows, d))

    def ours() -> None:
        engine = ss.Sobol(d, seed=0)
        for start in range(0, n, rows):
            engine.points(start, rows, out=buffer, threads=1)

    return {
        "ours": ours,
        "SciPy": lambda: qmc.Sobol(d, seed=0).random(n),
        "limit": lambda: [buffer.fill(0.5) for _ in range(n // rows)],
    }


CASES = [
    Case("Compiled g-function, d = 8, n = 2^20", 45, lambda: _compiled("g_function", 8, 2**20)),
    Case("The same, d = 50, n = 2^15", 20, lambda: _compiled("g_function", 50, 2**15)),
    Case("Compiled linear, 8 normals, n = 2^20", 25, lambda: _compiled("linear", 8, 2**20, True)),
    Case("NumPy g-function, d = 8, n = 2^20", 7, lambda: _numpy(8, 2**20)),
    Case("Stored, d = 8, one output, n = 2^20", 5, lambda: _stored(8, 2**20, 1)),
    Case("Stored, d = 8, 1,000 outputs, n = 2^13", 6, lambda: _stored(8, 2**13, 1000)),
    Case("2^20 points in 16 dimensions, new array", 3, lambda: _new_points(16, 2**20)),
    Case("The same, reused buffer, one thread", 8, lambda: _reused_points(16, 2**20)),
]
