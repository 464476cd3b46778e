"""Builds programs of cpp/tests against the installed package, as a user's project would."""

import sys

from native import ROOT, build, run

C, FORTRAN = "released_0_3_0.c", "released_0_3_0.f90"
# The language of each kind of source, and the target that it links.
LANGUAGES = {
    ".cpp": ("CXX", "sobolstream"),
    ".c": ("C", "sobolstream"),
    ".f90": ("Fortran", "fortran"),
}


def built(source, scratch):
    path = ROOT / "cpp" / "tests" / source
    language, target = LANGUAGES[path.suffix]
    folder = scratch / language
    folder.mkdir()
    (folder / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.18)
        project(released LANGUAGES {language})
        set(CMAKE_C_STANDARD 99)
        find_package(sobolstream REQUIRED)
        add_executable(program "{path.as_posix()}")
        target_link_libraries(program sobolstream::{target})""")
    package = run(sys.executable, "-m", "sobolstream", "--cmakedir").strip()
    return build(folder, folder / "build", sobolstream_DIR=package) / "program"


def printed(source, study, scratch):
    """The numbers that a program prints, given the study that C++ saved."""
    return [float(word) for word in run(built(source, scratch), study, cwd=scratch).split()]
