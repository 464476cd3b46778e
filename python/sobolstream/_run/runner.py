"""Running one model on ranges of rows."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._models.compiled import CompiledModel
from .._models.python import Model, PythonModel, check_model


class Runner:
    """Runs one model on ranges of a plan's rows."""

    def __init__(self, plan: _core.Plan, model: Model, vectorized: bool, drop: bool) -> None:
        check_model(model)
        self._plan, self._model, self._vectorized = plan, model, vectorized
        self._python = PythonModel(model, vectorized, drop)
        self._evaluator: _core.Evaluator | None = None

    @property
    def concurrent(self) -> bool:
        """Whether the model runs on several threads."""
        return isinstance(self._model, CompiledModel)

    @property
    def first_error(self) -> Exception | None:
        """The first exception of a one-row model that made a row be dropped."""
        return self._python.first_error

    @property
    def rounding(self) -> float:
        """That of the outputs' type, once the model has run."""
        return self._python.rounding

    def run(
        self, start: int, stop: int, total: _core.Moments, progress: Callable[[int], None] | None
    ) -> None:
        """Add rows [start, stop) to `total`. If this raises, `total` holds some of the first."""
        while self._evaluator is None and start < stop:
            start += self._prepare(start, total)
        if self._evaluator is not None:
            self._plan.run(self._evaluator, start, stop, total, progress)

    def _prepare(self, row: int, total: _core.Moments) -> int:
        """Learn the shape of the outputs, and return how many rows that took."""
        x = self._plan.points(row, 1)
        if isinstance(self._model, CompiledModel):
            self._evaluator = self._model._evaluator(x)[0].copy()
            return 0
        # The number of runs in a row is not that of the inputs, so swapped axes show here.
        repeats = self._plan.repeats
        made, places = np.unique([repeats.get(h, h) for h in range(len(x))], return_inverse=True)
        y = self._python(np.asfortranarray(x[made]))
        total.take(self._plan.absorb(row, y[places] if repeats else y))
        if self._python.shape is not None:
            self._evaluator = _core.Evaluator.python(
                self._python, self._python.shape, self._vectorized
            )
            # Freeing one large block makes glibc keep the model's temporaries in its heap.
            # Otherwise it unmaps them after each call, and page faults double the run time.
            np.empty(2**21)
        return 1
