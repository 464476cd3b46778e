"""The errors of estimators over many models at equal runs: what `convergence` gives for a list."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.arguments import one_of
from .._base.extras import extra
from .._base.public import public
from .._io import pages
from .._report import plot_style
from .._report.base import Printable
from .._storage.result_schema import stored_as
from .errors import ORDERS, figure, known_mean

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

MEASURES = ("rmse", "bias", "coverage", "rank_agreement")


@public
@stored_as("comparison")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Printable):
    """Errors of estimators on several models at equal runs, from `convergence` of a list.

    Attributes
    ----------
    methods
        The kind of index, the estimator and the sampler of each.
    models, runs
        The models' names, and the numbers of runs.
    rmse, bias, coverage, rank_agreement
        Over each model's inputs, of shape ``(methods, models, runs)``. They are NaN where the runs
        are too few for two base samples.
    repeats, seed
        The number of independent repeats, and the seed of them all.

    Examples
    --------
    >>> several = [models.ishigami(), models.x1x2()]
    >>> comparison = convergence(several, repeats=4, seed=0, progress=False)
    >>> comparison.rmse.shape
    (4, 2, 3)
    """

    methods: tuple[tuple[str, str, str], ...]
    models: tuple[str, ...]
    runs: NDArray[np.int64]
    repeats: int
    seed: int
    rmse: Array
    bias: Array
    coverage: Array
    rank_agreement: Array

    def _quantile(self, q: float) -> Array:
        """Of the RMSE over the models. A model that a method cannot do counts as its worst."""
        return np.asarray(
            np.quantile(np.nan_to_num(self.rmse, nan=np.inf), q, axis=1, method="lower")
        )

    def _title_and_table(self) -> tuple[str, pages.TextTable]:
        rows, median = [], self._quantile(0.5)
        for i, method in enumerate(self.methods):
            bias, coverage, ranks = (
                known_mean(vars(self)[name][i, :, -1]) for name in MEASURES[1:]
            )
            last = [figure(bias, ".1e")] * (self.repeats > 1) + [
                figure(coverage, ".0%"),
                figure(ranks, ".2f"),
            ]
            rows.append([*method, *(f"{value:.1e}" for value in median[i]), *last])
        header = ["index", "estimator", "sampler", *(f"{runs:,} runs" for runs in self.runs)]
        title = (
            f"Comparison on {len(self.models):,} models, with {self.repeats:,} repeat(s) of each, "
            f"seed {self.seed}"
        )
        header += ["bias"] * (self.repeats > 1) + ["coverage", "ranking"]
        return title, pages.TextTable(header, rows)

    def _summary(self) -> pages.Page:
        note = "The columns of runs give the median RMSE over the models."
        return pages.on_one_screen(*self._title_and_table(), note)

    def _page(self) -> pages.Page:
        return [
            *self._title_and_table(),
            "The columns of runs give the median over the models of the RMSE over the inputs. The "
            "other columns are means at the largest number of runs. Coverage is the share of 95% "
            "confidence intervals that held the true value. Ranking is the agreement with the true "
            "order of the inputs, from -1 to 1.",
        ]

    def _columns(self) -> dict[str, Any]:
        method, model, size = np.indices(self.rmse.shape).reshape(3, -1)
        columns: dict[str, Any] = dict(
            zip(("kind", "estimator", "sampler"), np.array(self.methods)[method].T, strict=True)
        )
        columns |= {"model": np.array(self.models)[model], "runs": self.runs[size]}
        return columns | {name: vars(self)[name].ravel() for name in MEASURES}

    def to_xarray(self) -> "xr.Dataset":
        """Return a Dataset along `method`, `model` and `runs`.

        Returns
        -------
        xarray.Dataset
            With a variable for each measure of error. It needs the extra "xarray".

        Examples
        --------
        >>> several = [models.ishigami(), models.x1x2()]
        >>> comparison = convergence(several, repeats=4, seed=0, progress=False)
        >>> comparison.to_xarray()["rmse"].dims
        ('method', 'model', 'runs')
        """
        coords = {
            "method": [" ".join(m) for m in self.methods],
            "model": list(self.models),
            "runs": self.runs,
        }
        variables = {name: (list(coords), vars(self)[name]) for name in MEASURES}
        dataset: xr.Dataset = extra("xarray", "xarray").Dataset(variables, coords)
        return dataset

    def plot(self, ax: Any = None, *, kind: str | None = None, **options: Any) -> "Axes":
        """Draw each method's median RMSE and its middle half, with a panel for each kind of index.

        Parameters
        ----------
        ax
            Axes to draw in, or one for each panel. By default, those of a new figure.
        kind
            "first", "second" or "total", to draw only that panel.
        options
            As for a result's plot.

        Returns
        -------
        matplotlib.axes.Axes
            Those of the first panel.

        Examples
        --------
        >>> several = [models.ishigami(), models.x1x2()]
        >>> comparison = convergence(several, repeats=4, seed=0, progress=False)
        >>> axes = comparison.plot(kind="total")
        """
        kinds = list(dict.fromkeys(method[0] for method in self.methods))
        if kind is not None:
            one_of("kind", kind, kinds)
        kinds = [kind] if kind else kinds
        rows = [[i for i, method in enumerate(self.methods) if method[0] == own] for own in kinds]
        size = (
            {"figsize": (1 + 4.8 * len(kinds), 1.4 + 0.3 * max(map(len, rows)))}
            if ax is None
            else {}
        )
        style = plot_style.PlotStyle(ax, size | options)
        low, median, high = (
            np.where(np.isinf(a), np.nan, a) for a in map(self._quantile, (0.25, 0.5, 0.75))
        )
        one_sampler = len({method[2] for method in self.methods}) == 1
        for panel, own, shown in zip(style.open(len(kinds)), kinds, rows, strict=True):
            shown.sort(key=lambda i: np.nan_to_num(median[i, -1], nan=np.inf))
            dots = []
            for k in range(len(self.runs)):
                at = np.arange(len(shown)) + 0.7 * ((k + 0.5) / len(self.runs) - 0.5)
                panel.hlines(at, low[shown, k], high[shown, k], color=f"C{k}", linewidth=1)
                dots += panel.plot(median[shown, k], at, "o", color=f"C{k}", markersize=4)
            style.style(*dots)
            names = [", ".join(self.methods[i][1 : 3 - one_sampler]) for i in shown]
            panel.set_yticks(range(len(shown)), map(plot_style.label, names))
            panel.set(
                xscale="log",
                xlabel=f"RMSE of the {ORDERS[own]} indices",
                ylim=(len(shown) - 0.5, -0.5),
            )
            panel.grid(axis="x", alpha=0.3)
        plot_style.legend(style.panels[-1], dots, [f"{runs:,} runs" for runs in self.runs])
        return style.close()
