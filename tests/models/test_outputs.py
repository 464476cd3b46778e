"""The shapes, types, scales and failures of a model's outputs."""

import re
import sys
import types

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from truth import UNIT2, assert_same, simple

RIGHT = [0.2, 0.8]


def analyze(model, inputs=UNIT2, n=4096, **options):
    return ss.analyze(model, inputs, n, **{"seed": 0} | options)


def assert_indices(result, expected, tolerance=2e-3):
    np.testing.assert_allclose(result.first_order, expected, atol=tolerance)
    np.testing.assert_allclose(result.total_order, expected, atol=tolerance)


def test_many_outputs():
    with pytest.warns(ss.SensitivityWarning, match="Output 2 .*does not vary"):
        result = analyze(lambda x: np.column_stack([simple(x), x[:, 0], np.full(len(x), 7)]))
    assert_indices(result, [RIGHT, [1, 0], [np.nan] * 2])
    together = result.aggregated()
    assert_indices(together, [1 / 3, 2 / 3])
    assert together.variance == pytest.approx(0.5, abs=1e-3)
    assert (together.total_order_ci.low < together.total_order).all()


def test_aggregating_copies_of_one_output_changes_nothing():
    one = analyze(simple)
    many = analyze(lambda x: np.outer(simple(x), [1, 2, -3])).aggregated()
    np.testing.assert_allclose(many.first_order_ci, one.first_order_ci, atol=1e-12)


@pytest.mark.parametrize("shape", [(1,), (2,), (3, 4)])
@pytest.mark.parametrize("vectorized", [True, False])
def test_output_shapes_are_kept(shape, vectorized):
    result = analyze(
        lambda x: np.multiply.outer(simple(x), np.ones(shape)), n=256, vectorized=vectorized
    )
    assert result.first_order.shape == result.total_order_ci.low.shape == (*shape, 2)
    assert result.mean.shape == shape
    assert_indices(result, np.broadcast_to(RIGHT, (*shape, 2)), 0.03)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("replicates", [1, 4])
def test_one_failed_run(bad, replicates):
    seen = []
    analyze(lambda x: seen.append(x) or simple(x), replicates=replicates)
    culprit = seen[2][100]

    def model(x):
        return np.where((x == culprit).all(axis=1), bad, simple(x))

    where = f"row {101 * replicates}, at a={float(culprit[0])!r}, b={float(culprit[1])!r}"
    with pytest.raises(ss.ModelError, match=re.escape(where) + ".*drop"):
        analyze(model, replicates=replicates)
    with pytest.warns(ss.SensitivityWarning, match="1 of 4096.*bias"):
        result = analyze(model, on_failure="drop", replicates=replicates)
    assert result.failed == 1
    assert_indices(result, RIGHT, 5e-3)


def test_a_model_that_always_fails_gives_no_indices():
    with pytest.raises(ValueError, match="64 more failed"):
        analyze(lambda x: np.full(len(x), np.nan), n=64, on_failure="drop")


@pytest.mark.parametrize(
    "model",
    [
        lambda x: np.full(len(x), 0.1),
        lambda x: np.zeros(len(x)),
        lambda x: np.full(len(x), 1e-200),
        lambda x: (0.7 * x[:, 0] + 0.1) - 0.7 * x[:, 0],
        lambda x: simple(x) + 1e16,
    ],
)
def test_constant_output(model):
    with pytest.warns(ss.SensitivityWarning, match="does not vary beyond rounding"):
        result = analyze(model, n=2**15)
    assert np.isnan([result.first_order, result.total_order, result.total_order_ci.low]).all()


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-100), (0, 1e100), (-1e12, 1)])
@pytest.mark.parametrize("estimator", ["janon", "martinez", "azzini", "jansen"])
def test_offset_and_scale(offset, scale, estimator):
    plain = analyze(simple, n=2**15, first=estimator, total=estimator)
    moved = analyze(lambda x: simple(x) * scale + offset, n=2**15, first=estimator, total=estimator)
    tolerance = 1e-12 + 1e-17 * abs(offset)
    np.testing.assert_allclose(moved.first_order_ci, plain.first_order_ci, rtol=0, atol=tolerance)
    np.testing.assert_allclose(moved.total_order_ci, plain.total_order_ci, rtol=0, atol=tolerance)
    assert_indices(moved.with_estimators("saltelli2010", "jansen"), RIGHT)


@pytest.mark.parametrize("scale", [1e-320, 1e-200, 1e-160, 1e160, 1e307])
def test_scales_past_a_double_are_an_error(scale):
    with pytest.raises(ValueError, match="too (small|large).*Rescale"):
        analyze(lambda x: simple(x) * scale)


def test_hidden_state():
    kept, buffer = [], np.empty(10_000)

    def changes(x):
        x[:, 1] *= 2
        return x.sum(axis=1)

    def keeps(x):
        kept.append((x, x.copy()))
        return simple(x)

    def returns_part(x):
        x[:, 0] += 2 * x[:, 1]
        return x[:, 0]

    def read_only(x):
        y = simple(x)
        y.flags.writeable = False
        return y

    def reuses(x):
        buffer[: len(x)] = simple(x)
        return buffer[: len(x)]

    for model in (changes, keeps, returns_part, read_only, reuses):
        assert_same(analyze(model), analyze(simple), 0)
    assert all(np.array_equal(x, copy) and x.flags.f_contiguous for x, copy in kept)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (lambda x: x[0] + 2 * x[1], r"\(2,\)"),
        (lambda x: x.sum(), r"\(\)"),
        (lambda x: np.array([simple(x)] * 3), r"\(3, 4\)"),
    ],
)
def test_wrong_shapes(model, shape):
    with pytest.raises(
        ValueError, match=shape + r" for x of shape \(4, 2\).*x\.T.*vectorized=False"
    ):
        analyze(model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x: None, "None"),
        (lambda x: simple(x) + 1j, "real"),
        (lambda x: ["1"] * len(x), "real numbers"),
        (lambda x: np.ones((len(x), len(x))), "now have shape"),
        (lambda x: np.ones((len(x), 0)), "0 outputs"),
        (np.ones(3), "cannot be called"),
    ],
)
def test_outputs_that_are_not_numbers(model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        analyze(model)


def test_outputs_of_other_types():
    assert analyze(lambda x: x[:, 0] > 0.5).total_order == pytest.approx([1, 0], abs=1e-3)
    assert_indices(analyze(lambda x: simple(x).astype("f4")), RIGHT)
    assert_indices(analyze(lambda x: simple(x).tolist()), RIGHT)


def test_missing_values_of_pandas_are_failed_runs():
    def model(x):
        frame = pd.DataFrame(x).astype("Float64")
        return frame.mask(frame > 0.99, pd.NA)

    with pytest.warns(ss.SensitivityWarning, match="dropped"):
        found, expected = (
            ss.analyze(f, UNIT2, 256, seed=0, on_failure="drop")
            for f in (model, lambda x: np.where(x > 0.99, np.nan, x))
        )
    np.testing.assert_allclose(found.total_order, expected.total_order)


class Estimator:
    feature_names_in_ = np.array(["a", "b"], object)

    def predict(self, frame):
        return frame["a"] + frame.b


@pytest.mark.parametrize(
    ("model", "option"),
    [
        (lambda x: {0.5: 1}[x[0, 0]], "vectorized=False"),
        (lambda x: x[0].is_integer(), "vectorized=False"),
        (lambda a, b: a if a > b else b, "vectorized=False"),
        (Estimator().predict, "by_name"),
    ],
)
def test_a_models_first_error_names_the_option_that_it_lacks(model, option):
    with pytest.raises((KeyError, AttributeError, ValueError, IndexError)) as caught:
        ss.analyze(model, UNIT2, 8)
    assert option in caught.value.__notes__[0]


def test_an_estimator_fitted_to_another_order_of_columns_is_refused():
    with pytest.raises(ValueError, match="fitted to the columns a, b"):
        ss.analyze(Estimator().predict, {"b": (0, 1), "a": (0, 1)}, 8)


@pytest.mark.skipif(
    sys.version_info < (3, 14), reason="earlier versions evaluate annotations at once"
)
def test_an_annotation_may_name_what_is_not_imported():
    def model(a: "float", b: Missing) -> Missing:  # noqa: F821
        return a + 2 * b

    for form in (model, ss.trace(model)):
        assert ss.analyze(form, UNIT2, 64, seed=0).total_order[1] > 0.7


@pytest.mark.parametrize("wrap", [lambda model: model, ss.trace])
def test_a_tuple_of_outputs_is_told_how_to_return_several(wrap):
    with pytest.raises((TypeError, ValueError), match="return a dict of them"):
        ss.analyze(wrap(lambda a, b: (a + b, a * b)), {"a": (0, 1), "b": (0, 1)}, 64)


def test_a_pytorch_module_gets_the_wrapper_to_use(monkeypatch):
    class Module:
        def __call__(self, x):
            raise AssertionError

    monkeypatch.setitem(sys.modules, "torch.nn", types.SimpleNamespace(Module=Module))
    with pytest.raises(TypeError, match=r"PyTorch.*torch\.tensor"):
        ss.analyze(Module(), [(0, 1)], 64)
