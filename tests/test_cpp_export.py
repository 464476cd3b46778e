"""What C++, C and Fortran write, Python reads, and finds what it would have found itself."""

import csv
import json
import os
import shutil
import sys

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from native import EXAMPLES, ROOT, assert_alike, assert_same_json, build, run
from sobolstream._cli import main
from sobolstream._cli.common import tidy_columns, write_csv
from truth import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")

INPUTS = {"=a": (0, 1), 'b, "c"': stats.norm(1, 2), "\xe9": (2, 3)}
A, B, C = INPUTS
OPTIONS = {"seed": 3, "outputs": ["1e3", "lift"]}
ANALYSES = {
    "analyze": (ss.analyze, 1000, {}),
    "second_order": (ss.analyze, 1024, {"second_order": True}),
    "shapley": (ss.shapley, 1024, {}),
    "subset_indices": (ss.subset_indices, 1024, {"subsets": [(A, C), (B,)]}),
    "generalized_index": (
        ss.generalized_index,
        1024,
        {"weights": {((A, B, C), (B,)): 1, ((A, B, C), ()): -1}},
    ),
    "dimensions": (ss.dimensions, 1024, {}),
    "extremes": (ss.extremes, 1024, {}),
    "derivative_bounds": (ss.derivative_bounds, 1024, {}),
    "morris": (ss.morris, 1024, {}),
    "screen": (ss.screen, 1024, {}),
}


def model(x):
    return np.column_stack([x[:, 0] * x[:, 1] + 0.01 * x[:, 2], x[:, 0] + np.sin(x[:, 1])])


def cells_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    return [header, *([*row[:3], *(cell and float(cell) for cell in row[3:])] for row in rows)]


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(export LANGUAGES CXX)
        find_package(sobolstream REQUIRED)
        add_executable(exporter "{ROOT.as_posix()}/cpp/tests/exporter.cpp")
        target_link_libraries(exporter sobolstream::sobolstream)""")
    cmake_dir = run(sys.executable, "-m", "sobolstream", "--cmakedir").strip()
    build(folder, folder / "build", sobolstream_DIR=cmake_dir)
    return folder / "build"


@pytest.fixture(scope="module")
def written(programs):
    assert not run(programs / "exporter", "analyses", cwd=programs)
    return programs


@pytest.mark.parametrize("name", ANALYSES)
def test_json_and_csv_are_pythons(written, name, tmp_path):
    analysis, n, arguments = ANALYSES[name]
    result = analysis(model, INPUTS, n, **arguments, **OPTIONS)
    assert_same_json(written / f"{name}.json", result)
    columns = tidy_columns(result)
    with (tmp_path / "python.csv").open("wb") as file:
        write_csv(file, list(columns), zip(*columns.values(), strict=True))
    assert_alike(cells_of(written / f"{name}.csv"), cells_of(tmp_path / "python.csv"))


@pytest.mark.parametrize("name", ["analyze", "second_order", "shapley"])
def test_the_summary_is_pythons(written, name):
    analysis, n, arguments = ANALYSES[name]
    result = analysis(model, INPUTS, n, **arguments, **OPTIONS)
    printed = (written / f"{name}.txt").read_text("utf-8")
    assert printed.replace("report(result)", "result.report()").split() == str(result).split()


def test_a_study_goes_back_and_forth(programs, tmp_path):
    assert run(programs / "exporter", "study", 64, cwd=tmp_path) == "320"
    ss.analyze(model, INPUTS, 128, checkpoint=tmp_path / "study", **OPTIONS)
    assert run(programs / "exporter", "study", 256, cwd=tmp_path) == "640"
    expected = ss.analyze(model, INPUTS, 256, **OPTIONS)
    assert_same(ss.Study.load(tmp_path / "study").result(), expected)
    assert_same_json(tmp_path / "study.json", expected)


def test_a_failed_run_is_known_to_python(programs, tmp_path):
    run(programs / "exporter", "dropping", 128, cwd=tmp_path)
    result = ss.Study.load(tmp_path / "study").result()
    own = json.loads((tmp_path / "study.json").read_text("utf-8"))
    assert result.failed == own["failed"] == 1
    assert [each.code for each in result.diagnostics] == [d["code"] for d in own["diagnostics"]]
    np.testing.assert_allclose(result.total_order, own["total_order"], atol=1e-12)


def test_a_solvers_runs_give_the_emulator_of_emulate(programs, tmp_path):
    for n, new_runs in ((50, "50"), (70, "20")):
        assert run(programs / "exporter", "emulator", n, cwd=tmp_path) == new_runs
        assert main(["analyze", str(tmp_path / "study"), "--result", str(tmp_path / "fit")]) == 0
        fit, expected = ss.load(tmp_path / "fit"), ss.emulate(model, INPUTS, n, **OPTIONS)
        assert fit.output_names == expected.output_names
        np.testing.assert_allclose(fit.total_order, expected.total_order, atol=1e-6)
        np.testing.assert_allclose(fit.first_order_ci, expected.first_order_ci, atol=1e-6)


@pytest.mark.skipif(sys.platform == "win32", reason="C++ takes no lock there")
def test_cpp_respects_pythons_lock(programs, tmp_path):
    import fcntl

    with (tmp_path / ".study.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "nother" in run(programs / "exporter", "study", 8, cwd=tmp_path)
    assert not (tmp_path / "study").exists()


@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
def test_shared_state_is_reported_on_several_threads_only(programs):
    assert "not_thread_safe" in run(programs / "exporter", "threads", 2)
    assert not run(programs / "exporter", "threads", 1)


@pytest.mark.parametrize("place", ["subdirectory", "function"])
def test_find_package_anywhere_in_a_c_project(place, tmp_path):
    find = f"""
        find_package(sobolstream REQUIRED)
        add_executable(beam "{EXAMPLES.as_posix()}/beam.c")
        target_link_libraries(beam sobolstream::sobolstream)
    """
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "CMakeLists.txt").write_text(find)
    body = (
        "add_subdirectory(inner)"
        if place == "subdirectory"
        else f"function(f){find}endfunction()\nf()"
    )
    (tmp_path / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.18)\nproject(outer LANGUAGES C)\n{body}\n"
    )
    cmake_dir = run(sys.executable, "-m", "sobolstream", "--cmakedir").strip()
    folder = build(tmp_path, tmp_path / "build", sobolstream_DIR=cmake_dir)
    assert "Totals: 0.7587" in run(folder / ("inner" if place == "subdirectory" else "") / "beam")


def test_a_stored_study_of_cpp_in_format_version_4_opens_in_both(programs, tmp_path):
    shutil.copy(ROOT / "tests" / "data" / "core-study-v4.bin", tmp_path / "study")
    expected = ss.analyze(model, INPUTS, 8, **OPTIONS)
    assert_same(ss.Study.load(tmp_path / "study").result(), expected)
    assert run(programs / "exporter", "study", 16, cwd=tmp_path) == "40"
