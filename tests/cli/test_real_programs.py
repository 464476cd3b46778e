"""The manual's walk-throughs with real programs, against closed forms and direct solutions."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import sobolstream as ss
from sobolstream._cli import main

DOCS = Path(__file__).parents[2] / "docs"


def low_pass(r, c, a):
    fc = 1 / (2 * np.pi * r * c)
    return {"gain": a / np.hypot(1, 1000 / fc), "fc": fc}


def bar(modulus, alpha, heating, load):
    return {"stretch": 4 * load / (modulus * 0.02**2) + alpha * heating}


def walk_through(example, program, page, tmp_path, monkeypatch):
    """Give the manual's commands, and return the study. The result is in the file "result"."""
    if not shutil.which(program) and not os.environ.get("SOBOLSTREAM_REQUIRE_PROGRAMS"):
        pytest.skip(f"the program {program} is not installed")
    monkeypatch.chdir(shutil.copytree(DOCS / "examples" / example, tmp_path / "work"))
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)
    (block,) = (block for block in blocks if f"-- {program} " in block)
    *commands, analyze = (shlex.split(line)[1:] for line in block.replace("\\\n", "").splitlines())
    for command in [*commands, [*analyze, "--result", "result"]]:
        assert main(command) == 0
    return ss.Study.load(analyze[1])


@pytest.mark.parametrize(
    ("example", "program", "closed_form"),
    [("ngspice", "ngspice", low_pass), ("calculix", "ccx", bar)],
)
def test_a_walk_through(example, program, closed_form, tmp_path, monkeypatch):
    runs = walk_through(example, program, "simulators.md", tmp_path, monkeypatch).to_pandas()
    inputs = ss.Inputs.read("inputs.toml")
    for name, exact in closed_form(**runs[list(inputs.names)]).items():
        np.testing.assert_allclose(runs[name], exact, rtol=1e-4)
    truth = ss.analyze(closed_form, inputs, 2**15, seed=0)
    found = ss.load("result").total_order
    np.testing.assert_allclose(found.ravel(), truth.total_order.ravel(), atol=0.002)


def diet(wheat_price, bean_price, protein, stomach):
    limits = [[-3, -1], [-1, -4], [1, 1]], [-10, -protein, stomach]
    return optimize.linprog([wheat_price, bean_price], *limits)


def test_glpsol_fails_just_the_infeasible_runs(tmp_path, monkeypatch):
    study = walk_through("glpsol", "glpsol", "program-outputs.md", tmp_path, monkeypatch)
    assert study.failures
    for failure in study.failures:
        assert "NO PRIMAL FEASIBLE" in failure.cause
        assert diet(**failure.inputs).status == 2
    for _, run in study.to_pandas().iterrows():
        best = diet(**run[list(study.inputs.names)])
        assert (run["cost"], run["beans"]) == pytest.approx((best.fun, best.x[1]), rel=1e-5)


def test_nec2c_gives_the_short_dipoles_closed_forms(tmp_path, monkeypatch):
    """Balanis, Antenna Theory, section 4.3. They hold for a dipole far shorter than its wave."""
    runs = walk_through("nec2c", "nec2c", "program-outputs.md", tmp_path, monkeypatch).to_pandas()

    def radiation_resistance(megahertz):
        return 20 * (np.pi * 2 * runs["arm"] * megahertz / 299.8) ** 2

    efficiency = 1 / (1 + runs["resistor"] / radiation_resistance(300))
    radiating = runs["resistance"] - runs["resistor"]
    np.testing.assert_allclose(radiating, radiation_resistance(100), rtol=0.03)
    np.testing.assert_allclose(runs["efficiency"], 100 * efficiency, rtol=0.03)
    np.testing.assert_allclose(runs["gain"], 10 * np.log10(1.5 * efficiency), atol=0.13)
