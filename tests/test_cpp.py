"""Builds the C++ tests, and an outside consumer by each route."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from truth import ISHIGAMI, assert_same, ishigami

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "cpp" / "examples"
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])


def run(*command, **environment):
    done = subprocess.run(
        [shutil.which(str(command[0]), path=PATH) or command[0], *map(str, command[1:])],
        capture_output=True,
        text=True,
        timeout=900,
        env=os.environ | {"PATH": PATH} | environment,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source, folder, **definitions):
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    run(
        "cmake", "-S", source, "-B", folder, "-GNinja", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", *flags
    )
    run("cmake", "--build", folder, "--parallel", os.cpu_count())
    return folder


def check_consumer(folder):
    """It gives Python's numbers for the same seed, and none of our flags reached it."""
    printed = np.array(re.findall(r"-?\d\.\d+", run(folder / "ishigami")), float).reshape(3, 6)
    r = ss.analyze(ishigami, ISHIGAMI, 2**16, seed=0)
    expected = [r.first_order, *r.first_order_ci, r.total_order, *r.total_order_ci]
    np.testing.assert_allclose(printed.T, expected, rtol=0, atol=1e-12)
    commands = json.loads((folder / "compile_commands.json").read_text())
    (command,) = (c["command"] for c in commands if c["file"].endswith("ishigami.cpp"))
    assert not re.search(r" -(f|m|W|O|D)", command), command


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    return build(
        ROOT,
        tmp_path_factory.mktemp("core"),
        SOBOLSTREAM_TESTS="ON",
        SOBOLSTREAM_WERROR=os.environ.get("SOBOLSTREAM_WERROR", "OFF"),
    )


@pytest.fixture(scope="module")
def cmake_dir():
    return run(sys.executable, "-m", "sobolstream", "--cmakedir").strip()


@pytest.fixture(scope="module")
def from_wheel(cmake_dir, tmp_path_factory):
    return build(EXAMPLES, tmp_path_factory.mktemp("wheel"), sobolstream_DIR=cmake_dir)


def test_the_cpp_tests_pass_and_need_no_python(core):
    assert re.search(r"\d+ passed, 0 failed", run(core / "cpp" / "tests" / "sobolstream_tests"))
    assert not re.search("^_?Python", (core / "CMakeCache.txt").read_text(), re.MULTILINE)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("nm"), reason="needs GNU nm")
def test_kernel_objects_share_no_function_with_other_code(core):
    objects = list(core.rglob("kernels.cpp.o"))
    assert objects
    for path in objects:
        assert not re.findall(r" [TW] .*", run("nm", "-C", "--defined-only", path))


def test_find_package_after_an_install(core, tmp_path):
    run("cmake", "--install", core, "--prefix", tmp_path / "prefix")
    check_consumer(build(EXAMPLES, tmp_path / "build", CMAKE_PREFIX_PATH=tmp_path / "prefix"))


def test_fetch_content_without_openmp(tmp_path):
    check_consumer(build(EXAMPLES, tmp_path, SOBOLSTREAM_CHECKOUT=ROOT, SOBOLSTREAM_OPENMP="OFF"))


def test_the_installed_wheel(from_wheel):
    check_consumer(from_wheel)


def test_rows_split_over_two_mpi_ranks(from_wheel, tmp_path):
    if not (from_wheel / "mpi_split").exists():
        pytest.skip("MPI is not installed, so the MPI example was not built or run")
    printed = run(
        "mpiexec",
        "-n",
        2,
        from_wheel / "mpi_split",
        tmp_path / "sums.bin",
        OMPI_ALLOW_RUN_AS_ROOT="1",
        OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
        OMPI_MCA_rmaps_base_oversubscribe="1",
        OMPI_MCA_btl="self,vader",  # shared memory and loopback only
        OMPI_MCA_oob_tcp_if_include="127.0.0.0/8",
    )
    assert printed.startswith("2 ranks")
    merged = ss.Accumulator.from_bytes((tmp_path / "sums.bin").read_bytes()).result()
    whole = ss.analyze(lambda x: (x[:, 0] + 1) * x[:, 1], [stats.norm(), (0, 3)], 2**18, seed=0)
    assert_same(merged, whole)


def test_the_examples_in_the_docs_compile_and_run(cmake_dir, tmp_path):
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    programs = [
        code
        for page in pages
        for code in re.findall(r"```cpp\n(.*?)```", page.read_text("utf-8"), re.S)
    ]
    assert programs
    lines = [
        "cmake_minimum_required(VERSION 3.18)",
        "project(docs LANGUAGES CXX)",
        "find_package(sobolstream REQUIRED)",
        "link_libraries(sobolstream::sobolstream)",
    ]
    for number, code in enumerate(programs):
        (tmp_path / f"example{number}.cpp").write_text(code, "utf-8")
        lines.append(f"add_executable(example{number} example{number}.cpp)")
    (tmp_path / "CMakeLists.txt").write_text("\n".join(lines))
    folder = build(tmp_path, tmp_path / "build", sobolstream_DIR=cmake_dir)
    for number in range(len(programs)):
        assert "nan" not in run(folder / f"example{number}")


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("g++"), reason="needs libstdc++")
@pytest.mark.parametrize("flag", ["-D_GLIBCXX_USE_CXX11_ABI=0", "-D_GLIBCXX_DEBUG"])
def test_a_consumer_with_other_strings_or_vectors_fails_to_link(flag, cmake_dir, tmp_path):
    (tmp_path / "main.cpp").write_text("""
        #include <sobolstream/sobolstream.hpp>
        int main() {
          const auto model = [](const double* x) { return x[0]; };
          sobolstream::analyze(model, {sobolstream::uniform(0, 1)}, {});
          sobolstream::shapley(model, {sobolstream::uniform(0, 1)}, {});
          return sobolstream::Accumulator(1).result().warnings.empty();
        }""")
    prefix = Path(cmake_dir).parents[2]
    command = ["g++", "-std=c++17", flag, f"-I{prefix}/include", "main.cpp", f"-L{prefix}/lib"]
    command += ["-lsobolstream", "-fopenmp"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0
    for name in ("analyze", "shapley", "Accumulator"):
        assert re.search(rf"undefined .*sobolstream::{name}.*abi:GLIBCXX", done.stderr)
