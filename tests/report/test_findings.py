"""What each finding says and withdraws, and when there must be none."""

import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from native import ROOT
from sobolstream._base.warnings import KINDS
from truth import UNIT2, UNIT3

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
DATA = Path(__file__).parents[1] / "data"


def codes(result):
    return [each.code for each in result.diagnostics]


def table(model, seed, rows=500):
    x = np.random.default_rng(seed).random((rows, 3))
    return x, model(x)


def on_salib_rows(model, seed):
    x = ss.Study(UNIT3, seed=seed).ask(256).x
    return ss.from_salib(ss.Inputs(UNIT3), model(x), x=x)


METHODS = {
    "analyze": lambda model, seed: ss.analyze(model, UNIT3, 256, seed=seed),
    "shapley": lambda model, seed: ss.shapley(model, UNIT3, 256, seed=seed),
    "from_salib": on_salib_rows,
    "emulate": lambda model, seed: ss.emulate(model, UNIT3, 64, seed=seed),
    "chaos": lambda model, seed: ss.polynomial_chaos(model, UNIT3, degree=3),
    "dlr": lambda model, seed: ss.from_data(*table(model, seed)),
    "hdmr": lambda model, seed: ss.from_data(*table(model, seed), "hdmr"),
}


def test_the_manual_lists_every_code():
    sources = "".join(path.read_text() for path in (ROOT / "cpp" / "src").rglob("*.cpp"))
    in_core = re.findall(r'(?:Finding \w+|push_back\(|return )\s*\{\s*"([a-z_]+)",', sources)
    # Those three are fields of a formula or columns of a table, which are written alike.
    known = {
        *(set(in_core) - {"noise", "second_order", "total"}),
        *(kind.code for kind in KINDS.values()),
        "unclassified",
        "notice",
    }
    manual = (ROOT / "docs" / "warnings.md").read_text()
    assert set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)) == known


def test_a_warning_and_its_record_have_the_code_and_the_inputs():
    def analyze():
        inputs = [(0, 1)] * 100
        return ss.analyze(lambda x: x[:, :5].sum(1), inputs, 2048, first="dlr", total=None, seed=0)

    with pytest.warns(ss.SensitivityWarning) as issued:
        result = analyze()
    (record,) = result.diagnostics
    assert (record.code, record.inputs) == ("correlated_columns", ("x98",))
    assert (issued[0].message.code, str(issued[0].message)) == record[:2]
    assert pickle.loads(pickle.dumps(issued[0].message)).code == record.code
    assert json.loads(json.dumps(result.to_dict()))["diagnostics"] == [
        {"code": record.code, "message": record.message, "inputs": ["x98"]}
    ]


def test_an_uneven_size_is_issued_once_and_kept():
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        result = ss.analyze(lambda a, b: a + b, UNIT2, 1000, seed=0)
    assert [each.message.code for each in issued] == codes(result) == ["uneven_size"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("code", "offset"), [(-9999, 0), (1e30, 0), (0, 5)])
def test_a_failure_code_withdraws_the_advice_of_every_method(method, code, offset):
    def model(x):
        a, b, c = x.T
        return np.where(a * b > 0.51, code, offset + a + b + 0.5 * c)

    result = METHODS[method](model, 0)
    assert "failure_code" in codes(result)
    assert not result.fixable


@pytest.mark.parametrize("method", METHODS)
def test_shared_values_with_good_reason_are_no_failure_code(method):
    for model in (
        lambda x: np.maximum(0, x[:, 0] + x[:, 1] - 1),
        lambda x: np.minimum(x[:, 0] + x[:, 1], 1.2),
        lambda x: stats.poisson(1 + 4 * x[:, 0]).ppf(x[:, 1]),
        lambda x: x[:, 0] + x[:, 1] > 1.2,
    ):
        assert "failure_code" not in codes(METHODS[method](model, 0))


def test_a_front_that_passes_a_few_cells_is_no_failure_code():
    times = np.linspace(0, 4, 20)
    result = ss.analyze(lambda a, b: (times > a[:, None]) * (10 + b[:, None]), UNIT2, 1024, seed=0)
    assert codes(result) == []


@pytest.mark.parametrize("first", [0, 18])
def test_a_failure_code_in_a_few_cells_of_a_curve(first):
    sun = np.maximum(0, 1 - ((np.arange(24) - 16) / 5) ** 2)

    def model(a, b):
        return np.where((a[:, None] > 0.95) & (np.arange(24) >= first), -9999, np.outer(1 + b, sun))

    result = ss.analyze(model, UNIT2, 1024, seed=0)
    assert (codes(result), result.fixable) == (["failure_code"], ())


@pytest.mark.parametrize("size", [1, 1e4, 1e7, 1e9])
def test_the_balance_of_a_total_of_any_size_is_round_off(size):
    result = ss.analyze(
        lambda a, b: (a * size + b * size) - (a + b) * size + (size / 3 + a) - a - size / 3,
        UNIT2,
        256,
        seed=0,
    )
    assert codes(result) == ["rounding"]


def test_unused_inputs_of_an_ordinary_event_can_be_fixed():
    result = ss.analyze(lambda x: x[:, 0] + x[:, 1] > 1, [(0, 1)] * 11, 1024, seed=0)
    assert len(result.fixable) == 9


def test_a_failure_code_concerns_only_its_own_output():
    def model(a, b, c):
        return {"good": a + b, "bad": np.where(a > 0.9, -9999, b + c)}

    result = ss.analyze(model, UNIT3, 256, seed=0)
    assert result.fixable == result.select("bad").fixable == result.aggregated().fixable == ()
    assert result.select("good").fixable == ("c",)


def test_dependence_withdraws_the_advice_of_hdmr():
    rng = np.random.default_rng(0)
    x = np.where(np.eye(3, dtype=bool)[np.arange(600) % 3], rng.uniform(-1, 1, (600, 3)), 0)
    fit = ss.from_data(x, x[:, 0] + 3 * x[:, 1] * x[:, 2], "hdmr")
    assert "dependent_inputs" in codes(fit)
    assert not fit.fixable


@pytest.mark.parametrize("offset", [0, 100])
@pytest.mark.parametrize("seed", range(3))
def test_round_off_is_named_and_has_no_say(offset, seed):
    def model(a, b, c):
        return {"y": a + b, "balance": offset + (a * 1e4 + b * 1e4 + c * 1e4 - (a + b + c) * 1e4)}

    result = ss.analyze(model, UNIT3, 2**20, seed=seed, tol=0.02)
    assert (codes(result), result.fixable, result.converged) == (["rounding"], ("c",), True)
    assert "stochastic" not in result.report()


@pytest.mark.parametrize("model", [lambda a, b: 1e13 + a + b, lambda a, b: 1e-30 * a * b])
def test_a_large_offset_or_a_small_scale_is_no_round_off(model):
    assert codes(ss.analyze(model, UNIT2, 1024, seed=0)) == []


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (lambda a, b: np.where(a < 0.25, 4 * a + b, np.nan), [0.5, 0.5]),
        (lambda a, b: np.where(a < b, a + b, np.nan), [0.75, 0.75]),
        (lambda a, b: np.where(abs(a - 0.5) > 0.25, a + b, np.nan), [7 / 11, 4 / 11]),
    ],
)
@pytest.mark.parametrize("first", ["easi", "rbd"])
def test_cosines_give_the_indices_where_the_model_works(model, truth, first):
    result = ss.analyze(model, UNIT2, 2**15, first=first, total=None, on_failure="drop", seed=0)
    np.testing.assert_allclose(result.first_order, truth, atol=0.015)


def test_the_intervals_of_a_rare_event_cover():
    """The first-order index of each input is 0.0125, and the probability 0.01."""
    indices, means = [], []
    for seed in range(40):
        result = ss.analyze(lambda x: x.sum(1) > 6.58, [stats.norm()] * 8, 4096, seed=seed)
        indices.append((result.first_order_ci.low < 0.0125) & (result.first_order_ci.high > 0.0125))
        means.append(result.mean_ci.low < 0.01 < result.mean_ci.high)
    assert np.mean(indices) > 0.9
    assert np.mean(means) >= 0.9


@pytest.mark.parametrize("limit", [0, 4, 9])
def test_pass_or_fail_is_not_called_stochastic_nor_given_a_logarithm(limit):
    def model(x):
        return x.sum(axis=1) > limit

    inputs = [stats.norm()] * 8
    for result in (
        ss.analyze(ss.trace(model), inputs, 2**14, seed=0),
        ss.emulate(model, inputs, 64, seed=0),
    ):
        assert not re.search("stochastic|logarithm", result.report())


@pytest.mark.parametrize("method", ["analyze", "emulate", "dlr"])
def test_a_curve_that_starts_at_zero_gets_a_note(method):
    result = METHODS[method](lambda x: x.sum(axis=1)[:, None] * np.linspace(0, 1, 10), 0)
    assert codes(result) == []
    assert "Constant, and so without indices: output 0." in result.report()


def test_a_small_second_order_index_is_not_denied():
    result = ss.analyze(lambda a, b: a + b + 0.15 * a * b, UNIT2, 2**14, second_order=True, seed=0)
    assert "clearly above 0.005." in str(result)


@pytest.mark.parametrize("method", ["dlr", "easi", "rank"])
def test_a_constant_table_gets_one_warning(method):
    assert codes(ss.from_data(*table(lambda x: np.ones(len(x)), 0), method)) == ["constant"]


def test_the_first_exception_outlasts_a_checkpoint(tmp_path):
    def model(a, b):
        return a + b if a < 0.9 else 1 / 0

    options = {"vectorized": False, "on_failure": "drop", "checkpoint": tmp_path / "c", "seed": 0}
    first, again = (ss.analyze(model, UNIT2, 64, **options) for _ in range(2))
    assert "ZeroDivisionError" in first.warnings[0]
    assert again.warnings == first.warnings


def test_the_flags_of_a_released_result_still_withdraw_its_advice():
    result = ss.load(DATA / "mixed-rows-v2.result")
    assert (codes(result), result.fixable, result.sample) == (["unclassified"], (), None)
    assert result.with_estimators("janon").warnings == result.warnings
    assert result.with_estimators("janon").fixable == ()


def test_the_formats_with_findings_open():
    for result in (ss.load(DATA / "result-v3.bin"), ss.Study.load(DATA / "study-v4.bin").result()):
        assert (codes(result), result.fixable) == (["mixed_rows"], ())
        np.testing.assert_array_equal(result.sample.x, ss.Study(UNIT3, seed=0).ask(64).x[::5])
