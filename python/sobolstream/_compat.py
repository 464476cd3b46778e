"""The private paths that released pickles name, and what stands for each today."""

import sys
import types

from ._analyses.convergence.series import Series
from ._analyses.expansion import Component
from ._analyses.indices import Sums
from ._fits.basis import Basis
from ._fits.polynomial import Polynomial
from ._models.jit import _received

_MOVED: dict[str, dict[str, object]] = {
    "_data": {},
    "_data.basis": {"Basis": Basis},
    "_data.expansion": {"Polynomial": Polynomial},
    "_results": {},
    "_results.convergence": {"Series": Series},
    "_results.expansion": {"Component": Component},
    "_results.indices": {"Sums": Sums},
    "_run.jit": {"_received": _received},
}

for _path, _names in _MOVED.items():
    _module = sys.modules[f"{__package__}.{_path}"] = types.ModuleType(f"{__package__}.{_path}")
    vars(_module).update(_names)
