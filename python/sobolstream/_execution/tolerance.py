"""Doubling the sample until the intervals are narrow enough."""

from collections.abc import Iterator

import numpy as np

from .. import _core
from .._base.arguments import real, threads_of
from .._state.job import Job
from .._state.state import State


def doublings(n: int, state: State) -> Iterator[int]:
    size = _core.FIRST_LOOK * state.job.replicates
    while size < n:
        if size >= state.store.frontier:  # a resumed run has passed the smaller sizes already
            yield size
        size *= 2
    yield n


def widest_half_width(state: State) -> float:
    """The largest half-width of any interval, or infinity if there is none to trust yet."""
    if (sums := state.view()).kept < 2:
        return np.inf
    estimates = sums.estimate(
        state.job.method.formula(state.plan, sums),
        state.confidence,
        False,
        threads_of(state.threads),
        state.rounding,
    )
    if estimates["unsure"]:
        return np.inf
    widths = np.concatenate([high - low for _, low, high in estimates["fields"].values()])
    return np.inf if np.isnan(widths).all() else float(np.nanmax(widths)) / 2


def checked_tol(tol: float | None, job: Job) -> float | None:
    """Refuse a tolerance that this job cannot work to."""
    if tol is None:
        return None
    if not 0 < real("tol", tol) < np.inf:
        raise ValueError(f"tol={tol} is out of range. Give a positive half-width, such as 0.01.")
    if job.sampler == "lhs":
        raise ValueError(
            'tol= doubles n, and a Latin hypercube cannot be extended. Use the sampler "sobol".'
        )
    return float(tol)
