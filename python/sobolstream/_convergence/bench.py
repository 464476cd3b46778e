"""Running the repeats of a study of convergence, and scoring them."""

import collections
import hashlib
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._analyses.analyze import analyze
from .._analyses.estimators import ORACLES
from .._base.arguments import whole_number
from .._base.arrays import real_array
from .._base.messages import listed
from .._execution.backends import backend_of
from .._execution.progress import ProgressBar
from .._execution.scheduler import Call, Work, schedule
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._models.binding import bound
from .._models.labels import Labels
from .._models.python import Model
from .comparison import MEASURES, Comparison
from .curves import Convergence
from .errors import ErrorSeries, Tally, name_of
from .experiments import Estimator, Experiment, Found, SamplerLike

_REFERENCE_REPLICATES = 8
_REFERENCE_FACTOR = 64
_TRUTHS = {"first": "first_order", "second": "second_order", "total": "total_order", "mean": "mean"}


def _subseed(seed: int, repeat: int) -> int:
    """Unlike seed + repeat, this gives studies with neighbouring seeds no repeat in common."""
    return int.from_bytes(hashlib.sha256(f"{seed} {repeat}".encode()).digest()[:8], "little")


class _Subject:
    """A model with its inputs, and its true values as far as they are known."""

    def __init__(self, model: Model, inputs: InputsLike | None, given: dict[str, Any]) -> None:
        own = getattr(model, "inputs", None)
        if inputs is None and own is None:
            raise TypeError("The model has no inputs of its own. Give inputs= too.")
        known = model if inputs is None or inputs is own else None  # other inputs, other indices
        self.inputs: Inputs = as_inputs(inputs if inputs is not None else own or ())
        self.model = bound(model, self.inputs)
        self.truth = {key: getattr(known, field, None) for key, field in _TRUTHS.items()}
        self.truth |= {key: value for key, value in given.items() if value is not None}
        indices = any(value is not None for key, value in given.items() if key != "mean")
        self.source = (
            "given values" if indices else getattr(known, "method", "the model's own values")
        )

    def missing(self, choices: list[Estimator]) -> set[str]:
        """Return which true values these estimators need and it lacks."""
        return {key for key in _needed(choices) if self.truth[key] is None}


def _needed(choices: list[Estimator]) -> set[str]:
    return {c.kind for c in choices} | {"mean" for c in choices if c.name in ORACLES}


class _Work(NamedTuple):
    """All the repeats of one experiment."""

    subject: _Subject
    experiment: Experiment
    seed: int


class _Repeat(NamedTuple):
    experiment: Experiment
    seed: int
    tallies: dict[Estimator, Tally]  # which all the experiment's repeats share
    is_last: bool


class _Repeats(Work[_Repeat]):
    """Scores the repeats in their order, and collects each experiment's errors and labels."""

    in_order = True

    def __init__(self, repeats: Iterator[_Repeat], bar: ProgressBar) -> None:
        self._repeats, self._bar, self._done = repeats, bar, 0
        self.finished: list[tuple[list[ErrorSeries], Labels | None]] = []

    def next_batch(self) -> _Repeat | None:
        return next(self._repeats, None)

    def call(self, batch: _Repeat) -> Call:
        return batch.experiment, (batch.seed,)

    def take(self, batch: _Repeat, outcome: tuple[Found, Labels | None]) -> None:
        (found, labels), (experiment, _, tallies, is_last) = outcome, batch
        for choice, values in found.items():
            tallies[choice].add(np.array(values))
        self._done += 1
        self._bar.update(self._done)
        if is_last:
            sampler = name_of(experiment.sampler)
            errors = [t.series(c.name, sampler, experiment.cost(c)) for c, t in tallies.items()]
            self.finished.append((errors, labels))


@dataclass(frozen=True)
class Bench:
    """What is compared, and how."""

    choices: list[Estimator]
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
        """Return the errors on one model, at these numbers of base samples."""
        subject = _Subject(model, inputs, given)
        work = [
            _Work(subject, self._experiment(subject, choices, sampler, sizes), self.seed)
            for choices, sampler in self._parts()
        ]
        measured = self._measure(work, [subject], sizes[-1])
        return Convergence(
            names=space_of(subject.inputs).factors,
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
        """Return the errors on several models, at these numbers of model runs."""
        subjects = [_Subject(model, inputs, {}) for model in models]
        methods = [(c.kind, c.name, name_of(s)) for choices, s in self._parts() for c in choices]
        work = [
            _Work(subject, experiment, _subseed(self.seed, -2 - m))
            for m, subject in enumerate(subjects)
            for experiment in self._at_equal_runs(subject, runs)
        ]
        values = np.full((len(MEASURES), len(methods), len(models), len(runs)), np.nan)
        measured = self._measure(work, subjects, runs[-1])
        for (subject, experiment, _), (found, _) in zip(work, measured, strict=True):
            for series in found:
                own = values[:, methods.index(series.method), subjects.index(subject)]
                for k, rows in enumerate(count // series.runs for count in runs):
                    if rows in experiment.sizes:
                        size = experiment.sizes.index(rows)
                        own[:, k] = series.overall()[size], *series.figures(size)
        return Comparison(
            methods=tuple(methods),
            models=tuple(str(getattr(model, "name", name_of(model))) for model in models),
            runs=np.array(runs),
            repeats=self.repeats,
            seed=self.seed,
            **dict(zip(MEASURES, values, strict=True)),
        )

    def _at_equal_runs(self, subject: _Subject, runs: list[int]) -> Iterator[Experiment]:
        """Yield one for the estimators of each cost, with the base samples that those runs buy."""
        for choices, sampler in self._parts():
            by_cost = collections.defaultdict(list)
            for choice in choices:
                by_cost[self._experiment(subject, [choice], sampler, [2]).cost(choice)].append(
                    choice
                )
            for cost, alike in by_cost.items():
                if sizes := sorted({count // cost for count in runs if count >= 2 * cost}):
                    yield self._experiment(subject, alike, sampler, sizes)

    def _parts(self) -> Iterator[tuple[list[Estimator], SamplerLike]]:
        """Yield the estimators for each sampler. RBD has one of its own."""
        own = [choice for choice in self.choices if choice == Estimator("first", "rbd")]
        if shared := [choice for choice in self.choices if choice not in own]:
            yield from ((shared, sampler) for sampler in self.samplers)
        if own:
            yield own, "lhs"

    def _experiment(
        self, subject: _Subject, choices: list[Estimator], sampler: SamplerLike, sizes: list[int]
    ) -> Experiment:
        threads = self.threads or (None if self.executor is None else 1)
        return Experiment(
            subject.model, subject.inputs, choices, sampler, sizes, None, self.vectorized, threads
        )

    def _count(self, experiment: Experiment) -> int:
        return (
            1 if experiment.sampler == "sobol-plain" else self.repeats
        )  # it would only repeat itself

    def _measure(
        self, work: list[_Work], subjects: list[_Subject], largest: int
    ) -> list[tuple[list[ErrorSeries], Labels | None]]:
        """Return the errors of each experiment, and the labels of its outputs."""
        self._prepare(work, subjects, largest)
        repeats = sum(self._count(each.experiment) for each in work)
        with ProgressBar(repeats, self.progress, "repeat") as bar:
            scored = _Repeats(self._calls(work), bar)
            schedule(scored, backend_of(self.executor))
        return scored.finished

    def _prepare(self, work: list[_Work], subjects: list[_Subject], largest: int) -> None:
        """Find the missing true values. Mistakes show, and the cost is told, before any run."""
        asked = _REFERENCE_FACTOR * largest if self.reference is None else self.reference
        rows = 1 << (whole_number("reference", asked, 16, _core.MAX_ROWS) - 1).bit_length()
        lacking = [subject for subject in subjects if subject.missing(self.choices)]
        runs = sum(each.experiment.runs() * self._count(each.experiment) for each in work)
        for subject in lacking:
            hybrids = 2 if "second" in subject.missing(self.choices) else 1
            runs += rows * (2 + hybrids * len(space_of(subject.inputs).factors))
        if self.progress is not False:
            print(f"sobolstream: this study makes {runs:,} model runs.", file=sys.stderr)
        for subject in lacking:
            self._refer(subject, rows)

    def _calls(self, work: list[_Work]) -> Iterator[_Repeat]:
        for subject, experiment, seed in work:
            if "mean" in _needed(self.choices):
                mean = real_array("The true mean", subject.truth["mean"])
                experiment = replace(experiment, mean=mean)
            tallies = {c: Tally(c.kind, subject.truth[c.kind]) for c in experiment.choices}
            count = self._count(experiment)
            for repeat in range(count):
                yield _Repeat(experiment, _subseed(seed, repeat), tallies, repeat == count - 1)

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
