"""What a study remembers of its model."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.aliases import Array

_KEPT = 16  # of one run's outputs
# So many Sobol' points have one in each quarter of every input's range.
RUNS_REMEMBERED = 4


@dataclass
class History:
    """A few of the model's runs, which can be made again, and how the model was called."""

    fingerprint: str | None = None
    runs: list[tuple[int, list[float]]] = field(default_factory=list)  # ids and some outputs
    vectorized: bool = True
    workers: int | None = None
    timeout: float | None = None
    first_exception: str | None = None  # of a run that failed

    def stored(self) -> dict[str, Any]:
        """Return its part of a study's report. The first run stands apart, under "model"."""
        own = dict(vars(self))
        (run, outputs), *others = own.pop("runs") or [(None, None)]
        return {"model": own | {"run": run, "outputs": outputs}, "model_runs": others}

    @classmethod
    def parsed(cls, report: dict[str, Any]) -> "History":
        """Undo `stored`."""
        own = dict(report.get("model", {}))
        own.pop("change", None)  # which is a finding since version 4
        first = own.pop("run", None), own.pop("outputs", None)
        runs = [first, *map(tuple, report.get("model_runs", ()))] if first[0] is not None else []
        return cls(**own, runs=runs)

    def take_in(self, task: "History", has_runs: bool) -> bool:
        """Note the program that a task ran. Return whether the study `has_runs` of another."""
        if not (has_runs and self.fingerprint):
            self.fingerprint = task.fingerprint
        return task.fingerprint != self.fingerprint

    def note_run(self, run: int, y: Array) -> None:
        """Remember a run, unless enough are remembered."""
        if len(self.runs) < RUNS_REMEMBERED and all(run != known for known, _ in self.runs):
            outputs = some_outputs(y).tolist()
            # Earlier runs with another number of outputs were cut short.
            self.runs = [each for each in self.runs if len(each[1]) == len(outputs)]
            self.runs.append((run, outputs))


def some_outputs(y: Array) -> Array:
    """Return a few of a run's outputs, evenly spread."""
    return np.nan_to_num(np.ravel(y))[:: max(-(-y.size // _KEPT), 1)]
