"""First-order indices from a table that is put in the order of each input in turn."""

import functools
import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._base.arguments import threads_of
from .._base.findings import Finding
from .._base.public import public
from .._base.warnings import finding
from .._report.aggregating import Shares
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.method_text import ESTIMATORS
from .._rows.description import Description
from .._rows.keys import Labels
from .._storage.result_schema import stored_as
from .._surrogates.standardizing import Standardized
from . import main_effect, ordered
from .main_effect import Estimate, Fit

TITLES = {"dlr": "double loop reordering", "easi": "EASI", "rank": "the rank estimator"}
_MOST_ROWS = 2**15  # that are sorted for the intervals of "dlr", which needs no sort itself
_LEAST_SHARED_VALUES, _MOST_SHARED_VALUES = 2**14, 2**24  # of the outputs, for several threads
_LEAST_SHOWN = 0.0005  # a table has three decimals or more
_LARGE_BIAS = 0.1  # of the variance; a smaller one shows only in the interval


@public
@stored_as("given_data")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reordering(Shares):
    """First-order indices from a table of past runs, with no fit of the whole model.

    Attributes
    ----------
    first_order
        Shape ``(*output_shape, d)``, corrected for the upward bias, and so possibly below 0.
    first_order_ci, confidence
        Its intervals and their level. They reach higher where the method misses part of an effect.
    method
        "dlr", "easi" or "rank".
    bias
        What the correction took off: the textbook estimate is ``first_order + bias``.
    bins
        How many bins each input has, or for the others what counts as many.
    n, failed
        The rows, and how many of them were left out.

    Examples
    --------
    >>> x = Sobol(2, seed=0).random(4096)
    >>> result = from_data(x, x @ [1, 2], "easi", names=["a", "b"])
    >>> result.first_order.round(1), result.first_order_ci.low.shape
    (array([0.2, 0.8]), (2,))
    """

    first_order: Array
    bias: Array
    bins: NDArray[np.int64]
    n: int
    failed: int
    first_order_ci: Interval = None  # type: ignore[assignment]  # in a result of release 0.1
    confidence: float = 0.95
    method: str = "dlr"
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ("bias",)
    _BY_ITEM: ClassVar[tuple[str, ...]] = ("bias", "bins")
    _unrelated: int | None = None  # rows that are no repeats of others

    def _method_in_words(self) -> list[str]:
        estimator = ESTIMATORS[self.method]
        return [f"First-order indices were estimated by {estimator}, from {self.n:,} model runs."]

    def _title(self) -> str:
        return f"First-order indices from {self.n:,} rows, by {TITLES[self.method]}"

    def _quantities(self) -> list[Labelled]:
        quantities = self._quantity("first_order", "first order", self.names)
        return [replace(quantity, lopsided=self._lopsided()) for quantity in quantities]

    def _lopsided(self) -> bool:
        """Whether "value ± half-width" would move an interval by over an eighth of its width."""
        if not self.first_order_ci:
            return False
        low, high = self.first_order_ci
        offset = np.abs((low + high) / 2 - self.first_order)
        return bool(np.any(offset > np.maximum((high - low) / 8, _LEAST_SHOWN)))

    def _legend(self) -> list[str]:
        rows = self._unrelated or self.n - self.failed
        chance = 2 * np.sqrt(2 * (self.bins.max() - 1)) / rows
        text = (
            "Each index is the share of the output's variance that the input explains, including "
            "through correlated inputs. The estimates are corrected for a bias of at most "
            f"{np.nan_to_num(self.bias).max():.2g}. The estimate for an input with no effect "
            f"scatters around 0 by about {chance:.2g}."
        )
        if rows < self.n - self.failed and not self._about_rows:  # as an earlier release saved it
            text += f" The rows share values, and count as {rows:,} independent ones."
        return [text]

    def _notes_in_brief(self) -> list[str]:
        if not self.first_order_ci:
            return []
        level = f"{100 * self.confidence:.6g}% confidence interval"
        if self._lopsided():
            return [f"Each range is a {level}, which allows for the method's bias."]
        return [f"± is a {level}."]


class FirstOrders(NamedTuple):
    """Arrays of shape (outputs, inputs), and each input's bins."""

    corrected: Array
    raw: Array
    low: Array
    high: Array
    missed: Array  # the share of the variance that the method is seen to miss
    bins: NDArray[np.int64]

    def at_most(self, limit: Array) -> "FirstOrders":
        """Return them under an upper limit that is known otherwise."""
        corrected, low, high = (np.minimum(a, limit) for a in (self.corrected, self.low, self.high))
        missed = np.minimum(self.missed, high - np.maximum(corrected, 0))
        return self._replace(
            corrected=corrected,
            low=np.where(self.corrected > limit, 0, low),
            high=high,
            missed=missed,
        )


class _Column(NamedTuple):
    """One input's estimate, and independent rows in that input's order from which to judge it."""

    estimate: Estimate
    raw: Array
    values: Array
    y: Array
    on_sample: Estimate | Fit


def first_orders(
    method: str,
    described: Description,
    y: Array,
    confidence: float,
    seed: int,
    threads: int | None,
) -> FirstOrders:
    """Estimate the indices of standardized outputs, with their intervals."""
    x, rows = described.x, described.independent
    rows = rows[np.argsort(y[rows, 0])]  # so that the table's order does not count
    rng = np.random.default_rng(seed)  # ties then fall by chance
    count, is_quasi_random = len(rows), described.is_quasi_random
    if method == "dlr":
        sample = rng.choice(rows, min(len(rows), _MOST_ROWS), replace=False)
        column_at = _by_bins(x, y, described.clusters, sample, threads)
    else:
        rows = rng.permutation(rows)
        column_at = functools.partial(_by_order, method, x[rows], _outputs_of(rows, y))
    z = statistics.NormalDist().inv_cdf((1 + confidence) / 2)

    def of_input(j: int) -> tuple[tuple[Array, ...], int]:
        estimate, raw, values, outputs, on_sample = column_at(j)
        limits = main_effect.limits(values, outputs, estimate, on_sample, count, z, is_quasi_random)
        return (estimate.share, raw, *limits), estimate.freedom + 1

    # Each thread holds several copies of the outputs, and small tables gain nothing.
    is_shared = _LEAST_SHARED_VALUES <= y.size <= _MOST_SHARED_VALUES
    with ThreadPoolExecutor(_core.usable_threads(threads_of(threads)) if is_shared else 1) as pool:
        found, bins = zip(*pool.map(of_input, range(x.shape[1])), strict=True)
    corrected, raw, low, high, missed = np.transpose(found, (1, 2, 0))
    return FirstOrders(corrected, raw, low, high, missed, np.array(bins))


def _outputs_of(rows: NDArray[np.intp], y: Array) -> Array:
    return y[rows] if len(rows) == len(y) else Standardized.of(y[rows]).standard


def _by_bins(
    x: Array, y: Array, clusters: Labels | None, sample: NDArray[np.intp], threads: int | None
) -> Callable[[int], _Column]:
    """Return the function that gives each input's column."""
    binned = _core.reorder(x, y, threads_of(threads)) if clusters is None else None
    points, sampled = x[sample], _outputs_of(sample, y)

    def column_at(j: int) -> _Column:
        if binned:
            corrected, raw, bins = binned[0][:, j], binned[1][:, j], binned[2][j]
            edges = np.array(binned[3][j])
        else:
            assert clusters is not None
            corrected, raw, edges = ordered.clustered_bins(x[:, j], y, clusters)
            bins = len(edges) + 1
        order = ordered.order_of(points[:, j])
        values, outputs = points[order, j], sampled[order]
        on_sample = main_effect.piecewise(values, outputs, edges, sloped=False)
        return _Column(Estimate(corrected, bins - 1), raw, values, outputs, on_sample)

    return column_at


def _by_order(method: str, x: Array, y: Array, j: int) -> _Column:
    order = ordered.order_of(x[:, j])
    outputs = y[order]
    corrected, raw, freedom = (ordered.easi if method == "easi" else ordered.rank)(outputs)
    estimate = Estimate(corrected, freedom)
    return _Column(estimate, raw, x[order, j], outputs, estimate)


def bias_warnings(
    method: str, found: FirstOrders, names: tuple[str, ...], constant: NDArray[np.bool_]
) -> list[Finding]:
    """Warn of effects that the method misses for a large part, as EASI does many categories'."""
    margin = found.high - found.corrected - found.missed
    large = (found.missed > _LARGE_BIAS + 2 * margin)[~constant].any(axis=0)
    if not large.any():
        return []
    which = [names[j] for j in np.flatnonzero(large)]
    title = TITLES[method][0].upper() + TITLES[method][1:]
    remedy = {"dlr": 'Use method="rank".', "easi": 'Use method="dlr".', "rank": "Add rows."}[method]
    return [finding("missed_effect", which, title=title, remedy=remedy)]


def without_aliasing(
    by_rank: FirstOrders, by_bins: FirstOrders
) -> tuple[FirstOrders, NDArray[np.bool_]]:
    """Correct the rank estimator on quasi-random rows, and return which indices were replaced.

    Neighbours in one input are related in the others there, which biases it. Its intervals are
    widened to cover those of the bins, and where it is far outside them, the bins' index stands.
    """
    margin = np.maximum(by_rank.corrected - by_rank.low, _LARGE_BIAS)
    is_far = (by_rank.corrected < by_bins.low - margin) | (
        by_rank.corrected > by_bins.high + margin
    )
    corrected = by_rank._replace(
        corrected=np.where(is_far, by_bins.corrected, by_rank.corrected),
        low=np.where(is_far, by_bins.low, np.minimum(by_rank.low, by_bins.low)),
        high=np.where(is_far, by_bins.high, np.maximum(by_rank.high, by_bins.high)),
        missed=np.where(is_far, by_bins.missed, 0),
    )
    return corrected, is_far
