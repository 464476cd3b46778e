"""Runs that a study gives out, and how their outputs are matched to them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.aliases import Array
from .._base.extras import extra
from .._base.findings import Findings
from .._base.messages import warn
from .._base.public import public
from .._inputs.inputs import default_names
from .._inputs.kinds import Kind, declared
from .._models.labels import Labels
from .._models.returned import leaves, unpack
from .._models.row_labels import as_numbers, in_id_order, is_id, order_by_ids, row_labels

if TYPE_CHECKING:
    import pandas as pd


@public
@dataclass(frozen=True, eq=False)
class Batch:
    """Model runs that `Study.ask` gave out.

    Attributes
    ----------
    x
        Shape ``(runs, d)``: one row for each model run, a base sample's runs next to each other.
    rows
        The base samples.
    study
        A fingerprint of the inputs, seed and design.

    Examples
    --------
    >>> batch = Study({"a": (0, 1), "b": (0, 1)}, seed=0).ask(8)
    >>> batch.rows, batch.x.shape
    (range(0, 8), (32, 2))
    """

    x: Array
    rows: range
    study: str
    _kinds: dict[str, Kind] | None = None

    def to_pandas(self) -> "pd.DataFrame":
        """Return the runs by their ids, with each input as it was declared.

        Returns
        -------
        pandas.DataFrame
            A column for each input, and `ids` as its index. It needs the extra "pandas".

        Examples
        --------
        >>> batch = Study({"depth": (0, 1), "soil": choice(["clay", "sand"])}, seed=0).ask(8)
        >>> sorted(set(batch.to_pandas()["soil"]))
        ['clay', 'sand']
        """
        kinds = self._kinds or dict.fromkeys(default_names(self.x.shape[1]), "float")
        columns = dict(zip(kinds, map(declared, self.x.T, kinds.values()), strict=True))
        return extra("pandas", "pandas").DataFrame(columns, self.ids).rename_axis("id")

    @property
    def ids(self) -> NDArray[np.int64]:
        """The id of each row of `x`, unique within the study.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> study.ask(1).ids.tolist(), study.ask(1).ids.tolist()
        ([0, 1, 2, 3], [4, 5, 6, 7])
        """
        first = self.rows.start * (len(self.x) // len(self.rows))
        return np.arange(first, first + len(self.x), dtype=np.int64)

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Batch of {len(self):,} runs, base samples {self.rows[0]:,} to {self.rows[-1]:,}>"


def matched(
    batch: Batch, y: Any, ids: ArrayLike | None, findings: Findings
) -> tuple[Array, Labels]:
    """Return a user's outputs in the order of the batch, with their labels."""
    values, labels = unpack("y", y, 1)
    if values.shape[:1] != (len(batch),):
        raise ValueError(
            f"y has shape {values.shape}, and the batch has {len(batch)} runs. Give one output "
            "for each row of batch.x, with NaN for a run that failed."
        )
    for name in filter(is_id, getattr(y, "columns", ())):
        if set(y[name]) == set(batch.ids.tolist()):
            warn(
                f"The column {name!r} of y holds the runs' ids, but is analyzed as an output. To "
                f"match the rows by it, give y.set_index({name!r})."
            )
    if ids is not None:
        return values[_order_of(np.asarray(ids), batch.ids)], labels
    for leaf in leaves(y):
        if order_by_ids(leaf, batch.ids) is None:
            _check_other_labels(leaf, batch.ids)
    restored = in_id_order(y, batch.ids, findings)
    return (values, labels) if restored is y else unpack("y", restored, 1)


def _check_other_labels(y: Any, expected: NDArray[np.int64]) -> None:
    """Refuse row labels that claim to be ids, and warn of others that seem to have been moved."""
    found = row_labels(y)
    for name, labels in found.items():
        if is_id(name) and (ids := as_numbers(labels)) is not None:
            _order_of(ids, expected)
    index = next(iter(found.values())) if len(found) == 1 else np.empty(0)
    counts_rows = index.dtype.kind in "iu" and len(np.unique(index)) == len(index)
    if counts_rows and (index[1:] < index[:-1]).any():
        warn(
            f"The index of y is out of order, but does not hold the batch's ids, {expected[0]} to "
            f"{expected[-1]}. The rows are used in the order given. If they were reordered, index "
            "them by batch.ids; if not, give y.to_numpy()."
        )


def _order_of(ids: NDArray[Any], expected: NDArray[np.int64]) -> NDArray[np.intp]:
    order = np.argsort(ids, axis=None)
    if ids.shape != expected.shape or not np.array_equal(ids[order], expected):
        missing = np.setdiff1d(expected, ids)
        raise ValueError(
            f"The batch has the {len(expected)} ids from {expected[0]} to {expected[-1]}. Of the "
            f"{ids.size} given, {len(missing)} of those are missing, such as {missing[:3]}. "
            "Give each once."
        )
    return order
