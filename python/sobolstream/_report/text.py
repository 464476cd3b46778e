"""A result as a page of tables and sentences."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._io.pages import TextTable
from . import fixing, tables
from .labelled import with_noise

if TYPE_CHECKING:
    from .report import Report

_OUTPUTS_SHOWN = 4


def page_of(report: "Report") -> list[TextTable | str]:
    """Return the whole report."""
    arrays, variance = report._shown(report._quantities()), np.ravel(report.variance)
    varying = np.flatnonzero(~np.isnan(np.hstack([q.values for q in arrays])).all(axis=1))
    noise = report._noise_share()
    page: list[TextTable | str] = [report._title()]
    if len(varying) > 1 and report._ranked():
        page += _overview(report)
    if (upper := report._bounds()) is not None and len(varying):
        caveat = report._caveat() + (" This concerns the mean response only." if noise else "")
        page.append(fixing.advice(report.names, upper, report._constants, caveat))
    shown: list[int] = []
    if len(variance) <= _OUTPUTS_SHOWN:
        shown = list(range(len(variance)))
    elif len(varying) <= _OUTPUTS_SHOWN or not report._ranked():
        shown = varying[:_OUTPUTS_SHOWN].tolist()
    texts = report._outputs.texts()
    for k in shown:
        name = f"Output {texts[k]}" if np.ndim(report.variance) or report.output_names else "Output"
        mean, sd = report._output_means()[k], math.sqrt(variance[k])
        if k not in varying:
            page.append(f"{name}: constant at {mean:.6g}")
            continue
        page.append(f"{name}: mean {mean:.6g}, standard deviation {sd:.4g}")
        page += tables.of_output(arrays, k, report.names, report._verdicts(k), noise)
        page += report._remarks(k)
    if len(shown) < len(varying):
        page.append(
            f"select() gives the table of any one of the {len(variance):,} outputs. plot() and "
            "to_pandas() have them all."
        )
    return page + report._legend() + [f"Warning: {warning}" for warning in report.warnings]


def _overview(report: "Report") -> Iterator[TextTable | str]:
    has_curves = any(series.axes for series in report._outputs.series())
    weights = ", weighted by the variance along each series" if has_curves else ""
    yield f"On average over the {np.size(report.variance):,} outputs{weights}:"
    group = [q for q in report._shown(report._quantities()) if not q.pairs_of]
    minor, noise = report._minor(), report._noise_share()
    group = [q.without(minor) for q in with_noise(group, noise)]
    order = report._ranking() + [len(report.names)] * len(noise)
    words = dict.fromkeys(report.fixable, "can be fixed")
    words |= dict.fromkeys(report._constants, "constant")
    verdicts = [words.get(name, "") for name in group[0].items]
    yield from tables.overview(group, np.ravel(report.variance), order, verdicts)
    if count := np.sum(minor & (np.ravel(report.variance) > 0)):
        yield f"{count:,} cells with a negligible share of the variance are left out."
