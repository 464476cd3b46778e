"""What is known while a model is being recorded, and is not needed to run its graph."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.aliases import Array
from .graph import Graph, Values
from .operations import BOOL, INT, DType, Operation

_AND = Operation(np.logical_and, (BOOL,) * 3)
_AT_MOST = Operation(np.less_equal, (BOOL,) * 3)  # for Booleans, an implication


class Recorder:
    """Adds to a graph, and follows the masks.

    `x[mask]` stands for every row, since the rows that it leaves out are ignored when the result is
    assigned under the same mask. Each value has a *selection*, the condition under which NumPy
    would have computed it at all. Only then may it fail a check.
    """

    def __init__(self, x: Array) -> None:
        self.graph = Graph(x.shape[1])
        self.partial: list[Values] = []  # conditions of which the model learned that some fail
        self.questions: dict[str, None] = {}  # the lines that ask about all the rows, in order
        self.wrote_elsewhere = False  # into a plain array
        # The cells of complex arrays, with those of a real or an imaginary part that was taken.
        self.complex_parts: list[tuple[Values, weakref.ref[Values]]] = []
        self._x = x
        self._always = self.graph.constants(np.array(True))
        self._selections: Values | None = None  # by value, from the first mask on

    def apply(self, operation: Operation, operands: Sequence[Values]) -> Values:
        """Record an operation on each element of operands that broadcast."""
        selection = self.selection_of(*operands)
        if selection is None:
            return self.graph.apply(operation, operands)
        if operation.traps:
            operands = [
                self._or_one(operand, dtype, selection)
                for operand, dtype in zip(operands, operation.types, strict=False)
            ]
        results = self.graph.apply(operation, operands)
        self.set_selection(results, selection)
        return results

    def _or_one(self, values: Values, dtype: DType, selection: Values) -> Values:
        """Replace what is not selected by 1, at which hardly any function traps."""
        index = self.graph.apply(Operation("cast", (BOOL, INT)), [selection])
        one = self.graph.constants(np.ones((), dtype))
        return self.graph.apply(Operation("choose", (INT, *[dtype] * 3)), [index, one, values])

    def selection_of(self, *operands: Values) -> Values | None:
        """Return the selection of a result of these operands, or None for all rows."""
        if self._selections is None:
            return None
        selections = self._all_selections()
        # A mask within a mask is recorded later, and includes it.
        latest: Any = self._always
        for operand in operands:
            latest = np.maximum(latest, selections[operand])
        return None if (latest == self._always).all() else np.asarray(latest)

    def set_selection(self, values: Values, selection: Values | None) -> None:
        """Set that of values which were just recorded."""
        self._all_selections()[values] = self._always if selection is None else selection

    def _all_selections(self) -> Values:
        known = np.empty(0, np.int64) if self._selections is None else self._selections
        if len(known) < self.graph.size:
            known = np.append(known, np.full(2 * self.graph.size - len(known), self._always))
        self._selections = known
        return known

    def selected(self, values: Values, dtype: DType, mask: Values) -> Values:
        """Return copies of some values that count only where a mask holds."""
        outer = self.selection_of(values, mask)
        selection = mask if outer is None else self.graph.apply(_AND, [mask, outer])
        copies = self.graph.apply(Operation("cast", (dtype, dtype)), [values])
        self.set_selection(copies, selection)
        return copies

    def where_selected(self, conditions: Values) -> Values:
        """Return the conditions, made to hold wherever they are not selected."""
        selection = self.selection_of(conditions)
        if selection is None:
            return conditions
        return self.graph.apply(_AT_MOST, [selection, conditions])

    def require(self, conditions: Values) -> None:
        """Record a check that each run must pass, where it is selected."""
        self.graph.require(self.where_selected(conditions))

    def hold_on_real_rows(self, conditions: Values) -> NDArray[np.bool_]:
        """Return whether each condition holds for all the rows that decide the branches."""
        numbers = self.graph.as_numbers(conditions, BOOL)
        y, _ = self.graph.finished(numbers, exact=True, checked=False).probe(self._x)
        return np.reshape(y.all(axis=1), conditions.shape)
