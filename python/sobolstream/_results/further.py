"""The results of the further analyses. Each array has its intervals as ``<field>_ci``."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._checks import Array
from .base import Interval, Quantity
from .sampled import Sampled


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubsetIndices(Sampled):
    """Shares of the variance, of shape ``(*output_shape, len(subsets))``.

    Attributes
    ----------
    closed, total
        Of the terms within the subset, and of those that touch it.
    superset, interaction
        Of the terms that hold all of the subset (never negative), and of its own term alone.
        None with ``interactions=False``.
    """

    subsets: tuple[tuple[str, ...], ...]
    closed: Array
    closed_ci: Interval
    total: Array
    total_ci: Interval
    superset: Array
    superset_ci: Interval
    interaction: Array
    interaction_ci: Interval

    def _title(self) -> str:
        return self._heading("Indices of subsets")

    def _quantities(self) -> list[Quantity]:
        items = [" & ".join(subset) for subset in self.subsets]
        fields = ("interaction", "superset", "closed", "total")
        return [q for field in fields for q in self._quantity(field, field, items)]

    def _legend(self) -> list[str]:
        text = (
            "Each index is a share of the output's variance. Closed: what these inputs cause among "
            "themselves. Total: all that any of them has a part in."
        )
        if self.superset is not None:
            text += " Superset: all that needs every one of them. Interaction: just them, together."
        return [text, *super()._legend()]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneralizedIndex(Sampled):
    """A generalized Sobol' index: `value`, in the output's unit squared."""

    value: Any
    value_ci: Interval
    _AXIS: ClassVar[str] = "output's unit squared"

    def _title(self) -> str:
        return self._heading("Generalized Sobol' index")

    def _quantities(self) -> list[Quantity]:
        return self._quantity("value", "generalized index", None)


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dimensions(Sampled):
    """How many inputs act together. Each field has one number for each output.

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
        Whether every hybrid was run. If not, a `superposition` above 2 is an upper bound, and the
        low end of its interval a lower one.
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

    _AXIS: ClassVar[str] = "number of inputs, or share of the variance"
    _FROM_CORE: ClassVar[tuple[str, ...]] = (
        "mean_dimension",
        *list(_DIMENSION_LABELS)[1:],
    )

    def _output_means(self) -> Array:
        return np.ravel(self.output_mean)

    def _title(self) -> str:
        return self._heading("Dimensions")

    def _quantities(self) -> list[Quantity]:
        return [
            q
            for field, label in _DIMENSION_LABELS.items()
            for q in self._quantity(field, label, None, whole=label.startswith("effective"))
        ]

    def _remarks(self, output: int) -> list[str]:
        value, least, most = (
            np.ravel(a)[output] for a in (self.superposition, *self.superposition_ci)
        )
        if self.exact or not max(least, 2) < value:
            return []
        return [
            f"The superposition dimension is only bounded: it is at least {least:.0f} and at most "
            f"{most:.0f}. More rows may narrow that, but to settle it can take "
            f"2^{len(self.names)} runs a row (exact=True, for up to 12 inputs)."
        ]

    def _legend(self) -> list[str]:
        text = (
            "A mean dimension of 1 means that the inputs act separately. An effective dimension s "
            f"puts {100 * self.share:g}% of the variance in terms of up to s inputs "
            "(superposition), of s neighbouring inputs (successive), or of the first s "
            "(truncation)."
        )
        return [text, *super()._legend()]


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
