"""A small process that runs programs for `Command`, one at a time, and notes how each ended.

It is a script, and outlives a caller that is killed. So a run that was going then still ends,
within its time limit, and a resumed study takes its outputs. Each line of input is a request as
JSON, and gets a line in reply. With the argument "guard", it watches over `workers=` instead.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or __package__:
    from . import system
else:  # run as a script, which spares importing NumPy
    sys.path.append(os.path.dirname(__file__))
    import system

STATUS, STDOUT, STDERR = ".status.json", "stdout.txt", "stderr.txt"
_LATE = ".late"  # by which a later supervisor ends a run at its own time limit
_POLL_SECONDS = 0.1


def _deadline(request: dict[str, Any]) -> float:
    return time.monotonic() + float(request["timeout"] or "inf")


def _run(request: dict[str, Any]) -> dict[str, Any]:
    folder, ended = request["folder"], threading.Event()
    status = {"key": request["key"]}
    with (
        open(os.path.join(folder, STDOUT), "wb") as out,
        open(os.path.join(folder, STDERR), "wb") as err,
        open(request["stdin"] or os.devnull, "rb") as given,
    ):
        try:
            program = subprocess.Popen(
                request["arguments"],
                cwd=folder,
                env=request["environment"],
                stdin=given,
                stdout=out,
                stderr=err,
                **system.detached(),
            )
        except (OSError, ValueError) as error:
            return status | {"unstarted": str(error)}

    def watch() -> None:
        deadline = _deadline(request)
        while not ended.wait(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0))):
            late = time.monotonic() >= deadline or os.path.exists(os.path.join(folder, _LATE))
            orphaned = request["caller"] not in (None, os.getppid())
            if late or orphaned or os.path.exists(request["stop"]):
                status["late" if late else "stopped"] = True
                return system.kill_family(program.pid)
        return None

    threading.Thread(target=watch, daemon=True).start()
    try:
        code = program.wait()
    except BaseException:
        system.kill_family(program.pid)
        raise
    finally:
        ended.set()
    return {"key": request["key"], "code": 0} if code == 0 else status | {"code": code}


def _serve(request: dict[str, Any]) -> dict[str, Any]:
    """Run a program in its folder. With no arguments, wait for the one there and tell its end."""
    with open(os.path.join(request["folder"], STATUS), "a+", encoding="utf-8") as file:
        deadline = _deadline(request)
        while not system.try_lock(file):
            if time.monotonic() >= deadline:
                open(os.path.join(request["folder"], _LATE), "wb").close()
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


def _guard() -> None:
    """End the workers once their caller is gone, which one that is inside C code cannot notice.

    Each line of input has the id of a new worker, or the negative of one that has ended.
    """
    workers: set[int] = set()
    caller = os.getppid()

    def read() -> None:
        for pid in map(int, sys.stdin):
            if pid > 0:
                workers.add(pid)
            else:
                workers.discard(-pid)

    (reader := threading.Thread(target=read, daemon=True)).start()
    while reader.is_alive() and os.getppid() == caller:  # a forked child may hold the pipe open
        reader.join(_POLL_SECONDS)
    for pid in workers.copy():
        system.kill_family(pid)
    os._exit(0)


def start(*arguments: str) -> subprocess.Popen[bytes]:
    """Start this script."""
    script, pipe = [sys.executable, "-I", "-S", __file__, *arguments], subprocess.PIPE
    return subprocess.Popen(
        script, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, **system.detached()
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["guard"]:
        _guard()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    with suppress(BrokenPipeError):
        for line in sys.stdin:
            os.write(sys.stdout.fileno(), json.dumps(_serve(json.loads(line))).encode() + b"\n")
