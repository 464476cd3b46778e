"""Tables of past runs: arrays or data frames, checked and standardized."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, listed, real_array
from .._core import ModelError
from .._inputs.inputs import default_names

_ROUNDING = 16 * np.finfo(float).eps  # as in the core


@dataclass(frozen=True, eq=False)
class Outputs:
    """Outputs as (rows, outputs) with mean 0 and variance 1, or all 0 where one is constant."""

    standard: Array
    mean: Array
    sd: Array
    constant: NDArray[np.bool_]
    shape: tuple[int, ...]

    @classmethod
    def of(cls, y: Array, weights: Array | None = None) -> "Outputs":
        """Standardize in steps that neither an offset nor a scale can upset."""
        flat = y.reshape(len(y), -1)
        if flat.shape[1] == 0:
            raise ValueError(f"The outputs have shape {y.shape}. Give at least one for each row.")
        with np.errstate(all="ignore"):
            centred = flat - flat[0]
            offset = np.average(centred, axis=0, weights=weights)
            centred -= offset
            reach = np.maximum(np.abs(centred).max(axis=0), 5e-324)
            sd = reach * np.sqrt(np.average((centred / reach) ** 2, axis=0, weights=weights))
        mean = flat[0] + offset
        constant = sd <= _ROUNDING * np.abs(mean)
        if not (constant | ((sd > 1e-145) & (sd < 1e150))).all():
            raise ValueError(
                "The outputs vary on a scale too large or too small for a double to hold their "
                "variance. Rescale them to be nearer to 1; the indices do not depend on the scale."
            )
        standard = centred * np.where(constant, 0, 1 / np.where(constant, 1, sd))
        return cls(standard, mean, sd, constant, y.shape[1:])

    def shaped(self, values: Array) -> Any:
        """Turn (outputs, ...) into (*output_shape, ...), with NaN for a constant output."""
        flat = np.where(self.constant, np.nan, values.T).T
        return flat.reshape(self.shape + values.shape[1:])[()]

    def summary(self) -> dict[str, Any]:
        """The fields `mean` and `variance` of a result."""
        return {
            "mean": self.mean.reshape(self.shape)[()],
            "variance": (self.sd**2).reshape(self.shape)[()],
        }

    def warnings(self) -> list[str]:
        """What to say about constant outputs."""
        if not self.constant.any():
            return []
        which = f"Output {listed(map(str, np.flatnonzero(self.constant)))} (from 0)"
        return [
            f"{which if self.shape else 'The output'} does not vary beyond rounding, so shares of "
            "its variance are NaN."
        ]


@dataclass(frozen=True, eq=False)
class Table:
    """Finite inputs and outputs, row for row."""

    x: Array
    y: Array
    names: tuple[str, ...]
    output_names: tuple[str, ...] | None
    failed: int

    @classmethod
    def of(cls, x: Any, y: Any, on_failure: str, names: Any = None) -> "Table":
        """Check a user's data. Rows with a missing value raise, or are dropped."""
        if on_failure not in ("raise", "drop"):
            raise ValueError(f"on_failure={on_failure!r} is unknown. Choose from raise, drop.")
        if _is_pandas(x) and _is_pandas(y) and len(x) == len(y) and not x.index.equals(y.index):
            raise ValueError(
                "x and y have different row labels, so their rows may not belong together. Give "
                "y.loc[x.index] to match them by label, or y.to_numpy() to match them by position."
            )
        (inputs, columns), (outputs, output_names) = _numbers("x", x), _numbers("y", y)
        inputs = inputs[:, None] if inputs.ndim == 1 else inputs
        if inputs.ndim != 2 or not inputs.shape[1] or outputs.shape[:1] != inputs.shape[:1]:
            raise ValueError(
                f"x has shape {inputs.shape} and y has shape {outputs.shape}. Give x as (rows, "
                "inputs) and y as (rows,) or (rows, outputs), with the same rows."
            )
        labels = (
            columns or default_names(inputs.shape[1]) if names is None else tuple(map(str, names))
        )
        if len(labels) != inputs.shape[1] or len(set(labels)) < len(labels):
            raise ValueError(
                f"The {inputs.shape[1]} inputs are named {listed(labels)}. Give each its own name."
            )
        if np.isfinite(inputs).all() and np.isfinite(outputs).all():
            return cls(inputs, outputs, labels, output_names, 0)
        good = np.isfinite(inputs).all(axis=1) & np.isfinite(outputs).reshape(len(inputs), -1).all(
            axis=1
        )
        if on_failure == "raise":
            row = int(np.argmin(good))
            values = listed(
                (f"{k}={v!r}" for k, v in zip(labels, inputs[row].tolist(), strict=True)), 50
            )
            raise ModelError(
                f"{np.sum(~good):,} row(s) hold NaN or infinity. The first is row {row} (from 0), "
                f"with {values} and the output {outputs[row]}. Mend them, or leave them out with "
                'on_failure="drop".'
            )
        return cls(inputs[good], outputs[good], labels, output_names, int(np.sum(~good)))

    def need_rows(self, least: int, what: str) -> None:
        """Refuse a table that is too short."""
        if len(self.x) < least:
            raise ValueError(
                f"{what} needs at least {least:,} complete rows, and there are {len(self.x):,}. "
                "Add rows."
            )

    def warnings(self) -> list[str]:
        """What to say about dropped rows."""
        total = self.failed + len(self.x)
        text = (
            f"{self.failed:,} of {total:,} rows had a missing value and were dropped. This can "
            "bias the result: it describes only the complete rows."
        )
        return [text] if self.failed else []


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def _numbers(what: str, data: Any) -> tuple[Array, tuple[str, ...] | None]:
    """Return the values, and the columns' names if there are any."""
    if not _is_pandas(data):
        columns = getattr(data, "columns", None)  # other libraries' data frames
        return real_array(what, data), None if columns is None else tuple(map(str, columns))
    frame = data.to_frame() if data.ndim == 1 else data
    values = np.empty(frame.shape, order="F")
    for j, (name, column) in enumerate(frame.items()):
        column = column.infer_objects()
        if column.dtype.kind in "fiub":
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
            continue
        codes, categories = column.factorize(sort=True)
        if what == "y" or column.dtype.kind != "O" or len(categories) ** 2 > max(len(column), 100):
            raise TypeError(
                f"Column {name!r} of {what} holds {column.dtype}, with {len(categories):,} "
                "different values. Give numbers; an input may also be text with a few categories."
            )
        values[:, j] = np.where(codes < 0, np.nan, codes)
    named = data.ndim == 2 or data.name is not None
    names = tuple(map(str, frame.columns)) if named else None
    return values.reshape(data.shape), names
