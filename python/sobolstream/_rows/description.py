"""The one description of a table's rows. Each method's bins, folds and warnings follow it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.findings import Finding
from .._base.warnings import finding
from .._inputs.inputs import Inputs, space_of
from . import clusters, pick_freeze, trajectories
from .evenness import is_quasi_random
from .keys import Labels, some_rows
from .pick_freeze import BaseSamples, Factors
from .repeats import repeated_points, share_near_one_point
from .serial import serial_correlations

_FEW_LEVELS = 16  # between which a fit may miss a whole wave of the model
_SMALL_TABLE = 2**15  # rows
_LEAST_IN_DESIGN = 0.25  # of its rows; a few may fit together by chance
_QUANTILES = 256  # at which a column's levels are looked for in its distribution


@dataclass(frozen=True, eq=False)
class Description:
    """Which rows are independent of each other, and which design they form."""

    x: Array
    clusters: Labels | None  # numbered from 0; None if every row stands alone
    base_samples: BaseSamples | None = None
    grid: tuple[int, ...] = ()  # the levels of each column that varies, if it is a full grid
    is_given: bool = False  # whether the user gave the clusters

    @classmethod
    def of(
        cls, x: Array, given: Labels | None = None, factors: Factors | None = None
    ) -> "Description":
        """Work it out, or take the clusters that the user has given."""
        if given is not None:
            return cls(x, _numbered(given), grid=_grid_of(x), is_given=True)
        if grid := _grid_of(x):
            return cls(x, _numbered(repeated_points(x)), grid=grid)
        factors = factors or [[j] for j in range(x.shape[1])]
        if samples := pick_freeze.in_usual_order(x, factors):
            return cls(x, _numbered(clusters.of_groups(len(x), samples.rows())), samples)
        points = repeated_points(x)
        distinct = np.arange(len(x)) if points is None else np.unique(points, return_index=True)[1]
        links = [] if points is None else [points]
        rows = x if points is None else x[distinct]
        if (shared := clusters.by_shared_values(rows)) is not None:
            samples = pick_freeze.in_any_order(x, factors)
        elif samples := _small_design(x, factors):
            shared = clusters.by_shared_values(rows, is_design=True)
        if shared is not None:
            links.append(np.arange(len(x)) + len(x))
            links[-1][distinct] = shared
        if samples:
            links.append(clusters.of_groups(len(x), samples.rows()))
        if (steps := clusters.by_small_steps(x)) is not None:
            links.append(steps)
        return cls(x, _numbered(clusters.joined(len(x), links)) if links else None, samples)

    @cached_property
    def independent(self) -> NDArray[np.intp]:
        """One row of each cluster: its first, which in most designs is its base point."""
        if self.clusters is None:
            return np.arange(len(self.x))
        return np.sort(np.unique(self.clusters, return_index=True)[1])

    @cached_property
    def is_quasi_random(self) -> bool:
        """Whether the independent rows are. Fine bins of one input then tell another's values."""
        return is_quasi_random(self.x, self.independent)

    @property
    def effective_rows(self) -> float:
        """How many independent rows a plain mean over all is worth, at least (Kish 1965)."""
        if self.clusters is None:
            return len(self.x)
        return float(len(self.x) ** 2 / np.sum(np.bincount(self.clusters) ** 2.0))

    def in_words(self) -> str:
        """Return a line for the report, or nothing if the rows are a plain sample."""
        sizes = np.ones(1, int) if self.clusters is None else np.bincount(self.clusters)
        if self.base_samples:
            count, rows = len(self.base_samples.a), len(np.unique(self.base_samples.rows()))
            some = "The" if count == len(sizes) else f"{rows:,} of the"
            return (
                f"{some} rows are a pick-freeze design of {count:,} base samples. "
                'method="pick-freeze" uses it for total indices.'
            )
        if self.grid and self.clusters is None:
            levels = " x ".join(map(str, self.grid))
            return (
                f"The rows are a full grid of {levels} levels. Each level has the same weight, and "
                "the rows say nothing between them."
            )
        if count := trajectories.count_in(self.x):
            return (
                f"The rows are {count:,} Morris trajectories. "
                'method="morris" gives their elementary effects.'
            )
        if self.clusters is None:
            return self._point_mass_in_words()
        many, singles = sizes[sizes > 1], int(np.sum(sizes == 1))
        size = f"{many.min():,}" + (f" to {many.max():,}" if many.max() > many.min() else "")
        rest = f", and {singles:,} single rows" if singles else ""
        verb = "are given as" if self.is_given else "form"
        noun = "cluster" if len(many) == 1 else "clusters"
        return (
            f"The rows {verb} {len(many):,} {noun} of {size} rows{rest}. They count as "
            f"{len(sizes):,} independent ones."
        )

    def _point_mass_in_words(self) -> str:
        """Such rows may be a real mass, as dry days are, or a design. Only the user knows."""
        share = 0 if self.is_given else share_near_one_point(self.x)
        if not share:
            return ""
        return (
            f"About {share:.0%} of the rows lie at one point, or differ from it in one input. They "
            "count as independent, and weigh on the indices. If they are replicates or sweeps, "
            "give them one label with clusters=."
        )

    def serial_findings(self, y: Array, names: tuple[str, ...]) -> list[Finding]:
        """Warn if clusters resemble those before them. A grid's order does no harm."""
        if self.grid:
            return []
        rows = slice(None) if self.clusters is None else self.independent
        correlations, lag = serial_correlations(self.x[rows], y[rows])
        if not correlations.any():
            return []
        which = [names[j] for j in np.flatnonzero(correlations)]
        largest = correlations.max()
        # An autoregression of first order has this integrated autocorrelation time.
        thinning = min(int(np.ceil((1 + largest) / (1 - largest))), len(self.independent))
        between = "from one row to the next, as in a Markov chain or a time series"
        kept = f"row in {thinning:,}"
        if lag > 1:
            between = f"between rows {lag} apart, as in interleaved Markov chains"
            kept = f"step in {thinning:,} of each chain"
        return [finding("serial_correlation", which, largest=largest, between=between, kept=kept)]

    def level_findings(self, inputs: Inputs) -> list[Finding]:
        """Warn of inputs that are declared with far more values than the few that the rows repeat.

        Held-out rows then have the same values as the fitted ones, and show nothing of the rest.
        """
        unit, counts = (np.arange(_QUANTILES) + 0.5) / _QUANTILES, {}
        for name, own, column in zip(
            inputs.names, space_of(inputs).marginals, self.x.T, strict=True
        ):
            levels = np.unique(column)
            if len(levels) <= min(_FEW_LEVELS, len(column) / 2):
                quantiles = own.quantiles(unit)
                near = 1e-6 * np.ptp(quantiles) + 1e-7 * np.abs(quantiles)
                is_seen = (np.abs(quantiles - levels[:, None]) <= near).any(axis=0)
                if is_seen.mean() < 0.5:
                    counts[name] = len(levels)
        return [finding("few_levels", list(counts), most=max(counts.values()))] if counts else []


def _small_design(x: Array, factors: Factors) -> BaseSamples | None:
    """Search a small table, whose shared values may be too few to stand out from chance."""
    if len(x) > _SMALL_TABLE or len(np.unique(x[:, 0])) == len(x):
        return None
    found = pick_freeze.in_any_order(x, factors)
    return found if found and found.rows().size >= _LEAST_IN_DESIGN * len(x) else None


def _numbered(labels: Labels | None) -> Labels | None:
    """Number clusters from 0, or return None if each has one row."""
    if labels is None:
        return None
    distinct, numbers = np.unique(labels, return_inverse=True)
    return numbers if len(distinct) < len(labels) else None


def _grid_of(x: Array) -> tuple[int, ...]:
    """Return the levels, if each combination of the columns' values stands equally often."""
    if math.prod(len(np.unique(column)) for column in some_rows(x).T[:32]) > len(x):
        return ()
    cells, levels = np.zeros(len(x), int), []
    for column in x.T:
        values, codes = np.unique(column, return_inverse=True)
        cells = cells * len(values) + codes
        levels += [len(values)] if len(values) > 1 else []
        if math.prod(levels) > len(x):
            return ()
    is_even = np.ptp(np.bincount(cells, minlength=math.prod(levels))) == 0
    return tuple(levels) if is_even and len(levels) > 1 else ()


def cluster_labels(clusters: Any, rows: int) -> Labels:
    """Check the option `clusters`, and number its labels."""
    labels = np.asarray(clusters)
    if labels.shape != (rows,):
        shown = repr(clusters) if isinstance(clusters, str) else f"of shape {labels.shape}"
        raise ValueError(
            f"clusters= is {shown}, and there are {rows:,} rows. Give a label for each."
        )
    numbers: dict[Any, int] = {}
    for row, label in enumerate(labels.tolist()):
        if label is None or str(label) in ("nan", "<NA>", "NaT"):
            raise ValueError(
                f"clusters= has no label for row {row} (from 0). Give a row that stands alone a "
                "label of its own."
            )
        numbers.setdefault(label, len(numbers))
    return np.array([numbers[label] for label in labels.tolist()], np.intp)
