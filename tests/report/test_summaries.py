"""Printing a result gives one screen, and the rest is in its report."""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import sobolstream as ss
from sobolstream._cli import main

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


def from_table(method):
    def analysis(model, inputs, n, seed, **options):
        x = np.random.default_rng(seed).random((n, len(inputs)))
        return ss.from_data(x, model(x), method, names=list(inputs), **options)

    return analysis


ANALYSES = {
    "analyze": ss.analyze,
    "second order": lambda *given, **options: ss.analyze(*given, second_order=True, **options),
    "stochastic": lambda *given, **options: ss.analyze(*given, stochastic=True, **options),
    "shapley": ss.shapley,
    "dimensions": ss.dimensions,
    "extremes": lambda model, inputs, n, **options: ss.extremes(model, inputs, n=n, **options),
    "derivatives": ss.derivative_bounds,
    "chaos": lambda model, inputs, n, **options: ss.polynomial_chaos(
        model, inputs, 1, n=n, **options
    ),
    "dlr": from_table("dlr"),
}


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize("seed", range(8))
def test_any_summary_fits_a_screen(name, seed):
    random = np.random.default_rng(seed)
    d, outputs = [1, 3, 14, 20, 60][seed % 5], [1, 2, 5, 50][seed % 4]
    weights = random.normal(size=(d, outputs)) * (random.random((d, 1)) < 0.7)
    inputs = {f"{'a long name ' * (seed % 3 * 2)}{j}": (0, 1) for j in range(d)}

    def model(x):
        y = np.exp(x @ weights * (1 + seed % 2 * 3))
        return np.where(x[:, :1] > 0.98, np.nan, y) if name == "analyze" else y

    result = ANALYSES[name](model, inputs, 128, seed=seed, on_failure="drop")
    lines = str(result).splitlines()
    assert len(lines) <= 25
    assert max(map(len, lines)) <= 120
    assert not re.search(r"\bnan\b", str(result))
    assert ("Warning" in str(result)) == bool(result.warnings)
    full = " ".join(result.report().split())
    assert all(warning in full for warning in result.warnings)


def test_a_summary_keeps_the_inputs_that_matter_and_the_report_has_all():
    result = ss.analyze(lambda x: x[:, 70] + 2 * x[:, 27], [(0, 1)] * 90, 2**12, seed=0)
    rows = re.findall(r"^(x\d+) +(\S+)", str(result), re.M)
    assert rows[:2] == [("x28", "0.800"), ("x71", "0.200")]
    assert len(re.findall(r"^x\d+ ", result.report(), re.M)) == 90


def test_a_long_comparison_fits_too():
    first = ["saltelli2010", "jansen", "janon", "owen", "azzini", "sobol1993"]
    samplers = ["sobol", "random", "lhs", "sobol-owen"]
    study = ss.convergence(ss.models.x1x2(), n=[16, 32], first=first, samplers=samplers, repeats=2)
    assert len(str(study).splitlines()) == 25
    assert len(re.findall("^first", study.report(), re.M)) == 24


def test_small_inputs_get_different_words_if_they_matter_elsewhere():
    weights = np.array([[1, 0], [0, 1], *[[0.07, 0.07]] * 3])
    text = ss.analyze(lambda x: x @ weights, [(0, 1)] * 5, 2**12, seed=0).report()
    assert re.search(r"^x2 .* small here; matters in other outputs$", text, re.M)
    assert re.search(r"^x[345] .* small$", text, re.M)


def test_more_samples_are_not_advised_for_an_index_that_is_surely_tiny():
    weights = [1, 0.07, 0.07, 0.07, 0.07]
    result = ss.analyze(
        lambda x: x[:, 0] + (x[:, 1:] - 0.5) @ weights[1:] * (x[:, 0] - 0.5) * 3.5,
        [(0, 1)] * 5,
        2**12,
        seed=0,
    )
    assert len(result.fixable) < 4
    assert "larger n" not in result.report()


def test_an_emulator_fixes_the_smallest_estimates_first_with_one_bound():
    def model(x):
        return x[:, 0] + 0.05 * x[:, 1] + 0.015 * np.sin(300 * x[:, 0])

    fit = ss.emulate(model, [(0, 1)] * 18, 150, seed=0)
    assert fit.total_order_ci.high[2:].sum() > 0.01
    assert set(fit.names[2:]) <= set(fit.fixable)
    assert fit.total_ci(fit.fixable).high < 0.01


def test_the_command_line_speaks_of_flags(capsys):
    assert main(["demo"]) == 0
    summary = capsys.readouterr().out
    assert "--full" in summary
    assert "()" not in summary
    assert main(["demo", "--full"]) == 0
    assert len(summary.splitlines()) <= 25 < len(capsys.readouterr().out.splitlines())


def test_a_script_shows_a_warning_once_and_a_saved_summary_has_it(tmp_path):
    code = "import sobolstream as ss\nprint(ss.analyze(lambda x: 0 * x[:, 0], [(0, 1)], 64))"
    (script := tmp_path / "script.py").write_text(code)
    command = [sys.executable, script]
    shown = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert shown.stdout.count("does not vary") == 1
    with (tmp_path / "out.txt").open("w") as file:
        subprocess.run(command, stdout=file, stderr=subprocess.DEVNULL)
    assert "does not vary" in (tmp_path / "out.txt").read_text()


def test_a_surrogate_is_called_by_name_like_its_model():
    inputs = {"flow": (0, 200), "x": (0, 1), "soil": ss.choice(["clay", "sand"]), "g": 9.8}
    fit = ss.emulate(lambda flow, x, soil, g: flow + x + g * (soil == "sand"), inputs, 32, seed=0)
    assert fit(flow=100, x=0.5, soil="sand") == pytest.approx(110.3)
    assert fit(flow=[0, 1], x=0, soil=["clay", "sand"]) == pytest.approx([0, 10.8])
    assert fit(x=[[1, 1, 0, 9.8]]) == pytest.approx([2])
    assert fit.component("soil")(["sand"]) == pytest.approx([4.9])
    with pytest.raises(TypeError, match="no value for x, soil"):
        fit(flow=100)
    with pytest.raises(TypeError, match="Did you mean 'flow'"):
        fit(flo=100)


def test_many_named_outputs_are_plotted_as_a_mean_and_a_range():
    slopes, names = np.linspace(0, 2, 2000), [f"gene {k}" for k in range(2000)]
    result = ss.analyze(lambda x: x[:, :1] + slopes * x[:, 1:], [(0, 1)] * 2, 256, outputs=names)
    axes = result.plot(kind="total_order")
    widths = sorted(bar.get_width() for bar in axes.patches)
    assert widths == pytest.approx(sorted(result.total_order.mean(axis=0)))
    assert "2,000 outputs" in axes.get_xlabel()


def test_vmax_limits_the_values_of_any_plot():
    def plotted(shape, **options):
        sizes = np.arange(1.0, 1 + np.prod(shape)).reshape(shape)
        model = lambda x: np.multiply.outer(x[:, 0], sizes) + np.multiply.outer(x[:, 1], sizes**0)  # noqa: E731
        return ss.analyze(model, [(0, 1)] * 2, 64, second_order=True, seed=0).plot(
            vmax=2, **options
        )

    assert plotted(()).get_xlim()[1] == 2
    assert plotted((9,)).get_ylim()[1] == 2
    assert plotted((20, 20)).collections[0].get_clim()[1] == 2
    assert plotted((), kind="second_order").images[0].get_clim()[1] == 2


def test_a_surrogate_warns_outside_the_ranges_of_its_inputs():
    fit = ss.polynomial_chaos(lambda a, b: a * b, {"a": (0, 1), "b": (0, 1)}, degree=2)
    with pytest.warns(ss.SensitivityWarning, match="fitted for 'b' from .* to 1, and is used"):
        ss.analyze(fit, {"a": (0, 1), "b": (0, 3)}, 64, seed=0)


def test_the_command_line_names_a_compiled_study_of_0_3_0(capsys):
    assert main(["analyze", str(Path(__file__).parents[1] / "data" / "core-study-v1.bin")]) == 1
    assert "Load it and save it again in that program" in capsys.readouterr().err
