"""Points that a user gives as keywords."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._base.arrays import real_array
from .._base.messages import listed, suggestion
from .inputs import Inputs, space_of
from .kinds import Kind, numbered


def points_by_name(
    given: Mapping[str, Any], kinds: Mapping[str, Kind], inputs: Inputs | None
) -> Array:
    """Return them with the inputs on the last axis. Constants may be left out."""
    names = list(kinds)
    for name in given.keys() - set(names):
        raise TypeError(f"There is no input {name!r}. {suggestion(name, names)}")
    columns = {
        name: np.reshape(numbered(name, np.ravel(values), kinds[name]), np.shape(values))
        for name, values in given.items()
    }
    for name, distribution in zip(names, space_of(inputs).marginals, strict=True) if inputs else ():
        if name not in given and distribution.constant:
            columns[name] = distribution.quantiles(np.array([0.5]))[0]
    if missing := [name for name in names if name not in columns]:
        raise TypeError(f"There is no value for {listed(missing)}. Give every input.")
    return np.stack(np.broadcast_arrays(*(real_array(n, columns[n]) for n in names)), axis=-1)
