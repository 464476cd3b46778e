"""The caller's side of the supervisors, which run the programs."""

import atexit
import json
import os
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..._core import ModelError
from . import supervisor

_idle: dict[int, list[subprocess.Popen[bytes]]] = {}  # supervisors by their process, for forks


def ask_supervisor(request: Mapping[str, Any]) -> dict[str, Any]:
    """Have a supervisor serve a request."""
    idle = _idle.setdefault(os.getpid(), [])
    try:
        process = idle.pop()
    except IndexError:
        process = supervisor.start()
    assert process.stdin
    assert process.stdout
    try:
        process.stdin.write(json.dumps(request).encode() + b"\n")
        process.stdin.flush()
        if not (reply := process.stdout.readline()):
            raise OSError
    except BaseException as error:
        _dismiss(process)
        if isinstance(error, OSError):
            raise ModelError(
                f"The program's supervisor was killed. (See {request['folder']})"
            ) from None
        raise
    idle.append(process)
    return dict(json.loads(reply))


def _dismiss(process: subprocess.Popen[bytes]) -> None:
    process.terminate()  # which ends its program too
    with suppress(OSError):
        process.communicate()


@atexit.register
def _dismiss_all() -> None:
    for process in _idle.pop(os.getpid(), []):
        _dismiss(process)
