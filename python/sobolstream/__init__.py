"""Streaming variance-based sensitivity analysis. Start with `analyze`."""

import typing as _typing

from . import _compat as _compat
from . import models
from ._analyses.accumulator import Accumulator
from ._analyses.analyze import analyze
from ._analyses.derivatives import DerivativeBounds, derivative_bounds
from ._analyses.dimensions import Dimensions, dimensions
from ._analyses.extremes import Extremes, extremes
from ._analyses.indices import Result
from ._analyses.shapley import ShapleyEffects, shapley
from ._analyses.subsets import GeneralizedIndex, SubsetIndices, generalized_index, subset_indices
from ._base.messages import SensitivityWarning
from ._convergence import convergence
from ._convergence.comparison import Comparison
from ._convergence.curves import Convergence
from ._core import ModelError
from ._core import __version__ as __version__
from ._given_data.anova import Anova, anova
from ._given_data.from_data import from_data
from ._given_data.from_salib import from_salib
from ._given_data.reordering import Reordering
from ._inputs.distributions import choice, truncated
from ._inputs.inputs import Inputs
from ._models.compiled import CompiledModel
from ._models.jit import jit
from ._models.named import by_name
from ._models.programs.command import Command
from ._models.tracing.model import trace
from ._report.base import Interval
from ._storage.loading import load
from ._study.batch import Batch
from ._study.study import Study
from ._surrogates.chaos import polynomial_chaos
from ._surrogates.emulate import emulate
from ._surrogates.emulator_result import Emulator
from ._surrogates.expansion import Expansion

if _typing.TYPE_CHECKING:
    from ._inputs.sobol import Sobol

__all__ = [
    "Accumulator",
    "Anova",
    "Batch",
    "Command",
    "Comparison",
    "CompiledModel",
    "Convergence",
    "DerivativeBounds",
    "Dimensions",
    "Emulator",
    "Expansion",
    "Extremes",
    "GeneralizedIndex",
    "Inputs",
    "Interval",
    "ModelError",
    "Reordering",
    "Result",
    "SensitivityWarning",
    "ShapleyEffects",
    "Sobol",
    "Study",
    "SubsetIndices",
    "analyze",
    "anova",
    "by_name",
    "choice",
    "convergence",
    "derivative_bounds",
    "dimensions",
    "emulate",
    "extremes",
    "from_data",
    "from_salib",
    "generalized_index",
    "jit",
    "load",
    "models",
    "polynomial_chaos",
    "shapley",
    "subset_indices",
    "trace",
    "truncated",
]

ModelError.__doc__ = """A model gave NaN, infinity or a failure code.

It is both a ValueError and a RuntimeError. docs/failed-runs.md says when it is raised, and when
``on_failure="drop"`` leaves the run's base sample out instead.

Examples
--------
>>> try:
...     analyze(lambda x: x[:, 0] + float("nan"), [(0, 1)], 64, seed=0)
... except ModelError:
...     print("A run failed.")
A run failed.
"""

# Pickles then name the public path, which stays valid when private modules move.
for _name in __all__:
    if isinstance(globals().get(_name), type):
        globals()[_name].__module__ = __name__


if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> type:
        """`Sobol` is a SciPy engine, and so waits for scipy.stats, which is slow to import."""
        if name != "Sobol":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from ._inputs.sobol import Sobol

        Sobol.__module__ = __name__
        return globals().setdefault(name, Sobol)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
