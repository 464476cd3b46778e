"""Each kind of model that needs its own kind of surrogate, against exact indices."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import sobolstream as ss
from sobolstream._surrogates.basis import of_distribution
from sobolstream._surrogates.candidates import matern
from sobolstream._surrogates.candidates.base import Candidate, Fit
from sobolstream._surrogates.stacking import Contest

pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


def assert_right(fit, first, total, tolerance):
    for name, truth in (("first_order", first), ("total_order", total)):
        assert np.abs(getattr(fit, name) - truth).max() < tolerance
        low, high = getattr(fit, f"{name}_ci")
        assert np.all((low - tolerance / 4 <= truth) & (truth <= high + tolerance / 4))


@pytest.mark.parametrize("seed", range(3))
def test_a_few_products_among_many_inputs_are_exact(seed):
    random = np.random.default_rng(seed)
    pairs = random.permutation(list(itertools.combinations(range(30), 2)))[:12]
    sizes = random.uniform(0.5, 2, 12)
    fit = ss.emulate(lambda x: x[:, pairs].prod(axis=2) @ sizes, [(-1, 1)] * 30, 200, seed=seed)
    total = np.bincount(pairs.ravel(), np.repeat(sizes**2, 2), 30) / np.sum(sizes**2)
    assert_right(fit, 0, total, 1e-9)
    assert "sparse polynomial chaos" in str(fit)


@pytest.mark.parametrize(("sign", "offset"), [(1, 0), (-1, 40)])
def test_a_product_of_log_normals_has_its_indices_on_the_original_scale(sign, offset):
    spreads = np.array([0.5, 0.4, 0.4, 0.3, 0.2, 0.1])
    inputs = [stats.lognorm(spread) for spread in spreads]
    fit = ss.emulate(lambda x: offset + sign * x.prod(axis=1), inputs, 128, seed=0)
    own, whole = np.exp(spreads**2), np.exp(np.sum(spreads**2))
    assert_right(fit, (own - 1) / (whole - 1), (whole - whole / own) / (whole - 1), 0.002)
    assert "log y" in str(fit)


def test_a_ridge_in_any_direction():
    """The variance of erf(w x) given some normal inputs is an arcsine (Williams 1998)."""
    w = np.random.default_rng(0).normal(size=8) / 2
    fit = ss.emulate(lambda x: 2 * stats.norm.cdf(2**0.5 * x @ w), [stats.norm()] * 8, 200, seed=0)

    def closed(square):
        return np.arcsin(2 * square / (1 + 2 * w @ w)) / np.arcsin(2 * w @ w / (1 + 2 * w @ w))

    assert_right(fit, closed(w**2), 1 - closed(w @ w - w**2), 0.005)
    assert "neural networks" in str(fit)


@pytest.mark.parametrize(
    ("levels", "given"), [(31, "labels"), (100, "labels"), (40, "numbers"), (40, "table")]
)
def test_a_categorical_input_has_an_effect_for_each_level(levels, given):
    effects = stats.zscore(np.random.default_rng(levels).normal(size=levels)) * 6**-0.5

    def model(x):
        return effects[x[:, 0].astype(int)] + x[:, 1]

    factor = ss.choice([f"site {k}" for k in range(levels)] if given == "labels" else range(levels))
    fit = ss.emulate(model, [factor, (0, 1)], 4 * levels, seed=0)
    if given == "table":
        x = np.c_[np.arange(4 * levels) % levels, ss.Sobol(1, seed=0).random(4 * levels)]
        x = np.random.default_rng(0).permuted(x, axis=0)
        fit = ss.from_data(x, model(x), "emulator", seed=0)
    assert fit.first_order == pytest.approx([2 / 3, 1 / 3], abs=0.003 if given == "table" else 1e-9)


def test_many_levels_that_interact_and_are_saved(tmp_path):
    slopes = stats.zscore(np.random.default_rng(0).normal(size=40))
    inputs = [stats.randint(0, 40), (-1, 1)]
    fit = ss.emulate(lambda x: (1 + slopes[x[:, 0].astype(int)]) * x[:, 1], inputs, 400, seed=0)
    assert_right(fit, [0, 0.5], [0.5, 1], 0.005)
    fit.save(tmp_path / "fit")
    again = ss.load(tmp_path / "fit")
    assert again([[7, 0.5]]) == pytest.approx((1 + slopes[7]) / 2, abs=0.05)
    assert str(again) == str(fit)


def test_the_matern_likelihood_has_its_own_gradient():
    z = np.random.default_rng(0).normal(size=(30, 3))
    parts = [lambda logs, k=k: matern._deviance(logs, z, np.sin(z[:, 0]))[k] for k in (0, 1)]
    assert optimize.check_grad(*parts, np.array([-0.5, 0.1, -1, -4])) < 1e-5


class Constant(Candidate):
    name, needed_above = "constant", -1

    def __init__(self, bases, value):
        super().__init__(bases)
        self.value = value

    def fit(self, x, y):
        return Fit(lambda points: np.full((len(points), 1), self.value))


@pytest.mark.parametrize("fold", range(5))
def test_a_folds_own_outputs_have_no_vote_in_its_weights(fold):
    bases, rows = [of_distribution((0, 1), 1)], np.arange(100)
    candidates, folds = [Constant(bases, value) for value in (-1, 0.5, 1)], np.split(rows, 5)

    class InTurn:
        map = staticmethod(map)

    def prediction(shift, sample):
        y = (
            np.random.default_rng(0).normal(size=(100, 1))
            + shift * np.isin(rows, folds[fold])[:, None]
        )
        stacks = Contest(rows[:, None], y, folds, rows, InTurn()).stacks(candidates)
        return stacks[sample].predict(np.zeros((1, 1))).item()

    assert prediction(0, fold) == prediction(3, fold)
    assert prediction(0, 5) < prediction(3, 5)


@pytest.mark.parametrize("seed", range(8))
def test_a_rare_level_gets_no_invented_interaction(seed):
    inputs = [(0, 1), stats.poisson(3), stats.randint(0, 4), stats.bernoulli(0.03)]
    fit = ss.emulate(lambda x: x @ [1, 1, 0, 10] + 3 * (x[:, 2] == 2), inputs, 64, seed=seed)
    parts = np.array([1 / 12, 3, 27 / 16, 2.91])
    assert_right(fit, parts / parts.sum(), parts / parts.sum(), 0.05)
