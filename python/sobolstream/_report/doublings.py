"""A result's estimates at each doubling of n."""

import functools
from collections.abc import Callable

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._models.labels import Places
from .._storage.result_schema import stored_as

Fields = dict[str, Array]
_RENAMED = {"mean_dimension": "mean"}  # from the core's name to the result's


@stored_as("doublings")
class Doublings:
    """The `sizes` before the last, and the `fields` at each.

    A field has the axes (sizes, value and interval, outputs, items). Its items are in the order of
    the inputs, even if the result is sorted.
    """

    def __init__(self, sizes: list[int], fields: Fields | Callable[[], Fields]) -> None:
        """Take the fields, or a function that estimates them when they are first needed."""
        self.sizes, self._fields = sizes, fields

    @functools.cached_property
    def fields(self) -> Fields:
        """By their names in the result."""
        return self._fields() if callable(self._fields) else self._fields

    @classmethod
    def of_sums(
        cls, sums: _core.Moments, formula: _core.Formula, context: _core.Context, outputs: int
    ) -> "Doublings | None":
        """Return those of sums that no longer change, if they kept any."""

        def fields() -> Fields:
            found = [_core.estimate(part, formula, context) for part in sums.doublings()]
            return {
                _RENAMED.get(name, name): np.reshape(
                    [each[name] for each in found], (len(found), 3, outputs, -1)
                )
                for name, (values, _, _) in found[0].items()
                if values.size and name != "second_order"  # which are many, and are not drawn
            }

        return cls(sizes, fields) if (sizes := sums.whole_doublings) else None

    def of_outputs(self, places: Places) -> "Doublings":
        """Return them for only the outputs at these flat positions."""
        return Doublings(self.sizes, lambda: {k: v[:, :, places] for k, v in self.fields.items()})
