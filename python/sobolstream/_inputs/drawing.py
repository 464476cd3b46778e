"""Plain samples of the inputs, for fits."""

from .. import _core
from .._base.aliases import Array, Sampler
from .inputs import Inputs, space_of


def draw_rows(
    inputs: Inputs, n: int, seed: int, sampler: Sampler = "sobol", start: int = 0
) -> Array:
    """Return n points of the inputs' distribution: the sample A of an analysis with that seed."""
    design = _core.plain_sample(space_of(inputs).problem)
    return _core.Plan(design, max(start + n, 2), seed, sampler, 1, 0.95, "raise", 0).points(
        start, n
    )
