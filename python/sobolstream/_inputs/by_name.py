"""Points that a user gives as keywords."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._base.arrays import real_array
from .._base.messages import listed, suggestion
from .inputs import Inputs
from .kinds import numbered


def points_by_name(given: Mapping[str, Any], names: Sequence[str], inputs: Inputs | None) -> Array:
    """Return them with the inputs on the last axis. Constants may be left out."""
    for name in given.keys() - set(names):
        raise TypeError(f"There is no input {name!r}. {suggestion(name, names)}")
    columns = dict(given)
    for name, kind, law in zip(names, inputs._kinds, inputs._laws, strict=True) if inputs else ():
        if name in given:
            column = numbered(name, np.ravel(given[name]), kind)
            columns[name] = np.reshape(column, np.shape(given[name]))
        elif law.constant:
            columns[name] = law.quantiles(np.array([0.5]))[0]
    if missing := [name for name in names if name not in columns]:
        raise TypeError(f"There is no value for {listed(missing)}. Give every input.")
    return np.stack(np.broadcast_arrays(*(real_array(n, columns[n]) for n in names)), axis=-1)
