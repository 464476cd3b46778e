"""How fast estimators and samplers approach the true indices."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Array, Seed, listed, real_array, seed_of, threads_of, whole, word
from .._data.hdmr import fit_hdmr
from .._inputs.inputs import Inputs, InputsLike, as_inputs
from .._results.convergence import Convergence, Series
from .._results.indices import ORACLES, Estimators
from .._run.job import Job, draw_rows
from .._run.model import Model, PythonModel, Runner
from .._run.progress import ProgressBar
from .analyze import analyze

_REFERENCE_REPLICATES = 8
_REFERENCE_FACTOR = 64
Choice = tuple[str, str]  # ("first" or "total", the estimator's name)


def convergence(
    model: Model,
    inputs: InputsLike | None = None,
    n: Iterable[int] = (2**6, 2**8, 2**10, 2**12, 2**14),
    *,
    first: str | Sequence[str] | None = None,
    total: str | Sequence[str] | None = None,
    samplers: str | Sequence[str] = ("sobol", "random"),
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
        takes "hdmr", the RS-HDMR of `from_data`, fitted to n runs of its own.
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

    experiment = _Experiment(model, problem, choices, sizes, vectorized, threads)
    for sampler in samplers:  # so that a mistake shows before any run
        experiment.plan(sampler, seed, sizes[-1])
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
    )


def _names(option: str, names: str | Sequence[str] | None) -> list[str]:
    given = [] if names is None else [names] if isinstance(names, str) else names
    return list(dict.fromkeys(word(option, name) for name in given))


def _subseed(seed: int, repeat: int) -> int:
    """Unlike seed + repeat, this gives studies with neighbouring seeds no repeat in common."""
    return int.from_bytes(hashlib.sha256(f"{seed} {repeat}".encode()).digest()[:8], "little")


def _pair(kind: str, name: str) -> tuple[str | None, str | None]:
    """The core's spelling of one estimator. RS-HDMR has the design of "dlr": A alone."""
    return ("dlr" if name == "hdmr" else name, None) if kind == "first" else (None, name)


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
        self._streamed = [choice for choice in choices if choice[1] != "hdmr"]
        self._formula: _core.Formula | None = None
        if len(self._streamed) < len(choices):
            inputs._problem.need_independence("RS-HDMR")
            if inputs.groups or sizes[0] < 16:
                raise ValueError('"hdmr" needs inputs without groups, and n of 16 or more.')

    def plan(
        self, sampler: str, seed: int, n: int, choices: list[Choice] | None = None
    ) -> _core.Plan:
        design = [_pair(*choice) for choice in choices or self._streamed or self._choices], False
        job = Job.checked(self._inputs, "indices", design, n, seed, sampler, 1, "raise")
        return job.plan(threads=self._threads)

    def runs(self, kind: str, name: str) -> int:
        """The model runs for each base row that an estimator would need by itself."""
        return self.plan("random", 0, 2, [(kind, name)]).runs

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

    def errors(self, sampler: str, seed: int, truth: dict[str, Array]) -> Array:
        """Return one repeat's errors, of shape (sizes, estimators, *output_shape, d)."""
        found = {}
        if self._streamed:
            streamed = zip(*self._stream(sampler, seed, truth.get("mean")), strict=True)
            found = dict(zip(self._streamed, streamed, strict=True))
        if len(found) < len(self._choices):
            found["first", "hdmr"] = tuple(self._fit(sampler, seed, n) for n in self._sizes)
        for (kind, _), values in found.items():
            if truth[kind].shape != values[0].shape:
                raise ValueError(
                    f"true_{kind} has shape {truth[kind].shape}, and the indices have shape "
                    f"{values[0].shape}. Give one for each input and output."
                )
        return np.stack([np.array(found[c]) - truth[c[0]] for c in self._choices], axis=1)

    def _stream(self, sampler: str, seed: int, mean: Array | None) -> Iterator[list[Array]]:
        for i, n in enumerate(self._sizes):
            if i == 0 or sampler == "lhs":
                plan = self.plan(sampler, seed, n)
                moments = plan.blank(())
                runner = Runner(plan, self._model, self._vectorized, drop=False)
            runner.run(moments.n, n, moments, None)
            if self._formula is None:
                each = (
                    Estimators(*_pair(kind, name), mean if name in ORACLES else None)
                    for kind, name in self._streamed
                )
                self._formula = _core.Formula.without_intervals([e.formula(moments) for e in each])
            fields = moments.estimate(self._formula, 0.5, False, threads_of(self._threads))[
                "fields"
            ]
            yield [values.reshape(*moments.shape, -1) for values, _, _ in fields.values()]

    def _fit(self, sampler: str, seed: int, n: int) -> Array:
        x = draw_rows(self._inputs, n, seed, sampler)
        y = PythonModel(self._model, self._vectorized, drop=False)(x.copy(order="F"))
        if not np.isfinite(y).all():
            raise _core.ModelError("The model gave NaN or infinity. Mend it, or narrow the inputs.")
        return fit_hdmr(x, y, self._inputs)
