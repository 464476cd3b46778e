"""A study that is split into the tasks of a job array."""

import collections
import errno
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._cli import main
from sobolstream._storage.checkpoint import Checkpoint
from sobolstream._study.shares import task_of
from truth import UNIT2, assert_same


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("a 0 1\nb 0 1\n")
    assert (
        main(["sample", "s", "--inputs", "in.txt", "--seed", "0", "-n", "32", "-o", "x.csv"]) == 0
    )
    Path("log").touch()
    code = (
        f"import time; print({{run.id}}, file=open({str(tmp_path / 'log')!r}, 'a'), flush=True); "
        "time.sleep(0.03); print({a} + 2 * {a} * {b})"
    )
    return ["--", sys.executable, "-S", "-c", code]


def started():
    return collections.Counter(map(int, Path("log").read_text().split()))


def finished():
    return set(ss.Study.load("s").to_pandas().reset_index()["id"])


def test_eight_tasks_of_which_some_are_killed_equal_the_plain_run(program):
    def submit():
        run = [sys.executable, "-m", "sobolstream", "run", "s", "--task"]
        return [subprocess.Popen([*run, f"{k}/8", *program]) for k in range(1, 9)]

    tasks = submit()
    for killed, task in enumerate(random.Random(0).sample(tasks, 4), 1):
        while started().total() < 15 * killed and any(t.poll() is None for t in tasks):
            time.sleep(0.005)
        task.kill()
    for task in tasks:
        task.wait()
    done = finished()
    assert 64 <= len(done) < 128
    assert len(started().keys() - done) <= 4  # one for each killed task

    assert [task.wait() for task in submit()] == [0] * 8
    assert all(started()[run] == 1 for run in done)
    assert main(["analyze", "s", "--result", "r"]) == 0
    assert_same(ss.load("r"), ss.analyze(lambda a, b: a + 2 * a * b, UNIT2, 32, seed=0))


def test_a_plain_run_finishes_what_the_tasks_left(program):
    assert main(["run", "s", "--task", "2/3", *program]) == 0
    assert len(finished()) in (42, 43)
    assert main(["run", "s", "--jobs", "2", *program]) == 0
    assert started() == collections.Counter(range(128))


def test_tasks_that_ran_different_programs_get_a_warning(program):
    def task(share, command):
        main(["run", "s", "--task", share, "--", "awk", f"BEGIN {{ print {command} }}"])

    task("1/2", "{a} + {b}")
    task("2/2", "{a} + 2 * {b}")
    with pytest.warns(ss.SensitivityWarning) as issued:
        ss.Study.load("s").result()
    assert any("model has changed" in str(warning.message) for warning in issued)


@pytest.mark.parametrize("seed", range(20))
def test_tasks_get_equal_shares_of_mostly_whole_base_samples(seed):
    runs, rows, tasks = np.random.default_rng(seed).integers(1, [13, 300, 120]).tolist()
    owners = np.array([task_of(run, runs, rows, tasks) for run in range(rows * runs)])
    assert np.ptp(np.bincount(owners, minlength=tasks + 1)[1:]) <= 1
    whole_rounds = owners.reshape(rows, runs)[: rows - rows % tasks]
    assert (whole_rounds == whole_rounds[:, :1]).all()


@pytest.mark.parametrize("tasks", [2, 4, 5, 10, 16, 20])
def test_a_lost_task_does_not_bias_the_indices(tasks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("a 0 1\nb 0 1\nc 0 1\n")
    main(["sample", "s", "--inputs", "in.txt", "--seed", "0", "-n", "4096", "-o", "x.csv"])
    table = np.loadtxt("x.csv", delimiter=",", skiprows=1)
    kept = table[[task_of(int(run), 5, 4096, tasks) != 1 for run in table[:, 0]]]
    outputs = np.column_stack([kept[:, 0], kept[:, 1:] @ [1, 2, 1]])
    np.savetxt("y.csv", outputs, ["%d", "%.17g"], ",", header="id,y", comments="")
    assert main(["analyze", "s", "y.csv", "--allow-missing", "--result", "r"]) == 0
    result = ss.load("r")
    for estimate in (result.first_order, result.total_order):
        assert np.allclose(estimate, [1 / 6, 4 / 6, 1 / 6], atol=0.04)


def test_unfinished_tasks_are_named(program, capsys):
    for share in ("1/4", "2/4", "4/4"):
        main(["run", "s", "--task", share, "--", "awk", "BEGIN { print {a} + {b} }"])
    assert main(["analyze", "s"]) == 1
    assert "Unfinished tasks: 3/4." in capsys.readouterr().err
    assert main(["analyze", "s", "--allow-missing"]) == 0


def test_a_new_study_does_not_adopt_the_tasks_of_a_deleted_one(program, capsys):
    assert main(["run", "s", "--task", "1/1", "--", "awk", "BEGIN { print {a} + {b} }"]) == 0
    Path("s").unlink()
    assert main(["sample", "s", "--inputs", "in.txt", "--seed", "0", "-n", "32"]) == 1
    assert "Delete that folder" in capsys.readouterr().err
    assert not Path("s").exists()


def test_a_task_whose_first_run_fails_goes_on_once_the_program_has_worked(program):
    own = [run for run in range(128) if task_of(run, 4, 32, 2) == 2]
    command = ["--", "awk", f"BEGIN {{ if ({{run.id}} == {own[0]}) exit 3; print {{a}} + {{b}} }}"]
    assert main(["run", "s", "--task", "1/2", *command]) == 0
    assert main(["run", "s", "--task", "2/2", *command]) == 0
    assert [failure.id for failure in ss.Study.load("s").failures] == own[:1]


@pytest.mark.parametrize("is_finished", [True, False])
def test_another_command_that_adds_no_run_leaves_the_study_unmixed(program, is_finished, capsys):
    good = ["--", "awk", "BEGIN { print {a} + {b} }"]
    assert main(["run", "s", *good]) == 0
    if not is_finished:
        assert main(["sample", "s", "-n", "64", "-o", "x.csv"]) == 0
    main(["run", "s", "--output", "nonsense", *good])
    assert "model has changed" in capsys.readouterr().err
    assert main(["run", "s", *good]) == 0
    assert ss.Study.load("s").result().warnings == ()


@pytest.mark.parametrize("options", [[], ["--output", "y"], ["--task", "1/1"]])
def test_times_that_differ_among_runs_are_remembered(program, options):
    table = 'print "time,y" > "o.csv"; for (t = 1; t < 4; t++) print t + {a} "," t * {b} > "o.csv"'
    assert main(["run", "s", "--read", "o.csv", *options, "--", "awk", f"BEGIN {{ {table} }}"]) == 0
    with pytest.warns(ss.SensitivityWarning, match="times or positions differ"):
        assert ss.Study.load("s").result().warnings


def test_a_task_does_not_depend_on_the_files_of_others(program):
    Path("s.tasks").mkdir()
    for name in ("2-of-8.study", "._1-of-8.study", "1-of-3.study"):
        Path("s.tasks", name).touch()
    assert main(["run", "s", "--task", "1/8", *program]) == 0
    assert started().total() == 16
    for name in ("2-of-8.study", "1-of-3.study"):
        Path("s.tasks", name).unlink()
    assert finished() == started().keys()


@pytest.mark.parametrize("task", [[], ["--task", "1/1"]])
def test_runs_that_are_not_saved_are_not_reported_as_saved(program, task, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "_write_all_or_nothing", full)
        patch.setattr(Checkpoint, "_write_anew", full)
        assert main(["run", "s", "-j", "2", *task, *program]) == 1
    assert "Finished 128 runs, but only 0 of them are saved" in capsys.readouterr().err
    assert main(["run", "s", *task, *program]) == 0
    assert len(finished()) == started().total() == 128
