"""Calling a model with symbolic inputs."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.aliases import Array
from ..._inputs.inputs import space_of
from ..named import ByName
from ..python import SEVERAL_OUTPUTS
from ..returned import entries_of, unpack
from .array import SymbolicArray, SymbolicLabels
from .errors import LEAVE_OUT, Untraceable, located
from .graph import Graph, Values
from .intercepting import intercepted
from .operations import FLOAT
from .real_function import RealFunction
from .recorder import Recorder


class Recording(NamedTuple):
    """What a model does for one run."""

    graph: Graph
    outputs: Values
    partial: list[Values]  # see `Recorder`


def record(function: RealFunction, x: Array, failure: Exception | None = None) -> Recording:
    """Record a model, which takes the branches that it takes for the rows x.

    `failure` is what it raised for those rows. That is raised, unless a refusal explains more.
    """
    recorder = Recorder(x)
    try:
        outputs = _outputs_of(function, recorder)
    except Untraceable as error:
        # Where a guard has failed, the refusal may be only of the code that words its message.
        if failure is None or not recorder.partial:
            raise located(error, str(error)) from None
    except Exception as error:
        if failure is None:
            raise located(error, f"it raises {error!r} on symbolic inputs. {LEAVE_OUT}") from error
    if failure is not None:
        raise failure
    assert function.plain.labels is not None
    if outputs.shape != function.plain.labels.shape:
        raise ValueError(
            f"The model's outputs have shape {function.plain.labels.shape} on real inputs, and "
            f"{outputs.shape} on symbolic ones. {LEAVE_OUT}"
        )
    function.questions = list(recorder.questions)
    return Recording(recorder.graph, outputs, recorder.partial)


def _outputs_of(function: RealFunction, recorder: Recorder) -> Values:
    model, inputs = function.model, function.inputs
    numbers = np.arange(len(inputs), dtype=np.int64)
    x = SymbolicArray(recorder, np.asfortranarray([numbers, ~numbers]), FLOAT, 0)
    with intercepted(x):
        if isinstance(model, ByName):
            columns = map(_declared, x.T, space_of(inputs).kinds)
            returned = model(**dict(zip(inputs.names, columns, strict=True)))
        else:
            returned = model(x)

    def cells_of(value: Any) -> Any:
        if (entries := entries_of(value)) is not None:
            return {name: cells_of(entry) for name, entry in entries.items()}
        array = x.lifted(value).converted(FLOAT)
        if array.row_axis != 0:
            raise Untraceable("returns the rows along another axis than the first", SEVERAL_OUTPUTS)
        return array.cells

    cells, _ = unpack("The model's output", cells_of(returned), 1)
    outputs = np.array(cells[0], np.int64)
    if (selection := recorder.selection_of(outputs)) is not None:
        recorder.graph.require(selection)  # or else NumPy would return too few rows
    return outputs


def _declared(column: SymbolicArray, kind: Any) -> Any:
    if isinstance(kind, list):
        return SymbolicLabels(column, kind)
    return column.astype(kind, copy=False)
