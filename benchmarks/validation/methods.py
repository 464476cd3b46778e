"""Every method that reports an interval: how to call it, and what it should find."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

import sobolstream as ss

from .cases import INDEPENDENT_ROWS, RELATED_ROWS, Case, Scope, pick
from .marginals import FAMILIES
from .models import KINDS


class Claim(NamedTuple):
    """Intervals beside the truth, on a scale where 0.01 is a hundredth of the variance."""

    name: str
    low: np.ndarray
    high: np.ndarray
    truth: np.ndarray


Finding = tuple[Any, list[Claim]]  # a result, and what it claims


class Method(NamedTuple):
    run: Callable[[Case], Finding]
    scope: Scope
    trials: int
    given_data: bool = False


def _claim(result: Any, name: str, truth: ArrayLike, unit: ArrayLike = 1.0) -> Claim:
    low, high = getattr(result, f"{name}_ci")
    if name == "second_order":
        pairs = np.triu_indices(len(low), 1)
        low, high = low[pairs], high[pairs]
    return Claim(name, *(np.ravel(np.divide(values, unit)) for values in (low, high, truth)))


def _options(case: Case) -> dict[str, Any]:
    return {"seed": case.seed, "on_failure": "drop", "threads": 1}


def _pick_freeze_claims(case: Case, result: Any) -> list[Claim]:
    first, total, noise = case.indices()
    # Without stochastic=True, a model's own noise is in every total that pick-freeze gives.
    return [_claim(result, "first_order", first), _claim(result, "total_order", total + noise)]


def _analyze(case: Case, **options: Any) -> Finding:
    result = ss.analyze(case, case.inputs, case.size, **_options(case), **options)
    return result, _pick_freeze_claims(case, result)


def _stochastic(case: Case) -> Finding:
    model = pick((case, case.seeded), case.rng)
    result = ss.analyze(model, case.inputs, case.size, stochastic=True, **_options(case))
    truths = zip(("first_order", "total_order", "noise"), case.indices(), strict=True)
    return result, [_claim(result, name, truth) for name, truth in truths]


def _masked(case: Case) -> Finding:
    """The model beside outputs that have no indices, which must be all that is said of them."""

    def field(x: np.ndarray) -> np.ndarray:
        return case(x)[:, None] * [np.nan, 1, 1e-200, 0]

    result = ss.analyze(field, case.inputs, case.size, **_options(case))
    others = tuple(text for text in result.warnings if "1 always missing" not in text)
    return replace(result, warnings=others), _pick_freeze_claims(case, result.select(1))


def _other_sampler(case: Case) -> Finding:
    return _analyze(case, sampler=pick(("random", "lhs", "sobol-owen"), case.rng))


def _other_estimators(case: Case) -> Finding:
    firsts = ("sobol1993", "saltelli2002", "kucherenko2002", "jansen", "janon", "martinez")
    firsts += ("oracle", "double_oracle", "owen", "azzini", "glen_isaacs")
    totals = ("homma_saltelli", "sobol2007", "janon", "martinez", "azzini", "glen_isaacs")
    options = {"first": pick(firsts, case.rng), "total": pick(totals, case.rng)}
    if options["first"].endswith("oracle"):
        options["mean"] = case.exact.mean
    return _analyze(case, **options)


def _cosines(case: Case) -> Finding:
    first = pick(("easi", "rbd"), case.rng)
    result = ss.analyze(case, case.inputs, case.size, first=first, total=None, **_options(case))
    return result, [_claim(result, "first_order", case.indices()[0])]


def _second_order(case: Case) -> Finding:
    result, _ = _analyze(case, second_order=pick(("owen", "saltelli"), case.rng))
    return result, [_claim(result, "second_order", case.exact.second_order())]


def _correlated(case: Case) -> Finding:
    inputs = ss.Inputs(case.inputs, correlation=case.correlation_matrix())
    result = ss.analyze(case, inputs, case.size, **_options(case))
    return result, _pick_freeze_claims(case, result)


def _stored(case: Case) -> Finding:
    """Outputs on SciPy's Sobol' points, in the order of SALib's rows."""
    d = case.d
    unit = stats.qmc.Sobol(2 * d, seed=case.seed).random(case.size).clip(1e-12, 1 - 1e-12)
    columns = zip(case.inputs * 2, unit.T, strict=True)
    a, b = np.hsplit(np.array([own.ppf(column) for own, column in columns]).T, 2)
    hybrids = [case(np.where(np.arange(d) == j, b, a)) for j in range(d)]
    y = np.array([case(a), *hybrids, case(b)]).T.ravel()
    problem = {"num_vars": d, "names": [f"x{j + 1}" for j in range(d)], "bounds": [[0, 1]] * d}
    result = ss.from_salib(problem, y, second_order=False, on_failure="drop")
    return result, _pick_freeze_claims(case, result)


def _shapley(case: Case) -> Finding:
    result = ss.shapley(case, case.inputs, case.size, **_options(case))
    return result, [_claim(result, "effects", case.exact.shapley())]


def _subset(case: Case) -> tuple[list[int], tuple[str, ...]]:
    """Return up to three inputs, and their names. One that matters is the likelier."""
    odds = case.exact.total_order() + 0.2 / case.d
    count = case.rng.integers(1, min(case.d, 3) + 1)
    chosen = case.rng.choice(case.d, count, replace=False, p=odds / odds.sum()).tolist()
    return chosen, tuple(f"x{j + 1}" for j in chosen)


def _subsets(case: Case) -> Finding:
    (inputs, names), exact = _subset(case), case.exact
    result = ss.subset_indices(case, case.inputs, case.size, subsets=[names], **_options(case))
    truths = {
        "closed": exact.closed(inputs),
        "total": exact.total(inputs),
        "superset": exact.share(set(inputs).issubset),
        "interaction": exact.share(lambda subset: set(subset) == set(inputs)),
    }
    return result, [_claim(result, name, truth) for name, truth in truths.items()]


def _generalized(case: Case) -> Finding:
    """Twice the total variance of a subset, as a square."""
    (inputs, names), exact = _subset(case), case.exact
    weights = {((), ()): 1, ((), names): -2, (names, names): 1}
    result = ss.generalized_index(case, case.inputs, case.size, weights=weights, **_options(case))
    unit = 2 * exact.variance
    return result, [_claim(result, "value", unit * exact.total(inputs), unit)]


def _dimensions(case: Case) -> Finding:
    result, share = ss.dimensions(case, case.inputs, case.size, **_options(case)), case.exact.share
    return result, [
        _claim(result, "mean", share(len)),
        _claim(result, "mean_square", share(lambda subset: len(subset) ** 2)),
        _claim(result, "mean_truncation", share(lambda subset: max(subset) + 1), case.d),
        _claim(result, "additive_share", share(lambda subset: len(subset) == 1)),
        _claim(result, "pairwise_share", share(lambda subset: len(subset) == 2)),
    ]


def _extremes(case: Case) -> Finding:
    result, exact = ss.extremes(case, case.inputs, case.size, p=3, **_options(case)), case.exact
    cubes = [own.weights @ exact.main_effect(j) ** 3 for j, own in enumerate(exact.marginals)]
    return result, [_claim(result, "values", cubes, exact.variance**1.5)]


def _derivatives(case: Case) -> Finding:
    result, exact = ss.derivative_bounds(case, case.inputs, case.size, **_options(case)), case.exact
    squares = [exact.mean_square_derivative(j) for j in range(case.d)]
    units = [exact.variance / marginal.sd**2 for marginal in exact.marginals]
    return result, [_claim(result, "mean_square_derivative", squares, units)]


def _emulator_claims(case: Case, fit: ss.Emulator) -> list[Claim]:
    first, total, noise = case.indices()
    truths = {"first_order": first, "total_order": total, "noise": noise}
    if not case.correlation:
        truths["second_order"] = case.exact.second_order() * (1 - noise)
        truths["shapley"] = case.exact.shapley() * (1 - noise)
    return [_claim(fit, name, truth) for name, truth in truths.items()]


def _emulate(case: Case, **options: Any) -> Finding:
    fit = ss.emulate(case, case.inputs, case.size, **_options(case), **options)
    return fit, _emulator_claims(case, fit)


def _table_emulator(case: Case) -> Finding:
    inputs = pick((case.inputs, None), case.rng)
    fit = ss.from_data(*case.table(), "emulator", inputs=inputs, **_options(case))
    return fit, _emulator_claims(case, fit)


def _reordering(case: Case, method: str) -> Finding:
    result = ss.from_data(*case.table(), method, **_options(case))
    return result, [_claim(result, "first_order", case.indices()[0])]


# Each list of sizes has the default, if there is one, and both sides of each change of path:
# one row in each of 32 sections, several blocks and tasks, and tabulated quantiles;
_SAMPLED = Scope(sizes=(16, 32, 64, 128, 256, 512, 1024, 4096, 16384, 65536))
_WITH_NOISE = replace(_SAMPLED, noise=True)
_FEW_INPUTS = replace(_SAMPLED, counts=(2, 3, 4, 6, 8, 12, 15, 20, 39), work=3e6)
# (Sobol' columns that are taken in order have real defects from 12 inputs up.)
_IN_ORDER = replace(_WITH_NOISE, most_inputs=11)
_CONTINUOUS = tuple(family for family in FAMILIES if family not in ("discrete", "mixed"))
# the emulator's stages of learning, its largest fit, and the runs past that;
_FITTED = Scope(
    sizes=(16, 32, 64, 64, 128, 128, 128, 256, 256, 300, 500, 500, 600, 1100, 2048, 4096),
    counts=(1, 2, 2, 3, 3, 4, 5, 5, 6, 8, 10, 15, 30, 100),
    work=1.3e6,
    noise=True,
    least_per_input=20,
)
# and the rows from which the edges of bins and the errors are taken from a part of a table.
_ROWS = INDEPENDENT_ROWS + INDEPENDENT_ROWS[:1] * 3 + RELATED_ROWS
_TABLES = Scope(
    sizes=(30, 100, 200, 500, 1000, 2000, 5000, 20000, 40000, 70000),
    rows=_ROWS,
    noise=True,
    least_size=100,
)

METHODS = {
    "analyze": Method(_analyze, _WITH_NOISE, 1000),
    "analyze, 8 replicates": Method(
        functools.partial(_analyze, replicates=8), replace(_WITH_NOISE, least_size=256), 600
    ),
    "analyze, stochastic": Method(_stochastic, replace(_WITH_NOISE, always_noisy=True), 600),
    "analyze, masked outputs": Method(_masked, _WITH_NOISE, 600),
    "analyze, other samplers": Method(_other_sampler, _WITH_NOISE, 600),
    "analyze, other estimators": Method(_other_estimators, _SAMPLED, 600),
    "analyze, EASI and RBD": Method(_cosines, replace(_WITH_NOISE, least_per_input=50), 600),
    "analyze, second order": Method(_second_order, _FEW_INPUTS, 600),
    "analyze, correlated inputs": Method(
        _correlated, replace(_FEW_INPUTS, rows=("dependent",), families=_CONTINUOUS), 600
    ),
    "analyze, unscrambled points": Method(
        functools.partial(_analyze, sampler="sobol-plain"), _IN_ORDER, 600
    ),
    "from_salib": Method(_stored, _IN_ORDER, 600),
    "shapley": Method(_shapley, _SAMPLED, 600),
    "subset_indices": Method(_subsets, _SAMPLED, 600),
    "generalized_index": Method(_generalized, _SAMPLED, 600),
    "dimensions": Method(_dimensions, _FEW_INPUTS, 600),
    "extremes": Method(_extremes, _FEW_INPUTS, 600),
    "derivative_bounds": Method(
        _derivatives,
        # There is no bound for a discrete or log-normal input, or for a model that jumps.
        replace(
            _SAMPLED,
            families=("bounded", "normal"),
            kinds=[kind for kind in KINDS if kind != "steps"],
        ),
        600,
    ),
    "emulate": Method(_emulate, _FITTED, 250),
    "emulate, stochastic": Method(
        functools.partial(_emulate, stochastic=True),
        replace(_FITTED, always_noisy=True, sizes=_FITTED.sizes[1:-2], least_per_input=30),
        200,
    ),
    "from_data, emulator": Method(_table_emulator, replace(_FITTED, rows=_ROWS), 200, True),
    **{
        f"from_data, {name}": Method(
            functools.partial(_reordering, method=name), _TABLES, 1000, True
        )
        for name in ("dlr", "easi", "rank")
    },
}
