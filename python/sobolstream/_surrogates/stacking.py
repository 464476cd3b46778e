"""Which candidates to combine, and with what weights: stacked regression (Breiman 1996).

Samples 0 to 4 each lack one fold of the runs, and the last has all. A sample's choice rests on the
errors in the other folds, so the runs that judge it have no vote.
"""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array
from .candidates.base import EXACT, Candidate, Fit
from .polynomial import Mask

Rows = NDArray[np.intp]
FOLDS = 5
WHOLE = FOLDS  # the number of the sample that has all runs
_TRIALS = (0, 1)  # the folds on which every candidate is tried
_SHORTLISTED = 3  # times the best squared error, above which a candidate is dropped
_LEAD, _LEAD_IN_TRIAL = 2, 1  # the ratio of squared errors that a shrinking candidate needs
_LEAST_WEIGHT = 0.1  # a smaller one is mostly chance, and not worth its time


class Stack(NamedTuple):
    """A weighted mean of fits, with a weight for each output."""

    members: list[tuple[Candidate, Fit, Array]]
    error: Array  # its mean squared error in the folds that chose it

    def predict(self, x: Array) -> Array:
        """Return the standardized outputs at x."""
        return np.asarray(sum(fit.predict(x) * weights for _, fit, weights in self.members))


class Contest:
    """Fits candidates to the samples of some outputs, each at most once."""

    def __init__(
        self, x: Array, y: Array, folds: Sequence[Rows], clusters: Rows, pool: Executor
    ) -> None:
        """`clusters` labels each row. A fold's fit sees no row of the clusters that judge it."""
        self._x, self._y, self._folds, self._pool = x, y, folds, pool
        self._samples = [np.flatnonzero(~np.isin(clusters, clusters[fold])) for fold in folds]
        self._samples.append(np.arange(len(x)))
        self._fits: dict[tuple[Candidate, int], Fit] = {}
        self._residuals: dict[tuple[Candidate, int], Array] = {}

    def fits(self, wanted: Iterable[tuple[Candidate, int]]) -> list[Fit]:
        """Return some candidates' fits to some samples."""
        keys = list(wanted)
        list(
            self._pool.map(self._fit, [key for key in dict.fromkeys(keys) if key not in self._fits])
        )
        return [self._fits[key] for key in keys]

    def _fit(self, key: tuple[Candidate, int]) -> None:
        candidate, sample = key
        rows = self._samples[sample]
        self._fits[key] = fit = candidate.fit(self._x[rows], self._y[rows])
        if sample != WHOLE:
            fold = self._folds[sample]
            self._residuals[key] = self._y[fold] - fit.predict(self._x[fold])

    def stacks(
        self, candidates: Sequence[Candidate], also: Sequence[Candidate] = ()
    ) -> list[Stack]:
        """Return each sample's stack. The candidates in `also` are fitted to all runs meanwhile."""
        shortlists = self._shortlists(candidates)
        finalists = [c for c in candidates if any(c in shortlist for shortlist in shortlists)]
        self.fits((candidate, fold) for candidate in finalists[::-1] for fold in range(FOLDS))
        choices = []
        for sample in range(FOLDS + 1):
            voters = [shortlists[trial] for trial in _TRIALS if trial != sample]
            allowed = [c for c in finalists if any(c in shortlist for shortlist in voters)]
            choices.append(self._weights(allowed, sample))
        self.fits((c, WHOLE) for c in [*choices[WHOLE][0], *also, candidates[0]])
        return [self._stack(sample, *choice) for sample, choice in enumerate(choices)]

    def _shortlists(self, candidates: Sequence[Candidate]) -> list[list[Candidate]]:
        """Return the candidates that are near the best for some output, in each trial."""
        errors: list[dict[Candidate, Array]] = [{} for _ in _TRIALS]
        best = np.full((len(_TRIALS), self._y.shape[1]), np.inf)
        for candidate in candidates:
            tried = [
                trial
                for trial, rows in zip(_TRIALS, self._samples, strict=False)
                if best[trial].max() > candidate.needed_above
                and candidate.applies(self._x[rows], self._y[rows])
            ]
            self.fits((candidate, trial) for trial in tried)
            for trial in tried:
                errors[trial][candidate] = np.mean(self._residuals[candidate, trial] ** 2, axis=0)
                best[trial] = np.fmin(best[trial], errors[trial][candidate])
        # The first candidate is cheap, and may be exact on all runs although no fold can be.
        return [[candidates[0], *_shortlist(own, _LEAD_IN_TRIAL)] for own in errors]

    def _weights(
        self, allowed: Sequence[Candidate], sample: int
    ) -> tuple[dict[Candidate, Array], Array]:
        """Return the candidates that have a weight for some output, and the error of the stack."""
        others = [fold for fold in range(FOLDS) if fold != sample]
        found = {c: np.vstack([self._residuals[c, fold] for fold in others]) for c in allowed}
        errors = {candidate: np.mean(own**2, axis=0) for candidate, own in found.items()}
        allowed = _shortlist(errors, _LEAD)
        residuals = np.array([found[candidate] for candidate in allowed])
        weights = np.array([_convex_weights(own) for own in residuals.T]).T
        error = np.mean(np.einsum("crk,ck->rk", residuals, weights) ** 2, axis=0)
        return {c: own for c, own in zip(allowed, weights, strict=True) if own.any()}, error

    def _stack(self, sample: int, weights: dict[Candidate, Array], error: Array) -> Stack:
        """An exact fit overrules the weights. A fold's counts for all runs if it predicts them."""
        unsettled: Mask = np.ones(len(error), bool)
        members: list[tuple[Candidate, Fit, Array]] = []
        bases = next(iter(weights)).bases
        keys = [key for key in self._fits if key[0].bases is bases]
        for candidate, own in sorted(keys, key=lambda key: (-key[1], key[0].name)):
            fit = self._fits[candidate, own]
            exact = unsettled & fit.exact
            if own != sample:
                exact &= (
                    sample == WHOLE and np.mean(self._residuals[candidate, own] ** 2, 0) < EXACT
                )
            if exact.any():
                members.append((candidate, fit, exact.astype(float)))
                unsettled &= ~exact
        fits = {candidate: self._fits[candidate, sample] for candidate in weights}
        members += [(c, fits[c], w * unsettled) for c, w in weights.items() if w[unsettled].any()]
        return Stack(members, error * unsettled)


def _shortlist(errors: dict[Candidate, Array], lead: float) -> list[Candidate]:
    """Return those near the best for some output. One that shrinks needs a `lead` as well."""
    to_beat = np.min([error for c, error in errors.items() if not c.shrinks], axis=0) / lead
    kept = {c: error for c, error in errors.items() if not c.shrinks or np.any(error < to_beat)}
    best = np.min(list(kept.values()), axis=0)
    return [c for c, error in kept.items() if np.any(error <= _SHORTLISTED * best)]


def _convex_weights(residuals: Array) -> Array:
    """Return the best weights that sum to 1, from residuals as (runs, candidates)."""
    sizes = np.linalg.norm(residuals, axis=0) + 1e-150
    # With the sum only penalized, the best weights are a multiple of those with a fixed sum.
    matrix = np.vstack([residuals / sizes, sizes.min() / sizes])
    weights = scipy.optimize.nnls(matrix, np.append(np.zeros(len(matrix) - 1), 1))[0] / sizes
    weights *= weights >= _LEAST_WEIGHT * weights.sum()
    return np.asarray(weights / weights.sum())
