import codecs
import json
import random
import sys

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._inputs.descriptions import describe
from untidy import mutated, workbook

CLEAN = "flow 0.5 1500\nrate -2 2.5\n"
EXPECTED = {"flow": (0.5, 1500), "rate": (-2, 2.5)}
TOML = """
[inputs]
flow = { distribution = "gumbel_r", loc = 1013, scale = 558, truncate = [500, inf] }
"dyke height" = [7, 9]
gates = { values = [1, 2, 3], p = [0.5, 0.25, 0.25] }
g = 9.81

[inputs.wear]
distribution = "beta"
a = 2
b = 3

[groups]
structure = ["dyke height", "gates"]

[correlation]
flow.wear = 0.3
"""


@pytest.fixture
def read(tmp_path):
    def read(contents, name="params", **options):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return ss.Inputs.read(path, **options)

    return read


@pytest.mark.parametrize(
    "contents",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        *(CLEAN.replace(" ", gap) for gap in ("     ", "\t", "\t\t", " \t", ",", ", ", ";", " ; ")),
        "flow;0,5;1500\n;;\nrate;-2;2,5\n",
        "flow 0,5 1500\nrate -2 2,5\n",
        'flow,"0,5",1500\nrate,-2,"2,5"\n',
        "flow;0,5;1.500,0\nrate;\u22122;2,5\n",
        "flow 5.0D-01 1.5d+3\nrate -2E0 +.25e1\n",
        '# my inputs, v2; 3 of 4\n\n  flow 0.5 1500  # m3/s, "about\n\nrate -2 2.5#x\n',
        "\"flow\" 0.5 1500\n'rate' -2 2.5\n",
        "Name,Lower,Upper,Group,Dist\nflow,0.5,1500,NA,UNIF\nrate,-2,2.5,,\n",
        "sep=;\nRun 3 of 2024;;\nname;min;max\nflow;0.5;1500\nrate;-2;2.5\n",
        "max,name,dist,min\n1500,flow,unif,0.5\n2.5,rate,unif,-2\n",
        "name,min,max,distribution\nflow,0.5,1500,Uniform\nrate,-2,2.5,uniform\n",
        "name,min [SI],max [SI]\nflow,0.5,1500\nrate,-2,2.5\n",
        '"name" "min" "max"\n"1" "flow" 0.5 1500\n"2" "rate" -2 2.5\n',
        '"max" "min"\n"flow" 1500 0.5\n"rate" 2.5 -2\n',
        '"","name","min","max"\n"1","flow",0.5,1500\n"2","rate",-2,2.5\n',
        '"","min","max"\n"flow",0.5,1500\n"rate",-2,2.5\n',
        "#### 1 2 ####\n#old 0 1\n# 17 0 1\n" + CLEAN,
        json.dumps({"names": [*EXPECTED], "bounds": [*EXPECTED.values()], "units": ["m", "s"]}),
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        json.dumps({"names": list(EXPECTED), "Bounds": list(EXPECTED.values())}).encode("utf-16"),
        "[inputs]\r\nflow = [0.5, 1500]\r\nrate = [-2, 2.5]\r\n".encode("utf-8-sig"),
    ],
)
def test_every_form_gives_the_clean_files_inputs(contents, read):
    inputs = read(contents)
    assert list(inputs.distributions.items()) == list(EXPECTED.items())
    assert not inputs.groups


def test_names_groups_and_distributions(read):
    inputs = read(
        '"river flow" 0 1 z unif\nk:1-a 0 2 NA norm\nx#1 3 3 z unif\n=1+1 0 5 1 2 NA truncnorm\n'
    )
    assert inputs.names == ("river flow", "k:1-a", "x#1", "=1+1")
    assert list(inputs.groups) == ["z", "k:1-a", "=1+1"]
    assert inputs.groups["z"] == ("river flow", "x#1")
    assert inputs.distributions["k:1-a"].std() == 2
    assert describe(inputs.distributions["=1+1"])["truncate"] == [0, 5]
    assert read("river flow,0,1\nday 2,0,1").names == ("river flow", "day 2")
    assert read("a 0 1 1\nb 0 1 2\nc 0 1 1").groups == {"1": ("a", "c"), "2": ("b",)}
    assert len(read("".join(f"p{j} 0 {j + 1}\n" for j in range(400)))) == 400


def test_what_is_guessed_is_said(read):
    with pytest.warns(ss.SensitivityWarning, match="line 1 is not UTF-8.*Windows-1252"):
        assert read("Höhe 0 1".encode("cp1252")).names == ("Höhe",)
    assert read("Łuk 0 1".encode("cp1250"), encoding="cp1250").names == ("Łuk",)
    with pytest.warns(ss.SensitivityWarning, match="line 1 was skipped as a title"):
        assert read("My flood model\n" + CLEAN).names == ("flow", "rate")
    with pytest.warns(ss.SensitivityWarning, match="unknown columns are skipped: unit"):
        assert read("name,unit,min,max\nflow,m3/s,0,2").distributions == {"flow": (0, 2)}
    with pytest.warns(ss.SensitivityWarning, match="unknown columns are skipped: unit"):
        assert not read("name,min,max,unit\nL,1,2,m\nW,3,4,m").groups
    assert read("a\t0\t1,500", decimal=".").distributions["a"] == (0, 1500)
    assert read("a\t0\t1,500", decimal=",").distributions["a"] == (0, 1.5)


def test_toml(read):
    inputs = read(TOML)
    assert [describe(distribution) for distribution in inputs.distributions.values()] == [
        {"distribution": "gumbel_r", "loc": 1013, "scale": 558, "truncate": [500, np.inf]},
        [7, 9],
        {"values": [1, 2, 3], "p": [0.5, 0.25, 0.25]},
        [9.81, 9.81],
        {"distribution": "beta", "a": 2, "b": 3},
    ]
    assert inputs.groups == {"structure": ("dyke height", "gates")}
    assert inputs.correlation[0, 4] == inputs.correlation[4, 0] == 0.3
    whole = read("correlation = [[1, 0.5], [0.5, 1]]\n[inputs]\na = [0, 1]\nb = [0, 1]")
    assert whole.correlation[0, 1] == 0.5


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "no line"),
        ("a 0 1\nb 0", "line 2"),
        ("a 0 l\nb 0 1", "line 1"),
        ("a 0 1\nflow rate 0 1", "line 2.*quotes"),
        ("a 0 1\n\nb 3 1", "line 3: Input 'b'.*lower one first"),
        ("a 0 1\na 0 2", "line 2.*second input"),
        ("a 0 1 NA truncnorm", "line 1: Input 'a'.*mean, sd"),
        ("a 0 1 norm", "line 1.*where the group"),
        ("a 0 1 Normal", "line 1.*where the group"),
        ("t 0.2 0.8 0.5 triang", "either a parameter of 't' or its group"),
        ("name,mean,sd\na,0,1", "line 1.*uniform bounds"),
        ("name,min,max,distribution\nk,10,50,norm", "line 2: norm takes mean, sd, but.*min, max"),
        ("dist,name,min,max\nlognormal,k,1,5", "line 2: lognorm takes"),
        ("name,min,max,group,dist\nk,1,5,NA,weibull", "line 2: weibull takes shape"),
        ("name,min,max,dist\nk,0.2,0.8,triang", "line 2.*low, high, mode"),
        ("name,min,max\nk,10,50,NA,norm", "line 2: norm takes mean, sd"),
        ("name,mean,sd,dist\nk,1,5,unif", "line 2: unif takes low, high"),
        ("name,mean,sd,dist\nk,1,5,", "line 2: unif takes low, high"),
        ("name,mean,variance,dist\nk,1,4,norm", "header is name, mean, variance"),
        ("x1 -pi pi\nx2 0 1", "line 1.*3.14159"),
        ("x1 -pi pi\nx2 -pi pi", "line 1.*3.14159"),
        ("eff,10%,20%\nb,0,1", "line 1.*0.1 for 10%"),
        ("param,$5,$9\nname,min,max\nb,0,1", "line 1"),
        ("a,0,1\n#REF!,0,1", "line 2: '#REF!' is in the position of an input's name"),
        ("a,0,1\n########,0,1", "line 2"),
        ("a,0,1,#REF!,norm", "line 1: #REF! is a spreadsheet's error"),
        ("a,0,1\nTotal,,1", "line 2"),
        ("Layer 1 10 20\nLayer 2 10 20", "line 2.*in quotes"),
        ("inputs:\n  a: [0, 1]\n  b:\n    low: 0\n    high: 1", "YAML.*TOML"),
        ("---\n- name: a\n  bounds: [0, 1]", "YAML.*TOML"),
        ("a note\n" * 250 + "name,min,max\na,0,1", "first 200 lines"),
        ("a\t0\t1,500", "line 1.*ambiguous"),
        ("a;0,5;1\nb;0;1.500", "line 2.*line 1.*decimal marks"),
        ("a 0 1.2.3", "line 1"),
        (b"PK\x03\x04\0\0\x01\x02" * 9, "not text"),
        ('{"names": ["a"], "bounds": [[0, 1]], "names": ["b"]}', "twice"),
        ('{"names": ["a"],\n "bounds": [[0, 1]', "line 2"),
        ('{"names": ' + "[" * 100_000, "nests deeper"),
        ("[inputs]\na = " + "[" * 100_000, "nests deeper"),
        ("[inputs]\n" + "a." * 100_000 + "a = 1", "nests deeper"),
        (b"a 0 1\n" * 3_000_000, "16 MiB"),
        ("[inputs]\na = [0, 1\nb = 2", "line 3"),
        ("[inputs]\na = [0, 1]\n[group]", "Did you mean 'groups'"),
        ('[inputs]\na = "__import__(1)"', "Input 'a'.*not a distribution"),
        ('[inputs]\na = { distribution = "test" }', "no distribution 'test'"),
        ('[inputs]\na = { distribution = "norm", mean = 1 }', "'mean' is unknown.*loc, scale"),
        ('[inputs]\na = { distribution = "gamma" }', "Input 'a': gamma lacks a"),
        ('[inputs]\na = { distribution = "norm", scale = -1 }', "Input 'a'.*positive"),
        ("[inputs]\na = [0, 1]\n[correlation]\na.b = 0.5", "names 'b'"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes_name_the_place_and_the_cause(contents, message, read):
    with pytest.raises(ValueError, match=message):
        read(contents)


@pytest.mark.parametrize("gap", ",;\t")
def test_a_header_says_what_the_numbers_are(gap, read):
    for text in ("name,mean,sd,dist\nk,10,2,norm", "Dist;SD;Name;Mean\nNormal;2;k;10"):
        distribution = describe(read(text).distributions["k"])
        assert distribution == {"distribution": "norm", "loc": 10, "scale": 2}
    text = (
        "name,min,mode,max,mean,sd,dist\nu,1,,2,,,uniform\nn,,,,3,4,normal\n"
        "t,10,12,20,,,triangular\nc,0,,5,1,2,truncated normal"
    )
    distributions = read(text.replace(",", gap)).distributions
    assert (distributions["u"], distributions["n"].std(), distributions["t"].mean()) == (
        (1, 2),
        4,
        pytest.approx(14),
    )
    assert describe(distributions["c"])["truncate"] == [0, 5]
    assert read("name,p1,p2,dist\nw,1,3,weibull").distributions["w"].mean() == pytest.approx(3)
    assert read("name,mu,sigma,dist\nk,0,1,log-normal").distributions["k"].median() == 1
    assert read("k 10 2 NA normal").distributions["k"].std() == 2


@pytest.mark.parametrize(
    ("contents", "message", "names"),
    [
        *(
            (f"name,min,max\na,1,2\nb,3,6\n{last}", "line 4 sums up", "a b")
            for last in ("Total,4,8", "sum,4,8", "Mean,2,4", "Average:,2,4\nMax,3,6")
        ),
        ("a 1 2\nb 3 6\nTotal 0 1", "line 3: 'Total' is read as an input", "a b Total"),
        ("Layer 1 10 20\nb 0 1", "line 1.*from 1 to 10, in a group named 20", "Layer b"),
        ("k 1 5 10", "group named 10", "k"),
        ("k 0 0.5 1\nm 0 0.2 1", "group named 1", "k m"),
        ("name min max\nk 1 5 10\nm 2 4 10", "line 2.*group named 10", "k m"),
        ("a 0 1 Soil\nb 0 1 soil", "'Soil' and 'soil' are spelled almost alike", "a b"),
        ("name,min,max\n-,[m],[m]\na,0,1", "line 2 was skipped as units", "a"),
        ("name,min,max\n,min,min\na,0,1", "line 2 was skipped as units", "a"),
        ("name,mean,sd,dist\nk,1,2,lognorm", "of the logarithm", "k"),
        ("a\t1.200\t1.500\nb\t82\t540", "'1.200' is ambiguous", "a b"),
        ("a 0 1 na\nb 0 1 na", "'na' is read as the name of a group", "a b"),
        ("a 0 1 -\nb 0 1 -", "For no group, write NA", "a b"),
        ("Export 2024-01-02 10:30\na 0 1", "skipped as a title", "a"),
        ("name,min,max,mean,average\na,0,2,1,1", "skipped: mean, average", "a"),
        ("a 1 1\nb 2 2", "every input is fixed", "a b"),
        ("[inputs]\na = 1\nb = [2, 2]", "every input is fixed", "a b"),
    ],
)
def test_doubts_are_told(contents, message, names, read):
    with pytest.warns(ss.SensitivityWarning, match=message):
        assert read(contents).names == tuple(names.split())


def test_what_only_resembles_a_mistake_is_read_in_silence(read):
    assert read("a 0 1\nb 0 1\nmean 0 1").names == ("a", "b", "mean")
    assert read("a 0 1\nb 0 2\ntotal 5 9\nmax 1 2").names == ("a", "b", "total", "max")
    assert read("#1,0,1\n#2,0,1").names == ("#1", "#2")
    assert read("a: 0 1\nb: 0 1").names == ("a:", "b:")
    assert read("k 1 5 10 unif\nm 2 4 10 unif").groups == {"10": ("k", "m")}
    assert read("name,min,max,group\nk,1,5,10\nm,2,4,10").groups == {"10": ("k", "m")}
    assert read("a 0 1 Na\nb 0 1 Na\nc 0 1 NA").groups == {"Na": ("a", "b"), "c": ("c",)}
    switch = read('{"names": ["on"], "bounds": [[false, true]]}').distributions["on"]
    assert describe(switch) == {"values": [0, 1]}


@pytest.mark.parametrize("form", ["text", "toml", "json"])
def test_too_many_inputs_are_refused_before_any_is_built(form, read):
    names = [f"p{j}" for j in range(100_001)]
    # Each is wrong as well, which would be the error if they were built.
    contents = {
        "text": "".join(f"{name} 1 0\n" for name in names),
        "toml": "[inputs]\n" + "".join(f"{name}=true\n" for name in names),
        "json": json.dumps({"names": names, "bounds": [[1, 0]] * len(names)}),
    }
    with pytest.raises(ValueError, match="100,001 inputs.*100,000"):
        read(contents[form])


@pytest.mark.parametrize(
    "contents",
    [
        f"[inputs]\na = {list(range(500))}",
        json.dumps({"names": ["a"], "bounds": [list(range(500))]}),
        "a " + " ".join(map(str, range(500))),
    ],
    ids=["toml", "json", "text"],
)
def test_an_array_as_an_input_gets_a_short_message(contents, read, tmp_path):
    with pytest.raises(ValueError, match="Input 'a'.* 500.*values") as caught:
        read(contents)
    assert len(str(caught.value).replace(str(tmp_path), "")) < 250


def test_a_workbook(tmp_path, read, monkeypatch):
    rows = [
        ["# notes; more"],
        [],
        ["Name", "Min", "Max"],
        ["pipe #2; in", 1.274, 540],
        ["b", "0", 1],
    ]
    expected = {"pipe #2; in": (1.274, 540), "b": (0, 1)}
    path = workbook(tmp_path / "inputs.xlsx", [], rows)
    assert read(path.read_bytes()).distributions == expected
    assert ss.Inputs.read(path, decimal=",").distributions == expected
    with pytest.warns(ss.SensitivityWarning, match="only the sheet 'Sheet' is read"):
        assert ss.Inputs.read(workbook(path, rows, [["c", 0, 1]])).distributions == expected
    with pytest.warns(ss.SensitivityWarning, match="only the sheet 'Sheet1' is read"):
        assert ss.Inputs.read(workbook(path, [["Read me"]], rows)).distributions == expected
    with (
        pytest.warns(ss.SensitivityWarning, match="line 1: a formula has no stored result"),
        pytest.raises(ValueError, match="line 1"),
    ):
        ss.Inputs.read(workbook(path, [["a", 0, "=1+1"], ["b", 0, 1]]))
    with pytest.raises(ValueError, match="damaged workbook"):
        read(path.read_bytes().replace(b"sheet1.xml", b"sheet9.xml", 1))
    with pytest.raises(ValueError, match="Save it as .xlsx"):
        read(b"\xd0\xcf\x11\xe0" + bytes(99))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"sobolstream\[excel\]"):
        ss.Inputs.read(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "text",
    [
        TOML,
        "name;p1;p2;group;dist\n'a b';0,5;1;g;norm\nc;1;2;NA;weibull # x\n",
        '{"names": ["a", "b"], "bounds": [[0, 1], [1, 2]], "dists": ["norm", "logunif"]}',
    ],
    ids=["toml", "text", "json"],
)
def test_fuzzed_files_are_read_or_refused_by_name(text, read):
    chance, messages = random.Random(0), []
    for _ in range(700):
        try:
            read(mutated(text, chance))
        except ValueError as error:
            messages.append(str(error))
    assert 100 < len(messages) < 700
    assert all("params" in message for message in messages)
