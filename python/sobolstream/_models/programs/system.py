"""All that differs between operating systems. The supervisor imports it outside the package."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any


def detached() -> dict[str, Any]:
    """Return the arguments of Popen that give a process a group of its own."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def detach() -> None:
    """Give this process a session of its own, by which all that it starts can be found."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.setsid()


def _parents() -> dict[int, int]:
    """Return the parent of each live process."""
    if not os.path.exists("/proc/self/stat"):
        listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,stat="], text=True)
        rows = map(str.split, listing.splitlines())
        return {int(pid): int(parent) for pid, parent, state in rows if state[0] != "Z"}
    parents = {}
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, ValueError), open(f"/proc/{name}/stat", "rb") as file:
            state, parent = file.read().rpartition(b")")[2].split()[:2]
            if state != b"Z":
                parents[int(name)] = int(parent)
    return parents


def _family(leader: int) -> set[int]:
    """Return a detached process, the members of its session, and all their descendants."""
    parents, found = _parents(), set()
    for pid in parents:
        with suppress(OSError):
            if leader in (pid, os.getsid(pid)):
                found.add(pid)
    while children := {pid for pid, parent in parents.items() if parent in found} - found:
        found |= children
    return found


def kill_family(leader: int) -> None:
    """End a detached process, and all that it has started.

    Its process group would not do, since programs such as `timeout` start groups of their own.
    """
    if sys.platform == "win32":
        command = ["taskkill", "/F", "/T", "/PID", str(leader)]
        subprocess.run(command, capture_output=True, check=False)
        return
    killed: set[int] = set()
    with suppress(OSError, subprocess.SubprocessError):
        while new := _family(leader) - killed:  # again, for those that were started meanwhile
            killed |= new
            for pid in new:
                with suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
    if not killed:  # as when processes cannot be listed
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def try_lock(file: Any) -> bool:
    """Lock a file until it is closed, unless another has. Without locks, nobody waits."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def interrupt(thread: int) -> None:
    """Give a thread Ctrl-C, where the system can."""
    if sys.platform != "win32":
        signal.pthread_kill(thread, signal.SIGINT)
