"""Indices from few runs: which runs to make, and the fit to them."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.arguments import truth_value, whole_number
from .._base.findings import Finding
from .._base.messages import listed
from .._base.warnings import finding
from .._execution.driver import drive
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._models.labels import Labels
from .._models.python import Model
from .._report.fields import doubts
from .._state.job import Job, Method
from .._state.options import ONE_RUN_A_ROW, FitOptions, RunOptions, Unpack, takes
from .._state.state import State
from .decomposition import LEAST_ROWS, MOST_FITTED, Runs
from .emulator_fit import check_rows, make_emulator
from .emulator_result import Emulator

_MOST_RUNS = 2**24
_SAMPLERS = ("sobol", "sobol-owen", "random")
_MEANINGS = ONE_RUN_A_ROW | {
    "sampler": ("sobol", '"sobol" (scrambled), "sobol-owen" or "random".'),
    "tol": (None, "Double the runs until every first-order and total half-width is below this."),
}


@dataclass(frozen=True)
class Emulation(Method):
    """The emulator's runs, which cpp/src/analyses/emulator_design.hpp describes."""

    name = "emulator"
    summed: ClassVar[bool] = False
    stochastic: bool = False

    @property
    def is_stochastic(self) -> bool:
        return self.stochastic

    def arguments(self) -> tuple[object, ...]:
        return ("stochastic",) if self.stochastic else ()

    def build(self, problem: _core.Problem) -> _core.Analysis:
        return _core.plain_sample(problem)  # for its one run a row; `points` places the runs

    def repeated_runs(self, count: int) -> range:
        return range(_repeat_every(self) - 1, min(count, MOST_FITTED), _repeat_every(self))

    def check_tol(self, tol: float | None) -> None:
        """Refuse a tolerance in a `Study`."""
        if tol is not None:
            raise ValueError(
                "This study is of an emulator. Give tol= to emulate, with checkpoint=."
            )

    def points(self, job: Job, plan: _core.Plan, start: int, stop: int) -> Array:
        unit = _core.emulator_units(
            job.space.problem, job.seed, job.sampler, self.stochastic, start, stop
        )
        columns = zip(job.space.marginals, unit.T, strict=True)
        return np.array([distribution.quantiles(column) for distribution, column in columns]).T


def _repeat_every(method: Method) -> int:
    return _core.repeat_interval(method.is_stochastic)


def emulator_of(state: State, tol: float | None, met: bool | None) -> Emulator:
    """Return the fit to a study's finished runs, and issue its warnings."""
    return _announced(state, _fitted(state), tol, met)


def _fitted(state: State) -> Emulator:
    inputs, store = state.job.inputs, state.store
    ids, labels = np.array(store.finished_ids(), int), state.outputs() or Labels.of(())
    space = space_of(inputs)
    left_out = space.constants if len(inputs) > _core.MOST_EMULATOR_INPUTS else ()
    size = len(space.factors) - len(left_out) + 3
    samples = -(-max(state.store.frontier - MOST_FITTED, 0) // size)
    place = np.full(MOST_FITTED + samples * size, -1)
    place[ids] = np.arange(len(ids))
    early, late = (
        place[:MOST_FITTED].reshape(-1, _repeat_every(state.job.method)),
        place[MOST_FITTED:].reshape(-1, size),
    )
    repeats = np.vstack([early[:, -2:], late[:, -2:]])
    fitted, fresh = (np.setdiff1d(rows, -1) for rows in (early[:, :-1], late[:, [0, -2]]))
    check_rows(len(fitted))
    x, y = state.points_of(ids.tolist()), store.outputs(ids.tolist())
    whole_repeats = repeats[repeats.min(axis=1) >= 0]
    lost = state.points_of(sorted(store.failures()))
    unrelated, clusters = np.arange(len(fitted)), fitted
    stochastic = state.job.method.is_stochastic
    if stochastic:  # a repeated run then tells the fit as much as any other
        originals, again = early[early[:, -1] >= 0, -2:].T
        fitted, clusters = np.append(fitted, again), np.append(fitted, originals)
    parts = fitted, clusters, unrelated, fresh, whole_repeats, lost, late[:, :-1]
    runs = Runs(x, y, state.rounding, *parts, stochastic)
    facts = {"n": state.held, "evaluations": state.held, "failed": len(store.failures())}
    return make_emulator(
        runs,
        inputs.names,
        inputs,
        labels,
        state.confidence,
        state.threads,
        **facts,
        seed=state.job.seed,
    )


def _announced(state: State, fit: Emulator, tol: float | None, met: bool | None) -> Emulator:
    found = [*state.all_findings(), *fit._findings]
    if (error := state.history.first_exception) and state.store.failed_count and state.drops:
        found.append(finding("runs_raised", failed=fit.failed, error=error))
    if tol is not None and met is False:
        found.append(Finding(*_core.tol_missed(tol, "runs", fit.n)))
    return replace(fit, tol=tol, converged=met, **doubts(found))


def check_inputs(inputs: Inputs, sampler: str = "sobol") -> None:
    """Refuse inputs or a sampler that the emulator cannot take."""
    _core.emulated_inputs(space_of(inputs).problem)  # which refuses too many
    if sampler not in _SAMPLERS:
        raise ValueError(
            f"The emulator cannot use sampler={sampler!r}: its points must be randomized and "
            f"extensible. Choose from {listed(map(repr, _SAMPLERS))}."
        )
    is_correlated = inputs.correlation is not None and np.any(np.triu(inputs.correlation, 1))
    if is_correlated or space_of(inputs).ties_in_words():
        raise ValueError(
            "The emulator needs independent inputs. For dependent ones, use shapley or analyze; "
            "or emulate without the dependence, and pass the surrogate to them as the model."
        )


@takes(FitOptions, _MEANINGS)
def emulate(
    model: Model,
    inputs: InputsLike,
    runs: int = 500,
    *,
    stochastic: bool = False,
    **options: Unpack[FitOptions],
) -> Emulator:
    """Estimate Sobol' indices and confidence intervals from a surrogate model.

    Choose it when runs are expensive. The intervals allow for the surrogate's error.

    Parameters
    ----------
    model, inputs
        As for `analyze`. The inputs must be independent, and at most 300 may vary. If there are
        more with the constants, the result leaves those out.
    runs
        The number of model runs, ideally ten or more for each input. With `tol`, the maximum. With
        a `checkpoint`, a larger number extends the earlier runs.
    stochastic
        Whether the model is random. The indices are then those of its mean response, as shares of
        the whole variance, and ``result.noise`` is the rest. A model with a parameter ``seed`` gets
        an integer there. A quarter of the runs are repeats.

    Returns
    -------
    Emulator
        The indices. It can also be called, as a surrogate model.

    See Also
    --------
    analyze : For a fast model, or correlated inputs.
    screen : Finds the inputs that matter among hundreds or thousands.
    from_data : The same fit to runs that you already have.

    References
    ----------
    Breiman (1996) for stacking; Rasmussen and Williams (2006) for Gaussian processes; Blatman and
    Sudret (2011) for sparse polynomial chaos. See the manual's bibliography.

    Examples
    --------
    >>> ishigami = models.ishigami()
    >>> emulate(ishigami, ishigami.inputs, runs=200, seed=0).total_order.round(3)
    array([0.558, 0.442, 0.244])
    """
    check_inputs(inputs := as_inputs(inputs), options["sampler"])
    runs = whole_number("runs", runs, LEAST_ROWS, _MOST_RUNS)
    fits: list[Emulator] = []

    def meets(state: State, tol: float) -> bool:
        if state.store.finished_count < 2 * LEAST_ROWS and state.held < runs:
            return False
        fits[:] = [fit := _fitted(state)]
        widths = [ci.high - ci.low for ci in (fit.first_order_ci, fit.total_order_ci)]
        return _core.meets_tol(np.fmax.reduce(widths, axis=None) / 2, tol, fit._findings)

    method = Emulation(truth_value("stochastic", stochastic))
    all_options = RunOptions(**options, replicates=1)
    state, tol, met = drive(model, inputs, runs, method, all_options, meets)
    return _announced(state, fits[0] if fits else _fitted(state), tol, met)
