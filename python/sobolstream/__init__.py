"""Streaming variance-based sensitivity analysis. Start with `analyze`."""

import typing as _typing

from . import models
from ._analyses.accumulator import Accumulator
from ._analyses.analyze import analyze
from ._analyses.convergence import convergence
from ._analyses.from_salib import from_salib
from ._analyses.further import dimensions, extremes, generalized_index, shapley, subset_indices
from ._analyses.study import Batch, Study
from ._checks import SensitivityWarning
from ._core import ModelError
from ._core import __version__ as __version__
from ._data.anova import anova
from ._data.chaos import polynomial_chaos
from ._data.from_data import from_data
from ._inputs.distributions import choice, truncated
from ._inputs.inputs import Inputs
from ._results.base import Interval
from ._results.convergence import Convergence
from ._results.data import Anova, Reordering
from ._results.expansion import Expansion
from ._results.further import Dimensions, Extremes, GeneralizedIndex, ShapleyEffects, SubsetIndices
from ._results.indices import Result
from ._run.compiled import CompiledModel
from ._run.jit import jit

if _typing.TYPE_CHECKING:
    from ._inputs.sobol import Sobol

__all__ = [
    "Accumulator",
    "Anova",
    "Batch",
    "CompiledModel",
    "Convergence",
    "Dimensions",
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
    "choice",
    "convergence",
    "dimensions",
    "extremes",
    "from_data",
    "from_salib",
    "generalized_index",
    "jit",
    "models",
    "polynomial_chaos",
    "shapley",
    "subset_indices",
    "truncated",
]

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
