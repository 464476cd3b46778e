"""The one rule for runs that return different numbers of outputs.

A solver that gives up often returns too few values. So where failed runs are dropped, the shorter
runs are the failed ones. The full size is the largest among the first few base samples.
"""

import enum
import math

import numpy as np

from .._core import ModelError, Moments, Plan

TRIAL_ROWS = 16
_MANY_SHORT_RUNS, _SHORT_PER_FULL = 32, 4


class ShortOutputs(ModelError):
    """A run returned too few values."""


class Verdict(enum.Enum):
    """What a run's number of outputs says, beside that of the earlier runs."""

    SAME = enum.auto()
    THIS_FAILED = enum.auto()
    EARLIER_FAILED = enum.auto()
    CONFLICT = enum.auto()  # too many runs had fewer for them all to have failed


def is_settled(good_rows: float) -> bool:
    """Whether the number of outputs is trusted after this many base samples that worked."""
    return good_rows > TRIAL_ROWS


def judge(size: int, earlier_size: int, settled: bool) -> Verdict:
    """Say which runs failed, if any."""
    if size == earlier_size:
        return Verdict.SAME
    if size < earlier_size:
        return Verdict.THIS_FAILED
    return Verdict.CONFLICT if settled else Verdict.EARLIER_FAILED


def add_sums(plan: Plan, total: Moments, part: Moments, drops_short_runs: bool) -> None:
    """Move `part` into `total`. The one with fewer outputs may count as failed."""
    if drops_short_runs and total.kept and part.kept:
        verdict = judge(math.prod(part.shape), math.prod(total.shape), is_settled(total.kept))
        if short := {Verdict.THIS_FAILED: part, Verdict.EARLIER_FAILED: total}.get(verdict):
            failed = plan.blank(())
            for start, stop in short.rows:
                failed.take(plan.absorb(start, np.full((stop - start) * plan.runs, np.nan)))
            short.assign(failed)
    total.take(part)


def too_few(size: int, full_size: int) -> str:
    """Describe what a failed run returned."""
    return f"{min(size, full_size):,} values instead of {max(size, full_size):,}"


def check_share(short_runs: int, full_runs: int) -> None:
    """Refuse to take nearly all runs as cut short. More likely the few longer ones are at fault."""
    if short_runs >= _MANY_SHORT_RUNS and short_runs > _SHORT_PER_FULL * full_runs:
        raise ModelError(
            f"{short_runs:,} runs returned fewer values than {full_runs:,} others. Return outputs "
            "of the same shape for every run, and None or NaN for one that fails."
        )
