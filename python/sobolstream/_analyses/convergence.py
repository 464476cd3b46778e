"""How fast estimators and samplers approach the true indices."""

import hashlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._checks import (
    Array,
    Sampler,
    Seed,
    SensitivityWarning,
    extra,
    listed,
    real_array,
    seed_of,
    suggestion,
    threads_of,
    whole,
    word,
)
from .._files import pages
from .._fits.hdmr import fit_hdmr
from .._inputs.drawing import draw_rows
from .._inputs.inputs import Inputs, InputsLike, as_inputs
from .._models.labels import Labels
from .._models.named import bound
from .._models.python import Model, PythonModel
from .._report import exports, look
from .._report.base import Printable, plain
from .._run.job import Job, Method
from .._run.options import FitOptions
from .._run.progress import ProgressBar
from .._run.runner import Runner
from .emulate import check_inputs, emulate
from .emulator import Emulator
from .indices import ORACLES, Estimators, analyze

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_REFERENCE_REPLICATES = 8
_REFERENCE_FACTOR = 64
Choice = tuple[str, str]  # ("first" or "total", the estimator's name)
_FITS = (("first", "hdmr"), ("first", "emulator"), ("total", "emulator"))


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


def _power_law(n: NDArray[Any], rmse: Array) -> tuple[Array, Array]:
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
    _labels: Labels | None = None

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
        return _power_law(self.n, self._find(first, total, sampler).rmse)[1]

    def constant(
        self, *, first: str | None = None, total: str | None = None, sampler: str | None = None
    ) -> Array:
        """Return c of the fit rmse = c n^-alpha: shape ``(d,)``."""
        return _power_law(self.n, self._find(first, total, sampler).rmse)[0]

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
            c, alpha = _power_law(self.n, errors)
            if len(self.n) == 1:  # no slope to fit, so take that of random sampling
                c, alpha = errors[0] * np.sqrt(self.n[0]), np.array(0.5)
            return np.asarray(c * (cost / runs) ** -alpha)

        with np.errstate(divide="ignore", invalid="ignore"):
            return (at_cost(baseline_rmse, baseline.runs) / at_cost(rmse, series.runs)) ** 2

    def _page(self) -> list[pages.Table | str]:
        rows = []
        for s in self._series:
            overall = s.overall()
            c, alpha = _power_law(self.n, overall)
            efficiency = self._efficiency(s, overall, self._baseline(s).overall())
            figures = [f"{overall[-1]:.2e}", f"{c:.3g}", f"{alpha:.2f}", f"{efficiency:.3g}"]
            rows.append([s.kind, s.estimator, s.sampler, f"{s.runs:,}", *figures])
        header = ["index", "estimator", "sampler", "runs a row", "RMSE", "c", "alpha", "efficiency"]
        return [
            f"Convergence over {self.repeats:,} repeats, n from {self.n[0]:,} to {self.n[-1]:,}, "
            f"seed {self.seed}. True values: {self.truth}.",
            pages.Table(header, rows),
            "RMSE is the root mean square over the inputs at the largest n, and is fitted by "
            "c n^-alpha. Efficiency is how many times smaller its square is than in the first row "
            "of that index, at equal model runs.",
        ]

    def _records(self) -> Iterator[tuple[Any, ...]]:
        for s in self._series:
            rmse = s.rmse.reshape(len(self.n), -1, len(self.names))
            efficiency = self._efficiency(s, s.rmse, self._baseline(s).rmse).reshape(rmse.shape[1:])
            c, alpha = _power_law(self.n, rmse)
            for i, k, j in np.ndindex(rmse.shape):
                where = s.kind, s.estimator, s.sampler, k, self.names[j]
                cost = int(self.n[i]), int(self.n[i]) * s.runs
                yield *where, *cost, rmse[i, k, j], c[k, j], alpha[k, j], efficiency[k, j]

    def _columns(self) -> dict[str, Any]:
        header = "kind estimator sampler output input n evaluations rmse constant rate efficiency"
        names = header.split()
        columns: dict[str, Any] = dict(
            zip(names, map(list, zip(*self._records(), strict=True)), strict=True)
        )
        if self._labels and not self._labels.plain:
            keys = exports.output_columns(self._labels, set(names) - {"output"})
            columns |= {name: column[columns["output"]] for name, column in keys.items()}
        return columns

    def to_xarray(self) -> "xr.Dataset":
        """Return a Dataset of `rmse`, along `series`, `n`, the outputs' axes and `input`."""
        facts = {
            key: [vars(s)[key] for s in self._series]
            for key in ("kind", "estimator", "sampler", "runs")
        }
        labels = self._labels or Labels.of(self._series[0].rmse.shape[1:-1])
        dims, coords = exports.output_dimensions(labels, {*facts, "series", "n", "input", "rmse"})
        coords |= {key: ("series", values) for key, values in facts.items()}
        rmse = ["series", "n", *dims, "input"], np.stack([s.rmse for s in self._series])
        dataset: xr.Dataset = extra("xarray", "xarray").Dataset(
            {"rmse": rmse}, coords | {"n": self.n, "input": list(self.names)}
        )
        return dataset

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
        **options: Any,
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
        options
            As for a result's plot.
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
        (ax,) = (style := look.Look(ax, options)).open()
        estimators = list(dict.fromkeys(s.estimator for s in chosen))
        samplers = list(dict.fromkeys(s.sampler for s in chosen))
        dashes = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
        markers = "os^vDP*X<>ph8"
        for s in chosen:
            one = s if input is None else replace(s, rmse=s.rmse[..., self.names.index(input)])
            errors, e = one.overall(), estimators.index(s.estimator)
            (line,) = ax.plot(
                self.n * (s.runs if against == "evaluations" else 1),
                np.where(errors > 0, errors, np.nan),
                f"C{e % 10}{markers[e]}",
                linestyle=dashes[samplers.index(s.sampler)],
                markersize=4,
            )
            style.style(line)
        keys = [ax.plot([], [], f"C{e % 10}{markers[e]}")[0] for e in range(len(estimators))]
        keys += [
            ax.plot([], [], color=look.ink(), linestyle=dashes[i])[0] for i in range(len(samplers))
        ]
        look.legend(ax, keys, estimators + samplers)
        index = "first-order" if kind == "first" else "total"
        ax.set(xscale="log", yscale="log", xlabel="model runs" if against != "n" else "base rows")
        ax.set_ylabel(
            f"RMSE of the {index} " + (f"index of {look.label(input)}" if input else "indices")
        )
        ax.grid(alpha=0.3)
        if "reference" in self.truth:
            ax.set_title(f"against {self.truth}", loc="right", fontsize="small")
        return style.close()


def convergence(
    model: Model,
    inputs: InputsLike | None = None,
    n: Iterable[int] = (2**6, 2**8, 2**10, 2**12, 2**14),
    *,
    first: str | Sequence[str] | None = None,
    total: str | Sequence[str] | None = None,
    samplers: Sampler | Sequence[Sampler] = ("sobol", "random"),
    repeats: int = 50,
    seed: Seed = None,
    rng: Seed = None,
    true_first: ArrayLike | None = None,
    true_total: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    reference: int | None = None,
    vectorized: bool = True,
    threads: int | None = None,
    progress: bool | None = None,
) -> Convergence:
    """Measure the root-mean-square error of estimators over independent repeats.

    The estimators share each repeat's model runs, and the smaller n are read off on the way to the
    largest (a Latin hypercube is drawn anew for each).

    Parameters
    ----------
    model, inputs
        A model from `sobolstream.models`, which brings its inputs and true values; or your own.
    n
        The numbers of base rows.
    first, total
        The estimators to compare; "saltelli2010" and "jansen" if neither is given. `first` also
        takes "hdmr", the RS-HDMR of `from_data`, and both take "emulator", the fit of `emulate`.
        Each of those is fitted to n runs of its own.
    true_first, true_total, mean
        The true indices, and the mean for the oracle estimators, if the model does not bring them.
    reference
        The base rows of the run that stands in for true values which are not known: by default,
        64 times the largest n. The result says that it was used, and gives its uncertainty.

    Examples
    --------
    >>> study = convergence(models.ishigami(), first=["saltelli2010"], repeats=20, seed=0)
    >>> study.rmse(first="saltelli2010", sampler="sobol").shape
    (5, 3)
    """
    own = getattr(model, "inputs", None)
    if inputs is None and own is None:
        raise TypeError("The model does not bring its inputs. Give inputs= too.")
    known = model if inputs is None or inputs is own else None  # other inputs have other indices
    problem = as_inputs(inputs if inputs is not None else own or ())
    sizes = [
        whole("n", size, 2, _core.MAX_ROWS)
        for size in np.ravel(list(n) if np.iterable(n) else n).tolist()
    ]
    if not sizes or sizes != sorted(set(sizes)):
        raise ValueError(
            f"n={sizes} does not rise. Give increasing sizes, such as [64, 256, 1024]."
        )
    if first is None and total is None:
        first, total = "saltelli2010", "jansen"
    choices = [("first", name) for name in _names("first", first)]
    choices += [("total", name) for name in _names("total", total)]
    samplers = _names("samplers", samplers)
    if not choices or not samplers:
        raise ValueError("There is nothing to compare. Give an estimator and a sampler.")
    repeats, seed = whole("repeats", repeats, 1, 10**7), seed_of(seed, rng)

    experiment = _Experiment(bound(model, problem), problem, choices, sizes, vectorized, threads)
    for sampler in samplers:  # so that a mistake shows before any run
        experiment.job(sampler, seed, sizes[-1]).plan(threads=threads)
        if any(name == "emulator" for _, name in choices):
            check_inputs(problem, sampler)
    given = {"first": true_first, "total": true_total, "mean": mean}
    attributes = {"first": "first_order", "total": "total_order", "mean": "mean"}
    truth = {k: getattr(known, attributes[k], None) if v is None else v for k, v in given.items()}
    source = "given values" if true_first is not None or true_total is not None else ""
    source = source or getattr(known, "method", "the model's own values")
    needed = {kind for kind, _ in choices} | {"mean" for _, name in choices if name in ORACLES}
    if missing := {key for key in needed if truth[key] is None}:
        rows = _REFERENCE_FACTOR * sizes[-1] if reference is None else reference
        run = experiment.fill_by_reference(truth, missing, rows, _subseed(seed, -1), progress)
        source = (
            run if missing == needed else f"{source}, and for the {listed(sorted(missing))} {run}"
        )
    values = {key: real_array(f"The true {key}", truth[key]) for key in needed}

    series = []
    with ProgressBar(repeats * len(samplers), progress, "repeat") as bar:
        for number, sampler in enumerate(samplers):
            squares: Any = 0
            count = 1 if sampler == "sobol-plain" else repeats  # it would only repeat itself
            for repeat in range(count):
                errors = experiment.errors(sampler, _subseed(seed, repeat), values)
                squares = squares + np.square(errors) / count
                bar.update(number * repeats + repeat + 1)
            series += [
                Series(kind, name, sampler, experiment.runs(kind, name), np.sqrt(squares[:, i]))
                for i, (kind, name) in enumerate(choices)
            ]
    return Convergence(
        names=problem._labels,
        n=np.array(sizes),
        repeats=repeats,
        seed=seed,
        truth=source,
        _series=tuple(series),
        _labels=experiment.labels,
    )


def _names(option: str, names: str | Sequence[str] | None) -> list[Any]:
    given = [] if names is None else [names] if isinstance(names, str) else names
    return list(dict.fromkeys(word(option, name) for name in given))


def _subseed(seed: int, repeat: int) -> int:
    """Unlike seed + repeat, this gives studies with neighbouring seeds no repeat in common."""
    return int.from_bytes(hashlib.sha256(f"{seed} {repeat}".encode()).digest()[:8], "little")


def _pair(kind: str, name: str) -> tuple[str | None, str | None]:
    """The core's spelling of one estimator. A fit has the design of "dlr": A alone."""
    if (kind, name) in _FITS:
        return "dlr", None
    return (name, None) if kind == "first" else (None, name)


@dataclass(frozen=True)
class _Shared(Method):
    """The runs that serve several estimators."""

    name = "convergence"
    choices: list[Choice]

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.indices(problem, [_pair(*choice) for choice in self.choices], False)


class _Experiment:
    """One model and some estimators, on one design that serves them all."""

    def __init__(
        self,
        model: Model,
        inputs: Inputs,
        choices: list[Choice],
        sizes: list[int],
        vectorized: bool,
        threads: int | None,
    ) -> None:
        self._model, self._inputs, self._choices, self._sizes = model, inputs, choices, sizes
        self._vectorized, self._threads = vectorized, threads
        self._streamed = [choice for choice in choices if choice not in _FITS]
        self._formula: _core.Formula | None = None
        self.labels: Labels | None = None
        self._emulated = [kind for kind, name in choices if name == "emulator"]
        if ("first", "hdmr") in choices:
            inputs._problem.need_independence("RS-HDMR")
            if inputs.groups or sizes[0] < 16:
                raise ValueError('"hdmr" needs inputs without groups, and n of 16 or more.')

    def job(self, sampler: Sampler, seed: int, n: int, choices: list[Choice] | None = None) -> Job:
        method = _Shared(choices or self._streamed or self._choices)
        return Job(self._inputs, method, seed, sampler, size=n)

    def runs(self, kind: str, name: str) -> int:
        """The model runs for each base row that an estimator would need by itself."""
        return self.job("random", 0, 2, [(kind, name)]).plan().runs

    def fill_by_reference(
        self, truth: dict[str, Any], missing: set[str], rows: int, seed: int, progress: bool | None
    ) -> str:
        """Fill in the missing true values from one long run, and describe that run."""
        rows = 1 << (whole("reference", rows, 16, _core.MAX_ROWS) - 1).bit_length()
        run = analyze(
            self._model,
            self._inputs,
            rows,
            seed=seed,
            replicates=_REFERENCE_REPLICATES,
            vectorized=self._vectorized,
            threads=self._threads,
            progress=progress,
        )
        found = {"first": run.first_order, "total": run.total_order, "mean": run.mean}
        truth |= {key: found[key] for key in missing}
        half = np.nanmax([ci.high - ci.low for ci in (run.first_order_ci, run.total_order_ci)]) / 2
        return f"a reference run of {rows:,} rows, itself uncertain by up to {half:.1e}"

    def errors(self, sampler: Sampler, seed: int, truth: dict[str, Array]) -> Array:
        """Return one repeat's errors, of shape (sizes, estimators, *output_shape, d)."""
        found = {}
        if self._streamed:
            streamed = zip(*self._stream(sampler, seed, truth.get("mean")), strict=True)
            found = dict(zip(self._streamed, streamed, strict=True))
        if self._emulated:
            fits = [self._emulate(sampler, seed, n) for n in self._sizes]
            found |= {
                (k, "emulator"): tuple(vars(f)[f"{k}_order"] for f in fits) for k in self._emulated
            }
        if ("first", "hdmr") in self._choices:
            found["first", "hdmr"] = tuple(self._fit(sampler, seed, n) for n in self._sizes)
        for (kind, _), values in found.items():
            if truth[kind].shape != values[0].shape:
                raise ValueError(
                    f"true_{kind} has shape {truth[kind].shape}, and the indices have shape "
                    f"{values[0].shape}. Give one for each input and output."
                )
        return np.stack([np.array(found[c]) - truth[c[0]] for c in self._choices], axis=1)

    def _stream(self, sampler: Sampler, seed: int, mean: Array | None) -> Iterator[list[Array]]:
        for i, n in enumerate(self._sizes):
            if i == 0 or sampler == "lhs":
                plan = (job := self.job(sampler, seed, n)).plan(threads=self._threads)
                moments = plan.blank(())
                runner = Runner(job, plan, self._model, self._vectorized, self.labels)
            runner.run(moments.n, n, moments, None)
            self.labels = runner.python.labels
            if self._formula is None:
                each = (
                    Estimators(*_pair(kind, name), mean if name in ORACLES else None)
                    for kind, name in self._streamed
                )
                self._formula = _core.Formula.without_intervals(
                    [e.formula(plan, moments) for e in each]
                )
            fields = moments.estimate(self._formula, 0.5, False, threads_of(self._threads))[
                "fields"
            ]
            yield [values.reshape(*moments.shape, -1) for values, _, _ in fields.values()]

    def _emulate(self, sampler: Sampler, seed: int, n: int) -> Emulator:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SensitivityWarning)  # the errors will tell of poor fits
            options: FitOptions = {"vectorized": self._vectorized, "threads": self._threads}
            options |= {"seed": seed, "sampler": sampler, "progress": False}
            return emulate(self._model, self._inputs, n, **options)

    def _fit(self, sampler: Sampler, seed: int, n: int) -> Array:
        x = draw_rows(self._inputs, n, seed, sampler)
        y = PythonModel(self._model, self._inputs, self._vectorized, drop=False)(x.copy(order="F"))
        if not np.isfinite(y).all():
            raise _core.ModelError("The model gave NaN or infinity. Mend it, or narrow the inputs.")
        return fit_hdmr(x, y, self._inputs)
