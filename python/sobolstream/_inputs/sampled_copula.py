"""Inputs that are the columns of one sample: their Gaussian copula, and whether it fits."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from .._base.aliases import Array
from .._base.messages import listed
from .._base.ranks import column_ranks
from . import dependence, kinds
from .distributions import choice_of, is_sample

_HERMITE_TERMS = 100  # a step's coefficients fall slowly
_LARGEST_CORRELATION, _LEAST_EIGENVALUE = 0.9999, 1e-5  # which keep the matrix positive definite
_CLEAR_CORRELATION = 0.1
_CLEAR_MISFIT = 0.2  # between two correlations of polynomials in the ranks
_CLEAR_EXCESS = 0.1  # of the variance, that a discrete input may be given wrongly
_COMPARED_DEGREES = 3
_FALSE_ALARMS = 0.001  # of samples
_STRAY_SHARE = 0.02  # of the copula's points, outside the range of the rows
_CHIEF_WEIGHT = 0.2  # of a column in a combination, over the largest
_MOST_PAIRED = 40  # columns, of which every pair is looked at
_WHOLE_ROWS = (
    "To draw whole rows of the columns that belong together, give those under a tuple of names, as "
    'in {("a", "b"): frame}. They then share one index.'
)


class JointSample:
    """The inputs that were given as samples, row for row, with labels as their positions."""

    def __init__(self, sources: Mapping[str, Any]) -> None:
        samples = {name: source for name, source in sources.items() if is_sample(source)}
        if len(samples) < 2 or len(set(map(len, samples.values()))) > 1:
            raise ValueError(
                'correlation="data" needs two or more inputs that are samples of the same rows. '
                "Give a data frame, or a dict of its columns."
            )
        self._all_names, self._names = list(sources), list(samples)
        columns, unordered = [], []
        for name, source in samples.items():
            kind = kinds.kind_of(choice_of(source))
            columns.append(np.asarray(kinds.numbered(name, source, kind), float))
            has_order = getattr(getattr(source, "dtype", None), "ordered", False)
            unordered.append(isinstance(kind, list) and len(kind) > 2 and not has_order)
        self._x = dependence.sample(np.column_stack(columns))
        self._is_ordered = ~np.array(unordered) & (np.ptp(self._x, axis=0) > 0)

    def dependence_warning(self) -> str | None:
        """Return one if the columns are clearly dependent."""
        pair = dependence.dependent_pair(self._x)
        if pair and pair.correlation > _CLEAR_CORRELATION:
            evidence = f"{self._pair(pair.first, pair.second)} move together"
        elif found := dependence.predicted_column(self._x):
            evidence = f"the others explain {found.share:.0%} of {self._names[found.column]!r}"
        else:
            return None
        return (
            f"The data frame's columns are sampled independently, but {evidence}. The indices may "
            f'be far off. {_WHOLE_ROWS} Or use Inputs(frame, correlation="data"), or ignore this '
            "by giving a dict."
        )

    def copula(self) -> tuple[Array, str | None]:
        """Return the correlation matrix of all inputs, and a warning if it misses the sample."""
        own = np.eye(len(self._names))
        own[np.ix_(self._is_ordered, self._is_ordered)] = _latent(self._x[:, self._is_ordered])
        drawn = self._drawn(own)
        warning = (
            self._misfit_warning(drawn) or self._stray_warning(drawn) or self._coarse_warning(own)
        )
        return embedded(own, self._names, self._all_names), warning

    def _coarse_warning(self, correlation: Array) -> str | None:
        """Return one if a column's normal score tells much more of the others than its value."""
        told = 1 - 1 / np.diag(np.linalg.inv(correlation))
        for j in np.flatnonzero(told > _CLEAR_EXCESS):
            shares = np.cumsum(np.unique(self._x[:, j], return_counts=True)[1]) / len(self._x)
            density = scipy.stats.norm.pdf(scipy.special.ndtri(np.append(0, shares)))
            kept = np.sum(np.diff(density) ** 2 / np.diff(shares, prepend=0))  # Var E[score|value]
            if (excess := told[j] * (1 - kept)) > _CLEAR_EXCESS:
                return (
                    f"Input {self._names[j]!r} has few values and is strongly correlated. Its "
                    "indices are those of a continuous score behind it, and may be too high by "
                    f"up to {excess:.2f}. from_data gives first-order indices of the values."
                )
        return None

    def _drawn(self, correlation: Array) -> Array:
        """Return points of the copula."""
        rows, d = self._x.shape
        scores = np.random.default_rng(0).normal(size=(max(rows, 2**13), d))
        unit = scipy.special.ndtr(scores @ np.linalg.cholesky(correlation).T)
        places = np.minimum((unit * rows).astype(int), rows - 1)
        return np.take_along_axis(np.sort(self._x, axis=0), places, axis=0)

    def _stray_warning(self, drawn: Array) -> str | None:
        """Return one if the copula breaks limits that the rows keep, of a sum or a difference."""
        rows, d = self._x.shape
        scales = np.where(self._is_ordered, self._x.std(axis=0), np.inf)
        unit = np.eye(d) * self._is_ordered
        flattest = _flattest(self._x / scales)
        chief = np.flatnonzero(np.abs(flattest) >= _CHIEF_WEIGHT * np.abs(flattest).max())
        names = listed(repr(self._names[j]) for j in chief)
        directions = {f"a combination of the columns, chiefly {names},": flattest / scales}
        if d <= _MOST_PAIRED:
            for j, k in itertools.combinations(range(d), 2):
                directions[f"the difference of {self._pair(j, k)}"] = unit[j] - unit[k]
                directions[f"the sum of {self._pair(j, k)}"] = unit[j] + unit[k]
        directions["the sum of the columns"] = unit.sum(axis=0)
        # The extremes of n rows leave out a share s with a probability of about exp(-n s).
        least = max(_STRAY_SHARE, (np.log(len(directions) / _FALSE_ALARMS) + 2 * d) / rows)
        for what, direction in reversed(directions.items()):
            seen, new = self._x @ direction, drawn @ direction
            slack = 1e-9 * np.abs(self._x).max(axis=0) @ np.abs(direction)
            if (share := np.mean((new < seen.min() - slack) | (new > seen.max() + slack))) > least:
                return (
                    f"In {share:.0%} of the copula's points, {what} lies outside its range in the "
                    f"data, so the model may get impossible inputs. {_WHOLE_ROWS}"
                )
        return None

    def _misfit_warning(self, drawn: Array) -> str | None:
        rows, d = self._x.shape
        seen, expected = (
            np.hstack(list(dependence.rank_polynomials(column_ranks(x))[:_COMPARED_DEGREES]))
            for x in (self._x, drawn)
        )
        errors = np.sqrt(
            np.maximum((seen**2).T @ seen**2, (expected**2).T @ expected**2 * len(drawn) / rows)
        )
        chance = -scipy.special.ndtri(_FALSE_ALARMS / errors.size) * errors
        owner = np.arange(len(errors)) % d
        gaps = np.abs(seen.T @ seen - expected.T @ expected) * (owner[:, None] < owner)
        gaps *= gaps > np.maximum(chance, _CLEAR_MISFIT)
        if not gaps.any():
            return None
        first, second = owner[list(np.unravel_index(np.argmax(gaps), gaps.shape))]
        has_order = self._is_ordered[first] and self._is_ordered[second]
        remedy = "Compute" if has_order else "Give categories an order, or compute"
        return (
            f"A Gaussian copula does not reproduce how {self._pair(first, second)} move together, "
            f"so the indices may be far off. {remedy} one input from "
            f"the other in the model. {_WHOLE_ROWS} from_data gives first-order indices for any "
            "dependence."
        )

    def _pair(self, first: int, second: int) -> str:
        return f"{self._names[first]!r} and {self._names[second]!r}"


def _flattest(x: Array) -> Array:
    """Return the direction in which the columns that vary do so least."""
    varies, direction = np.ptp(x, axis=0) > 0, np.zeros(x.shape[1])
    if varies.sum() > 1:
        direction[varies] = np.linalg.eigh(np.cov(x[:, varies].T))[1][:, 0]
    return direction


def embedded(matrix: Array, names: Sequence[str], all_names: Sequence[str]) -> Array:
    """Return the correlation matrix of all the inputs, of which the others are independent."""
    whole, places = np.eye(len(all_names)), [all_names.index(name) for name in names]
    whole[np.ix_(places, places)] = matrix
    return whole


def _latent(x: Array) -> Array:
    """Return the copula that gives the columns' normal scores the correlation that they have.

    Ties weaken that correlation. By Mehler's formula it is the sum of a_k b_k r^k over the two
    scores' Hermite coefficients, and this is solved for r (as in NORTA; Cario and Nelson 1997).
    """
    if x.shape[1] < 2:
        return np.eye(x.shape[1])
    scores = scipy.special.ndtri((column_ranks(x) - 0.5) / len(x))
    scores = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    coefficients = np.array([_hermite_coefficients(column) for column in scores.T]).T
    wanted = scores.T @ scores / len(x)
    low, high = (np.full_like(wanted, sign * _LARGEST_CORRELATION) for sign in (-1, 1))
    for _ in range(40):
        middle, found = (low + high) / 2, np.zeros_like(wanted)
        for own in coefficients[::-1]:
            found = (found + np.outer(own, own)) * middle
        low, high = np.where(found < wanted, middle, low), np.where(found < wanted, high, middle)
    np.fill_diagonal(low, 1)
    values, vectors = np.linalg.eigh((low + low.T) / 2)
    root = vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    matrix: Array = root @ root.T
    np.fill_diagonal(matrix, 1)
    return matrix


def _hermite_coefficients(scores: Array) -> Array:
    """Those of degree 1 and up of a column, as a step function of a standard normal variable."""
    values, counts = np.unique(scores, return_counts=True)
    edges = scipy.special.ndtri(np.cumsum(counts)[:-1] / len(scores))
    jumps = np.diff(values) * np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    coefficients, before, now = [], np.zeros_like(edges), np.ones_like(edges)
    for k in range(1, _HERMITE_TERMS + 1):
        coefficients.append(jumps @ now / np.sqrt(k))
        before, now = now, (edges * now - np.sqrt(k - 1) * before) / np.sqrt(k)
    return np.array(coefficients)
