"""Streaming variance-based sensitivity analysis. Start with `analyze`."""

from importlib.metadata import version as _version

from . import models
from ._analyses.accumulator import Accumulator
from ._analyses.analyze import analyze
from ._checks import SensitivityWarning
from ._core import ModelError
from ._inputs.distributions import choice, truncated
from ._inputs.inputs import Inputs
from ._inputs.sobol import Sobol
from ._results.base import Interval
from ._results.indices import Result
from ._run.compiled import CompiledModel
from ._run.jit import jit

__version__ = _version("sobolstream")
__all__ = [
    "Accumulator",
    "CompiledModel",
    "Inputs",
    "Interval",
    "ModelError",
    "Result",
    "SensitivityWarning",
    "Sobol",
    "analyze",
    "choice",
    "jit",
    "models",
    "truncated",
]

# Pickles then name the public path, which stays valid when private modules move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
