"""Workers that crash or hang, and studies that keep, repeat and export single runs."""

import collections
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from truth import UNIT2, assert_same, simple, start_script

PLAIN = ss.analyze(simple, UNIT2, 16, seed=0)
X = ss.Study(UNIT2, seed=0).ask(16).x
posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals")


def test_a_crash_or_a_hang_is_one_failed_run():
    def model(a, b):
        if [a, b] == X[5].tolist():
            os._exit(3)
        if [a, b] == X[9].tolist():
            time.sleep(60)
        return a + 2 * b

    study = ss.Study(UNIT2, seed=0, on_failure="drop")
    study.run(model, 16, vectorized=False, workers=2, timeout=3)
    crashed, hung = study.failures
    assert (crashed.id, hung.id, list(crashed.inputs.values())) == (5, 9, X[5].tolist())
    assert "crashed" in crashed.cause
    assert "time limit of 3 s" in hung.cause
    assert_same(study.retry(lambda a, b: a + 2 * b).result(), PLAIN)
    with pytest.raises(ss.ModelError, match=f"Run 5 failed, for the inputs a={X[5, 0]}.*crashed"):
        ss.analyze(model, UNIT2, 2, seed=0, vectorized=False, workers=1)


def test_the_run_to_blame_is_found_in_a_block():
    def model(x):
        time.sleep(0.002 * len(x))
        return os._exit(1) if (x == X[2]).all(axis=1).any() else simple(x)

    study = ss.Study(UNIT2, seed=0, on_failure="drop").run(model, 4, workers=1)
    assert [failure.id for failure in study.failures] == [2]


def test_workers_sum_a_fast_model():
    result = ss.analyze(lambda x: x[:, 0] + 2 * x[:, 1], UNIT2, 2**18, seed=0, workers=2)
    assert_same(result, ss.analyze(simple, UNIT2, 2**18, seed=0))


@pytest.mark.parametrize("vectorized", [False, True])
def test_runs_lost_in_an_outage_are_made_again_and_no_others(vectorized, tmp_path):
    calls = collections.Counter()

    def model(x):
        rows = [tuple(row) for row in np.atleast_2d(x)]
        down = [20 <= len(calls) + i < 32 and not calls[row] for i, row in enumerate(rows)]
        calls.update(rows)
        return np.where(down, np.nan, simple(x)).reshape(np.shape(simple(x)))

    options = {"seed": 0, "on_failure": "drop", "checkpoint": tmp_path / "c"}
    with pytest.warns(ss.SensitivityWarning, match="3 of 16 base samples failed"):
        ss.analyze(model, UNIT2, 16, vectorized=vectorized, **options)
    study = ss.Study.load(tmp_path / "c")
    assert [failure.id for failure in study.failures] == list(range(20, 32))
    study.retry(model, checkpoint=tmp_path / "c")
    assert_same(ss.Study.load(tmp_path / "c").result(), PLAIN)
    assert collections.Counter(calls.values()) == {1: 52, 2: 12}


def test_retries_and_constants():
    tries = collections.Counter()

    def flaky(a, b, g):
        tries[a, b] += 1
        return (a + 2 * b) / (tries[a, b] > 2)

    inputs = UNIT2 | {"g": 1}
    with pytest.raises(ZeroDivisionError):
        ss.analyze(flaky, inputs, 16, seed=0, vectorized=False, retries=1)
    result = ss.analyze(flaky, inputs, 16, seed=0, vectorized=False, retries=2)
    assert_same(result, ss.analyze(simple, inputs, 16, seed=0))
    assert set(tries.values()) == {3}


def test_a_told_success_replaces_a_failure_and_the_runs_are_exported():
    study = ss.Study(UNIT2, seed=0, on_failure="drop", outputs=["a"])
    batch = study.ask(16)
    study.tell(batch, np.where(batch.ids % 30 == 7, np.nan, simple(X)))
    assert len(study.to_pandas()) == 62
    assert_same(study.tell(batch, simple(X)).result(), PLAIN)
    table = study.to_pandas()
    assert list(table) == ["a", "b", "output a"]
    assert np.array_equal(table.to_numpy(), np.c_[X, simple(X)])
    with pytest.raises(ValueError, match="told already"):
        study.tell(batch, simple(X))


def test_what_is_held_has_a_limit(monkeypatch):
    monkeypatch.setattr("sobolstream._state.state.MOST_RUNS_HELD", 20)
    study = ss.Study(UNIT2, seed=0, on_failure="drop")
    study.run(lambda x: np.nan if x[0] == X[4, 0] else simple(x), 16, vectorized=False, retries=1)
    assert len(study.failures) == 2
    assert_same(study.retry(simple).result(), PLAIN)
    with pytest.warns(ss.SensitivityWarning, match="only in the study's sums"):
        assert len(study.to_pandas()) <= 20


def test_a_record_that_was_cut_off_costs_only_its_run(tmp_path):
    path, copies = tmp_path / "c", []

    def model(x):
        copies.append(path.read_bytes() if path.exists() else b"")
        return simple(x)

    ss.analyze(model, UNIT2, 4, seed=0, vectorized=False, checkpoint=path)
    for cut in range(len(copies[-2]) + 1, len(copies[-1]), 7):
        path.write_bytes(copies[-1][:cut])
        with pytest.warns(ss.SensitivityWarning, match="last record"):
            assert len(ss.Study.load(path).to_pandas()) == 14
    path.write_bytes(copies[-1][: len(copies[-3]) + 20] + b"!" + copies[-1][len(copies[-3]) + 21 :])
    with pytest.raises(ValueError, match="damaged"):
        ss.Study.load(path)


def test_options_that_do_not_go_together():
    for options in (
        {"timeout": 1},
        {"retries": 1},
        {"workers": 0},
        {"workers": 2, "executor": 1},
        {"timeout": -1, "vectorized": False},
    ):
        with pytest.raises(ValueError, match="Give|Leave"):
            ss.analyze(simple, UNIT2, 16, **options)


@posix
@pytest.mark.parametrize(
    "how",
    [
        "model, workers=2",
        "model, executor=pool",
        "ss.Command([sys.executable, '-c', CODE, sys.argv[1], '{a}', '{b}']), workers=2",
    ],
)
def test_ctrl_c_saves_and_stops_the_workers(how, tmp_path):
    script = (
        """
        import concurrent.futures as cf, multiprocessing, os, signal, sys, time, sobolstream as ss
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        CODE = """
        + repr(
            "import os, sys, time\n"
            "if len(os.listdir(sys.argv[1])) > 5:\n"
            "    open(f'{sys.argv[1]}/slow{os.getpid()}', 'w'); time.sleep(600)\n"
            "open(f'{sys.argv[1]}/{time.time()}', 'w'); print(1)"
        )
        + f"""
        def model(a, b, folder=sys.argv[1]):
            sys.argv[1:] = [folder]
            exec(CODE.replace("print(1)", "pass"))
            return a
        with cf.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            try:
                ss.analyze(model={how}, inputs=dict(a=(0, 1), b=(0, 1)), n=64, vectorized=False,
                           checkpoint=sys.argv[2])
            except KeyboardInterrupt:
                print(pool.submit(abs, -1).result())
    """
    )
    (marks := tmp_path / "marks").mkdir()
    with start_script(script, marks, tmp_path / "c") as process:
        try:
            deadline = time.monotonic() + 60
            while len(list(marks.glob("slow*"))) < 2 and time.monotonic() < deadline:
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "1\n"
        finally:
            process.kill()
    for mark in marks.glob("slow*"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(mark.name[4:]), 0)
    repeated = "pool" in how  # by the caller, to compare the workers' copy of the model
    assert len(ss.Study.load(tmp_path / "c").to_pandas()) == len(list(marks.glob("1*"))) - repeated


def test_a_few_long_outputs_do_not_make_failures_of_the_rest():
    def model(x):
        return [0, 0, 0] if x.tolist() == X[2].tolist() else x

    with pytest.raises(ss.ModelError, match="runs returned fewer values than"):
        ss.analyze(model, UNIT2, 64, seed=0, vectorized=False, on_failure="drop")
    with pytest.raises(ss.ModelError, match="runs returned fewer values than"):
        ss.Study(UNIT2, seed=0, on_failure="drop").run(model, 64, vectorized=False)


def test_a_study_of_format_2_opens_with_its_runs_and_failures():
    study = ss.Study.load(Path(__file__).parents[1] / "data" / "study-v2.bin")
    assert [failure.id for failure in study.failures] == [5, 40]
    assert_same(study.retry(lambda a, b: a + 2 * b).result(), PLAIN)
