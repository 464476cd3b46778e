"""The emulator's fit: the better of kriging and least squares, on all runs and in folds."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array
from . import kriging
from .basis import Basis
from .intervals import HeldOut
from .least_squares import Regression, best_polynomial
from .polynomial import Degrees, Polynomial, merged

Columns = NDArray[np.intp]
_FOLDS = 5
_FOLD_LEARNS_FROM = 1024  # rows
_FAMILIES = 4  # of outputs, each with a spectrum of its own
_KINDS_MISSED = 512  # sets of inputs among which the missed variance is shared
_EXACT = 1e-22  # a squared error that is rounding alone, so that kriging can be spared


class Bases(NamedTuple):
    """Two bases for each input. They differ where it is skewed or long-tailed."""

    general: list[Basis]  # in which a fit to any model converges
    plain: list[Basis]  # polynomials in the input itself


class Emulated(NamedTuple):
    """A fit to all rows, and fits that each left some out."""

    polynomial: Polynomial
    folds: list[HeldOut]
    kinds: Degrees  # sets of inputs, each as its term of first degree
    unknown: Array  # (kinds, outputs): each one's expected share of what is missed
    nugget: Array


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
    bases: Bases, x: Array, y: Array, unrelated: NDArray[np.intp], threads: int
) -> Emulated:
    """Fit standardized outputs. Only the `unrelated` rows take part in the folds.

    Each fold learns and chooses by itself, so that the rows which judge it have no say in it.
    """
    import threadpoolctl  # type: ignore[import-untyped]

    groups, folds = families(y), np.array_split(unrelated, _FOLDS)
    samples = [np.arange(len(x)), *(np.setdiff1d(unrelated, fold) for fold in folds)]

    def learn(sample: int) -> _Learnt:
        rows = samples[sample]
        return _learn(bases, x[rows], y[rows], groups, _FOLD_LEARNS_FROM if sample else len(x))

    # Whole fits share the cores better than their small matrices do, and keep the same bits.
    scipy.linalg.lapack  # noqa: B018 (it must be loaded before its threads can be limited)
    with threadpoolctl.threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        whole, *others = pool.map(learn, range(len(samples)))

    held = [
        HeldOut(fit, x[fold], y[fold] - fit(x[fold]))
        for (fit, _), fold in zip(others, folds, strict=True)
    ]
    nugget, expected = np.zeros(y.shape[1]), []
    for columns, found in whole.kriged:
        nugget[columns] = found.nugget
        expected.append((columns, *_by_kind(found.unknown)))
    return Emulated(whole.polynomial, held, *_joined(expected, len(x.T), len(y.T)), nugget)


class _Learnt(NamedTuple):
    polynomial: Polynomial
    kriged: list[tuple[Columns, kriging.Fit]]  # for each family that needed it


def _learn(bases: Bases, x: Array, y: Array, groups: list[Columns], learn_from: int) -> _Learnt:
    """Return the fit with the least leave-one-out error."""
    plain = best_polynomial(bases.plain, x, y)
    if plain.error.max() < _EXACT:
        return _Learnt(plain.polynomial, [])
    alike = all(a is b for a, b in zip(*bases, strict=True))
    regression = plain if alike else best_polynomial(bases.general, x, y)

    terms = max(int(np.clip(16 * len(x), 4096, 2**22 // max(y.shape[1], 256))), 4 * len(x.T))
    kriged = [
        (columns, kriging.fit(bases.general, x, y[:, columns], terms, learn_from))
        for columns in groups
    ]
    best = _better_for_each_output(regression, kriged)
    # One result has one basis, so this last choice is for all outputs together.
    return _Learnt(min(best, plain, key=lambda fit: fit.error.sum()).polynomial, kriged)


def _better_for_each_output(
    regression: Regression, kriged: Sequence[tuple[Columns, kriging.Fit]]
) -> Regression:
    fit, error = regression.polynomial, regression.error.copy()
    regressed = np.ones(len(error), bool)
    parts = []
    for columns, found in kriged:
        better = found.error < error[columns]
        if better.any():
            won, own = columns[better], found.polynomial
            parts.append((won, own.degrees, own.coefficients[:, better]))
            error[won], regressed[won] = found.error[better], False
    if regressed.any():
        parts.append((np.flatnonzero(regressed), fit.degrees, fit.coefficients[:, regressed]))
    return Regression(Polynomial(fit.bases, *_joined(parts, len(fit.bases), len(error))), error)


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
