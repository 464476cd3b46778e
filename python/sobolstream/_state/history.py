"""What a study remembers of its model."""

from dataclasses import dataclass

import numpy as np

from .._base.aliases import Array
from .._base.diagnostics import Diagnostic

_KEPT = 16  # of one run's outputs


@dataclass
class History:
    """One of the model's runs, which can be made again, and how the model was called."""

    fingerprint: str | None = None
    run: int | None = None
    outputs: list[float] | None = None
    vectorized: bool = True
    workers: int | None = None
    timeout: float | None = None
    change: str | None = None  # the evidence, once the model was found to have changed

    def warnings(self) -> list[Diagnostic]:
        """Return what every result of the study must say."""
        return [Diagnostic("model_changed", evidence=self.change)] if self.change else []

    def take_in(self, task: "History", has_runs: bool) -> None:
        """Note the program that a task ran. It is a change if the study `has_runs` of another."""
        self.change = self.change or task.change
        if not (has_runs and self.fingerprint):
            self.fingerprint = task.fingerprint
        elif task.fingerprint != self.fingerprint:
            self.change = self.change or "its tasks had different arguments or files"

    def note_run(self, run: int, y: Array) -> None:
        """Remember a run, unless one is remembered."""
        if self.run is None:
            self.run, self.outputs = run, some_outputs(y).tolist()


def some_outputs(y: Array) -> Array:
    """Return a few of a run's outputs, evenly spread."""
    return np.nan_to_num(np.ravel(y))[:: max(-(-y.size // _KEPT), 1)]
