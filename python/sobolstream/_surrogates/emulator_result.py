"""The emulator's result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._base.aliases import Array
from .._base.public import public
from .._inputs.inputs import positions
from .._models.labels import Labels, Places
from .._report.base import Interval
from .._report.fixing import verdicts
from .._report.labelled import Labelled
from .._storage.result_schema import stored_as
from .expansion import Expansion, Names
from .intervals import HeldOut, Weights, beyond_the_runs, bounds_of, ends_of, holding, slack_of
from .polynomial import Mask

_NOTABLE_NOISE = 0.005


@public
@stored_as("emulator")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Emulator(Expansion):
    """A surrogate model, with indices whose confidence intervals allow for its error.

    It can be called as a model, and has the attributes and methods of its base class `Expansion`.

    Attributes
    ----------
    first_order, total_order, second_order, shapley
        Shares of the model's variance, including what the surrogate is expected to miss.
    first_order_ci, total_order_ci, second_order_ci, shapley_ci
        Their confidence intervals, which may be asymmetric.
    explained
        The share of each output's variance that the surrogate explains in cross-validation.
    noise, noise_ci
        The share that is the model's own randomness, and belongs to no input.
    confidence, tol, converged
        As in `Result`.

    See Also
    --------
    emulate, from_data : Make one, from a model or from a table.

    Examples
    --------
    >>> fit = emulate(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, runs=64, seed=0)
    >>> fit.shapley.round(2)
    array([0.2, 0.8])
    >>> fit([[1, 1], [0.5, 0.5]]).round(2)
    array([3. , 1.5])
    """

    first_order_ci: Interval
    total_order_ci: Interval
    second_order_ci: Interval
    shapley: Array
    shapley_ci: Interval
    noise: Any
    noise_ci: Interval
    confidence: float
    tol: float | None = None
    converged: bool | None = None
    _held: tuple[HeldOut, ...]
    _sampled: int  # the rows from which the distributions are known, or 0 if they were given
    _twins: int  # the pairs of runs at one point
    _stochastic: bool = False
    _candidates: tuple[str, ...] = ()  # the kinds of surrogate model in it
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = (*Expansion._BY_OUTPUT, "noise")

    def closed_ci(self, names: Names) -> Interval:
        """Return the interval of ``closed(names)``.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        Interval
            Each end has the shape of the outputs.

        Examples
        --------
        >>> fit = emulate(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, runs=64, seed=0)
        >>> low, high = fit.closed_ci(["a"])
        >>> print(f"{low:.1f} to {high:.1f}")
        0.2 to 0.2
        """
        return self._interval(self.closed(names), names, lambda has, own: ~has[:, ~own].any(axis=1))

    def total_ci(self, names: Names) -> Interval:
        """Return the interval of ``total(names)``.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        Interval
            Each end has the shape of the outputs.

        Examples
        --------
        >>> fit = emulate(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, runs=64, seed=0)
        >>> low, high = fit.total_ci(["b"])
        >>> print(f"{low:.1f} to {high:.1f}")
        0.8 to 0.8
        """
        return self._interval(self.total(names), names, lambda has, own: has[:, own].any(axis=1))

    def _interval(self, value: Any, names: Names, counts: Callable[[Mask, Mask], Any]) -> Interval:
        if not self._held:
            raise ValueError(
                "An aggregated result has no intervals for subsets. Use the result from before "
                "aggregated()."
            )
        groups = self._inputs.groups if self._inputs else {}
        own = np.isin(range(len(self.names)), positions(names, self.names, groups))
        low, high = self._ends(lambda has: 1.0 * counts(has, own)[None])
        low, high = (end.reshape(np.shape(value)) for end in (low, high))
        return holding(value, low, high)

    def _ends(self, weights: Weights) -> tuple[Array, Array]:
        """Return the ends of the intervals of some indices, as (outputs, indices)."""
        fit, x = self._held[0].fit, np.vstack([held.x for held in self._held])
        beyond = beyond_the_runs(fit, self._held)
        found = bounds_of(
            self._held, self._members, weights, self.confidence, self._sampled, beyond
        )
        return ends_of(found, np.reshape(self.noise_ci.low, (-1, 1)), slack_of(fit, x))

    def _set_bounds(self, order: list[int]) -> Array:
        if not self._held:
            return np.ones((1, len(order)))
        _, high = self._ends(lambda has: 1.0 * np.logical_or.accumulate(has[:, order], axis=1).T)
        totals = self.total_order.reshape(-1, len(self.names))
        return np.asarray(np.maximum(high, totals[:, order].cumsum(axis=1)))

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        held = (
            HeldOut(
                replace(h.fit, coefficients=h.fit.coefficients[:, places]),
                h.x,
                h.residuals[:, places],
            )
            for h in self._held
        )
        return super()._of_outputs(labels, places) | {"_held": tuple(held)}

    def _as_one(self, weights: Array) -> dict[str, Any]:
        return super()._as_one(weights) | {"_held": ()}

    def _title(self) -> str:
        failed = f" ({self.failed:,} failed)" if self.failed else ""
        stop = f". Stopped at the tolerance {self.tol}." if self.converged else ""
        runs = f"{self.n:,} model runs{failed}"
        return f"Sobol' indices from an emulator: {runs}, seed {self.seed}{stop}"

    def _quantities(self) -> list[Labelled]:
        first, total, second = self._orders()
        (shapley,) = self._quantity("shapley", "Shapley effect", self.names)
        return [replace(q, lopsided=True) for q in (first, shapley, total, second)]

    def _shown(self, arrays: list[Labelled]) -> list[Labelled]:
        first, _, total, second = arrays
        return [first, total, replace(second, sure_only=True)]

    def _noise_share(self) -> list[Labelled]:
        if not (self._stochastic or np.any(self.noise_ci.low > 0)):
            return []
        return [replace(q, lopsided=True) for q in self._quantity("noise", "noise", None)]

    def _upper_totals(self) -> Array | None:
        return self.total_order_ci.high.reshape(-1, len(self.names))

    def _verdicts(self, output: int) -> Sequence[str] | None:
        if not self._gives_advice(output):
            return super()._verdicts(output)
        known = {"constant": self._constants, "can be fixed": self.fixable}
        return verdicts(
            self._ranked()[-1], output, {k: np.isin(self.names, v) for k, v in known.items()}
        )

    def _legend(self) -> list[str]:
        return [
            "Each index is a share of the output's variance. A first-order index is an input's "
            "main effect, and a total index includes all of its interactions."
        ]

    def _notes_in_brief(self) -> list[str]:
        kinds = f" ({', '.join(self._candidates[:2])})" if self._candidates else ""
        level = f"{100 * self.confidence:.6g}%"
        notes = [
            *self._explains(f"The surrogate{kinds}", "in cross-validation"),
            f"Each range is a {level} confidence interval, which allows for the surrogate's error.",
        ]
        noise = np.nan_to_num(self.noise).max()
        if np.any(self.noise_ci.low > 0) and not self._stochastic:
            notes.append("The model is stochastic. stochastic=True measures its noise better.")
        elif not self._twins and noise > _NOTABLE_NOISE:
            notes.append(
                f"{noise:.1%} of the variance is in no index. It may be noise, or detail that the "
                "surrogate missed."
            )
        return notes
