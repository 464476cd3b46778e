"""Writes any surrogate model as a polynomial, from which all indices and intervals then follow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from .._base.aliases import Array
from .._inputs.drawing import draw_rows
from .._inputs.inputs import Inputs
from .basis import Basis
from .candidates.base import Predictor
from .cholesky import ridged_cholesky
from .polynomial import Degrees, Polynomial, likeliest, main_effects, term_matrix
from .residuals import Noise, Rest, by_kind
from .stacking import WHOLE, Stack

Quantiles = Callable[[Array], Array]  # from probabilities to inputs, as (rows, inputs)
_POINTS, _POINTS_IN_FOLDS = 2**14, 2**12
_POINTS_PER_TERM = 12
_ADDED_ERROR = 0.02  # of a stack's squared error, that its projection may add
_LEAST_ERROR = 1e-10  # that single precision can reach
_NOTABLE_DETAIL = 1e-4  # a variance that is worth sharing out by pick-freeze
_ROUNDS = 6
_PARENTS = 300  # the likeliest terms, each of which is tried times every factor
_FACTORS = 200  # the likeliest terms of one input
_SIGNIFICANT = 20  # times what a term explains by chance; about 2 log of the terms that are tried
_RIDGE = 1e-5  # holds back terms that the points barely see
_EFFICIENCY = 0.5  # that the points keep when they are spread into the tails


class Written(NamedTuple):
    """A stack as a polynomial, and the variance that this leaves out, by sets of inputs."""

    polynomial: Polynomial
    detail: tuple[Degrees, Array] | None = None


def as_polynomial(stack: Stack, quantiles: Quantiles, sample: int) -> Written:
    """Add the members that are polynomials, and a projection of the others."""
    parts, others = [], []
    for candidate, fit, weights in stack.members:
        if isinstance(fit.predict, Polynomial):
            parts.append(fit.predict.scaled(weights))
        else:
            others.append((candidate, fit, weights))
    if not others:
        return Written(Polynomial.sum_of(parts))
    predict, bases = stack._replace(members=others).predict, others[0][0].bases
    points = _Points.of(bases, quantiles, _POINTS if sample == WHOLE else _POINTS_IN_FOLDS, sample)
    enough = max(_ADDED_ERROR * stack.error.item(), _LEAST_ERROR)
    projected, left = _project(predict, bases, points, enough)
    detail = _detail(predict, projected, left, quantiles) if sample == WHOLE else None
    return Written(Polynomial.sum_of([*parts, projected]), detail)


class _Points(NamedTuple):
    """Quasi-random points that favour the tails, and weights that undo that."""

    x: Array
    weights: Array  # with a mean of 1

    @classmethod
    def of(cls, bases: list[Basis], quantiles: Quantiles, count: int, seed: int) -> "_Points":
        """Widen the normal scores of unbounded inputs, whose high degrees live far out."""
        scores = scipy.special.ndtri(draw_rows(Inputs([(0, 1)] * len(bases)), count, seed))
        wide = np.array([basis.is_unbounded for basis in bases])
        # Scores with a variance v keep a share √(2v - 1) / v of their worth, for each input.
        share = _EFFICIENCY ** (2 / max(wide.sum(), 1))
        variance = min((1 + np.sqrt(1 - share)) / share, 3)
        weights = np.exp((1 - variance) * np.sum(scores[:, wide] ** 2, axis=1) / 2)
        scores[:, wide] *= np.sqrt(variance)
        return cls(quantiles(scipy.special.ndtr(scores.clip(-6.5, 6.5))), weights / weights.mean())


def _project(
    predict: Predictor, bases: list[Basis], points: _Points, enough: float
) -> tuple[Polynomial, float]:
    """Return a polynomial near one output, and the variance that it leaves.

    Each round adds the terms that follow the residual best, until its variance is `enough`.
    Single precision halves the time, and its error is far below that of any such surrogate.
    """
    count, root = len(points.x), np.sqrt(points.weights).astype(np.float32)
    y = predict(points.x)[:, 0] * root
    most = count // _POINTS_PER_TERM
    degrees = np.zeros((0, len(bases)), np.int16)
    values, gram = np.empty((most, count), np.float32), np.empty((most, most))
    new = main_effects([min(basis.degree, 1) for basis in bases])[:most]
    for round_ in range(_ROUNDS + 1):
        start, degrees = len(degrees), np.vstack([degrees, new])
        stop = len(degrees)
        values[start:stop] = term_matrix(bases, new, points.x, np.float32) * root
        gram[start:stop, :stop] = values[start:stop] @ values[:stop].T / count
        factor = ridged_cholesky(gram[:stop, :stop], _RIDGE), True
        coefficients, residual = np.zeros(stop), y
        for _ in range(2):  # the second pass undoes most of the ridge and the rounding
            moments = values[:stop] @ residual.astype(np.float32) / count
            coefficients += scipy.linalg.cho_solve(factor, moments, check_finite=False)
            residual = y - coefficients.astype(np.float32) @ values[:stop]
        fit = Polynomial(bases, degrees, coefficients[:, None])
        left = float(np.mean(residual**2)) / (1 - stop / count) ** 2
        if left <= enough or round_ == _ROUNDS or stop == most:
            break
        room = min(most - stop, max(64, 2 * stop))
        if not len(new := _next_terms(fit, points.x, residual * root, room)):
            break
    return fit, left


def _next_terms(fit: Polynomial, x: Array, residual: Array, room: int) -> Degrees:
    """Return the new terms with the largest coefficients in a weighted residual."""
    weights = _spectrum(fit)
    parents = likeliest(weights, _PARENTS)[0]
    singles = main_effects([basis.degree for basis in fit.bases])[1:]
    factors = singles[np.argsort(-np.concatenate(weights), kind="stable")[:_FACTORS]]
    left, right = (term_matrix(fit.bases, own, x, np.float32) for own in (parents, factors))
    energies = (left @ (right * residual.astype(np.float32)).T / len(x)) ** 2
    energies[(parents > 0) @ (factors > 0).T] = 0  # such a product is no term
    best = np.argsort(-energies, axis=None)[: 4 * room]
    best = best[energies.flat[best] > _SIGNIFICANT * np.mean(residual**2) / len(x)]
    terms = parents[best // len(factors)] + factors[best % len(factors)]
    known = {term.tobytes() for term in fit.degrees}
    distinct = {term.tobytes(): term for term in terms if term.tobytes() not in known}
    return np.array(list(distinct.values())[:room], np.int16)


def _spectrum(fit: Polynomial) -> list[Array]:
    """Return a weight for each degree of each input: its share of the fit, or a guess from that."""
    parts = fit.parts()[:, 0] / max(fit.parts().sum(), 1e-300)
    weights = []
    for basis, own in zip(fit.bases, fit.degrees.T, strict=True):
        seen = np.bincount(own, parts, basis.degree + 1)[1:]
        lags = np.subtract.outer(np.arange(basis.degree), np.arange(basis.degree))
        guess = np.where(lags >= 0, 0.3 ** np.abs(lags), 0) @ seen
        weights.append(guess + 1e-3 * (np.arange(basis.degree) + 1.0) ** -3)
    return weights


def _detail(
    predict: Predictor, projected: Polynomial, left: float, quantiles: Quantiles
) -> tuple[Degrees, Array]:
    """Share out the variance that a projection leaves: as its last terms do, and by pick-freeze."""
    last, d = slice(len(projected.degrees) // 2, None), len(projected.bases)
    last_parts = Polynomial(projected.bases, projected.degrees[last], projected.parts()[last])
    kinds, shares = by_kind(last_parts.scaled(1 / max(last_parts.coefficients.sum(), 1e-300)))
    if left > _NOTABLE_DETAIL:
        x = _pick_freeze_points(quantiles, d, max(_POINTS // 2 // (d + 2), 32)).reshape(-1, d)
        residuals = (predict(x) - projected(x)).reshape(-1, d + 2, 1)
        rest = Rest.of(residuals, Noise(*np.zeros((4, 1))), 0.95)
        shares = rest.corrected(shares, kinds > 0, np.mean(residuals**2, axis=(0, 1)))
    return kinds, shares * left


def _pick_freeze_points(quantiles: Quantiles, inputs: int, count: int) -> Array:
    """Return pick-freeze samples as (count, inputs + 2, inputs): A, each AB_i, and B."""
    unit = draw_rows(Inputs([(0, 1)] * (2 * inputs)), count, 0)
    a, b = (quantiles(half)[:, None] for half in np.hsplit(unit, 2))
    from_b = np.vstack([np.zeros(inputs), np.eye(inputs), np.ones(inputs)])
    return np.where(from_b, b, a)
