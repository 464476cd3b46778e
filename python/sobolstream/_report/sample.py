"""Some of the runs behind a result."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._storage.result_schema import stored_as

QUANTILES = (0.05, 0.5, 0.95)  # that reports and plots show
MOST_VALUES = 2**21  # of the inputs, or of the outputs


@stored_as("sample")
class Sample:
    """Up to 4,096 runs that are a plain sample of the inputs.

    Attributes
    ----------
    x
        Shape ``(runs, inputs)``, as a model of one array gets it.
    y
        Shape ``(runs, *output_shape)``.
    names
        Those of the columns of `x`. Groups and `sorted` leave them as they are.
    """

    def __init__(self, names: Sequence[str], x: Array | Callable[[], Array], y: Array) -> None:
        """Take the points, or a function that makes them when they are first needed."""
        self.names, self._x, self.y = tuple(names), x, y
        y.flags.writeable = False

    @functools.cached_property
    def x(self) -> Array:
        """The inputs."""
        x = self._x() if callable(self._x) else self._x
        x.flags.writeable = False
        return x

    @classmethod
    def of_rows(cls, names: Sequence[str], x: Array, y: Array, rows: NDArray[np.intp]) -> "Sample":
        """Return some of these independent rows of a table."""
        most = min(_core.MOST_KEPT_RUNS, MOST_VALUES // max(len(names), y[0].size))
        rows = some_rows(rows, max(most, 1))
        return cls(names, x[rows], y[rows])

    def of_outputs(self, places: NDArray[np.intp], shape: tuple[int, ...]) -> "Sample":
        """Return it with only the outputs at these flat positions."""
        y = self.y.reshape(len(self.y), -1)[:, places]
        return Sample(self.names, lambda: self.x, y.reshape(len(y), *shape))

    def __repr__(self) -> str:
        return f"<Sample of {len(self.y):,} runs: x, y and names>"


def some_rows(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """Return at most so many, chosen at random, since the rows of a design follow a pattern."""
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def is_event(y: Array) -> bool:
    """Whether some values of one output are those of pass or fail."""
    return len(y) > 0 and bool(((y == y.min()) | (y == y.max())).all())
