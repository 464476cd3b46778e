"""A fit to the logarithm of a skewed output. Its predictions are on the original scale."""

from typing import NamedTuple

import numpy as np
import scipy

from ..._base.aliases import Array
from ..basis import Basis
from ..polynomial import main_effects, term_matrix
from .base import Candidate, Fit

_LOG_GAPS = np.linspace(-14, 4, 37)  # between the origin and the outputs, in standard deviations
_LEAST_GAIN = 0.15  # in -2 log likelihood a row, below which the output's own scale will do
_DEGREE = 4  # of the additive model that judges a scale
_REACH = 0.6  # how far predictions may pass the runs, as a share of their range of logarithms


class _Scale(NamedTuple):
    """log(sign * y - origin), and how much likelier it makes an additive model."""

    sign: float
    origin: float
    gain: float


class OnLogarithm(Candidate):
    """Another candidate, on the shifted logarithm of Box and Cox (1964)."""

    def __init__(self, inner: Candidate) -> None:
        super().__init__(inner.bases)
        self.inner, self.name = inner, f"{inner.name} of log y"

    def applies(self, x: Array, y: Array) -> bool:
        return super().applies(x, y) and _best_scale(self.bases, x, y[:, 0]).gain > _LEAST_GAIN

    def fit(self, x: Array, y: Array) -> Fit:
        sign, origin, _ = _best_scale(self.bases, x, y[:, 0])
        logs = np.log(sign * y - origin)
        mean, sd, most = logs.mean(), logs.std() or 1, logs.max() + _REACH * np.ptp(logs)
        inner = self.inner.fit(x, (logs - mean) / sd).predict
        return Fit(
            lambda points: sign * (np.exp(np.minimum(mean + sd * inner(points), most)) + origin)
        )


def _best_scale(bases: list[Basis], x: Array, y: Array) -> _Scale:
    degree = int(np.clip(len(y) // (4 * len(bases)), 1, _DEGREE))
    terms = main_effects([min(basis.degree, degree) for basis in bases])[: len(y) // 2]
    span = np.linalg.qr(term_matrix(bases, terms, x).T)[0]
    sign = float(np.copysign(1, np.mean((y - y.mean()) ** 3)))
    lowest = np.min(sign * y)

    def misfit(values: Array) -> float:
        return float(np.log(np.sum((values - span @ (span.T @ values)) ** 2) + 1e-300))

    def deviance(log_gap: float) -> float:
        logs = np.log(sign * y - lowest + np.exp(log_gap))
        return float(misfit(logs) + 2 * logs.mean())

    # The likelihood of an output that is often at its least grows without limit as the gap closes.
    if np.mean(sign * y < lowest + 1e-9) > 0.05:
        return _Scale(sign, lowest - 1, 0)
    near = min(_LOG_GAPS, key=deviance)
    best = scipy.optimize.minimize_scalar(
        deviance, bounds=(near - 0.5, near + 0.5), method="bounded"
    )
    return _Scale(sign, lowest - np.exp(best.x), misfit(y) - best.fun)
