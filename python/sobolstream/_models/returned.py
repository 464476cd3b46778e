"""What a model returns, as an array and its labels. No library of labelled data is imported."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._base.arrays import real_array
from .._base.findings import Finding
from .._base.messages import listed
from .._base.warnings import finding
from .._core import ModelError
from .labels import Axis, Labels, Part


class Printed(dict[Any, Any]):
    """A program's named outputs. A lone one gets no axis, as a lone column of a file gets none."""


class OtherLength(ModelError):
    """A program's series is not as long as that of its other runs."""


def entries_of(value: Any) -> Mapping[Any, Any] | None:
    """Return the named entries of a dict, a Dataset, a named tuple or a structured array."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return dict(value._asdict())
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    return None


def leaves(value: Any) -> list[Any]:
    """Return the arrays and numbers within some outputs."""
    entries = entries_of(value)
    return [value] if entries is None else [v for e in entries.values() for v in leaves(e)]


def unpack(what: str, value: Any, lead: int) -> tuple[Array, Labels]:
    """Return outputs as one array, and the labels of all but its `lead` first axes (0 or 1)."""
    if (entries := entries_of(value)) is None:
        values = real_array(what, value)
        return values, Labels((_part(value, values.shape, lead),))
    if not entries:
        raise ValueError(f"{what} is empty. Give at least one number for each run.")
    found = {str(key): unpack(f"{what} {key!r}", entry, lead) for key, entry in entries.items()}
    arrays = [values for values, _ in found.values()]
    if any(a.ndim < lead or a.shape[:lead] != arrays[0].shape[:lead] for a in arrays):
        shapes = listed(f"{key} {values.shape}" for key, (values, _) in found.items())
        raise ValueError(
            f"{what} has the shapes {shapes}. Give each an entry for every run along its first "
            "axis; or, for a model that takes one run at a time, pass vectorized=False."
        )
    parts = [
        Part(f"{key}.{part.name}" if len(labels.parts) > 1 else key, part.axes)
        for key, (_, labels) in found.items()
        for part in labels.parts
    ]
    axes = parts[0].axes
    alike = all(part.axes == axes for part in parts) and all(a.name != "output" for a in axes)
    if alike and len(parts) == len(found) > isinstance(value, Printed):
        return np.stack(arrays, lead), Labels((Part(None, (Axis.of("output", found), *axes)),))
    flat = [a.reshape(*a.shape[:lead], math.prod(a.shape[lead:])) for a in arrays]
    return np.concatenate(flat, -1) if parts[1:] else arrays[0], Labels(tuple(parts))


def _part(value: Any, shape: tuple[int, ...], lead: int) -> Part:
    if hasattr(value, "dims") and hasattr(value, "coords"):  # xarray
        axes = [
            Axis.of(dim, value.coords[dim].values) if dim in value.coords else Axis(size, str(dim))
            for dim, size in list(zip(value.dims, shape, strict=True))[lead:]
        ]
    elif hasattr(value, "iloc"):  # pandas
        axes = [_of_index(index) for index in value.axes[lead:]]
        if axes[1:] and axes[0].name == axes[1].name == "output":
            axes[0] = Axis.of("index", value.index)
    elif hasattr(value, "columns"):  # other libraries' data frames, whose rows have no labels
        axes = [*map(Axis, shape[lead:1]), Axis.of("output", value.columns)]
    else:
        return Part(None, tuple(map(Axis, shape[lead:])))
    name = getattr(value, "name", None) if "name" not in getattr(value, "columns", ()) else None
    return Part(name if isinstance(name, str) and not axes else None, tuple(axes))


def _of_index(index: Any) -> Axis:
    if not len(index) or (index.name is None and list(index) == list(range(len(index)))):
        return Axis(len(index))
    if index.nlevels > 1:
        return Axis.of("output", [", ".join(map(str, label)) for label in index])
    ticks = index.tz_localize(None) if getattr(index, "tz", None) else index
    words = Axis.of(None, ticks).has_words
    return Axis.of(index.name or ("output" if words else "index"), ticks)


def order_by_name(labels: Labels, known: Labels) -> list[int] | None:
    """Return the flat position of each known output, if these are the same in another order."""
    if labels == known or labels.plain or (known.plain and labels.shape == known.shape):
        return None
    now, before = {text: k for k, text in enumerate(labels.texts())}, known.texts()
    if len(now) == len(before) and now.keys() == set(before):
        return [now[text] for text in before]
    return None


def aligned(values: Array, labels: Labels, known: Labels) -> Array:
    """Return outputs of the known size in the known order, or refuse those with other names."""
    if labels == known or (labels.shape == known.shape and (labels.plain or known.plain)):
        return values
    if (order := order_by_name(labels, known)) is not None:
        lead = values.shape[: values.ndim - len(labels.shape)]
        return values.reshape(*lead, -1)[..., order].reshape(lead + known.shape)
    if labels.shape != known.shape:
        raise ValueError(
            f"The outputs had shape {known.shape} for each row, and now have shape "
            f"{labels.shape}. Give the same outputs for every row, also when there is only one."
        )
    if words_of(labels) != words_of(known):
        raise ValueError(
            f"The outputs were {listed(words_of(known))}, and now are {listed(words_of(labels))}. "
            "Give the same outputs for every run."
        )
    return values


def grid_findings(labels: Labels | None, known: Labels | None) -> list[Finding]:
    """Say so if outputs that `aligned` accepts have other times or positions than known ones."""
    if not (labels and known) or labels == known or labels.plain or known.plain:
        return []
    is_other = labels.shape == known.shape and order_by_name(labels, known) is None
    return [finding("other_grid")] if is_other else []


def check_printed(values: Array, labels: Labels, known: Labels) -> None:
    """Refuse a program's outputs unless they are like its others. They may be an error line."""
    if labels.plain != known.plain:
        now, before = (listed(words_of(each)) or "plain numbers" for each in (labels, known))
        raise ValueError(
            f"The outputs were {before}, and now are {now}. Give the same outputs for every run."
        )
    if labels.shape != known.shape and labels.size > 1 and words_of(labels) == words_of(known):
        raise OtherLength(
            f"The outputs had shape {known.shape}, and now have shape {labels.shape}. If the time "
            "steps differ from run to run, reduce each series with an address such as "
            '{ column = "y", take = "max" }, or interpolate to one grid with '
            '{ column = "y", along = "time", at = [1, 2, 3] }.'
        )
    aligned(values, labels, known)


def words_of(labels: Labels) -> list[str]:
    """Return the names within some labels."""
    ticks = (t for part in labels.parts for a in part.axes if a.has_words for t in a.texts)
    return [*(part.name for part in labels.parts if part.name), *ticks]
