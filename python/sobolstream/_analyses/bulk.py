"""A study whose runs come and go in bulk, as the command line needs."""

from collections.abc import Iterator

import numpy as np

from .._checks import Array, Sampler, seed_of, warn
from .._inputs.inputs import Inputs
from .._inputs.kinds import declared
from .._models.labels import Labels
from .._run.job import Job
from .._run.ranges import Range
from .._run.state import State
from .emulate import Emulation, check_inputs
from .study import Batch, Study


class BulkStudy(Study):
    """Gives out rows without making them all at once, and takes outputs without their batch."""

    @classmethod
    def of_emulator(cls, inputs: Inputs, seed: int | None, sampler: Sampler) -> "BulkStudy":
        """Start a study of the runs that `emulate` would make. Each of its base rows is one run."""
        check_inputs(inputs, sampler)
        study, job = cls.__new__(cls), Job(inputs, Emulation(), seed_of(seed), sampler)
        study._adopt(State(job, 0.95, None), Emulation())
        return study

    @property
    def emulates(self) -> bool:
        """Whether it is such a study."""
        return isinstance(self._estimators, Emulation)

    @property
    def runs(self) -> int:
        """The model runs in a base row."""
        return self._state.plan.runs

    @property
    def given(self) -> int:
        """The base rows that are finished or out."""
        return self._state.frontier

    @property
    def out(self) -> list[Range]:
        """The base rows that are out."""
        return list(self._state.pending)

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """Those of the outputs so far."""
        labels = self._state.labels
        return labels.names() if labels else None

    @output_names.setter
    def output_names(self, names: tuple[str, ...]) -> None:
        self._state.labels = Labels.of((len(names),) * (len(names) > 1), names)

    def setting(self, name: str) -> object:
        """Return an argument that the study was made with."""
        return (vars(self._state.job) | vars(self._estimators)).get(name)

    def set_confidence(self, level: float) -> None:
        """Change the level of the intervals."""
        self._state.confidence = level

    def extend(self, n: int) -> Range:
        """Mark the base rows up to n as out."""
        if not self.emulates and (advice := self._state.plan.check_size(n)):
            warn(advice)
        return self._give(n - self.given)

    def batches(self, ranges: list[Range], values: int) -> Iterator[Batch]:
        """Yield these rows in batches of about that many values."""
        step = max(1, values // (self.runs * len(self.inputs)))
        for start, stop in ranges:
            for first in range(start, stop, step):
                yield self._batch(first, min(first + step, stop))

    @property
    def worded(self) -> list[int]:
        """The positions of the inputs whose values are labels."""
        return [j for j, kind in enumerate(self.inputs._kinds) if isinstance(kind, list)]

    def lines(self, batch: Batch) -> Iterator[tuple[object, ...]]:
        """Yield each run's id and inputs, with labels in the place of their positions."""
        columns = batch.x.T.tolist()
        for j in self.worded:
            columns[j] = declared(batch.x[:, j], self.inputs._kinds[j]).tolist()
        return zip(batch.ids.tolist(), *columns, strict=True)

    def point(self, run: int) -> Array:
        """Return the inputs of the run with that id."""
        return self._state.points_of([run]).ravel()

    def spreads(self) -> Array:
        """Return the width of the middle 90% of each input."""
        return np.asarray(np.ptp(self.inputs._quantiles, axis=1))

    def take(self, start: int, y: Array) -> None:
        """Add the outputs of whole base rows, which must all be out."""
        self._absorb(start, y)
