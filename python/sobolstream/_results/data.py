"""The results of double loop reordering and of a factorial table."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, suggestion, whole
from .base import Quantity
from .report import Report

Axes = int | str | Iterable[int | str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reordering(Report):
    """First-order indices from a table of past runs, by double loop reordering.

    Attributes
    ----------
    first_order
        Shape ``(*output_shape, d)``, corrected for the upward bias, and so possibly below 0.
    bias
        What the correction took off: the textbook estimate is ``first_order + bias``.
    bins
        How many bins each input has.
    n, failed
        The rows, and how many of them were left out.
    """

    first_order: Array
    bias: Array
    bins: NDArray[np.int64]
    n: int
    failed: int
    _unrelated: int | None = None  # rows that are no repeats of others

    def _title(self) -> str:
        return f"First-order indices from {self.n:,} rows, by double loop reordering"

    def _quantities(self) -> list[Quantity]:
        return self._quantity("first_order", "alone (first order)", self.names)

    def _legend(self) -> list[str]:
        rows = self._unrelated or self.n - self.failed
        chance = 2 * np.sqrt(2 * (self.bins.max() - 1)) / rows
        repeats = f" The rows share values, and count as {rows:,} unrelated ones."
        return [
            "Each index is the share of the output's variance that knowing the input explains, "
            "also through any inputs that move with it. An upward bias of at most "
            f"{np.nan_to_num(self.bias).max():.2g} was taken off. An input with no effect still "
            f"scatters around 0 by about {chance:.2g}, and larger indices scatter more."
            + repeats
            * (rows < self.n - self.failed)
        ]


def effect_of(table: Array, axes: tuple[int, ...]) -> Array:
    """Return the ANOVA term of some axes, with those axes in the order given."""
    term = table.mean(axis=tuple(set(range(table.ndim)) - set(axes)), keepdims=True)
    for axis in axes:
        term = term - term.mean(axis=axis, keepdims=True)
    shape = [table.shape[axis] for axis in axes]
    return np.asarray(np.moveaxis(term, axes, range(len(axes))).reshape(shape))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Anova(Report):
    """The exact decomposition of a table. `mean` is its grand mean.

    `first_order`, `total_order` and `second_order` are shares of its variance, as in `Result`.
    """

    first_order: Array
    total_order: Array
    second_order: Array
    _centred: Array

    def _positions(self, axes: Axes) -> tuple[int, ...]:
        d, found = len(self.names), []
        for axis in axes if isinstance(axes, Iterable) and not isinstance(axes, str) else [axes]:
            if isinstance(axis, str) and axis not in self.names:
                raise ValueError(f"There is no axis {axis!r}. {suggestion(axis, self.names)}")
            found.append(
                self.names.index(axis)
                if isinstance(axis, str)
                else whole("axis", axis, -d, d - 1) % d
            )
        if len(set(found)) < len(found):
            raise ValueError(f"axes={axes!r} repeats an axis. Give each once.")
        return tuple(found)

    def effect(self, axes: Axes) -> Array:
        """Return the main effect of one axis, or the interaction of several, by name or number.

        It has just those axes, in the order given. With none, it is the grand mean.
        """
        positions = self._positions(axes)
        return effect_of(self._centred, positions) if positions else np.asarray(self.mean)

    def share(self, axes: Axes) -> float:
        """Return that effect's share of the table's variance."""
        if np.isnan(self.first_order).any():
            return np.nan
        positions = self._positions(axes)
        return float(np.mean(self.effect(positions) ** 2) / self.variance) if positions else 0.0

    def _title(self) -> str:
        return f"Exact decomposition of a {' by '.join(map(str, self._centred.shape))} table"

    def _quantities(self) -> list[Quantity]:
        return self._orders()

    def _upper_totals(self) -> Array:
        return self.total_order[None]

    def _legend(self) -> list[str]:
        return ["Each index is a share of the table's variance."]
