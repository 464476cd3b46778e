"""RS-HDMR (Li, Rabitz et al. 2002): components of first and second order, fitted to any rows."""

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._inputs.inputs import Inputs
from .basis import Basis, Measure, of_distribution, of_measure, of_ranks
from .polynomial import Degrees, LeastSquares, Polynomial
from .standardizing import Standardized

MAX_INPUTS = 300
_DEGREE = 14
_MOST_LEVELS = 200  # of a column whose values repeat, each of which then has its own effect
_PAIR_DEGREE = 8
_PAIR_COLUMNS = 600  # inputs times their degree in pairs, whose square is the cost of a row
_MOST_TERMS = 1000
_SELECTION_ROWS = 2**15
_HELD_OUT = 0.2


def empirical_measure(column: Array) -> Measure:
    """Return a column's values and their shares of the rows, thinned if there are very many."""
    values, counts = np.unique(column, return_counts=True)
    if len(values) > _SELECTION_ROWS:
        # These are the quantiles. np.quantile takes quadratic time for so many.
        places = (np.arange(_SELECTION_ROWS) + 0.5) / _SELECTION_ROWS * (len(column) - 1)
        values = np.interp(places, np.arange(len(column)), np.repeat(values, counts))
        values, counts = np.unique(values, return_counts=True)
    return values, counts / counts.sum()


def empirical_basis(column: Array, y: Array, degree: int = _DEGREE) -> Basis:
    """Return polynomials in the column or in its ranks, whichever follow the outputs better.

    The former fit a trend exactly, and the latter cope with a skewed column.
    """
    values, weights = empirical_measure(column)
    if len(values) <= degree + 1 or (
        len(values) <= len(column) // 3 and len(values) <= _MOST_LEVELS
    ):
        return of_measure(values, weights, len(values))
    plain = of_measure(values, weights, degree)
    ranked = of_ranks(values, weights, degree)
    some = slice(None, None, max(1, len(y) // _SELECTION_ROWS))

    def gain(basis: Basis) -> float:
        p = basis(column[some], basis.degree)[1:]
        signal, noise = (p @ y[some]) ** 2, p**2 @ y[some] ** 2
        return float(np.sum(np.maximum(signal - 6 * noise, 0)) / len(p.T))

    return ranked if gain(ranked) > 1.02 * gain(plain) + 6 * y.shape[1] else plain


def select_terms(bases: list[Basis], x: Array, y: Array) -> Degrees:
    """Choose the terms for one output, and with them the degrees.

    Each round adds the terms that correlate with the residual beyond what the largest of that many
    chance correlations would (Donoho and Johnstone's 2 log p), and fits again.
    """
    rows, d = x.shape
    values = np.vstack([basis(x[:, j], basis.degree)[1:] for j, basis in enumerate(bases)])
    owner = np.repeat(np.arange(d), [basis.degree for basis in bases])
    degree = np.concatenate([np.arange(1, basis.degree + 1) for basis in bases])
    paired = np.flatnonzero(degree <= np.clip(_PAIR_COLUMNS // d, 2, _PAIR_DEGREE))
    left, right = np.nonzero(owner[paired, None] < owner[paired])
    # A candidate is one row of `values`, or the product of two.
    first = np.concatenate([np.arange(len(values)), paired[left]])
    second = np.concatenate([np.full(len(values), -1), paired[right]])
    hurdle = 2 * np.log(np.where(second < 0, len(values), len(first)) + 1)
    low = values[paired]

    def degrees_of(chosen: NDArray[np.intp]) -> Degrees:
        degrees = np.zeros((len(chosen) + 1, d), np.int16)
        for factor in (first[chosen], second[chosen]):
            terms = np.flatnonzero(factor >= 0)
            degrees[1 + terms, owner[factor[terms]]] = degree[factor[terms]]
        return degrees

    chosen = np.flatnonzero((second < 0) & (degree[first] == 1))[: d if rows >= 4 * d else 0]
    for _ in range(16):
        so_far = LeastSquares(bases, degrees_of(chosen), x, y[:, None]).polynomial
        residual = y - so_far(x)[:, 0]
        room = min(rows // 4, _MOST_TERMS) - len(chosen)
        if room <= 0 or np.mean(residual**2) < 1e-9:
            break
        weighted = low * residual
        signal = np.concatenate([values @ residual, (weighted @ low.T)[left, right]]) ** 2
        # Each sum's own squares give its noise, which stays right when the residual is uneven.
        noise = np.concatenate([values**2 @ residual**2, (weighted**2 @ low.T**2)[left, right]])
        score = signal / (noise + 1e-300) / hurdle
        score[chosen] = 0
        best = np.argsort(-score)[: min(room, max(8, len(chosen)))]
        if not (score[best] > 1).any():
            break
        chosen = np.concatenate([chosen, best[score[best] > 1]])
    return degrees_of(chosen)


def fit(
    bases: list[Basis], x: Array, y: Array, seed: int, unrelated: NDArray[np.intp]
) -> tuple[Polynomial, Array]:
    """Return the fit to standardized outputs, and each one's mean squared error on held-out rows.

    Those rows have no part in choosing the terms or in the fit that is judged. The fit that is
    returned then uses all rows, and all before it only the `unrelated` ones.
    """
    order = np.random.default_rng(seed).permutation(unrelated)
    held, kept = np.split(order, [max(int(_HELD_OUT * len(order)), 1)])
    some = kept[:_SELECTION_ROWS]
    places = {(0,) * x.shape[1]: 0}
    fits, errors = [], []
    for column in y.T[:, :, None]:
        degrees = select_terms(bases, x[some], column[some, 0])
        trial = LeastSquares(bases, degrees, x[kept], column[kept]).polynomial
        errors.append(np.mean((trial(x[held]) - column[held]) ** 2))
        terms = [places.setdefault(tuple(term), len(places)) for term in degrees.tolist()]
        fits.append((terms, LeastSquares(bases, degrees, x, column).polynomial.coefficients[:, 0]))
    coefficients = np.zeros((len(places), y.shape[1]))
    for k, (terms, values) in enumerate(fits):
        coefficients[terms, k] = values
    return Polynomial(bases, np.array(list(places), np.int16), coefficients), np.array(errors)


def total_variance(polynomial: Polynomial, error: Array) -> Array:
    """The variance that the components share with what they miss, in standardized units."""
    explained = polynomial.parts().sum(axis=0)
    # One wild prediction can put the held-out error far above what the fit can have missed.
    missed = np.minimum(error, np.maximum(1 - explained, 0.05))
    return np.asarray(np.maximum(explained + missed, 1e-300))


def fit_hdmr(x: Array, y: Array, inputs: Inputs) -> Array:
    """Return the first-order indices of rows that were drawn from known inputs."""
    bases = [of_distribution(source, _DEGREE) for source in inputs.distributions.values()]
    outputs = Standardized.of(y)
    polynomial, error = fit(bases, x, outputs.standard, 0, np.arange(len(x)))
    used = polynomial.degrees > 0
    alone = used * (used.sum(axis=1) == 1)[:, None]
    first: Array = outputs.shaped(
        (alone.T @ polynomial.parts() / total_variance(polynomial, error)).T
    )
    return first
