"""What is read from a program: the right numbers, or a warning, or a failed run."""

import sys

import numpy as np
import pytest

import sobolstream as ss
from truth import UNIT2

LOG = """Circuit: filter
fc                  =  1.9e3
peak: 0.5 V
7.25 gain
node   stress   strain
9      3.5      0.25
Total memory = 21.4 MB
"""


def printing(text, **options):
    return ss.Command([sys.executable, "-S", "-c", f"print({text!r})"], **options)


def writing(name, content, **options):
    data = content if isinstance(content, bytes) else content.encode()
    code = f"open({name!r}, 'wb').write({data!r})"
    return ss.Command([sys.executable, "-S", "-c", code], read=name, **options)


def test_outputs_by_name_come_from_anywhere():
    expected = {"fc": 1900, "peak": 0.5, "gain": 7.25, "strain": 0.25}
    assert printing(LOG, outputs=list(expected))() == expected
    assert printing('log\n{"fc": 2, "status": "ok"}', outputs=["fc"])() == {"fc": 2}
    assert printing(LOG, outputs={"s": r"^9\s+(\S+)"})() == {"s": 3.5}


@pytest.mark.parametrize("outputs", [["cutoff"], {"cutoff": r"cutoff (\S+)"}])
def test_a_missing_output_shows_what_was_printed(outputs):
    with pytest.raises(ss.ModelError, match=r"'cutoff'.*Total memory"):
        printing(LOG, outputs=outputs)()


def test_named_lines_that_were_passed_over_are_mentioned():
    with pytest.warns(ss.SensitivityWarning, match="not from those of fc"):
        printing(LOG)()


def test_a_function_reads_the_folder():
    program = printing("1 2 3", read=lambda folder: np.loadtxt(folder / "stdout.txt").sum())
    assert program() == 6


@pytest.mark.parametrize(("line", "token"), [("[1] 1.5 NA 2.5", "NA"), ("p=None s=2.5", "None")])
def test_a_missing_value_is_named(line, token):
    with pytest.raises(ss.ModelError, match=f"'{token}' in"):
        printing(line)()


def test_numbers_in_other_styles():
    assert printing("peak = 3.2 E-05")() == {"peak": 3.2e-5}
    assert printing("1.0e+03 *\n1.5 2.5")().tolist() == [1500, 2500]
    with pytest.warns(ss.SensitivityWarning, match="3,14"):
        printing("Ergebnis 3,14 m")()
    with pytest.warns(ss.SensitivityWarning, match="end of a longer list"):
        printing("1 2 3 4\n5 6")()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("max stress = 3.2\nmin stress = 1", {"max stress": 3.2, "min stress": 1}),
        ("peak [m] = 3.2\nsize [m] = 1", {"peak [m]": 3.2, "size [m]": 1}),
        ("Results\npeak,size\n3.2,1", {"peak": 3.2, "size": 1}),
        ("peak,size\n[m],[kg]\n3.2,1", {"peak": 3.2, "size": 1}),
        ("&out\n peak = 3.2,\n size = 1\n/", {"peak": 3.2, "size": 1}),
        ("peak = 3.2\nsize = 1".encode("utf-16"), {"peak": 3.2, "size": 1}),
    ],
)
def test_files_of_many_forms(content, expected):
    assert writing("out.txt", content)() == expected


@pytest.mark.parametrize(("name", "content"), [("o.csv", "u,u\n1,2"), ("o.json", '{"u":1,"u":2}')])
def test_a_repeated_name_is_refused(name, content):
    with pytest.raises(ss.ModelError, match="'u'"):
        writing(name, content)()


@pytest.mark.parametrize(
    ("axis", "ticks"), [("time", ["0.5", "2"]), ("day", ["2024-01-01", "2024-01-02"])]
)
def test_times_and_dates_label_the_axis(axis, ticks):
    table = f"{axis},level\n{ticks[0]},{{a}}\n{ticks[1]},{{b}}\n"
    result = ss.emulate(writing("out.csv", table), UNIT2, 16, seed=0)
    np.testing.assert_allclose(result.total_order.reshape(2, 2), np.eye(2), atol=1e-6)
    assert result.to_xarray()[axis].size == 2


def test_time_steps_that_differ_get_a_remedy():
    code = "print(*range(3 + ({run.id} > 5)), {a} + {b})"
    with pytest.raises(ss.ModelError, match="time steps differ.*take = .*at = "):
        ss.analyze(ss.Command([sys.executable, "-S", "-c", code]), UNIT2, 16, seed=0)


def test_a_line_that_cannot_be_read_is_shown():
    with pytest.raises(ss.ModelError, match="'failed' in line 2"):
        writing("out.csv", "peak,size\nfailed,1\n3.2,1")()


@pytest.mark.parametrize("kind", ["text", "binary", "copy"])
@pytest.mark.parametrize("outputs", [None, ["y"]])
def test_an_old_result_in_the_case_folder_is_never_read(tmp_path, monkeypatch, kind, outputs):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case").mkdir()
    for folder in (tmp_path, tmp_path / "case"):
        (folder / "out.txt").write_text("y = 1.7\n", "utf-16" if kind == "binary" else "utf-8")
    files = {"copy": "out.txt"} if kind == "copy" else {"template": "case"}
    code = "{a} < 5 and open('out.txt', 'w').write('y = {a}')"
    program = ss.Command(
        [sys.executable, "-S", "-c", code], read="out.txt", outputs=outputs, **files
    )
    assert program(a=2.5) == {"y": 2.5}
    assert program(a=1.7) == {"y": 1.7}
    with pytest.raises(ss.ModelError, match=r"wrote no out\.txt"):
        program(a=6)


@pytest.mark.parametrize("delimiter", [",", ";", " ", "\t"])
@pytest.mark.parametrize("gap", ["NaN", "NA", "inf", "****"])
@pytest.mark.parametrize("row", range(3))
def test_a_gap_in_another_column_does_not_end_a_table(delimiter, gap, row):
    rows = [[gap if k == row else f"{k}.25", f"{k}.5"] for k in range(3)]
    table = "\n".join(map(delimiter.join, [["f", "g"], *rows]))
    assert writing("out.txt", table, outputs=["g"])()["g"].tolist() == [0.5, 1.5, 2.5]
    with pytest.raises(ss.ModelError, match="NaN or infinite"):
        writing("out.txt", table, outputs=["f"])()


@pytest.mark.parametrize(
    ("between", "message"), [("step size reduced", "interrupted"), ("f g", "several tables")]
)
def test_rows_that_are_left_out_of_a_table_are_reported(between, message):
    with pytest.warns(ss.SensitivityWarning, match=message):
        printing(f"f g\n1 2\n3 4\n{between}\n5 6\n7 8", outputs=["g"])()


@pytest.mark.parametrize(
    ("shown", "expected"),
    [("1.5", 1.5), ("1.5 2.5", [1.5, 2.5]), ("1.0e+03 *\n\n 1.5\n 2.5", [1500, 2500])],
)
def test_values_as_matlab_displays_them(shown, expected):
    found = printing(f"fc =\n\n  {shown}\n\ngain =\n\n  7\n", outputs=["fc", "gain"])()
    assert (np.asarray(found["fc"]).tolist(), found["gain"]) == (expected, 7)


@pytest.mark.parametrize(
    "form",
    [
        "2020-01-0{}T00:00:00Z",
        "2020-01-0{} 00:00+01:00",
        "2020/01/0{}",
        "0{}/02/2020 10:00",
        "2020-0{}",
        "1{}:00",
        "{}.5",
    ],
)
@pytest.mark.parametrize("outputs", [None, ["q"]])
def test_times_label_a_series_and_are_no_output(form, outputs):
    table = "time,q\n" + "".join(f"{form.format(k)},{k}.25\n" for k in (1, 2, 3))
    found = writing("out.csv", table, outputs=outputs)()
    assert (list(found), found["q"].dims) == (["q"], ("time",))
    assert np.asarray(found["q"]).tolist() == [1.25, 2.25, 3.25]


def test_a_single_date_is_no_output():
    assert writing("out.csv", "date,q\n2020-01-01,1.5\n")() == {"q": 1.5}


@pytest.mark.parametrize(
    "text",
    [
        "1.0, 2.0, 3.0,\n4.0, 5.0",
        "1.0, 2.0,\n3.0, 4.0",
        "y = 1 2 3\n4 5",
        "(1.0, 2.0,\n 3.0)",
        "Columns 1 through 2\n1 2\nColumns 3 through 4\n3 4",
    ],
)
def test_any_wrapped_list_is_reported(text):
    with pytest.warns(ss.SensitivityWarning, match="end of a longer list"):
        printing(text)()


@pytest.mark.parametrize("word", ["missing", "undefined", "nothing", "nil", "NaNQ", "--", ".", "?"])
def test_a_word_for_no_value_fails_the_run(word):
    with pytest.raises(ss.ModelError, match="is not a number"):
        printing(f"1.5 {word} 2.5")()


@pytest.mark.parametrize("line", ["peak= size=2.5", "peak = , size = 2.5"])
def test_a_name_without_its_value_fails_the_run(line):
    with pytest.raises(ss.ModelError, match="empty cell"):
        printing(line)()


@pytest.mark.parametrize("last", ["Memory: 7000 MB", "elapsed = 0.3 s"])
def test_results_above_a_last_named_line_are_mentioned(last):
    with pytest.warns(ss.SensitivityWarning, match="not from those of fc"):
        printing(f"fc = 1.9e3\n{last}")()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("missing = 3, found = 4", {"missing": 3, "found": 4}),
        ("y = 1\ny = 2", {"y": 2}),
        ("steps = 5\n2.5", 2.5),
        ("-- 2.5", {"--": 2.5}),
        ("fc = 3.2 x 10^-5", {"fc": 3.2e-5}),
        ("fc = 3.2*10**5", {"fc": 3.2e5}),
    ],
)
def test_plain_last_lines_need_no_warning(text, expected):
    assert printing(text)() == expected


@pytest.mark.parametrize("name", ["peak [m]", "sensor 1"])
def test_a_file_of_one_line_keeps_the_whole_name(name):
    assert writing("out.txt", f"{name} = 3.2\n")() == {name: 3.2}


def test_series_of_many_lengths_name_their_remedy_also_when_dropped():
    code = "open('o.csv', 'w').write('y\\n' + '1\\n' * int(2 + 200 * {a}) + '{b}')"
    program = ss.Command([sys.executable, "-S", "-c", code], read="o.csv")
    with pytest.raises(ss.ModelError, match="interpolate to one grid"):
        ss.analyze(program, UNIT2, 4, on_failure="drop", seed=0)
