"""The exact decomposition of a full factorial table."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._checks import issue, real_array, rounding_of
from .._inputs.inputs import default_names
from .._results.data import Anova, effect_of
from .table import Outputs


def anova(table: ArrayLike, *, names: Sequence[str] | None = None) -> Anova:
    """Split a table with one axis for each factor into its mean, main effects and interactions.

    Every cell counts equally (Fisher and Mackenzie 1923). `names` are those of the axes.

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
    d = values.ndim
    labels = default_names(d) if names is None else tuple(map(str, names))
    if len(set(labels)) != d or len(labels) != d:
        raise ValueError(f"The table has {d} axes and the names {labels}. Give each its own.")
    outputs = Outputs.of(values.ravel(), rounding_of(table))
    standard = outputs.standard.reshape(values.shape)
    second = np.full((d, d), np.nan)
    for j, k in itertools.combinations(range(d), 2):
        second[j, k] = second[k, j] = np.mean(effect_of(standard, (j, k)) ** 2)
    return Anova(
        **outputs.summary(),
        names=labels,
        first_order=outputs.shaped(
            np.array([[np.mean(effect_of(standard, (j,)) ** 2) for j in range(d)]])
        ),
        total_order=outputs.shaped(np.array([[standard.var(axis=j).mean() for j in range(d)]])),
        second_order=outputs.shaped(second[None]),
        warnings=issue(outputs.warnings()),
        _centred=standard * outputs.sd[0],
    )
