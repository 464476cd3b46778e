"""Shapley effects."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._checks import Array
from .._inputs.inputs import InputsLike, as_inputs
from .._models.python import Model
from .._report.base import Interval, Quantity
from .._report.sampled import Sampled
from .._run.driver import RunOptions, run_analysis

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShapleyEffects(Sampled):
    """Shapley effects: `effects`, of shape ``(*output_shape, d)``, which sum to 1."""

    effects: Array
    effects_ci: Interval

    def _title(self) -> str:
        return self._heading("Shapley effects")

    def _quantities(self) -> list[Quantity]:
        return self._quantity("effects", "Shapley effect", self.names)

    def _legend(self) -> list[str]:
        text = (
            "The effects are shares of the output's variance, and sum to 1. What inputs cause "
            "together, by interaction or correlation, is split among them."
        )
        return [text, *super()._legend()]


def shapley(
    model: Model, inputs: InputsLike, n: int, **options: "Unpack[RunOptions]"
) -> ShapleyEffects:
    """Estimate the Shapley effects, which share the variance among the inputs and sum to 1.

    It takes n (d + 1) runs, by Goda's (2021) method, and the inputs may be correlated. The options
    are the run options of `analyze`.
    """
    inputs = as_inputs(inputs)
    tails = {"effects": (len(inputs._labels),)}
    return ShapleyEffects(**run_analysis(model, inputs, n, "shapley", (), options, tails))
