"""A result as an xarray Dataset."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.extras import extra
from . import exports

if TYPE_CHECKING:
    import xarray as xr

    from .report import Report


def dataset_of(report: "Report") -> "xr.Dataset":
    """Return a variable for each field, and the other facts as attributes."""
    arrays = report._quantities() + report._noise_share()
    taken = {"input", "input_2", "bound", "part", *vars(report)}
    dims, coords = exports.output_dimensions(report._outputs, taken)
    variables = {name: (dims, getattr(report, name)) for name in ("mean", "variance")}
    for q in arrays:
        own = ["input", "input_2"][: q.ranked + bool(q.pairs_of)]
        coords |= {dim: list(q.pairs_of or q.items) for dim in own}
        variables[q.field] = [*dims, *own], getattr(report, q.field)
        if interval := getattr(report, f"{q.field}_ci", None):
            variables[f"{q.field}_ci"] = [*dims, *own, "bound"], np.stack(interval, axis=-1)
            coords["bound"] = ["low", "high"]
    rest = {k: v for k, v in vars(report).items() if k not in variables and k[0] != "_"}
    for name in (name for name in report._BY_OUTPUT if rest.get(name) is not None):
        own = ["input" if name in report._BY_ITEM else "term"] * (np.ndim(rest[name]) > len(dims))
        variables[name] = dims + own, rest[name]
    facts = {k: v for k, v in rest.items() if type(v) in (int, float, str) and k not in variables}
    facts["warnings"] = "\n".join(report.warnings)
    dataset: xr.Dataset = extra("xarray", "xarray").Dataset(variables, coords, facts)
    return dataset
