"""What a program's first runs show, while there is still time to stop."""

from collections.abc import Callable

import numpy as np

from .._base.aliases import Array
from .._base.messages import listed, warn
from .._models.labels import Labels
from .._state.outcome import Outcome
from .._state.state import State

_FEWEST_RUNS, _FEWEST_ROWS = 16, 4  # before an output that has not changed is taken as constant

Show = Callable[[Outcome], None]  # gets the outcome of the first good run


class FirstRuns:
    """Shows the first good run, and warns once of outputs that do not depend on the inputs."""

    def __init__(self, state: State, show: Show | None) -> None:
        self._state, self._show = state, show
        self._before = state.store.finished_count
        self._enough = max(_FEWEST_RUNS, _FEWEST_ROWS * state.plan.runs)
        self._judged = self._before >= self._enough

    def show(self, outcome: Outcome) -> None:
        """Call this with each outcome."""
        if self._show and outcome.outputs:
            self._show(outcome)
            self._show = None

    def look(self) -> None:
        """Call this after each new run."""
        store, labels = self._state.store, self._state.known_labels()
        if labels is None or store.finished_count <= self._before:
            return
        if not self._judged and store.finished_count >= self._enough:
            self._judged = True
            self._judge(store.outputs(store.finished_ids()).reshape(-1, labels.size), labels)

    def _judge(self, y: Array, labels: Labels) -> None:
        constant = np.ptp(y, axis=0) == 0
        # A series may well start from a constant.
        is_series = any(series.axes for series in labels.series())
        if not (constant.all() if is_series else constant.any()):
            return
        names = labels.names()
        which = listed(repr(names[k]) for k in np.flatnonzero(constant)) if names else "output"
        warn(
            f"The program's {which} did not change in its first {len(y)} runs. Check that it gets "
            "the inputs, and that the right numbers are read. A rare event may also look like this."
        )
