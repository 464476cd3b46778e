"""The kinds of surrogate model among which the emulator chooses."""

from ..basis import Basis
from .base import Candidate
from .kriging import SpectralKriging
from .least_squares import LowDegree
from .logarithm import OnLogarithm
from .matern import MaternProcess
from .networks import NeuralNetworks
from .sparse_chaos import SparseChaos


def candidates_for(bases: list[Basis], outputs: int) -> list[Candidate]:
    """Return them with the cheapest first. `outputs` counts those of the whole model."""
    kriging = SpectralKriging(bases, outputs)
    return [
        LowDegree(bases),
        SparseChaos(bases),
        kriging,
        MaternProcess(bases),
        NeuralNetworks(bases),
        OnLogarithm(kriging),
    ]
