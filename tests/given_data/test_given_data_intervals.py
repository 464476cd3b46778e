"""The intervals of from_data's first-order methods, against closed forms."""

import numpy as np
import pytest

import sobolstream as ss

each_method = pytest.mark.parametrize("method", ["dlr", "easi", "rank"])
GENERATORS = range(20)


def step(rng):
    x = rng.random((5000, 2))
    return x, 3 * (x[:, 0] > 0.95) + x[:, 1], 0.4275 / (0.4275 + 1 / 12)


def normal(rng):
    x = rng.normal(size=(2000, 2))
    return x, x @ [10, 1], 100 / 101


def log_normal(rng):
    x = rng.lognormal(0, 0.5, (5000, 2))
    return x, x @ [3, 1], 0.9


def one_input(rng):
    x = rng.normal(size=(300, 2))
    return x, np.tanh(x[:, 0]), 1


def codes(rng):
    effects = rng.normal(size=40)
    x = np.column_stack([rng.integers(40, size=500), rng.normal(size=500)])
    return x, effects[x[:, 0].astype(int)] + x[:, 1], effects.var() / (effects.var() + 1)


def weak(rng):
    x = rng.random((150, 10))
    return x, x.sum(axis=1), 0.1


def covers(result, truth):
    low, high = result.first_order_ci
    return low[0] <= truth <= high[0]


@each_method
@pytest.mark.filterwarnings("ignore:EASI misses much")
@pytest.mark.parametrize("draw", [step, normal, log_normal, one_input, codes, weak])
def test_intervals_allow_for_the_methods_bias(method, draw):
    tables = [draw(np.random.default_rng(seed)) for seed in GENERATORS]
    assert np.mean([covers(ss.from_data(x, y, method), truth) for x, y, truth in tables]) >= 0.85


@each_method
def test_without_a_bias_the_width_is_that_of_the_scatter(method):
    tables = np.random.default_rng(0).random((150, 1000, 3))
    results = [ss.from_data(x, x @ [1, 1, 0], method) for x in tables]
    halves = np.mean([np.ptp(result.first_order_ci, axis=0) / 2 for result in results], axis=0)
    scatter = np.std([result.first_order for result in results], axis=0)
    assert halves[:2] == pytest.approx(1.96 * scatter[:2], rel=0.15)
    assert halves[2] < 3 * scatter[2]


def test_a_step_is_covered_where_only_some_rows_are_sorted():
    found = []
    for rng in map(np.random.default_rng, range(10)):
        x = rng.random((100_000, 2))
        result = ss.from_data(x, 10 * (x[:, 0] > 0.98) + x[:, 1])
        found.append(covers(result, 1.96 / (1.96 + 1 / 12)))
    assert sum(found) >= 9


def test_a_grid_has_less_noise_than_the_correction_takes_off():
    x = np.indices((60, 60)).reshape(2, -1).T
    assert covers(ss.from_data(x, x @ [1, 8]), 1 / 65)


def test_each_code_gets_a_bin_and_a_rounded_column_does_not():
    x, y, _ = codes(np.random.default_rng(0))
    means = np.array([y[x[:, 0] == code].mean() for code in x[:, 0]])
    result = ss.from_data(x, y)
    assert result.bins[0] == 40
    assert result.first_order[0] + result.bias[0] == pytest.approx(means.var() / y.var())
    assert ss.from_data(x / 7, x[:, 0] + x[:, 1]).bins[0] <= 22


def test_an_effect_that_outruns_the_bins_is_named_and_covered():
    x = np.random.default_rng(0).random((4000, 2))
    with pytest.warns(ss.SensitivityWarning, match="misses much of the effect of 'x1'.*rank"):
        result = ss.from_data(x, np.sin(100 * np.pi * x[:, 0]) + x[:, 1])
    assert covers(result, 6 / 7)


def test_a_lopsided_interval_is_printed_by_its_ends():
    x, y, _ = step(np.random.default_rng(0))
    result = ss.from_data(x, y)
    assert f" to {np.ceil(1000 * result.first_order_ci.high[0]) / 1000:.3f})" in str(result)
    assert " ± " in str(ss.from_data(x, x.sum(axis=1)))


@each_method
@pytest.mark.parametrize("levels", [10, 10**9])
def test_a_code_for_missing_in_other_columns_changes_no_interval(method, levels):
    rng = np.random.default_rng(0)
    x, others = rng.random((1000, 2)), rng.integers(levels, size=(1000, 6))
    missing = rng.random(1000) < 0.28
    others[missing] = -1
    y = x @ [2, 1] + missing
    alone, among = (ss.from_data(table, y, method) for table in (x, np.hstack([x, others])))
    np.testing.assert_allclose(np.array(among.first_order_ci)[:, :2], alone.first_order_ci)
