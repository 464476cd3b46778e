import ctypes
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import sobolstream as ss
from truth import ISHIGAMI, UNIT2, assert_same, ishigami, simple


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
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
    assert max(len(future.result().sums) for future in two.futures) < 4000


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
