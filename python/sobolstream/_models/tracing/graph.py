"""The record of a model's operations. Each entry holds those of one whole array."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from .errors import Untraceable
from .operations import BOOL, FLOAT, ONE_AT_A_TIME, DType, Operation, check_type

Values = NDArray[np.int64]  # the numbers of values in a graph

MOST_OPERATIONS = 1_000_000
MOST_CALLS = 100_000  # each takes Python tens of microseconds, so a runaway loop ends in seconds

_REQUIRE = Operation("require", (BOOL, BOOL))


class _Entry(NamedTuple):
    operation: Operation | None  # None for constants
    table: NDArray[Any]  # the constants, or each node's operands along the last axis
    values: range


class Graph:
    """Values are numbered from the inputs on, in the order of their making."""

    def __init__(self, inputs: int) -> None:
        self.inputs = self.size = inputs
        self._entries: list[_Entry] = []
        self._distinct: dict[Operation, None] = {}
        self._scalars: dict[tuple[DType, bytes], Values] = {}
        self._operations = self._calls = 0
        self._forget_core()

    def _forget_core(self) -> None:
        self._core: _core.Graph | None = None
        self._numbers: dict[Operation, int] = {}  # of the operations there
        self._entries_in_core = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_core": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget_core()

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

    def require(self, conditions: Values) -> None:
        """Record a check that each run must pass."""
        self.apply(_REQUIRE, [conditions])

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
        first = self.size
        self.size += math.prod(shape)
        self._entries.append(_Entry(operation, table, range(first, self.size)))
        if operation:
            self._distinct[operation] = None
        return np.arange(first, self.size, dtype=np.int64).reshape(shape)

    @property
    def epsilon(self) -> float:
        """The rounding error of the coarsest type in it."""
        single = any(np.float32 in operation.types for operation in self._distinct)
        return float(np.finfo(np.float32).eps if single else np.finfo(np.float64).eps)

    @property
    def has_checks(self) -> bool:
        """Whether a run can fail a check."""
        return any(operation.traps or operation == _REQUIRE for operation in self._distinct)

    @property
    def is_thread_safe(self) -> bool:
        """Whether several threads may run all its loops at once."""
        return all(operation.is_thread_safe for operation in self._distinct)

    def as_numbers(self, values: Values, dtype: DType) -> Values:
        """Return some values as floats, to look at. That does not count against the limits."""
        table = values.astype(np.uint32)[..., None]
        return self._add(Operation("cast", (dtype, FLOAT)), table, values.shape)

    def suspects(self, outputs: Values) -> Values:
        """Return as floats the values that tell a run's path, and those that nothing reads.

        The former are Booleans and integers. The latter may have been lost by the recording.
        """
        computed = [entry for entry in self._entries if entry.operation]
        is_read = np.zeros(self.size, bool)
        is_read[outputs] = True
        if computed:
            is_read[np.concatenate([entry.table for entry in computed], axis=None)] = True
        is_read_at = is_read.tolist()
        by_type: dict[DType, list[int]] = {}
        for operation, table, values in computed:
            assert operation is not None
            dtype = operation.types[table.shape[-1] + operation.result]
            if operation != _REQUIRE:
                found = [value for value in values if dtype.kind in "biu" or not is_read_at[value]]
                by_type.setdefault(dtype, []).extend(found)
        parts = [self.as_numbers(np.array(own, np.int64), dtype) for dtype, own in by_type.items()]
        return np.concatenate([np.empty(0, np.int64), *parts])

    def finished(self, outputs: Values, exact: bool, checked: bool = True) -> _core.Graph:
        """Return the core's graph of these outputs.

        If `exact`, each operation gives NumPy's bits. If `checked`, it also runs the checks.
        """
        core = self._core = self._core or _core.Graph(self.inputs)
        for operation, table, _ in self._entries[self._entries_in_core :]:
            if operation is None:
                core.add_constants(table.tobytes(), table.itemsize)
                continue
            if operation not in self._numbers:
                self._numbers[operation] = operation.add_to(core)
            core.add_nodes(self._numbers[operation], table)
        self._entries_in_core = len(self._entries)
        if any(operation.is_foreign for operation in self._distinct):
            core.watch_errors(None if self.is_thread_safe else ONE_AT_A_TIME)
        return core.finish(outputs.ravel(), exact, checked)
