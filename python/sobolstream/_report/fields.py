"""The cells of a field that hold too little of its variance to have a say."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._models.labels import Labels

LEAST_CELLS = 32  # fewer outputs may well be different quantities
_SMALLEST_SHARE = 0.001  # of a map's variance, in its smallest cells together
_UNSURE_SHARE = 0.01  # of a field's variance, in all its cells that a handful of runs carry


def minor_cells(labels: Labels, variance: Array, unsure: Sequence[int] = ()) -> NDArray[np.bool_]:
    """Mark those cells. A curve keeps its small values, such as early times, if they are sure."""
    minor, variance = np.zeros(labels.size, bool), np.nan_to_num(np.ravel(variance))
    is_unsure = np.isin(np.arange(labels.size), unsure)
    for series in labels.series():
        places = np.ravel(series.places)
        if places.size < LEAST_CELLS or not (whole := variance[places].sum()) > 0:
            continue
        rising = places[np.argsort(variance[places], kind="stable")]
        doubted = rising[is_unsure[rising]]
        minor[doubted] = np.cumsum(variance[doubted]) <= _UNSURE_SHARE * whole
        if len(series.axes) > 1:
            minor[rising] |= np.cumsum(variance[rising]) <= _SMALLEST_SHARE * whole
    return minor
