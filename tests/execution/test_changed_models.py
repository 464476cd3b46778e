"""A resumed study notices another model by its outputs, and is silent about noise."""

import functools
import time

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._state.history import History
from truth import UNIT2, simple


class Model:
    def __init__(self, k):
        self.k = k

    def helper(self, x):
        return self.k * x[..., 1]

    def __call__(self, x):
        return x[..., 0] + self.helper(x)


def closure(k):
    weights = np.array([1, k])
    return lambda x: x @ weights


def other_helper(k):
    return type("Model", (Model,), {"helper": lambda self, x: k * x[..., 1]})(1)


def from_a_file(k):
    np.savetxt("k.txt", [k])
    return lambda x: x[..., 0] + np.loadtxt("k.txt") * x[..., 1]


KINDS = {
    "attribute": lambda k: (Model(k), {}),
    "one row": lambda k: (Model(k), {"vectorized": False, "on_failure": "drop"}),
    "closure": lambda k: (closure(k), {}),
    "helper": lambda k: (other_helper(k), {}),
    "data file": lambda k: (from_a_file(k), {}),
    "traced": lambda k: (ss.trace(closure(k)), {}),
    "compiled": lambda k: (ss.models.g_function([0, k]), {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_stays_in_every_later_result(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(k, n):
        model, options = KINDS[kind](k)
        return ss.analyze(model, UNIT2, n, seed=0, checkpoint="c", **options)

    run(1.0, 64)
    run(1.0, 128)
    for n in (256, 512):
        with pytest.warns(ss.SensitivityWarning, match=r"model has changed.*run 0 gave"):
            assert "mixes the two" in run(1.01, n).warnings[0]


@pytest.mark.parametrize("method", [ss.analyze, ss.emulate])
def test_a_finished_checkpoint_is_not_passed_off_as_another_models(method, tmp_path):
    options = {"seed": 0, "checkpoint": tmp_path / "c"}
    first = method(closure(1), UNIT2, 64, **options)
    with pytest.warns(ss.SensitivityWarning, match="that of the saved runs"):
        assert method(closure(5), UNIT2, 64, **options).warnings
    again = method(closure(1), UNIT2, 64, **options)
    assert (again.warnings, *again.total_order) == ((), *first.total_order)


def test_other_code_with_the_same_outputs_costs_four_runs(tmp_path):
    ss.analyze(closure(2), UNIT2, 64, checkpoint=tmp_path / "c")
    runs = []
    ss.analyze(lambda x: runs.append(len(x)) or simple(x), UNIT2, 128, checkpoint=tmp_path / "c")
    assert sum(runs) == 64 * 4 + 4


SUBTLE = {
    "kink": lambda k, x: x[:, 0] + k * np.maximum(x[:, 1] - 0.75, 0),
    "threshold": lambda k, x: x[:, 0] + (k * x[:, 1] > 1.25),
    "float32": lambda k, x: (300 + x[:, 0] + k * x[:, 1] / 10).astype("f4"),
    "offset": lambda k, x: 1e7 + x[:, 0] + k * x[:, 1],
    "small beside large": lambda k, x: x * [1e9, 1e-6 * k],
}


@pytest.mark.parametrize("on_failure", ["raise", "drop"])  # summed, or held one by one
@pytest.mark.parametrize("kind", SUBTLE)
def test_a_change_that_one_run_may_hide_is_found(kind, on_failure, tmp_path):
    for seed in range(2) if on_failure == "raise" else range(5, 7):
        options = {"seed": seed, "checkpoint": tmp_path / str(seed), "on_failure": on_failure}
        ss.analyze(functools.partial(SUBTLE[kind], 1), UNIT2, 64, **options)
        with pytest.warns(ss.SensitivityWarning, match="model has changed"):
            ss.analyze(functools.partial(SUBTLE[kind], 5), UNIT2, 128, **options)


NOISES = {
    "small": lambda rng, n: 1e-4 * rng.normal(size=n),
    "a coin": lambda rng, n: rng.random(n) < 0.5,
    "counts": lambda rng, n: rng.poisson(0.1, n),
}


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.filterwarnings("error:The model has changed")
@pytest.mark.parametrize("noise", NOISES)
def test_a_stochastic_model_is_not_a_changed_one(noise, tmp_path):
    rng = np.random.default_rng(0)
    for seed in range(12):
        for n in (8, 16):
            model = lambda x, n=n: simple(x) + NOISES[noise](rng, len(x))  # noqa: E731
            ss.analyze(model, UNIT2, n, seed=seed, checkpoint=tmp_path / str(seed))


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.filterwarnings("error:The model has changed")
def test_a_slow_model_with_rare_noise_is_not_either(tmp_path):
    draws = iter([1] + [0] * 99)

    def model(x):
        time.sleep(0.05)
        return simple(x) + next(draws)

    for n in (2, 4):
        ss.analyze(model, UNIT2, n, seed=0, checkpoint=tmp_path / "c")


def test_a_slow_model_is_changed_if_two_of_its_runs_are(tmp_path):
    def run(k, n):
        model = lambda x: time.sleep(0.04) or x @ [1, k]  # noqa: E731
        ss.analyze(model, UNIT2, n, seed=0, checkpoint=tmp_path / "c")

    run(1, 4)
    with pytest.warns(ss.SensitivityWarning, match="model has changed"):
        run(2, 8)


def test_runs_that_were_cut_short_are_not_remembered():
    history = History()
    for run, size in enumerate([1, 3, 3]):
        history.note_run(run, np.ones(size))
    assert [run for run, _ in history.runs] == [1, 2]
