"""The private paths that released pickles name, and what stands for each today."""

import functools
import importlib
import sys
import types

# For each module of then, its names and their modules and names of today.
_MOVED: dict[str, dict[str, tuple[str, str]]] = {
    # Release 0.1.0
    "_data": {},
    "_data.basis": {"Basis": ("_surrogates.basis", "Basis")},
    "_data.expansion": {"Polynomial": ("_surrogates.polynomial", "Polynomial")},
    "_results": {},
    "_results.convergence": {"Series": ("_convergence.errors", "ErrorSeries")},
    "_results.expansion": {"Component": ("_surrogates.component", "Component")},
    "_results.indices": {"Sums": ("_analyses.indices", "Sums")},
    "_run": {},
    "_run.jit": {"_received": ("_models.jit", "_received")},
    # Release 0.2.0
    "_analyses.convergence": {},
    "_analyses.convergence.series": {"Series": ("_convergence.errors", "ErrorSeries")},
    "_analyses.expansion": {"Component": ("_surrogates.component", "Component")},
    "_analyses.study": {"Failure": ("_study.operations", "Failure")},
    "_fits": {},
    "_fits.basis": {"Basis": ("_surrogates.basis", "Basis")},
    "_fits.brackets": {"HeldOut": ("_surrogates.intervals", "HeldOut")},
    "_fits.polynomial": {"Polynomial": ("_surrogates.polynomial", "Polynomial")},
}


def _moved(path: str, name: str) -> object:
    if name not in _MOVED[path]:
        raise AttributeError(f"module '{__package__}.{path}' has no attribute {name!r}")
    module, attribute = _MOVED[path][name]
    return getattr(importlib.import_module(f"{__package__}.{module}"), attribute)


for _path in _MOVED:
    _module = sys.modules[f"{__package__}.{_path}"] = types.ModuleType(f"{__package__}.{_path}")
    vars(_module)["__getattr__"] = functools.partial(_moved, _path)
