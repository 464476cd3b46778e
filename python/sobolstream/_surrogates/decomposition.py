"""An emulator's numbers: the fit, what it misses, and each term's share of the variance."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array, Rounding
from .cross_validation import Bases, cross_validated
from .intervals import HeldOut, all_orders, beyond_the_runs, bounds_of, ends_of, slack_of
from .polynomial import Mask, Polynomial, merged
from .residuals import Noise, Rest, correction

Rows = NDArray[np.intp]
_ENOUGH = 64  # runs or pick-freeze samples, before their means are trusted by themselves
# A fit with an error as small as this converges so fast that the folds overstate that of all runs.
_FAST_CONVERGING = 0.003
MOST_FITTED, MAX_INPUTS = _core.MOST_FITTED, _core.MOST_EMULATOR_INPUTS
LEAST_ROWS = 16


def degree_for(rows: int) -> int:
    """Return the highest degree of an input that so many rows can tell anything about."""
    return int(np.clip(np.sqrt(rows) + 1, 6, 24))


@dataclass(frozen=True)
class Runs:
    """Finite runs, and the part that each plays."""

    x: Array
    y: Array
    rounding: Rounding
    fitted: Rows
    clusters: Rows  # a label for each of those, which related runs share
    unrelated: Rows  # the places among them of one run of each cluster
    fresh: Rows  # independent, and past the size of a fit
    repeats: Rows  # (pairs, 2): runs at one point
    failed: Array  # the points of the runs that failed
    # A row has the runs A, each AB_i, and B, with -1 for one that failed.
    pick_freeze: Rows = field(default_factory=lambda: np.empty((0, 0), int))
    stochastic: bool = False  # whether the user said so, and many runs are repeated
    effective_rows: float = 0  # that the columns' own distributions rest on, for given data


class Decomposition(NamedTuple):
    """All in units of the standardized outputs."""

    polynomial: Polynomial
    parts: Array  # (terms, outputs): their variances, with what the fit is expected to miss
    variance: Array
    missed: Array  # noise included
    noise: Noise
    held: tuple[HeldOut, ...]
    low: Array  # the ends of the intervals, in the order of `all_orders`
    high: Array
    candidates: tuple[str, ...]


def decompose(
    runs: Runs,
    y: Array,
    bases: Bases,
    members: Mask,
    confidence: float,
    sampled: int,
    threads: int,
) -> Decomposition:
    """Fit the runs, whose standardized outputs are y. `sampled` is as for `bounds_of`."""
    found = cross_validated(
        bases, runs.x[runs.fitted], y[runs.fitted], runs.unrelated, runs.clusters, threads
    )
    fit, detail = found.polynomial, found.detail.sum(axis=0)
    later = np.setdiff1d(np.append(runs.fresh, runs.pick_freeze), -1)
    residuals = np.full((len(y) + 1, y.shape[1]), np.nan)  # the last stands for a failed run
    residuals[later] = y[later] - fit(runs.x[later])
    fresh = HeldOut(fit, runs.x[runs.fresh], residuals[runs.fresh])

    if len(runs.fresh) >= _ENOUGH:
        unseen = residuals[later]
        missed = np.mean(unseen**2, axis=0)
        left = np.maximum(missed - detail, 0)
    else:
        unseen = np.vstack([fold.residuals for fold in found.folds])
        missed = np.mean(unseen**2, axis=0)
        # The folds have fewer runs than the fit, and one wild prediction can swell their error.
        unexplained = 1 - fit.parts().sum(axis=0) - detail
        left = np.minimum(found.error, np.maximum(unexplained, np.minimum(found.error / 2, 0.1)))
    gaps = y[runs.repeats[:, 0]] - y[runs.repeats[:, 1]]
    guess = (found.nugget + missed) / 2 if len(gaps) else found.nugget
    if runs.stochastic and len(gaps):  # a fit takes part of a noise that varies for signal
        guess = (np.mean(gaps**2, axis=0) / 2 + missed) / 2
        left = np.maximum(left, np.minimum(guess, missed))
    noise = Noise.of(gaps, unseen, guess, left, confidence, runs.stochastic)
    rest = (
        Rest.of(residuals[runs.pick_freeze], noise, confidence)
        if len(runs.pick_freeze) >= _ENOUGH
        else None
    )
    lacking = left - noise.value
    if len(runs.fresh) < _ENOUGH:
        lacking *= lacking / (lacking + _FAST_CONVERGING)
    unknown = found.detail + found.unknown * lacking
    if rest is not None:
        size = np.maximum(unknown.sum(axis=0), 1e-300)
        unknown = size * rest.corrected(unknown / size, (found.kinds > 0) @ members, size)

    # Each term gets its own variance, and each set of inputs its part of what the fit misses.
    own = np.hstack([fit.coefficients, fit.parts() + correction(fresh, len(runs.fitted))])
    extra = np.hstack([0 * unknown, unknown])
    degrees, both = merged([(fit.degrees, own), (found.kinds, extra)])
    coefficients, parts = np.hsplit(both, 2)
    variance = np.maximum(parts.sum(axis=0) + noise.value, 1e-300)

    held = tuple(found.folds) if len(runs.fresh) < max(len(runs.fitted), _ENOUGH) else (fresh,)
    quiet, slack = (
        (noise.low / variance)[:, None],
        slack_of(fit, runs.x[np.append(runs.fitted, runs.fresh)]),
    )
    beyond = beyond_the_runs(fit, held)
    low, high = ends_of(
        bounds_of(held, members, all_orders, confidence, sampled, beyond), quiet, slack
    )
    if rest is not None:
        other = rest.narrowed(bounds_of([fresh], members, all_orders, confidence), quiet, slack)
        better = other[1] - other[0] < high - low
        low, high = np.where(better, other[0], low), np.where(better, other[1], high)
    whole = Polynomial(fit.bases, degrees, coefficients)
    return Decomposition(whole, parts, variance, missed, noise, held, low, high, found.names)
