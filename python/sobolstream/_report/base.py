"""What all results share: they are immutable, and print and export alike."""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.aliases import Array
from .._base.extras import extra
from .._base.public import public
from .._io import pages
from .._storage import result_file
from .._storage.result_schema import stored_as
from . import web_page

if TYPE_CHECKING:
    import pandas as pd


@public
@stored_as("interval")
class Interval(NamedTuple):
    """The ends of confidence intervals, each in the shape of the values that it belongs to.

    Attributes
    ----------
    low, high
        The lower ends and the upper ones. They also unpack in that order.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = analyze(model, model.inputs, 2**14, seed=0)
    >>> low, high = result.total_order_ci
    >>> bool((low < model.total_order).all() and (model.total_order < high).all())
    True
    """

    low: Array
    high: Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Printable:
    """The base of every result: it is immutable, prints, and exports."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value if isinstance(value, Interval) else (value,):
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def _page(self) -> pages.Page:
        """The full report."""
        raise NotImplementedError

    def _summary(self) -> pages.Page:
        """What fits on one screen."""
        raise NotImplementedError

    def _columns(self) -> dict[str, Any]:
        """The tidy table, as its columns."""
        raise NotImplementedError

    def _web_page(self) -> web_page.Contents:
        plots = {"Errors": self.plot} if hasattr(self, "plot") else {}
        return web_page.Contents([], self._page(), (), None, None, plots)

    def __repr__(self) -> str:
        return pages.as_text(self._summary())

    def _repr_html_(self) -> str:
        return pages.as_html(self._summary())

    def report(self) -> str:
        """Return the full report. Printing a result shows only a summary of at most 25 lines.

        Returns
        -------
        str
            Every table, with explanations and the whole text of each warning.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> "verdict" in result.report()
        True
        """
        return pages.as_text(self._page())

    def to_html(self) -> str:
        """Return one page with the report, the plots, the inputs and a paragraph on the method.

        Returns
        -------
        str
            A whole HTML document, which loads nothing from outside. Write it to a file as UTF-8.
            Its plots need the extra "plot".

        Examples
        --------
        >>> anova([[1, 2], [3, 6]], names=["soil", "seed"]).to_html()[:15]
        '<!DOCTYPE html>'
        """
        return web_page.as_document(self._web_page())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to a file that `sobolstream.load` reads. It is no pickle.

        Parameters
        ----------
        path
            The file to write. docs/formats.md describes it.

        Examples
        --------
        >>> anova([[1, 2], [3, 6]], names=["soil", "seed"]).save("yields.result")
        >>> load("yields.result").names
        ('soil', 'seed')
        """
        result_file.save(self, Path(path))

    def to_dict(self) -> dict[str, Any]:
        """Return every field as plain values that are valid JSON. NaN and infinity are None.

        Returns
        -------
        dict
            By the fields' names, with arrays as lists.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> result.to_dict()["evaluations"]
        81920
        """
        return self._plain_fields()

    def _plain_fields(self) -> dict[str, Any]:
        fields = (f.name for f in dataclasses.fields(self) if not f.name.startswith("_"))
        return {name: plain(getattr(self, name)) for name in fields}

    def to_pandas(self) -> "pd.DataFrame":
        """Return a tidy table with one row for each number.

        Returns
        -------
        pandas.DataFrame
            The columns that say which number a row holds, then its value. It needs the extra
            "pandas".

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 2**14, seed=0)
        >>> list(result.to_pandas().columns)
        ['output', 'input', 'kind', 'value', 'low', 'high']
        """
        return extra("pandas", "pandas").DataFrame(self._columns())


def page_of(result: Printable, full: bool) -> pages.Page:
    """Return the full report or the summary, before it is laid out."""
    return result._page() if full else result._summary()


def tidy_columns(result: Printable) -> dict[str, Any]:
    """Return the columns of `to_pandas`, without pandas."""
    return result._columns()


def plain(value: Any) -> Any:
    """Return a field as lists, numbers, strings and None."""
    if isinstance(value, Interval):
        return {"low": plain(value.low), "high": plain(value.high)}
    if isinstance(value, np.ndarray | np.generic | float):
        return np.where(
            np.isfinite(value), np.asarray(value).astype(object), np.array(None)
        ).tolist()
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return value
