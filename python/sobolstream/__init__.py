"""Streaming variance-based sensitivity analysis. Start with `analyze`."""

from importlib.metadata import version as _version

from . import models
from ._analyses.accumulator import Accumulator
from ._analyses.analyze import analyze
from ._analyses.convergence import convergence
from ._analyses.from_salib import from_salib
from ._analyses.further import dimensions, extremes, generalized_index, shapley, subset_indices
from ._analyses.study import Batch, Study
from ._checks import SensitivityWarning
from ._core import ModelError
from ._data.anova import anova
from ._data.chaos import polynomial_chaos
from ._data.from_data import from_data
from ._inputs.distributions import choice, truncated
from ._inputs.inputs import Inputs
from ._inputs.sobol import Sobol
from ._results.base import Interval
from ._results.convergence import Convergence
from ._results.data import Anova, Reordering
from ._results.expansion import Expansion
from ._results.further import Dimensions, Extremes, GeneralizedIndex, ShapleyEffects, SubsetIndices
from ._results.indices import Result
from ._run.compiled import CompiledModel
from ._run.jit import jit

__version__ = _version("sobolstream")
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
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
