"""The labelled array from which every table and plot is made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._io import pages
from .._models.labels import Labels, Places

SHARES: tuple[str, ...] = (
    "first_order",
    "total_order",
    "second_order",
    "shapley",
    "effects",
    "noise",
    "rest",
)
SHARES += ("closed", "total", "superset", "interaction")  # the fields that are shares of a variance
NOISE = "(noise)"  # its name among the inputs
_ROUNDING = 1e-12  # a share of the variance below this is what sums leave of an exact 0


@dataclass(frozen=True)
class Labelled:
    """One field of a result, as (outputs, items), with the ends of its intervals or NaN."""

    field: str
    label: str
    outputs: Labels
    items: tuple[str, ...]
    values: Array
    low: Array
    high: Array
    ranked: bool = True  # False for single numbers of different kinds
    whole: bool = False
    pairs_of: tuple[str, ...] = ()  # the names whose pairs the items are, if they are
    lopsided: bool = False  # whether a value may lie far from the middle of its interval
    sure_only: bool = False  # whether tables leave out values that may be negligible
    in_units: bool = False  # of the output, so that values of any size stand side by side
    parts: tuple["Labelled", ...] = ()  # the single numbers that it joins, each in its own format

    def item_heading(self, names: tuple[str, ...]) -> str:
        """Return what a table calls the items, in a result with these names."""
        if not self.ranked:
            return "quantity"
        return "input" if self.items[: len(names)] == names else "inputs"

    def cells(self, outputs: int | Places, items: list[int], decimals: int) -> list[str]:
        """Format some values with their intervals, as one column with at most those decimals."""
        if self.parts:
            return [self.parts[i].cells(outputs, [0], decimals)[0] for i in items]
        value, low, high = (a[outputs, items] for a in (self.values, self.low, self.high))
        if self.whole:
            return [
                f" {v:.0f}" + (f" ({a:.0f} to {b:.0f})" if a < b else "")
                for v, a, b in zip(value, low, high, strict=True)
            ]
        if self.in_units:
            return list(map(_with_own_digits, value, (high - low) / 2))
        if self.lopsided:
            return pages.ranges(value, low, high, decimals)
        with np.errstate(invalid="ignore"):
            return pages.numbers(value, (high - low) / 2, decimals, self.field in SHARES)

    def symmetric(self) -> "Labelled":
        """Return it with intervals that reach as far on both sides, and so take less room."""
        reach = np.maximum(self.high - self.values, self.values - self.low)
        return replace(self, low=self.values - reach, high=self.values + reach, lopsided=False)

    def of_outputs(self, labels: Labels, places: Places) -> "Labelled":
        """Return the part for some outputs."""
        values, low, high = (a[places] for a in (self.values, self.low, self.high))
        return replace(self, outputs=labels, values=values, low=low, high=high)

    def with_item(self, name: str, number: "Labelled", factor: float = 1) -> "Labelled":
        """Return it with a single number, times a factor, as one more item."""
        values, low, high = (
            np.hstack([getattr(self, part), factor * getattr(number, part)])
            for part in ("values", "low", "high")
        )
        return replace(self, items=(*self.items, name), values=values, low=low, high=high)

    def without(self, outputs: NDArray[np.bool_]) -> "Labelled":
        """Return it with NaN for some outputs."""
        parts = self.values, self.low, self.high
        values, low, high = (np.where(outputs[:, None], np.nan, part) for part in parts)
        return replace(self, values=values, low=low, high=high)

    def average(self, variance: Array) -> Array:
        """Return each item's value over all outputs."""
        defined = ~np.isnan(self.values).all(axis=1)
        weights = self.outputs.weights(np.where(defined, variance, 0))
        return np.asarray(weights @ np.nan_to_num(self.values))

    def importance(self, variance: Array) -> Array:
        """Return the same, without the outputs' units."""
        if not self.in_units:
            return self.average(variance)
        deviations = np.sqrt(np.where(variance > 0, variance, np.nan))
        return replace(self, values=self.values / deviations[:, None]).average(variance)

    def spread(self) -> "Labelled":
        """Return the mean over the outputs as one output, with their range as its interval."""
        known = np.ma.masked_invalid(self.values)
        values, low, high = (
            f(known, axis=0).filled(np.nan)[None] for f in (np.mean, np.min, np.max)
        )
        return replace(self, outputs=Labels.of(()), values=values, low=low, high=high)

    def rounding_only(self) -> NDArray[np.bool_]:
        """Mark the values that are 0 but for rounding, and their intervals too."""
        return np.fmax(np.abs(self.values), np.fmax(-self.low, self.high)) < _ROUNDING


def _with_own_digits(value: float, half_width: float) -> str:
    if np.isnan(value):
        return ""
    is_known = half_width > _ROUNDING**0.5 * abs(value)
    return f"{value: .4g}" + (f" ± {float(f'{half_width:.2g}'):g}" if is_known else "")


def labelled(
    field: str,
    label: str,
    outputs: Labels,
    items: Sequence[str] | None,
    values: Array,
    interval: tuple[Array, Array] | None,
    pairs: bool,
    whole: bool,
) -> Labelled:
    """Flatten one field of a result. No items means one number for each output."""
    missing = np.full(np.shape(values), np.nan)
    arrays = [np.reshape(a, (outputs.size, -1)) for a in (values, *(interval or [missing] * 2))]
    pairs_of = tuple(items or ()) if pairs else ()
    if pairs and items is not None:
        rows, columns = np.triu_indices(len(items), 1)
        arrays = [a[:, rows * len(items) + columns] for a in arrays]
        items = [f"{items[j]} & {items[k]}" for j, k in np.transpose([rows, columns]).tolist()]
    names = (label,) if items is None else tuple(items)
    values, low, high = arrays
    ranked = items is not None
    return Labelled(field, label, outputs, names, values, low, high, ranked, whole, pairs_of)


def with_noise(group: list[Labelled], noise: list[Labelled]) -> list[Labelled]:
    """Add the noise as a last item. It belongs to no input, so it stands in the last array only."""
    if not noise or not group[0].ranked or group[0].pairs_of:
        return group
    return [q.with_item(NOISE, noise[0], 1 if q is group[-1] else np.nan) for q in group]


def main_arrays(arrays: list[Labelled], noise: list[Labelled], label: str) -> list[Labelled]:
    """Return what one table or plot shows. Single numbers become one array, with that label."""
    group = [q for q in arrays if not q.pairs_of] or arrays
    if group[0].ranked:
        return with_noise(group, noise)
    values, low, high = (np.hstack([vars(q)[a] for q in group]) for a in ("values", "low", "high"))
    items = tuple(q.label for q in group)
    joined = replace(group[0], label=label, items=items, values=values, low=low, high=high)
    return [replace(joined, parts=tuple(group))]


def largest(sizes: Array, count: int | None = None) -> list[int]:
    """Return the positions of the largest sizes, in falling order."""
    return list(np.argsort(-np.nan_to_num(sizes, nan=-np.inf), kind="stable")[:count].tolist())
