"""Warnings about given data whose rows are not the independent sample that a method assumes."""

import numpy as np

from .._base.aliases import Array
from .._base.diagnostics import Diagnostic
from .._inputs import dependence
from .._inputs.inputs import Inputs
from .serial import serial_correlations

_QUANTILES = 256  # at which a column is compared with its distribution
_FALSE_ALARMS = 0.001  # of tables


def serial_warnings(x: Array, y: Array, names: tuple[str, ...]) -> list[Diagnostic]:
    """Warn if rows resemble those before them. x and y have the unrelated rows, in their order."""
    correlations, lag = serial_correlations(x, y)
    if not correlations.any():
        return []
    which = [names[j] for j in np.flatnonzero(correlations)]
    largest = correlations.max()
    # An autoregression of first order has this integrated autocorrelation time.
    thinning = min(int(np.ceil((1 + largest) / (1 - largest))), len(x))
    code = "serial_correlation" if lag == 1 else "interleaved_chains"
    return [Diagnostic(code, inputs=which, largest=largest, thinning=thinning, lag=lag)]


def dependence_warnings(x: Array, names: tuple[str, ...], method: str) -> list[Diagnostic]:
    """Warn if the columns of unrelated rows are dependent, by the most specific test that fails."""
    x = dependence.sample(x)
    if pair := dependence.dependent_pair(x):
        both = {"first": names[pair.first], "second": names[pair.second]}
        return [Diagnostic("dependent_pair", **both, correlation=pair.correlation, method=method)]
    if predicted := dependence.predicted_column(x):
        name = names[predicted.column]
        return [Diagnostic("predicted_input", input=name, share=predicted.share, method=method)]
    if dependence.shares_a_constraint(x) or dependence.leaves_gaps(x):
        return [Diagnostic("unfilled_space", method=method)]
    return []


def misfit_warnings(x: Array, inputs: Inputs) -> list[Diagnostic]:
    """Warn of columns that do not follow their distributions, or cover only a part of them."""
    unit, odd = (np.arange(_QUANTILES) + 0.5) / _QUANTILES, []
    surprise = np.log(2 * len(inputs) / _FALSE_ALARMS)
    for name, distribution, column in zip(
        inputs.names, inputs._marginals, np.sort(x, axis=0).T, strict=True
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
    return [Diagnostic("other_distribution", inputs=odd)] if odd else []
