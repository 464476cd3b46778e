"""Outputs in a wrong order get a warning, and those in the right order get none."""

import re
import warnings

import numpy as np
import pytest
from SALib.sample import sobol

import sobolstream as ss
from sobolstream._cli import main

ORDERS = {
    "by matrix": lambda ids: ids.T,
    "by matrix, B second": lambda ids: np.c_[ids[:, 0], ids[:, -1], ids[:, 1:-1]].T,
    "B second": lambda ids: np.c_[ids[:, 0], ids[:, -1], ids[:, 1:-1]],
    "transposed": lambda ids: ids.reshape(ids.shape[::-1]).T,
    "shifted down": lambda ids: np.roll(ids, 1),
    "shifted up": lambda ids: np.roll(ids, -1),
    "shuffled": lambda ids: np.random.default_rng(0).permutation(ids.ravel()),
}


def linear(x):
    return x @ np.linspace(1, 2, x.shape[1])


def noisy(x):
    """Two thirds of its variance are noise."""
    return linear(x) + np.random.default_rng(0).normal(0, 2**0.5 * linear(x).std(), len(x))


RIGHT = {
    "linear": linear,
    "noisy": noisy,
    "all interaction": lambda x: np.prod(x[:, :3] - 0.5, axis=1),
    "step": lambda x: 1.0 * (x[:, 0] > 0.8),
    "skewed": lambda x: np.exp(3 * x[:, :3].sum(axis=1)),
    "beside noise": lambda x: np.c_[linear(x), np.random.default_rng(0).random(len(x))],
}


def warned(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        return [text for text in call().warnings if re.search("shuffled|out of order", text)]


def in_order(y, n, order):
    return y if order is None else y[ORDERS[order](np.arange(len(y)).reshape(n, -1)).ravel()]


def told(model, d, n, order=None, **options):
    study = ss.Study([(0, 1)] * d, seed=d, **options)
    batch = study.ask(n)
    return study.tell(batch, in_order(model(batch.x), n, order))


def from_salib(model, d, n, order=None, second_order=False):
    problem = {"num_vars": d, "names": [f"x{j}" for j in range(d)], "bounds": [[0, 1]] * d}
    x = sobol.sample(problem, n, calc_second_order=second_order, seed=d)
    return ss.from_salib(problem, in_order(model(x), n, order), second_order)


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("order", ORDERS)
def test_a_wrong_order_gets_one_warning(order, d, second_order):
    assert len(warned(told(linear, d, 1024, order, second_order=second_order).result)) == 1
    assert len(warned(lambda: from_salib(linear, d, 1024, order, second_order))) == 1


@pytest.mark.parametrize("d", [1, 2, 8, 40])
@pytest.mark.parametrize("n", [64, 500])
@pytest.mark.parametrize("options", [{}, {"sampler": "random"}, {"first": "owen"}, {"total": None}])
def test_an_order_by_matrix_is_named(d, n, options, tmp_path):
    told(linear, d, n, "by matrix", **options).save(tmp_path / "study")
    (text,) = warned(ss.Study.load(tmp_path / "study").result)
    assert "by matrix" in text


def test_one_batch_in_a_wrong_order_among_others():
    study = told(linear, 3, 128, "by matrix")
    batch = study.ask(896)
    assert warned(study.tell(batch, linear(batch.x)).result)


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("d", [2, 3])
def test_files_that_were_sorted_as_text(d, first):
    def model(x):
        return linear(x)[np.argsort([f"run{first + i}.txt" for i in range(len(x))])]

    (text,) = warned(told(model, d, 1024).result)
    assert "as text" in text


@pytest.mark.parametrize("order", ["by matrix", "B second", "shifted down", "shuffled"])
def test_the_sums_alone_show_it(order):
    y = in_order(linear(ss.Study([(0, 1)] * 4, seed=0).ask(1024).x), 1024, order)
    a, *ab, b = y.reshape(1024, -1).T
    assert warned(ss.Accumulator.from_bytes(ss.Accumulator(4).update(a, b, ab).to_bytes()).result)


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("d", [2, 3, 8])
@pytest.mark.parametrize("model", RIGHT)
def test_the_right_order_gets_none(model, d, second_order):
    for n in (256, 1024):
        assert not warned(told(RIGHT[model], d, n, second_order=second_order).result)
    assert not warned(lambda: from_salib(RIGHT[model], d, 1024, None, second_order))


@pytest.mark.parametrize(("batches", "rows"), [(32, 8), (1, 2**15)])
def test_a_pure_interaction_in_small_batches_and_past_the_runs_held(batches, rows, tmp_path):
    study, model = ss.Study([(0, 1)] * 2, seed=0), RIGHT["all interaction"]
    for batch in [study.ask(rows) for _ in range(batches)]:
        study.tell(batch, model(batch.x))
    study.save(tmp_path / "study")
    assert not warned(ss.Study.load(tmp_path / "study").result)


def test_correlated_inputs_and_dropped_runs_get_none():
    tied = ss.Inputs([(0, 1)] * 3, correlation=np.full((3, 3), 0.9) + 0.1 * np.eye(3))
    study = ss.Study(tied, seed=0)
    batch = study.ask(1024)
    assert not warned(study.tell(batch, linear(batch.x)).result)

    def failing(x):
        return np.where(x[:, 0] < x[:, 1], linear(x), np.nan)

    assert not warned(told(failing, 2, 4096, on_failure="drop").result)


@pytest.mark.parametrize("order", [None, "by matrix"])
def test_the_command_line(order, tmp_path, capsys):
    study = ss.Study([(0, 1)] * 3, seed=0)
    np.savetxt(tmp_path / "y.txt", in_order(linear(study.ask(256).x), 256, order))
    study.save(tmp_path / "study")
    main(["analyze", str(tmp_path / "study"), str(tmp_path / "y.txt"), "--in-order"])
    assert ("by matrix" in "".join(capsys.readouterr())) == bool(order)
