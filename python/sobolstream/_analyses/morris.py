"""Morris's elementary effects."""

from dataclasses import dataclass, replace
from typing import ClassVar

from .. import _core
from .._base.aliases import Array
from .._base.arguments import whole_number
from .._base.public import public
from .._execution.driver import drive
from .._inputs.inputs import InputsLike, as_inputs
from .._models.python import Model
from .._report.base import Interval
from .._report.labelled import Labelled
from .._report.sampled import Estimates, Origin, Sampled
from .._state.job import Method
from .._state.options import RunOptions, Unpack, takes
from .._storage.result_schema import stored_as
from .streaming import origin_of


@public
@stored_as("elementary_effects")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ElementaryEffects(Sampled):
    """Morris's measures, from `morris`. They rank the inputs, and call none fixable.

    An elementary effect is the change in the output over the step in one input's probability.

    Attributes
    ----------
    mu_star, mu_star_ci
        The mean size of each input's effects, of shape ``(*output_shape, d)``; and its interval.
    mu, mu_ci, sigma, sigma_ci
        Their mean and their standard deviation, with intervals. A group has NaN for both.
    levels
        The levels of each input, or None for trajectories that were given.

    Examples
    --------
    >>> effects = morris(lambda x: x @ [1, -2], [(0, 1), (0, 1)], n=20, seed=0)
    >>> effects.mu.round(6), effects.mu_star.round(6)
    (array([ 1., -2.]), array([1., 2.]))
    """

    mu: Array
    mu_ci: Interval
    sigma: Array
    sigma_ci: Interval
    mu_star: Array
    mu_star_ci: Interval
    levels: int | None

    _AXIS: ClassVar[str] = "elementary effect"
    _SUBJECT: ClassVar[str] = (
        "Elementary effects (Morris 1991) and their mean sizes (Campolongo et al. 2007)"
    )

    def _title(self) -> str:
        return self._heading("Morris's elementary effects")

    def _quantities(self) -> list[Labelled]:
        labels = {"mu": "mu", "sigma": "sigma", "mu_star": "mu*"}
        arrays = [q for name in labels for q in self._quantity(name, labels[name], self.names)]
        return [replace(q, in_units=True) for q in arrays]

    def _legend(self) -> list[str]:
        return [
            "An effect is the change in the output over the step in an input's probability. mu* is "
            "their mean size, and ranks the inputs. A large sigma means curvature or interactions. "
            "The output's mean and standard deviation are those on the grid of levels."
        ]

    def _notes_in_brief(self) -> list[str]:
        return [f"± is a {100 * self.confidence:.6g}% confidence interval."]


@dataclass(frozen=True)
class Trajectories(Method):
    """Each base sample moves every input once."""

    name = "morris"
    levels: int

    @property
    def is_pick_freeze(self) -> bool:
        return False

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.morris(problem, self.levels)


def effects_of(
    sums: _core.Moments, formula: _core.Formula, origin: Origin, levels: int | None
) -> ElementaryEffects:
    """Return the result of some sums. Their runs lie on a grid, and so are no plain sample."""
    found = Estimates(sums, formula, replace(origin, job=None))
    fields = found.fields("mu", "sigma", "mu_star", axes=(len(origin.names),))
    return ElementaryEffects(**found.common, **fields, levels=levels)


@takes(RunOptions)
def morris(
    model: Model, inputs: InputsLike, n: int = 20, *, levels: int = 4, **options: Unpack[RunOptions]
) -> ElementaryEffects:
    """Rank the inputs by Morris's elementary effects, in n (d + 1) model runs.

    Parameters
    ----------
    model, inputs
        As for `analyze`. The inputs must be independent.
    n
        The number of trajectories.
    levels
        An even number. They reach from bound to bound of an input's probability. For an unbounded
        input, they are the middles of equally likely cells. A discrete one takes all its values.

    Returns
    -------
    ElementaryEffects
        mu, mu_star and sigma, with intervals.

    See Also
    --------
    screen : Needs far fewer runs for many inputs, and shows which can be fixed.
    from_data : For trajectories that you already have.

    References
    ----------
    Morris (1991); Campolongo, Cariboni and Saltelli (2007) for mu_star and groups. See the manual's
    bibliography.

    Examples
    --------
    >>> morris(lambda x: x @ [1, 3, 2], [(0, 1)] * 3, n=10, seed=0).sorted().names
    ('x2', 'x3', 'x1')
    """
    method = Trajectories(whole_number("levels", levels, 2, 1000))
    state, tol, met = drive(model, as_inputs(inputs), n, method, options)
    return effects_of(state.view(), state.formula(), origin_of(state, tol, met), method.levels)
