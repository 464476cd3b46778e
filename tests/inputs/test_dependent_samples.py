"""Inputs that are the columns of a data frame."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss

SIZES = ["small", "medium", "large"]


def close_pair(rows=2000):
    a, error, c = np.random.default_rng(0).normal(size=(3, rows))
    return pd.DataFrame({"a": a, "b": a + 0.1 * error, "c": c})


def difference(a, b, c):
    return 10 * (a - b) + 1.2 * c


@pytest.mark.parametrize("method", [ss.analyze, ss.emulate])
def test_dependent_columns_are_warned_of_and_nothing_is_fixable(method, tmp_path):
    with pytest.warns(ss.SensitivityWarning, match='correlation="data"'):
        method(difference, close_pair(), 256, seed=0, checkpoint=tmp_path / "c")
    with pytest.warns(ss.SensitivityWarning, match='correlation="data"'):
        result = ss.Study.load(tmp_path / "c").result()
    assert result.fixable == pickle.loads(pickle.dumps(result)).fixable == ()
    assert "can be fixed" not in str(result).lower()


def test_the_estimated_copula_gives_the_real_share():
    result = ss.analyze(difference, ss.Inputs(close_pair(), correlation="data"), 2**14, seed=0)
    assert result["c"].total_order == pytest.approx(1.44 / 2.44, abs=0.05)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.filterwarnings("ignore:Input 'switch' has few values")
def test_the_copula_of_any_ordered_columns_is_recovered(seed):
    random = np.random.default_rng(seed)
    rows = random.choice([200, 5000])
    truth = np.corrcoef(random.normal(size=(4, 7)))
    z = random.multivariate_normal(np.zeros(4), truth, rows)
    frame = pd.DataFrame(
        {
            "skewed": np.exp(z[:, 0]),
            "count": stats.poisson(1.5).ppf(stats.norm.cdf(z[:, 1])).astype(int),
            "switch": z[:, 2] > 0.5,
            "size": pd.cut(z[:, 3], [-np.inf, -0.5, 0.7, np.inf], labels=SIZES),
        }
    )
    found = ss.Inputs(frame, correlation="data").correlation  # and no false alarm
    np.testing.assert_allclose(found, truth, atol=5 / np.sqrt(rows))
    assert ss.Inputs(frame.apply(lambda column: random.permutation(column))).correlation is None


def test_an_ordered_column_keeps_its_order():
    sizes = pd.Series(pd.Categorical(SIZES * 10, SIZES, ordered=True))
    batch = ss.Study({"size": sizes}, seed=0).ask(8)
    assert [SIZES[int(j)] for j in batch.x[:, 0]] == batch.to_pandas()["size"].tolist()


@pytest.mark.parametrize("shape", ["parabola", "categories"])
def test_dependence_that_no_gaussian_copula_has_is_warned_of(shape):
    a, error = np.random.default_rng(0).normal(size=(2, 500))
    labels = np.array(list("xyz"))[np.digitize(a, [-0.5, 0.5])]
    frame = pd.DataFrame({"a": a, "b": a**2 + 0.3 * error if shape == "parabola" else labels})
    with pytest.warns(ss.SensitivityWarning, match="does not reproduce how 'a' and 'b'"):
        ss.Inputs(frame, correlation="data")


def test_a_relation_that_the_copula_breaks_is_named_by_its_columns():
    from sklearn.datasets import load_diabetes

    # Friedewald's formula: total cholesterol is LDL, HDL and a fifth of the triglycerides.
    with pytest.warns(ss.SensitivityWarning, match="chiefly 's1', 's2', 's3', 's5', lies"):
        ss.Inputs(load_diabetes(as_frame=True, scaled=False).data, correlation="data")


def test_a_labelled_matrix_may_cover_some_inputs():
    inputs = dict.fromkeys("abc", (0, 1))
    some = pd.DataFrame([[1, 0.5], [0.5, 1]], index=["c", "a"], columns=["c", "a"])
    expected = [[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]]
    assert ss.Inputs(inputs, correlation=some).correlation.tolist() == expected
    with pytest.raises(ValueError, match="'z', which is no input"):
        ss.Inputs(inputs, correlation=some.rename(index={"c": "z"}, columns={"c": "z"}))
    with pytest.raises(ValueError, match="samples of the same rows"):
        ss.Inputs(inputs, correlation="data")


def test_a_coarse_column_that_is_strongly_correlated_gets_a_warning():
    x, z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 2000).T
    with pytest.warns(ss.SensitivityWarning, match="'rare' has few values"):
        ss.Inputs({"x": x, "rare": z > 1.28}, correlation="data")


@pytest.mark.filterwarnings("ignore:.*outside its range")  # b - a is bounded in the rows alone
def test_a_polars_frame_is_read_as_a_pandas_one():
    pl = pytest.importorskip("polars")
    a, b, c = np.random.default_rng(0).random((3, 500))
    columns = {"a": a, "b": a + b / 10, "c": c}
    with pytest.warns(ss.SensitivityWarning, match="'a' and 'b' move together"):
        assert ss.Inputs(pl.DataFrame(columns)).names == ("a", "b", "c")
    ours, theirs = (ss.Inputs(own.DataFrame(columns), correlation="data") for own in (pl, pd))
    assert np.array_equal(ours.correlation, theirs.correlation)
