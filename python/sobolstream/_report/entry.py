"""What a result holds of one input."""

from types import SimpleNamespace
from typing import Any


class Entry(SimpleNamespace):
    """One input's part of each field, such as `total_order` and `total_order_ci`.

    Each has the shape of the outputs, and is there as an attribute and by its name in brackets.
    """

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]
