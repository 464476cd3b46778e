"""Warnings about given data whose rows are not the independent sample that a method assumes."""

import numpy as np

from .._base.aliases import Array
from .._base.findings import Finding
from .._base.warnings import finding
from .._inputs import dependence
from .._inputs.inputs import Inputs, space_of

_QUANTILES = 256  # at which a column is compared with its distribution
_FALSE_ALARMS = 0.001  # of tables


def dependence_warnings(x: Array, names: tuple[str, ...], method: str) -> list[Finding]:
    """Warn if the columns are dependent, by the most specific test that fails."""
    x = dependence.sample(x)
    subject, which = "The inputs", []
    if pair := dependence.dependent_pair(x):
        which = [names[pair.first], names[pair.second]]
        subject = f"Inputs {which[0]!r} and {which[1]!r}"
        evidence = f"a rank correlation of size {pair.correlation:.2f}"
    elif predicted := dependence.predicted_column(x):
        which = [names[predicted.column]]
        evidence = f"the others explain {predicted.share:.0%} of the variance of {which[0]!r}"
    elif dependence.shares_a_constraint(x) or dependence.leaves_gaps(x):
        evidence = "the rows fill only a part of their space"
    else:
        return []
    return [finding("dependent_inputs", which, subject=subject, evidence=evidence, method=method)]


def misfit_warnings(x: Array, inputs: Inputs) -> list[Finding]:
    """Warn of columns that do not follow their distributions, or cover only a part of them."""
    unit, odd = (np.arange(_QUANTILES) + 0.5) / _QUANTILES, []
    surprise = np.log(2 * len(inputs) / _FALSE_ALARMS)
    for name, distribution, column in zip(
        inputs.names, space_of(inputs).marginals, np.sort(x, axis=0).T, strict=True
    ):
        quantiles = distribution.quantiles(unit)
        near = 1e-6 * np.ptp(quantiles) + 1e-7 * np.abs(quantiles)
        below = np.searchsorted(column, quantiles - near) / len(x)
        up_to = np.searchsorted(column, quantiles + near, "right") / len(x)
        # Kolmogorov and Smirnov's distance, with Massart's (1990) bound.
        distance = max(np.max(below - unit), np.max(unit - up_to))
        # n rows all miss a tail of probability p with a chance below exp(-n p). Rounded values, or
        # a grid, may also stop one step short.
        tail = (max(np.sum(up_to == 0), np.sum(below == 1)) - 0.5) / _QUANTILES
        uncovered = tail > max(surprise / len(x), 1 / len(np.unique(column)))
        if distance > np.sqrt(surprise / (2 * len(x))) or uncovered:
            odd.append(name)
    return [finding("other_distribution", odd)] if odd else []
