"""Compiled models, threads, instruction sets and interruption."""

import ctypes
import os
import signal
import sys
import threading
import time

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, stats

import sobolstream as ss
from sobolstream import _core
from truth import UNIT2, assert_same, run_script, simple, start_script

DOUBLES = numba.types.CPointer(numba.float64)
SIGNATURE = numba.intc(DOUBLES, numba.int64, numba.int64, DOUBLES, numba.int64, numba.types.voidptr)
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@numba.cfunc(SIGNATURE)
def weighted(x, rows, inputs, y, outputs, data):
    """Output k is a + w[k] b. A weight of -1 fails, and one of -2 leaves its output unwritten."""
    w = numba.carray(data, outputs, np.float64)
    for k in range(outputs):
        if w[k] == -1:
            return 42
        for r in range(rows if w[k] != -2 else 0):
            y[k * rows + r] = x[r] + w[k] * x[rows + r]
    return 0


@pytest.mark.parametrize(
    "make",
    [
        lambda: ss.CompiledModel(weighted, data=np.array([2.0])),
        lambda: ss.CompiledModel(weighted.ctypes, data=ctypes.c_double(2)),
        lambda: ss.CompiledModel(weighted.ctypes, data=ctypes.pointer(ctypes.c_double(2))),
        lambda: ss.CompiledModel(LowLevelCallable(weighted.ctypes), data=(ctypes.c_double * 1)(2)),
        lambda: ss.CompiledModel(
            LowLevelCallable(weighted.ctypes, np.array([2.0]).ctypes.data_as(ctypes.c_void_p))
        ),
        lambda: ss.jit(lambda x, weight=2.0: x[0] + weight * x[1]),
    ],
)
def test_each_kind_of_compiled_model_equals_numpy(make):
    model = make()
    assert_same(ss.analyze(model, UNIT2, 4096, seed=0), ss.analyze(simple, UNIT2, 4096, seed=0))
    assert model([[1, 2], [3, 4], [0, 0]]).tolist() == [5, 11, 0]
    assert model([1, 2]) == 5


def test_compiled_outputs_of_any_shape():
    weights = np.arange(6.0).reshape(2, 3)
    expected = ss.analyze(lambda x: x[:, :1, None] + weights * x[:, 1:, None], UNIT2, 512, seed=0)
    for model in (
        ss.CompiledModel(weighted, (2, 3), weights),
        ss.jit(lambda x: x[0] + weights * x[1]),
    ):
        assert_same(ss.analyze(model, UNIT2, 512, seed=0), expected)
    assert ss.jit(outputs=2)(lambda x: (x[0], int(x[1])))([[1.5, 2.5]]).tolist() == [[1.5, 2]]
    assert ss.jit(lambda x: [x[0], x.sum()])(np.ones((1, 3000))).tolist() == [[1, 3000]]


def test_a_failure_code_and_a_forgotten_output_reach_the_caller():
    for on_failure in ("raise", "drop"):
        with pytest.raises(ss.ModelError, match="code 42"):
            ss.analyze(
                ss.CompiledModel(weighted, data=-np.ones(1)), UNIT2, 64, on_failure=on_failure
            )
    with pytest.raises(ss.ModelError, match="NaN for output 1 in row 0"):
        ss.analyze(ss.CompiledModel(weighted, 2, np.array([1.0, -2])), UNIT2, 64)


def test_wrong_functions_are_refused():
    scalar = numba.cfunc("float64(float64)")(lambda x: x)
    for function in (scalar, scalar.ctypes, LowLevelCallable(scalar.ctypes)):
        with pytest.raises(TypeError, match=r"double \(double\).*int64_t rows"):
            ss.CompiledModel(function)
    with pytest.raises(TypeError, match="jit"):
        ss.CompiledModel(simple)
    with pytest.raises(TypeError, match="CompiledModel"):
        ss.analyze(weighted, UNIT2, 64)
    with pytest.raises(TypeError, match="Numba cannot compile.*vectorized=False"):
        ss.analyze(ss.jit(lambda x: stats.norm.cdf(x[0])), UNIT2, 64)
    outside = ss.jit(lambda x: x[2])
    for call in (lambda: ss.analyze(outside, UNIT2, 64), lambda: outside([[1, 2]])):
        with pytest.raises(IndexError):
            call()


def fragile(x):
    if x[0] > 0.999:
        raise ZeroDivisionError("too high")
    x[1] *= 2  # changing the row must be harmless
    return x[0] + x[1]


def test_exceptions_reach_the_caller_or_drop_their_row():
    results = []
    for model in (fragile, ss.jit(fragile)):
        with pytest.raises(ZeroDivisionError, match="too high"):
            ss.analyze(model, UNIT2, 4096, seed=0, vectorized=False)
        with pytest.warns(ss.SensitivityWarning, match="dropped"):
            results.append(
                ss.analyze(model, UNIT2, 4096, seed=0, vectorized=False, on_failure="drop")
            )
    high = (ss.Sobol(4, seed=0).points(0, 4096)[:, [0, 2]] > 0.999).any(axis=1)
    assert results[0].failed == high.sum()
    assert_same(*results)
    with pytest.raises(KeyError, match="mine"):
        ss.analyze(lambda x: simple(x) if len(x) < 9 else {}["mine"], UNIT2, 64, on_failure="drop")


@pytest.mark.parametrize("sampler", ["sobol", "sobol-owen", "random", "lhs"])
@pytest.mark.parametrize("replicates", [1, 3])
def test_threads_change_no_bit(sampler, replicates, instruction_set):
    flood = ss.models.flood()
    options = {"seed": 1, "sampler": sampler, "replicates": replicates, "second_order": True}
    one, *more = (
        ss.analyze(flood, flood.inputs, replicates * 2**12, threads=threads, **options)
        for threads in (1, 2, 3, 7)
    )
    for other in more:
        assert_same(other, one, 0)


def test_the_first_failure_is_the_same_on_any_threads():
    model = ss.jit(lambda x: np.sqrt(x[0] - 1e-4))
    messages = set()
    for threads in (1, 2, 5):
        with pytest.raises(ss.ModelError) as caught:
            ss.analyze(model, UNIT2, 2**20, seed=0, threads=threads)
        messages.add(str(caught.value))
    assert len(messages) == 1


@pytest.mark.parametrize("name", ["flood", "ishigami", "sum_of_normals"])
def test_instruction_sets_agree(name, instruction_set):
    model = getattr(ss.models, name)()
    assert _core.instruction_set() == instruction_set
    found = ss.analyze(model, model.inputs, 2**14, seed=0)
    _core.select_instruction_set("baseline")
    assert_same(found, ss.analyze(model, model.inputs, 2**14, seed=0))


def test_the_environment_selects_an_instruction_set():
    script = "from sobolstream import _core; print(_core.instruction_set())"
    assert run_script(script, env=os.environ | {"SOBOLSTREAM_ISA": "baseline"}) == "baseline\n"


def test_a_python_model_stays_on_the_callers_thread():
    seen = set()
    ss.analyze(lambda x: seen.add(threading.get_ident()) or simple(x), UNIT2, 2**16, threads=4)
    assert seen == {threading.get_ident()}


@posix
def test_run_fork_and_run_again():
    printed = run_script("""
        import os, signal, sobolstream as ss
        m = ss.models.ishigami()
        run = lambda: ss.analyze(m, m.inputs, 2**16, seed=0, threads=2).first_order.tolist()
        before = run()
        if os.fork() == 0:
            signal.alarm(60)
            ss.Sobol(4).random(2**20)
            os._exit(run() != before)
        print(os.wait()[1], run() == before)
    """)
    assert printed == "0 True\n"


@posix
@pytest.mark.parametrize("model", ["ss.models.ishigami()", "lambda x: x[:, 0]", "ss.jit(slow)"])
def test_ctrl_c_stops_an_endless_run(model):
    script = f"""
        import math, signal, sobolstream as ss
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def slow(x):
            for _ in range(1_000_000):
                x[0] = math.sin(x[0]) + x[1]
            return x[0]
        model = {model}
        model(ss.Sobol(3).random(1))
        try:
            print("ready", flush=True)
            ss.analyze(model, [(0, 1)] * 3, 2**50)
        except KeyboardInterrupt:
            print("stopped")
    """
    with start_script(script) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "stopped\n"
        finally:
            process.kill()


def test_progress_bar(capsys, monkeypatch):
    ss.analyze(simple, UNIT2, 1024, progress=True)
    assert "100%" in capsys.readouterr().err
    monkeypatch.setattr("sobolstream._execution.progress._PATIENCE", -1)
    ss.analyze(simple, UNIT2, 1024)
    assert capsys.readouterr().err == ""  # not a terminal
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ss.analyze(simple, UNIT2, 1024, progress=False)
    assert capsys.readouterr().err == ""
    ss.analyze(simple, UNIT2, 1024)
    assert "row" in capsys.readouterr().err


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 12 // int(x[0]) + x[1],
        lambda x: 13 % int(x[0]) + x[1],
        lambda x: divmod(12, int(x[0]))[0] + x[1],
    ],
)
def test_integer_division_by_zero_fails_as_in_python(function):
    inputs, model = [ss.choice([0, 1, 2, 3]), (0, 1)], ss.jit(function)
    with pytest.raises(ZeroDivisionError):
        ss.analyze(model, inputs, 256, seed=0)
    with pytest.warns(ss.SensitivityWarning):
        ours, python = (
            ss.analyze(f, inputs, 1024, seed=0, vectorized=False, on_failure="drop")
            for f in (model, function)
        )
    assert ours.failed == python.failed > 0
    assert_same(ours, python)


def test_float_division_by_zero_is_infinite_as_in_numpy():
    assert ss.jit(lambda x: 1 / (1 + 1 / x[0]))([[0], [1]]).tolist() == [0, 0.5]


@numba.njit
def fourth(x):
    return x[3]


@numba.njit("float64(float64[:], int64)")
def declared(x, depth):
    return fourth(x) if depth == 0 else declared(x, depth - 1)


def test_helpers_check_their_bounds():
    module = sys.modules[__name__]
    fourth(np.ones(4))  # already compiled, without checks
    for function in (
        lambda x: x[0] + fourth(x),
        lambda x: x[0] + declared(x, 2),
        lambda x: x[0] + module.fourth(x),
    ):
        model = ss.jit(function)
        assert model([1, 2, 3, 4]) == 5
        with pytest.raises(IndexError):
            ss.analyze(model, [(0, 1)] * 3, 64)


def test_a_missing_global_can_be_defined_after_the_error(monkeypatch):
    model = ss.jit(lambda x: LATE * x[0])  # noqa: F821
    with pytest.raises(TypeError, match="LATE"):
        model([1])
    monkeypatch.setitem(globals(), "LATE", 3)
    assert model([2]) == 6


@posix
@pytest.mark.skipif(_core.usable_threads(2) < 2, reason="needs two cores")
def test_shared_state_is_reported_if_threads_share_it():
    usleep = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_uint)(("usleep", ctypes.CDLL(None)))

    @numba.cfunc(SIGNATURE)
    def through_shared_memory(x, rows, inputs, y, outputs, data):
        scratch = numba.carray(data, rows, np.float64)
        for r in range(rows):
            scratch[r] = x[r]
        usleep(200)  # so that the calls overlap, even if the threads must take turns on a core
        for r in range(rows):
            y[r] = scratch[r] + x[rows + r]
        return 0

    model = ss.CompiledModel(through_shared_memory, data=np.zeros(2**12))
    assert not ss.analyze(model, UNIT2, 2**12, seed=0, threads=1).diagnostics
    with pytest.warns(ss.SensitivityWarning):
        result = ss.analyze(model, UNIT2, 2**12, seed=0, threads=2)
    assert "not_thread_safe" in [each.code for each in result.diagnostics]
