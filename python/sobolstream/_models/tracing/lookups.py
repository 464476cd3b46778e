"""NumPy's functions that look a value up in a table."""

from typing import Any

import numpy as np

from .columns import Columns, example, first_symbolic
from .elementwise import chosen, rank, require
from .errors import Untraceable
from .operations import FLOAT, INT
from .shapes import moving


def choose(a: Any, choices: Any) -> Any:
    """Record np.choose."""
    choices = list(choices)
    operands = [own if np.isscalar(own) else np.asarray(example(own)) for own in choices]
    return _looked_up(a, choices, np.result_type(*operands))


def _looked_up(index: Any, choices: Any, dtype: Any) -> Any:
    if first_symbolic(index) is not None:
        require((index.astype(INT) >= 0) & (index.astype(INT) < len(choices)))
    return chosen(index, list(choices), dtype)


def take(a: Any, indices: Any, axis: int | None = None) -> Any:
    """Record np.take."""
    if first_symbolic(indices) is None:
        return moving(np.take)(a, indices, axis)
    if isinstance(a, Columns) or (np.ndim(a) > 1 and axis not in (None, 0)):
        raise Untraceable(
            "takes from a table that depends on the inputs, or along a later axis than the first",
            "Use np.choose(index, choices).",
        )
    if np.ndim(a) > 1 and axis == 0:
        parts = [take(part, indices, 0) for part in np.moveaxis(a, -1, 0)]
        return np.stack(parts, axis=-1)
    table, indices = np.ravel(a), indices.astype(INT)
    return _looked_up(np.where(indices < 0, indices + table.size, indices), table, table.dtype)


def constant_table(values: Any) -> Any:
    """Return a table as floats, or refuse one that depends on the inputs."""
    if first_symbolic(values) is not None:
        raise Untraceable("looks a value up in a table that depends on the inputs")
    return np.asarray(values, float)


def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    """Record np.searchsorted."""
    return rank(
        v, constant_table(a) if side == "right" else np.nextafter(constant_table(a), np.inf)
    )


def digitize(x: Any, bins: Any, right: bool = False) -> Any:
    """Record np.digitize."""
    bins, side = constant_table(bins), "left" if right else "right"
    if bins[0] > bins[-1]:
        return len(bins) - searchsorted(bins[::-1], x, side)
    return searchsorted(bins, x, side)


def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """Record np.interp."""
    with np.errstate(all="ignore"):
        return _interpolated(x.astype(FLOAT), constant_table(xp), constant_table(fp), left, right)


def _interpolated(x: Any, xp: Any, fp: Any, left: Any, right: Any) -> Any:
    piece = rank(x, xp[1:])

    def at(table: Any) -> Any:
        return chosen(piece, list(table), FLOAT)

    slopes = np.append(np.diff(fp) / np.diff(xp), 0)
    inside = at(slopes) * (x - at(xp)) + at(fp)
    if not np.isfinite([xp, fp, slopes]).all():
        # NumPy then tries the piece's other end, and takes a flat piece or a node as it is.
        ends, values = np.append(xp[1:], xp[-1]), np.append(fp[1:], fp[-1])
        inside = np.where(np.isnan(inside), at(slopes) * (x - at(ends)) + at(values), inside)
        is_flat = np.isnan(inside) & (at(fp) == at(values)) & ~np.isnan(x)
        inside = np.where(is_flat | (x == at(xp)), at(fp), inside)
    inside = np.where(x > xp[-1], fp[-1] if right is None else right, inside)
    return np.where(x < xp[0], fp[0] if left is None else left, inside)
