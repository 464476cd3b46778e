"""L^p indices, which tell the inputs that drive extreme outputs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .._checks import Array, whole, word
from .._inputs.inputs import InputsLike, as_inputs
from .._models.python import Model
from .._report.base import Interval, Quantity
from .._report.sampled import Sampled
from .._run.driver import RunOptions, run_analysis

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extremes(Sampled):
    """L^p indices: `values`, of shape ``(*output_shape, d)``, in the output's unit to the p."""

    p: int
    kind: str
    values: Array
    values_ci: Interval
    _AXIS: ClassVar[str] = "output's unit to the power p"

    def _title(self) -> str:
        return self._heading(f"L^{self.p} indices ({self.kind})")

    def _quantities(self) -> list[Quantity]:
        return self._quantity("values", f"L^{self.p} index", self.names)

    def _legend(self) -> list[str]:
        text = "The larger an index, the more that input drives the output far from its mean."
        if self.p % 2:
            text += " A positive one drives it high, and a negative one low."
        return [text, *super()._legend()]


def extremes(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    p: int = 3,
    kind: str = "pick_freeze",
    **options: "Unpack[RunOptions]",
) -> Extremes:
    """Estimate each input's L^p index (Owen, Dick and Chen 2014), for p from 2 to 16.

    With ``kind="pick_freeze"`` it is the mean of (E[f | x_i] - mean)**p, so an odd p tells inputs
    that drive high outputs from those that drive low ones. "fourier" and "walsh" sum products of
    p coefficients of the main effect in that basis. p = 2 is the partial variance in all three.
    The other options are the run options of `analyze`.
    """
    inputs, p, kind = as_inputs(inputs), whole("p", p, 2, 16), word("kind", kind)
    tails = {"values": (len(inputs._labels),)}
    return Extremes(
        **run_analysis(model, inputs, n, "extremes", (p, kind), options, tails), p=p, kind=kind
    )
