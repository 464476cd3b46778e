"""One output never spoils the others."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from truth import UNIT2

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
DROP = {"on_failure": "drop", "seed": 0}


def plain(x):
    return x[..., 0] + 2 * x[..., 0] * x[..., 1]


def awkward(x):
    return plain(x)[..., None] * [np.nan, 1, 1e-200, 0]


def told(model, inputs, n, **options):
    study = ss.Study(inputs, **options)
    batch = study.ask(n)
    return study.tell(batch, model(batch.x)).result()


def given(method):
    def analysis(model, inputs, n, **options):
        x = ss.Sobol(2, seed=0).random(n)
        return ss.from_data(x, model(x), method, **options)

    return analysis


def with_options(**more):
    return lambda *arguments, **options: ss.analyze(*arguments, **options, **more)


def chaos(model, inputs, n, **options):
    return ss.polynomial_chaos(model, inputs, 2, n=n, **options)


WAYS = {
    "analyze": ss.analyze,
    "one row": with_options(vectorized=False),
    "workers": with_options(vectorized=False, workers=2),
    "dlr": with_options(first="dlr", total=None),
    "tell": told,
    "emulate": ss.emulate,
    "chaos": chaos,
    "given data": given("dlr"),
    "hdmr": given("hdmr"),
}


@pytest.mark.parametrize("way", WAYS)
def test_outputs_without_indices_are_counted_and_cost_nothing(way):
    result, alone = (WAYS[way](model, UNIT2, 128, **DROP) for model in (awkward, plain))
    assert result.failed == 0
    assert np.isnan(result.first_order[[0, 2, 3]]).all()
    assert np.isnan(result.mean[0])
    for found in (result.first_order[1], result.aggregated().first_order):
        np.testing.assert_allclose(found, alone.first_order, atol=1e-6)
    (warning,) = result.warnings
    assert "1 always missing, 1 too small to square (rescale to analyze), 1 constant" in warning
    assert "nan" not in str(result) + str(result.aggregated())


@pytest.mark.parametrize("seed", range(20))
def test_any_split_drops_the_rows_that_lack_more_than_the_mask(seed):
    random = np.random.default_rng(seed)
    y = random.normal(size=(4, 64, 3))  # A, B, and two hybrids
    y[..., 0] = np.nan
    y[:, : random.integers(20), 1] = np.nan  # whole parts may lack a second output
    y[random.random(y.shape) < 0.02] = np.nan
    good = np.isfinite(y[..., 1:]).all(axis=(0, 2))
    expected = ss.Accumulator(2).update(y[0, good, 1:], y[1, good, 1:], y[2:, good, 1:]).result()

    total = ss.Accumulator(2, on_failure="drop")
    parts = np.split(np.arange(64), np.sort(random.choice(range(1, 64), 9, replace=False)))
    for k in random.permutation(len(parts)):
        own = y[:, parts[k]]
        part = ss.Accumulator(2, on_failure="drop").update(own[0], own[1], own[2:])
        total.merge(ss.Accumulator.from_bytes(part.to_bytes()))
    assert total.result().failed == np.sum(~good)
    np.testing.assert_allclose(total.result().total_order[1:], expected.total_order)


def test_a_first_run_with_a_gap_of_its_own_can_be_retried(tmp_path):
    calls = []

    def model(x):
        calls.append(x)
        return [np.nan, plain(x), np.nan if len(calls) == 1 else x[0]]

    ss.Study(UNIT2, **DROP).run(model, 16, vectorized=False, checkpoint=tmp_path / "s")
    study = ss.Study.load(tmp_path / "s")
    assert [failure.id for failure in study.failures] == [0]
    assert study.retry(model).result().failed == 0


def test_a_program_may_write_a_mask():
    code = "import json; json.dump([float('nan')] + [{a} + {b}] * 39, open('y.json', 'w'))"
    program = ss.Command([sys.executable, "-S", "-c", code], read="y.json")
    fit = ss.emulate(program, {"a": (0, 1), "b": (0, 1)}, 17, **DROP)
    np.testing.assert_allclose(fit.aggregated().total_order, 0.5)


def test_without_drop_the_error_names_the_remedy():
    with pytest.raises(ss.ModelError, match="always missing"):
        ss.analyze(awkward, UNIT2, 64)


def plume(x):
    across, along = np.linspace(-8, 8, 24)[:, None], np.linspace(0.2, 3, 24)
    rate, drift, width = (x[:, j, None, None] for j in range(3))
    return rate / along * np.exp(-(((across - drift * along) / (width * along)) ** 2))


def test_the_edge_of_a_plume_stays_out_of_the_headline_and_the_colours():
    inputs = {"rate": (1, 2), "drift": (-0.3, 0.3), "width": (0.2, 0.5), "unused": (0, 1)}
    result = ss.analyze(plume, inputs, 1024, seed=0)
    assert np.nanmax(result.total_order) > 1
    assert result.fixable == ("unused",)
    assert "negligible share" in " ".join(str(result).split())
    for axes in result.plot().figure.axes:
        for mesh in axes.collections if axes.get_title("left") else ():
            assert 0 <= mesh.get_clim()[0] < mesh.get_clim()[1] <= 1


def test_a_few_outputs_in_other_units_still_block_advice():
    result = ss.analyze(lambda x: x * [1e6, 1e-6], UNIT2, 1024, seed=0)
    assert result.fixable == ()


def test_every_result_with_indices_aggregates():
    def model(x):
        return x * [1, 2]

    fit = ss.emulate(model, UNIT2, 32, seed=0).aggregated()
    assert fit.total(fit.names[1]) == pytest.approx(0.8)
    assert fit.total_order_ci.low[1] <= 0.8 <= fit.total_order_ci.high[1]
    assert fit.variance == pytest.approx(5 / 12)
    effects = ss.shapley(model, UNIT2, 4096, seed=0).aggregated()
    assert effects.effects == pytest.approx([0.2, 0.8], abs=0.01)
    subsets = ss.subset_indices(model, UNIT2, 4096, subsets=[fit.names[:1]], seed=0).aggregated()
    assert subsets.total == pytest.approx([0.2], abs=0.01)
    assert ss.anova([[1, 2], [3, 6]]).aggregated().first_order.shape == (2,)


def test_select_takes_the_nearest_coordinate():
    times = np.array([0.0, 0.5, 2.0])
    result = ss.analyze(lambda x: x[:, :1] + times * x[:, 1:], UNIT2, 64, outputs={"t": times})
    near = result.select(t=0.7, method="nearest")
    assert near.total_order.tolist() == result.total_order[1].tolist()
    with pytest.raises(ValueError, match='method="nearest"'):
        result.select(t=0.7)


def test_columns_that_only_some_rows_have_are_named():
    x = pd.DataFrame(ss.Sobol(3, seed=0).random(64), columns=["rate", "depth", "gamma"])
    x.loc[::2, "depth"] = x.loc[1::2, "gamma"] = np.nan
    with pytest.raises(ValueError, match=r"'depth' \(32\), 'gamma' \(32\)"):
        ss.from_data(x, x["rate"], on_failure="drop")


def test_sums_of_format_version_3_open():
    """They are of 256 random base samples of an output that is always missing, and x1 + 2 x2."""
    data = (Path(__file__).parents[1] / "data" / "accumulator-v3.bin").read_bytes()
    totals = ss.Accumulator.from_bytes(data).result().total_order
    assert np.isnan(totals[0]).all()
    np.testing.assert_allclose(totals[1], [0.2, 0.8], atol=0.1)
