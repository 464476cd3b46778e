import math
import pickle

import numpy as np
import pytest

import sobolstream as ss
from sobolstream import models
from truth import ISHIGAMI_FIRST, ISHIGAMI_TOTAL, ishigami


def piston(x):
    m, s, v0, k, p0, ta, t0 = x.T
    a = p0 * s + 19.62 * m - k * v0 / s
    v = s / (2 * k) * (np.sqrt(a**2 + 4 * k * p0 * v0 / t0 * ta) - a)
    return 2 * np.pi * np.sqrt(m / (k + s**2 * p0 * v0 / t0 * ta / v**2))


def flood(x):
    q, ks, zv, zm, hd, cb, length, b = x.T
    h = (q / (b * ks * np.sqrt((zm - zv) / length))) ** 0.6
    s = zv + h - hd - cb
    cost = np.where(s > 0, 1, 0.2 + 0.8 * (1 - np.exp(-1000 / s**4))) + 0.05 * np.maximum(hd, 8)
    return np.column_stack([h, s, cost])


A = np.array([19, 9, 4])
TAU = np.array([4, 4, 3, 3, 2, 2, 1, 1]) / 4
FACTORIALS = np.array([float(math.factorial(j)) for j in range(1, 21)])
CASES = [
    (models.ishigami(), ishigami),
    (models.g_function(A), lambda x: np.prod((abs(4 * x - 2) + A) / (1 + A), 1)),
    (models.g_function(A, shift=2), lambda x: np.prod((abs(4 * x - 2) + 2 + 3 * A) / (1 + A), 1)),
    (models.x1x2(), lambda x: x.prod(1)),
    (models.sum_of_normals(), lambda x: x.sum(1)),
    (models.linear(5), lambda x: x @ np.arange(1, 6)),
    (models.product(), lambda x: np.prod(1 + TAU * np.sqrt(12) * (x - 0.5), 1)),
    (models.minimum(), lambda x: x.min(1)),
    (models.normal_product(), lambda x: (1 + 3 * x[:, 0]) * (2 + 2 * x[:, 1])),
    (models.tanh(), lambda x: np.tanh(3 * (x[:, 0] - 0.2 * x[:, 1] - 0.5) * (1 + x[:, 1]))),
    (models.reciprocal(20), lambda x: 1 / (1 + x @ (1 / FACTORIALS))),
    (models.piston(), piston),
    (models.flood(), flood),
]
each_model = pytest.mark.parametrize(("model", "plain"), CASES, ids=[m.name for m, _ in CASES])


@each_model
def test_it_equals_its_formula(model, plain, instruction_set):
    x = ss.Study(model.inputs, seed=0).ask(37).x
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model))(x), plain(x), 1e-11, 1e-14)
    assert np.isnan(model(np.full(x.shape[1], np.nan))).all()


@each_model
def test_its_indices_are_right(model, plain):
    result = ss.analyze(model, model.inputs, 2**20, seed=0, first="azzini", total="azzini")
    np.testing.assert_allclose(result.first_order, model.first_order, atol=2e-3)
    np.testing.assert_allclose(result.total_order, model.total_order, rtol=0.01, atol=1e-14)
    np.testing.assert_allclose(result.mean, model.mean, rtol=1e-3)
    np.testing.assert_allclose(result.variance, model.variance, rtol=5e-3)
    assert model.exact == (model.name not in ("tanh", "reciprocal", "piston", "flood"))


def test_published_values():
    np.testing.assert_allclose(models.ishigami().first_order, ISHIGAMI_FIRST, atol=1e-6)
    np.testing.assert_allclose(models.ishigami().total_order, ISHIGAMI_TOTAL, atol=1e-6)
    assert models.x1x2().total_order == pytest.approx([4 / 7] * 2)
    assert models.normal_product().first_order == pytest.approx([9 / 19, 1 / 19])
    assert models.linear().first_order[0] == pytest.approx(5.1014e-7, rel=1e-4)
    assert models.g_function(A, shift=2).mean == 27
    assert models.reciprocal().total_order.sum() == pytest.approx(1.02464, abs=1e-5)
    assert models.tanh().first_order == pytest.approx([0.957106, 0.025417], abs=1e-6)
    assert models.piston().mean == pytest.approx(0.462496, abs=1e-6)
    parts = 100 * models.piston().variance * models.piston().first_order[:4]
    assert parts == pytest.approx([0.0761, 1.0842, 0.6248, 0.0401], abs=1e-4)


def test_huge_angles_and_wrong_widths():
    x = np.array([[1e9, -3e12, 1.0], [0.5, 0.25, 2.0]])
    np.testing.assert_allclose(models.ishigami()(x), ishigami(x), rtol=1e-13)
    with pytest.raises(ValueError, match="3 inputs"):
        ss.analyze(models.ishigami(), [(0, 1)] * 2, 64)
