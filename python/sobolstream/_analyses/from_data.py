"""Indices from a table of past runs, with no special design."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, overload

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, OnFailure, Seed, issue, one_of, seed_of, threads_of
from .._fits import hdmr, repeats
from .._fits.standard import Standardized
from .._inputs.table import Table
from .._models.labels import Labels, OutputsLike, given_axes
from .._models.returned import of_table
from .._report.labelled import Labelled
from .._report.report import Report, naming
from .expansion import Expansion, make_expansion

_POOR_FIT = 0.2
_FEW_ROWS = 100


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reordering(Report):
    """First-order indices from a table of past runs, by double loop reordering.

    Attributes
    ----------
    first_order
        Shape ``(*output_shape, d)``, corrected for the upward bias, and so possibly below 0.
    bias
        What the correction took off: the textbook estimate is ``first_order + bias``.
    bins
        How many bins each input has.
    n, failed
        The rows, and how many of them were left out.
    """

    first_order: Array
    bias: Array
    bins: NDArray[np.int64]
    n: int
    failed: int
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ("bias",)
    _BY_ITEM: ClassVar[tuple[str, ...]] = ("bias", "bins")
    _unrelated: int | None = None  # rows that are no repeats of others

    def _title(self) -> str:
        return f"First-order indices from {self.n:,} rows, by double loop reordering"

    def _quantities(self) -> list[Labelled]:
        return self._quantity("first_order", "alone (first order)", self.names)

    def _legend(self) -> list[str]:
        rows = self._unrelated or self.n - self.failed
        chance = 2 * np.sqrt(2 * (self.bins.max() - 1)) / rows
        repeats = f" The rows share values, and count as {rows:,} unrelated ones."
        return [
            "Each index is the share of the output's variance that knowing the input explains, "
            "also through any inputs that move with it. An upward bias of at most "
            f"{np.nan_to_num(self.bias).max():.2g} was taken off. An input with no effect still "
            f"scatters around 0 by about {chance:.2g}, and larger indices scatter more."
            + repeats
            * (rows < self.n - self.failed)
        ]


@overload
def from_data(x: Any, y: Any, method: Literal["dlr"] = "dlr", **options: Any) -> Reordering: ...


@overload
def from_data(x: Any, y: Any, method: Literal["hdmr"], **options: Any) -> Expansion: ...


@overload
def from_data(x: Any, y: Any, method: str, **options: Any) -> Reordering | Expansion: ...


def from_data(  # type: ignore[misc]
    x: Any,
    y: Any,
    method: str = "dlr",
    *,
    names: Sequence[str] | None = None,
    outputs: OutputsLike = None,
    on_failure: OnFailure = "raise",
    seed: Seed = 0,
    rng: Seed = None,
    threads: int | None = None,
) -> Reordering | Expansion:
    """Estimate indices from rows of inputs and outputs that you already have.

    Parameters
    ----------
    x, y
        Arrays or data frames of shapes ``(rows, d)`` and ``(rows, *output_shape)``. A text column
        of x counts as categories.
    method
        "dlr" (double loop reordering) bins the rows by each input. It gives first-order indices,
        and is valid for dependent inputs. "hdmr" fits polynomial components of first and second
        order. It needs independent inputs, and far fewer rows if the model is smooth.
    names
        The inputs' names. By default those of a data frame, or x1, x2, ... A frame's own names
        choose its columns, in any order; other names rename them.
    outputs
        Labels for the outputs, as in `analyze`. Those of a dict, a frame or xarray are kept.
    on_failure
        "raise" for a row with NaN or infinity, or "drop" to leave it out.
    seed, rng
        Chooses the rows that "hdmr" holds out.
    threads
        For "dlr": all cores by default.

    Examples
    --------
    >>> x = Sobol(2, seed=0).random(4096)
    >>> from_data(x, x[:, 0] + 2 * x[:, 1]).first_order.round(1)
    array([0.2, 0.8])
    """
    one_of("method", method, ("dlr", "hdmr"))
    y, labels = of_table(y)
    table = Table.of(x, y, on_failure, names)
    labels = (labels or Labels.of(table.y.shape[1:], table.output_names)).labelled(
        given_axes(outputs)
    )
    table.need_rows(3 if method == "dlr" else 10, f'method="{method}"')
    scaled = Standardized.of(table.y, table.rounding)
    warnings = table.warnings() + scaled.warnings(labels.names())
    repeated = repeats.repeated_columns(table.x)
    unrelated = repeats.unrelated_rows(table.x, repeated)
    if len(unrelated) < _FEW_ROWS:
        rows = f"{len(unrelated)} {'unrelated ' * bool(repeated)}rows"
        warnings.append(f"{rows} are too few for more than a rough guess. Add rows.")
    squares = np.square(scaled.standard)
    kurtoses = np.einsum("rk,rk->k", squares, squares) / len(squares)
    if few := _core.few_runs_warning(len(unrelated), kurtoses.tolist(), labels.names()):
        warnings.append(few)
    common: dict[str, Any] = {
        **naming(labels),
        "n": len(table.x) + table.failed,
        "failed": table.failed,
    }
    if method == "dlr":
        corrected, raw, bins = _core.reorder(table.x, scaled.standard, threads_of(threads))
        for j in repeated:
            corrected[:, j], raw[:, j], bins[j] = repeats.reorder(table.x[:, j], scaled.standard)
        return Reordering(
            _unrelated=len(unrelated),
            **scaled.summary(),
            **common,
            names=table.names,
            first_order=scaled.shaped(corrected),
            bias=scaled.shaped(raw - corrected),
            bins=np.array(bins),
            warnings=issue(warnings),
        )

    if len(table.names) > hdmr.MAX_INPUTS:
        raise ValueError(
            f'method="hdmr" takes up to {hdmr.MAX_INPUTS} inputs, and there are '
            f'{len(table.names):,}. Screen them with method="dlr" first.'
        )
    seed = seed_of(None if rng is not None and isinstance(seed, int) and seed == 0 else seed, rng)
    bases = [hdmr.empirical_basis(column, scaled.standard) for column in table.x.T]
    polynomial, error = hdmr.fit(bases, table.x, scaled.standard, seed, unrelated)
    if dependent := hdmr.most_dependent(table.x[unrelated] if repeated else table.x):
        j, k, strength = dependent
        warnings.append(
            f"Inputs {table.names[j]!r} and {table.names[k]!r} look dependent (a rank correlation "
            f'of size {strength:.2f}), and RS-HDMR assumes that they are not. Use method="dlr".'
        )
    if error.max() > _POOR_FIT:
        warnings.append(
            f"The fit is poor: it explains only {max(1 - error.max(), 0):.0%} of the variance on "
            "held-out rows. The rest is noise, roughness, interactions of three or more inputs, "
            "or too few rows, and the totals leave it out."
        )
    return make_expansion(
        polynomial,
        scaled,
        hdmr.total_variance(polynomial, error),
        error,
        table.names,
        None,
        **common,
        method="hdmr",
        evaluations=0,
        seed=seed,
        warnings=issue(warnings),
    )
