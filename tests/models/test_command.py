"""A program as a model."""

import os
import re
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from truth import UNIT2, assert_same, simple


def python(code, *arguments, **options):
    return ss.Command([sys.executable, "-S", "-c", code, *arguments], **options)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def same(found, expected):
    if isinstance(expected, dict):
        return list(found) == list(expected) and all(same(found[k], v) for k, v in expected.items())
    return np.array_equal(found, expected)


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("step 1\nstep 2\n3.5\n\n", 3.5),
        (" 1.0D+01\t-2.5e-1  1.5-100\r\n", [10, -0.25, 1.5e-100]),
        ("1.5,2", [1.5, 2]),
        ("peak=1 size = 2", {"peak": 1, "size": 2}),
        ("peak: 1.5 m, T2: 3 K", {"peak": 1.5, "T2": 3}),
        ('{"peak": 1, "curve": [1, 2]}', {"peak": 1, "curve": [1, 2]}),
        ("[1, 2]", [1, 2]),
    ],
)
def test_the_last_line(printed, expected):
    assert same(python("import sys; print(sys.argv[1])", "{text}")(text=printed), expected)


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("out.json", '{\n"a": 1,\n"b": [2, 3]\n}', {"a": 1, "b": [2, 3]}),
        ("out.csv", "a,b\n1,2\n", {"a": 1, "b": 2}),
        ("out.csv", "a;b\n1,5;2\n3,5;4\n", {"a": [1.5, 3.5], "b": [2, 4]}),
        ("out.txt", "# results\na = 1\nb = 2\n", {"a": 1, "b": 2}),
        ("out.dat", "1\n2\n3\n", [1, 2, 3]),
    ],
)
def test_a_file(name, text, expected):
    command = python(
        "import sys; open(sys.argv[1], 'w').write(sys.argv[2])", name, "{text}", read=name
    )
    assert same(command(text=text), expected)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("raise SystemExit('no licence')", "exit code 1. It said: no licence"),
        ("print('done')", "no number in 'done'"),
        ("print('nan')", "NaN"),
        ("print('1,5 2,5')", "decimal commas"),
        ("print('1.5 ******')", "is not a number"),
        ("""print('{"status": "diverged", "peak": 0}')""", "'status' is 'diverged'"),
        ("import os; os.abort()", "signal|exit code"),
    ],
)
def test_a_failed_runs_folder_is_kept_and_named(code, message):
    with pytest.raises(ss.ModelError, match=message) as caught:
        python(code)()
    assert Path(re.search(r"\(See (.*)\)", str(caught.value))[1], "stderr.txt").exists()


def test_text_stays_text_and_other_braces_survive():
    deck = b"\xe9 {x} {x:6.2f} {{x}} ${HOME} { x } {y: 1} {on}\r\n{soil}"
    Path("deck.in").write_bytes(deck)
    Path("sim.py").write_text(
        "import shutil, sys; shutil.copy(sys.argv[1], sys.argv[2] + '/seen')\n"
        "print(len(sys.argv[3]))"
    )
    label = "a b; $(touch x) {x} \\1"
    command = ss.Command([sys.executable, "sim.py", "deck.in", Path.cwd(), "{soil}"], "deck.in")
    assert command(x=0.1, on=True, soil=label) == len(label)
    assert (
        Path("seen").read_bytes()
        == b"\xe9 0.1   0.10 {0.1} ${HOME} { x } {y: 1} 1\r\n" + label.encode()
    )
    assert sorted(os.listdir()) == ["deck.in", "seen", "sim.py"]


def test_mistakes():
    with pytest.raises(TypeError, match="no shell"):
        ss.Command("./sim {a}")
    with pytest.raises(FileNotFoundError, match="'./sim' is not found"):
        ss.Command(["./sim"])
    with pytest.raises(ValueError, match="runs would share it"):
        python("", read=Path.cwd() / "out")
    with pytest.raises(ValueError, match="no place for a, b"):
        ss.analyze(python("print(1)"), UNIT2, 4)
    with pytest.raises(ss.SensitivityWarning, match="no place for b"):
        ss.analyze(python("print({a} + {B})"), UNIT2, 4)


def test_it_is_a_model_for_every_analysis():
    command = python("print({a} + 2 * {b})")
    for analysis in (ss.analyze, ss.shapley):
        assert_same(
            analysis(command, UNIT2, 8, seed=0, workers=2), analysis(simple, UNIT2, 8, seed=0)
        )
    assert np.allclose(ss.polynomial_chaos(command, UNIT2, 1, nodes=2).first_order, [0.2, 0.8])


def test_a_first_run_that_fails_stops_the_study():
    study = ss.Study(UNIT2, seed=0, on_failure="drop")
    with pytest.raises(
        ss.ModelError, match=r"Run 0 failed, for the inputs a=0.*ZeroDivision.*first"
    ):
        study.run(python("print({a} + {b} / 0)"), 1024, retries=1)
    assert len(study.failures) == 1


@pytest.mark.skipif(os.name != "posix", reason="it needs a shell")
def test_a_time_out_ends_the_whole_group():
    script = f"(sleep 1; touch {Path.cwd()}/alive) & sleep 60; echo {{a}} {{b}}"
    with pytest.raises(ss.ModelError, match="time limit of 0.2 s"):
        ss.analyze(ss.Command(["sh", "-c", script]), UNIT2, 4, timeout=0.2)
    time.sleep(1.3)
    assert not Path("alive").exists()


def test_a_changed_program_is_noticed():
    options = {"seed": 0, "checkpoint": "c"}
    for n, code in [(2, "print({a} + {b})"), (4, "print({a} + {b})")]:
        ss.analyze(python(code), UNIT2, n, **options)
    with pytest.raises(ss.SensitivityWarning, match="model has changed"):
        ss.analyze(python("print({a} - {b})"), UNIT2, 8, **options)


@pytest.mark.parametrize("workers", [None, 3])
@pytest.mark.parametrize("line", ["Error at line 5", "stopped after 50 steps, residual 0.3", "1 2"])
def test_a_line_unlike_the_others_is_a_failed_run(line, workers):
    x = ss.Study(UNIT2, seed=0).ask(4).x
    odd = float(x[9, 0])
    command = python(f"print({line!r} if {{a}} == {odd!r} else {{a}} + 2 * {{b}})")
    study = ss.Study(UNIT2, seed=0, on_failure="drop").run(command, 4, workers=workers)
    assert [failure.id for failure in study.failures] == np.flatnonzero(x[:, 0] == odd).tolist()


def test_printed_lines_that_mislead():
    def read(line):
        return python("import sys; print(sys.argv[1])", line)()

    assert read("[1] 3.2") == 3.2
    assert read("T(1)=3.2 T(2)=4.1") == {"T(1)": 3.2, "T(2)": 4.1}
    assert read("peak \N{MINUS SIGN}3.2 size 4") == {"peak": -3.2, "size": 4}
    for line in ("38.4 39.4]", "[13] 3.2 4.1", "x = - 3.2"):
        with pytest.raises(ss.ModelError, match="longer list|minus sign"):
            read(line)
    with pytest.warns(ss.SensitivityWarning, match="read as several numbers"):
        assert list(read("1,234.5")) == [1, 234.5]
    assert list(read("1, 234.5")) == [1, 234.5]
    titled = python("open('out', 'w').write('Results\\npeak = 3.2\\nsize = 4')", read="out")
    assert titled() == {"peak": 3.2, "size": 4}


def test_files_and_formats_that_would_spoil_every_run(tmp_path):
    Path("left.out").write_text("from a trial")
    with pytest.raises(ss.ModelError, match="left.out changed, which all runs share"):
        python("import sys; open(sys.argv[1], 'w'); print({a})", "left.out")(a=1)
    with pytest.raises(ValueError, match="{a:F10.4} cannot format 0.5"):
        python("print(1)", "{a:F10.4}")(a=0.5)
    Path("deck").write_text("{a}")
    echo = python("import sys; print(open(sys.argv[1]).read())", tmp_path / "deck", template="deck")
    assert echo(a=0.5) == 0.5
    Path("other").mkdir()
    Path("other/deck").write_text("{a}")
    with pytest.raises(ValueError, match="have one name"):
        python("", template=["deck", "other/deck"])


def test_a_missed_output_says_how_to_name_it_or_which_names_there_are():
    program = ["awk", 'BEGIN { print "v(out) = 1.5"; print "p = 2"; print "done" }']
    with pytest.raises(ss.ModelError, match="name the outputs with outputs="):
        ss.Command(program)()
    with pytest.raises(ss.ModelError, match=r'vout = { line = "v\(out\)" }'):
        ss.Command(program, outputs="vout")()
