"""Each point of the convergence plot is an analysis of that size."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sobolstream as ss
from truth import ISHIGAMI, ishigami

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def drawn(result, **options):
    """For each panel and input: the sizes, the estimates, and the band's corners."""
    panels = result.plot(kind="convergence", **options).figure.axes
    names = [text.get_text() for text in panels[-1].get_legend().get_texts()]
    return {
        (ax.get_ylabel(), name): (*line.get_data(), band.get_paths()[0].vertices)
        for ax in panels
        for name, line, band in zip(names, ax.lines, ax.collections, strict=True)
    }


def check(result, analysis, sizes, fields=None, **options):
    fields = fields or {"First-order index": "first_order", "Total index": "total_order"}
    curves = drawn(result, **options)
    assert len(curves) == len(fields) * len(result.names)
    for at, n in enumerate(sizes):
        alone = analysis(n)
        for (title, name), (x, y, corners) in curves.items():
            assert x.tolist() == sizes
            assert y[at] == pytest.approx(getattr(alone[name], fields[title]), abs=1e-9)
            ends = corners[corners[:, 0] == n, 1]
            interval = getattr(alone[name], fields[title] + "_ci")
            assert (ends.min(), ends.max()) == pytest.approx(tuple(interval), abs=1e-9)


def one_row(x):
    return ishigami(x[None])[0]


def failing(x):
    return np.where(x[:, 0] > 3, np.nan, ishigami(x))


def event(x):
    return ishigami(x) > 8


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ishigami, {}),
        (ishigami, {"workers": 2}),
        (ss.models.ishigami(), {"threads": 2}),
        (ss.trace(ishigami), {}),
        (one_row, {"vectorized": False, "retries": 1}),
        (failing, {"on_failure": "drop"}),
        (event, {}),
    ],
)
def test_each_point_is_an_analysis_of_that_size(model, options):
    plain = {key: value for key, value in options.items() if key != "workers"}
    result = ss.analyze(model, ISHIGAMI, 600, seed=1, **options)
    sizes = [16, 32, 64, 128, 256, 512, 600]
    check(result, lambda n: ss.analyze(model, ISHIGAMI, n, seed=1, **plain), sizes)


def test_replicates_double_together_beyond_one_task():
    model = ss.models.ishigami()

    def analysis(n):
        return ss.analyze(model, ISHIGAMI, n, seed=1, replicates=3)

    check(analysis(3 * 2**16), analysis, [3 * 2**k for k in range(4, 17)])


def test_a_checkpoint_keeps_them_when_batches_end_out_of_order(tmp_path):
    options = {"seed": 2, "checkpoint": tmp_path / "a.study"}
    with ThreadPoolExecutor(3) as pool:
        for n in (100, 1500, 4096):
            result = ss.analyze(ishigami, ISHIGAMI, n, executor=pool, **options)
    sizes = [2**k for k in range(4, 13)]
    for each in (result, ss.Study.load(options["checkpoint"]).result()):
        check(each, lambda n: ss.analyze(ishigami, ISHIGAMI, n, seed=2), sizes)


def test_they_follow_a_result_that_is_changed_or_saved(tmp_path):
    def model(x):
        return {"a": x[:, 2] + 0.1 * x[:, 0], "b": ishigami(x)}

    def analysis(n):
        return ss.analyze(model, ISHIGAMI, n, seed=0)

    result, sizes = analysis(64).sorted(), [16, 32, 64]
    result.save(tmp_path / "r")
    for each in (result, ss.load(tmp_path / "r"), pickle.loads(pickle.dumps(result))):
        check(each, lambda n: analysis(n).select("b"), sizes, output="b")
        check(each.select("b"), lambda n: analysis(n).select("b"), sizes)
        check(each.aggregated(), lambda n: analysis(n).aggregated(), sizes)
        other = each.select("b").with_estimators("janon")
        check(other, lambda n: analysis(n).select("b").with_estimators("janon"), sizes)


def test_shapley_effects_have_them():
    def analysis(n):
        return ss.shapley(ishigami, ISHIGAMI, n, seed=0)

    check(analysis(64), analysis, [16, 32, 64], {"Shapley effect": "effects"})


def test_wide_sums_keep_only_the_last_doublings():
    def model(x):
        return ishigami(x)[:, None] * np.arange(1, 501)

    ((sizes, _, _), *_) = drawn(ss.analyze(model, ISHIGAMI, 1024, seed=0)).values()
    assert sizes.tolist() == [128, 256, 512, 1024]


@pytest.mark.parametrize(
    "make",
    [
        lambda: ss.analyze(ishigami, ISHIGAMI, 256, seed=0, sampler="lhs"),
        lambda: ss.anova([[1, 2], [3, 6]]),
    ],
)
def test_a_result_without_them_says_so(make):
    with pytest.raises(ValueError, match="estimates at smaller n"):
        make().plot(kind="convergence")


def test_a_stored_study_with_doublings_opens():
    path = Path(__file__).parents[1] / "data" / "study-v4-doublings.bin"
    result = ss.Study.load(path).result()
    check(result, lambda n: ss.analyze(ishigami, ISHIGAMI, n, seed=0), [16, 32, 64])
