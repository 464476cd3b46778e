"""The emulator's fit, on all runs and in folds: each stack of candidates as one polynomial."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, cast

import numpy as np
import scipy

from .._base.aliases import Array
from .basis import Basis
from .candidates import candidates_for
from .candidates.kriging import KrigingFit, SpectralKriging
from .candidates.least_squares import LowDegree
from .intervals import HeldOut
from .polynomial import Degrees, Polynomial, merged
from .projection import Quantiles, as_polynomial
from .residuals import by_kind
from .stacking import FOLDS, WHOLE, Contest, Rows, Stack

Columns = Rows
_FAMILIES = 4  # of outputs, each with a spectrum of its own
# Of the inputs. Smaller fits spend their time in Python, where threads only wait for each other.
_LEAST_SHARED_VALUES = 1500


class Bases(NamedTuple):
    """Two bases for each input, which differ where it is skewed or long-tailed."""

    general: list[Basis]  # in which a fit to any model converges
    plain: list[Basis]  # polynomials in the input itself
    quantiles: Quantiles


class Emulated(NamedTuple):
    """A fit to all rows, and fits that each left some out."""

    polynomial: Polynomial
    folds: list[HeldOut]
    kinds: Degrees  # sets of inputs, each as its term of first degree
    detail: Array  # (kinds, outputs): the variance that the stack has and the polynomial lacks
    unknown: Array  # (kinds, outputs): each one's expected share of what the stack misses
    error: Array  # the stack's mean squared error in the folds
    nugget: Array
    names: tuple[str, ...]  # of the candidates in the stack, the weightiest first


def families(y: Array) -> list[Columns]:
    """Group standardized outputs that resemble each other, around the most unlike few."""
    varying = np.flatnonzero(y.any(axis=0))
    if len(varying) <= _FAMILIES:
        return list(varying[:, None])
    some = y[:512, varying] / np.linalg.norm(y[:512, varying], axis=0).clip(1e-300)
    similarity = [np.abs(some[:, len(varying) // 2] @ some)]
    while len(similarity) < _FAMILIES and (nearest := np.max(similarity, axis=0)).min() < 0.98:
        similarity.append(np.abs(some[:, np.argmin(nearest)] @ some))
    closest = np.argmax(similarity, axis=0)
    return [varying[closest == i] for i in np.unique(closest)]


def cross_validated(
    bases: Bases, x: Array, y: Array, unrelated: Rows, clusters: Rows, threads: int
) -> Emulated:
    """Fit standardized outputs. The `unrelated` rows, one of each cluster, judge the fits."""
    import threadpoolctl  # type: ignore[import-untyped]

    groups, folds = families(y) or [np.arange(1)], np.array_split(unrelated, FOLDS)
    threads = threads if x.size >= _LEAST_SHARED_VALUES else 1
    # Whole fits share the cores better than their small matrices do, and keep the same bits.
    scipy.linalg.lapack  # noqa: B018 (it must be loaded before its threads can be limited)
    with threadpoolctl.threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        contests = [Contest(x, y[:, columns], folds, clusters, pool) for columns in groups]
        stacks, kriged = _best_stacks(bases, contests, y.shape[1])
        tasks = {  # the longest first
            (i, sample): pool.submit(as_polynomial, own[sample], bases.quantiles, sample)
            for sample in range(WHOLE, -1, -1)
            for i, own in enumerate(stacks)
        }
    written = [
        [tasks[i, sample].result() for sample in range(WHOLE + 1)] for i in range(len(groups))
    ]

    def joined(sample: int) -> Polynomial:
        fits = [own[sample].polynomial for own in written]
        parts = [(c, fit.degrees, fit.coefficients) for c, fit in zip(groups, fits, strict=True)]
        return Polynomial(fits[0].bases, *_joined(parts, x.shape[1], y.shape[1]))

    held = []
    for sample, fold in enumerate(folds):
        fit = joined(sample)
        held.append(HeldOut(fit, x[fold], y[fold] - fit(x[fold])))

    outputs = y.shape[1]
    error, nugget, missing = np.zeros(outputs), np.zeros(outputs), []
    for columns, own, whole, found in zip(groups, stacks, written, kriged, strict=True):
        error[columns] = _error_in_folds(own, [(x[fold], y[fold][:, columns]) for fold in folds])
        if detail := whole[WHOLE].detail:
            missing.append((columns, *detail))
        if found is not None:
            nugget[columns] = found.nugget
            missing.append((columns + outputs, *by_kind(found.unknown)))
    kinds, both = _joined(missing, x.shape[1], 2 * outputs)
    names = _names([own[WHOLE] for own in stacks])
    details, unknown = np.hsplit(both, 2)
    return Emulated(joined(WHOLE), held, kinds, details, unknown, error, nugget, names)


def _best_stacks(
    bases: Bases, contests: Sequence[Contest], outputs: int
) -> tuple[list[list[Stack]], list[KrigingFit | None]]:
    """Return each family's stacks, and its kriging of all runs if the stack leaves an error."""
    plain = [contest.stacks([LowDegree(bases.plain)]) for contest in contests]
    if not any(stack.error.any() for own in plain for stack in own):
        return plain, [None] * len(contests)
    candidates = candidates_for(bases.general, outputs)
    kriging = next(c for c in candidates if isinstance(c, SpectralKriging))
    stacks = [contest.stacks(candidates, also=[kriging]) for contest in contests]
    # One result has one basis, so this last choice is for all outputs together.
    for sample in range(FOLDS + 1):
        errors = [sum(own[sample].error.sum() for own in each) for each in (plain, stacks)]
        if errors[0] <= errors[1]:
            for own, other in zip(stacks, plain, strict=True):
                own[sample] = other[sample]
    kriged = [cast(KrigingFit, contest.fits([(kriging, WHOLE)])[0]) for contest in contests]
    return stacks, [
        fit if own[WHOLE].error.any() else None for fit, own in zip(kriged, stacks, strict=True)
    ]


def _error_in_folds(stacks: Sequence[Stack], folds: Sequence[tuple[Array, Array]]) -> Array:
    residuals = [y - stack.predict(x) for stack, (x, y) in zip(stacks, folds, strict=False)]
    return np.asarray(np.mean(np.vstack(residuals) ** 2, axis=0))


def _names(stacks: Sequence[Stack]) -> tuple[str, ...]:
    weights: dict[str, float] = {}
    for stack in stacks:
        for candidate, _, own in stack.members:
            weights[candidate.name] = weights.get(candidate.name, 0) + own.sum()
    return tuple(sorted(weights, key=lambda name: -weights[name]))


def _joined(
    parts: Sequence[tuple[Columns, Degrees, Array]], inputs: int, outputs: int
) -> tuple[Degrees, Array]:
    """Put each part's values in its columns, with the constant term first."""
    spread = [(np.zeros((1, inputs), np.int16), np.zeros((1, outputs)))]
    for columns, degrees, values in parts:
        wide = np.zeros((len(degrees), outputs))
        wide[:, columns] = values
        spread.append((degrees, wide))
    return merged(spread)
