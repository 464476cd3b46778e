import ctypes
import functools
import importlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import sobolstream as ss
from truth import ISHIGAMI, UNIT2, assert_same, ishigami, simple

LOCAL = {
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(params=["pool", "client"])
def executor(request):
    return request.getfixturevalue(request.param)


@ss.jit
def compiled(x):
    return x[0] + 2 * x[1]


def fragile(x):
    if x[0] > 0.9:
        raise KeyError("too high")
    return simple(x), x[0]


@pytest.mark.parametrize(
    "model", [simple, compiled, ss.models.linear(2)], ids=["python", "jit", "built-in"]
)
def test_it_equals_the_plain_run(executor, model):
    inputs = [stats.gamma(2), ss.truncated(stats.norm(), 0, 1)]
    result = ss.analyze(model, inputs, 4096, seed=0, replicates=2, executor=executor)
    assert_same(result, ss.analyze(simple, inputs, 4096, seed=0, replicates=2))


def test_failed_rows_are_dropped_or_raised(executor):
    options = {"seed": 3, "vectorized": False}
    with pytest.warns(ss.SensitivityWarning, match="dropped.*KeyError.*too high") as caught:
        far, here = (
            ss.analyze(fragile, UNIT2, 64, on_failure="drop", executor=e, **options)
            for e in (executor, None)
        )
    assert_same(far, here)
    assert len(caught) == 2
    with pytest.raises(KeyError, match="too high"):
        ss.analyze(fragile, UNIT2, 64, executor=executor, **options)


def test_further_analyses_tolerances_and_checkpoints(pool, tmp_path):
    options = {"seed": 0, "tol": 0.03}
    far = ss.shapley(ishigami, ISHIGAMI, 2**20, executor=pool, checkpoint=tmp_path / "c", **options)
    assert_same(far, ss.shapley(ishigami, ISHIGAMI, 2**20, **options))
    assert_same(far, ss.shapley(pytest.fail, ISHIGAMI, 2**20, checkpoint=tmp_path / "c", **options))


def test_a_model_that_cannot_be_sent(pool, client):
    lock = threading.Lock()
    raw = ss.CompiledModel(
        ctypes.cast(
            1,
            ctypes.CFUNCTYPE(
                ctypes.c_int,
                *[
                    ctypes.c_void_p,
                    ctypes.c_int64,
                    ctypes.c_int64,
                    ctypes.c_void_p,
                    ctypes.c_int64,
                    ctypes.c_void_p,
                ],
            ),
        )
    )
    for executor, model in [(pool, lambda x: x[:, 0]), (pool, raw), (client, lambda x: lock)]:
        with pytest.raises(TypeError, match="cannot be sent to a worker.*top level"):
            ss.analyze(model, UNIT2, 64, executor=executor)
    with pytest.raises(TypeError, match="cannot take tasks"):
        ss.analyze(simple, UNIT2, 64, executor=4)


class Watched(ThreadPoolExecutor):
    """Notes the tasks that are waiting or running, and what each sends back."""

    def __init__(self, workers):
        super().__init__(workers)
        self.futures, self.most = [], 0

    def submit(self, *arguments):
        self.futures.append(super().submit(*arguments))
        self.most = max(self.most, sum(not future.done() for future in self.futures))
        return self.futures[-1]


def test_tasks_are_bounded_small_and_merged_in_order():
    def jittery(x):
        time.sleep(x[0, 0] ** 4 / 300)
        return simple(x)

    with Watched(2) as two, Watched(5) as five:
        results = [ss.analyze(jittery, UNIT2, 2**14, seed=0, executor=e) for e in (two, five)]
    assert_same(*results, 0)
    assert 2 <= two.most <= 6 < len(two.futures)
    sizes = [len(future.result().sums) for future in two.futures]
    assert max(sizes[len(sizes) // 4 :]) < 4000
    assert max(sizes[1:]) < 4000 + 16 * 256  # the first 4,096 rows also keep a run and its number
    assert sizes[0] < 5 * 4000 + 16 * 256  # and the first batch its sums at four doublings


def test_eight_rows_keep_eight_workers_busy():
    together = threading.Barrier(8, timeout=60)
    with ThreadPoolExecutor(8) as executor:
        result = ss.analyze(lambda x: together.wait() * 0 + simple(x), UNIT2, 8, executor=executor)
    assert result.n == 8


def test_one_slow_task_does_not_idle_the_other_workers():
    calls, others_done = [], threading.Event()

    def model(x):
        calls.append(x)
        if x is calls[0]:
            assert others_done.wait(60)
        elif len(calls) > 60:
            others_done.set()
        return simple(x)

    with ThreadPoolExecutor(2) as executor:
        assert ss.Study(UNIT2).run(model, 64, executor=executor).n == 64


def test_tasks_that_finished_after_a_failed_one_are_kept():
    study, runs, later = ss.Study(UNIT2, seed=0), [], threading.Event()
    first = ss.Study(UNIT2, seed=0).ask(1).x

    def model(x):
        if np.array_equal(x, first) and not later.is_set():
            later.wait(60)
            raise OSError("crash")
        runs.append(len(x))
        if len(runs) == 3:
            later.set()
        return simple(x)

    with ThreadPoolExecutor(2) as executor, pytest.raises(OSError, match="crash"):
        study.run(model, 64, executor=executor)
    assert study.n >= 2
    assert_same(study.run(model, 64).result(), ss.analyze(simple, UNIT2, 64, seed=0))


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_dask_run_that_loses_a_worker(client, tmp_path):
    marker = tmp_path / "killed"

    def model(x):
        if len(x) > 5 and x[0, 0] > 2.5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return ishigami(x)

    result = ss.analyze(model, ISHIGAMI, 4096, seed=0, executor=client)
    assert marker.exists()
    assert_same(result, ss.analyze(ishigami, ISHIGAMI, 4096, seed=0))


def test_dasks_executor_interface_keeps_every_thread_busy(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    with (
        LocalCluster(n_workers=1, threads_per_worker=8, processes=False, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
        client.get_executor() as executor,
    ):
        assert ss.analyze(eight_at_once, UNIT2, 8, executor=executor).n == 8


EIGHT, THREADS = threading.Barrier(8, timeout=60), set()


def eight_at_once(x):
    if len(x) > 1:  # unlike the one run that the caller repeats
        EIGHT.wait()
    return simple(x)


def slow_while_alone(x):
    THREADS.add(threading.get_ident())
    time.sleep(0.15 * (len(THREADS) == 1))
    return simple(x)


def test_an_adaptive_cluster_grows_under_a_checkpoint(tmp_path):
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=1, maximum=2, interval="100ms")
        options = {"seed": 0, "executor": client, "checkpoint": tmp_path / "c"}
        result = ss.analyze(slow_while_alone, UNIT2, 64, **options)
    assert len(THREADS) > 1
    assert_same(result, ss.analyze(simple, UNIT2, 64, seed=0))


class Forgetful:
    """A distribution and a model, which comes out of a pickle with k = 1."""

    def __init__(self, k=1.0):
        self.k = k

    def ppf(self, u):
        return self.k * u

    def __call__(self, x):
        return x[:, 0] + self.k * x[:, 1]

    def __reduce__(self):
        return Forgetful, ()


def test_a_distribution_or_model_that_pickles_badly_is_refused(executor, tmp_path):
    options = {"seed": 0, "executor": executor, "checkpoint": tmp_path / "c"}
    with pytest.raises(ValueError, match="Input 'b' has another distribution on a worker"):
        ss.analyze(simple, {"a": (0, 1), "b": Forgetful(1.001)}, 64, **options)
    with pytest.raises(ValueError, match="model differs on a worker: for the inputs a="):
        ss.analyze(Forgetful(2), UNIT2, 64, on_failure="drop", **options)
    assert not os.listdir(tmp_path)
    rounded = Forgetful(1 + 2**-50)
    assert ss.analyze(rounded, [rounded, rounded], 64, **options).n == 64


SOURCE = '''
import os, time
import numpy as np

K = 2.0
WEIGHTS = np.array([1, K / 2])
PID, START, VERBOSE = os.getpid(), time.time(), False
SLOT = PID % 1000 + 1
calls = 0
tally = [0]
SETTINGS = {"scale": 1}
SCRATCH = np.zeros((2, 64))

def helper(x, k):
    return x[:, 0] + (k or K) * x[:, 1] ** 1

def model(x, k=None):
    """A docstring."""
    global calls
    calls += 1
    tally[0] += 1
    if VERBOSE:
        print("run", calls, PID, SLOT, START)
    return SETTINGS["scale"] * helper(x * WEIGHTS, k)

def with_scratch(x):
    for j, column in enumerate(x.T):
        np.copyto(SCRATCH[j, : len(x)], column)
    return helper(SCRATCH[:, : len(x)].T, None)

def noisy(x):
    return model(x) + 1e-3 * np.random.default_rng().random(len(x))
'''


def test_a_worker_that_imports_another_model_is_refused(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (file := tmp_path / "users_model.py").write_text(SOURCE)
    module = importlib.import_module("users_model")
    expected = ss.analyze(module.model, UNIT2, 64, seed=0)
    file.write_text("\n\n" + SOURCE.replace("A docstring", "Another").replace('"run"', '"call"'))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = functools.partial(ss.analyze, inputs=UNIT2, n=64, seed=0, executor=pool)
        assert_same(run(module.model), expected)
        assert run(module.noisy).n == 64
        assert_same(run(module.with_scratch, executor=None), run(module.with_scratch))
        for name, value in [
            ("K", 3),
            ("WEIGHTS", np.array([1, 5])),
            ("helper", lambda x, k: x[:, 0]),
            ("SETTINGS", {"scale": 1.001}),
        ]:
            with monkeypatch.context() as patch:
                patch.setattr(module, name, value)
                with pytest.raises(ValueError, match="model differs on a worker"):
                    run(module.model)
        remedy = functools.partial(module.model, k=3)
        assert_same(run(remedy), run(remedy, executor=None))


class Copying(Executor):
    """Runs each task at once, on a copy."""

    def submit(self, *call):
        function, *arguments = pickle.loads(pickle.dumps(call))
        (future := Future()).set_result(function(*arguments))
        return future


class Recompiled(ss.CompiledModel):
    """Is `here` in the caller, and `there` after a pickle."""

    def __init__(self, here, there):
        self._model, self._there = globals()[here], there

    def _evaluator(self, x):
        return self._model._evaluator(x)

    def __reduce__(self):
        return Recompiled, (self._there, self._there)


@ss.jit
def steeper(x):
    return x[0] + 2.01 * x[1]


@ss.jit
def coin(x):
    return x[0] + 2 * x[1] + (np.random.random() < 0.5)  # noqa: NPY002


def test_a_compiled_model_is_known_by_its_outputs(tmp_path):
    run = functools.partial(ss.analyze, inputs=UNIT2, n=64, seed=0, executor=Copying())
    with pytest.raises(ValueError, match="differs on a worker: for the inputs .* it gives"):
        run(Recompiled("compiled", "steeper"), checkpoint=tmp_path / "c")
    assert not os.listdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)  # of the noise
        assert run(Recompiled("coin", "coin")).n == 64
    assert_same(run(Recompiled("compiled", "compiled")), run(simple, executor=None))


def through(distribution, x):
    return distribution.icdf(x[:, 0]) + x[:, 1]


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_model_keeps_a_distribution_that_it_holds(executor):
    model = functools.partial(through, stats.Normal(mu=30, sigma=8))
    result = ss.analyze(model, UNIT2, 256, seed=0, executor=executor)
    assert_same(result, ss.analyze(model, UNIT2, 256, seed=0))


def test_a_command_on_dask_with_a_time_out(client, tmp_path):
    code = (
        "import os, time; {a} < 0.9 or 'try' in os.getcwd() or time.sleep(60); print({a} + 2 * {b})"
    )
    options = {"executor": client, "timeout": 2, "retries": 1, "checkpoint": tmp_path / "c"}
    result = ss.analyze(ss.Command([sys.executable, "-S", "-c", code]), UNIT2, 8, seed=0, **options)
    assert_same(result, ss.analyze(simple, UNIT2, 8, seed=0))
    assert any((tmp_path / "c.runs").iterdir())
