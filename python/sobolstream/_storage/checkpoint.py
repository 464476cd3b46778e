"""Saving a run as it goes."""

import errno
import hashlib
import io
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .._base.aliases import PathLike
from .._base.messages import warn
from .._io.writing import check_writable, resolved
from .._state.state import State
from . import journal, study_file
from .locking import Conflict, locked
from .saved import Saved

_SAVE_SECONDS = 2.0


@contextmanager
def claimed(path: PathLike | None) -> Iterator[tuple[Path | None, Saved | None]]:
    """Keep other writers from a checkpoint. Yield its lasting name, and what it holds so far."""
    if path is None:
        yield None, None
        return
    check_writable(Path(path))
    with locked(lasting := resolved(path)):
        yield lasting, study_file.read(Path(path)) if os.path.lexists(path) else None


class Checkpoint:
    """Saves a run after its first batch, and every few seconds from then on.

    Single runs are appended to the file at once, at a cost that does not grow with their number.
    """

    def __init__(self, path: Path, state: State) -> None:
        self._path, self._state = path, state
        self._due = 0.0
        self._saved_rows: int | None = None
        self._warned = self._has_appended = False
        self._digest: hashlib._Hash | None = None  # of the file, if it can be appended to
        self._size = 0
        self._report: dict[str, object] = {}

    def save(self, force: bool = False) -> None:
        """Save if it is time. A failure only warns, since stopping would lose the rows too."""
        began, state = time.monotonic(), self._state
        if not (
            state.moments.kept or state.store.finished_count or (state.held and self._path.exists())
        ):
            return  # a model that has only failed will be fixed, and must then start afresh
        summed = state.moments.n != self._saved_rows and (force or began >= self._due)
        if not (summed or state.unsaved or (force and self._report_is_stale())):
            return
        try:
            if not summed and self._append(force or began >= self._due):
                return
            self._write_anew()
        except (OSError, Conflict) as error:
            if force or not self._warned:
                self._warned = True
                warn(self._unsaved(error))
        # Large sums are slow to write, and must not take more than a tenth of the time.
        self._due = time.monotonic() + max(_SAVE_SECONDS, 10 * (time.monotonic() - began))

    def finish(self) -> None:
        """Save for the last time. The file then says how many runs it has, so that a cut shows."""
        self.save(force=True)
        if self._has_appended and self.complete:
            with suppress(OSError, Conflict):  # which leaves the file as it is, with every run
                self._write_anew()

    def _write_anew(self) -> None:
        state, self._digest = self._state, None
        self._digest, self._saved_rows = study_file.save(state, self._path), state.moments.n
        self._size, self._report = self._path.stat().st_size, study_file.report_of(state)
        self._has_appended = False

    def _report_is_stale(self) -> bool:
        return self._report != study_file.report_of(self._state)

    @property
    def complete(self) -> bool:
        """Whether every single run is in the file."""
        return not self._state.unsaved

    def _append(self, flush: bool) -> bool:
        """Add the latest runs to the file, unless it must be written anew."""
        state, report = self._state, study_file.report_of(self._state)
        # Until this has worked, the file may end in part of a record.
        digest, self._digest = self._digest, None
        if digest is None or state.moments.n != self._saved_rows or not self._path.exists():
            return False
        with self._path.open("ab", buffering=0) as file:
            if file.tell() != self._size:
                return False
            news = {} if report == self._report else report
            data = journal.written(state.store, state.unsaved, news)
            digest.update(data)
            self._write_all_or_nothing(file, data, digest.digest())
            if flush:  # against a power cut; the system has the runs already if only we are killed
                os.fsync(file.fileno())
                self._due = time.monotonic() + _SAVE_SECONDS
        state.unsaved.clear()
        self._digest, self._size, self._report = digest, self._size + len(data), report
        self._has_appended = True
        return True

    def _write_all_or_nothing(self, file: io.FileIO, data: bytes, version: bytes) -> None:
        """A record that is cut short, or not noted, would later look like another writer's work."""
        versions, rest = self._state.versions, memoryview(data)
        before = versions[self._path]
        try:
            versions[self._path] = version
            while rest:
                rest = rest[file.write(rest) :]
        except BaseException:  # a full disk, or Ctrl-C
            file.truncate(self._size)
            versions[self._path] = before
            raise

    def _unsaved(self, error: Exception) -> str:
        if isinstance(error, Conflict):
            return (
                f"The checkpoint {self._path} was changed by another process, and will not be "
                "overwritten. The run continues without saving. Give each run a path of its own."
            )
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        return (
            f"The checkpoint {self._path} could not be written ({error}), so it is unchanged. The "
            f"run continues; {'free some space' if full else 'make its folder writable'}, and it "
            "will be saved again."
        )
