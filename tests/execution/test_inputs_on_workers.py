"""Every kind of distribution, and a compiled model's globals, are the same on a worker."""

import copy
import multiprocessing
import pickle
import sys
import types
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import sobolstream as ss
from truth import UNIT2, assert_same

needs_new_style = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


class Squares:
    def ppf(self, q):
        return q**2


class Wrapper:
    def __init__(self, distribution):
        self.distribution = distribution

    def icdf(self, q):
        return self.distribution.icdf(q) + 1


class Ramp:
    __make_distribution_version__ = "1.16.0"
    parameters = {"top": {"endpoints": (0, np.inf)}}  # noqa: RUF012
    support = {"endpoints": (0, "top")}  # noqa: RUF012

    def pdf(self, x, top):
        return 2 * x / top**2

    def icdf(self, p, top):
        return top * np.sqrt(p)


def normal():
    return stats.Normal(mu=30, sigma=8)


CLASSIC = {
    "pair": lambda: (2, 7),
    "number": lambda: 9.81,
    "equal bounds": lambda: (3, 3),
    "switch": lambda: [False, True],
    "uniform": lambda: stats.uniform(2, 5),
    "norm": lambda: stats.norm(30, 8),
    "truncnorm": lambda: stats.truncnorm(-1, 2, 30, 8),
    "lognorm": lambda: stats.lognorm(0.3, scale=4),
    "triang": lambda: stats.triang(0.3, 1, 9),
    "loguniform": lambda: stats.loguniform(1, 9),
    "expon": lambda: stats.expon(1, 2),
    "weibull_min": lambda: stats.weibull_min(2, 0, 5),
    "gumbel_r": lambda: stats.gumbel_r(3, 2),
    "randint": lambda: stats.randint(0, 9, loc=0.5),
    "binom": lambda: stats.binom(20, 0.3),
    "poisson": lambda: stats.poisson(4),
    "beta": lambda: stats.beta(2, 3, scale=9),
    "table": lambda: stats.rv_discrete(values=([1, 5, 9], [0.2, 0.3, 0.5])),
    "histogram": lambda: stats.rv_histogram(([1, 3], [0, 4, 8]), density=False),
    "truncated": lambda: ss.truncated(stats.norm(30, 8), 25, None),
    "truncated gamma": lambda: ss.truncated(stats.gamma(2), 1, 9),
    "choice": lambda: ss.choice([1, 4, 9], [0.5, 0.3, 0.2]),
    "own": Squares,
}
NEW = {
    "Normal": normal,
    "standard": lambda: stats.Normal(),
    "Uniform": lambda: stats.Uniform(a=2, b=7),
    "shifted": lambda: 3 - 2 * normal(),
    "truncate": lambda: stats.truncate(normal(), 25, 40),
    "exp": lambda: stats.exp(normal() / 30),
    "log": lambda: stats.log(stats.Uniform(a=2, b=70)),
    "power": lambda: normal() ** 3,
    "inverse": lambda: 1 / stats.Uniform(a=0.1, b=2),
    "abs": lambda: stats.abs(stats.Normal(mu=1, sigma=8)),
    "order": lambda: stats.order_statistic(normal(), r=2, n=5),
    "Mixture": lambda: stats.Mixture([normal(), stats.Normal(mu=5, sigma=2)], weights=[0.7, 0.3]),
    "made": lambda: stats.make_distribution(stats.gamma)(a=3) * 2,
    "truncated Normal": lambda: ss.truncated(normal(), 25, 40),
    "truncated exp": lambda: ss.truncated(stats.exp(stats.Normal(mu=1, sigma=2)), 2, 5),
    "wrapped": lambda: Wrapper(normal()),
}
NEWER = {
    "Binomial": lambda: stats.Binomial(n=20, p=0.3),
    "made discrete": lambda: stats.make_distribution(stats.poisson)(mu=4),
    "made own": lambda: stats.make_distribution(Ramp())(top=9),
}
DISTRIBUTIONS = CLASSIC | (NEW if hasattr(stats, "Normal") else {})
DISTRIBUTIONS |= NEWER if hasattr(stats, "Binomial") else {}


@pytest.fixture(scope="module", params=["fork", "spawn", "dask"])
def executor(request):
    if request.param == "dask":
        local = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **local) as cluster,
            Client(cluster) as client,
        ):
            yield client
    elif request.param in multiprocessing.get_all_start_methods():
        with ProcessPoolExecutor(1, multiprocessing.get_context(request.param)) as pool:
            yield pool
    else:
        pytest.skip("this system cannot fork")


def total(x):
    return x.sum(axis=1)


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")  # the sample is tiny
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_run_on_workers_equals_the_local_run(executor, name):
    inputs = {"k": DISTRIBUTIONS[name](), "b": (0, 10)}
    far, here = (ss.analyze(total, inputs, 8, seed=0, executor=e) for e in (executor, None))
    assert_same(far, here)
    assert far.mean == pytest.approx(here.mean, rel=1e-12)


@needs_new_style
def test_a_normal_keeps_its_parameters_on_workers(executor):
    result = ss.analyze(total, {"k": normal(), "b": (0, 10)}, 4096, seed=0, executor=executor)
    assert result.mean == pytest.approx(35, abs=0.01)
    np.testing.assert_allclose(result.total_order, np.array([192, 25]) / 217, atol=0.005)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_of_inputs_keep_their_distributions(name, clone):
    tied = [[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]]
    inputs = ss.Inputs({"k": DISTRIBUTIONS[name](), "b": (0, 1), "c": (0, 1)}, {"g": ["b"]}, tied)
    twin = clone(clone(inputs))
    assert np.array_equal(ss.Study(twin, seed=0).ask(4).x, ss.Study(inputs, seed=0).ask(4).x)
    assert twin.groups == {"g": ("b",)}


@needs_new_style
def test_copies_of_a_truncated_distribution_keep_it():
    distribution, unit = ss.truncated(normal(), 22, 46), np.linspace(0.1, 0.9, 5)
    for twin in (copy.deepcopy(distribution), pickle.loads(pickle.dumps(distribution))):
        np.testing.assert_allclose(twin.ppf(unit), stats.truncnorm(-1, 2, 30, 8).ppf(unit))


WEIGHT, TABLE = 1.0, np.ones(2)
settings = types.ModuleType("settings_of_a_model")
settings.weight = 1.0


@numba.njit
def helper(x):
    return WEIGHT * x[1]


def reads_globals(x):
    return x[0] + (WEIGHT + TABLE[1] + settings.weight) * x[1] + helper(x)


def test_a_jit_model_keeps_the_globals_of_its_first_use(executor, monkeypatch):
    monkeypatch.setitem(sys.modules, settings.__name__, settings)
    monkeypatch.setitem(globals(), "TABLE", np.ones(2))
    monkeypatch.setitem(globals(), "WEIGHT", 2.0)  # which a worker's own import would not have
    model = ss.jit(reads_globals)
    expected = ss.analyze(lambda x: x[:, 0] + 6 * x[:, 1], UNIT2, 1024, seed=0)
    first, second = (executor, None) if isinstance(executor, Client) else (None, executor)
    assert_same(ss.analyze(model, UNIT2, 1024, seed=0, executor=first), expected)
    monkeypatch.setitem(globals(), "WEIGHT", 50.0)
    monkeypatch.setattr(settings, "weight", 50.0)
    TABLE[1] = 50
    assert_same(ss.analyze(model, UNIT2, 1024, seed=0, executor=second), expected)
