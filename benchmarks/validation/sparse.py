"""Models of many uniform inputs, of which few matter, with their exact total indices."""

import numpy as np

_SHAPES = (  # each has mean 0 and variance 1
    lambda u: np.sqrt(12) * (u - 0.5),
    lambda u: np.sqrt(180) * ((u - 0.5) ** 2 - 1 / 12),
    lambda u: np.sqrt(2) * np.sin(2 * np.pi * u),
    lambda u: np.sqrt(12) * (np.abs(2 * u - 1) - 0.5),
)


class SparseModel:
    """A sum of effects c g(x), or a product of factors 1 + c g(x), of the active inputs.

    All the others have small linear effects, which make up `small` of the variance.
    """

    def __init__(self, kind: str, d: int, active: int, seed: int, small: float = 0.002) -> None:
        rng = np.random.default_rng(seed)
        self._is_product, self._small = kind == "product", small
        self.active = rng.choice(d, active, replace=False)
        self._shapes = [_SHAPES[i] for i in rng.integers(len(_SHAPES), size=active)]
        self._sizes = rng.uniform(0.1, 0.5, active) * rng.choice([-1, 1], active)
        squares = self._sizes**2
        self._active_variance = np.prod(1 + squares) - 1 if self._is_product else squares.sum()
        self._slopes = rng.normal(size=d)
        self._slopes[self.active] = 0
        self.variance = self._active_variance / (1 - small)
        self._slopes *= np.sqrt(12 * small * self.variance / np.sum(self._slopes**2))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        columns = zip(self._shapes, x[:, self.active].T, strict=True)
        effects = self._sizes * np.transpose([shape(column) for shape, column in columns])
        main = np.prod(1 + effects, axis=1) if self._is_product else effects.sum(axis=1)
        return main + np.einsum("ij,j->i", x, self._slopes)

    def total_order(self) -> np.ndarray:
        squares, variances = self._sizes**2, self._slopes**2 / 12
        others = np.prod(1 + squares) / (1 + squares) if self._is_product else 1
        variances[self.active] = squares * others
        return variances / self.variance

    def rest(self, kept: list[int]) -> float:
        """Return the joint total index of all inputs but these."""
        squares = self._sizes[np.isin(self.active, kept)] ** 2
        closed = np.prod(1 + squares) - 1 if self._is_product else squares.sum()
        return float(1 - (closed + np.sum(self._slopes[kept] ** 2) / 12) / self.variance)
