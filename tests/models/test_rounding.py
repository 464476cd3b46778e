"""Each output is judged constant by the rounding of its own type, however it arrives."""

import collections
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import sobolstream as ss
from truth import UNIT2, hybrids, simple

pytestmark = pytest.mark.filterwarnings("ignore:.*beyond rounding")
Pair = collections.namedtuple("Pair", "one small")
X = ss.Sobol(2, seed=0).random(512)


def one(x):
    """1, but for the rounding of float32."""
    p = (x + 0.1).astype(np.float32)
    return (p / p.sum(-1, keepdims=True)).sum(-1)


def small(x):
    """A true variation that is below the rounding of float32."""
    return 1 + 1e-9 * simple(x)


def check(result, constant=0):
    first = result.first_order.reshape(2, 2)
    assert np.isnan(first[constant]).all()
    np.testing.assert_allclose(first[1 - constant], [0.2, 0.8], atol=0.05)
    assert any("beyond rounding" in text for text in result.warnings)


def entries(x):
    return {"one": one(x), "small": small(x)}


BLOCKS = {
    "dict": entries,
    "named tuple": lambda x: Pair(one(x), small(x)),
    "pandas": lambda x: pd.DataFrame(entries(x)),
    "nullable": lambda x: pd.DataFrame(entries(x)).astype({"one": "Float32"}),
    "polars": lambda x: pl.DataFrame(entries(x)),
    "records": lambda x: np.rec.fromarrays([one(x), small(x)], names="one,small"),
    "dataset": lambda x: xr.Dataset({k: ("run", v) for k, v in entries(x).items()}),
    "list of tuples": lambda x: list(zip(one(x), small(x), strict=True)),
}
ROWS = {
    "tuple": lambda x: (one(x), small(x)),
    "list": lambda x: [one(x), float(small(x))],
    "dict": entries,
    "objects": lambda x: np.array([one(x), small(x)], object),
    "a float at first": lambda x: (one(x) if x[0] != X[0, 0] else 1.0, small(x)),
}


def told(model, path):
    study = ss.Study(UNIT2, seed=0)
    for batch in (study.ask(128), study.ask(128)):
        study.tell(batch, model(batch.x)).save(path)
    return ss.Study.load(path).result()


def pooled(model, **options):
    with ThreadPoolExecutor(2) as pool:
        return ss.analyze(model, UNIT2, 256, seed=0, executor=pool, **options)


def salib(model, _):
    problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1]] * 2}
    return ss.from_salib(problem, model(ss.Study(UNIT2, seed=0).ask(256).x), False)


ROUTES = {
    "analyze": lambda model, _: ss.analyze(model, UNIT2, 256, seed=0),
    "executor": lambda model, _: pooled(model),
    "tell": told,
    "from_salib": salib,
    "from_data": lambda model, _: ss.from_data(X, model(X)),
    "chaos": lambda model, _: ss.polynomial_chaos(model, UNIT2, 1),
    "chaos of data": lambda model, _: ss.polynomial_chaos(None, UNIT2, 1, x=X, y=model(X)),
    "emulate": lambda model, _: ss.emulate(model, UNIT2, 32, seed=0),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("form", BLOCKS)
def test_many_runs_at_once(form, route, tmp_path):
    check(ROUTES[route](BLOCKS[form], tmp_path / "study"))


@pytest.mark.parametrize("form", ROWS)
def test_one_run_at_a_time(form, tmp_path):
    options = {"vectorized": False, "seed": 0}
    check(ss.analyze(ROWS[form], UNIT2, 256, **options))
    check(ss.analyze(ROWS[form], UNIT2, 256, checkpoint=tmp_path / "study", **options))
    check(ss.Study.load(tmp_path / "study").result())
    check(pooled(ROWS[form], vectorized=False))


def test_entries_that_change_their_order_keep_their_own_rounding(tmp_path):
    def model(x):
        return entries(x) if np.ravel(x)[0] == X[0, 0] else dict(reversed(entries(x).items()))

    for result in told(model, tmp_path / "study"), pooled(model, vectorized=False), pooled(model):
        check(result, result.output_names.index("one"))


def test_a_jit_model_here_and_on_workers():
    @ss.jit
    def model(x):
        a, b = np.float32(x[0] + 0.1), np.float32(x[1] + 0.1)
        return a / (a + b) + b / (a + b), 1 + 1e-9 * (x[0] + 2 * x[1])

    for route in ("analyze", "executor", "chaos", "emulate"):
        check(ROUTES[route](model, None))
    check(ss.analyze(model, UNIT2, 256, seed=0, workers=1))


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: np.float32(a) / np.float32(a + b) + np.float32(b) / np.float32(a + b),
        lambda x: (x.astype(np.float32) + np.float32(1)) - x.astype(np.float32),
    ],
)
def test_a_jit_model_that_is_all_float32(function):
    result = ss.analyze(ss.jit(function), UNIT2, 256, seed=0)
    assert np.all(result.variance > 0)
    assert np.isnan(result.total_order).all()


def test_accumulators_and_what_is_made_of_a_result(tmp_path):
    a, b = np.hsplit(ss.Sobol(4, seed=0).random(256), 2)
    model = BLOCKS["pandas"]
    sums = ss.Accumulator(2).update(model(a), model(b), [model(ab) for ab in hybrids(a, b)])
    result = pickle.loads(pickle.dumps(ss.Accumulator(2).merge(sums))).result()
    result.save(tmp_path / "result")
    check(ss.load(tmp_path / "result").with_estimators("janon"))
    assert np.isnan(result.select(0).with_estimators("janon").first_order).all()
    for part in (result.select(1).with_estimators("janon"), result.aggregated()):
        np.testing.assert_allclose(part.first_order, [0.2, 0.8], atol=0.05)
