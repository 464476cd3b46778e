"""Which runs have failed, and why. `_execution/failed_runs.py` says what becomes of them."""

import signal
import traceback
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._core import ModelError
from .returned import OtherLength
from .short_outputs import ShortOutputs

Code = Literal[
    "not_finite", "too_few_outputs", "other_length", "exception", "reported", "crash", "time_limit"
]
_LONGEST_CAUSE = 2000


class RunFailure(NamedTuple):
    """Why a run failed. Only an "exception" is the model's own; the others are worded by us."""

    code: Code
    error: Exception

    @classmethod
    def of(cls, error: Exception | None) -> "RunFailure":
        """Classify what a run raised, or with None a run whose outputs were not finite."""
        if error is None:
            return cls("not_finite", ModelError("The model gave NaN or infinity."))
        if isinstance(error, ShortOutputs):
            return cls("too_few_outputs", error)
        if isinstance(error, OtherLength):
            return cls("other_length", error)
        return cls("reported" if type(error) is ModelError else "exception", error)

    @property
    def cause(self) -> str:
        """The text that a study keeps."""
        kind = f"{type(self.error).__name__}: " if self.code == "exception" else ""
        return f"{kind}{self.error}"[:_LONGEST_CAUSE]


def worked(y: Array, drops: bool) -> NDArray[np.bool_]:
    """Mark the runs whose outputs can be kept.

    Where failed runs are dropped, some outputs may be missing. The store then tells an output that
    every run lacks from one that makes a run fail.
    """
    finite = np.isfinite(y).reshape(len(y), -1)
    return np.asarray(finite.any(axis=1) if drops else finite.all(axis=1))


def of_exit(stop: SystemExit) -> ModelError:
    """Return the error for a model that called sys.exit, as a wrapped script does when it fails.

    The exit goes on if a signal handler called it, since the user then wants the program to end.
    """
    handlers = (signal.getsignal(number) for number in signal.valid_signals())
    codes = {getattr(handler, "__code__", None) for handler in handlers}
    if any(frame.f_code in codes for frame, _ in traceback.walk_tb(stop.__traceback__)):
        raise stop
    return ModelError(f"The model called sys.exit({stop.code!r}).")
