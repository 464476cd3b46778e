"""Advice on which inputs can be fixed. The core has the rule for sampled results."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._base.messages import listed
from .._io import pages
from .labelled import Labelled

NEGLIGIBLE = _core.NEGLIGIBLE


class Fixing(NamedTuple):
    """Inputs that can be fixed together, and the most variance that any output loses by it."""

    inputs: list[int]
    bound: float


def by_sets(totals: Array, upper: Array, bounds_of: Callable[[list[int]], Array]) -> Fixing:
    """Choose the smallest estimates first, with one bound for the set.

    A surrogate's error is in the bound of each input, but need only count once. `bounds_of` gets
    inputs in order, and returns a bound for each set of the first few, as (outputs, sets).
    """
    varies = ~np.isnan(upper).all(axis=1)
    if not varies.any():
        return Fixing([], 0)
    order = np.argsort(totals[varies].max(axis=0), kind="stable")
    order = order[np.isfinite(upper[varies][:, order]).all(axis=0)]
    order = order[totals[varies][:, order].cumsum(axis=1).max(axis=0) < NEGLIGIBLE]
    if not len(order):
        return Fixing([], 0)
    bounds = upper[varies][:, order].cumsum(axis=1)
    if bounds.max() >= NEGLIGIBLE:
        bounds = np.minimum(bounds, bounds_of(order.tolist())[varies])
    count = np.max(np.flatnonzero(bounds.max(axis=0) < NEGLIGIBLE) + 1, initial=0)
    return Fixing(sorted(order[:count].tolist()), float(bounds[:, count - 1].max()))


def advice(names: Sequence[str], bound: float, scope: str, most: int) -> str:
    """Return the sentence that names at most so many of the inputs that can be fixed, or none."""
    together, joint = (" together", "joint ") if len(names) > 1 else ("", "")
    shown = listed((pages.shortened(name, 24) for name in names), most)
    if not most:
        shown = f"the {len(names):,} other inputs" if len(names) > 1 else "the other input"
    most_lost = max(math.ceil(bound * 1e4), 1) / 1e4
    return f"Can be fixed{together}{scope}: {shown} ({joint}total index at most {most_lost:g})."


def unsampled_events(samples: int) -> str:
    """Return the limit of advice from so many samples (Hanley and Lippman-Hand 1983)."""
    rare = min(3 / samples, 1)
    return f"Effects in events with a probability below {rare:.1g} may have been missed."


def verdicts(total: Labelled, output: int, cases: Mapping[str, NDArray[np.bool_]]) -> list[str]:
    """Return each input's verdict for one output: the first of `cases` that holds, if any does."""
    low, high = total.low[output], total.high[output]
    small, elsewhere = high < NEGLIGIBLE, (total.low > NEGLIGIBLE).any(axis=0)
    ordered = {
        "": np.isnan(high),
        **cases,
        "small here; matters in other outputs": small & elsewhere,
        "small": small,
        "matters": low > NEGLIGIBLE,
    }
    return list(np.select(list(ordered.values()), list(ordered), "unclear: needs more runs"))
