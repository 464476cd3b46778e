"""The Sobol' generator as a SciPy engine."""

from typing import Any, Literal

import numpy as np
from scipy.stats import qmc

from .. import _core
from .._checks import Array, Seed, seed_of, threads_of, whole


class Sobol(qmc.QMCEngine):  # type: ignore[misc]
    """The Sobol' sequence of Joe and Kuo: 2**52 points in up to 21,201 dimensions.

    Parameters
    ----------
    d
        The number of dimensions.
    scramble
        True for a random linear scramble with a digital shift, "owen" for nested uniform
        scrambling, or False for the plain points, which equal SciPy's. Scrambled coordinates
        are never 0 or 1.
    seed
        An integer below 2**64. Without one, a seed is drawn and kept as ``seed``.

    Examples
    --------
    >>> Sobol(2, scramble=False).points(2, 2)
    array([[0.75, 0.25],
           [0.25, 0.75]])
    """

    def __init__(self, d: int, scramble: bool | Literal["owen"] = True, seed: Seed = None) -> None:
        kinds = {True: "linear", False: "none", "owen": "owen"}
        if scramble not in kinds:
            raise ValueError(f'scramble={scramble!r} is unknown. Give True, False or "owen".')
        d = whole("d", d, 1, 21201)
        self.scramble, self.seed = scramble, seed_of(seed)
        self._sequence = _core.Sobol(d, kinds[scramble], self.seed)
        super().__init__(d=d, seed=self.seed)
        self._init_quad = {"d": d, "scramble": scramble or True}  # read by integrate.qmc_quad

    def points(
        self, start: int, n: int, out: Array | None = None, *, threads: int | None = None
    ) -> Array:
        """Return rows `start` to `start + n - 1`, shape (n, d), without moving the engine.

        `out` is a float64 array to fill, contiguous by rows or by columns.
        """
        start = whole("start", start, 0, _core.MAX_ROWS)
        n = whole("n", n, 0, _core.MAX_ROWS - start)
        if out is None:
            out = np.empty((n, self.d))
        elif not isinstance(out, np.ndarray) or out.shape != (n, self.d):
            raise ValueError(f"out has shape {np.shape(out)}. Give an array of {(n, self.d)}.")
        self._sequence.fill(start, out, threads_of(threads))
        return out

    def random_base2(self, m: int) -> Array:
        """Return the next 2**m points."""
        points: Array = self.random(2 ** whole("m", m, 0, 52))
        return points

    def fast_forward(self, n: int) -> "Sobol":
        """Skip `n` points, at no cost."""
        self.num_generated += whole("n", n, 0, _core.MAX_ROWS - self.num_generated)
        return self

    def _random(self, n: int = 1, *, workers: int = 1) -> Array:
        return self.points(self.num_generated, n)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sobol, (self.d, self.scramble, self.seed), {"num_generated": self.num_generated}
