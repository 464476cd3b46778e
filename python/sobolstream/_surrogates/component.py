"""The ANOVA component functions of a surrogate model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._inputs.kinds import declared, numbered
from .._models.labels import Axis
from .._report import drawing, plots
from .._report.plot_style import PlotStyle, label
from .._storage.result_schema import stored_as
from .polynomial import Mask
from .predictor import Predictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Fit(Protocol):
    @property
    def _predictor(self) -> Predictor: ...


@stored_as("component")
@dataclass(frozen=True, eq=False, repr=False)
class Component:
    """One ANOVA component function of an expansion."""

    _expansion: _Fit
    _terms: Mask
    _columns: list[int]

    def __call__(self, x: ArrayLike) -> Array:
        """Return its values. x has a column for every input, or just for its own, in their order.

        For a component of one input, x may be a flat array of that input's values.
        """
        fit = self._expansion._predictor
        own_names = [fit.names[j] for j in self._columns]
        if len(own_names) == 1 and np.ndim(x) <= 1:
            kind = fit.kinds[own_names[0]]
            x = np.reshape(numbered(own_names[0], np.ravel(x), kind), np.shape(x))
        points, d = fit.points(x, own_names), len(fit.names)
        if len(self._columns) == 1 and points.ndim <= 1:
            points = points[..., None]
        if points.shape[-1:] == (len(self._columns),) != (d,):
            own, points = points, np.zeros((*points.shape[:-1], d))
            points[..., self._columns] = own
        return fit.evaluate(points, self._terms)

    def plot(
        self, ax: "Axes | None" = None, *, output: int | str | None = None, **options: Any
    ) -> "Axes":
        """Draw a curve for one input or a map for two, on Matplotlib axes, and return them.

        `output` is a name or a position. By default it is the first that varies, or of a curve the
        point that varies most. `options` are those of a result's plot.
        """
        fit, columns = self._expansion._predictor, self._columns
        if len(columns) not in (1, 2):
            raise ValueError(f"A plot shows one or two inputs, and this has {len(columns)}.")
        labels, places = drawing.chosen_outputs(fit.outputs, output)
        axes, points = zip(*map(self._axis, columns), strict=True)
        grid = np.meshgrid(*points)
        x = np.zeros((grid[0].size, len(fit.names)))
        x[:, columns] = np.column_stack([values.ravel() for values in grid])
        values = fit.polynomial(x, self._terms)
        one = drawing.one_that_varies(labels, places, values.var(axis=0))
        y = values[:, one].reshape(grid[0].shape)
        style = PlotStyle(ax, options, {name: j for j, name in enumerate(fit.names)})
        plots.component(style, list(axes), y)
        if fit.outputs.size > 1 or not fit.outputs.plain:
            style.panels[0].set_title(label(f"output {fit.outputs.texts()[one]}"), loc="left")
        return style.close()

    def _axis(self, j: int) -> tuple[Axis, Array]:
        """Return an axis for input j, and its values there. A few values are shown one by one."""
        fit = self._expansion._predictor
        name, basis = fit.names[j], fit.polynomial.bases[j]
        kind = fit.kinds[name]
        if not fit.inputs and isinstance(kind, list):
            return Axis.of(name, map(str, kind)), np.arange(len(kind), dtype=float)
        if not fit.inputs or (levels := basis.few_levels) is None:
            return Axis.of(name, points := np.linspace(*basis.span, 160)), points
        return Axis.of(name, map(str, declared(levels, kind).tolist())), levels

    def __repr__(self) -> str:
        names = [self._expansion._predictor.names[j] for j in self._columns]
        return f"<Component of {names}, {self._terms.sum()} terms>"
