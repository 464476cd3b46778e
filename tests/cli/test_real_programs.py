"""The manual's walk-throughs with ngspice and CalculiX, against closed forms."""

import os
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._cli import main

DOCS = Path(__file__).parents[2] / "docs"


def low_pass(r, c, a):
    fc = 1 / (2 * np.pi * r * c)
    return {"gain": a / np.hypot(1, 1000 / fc), "fc": fc}


def bar(modulus, alpha, heating, load):
    return {"stretch": 4 * load / (modulus * 0.02**2) + alpha * heating}


@pytest.mark.parametrize(
    ("example", "program", "closed_form"),
    [("ngspice", "ngspice", low_pass), ("calculix", "ccx", bar)],
)
def test_a_walk_through(example, program, closed_form, tmp_path, monkeypatch):
    if not shutil.which(program) and not os.environ.get("SOBOLSTREAM_REQUIRE_PROGRAMS"):
        pytest.skip(f"the program {program} is not installed")
    monkeypatch.chdir(shutil.copytree(DOCS / "examples" / example, tmp_path / "work"))
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / "simulators.md").read_text("utf-8"), re.S)
    (block,) = (block for block in blocks if f"-- {program} " in block)
    *commands, analyze = (shlex.split(line)[1:] for line in block.splitlines())
    for command in [*commands, [*analyze, "--result", "result"]]:
        assert main(command) == 0

    inputs = ss.Inputs.read("inputs.toml")
    runs = ss.Study.load(analyze[1]).to_pandas()
    for name, exact in closed_form(**runs[list(inputs.names)]).items():
        np.testing.assert_allclose(runs[name], exact, rtol=1e-4)
    truth = ss.analyze(closed_form, inputs, 2**15, seed=0)
    found = ss.load("result").total_order
    np.testing.assert_allclose(found.ravel(), truth.total_order.ravel(), atol=0.002)
