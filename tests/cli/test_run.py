"""Running a program from the command line."""

import collections
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from sobolstream._cli import main
from truth import UNIT2, assert_same, simple

DOCS = Path(__file__).parents[2] / "docs"


def dyke(flow, strickler, dyke):
    height = (flow / (300 * strickler * 0.03)) ** 0.6
    return {"height": height, "overflow": height - dyke}


@pytest.mark.skipif(os.name != "posix", reason="a killed caller's runs are only awaited there")
def test_the_walk_through_survives_being_killed(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "examples" / "simulator", tmp_path / "work"))
    log = tmp_path / "finished"
    with open("dyke.py", "a") as program:  # the witness of each run that reaches its end
        program.write(f"print(deck, file=open({str(log)!r}, 'a'))\n")
    text = re.search(r"```sh\n(.*?)```", (DOCS / "simulators.md").read_text("utf-8"), re.S)[1]
    text = text.replace("python3", shlex.quote(sys.executable) + " -S")
    sample, run, analyze = (shlex.split(line)[1:] for line in text.splitlines())
    assert main(sample) == 0
    log.touch()
    chance, kills = random.Random(0), 0
    while kills < 4:
        wanted = len(log.read_text().splitlines()) + chance.randint(1, 25)
        with subprocess.Popen([sys.executable, "-m", "sobolstream", *run]) as process:
            while len(log.read_text().splitlines()) < wanted and process.poll() is None:
                time.sleep(0.002)
            time.sleep(0.02 * chance.random())
            process.kill()
        kills += 1
    assert main(run) == 0
    assert main([*analyze, "--result", "r"]) == 0
    assert_same(ss.load("r"), ss.analyze(dyke, ss.Inputs.read("inputs.toml"), 64, seed=0))
    assert collections.Counter(collections.Counter(log.read_text().splitlines()).values()) == {
        1: 320
    }


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("a 0 1\nb 0 1\n")
    return lambda *size: main(
        ["sample", "s", "--inputs", "in.txt", "--seed", "0", *size, "-o", "x.csv"]
    )


def test_failed_runs_are_told_written_out_and_replaced(study, capsys):
    study("-n", "16")
    code = "import sys; a, b = map(float, sys.argv[2:]); assert a < 0.9; print('y', a + 2 * b)"
    assert (
        main(
            ["run", "s", "-j", "2", "--", sys.executable, "-S", "-c", code, "--jobs", "{a}", "{b}"]
        )
        == 0
    )
    failed = pd.read_csv("x.csv").query("a >= 0.9").id.tolist()
    assert f"{len(failed)} runs failed" in capsys.readouterr().err
    assert sorted(map(int, os.listdir("s.runs"))) == failed
    assert main(["analyze", "s"]) == 1
    assert re.search("AssertionError.*--on-failure drop", capsys.readouterr().err)
    assert main(["sample", "s", "--pending", "-o", "again.csv"]) == 0
    again = pd.read_csv("again.csv")
    assert again.id.tolist() == failed
    again.assign(y=again.a + 2 * again.b).to_csv("again.csv", index=False)
    assert main(["analyze", "s", "again.csv", "--save", "--result", "r"]) == 0
    assert_same(ss.load("r"), ss.analyze(simple, UNIT2, 16, seed=0))
    assert main(["export", "s", "-o", "all.csv"]) == 0
    runs = pd.read_csv("all.csv")
    assert (list(runs), len(runs)) == (["id", "a", "b", "y"], 64)
    assert np.allclose(runs.y, runs.a + 2 * runs.b)


def test_a_second_file_mends_the_first(study):
    study("-n", "16")
    runs = pd.read_csv("x.csv").eval("y = a + 2 * b")
    runs.assign(y=runs.y.where(runs.id % 9 > 0)).to_csv("first.csv", index=False)
    runs[::9].to_csv("second.csv", index=False)
    assert (
        main(["analyze", "s", "second.csv", "first.csv", "--on-failure", "drop", "--result", "r"])
        == 0
    )
    assert_same(ss.load("r"), ss.analyze(simple, UNIT2, 16, seed=0))


def test_an_emulator_in_three_commands(study):
    study("--runs", "32")
    assert main(["run", "s", "--", sys.executable, "-S", "-c", "print({a} + 2 * {b})"]) == 0
    assert main(["analyze", "s", "--result", "r"]) == 0
    assert_same(ss.load("r"), ss.emulate(simple, UNIT2, 32, seed=0), 1e-9)


@pytest.mark.skipif(os.name != "posix", reason="it needs locks")
def test_a_new_time_limit_ends_a_program_left_from_before(study, tmp_path):
    study("-n", "2")
    code = (
        f"import os, time; mark = {str(tmp_path / 'hung')!r}\n"
        "if not os.path.exists(mark): open(mark, 'w'); time.sleep(300)\n"
        "print({a} + {b})"
    )
    program = ["--", sys.executable, "-S", "-c", code]
    with subprocess.Popen([sys.executable, "-m", "sobolstream", "run", "s", *program]) as caller:
        while not (tmp_path / "hung").exists() and caller.poll() is None:
            time.sleep(0.05)
        caller.kill()
    assert main(["run", "s", "--timeout", "2", *program]) == 0
    assert ss.Study.load("s").n == 2


def python(code):
    return ["--", sys.executable, "-S", "-c", code]


def test_a_trial_shows_one_run_and_saves_nothing(study, capsys):
    study("-n", "4")
    Path("deck").write_text("title\na = {a:.3f}\n")
    before = Path("s").read_bytes()
    assert (
        main(["run", "s", "--try", "--template", "deck", *python("print('y =', 7 + 0 * {b})")]) == 0
    )
    shown = capsys.readouterr().out
    assert re.search(r"deck, line 2: a = 0\.\d{3}\n", shown)
    assert "Outputs: y = 7" in shown
    assert Path(re.search("Folder: (.*)", shown)[1], "deck").exists()
    assert Path("s").read_bytes() == before


def test_the_first_outputs_are_shown_and_a_constant_one_is_warned_of(study, capsys):
    study("-n", "4")
    assert main(["run", "s", *python("print('y', {a} + {b}, 'memory', 21)")]) == 0
    said = capsys.readouterr().err
    assert re.search(r"Run 0 gave y = .*memory = 21", said)
    assert "'memory' did not change" in said


def test_one_option_goes_past_first_runs_that_fail(study, capsys):
    study("-n", "4")
    program = python("assert {run.id} >= 10; print({a} + {b})")
    assert main(["run", "s", *program]) == 1
    assert "--keep-going" in capsys.readouterr().err
    assert main(["run", "s", "--keep-going", *program]) == 0
    assert len(ss.Study.load("s").failures) == 10


def test_saved_outputs_are_selected_and_exported(study, capsys):
    study("-n", "16")
    assert main(["run", "s", *python("print('u', {a}, 'v', {b})")]) == 0
    assert main(["analyze", "s", "--output", "v", "--result", "r"]) == 0
    assert ss.load("r").total_order.ravel()[0] == 0
    assert ss.load("r").total_order.size == 2
    assert main(["analyze", "s", "--output", "nonsense"]) == 1
    assert main(["export", "s", "-o", "e.xlsx"]) == 1
    assert not Path("e.xlsx").exists()


@pytest.mark.parametrize("broken", ["", "id,y\n", "id,"])
def test_an_unfinished_file_counts_as_missing(study, capsys, broken):
    study("-n", "32")
    rows = pd.read_csv("x.csv")[:100]
    rows.assign(y=rows.a + rows.b)[["id", "y"]].to_csv("good.csv", index=False)
    Path("broken.csv").write_text(broken)
    assert main(["analyze", "s", "good.csv", "broken.csv", "--allow-missing"]) == 0
    assert "broken.csv" in capsys.readouterr().err


def test_whole_numbers_are_written_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.toml").write_text(
        '[inputs]\nk = {distribution = "randint", low = 1, high = 999999999}'
    )
    assert main(["sample", "s", "--inputs", "in.toml", "-n", "4", "-o", "x.csv"]) == 0
    assert "." not in Path("x.csv").read_text()
