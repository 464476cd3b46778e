"""Outputs that are given by an address, and names that can be read in two ways."""

import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._inputs.reading import tomllib
from sobolstream._models.programs import outputs
from sobolstream._models.programs.address import wanted_of
from sobolstream._models.programs.sources import Notes
from truth import UNIT2

REPORT = """
  **************************        Volume         Depth
  Runoff Quantity Continuity     acre-feet        inches
  **************************     ---------       -------
  Surface Runoff ...........         0.218         1.064

  *********************
  Node Flooding Summary
  *********************

  Flooding refers to all water that overflows a node.
  --------------------------------------------------
                 Hours      Rate   Time of Max  Volume
  Node         Flooded       CFS   days hr:min     gal
  --------------------------------------------------
  J10             0.45     12.30      0  01:23   0.300
  J2              0.25      2.50      0  01:05   0.040

  ***********************
  Outfall Loading Summary
  ***********************

  J1    99.58   50.64  655.68
  J2     9.58    0.64   55.68
"""
PAGES = (
    "Index   v-sweep   v(out)\n-------\n0\t0.0e+00\t1.0e+00\t\n1\t2.0e+00\t5.0e+00\t\n\f\n"
    "Index   v-sweep   v(out)\n-------\n2\t4.0e+00\t3.0e+00\t\nTotal analysis time (seconds) = 0\n"
)
GLPK = """   No. Column name  St   Activity     Lower bound   Upper bound    Marginal
------ ------------ -- ------------- ------------- ------------- -------------
     1 x[Milk]      NL             0             0                     3.89091
     2 x[Wheat]     B        2.90909             0             7
"""
FLOODING = {"after": "Node Flooding Summary"}


@pytest.fixture
def read(tmp_path):
    """Returns the value of one output of a text, and the warnings about it."""

    def read(text, address=None, name="y", file="stdout.txt"):
        (tmp_path / file).write_text(text, "utf-8")
        wanted, notes = wanted_of({name: address}), Notes()
        found = outputs.collect(tmp_path, Path(file), wanted, None, notes)[name]
        return np.asarray(found).tolist(), [each.message for each in notes.findings]

    return read


def printing(code, **options):
    return ss.Command([sys.executable, "-S", "-c", code], **options)


@pytest.mark.parametrize(
    ("text", "address", "expected"),
    [
        (REPORT, {"line": "Surface Runoff", "number": 2}, 1.064),
        (REPORT, FLOODING | {"line": "J2", "number": 2}, 2.5),
        (REPORT, FLOODING | {"line": "J2", "number": 4}, 0.04),
        (REPORT, FLOODING | {"line": "J10", "number": -1}, 0.3),
        (REPORT, FLOODING | {"line": "J1", "number": 2, "default": 0}, 0),
        (REPORT, FLOODING | {"before": "Outfall", "line": "J1", "default": -1}, -1),
        (REPORT, FLOODING | {"line": "J1"}, 99.58),
        (REPORT, FLOODING | {"line": "J2", "take": "sum", "default": 0}, 0.25),
        ("== A ==\nNone.\n== B ==\nq\n1", {"after": "A", "column": "q", "default": 0}, 0),
        ("# v\n0 1\n#Time v\n0 2\n1 3", {"after": "#Time", "column": "v", "take": "sum"}, 5),
        ("#Time v\n0 2\n1 3\nhalf= 7", {"after": "#Time", "number": 2, "take": "max"}, 3),
        (REPORT, FLOODING | {"number": 2, "take": "sum"}, 14.8),
        (REPORT, {"line": "J2", "take": "all"}, [0.25, 9.58]),
        (REPORT, {"after": "Outfall", "regex": r"J2 +(\S+) +(\S+)"}, [9.58, 0.64]),
        (PAGES, {"column": "v(out)", "take": "all"}, [1, 5, 3]),
        (PAGES, {"column": "v(out)", "take": "mean"}, 3),
        (PAGES, {"column": "v(out)", "along": "v-sweep", "at": [1, 3]}, [3, 4]),
        (PAGES, {"column": "v(out)", "along": "v-sweep", "at": [4, 5], "default": 0}, [3, 0]),
        (PAGES, {"column": "v(out)", "along": "v-sweep", "at": 0.5}, 2),
        (GLPK, {"column": "Activity", "take": "all"}, [0, 2.90909]),
        (GLPK, {"column": "Marginal", "take": "all", "default": 0}, [3.89091, 0]),
        (GLPK, {"column": "Upper bound", "take": "last"}, 7),
        (GLPK, {"line": "x[Wheat]"}, 2.90909),
        (
            "#Time v(2)\n 0. 9.5u\n 1. 10.Meg",
            {"column": "v(2)", "take": "all", "suffixes": "spice"},
            [9.5e-6, 1e7],
        ),
        ("| a | b c |\n|---|---|\n| 1 | 2 |", {"column": "b c"}, 2),
        ("name,flow\nA,1\nB,2\nTotal,3", {"column": "flow", "take": "sum"}, 3),
        ("u 1.0E+00-2.5E+00 3", {"line": "u", "number": 2}, -2.5),
        ("u **** 2.5", {"line": "u", "number": 2}, 2.5),
        ("u,1,234,5", {"line": "u", "number": 2}, 234),
        ("f(x)* [a+] = 12.5% of 3.", {"line": "f(x)* [a+]"}, 12.5),
        ("A\ny = 1\nB\ny = 2\ny = 3", {"after": "B"}, 2),
        ('{"y": [1, 4, 2]}', {"take": "max"}, 4),
    ],
)
def test_the_value_at_an_address(read, text, address, expected):
    assert read(text, address) == (pytest.approx(expected), [])


@pytest.mark.parametrize(
    ("text", "address", "message"),
    [
        (REPORT, {"line": "J2"}, "there are 2 values"),
        (PAGES, {"column": "v(out)"}, 'take = "max"'),
        (REPORT, {"line": "J1", "number": 4}, "but 3 follow"),
        (REPORT, {"after": "Storage", "line": "J1", "default": 0}, "has 'Storage'"),
        (GLPK, {"column": "Marginal", "take": "all"}, "blank"),
        (PAGES, {"column": "v(out)", "along": "v-sweep", "at": [5]}, "from 0 to 4"),
        (PAGES, {"column": "Index", "along": "v(out)", "at": [2]}, "does not only rise"),
        ("u = 9.5u", {"line": "u"}, "suffixes"),
        ("u = 1,234.5", {"line": "u"}, "no commas"),
        ("u = 1,5 2", {"line": "u", "number": 2}, "one number or more"),
        ("u **** 2.5", {"line": "u"}, "not a number"),
        ("u not found", {"line": "u", "default": 0}, "no number follows"),
        ("f g\n1 2\nstep size reduced\n3 4", {"column": "g", "take": "max"}, "interrupted"),
        ("f g\n1 2\n\ng h i\n3 4 5", {"column": "g", "take": "max"}, "several tables"),
    ],
)
def test_a_value_that_is_in_doubt_fails_the_run(read, text, address, message):
    with pytest.raises(ValueError, match=message):
        read(text, address)


def test_a_csv_file_is_read_as_any_table(read):
    table = "time;h\n0;1,5\n2;2,5\n"
    assert read(table, {"column": "h", "take": "max"}, file="f.csv")[0] == 2.5
    assert read(table, {"column": "h", "along": "time", "at": [1]}, file="f.csv")[0] == [2]


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ({"lines": "a"}, "Did you mean 'line'"),
        ({"line": 3}, "not a text"),
        ({"line": " "}, "not a text"),
        ({"line": "a", "number": 0}, "no position"),
        ({"line": "a", "number": 1.5}, "no position"),
        ({"line": "a", "column": "b"}, "only one"),
        ({"column": "a", "number": 1}, "does not go with column"),
        ({"number": 1}, "Say which"),
        ({"line": "a", "take": "maximum"}, "take = 'maximum'"),
        ({"column": "a", "along": "t"}, "all three"),
        ({"column": "a", "along": "t", "at": []}, "at = "),
        ({"column": "a", "along": "t", "at": [1, float("nan")]}, "at = "),
        ({"line": "a", "default": "none"}, "finite number"),
        ({"line": "a", "suffixes": "si"}, '"spice"'),
        ({"regex": "("}, "not valid"),
        ({"file": "../a"}, "outside"),
        (7, "not valid"),
    ],
)
def test_a_bad_address_is_refused_before_any_run(address, message):
    with pytest.raises(ValueError, match=f"Output 'y'.*{message}"):
        printing("1/0", outputs={"y": address})


def offered(message):
    """The addresses in a message, each with the value that it is said to give."""
    pairs = re.findall(r"^ +for (\S+): (.*)$", message, re.M)
    return [(float(value), *tomllib.loads(line).values()) for value, line in pairs]


@pytest.mark.parametrize(
    ("text", "name", "readings"),
    [
        ("11.63 Tmax 1.1765", "Tmax", [11.63, 1.1765]),
        (GLPK, "x[Wheat]", [2, 2.90909, 0, 7]),
        ("Out1  99.58  50.64  655.68", "Out1", [99.58, 50.64, 655.68]),
        (REPORT, "Surface Runoff", [0.218, 1.064]),
        ("y = 1\ny = 2", "y", [2, 1]),
        ("First\ny = 1\nSecond\ny 2", "y", [1, 2]),
    ],
)
def test_a_name_with_two_readings_keeps_the_first_and_offers_each(read, text, name, readings):
    value, (message,) = read(text, name=name)
    assert value == readings[0]
    assert [value for value, _ in offered(message)] == readings
    for value, address in offered(message):
        assert read(text, address) == (value, [])


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("Surface Runoff ..... 0.218", "Surface Runoff", 0.218),
        ("Surface Runoff (in)....: -0.5", "Surface Runoff", -0.5),
        ("peak 3.2 size 0.5", "peak", 3.2),
        ("y = 2\ny = 2\nmax y = 9", "y", 2),
        (PAGES, "v(out)", [1, 5, 3]),
    ],
)
def test_a_name_with_one_reading_gets_no_warning(read, text, name, expected):
    assert read(text, name=name) == (expected, [])


@pytest.mark.parametrize("address", [None, {"line": "surface runof"}])
def test_a_missing_output_gets_the_nearest_line_and_its_address(read, address):
    with pytest.raises(ValueError, match="nearest lines") as caught:
        read(REPORT, address, name="runoff_depth")
    assert (0.218, {"line": "Surface Runoff"}) in offered(str(caught.value))


def test_an_address_to_paste_has_the_sections_title(read):
    _, (message,) = read(REPORT.replace("J2     9.58", "J3"), name="J2")
    assert "after" not in message
    _, (message,) = read(REPORT, name="J2")
    assert (0.25, FLOODING | {"line": "J2"}) in offered(message)


def test_the_warning_is_in_the_result_and_its_checkpoint(tmp_path):
    program = printing("print({a}, 'y', {b})", outputs=["y"])
    for _ in range(2):
        with pytest.warns(ss.SensitivityWarning):
            result = ss.analyze(program, UNIT2, 4, seed=0, checkpoint=tmp_path / "c", workers=2)
        assert "ambiguous_output" in [each.code for each in result.diagnostics]
    assert re.search(r'^ +for \S+: y = { line = "y" }$', result.report(), re.M)


CHANGES = {
    "unit": ("'delay = 676 us' if {a} < 0.5 else 'delay = 1.2 ms'", None, "'[um]s' and '[um]s'"),
    "joined unit": ("'delay 676us' if {a} < 0.5 else 'delay 1.2ms'", {"line": "delay"}, "unit"),
    "section": (
        r"'== A ==\n' + ('delay 1' if {a} < 0.5 else 'x 1') + '\n== B ==\ndelay 2'",
        {"after": "A", "line": "delay"},
        "different sections",
    ),
    "layout": ("'delay 1' + ' 5' * ({a} < 0.5)", {"line": "delay", "number": -1}, "more numbers"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_output_that_changes_its_meaning_is_reported_also_across_a_resume(change, tmp_path):
    text, address, message = CHANGES[change]
    study = ss.Study(UNIT2, seed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        for is_small in ("True", "False"):
            code = f"{{a}}, {{b}}, print({text.replace('{a} < 0.5', is_small)})"
            study.run(printing(code, outputs={"delay": address}), study.n + 2).save(tmp_path / "s")
            study = ss.Study.load(tmp_path / "s")
        (found,) = (d for d in study.result().diagnostics if d.code == "output_changes")
    assert re.search(message, found.message)


@pytest.mark.parametrize("words", [("OK", "WARN"), ("at J1", "at J4"), ("day", "days"), ("m", "m")])
def test_other_words_after_a_number_are_no_change_of_unit(words):
    program = printing(f"print('y =', {{a}} + {{b}}, {words}[{{a}} < 0.5])", outputs=["y"])
    assert ss.Study(UNIT2, seed=0).run(program, 2).n == 2


def test_outputs_come_from_several_files_and_never_from_an_old_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("b.txt").write_text("v 7")
    code = "print('u', {a}); {a} < 5 and open('b.txt', 'w').write('v 2')"
    wanted = {"u": {"line": "u"}, "v": {"file": "b.txt", "line": "v"}}
    program = printing(code, outputs=wanted, copy="b.txt")
    assert program(a=1) == {"u": 1, "v": 2}
    with pytest.raises(ss.ModelError, match=r"wrote no b\.txt"):
        program(a=6)


@pytest.mark.parametrize("place", ["sys.stdout", "sys.stderr", "open('o.txt', 'a')"])
def test_the_tests_of_success(place):
    code = f"import sys; open('o.txt', 'w').write('y = 1\\n'); print('{{a}}', file={place})"
    options = {"read": "o.txt", "outputs": ["y"]}
    program = printing(code, expect="solved (ok)", fail_if=["NO.*", "warn"], **options)
    assert program(a="solved (ok) NOT") == {"y": 1}
    with pytest.raises(ss.ModelError, match=r"did not write 'solved \(ok\)'"):
        program(a="solved ok")
    with pytest.raises(ss.ModelError, match=r"wrote 'warn'.*: solved \(ok\), with a warning"):
        program(a="solved (ok), with a warning")
    with pytest.raises(ValueError, match="expect='' is not a text"):
        printing(code, expect="")


def test_standard_input(tmp_path):
    (deck := tmp_path / "deck.txt").write_text("{a}")
    assert printing("print(2 * float(input()))", template=deck, stdin="deck.txt")(a=1.5) == 3
    with pytest.raises(ValueError, match="not in a run's folder"):
        printing("", stdin=deck)


def test_a_failure_quotes_the_errors_own_line_or_the_file():
    frames = "".join(f"#{k}  0x7f3b2c{k:06x} in ???\n\tat ../x.c:12\n" for k in range(40))
    crash = f"Fortran runtime error: End of file\n\nError termination. Backtrace:\n{frames}"
    with pytest.raises(ss.ModelError, match=r"It said: Fortran runtime error: End of file \(See"):
        printing(f"import sys; sys.exit({crash!r})")()
    code = r"print('hour 1\b\b\b2'); open('o.txt', 'w').write('ERROR 23: no inflow')"
    with pytest.raises(ss.ModelError, match=r"name\. o\.txt ends with: ERROR 23: no inflow"):
        printing(code, read="o.txt", outputs=["peak"])()
