"""A traced function on real rows, where it is the truth that its graph is held to."""

import pickle
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NoReturn

import cloudpickle  # type: ignore[import-untyped]
import numpy as np

from ..._base.aliases import Array
from ..._base.messages import add_note, listed
from ..._inputs.inputs import Inputs
from ..named import Model
from ..python import PythonModel, describe_run
from .errors import OTHERWISE
from .operations import ONE_AT_A_TIME

_LAYOUT = (
    "A traced model always gets many runs at once, whatever vectorized= says: each row of x is a "
    f"run, and each named input is a column. Write it for arrays. {OTHERWISE}"
)
_OTHER_BRANCH = (
    "It takes a branch there, such as `if np.any(...)` or `except FloatingPointError`, that no row "
    "took while it was traced. Write that branch with np.where, or remove it if it only warns. "
    "Otherwise leave out sobolstream.trace."
)


class RealFunction:
    """Calls a model as a plain analysis would, but without NumPy's floating-point warnings."""

    def __init__(self, model: Model, inputs: Inputs) -> None:
        self.model, self.inputs = model, inputs
        self.plain = PythonModel(model, inputs, vectorized=True, drop=False, layout=_LAYOUT)
        self.is_thread_safe = True  # or else the graph's threads must wait for it
        self.questions: list[str] = []  # the lines at which it asks about all the rows
        self._error_modes: dict[str, Any] = {
            kind: "raise" if mode == "raise" else "ignore" for kind, mode in np.geterr().items()
        }

    def __call__(self, x: Array) -> Array:
        """Return the outputs as (outputs, rows)."""
        lock = nullcontext() if self.is_thread_safe else ONE_AT_A_TIME
        with lock, np.errstate(**self._error_modes):
            return np.array(self.plain(x.copy(order="F")).reshape(len(x), -1).T, order="C")

    def error_at(self, row: Array) -> Exception | None:
        """Return what the model raises for one run, if anything."""
        try:
            self(np.tile(row, (2, 1)))  # as a block, since a model may squeeze a single row
        except Exception as error:
            return error
        return None

    def raise_for(self, row: Array) -> NoReturn:
        """Raise the model's own error for a run that fails a check of its graph."""
        where = describe_run(self.inputs, row)
        if (error := self.error_at(row)) is None:
            raise ValueError(
                f"The model cannot be traced for {where}. {_OTHER_BRANCH}{self.about_questions()}"
            )
        add_note(error, f"The model raised this for {where}.")
        raise error

    def about_questions(self) -> str:
        """Return a sentence for the end of a refusal that those lines may explain."""
        if not self.questions:
            return ""
        return (
            f" It asks about all the rows at {listed(self.questions, 3)}. If that ends a loop, use "
            "a fixed number of steps instead."
        )

    def packed(self) -> bytes:
        """Return it for `raising`, or nothing if it cannot be pickled."""
        try:
            return bytes(cloudpickle.dumps(self))
        except Exception:
            return b""


def raising(packed: bytes) -> Callable[[Array], None]:
    """Return `raise_for` on a worker, which need not be able to load the function."""

    def raise_for(row: Array) -> None:
        try:
            function = pickle.loads(packed)
        except Exception:
            raise ValueError(
                f"The traced model fails one of its own checks for the inputs {row.tolist()}. Call "
                "it with those to see which."
            ) from None
        function.raise_for(row)

    return raise_for
