"""Write the two numeric tables that the C++ core compiles in.

Run from the repository root: ``python tools/generate_tables.py`` (needs SciPy and mpmath).
"""

from collections.abc import Callable, Iterable
from pathlib import Path

import mpmath as mp
import numpy as np
import scipy.stats

SOURCE = Path(__file__).resolve().parents[1] / "cpp" / "src"
BANNER = "// Written by tools/generate_tables.py. Do not edit.\n// clang-format off\n"
POLYNOMIAL_BITS = 19
BULK_LIMIT = 1 / 64  # the least p (1 - p) of the rational fit, which takes 97% of all p
BULK_DEGREE = 10
CENTRE_LIMIT = 6.25  # the largest w = -log(4 p (1 - p)) of the central fit
TAIL_LIMIT = 700  # p is about 1e-304 there


def direction_numbers() -> str:
    """Pack Joe and Kuo's new-joe-kuo-6.21201 into three 64-bit words a dimension.

    From the lowest bit up: the primitive polynomial, then each initial number m_k. That is odd
    and below 2**k, so k - 1 bits hold it.
    """
    table = np.load(Path(scipy.stats.__file__).parent / "_sobol_direction_numbers.npz")
    lines = []
    for polynomial, initial in zip(table["poly"].tolist(), table["vinit"].tolist(), strict=True):
        packed, used = polynomial, POLYNOMIAL_BITS
        for k in range(1, polynomial.bit_length()):
            packed |= (initial[k - 1] >> 1) << used
            used += k - 1
        lines.append("".join(f"{(packed >> (64 * i)) % 2**64:#x}," for i in range(3)))
    credit = "// Copyright (c) 2008, Frances Y. Kuo and Stephen Joe. See LICENSE-joe-kuo.txt.\n"
    return BANNER + credit + "\n".join(lines) + "\n"


def normal_score(w: mp.mpf) -> tuple[mp.mpf, mp.mpf]:
    """Return z >= 0 and p - q for p = Phi(z), q = 1 - p and w = -log(4 p q)."""
    gap = mp.sqrt(-mp.expm1(-w))
    log_q = -w - mp.log(2 * (1 + gap))
    return mp.findroot(lambda z: mp.log(mp.ncdf(-z)) - log_q, mp.sqrt(1.8 * w)), gap


def array(name: str, values: Iterable[mp.mpf]) -> str:
    rows = "".join(f"    {float(value)!r},\n" for value in values)
    return f"constexpr double {name}[] = {{\n{rows}}};\n"


def fit(name: str, f: Callable[[mp.mpf], mp.mpf], low: float, high: float, terms: int) -> str:
    """Return a Chebyshev fit as a C++ array of powers of (x - middle), lowest first."""
    middle = float((low + high) / 2)
    powers, error = mp.chebyfit(
        lambda t: f(t + middle), [low - middle, high - middle], terms, error=True
    )
    return (
        f"// Largest error of the fit: {float(error):.1e}.\n"
        f"constexpr double {name}_middle = {middle!r};\n"
        f"{array(name, reversed(powers))}"
    )


def rational_fit(name: str, f: Callable[[mp.mpf], mp.mpf], low: float, high: float) -> str:
    """Return a ratio of polynomials that meets f at Chebyshev points of log x, as C++ arrays."""

    def spread(count: int) -> list[mp.mpf]:
        shares = ((1 - mp.cospi((k + mp.mpf(0.5)) / count)) / 2 for k in range(count))
        return [low * (high / low) ** share for share in shares]

    terms = BULK_DEGREE + 1
    nodes = spread(2 * terms - 1)
    rows = [[x**k for k in range(terms)] + [-f(x) * x**k for k in range(1, terms)] for x in nodes]
    solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix([f(x) for x in nodes])))
    top, bottom = solution[:terms], [1, *solution[terms:]]
    error = max(
        abs(mp.polyval(top[::-1], x) / mp.polyval(bottom[::-1], x) / f(x) - 1) for x in spread(200)
    )
    return (
        f"// Largest relative error of the fit: {float(error):.1e}.\n"
        f"{array(f'{name}_top', top)}{array(f'{name}_bottom', bottom)}"
    )


def normal_quantile() -> str:
    """Fit the normal quantile in p q, and in the w of Giles (2011), "Approximating erfinv"."""
    mp.mp.dps = 50

    def centre(w: mp.mpf) -> mp.mpf:
        z, gap = normal_score(w) if w > 1e-30 else (mp.sqrt(mp.pi / 2), 1)
        return z / gap

    def tail(log_w: mp.mpf) -> mp.mpf:
        return normal_score(mp.exp(log_w))[0] / mp.exp(log_w / 2)

    return (
        BANNER
        + f"constexpr double normal_bulk_limit = {BULK_LIMIT};\n"
        + rational_fit("normal_bulk", lambda pq: centre(-mp.log(4 * pq)), BULK_LIMIT, 0.25)
        + f"constexpr double normal_centre_limit = {CENTRE_LIMIT};\n"
        + fit("normal_centre", centre, 0, CENTRE_LIMIT, 24)
        + fit("normal_tail", tail, mp.log(CENTRE_LIMIT), mp.log(TAIL_LIMIT), 42)
    )


if __name__ == "__main__":
    (SOURCE / "sampling" / "direction_numbers.inc").write_text(direction_numbers())
    (SOURCE / "kernels" / "normal_coefficients.inc").write_text(normal_quantile())
