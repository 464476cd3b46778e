"""Inputs as they were declared: numbers, whole numbers, truth values or labels."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.arrays import in_order
from .._base.messages import suggestion
from . import foreign, scipy_distributions
from .distributions import Choice, Truncated, Value, are_labels, choice_of

Kind = Literal["float", "int", "bool"] | list[Value]  # a list holds the labels
Categories = tuple[list[Value], ...]  # the labels of each column of a table, if it has any


def kind_of(source: Any) -> Kind:
    """Return the kind of the values that a distribution gives."""
    if isinstance(source, Truncated):
        return kind_of(source.arguments[0])
    if isinstance(distribution := foreign.adapted(choice_of(source) or source), foreign.Adapted):
        return "int" if distribution.whole else "float"
    if lattice := scipy_distributions.lattice_of(distribution, -np.inf, np.inf):
        return "int" if lattice[1].is_integer() else "float"
    if table := scipy_distributions.table_of(distribution):
        return "int" if all(value == int(value) for value in table[0]) else "float"
    values = distribution.arguments[0] if isinstance(distribution, Choice) else [distribution]
    if are_labels(values):
        return list(values)
    if all(isinstance(value, bool | np.bool_) for value in values):
        return "bool"
    return "int" if all(isinstance(value, numbers.Integral) for value in values) else "float"


def declared(column: Array, kind: Kind) -> NDArray[Any]:
    """Return a column of an array as the values that it stands for."""
    if not isinstance(kind, list):
        return column.astype(kind, copy=False)
    labels = np.array(kind, dtype=str if all(isinstance(v, str) for v in kind) else object)
    return labels[column.astype(np.intp)]


def numbered(name: str, column: Any, kind: Kind) -> Any:
    """Return a column that may hold labels as an array holds it."""
    if not isinstance(kind, list):
        return column
    # Numbers are positions already, unless they are a table's own categories.
    if (column := np.asarray(column)).dtype.kind in "fiu" and are_labels(kind):
        return column
    places = {label: j for j, label in enumerate(kind)}
    for label in set(column.tolist()) - places.keys():
        raise ValueError(
            f"Input {name!r} has no value {label!r}. {suggestion(label, map(str, kind))}"
        )
    return np.array([places[label] for label in column.tolist()], dtype=float)


def numbered_frame(x: Any, names: Sequence[str], kinds: Mapping[str, Kind]) -> Any:
    """Return a user's points with the columns in order, and labels as their positions."""
    x = in_order("x", x, names)
    if list(getattr(x, "columns", ())) != list(names) or not hasattr(x, "assign"):
        return x
    return x.assign(**{name: numbered(name, x[name], kinds[name]) for name in names})
