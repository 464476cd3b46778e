"""Random models of each kind."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .exact import Shape, SumOfProducts, Term
from .marginals import BREAKS, Marginal

Rng = np.random.Generator
DrawShape = Callable[[Marginal, Rng], Shape]
_MOST_IN_PRODUCT = 6  # a product of k factors has 2^k components


def _power(marginal: Marginal, degree: int, shift: float = 0) -> Shape:
    return lambda x: ((x - marginal.mean) / marginal.sd + shift) ** degree


def _linear(marginal: Marginal, rng: Rng) -> Shape:
    return _power(marginal, 1)


def _smooth(marginal: Marginal, rng: Rng) -> Shape:
    curve = (np.positive, np.sin, np.tanh, lambda z: np.exp(-z * z))[rng.integers(4)]
    rate, shift = rng.uniform(0.5, 1.5), rng.uniform(-1, 1)
    return lambda x: curve(rate * (x - marginal.mean) / marginal.sd + shift)


def _kink(marginal: Marginal, rng: Rng) -> Shape:
    corner, left_slope = marginal.quantile(rng.choice(BREAKS[3:-3])), -rng.integers(2)
    return lambda x: np.maximum(x - corner, left_slope * (x - corner)) / marginal.sd


def _step(marginal: Marginal, rng: Rng) -> Shape:
    if rng.random() < 0.3:
        return _power(marginal, 1)
    edge = marginal.quantile(rng.choice(BREAKS[1:-1]))
    return lambda x: 3.0 * (x > edge)


def _weights(count: int, rng: Rng) -> np.ndarray:
    """All alike, mildly unequal, or a few that dominate."""
    spread = rng.choice([0, 0.5, 1.5])
    return rng.choice([-1, 1], count) * np.exp(spread * rng.normal(size=count))


def _some(d: int, most: int, rng: Rng) -> list[int]:
    return rng.choice(d, rng.integers(1, min(d, most) + 1), replace=False).tolist()


def _additive(draw: DrawShape, marginals: list[Marginal], rng: Rng) -> list[Term]:
    weights = _weights(len(marginals), rng)
    return [Term(weights[j], {j: draw(marginal, rng)}) for j, marginal in enumerate(marginals)]


def _with_pairs(draw: DrawShape, marginals: list[Marginal], rng: Rng) -> list[Term]:
    terms = _additive(draw, marginals, rng)
    for _ in range(min(len(marginals) // 2, 4)):
        pair = rng.choice(len(marginals), 2, replace=False).tolist()
        terms.append(Term(rng.normal() / 2, {j: draw(marginals[j], rng) for j in pair}))
    return terms


def _polynomial(marginals: list[Marginal], rng: Rng) -> list[Term]:
    d, degree = len(marginals), rng.integers(2, 4)
    terms = _additive(_linear, marginals, rng)
    shift = rng.choice([0, 3**0.5])  # the second gives the powers of x itself on (0, 1)
    for _ in range(rng.integers(1, min(3 * d, 15) + 1)):
        powers = np.bincount(rng.integers(d, size=rng.integers(2, degree + 1)))
        factors = {j: _power(marginals[j], k, shift) for j, k in enumerate(powers.tolist()) if k}
        terms.append(Term(rng.normal() / 2 ** powers.sum(), factors))
    return terms


def _unused(marginals: list[Marginal], rng: Rng) -> list[Term]:
    used = _some(len(marginals), 5, rng)
    build, draw = ((_additive, _linear), (_with_pairs, _smooth))[rng.integers(2)]
    terms = build(draw, [marginals[j] for j in used], rng)
    return [Term(weight, {used[i]: factors[i] for i in factors}) for weight, factors in terms]


def _product(marginals: list[Marginal], rng: Rng) -> list[Term]:
    def factor(marginal: Marginal) -> Shape:
        shape, size = _smooth(marginal, rng), rng.uniform(0.1, 1)
        return lambda x: 1 + size * shape(x)

    used = _some(len(marginals), _MOST_IN_PRODUCT, rng)
    return [Term(1, {j: factor(marginals[j]) for j in used})]


def _skewed(marginals: list[Marginal], rng: Rng) -> list[Term]:
    """The exponential of a sum whose standard deviation is 0.5 to 1.6."""

    def factor(marginal: Marginal, rate: float) -> Shape:
        if not marginal.log_normal:
            return lambda x: np.exp(rate * (x - marginal.mean) / marginal.sd)
        median = marginal.quantile(0.5)
        sigma = np.log(marginal.quantile(special.ndtr(1)) / median)
        return lambda x: (x / median) ** (rate / sigma)

    used = _some(len(marginals), _MOST_IN_PRODUCT, rng)
    rates = _weights(len(used), rng)
    rates *= rng.uniform(0.5, 1.6) / np.linalg.norm(rates)
    return [Term(1, {j: factor(marginals[j], rate) for j, rate in zip(used, rates, strict=True)})]


_BUILDERS: dict[str, Callable[[list[Marginal], Rng], list[Term]]] = {
    "linear": lambda marginals, rng: _additive(_linear, marginals, rng),
    "additive": lambda marginals, rng: _additive(_smooth, marginals, rng),
    "polynomial": _polynomial,
    "unused inputs": _unused,
    "smooth": lambda marginals, rng: _with_pairs(_smooth, marginals, rng),
    "product": _product,
    "kinks": lambda marginals, rng: _with_pairs(_kink, marginals, rng),
    "steps": lambda marginals, rng: _with_pairs(_step, marginals, rng),
    "skewed": _skewed,
}
KINDS = tuple(_BUILDERS)
ADDITIVE_KINDS = ("linear", "additive")


def draw_model(kind: str, marginals: list[Marginal], rng: Rng) -> SumOfProducts:
    while True:  # a step or a kink past a discrete input's last value leaves a constant
        model = SumOfProducts(marginals, _BUILDERS[kind](marginals, rng))
        if model.variance > 1e-8:
            return model
