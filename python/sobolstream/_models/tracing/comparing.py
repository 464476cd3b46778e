"""Holding a graph to its function.

The recording imitates NumPy, and so has gaps. Whatever they are, they show here as other outputs.
"""

from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from ..._base.aliases import Array
from ..python import describe_run
from .operations import BOOL
from .real_function import RealFunction
from .recording import Recording

# Sums are taken in another order, and functions round otherwise. That moves an output by some
# roundings of its size, and where terms cancel, by more of its range.
_ROUNDINGS_OF_SIZE = 64
_ROUNDINGS_OF_RANGE = 4096
_NUDGES = 4
_MOST_PARTIAL = 16  # branches that are tried on rows which would not take them
_MOST_EXPLAINED = 16  # rows that fail a check and are run alone

_IMPURE = (
    "It may be random, keep state, share memory in a way that the trace has missed, or depend on "
    "the other rows or the type of its argument. Make it pure, or leave out sobolstream.trace."
)


def _apart(y: Array, expected: Array, allowed: Array) -> NDArray[np.bool_]:
    """Whether each output is further off than allowed. All failed outputs are alike."""
    with np.errstate(all="ignore"):
        apart: NDArray[np.bool_] = ~(abs(y - expected) <= allowed)
    return apart & (np.isfinite(y) | np.isfinite(expected)) if apart.any() else apart


class Comparison:
    """Refuses a model whose graph gives other outputs than it does.

    `x` and `y` are some typical rows and their outputs, as (outputs, rows). They set the scale.
    """

    def __init__(self, function: RealFunction, recording: Recording, x: Array, y: Array) -> None:
        self._function, self._recording, self._typical = function, recording, x
        self._epsilon = recording.graph.epsilon
        self._fast = recording.graph.finished(recording.outputs, exact=False)
        self._exact = recording.graph.finished(recording.outputs, exact=True)
        self.rounding_matters = False  # whether the core's own functions have changed an output
        self._allowed = self._roundings_of_range(y)
        self._size = np.where(np.isfinite(y), abs(y), 0).max(axis=1, keepdims=True)

    def _roundings_of_range(self, y: Array) -> Array:
        finite = np.where(np.isfinite(y), y, np.nan)
        with np.errstate(all="ignore"):
            spread: Array = np.nan_to_num(np.fmax.reduce(finite, 1) - np.fmin.reduce(finite, 1))
            return self._epsilon * _ROUNDINGS_OF_RANGE * spread[:, None]

    def _differ(self, y: Array, expected: Array, noise: Array | float = 0) -> NDArray[np.bool_]:
        """Whether each output is not as expected, beyond rounding."""
        size = np.maximum(self._size, np.where(np.isfinite(expected), abs(expected), 0))
        with np.errstate(all="ignore"):
            allowed = self._allowed + _ROUNDINGS_OF_SIZE * (self._epsilon * size + noise)
        return _apart(y, expected, allowed)

    def check_repeats(self, before: Array) -> None:
        """Refuse a function that gives the typical rows other outputs than it did."""
        x, after = self._typical, self._function(self._typical)
        for k, row in np.argwhere(self._differ(after, before)):
            raise ValueError(
                f"The model cannot be traced: it gave {before[k, row]:.17g} and then "
                f"{after[k, row]:.17g} for {describe_run(self._function.inputs, x[row])}. It is "
                "random, or keeps state between calls. Make it pure, or leave out "
                "sobolstream.trace."
            )

    def other_branches(self, x: Array) -> Array:
        """Return some rows that fail a check of the graph, though the function raises nothing."""
        if not self._recording.graph.has_checks:
            return x[:0]
        _, failed = self._exact.probe(x)
        some = failed[:: len(failed) // _MOST_EXPLAINED + 1]
        return x[[row for row in some if self._function.error_at(x[row]) is None]]

    def check(self, x: Array) -> None:
        """Compare those of the rows that pass the graph's checks."""
        y, failed = self._fast.probe(x)
        if failed:
            self.rounding_matters |= failed != self._exact.probe(x)[1]
            x, y = np.delete(x, failed, 0), np.delete(y, failed, 1)
        if len(x) > 1:
            self._check_outputs(x, y, self._function(x))
            self._check_partial(x, y)

    def _check_partial(self, x: Array, y: Array) -> None:
        """A branch that some rows cause must change nothing for the others."""
        graph, partial = self._recording.graph, self._recording.partial
        for conditions in partial[:: len(partial) // _MOST_PARTIAL + 1]:
            numbers = graph.as_numbers(conditions, BOOL)
            holds, _ = graph.finished(numbers, exact=True, checked=False).probe(x)
            rows = np.flatnonzero(holds.all(axis=0))
            if len(rows) > 1 and self._function.error_at(x[rows[0]]) is None:
                self._check_outputs(x[rows], y[:, rows], self._function(x[rows]))

    def _check_outputs(self, x: Array, y: Array, expected: Array) -> None:
        rows = _apart(y, expected, self._allowed).any(axis=0)
        if not rows.any():
            return
        harmless = self._roundings_of_range(expected)
        x, fast, expected = x[rows], y[:, rows], expected[:, rows]
        y, _ = self._exact.probe(x)
        self.rounding_matters |= bool(_apart(fast, y, harmless).any())
        if not self._differ(y, expected).any():
            return
        noise = np.maximum(self._noise(x), self._noise(self._typical).max(axis=1, keepdims=True))
        for k, row in np.argwhere(self._differ(y, expected, noise)):
            self._refuse(x[row], expected[k, row], y[k, row])

    def _noise(self, x: Array) -> Array:
        """How far each output moves with the inputs' last bits: much, in a balance or in chaos.

        Both points are to one side of x, where a discrete input may sit on a threshold.
        """
        rng, moves = np.random.default_rng(0), []
        with np.errstate(all="ignore"):
            for _ in range(_NUDGES):
                step = np.where(
                    x == np.round(x), 0, x * self._epsilon * rng.choice([-2, 2], x.shape)
                )
                moves.append(
                    abs(self._exact.probe(x + step)[0] - self._exact.probe(x + 2 * step)[0])
                )
        return np.where(np.isfinite(moves), moves, 0).max(axis=0)  # type: ignore[no-any-return]

    def _refuse(self, row: Array, expected: float, found: float) -> NoReturn:
        raise ValueError(
            f"The model cannot be traced: it gives {expected:.17g} for "
            f"{describe_run(self._function.inputs, row)}, and its recorded operations give "
            f"{found:.17g}. {_IMPURE}{self._function.about_questions()}"
        )
