"""The record of a model's operations. Each entry holds those of one whole array."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from .errors import Untraceable

Values = NDArray[np.int64]  # the numbers of values in a graph
DType = np.dtype[Any]

MOST_OPERATIONS = 1_000_000
MOST_CALLS = 100_000  # each takes Python tens of microseconds, so a runaway loop ends in seconds
# In the order of the core's Type.
TYPES = [np.dtype(code) for code in "? i1 i2 i4 i8 u1 u2 u4 u8 f4 f8 c16".split()]  # noqa: SIM905
BOOL, INT, FLOAT = np.dtype(bool), np.dtype(np.int64), np.dtype(np.float64)


class Operation(NamedTuple):
    """A ufunc's loop, or one of the core's by its name in graph/loops.hpp."""

    function: np.ufunc | str
    types: tuple[DType, ...]  # of the operands, and then of the results
    result: int = 0

    @property
    def may_signal(self) -> bool:
        """Whether the loop may set a Python error. Of NumPy's own, only an integer power does."""
        if isinstance(self.function, str):
            return False
        if self.function is np.power:
            return self.types[0].kind == "i"
        return getattr(np, self.function.__name__, None) is not self.function

    def add_to(self, graph: _core.Graph) -> int:
        """Declare it in the core's graph, and return its number there."""
        types = [TYPES.index(dtype) for dtype in self.types]
        if isinstance(self.function, str):
            return graph.add_operation(self.function, types)
        loops = [tuple(map(np.dtype, text.replace("->", ""))) for text in self.function.types]
        loop = loops.index(self.types) if self.types in loops else -1
        return graph.add_ufunc(self.function, loop, types, self.result)


def check_type(dtype: DType) -> None:
    """Refuse values that the core cannot hold."""
    if dtype not in TYPES:
        raise Untraceable(
            f"has values of the type {dtype}",
            "Use float64, float32, complex128, integers or Booleans, as with astype(float).",
        )


class Graph:
    """Values are numbered from the inputs on, in the order of their making."""

    def __init__(self, inputs: int) -> None:
        self.inputs = self._size = inputs
        self._entries: list[tuple[Operation | None, NDArray[Any]]] = []  # None marks constants
        self._scalars: dict[tuple[DType, bytes], Values] = {}
        self._operations = self._calls = 0

    def constants(self, values: NDArray[Any]) -> Values:
        """Record the numbers that an array holds now."""
        check_type(values.dtype)
        if values.ndim > 0:
            return self._add(None, values.copy(), values.shape)
        key = values.dtype, values.tobytes()
        if key not in self._scalars:
            self._scalars[key] = self._add(None, values.copy(), ())
        return self._scalars[key]

    def apply(self, operation: Operation, operands: Sequence[Values]) -> Values:
        """Record an operation on each element of operands that broadcast."""
        shapes = {operand.shape for operand in operands} - {()}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        operations = math.prod(shape) * max(len(operands) - 1, 1)
        self.check_room(operations)
        self._operations += operations
        self._calls += 1
        table = np.empty((*shape, len(operands)), np.uint32)
        for i, operand in enumerate(operands):
            table[..., i] = operand
        return self._add(operation, table, shape)

    def check_room(self, operations: int) -> None:
        """Refuse further operations that would pass a limit, before they take any memory."""
        if self._operations + operations > MOST_OPERATIONS or self._calls >= MOST_CALLS:
            raise Untraceable(
                f"passes the limit of {MOST_OPERATIONS:,} operations a run, or of {MOST_CALLS:,} "
                "calls of NumPy"
            )

    def _add(
        self, operation: Operation | None, table: NDArray[Any], shape: tuple[int, ...]
    ) -> Values:
        self._entries.append((operation, table))
        first = self._size
        self._size += table.size // table.shape[-1] if operation else table.size
        return np.arange(first, self._size, dtype=np.int64).reshape(shape)

    def _distinct_operations(self) -> list[Operation]:
        return list(dict.fromkeys(operation for operation, _ in self._entries if operation))

    @property
    def epsilon(self) -> float:
        """The rounding error of the coarsest type in it."""
        single = any(np.float32 in operation.types for operation in self._distinct_operations())
        return float(np.finfo(np.float32).eps if single else np.finfo(np.float64).eps)

    def evaluator(self, outputs: Values) -> _core.Evaluator:
        """Hand it to the core, as a model with these outputs."""
        graph = _core.Graph(self.inputs)
        numbers = {operation: operation.add_to(graph) for operation in self._distinct_operations()}
        for operation, table in self._entries:
            if operation:
                graph.add_nodes(numbers[operation], table)
            else:
                graph.add_constants(table.tobytes(), table.itemsize)
        may_signal = any(operation.may_signal for operation in numbers)
        return graph.finish(outputs.ravel(), outputs.shape, may_signal)
