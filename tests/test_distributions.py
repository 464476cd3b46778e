import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._inputs.distributions import compile_law
from truth import simple

TAIL = 2.0 ** -np.arange(2, 54)
UNIT = np.concatenate([TAIL, np.linspace(0.001, 0.999, 211), 1 - TAIL])


def probit(u):
    z = mp.mpf(stats.norm.ppf(float(u)) if u < 0.5 else stats.norm.isf(float(1 - u)))
    return z - (mp.ncdf(z) - u) / mp.npdf(z)  # a Newton step doubles SciPy's digits


def cut_normal(a, b):
    return lambda u: probit(mp.ncdf(a) + u * (mp.ncdf(b) - mp.ncdf(a)))


def cut_gumbel(u):
    low, high = (mp.exp(-mp.exp(mp.mpf(1013 - x) / 558)) for x in (500, 3000))
    return 1013 - 558 * mp.log(-mp.log(low + u * (high - low)))


# Each with its exact quantile, and the size below which the error counts as absolute.
NATIVE = {
    "uniform": (stats.uniform(2, 5), lambda u: 2 + 5 * u, 0),
    "normal": (stats.norm(), probit, 0),
    "lognormal": (stats.lognorm(0.7, scale=3), lambda u: 3 * mp.exp(0.7 * probit(u)), 0),
    "truncnorm": (stats.truncnorm(-1, 2), cut_normal(-1, 2), 1),
    "upper tail": (stats.truncnorm(6, np.inf), cut_normal(6, mp.inf), 0),
    "far lower tail": (stats.truncnorm(-21, -20), cut_normal(-21, -20), 0),
    "triangular": (
        stats.triang(0.25),
        lambda u: mp.sqrt(u / 4) if u < 0.25 else 1 - mp.sqrt(0.75 * (1 - u)),
        0,
    ),
    "right triangle": (stats.triang(0), lambda u: 1 - mp.sqrt(1 - u), 0),
    "loguniform": (stats.loguniform(0.125, 1e6), lambda u: mp.mpf(8e6) ** u / 8, 0),
    "exponential": (stats.expon(scale=2), lambda u: -2 * mp.log(1 - u), 0),
    "weibull": (stats.weibull_min(1.5, 0, 2), lambda u: 2 * mp.cbrt(mp.log(1 - u) ** 2), 0),
    "gumbel": (stats.gumbel_r(), lambda u: -mp.log(-mp.log(u)), 1),
    "truncated gumbel": (ss.truncated(stats.gumbel_r(1013, 558), 500, 3000), cut_gumbel, 0),
}


@pytest.mark.parametrize("name", NATIVE)
def test_native_quantiles_are_accurate(name, instruction_set):
    source, exact, floor = NATIVE[name]
    law = compile_law(source)
    assert law.native
    with mp.workdps(50):
        expected = np.array([float(exact(mp.mpf(u))) for u in UNIT])
    np.testing.assert_allclose(law.quantiles(UNIT), expected, rtol=1e-14, atol=1e-14 * floor)


@pytest.mark.parametrize(
    "source",
    [
        stats.randint(1, 4),
        stats.randint(-5, 1_000_000),
        stats.bernoulli(0.3),
        stats.binom(40, 0.3, loc=2),
        stats.rv_discrete(values=([1, 5, 9], [0.2, 0.3, 0.5])),
        stats.rv_discrete(values=([1, 5, 9], [0.2, 0.3, 0.5]))(loc=1),
        stats.lognorm(s=0.5, loc=-1),
        stats.loguniform(1, 5, loc=1, scale=2),
        stats.truncnorm(-1, 1, 10, 3),
    ],
)
def test_native_laws_equal_scipy(source, instruction_set):
    unit = np.random.default_rng(0).random(1001)
    law = compile_law(source)
    assert law.native
    np.testing.assert_allclose(law.quantiles(unit), source.ppf(unit), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    "source",
    [
        stats.uniform(0, 5),
        stats.lognorm(1),
        stats.triang(0.3, 0, 4),
        stats.triang(1, 0, 4),
        stats.loguniform(0.1, 9),
        stats.expon(),
        stats.weibull_min(2),
        stats.gamma(2),
        stats.gamma(0.2),
    ],
)
def test_truncation_follows_the_cdf(source):
    unit = np.linspace(0.01, 0.99, 30)
    expected = source.ppf(source.cdf(1) + unit * (source.cdf(3) - source.cdf(1)))
    law = pickle.loads(pickle.dumps(ss.truncated(ss.truncated(source, 1, None), 0, 3)))
    np.testing.assert_allclose(law.ppf(unit), expected, rtol=1e-11)


@pytest.mark.parametrize("source", [stats.poisson(3), stats.binom(9, 0.4), stats.randint(0, 9)])
@pytest.mark.parametrize("low", [1, 5])
def test_truncated_discrete_laws_keep_both_ends(source, low):
    values = ss.truncated(source, low, 7).ppf((np.arange(10_000) + 0.5) / 10_000)
    weights = source.pmf(np.arange(low, 8))
    shares = np.bincount(values.astype(int))[low:] / 10_000
    np.testing.assert_allclose(shares, weights / weights.sum(), atol=2e-4)


def test_choice_has_its_probabilities():
    values = ss.choice([5, -1, 2, 9], [0.5, 0.25, 0.25, 0]).ppf((np.arange(100) + 0.5) / 100)
    assert dict(zip(*np.unique(values, return_counts=True), strict=True)) == {-1: 25, 2: 25, 5: 50}


class Squared:
    def icdf(self, u):
        return u**2


class Impostor(type(stats.norm)):
    def _ppf(self, u):
        return u


@pytest.mark.parametrize(
    ("source", "variance"),
    [
        (stats.beta(2, 3), 0.04),
        (stats.poisson(0.5), 0.5),
        (Squared(), 4 / 45),
        (Impostor(name="norm")(), 1 / 12),
        (stats.rv_histogram(([1, 1], [0, 1, 2]), density=False), 1 / 3),
        (ss.choice([1, 2, 3]), 2 / 3),
    ],
)
@pytest.mark.parametrize("compiled", [False, True])
def test_any_quantile_function_works(source, variance, compiled):
    model = ss.models.linear(2) if compiled else simple
    result = ss.analyze(model, [source, (0, 1)], 2**14, seed=0)
    assert result.first_order[0] == pytest.approx(variance / (variance + 1 / 3), abs=3e-3)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_new_distributions():
    normal, uniform = stats.Normal(mu=1, sigma=2), stats.Uniform(a=0, b=3)
    assert compile_law(normal).native
    assert compile_law(uniform).native
    for first in (normal, 2 * stats.Normal() + 1):
        result = ss.analyze(simple, [first, uniform], 2**14, seed=0)
        np.testing.assert_allclose(result.total_order, [4 / 7, 3 / 7], atol=2e-3)
        assert result.mean == pytest.approx(4, abs=1e-3)


@pytest.mark.parametrize(
    ("source", "remedy"),
    [
        ((3, 1), "lower one first"),
        ((0, np.inf), "finite"),
        ((-1e308, 1e308), "Rescale"),
        (np.nan, "finite"),
        ((1, 2, 3), "choice"),
        ("normal", "not a distribution"),
        (None, "not a distribution"),
        (stats.norm(0, -1), "positive"),
        (stats.gamma(2, scale=0), "positive"),
        (stats.loguniform(-1, 1), "positive"),
        (stats.beta(-1, 1), "out of range"),
        (stats.lognorm(200), "truncate"),
        (stats.norm, r"stats.norm\(loc, scale\)"),
        (stats.gamma, r"stats.gamma\(a, loc, scale\)"),
        (stats.norm([0, 1], 1), "single numbers"),
    ],
)
def test_mistakes_name_the_input_before_any_run(source, remedy):
    with pytest.raises((TypeError, ValueError), match=f"Input 'speed'.*{remedy}"):
        ss.analyze(pytest.fail, {"a": (0, 1), "speed": source}, 64)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ss.choice([]), "at least one"),
        (lambda: ss.choice(["red", "blue"]), "categories"),
        (lambda: ss.choice([1, 2], [0.5, 0.6]), "sum to 1.1"),
        (lambda: ss.choice([1, 2], [1.5, -0.5]), "-0.5"),
        (lambda: ss.choice([1, 2], [1]), "one probability for each"),
        (lambda: ss.truncated(stats.norm(), 2, 1), "lower one first"),
        (lambda: ss.truncated(stats.expon(), -2, -1), "no probability"),
        (lambda: ss.truncated(stats.gamma(2), -2, -1), "no probability"),
        (lambda: ss.truncated(Squared(), 0, 1), "cdf"),
        (lambda: ss.Inputs({}), "0 inputs"),
        (lambda: ss.Inputs(3), "neither a dict nor a list"),
        (lambda: ss.Inputs({1: (0, 1)}), "string"),
        (lambda: ss.Inputs({"names": ["a"], "bounds": [[0, 1]]}), "from_salib"),
        (lambda: ss.Inputs({"flow": (0, 1)}, groups={"g": ["flw"]}), "Did you mean 'flow'"),
        (
            lambda: ss.Inputs({"a": (0, 1)}, groups={"g": ["a"], "h": ["a"]}),
            "'a' is in groups twice",
        ),
        (lambda: ss.Inputs({"a": (0, 1), "b": (0, 1)}, groups={"a": ["b"]}), "Rename"),
        (lambda: ss.Inputs({"a": (0, 1)}, groups={"g": []}), "empty"),
        (lambda: ss.Inputs({"a": (0, 1)}, groups={"g": "a"}), "list of names"),
    ],
)
def test_other_mistakes(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_quantile_function_that_gives_nan_is_named():
    class Broken:
        def ppf(self, u):
            return np.where(u > 0.99, np.nan, u)

    with pytest.raises(ValueError, match="input 'b' gave NaN"):
        ss.analyze(simple, {"a": (0, 1), "b": Broken()}, 256, seed=0)
