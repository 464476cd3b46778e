"""Starting MPI programs, and skipping a test where this machine's MPI cannot run it."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

LOCAL = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # the same for Open MPI 5
    "OMPI_MCA_btl": "self,vader",  # shared memory and loopback only
    "OMPI_MCA_oob_tcp_if_include": "127.0.0.0/8",
}

# A probe uses MPI alone, so that no fault of ours can cause a skip. Each rank prints how many
# ranks it reached.
PYTHON_PROBE = [
    sys.executable,
    "-c",
    "from mpi4py import MPI; print(f'<reached {MPI.COMM_WORLD.allreduce(1)}>')",
]
CPP_PROBE = """
#include <mpi.h>
#include <cstdio>
int main(int argc, char** argv) {
  int one = 1, ranks = 0;
  MPI_Init(&argc, &argv);
  MPI_Allreduce(&one, &ranks, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
  std::printf("<reached %d>\\n", ranks);
  MPI_Finalize();
}"""


def unusable(reason):
    """Skip the test, or fail it on a machine that is meant to have a working MPI."""
    if os.environ.get("SOBOLSTREAM_REQUIRE_MPI"):
        pytest.fail(reason)
    pytest.skip(reason)


def launch(ranks, *command, cwd=None, timeout=180):
    """Run a program under mpiexec. If it hangs, its ranks are ended too."""
    arguments = [shutil.which("mpiexec"), "-n", str(ranks), *map(str, command)]
    with subprocess.Popen(
        arguments,
        cwd=cwd,
        env=os.environ | LOCAL,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            out, err = process.communicate(timeout=timeout)
        except BaseException:
            _end(process)
            raise
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def _end(process):
    process.terminate()  # which mpiexec passes on to ranks in other process groups
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(5)
    if hasattr(os, "killpg"):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def require_ranks(ranks, probe, library, timeout=60):
    """Skip unless mpiexec starts that many ranks of `probe`, and they reach each other."""
    if not shutil.which("mpiexec"):
        unusable("MPI is not installed: there is no mpiexec")
    try:
        done = launch(ranks, *probe, timeout=timeout)
    except (OSError, subprocess.TimeoutExpired) as error:
        unusable(f"mpiexec does not start, or hangs, with {library}: {error}")
    if done.returncode:
        text = done.stderr or done.stdout
        raised = re.search(r"^\w*Error: .*", text, re.MULTILINE)  # the end of a traceback
        said = raised[0] if raised else " ".join(text.replace("--", "").split())[:400]
        unusable(f"mpiexec cannot run {ranks} ranks with {library}: {said}")
    if done.stdout.count(f"<reached {ranks}>") != ranks:
        unusable(f"The ranks do not see each other: {library} is of another MPI than mpiexec")
