"""The full report of a result, and the sentences that its summary shares."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.aliases import Array
from .._base.messages import listed
from .._io import pages
from . import fixing, tables
from .labelled import with_noise
from .sample import QUANTILES
from .view import View

_OUTPUTS_SHOWN = 20
_FIXABLE_NAMED = 1000
_LEAST_FOR_QUANTILES = 40  # runs, of which two lie in each tail


def page_of(view: View) -> pages.Page:
    """Return the whole report."""
    arrays, size = view.shown, view.outputs.size
    varying, noise = varying_outputs(view), view.noise
    page: pages.Page = [view.title]
    if len(varying) > 1 and view.ranking:
        page += [average_heading(view) + ":", overview(view, pages.MOST_DECIMALS)]
        page += minor_note(view)
    page += constant_note(view, varying)
    if varying and view.fixable_bound is not None:
        page.append(_advice_in_full(view))
    shown: list[int] = []
    if size <= _OUTPUTS_SHOWN:
        shown = list(range(size))
    elif len(varying) <= _OUTPUTS_SHOWN or not view.ranking:
        shown = varying[:_OUTPUTS_SHOWN]
    for k in shown:
        page.append(output_line(view, k, k in varying))
        if k in varying:
            page += _spread(view, k)
            verdicts, remarks = view.details(k)
            page += tables.of_output(arrays, k, view.names, verdicts, noise)
            page += remarks
    if len(shown) < len(varying):
        page.append(
            f"For the table of one of the {size:,} outputs, use result.select(). For all of them, "
            "use result.plot() or result.to_pandas()."
        )
    warnings = [f"Warning: {warning}".split("\n") for warning in view.warnings]
    return [*page, *view.legend, *view.notes, *warnings]


def varying_outputs(view: View) -> list[int]:
    """Return the outputs that have indices."""
    values = np.hstack([q.values for q in view.shown])
    return list(np.flatnonzero(~np.isnan(values).all(axis=1)).tolist())


def output_line(view: View, output: int, varies: bool) -> str:
    """Return an output's name, mean and standard deviation."""
    name = "Output"
    if view.outputs_have_names:
        name += f" {view.outputs.texts()[output]}"
    mean, sd = view.means[output], math.sqrt(view.variance[output])
    if not varies:
        return f"{name}: " + ("always missing" if math.isnan(mean) else f"constant at {mean:.6g}")
    if _is_probability(view, output):
        words = f"{name}: probability {pages.rounded(mean)}"
        if view.mean_ci is None or np.isnan(view.mean_ci[0][output]):
            return words
        low, high = (float(np.clip(end[output], 0, 1)) for end in view.mean_ci)
        return f"{words} ({_interval(low, high)})"
    # The mean needs the digits that the standard deviation has.
    digits = 3 + max(math.floor(math.log10(abs(mean) / sd)), 0) if mean and sd > 0 else 3
    return f"{name}: mean {pages.rounded(mean, digits)}, standard deviation {pages.rounded(sd)}"


def _values_of(view: View, output: int) -> Array:
    y = view.sample.y.reshape(len(view.sample.y), -1)[:, output] if view.sample else np.empty(0)
    return y[np.isfinite(y)]


def _is_probability(view: View, output: int) -> bool:
    """Whether an output is 0 or 1: in the sample, and by its variance in all runs."""
    y, mean = _values_of(view, output), view.means[output]
    is_bernoulli = abs(view.variance[output] - mean * (1 - mean)) < 0.05 * mean * (1 - mean)
    return bool(len(y) and np.isin(y, (0, 1)).all() and is_bernoulli)


def _interval(low: float, high: float) -> str:
    """Show the ends with the digits that tell them apart."""
    size = max(abs(low), abs(high))
    digits = 2 + math.floor(math.log10(size / (high - low))) if high > low else 6
    return " to ".join(pages.rounded(end, min(max(digits, 3), 17)) for end in (low, high))


def _spread(view: View, output: int) -> Iterator[str]:
    """Give the interval of the mean, and quantiles."""
    if _is_probability(view, output):
        return
    sentences, y = [], _values_of(view, output)
    if view.mean_ci and view.mean_ci[0][output] < view.mean_ci[1][output]:
        low, high = (float(end[output]) for end in view.mean_ci)
        sentences.append(f"The mean's confidence interval is {_interval(low, high)}.")
    if len(y) >= _LEAST_FOR_QUANTILES:
        ends = np.quantile(y, QUANTILES)
        reach = np.abs(ends).max() / np.ptp(ends) if np.ptp(ends) else 1
        low_end, median, high_end = (
            pages.rounded(end, 3 + max(int(math.log10(reach)), 0)) for end in ends
        )
        sentences.append(
            f"In {len(y):,} runs, the 5%, 50% and 95% quantiles are {low_end}, {median} and "
            f"{high_end}."
        )
    if sentences:
        yield " ".join(sentences)


def average_heading(view: View) -> str:
    """Say how the overview averages."""
    has_curves = any(series.axes for series in view.outputs.series())
    weights = ", weighted by variance" if has_curves else ""
    count, varying = view.outputs.size, len(varying_outputs(view))
    which = f"{count:,}" if varying == count else f"{varying:,} of {count:,}"
    return f"Average over {which} outputs{weights}"


def overview(view: View, decimals: int) -> pages.TextTable:
    """Return the averages over all outputs, with the most important input first."""
    group = [q for q in view.shown if not q.pairs_of]
    minor, noise = view.minor, view.noise
    if not view.ignored.all():
        minor = minor | view.ignored
    group = [q.without(minor) for q in with_noise(group, noise)]
    order = [*view.ranking, *range(len(view.ranking), len(group[0].items))]
    words = marks(view, group[0].items)
    return tables.overview(group, view.variance, order, words, decimals)


def marks(view: View, items: tuple[str, ...]) -> list[str]:
    """Return "can be fixed", "constant" or nothing for each item."""
    words = dict.fromkeys(view.fixable, "can be fixed")
    words |= dict.fromkeys(view.constants, "constant")
    return [words.get(name, "") for name in items]


def constant_note(view: View, varying: list[int]) -> Iterator[str]:
    """Name the constant cells of a curve or field, which get no warning."""
    constant = np.setdiff1d(np.arange(view.outputs.size), varying)
    if len(constant) and view.outputs.size > 1 and "constant" not in view.codes:
        texts = view.outputs.texts()
        yield f"Constant, and so without indices: output {listed((texts[k] for k in constant), 3)}."


def minor_note(view: View) -> Iterator[str]:
    """Count the cells of fields that have no say."""
    if count := np.sum(view.minor & (view.variance > 0)):
        yield f"{count:,} cells with a negligible share of the variance are left out."


def advice(view: View, most: int) -> str | None:
    """Say which inputs can be fixed, if any can."""
    names = [name for name in view.fixable if name not in view.constants]
    if not names or view.fixable_bound is None:
        return None
    scope = " for all outputs" if view.outputs.size > 1 else ""
    if any(minor_note(view)):
        scope = " outside those cells"
    text = fixing.advice(names, view.fixable_bound, scope, 0 if view.others else most)
    return text + (" This concerns the mean response only." if view.noise else "")


def _advice_in_full(view: View) -> str:
    if text := advice(view, _FIXABLE_NAMED):
        return f"{text} {view.caveat}".rstrip()
    subject = "No input that varies" if view.constants else "No input"
    scope = " for all outputs" if view.outputs.size > 1 else ""
    return f"{subject} is shown to be negligible{scope}."
