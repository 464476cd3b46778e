"""Builds the C++ tests, and an outside consumer by each route."""

import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mpi_probe
import sobolstream as ss
from native import EXAMPLES, ROOT, assert_same_json, build, needs_fortran, run
from truth import ISHIGAMI, assert_same, ishigami


def check_consumer(folder):
    """It gives Python's numbers for the same seed, and none of our flags reached it."""
    printed = np.array(re.findall(r"-?\d\.\d+", run(folder / "ishigami")), float).reshape(3, 6)
    r = ss.analyze(ishigami, ISHIGAMI, 2**16, seed=0)
    expected = [r.first_order, *r.first_order_ci, r.total_order, *r.total_order_ci]
    np.testing.assert_allclose(printed.T, expected, rtol=0, atol=1e-12)
    commands = json.loads((folder / "compile_commands.json").read_text())
    (command,) = (c["command"] for c in commands if c["file"].endswith("ishigami.cpp"))
    assert not re.search(r" -(f|m|W|O|D)", command), command
    check_beam(folder / "beam_c")


def check_beam(program):
    """It stops at the same n as Python, with the same numbers."""
    inputs = [stats.gamma(9, scale=100), (1.8, 2.2), stats.beta(2, 3, 1.6e11, 0.8e11)]
    r = ss.analyze(lambda x: x[:, 0] * x[:, 1] ** 3 / x[:, 2], inputs, 2**20, seed=0, tol=1e-3)
    table, totals = run(program).split("Totals:")
    assert f"n = {r.n:,} " in table
    assert re.search(rf"modulus +{r.first_order[2]:.3f}", table)
    np.testing.assert_allclose(np.array(totals.split(), float), r.total_order, rtol=0, atol=1e-11)


@pytest.fixture(scope="module")
def cmake_dir():
    return run(sys.executable, "-m", "sobolstream", "--cmakedir").strip()


@pytest.fixture(scope="module")
def from_wheel(cmake_dir, tmp_path_factory):
    return build(EXAMPLES, tmp_path_factory.mktemp("wheel"), sobolstream_DIR=cmake_dir)


@pytest.fixture(scope="module")
def from_source(tmp_path_factory):
    """The examples with FetchContent. The wheel has the optimized core, so this one need not."""
    return build(
        EXAMPLES,
        tmp_path_factory.mktemp("source"),
        CMAKE_BUILD_TYPE="None",
        SOBOLSTREAM_CHECKOUT=ROOT,
        SOBOLSTREAM_OPENMP="OFF",
        SOBOLSTREAM_SHARED="ON",
        SOBOLSTREAM_INSTALL="ON",
        SOBOLSTREAM_X86_KERNELS="OFF",
    )


def test_the_cpp_tests_pass_on_the_wheels_library(cmake_dir, tmp_path):
    strict = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror"
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(tests LANGUAGES CXX)
        find_package(sobolstream REQUIRED)
        set(PROJECT_SOURCE_DIR "{ROOT.as_posix()}")
        set(SOBOLSTREAM_OPENMP ON)
        function(sobolstream_private_settings target)
          target_include_directories(${{target}} PRIVATE ${{PROJECT_SOURCE_DIR}}/cpp/src)
        endfunction()
        add_subdirectory(${{PROJECT_SOURCE_DIR}}/cpp/tests tests)""")
    flags = strict if os.environ.get("SOBOLSTREAM_WERROR") == "ON" else ""
    folder = build(tmp_path, tmp_path / "build", sobolstream_DIR=cmake_dir, CMAKE_CXX_FLAGS=flags)
    assert re.search(r"\d+ passed, 0 failed", run(folder / "tests" / "sobolstream_tests"))


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("nm"), reason="needs GNU nm")
def test_kernel_objects_share_no_function_with_other_code(cmake_dir):
    library = Path(cmake_dir).parents[1] / "libsobolstream.a"
    objects = run("nm", "-C", "--defined-only", library).strip().split("\n\n")
    kernels = [symbols for symbols in objects if symbols.startswith("kernels.cpp.o:")]
    assert kernels
    for symbols in kernels:
        assert not re.findall(r" [TW] .*", symbols)


@pytest.mark.builds_the_core
def test_fetch_content_as_a_shared_library_without_openmp_or_python(from_source):
    check_consumer(from_source)
    assert not list(from_source.rglob("libsobolstream.a"))
    assert not re.search("^_?Python", (from_source / "CMakeCache.txt").read_text(), re.MULTILINE)
    if shutil.which("gfortran"):
        check_beam(from_source / "beam_fortran")


@pytest.mark.builds_the_core
def test_find_package_after_an_install(from_source, tmp_path):
    run("cmake", "--install", from_source, "--prefix", tmp_path / "prefix")
    check_consumer(build(EXAMPLES, tmp_path / "build", CMAKE_PREFIX_PATH=tmp_path / "prefix"))


def test_the_installed_wheel(from_wheel):
    check_consumer(from_wheel)


@pytest.mark.parametrize(
    "name", ["own_loop", "own_loop_c", pytest.param("own_loop_fortran", marks=needs_fortran)]
)
def test_the_examples_that_own_their_loop_save_what_python_finds(from_wheel, name, tmp_path):
    inputs = {"load": stats.norm(900, 100), "length": (1.8, 2.2), "paint": (0, 9)}
    r = ss.analyze(lambda x: (x[:, 0] + x[:, 2]) * x[:, 1], inputs, 4096, seed=0, outputs="moment")
    printed = run(from_wheel / name, cwd=tmp_path)
    assert printed.split() == str(r).split()
    assert run(from_wheel / name, cwd=tmp_path) == printed  # from its checkpoint
    opened = ss.Study.load(tmp_path / "beam.study").result()
    assert_same(opened, r)
    assert (opened.fixable, opened.warnings) == (r.fixable, r.warnings) == (("paint",), ())
    assert_same_json(tmp_path / "beam.json", r)


@needs_fortran
def test_the_fortran_example(from_wheel):
    check_beam(from_wheel / "beam_fortran")


@needs_fortran
def test_a_project_in_fortran_alone(cmake_dir, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(alone LANGUAGES Fortran)
        find_package(sobolstream REQUIRED)
        add_executable(alone "{ROOT.as_posix()}/cpp/tests/test_fortran.f90")
        target_link_libraries(alone sobolstream::fortran)""")
    flags = "-std=f2018 -Wall -Werror -Wno-uninitialized -fcheck=bounds,pointer"
    build(tmp_path, tmp_path / "build", sobolstream_DIR=cmake_dir, CMAKE_Fortran_FLAGS=flags)
    printed = np.array(run(tmp_path / "build" / "alone", cwd=tmp_path).split(), float)

    def model(x):
        return np.column_stack([x[:, 0] * x[:, 1], x[:, 0] + x[:, 2]])

    normal = stats.truncnorm(-0.5, np.inf, 1, 2)
    inputs = [normal, stats.gamma(0.3, scale=2), stats.beta(0.4, 30, scale=90)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        r = ss.analyze(model, inputs, 1024, seed=5, second_order="owen")
        own = ss.Accumulator.from_bytes((tmp_path / "sums.bin").read_bytes()).result()
    expected = [r.first_order, *r.total_order_ci, r.second_order[:, 0, 1], r.variance]
    np.testing.assert_allclose(printed, np.concatenate(expected, None), rtol=0, atol=1e-10)
    np.testing.assert_allclose(own.total_order, r.total_order, rtol=0, atol=1e-10)


def require_mpi_for_cpp(ranks, folder):
    """Skip unless a program that uses MPI alone builds as the example does, and runs."""
    (folder / "probe.cpp").write_text(mpi_probe.CPP_PROBE)
    (folder / "CMakeLists.txt").write_text("""
        cmake_minimum_required(VERSION 3.18)
        project(probe LANGUAGES CXX)
        set(MPI_CXX_SKIP_MPICXX ON)
        find_package(MPI REQUIRED COMPONENTS CXX)
        add_executable(probe probe.cpp)
        target_link_libraries(probe MPI::MPI_CXX)""")
    try:
        probe = build(folder, folder / "probe", mpi=True) / "probe"
    except AssertionError as error:
        errors = re.search(r"(Could NOT find|error:).*", str(error))
        mpi_probe.unusable(
            f"No C++ program can be built with MPI: {errors[0] if errors else error}"
        )
    mpi_probe.require_ranks(ranks, [probe], "the library that CMake found")


@pytest.fixture(scope="module")
def with_mpi(cmake_dir, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mpi")
    require_mpi_for_cpp(2, folder)
    for target in ("mpi_split", "mpi_field"):
        build(EXAMPLES, folder / "build", target, mpi=True, sobolstream_DIR=cmake_dir)
    return folder / "build"


def test_a_field_split_over_two_mpi_ranks(with_mpi):
    done = mpi_probe.launch(2, with_mpi / "mpi_field")
    assert done.returncode == 0, done.stdout + done.stderr
    positions = np.arange(1000) / 1000
    whole = ss.analyze(
        lambda x: x[:, :1] * np.exp(-x[:, 1:] * positions), [(1, 2), (0.5, 3)], 512, seed=0
    )
    totals = np.array(done.stdout.split()[1:], float)
    np.testing.assert_allclose(totals, whole.aggregated().total_order, rtol=0, atol=1e-12)


def test_rows_split_over_two_mpi_ranks(with_mpi, tmp_path):
    done = mpi_probe.launch(2, with_mpi / "mpi_split", tmp_path / "sums.bin")
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("2 ranks")
    merged = ss.Accumulator.from_bytes((tmp_path / "sums.bin").read_bytes()).result()
    whole = ss.analyze(lambda x: (x[:, 0] + 1) * x[:, 1], [stats.norm(), (0, 3)], 2**18, seed=0)
    assert_same(merged, whole)


def test_the_page_on_c_and_fortran_shows_the_examples_and_their_output(from_wheel):
    page = (ROOT / "docs" / "c-and-fortran.md").read_text("utf-8")
    assert (EXAMPLES / "beam.c").read_text() in page
    assert (EXAMPLES / "beam.f90").read_text() in page
    for name in ("own_loop.cpp", "own_loop.f90"):
        assert (EXAMPLES / name).read_text() in (ROOT / "docs" / "own-loop.md").read_text("utf-8")
    assert run(from_wheel / "beam_c").split("Totals:")[0] in page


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
        assert "nan" not in run(folder / f"example{number}", cwd=tmp_path)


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
