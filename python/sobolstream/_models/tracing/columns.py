"""What a symbolic array holds: for each element, the number of a value in the graph."""

import functools
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import Untraceable, across_rows
from .graph import Values
from .operations import DType, Operation, check_type
from .recorder import Recorder

# The number of rows that the model is told of. No other axis is likely to have this length, so
# an array that has it was made for the rows.
ROWS = 10_607
Self = TypeVar("Self", bound="Columns")


class Columns:
    """An array with one axis of rows, along which the same values stand for every run.

    `cells` has two rows: a value's number v, and its complement ~v. So NumPy itself can index,
    stack and reshape it, views included, and the pattern shows where the rows have gone. The
    cells lie in memory as the real array would, so NumPy makes the same choice of view or copy.
    """

    def __init__(self, recorder: Recorder, cells: Values, dtype: DType, axis: int) -> None:
        self.recorder, self.cells, self.dtype, self.row_axis = recorder, cells, dtype, axis

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the model sees."""
        shape = self.cells.shape
        return (*shape[: self.row_axis], ROWS, *shape[self.row_axis + 1 :])

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self.cells.ndim

    @property
    def node_values(self) -> Values:
        """The numbers of its values, with an axis of length 1 for the rows."""
        return self.cells[(slice(None),) * self.row_axis + (slice(1),)]

    def like(self: Self, values: Values, dtype: DType, axis: int | None = None) -> Self:
        """Return a new array of such numbers. By default its rows are as far from the last axis."""
        if axis is None:
            axis = self.row_axis + values.ndim - self.ndim
        cells = np.concatenate([values, ~values], axis)
        if cells.shape == self.cells.shape and not self.cells.flags.c_contiguous:
            cells = np.concatenate([values, ~values], axis, out=np.empty_like(self.cells))
        return type(self)(self.recorder, cells, dtype, axis)

    def rearranged(self: Self, cells: Values, dtype: DType | None = None) -> Self:
        """Return the array that indexing, stacking or reshaping has made of some cells."""
        for axis in [axis for axis, size in enumerate(np.shape(cells)) if size == 2]:
            first, second = cells.swapaxes(0, axis)
            if ((first >= 0) & (first == ~second)).all():
                return type(self)(self.recorder, cells, dtype or self.dtype, axis)
        raise across_rows("picks, moves or joins rows")

    def cast_values(self, dtype: DType) -> Values:
        """Return the numbers of its values in another type."""
        if dtype == self.dtype:
            return self.node_values
        check_type(dtype)
        return self.recorder.apply(Operation("cast", (self.dtype, dtype)), [self.node_values])

    def operand(self, other: Any, dtype: DType) -> Values:
        """Return the numbers of an array or a constant that is to broadcast against this one."""
        from_end = self.row_axis - self.ndim
        if isinstance(other, Columns):
            self._check_same_recording(other)
            if other.row_axis - other.ndim != from_end:
                raise across_rows("broadcasts each row against all the others")
            return other.cast_values(dtype)
        values = np.asarray(other, dtype)
        if values.ndim >= -from_end and values.shape[from_end] != 1:
            if values.shape[from_end] != ROWS:
                raise ValueError(
                    f"operands could not be broadcast together with shapes {self.shape} "
                    f"{values.shape}"
                )
            values = self._one_row(values, values.ndim + from_end)
        return self.recorder.graph.constants(values)

    def _check_same_recording(self, other: "Columns") -> None:
        if other.recorder is not self.recorder:
            raise Untraceable(
                "uses a value that it kept from an earlier call", "Keep no state between calls."
            )

    def _one_row(self, values: NDArray[Any], axis: int) -> NDArray[Any]:
        """Return the first row of a constant array, or refuse one whose rows differ."""
        first = values.take([0], axis)
        if ((values == first) | ((values != values) & (first != first))).all():
            return first
        if self.recorder.wrote_elsewhere:
            raise Untraceable(
                "reads a plain array into which it has written values that depend on the inputs",
                "Make that array with np.zeros, np.full or np.empty, and then fill it. Write "
                "np.zeros in full, and not `from numpy import zeros`.",
            )
        raise Untraceable(
            "uses numbers that are random, or depend on a row's position",
            "A traced model must be a pure function of each row. Make the random numbers inputs, "
            "or leave out sobolstream.trace.",
        )

    def lifted(self: Self, value: Any) -> Self:
        """Return a symbolic array for one, for a list of them, or for a constant with rows."""
        if isinstance(value, type(self)):
            self._check_same_recording(value)
            return value
        if first_symbolic(value) is not None:
            return self.joined(np.stack, value)
        values = np.asarray(value)
        if ROWS not in values.shape:
            raise ValueError(
                f"an array of shape {values.shape} has no entry for each run. Use "
                "np.full(len(x), value) for a constant column."
            )
        axis = values.shape.index(ROWS)
        return self.like(
            self.recorder.graph.constants(self._one_row(values, axis)), values.dtype, axis
        )

    def joined(self: Self, join: Any, parts: Sequence[Any], dtype: Any = None) -> Self:
        """Return what a function such as np.stack makes of some arrays."""
        arrays = [self.lifted(part) for part in parts]
        if dtype is None:
            dtype = functools.reduce(np.promote_types, {array.dtype for array in arrays})
        dtype = np.dtype(dtype)
        cells = [array.converted(dtype).cells for array in arrays]
        return self.rearranged(join(cells), dtype)

    def converted(self: Self, dtype: DType) -> Self:
        """Return it in another type, or itself."""
        return self if dtype == self.dtype else self.like(self.cast_values(dtype), dtype)


def first_symbolic(value: Any) -> Any:
    """Return the first symbolic array in nested lists, or None."""
    if isinstance(value, Columns):
        return value
    if isinstance(value, list | tuple):
        for item in value:
            if (found := first_symbolic(item)) is not None:
                return found
    return None


def example(value: Any) -> Any:
    """Return a stand-in from which NumPy can work out the type of a result."""
    return np.ones(1, value.dtype) if isinstance(value, Columns) else value


def for_cells(shape: Any) -> Any:
    """Return a shape that the model gave, with the two rows of `cells`."""
    if isinstance(shape, list | tuple):
        return tuple(map(for_cells, shape))
    return 2 if isinstance(shape, int | np.integer) and shape == ROWS else shape
