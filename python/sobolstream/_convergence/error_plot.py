"""The errors of estimators against the sample size, on log-log axes."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._base.aliases import Array
from .._report.plot_style import PlotStyle, legend
from .errors import ErrorSeries, power_law

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_MARKERS = "os^vDP*X<>ph8"
_SAME = 0.03  # the relative gap below which one curve hides another


def draw(
    style: PlotStyle, ax: "Axes", series: list[ErrorSeries], sizes: list[Array], repeats: int
) -> None:
    """Draw each series at its sizes, with its fitted slope and a 95% band."""
    estimators = list(dict.fromkeys(s.estimator for s in series))
    samplers = list(dict.fromkeys(s.sampler for s in series))
    # The logarithm of the RMSE of normal errors has the variance 1 / (2 repeats).
    factor = math.exp(1.96 / math.sqrt(2 * repeats))
    drawn: list[tuple[Array, Array]] = []
    lines, texts = [], []
    for s, n in zip(series, sizes, strict=True):
        errors, e = np.where(s.overall() > 0, s.overall(), np.nan), estimators.index(s.estimator)
        below = sum(np.allclose((n, errors), other, _SAME, 0, equal_nan=True) for other in drawn)
        drawn.append((n, errors))
        # Markers are hollow, and larger for each curve that lies under them.
        (line,) = ax.plot(
            n,
            errors,
            f"C{e % 10}{_MARKERS[e % len(_MARKERS)]}",
            linestyle=_DASHES[samplers.index(s.sampler) % len(_DASHES)],
            linewidth=1.5 / (1 + below),
            markersize=5 + 4 * below,
            fillstyle="none",
        )
        style.style(line)
        if s.sampler != "sobol-plain":  # whose repeats are all the same
            band = errors / factor, errors * factor
            ax.fill_between(n, *band, color=line.get_color(), alpha=0.1, linewidth=0)
        slope = -float(power_law(n, errors)[1]) if len(n) > 1 else math.nan
        words = f"{s.estimator}, {s.sampler}" if len(samplers) > 1 else s.estimator
        lines.append(line)
        texts.append(
            words + ("" if math.isnan(slope) else f" ({slope:.2f})".replace("-", "\N{MINUS SIGN}"))
        )
    legend(ax, lines, texts)
    if key := ax.get_legend():
        key.set_title(
            "estimator (slope)"
            if len(samplers) > 1
            else f"{samplers[0]} points (slope)".replace("$", r"\$")
        )
    style.note(f"bands: 95% intervals, from {repeats:,} repeats")
