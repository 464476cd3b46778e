import dataclasses
import io
import json
import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sobolstream as ss
from truth import UNIT3, assert_same, simple

ODD = ["<script>alert(1)</script>", "$x_{$", "_hidden\x1b[2J"]
INPUTS = dict.fromkeys(ODD, (0, 1))
X = ss.Sobol(3, seed=0).random(512)


def two_outputs(x):
    return np.column_stack([simple(x) + x[:, 0] * x[:, 2], x[:, 0]])


ANALYSES = {
    "analyze": lambda f: ss.analyze(f, INPUTS, 256, seed=0, second_order=True),
    "subsets": lambda f: ss.subset_indices(f, INPUTS, 256, subsets=[ODD[:2], ODD], seed=0),
    "shapley": lambda f: ss.shapley(f, INPUTS, 256, seed=0),
    "extremes": lambda f: ss.extremes(f, INPUTS, 256, seed=0),
    "dimensions": lambda f: ss.dimensions(f, INPUTS, 256, seed=0),
    "generalized": lambda f: ss.generalized_index(f, INPUTS, 256, weights={((), ()): 1}, seed=0),
    "dlr": lambda f: ss.from_data(X, f(X), names=ODD),
    "hdmr": lambda f: ss.from_data(X, f(X), "hdmr", names=ODD),
    "chaos": lambda f: ss.polynomial_chaos(f, INPUTS, 2),
    "anova": lambda f: ss.anova(f(X).reshape(8, 8, -1), names=ODD),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("model", [simple, two_outputs])
@pytest.mark.parametrize("name", ANALYSES)
def test_every_result_reports_alike_and_keeps_names_as_text(name, model):
    result = pickle.loads(pickle.dumps(ANALYSES[name](model)))
    assert "\x1b" not in str(result)
    assert "<script>" not in result._repr_html_()
    assert ("&lt;script&gt;" in result._repr_html_()) == (name not in ("dimensions", "generalized"))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["names"] == ODD
    assert list(result.to_pandas()) == ["output", "input", "kind", "value", "low", "high"]
    _, axes = plt.subplots()
    assert result.plot(axes) is axes
    axes.figure.savefig(io.BytesIO())  # a name read as a formula would raise here
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.names = ()
    assert not any(v.flags.writeable for v in vars(result).values() if isinstance(v, np.ndarray))


def test_the_table_says_what_can_be_fixed():
    result = ss.analyze(lambda x: simple(x) + 0.01 * x[:, 2], UNIT3, 4096, seed=0)
    verdicts = {line[0]: line for line in result.report().splitlines() if line[1:3] == "  "}
    assert verdicts["a"].endswith("matters")
    assert verdicts["c"].endswith("can be fixed")
    assert "0.800 ±" in verdicts["b"]
    doubtful = ss.analyze(lambda x: simple(x) + 0.225 * x[:, 2], UNIT3, 64, seed=0)
    assert "unclear" in doubtful.report()


def test_a_pickled_result_still_gives_other_estimators():
    result = ss.analyze(two_outputs, UNIT3, 256, seed=0)
    back = pickle.loads(pickle.dumps(result))
    assert_same(
        back.with_estimators("janon").aggregated(), result.aggregated().with_estimators("janon")
    )


def test_the_tidy_table_has_each_number_in_its_place():
    flood = ss.models.flood()
    result = ss.analyze(flood, flood.inputs, 256, seed=0, second_order=True)
    table = result.to_pandas().set_index(["output", "input", "kind"])
    assert len(table) == 3 * (8 + 8 + 28)
    assert table.loc["cost", "dyke", "total_order"].low == result.total_order_ci.low[2, 4]
    assert table.loc["height", "flow & width", "second_order"].value == result.second_order[0, 0, 7]


def test_bars_are_sorted_and_cut_short():
    model = ss.models.linear(200)
    result = ss.analyze(model, model.inputs, 1024, seed=0)
    axes = result.plot()
    labels = [label.get_text() for label in axes.get_yticklabels()]
    order = np.argsort(-result.total_order)[:30]
    assert labels == [result.names[i] for i in order]
    assert [bar.get_width() for bar in axes.patches[30:]] == result.total_order[order].tolist()
    assert "30 of 200" in axes.get_title("right")
    assert "most important of 200" in str(result)


def test_lines_over_time_and_the_heat_map():
    t = np.linspace(0.1, 2, 20)
    result = ss.analyze(
        lambda x: x[:, :1] * (1 + t * x[:, 1:2]), INPUTS, 2**15, seed=0, second_order=True
    )
    axes = result.plot(x=t, kind="first_order", top=2)
    assert np.array_equal(axes.lines[0].get_xydata().T, [t, result.first_order[:, 0]])
    assert len(axes.get_legend().get_texts()) == 2
    image = result.plot(kind="second_order", output=19).images[0].get_array()
    assert image[0, 1] == result.second_order[19, 0, 1]
    for options in ({"kind": "third_order"}, {"kind": "second_order"}, {"x": [1]}, {"output": 20}):
        with pytest.raises(ValueError, match="Choose|Give|Did you"):
            result.plot(**options)


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib.pyplot", "plot", lambda result: result.plot()),
        ("pandas", "pandas", lambda result: result.to_pandas()),
        ("numba", "jit", lambda _: ss.jit(simple)),
    ],
)
def test_a_missing_extra_is_named(module, extra, call, monkeypatch):
    result = ss.analyze(simple, UNIT3, 64)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        call(result)
