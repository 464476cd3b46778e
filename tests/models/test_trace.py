"""Traced models in each analysis, and what cannot be traced."""

import functools
import inspect
import math
import pickle
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import sobolstream as ss
from sobolstream._models.binding import bound
from sobolstream._models.tracing import graph
from truth import assert_same

CUBE = [(-np.pi, np.pi)] * 3
UNIT = [(0, 1)] * 3


def ishigami(x):
    return np.sin(x[:, 0]) + 7 * np.sin(x[:, 1]) ** 2 + 0.1 * x[:, 2] ** 4 * np.sin(x[:, 0])


@ss.trace
def decorated(flow, height, gates):
    return {"overflow": flow / (400 * gates) - height, "load": flow * height}


RIVER = {"flow": stats.gumbel_r(1013, 558), "height": (7, 9), "gates": stats.randint(1, 4)}
CORRELATED = ss.Inputs(CUBE, correlation=[[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
CALLS = {
    "analyze": lambda f: ss.analyze(f, CUBE, 4096, seed=0),
    "second order": lambda f: ss.analyze(f, CUBE, 4096, seed=0, second_order=True),
    "owen": lambda f: ss.analyze(f, CUBE, 4096, seed=0, first="owen"),
    "dlr": lambda f: ss.analyze(f, CUBE, 4096, seed=0, first="dlr", total=None),
    "easi": lambda f: ss.analyze(f, CUBE, 4096, seed=0, first="easi"),
    "tol": lambda f: ss.analyze(f, CUBE, 2**16, seed=0, tol=0.02),
    "a constant input": lambda f: ss.analyze(f, [*CUBE[:2], 1.0], 4096, seed=0),
    "correlated": lambda f: ss.analyze(f, CORRELATED, 4096, seed=0),
    "shapley": lambda f: ss.shapley(f, CUBE, 4096, seed=0),
    "subsets": lambda f: ss.subset_indices(f, CUBE, 4096, subsets=[["x1", "x3"]], seed=0),
    "dimensions": lambda f: ss.dimensions(f, CUBE, 4096, seed=0),
    "extremes": lambda f: ss.extremes(f, CUBE, 4096, seed=0),
    "derivatives": lambda f: ss.derivative_bounds(f, CUBE, 4096, seed=0),
    "chaos": lambda f: ss.polynomial_chaos(f, CUBE, 6),
    "emulate": lambda f: ss.emulate(f, CUBE, 64, seed=0),
    "study": lambda f: ss.Study(CUBE, seed=0).run(f, 512).run(f, 1024).result(),
    "workers": lambda f: ss.analyze(f, CUBE, 4096, seed=0, workers=2),
}


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.parametrize("name", CALLS)
def test_every_analysis_agrees_with_the_plain_model(name):
    assert_same(CALLS[name](ss.trace(ishigami)), CALLS[name](ishigami), 1e-10)


def test_against_the_closed_form():
    result = ss.analyze(ss.trace(ishigami), CUBE, 2**16, seed=0)
    np.testing.assert_allclose(result.total_order, [0.5576, 0.4424, 0.2437], atol=1e-3)


def test_the_function_is_run_on_only_a_few_rows():
    rows = []

    def counted(x):
        rows.append(len(x) if type(x) is np.ndarray else 0)
        return ishigami(x)

    result = ss.analyze(ss.trace(counted), CUBE, 2**18, seed=0)
    assert sum(rows) < result.evaluations / 200


def test_threads_change_no_bit():
    one, two = (ss.analyze(ss.trace(ishigami), CUBE, 2**15, seed=0, threads=k) for k in (1, 2))
    assert_same(one, two, 0)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_on_an_executor(pool):
    plain = ss.analyze(decorated.__wrapped__, RIVER, 4096, seed=0)
    with pool(2) as executor:
        result = ss.analyze(decorated, RIVER, 4096, seed=0, executor=executor)
    assert result.output_names == ("overflow", "load")
    assert_same(result, plain)


def test_it_is_callable_as_before():
    for model in (decorated, pickle.loads(pickle.dumps(decorated))):
        assert model(800, gates=2, height=1) == {"overflow": 0, "load": 800}
    assert decorated.__name__ == "decorated"
    assert list(inspect.signature(decorated).parameters) == list(RIVER)


TYPES_SEEN = set()


class Scaled:
    scale = 2

    @ss.trace
    def method(self, x):
        return noting(x[:, 0], x[:, 1], self.scale)


def noting(a=0, b=0, scale=2):
    TYPES_SEEN.add(type(a).__name__)
    return a + scale * b


@pytest.mark.parametrize(
    "model",
    [
        Scaled().method,
        ss.by_name(ss.trace(noting)),
        ss.trace(ss.by_name(noting)),
        ss.by_name(functools.partial(ss.trace(noting), scale=-2)),
    ],
)
def test_wrapped_models_are_traced(model):
    TYPES_SEEN.clear()
    result = ss.analyze(model, {"a": (0, 1), "b": (0, 1)}, 4096, seed=0)
    assert "SymbolicArray" in TYPES_SEEN
    np.testing.assert_allclose(result.total_order, [0.2, 0.8], atol=1e-3)


def test_each_analysis_sees_the_present_constants():
    weights = np.array([1.0, 2, 0])
    model = ss.trace(lambda x: x @ weights)
    assert ss.analyze(model, UNIT, 1024, seed=0).total_order[2] == 0
    weights[2] = 2
    assert ss.analyze(model, UNIT, 1024, seed=0).total_order[2] == pytest.approx(4 / 9, abs=0.01)


def test_a_checkpoint_notices_a_changed_graph(tmp_path):
    def run(k, n):
        model = ss.trace(lambda x: x[:, 0] + k * x[:, 1])
        ss.analyze(model, UNIT, n, seed=0, checkpoint=tmp_path / "c")

    run(1, 256)
    run(1, 512)
    with pytest.warns(ss.SensitivityWarning, match="model has changed"):
        run(2, 1024)


def test_failed_runs_behave_as_for_the_plain_model():
    def model(x):
        with np.errstate(all="ignore"):
            return np.log(x[:, 0] + x[:, 1] - 0.1) + x[:, 2]

    with pytest.raises(ss.ModelError, match=r"row \d+, at x1="):
        ss.analyze(ss.trace(model), UNIT, 4096, seed=0)
    with pytest.warns(ss.SensitivityWarning, match="were dropped"):
        traced, plain = (
            ss.analyze(f, UNIT, 4096, seed=0, on_failure="drop") for f in (ss.trace(model), model)
        )
    assert traced.failed == plain.failed > 0
    assert_same(traced, plain)


@pytest.mark.parametrize(
    ("model", "error"),
    [
        (lambda x: 2 ** np.where(x[:, 0] < 0.9999, 1, -1) * x[:, 1], ValueError),
        (lambda x: np.take([1, 2], np.where(x[:, 0] < 0.9999, 1, 2)) * x[:, 1], IndexError),
    ],
)
def test_a_rare_error_of_numpy_is_raised_from_any_thread(model, error):
    for seed in range(6):
        for function in (model, ss.trace(model)):
            with pytest.raises(error):
                ss.analyze(function, UNIT, 2**15, seed=seed, threads=2)


TABLE = np.arange(3.0)
UNTRACEABLE = [
    (lambda x: x[:, 0] if x[:, 1] > 0.5 else x[:, 2], "branches on a value.*np.where"),
    (lambda x: max(x[:, 0], x[:, 1]), "branches on a value.*np.maximum"),
    (lambda x: x[:, 0] - x[:, 1].mean(), "over the rows"),
    (lambda x: np.cumsum(x[:, 0]), "over the rows"),
    (lambda x: x[:, 0] * (x[:, 1] @ x[:, 2]), "over the rows"),
    (lambda x: x[:, 0] / np.max(x), "over the rows"),
    (lambda x: x[0] + x[1], r"Input j is x\[:, j\]"),
    (lambda x: x[::-1, 0], "rows"),
    (lambda x: np.roll(x[:, 0], 1), "rows"),
    (lambda x: np.array([row[0] for row in x]), "loops over the rows"),
    (lambda x: x[:, :1] * x[:, 1], "each row against all"),
    (lambda x: math.sin(x[:, 0]), "np.sin instead of math.sin"),
    (lambda x: np.fft.fft(x).real, "calls numpy.fft.fft"),
    (lambda x: stats.norm.cdf(x), "scipy.special"),
    (lambda x: TABLE[x[:, 0].astype(int)], "np.take"),
    (lambda x: np.sum(x, axis=1, where=x > 0.5), "sum in a form.*where"),
    (lambda x: np.vectorize(math.erf)(x), "needs numbers"),
    (lambda x: x.astype(np.float16), "float16"),
    (lambda x: x[:, 0] + np.random.default_rng(0).random(len(x)), "random"),
    (lambda x: x[:, 0] * np.arange(len(x)), "row's position"),
]


@pytest.mark.parametrize(("model", "remedy"), UNTRACEABLE)
def test_a_refusal_names_the_line_and_the_remedy(model, remedy):
    line = model.__code__.co_firstlineno
    with pytest.raises(TypeError, match=f"line {line} of .*test_trace.py: .*{remedy}"):
        ss.analyze(ss.trace(model), UNIT, 256)


def test_a_refusal_within_a_library_names_its_line_too():
    with pytest.raises(TypeError, match=r"line \d+ of .*scipy.*library.* of .*test_trace.py"):
        ss.analyze(ss.trace(lambda x: stats.norm.cdf(x)), UNIT, 256)


def test_a_model_cannot_hide_a_refusal():
    def model(x):
        try:
            return stats.norm.cdf(x[:, 0])
        except Exception:
            return x[:, 0]

    with pytest.raises(TypeError, match=r"return stats\.norm\.cdf"):
        ss.analyze(ss.trace(model), UNIT, 256)


def test_a_model_s_own_error_stays_its_own():
    with pytest.raises(IndexError, match="index 7 is out of bounds"):
        ss.analyze(ss.trace(lambda x: x[:, 7]), UNIT, 256)


def impure_models():
    rng, counter = np.random.default_rng(0), iter(range(99))
    return [
        lambda x: x[:, 0] + 1e-9 * rng.normal(),
        lambda x: x[:, 0] * next(counter),
        lambda x: x[:, 0] / len(x),
        lambda x: x[:, 0] * (2 if type(x) is np.ndarray else 1),
        lambda x: 1e9 + x[:, 0] * (1.01 if type(x) is np.ndarray else 1),
    ]


@pytest.mark.parametrize("model", impure_models())
def test_an_impure_model_is_an_error(model):
    with pytest.raises(ValueError, match="cannot be traced.*pure"):
        ss.analyze(ss.trace(model), UNIT, 256)


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
def test_another_order_of_sums_is_no_false_alarm():
    def model(x):
        chaos = x.mean(axis=1)
        balance = x.sum(axis=1) - x[:, ::-1] @ np.ones(40)
        for _ in range(60):
            chaos = 3.9 * chaos * (1 - chaos)
        return np.column_stack([chaos, balance, x.astype(np.float32).sum(axis=1)])

    assert ss.analyze(ss.trace(model), [(0, 1)] * 40, 64, seed=0).n == 64


def test_a_thousand_inputs():
    a = np.arange(1000.0) ** 2

    def model(x):
        return np.prod((np.abs(4 * x - 2) + a) / (1 + a), axis=1) + sum(x.T) / 1000

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graph, "MOST_OPERATIONS", 10_000)
        traced = ss.analyze(ss.trace(model), [(0, 1)] * 1000, 64, seed=0, sampler="random")
    assert_same(traced, ss.analyze(model, [(0, 1)] * 1000, 64, seed=0, sampler="random"), 1e-11)


def test_outputs_whose_sums_are_held_once():
    wide = np.linspace(1, 2, 16_000)

    def model(x):
        return x[:, :1] + wide * x[:, 1:2] * x[:, 2:]

    traced, plain = (ss.analyze(f, UNIT, 128, seed=0, threads=2) for f in (ss.trace(model), model))
    np.testing.assert_allclose(traced.total_order, plain.total_order, 1e-11)


def long_loop(x):
    y = x[:, 0]
    for _ in range(3000):
        y = y + 1
    return y


def wide(x):
    weights = np.linspace(1, 2, 200_000)
    return np.cos(np.sin(x[:, :1] * weights) * x[:, 1:2] + x[:, 2:]).sum(axis=1)


@pytest.mark.parametrize("model", [long_loop, wide])
def test_the_limit_on_operations(model, monkeypatch):
    monkeypatch.setattr(graph, "MOST_CALLS", 2000)
    with pytest.raises(TypeError, match="limit of 1,000,000 operations"):
        ss.analyze(ss.trace(model), UNIT, 256)


def test_other_threads_see_numpy_as_it_is():
    seen, zeros = [], np.zeros

    def model(x):
        thread = threading.Thread(target=lambda: seen.append(np.zeros))
        thread.start()
        thread.join()
        return np.zeros(len(x)) + special.erf(x[:, 0])

    ss.analyze(ss.trace(model), UNIT, 256)
    assert set(seen) == {zeros}
    assert type(np) is type(math)


def test_another_thread_can_use_numpy_while_traces_begin_and_end():
    errors, stop = [], threading.Event()

    def use_numpy():
        try:
            while not stop.is_set():
                assert type(np.zeros(np.array(2)) + np.sqrt(2.0)) is np.ndarray
        except BaseException as error:
            errors.append(error)

    thread, interval = threading.Thread(target=use_numpy), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    thread.start()
    try:
        for _ in range(150):
            bound(ss.trace(ishigami), ss.Inputs(CUBE))
    finally:
        stop.set()
        thread.join()
        sys.setswitchinterval(interval)
    assert errors == []


@pytest.mark.parametrize("model", [lambda x: x[0] + x[1], lambda a, b: np.array([a, b]) @ [1, 2]])
def test_a_model_of_one_run_is_not_told_to_pass_what_it_has_passed(model):
    with pytest.raises((TypeError, ValueError)) as raised:
        ss.analyze(ss.trace(model), {"a": (0, 1), "b": (0, 1)}, 64, vectorized=False)
    assert "pass vectorized=False" not in f"{raised.value} {getattr(raised.value, '__notes__', '')}"
