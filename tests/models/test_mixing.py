"""Vectorized models whose rows are not separate runs."""

import numpy as np
import pytest

import sobolstream as ss

INPUTS = dict.fromkeys("abc", (1, 2))


@pytest.mark.parametrize("reduce", [np.min, np.max, np.mean, np.sum, np.linalg.norm])
@pytest.mark.parametrize("n", [64, 4096])
def test_a_forgotten_axis_gets_a_warning_and_no_advice(reduce, n):
    for seed in range(5):
        with pytest.warns(ss.SensitivityWarning) as issued:
            result = ss.analyze(lambda a, b, c: reduce([a, b]) - c, INPUTS, n, seed=seed)
        assert any("depends on the other runs" in str(each.message) for each in issued)
        assert not result.fixable


def test_the_warning_outlasts_a_constant_another_estimator_and_a_file(tmp_path):
    with pytest.warns(ss.SensitivityWarning, match="depends on the other runs"):
        result = ss.analyze(lambda k, a, b, c: np.mean([a, b]) * c, {"k": 1} | INPUTS, 256, seed=0)
    result.save(tmp_path / "result")
    with pytest.warns(ss.SensitivityWarning, match="depends on the other runs"):
        assert not ss.load(tmp_path / "result").with_estimators(first="janon").fixable


@pytest.mark.parametrize("seed", range(5))
def test_one_random_number_for_a_whole_call_gets_a_warning(seed):
    noise = np.random.default_rng(seed).normal
    with pytest.warns(ss.SensitivityWarning, match="depends on the other runs"):
        result = ss.analyze(lambda a, b, c: a + noise(), INPUTS, 4096, stochastic=True, seed=0)
    assert not result.fixable


def test_impossible_indices_get_a_warning():
    offsets = iter([0, 0, 3, 3, 0, 0])
    with pytest.warns(ss.SensitivityWarning, match="far outside 0 to 1"):
        result = ss.analyze(lambda x: x.sum(axis=1) + next(offsets), INPUTS, 4096, seed=0)
    assert not result.fixable


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_correct_models_get_no_warning(seed):
    rng = np.random.default_rng(seed)

    def shared_steps(a, b, c):
        return np.column_stack([a + 1e-5 * b.max(), b * c])

    for model in (
        lambda a, b, c: np.maximum(a, b + 0.4) + c,
        lambda a, b, c: rng.poisson(a + b + c),
        lambda a, b, c: np.floor(9 * a) + b,
        shared_steps,
    ):
        ss.analyze(model, INPUTS, 256, seed=seed)


def test_unused_inputs_cost_no_extra_runs():
    rows = []

    def model(x):
        rows.append(len(x))
        return x[:, 0]

    assert ss.analyze(model, INPUTS, 1024, seed=0).evaluations == sum(rows)


@pytest.mark.parametrize("stochastic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_emulator_notices_one_random_number_for_a_whole_call(stochastic, seed):
    noise = np.random.default_rng(seed).normal
    with pytest.warns(ss.SensitivityWarning) as issued:
        fit = ss.emulate(
            lambda a, b, c: 3 * a + noise(), INPUTS, 128, stochastic=stochastic, seed=0
        )
    assert any("depends on the other runs" in str(each.message) for each in issued)
    assert not fit.fixable


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.parametrize("seed", range(3))
def test_the_emulator_does_not_blame_noise_in_only_some_runs(seed):
    rng = np.random.default_rng(seed)
    for model in (
        lambda a, b, c: a + b + (c > 1.5) * rng.normal(size=len(a)),
        lambda a, b, c: a + b + (rng.random(len(a)) < 0.1),
    ):
        fit = ss.emulate(model, INPUTS, 64, stochastic=True, seed=seed)
        assert "other runs" not in str(fit.warnings)
