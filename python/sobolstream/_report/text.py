"""The full report of a result, and the sentences that its summary shares."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._base.messages import listed
from .._io import pages
from . import fixing, tables
from .labelled import with_noise

if TYPE_CHECKING:
    from .report import Report

_OUTPUTS_SHOWN = 20
_FIXABLE_NAMED = 1000


def page_of(report: "Report") -> pages.Page:
    """Return the whole report."""
    arrays, size = report._shown(report._quantities()), np.size(report.variance)
    varying, noise = varying_outputs(report), report._noise_share()
    page: pages.Page = [report._title()]
    if len(varying) > 1 and report._ranked():
        page += [average_heading(report) + ":", overview(report, pages.MOST_DECIMALS)]
        page += minor_note(report)
    page += constant_note(report, varying)
    if varying and report._fixing is not None:
        page.append(_advice_in_full(report))
    shown: list[int] = []
    if size <= _OUTPUTS_SHOWN:
        shown = list(range(size))
    elif len(varying) <= _OUTPUTS_SHOWN or not report._ranked():
        shown = varying[:_OUTPUTS_SHOWN]
    for k in shown:
        page.append(output_line(report, k, k in varying))
        if k in varying:
            page += tables.of_output(arrays, k, report.names, report._verdicts(k), noise)
            page += report._remarks(k)
    if len(shown) < len(varying):
        page.append(
            f"For the table of one of the {size:,} outputs, use result.select(). For all of them, "
            "use result.plot() or result.to_pandas()."
        )
    warnings = [f"Warning: {warning}" for warning in report.warnings]
    return [*page, *report._legend(), *report._notes_in_brief(), *warnings]


def varying_outputs(report: "Report") -> list[int]:
    """Return the outputs that have indices."""
    values = np.hstack([q.values for q in report._shown(report._quantities())])
    return list(np.flatnonzero(~np.isnan(values).all(axis=1)).tolist())


def output_line(report: "Report", output: int, varies: bool) -> str:
    """Return an output's name, mean and standard deviation."""
    name = "Output"
    if np.ndim(report.variance) or report.output_names:
        name += f" {report._outputs.texts()[output]}"
    mean, sd = report._output_means()[output], math.sqrt(np.ravel(report.variance)[output])
    if not varies:
        return f"{name}: " + ("always missing" if math.isnan(mean) else f"constant at {mean:.6g}")
    # The mean needs the digits that the standard deviation has.
    digits = 3 + max(math.floor(math.log10(abs(mean) / sd)), 0) if mean and sd > 0 else 3
    return f"{name}: mean {pages.rounded(mean, digits)}, standard deviation {pages.rounded(sd)}"


def average_heading(report: "Report") -> str:
    """Say how the overview averages."""
    has_curves = any(series.axes for series in report._outputs.series())
    weights = ", weighted by variance" if has_curves else ""
    count, varying = np.size(report.variance), len(varying_outputs(report))
    which = f"{count:,}" if varying == count else f"{varying:,} of {count:,}"
    return f"Average over {which} outputs{weights}"


def overview(report: "Report", decimals: int) -> pages.TextTable:
    """Return the averages over all outputs, with the most important input first."""
    group = [q for q in report._shown(report._quantities()) if not q.pairs_of]
    minor, noise = report._minor(), report._noise_share()
    if not report._withdrawn.ignored.all():
        minor = minor | report._withdrawn.ignored
    group = [q.without(minor) for q in with_noise(group, noise)]
    order = report._ranking() + [len(report.names)] * len(noise)
    words = marks(report, group[0].items)
    return tables.overview(group, np.ravel(report.variance), order, words, decimals)


def marks(report: "Report", items: tuple[str, ...]) -> list[str]:
    """Return "can be fixed", "constant" or nothing for each item."""
    words = dict.fromkeys(report.fixable, "can be fixed")
    words |= dict.fromkeys(report._constants, "constant")
    return [words.get(name, "") for name in items]


def constant_note(report: "Report", varying: list[int]) -> Iterator[str]:
    """Name the constant cells of a curve or field, which get no warning."""
    constant = np.setdiff1d(np.arange(np.size(report.variance)), varying)
    is_told = any(each.code == "constant" for each in report.diagnostics)
    if len(constant) and np.size(report.variance) > 1 and not is_told:
        texts = report._outputs.texts()
        yield f"Constant, and so without indices: output {listed((texts[k] for k in constant), 3)}."


def minor_note(report: "Report") -> Iterator[str]:
    """Count the cells of fields that have no say."""
    if count := np.sum(report._minor() & (np.ravel(report.variance) > 0)):
        yield f"{count:,} cells with a negligible share of the variance are left out."


def advice(report: "Report", most: int) -> str | None:
    """Say which inputs can be fixed, if any can."""
    names = [name for name in report.fixable if name not in report._constants]
    if not (names and report._fixing):
        return None
    scope = " for all outputs" if np.size(report.variance) > 1 else ""
    if any(minor_note(report)):
        scope = " outside those cells"
    text = fixing.advice(names, report._fixing.bound, scope, most)
    return text + (" This concerns the mean response only." if report._noise_share() else "")


def _advice_in_full(report: "Report") -> str:
    if text := advice(report, _FIXABLE_NAMED):
        return f"{text} {report._caveat()}".rstrip()
    subject = "No input that varies" if report._constants else "No input"
    scope = " for all outputs" if np.size(report.variance) > 1 else ""
    return f"{subject} is shown to be negligible{scope}."
