"""The runs that a result keeps, and the interval of the mean."""

import pickle

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from truth import UNIT2, UNIT3, simple

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
INPUTS = {"a": stats.norm(3, 2), "b": (0, 1), "c": stats.gamma(2)}
CORRELATED = ss.Inputs(INPUTS, correlation=[[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])


def model(x):
    return x[:, 0] + x[:, 1] * x[:, 2]


ANALYSES = [
    lambda: ss.analyze(model, INPUTS, 2**13, seed=1),
    lambda: ss.analyze(model, INPUTS, 2**13, seed=1, replicates=8, stochastic=True),
    lambda: ss.analyze(model, INPUTS, 2**13, seed=1, first="rbd", total=None),
    lambda: ss.analyze(model, CORRELATED, 2**13, seed=1),
    lambda: ss.shapley(model, CORRELATED, 2**13, seed=1),
    lambda: ss.dimensions(model, INPUTS, 2**13, seed=1),
    lambda: ss.extremes(model, INPUTS, 2**13, seed=1),
    lambda: ss.subset_indices(model, INPUTS, 2**13, subsets=[("a", "b")], seed=1),
    lambda: ss.derivative_bounds(model, INPUTS, 2**13, seed=1),
    lambda: ss.emulate(model, INPUTS, 64, seed=1),
]


@pytest.mark.parametrize("analysis", ANALYSES)
def test_it_holds_runs_of_the_model_at_a_sample_of_the_inputs(analysis):
    result = analysis()
    sample = result.sample
    assert sample.x.shape == (4096 if result.n > 64 else 62, 3)
    np.testing.assert_allclose(sample.y, model(sample.x), rtol=1e-8, atol=1e-8)
    assert stats.kstest(sample.x[:, 0], INPUTS["a"].cdf).pvalue > 0.01
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).sample.x, sample.x)


@pytest.mark.parametrize("threads", [1, 2])
def test_it_is_the_first_rows_of_a(threads):
    compiled = ss.models.ishigami()
    result = ss.analyze(compiled, compiled.inputs, 2**16, seed=0, threads=threads)
    a = ss.Study(compiled.inputs, seed=0).ask(4096).x[::5]
    np.testing.assert_array_equal(result.sample.x, a)
    np.testing.assert_array_equal(result.sample.y, compiled(a))


def test_batches_may_come_in_any_order():
    study = ss.Study(UNIT2, seed=0)
    for batch in reversed([study.ask(16) for _ in range(4)]):
        study.tell(batch, simple(batch.x)).result()
    expected = ss.analyze(simple, UNIT2, 64, seed=0).sample
    np.testing.assert_array_equal(study.result().sample.y, expected.y)


def test_it_follows_a_selection_and_shrinks_for_many_outputs():
    times = np.arange(1, 1001)
    result = ss.analyze(lambda a, b: (a + b)[:, None] * times, UNIT2, 1024, seed=0)
    assert result.sample.y.shape == (128, 1000)
    part = result.select(9).sorted()
    np.testing.assert_allclose(part.sample.y, 10 * part.sample.x.sum(axis=1))
    assert part.mean_ci.low == result.mean_ci.low[9]
    assert result.aggregated().sample is None


def test_there_is_none_where_the_inputs_are_unknown(tmp_path):
    class Square:
        def ppf(self, u):
            return u**2

    ss.Study([Square(), (0, 1)], seed=0).run(simple, 64).save(tmp_path / "s")
    assert ss.Study.load(tmp_path / "s").result().sample is None
    y = np.random.default_rng(0).random((4, 64))
    assert ss.Accumulator(2).update(y[0], y[1], y[2:]).result().sample is None
    assert ss.analyze(simple, UNIT2, 4, first="efast", total="efast", seed=0).sample is None


def test_equal_parts_of_an_accumulator_have_equally_many_bytes():
    y = np.random.default_rng(0).random((4, 64))
    parts = [ss.Accumulator(2).update(y[0], y[1], y[2:], start=start) for start in (0, 2**20)]
    assert len({len(part.to_bytes()) for part in parts}) == 1


def test_the_interval_of_the_mean_of_a_table_is_students():
    x = np.random.default_rng(0).random((400, 3))
    expected = stats.ttest_1samp(model(x), 0).confidence_interval(0.9)
    np.testing.assert_allclose(
        ss.from_data(x, model(x), confidence=0.9).mean_ci, expected, rtol=2e-4
    )


@pytest.mark.parametrize("options", [{}, {"replicates": 8}, {"first": "dlr", "total": None}])
def test_the_interval_of_a_sampled_mean_is_calibrated(options):
    ends = [
        ss.analyze(model, UNIT3, 256, sampler="random", seed=s, **options).mean_ci
        for s in range(300)
    ]
    assert 0.91 < np.mean([low < 0.75 < high for low, high in ends]) < 0.99
