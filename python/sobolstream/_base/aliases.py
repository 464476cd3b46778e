"""Types that every layer uses."""

import os
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
PathLike = str | os.PathLike[str]
Rounding = float | tuple[float, ...]  # for all outputs, or for each in flat order
OnFailure = Literal["raise", "drop"]
Sampler = Literal["sobol", "sobol-owen", "sobol-plain", "random", "lhs"]
Seed = (
    int
    | np.integer[Any]
    | list[int]
    | tuple[int, ...]
    | NDArray[np.integer[Any]]
    | np.random.SeedSequence
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.RandomState
    | None
)
