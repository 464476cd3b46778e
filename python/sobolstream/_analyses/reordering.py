"""First-order indices from a table that is put in the order of each input in turn."""

import statistics
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, listed, threads_of
from .._fits import ordered, repeats
from .._fits.emulator import Rows
from .._fits.standard import Standardized
from .._inputs.table import Table
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.report import Report

TITLES = {"dlr": "double loop reordering", "easi": "EASI", "rank": "the rank estimator"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reordering(Report):
    """First-order indices from a table of past runs, with no fit of the whole model.

    Attributes
    ----------
    first_order
        Shape ``(*output_shape, d)``, corrected for the upward bias, and so possibly below 0.
    first_order_ci, confidence
        Its intervals for independent rows, and their level.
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

    def _title(self) -> str:
        return f"First-order indices from {self.n:,} rows, by {TITLES[self.method]}"

    def _quantities(self) -> list[Labelled]:
        return self._quantity("first_order", "alone (first order)", self.names)

    def _legend(self) -> list[str]:
        rows = self._unrelated or self.n - self.failed
        chance = 2 * np.sqrt(2 * (self.bins.max() - 1)) / rows
        text = (
            "Each index is the share of the output's variance that knowing the input explains, "
            "also through any inputs that move with it. An upward bias of at most "
            f"{np.nan_to_num(self.bias).max():.2g} was taken off. An input with no effect still "
            f"scatters around 0 by about {chance:.2g}, and larger indices scatter more."
        )
        if rows < self.n - self.failed:
            text += f" The rows share values, and count as {rows:,} unrelated ones."
        if not self.first_order_ci:
            return [text]
        return [text, f"± gives a {100 * self.confidence:.6g}% interval."]


def first_orders(
    method: str,
    x: Array,
    y: Array,
    repeated: list[int],
    unrelated: Rows,
    confidence: float,
    seed: int,
    threads: int | None,
) -> tuple[Array, Array, list[int], Array]:
    """Return indices with and without their correction, the bins, and the half-widths."""
    unrelated = unrelated[np.argsort(y[unrelated, 0])]  # so that the table's order does not count
    if method == "dlr":
        corrected, raw, bins = _core.reorder(x, y, threads_of(threads))
        for j in repeated:
            corrected[:, j], raw[:, j], bins[j] = repeats.reorder(x[:, j], y)
    else:
        rows = np.random.default_rng(seed).permutation(unrelated)
        own = Standardized.of(y[rows]).standard if repeated else y[rows]
        estimate = ordered.easi if method == "easi" else ordered.rank
        found = [estimate(own[ordered.order_of(column)]) for column in x[rows].T]
        corrected, raw = (np.array([each[k] for each in found]).T for k in (0, 1))
        bins = [freedom + 1 for *_, freedom in found]
    some = unrelated[ordered.some_rows(len(unrelated), seed)]
    errors = [
        ordered.standard_error(y[some[ordered.order_of(column)]], count - 1, len(unrelated))
        for column, count in zip(x[some].T, bins, strict=True)
    ]
    return (
        corrected,
        raw,
        bins,
        statistics.NormalDist().inv_cdf((1 + confidence) / 2) * np.array(errors).T,
    )


def missed_by_easi(table: Table, y: Array, most: Array, threads: int | None) -> list[str]:
    """Warn of effects that bins show and EASI's harmonics do not, as those of many categories."""
    beyond = _core.reorder(table.x, y, threads_of(threads))[0] - most > 0.1
    names = [repr(table.names[j]) for j in np.flatnonzero(beyond.any(axis=0))]
    text = f'EASI misses much of the effect of {listed(names)}, which is rough. Use method="dlr".'
    return [text] * bool(names)
