"""Outputs with labels, and runs that give up."""

import collections
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sobolstream as ss
from truth import UNIT2, assert_same, simple

T = np.array([0.5, 1.0, 2.0])
Pair = collections.namedtuple("Pair", "u v")


def curves(x):
    return np.array([x[0] + T * x[1], x[0] * T + x[1] ** 2])


def run(model, **more):
    return ss.analyze(model, UNIT2, 64, seed=0, **{"vectorized": False} | more)


@pytest.mark.parametrize(
    ("wrap", "second"),
    [
        (lambda y: {"u": y[0], "v": y[1]}, "u, 1"),
        (lambda y: Pair(*y), "u, 1"),
        (lambda y: pd.DataFrame(y, ["u", "v"], pd.Index(T, name="t")), "u, t=1"),
        (lambda y: xr.DataArray(y, {"k": ["u", "v"], "t": T}), "u, t=1"),
        (lambda y: xr.Dataset({"u": ("t", y[0]), "v": ("t", y[1])}, {"t": T}), "u, t=1"),
        (lambda y: {"u": pd.Series(y[0], T), "v": pd.Series(y[1], T)}, "u, index=1"),
    ],
)
def test_one_run_at_a_time(wrap, second):
    result = run(lambda x: wrap(curves(x)))
    assert_same(result, run(curves))
    assert result.output_names[1] == second
    assert np.array_equal(result.select("v").total_order, result.total_order[1])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: {"u": x[:, 0], "v": simple(x)},
        lambda x: Pair(x[:, 0], simple(x)),
        lambda x: pd.DataFrame({"u": x[:, 0], "v": simple(x)}),
        lambda x: xr.DataArray(np.c_[x[:, 0], simple(x)], {"k": ["u", "v"]}, ("run", "k")),
        lambda x: np.rec.fromarrays([x[:, 0], simple(x)], names="u,v"),
    ],
)
def test_many_runs_at_once_in_every_analysis(wrap, tmp_path):
    x = ss.Sobol(2, seed=0).random(2048)
    study = ss.Study(UNIT2, seed=0)
    batch = study.ask(64)
    study.tell(batch, wrap(batch.x)).save(tmp_path / "s")
    results = [
        run(wrap, vectorized=True),
        ss.Study.load(tmp_path / "s").result(),
        ss.polynomial_chaos(wrap, UNIT2, 1),
        ss.from_data(x, wrap(x)),
        ss.from_data(x, wrap(x), "hdmr"),
    ]
    for result in results:
        assert result.output_names == ("u", "v")
        assert np.allclose(result.select("v").first_order, [0.2, 0.8], atol=0.05)
    assert ss.shapley(wrap, UNIT2, 64, seed=0).output_names == ("u", "v")


def unlike(x):
    y = {"curve": curves(x)[0], "peak": simple(x)}
    return y if x[0] < 0.9 else dict(reversed(y.items()))


def test_unlike_shapes_lie_flat_and_are_matched_by_name():
    plain = run(lambda x: np.append(curves(x)[0], simple(x)))
    result = run(unlike, outputs={"time": T})
    assert_same(result, plain)
    assert result.output_names == ("curve, time=0.5", "curve, time=1", "curve, time=2", "peak")
    assert result.select("peak").total_order.shape == (2,)
    assert np.array_equal(result.select("curve").total_order, plain.total_order[:3])
    with ThreadPoolExecutor(2) as pool:
        pooled = run(unlike, executor=pool)
    for name in ("curve", "peak"):
        assert np.allclose(pooled.select(name).total_order, result.select(name).total_order)


def test_a_checkpoint_keeps_labels_and_refuses_others(tmp_path):
    options = {"checkpoint": tmp_path / "c", "vectorized": False, "seed": 0}
    ss.analyze(unlike, UNIT2, 32, outputs={"time": T}, **options)
    with pytest.raises(ValueError, match="were curve, peak, and now are curve, top"):
        ss.analyze(lambda x: {"curve": T, "top": 1}, UNIT2, 64, **options)
    assert_same(ss.analyze(unlike, UNIT2, 64, **options), run(unlike, outputs={"time": T}))


def test_labels_that_do_not_fit_are_refused_early():
    calls = []
    for policy in ("raise", "drop"):
        with pytest.raises(ValueError, match=r"4 labels for 'time'.*shape \(2, 3\)"):
            run(
                lambda x: calls.append(1) or curves(x),
                outputs={"time": range(4)},
                on_failure=policy,
            )
    assert len(calls) < 100
    for outputs in (["a", "a"], 3):
        with pytest.raises((TypeError, ValueError), match="Give"):
            run(curves, outputs=outputs)


@pytest.mark.parametrize("short", [None, np.zeros((2, 1)), [], {"u": None}])
@pytest.mark.parametrize("pooled", [False, True])
def test_a_run_that_gives_up_has_failed(short, pooled):
    first = ss.Study(UNIT2, seed=0).ask(1).x

    def failing(instead):
        # Every run of the first row fails, so that the first shape to come back is the wrong one.
        return lambda x: instead if x[1] > 0.9 or x[0] in first[:, 0] else curves(x)

    with ThreadPoolExecutor(2) as pool, pytest.warns(ss.SensitivityWarning, match="dropped"):
        result, expected = (
            run(failing(instead), on_failure="drop", executor=pool if pooled else None)
            for instead in (short, np.nan)
        )
    assert_same(result, expected)
    with pytest.raises(ss.ModelError, match=r"inputs a=0\.\d+, b=0\.\d+.*on_failure"):
        run(failing(short))


def test_a_changing_grid_warns():
    with pytest.warns(ss.SensitivityWarning, match="times or positions differ"):
        run(lambda x: pd.Series(curves(x)[0], T * x[0]))


def test_outputs_may_not_swap_a_models_own_names():
    with pytest.raises(ValueError, match="would swap those names"):
        ss.analyze(lambda x: {"p": x[:, 0], "q": x[:, 1]}, [(0, 1)] * 2, 64, outputs=["q", "p"])
