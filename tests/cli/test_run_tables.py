"""Tables of past runs as people save them, on the command line and as data frames."""

import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from sobolstream._cli import main
from untidy import workbook

A, B, C = np.random.default_rng(0).random((3, 1000))
RUNS = pd.DataFrame({"a": A, "b": B, "y": A + 2 * B})
CLEAN = ss.from_data(RUNS[["a", "b"]], RUNS.y).first_order
ROWS = RUNS.to_csv(index=False, header=False).split()
NUMBERED = [f"{i},{row}" for i, row in enumerate(ROWS)]
SUMS, MEANS = (",".join(f"{v:.2f}" for v in row) for row in (RUNS.sum(), RUNS.mean()))


@pytest.fixture
def analyze(tmp_path, monkeypatch, capsys):
    """Returns the result, or None if the file is refused, and what was said about it."""
    monkeypatch.chdir(tmp_path)

    def run(table, options=""):
        if isinstance(table, pd.DataFrame):
            table.to_csv("runs", index=False)
        elif table:
            Path("runs").write_text("\n".join(table) + "\n")
        code = main(f"analyze runs --output y --json - {options}".split())
        out, err = capsys.readouterr()
        return None if code else json.loads(out), err

    return run


def spaced(row):
    return row.replace(",", " ")


SAME = {
    "clean": (["a,b,y", *ROWS], "^$"),
    "comments": (
        ["# made by, me, today", "# a,b,y", *ROWS[:9], "####", "# a, b, c", *ROWS[9:]],
        "^$",
    ),
    "octave": (["% a b y", *map(spaced, ROWS)], "^$"),
    "id": (["id,a,b,y", *NUMBERED], "^sobolstream: note: .*'id' labels the rows.*\n$"),
    "shuffled id": (["ID,a,b,y", *(f"{i * 7 % 1000},{r}" for i, r in enumerate(ROWS))], "labels"),
    "replicates": (["id,a,b,y", *(f"{i // 4},{r}" for i, r in enumerate(ROWS))], "labels"),
    "run": (["Run no.,a,b,y", *NUMBERED], "'Run no.' labels"),
    "hash": (["#,a,b,y", *NUMBERED], "column 1 labels"),
    "index": ([",a,b,y", *NUMBERED], "column 1 labels"),
    "saved twice": (["Unnamed: 0,a,b,y", *NUMBERED], "labels"),
    "hash labels": (["case,a,b,y", *("#" + row for row in NUMBERED)], "'case' labels"),
    "one hash label": (
        ["id,a,b,y", *(r if i != 17 else "#" + r for i, r in enumerate(NUMBERED))],
        "labels",
    ),
    "lost id": (["id,a,b,y", "########," + ROWS[0], "#REF!," + ROWS[1], *NUMBERED[2:]], "labels"),
    "write.table": (['"a" "b" "y"', *(f'"{i}" {spaced(r)}' for i, r in enumerate(ROWS))], "labels"),
    "unquoted": (["a,b,y", *(f"{i + 1},{r}" for i, r in enumerate(ROWS))], "labels"),
    "write.csv": (['"","a","b","y"', *(f'"r{i}",{r}' for i, r in enumerate(ROWS))], "labels"),
    "units": (["a,b,y", "m,kg/s,-", *ROWS], "note: runs, line 2 is taken for units"),
    "title": (["My runs", "a,b,y", *ROWS], "note: runs, line 1 is above the table"),
    "switched off": (["a,b,y", "# 0.5,0.5,9", "#0.5,0.5,9", *ROWS], "line 3 is a comment"),
    "empty": (["a,c,b,y", *(r.replace(",", ",,", 1) for r in ROWS)], "warning.*'c' is empty"),
    **{
        label: (["id,a,b,y", *NUMBERED, f"{label},{cells}"], "warning: runs, line 1002 sums up")
        for label, cells in [("Total", SUMS), ("SUM:", SUMS), ("Mean", MEANS), ("Average", MEANS)]
    },
    "part": (["a,b,y", *ROWS, "Grand total,,1500"], "line 1002 sums up"),
    "bare sums": (["a,b,y", *ROWS, SUMS], "line 1002 sums up"),
    "bare means": (["id,a,b,y", *NUMBERED, "," + MEANS], "line 1002 sums up"),
    "label last": (
        ["a,b,y,id", *(f"{r},{i}" for i, r in enumerate(ROWS)), MEANS + ",Mean"],
        "sums up",
    ),
    "footer": (
        ["name,a,b,y", *("r" + r for r in NUMBERED), "Mean," + MEANS, "Max,1,1,3"],
        "1003 sums",
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_result_and_says_what_is_left_out(form, analyze):
    lines, said = SAME[form]
    result, err = analyze(lines)
    assert re.search(said, err)
    assert (result["names"], result["n"]) == (["a", "b"], 1000)
    np.testing.assert_allclose(result["first_order"], CLEAN)


@pytest.mark.parametrize(
    ("header", "names", "said"),
    [
        ("ID,OD,y", ["ID", "OD"], "'ID' does not number the rows"),
        (",b,y", ["column 1", "b"], "warning.*column 1 has no heading"),
        ("a,,y", ["a", "column 2"], "warning.*column 2 has no heading"),
        ("% fines,b,y", ["% fines", "b"], "^$"),
        ("# of blades,b,y", ["# of blades", "b"], "^$"),
        ("#a,b,y", ["a", "b"], "'#a' is read as 'a'"),
    ],
)
def test_odd_headings_are_inputs(header, names, said, analyze):
    result, err = analyze([header, *ROWS])
    assert re.search(said, err)
    assert result["names"] == names
    np.testing.assert_allclose(result["first_order"], CLEAN)


def test_a_last_blank_heading_and_whole_diameters(analyze):
    result, _ = analyze(RUNS[["y", "a", "b"]].rename(columns={"b": ""}))
    assert result["names"] == ["a", "column 3"]
    result, _ = analyze(RUNS.assign(a=(50 + 40 * A).astype(int)).rename(columns={"a": "ID"}))
    assert result["names"] == ["ID", "b"]


@pytest.mark.parametrize(
    ("cell", "at"),
    [("########", 0), ("#REF!", 0), ("#DIV/0!", 500), ("#17", 0), ("error", 0), ("error", 500)],
)
def test_a_first_cell_with_no_number_is_a_missing_value(cell, at, analyze):
    lines = ["a,b,y", *ROWS[:at], f"{cell},0.5,1.5", *ROWS[at:]]
    result, err = analyze(lines)
    assert result is None
    assert re.search(f"line {at + 2}: .*'a'.*--on-failure drop", err)
    result, _ = analyze(lines, "--on-failure drop")
    assert result["failed"] == 1
    np.testing.assert_allclose(result["first_order"], CLEAN)


@pytest.mark.parametrize("method", ["dlr", "hdmr"])
@pytest.mark.parametrize(
    "levels",
    [
        ("soft clay", "sand", "silt"),
        ("None", "low", "high"),
        ("Na", "K", "Ca"),
        ("max", "sum", "mean"),
    ],
)
@pytest.mark.parametrize("order", ["soil", "b"])
def test_categories_and_booleans_equal_from_data(levels, method, order, analyze):
    level = (3 * A).astype(int)
    x = pd.DataFrame({"soil": np.array(levels)[level], "on": B > 0.5, "b": C})
    frame = x.assign(y=level + 2 * x.on + x.b).sort_values(order)
    result, err = analyze(frame, f"--method {method}")
    assert err == ""
    expected = ss.from_data(frame[list(x)], frame.y, method).first_order
    np.testing.assert_allclose(result["first_order"], expected)
    assert expected == pytest.approx([8 / 21, 12 / 21, 1 / 21], abs=0.04)


def test_a_total_under_categories_and_a_boolean_output(analyze):
    lines = ["soil,a,b,y", *(f"{'pq'[i % 2]},{row}" for i, row in enumerate(ROWS))]
    assert analyze([*lines, "Mean," + MEANS])[0] == analyze(lines)[0]
    frame = RUNS.assign(y=RUNS.y > 1.5)
    expected = ss.from_data(frame[["a", "b"]], frame.y).first_order
    np.testing.assert_allclose(analyze(frame)[0]["first_order"], expected)
    assert (ss.from_data(frame[["a", "b"]], frame.y.astype(str)).first_order == expected).all()


@pytest.mark.parametrize("gap", ["\t", ";"])
def test_points_that_may_separate_thousands(gap, analyze):
    whole = (RUNS * 1500).astype(int)
    lines = [gap.join(f"{v:,}".replace(",", ".") for v in row) for row in whole.to_numpy()]
    lines.insert(0, gap.join("aby"))
    assert re.search("ambiguous.*--decimal", analyze(lines)[1])
    assert analyze(lines, "--decimal ,") == analyze(whole)


@pytest.mark.parametrize(
    ("table", "message", "remedy"),
    [
        (RUNS.assign(y=np.nan), "output 'y' has no number", None),
        (RUNS.assign(c=[f"{v:.4%}" for v in A]), "line 2: column 'c' holds text", "--ignore c"),
        (RUNS.assign(c=["odd", *[""] * 999]), "line 3: its 'c' is empty.*--ignore", "--ignore c"),
        (["a,b,y", *ROWS, "1,1,FAILED"], "line 1002: 'FAILED'.*drop", "--on-failure drop"),
        (["a,b,y", "1,1,FAILED", *ROWS], "line 2: 'FAILED'.*drop", "--on-failure drop"),
        (["a,b,y", *ROWS, "1,1,3 m"], "line 1002: '3 m' is not a number", None),
        (["# note"] * 250 + ["a,b,y", *ROWS], "line 251: the header.*Delete", None),
        (["id,y", *(f"{i},0.5" for i in range(9))], "no column of inputs", None),
        (["a,b,y"], "no rows", None),
    ],
)
def test_refusals_have_a_remedy_that_works(table, message, remedy, analyze):
    result, err = analyze(table)
    assert result is None
    assert re.search(message, err)
    assert len(err) < 300
    if remedy:
        np.testing.assert_allclose(analyze(table, remedy)[0]["first_order"], CLEAN)


def test_fixed_inputs_are_told(analyze):
    assert "Every input has one value" in analyze(RUNS.assign(a=1, b=2))[1]


def test_a_workbook_of_runs(analyze):
    frame = RUNS.round(3).assign(on=A > 0.5, soil=np.where(C > 0.5, "clay; wet", "sand"))
    rows = frame.to_numpy().tolist()
    workbook("runs", [["Runs"], [], list(frame), ["m", "m", "kg"], *rows, ["Total", 1, 2]])
    result, err = analyze(None)
    assert "line 1005 sums up" in err
    assert result == analyze(frame)[0]


def test_names_choose_a_frames_columns():
    x = RUNS[["a", "b"]]
    result = ss.from_data(x, RUNS.y, names=["b", "a"])
    assert result.names == ("b", "a")
    np.testing.assert_allclose(result.first_order, CLEAN[::-1])
    np.testing.assert_allclose(ss.from_data(x, RUNS.y, names=["a", "q"]).first_order, CLEAN)
    with pytest.raises(ValueError, match="would give b to other columns"):
        ss.from_data(x, RUNS.y, names=["b", "q"])


def test_data_frames_with_what_is_no_run_or_no_input():
    for label, row in [("Total", RUNS.sum()), (1000, RUNS.sum()), ("Mean", RUNS.mean())]:
        frame = pd.concat([RUNS, row.to_frame(label).T])
        with pytest.raises(ValueError, match="last row, 1000"):
            ss.from_data(frame[["a", "b"]], frame.y)
    x = RUNS[["a", "b"]]
    with pytest.warns(ss.SensitivityWarning, match="'id' looks like a row number"):
        assert ss.from_data(x.assign(id=range(1000)), RUNS.y).names == ("a", "b", "id")
    for empty in (np.nan, None):
        with pytest.raises(ss.ModelError, match="'c' has no values"):
            ss.from_data(x.assign(c=empty), RUNS.y, on_failure="drop")
    with pytest.raises(TypeError, match="'a' of x holds numbers, but also 'error'"):
        ss.from_data(x.assign(a=[*A[1:], "error"]), RUNS.y)
    np.testing.assert_allclose(ss.from_data(x.astype(str), RUNS.y).first_order, CLEAN)


def test_a_designs_centre_is_a_run():
    grid = np.array(np.meshgrid(*[[-1, 1]] * 7)).reshape(7, -1).T
    for x in (np.vstack([grid, np.zeros(7)]), np.vstack([grid, np.zeros(7)]) + 5):
        assert ss.from_data(x, x.sum(axis=1)).n == 129


def test_categories_that_may_be_slips(analyze):
    frame = RUNS.assign(soil=np.where(C > 0.9, "Clay", np.where(C > 0.5, "clay", "sand")))
    assert "both 'Clay' and 'clay'" in analyze(frame)[1]
    with pytest.warns(ss.SensitivityWarning, match="both 'Clay' and 'clay'"):
        ss.from_data(frame[["a", "soil"]], frame.y)
    assert "numbers and text" in analyze(RUNS.assign(n=np.where(C > 0.9, "error", "2")))[1]


def test_a_heading_of_one_no_break_space_is_a_plain_error(tmp_path):
    (path := tmp_path / "runs.csv").write_text("\u00a0\n0,0.0\n1,0.5\n", "utf-8")
    assert main(["analyze", str(path), "--output", "y"]) == 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_id_too_large_for_a_double_is_a_label(tmp_path):
    (path := tmp_path / "runs.csv").write_text(f"id,a,y\n0,1,2\n{'9' * 400},2,3\nx,3,4\n")
    assert main(["analyze", str(path), "--output", "y"]) == 0


def test_a_workbook_with_an_absurd_row_number_is_refused(tmp_path, capsys):
    good = workbook(tmp_path / "good.xlsx", [["a", "y"], [1, 2], [2, 3], [3, 5]])
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as bad:
        for name in source.namelist():
            bad.writestr(name, source.read(name).replace(b'row r="4"', b'row r="4000000000000"'))
    assert main(["analyze", str(tmp_path / "bad.xlsx"), "--output", "y"]) == 1
    assert "damaged workbook" in capsys.readouterr().err
