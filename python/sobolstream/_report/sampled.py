"""Results of the streaming pipeline, and how their fields come from its sums."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._checks import issue
from .base import Interval
from .report import Report

_LARGE_SAMPLE = 2**16


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled(Report):
    """The base of the results that come from the streaming pipeline.

    Attributes
    ----------
    n, failed
        The base rows that were run, and how many of them failed and were left out.
    evaluations
        The model runs.
    seed
        Repeats the run. It is None if the caller made the sample.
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

    @property
    def interval_kind(self) -> str:
        """What the intervals compare: "replicates", or "sections" of one sample."""
        return "replicates" if self.replicates > 1 else "sections"

    def _heading(self, subject: str) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        stop = f". Stopped at the tolerance: every ± is below {self.tol}." if self.converged else ""
        return f"{subject} from {self.n:,} base rows ({self.evaluations:,} model runs){seed}{stop}"

    def _legend(self) -> list[str]:
        if all(np.isnan(q.low).all() for q in self._quantities()):
            return []
        text = f"± gives a {100 * self.confidence:.6g}% interval, from "
        if self.replicates > 1:
            return [text + f"{self.replicates} independent replicates."]
        text += "sections of one sample."
        if self.sampler not in (None, "random") and not self._unsure:
            text += " On these points it is usually too wide; replicates=8 gives a calibrated one."
            if self.n >= _LARGE_SAMPLE:
                text += " At this n, that can be a hundred times narrower if the model is smooth."
        return [text]


def estimate(
    moments: _core.Moments,
    formula: _core.Formula,
    tails: Mapping[str, tuple[int, ...]],
    context: dict[str, Any],
    aggregate: bool = False,
    threads: int = 0,
) -> dict[str, Any]:
    """Return the fields of a `Sampled` result, and issue its warnings.

    `tails` gives each array's axes after those of the outputs; one that the formula lacks becomes
    None. `context` holds the fields that do not come from the sums.
    """
    context = dict(context)
    rounding, told = context.pop("rounding", _core.DOUBLE_ROUNDING), context.pop("told", False)
    estimates = moments.estimate(formula, context["confidence"], aggregate, threads, rounding, told)
    shape = () if aggregate else moments.shape
    fields: dict[str, Any] = {**estimates, **context}
    del fields["fields"]
    fields["_unsure"] = tuple(fields.pop("unsure"))
    if (error := fields.pop("first_error", None)) and fields["failed"]:
        note = f" The first exception was {error!r}."
        fields["warnings"] = [w + note * ("were dropped" in w) for w in fields["warnings"]]
    if context.get("converged") is False:
        fields["warnings"].append(
            f"The tolerance tol={context['tol']} was not reached in n={moments.n:,} rows. "
            "Raise n or the tolerance."
        )
    fields["warnings"] = issue(fields["warnings"])
    for name in ("mean", "variance"):
        fields[name] = fields[name].reshape(shape)[()]
    for name, tail in tails.items():
        fields[name] = fields[name + "_ci"] = None
        if name in estimates["fields"]:
            value, low, high = (a.reshape(shape + tail)[()] for a in estimates["fields"][name])
            fields[name], fields[name + "_ci"] = value, Interval(low, high)
    return fields
