"""Writing a file so that it is either whole or as it was."""

import glob
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


def resolved(path: str | os.PathLike[str]) -> Path:
    """Return the file's one true name, which a later change of folder leaves right."""
    return Path(os.path.realpath(path))


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is whole and on the disk."""
    path = resolved(path)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.saving")  # one for each writer
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there is no file yet, or the file system has no modes
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # not every system can flush a folder, which makes the rename last
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_drafts(path: Path) -> None:
    """Remove what killed writers have left. Nobody may be writing the file now."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.saving"):
        with suppress(OSError):
            draft.unlink()


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before any work depends on it."""
    folder = resolved(path).parent
    if not folder.is_dir():
        raise FileNotFoundError(f"The folder of {path} does not exist. Make it, or give another.")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"The folder of {path} cannot be written to. Give another.")
