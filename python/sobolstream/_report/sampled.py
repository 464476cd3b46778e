"""Results of the streaming pipeline, and how their fields come from its sums."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.diagnostics import Diagnostic, from_core
from .._models.labels import Labels, Places
from .._models.run_order import OrderEvidence
from .base import Interval
from .fields import minor_cells
from .report import Naming, Report, naming
from .warnings import issue, worded

_IMPOSSIBLE_WIDTHS, _IMPOSSIBLE_EXCESS = (
    2,
    0.05,
)  # beyond 0 or 1: in widths of its interval, and as such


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
    _unsure: tuple[int, ...] = ()  # the outputs whose variance a handful of runs carry
    _doubtful: tuple[str, ...] = ()  # the inputs whose indices rest on correlated Sobol' columns
    _invalid: bool = False  # whether the runs are not what the estimators assume
    _notes: tuple[str, ...] = ()  # the warnings that come from the inputs and the runs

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

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        unsure = np.flatnonzero(np.isin(places, self._unsure)).tolist()
        return super()._of_outputs(labels, places) | {"_unsure": tuple(unsure)}

    def _as_one(self, weights: Array) -> dict[str, Any]:
        return super()._as_one(weights) | {"_unsure": (0,) if self._is_unsure() else ()}

    def _minor(self) -> NDArray[np.bool_]:
        return minor_cells(self._outputs, self.variance, self._unsure)

    def _is_unsure(self) -> bool:
        """Whether a handful of runs carry the variance of an output that counts."""
        return not self._minor()[list(self._unsure)].all()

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
        if self.sampler in (None, "random") or self._unsure:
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
    told: bool = False  # whether the caller brought the outputs, which may be out of order
    order: OrderEvidence = field(default_factory=OrderEvidence)
    first_error: Exception | None = None
    evaluations: int | None = None  # if the sums no longer know it
    threads: int = 0
    plan: _core.Plan | None = None  # that made the sample, whose columns are then checked
    doubtful: tuple[str, ...] = ()  # what that check found, if the plan is no longer known
    notes: tuple[Diagnostic, ...] = ()  # from the running of the model
    invalid: bool = False  # whether one of those shows that no index can be trusted
    dependent: bool = False  # whether inputs that were taken as independent look dependent


class Common(Naming):
    """The fields of `Sampled`."""

    names: tuple[str, ...]
    _constants: tuple[str, ...]
    mean: Any
    variance: Any
    warnings: tuple[str, ...]
    n: int
    evaluations: int
    failed: int
    seed: int | None
    sampler: str | None
    confidence: float
    replicates: int
    tol: float | None
    converged: bool | None
    _unsure: tuple[int, ...]
    _doubtful: tuple[str, ...]
    _invalid: bool
    _notes: tuple[str, ...]
    _dependent: bool


def _diagnostic(code: str, text: str, origin: Origin) -> Diagnostic:
    if code == "dropped" and origin.first_error:
        return Diagnostic("dropped_after_exception", text=text, error=origin.first_error)
    return Diagnostic(code, text=text)


def _is_impossible(fields: dict[str, Any], outputs: int, unsure: list[int]) -> bool:
    """Whether an index lies further outside 0 to 1 than sampling error can explain."""
    for name in fields.keys() & {"first_order", "total_order"}:
        values, low, high = (array.reshape(outputs, -1) for array in fields[name])
        margin = np.maximum(_IMPOSSIBLE_WIDTHS * (high - low), _IMPOSSIBLE_EXCESS)
        if np.delete((np.abs(values - 0.5) > 0.5 + margin).any(axis=1), unsure).any():
            return True
    return False


class Estimates:
    """A formula's values on some sums. Making it issues the warnings."""

    def __init__(
        self, sums: _core.Moments, formula: _core.Formula, origin: Origin, aggregate: bool = False
    ) -> None:
        self.sums, self.origin, self.aggregate = sums, origin, aggregate
        if sums.kept < 2 and origin.first_error:
            raise _core.ModelError(
                f"{sums.n - sums.kept:,} of {sums.n:,} base samples failed, which leaves too few. "
                f"The first exception was {origin.first_error!r}."
            ) from origin.first_error
        labels = Labels.of(()) if aggregate else origin.labels or Labels.of(sums.shape)
        how = origin.confidence, aggregate, origin.threads, origin.rounding, origin.told
        check_order = origin.told and origin.order.mistake is None
        checks = check_order, origin.order.related, origin.plan
        found = sums.estimate(formula, *how, labels.names(), *checks)
        self._shape, self._fields = () if aggregate else sums.shape, found["fields"]
        warnings = [_diagnostic(code, text, origin) for code, text in found["warnings"]]
        if (unsure := found["unsure"]) and minor_cells(labels, found["variance"], unsure)[
            unsure
        ].all():
            minor = Diagnostic("minor_cells", count=len(unsure))
            warnings = [minor if each.code == "few_runs" else each for each in warnings]
        warnings += [*origin.notes, *origin.order.warnings()]
        doubtful = origin.doubtful or tuple(origin.names[g] for g in found["doubtful"])
        warnings += from_core("correlated_columns", _core.columns_warning(doubtful, sums.n))
        impossible = _is_impossible(self._fields, len(found["mean"]), unsure)
        if impossible and not warnings:  # any other is more likely to name the cause
            warnings.append(Diagnostic("impossible_indices"))
        if origin.converged is False:
            warnings.append(Diagnostic("tol_missed", tol=origin.tol, n=sums.n))
        self.common = Common(
            names=origin.names,
            **naming(labels),
            _constants=origin.constants,
            mean=found["mean"].reshape(self._shape)[()],
            variance=found["variance"].reshape(self._shape)[()],
            warnings=issue(warnings),
            n=found["n"],
            evaluations=origin.evaluations or found["evaluations"],
            failed=found["failed"],
            seed=origin.seed,
            sampler=origin.sampler,
            confidence=origin.confidence,
            replicates=found["replicates"],
            tol=origin.tol,
            converged=origin.converged,
            _unsure=tuple(found["unsure"]),
            _doubtful=doubtful,
            _invalid=origin.invalid or impossible,
            _notes=tuple(map(worded, origin.notes)),
            _dependent=origin.dependent,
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
