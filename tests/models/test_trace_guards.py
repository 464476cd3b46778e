"""Traced models that check their inputs, as real code does."""

import types

import numpy as np
import pytest

import sobolstream as ss
from truth import assert_same

UNIT = [(0, 1)] * 3


class OutOfRange(Exception):
    pass


def guarded(is_bad):
    def model(x):
        if is_bad(x):
            raise OutOfRange(f"rows {np.flatnonzero((x < 0).any(axis=1))}")
        return x[:, 0] + 2 * x[:, 1] * x[:, 2]

    return model


GUARDS = {
    "any": lambda x: np.any(x < 0),
    "not all": lambda x: not np.all(x >= [0, 0, 0]),
    "methods": lambda x: (x[:, 0] < 0).any() or (x[:, 1] < 0).any() | (x[:, 2] < 0).any(),
    "by column": lambda x: (x < 0).any(axis=0).tolist() != [False] * 3,
    "minimum": lambda x: x.min() < 0,
    "maximum": lambda x: not 0 >= np.max(-x),  # noqa: SIM300
    "minima": lambda x: np.any(x.min(axis=0) < np.zeros(3)),
    "count": lambda x: (x < 0).sum() > 0,
    "count as a condition": lambda x: np.count_nonzero(x < 0),
    "not finite": lambda x: not np.isfinite(np.sqrt(x)).all(),
    "under a mask": lambda x: np.any(x[:, 2][x[:, 2] < 0.5] ** 2 > 0.25) or x[x < 0.1].min() < 0,
    "close": lambda x: not np.allclose(x, abs(x), 0, 0),
}


@pytest.mark.parametrize("name", GUARDS)
def test_a_guard_that_holds_changes_nothing(name):
    model = guarded(GUARDS[name])
    assert_same(*(ss.analyze(f, UNIT, 1024, seed=0) for f in (ss.trace(model), model)))


@pytest.mark.parametrize("name", GUARDS)
@pytest.mark.parametrize("low", [-1, -1e-5])
def test_a_guard_holds_for_every_row(name, low):
    model, inputs = ss.trace(guarded(GUARDS[name])), [(0, 1), (0, 1), (low, 1)]
    with pytest.raises(OutOfRange):
        ss.analyze(model, inputs, 2**17, seed=0, threads=2, on_failure="drop")


def test_rows_that_the_analysis_never_runs_raise_nothing():
    model, inputs = guarded(GUARDS["any"]), [(0, 1), (0, 1), (-1e-4, 1)]
    assert_same(*(ss.analyze(f, inputs, 128, seed=0) for f in (model, ss.trace(model))))


@pytest.mark.parametrize(
    "call",
    [
        lambda f, inputs: ss.analyze(f, inputs, 2**14, seed=0, workers=2),
        lambda f, inputs: ss.shapley(f, inputs, 2**14, seed=0),
        lambda f, inputs: ss.polynomial_chaos(f, inputs, 2, n=2**14, seed=0),
    ],
)
def test_the_model_s_own_error_comes_from_every_path(call):
    def model(x):
        if np.any(x < 0):
            raise ArithmeticError("below zero")
        return x.sum(axis=1)

    with pytest.raises(ArithmeticError, match="below zero") as raised:
        call(ss.trace(model), [(0, 1), (-1e-4, 1)])
    assert "x2=-" in raised.value.__notes__[0]


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.parametrize("threshold", [0.5, 0.999, 1 - 1e-6])
def test_a_branch_that_only_saves_work(threshold):
    def model(x):
        y, high = x[:, 1] * 1, x[:, 0] > threshold
        if high.any():
            y[high] = 5 * x[high, 2]
        return y

    assert_same(*(ss.analyze(f, UNIT, 2**20, seed=0) for f in (ss.trace(model), model)))


def test_an_iteration_until_all_rows_have_converged():
    def root(x):
        y = np.ones(len(x))
        while np.max(abs(y * y - x.sum(axis=1))) > 1e-14:
            y = (y + x.sum(axis=1) / y) / 2
        return y

    inputs = [(1, 2)] * 3
    assert_same(*(ss.analyze(f, inputs, 4096, seed=0) for f in (ss.trace(root), root)))


def test_a_loose_iteration_is_refused_at_its_test_of_convergence():
    def root(x):
        y = np.ones(len(x))
        while not np.all(abs(y * y - x.sum(axis=1)) < 1e-2):
            y = (y + x.sum(axis=1) / y) / 2
        return y

    line = root.__code__.co_firstlineno + 2
    with pytest.raises(ValueError, match=f"all the rows at line {line} of .*fixed number of steps"):
        ss.analyze(ss.trace(root), [(0.1, 2)] * 3, 4096, seed=0)


def test_asking_whether_an_input_is_iterable_and_taking_rows_of_a_table():
    table = np.arange(24.0).reshape(4, 3, 2) ** 2

    def model(x):
        assert np.iterable(x[:, 0])
        return np.take(table, (4 * x[:, 0]).astype(int), axis=0) + x[:, 1:].reshape(-1, 1, 2)

    assert_same(*(ss.analyze(f, UNIT, 256, seed=0) for f in (ss.trace(model), model)))


@pytest.mark.parametrize("threshold", [0.5, 0.999])
def test_a_branch_that_changes_other_rows_is_refused(threshold):
    def model(x):
        return x[:, 1] * (2 if np.any(x[:, 0] > threshold) else 1)

    with pytest.raises(ValueError, match="cannot be traced.*other rows"):
        ss.analyze(ss.trace(model), UNIT, 256)


def test_a_branch_that_is_first_taken_in_the_analysis_is_refused():
    def model(x):
        y, band = x[:, 1] * 1, abs(x[:, 0] - 0.37) < 1e-6
        if band.any():
            y[band] = 100
        return y

    with pytest.raises(ValueError, match=r"cannot be traced for the inputs x1=0\.3.*np.where"):
        ss.analyze(ss.trace(model), UNIT, 2**20, seed=0)


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x[:, 0] - x[:, 0].min(),
        lambda x: x[:, 0] * ((x[:, 1] > 0.5).sum() > 10),
        lambda x: x[:, 0] * (x[:, 1].max() > x[:, 2].max()),
    ],
)
def test_other_uses_of_all_the_rows_are_refused(model):
    with pytest.raises(TypeError, match="over the rows"):
        ss.analyze(ss.trace(model), UNIT, 256)


def test_numpy_s_error_settings_hold_for_every_row():
    def model(x):
        with np.errstate(invalid="raise"):
            root = np.sqrt(x[:, 0] - 1e-5)
        return np.where(x[:, 0] > 0.5, root, x[:, 1])

    for function in (model, ss.trace(model)):
        with pytest.raises(FloatingPointError):
            ss.analyze(function, UNIT, 2**17, seed=0, threads=2)


@pytest.mark.filterwarnings("ignore")
def test_the_functions_of_uqtestfuns():
    library = pytest.importorskip("uqtestfuns")
    refused = set()
    for name in library.get_registry():
        try:
            function = library.create(name)
        except ValueError:  # it takes any number of inputs
            function = library.create(name, 5)
        inputs = [types.SimpleNamespace(ppf=own.icdf) for own in function.prob_input.marginals]
        try:
            traced = ss.analyze(ss.trace(function), inputs, 64, seed=0)
        except TypeError:
            refused.add(name)
            continue
        plain = ss.analyze(function, inputs, 64, seed=0)
        np.testing.assert_allclose(traced.total_order, plain.total_order, 0, 1e-10, err_msg=name)
    assert refused <= {"CoffeeCup", "SolarCell"}  # which loop over the rows, and call a solver
