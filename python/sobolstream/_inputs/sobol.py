"""The Sobol' generator as a SciPy engine."""

import functools
from typing import Any, Literal

import numpy as np
from scipy.stats import qmc

from .. import _core
from .._base.aliases import Array, Seed
from .._base.arguments import seed_of, threads_of, whole_number
from .._base.public import public


@public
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
    seed, rng
        Two names for one option: a whole number, or a Generator, SeedSequence, BitGenerator or
        RandomState. The attribute ``seed`` is the number that repeats the points.
    bits
        Refuse to give more than 2**bits points, as SciPy does. The points always have 52 bits.
    optimization
        "random-cd" or "lloyd": SciPy's rearrangement of what `random` returns, after which it is
        no longer a Sobol' sequence. `points` ignores it.

    References
    ----------
    Joe and Kuo (2008) for the direction numbers; Matoušek (1998) and Owen (1995) for the scrambles.
    See the manual's bibliography.

    Examples
    --------
    >>> Sobol(2, scramble=False).points(2, 2)
    array([[0.75, 0.25],
           [0.25, 0.75]])
    """

    def __init__(
        self,
        d: int,
        scramble: bool | Literal["owen"] = True,
        seed: Seed = None,
        *,
        rng: Seed = None,
        bits: int | None = None,
        optimization: Literal["random-cd", "lloyd"] | None = None,
    ) -> None:
        kinds = {True: "linear", False: "none", "owen": "owen"}
        if scramble not in kinds:
            raise ValueError(f'scramble={scramble!r} is unknown. Give True, False or "owen".')
        d = _at_most("d", d, 0, 21201, "dimensionality")
        self._bits = 52 if bits is None else min(52, _at_most("bits", bits, 1, 64, "'bits'"))
        self._options = {"bits": bits, "optimization": optimization}
        self.scramble, self.seed = scramble, seed_of(seed, rng)
        self._sequence = _core.Sobol(max(d, 1), kinds[scramble], self.seed)
        super().__init__(d=d, optimization=optimization, seed=self.seed)
        # integrate.qmc_quad reads this.
        self._init_quad = {"d": d, "scramble": scramble or True, **self._options}

    def points(
        self, start: int, n: int, out: Array | None = None, *, threads: int | None = None
    ) -> Array:
        """Return any rows of the sequence, without moving the engine.

        Parameters
        ----------
        start, n
            The first row's number, from 0, and how many rows.
        out
            A float64 array to fill, contiguous by rows or by columns.
        threads
            All cores by default. The result does not depend on it.

        Returns
        -------
        ndarray
            Shape ``(n, d)``: `out`, if that was given.

        Examples
        --------
        >>> Sobol(3, scramble=False).points(1, 2)
        array([[0.5 , 0.5 , 0.5 ],
               [0.75, 0.25, 0.25]])
        """
        start = whole_number("start", start, 0, _core.MAX_ROWS)
        n = whole_number("n", n, 0, _core.MAX_ROWS - start)
        if self._bits < 52 and start + n > 2**self._bits:
            raise ValueError(
                f"bits={self._bits} allows {2**self._bits:,} points, and this takes "
                f"{start + n:,}. Consider increasing `bits`, or leave it out."
            )
        if out is None:
            out = np.empty((n, self.d))
        elif not isinstance(out, np.ndarray) or out.shape != (n, self.d):
            raise ValueError(f"out has shape {np.shape(out)}. Give an array of {(n, self.d)}.")
        if self.d:
            self._sequence.fill(start, out, threads_of(threads))
        return out

    def random_base2(self, m: int) -> Array:
        """Return the next 2**m points.

        Parameters
        ----------
        m
            The base-2 logarithm of the number of points.

        Returns
        -------
        ndarray
            Shape ``(2**m, d)``.

        Examples
        --------
        >>> Sobol(2, seed=0).random_base2(10).shape
        (1024, 2)
        """
        points: Array = self.random(2 ** whole_number("m", m, 0, 52))
        return points

    def fast_forward(self, n: int) -> "Sobol":
        """Skip `n` points, at no cost.

        Parameters
        ----------
        n
            How many points to skip.

        Returns
        -------
        Sobol
            This engine.

        Examples
        --------
        >>> Sobol(2, scramble=False).fast_forward(2).random(1)
        array([[0.75, 0.25]])
        """
        self.num_generated += whole_number("n", n, 0, _core.MAX_ROWS - self.num_generated)
        return self

    def _random(self, n: int = 1, *, workers: int = 1) -> Array:
        return self.points(self.num_generated, n)

    def __reduce__(self) -> tuple[Any, ...]:
        make = functools.partial(Sobol, **self._options)  # type: ignore[arg-type]
        return make, (self.d, self.scramble, self.seed), {"num_generated": self.num_generated}


def _at_most(name: str, value: int, low: int, high: int, what: str) -> int:
    """Check a whole number. One that is too large is refused in SciPy's words."""
    if isinstance(value, int | np.integer) and value > high:
        raise ValueError(f"Maximum supported {what} is {high:,}. {name}={value} is more; lower it.")
    return whole_number(name, value, low, high)
