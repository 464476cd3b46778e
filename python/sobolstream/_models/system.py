"""All that differs between operating systems. The keeper imports it alone, outside the package."""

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


def kill_group(pid: int) -> None:
    """End a detached process, and all that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    else:
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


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
