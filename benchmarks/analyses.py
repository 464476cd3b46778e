"""The speed of the analyses beyond the main one: sections of docs/performance.md."""

import contextlib
import io
import pickle
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster
from scipy import stats

import sobolstream as ss
from harness import THREADS, Check, Work, best_times, duration, numpy_g, ratios, table, turns
from peers import salib
from sobolstream import _cli, _core


def one_millisecond(x: np.ndarray) -> float:
    """A pure-Python model that keeps a core busy."""
    done = time.process_time() + 1e-3
    while time.process_time() < done:
        pass
    return float(x[0] + 2 * x[1])


def _convergence() -> Check:
    model, sizes = ss.models.ishigami(), [2**k for k in range(6, 17)]
    distributions = [stats.uniform(-np.pi, 2 * np.pi)] * 3

    def scipy() -> None:
        for _ in range(100):
            for n in sizes:
                stats.sobol_indices(func=lambda x: model(x.T), n=n, dists=distributions)

    def ours() -> object:
        apart = {"glen_isaacs", "easi", "rbd", "vars", "efast"}  # these have their own designs
        first, total = ([e for e in all_ if e not in apart] for all_ in (_core.FIRST, _core.TOTAL))
        return ss.convergence(
            model, n=sizes, samplers="sobol", repeats=100, threads=THREADS, first=first, total=total
        )

    title = "Ishigami, 100 repeats, n = 2^6 to 2^16: SciPy's one estimator / 18 of ours"
    return Check(title, scipy, ours, 5, rounds=1)


def _second_order() -> Check:
    model, n = numpy_g(20), 2**12
    return Check(
        "Second order, NumPy g-function, d = 20, n = 2^12: SALib / sobolstream",
        lambda: salib(model, 20, n, second_order=True),
        lambda: ss.analyze(model, [(0, 1)] * 20, n, second_order=True, threads=THREADS),
        50,
        rounds=1,
    )


def _constraint() -> list[Check]:
    d, n, model = 8, 2**16, numpy_g(8)
    cube, matrix = [(0, 1)] * d, 0.5 + 0.5 * np.eye(d)
    pair = np.eye(d)
    pair[0, 1] = pair[1, 0] = 0.5
    cases = {
        "two inputs": (lambda x1, x2: x1 < x2, pair),
        "all inputs": (lambda x: x.sum(axis=1) < d / 2, matrix),
    }

    def analysis(inputs: ss.Inputs) -> Work:
        return lambda: ss.analyze(model, inputs, n, seed=0, threads=THREADS)

    return [
        Check(
            f"NumPy g-function, d = 8, n = 2^16, {which} tied: half feasible / correlated",
            analysis(ss.Inputs(cube, constraint=constraint)),
            analysis(ss.Inputs(cube, correlation=correlation)),
            -3,
        )
        for which, (constraint, correlation) in cases.items()
    ]


def _reordering() -> list[Check]:
    x = np.random.default_rng(0).random((10**7, 20))
    y = x @ np.arange(20.0)

    def ours(rows: int) -> Work:
        return lambda: ss.from_data(x[:rows], y[:rows], threads=THREADS)

    def plain() -> object:
        some = y[: 10**6]
        means = [some[np.argsort(column)].reshape(1000, -1).mean(1) for column in x[: 10**6].T]
        return np.var(means, axis=1) / some.var()

    return [
        Check(
            "DLR, 10^6 rows by 20: NumPy sort-and-average / sobolstream", plain, ours(10**6), 3, 3
        ),
        Check("DLR, 10^7 rows / 10^6 (n log n is 11.67)", ours(10**7), ours(10**6), -11.67, 3),
    ]


def further() -> str:
    with ProcessPoolExecutor(2) as pool:

        def slow(executor: object) -> Work:
            return lambda: ss.analyze(
                one_millisecond, [(0, 1)] * 2, 1024, vectorized=False, executor=executor
            )

        title = "Pure-Python model of 1 ms, n = 1,024: no executor / two worker processes"
        workers = Check(title, slow(None), slow(pool), 1.8, rounds=3)
        return ratios([_convergence(), _second_order(), *_reordering(), *_constraint(), workers])


def cluster() -> str:
    """What one task costs the process that hands them out, which is what stops scaling."""
    model = ss.models.g_function()
    tasks, rows = 64, []
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        ProcessPoolExecutor(2) as pool,
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as dask,
        Client(dask) as client,
    ):
        for name, executor in [
            ("`ProcessPoolExecutor`", pool),
            ("Dask, with its scheduler", client),
        ]:
            costs = []
            for _ in range(5):
                began = time.process_time()
                ss.analyze(model, model.inputs, tasks, executor=executor)  # a row in each task
                costs.append((time.process_time() - began) / tasks)
            rows.append([name, duration(min(costs)), duration(1000 * min(costs))])
    for outputs in (1, 1000):
        y = np.random.default_rng(0).random((10, 64, outputs))
        sent = pickle.dumps(ss.Accumulator(8).update(y[0], y[1], y[2:]))
        total = pickle.loads(sent)
        (cost,) = best_times(
            {0: lambda total=total, sent=sent: total.merge(pickle.loads(sent))}
        ).values()
        rows.append(
            [
                f"Only reading and merging the sums of {outputs:,} output(s)",
                duration(cost),
                duration(1000 * cost),
            ]
        )
    return table(
        ["d = 8", "Processor time for a task", "Shortest task that keeps 1,000 workers busy"], rows
    )


def files() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stderr(io.StringIO()):
        folder = Path(name)
        (folder / "inputs").write_text("a 0 1\nb 0 1\nc 0 1\n")
        for n in (40_000, 400_000):
            study, out = str(folder / f"{n}.study"), str(folder / "out.csv")
            _cli.main(
                [
                    "sample",
                    study,
                    "--inputs",
                    str(folder / "inputs"),
                    "-n",
                    str(n),
                    "--sampler",
                    "random",
                    "-o",
                    str(folder / "x.npy"),
                ]
            )
            x = np.load(folder / "x.npy")
            np.savetxt(
                out,
                np.column_stack([x[:, 0], x[:, 1:].sum(1)]),
                "%d,%.17g",
                header="id,y",
                comments="",
            )

            def analyze(study: str = study, out: str = out) -> None:
                with contextlib.redirect_stdout(io.StringIO()):
                    assert _cli.main(["analyze", study, out]) == 0

            seconds = float(np.mean(turns(analyze, 8)))
            tracemalloc.start()
            analyze()
            rows.append(
                [
                    f"{len(x):,}",
                    duration(seconds),
                    f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB",
                ]
            )
            tracemalloc.stop()
    return table(
        ["Lines of CSV, in order", "`sobolstream analyze`", "Peak of its allocations"], rows
    )
