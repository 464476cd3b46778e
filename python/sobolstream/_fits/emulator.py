"""An emulator's numbers: the fit, what it misses, and each term's share of the variance."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from .._checks import Array
from . import kriging
from .basis import Basis
from .brackets import HeldOut, all_orders, bracket, ends_of, slack_of
from .polynomial import Degrees, Mask, Polynomial, merged
from .residuals import Noise, Rest, correction

Rows = NDArray[np.intp]
_ENOUGH = 64  # runs or stars, before their means are trusted by themselves
MOST_FITTED = 2048  # rows; the time grows with their cube
MAX_INPUTS = 300
LEAST_ROWS = 16
_FOLDS = 5
_FOLD_LEARNS_FROM = 1024  # rows
_FAMILIES = 4  # of outputs, each with a spectrum of its own
_KINDS_MISSED = 512  # sets of inputs among which the missed variance is shared


def degree_for(rows: int) -> int:
    """Return the highest degree of an input that so many rows can tell anything about."""
    return int(np.clip(np.sqrt(rows) + 1, 6, 24))


@dataclass(frozen=True)
class Runs:
    """Finite runs, and the part that each plays."""

    x: Array
    y: Array
    rounding: float
    fitted: Rows
    unrelated: Rows  # places among those of the ones that share no values
    fresh: Rows  # independent, and past the size of a fit
    twins: Rows  # (pairs, 2): runs at one point
    stars: Rows = field(default_factory=lambda: np.empty((0, 0), int))  # A, AB_i, B; -1 if failed


class Emulated(NamedTuple):
    """A fit to all rows, and fits that each left some out."""

    polynomial: Polynomial
    folds: list[HeldOut]
    kinds: Degrees  # sets of inputs, each as its term of first degree
    unknown: Array  # (kinds, outputs): each one's expected share of what is missed
    nugget: Array


def families(y: Array) -> list[NDArray[np.intp]]:
    """Group standardized outputs that resemble each other, around the most unlike few."""
    varying = np.flatnonzero(y.any(axis=0))
    if len(varying) <= _FAMILIES:
        return list(varying[:, None])
    some = y[:512, varying] / np.linalg.norm(y[:512, varying], axis=0).clip(1e-300)
    likeness = [np.abs(some[:, len(varying) // 2] @ some)]
    while len(likeness) < _FAMILIES and (nearest := np.max(likeness, axis=0)).min() < 0.98:
        likeness.append(np.abs(some[:, np.argmin(nearest)] @ some))
    closest = np.argmax(likeness, axis=0)
    return [varying[closest == i] for i in np.unique(closest)]


def _fits(
    bases: list[Basis], x: Array, y: Array, unrelated: NDArray[np.intp], threads: int
) -> Emulated:
    """Fit standardized outputs. Only the `unrelated` rows take part in the folds."""
    import threadpoolctl  # type: ignore[import-untyped]

    groups, folds = families(y), np.array_split(unrelated, _FOLDS)
    rows = [np.arange(len(x)), *(np.setdiff1d(unrelated, fold) for fold in folds)]

    def one(task: tuple[int, int]) -> kriging.Fit:
        own_x, own_y = x[rows[task[0]]], y[np.ix_(rows[task[0]], groups[task[1]])]
        spectrum = kriging.learn(bases, own_x, own_y, _FOLD_LEARNS_FROM if task[0] else len(x))
        terms = np.clip(16 * len(own_x), 4096, 2**22 // max(y.shape[1], 256))
        return kriging.fit(bases, own_x, own_y, spectrum, max(int(terms), 4 * len(bases)))

    # Whole fits share the cores better than their small matrices do, and keep the same bits.
    scipy.linalg.lapack  # noqa: B018 (it must be loaded before its threads can be limited)
    with threadpoolctl.threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        fits = list(pool.map(one, np.ndindex(len(rows), len(groups))))

    def joined(parts: list[tuple[Degrees, Array]]) -> tuple[Degrees, Array]:
        """Put each family's columns in their places, with the constant term first."""
        spread = [(np.zeros((1, len(bases)), np.int16), np.zeros((1, y.shape[1])))]
        for (degrees, values), group in zip(parts, groups, strict=True):
            spread.append((degrees, np.zeros((len(degrees), y.shape[1]))))
            spread[-1][1][:, group] = values
        return merged(spread)

    each = [fits[i * len(groups) : (i + 1) * len(groups)] for i in range(len(rows))]
    whole, *others = (
        Polynomial(bases, *joined([(f.polynomial.degrees, f.polynomial.coefficients) for f in own]))
        for own in each
    )
    held = [
        HeldOut(g, x[fold], y[fold] - g(x[fold])) for g, fold in zip(others, folds, strict=True)
    ]
    nugget = np.zeros(y.shape[1])
    for found, group in zip(each[0], groups, strict=True):
        nugget[group] = found.nugget
    return Emulated(whole, held, *joined([_by_kind(f.unknown) for f in each[0]]), nugget)


def _by_kind(unknown: Polynomial) -> tuple[Degrees, Array]:
    """Sum shares over the terms that have the same inputs, and keep the largest."""
    d = unknown.degrees.shape[1]
    varying = np.array([basis.degree > 0 for basis in unknown.bases])
    # Each input alone and all together get a little, so that runs can correct the guess.
    spare = np.vstack([np.eye(d)[varying], varying]).astype(np.int16)
    kinds, shares = merged([(np.minimum(unknown.degrees, 1), unknown.coefficients)])
    kept = np.argsort(-shares[:, 0], kind="stable")[:_KINDS_MISSED]
    kinds, shares = merged([(kinds[kept], shares[kept]), (spare, np.full((len(spare), 1), 1e-6))])
    return kinds, shares / shares.sum()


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


def decompose(
    runs: Runs,
    y: Array,
    bases: list[Basis],
    members: Mask,
    confidence: float,
    sampled: int,
    threads: int,
) -> Decomposition:
    """Fit the runs, whose standardized outputs are y. `sampled` is as for `bracket`."""
    found = _fits(bases, runs.x[runs.fitted], y[runs.fitted], runs.unrelated, threads)
    fit, unknown = found.polynomial, found.unknown
    later = np.setdiff1d(np.append(runs.fresh, runs.stars), -1)
    residuals = np.full((len(y) + 1, y.shape[1]), np.nan)  # the last stands for a failed run
    residuals[later] = y[later] - fit(runs.x[later])
    fresh = HeldOut(fit, runs.x[runs.fresh], residuals[runs.fresh])

    unseen = np.vstack([fold.residuals for fold in found.folds])
    missed = np.mean((residuals[later] if len(runs.fresh) >= _ENOUGH else unseen) ** 2, axis=0)
    # The folds have fewer runs than the fit, and one wild prediction can swell their error.
    left = (
        missed
        if len(runs.fresh) >= _ENOUGH
        else np.minimum(
            missed, np.maximum(1 - fit.parts().sum(axis=0), np.minimum(missed / 2, 0.1))
        )
    )
    gaps = y[runs.twins[:, 0]] - y[runs.twins[:, 1]]
    noise = Noise.of(
        gaps, (found.nugget + missed) / 2 if len(gaps) else found.nugget, left, confidence
    )
    rest = Rest.of(residuals[runs.stars], noise, confidence) if len(runs.stars) >= _ENOUGH else None
    if rest is not None:
        unknown = rest.corrected(unknown, (found.kinds > 0) @ members, missed - noise.value)

    # Each term gets its own variance, and each set of inputs its part of what the fit misses.
    own = np.hstack([fit.coefficients, fit.parts() + correction(fresh, len(runs.fitted))])
    extra = np.hstack([0 * unknown, unknown * (left - noise.value)])
    degrees, both = merged([(fit.degrees, own), (found.kinds, extra)])
    coefficients, parts = np.hsplit(both, 2)
    variance = np.maximum(parts.sum(axis=0) + noise.value, 1e-300)

    held = tuple(found.folds) if len(runs.fresh) < max(len(runs.fitted), _ENOUGH) else (fresh,)
    quiet, slack = (
        (noise.low / variance)[:, None],
        slack_of(fit, runs.x[np.append(runs.fitted, runs.fresh)]),
    )
    low, high = ends_of(bracket(held, members, all_orders, confidence, sampled), quiet, slack)
    if rest is not None:
        other = rest.narrowed(bracket([fresh], members, all_orders, confidence), quiet, slack)
        better = other[1] - other[0] < high - low
        low, high = np.where(better, other[0], low), np.where(better, other[1], high)
    whole = Polynomial(bases, degrees, coefficients)
    return Decomposition(whole, parts, variance, missed, noise, held, low, high)
