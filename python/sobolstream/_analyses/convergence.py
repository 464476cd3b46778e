"""How fast estimators and samplers approach the true indices."""

import collections
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Array, Seed, listed, real_array, seed_of, whole, word
from .._inputs.inputs import Inputs, InputsLike, as_inputs
from .._models.labels import Labels
from .._models.named import bound
from .._models.python import Model
from .._run.executors import check_executor, count_workers, options_for, transport
from .._run.progress import ProgressBar
from .comparison import Comparison
from .errors import Convergence, Series, name_of
from .indices import ORACLES, analyze
from .trials import Choice, Found, SamplerLike, Trial

_REFERENCE_REPLICATES = 8
_REFERENCE_FACTOR = 64
_SIZES = (2**6, 2**8, 2**10, 2**12, 2**14)
_MOST_RANKED = 200  # indices, the largest, whose order is judged
_TRUTHS = {"first": "first_order", "second": "second_order", "total": "total_order", "mean": "mean"}
Some = str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None


@overload
def convergence(model: Model, *arguments: Any, **options: Any) -> Convergence: ...
@overload
def convergence(model: Sequence[Model], *arguments: Any, **options: Any) -> Comparison: ...
def convergence(
    model: Model | Sequence[Model],
    inputs: InputsLike | None = None,
    n: Iterable[int] = _SIZES,
    *,
    first: Some = None,
    total: Some = None,
    second: str | Sequence[str] | None = None,
    samplers: Some = ("sobol", "random"),
    repeats: int = 50,
    runs: Iterable[int] | None = None,
    seed: Seed = None,
    rng: Seed = None,
    true_first: ArrayLike | None = None,
    true_total: ArrayLike | None = None,
    true_second: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    reference: int | None = None,
    vectorized: bool = True,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Convergence | Comparison:
    """Measure the errors of estimators over independent repeats.

    The estimators share each repeat's model runs, and the smaller n are read off on the way to the
    largest. A Latin hypercube, or a sampler of your own, is drawn anew for each.

    Parameters
    ----------
    model, inputs
        A model from `sobolstream.models`, which brings its inputs and true values; or your own.
        A list of models is compared at equal runs.
    n
        The numbers of base rows, for one model.
    runs
        The numbers of model runs, for a list of models: 256, 1,024 and 4,096 by default.
    first, total
        The estimators to compare; "saltelli2010" and "jansen" if none is given. Your own is a
        function ``f(f_a, f_b, f_ab)`` of the arrays of `Accumulator.update`, which returns the
        indices. "emulator", and "hdmr" for `first`, are fitted to n runs of their own.
    second
        Estimators of the pairs: "owen", "saltelli" or "emulator".
    samplers
        Names, SciPy's ``QMCEngine`` classes, or functions of d and `rng` that make an engine.
    repeats, seed, rng
        The number of independent repeats, and the seed of them all.
    true_first, true_total, true_second, mean
        The true indices, and the mean for the oracle estimators, if the model does not bring them.
    reference
        The base rows of the run that stands in for true values which are not known: by default,
        64 times the largest n. The result says that it was used, and gives its uncertainty.
    vectorized, threads, executor
        As for `analyze`. An executor gets a repeat at a time.
    progress
        Whether to show a bar. Unless it is False, the number of model runs is told first.

    Returns
    -------
    Convergence or Comparison
        The first for one model, and the second for a list.

    Examples
    --------
    >>> study = convergence(models.ishigami(), first=["saltelli2010"], repeats=20, seed=0)
    >>> study.rmse(first="saltelli2010", sampler="sobol").shape
    (5, 3)
    """
    if first is None and total is None and second is None:
        first, total = "saltelli2010", "jansen"
    kinds = {"first": first, "total": total, "second": second}
    choices = [
        Choice(kind, name, own if callable(own) else None)
        for kind, given in kinds.items()
        for name, own in _named(kind, given).items()
    ]
    if not choices or not (all_samplers := list(_named("samplers", samplers).values())):
        raise ValueError("There is nothing to compare. Give an estimator and a sampler.")
    if any(choice.function and choice.kind == "second" for choice in choices):
        raise TypeError('second= takes names only. Give "owen", "saltelli" or "emulator".')
    if executor is not None:
        check_executor(executor)
    bench = _Bench(
        choices,
        all_samplers,
        whole("repeats", repeats, 1, 10**7),
        seed_of(seed, rng),
        reference,
        vectorized,
        threads,
        executor,
        progress,
    )
    given = {"first": true_first, "total": true_total, "second": true_second, "mean": mean}
    if n is not _SIZES if isinstance(model, Sequence) else runs is not None:
        raise ValueError("n= is for one model, and runs= for a list of models. Give the other.")
    if not isinstance(model, Sequence):
        return bench.one(model, inputs, _rising("n", n), given)
    if not model or any(value is not None for value in given.values()):
        raise ValueError("Give a list of models that bring their own true values, or need none.")
    return bench.many(
        model, inputs, _rising("runs", runs if runs is not None else (256, 1024, 4096))
    )


def _named(option: str, given: Some) -> dict[str, Any]:
    items = [] if given is None else [given] if isinstance(given, str) or callable(given) else given
    named: dict[str, Any] = {}
    for item in items:
        if named.setdefault(name := word(option, name_of(item)), item) != item:
            raise ValueError(
                f"{option}= has two that are named {name!r}. Give each its own __name__."
            )
    return named


def _rising(option: str, given: Iterable[int]) -> list[int]:
    numbers = np.ravel(list(given) if np.iterable(given) else given).tolist()
    sizes = [whole(option, size, 2, _core.MAX_ROWS) for size in numbers]
    if not sizes or sizes != sorted(set(sizes)):
        raise ValueError(
            f"{option}={sizes} does not rise. Give increasing sizes, such as [64, 256, 1024]."
        )
    return sizes


def _subseed(seed: int, repeat: int) -> int:
    """Unlike seed + repeat, this gives studies with neighbouring seeds no repeat in common."""
    return int.from_bytes(hashlib.sha256(f"{seed} {repeat}".encode()).digest()[:8], "little")


class _Subject:
    """A model with its inputs, and its true values as far as they are known."""

    def __init__(self, model: Model, inputs: InputsLike | None, given: dict[str, Any]) -> None:
        own = getattr(model, "inputs", None)
        if inputs is None and own is None:
            raise TypeError("The model does not bring its inputs. Give inputs= too.")
        known = model if inputs is None or inputs is own else None  # other inputs, other indices
        self.inputs: Inputs = as_inputs(inputs if inputs is not None else own or ())
        self.model = bound(model, self.inputs)
        self.truth = {key: getattr(known, field, None) for key, field in _TRUTHS.items()}
        self.truth |= {key: value for key, value in given.items() if value is not None}
        indices = any(value is not None for key, value in given.items() if key != "mean")
        self.source = (
            "given values" if indices else getattr(known, "method", "the model's own values")
        )

    def missing(self, choices: list[Choice]) -> set[str]:
        """Return which true values these estimators need and it lacks."""
        return {key for key in _needed(choices) if self.truth[key] is None}


def _needed(choices: list[Choice]) -> set[str]:
    return {c.kind for c in choices} | {"mean" for c in choices if c.name in ORACLES}


@dataclass(frozen=True)
class _Bench:
    """What is compared, and how."""

    choices: list[Choice]
    samplers: list[SamplerLike]
    repeats: int
    seed: int
    reference: int | None
    vectorized: bool
    threads: int | None
    executor: Any
    progress: bool | None

    def one(
        self, model: Model, inputs: InputsLike | None, sizes: list[int], given: dict[str, Any]
    ) -> Convergence:
        subject = _Subject(model, inputs, given)
        trials = [
            self._trial(subject, choices, sampler, sizes) for choices, sampler in self._parts()
        ]
        work = [(subject, trial, self.seed) for trial in trials]
        measured = list(self._measure(work, [subject], sizes[-1]))
        return Convergence(
            names=subject.inputs._labels,
            n=np.array(sizes),
            repeats=self.repeats,
            seed=self.seed,
            truth=subject.source,
            _series=tuple(series for own, _ in measured for series in own),
            _labels=measured[0][1],
        )

    def many(
        self, models: Sequence[Model], inputs: InputsLike | None, runs: list[int]
    ) -> Comparison:
        subjects = [_Subject(model, inputs, {}) for model in models]
        methods = [(c.kind, c.name, name_of(s)) for choices, s in self._parts() for c in choices]
        work, places = [], []
        for m, subject in enumerate(subjects):
            for choices, sampler in self._parts():
                by_cost = collections.defaultdict(list)  # those of one cost share their runs
                for choice in choices:
                    by_cost[_cost(self._trial(subject, [choice], sampler, [2]), choice)].append(
                        choice
                    )
                for cost, alike in by_cost.items():
                    if sizes := sorted({count // cost for count in runs if count >= 2 * cost}):
                        work.append(
                            (
                                subject,
                                self._trial(subject, alike, sampler, sizes),
                                _subseed(self.seed, -2 - m),
                            )
                        )
                        places.append(
                            (
                                m,
                                {
                                    k: sizes.index(count // cost)
                                    for k, count in enumerate(runs)
                                    if count >= 2 * cost
                                },
                            )
                        )
        values = np.full((4, len(methods), len(models), len(runs)), np.nan)
        for (own, _), (m, columns) in zip(
            self._measure(work, subjects, runs[-1]), places, strict=True
        ):
            for series in own:
                i = methods.index((series.kind, series.estimator, series.sampler))
                for k, size in columns.items():
                    values[:, i, m, k] = series.overall()[size], *series.figures(size)
        names = tuple(str(getattr(model, "name", name_of(model))) for model in models)
        return Comparison(
            methods=tuple(methods),
            models=names,
            runs=np.array(runs),
            repeats=self.repeats,
            seed=self.seed,
            rmse=values[0],
            bias=values[1],
            coverage=values[2],
            rank_agreement=values[3],
        )

    def _parts(self) -> Iterator[tuple[list[Choice], SamplerLike]]:
        """Yield the estimators for each sampler. RBD has one of its own."""
        own = [choice for choice in self.choices if choice == Choice("first", "rbd")]
        if shared := [choice for choice in self.choices if choice not in own]:
            yield from ((shared, sampler) for sampler in self.samplers)
        if own:
            yield own, "lhs"

    def _trial(
        self, subject: _Subject, choices: list[Choice], sampler: SamplerLike, sizes: list[int]
    ) -> Trial:
        threads = self.threads or (None if self.executor is None else 1)
        return Trial(
            subject.model, subject.inputs, choices, sampler, sizes, None, self.vectorized, threads
        )

    def _count(self, trial: Trial) -> int:
        return 1 if trial.sampler == "sobol-plain" else self.repeats  # it would only repeat itself

    def _measure(
        self, work: list[tuple[_Subject, Trial, int]], subjects: list[_Subject], largest: int
    ) -> Iterator[tuple[list[Series], Labels | None]]:
        """Yield the errors of each trial. Mistakes show, and the cost is told, before any run."""
        asked = _REFERENCE_FACTOR * largest if self.reference is None else self.reference
        rows = 1 << (whole("reference", asked, 16, _core.MAX_ROWS) - 1).bit_length()
        lacking = [subject for subject in subjects if subject.missing(self.choices)]
        runs = sum(trial.runs() * self._count(trial) for _, trial, _ in work)
        for subject in lacking:
            runs += rows * (
                2 + len(subject.inputs._labels) * (1 + ("second" in subject.missing(self.choices)))
            )
        if self.progress is not False:
            print(f"sobolstream: this study makes {runs:,} model runs.", file=sys.stderr)
        for subject in lacking:
            self._refer(subject, rows)
        oracle = "mean" in _needed(self.choices)
        calls = (
            (
                replace(
                    trial,
                    mean=real_array("The true mean", subject.truth["mean"]) if oracle else None,
                ),
                _subseed(seed, repeat),
            )
            for subject, trial, seed in work
            for repeat in range(self._count(trial))
        )
        results, done = self._results(calls), 0
        with ProgressBar(
            sum(self._count(trial) for _, trial, _ in work), self.progress, "repeat"
        ) as bar:
            for subject, trial, _ in work:
                sums: dict[Choice, list[Any]] = {choice: [0] * 4 for choice in trial.choices}
                for _ in range(count := self._count(trial)):
                    found, labels = next(results)
                    for choice, values in found.items():
                        scores = _scores(np.array(values), subject.truth[choice.kind], choice.kind)
                        sums[choice] = [
                            a + b / count for a, b in zip(sums[choice], scores, strict=True)
                        ]
                    bar.update(done := done + 1)
                yield (
                    [
                        Series(
                            c.kind,
                            c.name,
                            name_of(trial.sampler),
                            _cost(trial, c),
                            np.sqrt(squares),
                            *rest,
                        )
                        for c, (squares, *rest) in sums.items()
                    ],
                    labels,
                )

    def _results(self, calls: Iterator[tuple[Trial, int]]) -> Iterator[tuple[Found, Labels | None]]:
        if (executor := self.executor) is None:
            yield from (trial(seed) for trial, seed in calls)
            return
        running: collections.deque[Any] = collections.deque()
        most = 4 * count_workers(executor)
        try:
            for trial, seed in calls:
                running.append(transport(executor.submit, trial, seed, **options_for(executor)))
                if len(running) >= most:
                    yield transport(running.popleft().result)
            while running:
                yield transport(running.popleft().result)
        finally:
            for future in running:
                future.cancel()

    def _refer(self, subject: _Subject, rows: int) -> None:
        """Fill in the missing true values from one long run, and describe that run."""
        missing = subject.missing(self.choices)
        run = analyze(
            subject.model,
            subject.inputs,
            rows,
            second_order="owen" if "second" in missing else False,
            seed=_subseed(self.seed, -1),
            replicates=_REFERENCE_REPLICATES,
            vectorized=self.vectorized,
            threads=self.threads,
            executor=self.executor,
            progress=self.progress,
        )
        subject.truth |= {key: getattr(run, _TRUTHS[key]) for key in missing}
        half = np.nanmax([ci.high - ci.low for ci in (run.first_order_ci, run.total_order_ci)]) / 2
        text = f"a reference run of {rows:,} rows, itself uncertain by up to {half:.1e}"
        some = f"{subject.source}, and for the {listed(sorted(missing))} {text}"
        subject.source = text if missing == _needed(self.choices) else some


def _cost(trial: Trial, choice: Choice) -> int:
    """Return the model runs for each base row that an estimator would need by itself."""
    return 1 if choice.fitted else replace(trial, sampler="random").job([choice]).plan().runs


def _scores(found: Array, truth: Any, kind: str) -> list[Array]:
    """Return the squared errors, the errors, which intervals hold, and the ranks' agreement."""
    values, low, high = found.swapaxes(0, 1)
    if (true := real_array(f"The true {kind}", truth)).shape != values.shape[1:]:
        raise ValueError(
            f"true_{kind} has shape {true.shape}, and the indices have shape {values.shape[1:]}. "
            "Give one for each input and output."
        )
    covered = np.where(np.isnan(low), np.nan, (low - 1e-12 <= true) & (true <= high + 1e-12))
    ours, theirs = values, true
    if kind == "second":
        j, k = np.triu_indices(true.shape[-1], 1)
        ours, theirs = values[..., j, k], true[..., j, k]
    top = np.argsort(-theirs, axis=-1, kind="stable")[..., :_MOST_RANKED]
    ours, theirs = np.take_along_axis(ours, top[None], -1), np.take_along_axis(theirs, top, -1)
    gaps = theirs[..., :, None] - theirs[..., None, :]
    order = np.sign(gaps) * (np.abs(gaps) > 1e-12)
    agree = np.sum(order * np.sign(ours[..., :, None] - ours[..., None, :]), axis=(-2, -1))
    with np.errstate(invalid="ignore"):
        return [
            (values - true) ** 2,
            values - true,
            covered,
            agree / np.abs(order).sum(axis=(-2, -1)),
        ]
