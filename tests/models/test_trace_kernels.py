"""The core's own loops for traced models, against NumPy over the whole range of numbers."""

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._models.tracing.real_function import RealFunction
from sobolstream._models.tracing.recording import record

SPECIAL = np.array(
    [
        *(
            0,
            5e-324,
            1e-310,
            2.0**-1022,
            1e-200,
            1e-17,
            0.3,
            0.5,
            1 - 2**-53,
            1,
            1 + 2**-52,
            1.5,
            2,
        ),
        *(3, 10, 709.78, 709.79, 745.1, 745.2, 1074, 2.0**20, 2.0**52 - 0.5, 2.0**53 - 1, 2.0**53),
        *(1e155, 1e300, np.finfo(float).max, np.inf, np.nan),
    ]
)
SPECIAL = np.append(SPECIAL, -SPECIAL)


def numbers(seed):
    rng = np.random.default_rng(seed)
    any_bits = rng.integers(0, 2**64, 20_000, np.uint64).view(float)
    ranges = [rng.uniform(-size, size, 10_000) for size in (1, 8, 760, 2e6)]
    near_one = 1 + rng.uniform(-1, 1, 5000) * 2 ** rng.uniform(-53, 0, 5000)
    return rng.permutation(
        np.concatenate(
            [any_bits[~np.isnan(any_bits)][:19_000], *ranges, near_one, np.arange(5000) * np.pi / 2]
        )
    )


A = np.append(np.repeat(SPECIAL, len(SPECIAL)), numbers(0))
B = np.append(np.tile(SPECIAL, len(SPECIAL)), numbers(1))


def in_the_core(function, x):
    """With the core's loops, which a model gets only if the comparison allows it."""
    real = RealFunction(lambda x: function(x[:, 0], x[:, 1]), ss.Inputs([(0, 1)] * 2))
    real(x[:8])
    graph, outputs, _ = record(real, x[:8])
    return graph.finished(outputs, exact=False).probe(x)[0][0]


def assert_within(ulps, function):
    found = in_the_core(function, np.column_stack([A, B]))
    with np.errstate(all="ignore"):
        expected = function(A, B)
        near = abs(found - expected) <= ulps * abs(np.spacing(expected))
    np.testing.assert_array_equal(np.isnan(found), np.isnan(expected))
    known = ~np.isnan(expected)
    np.testing.assert_array_equal(np.signbit(found[known]), np.signbit(expected[known]))
    off = known & ~near & (found != expected)
    assert not off.any(), (A[off][0], B[off][0], found[off][0], expected[off][0])


# NumPy's own loops are within 1 ulp, or 4 with AVX-512.
@pytest.mark.parametrize("ufunc", [np.sin, np.cos, np.tan, np.exp, np.tanh, np.log, np.log10])
def test_elementary_functions(ufunc, instruction_set):
    assert_within(4, lambda a, b: ufunc(a))


POWERS = {
    "any": lambda a, b: a**b,
    "moderate": lambda a, b: (a % 9) ** (b % 300),
    "whole": lambda a, b: a ** np.round(b % 40 - 20),
    "of 10": lambda a, b: 10.0**a,
    **{k: lambda a, b, k=k: np.power(a, k) for k in (0.5, 0.6, -1.7, 4.1, 9, -5, 0, 1, 2)},
}


@pytest.mark.parametrize("name", POWERS)
def test_powers(name, instruction_set):
    assert_within(4, POWERS[name])


@pytest.mark.parametrize("exponent", [-4, -3, -2, -1, 3, 4, 5, 6, 7, 8])
def test_small_whole_powers_round_once_for_each_factor(exponent):
    assert_within(abs(exponent) + 2, lambda a, b: np.power(a, exponent))


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: (a + b) * (b - a) / (2 - a),
        lambda a, b: -np.sqrt(abs(a)) - b * b,
        lambda a, b: -0.0 * np.where(a > b, a, -0.0),
        lambda a, b: np.maximum(a, b) + 0.0,  # the sign of a zero is not defined
        lambda a, b: np.minimum(a, b) + 0.0,
    ],
)
def test_arithmetic_gives_the_same_bits(function, instruction_set):
    assert_within(0, function)


def test_a_row_does_not_depend_on_its_place(instruction_set):
    def function(a, b):
        return np.sin(a) * np.exp(b) + abs(a) ** 0.6 - np.log(b) / a

    x = np.column_stack([A, B])[-1000:]
    whole = in_the_core(function, x)
    for start, rows in [(1, 9), (3, 45), (7, 300)]:
        part = slice(start, start + rows)
        np.testing.assert_array_equal(in_the_core(function, x[part]), whole[part])
