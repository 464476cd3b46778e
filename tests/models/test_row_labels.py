"""Outputs are matched to their runs by their index, in whatever they are wrapped."""

import collections

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import sobolstream as ss
from truth import UNIT2, simple

One = collections.namedtuple("One", "y")
FORMS = {
    "series": lambda y: y,
    "frame": lambda y: y.to_frame("y"),
    "dict": lambda y: {"y": y},
    "nested": lambda y: {"outer": {"y": y}},
    "named tuple": One,
    "each in its own order": lambda y: {"y": y, "z": y.sample(frac=1, random_state=0)},
    "data array": lambda y: y.to_xarray(),
    "other coordinate": lambda y: xr.DataArray(y.values, {"id": ("run", y.index.values)}, "run"),
    "dataset": lambda y: y.to_frame("y").to_xarray(),
    "dict of data arrays": lambda y: {"y": y.to_xarray()},
}
EXPECTED = ss.analyze(simple, UNIT2, 64, seed=0).total_order


def sorted_outputs(table):
    return (table.a + 2 * table.b).sort_values()


def check(result):
    for totals in result.total_order.reshape(-1, 2):
        np.testing.assert_allclose(totals, EXPECTED, 1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_a_model_that_sorts_its_data_frame(form):
    model = ss.by_name(lambda table: FORMS[form](sorted_outputs(table)), frame=True)
    check(ss.analyze(model, UNIT2, 64, seed=0))


@pytest.mark.parametrize("form", FORMS)
def test_sorted_outputs_that_are_told(form):
    study = ss.Study(UNIT2, seed=0)
    first, second = study.ask(24), study.ask(40)
    with pytest.raises(ValueError, match="96 of those are missing"):
        study.tell(first, FORMS[form](sorted_outputs(second.to_pandas()[:96])))
    for batch in (second, first):
        study.tell(batch, FORMS[form](sorted_outputs(batch.to_pandas())))
    check(study.result())


@pytest.mark.parametrize("form", FORMS)
def test_an_index_that_the_model_made_itself_is_mentioned_and_not_followed(form):
    def model(x):
        y = pd.Series(simple(x), np.arange(len(x))[::-1])
        return FORMS[form](y)

    with pytest.warns(ss.SensitivityWarning, match="used in the order given"):
        result = ss.analyze(model, UNIT2, 64, seed=0)
    np.testing.assert_allclose(result.total_order.reshape(-1, 2)[0], EXPECTED, 1e-12)


def test_a_plain_array_beside_a_sorted_series_is_mentioned():
    model = ss.by_name(lambda t: {"y": sorted_outputs(t), "z": simple(t.values)}, frame=True)
    with pytest.warns(ss.SensitivityWarning, match="'z' has no such index"):
        check(ss.analyze(model, UNIT2, 64, seed=0))


@pytest.mark.parametrize("form", [form for form in FORMS if form != "other coordinate"])
def test_given_data_in_two_orders_is_refused(form):
    x = pd.DataFrame(ss.Sobol(2, seed=0).random(256), columns=["a", "b"])
    with pytest.raises(ValueError, match="may not belong together"):
        ss.from_data(x, FORMS[form](sorted_outputs(x)))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_of_one_row_keeps_its_names(frame):
    def model(x):
        columns = [("u", [x[0]]), ("v", [simple(x)])]
        return frame(dict(columns if x[0] < 0.9 else columns[::-1]))

    check(ss.analyze(model, UNIT2, 64, seed=0, vectorized=False).select("v"))
