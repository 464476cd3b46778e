"""Runs that a study gives out, and how their outputs are matched to them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import Array, extra, warn
from .._inputs.inputs import default_names
from .._inputs.kinds import Kind, declared
from .._models.labels import Labels
from .._models.returned import unpack

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Batch:
    """Model runs that `Study.ask` gave out.

    Attributes
    ----------
    x
        Shape ``(runs, d)``: one row for each model run, a base row's runs next to each other.
    rows
        The base rows.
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
        return f"<Batch of {len(self):,} runs, base rows {self.rows[0]:,} to {self.rows[-1]:,}>"


def matched(batch: Batch, y: Any, ids: ArrayLike | None) -> tuple[Array, Labels]:
    """Return a user's outputs in the order of the batch, with their labels."""
    values, labels = unpack("y", y, 1)
    if values.shape[:1] != (len(batch),):
        raise ValueError(
            f"y has shape {values.shape}, and the batch has {len(batch)} runs. Give one output "
            "for each row of batch.x, with NaN for a run that failed."
        )
    if (ids := _ids_in_index(y, batch.ids) if ids is None else ids) is not None:
        values = values[_order_of(np.asarray(ids), batch.ids)]
    return values, labels


def _ids_in_index(y: Any, expected: NDArray[np.int64]) -> NDArray[Any] | None:
    """Return the ids that a pandas index holds, or None if the rows count by position."""
    index = getattr(y, "index", None)
    if not hasattr(index, "get_level_values"):
        return None
    for level, name in enumerate(y.index.names):
        labels = y.index.get_level_values(level)
        try:
            ids = np.asarray(labels).astype(float)
        except (TypeError, ValueError):
            continue
        if np.array_equal(np.sort(ids), expected) or str(name).casefold() == "id":
            return ids
    if y.index.dtype.kind in "iu" and y.index.is_unique and not y.index.is_monotonic_increasing:
        warn(
            f"The index of y is out of order, but does not hold the batch's ids, {expected[0]} to "
            f"{expected[-1]}. The rows are taken as they stand. If they were reordered, index them "
            "by batch.ids; if not, give y.to_numpy()."
        )
    return None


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
