"""Matching outputs to their runs by the row labels of pandas and xarray objects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.findings import Findings
from .._base.messages import listed
from .._base.warnings import finding
from .returned import entries_of, leaves

Ids = NDArray[np.int64]


def row_labels(value: Any) -> dict[Any, NDArray[Any]]:
    """Return each index level, or each coordinate, along an array's first axis, by its name."""
    if hasattr(value, "iloc"):
        index = value.index
        return {
            level if name is None else name: np.asarray(index.get_level_values(level))
            for level, name in enumerate(index.names)
        }
    if hasattr(value, "coords") and value.ndim:
        along = value.dims[:1]
        return {name: own.values for name, own in value.coords.items() if own.dims == along}
    return {}


def as_numbers(labels: NDArray[Any]) -> NDArray[Any] | None:
    """Return labels as floats, unless they are words or dates."""
    try:
        return None if labels.dtype.kind in "mM" else labels.astype(float)
    except (TypeError, ValueError):
        return None


def order_by_ids(value: Any, ids: Ids) -> NDArray[np.intp] | None:
    """Return what sorts an array's rows, if their labels are these rising ids in any order."""
    found = row_labels(value)
    for name in sorted(found, key=lambda name: not is_id(name)):
        if (numbers := as_numbers(found[name])) is not None:
            order = np.argsort(numbers, kind="stable")
            if np.array_equal(numbers[order], ids):
                return order
    return None


def is_id(name: object) -> bool:
    """Whether row labels of this name claim to be ids."""
    return str(name).casefold() == "id"


def reordered(value: Any, ids: Ids) -> bool:
    """Whether some array among these outputs has the ids in another order."""
    orders = (order_by_ids(leaf, ids) for leaf in leaves(value))
    return any(order is not None and (np.diff(order) < 0).any() for order in orders)


def in_id_order(value: Any, ids: Ids, findings: Findings) -> Any:
    """Return outputs with each array in the order of its ids. One without them stays as it is."""
    if not reordered(value, ids):
        return value
    unlabelled: list[str] = []

    def restored(name: str, entry: Any) -> Any:
        if (entries := entries_of(entry)) is not None:
            return {key: restored(repr(key), inner) for key, inner in entries.items()}
        if (order := order_by_ids(entry, ids)) is None:
            unlabelled.append(name)
            return entry
        return entry.iloc[order] if hasattr(entry, "iloc") else entry[order]

    value = restored("", value)
    if unlabelled:
        findings.add(finding("missing_index", outputs=listed(unlabelled)))
    return value


def check_same_order(x: Any, y: Any) -> None:
    """Refuse a table whose parts have the same row labels in different orders."""
    indexes = [labels for part in (x, *leaves(y)) for labels in _index_of(part)]
    for index in indexes[1:]:
        first = indexes[0]
        if not index.equals(first) and len(index) == len(first) and set(index) == set(first):
            raise ValueError(
                "x and the entries of y have their row labels in different orders, so their rows "
                "may not belong together. Select each with .loc[x.index] to match them by label, "
                "or give plain arrays to match them by position."
            )


def _index_of(value: Any) -> list[Any]:
    if hasattr(value, "iloc"):
        return [value.index]
    if hasattr(value, "coords") and value.ndim and value.dims[0] in value.indexes:
        return [value.indexes[value.dims[0]]]
    return []
