import gc
import os

# Several tests run at once, so idle threads must not spin. These are read when a library loads.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")

import pytest
from hypothesis import settings

from sobolstream import _core

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=_core.instruction_sets())
def instruction_set(request):
    """Runs a test once for each instruction set that this machine has."""
    before = _core.instruction_set()
    _core.select_instruction_set(request.param)
    yield request.param
    _core.select_instruction_set(before)


_SLOWEST = ("test_cpp", "test_validation", "test_every_path", "test_emulat", "test_executors")


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would begin with the files of most tests


def pytest_collection_finish():
    gc.freeze()  # or each full collection visits every library that any test imports


def pytest_collection_modifyitems(items):
    """Begin with the slowest files, so that no core is left waiting for one at the end."""
    items.sort(key=lambda item: not item.path.name.startswith(_SLOWEST))
