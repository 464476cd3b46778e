"""L^p indices, which tell the inputs that drive extreme outputs."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from .. import _core
from .._base.aliases import Array
from .._base.arguments import whole_number, word
from .._base.public import public
from .._inputs.inputs import InputsLike, as_inputs, space_of
from .._models.python import Model
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.sampled import Sampled
from .._state.job import Method
from .._state.options import RunOptions, Unpack, takes
from .._storage.result_schema import stored_as
from .streaming import execute


@public
@stored_as("extremes")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extremes(Sampled):
    """L^p indices, from `extremes`.

    Attributes
    ----------
    values, values_ci
        Of shape ``(*output_shape, d)``, in the output's unit to the power p; and their intervals.
    p, kind
        As they were given.

    Examples
    --------
    >>> result = extremes(lambda x: x @ [1, 2], [(0, 1), (0, 1)], 4096, p=2, seed=0)
    >>> (12 * result.values).round(1)  # for p = 2, the partial variances
    array([1., 4.])
    """

    p: int
    kind: str
    values: Array
    values_ci: Interval
    _SIGNED: ClassVar[bool] = True
    _AXIS: ClassVar[str] = "output's unit to the power p"
    _SUBJECT: ClassVar[str] = "Higher-order Sobol' indices (Owen et al. 2014)"

    def _title(self) -> str:
        return self._heading(f"L^{self.p} indices ({self.kind})")

    def _quantities(self) -> list[Labelled]:
        return self._quantity("values", f"L^{self.p} index", self.names)

    def _legend(self) -> list[str]:
        text = "The larger an index, the more that input drives the output far from its mean."
        if self.p % 2:
            text += " A positive one drives it high, and a negative one low."
        return [text]


@dataclass(frozen=True)
class _Extremes(Method):
    name = "extremes"
    p: int
    kind: str

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.extremes(problem, self.p, self.kind)


@takes(RunOptions)
def extremes(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    p: int = 3,
    kind: Literal["pick_freeze", "fourier", "walsh"] = "pick_freeze",
    **options: Unpack[RunOptions],
) -> Extremes:
    """Estimate each input's L^p index (Owen, Dick and Chen 2014).

    An odd p tells inputs that drive high outputs from those that drive low ones.

    Parameters
    ----------
    model, inputs, n
        As for `analyze`. The inputs must be independent.
    p
        The power, from 2 to 16. With 2, every kind gives the partial variance.
    kind
        "pick_freeze" for the mean of ``(E[f | x_i] - mean)**p``. "fourier" and "walsh" sum products
        of p coefficients of the main effect in that basis.

    Returns
    -------
    Extremes
        The indices, in the output's unit to the power p, and their intervals.

    References
    ----------
    Owen, Dick and Chen (2014). See the manual's bibliography.

    Examples
    --------
    >>> piston = models.piston()
    >>> result = extremes(piston, piston.inputs, 2**14, p=3, seed=0)
    >>> print(result["area"].values > 0, result["volume"].values > 0)
    True False
    """
    inputs, method = as_inputs(inputs), _Extremes(whole_number("p", p, 2, 16), word("kind", kind))
    found = execute(model, inputs, n, method, options)
    values, interval = found.field("values", len(space_of(inputs).factors))
    return Extremes(**found.common, p=method.p, kind=kind, values=values, values_ci=interval)
