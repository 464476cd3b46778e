"""Noticing a vectorized model whose rows are not separate runs, as when `axis=` is forgotten.

An input that acts only through a sum over rows has no effect when a base sample's runs share a
call, and has one when they do not. Only after that sign is the model called again, so a
correct one seldom makes an extra run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array

ROWS = 16  # so many that a kink or a rare event hardly gives the same sign
_MOST_ROWS_APART = 4 * ROWS  # after which a run that never differed is of an unused input
TRIALS = 3  # a single row may lie close to the mean of its block
_LEAST_CHANGE = 0.1  # standard deviations; a solver's shared step size changes far less
_LEAST_RELATIVE_CHANGE = 1e-3
_AGREEING, _DIFFERING = 1e-4, 1e-2  # standard deviations, between two repeated runs

Mask = NDArray[np.bool_]


def _same(y: Array, other: Array) -> Mask:
    return np.isclose(y, other, rtol=1e-12, atol=0, equal_nan=True)


class Ties:
    """Finds runs that equal the first of their base sample only if they share its call."""

    def __init__(self) -> None:
        # For each run but the first, and each output:
        self._suspects: Mask = np.ones(1, bool)
        self._changed: NDArray[np.int_] = np.zeros(1, int)  # base samples in which it differed
        self._together = self._apart = 0  # the base samples that were seen in each way

    @property
    def are_possible(self) -> bool:
        """Whether some run may still turn out to be one of those."""
        return bool(self._suspects.any()) and self._apart < _MOST_ROWS_APART

    @property
    def want_rows_apart(self) -> bool:
        """Whether base samples that do not share a call would tell more."""
        return self._together > 0 and self.are_possible and not self.outputs().any()

    def outputs(self) -> Mask:
        """Mark the outputs that have shown the sign in enough base samples."""
        enough = (self._changed > 0) & (self._changed + self._together > ROWS)
        return np.asarray(np.atleast_2d(self._suspects & enough).any(axis=0) & (self._together > 0))

    def note_together(self, y: Array) -> None:
        """Take the outputs of one base sample, whose runs shared a call."""
        y = y.reshape(len(y), -1)
        self._narrow(y[1:] == y[0], 0)
        self._together += 1

    def note_row_apart(self, y: Array) -> None:
        """Take the outputs of one base sample, whose first run was in another call."""
        y = y.reshape(len(y), -1)
        # Two small calls may share their minimum by chance, so a tie only counts against a run.
        tied = _same(y[1:], y[0])
        self._narrow(np.ones_like(tied), np.where(tied, -1, 1))
        self._apart += 1

    def note_matrices(self, changed: NDArray[np.int_], rows: int) -> None:
        """Take in how many of some base samples each run differed, with a call for each matrix.

        A minimum over a call changes all its rows or none, and a kink only some.
        """
        self._narrow((changed == 0) | (changed == rows), changed)
        self._apart += rows

    def merge(self, other: "Ties") -> None:
        """Add what a worker saw."""
        if other._together:
            self._narrow(other._suspects, other._changed)
            self._together += other._together

    def _narrow(self, suspects: Mask, changed: Any) -> None:
        if self._suspects.shape != suspects.shape:
            self._suspects = np.ones(suspects.shape, bool)
            self._changed = np.zeros(suspects.shape, int)
        self._suspects &= suspects
        self._changed += changed


class MatrixWatch:
    """Passes on calls that each hold one matrix of the design, and notes their ties."""

    def __init__(self, model: Callable[..., Array], x: Array, ties: Ties) -> None:
        """Take the points of one base sample."""
        self._model, self._ties = model, ties
        self._shared = x == x[0]  # for each run, the inputs that it has from the first
        self._first: tuple[Array, Array] | None = None
        self._changed: list[NDArray[np.int_]] = []

    def __call__(self, x: Array, *ids: Any) -> Array:
        if self._first is None and not self._ties.want_rows_apart:
            return self._model(x, *ids)
        points = x[:ROWS].copy()  # which the model may change
        y = self._model(x, *ids)
        self._look(points, y[:ROWS].reshape(len(points), -1))
        return y

    def _look(self, x: Array, y: Array) -> None:
        if self._first is None:
            self._first = x, y.copy()
            return
        first_x, first_y = self._first
        # Some designs change other inputs in each base sample.
        is_alike = (x == first_x)[:, self._shared[len(self._changed) + 1]].all()
        self._changed.append(np.sum(~_same(y, first_y), axis=0) * is_alike)
        if len(self._changed) + 1 == len(self._shared):
            self._ties.note_matrices(np.array(self._changed), len(x))
            self._first, self._changed = None, []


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
    # Copy only runs whose repeat agreed. The others may have met a rare random event.
    is_calm = agree[:, suspects].any(axis=1)
    order = np.argsort(~is_calm, kind="stable")
    return mixes_rows(model, x[is_calm][:TRIALS], y[order], suspects)


def mixes_rows(model: Callable[..., Array], x: Array, y: Array, outputs: Mask) -> bool:
    """Whether copies of a row of x agree with each other, but not with that row of y.

    y has a column for each output, and may have more rows than x.
    """
    before = y[:, outputs]
    for row, point in enumerate(x):
        copies = np.asfortranarray(np.tile(point, (ROWS, 1)))
        again = model(copies).reshape(ROWS, -1)[:, outputs]
        with np.errstate(invalid="ignore", over="ignore"):  # of failed runs
            spread = before.std(axis=0)
            least = _LEAST_CHANGE * spread + _LEAST_RELATIVE_CHANGE * np.abs(before[row])
            changed = np.abs(again[0] - before[row]) > least
            varies = np.ptp(before, axis=0) > 0  # unlike, say, the time that the call took
        if (changed & varies & (again == again[0]).all(axis=0)).any():
            return True
    return False
