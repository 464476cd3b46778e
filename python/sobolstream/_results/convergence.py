"""The result of a convergence study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, listed, suggestion
from . import plots, render
from .base import Printable, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Series:
    """The errors of one estimator on one sampler."""

    kind: str  # "first" or "total"
    estimator: str
    sampler: str
    runs: int  # for each base row
    rmse: Array  # (sizes, *output_shape, d)

    def overall(self) -> Array:
        """The root mean square over inputs and outputs, leaving out constant outputs."""
        flat = self.rmse.reshape(len(self.rmse), -1)
        known = flat[:, np.isfinite(flat).all(axis=0)]
        return np.sqrt(np.mean(known**2, axis=1)) if known.size else np.full(len(flat), np.nan)


def _fit(n: NDArray[Any], rmse: Array) -> tuple[Array, Array]:
    """Return c and alpha of rmse = c n^-alpha, by least squares on the logarithms."""
    x = np.log(n) - np.log(n).mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.where(rmse > 0, np.log(rmse), np.nan)
        alpha = -np.tensordot(x, y, 1) / (x @ x)
    return np.exp(y.mean(axis=0) + alpha * np.log(n).mean()), alpha


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Convergence(Printable):
    """Errors of estimators against the number of rows. Print it for a table.

    Each method takes either ``first=name`` or ``total=name``, and ``sampler=name`` if there are
    several. Arrays end in the axes ``(*output_shape, d)``.

    Attributes
    ----------
    n
        The numbers of base rows.
    truth
        Where the true values came from, such as "closed form" or "a reference run of ...".
    """

    names: tuple[str, ...]
    n: NDArray[np.int64]
    repeats: int
    seed: int
    truth: str
    _series: tuple[Series, ...]

    def _find(self, first: str | None, total: str | None, sampler: str | None) -> Series:
        if (first is None) == (total is None):
            raise ValueError("Name one estimator, as either first= or total=.")
        key = ("first", first) if first else ("total", total)
        found = [s for s in self._series if (s.kind, s.estimator) == key]
        if not found:
            known = dict.fromkeys(f"{s.kind}={s.estimator!r}" for s in self._series)
            raise ValueError(f"{key[0]}={key[1]!r} was not studied. Choose from {listed(known)}.")
        for series in found:
            if series.sampler == sampler or (sampler is None and len(found) == 1):
                return series
        raise ValueError(
            f"sampler={sampler!r} does not fit. Choose from {listed(s.sampler for s in found)}."
        )

    def rmse(
        self, *, first: str | None = None, total: str | None = None, sampler: str | None = None
    ) -> Array:
        """Return the root-mean-square error at each n: shape ``(len(n), d)``."""
        return self._find(first, total, sampler).rmse.copy()

    def rate(
        self, *, first: str | None = None, total: str | None = None, sampler: str | None = None
    ) -> Array:
        """Return alpha of the fit rmse = c n^-alpha: shape ``(d,)``. NaN where the error is 0."""
        return _fit(self.n, self._find(first, total, sampler).rmse)[1]

    def constant(
        self, *, first: str | None = None, total: str | None = None, sampler: str | None = None
    ) -> Array:
        """Return c of the fit rmse = c n^-alpha: shape ``(d,)``."""
        return _fit(self.n, self._find(first, total, sampler).rmse)[0]

    def evaluations(
        self, *, first: str | None = None, total: str | None = None
    ) -> NDArray[np.int64]:
        """Return the model runs that the estimator would need by itself at each n."""
        return self.n * self._find(first, total, self._series[0].sampler).runs

    def efficiency(
        self, *, first: str | None = None, total: str | None = None, sampler: str | None = None
    ) -> Array:
        """Return how many times smaller the mean squared error is at equal cost: shape ``(d,)``.

        It is relative to the first estimator of that kind on the first sampler. Both errors are
        read off their fits, at the most model runs that both reached.
        """
        series = self._find(first, total, sampler)
        return self._efficiency(series, series.rmse, self._baseline(series).rmse)

    def _baseline(self, series: Series) -> Series:
        return next(s for s in self._series if s.kind == series.kind)

    def _efficiency(self, series: Series, rmse: Array, baseline_rmse: Array) -> Array:
        baseline = self._baseline(series)
        cost = self.n[-1] * min(series.runs, baseline.runs)

        def at_cost(errors: Array, runs: int) -> Array:
            c, alpha = _fit(self.n, errors)
            if len(self.n) == 1:  # no slope to fit, so take that of random sampling
                c, alpha = errors[0] * np.sqrt(self.n[0]), np.array(0.5)
            return np.asarray(c * (cost / runs) ** -alpha)

        with np.errstate(divide="ignore", invalid="ignore"):
            return (at_cost(baseline_rmse, baseline.runs) / at_cost(rmse, series.runs)) ** 2

    def _page(self) -> list[render.Table | str]:
        rows = []
        for s in self._series:
            overall = s.overall()
            c, alpha = _fit(self.n, overall)
            efficiency = self._efficiency(s, overall, self._baseline(s).overall())
            figures = [f"{overall[-1]:.2e}", f"{c:.3g}", f"{alpha:.2f}", f"{efficiency:.3g}"]
            rows.append([s.kind, s.estimator, s.sampler, f"{s.runs:,}", *figures])
        header = ["index", "estimator", "sampler", "runs a row", "RMSE", "c", "alpha", "efficiency"]
        return [
            f"Convergence over {self.repeats:,} repeats, n from {self.n[0]:,} to {self.n[-1]:,}, "
            f"seed {self.seed}. True values: {self.truth}.",
            render.Table(header, rows),
            "RMSE is the root mean square over the inputs at the largest n, and is fitted by "
            "c n^-alpha. Efficiency is how many times smaller its square is than in the first row "
            "of that index, at equal model runs.",
        ]

    def _records(self) -> Iterator[tuple[Any, ...]]:
        for s in self._series:
            rmse = s.rmse.reshape(len(self.n), -1, len(self.names))
            efficiency = self._efficiency(s, s.rmse, self._baseline(s).rmse).reshape(rmse.shape[1:])
            c, alpha = _fit(self.n, rmse)
            for i, k, j in np.ndindex(rmse.shape):
                where = s.kind, s.estimator, s.sampler, k, self.names[j]
                cost = int(self.n[i]), int(self.n[i]) * s.runs
                yield *where, *cost, rmse[i, k, j], c[k, j], alpha[k, j], efficiency[k, j]

    def _columns(self) -> dict[str, Any]:
        header = "kind estimator sampler output input n evaluations rmse constant rate efficiency"
        return dict(zip(header.split(), map(list, zip(*self._records(), strict=True)), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """Return the settings and every series of errors, as plain values that are valid JSON."""
        series = [{key: plain(value) for key, value in vars(s).items()} for s in self._series]
        return super().to_dict() | {"series": series}

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: str | None = None,
        input: str | None = None,
        against: str = "evaluations",
    ) -> "Axes":
        """Draw the errors on log-log Matplotlib axes, and return them.

        Parameters
        ----------
        kind
            "first" or "total". By default, the first-order estimators if there are any.
        input
            One input's error, in place of the root mean square over all.
        against
            "evaluations" (model runs) or "n".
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
        ax = plots.new_axes(ax)
        estimators = list(dict.fromkeys(s.estimator for s in chosen))
        samplers = list(dict.fromkeys(s.sampler for s in chosen))
        dashes = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
        markers = "os^vDP*X<>ph8"
        for s in chosen:
            one = s if input is None else replace(s, rmse=s.rmse[..., self.names.index(input)])
            errors, e = one.overall(), estimators.index(s.estimator)
            ax.plot(
                self.n * (s.runs if against == "evaluations" else 1),
                np.where(errors > 0, errors, np.nan),
                f"C{e % 10}{markers[e]}",
                linestyle=dashes[samplers.index(s.sampler)],
                markersize=4,
            )
        keys = [ax.plot([], [], f"C{e % 10}{markers[e]}")[0] for e in range(len(estimators))]
        keys += [ax.plot([], [], "k", linestyle=dashes[i])[0] for i in range(len(samplers))]
        plots.legend(ax, keys, estimators + samplers)
        index = "first-order" if kind == "first" else "total"
        ax.set(xscale="log", yscale="log", xlabel="model runs" if against != "n" else "base rows")
        ax.set_ylabel(
            f"RMSE of the {index} " + (f"index of {plots.label(input)}" if input else "indices")
        )
        ax.grid(alpha=0.3)
        if "reference" in self.truth:
            ax.set_title(f"against {self.truth}", loc="right", fontsize="small")
        return ax
