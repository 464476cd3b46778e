"""The outputs of given data, in any form that a model may return."""

from typing import Any

from .._base.aliases import Rounding
from .._base.arrays import real_array
from .labels import Labels
from .returned import entries_of, unpack
from .rounding import output_rounding
from .row_labels import check_same_order


def of_table(x: Any, y: Any) -> tuple[Any, Labels | None, Rounding]:
    """Return y as an array with labels, unless it has columns to be read, and its rounding."""
    if hasattr(y, "iloc"):
        return y, None, output_rounding(y, 1)
    if entries_of(y) is None and not hasattr(y, "dims"):
        values = y if hasattr(y, "columns") else real_array("y", y)
        return values, None, output_rounding(y, 1)
    check_same_order(x, y)
    return *unpack("y", y, 1), output_rounding(y, 1)
