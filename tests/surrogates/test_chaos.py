import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._surrogates.basis import of_distribution
from truth import ISHIGAMI, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, UNIT2, UNIT3, ishigami, simple


@pytest.mark.parametrize(
    ("degree", "expected", "tolerance"),
    [
        (3, [0.960431, 0.025666, 0.013903], 2e-6),
        (5, [0.9578, 0.02545, 0.01676], 5e-5),  # the slides give four digits
        (7, [0.957243, 0.025422, 0.017335], 2e-6),
        (9, [0.9571, 0.02542, 0.01745], 5e-5),
        (15, [0.957106, 0.025417, 0.017477], 2e-6),
    ],
)
def test_the_tanh_table(degree, expected, tolerance):
    model = ss.models.tanh()
    chaos = ss.polynomial_chaos(model, model.inputs, degree=degree)
    found = [*chaos.first_order, chaos.second_order[0, 1]]
    assert found == pytest.approx(expected, abs=tolerance)
    assert [float(f"{v:.4g}") for v in found] == pytest.approx(
        [float(f"{v:.4g}") for v in expected], rel=7e-4
    )
    assert len(chaos.degrees) == math.comb(degree + 2, 2)
    x = ss.Sobol(2, seed=0).random(2**14)
    assert chaos.error == pytest.approx(np.var(chaos(x) - model(x)) / model.variance, rel=0.02)


@pytest.mark.parametrize("method", [None, "regression"])
def test_ishigami(method):
    chaos = ss.polynomial_chaos(ishigami, ISHIGAMI, degree=14, method=method, seed=0)
    assert chaos.method == (method or "quadrature")
    np.testing.assert_allclose(chaos.first_order, ISHIGAMI_FIRST, atol=1e-5)
    np.testing.assert_allclose(chaos.total_order, ISHIGAMI_TOTAL, atol=1e-5)
    pair = ("x3", "x1")
    found = [chaos.closed(pair), chaos.total(pair), chaos.superset(pair), chaos.interaction(pair)]
    assert found == pytest.approx([0.557589, 0.557589, 0.243684, 0.243684], abs=1e-5)

    x = np.random.default_rng(0).uniform(-3, 3, (50, 3))
    main = np.sin(x[:, 0]) * (1 + 0.1 * np.pi**4 / 5)
    joint = 0.1 * np.sin(x[:, 0]) * (x[:, 2] ** 4 - np.pi**4 / 5)
    for points in (x, x[:, 0], x[:, :1]):
        np.testing.assert_allclose(chaos.component("x1")(points), main, atol=1e-3)
    for points in (x, x[:, [0, 2]]):
        np.testing.assert_allclose(chaos.component(pair)(points), joint, atol=1e-3)
    np.testing.assert_allclose(chaos.component(())(x), 3.5, atol=1e-5)
    assert chaos.component("x2").plot().get_xlabel() == "x2"
    assert chaos.component(pair).plot().get_ylabel() == "x3"


@pytest.mark.parametrize(
    "source",
    [
        stats.norm(5, 2),
        stats.expon(),
        stats.gamma(2.5),
        stats.beta(0.5, 3),
        stats.triang(0.3),
        stats.lognorm(0.3),
        stats.gumbel_r(),
        stats.truncnorm(-1, 3),
        stats.poisson(4),
        stats.binom(12, 0.3),
    ],
    ids=lambda source: source.dist.name,
)
def test_the_basis_is_orthonormal_for_the_inputs_own_distribution(source):
    basis = of_distribution(source, 4)
    for j, k in [(0, 1), (1, 1), (2, 4), (3, 4), (4, 4)]:

        def product(x, j=j, k=k):
            p = basis(np.atleast_1d(x).astype(float), 4)
            return (p[j] * p[k]).reshape(np.shape(x))

        exact = {"maxcount": 10_000, "tolerance": 1e-14} if hasattr(source.dist, "pmf") else {}
        assert source.expect(product, **exact) == pytest.approx(float(j == k), abs=1e-5)


def test_polynomials_are_exact_with_any_inputs_groups_and_outputs():
    inputs = {
        "k": ss.choice([1, 2, 3]),
        "z": stats.norm(),
        "c": 4,
        "t": ss.truncated(stats.poisson(1), 0, 1),
    }

    def model(x):
        return np.column_stack([x[:, 0] * x[:, 1] + x[:, 2] * x[:, 3], 1e9 + x[:, 0] ** 3])

    chaos = ss.polynomial_chaos(model, inputs, degree=3)
    variance = 4 + 2 / 3 + 4
    np.testing.assert_allclose(
        chaos.first_order, [np.divide([0, 4, 0, 4], variance), [1, 0, 0, 0]], atol=1e-7
    )
    assert chaos.second_order[0, 0, 1] == pytest.approx(2 / 3 / variance)
    assert chaos.mean == pytest.approx([2, 1e9 + 12], abs=1e-5)
    assert (chaos.error < 1e-12).all()
    grouped = ss.polynomial_chaos(model, ss.Inputs(inputs, {"g": ["k", "z"]}), degree=3)
    assert grouped.first_order[0] == pytest.approx([1 - 4 / variance, 0, 4 / variance])


@pytest.mark.parametrize("k", [ss.choice([0, 1, 2, 3]), stats.randint(0, 4)])
def test_a_discrete_input_takes_only_its_own_values(k):
    chaos = ss.polynomial_chaos(lambda x: 3 * (x[:, 0] == 2) + x[:, 1], [k, (0, 1)], 3)
    assert chaos.first_order == pytest.approx([81 / 85, 4 / 85])
    seen = []
    ss.polynomial_chaos(lambda x: seen.append(x) or simple(x), [stats.poisson(3), (0, 1)], 2)
    assert (np.concatenate(seen)[:, 0] % 1 == 0).all()


@pytest.mark.parametrize(
    ("curve", "distribution", "options"),
    [
        (np.log, stats.lognorm(1), {"degree": 4}),
        (np.tanh, stats.t(5), {"degree": 2}),
        (np.sqrt, stats.lognorm(0.5), {"degree": 5, "n": 1024, "seed": 0}),
        (np.tanh, stats.norm(), {"degree": 10, "n": 512, "seed": 0}),
        (lambda x: np.cos(3 * x), (-2, 2), {"degree": 2, "nodes": 3}),
    ],
)
def test_errors_that_the_fitted_points_hide_are_found(curve, distribution, options):
    with pytest.warns(ss.SensitivityWarning, match="fit is poor"):
        ss.polynomial_chaos(lambda x: curve(x[:, 0]) + x[:, 1], [distribution, (0, 1)], **options)


def test_data_frames_go_by_name():
    frame = pd.DataFrame(np.random.default_rng(0).random((40, 2)), columns=["b", "a"])
    chaos = ss.polynomial_chaos(None, UNIT2, 1, x=frame, y=frame.a + 2 * frame.b)
    assert chaos.first_order == pytest.approx([0.2, 0.8])
    np.testing.assert_allclose(chaos(frame), frame.a + 2 * frame.b)
    with pytest.raises(ValueError, match="lacks a"):
        chaos(frame.rename(columns={"a": "A"}))


def test_it_is_a_model_for_every_other_analysis():
    chaos = ss.polynomial_chaos(ishigami, ISHIGAMI, degree=10)
    result = ss.analyze(chaos, chaos.inputs, 2**13, seed=0)
    np.testing.assert_allclose(result.total_order, chaos.total_order, atol=5e-3)
    assert ss.shapley(chaos, chaos.inputs, 2**13, seed=0).effects[1] == pytest.approx(
        0.4424, abs=0.01
    )
    again = ss.polynomial_chaos(chaos, chaos.inputs, degree=10)
    np.testing.assert_allclose(again.coefficients, chaos.coefficients, atol=1e-11)


def test_a_large_grid_turns_to_regression():
    model = ss.models.piston()
    chaos = ss.polynomial_chaos(model, model.inputs, degree=4, seed=0)
    assert (chaos.method, chaos.evaluations) == ("regression", 2048)
    np.testing.assert_allclose(chaos.first_order, model.first_order, atol=2e-3)
    x = ss.Study(model.inputs, seed=1, first="dlr", total=None).ask(2**14).x
    assert chaos.error == pytest.approx(np.var(chaos(x) - model(x)) / model.variance, rel=0.4)


def test_given_points_one_row_models_and_failures():
    x = np.random.default_rng(0).random((40, 2))
    for chaos in (
        ss.polynomial_chaos(None, UNIT2, 2, x=x, y=simple(x)),
        ss.polynomial_chaos(simple, UNIT2, 2, x=x, vectorized=False),
    ):
        assert chaos.first_order == pytest.approx([0.2, 0.8])

    with pytest.warns(ss.SensitivityWarning, match="1 of 41 rows had a missing value"):
        ss.polynomial_chaos(simple, UNIT2, 2, x=[*x, [np.nan, 0.5]], on_failure="drop")

    def holed(x):
        return np.where(x[:, 0] > 0.9, np.nan, simple(x))

    with pytest.raises(ss.ModelError, match="a=0.9"):
        ss.polynomial_chaos(holed, UNIT2, 2)
    with pytest.raises(ValueError, match="needs every one"):
        ss.polynomial_chaos(holed, UNIT2, 2, on_failure="drop")
    with pytest.warns(ss.SensitivityWarning, match="dropped"):
        chaos = ss.polynomial_chaos(holed, UNIT2, 2, n=64, on_failure="drop")
    assert chaos.first_order == pytest.approx([0.2, 0.8])
    with pytest.warns(ss.SensitivityWarning, match="fit is poor"):
        ss.polynomial_chaos(ishigami, ISHIGAMI, 2)
    with pytest.warns(ss.SensitivityWarning, match="does not vary"):
        assert np.isnan(
            ss.polynomial_chaos(lambda x: 0 * x[:, 0] + 0.1, UNIT2, 2).first_order
        ).all()


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ([(0, 1)] * 50, {"degree": 10}, f"{math.comb(60, 10):,} terms"),
        ([(0, 1)] * 20, {"degree": 2, "method": "quadrature"}, f"{4**20:,} model runs"),
        ([stats.cauchy()], {"degree": 1}, "'x1' has tails too heavy.*truncated"),
        ([stats.t(5)], {"degree": 3}, "past degree 2"),
        (UNIT2, {"degree": 1, "x": np.arange(20).reshape(10, 2)}, "'a' from 0 to 18"),
        (UNIT3, {"degree": 0}, "degree=0"),
        (UNIT3, {"degree": 3, "n": 16}, "at least 21"),
        (UNIT3, {"degree": 2, "nodes": 2}, "nodes=2"),
        (UNIT3, {"degree": 2, "nodes": 4, "n": 64}, "Choose one"),
        (UNIT3, {"degree": 2, "y": [1]}, "Give x"),
        (UNIT2, {"degree": 2, "x": np.ones((30, 2)), "y": np.arange(30)}, "do not determine"),
    ],
)
def test_refusals(inputs, options, message):
    with pytest.raises(ValueError, match=message):
        ss.polynomial_chaos(pytest.fail, inputs, **options)


def test_a_prediction_beyond_the_range_or_between_levels_gets_a_warning():
    fit = ss.polynomial_chaos(lambda x, n: x / n, {"x": (1, 2), "n": ss.choice([1, 2, 4])}, 3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fit(x=1.5, n=[1, 2, 4]) == pytest.approx([1.5, 0.75, 0.375])
    with pytest.warns(ss.SensitivityWarning, match="'n' at 1, 2, 4 only"):
        fit(x=1.5, n=3)
    with pytest.warns(ss.SensitivityWarning, match="'x' from 1 to 2"):
        fit(x=3, n=2)


def test_far_too_many_terms_are_refused_after_the_first_inputs():
    with pytest.raises(ValueError, match="would have over .* terms"):
        ss.polynomial_chaos(lambda x: x[:, 0], [(0, j + 1) for j in range(1000)], degree=60)
