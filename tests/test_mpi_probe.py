"""The MPI tests are skipped, with the reason, however a machine's MPI is broken."""

import os
import sys

import pytest

import mpi_probe

pytestmark = pytest.mark.skipif(os.name != "posix", reason="mpiexec is imitated by a shell script")


@pytest.fixture
def mpiexec(tmp_path, monkeypatch):
    """Makes a script the only mpiexec."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("SOBOLSTREAM_REQUIRE_MPI", raising=False)

    def install(script):
        if script is not None:
            (tmp_path / "mpiexec").write_text(script)
            (tmp_path / "mpiexec").chmod(0o755)

    return install


TWO_COPIES = '#!/bin/sh\nshift 2\n"$@" && "$@"'


@pytest.mark.parametrize(
    ("script", "program", "reason"),
    [
        (None, "", "there is no mpiexec"),
        ("#!/no/such/shell", "", "does not start"),
        ("#!/bin/sh\necho 'will not run as root' >&2; exit 1", "", "will not run as root"),
        ("#!/bin/sh\necho 'not enough slots'; exit 1", "", "not enough slots"),
        (TWO_COPIES, "raise RuntimeError('cannot load MPI library')", "cannot load MPI library"),
        (TWO_COPIES, "print('<reached 1>')", "do not see each other"),
    ],
)
def test_a_broken_mpi_skips_with_the_reason(script, program, reason, mpiexec, monkeypatch):
    mpiexec(script)
    probe = [sys.executable, "-S", "-c", program]
    with pytest.raises(pytest.skip.Exception, match=reason):
        mpi_probe.require_ranks(2, probe, "mpi4py")
    monkeypatch.setenv("SOBOLSTREAM_REQUIRE_MPI", "1")
    with pytest.raises(pytest.fail.Exception, match=reason):
        mpi_probe.require_ranks(2, probe, "mpi4py")


def test_an_mpi_that_hangs_skips(mpiexec):
    mpiexec(TWO_COPIES)
    probe = [sys.executable, "-S", "-c", "import signal; signal.pause()"]
    with pytest.raises(pytest.skip.Exception, match="hangs"):
        mpi_probe.require_ranks(2, probe, "mpi4py", timeout=0.2)
