"""Building and running programs in C++, C and Fortran."""

import json
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "cpp" / "examples"
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])

needs_fortran = pytest.mark.skipif(
    not shutil.which("gfortran"), reason="gfortran is not installed, so no Fortran was built or run"
)


def run(*command, cwd=None, **environment):
    done = subprocess.run(
        [shutil.which(str(command[0]), path=PATH) or command[0], *map(str, command[1:])],
        capture_output=True,
        text=True,
        timeout=900,
        cwd=cwd,
        env=os.environ | {"PATH": PATH} | environment,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, target="all", mpi=False, **definitions):
    """MPI is looked for only on request, since a broken one would fail the whole build."""
    definitions["CMAKE_DISABLE_FIND_PACKAGE_MPI"] = "OFF" if mpi else "ON"
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    run(
        "cmake", "-S", source, "-B", folder, "-GNinja", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *flags
    )
    run("cmake", "--build", folder, "--target", target, "--parallel", os.cpu_count())
    return folder


def assert_alike(found, expected, where=""):
    if isinstance(expected, dict):
        assert set(found) == set(expected), where
        for key in expected:
            assert_alike(found[key], expected[key], f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for one, other in zip(found, expected, strict=True):
            assert_alike(one, other, where)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-8), where
    else:
        assert found == expected, where


def assert_same_json(path, result):
    assert_alike(json.loads(path.read_text("utf-8")), json.loads(json.dumps(result.to_dict())))
