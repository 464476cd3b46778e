"""What further runs tell of a fit's residual: its noise, and which inputs the rest belongs to."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from .._base.aliases import Array
from .intervals import Bounds, HeldOut, ends_of
from .polynomial import Degrees, Mask, Polynomial, merged, term_values

_KINDS_MISSED = 512  # sets of inputs among which the missed variance is shared


def correction(fresh: HeldOut, fitted: int) -> Array:
    """Return what runs past the fit add to each term's variance, in proportion to their number."""
    fit = fresh.fit
    sums = np.zeros_like(fit.coefficients)
    for rows, values in term_values(fit.bases, fit.degrees, fresh.x):
        sums[1:] += values[1:] @ fresh.residuals[rows]
    return 2 * fit.coefficients * sums / (len(fresh.x) + fitted)


@dataclass(frozen=True)
class Noise:
    """A variance for each output, and the ends of its interval."""

    value: Array
    low: Array
    high: Array  # if the repeated runs are typical of all
    most: Array  # also if the noise lies where no run was repeated

    @classmethod
    def of(
        cls,
        gaps: Array,
        residuals: Array,
        guess: Array,
        missed: Array,
        confidence: float,
        may_vary: bool = False,
    ) -> "Noise":
        """From the `gaps` between runs at one point, and a fit's held-out `residuals` and guess.

        The first two have a column for each output. If the noise `may_vary` with the inputs, the
        gaps are not taken as normal.
        """
        squares, tail = np.sort(residuals**2, axis=0), (1 - confidence) / 2
        t = scipy.special.stdtrit(len(squares) - 1, 1 - tail)
        whole = squares.mean(axis=0) + t * squares.std(axis=0) / np.sqrt(len(squares) - 1)
        if not len(gaps):
            return cls(np.minimum(guess, missed), 0 * missed, missed, whole)
        sums = np.sum(gaps**2, axis=0) / 2
        sums *= sums > 1e-9 * len(gaps)  # repeats differ a little even without noise
        freedom = _freedom(gaps) if may_vary else len(gaps)
        sums *= freedom / len(gaps)
        low, high = (sums / scipy.special.chdtri(freedom, p) for p in (tail, 1 - tail))
        # The repeats may all have missed this share of the space, as they do where a 0/1 output
        # comes out the same twice. At worst, it holds the largest residuals.
        unmet = math.ceil((1 - tail ** (1 / len(gaps))) * len(squares))
        hidden = whole * squares[-unmet:].sum(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)
        return cls(
            np.minimum(np.clip(guess, low, high), missed),
            np.minimum(low, missed),
            high,
            np.minimum(np.maximum(high, hidden), whole),
        )


def _freedom(gaps: Array) -> Array:
    """Return the degrees of freedom of a mean of squares, by Satterthwaite's (1946) rule."""
    kurtosis = np.mean(gaps**4, axis=0) / np.maximum(np.mean(gaps**2, axis=0) ** 2, 1e-300)
    return np.asarray(2 * len(gaps) / np.maximum(kurtosis - 1, 2))


def by_kind(unknown: Polynomial) -> tuple[Degrees, Array]:
    """Sum shares over the terms that have the same inputs, and keep the largest."""
    d = unknown.degrees.shape[1]
    varying = np.array([basis.degree > 0 for basis in unknown.bases])
    # Each input alone and all together get a little, so that runs can correct the guess.
    spare = np.vstack([np.eye(d)[varying], varying]).astype(np.int16)
    kinds, shares = merged([(np.minimum(unknown.degrees, 1), unknown.coefficients)])
    kept = np.argsort(-shares[:, 0], kind="stable")[:_KINDS_MISSED]
    kinds, shares = merged([(kinds[kept], shares[kept]), (spare, np.full((len(spare), 1), 1e-6))])
    return kinds, shares / shares.sum()


def raked(shares: Array, has: Mask, first: Array, total: Array) -> Array:
    """Scale shares of (kinds, outputs) until each name has about these, of (outputs, names)."""
    shares, alone = shares.copy(), has & (has.sum(axis=1) == 1)[:, None]
    for _ in range(20):
        for j in range(has.shape[1]):
            classes = alone[:, j], has[:, j] & ~alone[:, j], ~has[:, j]
            wanted = first[:, j], total[:, j] - first[:, j], 1 - total[:, j]
            for rows, share in zip(classes, wanted, strict=True):
                shares[rows] *= np.maximum(share, 1e-9) / np.maximum(
                    shares[rows].sum(axis=0), 1e-300
                )
    return np.asarray(shares / np.maximum(shares.sum(axis=0), 1e-300))


@dataclass(frozen=True)
class Rest:
    """Pick-freeze estimates of the residual's own first-order and total variances."""

    values: Array  # (2, outputs, names)
    errors: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, samples: Array, noise: Noise, confidence: float) -> "Rest":
        a, ab, b = samples[:, :1], samples[:, 1:-1], samples[:, -1:]
        terms = np.ma.masked_invalid([b * (ab - a), (ab - a) ** 2 / 2])
        means = terms.mean(axis=1).filled(0).swapaxes(1, 2)
        errors = (terms.std(axis=1) / np.sqrt(terms.count(axis=1))).filled(1).swapaxes(1, 2)
        half = errors * scipy.special.stdtrit(len(samples) - 1, (1 + confidence) / 2)
        # Noise is in every total, and in no first order.
        in_total = np.array([0, 1])[:, None, None]
        value, least, most = (in_total * n[:, None] for n in (noise.value, noise.low, noise.high))
        return cls(
            means - value,
            errors,
            np.maximum(means - half - most, 0),
            np.maximum(means + half - least, 0),
        )

    def corrected(self, unknown: Array, has: Mask, missed: Array) -> Array:
        """Move the guessed shares of what is missed towards these estimates."""
        guess = np.array([unknown.T @ (has & (has.sum(axis=1) == 1)[:, None]), unknown.T @ has])
        scale = np.maximum(missed, 1e-300)[:, None]
        doubt = (0.3 * np.sqrt(np.abs(guess * (1 - guess))) + 0.03) * scale
        trust = doubt**2 / np.maximum(doubt**2 + self.errors**2, 1e-300)
        first, total = np.clip(guess + trust * (self.values / scale - guess), 0, 1)
        return raked(unknown, has, np.minimum(first, total), total)

    def narrowed(self, found: Bounds, quiet: Array, slack: Array) -> tuple[Array, Array]:
        """Return intervals in the order of `all_orders`, with these instead of the bounds."""
        (first_low, total_low), (first_high, total_high) = self.low, self.high
        j, k = np.triu_indices(first_low.shape[1], 1)
        joint = total_high - first_low
        low = np.hstack([first_low, total_low, first_low, np.zeros((len(joint), len(j)))])
        high = np.hstack(
            [first_high, total_high, total_high, np.minimum(joint[:, j], joint[:, k]).clip(0)]
        )
        variance = found.variance[:, None]
        most = np.minimum(found.without + high / variance + quiet, found.high)
        return ends_of(replace(found, low=found.low + low / variance, high=most), quiet, slack)
