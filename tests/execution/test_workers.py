"""The processes of `workers=`: their memory, their end, and what cannot be sent to them."""

import ctypes
import ctypes.util
import importlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from truth import UNIT2, start_script

linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert condition()


def test_a_worker_whose_memory_grows_is_replaced():
    pytest.importorskip("psutil")

    def model(a, b):
        held = vars(sys).setdefault("held", [])
        held.append(np.ones(45_000_000 if len(held) == 1 else 1))
        time.sleep(1.1 if len(held) == 2 else 0)  # loky looks once a second
        return a + 2 * b, os.getpid()

    study = ss.Study(UNIT2, seed=0).run(model, 2, vectorized=False, workers=1)
    assert study.n == 2
    assert study.to_pandas()["y1"].nunique() > 1


@linux
def test_a_time_limit_needs_neither_psutil_nor_pgrep(tmp_path):
    script = """
        import os, sys, time
        sys.modules["psutil"], os.environ["PATH"] = None, ""
        import sobolstream as ss
        try:
            ss.analyze(lambda a: time.sleep(600), {"a": (0, 1)}, 2, vectorized=False, timeout=0.5)
        except ss.ModelError as error:
            print(error)
    """
    with start_script(script) as process:
        try:
            assert "time limit" in process.communicate(timeout=60)[0]
        finally:
            process.kill()


@linux
@pytest.mark.skipif(not shutil.which("timeout"), reason="it needs the program timeout")
@pytest.mark.parametrize("as_command", [False, True])
def test_a_time_limit_ends_programs_with_groups_of_their_own(as_command, tmp_path):
    line = f"timeout 600 sh -c 'echo $$ > {tmp_path}/pid; exec sleep 600'; echo {{a}}"
    model = (
        ss.Command(["sh", "-c", line]) if as_command else lambda a: subprocess.run(line, shell=True)
    )
    with pytest.raises(ss.ModelError, match="time limit"):
        ss.analyze(model, {"a": (0, 1)}, 2, vectorized=False, timeout=1)
    wait_for(lambda: not is_alive(int((tmp_path / "pid").read_text())))


@linux
def test_a_worker_inside_c_code_ends_with_its_caller(tmp_path):
    script = """
        import os, sys, sobolstream as ss
        def model(a, folder=sys.argv[1]):
            import ctypes
            open(f"{folder}/{os.getpid()}", "w").close()
            ctypes.PyDLL(None).sleep(600)  # which keeps the GIL
        ss.analyze(model, {"a": (0, 1)}, 2, vectorized=False, workers=1)
    """
    with start_script(script, tmp_path) as process:
        try:
            wait_for(lambda: any(tmp_path.iterdir()))
        finally:
            process.kill()
    wait_for(lambda: not is_alive(next(tmp_path.iterdir()).name))


def test_a_value_set_at_run_time_in_a_users_module_is_noticed(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_settings.py").write_text("K = 2")
    settings = importlib.import_module("own_settings")
    settings.K = 3
    with pytest.raises(ValueError, match="model differs on a worker"):
        ss.analyze(lambda x: x @ [1, settings.K], UNIT2, 8, workers=1)


@linux
def test_a_handle_of_a_library_is_named():
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    with pytest.raises(TypeError, match="uses `libm`.*inside the model's function"):
        ss.analyze(lambda x: libm.ilogb(1) + x[:, 0], UNIT2, 8, workers=1)


@linux
def test_a_signal_handler_can_still_end_the_program():
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    try:
        with pytest.raises(SystemExit, match="7"):
            ss.analyze(
                lambda x: signal.raise_signal(signal.SIGTERM),
                UNIT2,
                8,
                vectorized=False,
                on_failure="drop",
            )
    finally:
        signal.signal(signal.SIGTERM, before)
