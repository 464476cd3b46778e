"""Headings, comments, labels and summary rows that could be misread in silence."""

import csv
import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from sobolstream._cli import analyze, main
from sobolstream._inputs.descriptions import describe
from sobolstream._io.numbers import point_number
from sobolstream._models.programs import printed
from untidy import workbook

A, B = np.random.default_rng(0).random((2, 600))
RUNS = pd.DataFrame({"a": A, "b": B, "y": A + 2 * B})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    def run(words):
        code = main(words.split() if isinstance(words, str) else words)
        out, err = capsys.readouterr()
        return json.loads(out) if out.startswith("{") and not code else None, err

    return run


def read(text):
    Path("inputs").write_text(text, "utf-8")
    return ss.Inputs.read("inputs")


def test_abbreviated_headings_keep_their_meaning():
    assert read("Parameter,Min.,Max.\nk,10,50").distributions == {"k": (10, 50)}
    with pytest.raises(ValueError, match="line 2: norm takes mean, sd"):
        read("Parameter,Min.,Max.,Distribution\nk,10,50,normal")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,von,bis,dist\nk,10,50,normal", "'von' as the first parameter"),
        ("name,min,top,dist\nk,10,50,unif", "'top' as the upper bound"),
        ("Größe,min,max\nk,10,50", "'Größe' as the name"),
        ("name,min,max,,dist\nk,10,50,7,unif", r"4 \(no heading\)"),
        ("name,min,mode,max,dist\nt,1,2,4,triang\nu,1,2,4,unif", "line 3: unif.*mode = 2 of 'u'"),
        ("name,min,max,mean,sd,dist\nu,0,1,,,unif\nn,0,,3,1,norm", "line 3: norm.*min = 0"),
        ("name,min,max\nk,0,1\n# wells,1,5", "line 3: '# wells,1,5' is read as a comment"),
        ("k 1 1000 #1 logunif", "'#1 logunif' is read as a comment"),
        ("name,min,max,group,dist\nk,1,1000,# 1,logunif", "is read as a comment"),
        ("a 0 1 soil.\nb 0 1 soil", "'soil' and 'soil.' are spelled almost alike"),
        ("a,1.274,2.354\nb,82,540", "'1.274' is ambiguous"),
    ],
)
def test_what_an_input_file_does_not_use_is_reported(text, message):
    with pytest.warns(ss.SensitivityWarning, match=message):
        read(text)


@pytest.mark.parametrize("gap", ",;\t")
def test_a_cell_may_hold_a_hash(gap):
    text = "name,min,max,group,dist\nk,1,1000,#1,logunif\n# of wells,1,5\npipe #2,0,1,#1\n##x,0,1"
    inputs = read(text.replace(",", gap))
    assert inputs.groups == {"#1": ("k", "pipe #2"), "# of wells": ("# of wells",)}
    assert describe(inputs.distributions["k"])["distribution"] == "loguniform"


def test_comments_and_empty_cells_raise_no_alarm():
    assert read("#old,0,1\na,0,1 #1\nb,0,1,NA,norm # was uniform, see 3").names == ("a", "b")
    assert read("name,min,max,mean,sd,dist\nu,0,1,-,NA,unif\nn,,,3,1,norm").names == ("u", "n")
    assert read("a 1.274 1500").distributions == {"a": (1.274, 1500)}


def test_one_grammar_for_files_frames_and_programs(cli):
    assert [point_number(c) for c in ("400-500", "12.5-100", "1.0-100")] == [None, None, 1e-100]
    RUNS.assign(b=np.where(B < 0.5, "400-500", "500-600")).to_csv("runs", index=False)
    result, err = cli("analyze runs --output y --json -")
    assert (result["first_order"][1], err) == (pytest.approx(0.6, abs=0.06), "")
    spelled = RUNS[["a", "b"]].assign(a=[f"{v:.8f}-100" for v in A])
    expected = ss.from_data(RUNS[["a", "b"]], RUNS.y).first_order
    np.testing.assert_allclose(ss.from_data(spelled, RUNS.y).first_order, expected)


@pytest.mark.parametrize("line", ["1.5,,2.5", "1.5 <0.001 2.5", "1.5 \u20133 2.5", "1 <NA> 2"])
def test_a_printed_value_is_never_skipped(line):
    with pytest.raises(ValueError, match="not a number|empty cell"):
        printed.of_line(line)


@pytest.mark.parametrize("gap", " ,")
def test_points_that_may_separate_thousands_warn(gap, cli):
    whole = (RUNS * 1500).astype(int).to_numpy()
    lines = [gap.join(f"{v:,}".replace(",", ".") for v in row) for row in whole]
    Path("runs").write_text("\n".join([gap.join("aby"), *lines, ""]))
    assert re.search("warning.*ambiguous", cli("analyze runs --output y --json -")[1])
    RUNS.add(1).to_csv("runs", index=False, sep=gap, float_format="%.3f")
    assert cli("analyze runs --output y --json -")[1] == ""


@pytest.mark.parametrize(
    "statistics", ["sum mean", "mean sum", "mean std", "sum mean median std min max"]
)
@pytest.mark.parametrize("digits", [2, 12])
def test_unlabelled_summary_rows_are_left_out(statistics, digits, cli):
    RUNS.to_csv("clean", index=False)
    frame = pd.concat([RUNS, RUNS.agg(statistics.split()).round(digits)], ignore_index=True)
    frame.to_csv("runs", index=False)
    result, err = cli("analyze runs --output y --json -")
    assert err.count("sums up") == len(frame) - len(RUNS)
    assert result == cli("analyze clean --output y --json -")[0]
    with pytest.raises(ValueError, match=f"last {len(frame) - len(RUNS)} rows sum up"):
        ss.from_data(frame[["a", "b"]], frame.y)


def test_files_that_are_too_large_or_cut_short(cli, monkeypatch):
    with Path("big.npy").open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (2**27, 3)}
        np.lib.format.write_array_header_1_0(file, header)
        file.truncate(file.tell() + 3 * 2**27)
    monkeypatch.setattr("sobolstream._io.tables._Npy.read", None)
    assert "more than the limit" in cli("analyze big.npy --output x3")[1]
    Path("big.npy").unlink()
    Path("cut.xlsx").write_bytes(workbook(Path("w.xlsx"), [["y"], [1]]).read_bytes()[:2000])
    assert "cut short" in cli("analyze cut.xlsx --output y")[1]


def test_too_many_outputs_for_the_memory(cli, monkeypatch):
    def fail(*_):
        raise MemoryError("std::bad_alloc")

    Path("inputs").write_text("a 0 1\nb 0 1")
    cli("sample s --inputs inputs -n 4 -o rows.csv")
    np.save("y.npy", np.ones((16, 2000)))
    monkeypatch.setattr(analyze.Collector, "finish", fail)
    assert "memory for the 2,000 columns of y.npy" in cli("analyze s y.npy --in-order")[1]


def test_labels_round_trip(cli):
    labels = ["-ve", "+ve", "NA", "=1+1", "-5 C"]
    Path("i.toml").write_text(f"[inputs]\nsign = {{ values = {labels} }}\nb = [0, 1]")
    cli("sample s --inputs i.toml -n 32 --seed 0 -o rows.csv")
    written = {line.split(",")[1] for line in Path("rows.csv").read_text().splitlines()[1:]}
    assert written == {"-ve", "+ve", "NA", "'=1+1", "'-5 C"}
    code = f"import sys; print({labels}.index(sys.argv[1]) + float(sys.argv[2]))"
    cli(["run", "s", "--", sys.executable, "-S", "-c", code, "{sign}", "{b}"])
    cli("export s -o runs.csv")
    with Path("runs.csv").open() as file:
        output = next(csv.reader(file))[-1]
    for options in ("", "--inputs i.toml"):
        result, err = cli(f"analyze runs.csv --output {output} --json - {options}")
        assert result, err
        assert result["first_order"][0] == pytest.approx(0.96, abs=0.04)


def test_an_unquoted_na_is_missing_unless_it_is_declared(cli):
    RUNS.assign(b=np.where(B < 0.5, "NA", "EU"))[:60].to_csv("runs", index=False)
    assert "its 'b' is empty" in cli("analyze runs --output y")[1]
    Path("i.toml").write_text('[inputs]\na = [0, 1]\nb = { values = ["NA", "EU"] }')
    assert cli("analyze runs --output y --inputs i.toml --json -")[0]["names"] == ["a", "b"]


@pytest.mark.parametrize("heading", ["\u00a0", '"\u00a0"', "#\u00a0", "\u3000"])
def test_a_blank_heading_is_no_heading(heading):
    Path("out.txt").write_text(f"{heading}\n1\n2\n", "utf-8")
    assert printed.of_file(Path("out.txt")).tolist() == [1, 2]


@pytest.mark.filterwarnings("error")
def test_infinite_times_are_outputs_and_no_axis():
    Path("out.txt").write_text("time,y\n0,1\ninf,2\ninf,3\n")
    assert list(printed.of_file(Path("out.txt"))) == ["time", "y"]


def test_gaps_are_blamed_on_their_column(cli):
    runs = RUNS.assign(notes=np.where(A < 0.1, "checked", ""), y=RUNS.y.mask(RUNS.index == 7))
    runs.to_csv("runs.csv", index=False)
    assert "infinite, in column 'y'" in cli("analyze runs.csv --output y")[1]
    said = cli("analyze runs.csv --output y --on-failure drop")[1]
    assert f"Column 'notes' has no value in {np.sum(A >= 0.1)} rows" in said


@pytest.mark.parametrize(
    "rows",
    [
        lambda runs: runs.describe(),
        lambda runs: pd.DataFrame([runs.sum(), (runs**2).sum()]),
        lambda runs: pd.DataFrame([runs.sum(), runs.quantile(0.1), runs.quantile(0.9)]),
    ],
)
def test_any_statistics_after_the_sums_or_from_pandas_are_recognized(rows):
    frame = pd.concat([RUNS, rows(RUNS)], ignore_index=True)
    with pytest.raises(ValueError, match=f"last {len(frame) - len(RUNS)} rows sum up"):
        ss.from_data(frame.iloc[:, :-1], frame.iloc[:, -1])
