"""Indices of subsets of the inputs, and generalized indices."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from .. import _core
from .._base.aliases import Array
from .._base.arguments import real
from .._base.public import public
from .._inputs.inputs import Inputs, InputsLike, as_inputs, positions, space_of
from .._models.python import Model
from .._report.aggregating import Shares
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.sampled import Sampled
from .._state.job import Method
from .._state.options import RunOptions, Unpack, takes
from .._storage.result_schema import stored_as
from .streaming import execute

Subset = str | Iterable[str]


def _positions(subset: Subset, inputs: Inputs) -> list[int]:
    return positions(subset, space_of(inputs).factors, inputs.groups)


@public
@stored_as("subset_indices")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SubsetIndices(Sampled, Shares):
    """Shares of the variance, of shape ``(*output_shape, len(subsets))``, from `subset_indices`.

    Attributes
    ----------
    closed, total
        Of the terms within the subset, and of those that touch it.
    superset, interaction
        Of the terms that involve the whole subset (never negative), and of exactly that subset.
        None with ``interactions=False``.
    subsets
        The names in each subset, in the order of the last axis.
    closed_ci, total_ci, superset_ci, interaction_ci
        The intervals.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = subset_indices(model, model.inputs, 2**14, subsets=["x2", ("x1", "x3")], seed=0)
    >>> result.subsets
    (('x2',), ('x1', 'x3'))
    >>> result.closed.round(2)
    array([0.44, 0.56])
    """

    subsets: tuple[tuple[str, ...], ...]
    closed: Array
    closed_ci: Interval
    total: Array
    total_ci: Interval
    superset: Array
    superset_ci: Interval
    interaction: Array
    interaction_ci: Interval
    _ITEMS: ClassVar[str] = "subsets"
    _SUBJECT: ClassVar[str] = "Sobol' indices of sets of inputs (Owen 2013b)"

    def _title(self) -> str:
        return self._heading("Indices of subsets")

    def _quantities(self) -> list[Labelled]:
        items = [" & ".join(subset) for subset in self.subsets]
        fields = ("interaction", "superset", "closed", "total")
        return [q for field in fields for q in self._quantity(field, field, items)]

    def _legend(self) -> list[str]:
        text = (
            "Each index is a share of the output's variance. The closed index covers the effects "
            "within the subset, and the total index every effect that involves any of its inputs."
        )
        if self.superset is not None:
            text += (
                " The superset index covers the effects that involve all of its inputs, and the "
                "interaction index the effect of exactly these inputs."
            )
        return [text]


@dataclass(frozen=True)
class _Subsets(Method):
    name = "subset_indices"
    subsets: list[list[int]]
    interactions: bool

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.subset_indices(problem, self.subsets, self.interactions)


@takes(RunOptions)
def subset_indices(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    subsets: Iterable[Subset],
    interactions: bool = True,
    **options: Unpack[RunOptions],
) -> SubsetIndices:
    """Estimate the closed, total, superset and interaction index of each subset of inputs.

    Parameters
    ----------
    model, inputs, n
        As for `analyze`. The inputs must be independent.
    subsets
        Each is a name, or several.
    interactions
        Whether to estimate the last two, which take about 2**k runs per base sample for a subset of
        k names, up to k = 12. Without them, a subset of any size takes one run a row.

    Returns
    -------
    SubsetIndices
        The four indices of each subset, and their intervals.

    References
    ----------
    Liu and Owen (2006); Owen (2013b). See the manual's bibliography.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = subset_indices(model, model.inputs, 2**14, subsets=[("x1", "x3")], seed=0)
    >>> result.interaction.round(2)
    array([0.24])
    """
    inputs = as_inputs(inputs)
    if isinstance(subsets, str):
        raise TypeError(f"subsets={subsets!r} is one name. Give a list, such as [('a', 'b')].")
    places = [_positions(subset, inputs) for subset in subsets]
    found = execute(model, inputs, n, _Subsets(places, bool(interactions)), options)
    fields = found.fields("closed", "total", "superset", "interaction", axes=(len(places),))
    named = tuple(tuple(space_of(inputs).factors[j] for j in subset) for subset in places)
    return SubsetIndices(**found.common, **fields, subsets=named)


@public
@stored_as("generalized_index")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneralizedIndex(Sampled):
    """A generalized Sobol' index, from `generalized_index`.

    Attributes
    ----------
    value, value_ci
        One number for each output, in its unit squared; and its interval.

    Examples
    --------
    >>> weights = {("x1", "x1"): 1, ("x1", ()): -1}  # the total variance of x1
    >>> model = models.sum_of_normals([0, 0], [1, 2])
    >>> result = generalized_index(model, model.inputs, 4096, weights=weights, seed=0)
    >>> print((result.value / result.variance).round(2))
    0.2
    """

    value: Any
    value_ci: Interval
    _AXIS: ClassVar[str] = "output's unit squared"
    _SUBJECT: ClassVar[str] = "Generalized Sobol' indices (Owen 2013b)"

    def _title(self) -> str:
        return self._heading("Generalized Sobol' index")

    def _quantities(self) -> list[Labelled]:
        return self._quantity("value", "generalized index", None)


@dataclass(frozen=True)
class _Generalized(Method):
    name = "generalized_index"
    terms: list[tuple[list[int], list[int], float]]

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.generalized_index(problem, self.terms)


@takes(RunOptions)
def generalized_index(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    weights: Mapping[tuple[Subset, Subset], float],
    **options: Unpack[RunOptions],
) -> GeneralizedIndex:
    """Estimate the sum of weights[u, v] E[f(x_u : z_-u) f(x_v : z_-v)] (Owen 2013b).

    x and z are independent points, and x_u : z_-u takes the inputs in u from x and the rest from
    z. Each term is the squared mean plus the closed variance of the inputs that are in both u and
    v or in neither.

    Parameters
    ----------
    model, inputs, n
        As for `analyze`. The inputs must be independent.
    weights
        A dict from a pair (u, v) to its weight. Each of u and v is a name, or a tuple of names that
        may be empty.

    Returns
    -------
    GeneralizedIndex
        The sum, which is not divided by the variance, and its interval.

    See Also
    --------
    subset_indices : The usual sums, ready made.

    References
    ----------
    Owen (2013b). See the manual's bibliography.

    Examples
    --------
    >>> model = models.ishigami()
    >>> square = {((), ()): 0.5, ((), "x3"): -1, ("x3", "x3"): 0.5}  # Jansen's total of x3
    >>> result = generalized_index(model, model.inputs, 2**14, weights=square, seed=0)
    >>> print((result.value / result.variance).round(2))
    0.24
    """
    inputs = as_inputs(inputs)
    if not isinstance(weights, Mapping) or not all(
        isinstance(key, tuple) and len(key) == 2 for key in weights
    ):
        raise TypeError("weights must map pairs of subsets to numbers: {(('a',), ()): 1.0, ...}.")
    terms = [
        (_positions(u, inputs), _positions(v, inputs), real(f"weights[{u!r}, {v!r}]", weight))
        for (u, v), weight in weights.items()
    ]
    found = execute(model, inputs, n, _Generalized(terms), options)
    return GeneralizedIndex(**found.common, **found.fields("value"))
