import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from truth import ISHIGAMI_FIRST, ISHIGAMI_TOTAL, assert_same, ishigami, simple

each_method = pytest.mark.parametrize("method", ["dlr", "hdmr"])


def rows(n, d=3, seed=0):
    return np.random.default_rng(seed).random((n, d))


def test_dlr_equals_sort_and_average():
    x = rows(2500)
    y = ishigami(2 * np.pi * x - np.pi)
    raw = np.array([y[np.argsort(c)].reshape(50, 50).mean(axis=1).var() / y.var() for c in x.T])
    result = ss.from_data(x, y)
    np.testing.assert_allclose(result.first_order + result.bias, raw, atol=1e-13)
    np.testing.assert_allclose(result.first_order, 1 - (1 - raw) * 2499 / 2450, atol=1e-13)


@pytest.mark.parametrize("n", [3000, 200_003])
def test_ties_constants_order_and_threads(n):
    x = rows(n, 5)
    x[:, 0] = np.floor(3 * x[:, 0])
    x[:, 2] = 7
    x[:, 3] = np.maximum(x[:, 3] - 0.7, 0)  # mostly one value
    x[:, 4] = np.where(x[:, 4] < 0.5, 0.0, -0.0)
    y = x[:, 0] + x[:, 1]
    result = ss.from_data(x, y, threads=1)
    np.testing.assert_allclose(result.first_order, [8 / 9, 1 / 9, 0, 0, 0], atol=1 / np.sqrt(n))
    assert result.bins[[0, 2, 4]].tolist() == [3, 1, 1]
    assert result.first_order[2] == 0
    order = np.argsort(y)
    assert_same(ss.from_data(np.asfortranarray(x[order]), y[order], threads=3), result)


def test_the_small_sample_bias_is_corrected():
    results = [ss.from_data(x, simple(x)) for x in (rows(150, seed=seed) for seed in range(400))]
    assert np.mean([r.first_order for r in results], axis=0) == pytest.approx(
        [0.2, 0.8, 0], abs=0.012
    )
    assert np.mean([r.bias[2] for r in results]) > 0.07
    for n in (3, 4, 5, 17):
        with pytest.warns(ss.SensitivityWarning, match="too few"):
            assert np.isfinite(ss.from_data(rows(n), simple(rows(n))).first_order).all()


def test_dependent_columns():
    x = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 50_000)
    assert ss.from_data(x, x.sum(axis=1)).first_order == pytest.approx([0.75] * 2, abs=0.01)
    x = x[:2000]
    for columns in (x, np.column_stack([x[:, 0], x[:, 0] ** 2 + 0.3 * rows(2000)[:, 0]])):
        with pytest.warns(ss.SensitivityWarning, match="'x1' and 'x2' look dependent.*dlr"):
            ss.from_data(columns, columns.sum(axis=1), "hdmr")


def test_hdmr_on_ishigami():
    x = 2 * np.pi * rows(4000) - np.pi
    result = ss.from_data(x, ishigami(x), "hdmr")
    np.testing.assert_allclose(result.first_order, ISHIGAMI_FIRST, atol=0.015)
    np.testing.assert_allclose(result.total_order, ISHIGAMI_TOTAL, atol=0.015)
    assert result.second_order[0, 2] == pytest.approx(0.243684, abs=0.015)
    assert result.explained > 0.999
    assert result.degrees[:, 1].max() >= 8 > result.degrees[:, 2].max() - 5
    fresh = 2 * np.pi * rows(100, seed=1) - np.pi
    np.testing.assert_allclose(result(fresh), ishigami(fresh), atol=0.2)


def test_hdmr_reports_noise_and_a_poor_fit():
    x = rows(5000, 6)
    noisy = ss.from_data(x[:, :5], simple(x) + 0.7 * x[:, 5], "hdmr")
    assert noisy.explained == pytest.approx(5 / 5.49, abs=0.01)
    np.testing.assert_allclose(noisy.first_order, np.divide([1, 4, 0, 0, 0], 5.49), atol=0.015)
    assert len(noisy.degrees) < 12
    with pytest.warns(ss.SensitivityWarning, match="fit is poor"):
        assert ss.from_data(x, np.prod(x[:, :3] - 0.5, axis=1), "hdmr").explained < 0.1


def test_hdmr_with_skewed_discrete_and_constant_columns():
    u = rows(6000, 4)
    x = np.column_stack(
        [
            np.exp(3 * stats.norm.ppf(u[:, 0])),
            np.floor(2 * u[:, 1]),
            np.ones(6000),
            stats.norm.ppf(u[:, 3]),
        ]
    )
    result = ss.from_data(x, np.sqrt(12) * u[:, 0] + 2 * x[:, 1] + x[:, 3], "hdmr")
    np.testing.assert_allclose(result.total_order, [1 / 3, 1 / 3, 0, 1 / 3], atol=0.015)


@each_method
def test_many_outputs_offsets_and_scales(method):
    x = rows(20_000, 2)
    y = np.column_stack([simple(x) + 1e9, simple(x) * 1e-100, x[:, 0], np.full(len(x), 0.1)])
    before = y.copy()
    with pytest.warns(ss.SensitivityWarning, match="Output '1, 1' does not vary"):
        result = ss.from_data(x * [1e-30, 1e30], y.reshape(-1, 2, 2), method)
    np.testing.assert_allclose(
        result.first_order, [[[0.2, 0.8]] * 2, [[1, 0], [np.nan] * 2]], atol=0.012
    )
    assert np.array_equal(y, before)
    with pytest.raises(ValueError, match="Rescale"):
        ss.from_data(x, simple(x) * 1e200, method)


@each_method
def test_data_frames_and_missing_values(method):
    u = rows(3000, 2)
    frame = pd.DataFrame(
        {"soil": np.array(["clay", "sand", "silt"])[(3 * u[:, 0]).astype(int)], "rain": u[:, 1]}
    )
    frame["yield"] = frame.soil.map({"clay": 1, "sand": 3, "silt": 2}) + frame.rain
    frame = frame.astype({"rain": "Float64"})
    frame.loc[5, "rain"], frame.loc[9, "soil"], frame.loc[11, "yield"] = pd.NA, None, np.inf
    x, y = frame[["soil", "rain"]], frame["yield"]
    with pytest.raises(ss.ModelError, match="3 row.*row 5 .*rain=nan.*drop"):
        ss.from_data(x, y, method)
    with pytest.warns(ss.SensitivityWarning, match="3 of 3,000.*bias"):
        result = ss.from_data(x, y, method, on_failure="drop")
    assert (result.names, result.output_names, result.failed) == (("soil", "rain"), ("yield",), 3)
    assert result.first_order == pytest.approx([8 / 9, 1 / 9], abs=0.025)
    with pytest.raises(ValueError, match="different row labels"):
        ss.from_data(x, y.sort_values(), method)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((rows(200), np.ones(199)), r"\(200, 3\).*\(199,\)"),
        ((rows(200).T, np.ones(200)), r"\(3, 200\)"),
        ((rows(2), [1, 2]), "at least 3"),
        ((rows(200), np.ones(200), "rbd"), "hdmr"),
        ((rows(200, 301), np.ones(200), "hdmr"), "300"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ValueError, match=message):
        ss.from_data(*arguments)


POTATOES = [[109.0, 110.9, 94.2, 125.9], [104.9, 113.4, 110.1, 138.0], [151.8, 160.9, 111.9, 145.0]]


def test_the_potato_table():
    result = ss.anova(POTATOES, names=["fertilizer", "variety"])
    assert result.mean == pytest.approx(123)
    assert result.effect(0) == pytest.approx([-13.0, -6.4, 19.4])
    assert result.effect("variety") == pytest.approx([-1.1, 5.4, -17.6, 13.3])
    assert result.effect((0, 1))[0] == pytest.approx([0.1, -4.5, 1.8, 2.6])
    assert np.array_equal(result.effect((1, 0)).round(9), result.effect([0, 1]).T.round(9))
    assert result.share(0) + result.share((1,)) + result.share((0, -1)) == pytest.approx(1)
    assert result.first_order[0] == pytest.approx(np.var([-13.0, -6.4, 19.4]) / np.var(POTATOES))


def test_the_effects_of_four_axes_add_up_to_the_table():
    table = np.random.default_rng(0).random((2, 3, 1, 4)) + 1e6
    result, rebuilt, shares = ss.anova(table), 0, {}
    for mask in np.ndindex(2, 2, 2, 2):
        axes = tuple(np.flatnonzero(mask))
        rebuilt = rebuilt + result.effect(axes).reshape(np.where(mask, table.shape, 1))
        shares[axes] = result.share(axes)
    np.testing.assert_allclose(rebuilt, table, rtol=0, atol=1e-9)
    assert sum(shares.values()) == pytest.approx(1)
    assert result.total_order[3] == pytest.approx(sum(v for u, v in shares.items() if 3 in u))
    for call in (
        lambda: result.effect((0, 0)),
        lambda: result.effect(4),
        lambda: ss.anova([[1, np.nan]]),
    ):
        with pytest.raises(ValueError, match="Give|Fill"):
            call()


def related_rows(kind, rng):
    if kind == "repeats":
        return np.repeat(rng.random((200, 3)), 20, axis=0)
    a, b = rng.random((2, 200, 12))
    return rng.permutation(np.vstack([a, b, *np.where(np.eye(12, dtype=bool)[:, None], b, a)]))


@pytest.mark.parametrize("kind", ["repeats", "pick-freeze"])
def test_rows_that_share_values_give_unbiased_indices_within_the_stated_scatter(kind):
    found, stated = [], []
    for rng in map(np.random.default_rng, range(30)):
        x = related_rows(kind, rng)
        result = ss.from_data(x, x[:, 0] + 0.05 * rng.normal(size=len(x)))
        found.append(result.first_order)
        stated.append(float(" ".join(result.report().split()).split("by about ")[1].split(". ")[0]))
    unused = np.array(found)[:, 1:]
    assert np.mean(found, axis=0)[0] == pytest.approx(0.971, abs=0.01)
    assert abs(unused.mean()) < 0.01
    assert np.mean(np.abs(unused.T) < stated) > 0.9


def test_a_fit_is_not_judged_on_copies_of_its_own_rows():
    rng = np.random.default_rng(0)
    x, y = related_rows("repeats", rng), np.repeat(rng.normal(size=200), 20)  # nothing to find
    with pytest.warns(ss.SensitivityWarning, match="fit is poor"):
        fit = ss.from_data(x, y, "hdmr")
    assert fit.total_order.max() < 0.1
    with pytest.warns(ss.SensitivityWarning, match="misses all of the variance"):
        ss.polynomial_chaos(None, [(0, 1)] * 3, 5, x=x, y=y)


def test_rounded_and_discrete_columns_are_not_taken_for_repeats():
    x = np.random.default_rng(0).integers(0, [2, 10, 50, 1000], (5000, 4))
    assert "unrelated" not in str(ss.from_data(np.c_[x, 2020 - x[:, 2]], x @ [1, 1, 1, 0]))
