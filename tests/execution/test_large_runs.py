"""What only a large run goes through: tabulated distributions, and sums for many outputs."""

import itertools

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from truth import UNIT2, assert_same, run_script, simple


class Own:
    def __init__(self, function):
        self.function, self.calls = function, []

    def ppf(self, q):
        self.calls.append(len(q))
        return self.function(q)


HISTOGRAM = stats.rv_histogram(
    np.histogram(np.random.default_rng(0).normal(size=999), 50), density=False
)
SMOOTH = {
    "beta": stats.beta(2, 3).ppf,
    "u-shaped": stats.beta(0.4, 0.5).ppf,
    "gamma": stats.gamma(2.5).ppf,
    "t": stats.t(6).ppf,
    "offset": stats.logistic(1e9, 1).ppf,
    "tiny": stats.genextreme(0.2, scale=1e-60).ppf,
    "falling": lambda q: -np.log(q),
}
ROUGH = {
    "histogram": HISTOGRAM.ppf,
    "gap": lambda q: np.where(q < 0.3, q, 2 + q * q),
    "small jump": lambda q: q + 1e-9 * (q > 0.7),
    "atom": lambda q: np.maximum(q - 1 / 3, 0),
    "poisson": stats.poisson(3).ppf,
    "binary stairs": lambda q: np.floor(q * 2**24),
    "ties": lambda q: np.round(q, 3),
}


def seen_by_the_model(inputs, n, **options):
    seen = []
    ss.analyze(
        lambda x: seen.append(x) or np.arange(len(x)) % 2,
        inputs,
        n,
        first="dlr",
        total=None,
        seed=0,
        **options,
    )
    return np.vstack(seen)


@pytest.mark.parametrize("name", SMOOTH | ROUGH)
def test_a_tabulated_distribution_gives_the_functions_own_values(name, instruction_set):
    function = (SMOOTH | ROUGH)[name]
    found = seen_by_the_model([Own(function)], 2**17)[:, 0]
    exact = function(ss.Sobol(1, seed=0).random(2**17)[:, 0])
    allowed = 1e-12 * np.minimum(
        np.abs(exact - np.median(exact)) + exact.std(), np.abs(exact) + 1e-2 * exact.std()
    )
    assert (np.abs(found - exact) <= allowed + 8 * np.spacing(np.abs(exact))).all()
    if name in ("poisson", "binary stairs", "ties"):
        assert np.array_equal(found, exact)


@pytest.mark.parametrize("name", [*SMOOTH, "gap", "poisson"])
def test_a_long_run_hardly_calls_the_function(name):
    distribution, model = Own((SMOOTH | ROUGH)[name]), ss.models.linear(2)
    ss.analyze(model, [distribution, distribution], 2**19, seed=0)
    assert len(distribution.calls) < 40
    assert sum(distribution.calls) < 2**21 / 50


@pytest.mark.parametrize("n", [64, 4096])
def test_a_short_run_calls_it_once(n):
    inputs = ss.Inputs([distribution := Own(np.sqrt), (0, 1)])
    distribution.calls.clear()
    ss.analyze(ss.models.linear(2), inputs, n, seed=0)
    assert distribution.calls == [2 * n]


@pytest.mark.parametrize("correlation", [None, [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]])
@pytest.mark.parametrize("options", [{}, {"replicates": 3}, {"sampler": "sobol-plain"}])
def test_tables_and_windows_equal_the_functions_on_any_threads(options, correlation):
    distributions = [stats.gamma(2.5), stats.lognorm(0.3), Own(lambda q: np.round(q, 5))]
    inputs, model = ss.Inputs(distributions, correlation=correlation), ss.models.linear(3)
    n = 2**15 * options.get("replicates", 1)
    one, two = (ss.analyze(model, inputs, n, seed=0, threads=t, **options) for t in (1, 2))
    assert_same(one, two, 0)
    study = ss.Study(inputs, seed=0, **options)
    batch = study.ask(n)
    assert_same(one, study.tell(batch, model(batch.x)).result())


def test_a_distribution_that_fails_somewhere_is_still_refused():
    distribution = Own(lambda q: np.where(q > 0.999, np.nan, q))
    with pytest.raises(ValueError, match="'x1' gave NaN"):
        ss.analyze(ss.models.linear(2), [distribution, (0, 1)], 2**17, seed=0)


@pytest.mark.parametrize(
    "options", [{}, {"second_order": True, "first": "owen"}, {"vectorized": False}]
)
def test_a_constant_input_costs_no_run(options):
    runs = []

    def model(x):
        runs.append(len(np.atleast_2d(x)))
        return np.stack([simple(x) * x[..., 2], x[..., 0]], axis=-1)

    inputs = {"a": (0, 1), "b": 3, "c": (1, 2), "d": (4, 4)}
    result = ss.analyze(model, inputs, 256, seed=0, **options)
    expected = 256 * (2 + 2 * (3 if "first" in options else 1))
    assert (
        sum(runs) == result.evaluations == result.with_estimators("janon").evaluations == expected
    )
    study = ss.Study(inputs, seed=0, **{k: v for k, v in options.items() if k != "vectorized"})
    batch = study.ask(256)
    told = study.tell(batch, model(batch.x)).result()
    np.testing.assert_allclose(result.first_order_ci, told.first_order_ci, atol=1e-12)
    np.testing.assert_allclose(result.total_order_ci, told.total_order_ci, atol=1e-12)


def test_rows_of_many_outputs_are_summed_as_columns_are(instruction_set):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 3, 1003, 75))
    swaps = np.eye(3, dtype=bool)[..., None, None]
    y = 1e6 + np.array([a, b, *np.where(swaps, b, a), *np.where(swaps, a, b)]).prod(axis=1)
    y[2, 5, 7] = np.nan
    results = []
    for layout, threads in itertools.product((np.ascontiguousarray, np.asfortranarray), (1, 2)):
        z = layout(y)
        sums = ss.Accumulator(3, second_order=True, on_failure="drop", threads=threads)
        with pytest.warns(ss.SensitivityWarning, match="1 of 1003"):
            results.append(sums.update(z[0], z[1], z[2:5], f_ba=z[5:], start=7).result())
    assert_same(results[0], results[1], 0)
    assert_same(results[0], results[2])


WIDE = np.linspace(1, 2, 22_000)  # whose sums take 73 MB


@ss.jit(outputs=len(WIDE))
def wide(x):
    return x[0] + WIDE * x[1] + (np.nan if x[0] > 0.999 else 0.0)


@pytest.mark.parametrize("call", [ss.analyze, ss.shapley])
@pytest.mark.parametrize("compiled", [False, True])
def test_large_sums_equal_those_of_a_few_outputs(call, compiled):
    inputs = {"a": (0, 0.9), "b": (0, 1)}
    model = wide if compiled else lambda x: x[:, :1] + WIDE * x[:, 1:]
    found = call(model, inputs, 256, seed=0, threads=2)
    few = call(lambda x: x[:, :1] + WIDE[::7333] * x[:, 1:], inputs, 256, seed=0)
    field = "total_order_ci" if call is ss.analyze else "effects_ci"
    np.testing.assert_allclose(
        np.array(getattr(found, field))[:, ::7333], getattr(few, field), atol=1e-12
    )


def test_large_sums_keep_their_whole_rows_after_a_failure():
    study = ss.Study(UNIT2, seed=0)
    with pytest.raises(ss.ModelError, match="NaN"):
        study.run(wide, 1024)
    assert 0 < study.n < 1024
    study.on_failure = "drop"
    with pytest.warns(ss.SensitivityWarning, match="dropped"):
        found, whole = (
            study.run(wide, 1024).result(),
            ss.analyze(wide, UNIT2, 1024, seed=0, on_failure="drop"),
        )
    assert_same(found, whole)


def test_a_job_with_only_ranges_never_imports_scipy_stats(tmp_path):
    (tmp_path / "inputs.txt").write_text("a 0 1\nb 0 2\n")
    run_script(f"""
        import os, pickle, sys
        import numpy as np
        import sobolstream as ss
        from sobolstream._cli import main

        os.chdir({str(tmp_path)!r})
        inputs = ss.Inputs({{"a": (0, 1), "b": ss.choice([1, 2]), "c": 3}})
        model = lambda x: x.sum(axis=1)
        str(inputs), str(ss.analyze(model, pickle.loads(pickle.dumps(inputs)), 64, checkpoint="c"))
        str(ss.shapley(model, inputs, 64)), str(ss.polynomial_chaos(model, inputs, 1))
        x = np.random.default_rng(0).random((200, 2))
        str(ss.from_data(x, model(x), "hdmr")), ss.models.ishigami(), ss.Study.load("c")
        assert main("sample s --inputs inputs.txt -n 4 -o rows.csv".split()) == 0
        assert "scipy.stats" not in sys.modules
        assert "Sobol" in dir(ss) and ss.Sobol.__module__ == "sobolstream"
    """)
