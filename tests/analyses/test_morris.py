"""Morris's elementary effects, against closed forms and SALib."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from SALib.analyze import morris as salib_analyze
from SALib.sample import morris as salib_sample
from scipy import stats

import sobolstream as ss
from sobolstream._cli import main
from truth import ISHIGAMI, ishigami

MEASURES = ("mu", "mu_star", "sigma")


def recorded(inputs, n, **options):
    """The points of each trajectory, in order."""
    points = []
    ss.morris(
        lambda x: points.append(x.copy()) or x[0], inputs, n, vectorized=False, retries=1, **options
    )
    return np.array(points)


def test_a_linear_model_has_its_coefficients():
    effects = ss.morris(lambda x: x @ [1, -2, 0, 5], [(0, 1), (0, 1), (0, 1), (2, 4)], seed=0)
    assert effects.mu == pytest.approx([1, -2, 0, 10])
    assert effects.mu_star == pytest.approx([1, 2, 0, 10])
    assert effects.sigma.tolist() == [0] * 4
    assert (effects.evaluations, effects.fixable, effects.sample) == (100, (), None)


@pytest.mark.parametrize("levels", [2, 4, 10])
def test_each_step_moves_one_input_over_half_of_its_levels(levels):
    inputs = [(0, 1), stats.norm(), stats.beta(2, 2), 3.0]
    x = recorded(inputs, 64, levels=levels, seed=0).reshape(64, 4, 4)
    unit = np.stack([x[..., 0], stats.norm.cdf(x[..., 1]), stats.beta(2, 2).cdf(x[..., 2])], -1)
    steps = np.abs(np.diff(unit, axis=1))
    assert ((steps > 0).sum(axis=1) == 1).all()
    assert ((steps > 0).sum(axis=2) == 1).all()
    usual = levels / (2 * (levels - 1))
    assert steps.sum(axis=1) == pytest.approx(np.tile([usual, 0.5, usual], (64, 1)))
    assert np.unique(x[..., 0]) == pytest.approx(np.linspace(0, 1, levels))


@pytest.mark.filterwarnings("ignore:.*too few")
@pytest.mark.parametrize("levels", [4, 8])
@pytest.mark.parametrize("groups", [None, ["a", "b", "a"]])
def test_salibs_trajectories_give_salibs_measures(levels, groups):
    problem = {"num_vars": 3, "names": ["u", "v", "w"], "bounds": [[-np.pi, np.pi], [0, 2], [1, 3]]}
    problem |= {"groups": groups} if groups else {}
    x = salib_sample.sample(problem, 15, num_levels=levels, seed=1)
    theirs = salib_analyze.analyze(problem, x, ishigami(x), num_levels=levels)
    declared = ss.Inputs.from_salib(problem)
    for inputs in [declared] if groups else [None, declared]:
        ours = ss.from_data(x, ishigami(x), "morris", inputs=inputs)
        for name in ("mu_star",) if groups else MEASURES:
            assert getattr(ours, name) == pytest.approx(np.array(theirs[name]), abs=1e-7)
    if not groups:
        assert 'method="morris"' in ss.from_data(x, ishigami(x), "dlr").report()


def test_its_own_trajectories_as_a_table_give_the_same():
    inputs = {"a": stats.norm(), "b": (0, 1), "c": stats.lognorm(0.5), "d": 2.0}
    x = recorded(inputs, 12, seed=3)

    def model(x):
        return np.column_stack([ishigami(x), x[:, 0] * x[:, 2]])

    given, run = (
        ss.from_data(x, model(x), "morris", inputs=inputs),
        ss.morris(model, inputs, 12, seed=3),
    )
    for name in MEASURES:
        assert getattr(given, name) == pytest.approx(getattr(run, name), abs=1e-7)
    y = model(x)
    y[5] = np.nan
    with pytest.warns(ss.SensitivityWarning, match="1 of 12"):
        assert ss.from_data(x, y, "morris", inputs=inputs, on_failure="drop").failed == 1
    with pytest.raises(ValueError, match="not Morris trajectories"):
        ss.from_data(np.roll(x, 1, axis=0), model(x), "morris")


def test_intervals_cover_the_measures_of_the_grid():
    # For x1 x2 on the levels 0, 1/3, 2/3 and 1, an effect is the other input's level.
    covered = []
    for seed in range(100):
        effects = ss.morris(lambda x: x.prod(axis=1), [(0, 1)] * 2, 30, seed=seed, sampler="random")
        truths = {"mu_star_ci": 0.5, "sigma_ci": np.sqrt(5 / 36)}
        covered += [
            getattr(effects, k).low[0] < v < getattr(effects, k).high[0] for k, v in truths.items()
        ]
    assert np.mean(covered) > 0.9


def test_a_group_has_only_its_mean_size():
    inputs = ss.Inputs([(0, 1)] * 3, groups={"pair": ["x1", "x3"]})
    effects = ss.morris(lambda x: x @ [1, 5, 1], inputs, 256, seed=0)
    assert effects.mu_star == pytest.approx([1, 5], abs=0.1)  # the pair moves 2 or 0
    assert np.isnan([effects.mu[0], effects.sigma[0]]).all()
    assert effects.plot().get_ylabel() == r"$\sigma$"
    plt.close("all")


def test_workers_and_checkpoints_change_nothing(tmp_path):
    plain = ss.morris(ishigami, ISHIGAMI, 40, seed=0)
    ss.morris(ishigami, ISHIGAMI, 13, seed=0, checkpoint=tmp_path / "c")
    resumed = ss.morris(ishigami, ISHIGAMI, 40, workers=2, checkpoint=tmp_path / "c")
    resumed.save(tmp_path / "r")
    for other in (resumed, ss.load(tmp_path / "r"), ss.Study.load(tmp_path / "c").result()):
        assert other.sigma == pytest.approx(plain.sigma)
    assert "Morris 1991" in plain.to_html()


def test_repeats_on_the_grid_are_no_failure_code_but_a_real_one_is():
    for seed in range(20):
        assert ss.morris(ishigami, ISHIGAMI, 40, seed=seed).warnings == ()
    with pytest.warns(ss.SensitivityWarning, match="-9999"):
        ss.morris(lambda x: np.where(x[:, 1] > 3, -9999, ishigami(x)), ISHIGAMI, 40, seed=0)


def test_odd_levels_are_refused():
    with pytest.raises(ValueError, match="even"):
        ss.morris(ishigami, ISHIGAMI, levels=5)


def test_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.toml").write_text("[inputs]\na = [0, 1]\nb = [0, 2]\n")
    assert main(["sample", "s", "--inputs", "in.toml", "--morris", "10", "-o", "x.csv"]) == 0
    table = pd.read_csv("x.csv").assign(y=lambda t: t.a - 3 * t.b)
    table.to_csv("y.csv", index=False)
    assert main(["analyze", "s", "y.csv", "--result", "study"]) == 0
    assert (
        main(["analyze", "y.csv", "--output", "y", "--method", "morris", "--result", "table"]) == 0
    )
    for name in ("study", "table"):
        assert ss.load(name).mu == pytest.approx([1, -6])


def test_every_value_of_a_discrete_input_has_its_effect():
    inputs = {"soil": ss.choice(list("abcde")), "switch": ss.choice([False, True], [0.9, 0.1])}
    effects = ss.morris(lambda soil, switch: (soil == "c") + 1.0 * switch, inputs, 1024, seed=0)
    # A value of probability p is left or reached in 2p of the steps, each of 1/2.
    assert effects.mu_star == pytest.approx([0.8, 0.4], abs=0.02)


def test_the_step_is_found_whatever_the_distributions():
    problem = {"num_vars": 2, "names": ["u", "v"], "dists": ["unif", "truncnorm"]}
    x = salib_sample.sample(problem | {"bounds": [[0, 1], [-2, 2, 0, 1]]}, 20, seed=1)
    assert ss.from_data(x, x.sum(axis=1), "morris").mu[0] == pytest.approx(1)


def test_outputs_count_equally_whatever_their_units():
    def model(x):
        return {"mass": x[:, 0], "cost": 1e6 * x[:, 1:].sum(axis=1)}

    effects = ss.morris(model, [(0, 1)] * 30, seed=0)
    assert effects.sorted().names[0] == "x1"
    assert str(effects).split("\n")[5].split()[:2] == ["x1", "1"]
