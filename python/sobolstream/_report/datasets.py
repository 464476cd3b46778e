"""A result as an xarray Dataset."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.extras import extra
from . import exports
from .view import View

if TYPE_CHECKING:
    import xarray as xr


def dataset_of(
    view: View, fields: dict[str, Any], by_output: Sequence[str], by_item: Sequence[str]
) -> "xr.Dataset":
    """Return a variable for each array among a result's public fields, and the rest as attributes.

    `by_output` names the further fields that begin with the outputs' axes, and `by_item` those of
    them that end in an axis of inputs.
    """
    taken = {"input", "input_2", "bound", "part", *fields}
    dims, coords = exports.output_dimensions(view.outputs, taken)
    variables = {name: (dims, fields[name]) for name in ("mean", "variance")}
    for q in view.arrays + view.noise:
        own = ["input", "input_2"][: q.ranked + bool(q.pairs_of)]
        coords |= {dim: list(q.pairs_of or q.items) for dim in own}
        variables[q.field] = [*dims, *own], fields[q.field]
        if interval := fields.get(f"{q.field}_ci"):
            variables[f"{q.field}_ci"] = [*dims, *own, "bound"], np.stack(interval, axis=-1)
            coords["bound"] = ["low", "high"]
    for name in by_output:
        if name not in variables and fields.get(name) is not None:
            last = "input" if name in by_item else "term"
            own = [last] if np.ndim(fields[name]) > len(dims) else []
            variables[name] = dims + own, fields[name]
    facts = {k: v for k, v in fields.items() if type(v) in (int, float, str) and k not in variables}
    facts["warnings"] = "\n".join(view.warnings)
    dataset: xr.Dataset = extra("xarray", "xarray").Dataset(variables, coords, facts)
    return dataset
