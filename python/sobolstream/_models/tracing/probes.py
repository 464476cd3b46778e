"""Choosing the rows on which a graph is compared with its function."""

import functools
import time

import numpy as np

from ... import _core
from ..._base.aliases import Array
from ..._inputs.inputs import Inputs, space_of
from .recording import Recording

FIRST_ROWS = 64
# Each number of rows is the most that a budget of operations allows, between two limits. NumPy
# runs the compared rows. The screened ones only take the graph, and so can be many more.
_COMPARED = 2**19, FIRST_ROWS, 4096
_SCREENED = 2**24, 256, 16_384
# Each part of the screened rows gives its own extremes, since another condition may hide a path's
# effect on any one row.
_PARTS = 8
_FAR_ROWS = 256
_FARTHEST = 2.0**-24  # as a probability
_DRAWING_SECONDS = 0.02  # which only SciPy's slower quantile functions reach


def _rows_for(size: int, budget: int, fewest: int, most: int) -> int:
    return min(max(budget >> size.bit_length(), fewest), most)


@functools.lru_cache(maxsize=8)
def _far_units(rows: int, columns: int) -> Array:
    """Probabilities of which, in each row, from one to half are far out in a tail."""
    rng = np.random.default_rng(0)
    shares = np.geomspace(min(1 / columns, 0.5), 0.5, rows)[:, None]
    units, chance, side = rng.uniform(_FARTHEST, 1 - _FARTHEST, (3, rows, columns))
    tails = 0.5 * (2 * _FARTHEST) ** units
    far: Array = np.where(chance < shares, np.where(side < 0.5, tails, 1 - tails), units)
    return far


class Probes:
    """Rows of the inputs' distribution. They are the same for any analysis."""

    def __init__(self, inputs: Inputs) -> None:
        self._design = _core.plain_sample(space_of(inputs).problem)
        self._plan = self._new_plan()
        self.first = self._plan.points(0, FIRST_ROWS)
        self._next_row = 0

        far = self._new_plan()
        far.use_points(_far_units(_FAR_ROWS, far.columns))
        began = time.thread_time()
        self._far = far.points(0, _FAR_ROWS)
        seconds = max(time.thread_time() - began, 1e-9)
        self._affordable = max(int(_FAR_ROWS * _DRAWING_SECONDS / seconds), _FAR_ROWS)

    def _new_plan(self) -> _core.Plan:
        return _core.Plan(self._design, _core.MAX_ROWS, 0, "sobol", 1, 0.95, "raise", 0)

    def _draw(self, rows: int) -> Array:
        x = self._plan.points(self._next_row, rows)
        self._next_row += rows
        return x

    def ordinary_rows(self, recording: Recording) -> int:
        """Return how many rows it is cheap to compare."""
        return min(_rows_for(recording.graph.size, *_COMPARED), self._affordable)

    def ordinary(self, recording: Recording) -> Array:
        """Return that many new rows."""
        return self._draw(self.ordinary_rows(recording))

    def around(self, ordinary: Array, recording: Recording) -> tuple[Array, Array]:
        """Return those rows with others that a sample holds, and then rows that it hardly would."""
        rare = self._rare(recording)
        unlikely = np.concatenate([self._far, self._crossed(rare, recording)])
        return np.concatenate([ordinary, rare]), unlikely

    def _rare(self, recording: Recording) -> Array:
        """Return rows that take each side of each condition, and at which outputs are extreme."""
        graph, outputs = recording.graph, recording.outputs.ravel()
        part = min(_rows_for(graph.size, *_SCREENED), self._affordable) // _PARTS
        suspects = graph.suspects(outputs)
        if len(suspects) == 0:
            return self.first[:0]
        watch = graph.finished(np.append(suspects, outputs), exact=False, checked=False)
        found = []
        for _ in range(_PARTS):
            x = self._draw(part)
            y, _ = watch.probe(x)
            found.append(x[np.union1d(y.argmin(axis=1), y.argmax(axis=1))])
        return np.concatenate(found)

    def _crossed(self, rare: Array, recording: Recording) -> Array:
        """Return rows that take each input from some rare row, so that rare paths also meet."""
        shape = self.ordinary_rows(recording) // 2 if len(rare) > 0 else 0, rare.shape[1]
        sources = np.random.default_rng(0).random(shape) * len(rare)
        return np.take_along_axis(rare, sources.astype(int), axis=0)
