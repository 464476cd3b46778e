"""Whether a program's run succeeded, and what the program said if it did not."""

import mmap
import re
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..._io import text
from . import supervisor
from .sections import Report

_ENCODINGS = ("utf-8", "utf-16-le", "cp1252")
_TAIL = 2**16  # bytes in which to look for an error's own line
_LONGEST_QUOTE = 300
# The stack frames of gfortran, Intel Fortran, glibc, Java and others, and the lines that head them.
_FRAME = re.compile(
    r"#\d+\s|at \S+[:(]|.*\b(?:0x[0-9a-f]{6,}|[0-9A-F]{16})\b.*(?: in |Unknown|\])"
    r"|.*Backtrace\b|Image\s+PC\s|Could not print backtrace|\S+\s+[0-9A-F]{16}\s"
)


def texts_of(option: str, given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Check `expect` or `fail_if`."""
    texts = () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(each, str) and each.strip() for each in texts):
        raise ValueError(
            f"{option}={given!r} is not a text. Give one that is not empty, or a list."
        )
    return tuple(map(str, texts))


def fault_of_status(status: Mapping[str, Any], timeout: float | None) -> str | None:
    """Say how the program's process failed, if it did."""
    if "unstarted" in status:
        return f"could not be started ({status['unstarted']})"
    if status.get("late"):
        return f"was stopped at the time limit of {timeout:g} s"
    if "changed" in status:
        return (
            f"ran while {status['changed']} changed, which all runs share. If it is an output, "
            "remove it here, so that each run writes its own"
        )
    if (code := status["code"]) < 0:
        return f"was killed by a signal ({signal.strsignal(-code) or -code})"
    return f"ended with exit code {code}" if code else None


def fault_in_text(files: list[Path], expect: Iterable[str], fail_if: Iterable[str]) -> str | None:
    """Say which of the user's tests of success these files fail, if any."""
    for wanted in fail_if:
        for path in files:
            if line := _line_with(path, wanted):
                return f"wrote {wanted!r}, which marks a failed run ({path.name}: {line})"
    for wanted in expect:
        if not any(_line_with(path, wanted) for path in files):
            return f"did not write {wanted!r}, which marks a good run"
    return None


def _line_with(path: Path, wanted: str) -> str | None:
    """Return the first line with a text, without holding a long file in memory."""
    if not path.stat().st_size:
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for encoding in _ENCODINGS:
            encoded = wanted.encode(encoding, "ignore")
            if encoded.decode(encoding) == wanted and (at := data.find(encoded)) >= 0:
                before = data[max(at - _LONGEST_QUOTE, 0) : at].rpartition(b"\n")[2]
                line = before + data[at : at + _LONGEST_QUOTE].partition(b"\n")[0]
                return " ".join(line.replace(b"\0", b"").decode(errors="replace").split()) or wanted
    return None


def last_words(folder: Path, file: Path | None) -> str:
    """Quote the program's error messages, or else the end of a file, or of what it printed."""
    if errors := [line for line in _tail(folder / supervisor.STDERR) if not _FRAME.match(line)]:
        said = f" It said: {' | '.join(errors[-3:])}"
    elif file is None and (shown := _tail(folder / supervisor.STDOUT)):
        said = f" It said: {shown[-1]}"
    else:
        said = ""
    if file is not None and (ends := _tail(file)):
        said += f" {file.name} ends with: {' | '.join(ends[-2:])}"
    return said


def _tail(path: Path) -> list[str]:
    lines = Report.of_printed(path, _TAIL).lines if path.is_file() else []
    shown = (" ".join(line.split()) for line in lines)
    return [text.shortened(line, _LONGEST_QUOTE) for line in shown if line and line.isprintable()]
