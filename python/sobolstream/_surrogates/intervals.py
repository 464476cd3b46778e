"""Intervals for a fit's indices, which hold however poor the fit. See docs/emulator.md.

With r = f - g, a part of f's variance is that of g, plus twice the mean of r times that part of g,
plus the same part of r's variance. The second is a plain mean over runs that g has not seen, and
the third lies between 0 and the variance of r.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from .._base.aliases import Array
from .._report.base import Interval
from .._storage.result_schema import stored_as
from .polynomial import Mask, Polynomial, term_values

_HIGH_DEGREE = 6
_MOST_LOOKED_AT = 2**14
_MARGIN = 0.1  # of an interval's width
_EXTREME_RUNS = 3  # one alone may have a small error by chance
_POINTS_PER_RUN, _MOST_POINTS = 32, 2**13  # on which the fit is searched for its extremes
# Gets which names each term has, as (terms, names), and gives each index's share of each term.
Weights = Callable[[Mask], Any]


@stored_as("held_out")
@dataclass(frozen=True, eq=False)
class HeldOut:
    """A fit to standardized outputs, and its residuals on runs that had no part in it."""

    fit: Polynomial
    x: Array
    residuals: Array  # (runs, outputs)


def all_orders(has: Mask) -> Any:
    """The weights of the first-order, total and Shapley indices, and then those of the pairs."""
    order, d = has.sum(axis=1), has.shape[1]
    j, k = np.nonzero(has[order == 2])[1].reshape(-1, 2).T
    place = j * (2 * d - j - 1) // 2 + k - j - 1
    cells = np.ones(len(j)), (place, np.flatnonzero(order == 2))
    pairs = scipy.sparse.csr_matrix(cells, shape=(d * (d - 1) // 2, len(has)))
    singles = (has.T * factor for factor in (order == 1, 1.0, 1 / np.maximum(order, 1)))
    return scipy.sparse.vstack([*map(scipy.sparse.csr_matrix, singles), pairs], "csr", float)


@dataclass(frozen=True, eq=False)
class Bounds:
    """The ends of intervals as (outputs, indices), and what went into them."""

    low: Array  # if r has no part in the index
    without: Array  # the upper end in that case
    high: Array  # if all of r has
    variance: Array  # of f, for each output


def beyond_the_runs(fit: Polynomial, held: Sequence[HeldOut]) -> HeldOut:
    """Return points where the fit is more extreme than at any run, and a guess of its error there.

    Held-out runs say nothing of that region, which for a skewed output holds much of the variance.
    The guess is the relative error at the most extreme of them, times the point's probability.
    """
    x = np.vstack([own.x for own in held])[:_MOST_LOOKED_AT]
    residuals = np.vstack([own.residuals for own in held])[:_MOST_LOOKED_AT]
    at_runs = np.abs(fit(x) - fit.coefficients[0])
    top = np.argsort(-at_runs, axis=0)[:_EXTREME_RUNS]
    errors, sizes = (np.take_along_axis(a, top, axis=0) for a in (residuals, at_runs))
    relative = np.linalg.norm(errors, axis=0) / np.maximum(np.linalg.norm(sizes, axis=0), 1e-300)

    count = min(_POINTS_PER_RUN * len(x), _MOST_POINTS)
    points = np.random.default_rng(0).permuted(np.resize(x, (count, x.shape[1])), axis=0)
    values = fit(points) - fit.coefficients[0]
    beyond = np.abs(values) > sizes[0] * (1 + 1e-9)
    kept = beyond.any(axis=1)
    return HeldOut(fit, points[kept], (beyond * values * relative / count)[kept])


def _shift(beyond: HeldOut, members: Mask, weights: Weights, indices: Array) -> Array:
    """Return how far those guessed errors would move each part of the variance, less its share."""
    fit = beyond.fit
    products = np.zeros_like(fit.coefficients)
    for rows, values in term_values(fit.bases, fit.degrees, beyond.x):
        products[1:] += 2 * fit.coefficients[1:] * (values[1:] @ beyond.residuals[rows])
    matrix = scipy.sparse.csr_matrix(weights((fit.degrees > 0) @ members))
    return np.asarray((matrix @ products).T - indices * products.sum(axis=0)[:, None])


def bounds_of(
    held: Sequence[HeldOut],
    members: Mask,
    weights: Weights,
    confidence: float,
    sampled: int = 0,
    beyond: HeldOut | None = None,
) -> Bounds:
    """Return the intervals of some indices.

    `members` tells the inputs of each name. If the distributions are only known from `sampled`
    rows, the error of that is added, as is that of the region `beyond` the runs.
    """
    matrices = [scipy.sparse.csr_matrix(weights((h.fit.degrees > 0) @ members)) for h in held]
    # Sums are taken about the first fit's values, as the scatter may be far below their rounding.
    parts, whole = (matrices[0] @ held[0].fit.parts()).T, held[0].fit.parts().sum(axis=0)
    sums = np.zeros((6, *parts.shape))
    common = np.zeros((5, len(whole), 1))
    for own, matrix in zip(held, matrices, strict=True):
        for rows, values in term_values(own.fit.bases, own.fit.degrees, own.x):
            for k, r in enumerate(own.residuals[rows].T):
                c = np.append(0, own.fit.coefficients[1:, k])
                used = matrix.multiply(c).tocsr()
                used.eliminate_zeros()
                h, g, square = used @ values, c @ values, r * r
                part = (used @ c - parts[k])[:, None] + 2 * h * r
                all_ = c @ c - whole[k] + 2 * g * r + square
                sums[:4, k] += part.sum(axis=1), np.sum(part**2, axis=1), part @ square, part @ all_
                common[:, k, 0] += (
                    square.sum(),
                    all_.sum(),
                    square @ square,
                    all_ @ all_,
                    square @ all_,
                )
                if sampled:  # the influence of a row on the index, through the distributions
                    influence = h * (2 * g - h) - (parts[k] / (whole[k] or 1))[:, None] * g**2
                    sums[4:, k] += influence.sum(axis=1), np.sum(influence**2, axis=1)
    runs = sum(len(own.x) for own in held)
    p, pp, ps, pa, i, ii = sums / runs
    s, a, ss, aa, sa = common / runs
    t = scipy.special.stdtrit(runs - 1, (1 + confidence) / 2)
    # Where a few wild residuals leave the variance itself in doubt, nothing is known of a share.
    known = whole[:, None] + a > t * np.sqrt(np.maximum(aa - a**2, 0) / (runs - 1))
    variance = np.where(known, whole[:, None] + a, 1)

    other = (ii - i**2) / max(sampled, 1)
    if beyond is not None:
        other = other + _shift(beyond, members, weights, (parts + p) / variance) ** 2

    def ends(share: float) -> tuple[Array, Array]:
        index = (parts + p + share * s) / variance
        squares = pp + share * (2 * ps + share * ss) + index * (index * aa - 2 * (pa + share * sa))
        scatter = (squares - (p + share * s - index * a) ** 2) / (runs - 1)
        half = t * np.sqrt(np.maximum(scatter + other, 0)) / variance
        half = np.where(known, half, np.inf)
        return index - half, index + half

    (low, without), (_, high) = ends(0), ends(1)
    return Bounds(low, without, np.maximum(high, without), variance[:, 0])


def slack_of(fit: Polynomial, x: Array) -> Array:
    """Return the error, as (outputs, 1), that no run at x can show.

    High degrees of a long-tailed input lie partly beyond all the runs, where the fit is a guess.
    With e their variance there and t the whole fit's, an index may be off by 2 √(e t).
    """
    parts = fit.parts()
    guessed, beyond = np.zeros((2, parts.shape[1]))
    for basis, column, degrees in zip(fit.bases, x[:_MOST_LOOKED_AT].T, fit.degrees.T, strict=True):
        unseen = 1 - np.minimum(basis(column, basis.degree) ** 2, len(column) / 8).mean(axis=1)
        if unseen.max() > 0.3:
            beyond += np.maximum(unseen, 1 / len(x))[degrees] @ parts
            guessed += (unseen.clip(0)[degrees] * (degrees >= _HIGH_DEGREE)) @ parts
    # A basis that is interpolated is orthonormal only to about 1e-5.
    least = 1e-5 if any(basis.warp is not None for basis in fit.bases) else 1e-10
    return np.asarray(least + 2 * np.sqrt(guessed * beyond))[:, None]


def ends_of(found: Bounds, quiet: Array, slack: Array) -> tuple[Array, Array]:
    """Return the ends of intervals, given that a share `quiet` is surely noise."""
    high = np.maximum(found.high - quiet, found.without)
    return np.clip(found.low - slack, 0, 1), np.clip(high + slack, 0, 1)


def holding(value: Any, low: Array, high: Array) -> Interval:
    """Stretch an interval past the estimate, which rests on more runs but has an error too."""
    margin = _MARGIN * (high - low)
    return Interval(
        np.minimum(low, np.maximum(value - margin, np.minimum(value, 0))),
        np.maximum(high, np.minimum(value + margin, np.maximum(value, 1))),
    )
