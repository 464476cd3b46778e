"""Other libraries' surrogate models, fitted as their manuals advise."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import openturns as ot
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import sobolstream as ss
from few_runs_models import Case

_FIRST_ROWS = 256  # on which the search for a kernel starts
_LATER_STEPS = 12  # of that search on all rows, where each takes seconds


def design(case: Case, runs: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Scrambled Sobol' points in the unit cube, and the inputs there."""
    unit = ss.Sobol(len(case.inputs), seed=seed).random(runs)
    columns = [
        distribution[0] + (distribution[1] - distribution[0]) * u
        if isinstance(distribution, tuple)
        else distribution.ppf(u)
        for distribution, u in zip(case.inputs, unit.T, strict=True)
    ]
    return unit, np.array(columns).T


def sparse_chaos(case: Case, runs: int, seed: int) -> tuple[np.ndarray, float]:
    """LARS with corrected leave-one-out on twice as many terms as runs. Also returns its time.

    Unbounded inputs are expanded in their normal scores.
    """
    ot.Log.Show(ot.Log.ERROR)
    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
    (unit, x), d = design(case, runs, seed), len(case.inputs)
    bounded = [isinstance(distribution, tuple) for distribution in case.inputs]
    distributions = [ot.Uniform(0, 1) if is_bounded else ot.Normal() for is_bounded in bounded]
    began = time.perf_counter()
    families = [
        ot.StandardDistributionPolynomialFactory(distribution) for distribution in distributions
    ]
    order = ot.HyperbolicAnisotropicEnumerateFunction(d, 0.7)
    terms = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory(families, order), 2 * runs)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        np.where(bounded, unit, stats.norm.ppf(unit)),
        case.model(x)[:, None],
        ot.JointDistribution(distributions),
        terms,
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    found = ot.FunctionalChaosSobolIndices(algorithm.getResult())
    indices = [get(j) for get in (found.getSobolIndex, found.getSobolTotalIndex) for j in range(d)]
    return np.array(indices), time.perf_counter() - began


def matern_process(case: Case, runs: int, seed: int) -> Callable[[np.ndarray], np.ndarray]:
    """The mean of a Matérn 5/2 process with a length for each standardized input."""
    _, x = design(case, runs, seed)
    centre, scale, y = x.mean(axis=0), x.std(axis=0), case.model(x)
    z, d = (x - centre) / scale, len(case.inputs)
    kernel = kernels.ConstantKernel() * kernels.Matern(np.full(d, d**0.5), (1e-2, 1e4), nu=2.5)
    kernel += kernels.WhiteKernel(1e-4, (1e-10, 1))

    def briefly(objective: Any, start: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, float]:
        options = {"maxfun": _LATER_STEPS}
        found = optimize.minimize(objective, start, jac=True, bounds=bounds, options=options)
        return found.x, found.fun

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        process.fit(z[:_FIRST_ROWS], y[:_FIRST_ROWS])
        if runs > _FIRST_ROWS:
            jitter = 1e-10 + 1e-13 * process.kernel_.k1.k1.constant_value  # for a very flat kernel
            options = {"alpha": jitter, "optimizer": briefly, "normalize_y": True}
            process = GaussianProcessRegressor(process.kernel_, **options)
            process.fit(z, y)
    return lambda points: process.predict((points - centre) / scale)
