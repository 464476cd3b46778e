"""The errors of estimators on one model: the result of `convergence`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.extras import extra
from .._base.messages import listed, suggestion
from .._base.public import public
from .._io import pages
from .._models.labels import Labels
from .._report import exports, plot_style
from .._report.base import Printable, plain
from .._state.options import Unpack, takes
from .._storage.result_schema import stored_as
from . import error_plot
from .errors import ORDERS, ErrorSeries, Named, figure, name_of, power_law

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


class Which(TypedDict, total=False):
    """What picks one series of errors."""

    first: Named
    total: Named
    second: Named
    sampler: Named


_WHICH = {
    "first": (None, "A first-order estimator, or its name. Give this, `total` or `second`."),
    "total": (None, "An estimator of the total index."),
    "second": (None, "An estimator of the second-order indices."),
    "sampler": (None, "The sampler or its name, if there are several."),
}


@public
@stored_as("convergence")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Convergence(Printable):
    """Errors of estimators against the number of rows. Print it for a table.

    Each method takes one of ``first=``, ``second=`` and ``total=`` with an estimator or its name,
    and ``sampler=`` if there are several. Arrays end in the axes ``(*output_shape, d)``.

    Attributes
    ----------
    n
        The numbers of base samples.
    truth
        Where the true values came from, such as "closed form" or "a reference run of ...".
    names
        The inputs' names.
    repeats, seed
        The number of independent repeats, and the seed of them all.

    Examples
    --------
    >>> model = models.ishigami()
    >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
    >>> errors.truth
    'closed form'
    >>> errors.n.tolist()
    [256, 1024, 4096]
    """

    names: tuple[str, ...]
    n: NDArray[np.int64]
    repeats: int
    seed: int
    truth: str
    _series: tuple[ErrorSeries, ...]
    _labels: Labels | None = None

    def _of_estimator(self, which: Which) -> list[ErrorSeries]:
        given = {"first": which["first"], "second": which["second"], "total": which["total"]}
        keys = [(kind, name_of(name)) for kind, name in given.items() if name is not None]
        if len(keys) != 1:
            raise ValueError("Name one estimator, as either first=, second= or total=.")
        if found := [s for s in self._series if (s.kind, s.estimator) in keys]:
            return found
        known = dict.fromkeys(f"{s.kind}={s.estimator!r}" for s in self._series)
        raise ValueError(
            f"{keys[0][0]}={keys[0][1]!r} was not studied. Choose from {listed(known)}."
        )

    def _find(self, which: Which) -> ErrorSeries:
        found, sampler = self._of_estimator(which), which["sampler"]
        for series in found:
            if series.sampler == name_of(sampler) or (sampler is None and len(found) == 1):
                return series
        raise ValueError(
            f"sampler={sampler!r} does not fit. Choose from {listed(s.sampler for s in found)}."
        )

    def _array(self, field: str, which: Which) -> Array:
        values = getattr(series := self._find(which), field)
        return np.full(series.rmse.shape, np.nan) if values is None else np.array(values)

    @takes(Which, _WHICH)
    def rmse(self, **which: Unpack[Which]) -> Array:
        """Return the root-mean-square error at each n: shape ``(len(n), d)``.

        Returns
        -------
        ndarray
            A row for each n, and a column for each input.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> sobol, random = (errors.rmse(total="jansen", sampler=s) for s in ("sobol", "random"))
        >>> bool((sobol < random).all())
        True
        """
        return self._array("rmse", which)

    @takes(Which, _WHICH)
    def bias(self, **which: Unpack[Which]) -> Array:
        """Return the mean error at each n. By chance it is about the RMSE over √repeats.

        Returns
        -------
        ndarray
            Shape ``(len(n), d)``.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.bias(total="jansen", sampler="sobol").shape
        (3, 3)
        """
        return self._array("bias", which)

    @takes(Which, _WHICH)
    def coverage(self, **which: Unpack[Which]) -> Array:
        """Return the share of the 95% intervals that held the truth. NaN if there are none.

        Returns
        -------
        ndarray
            Shape ``(len(n), d)``.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.coverage(total="jansen", sampler="sobol")[-1]
        array([1., 1., 1.])
        """
        return self._array("coverage", which)

    @takes(Which, _WHICH)
    def rank_agreement(self, **which: Unpack[Which]) -> Array:
        """Return Kendall's tau with the true indices, leaving out their ties: one for each n.

        Returns
        -------
        ndarray
            From -1 to 1, where 1 says that every repeat ranked the inputs rightly.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.rank_agreement(total="jansen", sampler="sobol").round(1)
        array([1., 1., 1.])
        """
        return self._array("ranks", which)

    @takes(Which, _WHICH)
    def rate(self, **which: Unpack[Which]) -> Array:
        """Return alpha of the fit rmse = c n^-alpha: shape ``(d,)``. NaN where the error is 0.

        Returns
        -------
        ndarray
            About 0.5 for random points, and more where Sobol' points help.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> print(errors.rate(total="jansen", sampler="random").mean().round(1))
        0.5
        """
        return power_law(self.n, self._find(which).rmse)[1]

    @takes(Which, _WHICH)
    def constant(self, **which: Unpack[Which]) -> Array:
        """Return c of the fit rmse = c n^-alpha: shape ``(d,)``.

        Returns
        -------
        ndarray
            One for each input. With `rate`, it predicts the error at another n.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.constant(total="jansen", sampler="random").shape
        (3,)
        """
        return power_law(self.n, self._find(which).rmse)[0]

    @takes(Which, _WHICH)
    def evaluations(self, **which: Unpack[Which]) -> NDArray[np.int64]:
        """Return the model runs that the estimator would need by itself at each n, on any sampler.

        Returns
        -------
        ndarray
            Whole numbers, of shape ``(len(n),)``.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.evaluations(total="jansen").tolist()
        [1280, 5120, 20480]
        """
        return self.n * self._of_estimator(which)[0].runs

    @takes(Which, _WHICH)
    def efficiency(self, **which: Unpack[Which]) -> Array:
        """Return how many times smaller the mean squared error is at equal cost: shape ``(d,)``.

        It is relative to the first estimator of that kind on the first sampler. Both errors are
        read off their fits, at the most model runs that both reached.

        Returns
        -------
        ndarray
            One for each input; above 1 where this estimator and sampler are the better.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> bool((errors.efficiency(total="jansen", sampler="random") < 1).all())
        True
        """
        series = self._find(which)
        return self._efficiency(series, series.rmse, self._baseline(series).rmse)

    def _baseline(self, series: ErrorSeries) -> ErrorSeries:
        return next(s for s in self._series if s.kind == series.kind)

    def _efficiency(self, series: ErrorSeries, rmse: Array, baseline_rmse: Array) -> Array:
        baseline = self._baseline(series)
        cost = self.n[-1] * min(series.runs, baseline.runs)

        def at_cost(errors: Array, runs: int) -> Array:
            c, alpha = power_law(self.n, errors)
            if len(self.n) == 1:  # no slope to fit, so take that of random sampling
                c, alpha = errors[0] * np.sqrt(self.n[0]), np.array(0.5)
            return np.asarray(c * (cost / runs) ** -alpha)

        with np.errstate(divide="ignore", invalid="ignore"):
            return (at_cost(baseline_rmse, baseline.runs) / at_cost(rmse, series.runs)) ** 2

    def _title_and_table(self) -> tuple[str, pages.TextTable]:
        rows = []
        for s in self._series:
            overall = s.overall()
            c, alpha = power_law(self.n, overall)
            efficiency = self._efficiency(s, overall, self._baseline(s).overall())
            figures = [f"{overall[-1]:.2e}", f"{c:.3g}", f"{alpha:.2f}", f"{efficiency:.3g}"]
            figures += map(figure, s.figures(-1), (".1e", ".0%", ".2f"))
            rows.append([*s.method, f"{s.runs:,}", *figures])
        header = ["index", "estimator", "sampler", "cost", "RMSE", "c", "alpha", "efficiency"]
        header += ["bias", "coverage", "ranking"]
        title = (
            f"Convergence over {self.repeats:,} repeats, n from {self.n[0]:,} to {self.n[-1]:,}, "
            f"seed {self.seed}. True values: {self.truth}."
        )
        return title, pages.TextTable(header, rows)

    def _summary(self) -> pages.Page:
        note = "RMSE is at the largest n, and follows c n^-alpha. Cost is runs per base sample."
        return pages.on_one_screen(*self._title_and_table(), note)

    def _page(self) -> pages.Page:
        return [
            *self._title_and_table(),
            "Cost is the number of model runs per base sample. RMSE is the root mean square error "
            "over the inputs at the largest n, and follows c n^-alpha. Efficiency is how many "
            "times smaller the squared error is than in the first row for that index, at equal "
            "model runs.",
            "Bias is the size of the mean error at the largest n. Coverage is the share of 95% "
            "confidence intervals that held the true value. Ranking is the agreement with the "
            "true order of the inputs, from -1 to 1.",
        ]

    def _records(self) -> Iterator[tuple[Any, ...]]:
        for s in self._series:
            items = (
                [f"{a} & {b}" for a in self.names for b in self.names]
                if s.kind == "second"
                else self.names
            )
            shape = len(self.n), -1, len(items)
            rmse, bias, coverage = (
                np.broadcast_to(np.nan if a is None else a, s.rmse.shape).reshape(shape)
                for a in (s.rmse, s.bias, s.coverage)
            )
            ranks = (
                np.full(rmse.shape[:2], np.nan)
                if s.ranks is None
                else s.ranks.reshape(rmse.shape[:2])
            )
            efficiency = self._efficiency(s, s.rmse, self._baseline(s).rmse).reshape(rmse.shape[1:])
            c, alpha = power_law(self.n, rmse)
            for i, k, j in np.ndindex(rmse.shape):
                if s.kind == "second" and j // len(self.names) >= j % len(self.names):
                    continue  # each pair once
                where = *s.method, k, items[j]
                cost = int(self.n[i]), int(self.n[i]) * s.runs
                fit = rmse[i, k, j], c[k, j], alpha[k, j], efficiency[k, j]
                yield *where, *cost, *fit, bias[i, k, j], coverage[i, k, j], ranks[i, k]

    def _columns(self) -> dict[str, Any]:
        header = "kind estimator sampler output input n evaluations rmse constant rate efficiency"
        names = [*header.split(), "bias", "coverage", "rank_agreement"]
        columns: dict[str, Any] = dict(
            zip(names, map(list, zip(*self._records(), strict=True)), strict=True)
        )
        if self._labels and not self._labels.plain:
            keys = exports.output_columns(self._labels, set(names) - {"output"})
            columns |= {name: column[columns["output"]] for name, column in keys.items()}
        return columns

    def to_xarray(self) -> "xr.Dataset":
        """Return the tidy table as a Dataset, whose dimensions are the columns that name a row.

        Returns
        -------
        xarray.Dataset
            It needs the extra "xarray".

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.to_xarray().sizes["n"]
        3
        """
        table = self.to_pandas()
        keys = ["kind", "estimator", "sampler", "n", "output", "input"]
        dataset: xr.Dataset = extra("xarray", "xarray").Dataset.from_dataframe(
            table.set_index(keys)
        )
        return dataset

    def to_dict(self) -> dict[str, Any]:
        """Return the settings and every series of errors, as plain values that are valid JSON.

        Returns
        -------
        dict
            The fields by name, and the errors under "series".

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.to_dict()["repeats"]
        20
        """
        series = [{key: plain(value) for key, value in vars(s).items()} for s in self._series]
        return super().to_dict() | {"series": series}

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: str | None = None,
        input: str | None = None,
        against: str = "evaluations",
        estimators: Named | Sequence[Named] = None,
        samplers: Named | Sequence[Named] = None,
        **options: Any,
    ) -> "Axes":
        """Draw the errors on log-log Matplotlib axes, and return them.

        Parameters
        ----------
        ax
            Axes to draw in. By default, those of a new figure.
        kind
            "first", "second" or "total". By default, the first-order estimators if there are any.
        input
            One input's error, in place of the root mean square over all.
        against
            "evaluations" (model runs) or "n".
        estimators, samplers
            One or several to draw. By default, all.
        options
            As for a result's plot.

        Returns
        -------
        matplotlib.axes.Axes
            With a line, its band and its slope for each estimator and sampler.

        Examples
        --------
        >>> model = models.ishigami()
        >>> errors = convergence(model, n=[256, 1024, 4096], repeats=20, seed=0, progress=False)
        >>> errors.plot(kind="total", against="n").get_xscale()
        'log'
        """
        kind = kind or self._series[0].kind
        chosen = [s for s in self._series if s.kind == kind]
        for option, value, known in [
            ("kind", kind, dict.fromkeys(s.kind for s in self._series)),
            ("input", input, [None, *self.names]),
            ("against", against, ["evaluations", "n"]),
        ]:
            if value not in known:
                raise ValueError(
                    f"{option}={value!r} does not fit. {suggestion(value, filter(None, known))}"
                )
        for field, given in (("estimator", estimators), ("sampler", samplers)):
            chosen = _limited(chosen, field, given)
        (ax,) = (style := plot_style.PlotStyle(ax, options)).open(width=9, height=4.8)
        if input is not None:
            chosen = [replace(s, rmse=s.rmse[..., self.names.index(input)]) for s in chosen]
        sizes = [self.n.astype(float) * (s.runs if against == "evaluations" else 1) for s in chosen]
        error_plot.draw(style, ax, chosen, sizes, self.repeats)
        index = ORDERS[kind]
        ax.set(
            xscale="log", yscale="log", xlabel="model runs" if against != "n" else "base samples"
        )
        ax.set_ylabel(
            f"RMSE of the {index} "
            + (f"index of {plot_style.label(input)}" if input else "indices")
        )
        ax.grid(alpha=0.3)
        if "reference" in self.truth:
            ax.set_title(f"against {self.truth}", loc="right", fontsize="small")
        return style.close()


def _limited(
    series: list[ErrorSeries], field: str, given: Named | Sequence[Named]
) -> list[ErrorSeries]:
    """Return the series of some estimators or samplers."""
    if given is None:
        return series
    known = list(dict.fromkeys(getattr(s, field) for s in series))
    names = [
        name_of(each) for each in ([given] if isinstance(given, str) or callable(given) else given)
    ]
    if not names or not set(names) <= set(known):
        raise ValueError(f"{field}s={names} does not fit. Choose from {listed(known)}.")
    return [s for s in series if getattr(s, field) in names]
