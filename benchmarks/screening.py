"""How well `screen` finds the important inputs, and its own cost, for docs/screening.md.

Run ``python benchmarks/screening.py``, which takes a few minutes and needs SALib. A word after it
chooses one part: found, morris or cost.
"""

import argparse
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import sobolstream as ss
from harness import judge, publish, table
from validation.sparse import SparseModel

SIZES = [(50, 5, 500), (400, 5, 1000), (1000, 10, 2000), (10000, 10, 2000)]  # d, s and runs
NOTABLE = 0.02  # a total index
TRIALS = 100
MORRIS_TRIALS = 40


def screened(kind: str, d: int, active: int, runs: int, seed: int) -> tuple[SparseModel, object]:
    model = SparseModel(kind, d, active, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        return model, ss.screen(model, [(0, 1)] * d, runs, seed=seed)


def positions(found: ss.Screening) -> list[int]:
    return [int(name[1:]) - 1 for name in found.important]


def trial(arguments: tuple[str, int, int, int, int]) -> tuple[bool, bool, bool]:
    """Return whether all notable inputs were found, the rest was fixable, and its limit held."""
    model, found = screened(*arguments)
    notable = np.flatnonzero(model.total_order() > NOTABLE)
    holds = model.rest(positions(found)) <= found.rest_ci.high
    return set(notable) <= set(positions(found)), bool(found.fixable), holds


def found_table(pool: ProcessPoolExecutor) -> None:
    rows = []
    for size in SIZES:
        for kind in ("sum", "product"):
            trials = pool.map(trial, [(kind, *size, seed) for seed in range(TRIALS)])
            shares = np.mean(list(trials), axis=0)
            judge(f"{kind} {size}: all found", shares[0], 0.95)
            judge(f"{kind} {size}: fixable", shares[1], 0.9)
            rows.append([kind, *(f"{n:,}" for n in size), *(f"{share:.0%}" for share in shares)])
    header = ["Model", "Inputs", "Active", "Runs", "All found", "Rest fixable", "Its limit holds"]
    publish("screening.md", "found", table(header, rows))


def morris_trial(arguments: tuple[str, int, int, int, int]) -> tuple[float, float]:
    """Return the share of the notable inputs that each method finds. Morris is told how many."""
    from SALib.analyze import morris as salib_analyze
    from SALib.sample import morris as salib_sample

    _, d, active, runs, seed = arguments
    model, found = screened(*arguments)
    notable = np.flatnonzero(model.total_order() > NOTABLE)
    ours = np.isin(notable, positions(found)).mean()
    if runs < d + 1:
        return ours, np.nan
    problem = {"num_vars": d, "names": list(map(str, range(d))), "bounds": [[0, 1]] * d}
    x = salib_sample.sample(problem, runs // (d + 1), seed=seed + 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # one trajectory has no standard deviation
        sizes = salib_analyze.analyze(problem, x, model(x), num_resamples=2)["mu_star"]
    return ours, np.isin(notable, np.argsort(sizes)[-active:]).mean()


def morris_table(pool: ProcessPoolExecutor) -> None:
    rows = []
    for size in SIZES:
        cells = []
        for kind in ("sum", "product"):
            trials = pool.map(morris_trial, [(kind, *size, seed) for seed in range(MORRIS_TRIALS)])
            shares = np.mean(list(trials), axis=0)
            cells += ["too few runs" if np.isnan(share) else f"{share:.1%}" for share in shares]
        rows.append([f"{size[0]:,}", f"{size[2]:,}", *cells])
    header = ["Inputs", "Runs", "Sum: screen", "Sum: Morris", "Product: screen", "Product: Morris"]
    publish("screening.md", "morris", table(header, rows))


def own_cost(method: str) -> tuple[float, float]:
    """Return the seconds and the peak megabytes, with a model that costs next to nothing."""
    began = time.perf_counter()
    getattr(ss, method)(lambda x: x[:, 500::1000] @ np.arange(1, 11), [(0, 1)] * 10000, seed=0)
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def cost_table() -> None:
    rows = []
    for method, size in (("screen", "2,000"), ("morris", "200,020")):
        with ProcessPoolExecutor(1) as pool:
            seconds, megabytes = pool.submit(own_cost, method).result()
        judge(f"{method}: seconds", seconds, -5)
        judge(f"{method}: megabytes", megabytes, -300)
        rows.append([f"`{method}`", size, f"{seconds:.1f} s", f"{megabytes:.0f} MB"])
    publish("screening.md", "cost", table(["Method", "Runs", "Time", "Peak memory"], rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["cost", "found", "morris"])
    parts = parser.parse_args().parts
    if "cost" in parts:
        cost_table()
    with ProcessPoolExecutor() as pool:
        if "found" in parts:
            found_table(pool)
        if "morris" in parts:
            morris_table(pool)


if __name__ == "__main__":
    main()
