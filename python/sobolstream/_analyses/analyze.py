"""The main call."""

from typing import Any

from numpy.typing import ArrayLike

from .._checks import Seed, threads_of
from .._inputs.inputs import InputsLike, as_inputs
from .._results.indices import Estimators, Result, make_result
from .._run.driver import PathLike, RunOptions, execute
from .._run.model import Model


def analyze(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    seed: Seed = None,
    rng: Seed = None,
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
    tol: float | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Result:
    """Estimate first-order and total Sobol' indices with intervals, in constant memory.

    By default S_i = mean((f(B) - m) (f(AB_i) - f(A))) / V (Saltelli et al. 2010) and
    T_i = mean((f(A) - f(AB_i))²) / 2V (Jansen 1999), from n (d + 2) model runs.

    Parameters
    ----------
    model
        Gets x of shape ``(m, d)`` and returns ``(m,)`` or ``(m, *output_shape)``. A model from
        `jit` or `CompiledModel` runs on all threads, and any other on the caller's alone.
    inputs
        A dict from name to distribution, a list of distributions, or an `Inputs`.
    n
        Base rows over all replicates, best a power of two. With `tol`, the most to run.
    seed, rng
        Two names for one option: a whole number, or a Generator, SeedSequence, BitGenerator or
        RandomState. Without one, a seed is drawn. ``result.seed`` repeats the run.
    first, total
        The estimators (docs/estimators.md). None skips that kind of index.
    mean
        The output's known mean, for the estimators "oracle" and "double_oracle".
    second_order
        Also estimate the index of every pair, in n (2d + 2) runs.
    sampler
        "sobol" (scrambled), "sobol-owen", "sobol-plain", "random" or "lhs".
    replicates
        Independent randomizations. 8 gives a calibrated and narrower interval than one sequence
        does, but a less accurate estimate.
    confidence
        The level of the intervals.
    vectorized
        False for a model that takes one row of shape ``(d,)``.
    on_failure
        "raise" for an output that is NaN or infinite, or "drop" to leave its base row out. "drop"
        also covers exceptions from a one-row model.
    threads
        All cores by default, or one in each worker of an executor. It changes no bit.
    tol
        Double n until every interval's half-width is below this. ``result.converged`` says if
        that happened. It uses 8 replicates unless `replicates` gives more than one.
    executor
        A ``concurrent.futures.Executor`` or a Dask ``Client`` to run the rows on.
    checkpoint
        A file to save to every few seconds. The same call resumes from it.
    progress
        Whether to show a bar. By default, long runs in a terminal or notebook have one.

    Examples
    --------
    >>> result = analyze(lambda x: x[:, 0] + 2 * x[:, 1], {"a": (0, 1), "b": (0, 1)}, 4096, seed=0)
    >>> result.total_order.round(2)
    array([0.2, 0.8])
    """
    estimators = Estimators(first, total, mean)
    estimators.check_tol(tol)
    options = RunOptions(
        seed=seed,
        rng=rng,
        sampler=sampler,
        replicates=replicates,
        confidence=confidence,
        vectorized=vectorized,
        on_failure=on_failure,
        threads=threads,
        tol=tol,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    state, context = execute(
        model,
        as_inputs(inputs),
        n,
        "indices",
        estimators.design(second_order),
        options,
        lambda state: estimators.formula(state.moments),
        {"estimators": vars(estimators)},
    )
    return make_result(state.moments, estimators, threads=threads_of(threads), **context)
