"""Getting at a result by name: indexing, selecting, sorting, exporting, saving and drawing."""

import dataclasses
import io
import json
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import released
import sobolstream as ss
from sobolstream._cli import main
from truth import UNIT3, assert_same, simple

T = np.linspace(1, 12, 12)
AXES = {"state": ["S", "I"], "time": T}
X = ss.Sobol(3, seed=0).random(512)


def states(x):
    a, b, c = x.T[:, :, None]
    return np.stack([a + T * b + 0.01 * c, a + T * a * b**2], axis=1)


ANALYSES = {
    "analyze": lambda f, **k: ss.analyze(f, UNIT3, 256, seed=0, second_order=True, **k),
    "oracle": lambda f, **k: ss.analyze(
        f, UNIT3, 256, seed=0, first="oracle", mean=f(X).mean(axis=0), **k
    ),
    "subsets": lambda f, **k: ss.subset_indices(
        f, UNIT3, 256, subsets=["c", ("a", "b")], seed=0, **k
    ),
    "shapley": lambda f, **k: ss.shapley(f, UNIT3, 256, seed=0, **k),
    "extremes": lambda f, **k: ss.extremes(f, UNIT3, 256, seed=0, **k),
    "dimensions": lambda f, **k: ss.dimensions(f, UNIT3, 256, seed=0, **k),
    "generalized": lambda f, **k: ss.generalized_index(
        f, UNIT3, 256, weights={((), ()): 1}, seed=0, **k
    ),
    "dlr": lambda f, **k: ss.from_data(X, f(X), names=UNIT3, **k),
    "chaos": lambda f, **k: ss.polynomial_chaos(f, UNIT3, 2, **k),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    return ANALYSES["analyze"](states, outputs=AXES)


@pytest.mark.parametrize("name", ANALYSES)
def test_a_part_equals_the_analysis_of_that_part(name, tmp_path):
    whole = ANALYSES[name](states, outputs=AXES)
    assert_same(whole.select(state="I"), ANALYSES[name](lambda x: states(x)[:, 1]), 1e-9)
    assert_same(whole.select("S", time=3), ANALYSES[name](lambda x: states(x)[:, 0, 2]), 1e-9)
    ordered = whole.sorted()
    keys = ["output", "input", "kind"]
    tables = [
        r.to_pandas().query("kind != 'second_order'").sort_values(keys) for r in (whole, ordered)
    ]
    assert np.array_equal(tables[0].value, tables[1].value, equal_nan=True)
    assert list(tables[0])[:3] == ["output", "state", "time"]
    assert ordered.to_xarray()["variance"].dims == ("state", "time")
    ordered.save(tmp_path / "r")
    assert str(ss.load(tmp_path / "r")) == str(ordered)
    ordered.plot().figure.savefig(io.BytesIO())


def test_ways_to_select(result):
    totals = result.total_order
    for part, expected in [
        (result.select(time=slice(2, 4)), totals[:, 1:4]),
        (result.select(state=["I", "S"], time=[12, 1]), totals[::-1][:, [11, 0]]),
        (result.select("I", "S"), totals[::-1]),
        (result.select("I, time=5"), totals[1, 4]),
        (result.select(1), totals[1]),
        (result.select(0, -1), totals[0, -1]),
    ]:
        assert np.array_equal(part.total_order, expected)
    for keys, axes, message in [
        (["R"], {}, "no output 'R'. Choose from S, I"),
        ([], {"tim": 1}, "Did you mean 'time'"),
        ([], {"time": 2.4}, "nearest, time=2"),
        ([2], {}, "out of range"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.select(*keys, **axes)


def test_sorting_and_selecting_carry_over_to_other_estimators(result):
    part = result.sorted().select("S").aggregated().with_estimators("janon")
    direct = ANALYSES["analyze"](lambda x: states(x)[:, 0]).aggregated().with_estimators("janon")
    assert part.names == result.sorted().names != result.names
    for name in "abc":
        assert part[name].first_order == pytest.approx(direct[name].first_order)
    assert part["b", "a"].second_order == pytest.approx(direct.second_order[0, 1])


def test_an_input_by_name(result):
    assert np.array_equal(result["b"].total_order_ci.high, result.total_order_ci.high[..., 1])
    assert np.array_equal(result["b"]["first_order"], result.first_order[..., 1])
    assert list(result) == ["a", "b", "c"]
    with pytest.raises(KeyError, match="Choose from a, b, c"):
        result["z"]


def test_exports_have_each_number_in_its_place(result):
    table = result.to_pandas().set_index(["state", "time", "input", "kind"])
    assert table.loc["I", 3.0, "b", "total_order"].low == result.total_order_ci.low[1, 2, 1]
    data = result.to_xarray().sel(state="I", time=3)
    assert data.total_order_ci.sel(input="b", bound="low") == result.total_order_ci.low[1, 2, 1]
    assert data.second_order.sel(input="a", input_2="b") == result.second_order[1, 2, 0, 1]
    days = np.arange("2026-01-01", "2026-01-13", dtype="datetime64[D]")
    mixed = ANALYSES["analyze"](
        lambda x: {"S": states(x)[:, 0], "sum": simple(x)}, outputs={"input": days}
    )
    assert mixed.to_pandas().query("output == 'S'").output_input.max() == days[-1]
    assert list(mixed.to_xarray().part[-2:]) == ["S", "sum"]
    assert mixed.select(input="2026-01-03").total_order.shape == (3,)
    mixed.plot().figure.savefig(io.BytesIO())


def test_the_report_of_many_outputs():
    def model(x):
        return states(x) * (T > 1)

    result = ss.analyze(model, UNIT3 | {"c": (0, 0.1)}, 1024, seed=0, outputs=AXES)
    lines = str(result).splitlines()
    assert tuple(line.split()[0] for line in lines[5:8]) == result.sorted().names
    assert "S, time=12" in next(line for line in lines if line.startswith("b "))
    assert "Can be fixed for all outputs: c (" in str(result)
    assert "Constant, and so without indices: output S, time=1, I, time=1." in lines
    assert "nan" not in str(result)
    assert len(lines) < 28


def test_the_wording_of_one_output():
    inputs = UNIT3 | {"g": 9.81}
    result = ss.analyze(
        lambda x: simple(x) + 1e-3 * x[:, 2], inputs, 1024, seed=0, second_order=True
    )
    text = result.report()
    assert next(line for line in text.splitlines() if line.startswith("g ")).endswith("constant")
    assert "e-" not in text[text.index("input ") : text.index("a & b")]
    assert "larger n" not in text
    assert "a & g" not in text


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.parametrize("name", released.RESULTS)
def test_every_result_is_saved_whole(name, tmp_path):
    result = released.RESULTS[name]()
    result.save(tmp_path / "r")
    old = ss.load(Path(released.__file__).parent / "data" / "0.2.0" / f"{name}.result")
    for back in (ss.load(tmp_path / "r"), old):
        assert type(back) is type(result)
        if back is old and name == "reordering":  # whose intervals did not allow for bias
            np.testing.assert_allclose(back.first_order, result.first_order, rtol=1e-9)
        elif back is old and not isinstance(old, ss.Dimensions | ss.Convergence):
            assert_same(back, dataclasses.replace(result, mean_ci=None), 1e-9)
        else:
            assert_same(back, result, 1e-9)
        assert str(back).splitlines()[0] == str(result).splitlines()[0]
        assert back.to_xarray().sizes == result.to_xarray().sizes
        if callable(result):
            assert np.allclose(back(X), result(X))
        if type(result) is ss.Result:
            assert_same(back.with_estimators("janon"), result.with_estimators("janon"), 1e-9)


def test_other_files_are_refused(result, tmp_path):
    path = tmp_path / "r"
    result.save(path)
    data = path.read_bytes()
    for damaged in (data[:-30], data[:200] + b"\xff" + data[201:], b"", b"\x80\x04K\x01."):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged|not a saved result"):
            ss.load(path)
    for header, message in [
        ({"version": 4}, "Upgrade"),
        ({"version": 1, "result": {"type": "Study", "fields": {}}}, "not a saved result"),
    ]:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("result.json", json.dumps(header))
        with pytest.raises(ValueError, match=message):
            ss.load(path)
    ss.Study(UNIT3).save(path)
    with pytest.raises(ValueError, match="Study.load"):
        ss.load(path)


def test_the_command_line_sorts_and_writes_labels(tmp_path, capsys):
    (tmp_path / "in.toml").write_text(
        '[inputs]\nrain = [0, 1]\nsoil = { values = ["clay", "sand"] }\n'
    )
    study, rows, saved = (str(tmp_path / name) for name in ("s", "rows.csv", "r"))
    assert (
        main(["sample", study, "--inputs", str(tmp_path / "in.toml"), "-n", "64", "-o", rows]) == 0
    )
    header, *lines = Path(rows).read_text().splitlines()
    outputs = [f"{line},{float(line.split(',')[1]) + line.endswith('sand')}" for line in lines]
    Path(rows).write_text("\n".join([f"{header},y", *outputs]))
    assert main(["analyze", study, rows, "--sort", "--result", saved]) == 0
    assert ss.load(saved).names == ("soil", "rain")
    assert str(ss.load(saved)).partition("\n± is")[0] in capsys.readouterr().out


def test_a_panel_for_each_state(result):
    panels = result.plot(top=2, linewidth=3, ylim=(0, 2), figsize=(9, 3)).figure.axes
    assert [ax.get_title("left") for ax in panels] == ["S", "I"]
    assert (panels[1].get_xlabel(), panels[1].get_ylim()) == ("time", (0, 2))
    assert np.array_equal(panels[1].lines[0].get_xydata().T, [T, result.total_order[1, :, 1]])
    assert panels[1].lines[0].get_linewidth() == 3
    ax = ANALYSES["analyze"](states).plot(x=2 * T, output=1, top=2)
    assert np.array_equal(ax.lines[0].get_xydata().T, [2 * T, result.total_order[1, :, 0]])
    _, own = plt.subplots(2)
    assert result.plot(own) is own[0]
    assert len(own[1].lines) == 3
    for options in (
        {"x": T, "output": (0, 1)},
        {"ax": own, "dpi": 9},
        {"ax": own, "output": "S"},
        {"colour": "r"},
    ):
        with pytest.raises((TypeError, ValueError), match="Leave|Give"):
            result.plot(**options)


def test_bars_for_unrelated_outputs_and_maps_for_a_field(result):
    ax = ANALYSES["analyze"](lambda x: states(x)[:, 0, :3]).plot()
    assert len(ax.patches) == 9
    field = ANALYSES["analyze"](states, outputs={"depth": [0.5, 1.5], "time": T})
    first = field.plot(cmap="magma")
    assert np.array_equal(first.collections[0].get_array(), field.total_order[..., 1])
    assert (first.get_ylabel(), first.collections[0].get_cmap().name) == ("depth", "magma")


def test_an_input_keeps_its_colour_and_errors_show_in_the_dark(result):
    def colours(ax):
        names = [text.get_text() for text in ax.get_legend().get_texts()]
        return {name: to_rgb(line.get_color()) for name, line in zip(names, ax.lines, strict=True)}

    expected = colours(result.plot(output="S"))
    assert colours(result.sorted().plot(output="I")) == expected
    with plt.style.context("dark_background"):
        assert to_rgb(result.plot(output=0).collections[0].get_color()[0]) == (1, 1, 1)
    ax = result.select("S", time=5).plot()
    assert to_rgb(ax.patches[0].get_facecolor()) == expected["b"]


def test_an_error_bar_shows_on_a_bar_of_its_own_colour():
    with plt.style.context("dark_background"):
        ax = ss.analyze(simple, UNIT3, 64, seed=0).plot(color="white")
        (low, row), _ = ax.collections[-1].get_segments()[0]
        ax.figure.canvas.draw()
        x, y = ax.transData.transform((low, row)).astype(int)
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, 0]
    assert pixels[y - 3 : y + 4, x - 4].min() == 255  # the bar alone
    assert pixels[y - 3 : y + 4, x + 4].min() < 200


def test_pairs_that_may_be_zero_are_grey():
    pairs = ANALYSES["analyze"](lambda x: (x[:, 0] - 0.5) * (x[:, 1] - 0.5) + 0.1 * x[:, 2])
    image = pairs.plot(kind="second_order").images[0].get_array()
    assert np.argwhere(~image.mask).tolist() == [[0, 1], [1, 0]]
