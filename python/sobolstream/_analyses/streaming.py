"""From a run of the pipeline to the estimates of any streaming analysis."""

from .._base.arguments import threads_of
from .._execution.driver import drive
from .._inputs.inputs import Inputs
from .._models.named import Model
from .._report.sampled import Estimates, Origin
from .._state.job import Method
from .._state.options import RunOptions
from .._state.state import State


def origin_of(state: State, tol: float | None, met: bool | None) -> Origin:
    """Return what a result takes from the run, and not from the sums."""
    return Origin(
        state.job.space.factors,
        state.confidence,
        state.outputs(),
        state.job.space.constants,
        seed=state.job.seed,
        sampler=state.job.sampler,
        tol=tol,
        converged=met,
        rounding=state.rounding,
        order=state.order_evidence() if state.told and state.job.method.is_pick_freeze else None,
        findings=tuple(state.all_findings()),
        first_error=state.first_error,
        first_exception=state.history.first_exception,
        threads=threads_of(state.threads),
        plan=state.plan,
        planned=state.planned,
        job=state.job if state.job.space.can_be_drawn else None,
        inputs=state.job.inputs,
    )


def execute(model: Model, inputs: Inputs, n: int, method: Method, options: RunOptions) -> Estimates:
    """Run a whole analysis, and evaluate its formula."""
    state, tol, met = drive(model, inputs, n, method, options)
    sums = state.view()
    return Estimates(sums, method.formula(state.plan, sums), origin_of(state, tol, met))
