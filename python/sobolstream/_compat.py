"""The private paths that released pickles name, and what stands for each today."""

import sys
import types

from ._analyses.indices import Sums
from ._convergence.errors import ErrorSeries
from ._models.jit import _received
from ._study.study import Failure
from ._surrogates.basis import Basis
from ._surrogates.component import Component
from ._surrogates.intervals import HeldOut
from ._surrogates.polynomial import Polynomial

_MOVED: dict[str, dict[str, object]] = {
    # Release 0.1.0
    "_data": {},
    "_data.basis": {"Basis": Basis},
    "_data.expansion": {"Polynomial": Polynomial},
    "_results": {},
    "_results.convergence": {"Series": ErrorSeries},
    "_results.expansion": {"Component": Component},
    "_results.indices": {"Sums": Sums},
    "_run": {},
    "_run.jit": {"_received": _received},
    # Release 0.2.0
    "_analyses.convergence": {},
    "_analyses.convergence.series": {"Series": ErrorSeries},
    "_analyses.expansion": {"Component": Component},
    "_analyses.study": {"Failure": Failure},
    "_fits": {},
    "_fits.basis": {"Basis": Basis},
    "_fits.brackets": {"HeldOut": HeldOut},
    "_fits.polynomial": {"Polynomial": Polynomial},
}

for _path, _names in _MOVED.items():
    _module = sys.modules[f"{__package__}.{_path}"] = types.ModuleType(f"{__package__}.{_path}")
    vars(_module).update(_names)
