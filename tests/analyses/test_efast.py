"""Extended FAST, against plain NumPy and SALib."""

import numpy as np
import pytest
from SALib.analyze import fast
from SALib.sample import fast_sampler
from scipy import stats

import sobolstream as ss
from truth import assert_same

EFAST = {"first": "efast", "total": "efast", "seed": 0}
POINTS, FREQUENCY = 257, 32
ISHIGAMI = ss.models.ishigami()


@pytest.mark.parametrize(
    "others", [[], [1], [1, 4], [1, 2, 3, 4], [1, 2, 3, 4, 1, 2]], ids=lambda f: f"d={len(f) + 1}"
)
def test_it_equals_numpy(others):
    d, n = len(others) + 1, 32
    study = ss.Study([(0, 1)] * d, **EFAST)
    batch = study.ask(n)
    x = batch.x.reshape(n, d, POINTS, d)
    phases = 2 * np.pi * ss.Study([(0, 1)] * d, first="dlr", total=None, seed=0).ask(n).x
    s = 2 * np.pi * np.arange(POINTS) / POINTS
    for i in range(d):
        angles = s[:, None] * np.insert(others, i, FREQUENCY) + phases[:, None]
        np.testing.assert_allclose(x[:, i], 0.5 + np.arcsin(np.sin(angles)) / np.pi, atol=1e-9)

    y = 1e6 + np.exp(x.sum(axis=-1) / d) + x[..., 0] * x[..., -1]
    result = study.tell(batch, y.ravel()).result()
    power = np.sum(np.abs(np.fft.rfft(y - 1e6)) ** 2, axis=0)[:, 1:]
    shares = power / power.sum(axis=1, keepdims=True)
    assert result.first_order == pytest.approx(shares[:, FREQUENCY - 1 :: FREQUENCY].sum(axis=1))
    assert result.total_order == pytest.approx(1 - shares[:, : FREQUENCY // 2].sum(axis=1))
    assert (result.mean, result.variance) == pytest.approx((y.mean(), y.var()))


def test_split_then_merge(tmp_path):
    whole = ss.analyze(ISHIGAMI, ISHIGAMI.inputs, 64, **EFAST)
    study = ss.Study(ISHIGAMI.inputs, **EFAST).run(ISHIGAMI, 8)
    study.save(tmp_path / "s")
    study = ss.Study.load(tmp_path / "s")
    for batch in [study.ask(19), study.ask(37)][::-1]:
        study.tell(batch, ISHIGAMI(batch.x))
    assert_same(study.result(), whole)


@pytest.mark.filterwarnings("ignore:FAST confidence intervals")
def test_it_agrees_with_salib_over_seeds():
    model = ss.models.g_function([0, 1, 4.5])
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    found = []
    for seed in range(100):
        y = model(fast_sampler.sample(problem, POINTS, seed=seed))
        indices = fast.analyze(problem, y, num_resamples=2, seed=seed)
        found.append([indices["S1"], indices["ST"]])
    result = ss.analyze(model, model.inputs, 256, **EFAST)
    np.testing.assert_allclose(
        [result.first_order, result.total_order], np.mean(found, 0), atol=0.01
    )


def test_it_shares_a_pass_with_other_estimators():
    inputs = [stats.norm(), stats.gamma(3), (0, 1), 2.0]

    def model(x):
        return np.sin(x[:, 0]) + x[:, 1] * x[:, 2]

    both = ss.analyze(model, inputs, 256, first="efast", seed=0)
    assert both.total_order == pytest.approx(ss.analyze(model, inputs, 256, seed=0).total_order)
    assert both.first_order == pytest.approx(ss.analyze(model, inputs, 256, **EFAST).first_order)


def test_its_bias_is_stated_and_nothing_is_fixed():
    result = ss.analyze(lambda x: x[:, 0], [(0, 1)] * 2, 16, **EFAST)
    assert "biased" in str(result)
    assert result.fixable == ()


@pytest.mark.parametrize(
    "options", [{"groups": {"g": ["x1", "x2"]}}, {"correlation": [[1, 0.5], [0.5, 1]]}]
)
def test_groups_and_correlation_are_refused(options):
    with pytest.raises(ValueError, match="Extended FAST"):
        ss.analyze(lambda x: x[:, 0], ss.Inputs([(0, 1)] * 2, **options), 16, **EFAST)
