"""Shapley effects."""

from dataclasses import dataclass
from typing import ClassVar

from .. import _core
from .._base.aliases import Array
from .._base.public import public
from .._inputs.inputs import InputsLike, as_inputs, space_of
from .._models.python import Model
from .._report.aggregating import Shares
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.sampled import Sampled
from .._state.job import Method
from .._state.options import RunOptions, Unpack, takes
from .._storage.result_schema import stored_as
from .streaming import execute


@public
@stored_as("shapley_effects")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShapleyEffects(Sampled, Shares):
    """Shapley effects, from `shapley`.

    Attributes
    ----------
    effects, effects_ci
        Each input's share of the variance, of shape ``(*output_shape, d)``; and its interval. The
        shares sum to 1.

    Examples
    --------
    >>> result = shapley(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, 4096, seed=0)
    >>> print(result["b"].effects.round(2))
    0.8
    """

    effects: Array
    effects_ci: Interval
    _SUBJECT: ClassVar[str] = "Shapley effects (Goda 2021)"

    def _title(self) -> str:
        return self._heading("Shapley effects")

    def _quantities(self) -> list[Labelled]:
        return self._quantity("effects", "Shapley effect", self.names)

    def _legend(self) -> list[str]:
        text = (
            "The effects are shares of the output's variance, and sum to 1. Variance that is "
            "due to interaction or correlation is split among the inputs involved."
        )
        return [text]


class _Shapley(Method):
    name = "shapley"

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.shapley(problem)


@takes(RunOptions)
def shapley(
    model: Model, inputs: InputsLike, n: int, **options: Unpack[RunOptions]
) -> ShapleyEffects:
    """Estimate the Shapley effects, which share the variance among the inputs and sum to 1.

    It takes n (d + 1) runs, by Goda's (2021) method, and the inputs may be correlated.

    Parameters
    ----------
    model, inputs, n
        As for `analyze`.

    Returns
    -------
    ShapleyEffects
        The effects and their intervals.

    See Also
    --------
    emulate : Gives them too, from far fewer runs, for independent inputs.

    References
    ----------
    Song, Nelson and Staum (2016); Goda (2021) for the estimator. See the manual's bibliography.

    Examples
    --------
    >>> model = models.ishigami()
    >>> shapley(model, model.inputs, 2**16, seed=0).effects.round(2)
    array([0.44, 0.44, 0.12])
    """
    found = execute(model, inputs := as_inputs(inputs), n, _Shapley(), options)
    effects, interval = found.field("effects", len(space_of(inputs).factors))
    return ShapleyEffects(**found.common, effects=effects, effects_ci=interval)
