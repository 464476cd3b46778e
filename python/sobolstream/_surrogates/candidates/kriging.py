"""Kriging with a product kernel whose spectrum is learnt. docs/emulator.md gives the method.

Each term of the tensor basis has a prior variance, the product of a weight for each input's degree
in it. The kernel sums over all terms without listing any. The fit is then written out in its most
likely terms, since the kernel's own quadratic forms lose their digits when the fit is good.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..._base.aliases import Array
from ..basis import Basis
from ..polynomial import Polynomial, likeliest, term_values
from .base import EXACT, Candidate, Fit, evidence_needed

_STRIP = 64
_STEP = 0.7  # the power of each update of the weights
_LEAST_NUGGET = 1e-15  # of the kernel's trace, so that it stays positive definite
_IDLE = 1e-3  # an input whose weights sum to this share of the nugget is dropped
_SCHEDULE = ((256, 25), (512, 8), (1024, 5))  # rows, and the steps taken on that many
_DROPPED = 0.01  # the share by which leaving out small terms may raise the squared error


@dataclass(frozen=True)
class Spectrum:
    """The weight of each degree of each input, and the variance of what no term follows."""

    weights: list[Array]
    nugget: float

    @classmethod
    def first_guess(cls, bases: list[Basis]) -> "Spectrum":
        """Weights that fall with the degree, except for a few values, which may have no order."""
        size = min(0.3, 1.5 / len(bases))
        degrees = [np.arange(basis.degree) for basis in bases]
        falling = [np.maximum(0.5**k, 0.01 * (k + 1.0) ** -2) for k in degrees]
        shapes = [
            0 * f + 2 / max(len(f), 2) if b.exhausted and b.degree < 12 else f
            for f, b in zip(falling, bases, strict=True)
        ]
        return cls([size * shape for shape in shapes], 0.01)


@dataclass(frozen=True, kw_only=True)
class KrigingFit(Fit):
    """A fit, and what it is expected to miss."""

    unknown: Polynomial  # its one column is each term's share of the variance that is missed
    nugget: Array  # for each output, the variance that looks like noise


class SpectralKriging(Candidate):
    """The posterior mean, in as many terms as memory allows for so many `outputs`."""

    name = "kriging"
    needed_above = EXACT

    def __init__(self, bases: list[Basis], outputs: int) -> None:
        super().__init__(bases)
        self._most_terms = 2**22 // max(outputs, 256)

    def applies(self, x: Array, y: Array) -> bool:
        return True

    def fit(self, x: Array, y: Array) -> KrigingFit:
        terms = max(int(np.clip(16 * len(x), 4096, self._most_terms)), 4 * len(self.bases))
        return _posterior(self.bases, x, y, terms)


class _Kernel:
    """The kernel on some rows. Only upper triangles are made, a strip at a time, in the cache."""

    def __init__(self, features: list[Array], spectrum: Spectrum) -> None:
        self.rows, self.features, self.spectrum = len(features[0]), features, spectrum
        self.active = [j for j, weights in enumerate(spectrum.weights) if weights.any()]
        self._weighted = {j: features[j] * np.append(1, spectrum.weights[j]) for j in self.active}
        self.strips = [
            (slice(start, start + _STRIP), slice(start, None))
            for start in range(0, self.rows, _STRIP)
        ]
        self.matrix = np.zeros((self.rows, self.rows))
        for strip in self.strips:
            product = np.ones(self.matrix[strip].shape)
            for j in self.active:
                product *= self.factor(j, strip)
            self.matrix[strip] = product
        self.nugget = max(spectrum.nugget, _LEAST_NUGGET * float(np.trace(self.matrix)))
        while True:
            padded = self.matrix.copy()
            padded.flat[:: self.rows + 1] += self.nugget
            self._root, failed = scipy.linalg.lapack.dpotrf(padded.T, lower=True, overwrite_a=True)
            if not failed:
                break
            self.nugget *= 10
        self.inverse: Array = scipy.linalg.lapack.dpotri(self._root, lower=True)[0].T

    def factor(self, j: int, strip: tuple[slice, slice]) -> Array:
        """One input's factor of the kernel."""
        return np.asarray(self._weighted[j][strip[0]] @ self.features[j][strip[1]].T)

    def solve(self, y: Array) -> Array:
        return np.asarray(scipy.linalg.lapack.dpotrs(self._root, y, lower=True)[0])

    def left_out_error(self, y: Array) -> Array:
        """Each output's leave-one-out mean squared error, by Dubrule's (1983) formula."""
        return np.asarray(np.mean((self.solve(y) / np.diag(self.inverse)[:, None]) ** 2, axis=0))


def _step(kernel: _Kernel, y: Array) -> Spectrum:
    """Move each weight towards the most evidence, by MacKay's (1992) fixed point."""
    features, spectrum, inverse = kernel.features, kernel.spectrum, kernel.inverse
    alpha = kernel.solve(y)
    alpha = alpha / np.sqrt(np.maximum(np.mean(y * alpha, axis=0), 1e-300) * y.shape[1])
    ratio = np.clip(np.sum(alpha**2) / np.trace(inverse), 0.05, 5)
    forms = [np.zeros((2, columns.shape[1])) for columns in features]  # found, and expected
    for strip in kernel.strips:
        both = (
            np.array([alpha[strip[0]] @ alpha[strip[1]].T, inverse[strip]]) * kernel.matrix[strip]
        )
        height = both.shape[1]
        both[:, :, :height] *= np.triu(np.ones((height, height))) - np.eye(height) / 2
        for j in kernel.active:
            sums = (both * np.reciprocal(kernel.factor(j, strip))) @ features[j][strip[1]]
            forms[j] += np.einsum("fnk,nk->fk", sums, features[j][strip[0]])
    weights = [0 * own for own in spectrum.weights]
    for j in kernel.active:
        found, expected = forms[j][:, 1:]
        own = _updated(spectrum.weights[j], found, expected * evidence_needed(features[j][:, 1:]))
        weights[j] = own * (own.sum() > _IDLE * kernel.nugget / kernel.rows)
    return Spectrum(weights, kernel.nugget * ratio**_STEP)


def _updated(weights: Array, found: Array, expected: Array) -> Array:
    ratio = np.maximum(found, 0) / np.maximum(expected, 1e-300)
    return np.asarray(weights * np.clip(ratio, 0.05, 5) ** _STEP)


def _best_step(features: list[Array], y: Array, spectrum: Spectrum, steps: int) -> _Kernel:
    """Take some steps, and return the kernel with the least leave-one-out error on the way.

    The evidence alone is no safe guide: once a fit is exact it has no maximum, and the weights
    grow until rounding ruins the fit.
    """
    best = kernel = _Kernel(features, spectrum)
    least = best.left_out_error(y).sum()
    for _ in range(steps):
        kernel = _Kernel(features, _step(kernel, y))
        if (error := kernel.left_out_error(y).sum()) < least:
            best, least = kernel, error
    return best


def _learn(features: list[Array], y: Array, spectrum: Spectrum) -> _Kernel:
    """Return the kernel on all rows, with a spectrum from ever more of the first ones."""
    for rows, steps in _SCHEDULE:
        kernel = _best_step([own[:rows] for own in features], y[:rows], spectrum, steps)
        spectrum = kernel.spectrum
        if rows >= len(y):
            break
    return kernel if kernel.rows == len(y) else _Kernel(features, spectrum)


def _posterior(bases: list[Basis], x: Array, y: Array, terms: int) -> KrigingFit:
    """Return the posterior mean in at most so many `terms`."""
    features = [
        basis(column, basis.degree).T.copy() for basis, column in zip(bases, x.T, strict=True)
    ]
    kernel = _learn(features, y, Spectrum.first_guess(bases))
    spectrum = kernel.spectrum
    alpha = kernel.solve(y)
    degrees, sizes = likeliest(spectrum.weights, terms)
    coefficients, weights = np.zeros((len(degrees), y.shape[1])), alpha
    # A nugget at its floor only holds the fit back, which fitting the residual again undoes.
    for turn in range(3 if spectrum.nugget < kernel.nugget else 1):
        if turn:
            weights = kernel.solve(y - Polynomial(bases, degrees, coefficients)(x))
        for rows, values in term_values(bases, degrees, x):
            coefficients += sizes[:, None] * (values @ weights[rows])
    left_out = kernel.left_out_error(y)
    left_out *= 1e-6 if turn else 1  # the true error is then below what the kernel can tell
    energy = np.max(coefficients**2 / np.maximum(left_out, 1e-300), axis=1)
    order = np.argsort(energy[1:]) + 1
    kept = np.sort(np.append(0, order[np.cumsum(energy[order]) > _DROPPED]))
    unknown = _posterior_variances(sizes[1:], spectrum, kernel)
    return KrigingFit(
        Polynomial(bases, degrees[kept], coefficients[kept]),
        unknown=Polynomial(bases, degrees[1:], unknown[:, None] / (unknown.sum() or 1)),
        nugget=kernel.nugget * np.mean(y * alpha, axis=0),
    )


def _posterior_variances(sizes: Array, spectrum: Spectrum, kernel: _Kernel) -> Array:
    """Return how much of each term is still unknown, by Sollich's (1999) learning curve."""
    unlisted = max(np.prod([1 + own.sum() for own in spectrum.weights]) - 1 - sizes.sum(), 0)
    noise = kernel.nugget + unlisted + sizes.sum()
    for _ in range(60):
        variances = sizes * noise / (kernel.rows * sizes + noise)
        noise = kernel.nugget + unlisted + variances.sum()
    return np.asarray(variances)
