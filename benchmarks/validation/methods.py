"""Every method: how to call it, and what it should find."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

import sobolstream as ss

from .cases import DESIGNS, INDEPENDENT_ROWS, POOLED, RELATED_ROWS, Case, Scope, pick
from .marginals import FAMILIES
from .models import KINDS
from .special_cases import Dropped, Event, FailureCode, Harmless
from .tied import Constrained, Joint, Tabled

_EFAST_BIAS = 0.05  # half of the most that its report states for smooth models


class Claim(NamedTuple):
    """Intervals beside the truth, on a scale where 0.01 is a hundredth of the variance."""

    name: str
    low: np.ndarray
    high: np.ndarray
    truth: np.ndarray


Outcome = tuple[Any, list[Claim]]  # a result, and what it claims


class Method(NamedTuple):
    run: Callable[[Case], Outcome]
    scope: Scope
    trials: int
    given_data: bool = False
    kind: type[Case] = Case
    expected: tuple[str, ...] = ()  # the codes of warnings that excuse no miss, and are no alarm

    def case(self, seed: int) -> Case:
        return self.kind(self.scope, seed)


def _claim(result: Any, name: str, truth: ArrayLike, unit: ArrayLike = 1.0) -> Claim:
    low, high = getattr(result, f"{name}_ci")
    if name == "second_order":
        pairs = np.triu_indices(len(low), 1)
        low, high = low[pairs], high[pairs]
    return Claim(name, *(np.ravel(np.divide(values, unit)) for values in (low, high, truth)))


def _rough_claim(result: Any, name: str, truth: ArrayLike, bias: float = 0.01) -> Claim:
    """For an estimate whose interval is missing, or leaves out a bias."""
    values = getattr(result, name)
    low, high = getattr(result, f"{name}_ci", None) or (values * np.nan,) * 2
    error = 2 / np.sqrt(result.n - result.failed)
    low, high = np.where(np.isnan(low), [values - error, values + error], [low, high])
    return Claim(name, low - bias, high + bias, np.asarray(truth))


def _options(case: Case) -> dict[str, Any]:
    return {"seed": case.seed, "on_failure": "drop", "threads": 1}


def _pick_freeze_claims(case: Case, result: Any) -> list[Claim]:
    first, total, noise = case.indices()
    # Without stochastic=True, a model's own noise is in every total that pick-freeze gives.
    return [_claim(result, "first_order", first), _claim(result, "total_order", total + noise)]


def _analyze(case: Case, **options: Any) -> Outcome:
    result = ss.analyze(case, case.inputs, case.size, **_options(case), **options)
    return result, _pick_freeze_claims(case, result)


def _stochastic(case: Case) -> Outcome:
    model = pick((case, case.seeded), case.rng)
    result = ss.analyze(model, case.inputs, case.size, stochastic=True, **_options(case))
    truths = zip(("first_order", "total_order", "noise"), case.indices(), strict=True)
    return result, [_claim(result, name, truth) for name, truth in truths]


def _masked(case: Case) -> Outcome:
    """The model beside outputs that have no indices, which must be all that is said of them."""

    def field(x: np.ndarray) -> np.ndarray:
        return case(x)[:, None] * [np.nan, 1, 1e-200, 0]

    result = ss.analyze(field, case.inputs, case.size, **_options(case))
    return result, _pick_freeze_claims(case, result.select(1))


def _with_round_off(case: Case) -> Outcome:
    """The model beside a balance, which must get a warning or no effects."""
    offset = pick((1000, 0), case.rng)

    def both(x: np.ndarray) -> np.ndarray:
        y = case(x)
        parts = np.column_stack([np.tanh(y / np.sqrt(case.exact.variance)), np.sin(x[:, :3])])
        balance = offset + (parts * 1e5).sum(axis=1) - parts.sum(axis=1) * 1e5
        return np.column_stack([y, balance])

    result = ss.analyze(both, case.inputs, case.size, **_options(case))
    claims = _pick_freeze_claims(case, result.select(0))
    if not {"rounding", "constant"} & {each.code for each in result.diagnostics}:
        claims.append(_claim(result.select(1), "total_order", np.zeros(case.d)))
    return result, claims


def _from_zero(case: Case) -> Outcome:
    """A curve that starts at 0."""
    times = np.linspace(0, 1, 12)
    result = ss.analyze(
        lambda x: case(x)[:, None] * times, case.inputs, case.size, **_options(case)
    )
    return result, _pick_freeze_claims(case, result.select(11))


def _event(case: Case, name: str) -> Outcome:
    choices = ({}, {}, {}, {"replicates": 8}, {"sampler": "random"}, {"first": "janon"})
    options = pick((*choices, {"first": "azzini", "total": "azzini"}), case.rng)
    result, claims = _analyze(case, **options)
    return result, [claim for claim in claims if claim.name == name]


def _any_estimator(case: Case) -> Outcome:
    run = pick((_analyze, _other_estimators, _other_estimators, _cosines, _cosines, _dlr), case.rng)
    return run(case)


def _any_source(case: Case) -> Outcome:
    """Sampled or given runs."""
    run = pick(
        (_analyze, _analyze, _stored, functools.partial(_reordering, method="dlr")), case.rng
    )
    return run(case)


def _dlr(case: Case) -> Outcome:
    options = _options(case) | pick(({}, {}, {"sampler": "random"}, {"replicates": 4}), case.rng)
    result = ss.analyze(case, case.inputs, case.size, first="dlr", total=None, **options)
    return result, [_rough_claim(result, "first_order", case.indices()[0])]


def _vars(case: Case) -> Outcome:
    result = ss.analyze(case, case.inputs, case.size, first=None, total="vars", **_options(case))
    claim = _rough_claim(result, "total_order", case.indices()[1])
    return result, [claim._replace(high=claim.high * 1.5)]  # its report says a third too low


def _efast(case: Case) -> Outcome:
    options = _options(case) | {"first": "efast", "total": "efast"}
    result = ss.analyze(case, case.inputs, case.size, **options)
    truths = zip(("first_order", "total_order"), case.indices(), strict=False)
    return result, [_rough_claim(result, name, truth, _EFAST_BIAS) for name, truth in truths]


def _expansion_claims(case: Case, fit: ss.Expansion) -> list[Claim]:
    """What a fit says that it misses may belong to any index."""
    truths = zip(("first_order", "total_order"), case.indices(), strict=False)
    return [_rough_claim(fit, name, truth, 0.01 + fit.error) for name, truth in truths]


def _hdmr(case: Case) -> Outcome:
    fit = ss.from_data(*case.table(), "hdmr", **_options(case))
    return fit, _expansion_claims(case, fit)


def _chaos(case: Case) -> Outcome:
    options = {"method": "regression", "n": case.size, "seed": case.seed, "on_failure": "drop"}
    fit = ss.polynomial_chaos(case, case.inputs, degree=4, **options)
    return fit, _expansion_claims(case, fit)


def _mean(case: Case) -> Outcome:
    runs = [_analyze, functools.partial(_analyze, replicates=8), _shapley]
    runs += [functools.partial(_reordering, method="dlr")] + [_emulate] * (case.size <= 128)
    result, _ = pick(runs, case.rng)(case)
    return result, [_claim(result, "mean", case.exact.mean, np.sqrt(case.exact.variance))]


def _other_sampler(case: Case) -> Outcome:
    return _analyze(case, sampler=pick(("random", "lhs", "sobol-owen"), case.rng))


def _other_estimators(case: Case) -> Outcome:
    firsts = ("sobol1993", "saltelli2002", "kucherenko2002", "jansen", "janon", "martinez")
    firsts += ("oracle", "double_oracle", "owen", "azzini", "glen_isaacs")
    totals = ("homma_saltelli", "sobol2007", "janon", "martinez", "azzini", "glen_isaacs")
    options = {"first": pick(firsts, case.rng), "total": pick(totals, case.rng)}
    if options["first"].endswith("oracle"):
        options["mean"] = case.exact.mean
    return _analyze(case, **options)


def _cosines(case: Case) -> Outcome:
    first = pick(("easi", "rbd"), case.rng)
    result = ss.analyze(case, case.inputs, case.size, first=first, total=None, **_options(case))
    return result, [_claim(result, "first_order", case.indices()[0])]


def _second_order(case: Case) -> Outcome:
    result, _ = _analyze(case, second_order=pick(("owen", "saltelli"), case.rng))
    return result, [_claim(result, "second_order", case.exact.second_order())]


def _correlated(case: Case) -> Outcome:
    inputs = ss.Inputs(case.inputs, correlation=case.correlation_matrix())
    result = ss.analyze(case, inputs, case.size, **_options(case))
    return result, _pick_freeze_claims(case, result)


def _screen(case: Case) -> Outcome:
    found = ss.screen(case, case.inputs, case.size, **_options(case))
    kept, others = ([int(name[1:]) - 1 for name in own] for own in (found.important, found.others))
    _, total, noise = case.indices()
    rest = case.left_out(others) + noise if others else 0
    return found, [_claim(found, "total_order", total[kept] + noise), _claim(found, "rest", rest)]


def _stored(case: Case) -> Outcome:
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


def _shapley(case: Case) -> Outcome:
    result = ss.shapley(case, case.inputs, case.size, **_options(case))
    return result, [_claim(result, "effects", case.exact.shapley())]


def _tied(case: Constrained | Joint) -> Outcome:
    if case.seed % 3:
        return _analyze(case)
    result = ss.shapley(case, case.inputs, case.size, **_options(case))
    return result, [_claim(result, "effects", case.shapley())]


def _copula(case: Tabled) -> Outcome:
    """The intervals take the table for the whole population, so its own error is added."""
    result, claims = _analyze(case)
    error = 2 / np.sqrt(case.table_rows)
    return result, [own._replace(low=own.low - error, high=own.high + error) for own in claims]


def _subset(case: Case) -> tuple[list[int], tuple[str, ...]]:
    """Return up to three inputs, and their names. One that matters is the likelier."""
    odds = case.exact.total_order() + 0.2 / case.d
    count = case.rng.integers(1, min(case.d, 3) + 1)
    chosen = case.rng.choice(case.d, count, replace=False, p=odds / odds.sum()).tolist()
    return chosen, tuple(f"x{j + 1}" for j in chosen)


def _subsets(case: Case) -> Outcome:
    (inputs, names), exact = _subset(case), case.exact
    result = ss.subset_indices(case, case.inputs, case.size, subsets=[names], **_options(case))
    truths = {
        "closed": exact.closed(inputs),
        "total": exact.total(inputs),
        "superset": exact.share(set(inputs).issubset),
        "interaction": exact.share(lambda subset: set(subset) == set(inputs)),
    }
    return result, [_claim(result, name, truth) for name, truth in truths.items()]


def _generalized(case: Case) -> Outcome:
    """Twice the total variance of a subset, as a square."""
    (inputs, names), exact = _subset(case), case.exact
    weights = {((), ()): 1, ((), names): -2, (names, names): 1}
    result = ss.generalized_index(case, case.inputs, case.size, weights=weights, **_options(case))
    unit = 2 * exact.variance
    return result, [_claim(result, "value", unit * exact.total(inputs), unit)]


def _dimensions(case: Case) -> Outcome:
    result, share = ss.dimensions(case, case.inputs, case.size, **_options(case)), case.exact.share
    return result, [
        _claim(result, "mean", share(len)),
        _claim(result, "mean_square", share(lambda subset: len(subset) ** 2)),
        _claim(result, "mean_truncation", share(lambda subset: max(subset) + 1), case.d),
        _claim(result, "additive_share", share(lambda subset: len(subset) == 1)),
        _claim(result, "pairwise_share", share(lambda subset: len(subset) == 2)),
    ]


def _extremes(case: Case) -> Outcome:
    result, exact = ss.extremes(case, case.inputs, case.size, p=3, **_options(case)), case.exact
    cubes = [own.weights @ exact.main_effect(j) ** 3 for j, own in enumerate(exact.marginals)]
    return result, [_claim(result, "values", cubes, exact.variance**1.5)]


def _derivatives(case: Case) -> Outcome:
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


def _emulate(case: Case, **options: Any) -> Outcome:
    fit = ss.emulate(case, case.inputs, case.size, **_options(case), **options)
    return fit, _emulator_claims(case, fit)


def _table_emulator(case: Case) -> Outcome:
    inputs = pick((case.inputs, case.inputs if case.rows == "few levels" else None), case.rng)
    fit = ss.from_data(*case.table(), "emulator", inputs=inputs, **_options(case))
    return fit, _emulator_claims(case, fit)


def _pick_freeze(case: Case) -> Outcome:
    result = ss.from_data(*case.table(), "pick-freeze", **_options(case))
    first, total, noise = case.indices()
    return result, [
        _claim(result, "first_order", first),
        _claim(result, "total_order", total + noise),
    ]


def _reordering(case: Case, method: str) -> Outcome:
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
_ALL_DESIGNS = (*DESIGNS, *POOLED, "pick-freeze")
# Without distributions, the indices of a grid are those of its own levels.
_DESIGNED = replace(
    _TABLES,
    sizes=(500, 1000, 2000, 5000, 20000),
    counts=(2, 3, 4, 5, 6, 8, 10, 15, 30),
    rows=[rows for rows in _ALL_DESIGNS if rows != "few levels"],
)
_CHEAP = replace(_SAMPLED, sizes=_SAMPLED.sizes[2:-1], counts=(1, 2, 3, 4, 6, 8, 11))
_SCREENED = Scope(
    sizes=(100, 300, 500, 1000, 2000, 4000),
    counts=(2, 5, 10, 20, 39, 60, 130, 300),
    work=4e8,
    least_size=300,
)
# The midpoint rule needs bounded inputs and a model without jumps.
_TIED = Scope(
    sizes=(64, 256, 1024, 4096),
    counts=(2, 2, 3),
    kinds=[kind for kind in KINDS if kind != "steps"],
    families=("bounded",),
)
_EVENTS = Scope(sizes=[4**k for k in range(4, 12)], counts=(2, 3, 4, 8, 12, 20), work=4e7)
# Polynomials of low degree are no fit for a step, a kink or a long tail, and say so.
_SMOOTH = Scope(
    sizes=(512, 2048),
    counts=(1, 2, 3, 4, 5),
    kinds=("linear", "polynomial", "additive", "unused inputs", "smooth", "product"),
    families=("bounded", "normal", "discrete"),
)

METHODS = {
    "analyze": Method(_analyze, _WITH_NOISE, 1000),
    "analyze, 8 replicates": Method(
        functools.partial(_analyze, replicates=8), replace(_WITH_NOISE, least_size=256), 600
    ),
    "analyze, stochastic": Method(_stochastic, replace(_WITH_NOISE, always_noisy=True), 600),
    "analyze, masked outputs": Method(_masked, _WITH_NOISE, 600, expected=("constant",)),
    "analyze, dropped runs": Method(
        _any_estimator,
        replace(_CHEAP, least_per_input=50),
        1000,
        kind=Dropped,
        expected=("dropped",),
    ),
    **{
        f"analyze, events: {label}": Method(
            functools.partial(_event, name=name), _EVENTS, 400, kind=Event
        )
        for name, label in (("first_order", "first order"), ("total_order", "total"))
    },
    "analyze, round-off": Method(_with_round_off, _CHEAP, 400, expected=("rounding", "constant")),
    "analyze, curves from 0": Method(_from_zero, _CHEAP, 400, kind=Harmless),
    "analyze, other samplers": Method(_other_sampler, _WITH_NOISE, 600),
    "analyze, other estimators": Method(_other_estimators, _SAMPLED, 600),
    "analyze, EASI and RBD": Method(_cosines, replace(_WITH_NOISE, least_per_input=50), 600),
    "analyze, DLR": Method(_dlr, replace(_WITH_NOISE, least_per_input=50), 600),
    "analyze, VARS": Method(_vars, _CHEAP, 400),
    "analyze, eFAST": Method(_efast, replace(_CHEAP, sizes=(32, 64), least_size=32), 400),
    "analyze, second order": Method(_second_order, _FEW_INPUTS, 600),
    "analyze, correlated inputs": Method(
        _correlated, replace(_FEW_INPUTS, rows=("dependent",), families=_CONTINUOUS), 600
    ),
    "analyze, unscrambled points": Method(
        functools.partial(_analyze, sampler="sobol-plain"), _IN_ORDER, 600
    ),
    "from_salib": Method(_stored, _IN_ORDER, 600),
    "shapley": Method(_shapley, _SAMPLED, 600),
    "Constrained inputs": Method(_tied, _TIED, 400, kind=Constrained),
    "Joint inputs": Method(_tied, replace(_TIED, counts=(4,)), 400, kind=Joint),
    "Copula from data": Method(_copula, _TIED, 600, True, Tabled),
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
    "polynomial_chaos": Method(_chaos, _SMOOTH, 300, expected=("poor_fit",)),
    "screen": Method(_screen, _SCREENED, 1000),
    "screen, undeclared noise": Method(
        _screen, replace(_SCREENED, always_noisy=True), 400, expected=("undeclared_noise",)
    ),
    "emulate": Method(_emulate, _FITTED, 250),
    "emulate, stochastic": Method(
        functools.partial(_emulate, stochastic=True),
        replace(_FITTED, always_noisy=True, sizes=_FITTED.sizes[1:-2], least_per_input=30),
        200,
    ),
    "from_data, emulator": Method(_table_emulator, replace(_FITTED, rows=_ROWS), 1000, True),
    **{
        f"from_data, {name}": Method(
            functools.partial(_reordering, method=name), _TABLES, 1000, True
        )
        for name in ("dlr", "easi", "rank")
    },
    "from_data, hdmr": Method(_hdmr, replace(_SMOOTH, rows=_ROWS), 300, True),
    **{
        f"from_data on designs, {name}": Method(
            functools.partial(_reordering, method=name), _DESIGNED, 2000, True
        )
        for name in ("dlr", "easi", "rank")
    },
    "from_data on designs, hdmr": Method(
        _hdmr, replace(_SMOOTH, sizes=(2048, 8192), rows=_DESIGNED.rows), 300, True
    ),
    "from_data on designs, emulator": Method(
        _table_emulator,
        replace(_FITTED, sizes=(300, 600, 1100), counts=(2, 3, 4, 5, 8), rows=_ALL_DESIGNS),
        1000,
        True,
    ),
    "from_data, pick-freeze": Method(
        _pick_freeze, replace(_DESIGNED, rows=("pick-freeze",), most_inputs=11), 600, True
    ),
    "Failure codes": Method(_any_source, _CHEAP, 600, kind=FailureCode),
    "max(0, x) and counts": Method(
        _any_source, replace(_CHEAP, least_size=100), 600, kind=Harmless
    ),
    "mean_ci": Method(_mean, replace(_CHEAP, least_size=256), 600),
}
