"""Plots of effects, distributions and interactions, and the page that holds them."""

import pickle
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._cli import main
from sobolstream._execution import progress
from truth import ISHIGAMI, UNIT2, ishigami, simple

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")

MAIN_EFFECTS = {
    "x1": lambda x: 3.5 + (1 + 0.1 * np.pi**4 / 5) * np.sin(x),
    "x2": lambda x: 7 * np.sin(x) ** 2,
    "x3": lambda x: 3.5 + 0 * x,
}
ROWS = np.random.default_rng(0).uniform(-np.pi, np.pi, (4096, 3))
TIMES = np.linspace(0, 2, 21)


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def curves_of(first_panel):
    return {ax.get_xlabel(): ax.lines[0].get_data() for ax in first_panel.figure.axes}


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: ss.analyze(ishigami, ISHIGAMI, 4096, seed=0).sorted(), 0.15),
        (lambda: ss.from_data(ROWS, ishigami(ROWS)), 0.5),
        (lambda: ss.from_data(ROWS[:2000], ishigami(ROWS[:2000]), "hdmr"), 0.15),
    ],
)
def test_effect_curves_are_ishigamis_main_effects(make, error):
    curves = curves_of(make().plot(kind="effects"))
    assert set(curves) == set(MAIN_EFFECTS)
    for name, (x, y) in curves.items():
        assert np.sqrt(np.mean((y - MAIN_EFFECTS[name](x)) ** 2)) < error


@pytest.mark.parametrize("source", ["model", "table", "file"])
def test_a_categorical_input_shows_its_labels_and_their_means(source, tmp_path):
    def model(soil, rain):
        return np.where(soil == "clay", 3, 1) * rain

    result = ss.analyze(model, {"soil": ss.choice(["clay", "sand"]), "rain": (0, 2)}, 4096, seed=0)
    if source == "table":
        soil, rain = (
            np.array(["clay", "sand"])[result.sample.x[:, 0].astype(int)],
            result.sample.x[:, 1],
        )
        result = ss.from_data(pd.DataFrame({"soil": soil, "rain": rain}), result.sample.y)
    if source == "file":
        result.save(tmp_path / "result")
        result = pickle.loads(pickle.dumps(ss.load(tmp_path / "result")))
    (ax,) = (ax for ax in result.plot(kind="effects").figure.axes if ax.get_xlabel() == "soil")
    means = dict(
        zip((t.get_text() for t in ax.get_xticklabels()), ax.lines[0].get_ydata(), strict=True)
    )
    assert means == pytest.approx({"clay": 3, "sand": 1}, abs=0.01)


def test_a_curve_has_its_exact_median_and_band():
    result = ss.analyze(lambda x: x[:, :1] * TIMES, UNIT2, 4096, seed=0, outputs={"t": TIMES})
    ax = result.plot(kind="distribution")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), TIMES / 2, atol=2e-3)
    t, edge = ax.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose([edge[t == 2].min(), edge[t == 2].max()], [0.1, 1.9], atol=2e-3)
    assert "t=2" in result.plot(kind="effects").get_ylabel()


def test_a_skewed_output_gets_a_log_axis_and_its_quantiles():
    result = ss.analyze(lambda x: x[:, 0], [stats.lognorm(1.5), (0, 1)], 4096, seed=0)
    ax, exact = result.plot(kind="distribution"), stats.lognorm(1.5).ppf([0.05, 0.5, 0.95])
    assert ax.get_xscale() == "log"
    np.testing.assert_allclose([line.get_xdata()[0] for line in ax.lines], exact, rtol=0.01)
    said = re.search(r"quantiles are (\S+), (\S+) and (\S+)\. ", " ".join(result.report().split()))
    np.testing.assert_allclose(list(map(float, said.groups())), exact, rtol=0.01)


def test_pass_or_fail_is_a_probability():
    result = ss.analyze(lambda x: x.sum(axis=1) > 1.5, UNIT2, 4096, seed=0)
    low, high = map(float, re.search(r"probability \S+ \((\S+) to (\S+)\)", str(result)).groups())
    assert low < 1 / 8 < high
    x, y = curves_of(result.plot(kind="effects"))["a"]
    np.testing.assert_allclose(y, np.maximum(x - 0.5, 0), atol=0.04)
    assert "probability" not in str(ss.analyze(lambda x: 2 * (x[:, 0] > 0.5), UNIT2, 256, seed=0))


def test_the_network_has_an_edge_for_each_true_pair_among_many_inputs():
    def model(x):
        return x[:, 7] * x[:, 90] + 0.5 * x[:, 3] * x[:, 40] + 0.3 * x[:, 5]

    ax = ss.analyze(model, [(-1, 1)] * 100, 1024, seed=0, second_order="owen").plot(
        kind="interactions"
    )
    texts = [text.get_text() for text in ax.texts]
    assert len(ax.lines) == 2
    assert {"x8", "x91", "x4", "x41", "x6"} <= set(texts)
    variances = np.array([1 / 9, 1 / 36])
    np.testing.assert_allclose(
        list(map(float, texts[:2])), variances / (variances.sum() + 0.03), atol=0.05
    )


def test_a_picture_without_its_data_says_what_is_missing():
    result = ss.analyze(lambda x: x, UNIT2, 64, seed=0)
    with pytest.raises(ValueError, match="second_order=True"):
        result.plot(kind="interactions")
    with pytest.raises(ValueError, match="aggregated"):
        result.aggregated().plot(kind="effects")


def test_the_effects_of_shapley_are_still_its_bars():
    assert len(ss.shapley(simple, UNIT2, 256, seed=0).plot(kind="effects").patches) == 2


def test_a_component_of_a_curve_from_0_is_drawn_where_it_varies():
    fit = ss.polynomial_chaos(lambda x: x[:, :1] * TIMES, UNIT2, degree=2, outputs={"t": TIMES})
    ax = fit.component("a").plot()
    assert ax.get_title(loc="left") == "output t=2"
    assert np.ptp(ax.lines[-1].get_ydata()) == pytest.approx(2, rel=0.05)


def test_several_outputs_show_both_orders():
    ax = ss.analyze(lambda x: np.c_[x.prod(axis=1), x[:, 0]], [(-1, 1)] * 2, 1024, seed=0).plot()
    assert ax.get_ylabel() == "Total index"
    np.testing.assert_allclose(
        np.sort(ax.collections[-1].get_offsets()[:, 1]), [0, 0, 0, 1], atol=0.05
    )


def test_narrow_intervals_show_their_digits():
    result = ss.analyze(simple, UNIT2, 2**16, replicates=8, seed=0)
    assert "No interval is wider than" in str(result)
    assert re.search(r"0\.(2000|1999)\d\d", result.report())


def test_a_long_run_of_plain_numpy_points_to_trace_once(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LONG", 0)
    monkeypatch.setattr(progress, "_HINTS_GIVEN", {""})
    for model in ss.trace(simple), simple, simple:
        ss.analyze(model, UNIT2, 2**16, seed=0, progress=True)
    assert capsys.readouterr().err.count("trace(model)") == 1


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_whole_and_keeps_names_as_text():
    name = "<script>a</script> & $b$"
    inputs = {name: stats.norm(1, 2), "soil": ss.choice(["<i>", "sand"])}
    result = ss.analyze(
        lambda x: x.prod(axis=1), inputs, 100, seed=5, outputs="<b>y", second_order=True
    )
    page = Page(result.to_html())
    assert not page.tags & {"script", "b", "i", "link"}
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 5
    for words in name, "norm(loc=1, scale=2)", "one of <i>, sand", "seed 5", ss.__version__, "doi:":
        assert words in page.text
    assert result.warnings[0] in page.text
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    "make",
    [
        lambda: ss.analyze(lambda x: 0 * x[:, 0], UNIT2, 64, seed=0),
        lambda: ss.analyze(
            lambda x: np.einsum("ri,rj->rij", x[:, [0] * 9], x[:, [1] * 9]), UNIT2, 64, seed=0
        ),
        lambda: ss.analyze(simple, ss.Inputs({"a": (0, 1), "b": 2.0}), 64, seed=0).aggregated(),
        lambda: ss.analyze(ishigami, ss.Inputs(ISHIGAMI, {"g": ["x1", "x3"]}), 64, seed=0),
        lambda: ss.shapley(simple, UNIT2, 64, seed=0),
        lambda: ss.dimensions(simple, UNIT2, 64, seed=0),
        lambda: ss.from_data(ROWS[:99], ROWS[:99, 0], "rank"),
        lambda: ss.emulate(simple, UNIT2, 32, seed=0),
        lambda: ss.load(Path(__file__).parents[1] / "data" / "result-v2.bin"),
    ],
)
def test_every_kind_of_result_has_a_page_that_cites_its_method(make):
    text = Page(make().to_html()).text
    assert re.search(r"computed with sobolstream .*\d{4}b?\. \w", text, re.S)


def test_the_cited_works_are_in_the_bibliography():
    from sobolstream._report.method_text import _JOURNALS

    listed = (Path(__file__).parents[2] / "docs" / "bibliography.md").read_text("utf-8")
    entries = [" ".join(entry.split()) for entry in listed.split("\n- ")]
    for key, source in _JOURNALS.items():
        author, *_, year = key.split()
        doi = source.partition("doi:")[2]
        assert any(e.startswith(author) and f"({year})" in e and doi in e for e in entries), key


def test_the_command_line_makes_a_page_of_a_saved_result(tmp_path, capsys):
    ss.analyze(simple, UNIT2, 256, seed=0).save(saved := tmp_path / "result")
    assert main(["analyze", str(saved), "--html", str(tmp_path / "page.html")]) == 0
    assert "uniform from 0 to 1" in (tmp_path / "page.html").read_text("utf-8")
    assert main(["analyze", str(saved), "--confidence", "0.9"]) != 0
    assert "Leave out --confidence" in capsys.readouterr().err
