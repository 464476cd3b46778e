"""Each library's way to intervals of a given width. Each prints n, the half-width and the time."""

import time

import numpy as np
from scipy import stats

import sobolstream as ss
from harness import THREADS

PATIENCE = 25  # seconds, after which SciPy is not asked to double its sample again
FLOOD = ss.models.flood()


def sobolstream(tol: float) -> None:
    began = time.perf_counter()
    result = ss.analyze(FLOOD, FLOOD.inputs, 2**34, tol=tol, seed=0, threads=THREADS)
    half = np.max([ci.high - ci.low for ci in (result.first_order_ci, result.total_order_ci)]) / 2
    print(result.n, half, time.perf_counter() - began)


def scipy(tol: float) -> None:
    """Only the last size is timed, as if the user had guessed it."""
    distributions = [
        stats.uniform(a[0], a[1] - a[0]) if isinstance(a, tuple) else a
        for a in FLOOD.inputs.distributions.values()
    ]
    n, half, seconds = 2**9, np.inf, 0.0
    while half > tol and seconds < PATIENCE:
        n, began = 2 * n, time.perf_counter()
        found = stats.sobol_indices(
            func=lambda x: FLOOD(x.T).T, n=n, dists=distributions
        ).bootstrap()
        intervals = found.first_order.confidence_interval, found.total_order.confidence_interval
        half = np.nanmax([ci.high - ci.low for ci in intervals]) / 2
        seconds = time.perf_counter() - began
    print(n, half, seconds)
