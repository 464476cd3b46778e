"""Given data on the command line: two tables, designs, and columns that are no inputs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from sobolstream._cli import main
from validation import designs

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.random((200, 2)), columns=["a", "b"])
Y = pd.DataFrame({"y": X["a"] + 2 * X["b"], "z": X["a"]})
EXPECTED = ss.from_data(X, Y).first_order
SHUFFLED = RNG.permutation(200)
NAMES = [*map(str, range(199)), "base"]  # as PEST++ names its realizations


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def analyze(*tables, options=(), index=False):
    files = [f"{name}.csv" for name in "xy"[: len(tables)]]
    for table, file in zip(tables, files, strict=True):
        table.to_csv(file, index=index)
    return main(["analyze", *files, *options, "--result", "r"])


PAIRS = {
    "position": (X, Y),
    "ids": (X.assign(id=range(200)), Y.assign(ID=range(200)).iloc[SHUFFLED]),
    "names": (X.assign(real_name=NAMES), Y.assign(real_name=NAMES).iloc[SHUFFLED]),
    "two headings": (X.assign(run=range(200)), Y.assign(id=range(200)).iloc[SHUFFLED]),
    "an unknown heading": (X.assign(run_id=range(200)), Y.assign(sim=range(200)).iloc[SHUFFLED]),
    "an input in both": (X, Y.assign(a=X["a"].round(6))),
}


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("pair", PAIRS)
def test_two_tables_give_what_one_would(pair, index):
    assert analyze(*PAIRS[pair], index=index) == 0
    result = ss.load("r")
    assert (result.names, result.output_names) == (("a", "b"), ("y", "z"))
    np.testing.assert_allclose(result.first_order, EXPECTED, atol=1e-12)


def test_files_without_headers_as_salib_saves_them():
    np.savetxt("x.txt", X)
    np.savetxt("y.txt", Y["y"])
    assert main(["analyze", "x.txt", "y.txt", "--result", "r"]) == 0
    np.testing.assert_allclose(ss.load("r").first_order.ravel(), EXPECTED[0], atol=1e-12)


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X, Y[:-1], "x.csv, line 201 on they have no match"),
        (X.assign(id=range(200)), Y.assign(id=range(1, 201)), "1 of y.csv are not in x.csv (200)"),
        (X.assign(id=NAMES), Y.assign(id=NAMES).drop([3, 7]), "not in y.csv (3, 7). If those"),
        (X.assign(id=range(200)), Y.assign(id=[0, *range(199)]), "several rows for the ids 0"),
        (X, Y.assign(id=range(200)).iloc[SHUFFLED], "out of order"),
        (X, Y.assign(a=X["a"]).iloc[[1, 0, *range(2, 200)]], "lines 2, 3 of y.csv"),
    ],
)
def test_rows_that_do_not_match_are_named(x, y, message, capsys):
    assert analyze(x, y) == 1
    assert message in capsys.readouterr().err


def test_runs_without_outputs_can_be_dropped():
    y = Y.assign(id=NAMES).drop([3, 7])
    assert analyze(X.assign(id=NAMES), y, options=["--on-failure", "drop", "--output", "z"]) == 0
    assert (ss.load("r").failed, ss.load("r").output_names) == (2, ("z",))


def test_a_design_and_clusters(capsys):
    table = pd.DataFrame(designs.pick_freeze(1400, 3, RNG), columns=["a", "b", "c"])
    table["y"] = table["a"] + 2 * table["b"]
    assert analyze(table, options=["--output", "y"]) == 0
    assert '--method "pick-freeze"' in " ".join(capsys.readouterr().out.split())
    assert analyze(table, options=["--output", "y", "--method", "pick-freeze"]) == 0
    assert ss.load("r").fixable == ("c",)
    table["site"] = [f"s{row // 4}" for row in range(len(table))]
    assert analyze(table, options=["--output", "y", "--cluster", "site"]) == 0
    assert "given as 320 clusters" in capsys.readouterr().out


@pytest.mark.parametrize(
    "numbers", [np.arange(1, 201), SHUFFLED + 1, np.delete(np.arange(205), range(5, 10))]
)
def test_a_column_that_counts_the_rows_is_skipped_whatever_its_heading(numbers, capsys):
    table = X.assign(**{"[run number]": numbers}, y=Y["y"])
    assert analyze(table, options=["--output", "y"]) == 0
    assert ss.load("r").names == ("a", "b")
    assert "--keep '[run number]'" in capsys.readouterr().err
    assert analyze(table, options=["--output", "y", "--keep", "[run number]"]) == 0
    assert len(ss.load("r").names) == 3


def test_a_sweep_or_a_latin_hypercube_of_whole_numbers_is_kept():
    for x in ({"k": range(200)}, {"k": range(200), "m": SHUFFLED}):
        assert analyze(pd.DataFrame(x).assign(y=Y["y"]), options=["--output", "y"]) == 0
        assert ss.load("r").names == tuple(x)


def test_an_output_of_pass_and_fail(capsys):
    assert (
        analyze(X.assign(y=np.where(X["a"] > 0.3, "pass", "fail")), options=["--output", "y"]) == 0
    )
    assert ss.load("r").mean == pytest.approx(np.mean(X["a"] > 0.3))
    assert "pass counts as 1 and fail as 0" in capsys.readouterr().err


def test_quoted_cells_may_span_lines():
    curves = [f'[{k}.5, 2,\n\n 3] "run"\n4,5' for k in range(200)]
    assert (
        analyze(X.assign(curve=curves, y=Y["y"]), options=["--output", "y", "--ignore", "curve"])
        == 0
    )
    np.testing.assert_allclose(ss.load("r").first_order.ravel(), EXPECTED[0], atol=1e-12)
    Path("x.csv").write_text('"A stray quote\n' + X.assign(y=Y["y"]).to_csv(index=False))
    assert main(["analyze", "x.csv", "--output", "y", "--result", "r"]) == 0
    assert ss.load("r").n == 200


def test_lines_that_are_quoted_whole_are_named(capsys):
    lines = X.assign(y=Y["y"]).to_csv(index=False).splitlines()
    Path("x.csv").write_text("".join(f'"{line}"\n' for line in lines))
    assert main(["analyze", "x.csv", "--output", "y"]) == 1
    assert "in quotes as a whole" in capsys.readouterr().err


@pytest.mark.parametrize("shuffled_side", [0, 1])
def test_shuffled_row_numbers_are_never_matched_by_position(shuffled_side, capsys):
    tables = [X, Y.assign(sim=SHUFFLED)]
    if shuffled_side == 0:
        tables = [X.assign(sim=SHUFFLED), Y.assign(id=range(200))]
    assert analyze(*tables) != 0
    assert "'sim' is out of order" in capsys.readouterr().err
