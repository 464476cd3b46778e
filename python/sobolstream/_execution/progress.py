"""The progress bar."""

import importlib
import sys
import time
from typing import Any

_PATIENCE = 1.0  # seconds before a bar appears by itself
_LONG = 10.0  # seconds after which it gives its hint
_HINTS_GIVEN = {""}


class ProgressBar:
    """Shows rows done. With `show=None` it appears once a run in a terminal or notebook is long."""

    def __init__(self, total: int, show: bool | None, unit: str = "row", hint: str = "") -> None:
        self._total, self._unit, self._hint = total, unit, hint
        self._forced = bool(show)
        self._wanted = _is_watched() if show is None else self._forced
        self._began = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def update(self, done: int, failed: int = 0) -> None:
        """Set the counts."""
        if self._bar is not None:
            self._bar.set_postfix_str(f"{failed:,} failed" if failed else "", refresh=False)
            self._bar.update(done - self._bar.n)
            if self._hint not in _HINTS_GIVEN and time.monotonic() - self._began > _LONG:
                _HINTS_GIVEN.add(self._hint)
                self._bar.write(self._hint, file=sys.stdout if _in_notebook() else sys.stderr)
        elif self._forced or (self._wanted and time.monotonic() - self._began > _PATIENCE):
            self._bar = self._start(done)

    def _start(self, done: int) -> Any:
        # Only here, since tqdm is slow to import and most runs never need it.
        from tqdm.std import tqdm

        counts = "{n:,}/{total:,} {unit}s [{elapsed}<{remaining}{postfix}]"
        return tqdm(
            total=self._total,
            initial=done,
            unit=self._unit,
            bar_format="{l_bar}{bar}| " + counts,
            file=_Cell() if _in_notebook() else sys.stderr,
            leave=self._forced or _in_notebook(),
            ncols=80 if _in_notebook() else None,
        )


class _Cell:
    """One line of a notebook that is rewritten. It needs no widgets, and is not painted red."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._shown = importlib.import_module("IPython.display").DisplayHandle()
        self._shown.display({"text/plain": ""}, raw=True)

    def write(self, text: str) -> None:
        if text.strip():
            self._shown.update({"text/plain": text.strip()}, raw=True)

    def flush(self) -> None:
        """There is nothing to flush."""


def _in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


def _is_watched() -> bool:
    return _in_notebook() or bool(getattr(sys.stderr, "isatty", bool)())
