"""Polynomials that are orthonormal for one input's distribution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from .._base.aliases import Array
from .._base.messages import ignoring
from .._inputs import scipy_distributions
from .._inputs.descriptions import describe
from .._inputs.distributions import Truncated, compile_distribution, numbers_of
from .._storage.result_schema import stored_as

_LARGEST_SUPPORT = 2**20
_RECURRENCE_LEVELS = 30  # for which the recurrence stays exact up to the last degree
_FEW_LEVELS, _MOST_LEVELS = 20, 1000
_RAREST_LEVEL = 1e-3  # times an equal share. A count with a thin tail is a number, not a category.
_NORMAL_DEGREE = 8  # higher ones live in tails that no sample reaches
_REACH = 6.5  # normal scores
Measure = tuple[Array, Array]  # points and their weights


@stored_as("basis")
@dataclass(frozen=True, eq=False)
class Basis:
    """The recurrence b[k+1] p[k+1](t) = (t - a[k]) p[k](t) - b[k] p[k-1](t), with p[0] = 1.

    t is the input less `centre`, over `scale`; or, with a `warp`, the same of its interpolation.
    """

    a: Array
    b: Array
    centre: float
    scale: float
    span: tuple[float, float]  # where most of the probability is, for plots
    exhausted: bool = False  # the input has too few values for any higher degree
    warp: tuple[Array, Array] | None = None
    atoms: Measure | None = None  # of a discrete input, whose model may take no other value
    tame: bool = True  # bounded or normal, so that Gauss rules are known to converge
    table: Measure | None = None  # many levels, and each polynomial's value at each

    @property
    def is_unbounded(self) -> bool:
        """Whether these are Hermite's polynomials, of a normal input or of normal scores."""
        return self.degree > 1 and np.allclose(self.b**2, np.arange(self.degree + 1))

    @property
    def few_levels(self) -> Array | None:
        """The values of a discrete input, if they are few enough to show one by one."""
        if self.atoms is None or len(self.atoms[0]) > _FEW_LEVELS:
            return None
        return np.unique(self.atoms[0])

    @property
    def degree(self) -> int:
        """The highest degree that it has."""
        return len(self.a) - 1

    def __call__(self, x: Array, degree: int) -> Array:
        """Return p[0] to p[degree] at x, of shape (degree + 1, len(x))."""
        if self.table is not None:
            levels, values = self.table
            return values[: degree + 1, np.searchsorted((levels[1:] + levels[:-1]) / 2, x)]
        t = ((x if self.warp is None else np.interp(x, *self.warp)) - self.centre) / self.scale
        p = np.ones((degree + 1, len(x)))
        for k in range(degree):
            p[k + 1] = ((t - self.a[k]) * p[k] - self.b[k] * p[k - 1]) / self.b[k + 1]
        return p

    def rule_size(self, nodes: int) -> int:
        """Return the number of points that `rule` has."""
        return len(self.atoms[0]) if self.atoms else min(nodes, self.degree + 1)

    def rule(self, nodes: int) -> Measure:
        """Return a discrete input's own values, or else a Gauss rule (Golub and Welsch 1969)."""
        if self.atoms:
            return self.atoms
        count = self.rule_size(nodes)
        t = (
            scipy.linalg.eigvalsh_tridiagonal(self.a[:count], self.b[1:count])
            if count > 1
            else self.a[:1]
        )
        x = self.centre + self.scale * t
        return x, 1 / np.sum(self(x, count - 1) ** 2, axis=0)  # accurate also where it is tiny


def of_measure(x: Array, weights: Array, degree: int, far: Array | None = None) -> Basis:
    """Return the basis of a discrete measure, by the Lanczos process, up to `degree`.

    It stops early when the points run out, or when those that `far` marks begin to matter, which
    means that the distribution lacks the moments.
    """
    order = np.argsort(x)
    ends = np.searchsorted(np.cumsum(weights[order]) / weights.sum(), [0.001, 0.25, 0.75, 0.999])
    low, lower, upper, high = x[order][np.minimum(ends, len(x) - 1)]
    centre, scale = (lower + upper) / 2, (upper - lower) or np.ptp(x) or 1.0
    t = (x - centre) / scale
    vectors, a, b = [np.sqrt(weights / weights.sum())], [], [0.0]
    distinct = len(np.unique(x[weights > 0]))
    with np.errstate(all="ignore"):
        while True:
            step = t * vectors[-1]
            a.append(step @ vectors[-1])
            if len(a) > min(degree, distinct - 1):
                break
            for _ in range(2):  # twice is enough to keep them orthogonal
                step -= np.array(vectors).T @ (np.array(vectors) @ step)
            size = np.linalg.norm(step)
            if not 1e-13 < size < np.inf or (
                far is not None and np.sum((step * far / size) ** 2) > 1e-7
            ):
                break
            b.append(float(size))
            vectors.append(step / size)
    basis = Basis(np.array(a), np.array(b), centre, scale, (low, high), len(a) == distinct)
    if basis.exhausted and distinct > _RECURRENCE_LEVELS + 1:
        return replace(basis, table=(x[order], (np.array(vectors) / vectors[0])[:, order]))
    return basis


def is_categorical(weights: Array, rows: int) -> bool:
    """Whether an input with levels of these probabilities should get an effect for each."""
    affordable = len(weights) <= min(rows // 2, _MOST_LEVELS)
    is_even = weights.min() * len(weights) >= _RAREST_LEVEL
    return len(weights) <= _RECURRENCE_LEVELS or (affordable and is_even)


def of_distribution(source: Any, degree: int) -> Basis:
    """Return the basis of a user's distribution, up to `degree` or as far as it has one."""
    described = describe(source)
    if (
        isinstance(described, dict)
        and described.get("distribution") == "norm"
        and "truncate" not in described
    ):
        mean, sd = described.get("loc", 0.0), described.get("scale", 1.0)
        k = np.arange(degree + 1.0)  # Hermite's, whose high degrees reach past any table of tails
        return Basis(0 * k, np.sqrt(k), mean, sd, (mean - 3.1 * sd, mean + 3.1 * sd))
    if atoms := _atoms(source):
        return replace(of_measure(*atoms, degree), atoms=atoms)
    x, weights, far = _discretized(source)
    basis = of_measure(x, weights, degree, far)
    return replace(basis, tame=np.ptp(x) < 1.5 * np.ptp(basis.span))


def for_any_tails(source: Any, degree: int, rows: int) -> Basis:
    """Return a basis in which fits to so many rows converge, whatever the distribution.

    Polynomials in a skewed or long-tailed input do not, so there they are in its probability if
    it is bounded, and otherwise in its normal score.
    """
    distribution = compile_distribution(source)
    atoms = _atoms(source)
    if distribution.constant:
        return of_distribution(source, 0)
    if atoms:
        values, places = np.unique(atoms[0], return_inverse=True)
        weights = np.bincount(places, atoms[1]).astype(float)
        if is_categorical(weights, rows):
            return replace(of_measure(values, weights, len(values)), atoms=atoms)
    low, median, high = distribution.quantiles(np.array([0.001, 0.5, 0.999]))
    even = 0.15 * (high - low) <= median - low <= 0.85 * (high - low)
    if even and (plain := of_distribution(source, degree)).tame:
        return of_distribution(source, min(degree, _NORMAL_DEGREE)) if plain.is_unbounded else plain
    if atoms:
        return replace(of_ranks(values, weights, degree), atoms=atoms)
    scores = np.linspace(-_REACH, _REACH, 2**13 + 1)
    values = distribution.quantiles(scipy.special.ndtr(scores))
    if np.ptp(values) < 1.5 * (high - low):
        middles = (np.arange(2**13) + 0.5) / 2**13
        unit = np.unique(np.append(middles, scipy.special.ndtr(scores[::8])))
        basis, warp = of_distribution((0, 1), degree), (distribution.quantiles(unit), unit)
    else:
        k = np.arange(min(degree, _NORMAL_DEGREE) + 1.0)
        basis, warp = Basis(0 * k, np.sqrt(k), 0, 1, (0, 0)), (values, scores)
    return replace(basis, warp=warp, span=(low, high))


def of_ranks(values: Array, weights: Array, degree: int) -> Basis:
    """Return polynomials in the ranks of rising values, which have those probabilities."""
    ranks = np.cumsum(weights) - weights / 2
    span = of_measure(values, weights, 0).span
    return replace(of_measure(ranks, weights, degree), warp=(values, ranks), span=span)


def _atoms(source: Any) -> Measure | None:
    """The values and probabilities of a discrete distribution."""
    low, high = -np.inf, np.inf
    if isinstance(source, Truncated):
        source, low, high = source.arguments
    described = describe(source)
    if not isinstance(described, dict):
        return None
    if "values" in described:
        x = np.array(numbers_of(described["values"]))
        weights = np.array(described.get("p") or np.ones(len(x)))
    elif isinstance(
        family := scipy_distributions.generator_named(described["distribution"]),
        scipy.stats.rv_discrete,
    ):
        distribution = family(**{k: v for k, v in described.items() if k != "distribution"})
        first, last = distribution.support()
        if last - first >= _LARGEST_SUPPORT:
            reach = 40 * distribution.std() + 200
            first, last = (
                max(first, distribution.median() - np.ceil(reach)),
                min(last, distribution.median() + reach),
            )
        if not last - first < _LARGEST_SUPPORT:
            return None
        x = first + np.arange(last - first + 1.0)
        weights = distribution.pmf(x)
    else:
        return None
    weights = weights * (x >= low) * (x <= high)
    kept = weights > 1e-40 * weights.sum()
    return x[kept], weights[kept] / weights.sum()


def _upper_tail(source: Any) -> Callable[[Array], Array] | None:
    """The quantile as a function of the probability above, if the distribution has its own."""
    name, given = scipy_distributions.identify(source) or ("", {})
    if name == "lognorm":  # which older SciPy lacks
        at, scale = given.get("loc", 0), given.get("scale", 1)
        return lambda q: at + scale * np.exp(given["s"] * scipy.stats.norm.isf(q))
    generator = getattr(source, "dist", None)
    own = "_isf" in vars(type(generator)) and isinstance(generator, scipy.stats.rv_continuous)
    return source.isf if own else None


def _discretized(source: Any) -> tuple[Array, Array, Array]:
    """Quantiles at composite Gauss-Legendre points, on panels that halve towards both ends.

    Also returns their weights, and a mark on the farthest that can be trusted.
    """
    distribution, upper = compile_distribution(source), _upper_tail(source)
    # Without such a function, doubles near 1 are too coarse to go far.
    edges = np.concatenate([2.0 ** np.arange(-300 if upper else -50, -7), np.arange(1, 65) / 128])
    nodes, node_weights = np.polynomial.legendre.leggauss(12)
    tail = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * node_weights / 2).ravel()
    sides = []
    with np.errstate(all="ignore"), ignoring(RuntimeWarning):  # SciPy's, about the farthest tails
        for x in (
            distribution.quantiles(tail),
            upper(tail) if upper else distribution.quantiles(1 - tail),
        ):
            # A quantile function that overflows or sticks has run out of digits there.
            spent = ~np.isfinite(x) | ((x == np.roll(x, -1)) & (tail < 1e-13))
            kept = tail > tail[spent].max(initial=0)
            sides.append(np.array([x, weights, tail < 4 * tail[kept][0]])[:, kept])
    x, weights, far = np.hstack(sides)
    return x, weights, far
