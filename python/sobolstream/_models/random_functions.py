"""Random test functions with exact indices, after Becker (2020)."""

import collections
import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array, Seed
from .._base.arguments import seed_of, whole_number
from .._base.arrays import real_array
from .._inputs.inputs import Inputs

_SHAPES: tuple[Callable[[Array], Array], ...] = (
    lambda x: x,
    lambda x: x * x,
    lambda x: x * x * x,
    lambda x: np.expm1(x) / np.expm1(1),
    lambda x: np.sin(2 * np.pi * x) / 2,
    lambda x: np.where(x >= 0.5, 1.0, 0.0),
    lambda x: 0 * x,
    lambda x: (2 * x - 1) ** 2,
    lambda x: 0.11 / (x + 0.1),
)


class RandomFunction:
    """What `random_function` returns. It has the attributes of a `ReferenceModel`."""

    exact, method = True, "closed form"

    def __init__(self, d: int, seed: int) -> None:
        self.name, self.inputs = f"random_function({d}, {seed})", Inputs([(0, 1)] * d)
        chance = np.random.default_rng([d, seed])
        self.variance = 0.0
        while self.variance == 0:  # as when every input draws the shape that is 0
            self._shapes = chance.integers(len(_SHAPES), size=d).tolist()
            self._terms = [(j,) for j in range(d)]
            for order, count in [(2, d // 2), (3, d // 5)]:
                self._terms += [
                    tuple(sorted(chance.choice(d, order, replace=False).tolist()))
                    for _ in range(count)
                ]
            scales = np.where(chance.random(len(self._terms)) < 0.7, 0.5, 5)
            self._weights = scales * chance.normal(size=len(scales))
            self._decompose(d)

    def _decompose(self, d: int) -> None:
        """Write each shape as its mean plus the rest, and collect the products of the rests."""
        nodes, weights = np.polynomial.legendre.leggauss(48)  # on each side of the step
        x, weights = np.append(nodes + 1, nodes + 3) / 4, np.tile(weights, 2) / 4
        values = np.array([shape(x) for shape in _SHAPES])[self._shapes]
        means = values @ weights
        variances = (values - means[:, None]) ** 2 @ weights
        factors: dict[tuple[int, ...], float] = collections.defaultdict(float)
        for term, weight in zip(self._terms, self._weights, strict=True):
            for order in range(len(term) + 1):
                for subset in itertools.combinations(term, order):
                    factors[subset] += weight * np.prod([means[j] for j in term if j not in subset])
        self.mean, first, total, second = (
            factors.pop(()),
            np.zeros(d),
            np.zeros(d),
            np.zeros((d, d)),
        )
        self.variance = 0.0
        for subset, factor in factors.items():
            part = factor**2 * np.prod(variances[list(subset)])
            self.variance += part
            total[list(subset)] += part
            first[subset[0]] += part * (len(subset) == 1)
            if len(subset) == 2:
                second[subset] = second[subset[::-1]] = part
        np.fill_diagonal(second, np.nan)
        scale = self.variance or 1
        self.first_order, self.total_order, self.second_order = (
            first / scale,
            total / scale,
            second / scale,
        )

    def __call__(self, x: ArrayLike) -> Array:
        """Run the model on points of shape (m, d), or on one point of shape (d,)."""
        points = real_array("x", x)
        if points.shape[-1:] != (len(self._shapes),):
            raise ValueError(f"x has shape {points.shape}. Give {len(self._shapes)} columns.")
        h = [_SHAPES[shape](points[..., j]) for j, shape in enumerate(self._shapes)]
        terms = zip(self._terms, self._weights, strict=True)
        return np.asarray(
            sum(math.prod((h[j] for j in term), start=weight) for term, weight in terms)
        )

    def __repr__(self) -> str:
        return f"<{self.name}: indices by {self.method}>"


def random_function(d: int, seed: Seed = None) -> RandomFunction:
    """A random model of d inputs on (0, 1), with exact first-order, second-order and total indices.

    Each input has one of nine shapes. The model is a weighted sum of those, of d/2 products of two,
    and of d/5 products of three. Three weights in ten are ten times as large as the rest.

    Parameters
    ----------
    d
        The number of inputs, up to 2,000.
    seed
        Chooses the function. Without one, a seed is drawn.

    Returns
    -------
    model
        In NumPy, with the attributes of a `ReferenceModel` and ``second_order`` too.

    Examples
    --------
    >>> model = models.random_function(5, seed=1)
    >>> result = analyze(model, model.inputs, 2**14, seed=0)
    >>> bool(abs(result.total_order - model.total_order).max() < 0.01)
    True
    """
    return RandomFunction(whole_number("d", d, 1, 2000), seed_of(seed))
