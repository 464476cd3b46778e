"""Programs in C and Fortran that were written against a release still give its numbers."""

import json

import numpy as np
import pytest

from native import ROOT, needs_fortran
from released_programs import FORTRAN, C, printed

RELEASE = ROOT / "tests" / "data" / "0.3.0"


@pytest.mark.parametrize("source", [C, pytest.param(FORTRAN, marks=needs_fortran)])
def test_a_program_builds_and_prints_the_same_numbers(source, tmp_path):
    then = json.loads((RELEASE / "numbers.json").read_text())[source]
    now = printed(source, RELEASE / "core-study.bin", tmp_path)
    np.testing.assert_allclose(now, then, rtol=1e-9, atol=1e-10)
