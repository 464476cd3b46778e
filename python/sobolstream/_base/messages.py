"""Warning a user, and parts of messages."""

import difflib
import os
import stat
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from .public import public


@public
class SensitivityWarning(UserWarning):
    """The analysis ran, but its numbers may mislead.

    The result keeps the same text in its ``warnings``. docs/warnings.md gives the rule behind each.

    Attributes
    ----------
    code
        As in ``result.diagnostics``. It is "notice" for a warning about a file or an argument,
        which no result keeps.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", SensitivityWarning)
    ...     result = analyze(lambda x: 0 * x[:, 0], [(0, 1)], 64, seed=0)  # a constant output
    >>> len(result.warnings)
    1
    """

    code: str = "notice"

    def __format__(self, specification: str) -> str:
        # Python formats a warning only to display it, and not if it is filtered out or recorded.
        note_displayed(str(self))
        return format(str(self), specification)


_displayed: deque[str] = deque(maxlen=16)  # the latest warnings that the user has seen
_warning_lock = threading.RLock()
_silent = ContextVar("silent", default=False)


def warn(message: str, code: str = SensitivityWarning.code) -> None:
    """Warn at the caller's own line, however deep in the package this is."""
    if _silent.get():
        return
    warning = SensitivityWarning(message)
    warning.code = code
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sobolstream":
        level, frame = level + 1, frame.f_back
    with _warning_lock:
        while message in _displayed:
            _displayed.remove(message)
        warnings.warn(warning, stacklevel=level)


@contextmanager
def without_our_warnings() -> Iterator[None]:
    """Issue none in this thread."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def ignoring(category: type[Warning] = Warning, message: str = "") -> Iterator[None]:
    """Hide a library's warnings for a moment.

    The filters belong to the process. Two threads that overlapped would restore each other's.
    """
    with _warning_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category)
        yield


def note_displayed(message: str) -> None:
    """Remember that the user has just seen a warning."""
    _displayed.append(message)


def was_displayed(message: str) -> bool:
    """Whether a summary need not repeat a warning. One that goes to a file must stand by itself."""
    if message not in _displayed:
        return False
    try:
        output, errors = os.fstat(sys.stdout.fileno()), os.fstat(sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # as in a notebook
        return True
    return not stat.S_ISREG(output.st_mode) or os.path.samestat(output, errors)


def add_note(error: BaseException, note: str) -> None:
    """Add a hint to someone else's exception. Python shows it from version 3.11."""
    error.__dict__.setdefault("__notes__", []).append(note)


def suggestion(name: object, known: Iterable[str]) -> str:
    """Return the remedy for an unknown name."""
    names = list(known)
    if close := difflib.get_close_matches(str(name), names, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from {listed(names)}."


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, cut short after `most`."""
    items = list(names)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
