"""Programs that own their loop, built through pkg-config, killed and restarted."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from native import EXAMPLES, ROOT, needs_fortran, run

pytestmark = pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")


@pytest.fixture(scope="module")
def flags(tmp_path_factory):
    """Asks pkg-config about a copy of the wheel's library, which shows that it can be moved."""
    installed = run(sys.executable, "-m", "sobolstream", "--pkgconfigdir").strip()
    moved = tmp_path_factory.mktemp("moved")
    for part in ("lib", "include"):
        shutil.copytree(f"{installed}/../../{part}", moved / part)

    def ask(*options):
        folder = str(moved / "lib" / "pkgconfig")
        found = run("pkg-config", *options, "sobolstream", PKG_CONFIG_PATH=folder)
        assert str(moved) in found
        return found.split()

    return ask


def test_a_c_program_links(flags, tmp_path):
    run("cc", EXAMPLES / "beam.c", *flags("--cflags", "--libs"), "-o", tmp_path / "beam")
    assert "modulus" in run(tmp_path / "beam")


def compile_solver(language, flags, folder):
    source = ROOT / "cpp" / "tests" / f"killed_solver.{language}"
    if language == "cpp":
        command = ["c++", "-std=c++17", source, *flags("--cflags", "--libs")]
    else:
        command = ["gfortran", *flags("--variable=fortran_sources"), source, *flags("--libs")]
    run(*command, "-o", "solver", cwd=folder)
    return folder / "solver"


def kill_after(program, saves):
    """Let it save that often, and kill it as it works on. Return its base samples at each save."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([program], cwd=program.parent, **pipes) as process:
        process.stdin.write("\n" * (saves + 1))
        process.stdin.flush()
        counts = [int(process.stdout.readline().split()[1]) for _ in range(saves)]
        process.kill()
    assert process.returncode != 0
    return counts


@pytest.mark.parametrize("language", ["cpp", pytest.param("f90", marks=needs_fortran)])
def test_a_killed_solver_equals_analyze(language, flags, tmp_path):
    program = compile_solver(language, flags, tmp_path)
    counts = [count for saves in (1, 7, 3, 11, 5) for count in kill_after(program, saves)]
    assert counts == sorted(counts)
    assert 0 < counts[-1] < 2048
    done = subprocess.run(
        [program], cwd=tmp_path, input="\n" * 100, capture_output=True, text=True, check=True
    )
    assert done.stdout.count("saved") <= (2048 - counts[-1]) * 4 // 97
    assert not list(tmp_path.glob(".s.*"))

    inputs = ss.Inputs({"a": stats.norm(1, 2), "b": (0, 3), "c": (-1, 1)}, groups={"g": ["a", "c"]})
    r = ss.analyze(
        lambda x: np.column_stack([x[:, 0] * x[:, 1], x[:, 1] + x[:, 2]]), inputs, 2048, seed=3
    )
    expected = [r.first_order, r.total_order_ci.high, r.aggregated().total_order]
    found = np.array(done.stdout.splitlines()[-1].split(), float)
    np.testing.assert_allclose(found, np.concatenate(expected, None), rtol=0, atol=1e-12)
