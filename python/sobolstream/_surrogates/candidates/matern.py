"""A Gaussian process with a Matérn 5/2 kernel (Rasmussen and Williams 2006, chapters 4 and 5)."""

import numpy as np
import scipy

from ..._base.aliases import Array
from ..cholesky import ridged_cholesky
from .base import Candidate, Fit

_LEARN_FROM = 320  # rows, since each step of the search costs their cube
_STEPS = 40
_LOG_SCALES, _LOG_NUGGETS = (-8.0, 3.0), (-23.0, 1.0)
_BLOCK = 2**16  # values of the kernel that are held at once, to stay in the cache


class MaternProcess(Candidate):
    """Each input has its own length scale, by maximum likelihood."""

    name = "Matérn process"
    shrinks = True

    def fit(self, x: Array, y: Array) -> Fit:
        z = self.scores(x)
        d = z.shape[1]
        best = scipy.optimize.minimize(
            _deviance,
            np.append(np.full(d, -0.5 * np.log(d)), np.log(1e-3)),
            args=(z[:_LEARN_FROM], y[:_LEARN_FROM, 0]),
            jac=True,
            method="L-BFGS-B",
            bounds=[_LOG_SCALES] * d + [_LOG_NUGGETS],
            options={"maxfun": _STEPS, "ftol": 1e-4},
        ).x
        scales = np.exp(best[:-1])
        centres = z * scales
        root = ridged_cholesky(_kernel(centres, centres)[0], np.exp(best[-1]))
        weights = scipy.linalg.cho_solve((root, True), y)

        def predict(points: Array) -> Array:
            blocks = np.array_split(
                self.scores(points) * scales, 1 + len(points) * len(z) // _BLOCK
            )
            return np.vstack([_kernel(block, centres)[0] @ weights for block in blocks])

        return Fit(predict)


def _kernel(a: Array, b: Array) -> tuple[Array, Array]:
    """Return the kernel between two sets of points, and its derivative by -distance² / 2."""
    r = scipy.spatial.distance.cdist(a, b)
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + r * r * decay / 3, slope / 3


def _deviance(logs: Array, z: Array, y: Array) -> tuple[float, Array]:
    """Return -2 log likelihood a row, at the best variance, and its gradient.

    `logs` are the logarithms of the inverse length scales and of the nugget.
    """
    points, nugget = z * np.exp(logs[:-1]), np.exp(logs[-1])
    kernel, slope = _kernel(points, points)
    root = ridged_cholesky(kernel, nugget)
    lower = scipy.linalg.lapack.dpotri(root, lower=True)[0]
    inverse = lower + np.tril(lower, -1).T
    weights = scipy.linalg.cho_solve((root, True), y)
    variance = max(y @ weights / len(y), 1e-300)
    by_kernel = (inverse - np.outer(weights, weights) / variance) / len(y)
    by_distance = by_kernel * slope
    by_scales = 2 * (
        np.sum(points * (by_distance @ points), axis=0) - by_distance.sum(0) @ points**2
    )
    value = np.log(variance) + 2 * np.mean(np.log(np.diag(root)))
    return value, np.append(by_scales, nugget * np.trace(by_kernel))
