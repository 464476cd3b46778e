"""Write the coefficients of cpp/src/kernels/elementary.hpp and power.hpp.

Run from the repository root: ``python tools/generate_elementary.py`` (needs SciPy and mpmath).
"""

from collections.abc import Callable

import mpmath as mp
from generate_tables import SOURCE, array

BANNER = "// Written by tools/generate_elementary.py. Do not edit.\n// clang-format off\n"
MARGIN = 1.0001  # rounding can leave a reduced argument just outside its interval
TANH_LIMIT = 0.625  # beyond it, 1 - 2 / (exp(2 x) + 1) loses no digit
PI_PART_BITS = 33  # so that a part times a whole number below 2**20 is exact

Function = Callable[[mp.mpf], mp.mpf]


def fit(name: str, f: Function, low: mp.mpf, high: mp.mpf, terms: int) -> str:
    """Return a Chebyshev fit as a C++ array of powers of x, lowest first."""
    interval = [low * MARGIN, high * MARGIN]
    tiny = mp.mpf(1e-30)  # f is 0 / 0 at 0
    powers, error = mp.chebyfit(lambda x: f(x + tiny), interval, terms, error=True)
    return f"// Largest error of the fit: {float(error):.1e}.\n{array(name, reversed(powers))}"


def fit_even(name: str, f: Function, limit: mp.mpf, terms: int) -> str:
    """Likewise in powers of x**2, for an even function on |x| <= limit."""
    return fit(name, lambda square: f(mp.sqrt(square)), 0, limit**2, terms)


def half_pi_parts() -> str:
    """Split pi / 2 into three short parts and the rest, for Cody and Waite's reduction."""
    parts = []
    for _ in range(3):
        rest = mp.pi / 2 - sum(parts)
        with mp.workprec(PI_PART_BITS):
            parts.append(+rest)
    return array("half_pi_parts", [*parts, mp.pi / 2 - sum(parts)])


def coefficients() -> str:
    mp.mp.dps = 150
    angle = mp.pi / 4
    ratio = (mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)
    return (
        BANNER
        + half_pi_parts()
        + fit_even("sin_fit", lambda x: (mp.sin(x) - x) / x**3, angle, 6)
        + fit_even("cos_fit", lambda x: (mp.cos(x) - 1 + x**2 / 2) / x**4, angle, 6)
        + fit_even("tan_fit", lambda x: (mp.tan(x) - x - x**3 / 3) / x**5, angle, 14)
        + f"constexpr double tanh_fit_limit = {TANH_LIMIT};\n"
        + fit_even("tanh_fit", lambda x: (mp.tanh(x) - x) / x**3, TANH_LIMIT, 12)
        + fit("exp_fit", lambda x: (mp.expm1(x) - x) / x**2, -mp.ln2 / 2, mp.ln2 / 2, 10)
        + fit_even("log_fit", lambda s: 2 * (mp.atanh(s) - s) / s**3, ratio, 8)
        + fit_even("extended_log_fit", lambda s: 2 * (mp.atanh(s) - s - s**3 / 3) / s**5, ratio, 8)
    )


if __name__ == "__main__":
    (SOURCE / "kernels" / "elementary_coefficients.inc").write_text(coefficients())
