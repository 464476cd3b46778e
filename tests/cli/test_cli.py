import csv
import json
import random
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._cli import main
from truth import UNIT2, simple
from untidy import mutated, workbook

SIMULATOR = """
import csv, math, sys
with open(sys.argv[1]) as rows, open(sys.argv[2], "w") as out:
    print("id,height,cost", file=out)
    for row in reversed(list(csv.DictReader(rows))):
        flow, k = float(row["flow"]), float(row["k"])
        print(row["id"], math.sqrt(flow) / k, flow + 100 * k, sep=",", file=out)
"""


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that has inputs.txt, checks its exit code, returns its text."""
    monkeypatch.chdir(tmp_path)
    Path("inputs.txt").write_text("a 0 1\nb 0 1\n")

    def run(command, code=0):
        assert main(command.split()) == code, capsys.readouterr()
        printed = capsys.readouterr()
        return printed.out if "--json -" in command and code == 0 else printed.out + printed.err

    return run


@pytest.fixture
def rows(cli):
    """A study `s` of 64 base samples, as the lines of its outputs."""
    cli("sample s --inputs inputs.txt -n 64 --seed 0 -o rows.npy")
    table = np.load("rows.npy")
    return [f"{i},{y!r}" for i, y in enumerate(simple(table[:, 1:]).tolist())]


def write(name, *lines, encoding="utf-8"):
    Path(name).write_bytes("\n".join(lines).encode(encoding))


def assert_equals_analyze(printed, expected):
    found = json.loads(printed)
    for field in ("first_order", "total_order"):
        np.testing.assert_allclose(found[field], getattr(expected, field), rtol=0, atol=1e-12)
        low = getattr(expected, field + "_ci").low
        np.testing.assert_allclose(found[field + "_ci"]["low"], low, rtol=0, atol=1e-12)


def test_walk_through(tmp_path):
    """Sample to a file, run a separate program, analyze, extend, and get analyze's numbers."""

    def run(*command):
        return subprocess.check_output([sys.executable, *command], cwd=tmp_path, text=True)

    def sobolstream(command):
        return run("-m", "sobolstream", *command.split())

    def model(x):
        return np.column_stack([np.sqrt(x[:, 0]) / x[:, 1], x[:, 0] + 100 * x[:, 1]])

    (tmp_path / "inputs.toml").write_text(
        '[inputs]\nflow = { distribution = "gamma", a = 9, scale = 100 }\nk = [20, 40]\n'
    )
    inputs = ss.Inputs.read(tmp_path / "inputs.toml")
    sobolstream("sample my.study --inputs inputs.toml -n 256 --seed 7 -o rows1.csv")
    run("-c", SIMULATOR, "rows1.csv", "out1.csv")
    printed = sobolstream("analyze my.study out1.csv --json -")
    assert_equals_analyze(printed, ss.analyze(model, inputs, 256, seed=7))

    sobolstream("sample my.study -n 2^10 -o rows2.csv")
    run("-c", SIMULATOR, "rows2.csv", "out2.csv")
    assert len((tmp_path / "rows2.csv").read_text().splitlines()) == 1 + 768 * 4
    printed = sobolstream("analyze my.study out2.csv out1.csv --json r.json --plot r.png")
    assert "cost" in printed
    assert_equals_analyze(
        (tmp_path / "r.json").read_text(), ss.analyze(model, inputs, 1024, seed=7)
    )
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def fortran(row):
    i, y = row.split(",")
    return f"  {i:>6}  {float(y):.17E}".replace("E", "D")


FORMS = {
    "shuffled": lambda r: ["id,y", *random.Random(0).sample(r, len(r))],
    "no header": lambda r: r,
    "crlf": lambda r: [line + "\r" for line in ["id,y", *r]],
    "case and order": lambda r: ["Y, ID", *(", ".join(line.split(",")[::-1]) for line in r)],
    "decimal commas": lambda r: ["id;y", *(line.replace(",", ";").replace(".", ",") for line in r)],
    "spaces and commas": lambda r: ["id y", *(x.replace(",", " ").replace(".", ",") for x in r)],
    "tabs": lambda r: ["id\ty", *(line.replace(",", "\t") for line in r)],
    "fortran": lambda r: ["# id  y", *map(fortran, r)],
    "title and gaps": lambda r: [
        "Results, run 3",
        "2024,1",
        "",
        "id,y",
        ",",
        *r[:9],
        "",
        *r[9:],
        ",",
    ],
    "quoted, spare columns": lambda r: [
        '"id","y",,',
        *('"' + x.replace(",", '","') + '",,' for x in r),
    ],
    "pandas index": lambda r: [",id,y", *(f"{k},{line}" for k, line in enumerate(r))],
    "units": lambda r: ["id,y", "-,[m]", *r],
    "row names": lambda r: [
        '"id" "y"',
        *(f'"{k}" ' + x.replace(",", " ") for k, x in enumerate(r)),
    ],
    "totals": lambda r: ["id,y", *r[:9], "Subtotal,3.5", *r[9:], "Total,380.1", "Max,2.9"],
    "joined files": lambda r: ["id,y", *r[:99], "\ufeffid,y", "# more", *r[99:]],
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_outputs_as_people_save_them(form, encoding, cli, rows):
    write("out.csv", *FORMS[form](rows), encoding=encoding)
    assert_equals_analyze(cli("analyze s out.csv --json -"), ss.analyze(simple, UNIT2, 64, seed=0))


def test_npy_echoed_inputs_and_outputs_without_ids(cli, rows):
    expected, table = ss.analyze(simple, UNIT2, 64, seed=0), np.load("rows.npy")
    y = simple(table[:, 1:])
    np.save("with_ids.npy", np.asfortranarray(np.column_stack([table[:, 0], y])[::-1]))
    np.save("bare.npy", y)
    np.savetxt("bare.txt", y)
    np.savetxt("echo.csv", np.column_stack([table, y]), delimiter=",", header="id,A,b,y")
    for files in ("with_ids.npy", "bare.npy --in-order", "bare.txt --in-order", "echo.csv"):
        assert_equals_analyze(cli(f"analyze s {files} --json -"), expected)
    np.save("short.npy", y[:-1])
    assert "256 pending runs, and the files have 255" in cli("analyze s short.npy --in-order", 1)
    assert "--in-order" in cli("analyze s bare.npy", 1)
    cli("sample other --inputs inputs.txt -n 64 --seed 1 -o other.csv")
    assert "of another study" in cli("analyze other echo.csv")
    assert "only inputs" in cli("analyze other other.csv", 1)


def test_missing_rows_are_named_and_can_be_saved_for_later(cli, rows):
    write("part.csv", "id,y", *rows[:10], *rows[11:200])
    assert "57 of the 256 runs are missing" in (printed := cli("analyze s part.csv", 1))
    assert "Missing ids: 10, 200-255." in printed
    assert "n = 49 " in (printed := cli("analyze s part.csv --allow-missing --save"))
    write("others.csv", "id,y", rows[10], *rows[200:])
    assert "199 runs were saved in the study before" in cli("analyze s part.csv others.csv")
    cli("sample s --pending -o again.csv")
    ids = [int(row["id"]) for row in csv.DictReader(Path("again.csv").read_text().splitlines())]
    assert ids == [10, *range(200, 256)]
    write("rest.csv", "id,Y", *(rows[i] for i in ids))
    cli("analyze s rest.csv --save")
    assert_equals_analyze(cli("analyze s --json -"), ss.analyze(simple, UNIT2, 64, seed=0))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7,", "line 9: the run with id 7.*--on-failure drop"),
        ("7,********", "line 9: the run with id 7"),
        ("7,crashed", "line 9: 'crashed' is not a number"),
        ("7,FAILED", "line 9: 'FAILED' is not a number.*--on-failure drop"),
        ("#7,1.5", "line 9: '#7' is not a number"),
        ("####,1.5", "line 9: the id nan"),
        ("7,1_0", "line 9: '1_0' is not a number"),
        ("7", "line 9: it has 1 cells"),
        ("7,1,5", "line 9: it has 3 cells.*decimal"),
        ('7,"1,500"', "line 9.*decimal marks"),
        ("6,1.5", "id 6 was given twice"),
        ("256,1.5", "line 9: the id 256 does not belong to this study"),
        ("7.5,1.5", "line 9: the id 7.5 does not belong to this study"),
    ],
)
def test_a_bad_line_is_named(line, message, cli, rows):
    write("out.csv", "id,y", *rows[:7], line, *rows[8:])
    before = Path("s").read_bytes()
    assert re.search(message, cli("analyze s out.csv --save", 1))
    assert Path("s").read_bytes() == before


def test_doubtful_files_are_refused_or_warned_of(cli, rows):
    values = [row.split(",")[1] for row in rows]
    write("commas.csv", *(value.replace(".", ",") for value in values))
    assert "line 1" in cli("analyze s commas.csv --in-order", 1)
    printed = cli("analyze s commas.csv --in-order --decimal , --json -")
    assert_equals_analyze(printed, ss.analyze(simple, UNIT2, 64, seed=0))
    write("thousands.csv", "id;y", *(f"{i};{1000 * float(v):,.0f}" for i, v in enumerate(values)))
    assert "ambiguous" in cli("analyze s thousands.csv", 1)
    write("shuffled.csv", *random.Random(0).sample(values, len(values)))
    assert "out of order" in cli("analyze s shuffled.csv --in-order")
    write("cut.csv", "id,y", *rows[:-1], rows[-1][:8])
    assert "cut short" in cli("analyze s cut.csv")


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "########", "FAILED"])
def test_failed_runs_can_be_dropped(cell, cli, rows):
    write("out.csv", "id,y", *rows[:7], f"7,{cell}", *rows[8:])
    assert json.loads(cli("analyze s out.csv --on-failure drop --json -"))["failed"] == 1
    write("bare.csv", "y", *(cell if i == 7 else row.split(",")[1] for i, row in enumerate(rows)))
    assert (
        json.loads(cli("analyze s bare.csv --in-order --on-failure drop --json -"))["failed"] == 1
    )


@pytest.mark.parametrize("cell", ["", "ok"])
@pytest.mark.parametrize("option", ["", "--on-failure drop"])
def test_an_output_column_with_no_number_is_named(cell, option, cli, rows):
    write("out.csv", "id,y,status", *(f"{row},{cell}" for row in rows))
    assert re.search("'status' has no number.*--output", cli(f"analyze s out.csv {option}", 1))
    assert "warning" not in cli(f"analyze s out.csv --output y {option}")


def test_outputs_in_a_workbook_and_under_units(cli, rows):
    expected = ss.analyze(simple, UNIT2, 64, seed=0)
    workbook("out.xlsx", [["Results"], ["id", "y"], *(json.loads(f"[{row}]") for row in rows)])
    assert_equals_analyze(cli("analyze s out.xlsx --json -"), expected)
    write("bare.csv", "height", "[m]", *(row.split(",")[1] for row in rows))
    assert_equals_analyze(printed := cli("analyze s bare.csv --in-order --json -"), expected)
    assert json.loads(printed)["output_names"] == ["height"]


def test_a_late_header_of_outputs(cli, rows):
    write("out.csv", *["solver: converged"] * 250, "id,y", *rows)
    assert re.search("line 251.*Delete the lines above", cli("analyze s out.csv", 1))


def test_a_new_study_shows_its_inputs(cli):
    shown = str(ss.Inputs.read("inputs.txt"))
    assert shown in cli("sample s --inputs inputs.txt -n 8 -o rows.csv")
    assert shown not in cli("sample s -n 16 -o rows.csv")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sample new -n 8", "give --inputs"),
        ("sample new -n 8 --inputs nothing.txt", "nothing.txt: No such file"),
        ("sample new -n 8 --inputs inputs.txt -o inputs.txt", "overwritten"),
        ("sample new -n 8 --inputs inputs.txt -o no/rows.csv", "folder"),
        ("sample new -n 8 --inputs inputs.txt --sampler halton", "sobol-owen"),
        ("sample s -n 64", "--pending"),
        ("sample s -n 128 --seed 1", "seed = 0, not 1"),
        ("sample inputs.txt -n 8", "not a saved study"),
        ("analyze s", "256 of the 256 runs are missing"),
        ("analyze s .", "directory"),
        ("analyze s --method hdmr", "not for a study"),
        ("analyze s --plot x.bmp", ".png"),
        ("analyze rows.npy", "--output NAME"),
        ("analyze rows.npy s", "study first"),
        ("convergence ishigam", "Did you mean 'ishigami'"),
    ],
)
def test_mistakes_exit_with_1_and_a_remedy(command, message, cli, rows):
    assert message in cli(command, 1)
    assert not Path("new").exists()


def test_help_and_usage(cli, capsys):
    for command, code in [
        ("--help", 0),
        ("analyze --help", 0),
        ("sample --help", 0),
        ("convergence --help", 0),
        ("sample s", 2),
        ("sample s -n many", 2),
    ]:
        with pytest.raises(SystemExit) as caught:
            main(command.split())
        assert caught.value.code == code
        assert "usage" in "".join(capsys.readouterr())
    assert "typical study" in cli("", 2)


def test_names_stay_text(cli):
    write("odd.txt", "=1+1 0 1", "$x_{ 0 1")
    cli("sample s --inputs odd.txt -n 16 -o rows.csv")
    header, *lines = Path("rows.csv").read_text().splitlines()
    assert header == "id,'=1+1,$x_{"
    write("out.csv", header + ",@y", *(f"{line},{line.split(',')[1]}" for line in lines))
    cli("analyze s out.csv --csv r.csv --plot r.svg")
    table = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [(row["output"], row["input"]) for row in table[:2]] == [
        ("'@y", "'=1+1"),
        ("'@y", "$x_{"),
    ]
    assert float(table[1]["value"]) == 0


@pytest.mark.parametrize("method", ["dlr", "hdmr"])
def test_a_plain_table(method, cli):
    x = np.random.default_rng(0).random((500, 2))
    lines = (
        f"{i};{a!r};ok;{b!r};{a + 2 * b!r}".replace(".", ",") for i, (a, b) in enumerate(x.tolist())
    )
    write("runs.csv", "Läufe 2024", "ID;Höhe;note;b;Y", *lines, encoding="cp1252")
    found = json.loads(cli(f"analyze runs.csv --output y --ignore note --method {method} --json -"))
    assert found["names"] == ["Höhe", "b"]
    np.testing.assert_allclose(found["first_order"], ss.from_data(x, simple(x), method).first_order)


def test_rows_in_order_take_no_more_memory_when_there_are_more(cli, monkeypatch):
    for module in ("_io.tables", "_cli.sample"):
        monkeypatch.setattr(f"sobolstream.{module}.PIECE", 2**11)
    peaks = []
    for n in (2**10, 2**13):
        cli(f"sample s{n} --inputs inputs.txt -n {n} --seed 0 -o rows.npy")
        table = np.load("rows.npy")
        np.savetxt("out.csv", np.column_stack([table[:, 0], simple(table[:, 1:])]), header="id y")
        tracemalloc.start()
        cli(f"analyze s{n} out.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert_equals_analyze(
        cli(f"analyze s{n} out.csv --json -"), ss.analyze(simple, UNIT2, n, seed=0)
    )
    assert peaks[1] < 1.2 * peaks[0]


def test_fuzzed_tables_never_give_a_traceback(cli):
    cli("sample s --inputs inputs.txt -n 2 -o rows.npy")
    text = "Title\nid;a;y\n" + "".join(f"{i};0,5;{i * i},5\n" for i in range(8))
    npy, chance, codes = Path("rows.npy").read_bytes(), random.Random(0), []
    for _ in range(150):
        Path("out.csv").write_bytes(mutated(text, chance))
        at = chance.randrange(140)
        Path("out.npy").write_bytes(npy[:at] + chance.randbytes(1) + npy[at + 1 :])
        for command in ("s out.csv", "out.csv --output y", "s out.npy"):
            codes.append(main(["analyze", *command.split()]))
    assert set(codes) == {0, 1}


def test_demo_and_convergence(cli):
    assert "can be fixed" in (printed := cli("demo"))
    assert all(word in printed for word in ("strickler", "overflow", "0.715"))
    write("own.py", "def f(x): return x[:, 0] * x[:, 1]")
    assert "reference run" in cli("convergence own:f --inputs inputs.txt -n 16 64 --repeats 3")
    cli("convergence g_function -n 64 2^8 --first owen dlr --repeats 3 --csv c.csv --plot c.png")
    assert len(Path("c.csv").read_text().splitlines()) == 1 + 2 * 2 * 2 * 8


def test_the_version_shows_kernels_and_threads(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    version, kernels, threads = capsys.readouterr().out.splitlines()
    assert version == ss.__version__
    assert kernels.startswith(f"kernels: {ss._core.instruction_set()} (of baseline")
    assert re.fullmatch(r"threads: \d+ \((OpenMP|standard threads)\)", threads)
