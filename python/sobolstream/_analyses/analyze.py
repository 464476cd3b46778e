"""The main call."""

from numpy.typing import ArrayLike

from .. import _core
from .._checks import Seed, threads_of, warn, whole
from .._inputs.inputs import InputsLike, as_inputs
from .._results.indices import Estimators, Result, make_result
from .._run.job import Job
from .._run.model import Model, Runner
from .._run.progress import ProgressBar


def analyze(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    seed: Seed = None,
    first: str | None = "saltelli2010",
    total: str | None = "jansen",
    mean: ArrayLike | None = None,
    second_order: bool = False,
    sampler: str = "sobol",
    replicates: int = 1,
    confidence: float = 0.95,
    vectorized: bool = True,
    on_failure: str = "raise",
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Estimate first-order and total Sobol' indices."""
    inputs, n = as_inputs(inputs), whole("n", n, 2, _core.MAX_ROWS)
    estimators = Estimators(first, total, mean)
    arguments = ([(first, total)], bool(second_order))
    job = Job.checked(inputs, "indices", arguments, n, seed, sampler, replicates, on_failure)
    plan = job.plan(confidence, threads)
    moments = plan.blank(())
    estimators.formula(moments)
    runner = Runner(plan, model, vectorized, on_failure == "drop")
    if advice := plan.check_size(n):
        warn(advice)
    with ProgressBar(n, progress) as bar:
        runner.run(0, n, moments, bar.update)
        bar.update(n)
    return make_result(
        moments,
        estimators,
        confidence,
        threads=threads_of(threads),
        names=inputs._labels,
        seed=job.seed,
        sampler=sampler,
    )
