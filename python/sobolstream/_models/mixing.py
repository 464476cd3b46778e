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
_AGREEING, _DIFFERING = 1e-4, 1e-2  # standard deviations, between two repeated runs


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
                self.found = _mixes_rows(self._model, x[:_TRIALS], y, suspects)
        else:
            self._watches = run + 1 < len(self._tied)


def repeats_show_mixing(
    model: Callable[..., Array], x: Array, y: Array, repeated: Array, stochastic: bool
) -> bool:
    """The check for a design that has no base samples, but repeats the runs at x with a nudge.

    Such runs agree within a call, and not across calls. The model is called again only if some
    agree and others do not, or if they agree although the model is `stochastic`.
    """
    y, repeated = y.reshape(len(x), -1), repeated.reshape(len(x), -1)
    gaps, spread = np.abs(y - repeated), y.std(axis=0)
    agree = (gaps > 0) & (gaps < _AGREEING * spread)
    suspects = agree.any(axis=0) & ((gaps > _DIFFERING * spread).any(axis=0) | stochastic)
    # A pair that agrees has met no rare random event, which its copies would lack.
    is_calm = agree[:, suspects].any(axis=1)
    order = np.argsort(~is_calm, kind="stable")
    return _mixes_rows(model, x[is_calm][:_TRIALS], y[order], suspects)


def _mixes_rows(model: Callable[..., Array], x: Array, y: Array, outputs: Any) -> bool:
    """Whether copies of a row of x agree with each other, but not with that row of y.

    y has a column for each output, and may have more rows than x.
    """
    before = y[:, outputs]
    for row, point in enumerate(x):
        copies = np.asfortranarray(np.tile(point, (_ROWS, 1)))
        again = model(copies).reshape(_ROWS, -1)[:, outputs]
        with np.errstate(invalid="ignore", over="ignore"):  # of failed runs
            spread = before.std(axis=0)
            least = _LEAST_CHANGE * spread + _LEAST_RELATIVE_CHANGE * np.abs(before[row])
            changed = np.abs(again[0] - before[row]) > least
            varies = np.ptp(before, axis=0) > 0  # unlike, say, the time that the call took
        if (changed & varies & (again == again[0]).all(axis=0)).any():
            return True
    return False
