"""Models as people write them in NumPy, for traced.py.

Each takes the module `xp`, so that JAX can run the same code. The piston, borehole, wing weight,
OTL circuit and robot arm are from Surjanovic and Bingham's Virtual Library of Simulation
Experiments, and the flood model is from Iooss and Lemaitre (2015).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

TIME_STEPS = 50
TIMES = np.linspace(0.1, 10, 100)


def ishigami(xp: Any, x: Any) -> Any:
    a, b, c = x.T
    return xp.sin(a) + 7 * xp.sin(b) ** 2 + 0.1 * c**4 * xp.sin(a)


def piston(xp: Any, x: Any) -> Any:
    mass, area, start, spring, pressure, ambient, gas = x.T
    force = pressure * area + 19.62 * mass - spring * start / area
    work = pressure * start * ambient / gas
    volume = area / (2 * spring) * (xp.sqrt(force**2 + 4 * spring * work) - force)
    return 2 * np.pi * xp.sqrt(mass / (spring + area**2 * work / volume**2))


def borehole(xp: Any, x: Any) -> Any:
    rw, r, tu, hu, tl, hl, length, kw = x.T
    ratio = xp.log(r / rw)
    return (
        2
        * np.pi
        * tu
        * (hu - hl)
        / (ratio * (1 + 2 * length * tu / (ratio * rw**2 * kw) + tu / tl))
    )


def wing_weight(xp: Any, x: Any) -> Any:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x.T
    cosine = xp.cos(sweep * np.pi / 180)
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    size = 0.036 * area**0.758 * fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return size * shape + area * paint


def g_function(xp: Any, x: Any) -> Any:
    a = np.arange(x.shape[1]) / 2
    return xp.prod((xp.abs(4 * x - 2) + a) / (1 + a), axis=1)


def otl_circuit(xp: Any, x: Any) -> Any:
    rb1, rb2, rf, rc1, rc2, beta = x.T
    base, gain = 12 * rb2 / (rb1 + rb2), beta * (rc2 + 9)
    return ((base + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)


def robot_arm(xp: Any, x: Any) -> Any:
    lengths, angles = x[:, :4], xp.cumsum(x[:, 4:], axis=1)
    across = xp.sum(lengths * xp.cos(angles), axis=1)
    up = xp.sum(lengths * xp.sin(angles), axis=1)
    return xp.sqrt(across**2 + up**2)


def flood(xp: Any, x: Any) -> Any:
    flow, friction, downstream, upstream, dyke, bank, length, width = x.T
    height = (flow / (width * friction * xp.sqrt((upstream - downstream) / length))) ** 0.6
    overflow = downstream + height - dyke - bank
    damage = 0.2 + 0.8 * (1 - xp.exp(-1000 / overflow**4))
    return xp.where(overflow > 0, 1.0, damage) + xp.where(dyke > 8, dyke, 8.0) / 20


def epidemic(xp: Any, x: Any) -> Any:
    """The peak of an SIR model, by Euler's method."""
    infection, recovery, infected, immune = x.T
    susceptible, peak = 1 - infected - immune, infected
    for _ in range(TIME_STEPS):
        new = infection * susceptible * infected
        susceptible = susceptible - new
        infected = infected + new - recovery * infected
        peak = xp.maximum(peak, infected)
    return peak


def oscillator(xp: Any, x: Any) -> Any:
    """A damped oscillation at many times."""
    amplitude, damping, frequency, phase = (x[:, j : j + 1] for j in range(4))
    return amplitude * xp.exp(-damping * TIMES) * xp.cos(frequency * TIMES + phase)


class Case(NamedTuple):
    function: Callable[[Any, Any], Any]
    low: list[float]
    high: list[float]
    n: int = 2**20


CASES = {
    "Ishigami": Case(ishigami, [-np.pi] * 3, [np.pi] * 3),
    "Piston": Case(
        piston, [30, 0.005, 0.002, 1e3, 9e4, 290, 340], [60, 0.02, 0.01, 5e3, 1.1e5, 296, 360]
    ),
    "Borehole": Case(
        borehole,
        [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045],
    ),
    "Wing weight": Case(
        wing_weight,
        [150, 220, 6, -10, 16, 0.5, 0.08, 2.5, 1700, 0.025],
        [200, 300, 10, 10, 45, 1, 0.18, 6, 2500, 0.08],
    ),
    "g-function, d = 8": Case(g_function, [0] * 8, [1] * 8),
    "g-function, d = 50": Case(g_function, [0] * 50, [1] * 50, 2**16),
    "OTL circuit": Case(otl_circuit, [50, 25, 0.5, 1.2, 0.25, 50], [150, 70, 3, 2.5, 1.2, 300]),
    "Robot arm": Case(robot_arm, [0] * 8, [1] * 4 + [2 * np.pi] * 4, 2**18),
    "Flood": Case(flood, [500, 15, 49, 54, 7, 55, 4990, 295], [3000, 45, 51, 56, 9, 56, 5010, 305]),
    f"Epidemic, {TIME_STEPS} steps": Case(
        epidemic, [0.3, 0.05, 0.001, 0], [0.9, 0.2, 0.01, 0.3], 2**18
    ),
    f"Oscillator, {len(TIMES)} outputs": Case(oscillator, [1, 0.05, 1, 0], [2, 0.3, 2, 1], 2**15),
}
