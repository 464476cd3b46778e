"""Compiling a traced model changes its speed, and none of its bits."""

import numpy as np
import pytest

import sobolstream as ss
from sobolstream import _core
from sobolstream._inputs.drawing import draw_rows
from sobolstream._models.binding import bound
from sobolstream._models.tracing import machine_code
from truth import assert_same, run_script

pytest.importorskip("llvmlite")
UNIT = ss.Inputs([(0, 1)] * 4)


def stepping(seed):
    """Time steps of every operation that can be fused, among some that cannot."""
    steps = [
        lambda a, b, c: a + b * c,
        lambda a, b, c: 0.5 - a * a,
        lambda a, b, c: a / (1 + b**4),
        lambda a, b, c: -np.sqrt(abs(a)) + b,
        lambda a, b, c: np.minimum(np.maximum(a, b), np.sqrt(c + 0.5)),
        lambda a, b, c: np.where((a > b) & ~(c <= 0.3) | (a == c), a, 0.25),
        lambda a, b, c: (a >= b) * c + (a != b) - ((a < c) & True),
    ]

    def model(x):
        rng, values = np.random.default_rng(seed), list(x.T)
        if np.any(x < 0):
            raise ValueError("negative")
        for _ in range(rng.integers(10, 60)):
            a, b, c = (values[-i] for i in rng.integers(1, 5, size=3))
            values.append(steps[rng.integers(len(steps))](a, b, c))
            if rng.random() < 0.05:
                values += [np.arctan(a), (a > b).astype(np.int8) + b]
        return np.column_stack([*values[-3:], values[len(values) // 2], values[-1] > 0.3])

    return model


@pytest.mark.parametrize("seed", range(12))
def test_any_number_of_rows_gives_the_same_bits(seed, instruction_set):
    model, x = bound(ss.trace(stepping(seed)), UNIT), draw_rows(UNIT, 333, seed=1)
    before = model(x)
    assert model._faster_for(1e15) is not None
    for rows in (1, 7, 32, 333):
        np.testing.assert_array_equal(model(x[:rows]), before[:rows])
    with pytest.raises(ValueError, match="negative"):
        model(-x)


def epidemic(infection, recovery, infected, immune):
    susceptible, peak = 1 - infected / 10 - immune / 2, infected / 10
    infected = peak
    for _ in range(50):
        new = infection * susceptible * infected
        susceptible, infected = susceptible - new, infected + new - recovery / 5 * infected
        peak = np.maximum(peak, infected)
    return {"peak": peak, "last": infected}


RATES = dict.fromkeys(["infection", "recovery", "infected", "immune"], (0.1, 1))


def test_only_a_long_analysis_compiles(monkeypatch):
    monkeypatch.setattr(machine_code, "_addresses", {})
    interpreted = ss.analyze(ss.trace(epidemic), RATES, 4096, seed=0)
    assert not machine_code._addresses
    monkeypatch.undo()
    monkeypatch.setattr(machine_code, "_SAVED_SECONDS", 1)
    assert_same(ss.analyze(ss.trace(epidemic), RATES, 4096, seed=0), interpreted, 0)
    assert machine_code._addresses


def test_time_steps_share_their_code():
    fusion = _core.Fusion(bound(ss.trace(epidemic), ss.Inputs(RATES))._graph)
    assert fusion.fused_nodes > 300
    assert len(set(fusion.functions())) <= 3


def test_without_llvmlite():
    printed = run_script("""
        import sys
        sys.modules["llvmlite"] = None
        import sobolstream as ss
        from sobolstream._models.tracing import machine_code
        machine_code._SAVED_SECONDS = 1
        model = ss.trace(lambda x: sum(x[:, 0] ** k for k in range(9)))
        print(ss.analyze(model, {"a": (0, 1)}, 4096, seed=0).total_order.round(2))
    """)
    assert printed.strip() == "[1.]"
