"""Mean and effective dimensions."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.arguments import real
from .._base.public import public
from .._inputs.inputs import InputsLike, as_inputs
from .._models.python import Model
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.sampled import Sampled
from .._state.job import Method
from .._state.options import RunOptions, Unpack, takes
from .._storage.result_schema import stored_as
from .streaming import execute

_DIMENSION_LABELS = {
    "mean": "mean dimension",
    "mean_square": "mean square dimension",
    "mean_truncation": "mean truncation dimension",
    "additive_share": "share of single inputs",
    "pairwise_share": "share of pairs",
    "superposition": "effective dimension, superposition",
    "successive": "effective dimension, successive",
    "truncation": "effective dimension, truncation",
}


_WHOLE_FIELDS = ("truncation", "successive", "superposition")


@public
@stored_as("dimensions")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dimensions(Sampled):
    """How many inputs act together, from `dimensions`. Each field has one number for each output.

    Attributes
    ----------
    mean, mean_square
        Of the number of inputs in a term, weighted by the terms' variances. The output's own mean
        is `output_mean`.
    mean_truncation
        The same mean of the position of a term's last input.
    additive_share, pairwise_share
        The shares of the variance in terms of one input, and of two.
    truncation, successive, superposition
        The least s for which `share` of the variance lies in the first s inputs, in runs of s
        neighbours, or in terms of up to s inputs. The ends of their intervals are whole too.
    exact
        Whether all 2**d mixes were run. If not, a `superposition` above 2 is an upper bound, and
        the low end of its interval a lower one.
    share
        The share of the variance that an effective dimension holds.
    output_mean
        The mean of each output.
    mean_ci, mean_square_ci, mean_truncation_ci, additive_share_ci, pairwise_share_ci
        The intervals of the moments and shares.
    truncation_ci, successive_ci, superposition_ci
        Those of the effective dimensions.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = dimensions(model, model.inputs, 2**14, seed=0)
    >>> print(result.additive_share.round(2), result.pairwise_share.round(2))
    0.76 0.24
    """

    share: float
    output_mean: Any
    mean_ci: Interval
    mean_square: Any
    mean_square_ci: Interval
    mean_truncation: Any
    mean_truncation_ci: Interval
    additive_share: Any
    additive_share_ci: Interval
    pairwise_share: Any
    pairwise_share_ci: Interval
    truncation: Any
    truncation_ci: Interval
    successive: Any
    successive_ci: Interval
    superposition: Any
    superposition_ci: Interval
    exact: bool

    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ("output_mean",)
    _AXIS: ClassVar[str] = "number of inputs, or share of the variance"
    _SUBJECT: ClassVar[str] = "Effective dimensions (Liu and Owen 2006)"

    def _output_mean_ci(self) -> None:
        """Its `mean_ci` is that of the mean dimension."""

    def _output_means(self) -> Array:
        return np.ravel(self.output_mean)

    def _title(self) -> str:
        return self._heading("Dimensions")

    def _quantities(self) -> list[Labelled]:
        return [
            q
            for field, label in _DIMENSION_LABELS.items()
            for q in self._quantity(field, label, None, whole=field in _WHOLE_FIELDS)
        ]

    def _remarks(self, output: int) -> list[str]:
        value, least, most = (
            np.ravel(a)[output] for a in (self.superposition, *self.superposition_ci)
        )
        if self.exact or not max(least, 2) < value:
            return []
        return [
            f"The superposition dimension is only bounded: it is at least {least:.0f} and at most "
            f"{most:.0f}. A larger n may narrow that. The exact value takes "
            f"2^{len(self.names)} runs per base sample (exact=True, for up to 12 inputs)."
        ]

    def _legend(self) -> list[str]:
        text = (
            "A mean dimension of 1 means that the inputs act separately. An effective dimension s "
            f"puts {100 * self.share:g}% of the variance in terms of up to s inputs "
            "(superposition), of s neighbouring inputs (successive), or of the first s "
            "(truncation)."
        )
        return [text]


@dataclass(frozen=True)
class _Dimensions(Method):
    name = "dimensions"
    share: float
    exact: bool | None

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.dimensions(problem, self.share, self.exact)


@takes(RunOptions)
def dimensions(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    share: float = 0.99,
    exact: bool | None = None,
    **options: Unpack[RunOptions],
) -> Dimensions:
    """Estimate the mean and effective dimensions, in at most 4d runs per base sample.

    Parameters
    ----------
    model, inputs, n
        As for `analyze`. The inputs must be independent.
    share
        The share of the variance that an effective dimension must hold.
    exact
        Whether to run all 2**d mixes of the points A and B. Otherwise the dimension in the
        superposition sense is only bounded if it is above 2. It is the default up to d = 6, and is
        refused past 12.

    Returns
    -------
    Dimensions
        The mean dimension, the three effective ones, and their intervals.

    References
    ----------
    Caflisch, Morokoff and Owen (1997); Liu and Owen (2006); Owen (2013b). See the manual's
    bibliography.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = dimensions(model, model.inputs, 2**14, seed=0)
    >>> print(result.mean.round(2), int(result.superposition))
    1.24 2
    """
    method = _Dimensions(real("share", share), None if exact is None else bool(exact))
    found = execute(model, as_inputs(inputs), n, method, options)
    common, output_mean = found.common, found.common["mean"]
    common["mean"], common["mean_ci"] = found.field("mean_dimension")
    return Dimensions(
        **common,
        **found.fields(*list(_DIMENSION_LABELS)[1:]),
        output_mean=output_mean,
        share=method.share,
        exact=common["evaluations"] == common["n"] * 2 ** len(common["names"]),
    )
