import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._inputs.distributions import compile_distribution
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
    distribution = compile_distribution(source)
    assert distribution.native
    with mp.workdps(50):
        expected = np.array([float(exact(mp.mpf(u))) for u in UNIT])
    np.testing.assert_allclose(
        distribution.quantiles(UNIT), expected, rtol=1e-14, atol=1e-14 * floor
    )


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
def test_native_distributions_equal_scipy(source, instruction_set):
    unit = np.random.default_rng(0).random(1001)
    distribution = compile_distribution(source)
    assert distribution.native
    np.testing.assert_allclose(
        distribution.quantiles(unit), source.ppf(unit), rtol=1e-12, atol=1e-13
    )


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
    distribution = pickle.loads(pickle.dumps(ss.truncated(ss.truncated(source, 1, None), 0, 3)))
    np.testing.assert_allclose(distribution.ppf(unit), expected, rtol=1e-11)


@pytest.mark.parametrize("source", [stats.poisson(3), stats.binom(9, 0.4), stats.randint(0, 9)])
@pytest.mark.parametrize("low", [1, 5])
def test_truncated_discrete_distributions_keep_both_ends(source, low):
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
    assert compile_distribution(normal).native
    assert compile_distribution(uniform).native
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
        (lambda: ss.choice(["red", 1j]), "labels as text"),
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


MIDPOINTS = (np.arange(4000) + 0.5) / 4000


@pytest.mark.parametrize(
    "pair", [[False, True], (True, False), np.array([False, True]), [np.False_, np.True_], "toml"]
)
def test_two_truth_values_are_a_switch(pair, tmp_path):
    inputs = {"on": pair, "b": (0, 1)}
    if isinstance(pair, str):
        (tmp_path / "i.toml").write_text("[inputs]\non = [false, true]\nb = [0, 1]\n")
        inputs = ss.Inputs.read(tmp_path / "i.toml")

    def model(x):
        return np.where(x[:, 0], 1, 0) + x[:, 1]

    ss.Study(inputs, seed=0).save(tmp_path / "s.study")
    for result in (
        ss.analyze(model, inputs, 4096, seed=0),
        ss.Study.load(tmp_path / "s.study").run(model, 4096).result(),
        ss.polynomial_chaos(model, inputs, 2),
    ):
        np.testing.assert_allclose(result.total_order, [0.75, 0.25], atol=2e-3)


def assert_takes(distribution, values, weights):
    found, counts = np.unique(distribution.ppf(MIDPOINTS), return_counts=True)
    np.testing.assert_allclose(found, values, rtol=1e-15)
    np.testing.assert_allclose(counts / 4000, weights / weights.sum(), atol=5e-4)
    np.testing.assert_allclose(distribution.ppf([0, 1]), [values[0], values[-1]], rtol=1e-15)


@pytest.mark.parametrize("loc", [0, 0.5, 0.1, -3.25])
@pytest.mark.parametrize("margin", [0, 0.5])
@pytest.mark.parametrize(("first", "last"), [(1, 4), (6, 8), (3, 3)])
@pytest.mark.parametrize(
    ("family", "shapes"), [(stats.randint, (0, 9)), (stats.poisson, (3,)), (stats.binom, (9, 0.4))]
)
def test_truncation_keeps_a_moved_discrete_distribution_on_its_values(
    family, shapes, first, last, margin, loc
):
    steps = np.arange(first, last + 1)
    distribution = ss.truncated(family(*shapes, loc=loc), first + loc - margin, last + loc + margin)
    assert_takes(distribution, steps + loc, family.pmf(steps, *shapes))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
@pytest.mark.parametrize(("low", "high"), [(1.5, 5.5), (2, 5), (5.5, 8.5), (-1, 2.5)])
def test_truncation_of_a_new_style_discrete_distribution(low, high):
    steps = np.arange(max(0, np.ceil(low)), np.floor(high) + 1)
    distribution = ss.truncated(stats.Binomial(n=100_000, p=3e-5), low, high)
    assert_takes(distribution, steps, stats.binom.pmf(steps, 100_000, 3e-5))


@pytest.mark.parametrize("source", [stats.randint(0, 5, loc=0.5), stats.poisson(3, loc=0.5)])
@pytest.mark.parametrize("bounds", [(1.6, 2.4), (-3, 0.4), (2, 2)])
def test_bounds_that_hold_no_value_are_refused(source, bounds):
    with pytest.raises(ValueError, match=f"no probability between {bounds[0]} and {bounds[1]}"):
        ss.truncated(source, *bounds)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
@pytest.mark.parametrize(("low", "high"), [(2, 5), (0.1, 1), (2, np.inf), (-np.inf, 3)])
def test_truncation_of_a_transformed_distribution(low, high):
    exact = stats.lognorm(1)
    expected = exact.ppf(exact.cdf(low) + MIDPOINTS * (exact.cdf(high) - exact.cdf(low)))
    distribution = ss.truncated(stats.exp(stats.Normal()), low, high)
    np.testing.assert_allclose(distribution.ppf(MIDPOINTS), expected, rtol=1e-10)


@pytest.mark.parametrize(("saved", "current"), [("S0", "S1"), ("S1", "S0")])
def test_a_stable_distribution_is_loaded_in_its_own_parameterization(
    saved, current, tmp_path, monkeypatch
):
    monkeypatch.setattr(stats.levy_stable, "parameterization", saved)
    distribution = stats.levy_stable(1.5, 0.8)
    ss.Study({"k": distribution}, seed=0).save(tmp_path / "s.study")
    monkeypatch.setattr(stats.levy_stable, "parameterization", current)
    assert ss.Study.load(tmp_path / "s.study").inputs.distributions["k"].cdf(
        0.3
    ) == distribution.cdf(0.3)


def test_a_scipy_distribution_with_other_settings_is_the_users_own(tmp_path):
    distribution = stats.levy_stable(2, 0)
    distribution.dist.quad_eps = 1e-3
    ss.Study({"k": distribution}).save(tmp_path / "s.study")
    with pytest.raises(ValueError, match="your own code"):
        ss.Study.load(tmp_path / "s.study").ask(2)


@pytest.mark.parametrize("kind", [set, lambda x: np.tile(x, (500, 1))])
def test_a_long_array_as_a_distribution_gets_a_short_message(kind):
    with pytest.raises(
        (TypeError, ValueError), match=r"'k'.*500 items.*choice\(values\)"
    ) as caught:
        ss.Inputs({"k": kind(np.linspace(0, 1, 500))})
    assert len(str(caught.value)) < 350
