"""Noticing a vectorized model whose rows are not separate runs, as when `axis=` is forgotten.

An input that acts only through a sum over rows has no effect within the first call, which holds one
whole base sample. Later each matrix has a call of its own, and the input changes every row. Only
after those two signs is the model called again, so a correct one seldom makes an extra run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.aliases import Array

_ROWS = 16  # so many that a kink or a rare event hardly changes them all
_TRIALS = 3  # a single row may lie close to the mean of its block
_LEAST_CHANGE = 0.1  # standard deviations; a solver's shared step size changes far less
_LEAST_RELATIVE_CHANGE = 1e-3


class MixingWatch:
    """Passes calls on to a model, and sets `found` if a row's outputs depend on the other rows."""

    def __init__(self, model: Callable[..., Array], x: Array, y: Array) -> None:
        """Take the points and the outputs of the first call."""
        self._model, self.found = model, False
        y = y.reshape(len(y), -1)
        self._shared = x == x[0]  # for each run, the inputs that it has from the first
        self._tied = y == y[0]
        self._calls, self._watches = 0, bool(self._tied[1:].any())
        self._first: tuple[Array, Array] | None = None

    def __call__(self, x: Array, *ids: Any) -> Array:
        if not self._watches:
            return self._model(x, *ids)
        points = x[:_ROWS].copy()  # which the model may change
        y = self._model(x, *ids)
        run = self._calls % len(self._tied)
        self._calls += 1
        if len(points) == _ROWS:
            self._look(run, points, y[:_ROWS].reshape(_ROWS, -1))
        return y

    def _look(self, run: int, x: Array, y: Array) -> None:
        if run == 0:
            self._first = x, y.copy()
        elif self._first and (x == self._first[0])[:, self._shared[run]].all():
            same = np.isclose(y, self._first[1], rtol=1e-12, atol=0, equal_nan=True)
            suspects = self._tied[run] & ~same.any(axis=0)
            self._watches = not suspects.any() and run + 1 < len(self._tied)
            if suspects.any():
                self.found = any(self._differs(x, y, row, suspects) for row in range(_TRIALS))
        else:
            self._watches = run + 1 < len(self._tied)

    def _differs(self, x: Array, y: Array, row: int, outputs: Any) -> bool:
        """Whether copies of a row agree with each other, but not with that row in its block."""
        copies = np.asfortranarray(np.tile(x[row], (_ROWS, 1)))
        again = self._model(copies).reshape(_ROWS, -1)[:, outputs]
        before = y[:, outputs]
        with np.errstate(invalid="ignore", over="ignore"):  # of failed runs
            spread = before.std(axis=0)
            least = _LEAST_CHANGE * spread + _LEAST_RELATIVE_CHANGE * np.abs(before[row])
            changed = np.abs(again[0] - before[row]) > least
            varies = np.ptp(before, axis=0) > 0  # unlike, say, the time that the call took
        return bool((changed & varies & (again == again[0]).all(axis=0)).any())
