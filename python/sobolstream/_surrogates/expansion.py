"""What chaos, RS-HDMR and the emulator give: indices from coefficients, and a model."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.aliases import Array
from .._base.public import public
from .._inputs.inputs import Inputs, positions
from .._inputs.kinds import Categories
from .._models.labels import Labels, Places
from .._report import fixing
from .._report.aggregating import Shares
from .._report.input_notes import InputNotes
from .._report.labelled import Labelled
from .._report.method_text import with_seed
from .._storage.result_schema import stored_as
from .component import Component
from .polynomial import Mask, Polynomial
from .predictor import Predictor

Names = str | Iterable[str]

_SURROGATES = {
    "emulator": "a cross-validated combination of surrogate models",
    "hdmr": "a random-sampling high-dimensional model representation (Li et al. 2002)",
}


@public
@stored_as("expansion")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Expansion(Shares):
    """A sum of orthonormal polynomials. Call it on x of shape ``(m, d)``, as any model.

    Attributes
    ----------
    first_order, total_order, second_order
        Shaped as in `Result`. For chaos they are shares of the expansion's own variance. For
        RS-HDMR they are shares of the data's, so the totals lack what the surrogate misses.
    error, explained
        The share of each output's variance that the expansion misses, and 1 less that: on the
        grid for quadrature, leaving out one run at a time for regression, on held-out rows for
        RS-HDMR.
    degrees, coefficients
        Each term's degree in each input, ``(terms, d)``, and its coefficient,
        ``(*output_shape, terms)``.
    method
        "quadrature", "regression", "hdmr" or "emulator".
    n, evaluations, failed
        The points, the model runs that were made for them, and the points left out.
    seed
        Repeats the fit, where it drew points or held rows out.

    See Also
    --------
    polynomial_chaos, from_data : Make one, from a model or from a table.

    Examples
    --------
    >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
    >>> chaos.method
    'quadrature'
    >>> chaos.total_order.round(3)
    array([0.571, 0.571])
    """

    first_order: Array
    total_order: Array
    second_order: Array
    error: Any
    explained: Any
    degrees: NDArray[np.int16]
    coefficients: Array
    method: str
    n: int
    evaluations: int
    failed: int
    seed: int | None
    _polynomial: Polynomial
    _shares: Array  # (*output_shape, terms)
    _members: Mask  # (inputs, names): which inputs each name stands for
    _input_names: tuple[str, ...]
    _inputs: Inputs | None
    _categories: Categories = ()  # of a table whose inputs were not declared
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ("error", "explained", "coefficients", "_shares")
    _BY_ITEM: ClassVar[tuple[str, ...]] = ("_members",)

    @property
    def inputs(self) -> Inputs | None:
        """The inputs of a chaos expansion. RS-HDMR knows only their values.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> chaos.inputs.names
        ('a', 'b')
        """
        return self._inputs

    def _method_in_words(self) -> list[str]:
        surrogate = _SURROGATES.get(self.method, "a polynomial chaos expansion")
        runs = f"{self.n:,} model runs{with_seed(self.seed)}"
        return [f"They are those of {surrogate}, which was fitted to {runs}."]

    def __call__(self, x: ArrayLike | None = None, **inputs: Any) -> Array:
        """Return the surrogate's prediction of the model's outputs.

        Parameters
        ----------
        x
            Points of shape ``(m, d)``, or one point of shape ``(d,)``.
        inputs
            Instead of `x`, each input by its name, as a value or an array of m values.

        Returns
        -------
        ndarray
            Shape ``(m, *output_shape)``, without the first axis for one point.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> chaos([[0.5, 0.5], [1, 0.1]]).round(9)
        array([0.25, 0.1 ])
        >>> chaos(a=[0.5, 1], b=0.5).round(9)
        array([0.25, 0.5 ])
        """
        return self._predictor.predict(x, inputs)

    @property
    def _predictor(self) -> Predictor:
        names, outputs = self._input_names, self._outputs
        return Predictor(self._polynomial, names, self._inputs, self._categories, outputs)

    def _notes_on_inputs(self) -> InputNotes:
        if self._inputs:
            return InputNotes.of_inputs(self._inputs)
        return InputNotes.of_table(self._input_names, self._categories)

    def _main_effect(self) -> Callable[[str, Array], Array]:
        def conditional_means(name: str, values: Array) -> Array:
            fit, j = self._polynomial, self._input_names.index(name)
            x = np.zeros((len(values), len(self._input_names)))
            x[:, j] = values
            own = (fit.degrees[:, j] > 0) & (np.count_nonzero(fit.degrees, axis=1) == 1)
            return np.asarray(np.ravel(self.mean) + fit(x, own))

        return conditional_means

    def _for_inputs(self, inputs: Inputs) -> Callable[[Array], Array]:
        return self._predictor.rearranged_for(inputs) or self

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        fit = self._polynomial
        part = dataclasses.replace(fit, coefficients=fit.coefficients[:, places])
        return super()._of_outputs(labels, places) | {"_polynomial": part}

    def _as_one(self, weights: Array) -> dict[str, Any]:
        mean = np.nanmean(self._polynomial.coefficients, axis=1, keepdims=True)
        fit = dataclasses.replace(self._polynomial, coefficients=mean)  # of the outputs' average
        return super()._as_one(weights) | {"_polynomial": fit, "coefficients": mean[:, 0]}

    def _split(self, names: Names) -> tuple[Mask, Mask]:
        """For each term, whether it has each of these names, and whether it has any other."""
        groups = self._inputs.groups if self._inputs else {}
        inside = np.isin(range(len(self.names)), positions(names, self.names, groups))
        has = (self.degrees > 0) @ self._members
        return has[:, inside], has[:, ~inside].sum(axis=1) > 0

    def closed(self, names: Names) -> Any:
        """Return the share of the terms within these inputs.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        float or ndarray
            A share of the variance for each output.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> print(chaos.closed("a").round(3), chaos.closed(["a", "b"]).round(3))
        0.429 1.0
        """
        return self._shares @ ~self._split(names)[1]

    def total(self, names: Names) -> Any:
        """Return the share of the terms that touch these inputs.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        float or ndarray
            A share of the variance for each output.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> print(chaos.total("a").round(3))
        0.571
        """
        return self._shares @ self._split(names)[0].any(axis=1)

    def superset(self, names: Names) -> Any:
        """Return the share of the terms that hold all these inputs.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        float or ndarray
            A share of the variance for each output.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> print(chaos.superset(["a", "b"]).round(3))
        0.143
        """
        return self._shares @ self._split(names)[0].all(axis=1)

    def interaction(self, names: Names) -> Any:
        """Return the share of the component of just these inputs.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        float or ndarray
            A share of the variance for each output.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> print(chaos.interaction(["a", "b"]).round(3))
        0.143
        """
        inside, outside = self._split(names)
        return self._shares @ (inside.all(axis=1) & ~outside)

    def component(self, names: Names) -> Component:
        """Return the ANOVA component function of just these inputs. With none, it is the mean.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        Component
            A function of those inputs' values, or of all the inputs'. Its ``plot(ax, output=)``
            draws a curve for one input and a map for two.

        Examples
        --------
        >>> chaos = polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
        >>> chaos.component("a")([0.1, 0.9]).round(9)
        array([-0.2,  0.2])
        """
        names = [names] if isinstance(names, str) else list(names)
        inside, outside = self._split(names)
        members = (np.flatnonzero(self._members[:, self.names.index(name)]) for name in names)
        columns = sorted(int(j) for group in members for j in group)
        return Component(self, inside.all(axis=1) & ~outside, columns)

    def _title(self) -> str:
        what = "RS-HDMR" if self.method == "hdmr" else f"Polynomial chaos by {self.method}"
        return (
            f"{what} on {self.n:,} points: {len(self.degrees):,} terms, of degree up to "
            f"{self.degrees.sum(axis=1).max()}"
        )

    def _quantities(self) -> list[Labelled]:
        return self._orders()

    def _upper_totals(self) -> Array | None:
        return self._with_error(self.total_order.reshape(-1, len(self.names)))

    def _with_error(self, totals: Array) -> Array:
        # The root of a total is a norm, so what the fit misses adds at most its own root.
        return np.asarray((np.sqrt(totals) + np.sqrt(np.reshape(self.error, (-1, 1)))) ** 2)

    def _choose_fixed(self, upper: Array) -> fixing.Fixing:
        return fixing.by_sets(self.total_order.reshape(upper.shape), upper, self._set_bounds)

    def _set_bounds(self, order: list[int]) -> Array:
        """The most that the total index of each set of the first few can be, as (outputs, sets)."""
        totals = self.total_order.reshape(-1, len(self.names))
        return self._with_error(totals[:, order].cumsum(axis=1))

    def _caveat(self) -> str:
        return fixing.unsampled_events(self.n - self.failed)

    def _legend(self) -> list[str]:
        return ["Each index is a share of the variance, and is only as accurate as the surrogate."]

    def _notes_in_brief(self) -> list[str]:
        where = {
            "quadrature": "on its grid",
            "regression": "in leave-one-out cross-validation",
            "hdmr": "on held-out rows",
        }
        return self._explains("The surrogate", where[self.method])

    def _explains(self, subject: str, where: str) -> list[str]:
        explained = np.ravel(self.explained)[~self._withdrawn.minor]
        if np.isnan(explained).all():
            return []
        worst, least = np.nanmin(explained), "at least " if len(explained) > 1 else ""
        share = f"{least}{max(worst, 0):.{2 if worst > 0.999 else 1}%}"
        share = "over 99.99%" if worst > 0.9999 else share
        return [f"{subject} explains {share} of the variance {where}."]
