"""The exact decomposition of a full factorial table."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, issue, real_array, rounding_of, suggestion, whole
from .._fits.standard import Standardized
from .._inputs.inputs import default_names
from .._report.labelled import Labelled
from .._report.report import Report

Axes = int | str | Iterable[int | str]


def _effect_of(table: Array, axes: tuple[int, ...]) -> Array:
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
        return _effect_of(self._centred, positions) if positions else np.asarray(self.mean)

    def share(self, axes: Axes) -> float:
        """Return that effect's share of the table's variance."""
        if np.isnan(self.first_order).any():
            return np.nan
        positions = self._positions(axes)
        return float(np.mean(self.effect(positions) ** 2) / self.variance) if positions else 0.0

    def _in_order(self, order: list[int]) -> dict[str, Any]:
        return super()._in_order(order) | {"_centred": self._centred.transpose(order)}

    def _title(self) -> str:
        return f"Exact decomposition of a {' by '.join(map(str, self._centred.shape))} table"

    def _quantities(self) -> list[Labelled]:
        return self._orders()

    def _upper_totals(self) -> Array:
        return self.total_order[None]

    def _legend(self) -> list[str]:
        return ["Each index is a share of the table's variance."]


def anova(table: ArrayLike, *, names: Sequence[str] | None = None) -> Anova:
    """Split a table with one axis for each factor into its mean, main effects and interactions.

    Every cell counts equally (Fisher and Mackenzie 1923). `names` are those of the axes, by
    default a DataArray's own.

    Examples
    --------
    >>> anova([[1, 2], [3, 6]]).effect(0)
    array([-1.5,  1.5])
    """
    values = real_array("table", table)
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"The table has shape {values.shape}. Give an axis for each factor.")
    if not np.isfinite(values).all():
        cell = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
        raise ValueError(
            f"Cell {cell} is {values[cell]}, and the decomposition needs every cell. Fill it in, "
            "or use from_data on the rows that you have."
        )
    d, names = values.ndim, getattr(table, "dims", None) if names is None else names
    labels = default_names(d) if names is None else tuple(map(str, names))
    if len(set(labels)) != d or len(labels) != d:
        raise ValueError(f"The table has {d} axes and the names {labels}. Give each its own.")
    outputs = Standardized.of(values.ravel(), rounding_of(table))
    standard = outputs.standard.reshape(values.shape)
    second = np.full((d, d), np.nan)
    for j, k in itertools.combinations(range(d), 2):
        second[j, k] = second[k, j] = np.mean(_effect_of(standard, (j, k)) ** 2)
    return Anova(
        **outputs.summary(),
        names=labels,
        first_order=outputs.shaped(
            np.array([[np.mean(_effect_of(standard, (j,)) ** 2) for j in range(d)]])
        ),
        total_order=outputs.shaped(np.array([[standard.var(axis=j).mean() for j in range(d)]])),
        second_order=outputs.shaped(second[None]),
        warnings=issue(outputs.warnings()),
        _centred=standard * outputs.sd[0],
    )
