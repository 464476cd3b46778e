"""Streaming variance-based sensitivity analysis. Start with `analyze`."""

import importlib as _importlib
import typing as _typing

from . import _compat as _compat
from ._core import ModelError
from ._core import __version__ as __version__

# For editors and type checkers. At run time, each name is imported on first use.
if _typing.TYPE_CHECKING:
    from . import models
    from ._analyses.accumulator import Accumulator
    from ._analyses.analyze import analyze
    from ._analyses.derivatives import DerivativeBounds, derivative_bounds
    from ._analyses.dimensions import Dimensions, dimensions
    from ._analyses.extremes import Extremes, extremes
    from ._analyses.indices import Result
    from ._analyses.morris import ElementaryEffects, morris
    from ._analyses.screening import Screening, screen
    from ._analyses.shapley import ShapleyEffects, shapley
    from ._analyses.subsets import (
        GeneralizedIndex,
        SubsetIndices,
        generalized_index,
        subset_indices,
    )
    from ._base.messages import SensitivityWarning
    from ._convergence import convergence
    from ._convergence.comparison import Comparison
    from ._convergence.curves import Convergence
    from ._given_data.anova import Anova, anova
    from ._given_data.from_data import from_data
    from ._given_data.from_salib import from_salib
    from ._given_data.reordering import Reordering
    from ._inputs.distributions import choice, truncated
    from ._inputs.inputs import Inputs
    from ._inputs.sobol import Sobol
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
    "ElementaryEffects",
    "Emulator",
    "Expansion",
    "Extremes",
    "GeneralizedIndex",
    "Inputs",
    "Interval",
    "ModelError",
    "Reordering",
    "Result",
    "Screening",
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
    "morris",
    "polynomial_chaos",
    "screen",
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

_MODULES = {
    "Accumulator": "_analyses.accumulator",
    "Anova": "_given_data.anova",
    "Batch": "_study.batch",
    "Command": "_models.programs.command",
    "Comparison": "_convergence.comparison",
    "CompiledModel": "_models.compiled",
    "Convergence": "_convergence.curves",
    "DerivativeBounds": "_analyses.derivatives",
    "Dimensions": "_analyses.dimensions",
    "ElementaryEffects": "_analyses.morris",
    "Emulator": "_surrogates.emulator_result",
    "Expansion": "_surrogates.expansion",
    "Extremes": "_analyses.extremes",
    "GeneralizedIndex": "_analyses.subsets",
    "Inputs": "_inputs.inputs",
    "Interval": "_report.base",
    "Reordering": "_given_data.reordering",
    "Result": "_analyses.indices",
    "Screening": "_analyses.screening",
    "SensitivityWarning": "_base.messages",
    "ShapleyEffects": "_analyses.shapley",
    "Sobol": "_inputs.sobol",
    "Study": "_study.study",
    "SubsetIndices": "_analyses.subsets",
    "analyze": "_analyses.analyze",
    "anova": "_given_data.anova",
    "by_name": "_models.named",
    "choice": "_inputs.distributions",
    "convergence": "_convergence",
    "derivative_bounds": "_analyses.derivatives",
    "dimensions": "_analyses.dimensions",
    "emulate": "_surrogates.emulate",
    "extremes": "_analyses.extremes",
    "from_data": "_given_data.from_data",
    "from_salib": "_given_data.from_salib",
    "generalized_index": "_analyses.subsets",
    "jit": "_models.jit",
    "load": "_storage.loading",
    "morris": "_analyses.morris",
    "polynomial_chaos": "_surrogates.chaos",
    "screen": "_analyses.screening",
    "shapley": "_analyses.shapley",
    "subset_indices": "_analyses.subsets",
    "trace": "_models.tracing.model",
    "truncated": "_inputs.distributions",
}

if not _typing.TYPE_CHECKING:  # where it would hide a misspelt name

    def __getattr__(name: str) -> object:
        if name == "models":
            return _importlib.import_module(".models", __name__)
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f".{_MODULES[name]}", __name__)
        return globals().setdefault(name, getattr(module, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
