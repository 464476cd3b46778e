"""The model that an analysis runs for a traced function."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _core
from ..._base.aliases import Array, Rounding
from ..._base.messages import add_note
from ..._inputs.inputs import Inputs
from ..compiled import CompiledModel
from ..labels import Labels
from ..named import ByName, Model
from . import machine_code
from .comparing import Comparison
from .probes import Probes
from .real_function import RealFunction, raising
from .recording import Recording, record

_MOST_RECORDINGS = 8  # each takes in the rows that the last sent down another branch
# During an analysis, one new row is compared for so many runs, unless that takes too long.
_RUNS_PER_ROW = 1024
_SHARE_OF_TIME = 0.03
_EARLIER_RUNS = "Its runs so far may be wrong too. If they are saved, start again without them."


class GraphModel(CompiledModel):
    """A function's graph for certain inputs. This is what workers get, instead of the function.

    `exact` keeps NumPy's own loops. `raise_for` gets a run that fails a check of the graph.
    """

    def __init__(
        self,
        recording: Recording,
        labels: Labels,
        rounding: Rounding,
        exact: bool,
        raise_for: Callable[[Array], None],
    ) -> None:
        self._parts = recording, labels, rounding, exact
        self._shape, self._labels, self._raise_for = labels.shape, labels, raise_for
        self._graph = recording.graph.finished(recording.outputs, exact)
        self._compiled = self._graph.evaluator(self._shape, raise_for)
        self._fuser: machine_code.Fuser | None = machine_code.Fuser(
            self._graph, recording.graph.size
        )

    def _rounding(self, d: int) -> Rounding:
        return self._parts[2]

    def _faster_for(self, runs: float) -> _core.Evaluator | None:
        fused = self._fuser.fused_for(runs) if self._fuser else None
        if fused is None:
            return None
        self._compiled, self._fuser = fused.evaluator(self._shape, self._raise_for), None
        return self._compiled


class CheckedGraphModel(GraphModel):
    """The caller's model, which has the function too, and goes on comparing the two."""

    def __init__(
        self,
        function: RealFunction,
        recording: Recording,
        comparison: Comparison,
        probes: Probes,
        exact: bool,
    ) -> None:
        assert function.plain.labels is not None
        super().__init__(
            recording, function.plain.labels, function.plain.rounding, exact, function.raise_for
        )
        self._function, self._recording = function, recording
        self._comparison, self._probes = comparison, probes
        self._began, self._seconds_comparing = time.monotonic(), 0.0
        self._runs_covered = probes.ordinary_rows(recording) * _RUNS_PER_ROW

    def keep_comparing(self, runs: int) -> None:
        """Compare some new rows, if enough runs have been made by now."""
        while runs >= self._runs_covered:
            began = time.monotonic()
            if self._seconds_comparing > _SHARE_OF_TIME * (began - self._began):
                return
            x = self._probes.ordinary(self._recording)
            try:
                self._comparison.check(x)
            except Exception as error:
                add_note(error, _EARLIER_RUNS)
                raise
            self._runs_covered += len(x) * _RUNS_PER_ROW
            self._seconds_comparing += time.monotonic() - began

    def __reduce__(self) -> tuple[Any, ...]:
        packed = self._function.packed() if self._recording.graph.has_checks else b""
        return _on_worker, (packed, *self._parts)


def _on_worker(packed: bytes, *parts: Any) -> GraphModel:
    recording, labels, rounding, exact = parts
    return GraphModel(recording, labels, rounding, exact, raising(packed))


def graph_model(model: Model, inputs: Inputs) -> CheckedGraphModel:
    """Record a model, and compare the record with the model itself."""
    if isinstance(model, ByName) and model.frame:
        raise TypeError("A model of a data frame cannot be traced. Leave out frame=True, or trace.")
    function, probes = RealFunction(model, inputs), Probes(inputs)
    # A real call comes first, so that the model's imports and caches never see symbolic values.
    typical, failure = np.empty(0), None
    try:
        typical = function(probes.first)
    except Exception as error:
        failure = error
    recording = record(function, probes.first, failure)
    comparison = Comparison(function, recording, probes.first, typical)
    comparison.check_repeats(typical)

    ordinary, deciding = probes.ordinary(recording), probes.first
    for _ in range(_MOST_RECORDINGS):
        likely, unlikely = probes.around(ordinary, recording)
        needed = comparison.other_branches(likely)
        others = np.concatenate([needed, comparison.other_branches(unlikely)])
        if len(others) == 0:
            break
        deciding = np.concatenate([deciding, others])
        try:
            recording = record(function, deciding)
        except TypeError:
            if len(needed) > 0:
                raise
            break  # the analysis may never get that far out
        comparison = Comparison(function, recording, probes.first, typical)

    function.is_thread_safe = recording.graph.is_thread_safe
    comparison.check(np.concatenate([likely, deciding]))
    exact = comparison.rounding_matters  # far out in the tails it often does, and counts for little
    comparison.check(unlikely)
    return CheckedGraphModel(function, recording, comparison, probes, exact)
