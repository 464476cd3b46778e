"""Telling workers to stop, whatever the executor, without breaking it.

The sign is a file, so it reaches the workers on this machine and those that share its temporary
folder. Others finish the task that they have begun.
"""

import atexit
import os
import secrets
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._models.programs import system

_POLL_SECONDS = 0.1


def new_sign() -> str:
    """Return the name of a file that does not exist."""
    return os.path.join(tempfile.gettempdir(), f"sobolstream-stop-{secrets.token_hex(8)}")


def give(sign: str) -> None:
    """Stop the tasks that watch this sign, also those that are still to begin."""
    with suppress(OSError):
        Path(sign).touch()
        atexit.register(Path(sign).unlink, missing_ok=True)


def check(sign: str) -> None:
    """Raise KeyboardInterrupt if the sign was given."""
    if sign and os.path.exists(sign):
        raise KeyboardInterrupt


@contextmanager
def watching(sign: str) -> Iterator[None]:
    """Interrupt a worker's main thread once the sign is given. No other thread can be."""
    check(sign)
    me = threading.current_thread()
    if not (sign and me is threading.main_thread() and callable(signal.getsignal(signal.SIGINT))):
        yield
        return
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL_SECONDS):
            if os.path.exists(sign) and me.ident:
                return system.interrupt(me.ident)
        return None

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()  # so that no signal comes once the task is over
