"""Plain samples of the inputs, for fits."""

from .. import _core
from .._checks import Array, Sampler
from .inputs import Inputs


def draw_rows(inputs: Inputs, n: int, seed: int, sampler: Sampler = "sobol") -> Array:
    """Return n points of the inputs' distribution: the sample A of an analysis with that seed."""
    design = _core.indices(Inputs(inputs, {})._problem, [("dlr", None)], False)  # A alone
    return _core.Plan(design, n, seed, sampler, 1, 0.95, "raise", 0).points(0, n)
