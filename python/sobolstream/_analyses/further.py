"""Interactions, Shapley effects, dimensions and extremes.

Each takes the run options of `analyze`: seed, sampler, replicates, confidence, vectorized,
on_failure, threads, tol, executor, checkpoint and progress.
"""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .._checks import real, threads_of, whole, word
from .._inputs.inputs import Inputs, InputsLike, as_inputs, positions
from .._results.further import (
    Dimensions,
    Extremes,
    GeneralizedIndex,
    ShapleyEffects,
    SubsetIndices,
)
from .._results.sampled import estimate
from .._run.driver import RunOptions, execute
from .._run.model import Model

if TYPE_CHECKING:
    from typing_extensions import Unpack

Subset = str | Iterable[str]


def _run(
    model: Model,
    inputs: Inputs,
    n: int,
    analysis: str,
    arguments: tuple[Any, ...],
    options: RunOptions,
    tails: Mapping[str, tuple[int, ...]],
) -> dict[str, Any]:
    state, context = execute(model, inputs, n, analysis, arguments, options)
    threads = threads_of(state.threads)
    return estimate(state.moments, state.plan.formula, tails, context, threads=threads)


def _positions(subset: Subset, inputs: Inputs) -> list[int]:
    return positions(subset, inputs._labels, inputs.groups)


def subset_indices(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    subsets: Iterable[Subset],
    interactions: bool = True,
    **options: "Unpack[RunOptions]",
) -> SubsetIndices:
    """Estimate the closed, total, superset and interaction index of each subset of inputs.

    The last two take about 2**k runs a row for a subset of k names, up to k = 12. With
    ``interactions=False`` they are skipped, and a subset of any size takes one run a row.
    The other options are the run options of `analyze`.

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
    tails = dict.fromkeys(("closed", "total", "superset", "interaction"), (len(places),))
    fields = _run(model, inputs, n, "subset_indices", (places, bool(interactions)), options, tails)
    named = tuple(tuple(inputs._labels[j] for j in subset) for subset in places)
    return SubsetIndices(**fields, subsets=named)


def generalized_index(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    weights: Mapping[tuple[Subset, Subset], float],
    **options: "Unpack[RunOptions]",
) -> GeneralizedIndex:
    """Estimate the sum of weights[u, v] E[f(x_u : z_-u) f(x_v : z_-v)] (Owen 2013).

    x and z are independent points, and x_u : z_-u takes the inputs in u from x and the rest from
    z. Each term is the squared mean plus the closed variance of the inputs that are in both u and
    v or in neither. The other options are the run options of `analyze`.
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
    tails = {"value": ()}
    return GeneralizedIndex(**_run(model, inputs, n, "generalized_index", (terms,), options, tails))


def shapley(
    model: Model, inputs: InputsLike, n: int, **options: "Unpack[RunOptions]"
) -> ShapleyEffects:
    """Estimate the Shapley effects, which share the variance among the inputs and sum to 1.

    It takes n (d + 1) runs, by Goda's (2021) method, and the inputs may be correlated. The options
    are the run options of `analyze`.
    """
    inputs = as_inputs(inputs)
    tails = {"effects": (len(inputs._labels),)}
    return ShapleyEffects(**_run(model, inputs, n, "shapley", (), options, tails))


def dimensions(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    share: float = 0.99,
    exact: bool | None = None,
    **options: "Unpack[RunOptions]",
) -> Dimensions:
    """Estimate the mean and effective dimensions, in at most 4d runs a row.

    An effective dimension holds `share` of the variance. The one in the superposition sense is
    only bounded if it is above 2, unless `exact` is true. That takes 2**d runs a row, is the
    default up to d = 6, and is refused past 12. The other options are the run options of `analyze`.
    """
    arguments = real("share", share), None if exact is None else bool(exact)
    tails = dict.fromkeys(Dimensions._FROM_CORE, ())
    fields = _run(model, as_inputs(inputs), n, "dimensions", arguments, options, tails)
    fields["output_mean"] = fields["mean"]
    fields["mean"], fields["mean_ci"] = (
        fields.pop("mean_dimension"),
        fields.pop("mean_dimension_ci"),
    )
    fields["exact"] = fields["evaluations"] == fields["n"] * 2 ** len(fields["names"])
    return Dimensions(**fields, share=arguments[0])


def extremes(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    p: int = 3,
    kind: str = "pick_freeze",
    **options: "Unpack[RunOptions]",
) -> Extremes:
    """Estimate each input's L^p index (Owen, Dick and Chen 2014), for p from 2 to 16.

    With ``kind="pick_freeze"`` it is the mean of (E[f | x_i] - mean)**p, so an odd p tells inputs
    that drive high outputs from those that drive low ones. "fourier" and "walsh" sum products of
    p coefficients of the main effect in that basis. p = 2 is the partial variance in all three.
    The other options are the run options of `analyze`.
    """
    inputs, p, kind = as_inputs(inputs), whole("p", p, 2, 16), word("kind", kind)
    tails = {"values": (len(inputs._labels),)}
    return Extremes(**_run(model, inputs, n, "extremes", (p, kind), options, tails), p=p, kind=kind)
