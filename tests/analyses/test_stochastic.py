"""Stochastic models, against x1 + 2 x2 + x3 e with a standard normal e."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._cli import main
from truth import assert_same

INPUTS = {"a": (0, 1), "b": (0, 1), "c": (0, 1), "idle": (0, 1)}
MEAN_RESPONSE, NOISE = np.array([1, 4, 0, 0]) / 9, 4 / 9


def seeded(x, seed):
    assert type(seed) is int
    return x[:, 0] + 2 * x[:, 1] + x[:, 2] * np.random.default_rng(seed).normal(size=len(x))


def unseeded():
    random = np.random.default_rng(1)
    return lambda x: x[:, 0] + 2 * x[:, 1] + x[:, 2] * random.normal(size=len(x))


def one_row(a, b, c, idle, seed):
    return a + 2 * b + c * np.random.default_rng(seed).normal()


def assert_covers(result, within):
    for name, truth in [
        ("first_order", MEAN_RESPONSE),
        ("total_order", MEAN_RESPONSE),
        ("noise", NOISE),
    ]:
        low, high = getattr(result, f"{name}_ci")
        np.testing.assert_allclose(getattr(result, name), truth, atol=within)
        assert np.all(np.abs(truth - (low + high) / 2) <= high - low + 1e-12)


@pytest.mark.parametrize("model", [seeded, unseeded()])
@pytest.mark.parametrize("options", [{}, {"replicates": 8}, {"second_order": "owen"}])
def test_the_indices_are_those_of_the_mean(model, options):
    result = ss.analyze(model, INPUTS, 2**16, stochastic=True, seed=0, **options)
    assert_covers(result, 0.015)
    assert result.evaluations == 2**16 * (11 if "second_order" in options else 7)


def test_the_formulas_equal_numpys():
    study = ss.Study(INPUTS, stochastic=True, seed=0)
    batch = study.ask(256)
    y = unseeded()(batch.x)
    result = study.tell(batch, y).result()
    a, *c, again, b = y.reshape(256, -1).T
    np.testing.assert_array_equal(batch.x[0::7], batch.x[5::7])
    variance, c = np.var([a, b]), np.array(c)
    assert result.noise == pytest.approx(np.mean((a - again) ** 2) / 2 / variance)
    assert result.total_order == pytest.approx(
        np.mean((c - a) * ((c + a) / 2 - again), 1) / variance
    )


def test_a_seed_narrows_the_totals_of_weak_inputs():
    results = [ss.analyze(m, INPUTS, 4096, stochastic=True, seed=0) for m in (seeded, unseeded())]
    shared, apart = (np.subtract(*r.total_order_ci[::-1]) for r in results)
    assert shared[3] == 0
    assert shared[2] < apart[2]
    assert "idle" in results[0].fixable


def test_a_one_row_model_has_the_same_seeds_on_every_path(tmp_path):
    options = {"stochastic": True, "seed": 0, "vectorized": False}
    plain = ss.analyze(one_row, INPUTS, 256, **options)
    assert_covers(plain, 0.2)
    assert_same(plain, ss.analyze(one_row, INPUTS, 256, workers=2, **options))
    ss.analyze(one_row, INPUTS, 64, checkpoint=tmp_path / "c", **options)
    assert_same(plain, ss.Study.load(tmp_path / "c").run(one_row, 256, vectorized=False).result())


def test_a_program_gets_the_same_seeds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("a 0 1\n")
    sample = ["sample", "s", "--inputs", "in.txt", "--seed", "0", "-n", "16", "-o", "x.csv"]
    assert main([*sample, "--stochastic"]) == 0
    assert main(["run", "s", "--", sys.executable, "-S", "-c", "print({a} + {run.seed} % 7)"]) == 0
    assert main(["analyze", "s", "--result", "r"]) == 0
    assert "(noise)" in capsys.readouterr().out
    options = {"stochastic": True, "seed": 0, "vectorized": False}
    same = ss.analyze(lambda x, seed: x[0] + seed % 7, {"a": (0, 1)}, 16, **options)
    assert ss.load("r").noise == pytest.approx(same.noise)


def test_correlated_inputs():
    inputs = ss.Inputs([stats.norm()] * 2, correlation=[[1, 0.5], [0.5, 1]])

    def model(x, seed):
        return x.sum(axis=1) + np.random.default_rng(seed).normal(size=len(x))

    result = ss.analyze(model, inputs, 2**16, stochastic=True, seed=0)
    found = [*result.first_order, *result.total_order, result.noise]
    assert found == pytest.approx(np.array([2.25, 2.25, 0.75, 0.75, 1]) / 4, abs=0.01)


def test_the_emulator_measures_noise_that_varies():
    fit = ss.emulate(seeded, INPUTS, 800, stochastic=True, seed=0)
    assert_covers(fit, 0.06)
    assert fit.noise_ci.high - fit.noise_ci.low < 0.25


def test_noise_has_its_own_row_and_bar():
    result = ss.analyze(seeded, INPUTS, 4096, stochastic=True, seed=0)
    assert "(noise)" in str(result)
    assert "mean response only" in " ".join(str(result).split())
    assert "(noise)" in [label.get_text() for label in result.plot().get_yticklabels()]
    assert result.to_pandas().query("kind == 'noise'").value.item() == result.noise


def test_a_report_that_suspects_noise_names_the_option():
    text = " ".join(str(ss.analyze(unseeded(), INPUTS, 4096, seed=0)).split())
    assert "stochastic=True" in text
    assert "fix the model's seed" not in text


def test_mistakes():
    def shares_noise(x, seed):
        return np.array([one_row(*row, seed) for row in x])

    with pytest.raises(ValueError, match="same random numbers"):
        ss.analyze(shares_noise, INPUTS, 64, stochastic=True)
    with pytest.raises(ValueError, match='Use "jansen"'):
        ss.analyze(seeded, INPUTS, 64, stochastic=True, total="janon")
    with pytest.raises(TypeError, match="stochastic=True"):
        ss.analyze(seeded, INPUTS, 64)
