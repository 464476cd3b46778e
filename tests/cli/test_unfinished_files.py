"""Output files that a killed job left behind, under --allow-missing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolstream as ss
from sobolstream._cli import main


def write(name, table):
    if name.endswith("npy"):
        np.save(name, table)
    elif name.endswith("xlsx"):
        pd.DataFrame(table, columns=["id", "y"]).to_excel(name, index=False)
    else:
        np.savetxt(name, table, ["%d", "%.6e"], ",", header="id,y", comments="")


@pytest.mark.parametrize("suffix", ["csv", "npy", "xlsx"])
@pytest.mark.parametrize("end", [0, -2, -3, -5, -12])
def test_a_file_that_is_cut_anywhere_counts_as_missing(suffix, end, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("a 0 1\nb 0 1\n")
    main(["sample", "s", "--inputs", "in.txt", "--seed", "0", "-n", "128", "-o", "x.npy"])
    rows = np.load("x.npy")
    table = np.column_stack([rows[:, 0], rows[:, 1:] @ [1e-5, 2e-5]])
    write("first.csv", table[:256])
    write(last := f"last.{suffix}", table[256:])
    Path(last).write_bytes(Path(last).read_bytes()[:end])
    assert main(["analyze", "s", "first.csv", last, "--allow-missing", "--result", "r"]) == 0
    assert f"warning: {last} " in capsys.readouterr().err
    assert ss.load("r").n == 64
