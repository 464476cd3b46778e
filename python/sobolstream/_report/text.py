"""The full report of a result, and the sentences that its summary shares."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.messages import listed
from .._io import pages
from . import fixing, tables
from .labelled import with_noise
from .view import View

_OUTPUTS_SHOWN = 20
_FIXABLE_NAMED = 1000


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
    # The mean needs the digits that the standard deviation has.
    digits = 3 + max(math.floor(math.log10(abs(mean) / sd)), 0) if mean and sd > 0 else 3
    return f"{name}: mean {pages.rounded(mean, digits)}, standard deviation {pages.rounded(sd)}"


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
    order = view.ranking + [len(view.names)] * len(noise)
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
    text = fixing.advice(names, view.fixable_bound, scope, most)
    return text + (" This concerns the mean response only." if view.noise else "")


def _advice_in_full(view: View) -> str:
    if text := advice(view, _FIXABLE_NAMED):
        return f"{text} {view.caveat}".rstrip()
    subject = "No input that varies" if view.constants else "No input"
    scope = " for all outputs" if view.outputs.size > 1 else ""
    return f"{subject} is shown to be negligible{scope}."
