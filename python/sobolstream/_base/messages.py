"""Warning a user, and parts of messages."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class SensitivityWarning(UserWarning):
    """The analysis ran, but its numbers may mislead.

    The result keeps the same text in its ``warnings``. docs/warnings.md gives the rule behind each.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", SensitivityWarning)
    ...     result = analyze(lambda x: 0 * x[:, 0], [(0, 1)], 64, seed=0)  # a constant output
    >>> len(result.warnings)
    1
    """


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in the package this is."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sobolstream":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, SensitivityWarning, stacklevel=level)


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
