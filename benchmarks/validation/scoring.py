"""Runs a method on a case, and judges what it says."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import sobolstream as ss

from .methods import METHODS, Claim

NEGLIGIBLE = 0.01  # of the variance
_TRUTH_ERROR = 1e-6  # of the quadrature, with a margin


class Trial(NamedTuple):
    case: str
    well_behaved: bool
    warning: str  # or the reason for a refusal; empty if the method had no doubt
    coverage: float = np.nan
    gross_miss: str = ""
    wrong_advice: bool = False


def _worst_miss(claims: list[Claim]) -> str:
    """Describe the truth that is farthest out, by more than a half-width and more than 0.01."""
    worst, text = 1.0, ""
    for name, low, high, truth in claims:
        outside = np.nan_to_num(np.maximum(low - truth, truth - high), nan=np.inf)
        excess = outside / np.fmax((high - low) / 2, NEGLIGIBLE)
        if excess.max(initial=0) > worst:
            i = np.argmax(excess)
            worst, text = (
                excess[i],
                f"{name}[{i}] is {truth[i]:.3f}, not {low[i]:.3f} to {high[i]:.3f}",
            )
    return text


def _coverage(claims: list[Claim]) -> float:
    """The mean over the kinds of index, so that thousands of idle pairs do not swamp the rest."""
    shares = [
        np.mean((low - _TRUTH_ERROR <= truth) & (truth <= high + _TRUTH_ERROR))
        for _, low, high, truth in claims
        if len(truth)
    ]
    return float(np.mean(shares))


def run_trial(method: str, seed: int) -> Trial:
    case = METHODS[method].case(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        try:
            result, claims = METHODS[method].run(case)
        except ValueError as refusal:
            return Trial(str(case), case.well_behaved, f"Refused: {refusal}")
    fixable = [int(name.removeprefix("x")) - 1 for name in getattr(result, "fixable", ())]
    counted = [each for each in result.diagnostics if each.code not in METHODS[method].expected]
    return Trial(
        str(case),
        case.well_behaved,
        " ".join(each.message for each in counted),
        _coverage(claims),
        _worst_miss(claims),
        case.left_out(fixable) > NEGLIGIBLE + _TRUTH_ERROR,
    )


def _mean(values: Sequence[float]) -> float:
    return float(np.mean(values)) if values else np.nan


class Score(NamedTuple):
    """Shares of the trials."""

    coverage: float  # of the results with no warning
    silent_misses: float
    false_alarms: float  # of the well-behaved cases
    wrong_advice: float
    warned: float

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Score":
        return cls(
            _mean([trial.coverage for trial in trials if not trial.warning]),
            float(np.mean([bool(trial.gross_miss) and not trial.warning for trial in trials])),
            _mean([bool(trial.warning) for trial in trials if trial.well_behaved]),
            float(np.mean([trial.wrong_advice for trial in trials])),
            float(np.mean([bool(trial.warning) for trial in trials])),
        )
