"""The same scenarios on every backend, each with the same outcome."""

import contextlib
import errno
import multiprocessing
import os
import signal
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import sobolstream as ss
from troubled_model import Model
from truth import UNIT2, assert_same, simple

N, BAD_RUN = 8, 13
PLAIN = ss.analyze(simple, UNIT2, N, seed=0)
BAD_POINT = ss.Study(UNIT2, seed=0).ask(N).x[BAD_RUN].tolist()
LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs signals and resource limits")


@contextlib.contextmanager
def options_of(name):
    if name in ("in-process", "workers"):
        yield {"workers": 1} if name == "workers" else {}
    elif name == "dask":
        with LocalCluster(1, threads_per_worker=2, **LOCAL) as cluster, Client(cluster) as client:
            yield {"executor": client}
    else:
        fork = multiprocessing.get_context("fork")
        with ThreadPoolExecutor(2) if name == "threads" else ProcessPoolExecutor(2, fork) as pool:
            yield {"executor": pool}


@pytest.fixture(scope="module", params=["in-process", "workers", "threads", "pool", "dask"])
def backend(request):
    with options_of(request.param) as options:
        yield request.param, options | {"vectorized": False, "seed": 0}


@contextlib.contextmanager
def disk_full_for_one_save(monkeypatch):
    import resource

    from sobolstream._storage.checkpoint import Checkpoint

    save, limits, calls = Checkpoint.save, resource.getrlimit(resource.RLIMIT_FSIZE), []

    def limited(self, force=False):
        calls.append(force)
        if len(calls) == 3:  # with room for a part of the record
            resource.setrlimit(resource.RLIMIT_FSIZE, (self._path.stat().st_size + 9, limits[1]))
        try:
            save(self, force)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    monkeypatch.setattr(Checkpoint, "save", limited)
    with pytest.warns(ss.SensitivityWarning, match=os.strerror(errno.EFBIG)) as caught:
        yield
    assert len(caught) == 1


FAILURES = {
    "NaN": (ss.ModelError, "gave NaN"),
    "exception": (KeyError, "no such soil"),
    "sys.exit": (ss.ModelError, r"called sys\.exit\(0\)"),
    "crash": (ss.ModelError, "crashed its process"),
    "time-out": (ss.ModelError, "time limit of 1 s"),
}


@pytest.mark.parametrize("scenario", ["success", *FAILURES, "Ctrl-C", "full disk", "resume"])
def test_a_scenario(backend, scenario, tmp_path, monkeypatch):
    name, options = backend
    (marks := tmp_path / "marks").mkdir()
    path, good = tmp_path / "c", Model(marks, "", 0, BAD_POINT)
    bad = Model(marks, scenario, os.getpid(), BAD_POINT)

    def run(model, n=N, **more):
        return ss.analyze(model, UNIT2, n, checkpoint=path, **options | more)

    if scenario == "time-out":
        options = options | {"timeout": 1}
    if scenario == "time-out" and "executor" in options:
        with pytest.raises(ValueError, match="cannot be combined with executor"):
            run(bad)
        return
    if scenario == "crash" and name == "pool":
        with options_of(name) as own, pytest.raises(BrokenExecutor):
            run(bad, **own)
    elif scenario == "crash" and name != "workers":
        pytest.skip("a crash ends the caller here, or Dask runs the task again")
    elif scenario in FAILURES:
        kind, words = FAILURES[scenario]
        with pytest.raises(kind, match=words):
            run(bad)
        with pytest.warns(ss.SensitivityWarning, match=f"1 of {N} base samples failed"):
            run(bad, on_failure="drop")
        study = ss.Study.load(path)
        assert [failure.id for failure in study.failures] == [BAD_RUN]
        study.retry(good, checkpoint=path)
    elif scenario == "Ctrl-C":
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            run(bad)
        signal.signal(signal.SIGINT, before)
        assert len(ss.Study.load(path).to_pandas()) > 0
    elif scenario == "full disk":
        with disk_full_for_one_save(monkeypatch):
            run(good)
        assert ss.Study.load(path).n == N
    elif scenario == "resume":
        run(good, N // 2)

    assert_same(run(good), PLAIN)
    counts = [len(mark.read_text()) for mark in marks.iterdir()]
    assert len(counts) == PLAIN.evaluations
    if scenario in ("success", "full disk", "resume"):
        # A resumed call makes up to four runs again, and the caller repeats one of a worker's.
        resumed, on_copies = scenario != "success", name in ("workers", "pool", "dask")
        copies_checked = on_copies * (2 if scenario == "resume" else 1)
        checks = sum(counts) - PLAIN.evaluations - copies_checked
        assert 1 <= checks <= 4 if resumed else checks == 0
