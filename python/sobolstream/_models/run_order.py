"""What the outputs of a pick-freeze sample show about their order, beyond what the sums keep.

The core checks the order from the sums. With the outputs at hand, common wrong orders can be tried
as well, and a model that is all interaction can be told from a shuffle.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._base.findings import Finding

LEAST_ROWS = 32  # as in the core's check
MOST_ROWS, _MOST_OUTPUTS = 1024, 4  # which are plenty, and keep this quick
_MOST_NAMES = 2**20  # more runs than this hardly come as a file each
_STANDARD_ERRORS = 3.0
_LEAST_CORRELATION = 0.1  # which lagged Sobol' points can reach

Places = NDArray[np.int64]


@dataclass(frozen=True)
class OrderEvidence:
    """What was seen in the outputs that a caller brought."""

    related: bool = False  # whether runs that share inputs depend on each other
    mistake: str | None = None  # a wrong order that explains the outputs far better

    @classmethod
    def of(cls, y: Array, runs: int, d: int, first_id: int = 0) -> "OrderEvidence":
        """Examine the outputs of whole base samples, of `runs` runs each, for d inputs."""
        if runs < d + 2 or len(y) < LEAST_ROWS * runs or y.size == 0:
            return cls()
        y = _some_outputs(y.reshape(len(y), -1))
        rows = np.arange(min(len(y) // runs, MOST_ROWS))
        ids = rows * runs + np.array([*range(d + 1), runs - 1])[:, None]  # A, each AB_i, and B
        given = y[ids]
        others = ((text, y[places]) for text, places in _wrong_orders(ids, len(y), runs, first_id))
        mistake, best = max(others, key=lambda other: _resemblance(other[1]))
        # Both scores hold the correlation of f(A) and f(B), whose error does not shrink with d.
        least = max(_STANDARD_ERRORS * np.sqrt(2 / len(rows)), _LEAST_CORRELATION)
        score, related = _resemblance(given), _sizes_are_related(given)
        better = _resemblance(best) > max(score, 0) + least
        if better and related and abs(score) < least:
            # Neighbouring Sobol' points can outscore a model of pure interaction, but not in size.
            better = _resemblance(_sizes(best)) > _resemblance(_sizes(given))
        return cls(related, mistake if better else None)

    @classmethod
    def of_matrices(cls, f_a: Array, f_ab: Array, f_b: Array) -> "OrderEvidence":
        """Examine outputs in the shapes that `Accumulator.update` takes."""
        if len(f_a) < LEAST_ROWS or f_a.size == 0:
            return cls()
        parts = (f_a[None, :MOST_ROWS], f_ab[:, :MOST_ROWS], f_b[None, :MOST_ROWS])
        y = np.concatenate([_some_outputs(part.reshape(*part.shape[:2], -1)) for part in parts])
        return cls(_sizes_are_related(y))

    def __or__(self, other: "OrderEvidence") -> "OrderEvidence":
        return OrderEvidence(self.related or other.related, self.mistake or other.mistake)

    def findings(self) -> list[Finding]:
        """What to say about a wrong order."""
        if self.mistake is None:
            return []
        return [Finding(*_core.out_of_order(f"they seem to be {self.mistake}"))]


def _some_outputs(y: Array) -> Array:
    return y[..., :: -(-y.shape[-1] // _MOST_OUTPUTS)]


def _wrong_orders(
    ids: Places, count: int, runs: int, first_id: int
) -> Iterator[tuple[str, Places]]:
    """Yield each common mistake, and where it puts the runs with these ids among `count`."""
    n = count // runs
    row, matrix = np.divmod(ids, runs)
    b_second = np.array([0, *range(2, runs), 1])[matrix]
    yield "ordered by matrix (A, each AB_i, B) instead of by base sample", matrix * n + row
    yield "ordered by matrix (A, B, each AB_i) instead of by base sample", b_second * n + row
    yield (
        "in the order A, B, AB_i within a base sample, where B belongs last",
        ids - matrix + b_second,
    )
    yield "transposed", ids % n * runs + ids // n
    yield "shifted one row down", (ids + 1) % count
    yield "shifted one row up", (ids - 1) % count
    for start in sorted({0, 1, first_id}) if count <= _MOST_NAMES else ():
        yield "sorted by their numbers as text (1, 10, 100, 2)", _places_as_text(start, count)[ids]


def _places_as_text(start: int, count: int) -> Places:
    """Return the place of each number from `start` on, if they are sorted as text."""
    numbers = np.arange(start, start + count)
    digits = np.searchsorted(10 ** np.arange(1, 19), numbers, side="right")
    places = np.empty(count, np.int64)
    places[np.argsort(numbers * 10 ** (digits[-1] - digits), kind="stable")] = np.arange(count)
    return places


def _resemblance(y: Array) -> float:
    """Return how much f(AB_i) resembles f(A) and f(B), beyond how much those resemble each other.

    y has shape (d + 2, rows, outputs). In the right order this is 1 for an additive model. Ranks
    keep a few large outputs from deciding.
    """
    y = y[:, np.isfinite(y).all(axis=(0, 2))]
    scores = []
    for own in np.moveaxis(y, 2, 0) if y.shape[1] >= LEAST_ROWS else ():
        ranks = _ranks(own, among=own[[0, -1]])
        if (spread := ranks.std()) > 0:
            z = (ranks - ranks.mean()) / spread
            scores.append(np.mean((z[0] + z[-1]) * z[1:-1]) - 2 * max(np.mean(z[0] * z[-1]), 0))
    return float(np.mean(scores)) if scores else 0.0


def _ranks(values: Array, among: Array) -> Places:
    """Return how many of `among` lie below each value."""
    flat = values.ravel()
    order = np.argsort(flat)  # a search is several times faster for sorted values
    ranks = np.empty(len(flat), np.int64)
    ranks[order] = np.searchsorted(np.sort(among, axis=None), flat[order])
    return ranks.reshape(values.shape)


def _sizes(y: Array) -> Array:
    """Return each output's distance from its median, for the base samples that did not fail."""
    y = y[:, np.isfinite(y).all(axis=(0, 2))]
    return np.abs(y - np.median(y, axis=(0, 1))) if y.size else y


def _sizes_are_related(y: Array) -> bool:
    """Whether f(AB_i) tends to lie far from the median where f(A) or f(B) does.

    For a product of centred inputs it does, although the outputs themselves are uncorrelated.
    """
    sizes = _sizes(y)
    chance = _STANDARD_ERRORS * np.sqrt(2 / ((len(y) - 2) * max(sizes.shape[1], 1)))
    return bool(_resemblance(sizes) > max(chance, _LEAST_CORRELATION))
