"""The main result: first-order, total and second-order indices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Array, listed, real, real_array, warn, word
from .base import Interval, Quantity, Sampled, unpack

NEGLIGIBLE = 0.01  # an input whose total index is surely below this can be fixed
_ORACLES = ("oracle", "double_oracle")


class _Same:
    def __repr__(self) -> str:
        return "<as before>"


_SAME: Any = _Same()


@dataclass(frozen=True)
class Estimators:
    """Which formulas turn the sums into indices."""

    first: str | None
    total: str | None
    mean: ArrayLike | None = None

    def __post_init__(self) -> None:
        for option in ("first", "total"):
            if getattr(self, option) is not None:
                word(option, getattr(self, option))
        if self.mean is not None:
            if self.first not in _ORACLES:
                raise ValueError(
                    f"mean= is only for the estimators {listed(_ORACLES)}, and first="
                    f"{self.first!r} would ignore it. Choose one of those, or leave it out."
                )
            object.__setattr__(self, "mean", real_array("mean", self.mean).tolist())

    def formula(self, moments: _core.Moments) -> _core.Formula:
        """Return the formulas for these sums, or refuse if the sums cannot give them."""
        mean = np.asarray([] if self.mean is None else self.mean, dtype=float)
        if mean.size > 1 and moments.kept == 0:
            mean = mean.ravel()[:1]  # the outputs' shape is not known yet
        elif mean.size > 1:
            try:
                mean = np.broadcast_to(mean, moments.shape)
            except ValueError:
                raise ValueError(
                    f"mean has shape {mean.shape}, and the outputs have shape {moments.shape}. "
                    "Give one number, or one for each output."
                ) from None
        return _core.index_formula(moments, self.first, self.total, mean.ravel().tolist())


class Sums:
    """An accumulator that nothing changes any more. It pickles in the saved format."""

    def __init__(self, moments: _core.Moments | bytes) -> None:
        self.moments = _core.read_sums(moments) if isinstance(moments, bytes) else moments

    def __reduce__(self) -> tuple[Any, ...]:
        return Sums, (self.moments.to_bytes(),)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Sampled):
    """Sobol' indices with confidence intervals. Print it for a table.

    Attributes
    ----------
    first_order, total_order
        Arrays of shape ``(*output_shape, d)``, never clipped to [0, 1]; None if skipped.
    second_order
        Shape ``(*output_shape, d, d)``, symmetric with NaN on the diagonal; None unless asked for.
    first_order_ci, total_order_ci, second_order_ci
        Their intervals, as ``.low`` and ``.high``.
    first, total
        The estimators' names.
    """

    first_order: Array
    first_order_ci: Interval
    total_order: Array
    total_order_ci: Interval
    second_order: Array
    second_order_ci: Interval
    first: str | None
    total: str | None
    _sums: Sums
    _known_mean: ArrayLike | None
    _aggregate: bool

    def with_estimators(
        self, first: str | None = _SAME, total: str | None = _SAME, mean: ArrayLike | None = None
    ) -> "Result":
        """Return the indices by other estimators, from the same pass and with no model run."""
        first = self.first if first is _SAME else first
        if mean is None and first in _ORACLES:
            mean = self._known_mean
        chosen = Estimators(first, self.total if total is _SAME else total, mean)
        return self._again(chosen, self._aggregate)

    def aggregated(self) -> "Result":
        """Return one result for all the outputs, each weighted by its variance.

        Its variance is the sum of theirs, and its mean the average of theirs. Outputs on larger
        scales weigh more, so give them comparable units.
        """
        return self._again(Estimators(self.first, self.total, self._known_mean), True)

    def _again(self, estimators: Estimators, aggregate: bool) -> "Result":
        context = {name: getattr(self, name) for name in ("names", "seed", "sampler")}
        context["output_names"] = None if aggregate else self.output_names
        return make_result(self._sums.moments, estimators, self.confidence, aggregate, **context)

    def _title(self) -> str:
        return self._heading("Sobol' indices" + (" of all outputs" if self._aggregate else ""))

    def _quantities(self) -> list[Quantity]:
        return [
            *self._quantity("first_order", "alone (first order)", self.names),
            *self._quantity("total_order", "in all (total)", self.names),
            *self._quantity("second_order", "together (second order)", self.names, pairs=True),
        ]

    def _verdicts(self, output: int) -> Sequence[str] | None:
        for total in self._quantity("total_order", "", self.names):
            low, high = total.low[output], total.high[output]
            cases = [np.isnan(high), (low == 0) & (high == 0), high < NEGLIGIBLE, low > NEGLIGIBLE]
            texts = ["", "can be fixed: no effect", "can be fixed", "matters"]
            return list(np.select(cases, texts, "unclear: needs more rows"))
        return None

    def _remarks(self, output: int) -> list[str]:
        remarks = []
        quantities = [q for q in self._quantities() if q.field != "second_order"]
        for q in quantities:
            low, high = q.low[output], q.high[output]
            if vague := [self.names[i] for i in np.flatnonzero((low < 0) & (high > 0))]:
                kind = "first-order" if q.field == "first_order" else "total"
                remarks.append(
                    f"The {kind} index of {'each of ' * (len(vague) > 1)}{listed(vague)} is "
                    "within sampling error of 0; more rows would help to tell."
                )
        values = [q.values[output] for q in quantities]
        if any(((v < -1e-3) | (v > 1 + 1e-3)).any() for v in values) or (
            len(values) == 2 and (values[0] > values[1] + NEGLIGIBLE).any()
        ):
            remarks.append(
                "These are raw estimates. Sampling error can put one below 0, above 1, or a "
                "first-order index above its total; more rows shrink it."
            )
        return remarks

    def _legend(self) -> list[str]:
        meaning = ["Each index is a share of the output's variance."]
        if self.first is not None:
            meaning.append('"Alone" is what an input causes by itself.')
        if self.total is not None:
            meaning.append(
                '"In all" includes its interactions with others; an input can be fixed if that is '
                f"surely below {NEGLIGIBLE:g}."
            )
        if self.first == "dlr":
            meaning.append("Double loop reordering is biased at small n, so it has no interval.")
        return [" ".join(meaning), *super()._legend()]


def make_result(
    moments: _core.Moments,
    estimators: Estimators,
    confidence: float,
    aggregate: bool = False,
    threads: int = 0,
    **context: Any,
) -> Result:
    """Estimate the indices from sums that the result may keep, and issue any warnings."""
    confidence = real("confidence", confidence)
    d = len(context["names"])
    fields = unpack(
        moments.estimate(estimators.formula(moments), confidence, aggregate, threads),
        () if aggregate else moments.shape,
        {"first_order": (d,), "total_order": (d,), "second_order": (d, d)},
    )
    for message in fields["warnings"]:
        warn(message)
    return Result(
        **fields,
        **context,
        confidence=confidence,
        first=estimators.first,
        total=estimators.total,
        _sums=Sums(moments),
        _known_mean=estimators.mean,
        _aggregate=aggregate,
    )
