"""The progress bar."""

import sys
import time
from typing import Any

_PATIENCE = 1.0  # seconds before a bar appears by itself


class ProgressBar:
    """Shows rows done. With `show=None` it appears once a run in a terminal or notebook is long."""

    def __init__(self, total: int, show: bool | None, unit: str = "row") -> None:
        self._total, self._unit = total, unit
        self._forced = bool(show)
        self._wanted = _is_watched() if show is None else self._forced
        self._began = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def update(self, done: int) -> None:
        """Set the count."""
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._forced or (self._wanted and time.monotonic() - self._began > _PATIENCE):
            from tqdm.auto import tqdm  # slow to import, and most runs never need it

            self._bar = tqdm(
                total=self._total,
                initial=done,
                unit=self._unit,
                unit_scale=True,
                leave=self._forced,
            )


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
