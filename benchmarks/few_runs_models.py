"""Models on which to compare accuracy at few runs, each with its inputs.

Sources: Ishigami and Homma (1990); the borehole of Morris, Mitchell and Ylvisaker (1993); the
piston of Kenett and Zacks (1998); Sobol's g-function; the forms of Oakley and O'Hagan (2004) and of
Morris (1991), with other coefficients. The rest are made to be a ridge, kinked, jumping or sparse.
`OUTSIDE` are those of UQTestFuns (Wicaksono and Hecht 2023).
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import uqtestfuns
from scipy import stats

import sobolstream as ss


class Case(NamedTuple):
    model: Callable[[np.ndarray], np.ndarray]
    inputs: list[Any]
    reference: int = 2**21  # the base samples of the run that gives its true indices
    noise: float = 0.0  # the standard deviation of what is added to its output


def borehole(x: np.ndarray) -> np.ndarray:
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
    spread = np.log(reach / radius)
    resistance = spread * (1 + upper / lower) + 2 * length * upper / (radius**2 * conductivity)
    return 2 * np.pi * upper * (upper_head - lower_head) / resistance


_draws = np.random.default_rng(1)
_AMPLITUDES = _draws.normal(size=(3, 15)) * np.repeat([0.1, 0.3, 1], 5)
_COUPLING = _draws.normal(size=(15, 15)) * 0.27


def waves(x: np.ndarray) -> np.ndarray:
    shapes = zip((x, np.sin(x), np.cos(x)), _AMPLITUDES, strict=True)
    return sum(shape @ own for shape, own in shapes) + np.einsum("ri,ri->r", x @ _COUPLING, x)


def morris(x: np.ndarray) -> np.ndarray:
    w = 2 * x - 1
    w[:, 2:7:2] = 2.2 * x[:, 2:7:2] / (x[:, 2:7:2] + 0.1) - 1
    signs = (-1.0) ** np.arange(1, 21)
    singles, pairs = np.r_[[20.0] * 10, signs[10:]], np.outer(signs, signs)
    pairs[:6, :6] = -15
    triples = sum(w[:, i] * w[:, j] * w[:, k] for i, j, k in itertools.combinations(range(5), 3))
    twos = np.einsum("ri,ri->r", w @ np.triu(pairs, 1), w)
    return w @ singles + twos - 10 * triples + 5 * np.prod(w[:, :4], axis=1)


def sparse(x: np.ndarray) -> np.ndarray:
    weak = 0.3 * x @ (1 / np.arange(1, 51))
    return weak + np.exp(x[:, 3] * x[:, 17] + x[:, 40] / 2) + (1 + x[:, 3]) * np.sin(3 * x[:, 8])


def _ours(model: ss.models.ReferenceModel) -> Case:
    return Case(model, list(model.inputs.distributions.values()), 2**24)


_UNIT = [(0, 1)]
_WELL = [(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)]
_WELL += [(1120, 1680), (9855, 12045)]
TEN = {
    "ishigami": _ours(ss.models.ishigami()),
    "borehole": Case(borehole, _WELL, 2**22),
    "piston": _ours(ss.models.piston()),
    "g_function": _ours(ss.models.g_function(np.arange(8) / 2)),
    "waves": Case(waves, [stats.norm(0, 1)] * 15, 2**19),
    "morris": Case(morris, _UNIT * 20, 2**19),
    "ridge": Case(lambda x: np.tanh((4 * x - 2) @ (1 / np.arange(1, 13))), _UNIT * 12),
    "minimum": Case(lambda x: np.min(x * np.arange(4, 10), axis=1), _UNIT * 6),
    "step": Case(lambda x: (x[:, :5] @ [3, 2, 1, 0.5, 0.2] > 3.85) + x[:, 5] / 5, _UNIT * 6),
    "sparse": Case(sparse, _UNIT * 50, 2**19),
}
_LEVELS = [stats.randint(1, 5), stats.poisson(3), ss.choice([0, 1, 5], [0.6, 0.3, 0.1]), (0, 1)]
OTHERS = {
    "noisy": TEN["ishigami"]._replace(noise=1.5),
    "discrete": Case(lambda x: x[:, 0] * np.sqrt(x[:, 1] + x[:, 2]) + np.exp(2 * x[:, 3]), _LEVELS),
    "log-normal borehole": Case(
        borehole,
        [stats.norm(0.1, 0.0161812), stats.lognorm(1.0056, scale=np.exp(7.71)), *_WELL[2:]],
    ),
}


def _distribution(marginal: uqtestfuns.Marginal) -> Any:
    first, second = map(float, marginal.parameters)
    if marginal.distribution == "lognormal":
        return stats.lognorm(second, scale=np.exp(first))
    return {"uniform": lambda *ends: ends, "normal": stats.norm}[marginal.distribution](
        first, second
    )


def _outside(name: str, dimension: int | None = None) -> Case:
    make = getattr(uqtestfuns, name)
    function = make(input_dimension=dimension) if dimension else make()
    inputs = [_distribution(marginal) for marginal in function.prob_input.marginals]
    return Case(lambda x: function(x), inputs, 2**22 if len(inputs) <= 10 else 2**21)


_FIXED_SIZE = """Alemazkoor20D Alemazkoor2D Borehole DampedOscillator Dette8D DetteExp Franke1
    Friedman10D OTLCircuit Portfolio3D RobotArm Sulfur UndampedOscillator Welch20D WingWeight"""
_ANY_SIZE = {"Ackley": 5, "BratleyD": 8, "GenzCornerPeak": 3, "GenzDiscontinuous": 4}
_ANY_SIZE |= {"GenzGaussian": 5, "GenzOscillatory": 6, "SobolLevitan": 6}
OUTSIDE = {name: _outside(name) for name in _FIXED_SIZE.split()}
OUTSIDE |= {name: _outside(name, dimension) for name, dimension in _ANY_SIZE.items()}
KINDS = {
    "skewed": ["DampedOscillator", "Sulfur", "GenzCornerPeak", "SobolLevitan"],
    "ridge": ["ridge", "step", "GenzOscillatory"],
    "sparse": ["sparse", "Alemazkoor20D", "Welch20D", "Friedman10D"],
}
