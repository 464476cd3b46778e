"""The main analysis: first-order, total and second-order indices."""

from numpy.typing import ArrayLike

from .._execution.driver import drive
from .._inputs.inputs import InputsLike, as_inputs
from .._models.python import Model
from .._state.options import RunOptions, Unpack, takes
from .estimators import Estimators, First, Second, Total
from .indices import Result, index_result
from .streaming import origin_of


@takes(RunOptions)
def analyze(
    model: Model,
    inputs: InputsLike,
    n: int,
    *,
    first: First = "saltelli2010",
    total: Total = "jansen",
    mean: ArrayLike | None = None,
    second_order: Second = False,
    stochastic: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """Estimate first-order and total Sobol' indices with intervals, in constant memory.

    By default S_i = mean((f(B) - m) (f(AB_i) - f(A))) / V (Saltelli et al. 2010) and
    T_i = mean((f(A) - f(AB_i))²) / 2V (Jansen 1999), from n (d + 2) model runs.

    Parameters
    ----------
    model
        Gets x of shape ``(m, d)``, or each input by its name, and returns ``(m,)``,
        ``(m, *output_shape)`` or labelled outputs such as a dict. A model from `jit` or
        `CompiledModel` runs on all threads, and any other only on the caller's.
    inputs
        A dict from name to distribution, a list of distributions, or an `Inputs`.
    n
        Base samples over all replicates, ideally a power of two. With `tol`, the upper limit.
    first, total
        The estimators (docs/estimators.md). None skips that kind of index.
    mean
        The output's known mean, for the estimators "oracle" and "double_oracle".
    second_order
        Also estimate the index of every pair, in n (2d + 2) runs: "owen" uses the estimator of
        Owen (2013b), which is the more accurate. True uses that of Saltelli (2002), as SALib does.
    stochastic
        Whether the model is random. The indices are then those of its mean response, as shares of
        the whole variance, and ``result.noise`` is the rest. A model with a parameter ``seed`` gets
        an integer there. It takes one more run per base sample.

    Returns
    -------
    Result
        The indices and their intervals. Print it for a table.

    See Also
    --------
    emulate : For a model that can be run only hundreds of times.
    Study : The same analysis, which can be extended, or run elsewhere.
    from_data : For runs that you already have.

    References
    ----------
    Saltelli et al. (2010) and Jansen (1999) for the default estimators; Kucherenko, Tarantola and
    Annoni (2012) for correlated inputs. See the manual's bibliography.

    Examples
    --------
    >>> result = analyze(lambda x: x[:, 0] + 2 * x[:, 1], {"a": (0, 1), "b": (0, 1)}, 4096, seed=0)
    >>> result.total_order.round(2)
    array([0.2, 0.8])
    """
    estimators = Estimators(first, total, mean, second_order, stochastic).on(options)
    estimators.check_tol(options["tol"])
    state, tol, met = drive(model, as_inputs(inputs), n, estimators, options)
    return index_result(estimators, state.view(), origin_of(state, tol, met))
