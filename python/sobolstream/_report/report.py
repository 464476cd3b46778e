"""Results that give indices: their tables, tidy columns and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, real_array, suggestion, whole
from .._files import pages
from .._models.labels import Labels, Output
from . import fixing, plots
from .base import Printable
from .labelled import Labelled, tables, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTPUTS_SHOWN = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Printable):
    """The base of the results that give indices.

    Attributes
    ----------
    names
        What the last axis of the indices counts: the groups, and the inputs that are in none.
    mean, variance
        Of each output. An index times the variance is the partial variance.
    output_names
        The outputs' names, if the model or the data has them.
    warnings
        Whatever makes the numbers doubtful. Each was also issued as a `SensitivityWarning`.
    """

    names: tuple[str, ...]
    mean: Any
    variance: Any
    output_names: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    _AXIS: ClassVar[str] = "share of the output's variance"

    @property
    def fixable(self) -> tuple[str, ...]:
        """The names that can be fixed together, for all outputs.

        For each output, the upper ends of their total indices sum to less than 0.01. It is empty
        if the result has no total indices that can be trusted, or the inputs are correlated.
        """
        return tuple(self.names[j] for j in fixing.fixable(self._upper_totals()))

    def _upper_totals(self) -> Array | None:
        """The most that each total index can be, as (outputs, d), if that is known."""
        return None

    def _caveat(self) -> str:
        """What advice to fix inputs cannot have taken into account."""
        return ""

    def _output_means(self) -> Array:
        return np.ravel(self.mean)

    def _title(self) -> str:
        raise NotImplementedError

    def _quantities(self) -> list[Labelled]:
        raise NotImplementedError

    def _verdicts(self, output: int) -> Sequence[str] | None:
        """A last column for the first table."""
        return None

    def _remarks(self, output: int) -> list[str]:
        """What to say below one output's tables."""
        return []

    def _legend(self) -> list[str]:
        """What to say once, at the end."""
        return []

    def _quantity(
        self,
        field: str,
        label: str,
        items: Sequence[str] | None,
        *,
        pairs: bool = False,
        whole: bool = False,
    ) -> list[Labelled]:
        """Describe a field, in a list that is empty if it is None. No items means one number."""
        if (values := getattr(self, field)) is None:
            return []
        missing = np.full(np.shape(values), np.nan)
        low, high = getattr(self, field + "_ci", None) or (missing, missing)
        arrays = [np.reshape(a, (np.size(self.variance), -1)) for a in (values, low, high)]
        if pairs and items is not None:
            rows, columns = np.triu_indices(len(items), 1)
            arrays = [a[:, rows * len(items) + columns] for a in arrays]
            items = [f"{items[j]} & {items[k]}" for j, k in np.transpose([rows, columns]).tolist()]
        names = (label,) if items is None else tuple(items)
        values, low, high = arrays
        ranked = items is not None
        return [
            Labelled(field, label, self._outputs, names, values, low, high, ranked, whole, pairs)
        ]

    def _orders(self) -> list[Labelled]:
        return [
            *self._quantity("first_order", "alone (first order)", self.names),
            *self._quantity("total_order", "in all (total)", self.names),
            *self._quantity("second_order", "together (second order)", self.names, pairs=True),
        ]

    @property
    def _outputs(self) -> Labels:
        return Labels(np.shape(self.variance), self.output_names)

    def _page(self) -> list[pages.Table | str]:
        page: list[pages.Table | str] = [self._title()]
        if (upper := self._upper_totals()) is not None:
            page.append(fixing.advice(self.names, upper, self._caveat()))
        labels = self._outputs.texts()
        for k, label in enumerate(labels[:_OUTPUTS_SHOWN]):
            mean, sd = self._output_means()[k], math.sqrt(np.ravel(self.variance)[k])
            name = f"Output {label}" if np.ndim(self.variance) or self.output_names else "Output"
            page.append(f"{name}: mean {mean:.6g}, standard deviation {sd:.4g}")
            page += tables(self._quantities(), k, self.names, self._verdicts(k))
            page += self._remarks(k)
        if len(labels) > _OUTPUTS_SHOWN:
            page.append(
                f"{len(labels) - _OUTPUTS_SHOWN:,} more outputs are in the arrays, in plot() and "
                "in to_pandas()."
            )
        return page + self._legend() + [f"Warning: {warning}" for warning in self.warnings]

    def _columns(self) -> dict[str, Any]:
        return tidy(self._quantities())

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: str | None = None,
        output: Output | None = None,
        x: ArrayLike | None = None,
        top: int | None = None,
    ) -> "Axes":
        """Draw on Matplotlib axes, new ones by default, and return them.

        One output gets sorted bars with intervals. Several get one line for each input over the
        outputs, or bars side by side if the outputs have names.

        Parameters
        ----------
        kind
            One field to draw, such as "first_order". "second_order" gives a heat map.
        output
            One of several outputs, by its name or position.
        x
            Where the outputs lie on the horizontal axis, such as their times.
        top
            How many of the largest inputs to show: 30 bars or 8 lines by default.
        """
        group = self._to_draw(kind)
        labels = self._outputs.texts()
        top = None if top is None else whole("top", top, 1, 10**6)
        if output is None and len(labels) > 1 and not group[0].pairs:
            where = np.arange(len(labels), dtype=float) if x is None else real_array("x", x)
            if where.shape != (len(labels),):
                raise ValueError(f"x has shape {where.shape}. Give {len(labels)} positions.")
            named = x is None and self.output_names is not None and len(labels) <= plots.FEW_OUTPUTS
            return plots.lines(ax, group[-1], labels if named else where, top or 8, self.fixable)
        if output is None and len(labels) > 1:
            raise ValueError("There are several outputs. Choose one with output=, or aggregate.")
        k = self._outputs.position(output or 0)
        if group[0].pairs:
            d = len(self.names)
            matrix = np.reshape(getattr(self, group[0].field), (-1, d, d))[k]
            ax = plots.heat_map(ax, matrix, self.names, top or 30)
        else:
            ax = plots.bars(ax, group, k, top or 30, self._AXIS, self.fixable)
        if len(labels) > 1:
            ax.set_title(plots.label(f"output {labels[k]}"), loc="left")
        return ax

    def _to_draw(self, kind: str | None) -> list[Labelled]:
        quantities = self._quantities()
        fields = [q.field for q in quantities]
        if kind is not None and kind not in fields:
            raise ValueError(f"This result has no {kind!r}. {suggestion(kind, fields)}")
        group = [q for q in quantities if q.field == kind]
        group = group or [q for q in quantities if not q.pairs] or quantities
        if group[0].ranked:
            return [q for q in group if q.items == group[0].items]
        joined = [np.hstack([getattr(q, a) for q in group]) for a in ("values", "low", "high")]
        items = tuple(q.label for q in group)
        return [replace(group[0], items=items, values=joined[0], low=joined[1], high=joined[2])]
