"""A small process that runs programs for `Command`, one at a time, and notes how each ended.

It is a script, and outlives a caller that is killed. So a run that was going then still ends,
within its time limit, and a resumed study takes its outputs. Each line of input is a request as
JSON, and gets a line in reply. Only this file knows process groups and their locks.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

STATUS, STDOUT, STDERR = ".status.json", "stdout.txt", "stderr.txt"
_POLL_SECONDS = 0.1


def detached() -> dict[str, Any]:
    """Return the arguments of Popen that give a process a group of its own."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _kill_group(pid: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    else:
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)


def _is_free(file: Any) -> bool:
    """Lock the file, unless another keeper has. Where there are no locks, nobody waits."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _run(request: dict[str, Any]) -> dict[str, Any]:
    folder, ended = request["folder"], threading.Event()
    status = {"key": request["key"]}
    with (
        open(os.path.join(folder, STDOUT), "wb") as out,
        open(os.path.join(folder, STDERR), "wb") as err,
    ):
        try:
            program = subprocess.Popen(
                request["arguments"],
                cwd=folder,
                env=request["environment"],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                **detached(),
            )
        except (OSError, ValueError) as error:
            return status | {"unstarted": str(error)}

    def watch() -> None:
        deadline = time.monotonic() + (request["timeout"] or float("inf"))
        while not ended.wait(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0))):
            late = time.monotonic() >= deadline
            if late or os.path.exists(request["stop"]):
                status["late" if late else "stopped"] = True
                return _kill_group(program.pid)
        return None

    threading.Thread(target=watch, daemon=True).start()
    try:
        code = program.wait()
    except BaseException:
        _kill_group(program.pid)
        raise
    finally:
        ended.set()
    return {"key": request["key"], "code": 0} if code == 0 else status | {"code": code}


def _serve(request: dict[str, Any]) -> dict[str, Any]:
    """Run a program in its folder. With no arguments, wait for the one there and tell its end."""
    with open(os.path.join(request["folder"], STATUS), "a+", encoding="utf-8") as file:
        while not _is_free(file):
            if os.path.exists(request["stop"]):
                return {"stopped": True}
            time.sleep(_POLL_SECONDS)
        if request["arguments"]:
            status = _run(request)
            json.dump(status, file)
            return status
        file.seek(0)
        with suppress(ValueError):
            return dict(json.load(file))
        return {}


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with suppress(BrokenPipeError):
        for line in sys.stdin:
            os.write(sys.stdout.fileno(), json.dumps(_serve(json.loads(line))).encode() + b"\n")
