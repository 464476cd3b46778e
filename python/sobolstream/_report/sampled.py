"""Results of the streaming pipeline, and how their fields come from its sums."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base.aliases import Rounding
from .._base.findings import Finding
from .._inputs.inputs import Inputs
from .._models.labels import Labels
from .._models.run_order import OrderEvidence
from .._state.job import Job
from .base import Interval
from .doublings import Doublings
from .fields import Doubts, Naming, doubts, naming
from .input_notes import InputNotes
from .method_text import POINTS, with_seed
from .report import Report
from .sample import MOST_VALUES, Sample

_DEPENDENT = "The inputs were dependent, and were drawn conditionally (Kucherenko et al. 2012)."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled(Report):
    """The base of the results that come from the streaming pipeline.

    Attributes
    ----------
    n, failed
        The base samples that were run, and how many of them failed and were left out.
    evaluations
        The model runs.
    seed
        Repeats the run. It is None if the caller made the sample.
    sampler
        The kind of points, or None if the caller made them.
    confidence, replicates
        The intervals' level, and the number of independent randomizations behind them.
    tol, converged
        The tolerance, and whether every interval's half-width got below it before n ran out.
        Both are None without one.
    """

    n: int
    evaluations: int
    failed: int
    seed: int | None
    sampler: str | None
    confidence: float
    replicates: int
    tol: float | None = None
    converged: bool | None = None

    @property
    def interval_kind(self) -> str:
        """What the intervals compare: "replicates", or "sections" of one sample.

        Examples
        --------
        >>> model = models.ishigami()
        >>> analyze(model, model.inputs, 4096, replicates=8, seed=0).interval_kind
        'replicates'
        """
        return "replicates" if self.replicates > 1 else "sections"

    def _method_in_words(self) -> list[str]:
        level, count = f"{100 * self.confidence:.6g}%", self.replicates
        parts = f"{count} independent randomizations" if count > 1 else "sections of the sample"
        points = f" of {POINTS[self.sampler]}" if self.sampler in POINTS else ""
        return [
            *([_DEPENDENT] if getattr(self, "correlated", False) else []),
            f"Any {level} confidence intervals come from a jackknife over {parts}.",
            f"The model was run {self.evaluations:,} times, for {self.n:,} base samples{points}"
            f"{with_seed(self.seed)}.",
        ]

    def _has_doubts(self) -> bool:
        return self._withdrawn.everything or bool(self._withdrawn.unsure.any())

    def _heading(self, subject: str) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        stop = f". Stopped at the tolerance {self.tol}." if self.converged else ""
        return f"{subject}: n = {self.n:,} ({self.evaluations:,} model runs){seed}{stop}"

    def _notes_in_brief(self) -> list[str]:
        if all(np.isnan(q.low).all() for q in self._quantities()):
            return []
        text = f"± is a {100 * self.confidence:.6g}% confidence interval"
        if self.replicates > 1:
            rough = " (rough; use 8 or more)" if self.replicates < _core.REPLICATES_FOR_TOL else ""
            return [f"{text}, from {self.replicates} replicates{rough}."]
        if self.sampler in (None, "random") or self._has_doubts():
            return [f"{text}."]
        return [f"{text} (usually conservative; replicates=8 calibrates it)."]


@dataclass(frozen=True)
class Origin:
    """What a result must know beside its sums."""

    names: tuple[str, ...]
    confidence: float
    labels: Labels | None = None
    constants: tuple[str, ...] = ()
    seed: int | None = None
    sampler: str | None = None
    tol: float | None = None
    converged: bool | None = None
    rounding: Rounding = _core.DOUBLE_ROUNDING
    order: OrderEvidence | None = None  # if the caller brought the outputs, maybe out of order
    findings: tuple[Finding, ...] = ()  # from the inputs and the running of the model
    first_error: Exception | None = None
    first_exception: str | None = None  # its text, which a saved study keeps
    evaluations: int | None = None  # if the sums no longer know it
    threads: int = 0
    plan: _core.Plan | None = None  # that made the sample, which is then checked
    planned: int = 0  # the n that the user asked for
    job: Job | None = None  # if it can make the points of the kept runs again
    inputs: Inputs | None = None

    def context(self, sums: _core.Moments, labels: Labels) -> _core.Context:
        """Return what the core's assessment needs of this."""
        context = _core.Context(self.confidence, self.threads, self.rounding)
        context.names, context.labels = list(self.names), labels.for_core()
        context.exception = (self.first_exception or "").encode(errors="backslashreplace").decode()
        context.set_earlier(self.all_findings())
        if self.converged is False:
            context.tol, context.last_size = self.tol, sums.n
        if self.plan:
            context.check_sample(self.plan, self.planned)
        if self.order:
            context.check_order(self.order.related)
        return context

    def all_findings(self) -> list[Finding]:
        """Return the findings that the core does not make."""
        return [*self.findings, *(self.order.findings() if self.order else ())]


class Common(Naming, Doubts):
    """The fields of `Sampled`."""

    names: tuple[str, ...]
    _constants: tuple[str, ...]
    _sample: Sample | None
    _doublings: Doublings | None
    _input_notes: InputNotes | None
    mean: Any
    mean_ci: Interval
    variance: Any
    n: int
    evaluations: int
    failed: int
    seed: int | None
    sampler: str | None
    confidence: float
    replicates: int
    tol: float | None
    converged: bool | None


def _sample_of(sums: _core.Moments, job: Job) -> Sample | None:
    """Return the runs that the sums keep. Their points are made again only if they are needed."""
    rows, y = sums.kept_runs()
    if not (count := int(np.searchsorted(rows, MOST_VALUES // len(job.inputs)))):
        return None
    rows, y = rows[:count], y[:count].reshape(count, *sums.shape)
    return Sample(job.inputs.names, lambda: job.plan().kept_points(int(rows[-1]) + 1)[rows], y)


class Estimates:
    """The core's assessment of some sums. Making it issues the warnings."""

    def __init__(
        self, sums: _core.Moments, formula: _core.Formula, origin: Origin, aggregate: bool = False
    ) -> None:
        self.sums, self.origin, self.aggregate = sums, origin, aggregate
        if sums.kept < 2 and origin.first_error:
            raise _core.ModelError(
                f"{sums.n - sums.kept:,} of {sums.n:,} base samples failed, which leaves too few. "
                f"The first exception was {origin.first_error!r}."
            ) from origin.first_error
        labels = origin.labels or Labels.of(sums.shape)
        context = origin.context(sums, labels)
        if aggregate:
            context.pool_outputs()
        found = _core.assess(sums, formula, context)
        self._shape = () if aggregate else sums.shape
        self._fields = found["fields"] | {"output_mean": found["mean"]}
        mean, mean_ci = self.field("output_mean")
        own = [Finding(*each) for each in found["findings"]]
        # The first rows of a Latin hypercube are none themselves.
        outputs = found["variance"].size
        doublings = origin.sampler != "lhs" and Doublings.of_sums(sums, formula, context, outputs)
        self.common = Common(
            names=origin.names,
            **naming(None if aggregate else labels),
            **doubts([*own, *origin.all_findings()]),
            _constants=origin.constants,
            _sample=_sample_of(sums, origin.job) if origin.job else None,
            _doublings=doublings or None,
            _input_notes=InputNotes.of_inputs(origin.inputs) if origin.inputs else None,
            mean=mean,
            mean_ci=mean_ci,
            variance=found["variance"].reshape(self._shape)[()],
            n=sums.n,
            evaluations=origin.evaluations or found["evaluations"],
            failed=sums.n - sums.kept,
            seed=origin.seed,
            sampler=origin.sampler,
            confidence=origin.confidence,
            replicates=found["replicates"],
            tol=origin.tol,
            converged=origin.converged,
        )

    def field(self, name: str, *axes: int) -> tuple[Any, Any]:
        """Return values of shape (*outputs, *axes) and their interval, or None for both."""
        if name not in self._fields:
            return None, None
        values, low, high = (a.reshape(self._shape + axes)[()] for a in self._fields[name])
        return values, Interval(low, high)

    def fields(self, *names: str, axes: tuple[int, ...] = ()) -> dict[str, Any]:
        """Return several of those as a result's fields: each name, and the same with _ci."""
        keys = [(name, f"{name}_ci") for name in names]
        return {
            k: v for pair in keys for k, v in zip(pair, self.field(pair[0], *axes), strict=True)
        }
