"""Forks, exits, the number of cores, and MPI."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mpi_probe
import sobolstream as ss
from sobolstream import _core
from truth import UNIT2, assert_same, run_script, simple

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@linux
def test_a_forked_child_may_use_openmp_itself(tmp_path):
    code = "int team(void) { int n = 0;\n#pragma omp parallel num_threads(2) reduction(+:n)\n"
    (tmp_path / "team.c").write_text(code + "n += 1;\nreturn n; }")
    command = ["gcc", "-fopenmp", "-shared", "-fPIC", "team.c", "-o", "team.so"]
    if not shutil.which("gcc") or subprocess.run(command, cwd=tmp_path).returncode:
        pytest.skip("needs GCC with OpenMP")
    script = """
        import ctypes, os, signal, sys, sobolstream as ss
        m, library = ss.models.ishigami(), ctypes.CDLL(sys.argv[1])
        for _ in range(2):
            ss.analyze(m, m.inputs, 2**16, seed=0, threads=2)
            if os.fork() == 0:
                signal.alarm(30)
                os._exit(library.team())
            print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert run_script(script, tmp_path / "team.so").split() == ["2", "2"]


@linux
def test_bound_openmp_threads_leave_workers_every_core():
    script = """
        import multiprocessing, os, threading, sobolstream as ss
        from concurrent.futures import ProcessPoolExecutor
        def report():
            m = ss.models.ishigami()
            ss.analyze(m, m.inputs, 2**16, seed=0, threads=2)
            print(len(os.sched_getaffinity(0)))
        print(len(os.sched_getaffinity(0)))
        report()
        (thread := threading.Thread(target=report)).start()
        thread.join()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(ss.Sobol, 1).result()
            print(len(pool.submit(os.sched_getaffinity, 0).result()))
    """
    printed = run_script(script, env=os.environ | {"OMP_PROC_BIND": "true"})
    assert printed.split() == [str(len(os.sched_getaffinity(0)))] * 4


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 0),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        (
            "3:cpuset:/\n2:cpu,cpuacct:/docker/1",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 0),
        ("nonsense", {}, 0),
    ],
)
def test_a_containers_quota_is_read(groups, files, cores, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert _core.cpu_quota(str(tmp_path)) == cores


def test_python_exits_while_daemon_threads_are_at_work():
    script = """
        import threading, time, numpy as np, sobolstream as ss
        class Law:
            def ppf(self, u):
                time.sleep(1e-4)
                return u
        m, x = ss.models.ishigami(), np.random.default_rng(0).random((2**15, 8))
        calls = [
            lambda: ss.analyze(m, m.inputs, 2**40, threads=2),
            lambda: ss.analyze(m, [Law()] * 3, 2**40, threads=2),
            lambda: ss.analyze(lambda x: np.sin(x).sum(1), m.inputs, 2**40),
            lambda: ss.shapley(lambda x: sum(x), m.inputs, 2**40, vectorized=False),
            lambda: ss.from_data(x, x[:, 0]),
            lambda: ss.Sobol(8).random(2**16),
        ]
        def repeat(call):
            while True:
                call()
        class Linger:  # so that every thread asks for the GIL during the exit
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        for call in calls:
            threading.Thread(target=repeat, args=[call], daemon=True).start()
        time.sleep(0.5)
        ss.linger = Linger()
        print("done")
    """
    assert run_script(script) == "done\n"


@pytest.mark.parametrize("command", [False, True])
def test_the_mpi_example_of_the_docs_runs_one_study(command, tmp_path):
    mpi_probe.require_ranks(3, mpi_probe.PYTHON_PROBE, "mpi4py")
    page = (Path(__file__).parents[2] / "docs" / "parallel-runs.md").read_text("utf-8")
    (code,) = (c for c in re.findall(r"```python\n(.*?)```", page, re.S) if "mpi4py" in c)
    program = "ss.Command([sys.executable, '-S', '-c', 'print({a} + 2 * {b})'])"
    if command:
        code = code.replace(
            "simulate, inputs, 2**16,", f"{program}, dict(zip('ab', inputs)), 16, timeout=60,"
        )
    (tmp_path / "study.py").write_text("import sys\n" + code)
    done = mpi_probe.launch(3, sys.executable, "-m", "mpi4py.futures", "study.py", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    result = ss.Study.load(tmp_path / "run.study").result()
    assert_same(result, ss.analyze(simple, UNIT2, 16 if command else 2**16, seed=0))
    assert done.stdout == f"{result.total_order.round(2)}\n"
