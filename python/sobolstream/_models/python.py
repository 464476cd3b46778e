"""Calling a Python model on a block of rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array, add_note, real_array, rounding_of
from .compiled import CompiledModel, is_raw_function

Model = Callable[..., Any]


class PythonModel:
    """Calls a Python model on a block of rows, and checks what comes back."""

    def __init__(self, model: Model, vectorized: bool, drop: bool) -> None:
        self._model, self._vectorized, self._drop = model, vectorized, drop
        self.shape: tuple[int, ...] | None = None  # of one row's outputs, once one has come back
        self.first_error: Exception | None = None  # of a row that was dropped
        self.rounding = _core.DOUBLE_ROUNDING

    def __call__(self, x: Array) -> Array:
        return self._run_block(x) if self._vectorized else self._run_rows(x)

    def _run_block(self, x: Array) -> Array:
        given = x.shape
        try:
            returned = self._model(x)
        except (IndexError, TypeError, ValueError) as error:
            if self.shape is None:
                add_note(error, f"The model was given x of shape {given}. {_LAYOUT}")
            raise
        y = real_array("The model's output", returned)
        if y.shape[:1] != given[:1]:
            raise ValueError(
                f"The model returned shape {y.shape} for x of shape {given}. It must return "
                f"({given[0]},) or ({given[0]}, outputs). {_LAYOUT}"
            )
        if self.shape is None:
            self.rounding = rounding_of(returned)
        self._check_shape(y.shape[1:])
        return y

    def _run_rows(self, x: Array) -> Array:
        y = None if self.shape is None else np.full((len(x), *self.shape), np.nan)
        for r, row in enumerate(x):
            try:
                returned = self._model(row.copy())
            except Exception as error:
                if not self._drop:
                    add_note(error, f"The model raised this for the inputs {row.tolist()}.")
                    raise
                self.first_error = self.first_error or error
                continue
            if self.shape is None:
                self.rounding = rounding_of(returned)
            if type(returned) is not float or self.shape != ():
                returned = real_array("The model's output", returned)
                if self._drop and returned.ndim == 0 and not np.isfinite(returned):
                    continue  # a bare NaN marks a failed run, whatever the usual shape
                self._check_shape(returned.shape)
            if y is None:
                y = np.full((len(x), *np.shape(returned)), np.nan)
            y[r] = returned
        return np.full(len(x), np.nan) if y is None else y

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if self.shape not in (None, shape):
            raise ValueError(
                f"The model's outputs had shape {self.shape} for each row, and now have shape "
                f"{shape}. Return the same outputs for every row, also when there is only one."
            )
        self.shape = shape


_LAYOUT = (
    "Each row of x is one run, and input j is x[:, j]. If the model is written for SciPy's "
    "(inputs, rows), pass lambda x: model(x.T).T; if it takes one row, pass vectorized=False."
)


def check_model(model: Any) -> None:
    """Refuse what cannot be called as a model."""
    if not isinstance(model, CompiledModel) and is_raw_function(model):
        raise TypeError("The model is a C function. Wrap it: sobolstream.CompiledModel(function).")
    if not callable(model):
        raise TypeError(
            f"The model is a {type(model).__name__}, which cannot be called. Give a function "
            "first, and then the inputs. For outputs that you already have, use Accumulator."
        )
