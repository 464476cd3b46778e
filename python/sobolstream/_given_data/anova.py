"""The exact decomposition of a full factorial table."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._base.arguments import whole_number
from .._base.arrays import real_array, rounding_of
from .._base.messages import suggestion
from .._base.public import public
from .._inputs.inputs import default_names
from .._models.labels import Labels
from .._report.aggregating import Shares
from .._report.fields import doubts
from .._report.labelled import Labelled
from .._storage.result_schema import stored_as
from .._surrogates.standardizing import Standardized

Axes = int | str | Iterable[int | str]


def _effect_of(table: Array, axes: tuple[int, ...]) -> Array:
    """Return the ANOVA term of some axes, with those axes in the order given."""
    term = table.mean(axis=tuple(set(range(table.ndim)) - set(axes)), keepdims=True)
    for axis in axes:
        term = term - term.mean(axis=axis, keepdims=True)
    shape = [table.shape[axis] for axis in axes]
    return np.asarray(np.moveaxis(term, axes, range(len(axes))).reshape(shape))


@public
@stored_as("anova")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Anova(Shares):
    """The exact decomposition of a table, from `anova`. `mean` is its grand mean.

    Attributes
    ----------
    first_order, total_order
        Each factor's share of the table's variance, without and with interactions: shape ``(d,)``.
    second_order
        Each pair's share, of shape ``(d, d)``, as in `Result`.

    Examples
    --------
    >>> result = anova([[1, 2], [3, 6]], names=["soil", "seed"])
    >>> result.first_order.round(2)
    array([0.64, 0.29])
    """

    first_order: Array
    total_order: Array
    second_order: Array
    _centred: Array

    def _method_in_words(self) -> list[str]:
        return ["They are the exact decomposition of a full factorial table."]

    def _positions(self, axes: Axes) -> tuple[int, ...]:
        d, found = len(self.names), []
        for axis in axes if isinstance(axes, Iterable) and not isinstance(axes, str) else [axes]:
            if isinstance(axis, str) and axis not in self.names:
                raise ValueError(f"There is no axis {axis!r}. {suggestion(axis, self.names)}")
            found.append(
                self.names.index(axis)
                if isinstance(axis, str)
                else whole_number("axis", axis, -d, d - 1) % d
            )
        if len(set(found)) < len(found):
            raise ValueError(f"axes={axes!r} repeats an axis. Give each once.")
        return tuple(found)

    def effect(self, axes: Axes) -> Array:
        """Return the main effect of one axis, or the interaction of several, by name or number.

        It has just those axes, in the order given. With none, it is the grand mean.

        Parameters
        ----------
        axes
            A factor's name or number, or several.

        Returns
        -------
        ndarray
            The effect at each combination of their levels, in the table's unit.

        Examples
        --------
        >>> result = anova([[1, 2], [3, 6]], names=["soil", "seed"])
        >>> result.effect("seed")
        array([-1.,  1.])
        >>> result.effect(["soil", "seed"])
        array([[ 0.5, -0.5],
               [-0.5,  0.5]])
        """
        positions = self._positions(axes)
        return _effect_of(self._centred, positions) if positions else np.asarray(self.mean)

    def share(self, axes: Axes) -> float:
        """Return an effect's share of the table's variance.

        Parameters
        ----------
        axes
            A factor's name or number for its main effect, or several for their interaction.

        Returns
        -------
        float
            The share. Those of all the effects sum to 1.

        Examples
        --------
        >>> result = anova([[1, 2], [3, 6]], names=["soil", "seed"])
        >>> round(result.share(["soil", "seed"]), 3)
        0.071
        """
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

    Every cell counts equally (Fisher and Mackenzie 1923).

    Parameters
    ----------
    table
        The output at every combination of the factors' levels.
    names
        Those of the axes: by default a DataArray's own, or x1, x2, ...

    Returns
    -------
    Anova
        The effects, and their exact shares of the variance.

    References
    ----------
    Fisher and Mackenzie (1923). See the manual's bibliography.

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
        **doubts(outputs.findings(Labels.of(()))),
        _centred=standard * outputs.sd[0],
    )
