"""SciPy's own tests of its Sobol' engine, run on ours."""

import types
from unittest import mock

import pytest
import scipy
from scipy.stats import qmc

import sobolstream as ss

if not scipy.__version__.startswith("1.17."):
    pytest.skip("the cases below are those of SciPy 1.17", allow_module_level=True)
with mock.patch.object(pytest.mark, "_config", None):  # or SciPy's own marks would be refused
    theirs = pytest.importorskip("scipy.stats.tests.test_qmc")

CANNOT_PASS = {
    "test_sample[Scrambled]": "it pins the points of SciPy's own scramble",
    "test_warning": "any number of points may be drawn, without a warning",
    "test_random_base2": "random_base2 may continue from any row",
}


class Engine(ss.Sobol):
    MAXDIM = qmc.Sobol.MAXDIM  # from which a test takes a dimension that is too large


class TestSobol(theirs.TestSobol):
    qmce = ss.Sobol

    @pytest.fixture(autouse=True)
    def _use_ours(self, request, monkeypatch):
        # Several of the tests name qmc.Sobol outright.
        monkeypatch.setattr(theirs, "qmc", types.SimpleNamespace(**vars(qmc) | {"Sobol": Engine}))
        if reason := CANNOT_PASS.get(request.node.name):
            request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
