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


def sums_meet(state: State, tol: float) -> bool:
    """Whether every interval is narrow enough, and can be trusted."""
    if (sums := state.view()).kept < 2:
        return False
    context = _core.Context(state.confidence, threads_of(state.threads), state.rounding)
    context.names, context.tol = list(state.job.space.factors), tol
    if labels := state.outputs():
        context.labels = labels.for_core()
    formula = state.job.method.formula(state.plan, sums)
    return bool(_core.assess(sums, formula, context)["converged"])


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
