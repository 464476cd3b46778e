"""One writer at a time for each saved study."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._io.writing import remove_drafts

_holders: dict[Path, tuple[int, int]] = {}


class Conflict(ValueError):
    """Someone else is writing the file, or has changed it."""


def _me() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


def is_mine(path: Path) -> bool:
    """Whether this thread is inside `locked` for that path."""
    return _holders.get(path) == _me()


@contextmanager
def locked(path: Path, patience: float = 0.0) -> Iterator[None]:
    """Keep other writers from a path that has no links in it. Readers need no lock.

    The system ends the lock with its process. Where there are no locks this goes on without one,
    since a marker file in its place would outlive a crash.
    """
    import filelock  # only here, as it is slow to import

    name = path.with_name(f".{path.name}.lock")
    mode, foreign = path.parent.stat().st_mode & 0o666, False
    # In a shared folder, whoever may write the study must be able to open its lock.
    options: dict[str, Any] = {"mode": mode} if mode & 0o022 else {}
    lock = filelock.FileLock(name, timeout=patience, fallback_to_soft=False, **options)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise Conflict(
            f"{path} is being written by another run. Wait until that has ended, or give another "
            "path."
        ) from None
    except (OSError, NotImplementedError) as error:
        foreign = isinstance(error, PermissionError)
    else:
        remove_drafts(path)
    try:
        _holders[path] = _me()
        yield
    finally:
        if is_mine(path):  # and not in a child that was forked meanwhile
            del _holders[path]
            # Before the release, so that whoever waits finds the file gone and makes a new one.
            if not foreign:
                with suppress(OSError):
                    name.unlink()
            with suppress(OSError):
                lock.release()
