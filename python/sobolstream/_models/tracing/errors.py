"""Saying which line of a model cannot be traced, and what to write instead."""

import os
import sys
import sysconfig
import traceback
from pathlib import Path
from types import FrameType

import numpy as np

_LEAVE_OUT = "out sobolstream.trace, or use sobolstream.jit for a function of one row."
LEAVE_OUT, OTHERWISE = f"Leave {_LEAVE_OUT}", f"Otherwise leave {_LEAVE_OUT}"
_PLUMBING = (
    f"{Path(__file__).parents[2]}{os.sep}",
    f"{Path(np.__file__).parent}{os.sep}",
    "<__array_function__",  # a frame that NumPy adds before version 1.25
)
_LIBRARIES = (sysconfig.get_path("stdlib"), "site-packages", "dist-packages")


class Untraceable(BaseException):
    """What the model does, and the remedy. A model's own ``except Exception`` must not hide it."""

    def __init__(self, action: str, remedy: str = LEAVE_OUT) -> None:
        super().__init__(f"it {action}. {remedy}")


def across_rows(action: str) -> Untraceable:
    """Return the refusal of an operation that involves several runs."""
    return Untraceable(
        f"{action}, and each row is a run of its own",
        "Input j is x[:, j]. Work along the inputs, as in x.sum(axis=1). To check all rows, use "
        "np.any or np.all.",
    )


def located(error: BaseException, reason: str) -> TypeError:
    """Return the error for the user, with the innermost line of their code and of a library."""
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [frame for frame in frames if not frame.filename.startswith(_PLUMBING)]
    if not frames:
        return TypeError(f"The model cannot be traced: {reason}")
    # The model may itself be part of an installed library.
    own = [
        frame
        for frame in frames
        if frame.filename == frames[0].filename
        or not any(folder in frame.filename for folder in _LIBRARIES)
    ][-1]
    if own is frames[-1]:
        return TypeError(f"The model cannot be traced at {_place(own)}: {reason}{_source(own)}")
    return TypeError(
        f"The model cannot be traced at {_place(frames[-1])}, in a library that it calls at "
        f"{_place(own)}: {reason}{_source(own)}{_source(frames[-1])}"
    )


def current_line() -> str:
    """Return the line of the model that is being recorded."""
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PLUMBING):
        frame = frame.f_back
    return f"line {frame.f_lineno} of {frame.f_code.co_filename}"


def _place(frame: traceback.FrameSummary) -> str:
    return f"line {frame.lineno} of {frame.filename}"


def _source(frame: traceback.FrameSummary) -> str:
    return f"\n    {frame.line}" if frame.line else ""
