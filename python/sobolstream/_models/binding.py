"""Fitting a model of any kind to the inputs of an analysis."""

import functools
import sys

from .._base.messages import listed
from .._inputs.inputs import Inputs
from .named import ByName, Model, by_signature, check_model
from .programs.command import Command
from .python import fitted_columns
from .tracing.graph_model import graph_model
from .tracing.model import TracedFunction


def bound(model: Model, inputs: Inputs, gets_seed: bool = False) -> Model:
    """Return the model as it is to be called, or refuse one that fits the inputs in no way."""
    check_model(model)
    if isinstance(model, getattr(sys.modules.get("torch.nn"), "Module", ())):
        raise TypeError(
            "A PyTorch module takes tensors, and a model gets a NumPy array. Call module.eval(), "
            "and pass lambda x: module(torch.tensor(x, dtype=torch.float32)).detach().numpy()."
        )
    if isinstance(model, Command):
        model._check(inputs)
        return model
    if hasattr(model, "_for_inputs"):  # a fit, which knows its inputs' names
        return model._for_inputs(inputs)  # type: ignore[no-any-return]
    called = by_signature(model, inputs, gets_seed)
    _check_fitted_order(called, inputs)
    while isinstance(model, functools.partial | ByName):
        model = model.func
    # Each analysis traces anew, and so sees the globals as they are now.
    return graph_model(called, inputs) if isinstance(model, TracedFunction) else called


def _check_fitted_order(model: Model, inputs: Inputs) -> None:
    columns = fitted_columns(model)
    if columns != list(inputs.names) and sorted(columns) == sorted(inputs.names):
        raise ValueError(
            f"The model was fitted to the columns {listed(columns)}, and the inputs are in another "
            "order. Give them in that order, and pass sobolstream.by_name(model, frame=True)."
        )
