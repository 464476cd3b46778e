"""The plain view that a result gives of itself. Text, HTML and plots are made from this alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._models.labels import Labels
from .doublings import Doublings
from .input_notes import InputNotes
from .labelled import Labelled
from .sample import Sample


class Details(NamedTuple):
    """What the full report says of one output, beside its numbers."""

    verdicts: Sequence[str] | None  # a last column for the first table
    remarks: list[str]  # below the tables


@dataclass(frozen=True, kw_only=True)
class View:
    """Arrays have a flat axis of outputs."""

    title: str
    names: tuple[str, ...]
    outputs: Labels
    outputs_have_names: bool  # False for a lone output without one
    means: Array
    mean_ci: tuple[Array, Array] | None
    variance: Array
    sample: Sample | None
    n: int  # base samples or rows, or 0 if it has none
    doublings: Doublings | None
    input_notes: InputNotes | None
    # A surrogate's conditional means, as (values, outputs), at some values of an input.
    main_effect: Callable[[str, Array], Array] | None

    arrays: list[Labelled]  # every field of indices
    shown: list[Labelled]  # those that tables show unasked
    noise: list[Labelled]  # the share of a stochastic model's own noise, if there is one
    ranking: list[int]  # of the items, most important first; empty if there are only single numbers
    order: tuple[int, ...] | None  # where each name stood before it was sorted
    unit: str  # of the values, for a plot's axis

    minor: NDArray[np.bool_]  # cells of fields that stay out of summaries and colour scales
    ignored: NDArray[np.bool_]  # outputs that a warning leaves out of averages
    constants: tuple[str, ...]
    fixable: tuple[str, ...]
    fixable_bound: float | None  # their joint total index; None if the result cannot tell
    caveat: str  # what that advice cannot have taken into account

    details: Callable[[int], Details]  # of an output
    legend: list[str]  # which the full report explains once, at the end
    notes: list[str]  # which even the summary has, since they change how the numbers are read
    warnings: tuple[str, ...]
    codes: tuple[str, ...]  # of the warnings
    others: tuple[str, ...] = ()  # that a screening left without an index of their own
