"""Results whose indices are shares of a variance, which can be averaged over the outputs."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .report import Report

_Self = TypeVar("_Self", bound="Shares")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shares(Report):
    """The base of those results."""

    def aggregated(self: _Self) -> _Self:
        """Return one result for all the outputs, each weighted by its variance.

        Its variance is the sum of theirs, and its mean the average of theirs (Lamboni et al. 2011).
        Outputs on larger scales weigh more, so give them comparable units.

        Returns
        -------
        result
            Of the same class, for a single output. The ends of its intervals are the averages of
            the outputs' own, which is conservative.

        Examples
        --------
        >>> fit = emulate(lambda x: x * [1, 2], [(0, 1), (0, 1)], 32, seed=0)  # two outputs
        >>> fit.aggregated().total_order.round(2)
        array([0.2, 0.8])
        """
        if not np.ndim(self.variance):
            return self
        defined = ~np.isnan(self._ranked()[-1].values).all(axis=1)
        return replace(self, **self._as_one(np.where(defined, np.ravel(self.variance), 0)))
