"""Bounds on the total indices from a model's derivatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.arguments import real
from .._base.findings import issue
from .._base.messages import add_note, listed
from .._base.public import public
from .._base.warnings import finding
from .._execution.driver import drive
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._models.binding import bound
from .._models.labels import Labels, given_axes
from .._models.python import Model, PythonModel
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.sampled import Estimates, Sampled
from .._report.view import View
from .._state.job import Method
from .._state.options import RunOptions, Unpack, takes
from .._storage.result_schema import stored_as
from .streaming import origin_of


@public
@stored_as("derivative_bounds")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DerivativeBounds(Sampled):
    """Upper bounds on the totals, of shape ``(*output_shape, d)``, from `derivative_bounds`.

    Attributes
    ----------
    bounds
        The Poincaré constant times the mean square derivative, over the variance. For a group it
        is the sum of its members'. It is infinite for an input with a heavy tail.
    mean_square_derivative
        In the output's unit over the input's, squared.
    bounds_ci, mean_square_derivative_ci
        Their intervals.

    Examples
    --------
    >>> result = derivative_bounds(lambda x: x @ [1, 2], [(0, 1), (0, 1)], 4096, seed=0)
    >>> result.mean_square_derivative.round(2)
    array([1., 4.])
    >>> result.bounds.round(2)  # the totals are 0.2 and 0.8
    array([0.24, 0.97])
    """

    bounds: Array
    bounds_ci: Interval
    mean_square_derivative: Array
    mean_square_derivative_ci: Interval
    _AXIS: ClassVar[str] = "bound on the share of the output's variance"
    _SUBJECT: ClassVar[str] = (
        "Derivative-based bounds on the total indices (Sobol' and Kucherenko 2009)"
    )

    def _title(self) -> str:
        return self._heading("Bounds on the total indices")

    def _quantities(self) -> list[Labelled]:
        return [
            *self._quantity("mean_square_derivative", "mean square derivative", self.names),
            *self._quantity("bounds", "total index at most", self.names),
        ]

    def _to_draw(self, view: View, kind: str | None) -> list[Labelled]:
        (q,) = super()._to_draw(view, kind or "bounds")
        return [replace(q, values=np.where(np.isinf(q.values), np.nan, q.values))]

    def _upper_totals(self) -> Array | None:
        high = np.where(np.isinf(self.bounds), np.inf, self.bounds_ci.high)
        return high.reshape(-1, len(self.names))

    def _caveat(self) -> str:
        return "Derivatives cannot detect jumps in the model."

    def _notes_in_brief(self) -> list[str]:
        text = "A small bound shows that an input is negligible, if the model has no jumps."
        return [text, *super()._notes_in_brief()]

    def _legend(self) -> list[str]:
        text = "A large bound does not show that an input matters."
        return [text]


@dataclass(frozen=True)
class _Derivatives(Method):
    name = "derivative_bounds"
    step: float
    gradient: bool

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.derivative_bounds(problem, self.step, self.gradient)


@dataclass(frozen=True)
class _WithGradient:
    """A model of an array whose outputs are another's, and then their derivatives by each input."""

    model: Model
    gradient: Model
    inputs: Inputs
    vectorized: bool
    seen: list[Labels] = field(default_factory=list)  # the model's, if it ran in this process

    def __call__(self, x: Array) -> Array:
        rows, names = np.atleast_2d(x), self.inputs.names
        calls = [
            PythonModel(f, self.inputs, self.vectorized, False) for f in (self.model, self.gradient)
        ]
        y = calls[0](rows.copy(order="F"))
        try:
            slopes = calls[1](rows.copy(order="F"))
        except Exception as error:
            add_note(error, "This came from the gradient, which is called as a model is.")
            raise
        issue(calls[0].findings)
        self.seen[:] = filter(None, [calls[0].labels])
        axes = list(calls[1].labels.parts[0].axes) if calls[1].labels else []
        if axes and set(keys := axes[0].texts) == set(names):
            slopes = np.moveaxis(slopes[:, [keys.index(name) for name in names]], 1, -1)
            del axes[0]
        wanted = [axis for labels in self.seen for axis in labels.parts[0].axes][:1]
        for outputs, own in zip(wanted, axes, strict=False):
            if outputs.has_words and own.has_words:
                if set(own.texts) != set(outputs.texts):
                    raise ValueError(
                        f"The gradient is of {listed(own.texts)}, and the outputs are "
                        f"{listed(outputs.texts)}. Give it the same names."
                    )
                slopes = slopes[:, [own.texts.index(name) for name in outputs.texts]]
        if slopes.shape != (*y.shape, len(names)):
            raise ValueError(
                f"The gradient has shape {slopes.shape[1:]} for each run. Give "
                f"{(*y.shape[1:], len(names))}, with the inputs last, or a dict by their names."
            )
        both = np.concatenate([y[:, None], np.moveaxis(slopes, -1, 1)], axis=1)
        return both if x.ndim == 2 else np.asarray(both[0])


@takes(RunOptions)
def derivative_bounds(
    model: Model,
    inputs: InputsLike,
    n: int,
    gradient: Model | None = None,
    *,
    step: float = 1e-6,
    **options: Unpack[RunOptions],
) -> DerivativeBounds:
    """Bound each total index by T_i <= C_i E[(df/dx_i)²] / V (Sobol' and Kucherenko 2009).

    C_i is the Poincaré constant of the input's distribution. The inputs must be independent and
    continuous, and the model without jumps or noise.

    Parameters
    ----------
    model, inputs, n
        As for `analyze`. Finite differences take n (d + 1) runs.
    gradient
        Is called as the model is, and returns the derivatives with the inputs on the last axis, or
        as a dict by their names. It takes n runs of each.
    step
        Of a finite difference, as a share of the middle half of the input's distribution. Give
        about 1e-3 for a model that has only 7 good digits.

    Returns
    -------
    DerivativeBounds
        The bounds and the mean square derivatives, with their intervals.

    See Also
    --------
    analyze : Estimates the total indices themselves.

    References
    ----------
    Sobol' and Kucherenko (2009); Roustant, Barthe and Iooss (2017). See the manual's bibliography.

    Examples
    --------
    >>> normal = models.sum_of_normals([0, 0], [1, 2])
    >>> derivative_bounds(normal, normal.inputs, 4096, seed=0).bounds.round(2)
    array([0.2, 0.8])
    """
    inputs, method = as_inputs(inputs), _Derivatives(real("step", step), gradient is not None)
    if gradient is not None:
        if not callable(gradient):
            raise TypeError(f"gradient={gradient!r} cannot be called. Give a function, or None.")
        axes, options["outputs"] = given_axes(options["outputs"]), None
        model = _WithGradient(
            bound(model, inputs), bound(gradient, inputs), inputs, options["vectorized"]
        )
    state, tol, met = drive(model, inputs, n, method, options)
    sums, origin = state.sums(), origin_of(state, tol, met)
    if isinstance(model, _WithGradient):
        shape = sums.shape[1:]
        sums = sums.select(range(math.prod(shape)), shape)
        origin = replace(origin, labels=[*model.seen, Labels.of(shape)][0].labelled(axes))
    first_outputs = state.history.runs[0][1] if state.history.runs else None
    spacing = max(float(np.max(state.rounding)), _spacing(first_outputs))
    if gradient is None and spacing > 0.01 * step:
        origin = replace(origin, findings=(*origin.findings, finding("few_digits", step=step)))
    found = Estimates(sums, state.plan.formula, origin)
    fields = found.fields("bounds", "mean_square_derivative", axes=(len(space_of(inputs).factors),))
    return DerivativeBounds(**found.common, **fields)


def _spacing(outputs: Sequence[float] | None) -> float:
    """Return the relative size of the last digit, if some outputs were printed with few."""
    digits = max(
        (len(repr(abs(y)).split("e")[0].replace(".", "").strip("0")) for y in outputs or ()),
        default=0,
    )
    return 10.0 ** (1 - digits) if digits > 3 else 0  # shorter ones are likely limits, such as 0.5
