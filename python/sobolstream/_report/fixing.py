"""The one rule for which inputs can be fixed.

Fixing a set of independent inputs leaves out at most the sum of their total indices (Sobol' et al.
2007), so the rule is on that sum: many inputs that are each negligible may not be so together.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.messages import listed
from .labelled import Labelled

NEGLIGIBLE = 0.01


def fixable(upper: Array | None) -> list[int]:
    """Return the inputs that can be fixed together, from bounds on totals as (outputs, d).

    Inputs are taken smallest first. A constant output, whose bounds are NaN, has no say.
    """
    if upper is None or not len(upper := _varying(upper)):
        return []
    chosen, spent = [], np.zeros(len(upper))
    largest = upper.max(axis=0)
    for j in np.argsort(largest, kind="stable")[: np.sum(largest < NEGLIGIBLE)].tolist():
        if (spent + upper[:, j]).max() < NEGLIGIBLE:
            chosen.append(j)
            spent += upper[:, j]
    return sorted(chosen)


def advice(names: Sequence[str], upper: Array, constants: Sequence[str], caveat: str) -> str:
    """Return what a report says first."""
    scope = " for all outputs" if len(upper) > 1 else ""
    if not (chosen := [j for j in fixable(upper) if names[j] not in constants]):
        subject = "No input that varies" if constants else "No input"
        return f"{subject} is shown to be negligible{scope}."
    left_out = _varying(upper)[:, chosen].sum(axis=1).max()
    together, whose = (" together", "Their totals sum to") if chosen[1:] else ("", "Its total is")
    return (
        f"Can be fixed{together}{scope}: {listed((names[j] for j in chosen), 40)}. {whose} at most "
        f"{left_out:.3g} of the variance. {caveat}"
    ).rstrip()


def verdicts(total: Labelled, output: int, cases: Mapping[str, NDArray[np.bool_]]) -> list[str]:
    """Return each input's verdict for one output: the first of `cases` that holds, if any does."""
    low, high = total.low[output], total.high[output]
    small = "small here" if total.outputs.size > 1 else "small by itself"
    ordered = {"": np.isnan(high), **cases, small: high < NEGLIGIBLE, "matters": low > NEGLIGIBLE}
    return list(np.select(list(ordered.values()), list(ordered), "unclear: needs more runs"))


def _varying(upper: Array) -> Array:
    return np.maximum(upper[~np.isnan(upper).all(axis=1)], 0)
