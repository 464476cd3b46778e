"""Tables that are designs: what is found of them, and what each method makes of that."""

import contextlib
import itertools
import warnings

import numpy as np
import openturns as ot
import pandas as pd
import pytest
from SALib.sample import morris, sobol
from scipy.stats import norm, qmc

import sobolstream as ss
from sobolstream._rows.description import Description
from truth import ISHIGAMI, ISHIGAMI_FIRST, assert_same, ishigami
from validation import designs


def problem_of(d, **more):
    return {"num_vars": d, "names": [f"x{j + 1}" for j in range(d)], "bounds": [[0, 1]] * d, **more}


def model(x):
    return x[:, 0] + 2 * x[:, 1] * x[:, -1]


def codes(result):
    return [each.code for each in result.diagnostics]


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        yield


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("d", [2, 3, 4, 8])
def test_salibs_design_gives_the_estimates_of_from_salib(d, second_order):
    x = sobol.sample(problem_of(d), 128, calc_second_order=second_order, seed=0)
    expected = ss.from_salib(problem_of(d), model(x), x=x)
    found = ss.from_data(x, model(x), "pick-freeze")
    assert (type(found), found.n, found.evaluations) == (ss.Result, 128, len(x))
    for name in ("first_order", "total_order", *["second_order"] * second_order):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-12)
    assert "pick-freeze design of 128 complete base samples" in str(found)


def test_the_design_of_openturns_gives_the_estimates_of_an_accumulator():
    uniform = ot.JointDistribution([ot.Uniform(*ends) for ends in ISHIGAMI])
    x = np.array(ot.SobolIndicesExperiment(uniform, 500).generate())
    a, b, *ab = ishigami(x).reshape(5, -1)
    expected, found = (
        ss.Accumulator(3).update(a, b, ab).result(),
        ss.from_data(x, ishigami(x), "pick-freeze"),
    )
    np.testing.assert_allclose(found.first_order, expected.first_order, atol=1e-12)
    np.testing.assert_allclose(found.total_order, expected.total_order, atol=1e-12)
    with pytest.raises(ValueError, match='OpenTURNS.*"pick-freeze"'):
        ss.from_salib(ss.Inputs(ISHIGAMI), ishigami(x), x=x)


COLUMNS = {
    "distinct": lambda x: x,
    "rounded": lambda x: x.round(3),
    "a switch": lambda x: np.where(np.arange(5) == 3, x > 0.5, x),
}


@pytest.mark.parametrize("columns", COLUMNS)
@pytest.mark.parametrize("seed", range(3))
def test_shuffling_the_rows_changes_nothing(columns, seed):
    rng = np.random.default_rng(seed)
    x = COLUMNS[columns](designs.pick_freeze(1000, 5, rng))
    shuffled = rng.permutation(x)
    found = [ss.from_data(own, model(own), "pick-freeze") for own in (x, shuffled)]
    assert found[0].n == 128
    assert_same(*found)


@pytest.mark.parametrize("levels", [[4] * 10, [40, 4, 2, 6, 7, 40], [2] * 24], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_shuffled_discrete_inputs_that_come_close_by_chance_keep_every_base_sample(levels, seed):
    rng = np.random.default_rng(seed)
    x = np.floor(designs.pick_freeze(256 * (len(levels) + 2), len(levels), rng) * levels)
    y, order = x @ (np.arange(len(levels)) / levels), rng.permutation(len(x))
    shuffled = ss.from_data(x[order], y[order], "pick-freeze")
    assert (shuffled.n, shuffled.failed) == (256, 0)
    assert shuffled.total_order == pytest.approx(
        ss.from_data(x, y, "pick-freeze").total_order, abs=0.01
    )


@pytest.mark.parametrize("seed", range(12))
def test_shuffled_discrete_inputs_keep_most_base_samples_or_are_refused(seed, quiet):
    rng = np.random.default_rng(seed)
    levels = rng.choice([5, 20, 50, 2**40], rng.integers(3, 6))
    x = np.floor(designs.pick_freeze(512 * (len(levels) + 2), len(levels), rng) * levels)
    x = rng.permutation(x)
    with contextlib.suppress(ValueError):
        result = ss.from_data(x, (x / levels).sum(axis=1), "pick-freeze")
        assert 400 < result.n - result.failed <= result.n < 600


@pytest.mark.parametrize("levels", [(2**40,) * 2, (2**40,) * 3, (2**40, 2**40, 2)])
@pytest.mark.parametrize("samples", [16, 64, 512])
def test_a_shuffled_design_of_few_inputs_is_found_and_its_gaps_counted(levels, samples, quiet):
    rng, d = np.random.default_rng(samples), len(levels)
    a, b = np.floor(rng.random((2, samples, d)) * levels)
    x = np.vstack([a, b, *(np.where(np.arange(d) == j, b, a) for j in range(d))])
    x = rng.permutation(x[3:])  # three base samples lack their A
    y = (x / levels).sum(axis=1)
    assert "rows are a pick-freeze design" in str(ss.from_data(x, y))
    result = ss.from_data(x, y, "pick-freeze")
    assert result.n == samples
    assert 1 <= result.failed <= 3  # a copy of A stands in for it


@pytest.mark.parametrize("moved", [0, 1], ids=["replicates", "sweeps"])
def test_many_rows_at_one_point_are_mentioned(moved):
    rng = np.random.default_rng(0)
    x = rng.random((400, 3))
    x[:150] = np.where(moved * np.eye(3).repeat(50, axis=0), x[:150], 0.5)
    x = rng.permutation(x)
    assert "About 38% of the rows lie at one point" in str(ss.from_data(x, x.sum(axis=1)))
    masses = np.maximum(rng.normal(size=(400, 3)), 0)  # which are independent of each other
    assert "one point" not in str(ss.from_data(masses, masses.sum(axis=1)))


def test_a_shuffled_design_with_second_order_estimates_the_same_indices():
    x = sobol.sample(problem_of(4), 1024, seed=0)
    shuffled = np.random.default_rng(0).permutation(x)
    ordered, found = (ss.from_data(own, model(own), "pick-freeze") for own in (x, shuffled))
    assert found.n == 1024
    assert np.all(np.abs(found.total_order - ordered.total_order) < 0.05)
    assert found.second_order[1, 3] == pytest.approx(4 / 40, abs=0.08)


def test_groups_are_given_with_the_inputs():
    problem = problem_of(4, groups=["g", "h", "g", "k"])
    x = np.random.default_rng(0).permutation(
        ordered := sobol.sample(problem, 128, calc_second_order=False, seed=0)
    )
    with pytest.raises(ValueError, match="no pick-freeze design.*groups"):
        ss.from_data(x, model(x), "pick-freeze")
    found = ss.from_data(x, model(x), "pick-freeze", inputs=ss.Inputs.from_salib(problem))
    expected = ss.from_salib(problem, model(ordered), x=ordered)
    assert found.names == expected.names
    np.testing.assert_allclose(found.total_order, expected.total_order, atol=1e-12)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("how", ["missing rows", "failed runs"])
def test_incomplete_base_samples_are_counted(how):
    x = sobol.sample(problem_of(4), 128, calc_second_order=False, seed=0)
    y, lost = model(x), [0, 7, 8, 17, 600]  # an A, two of one sample's AB_i, a B, and another A
    y[lost] = np.nan
    expected = ss.from_salib(problem_of(4), y, x=x, on_failure="drop")
    if how == "missing rows":
        x, y = np.delete(x, lost, axis=0), np.delete(y, lost)
    found = ss.from_data(
        x, y, "pick-freeze", on_failure="raise" if how == "missing rows" else "drop"
    )
    assert (found.n, found.failed, codes(found)) == (128, 4, ["dropped"])
    assert found.warnings[0].startswith("4 of 128 base samples lack a row or an output")
    np.testing.assert_allclose(found.total_order, expected.total_order, atol=1e-12)


def test_other_rows_are_refused_or_left_out():
    rng = np.random.default_rng(0)
    x = rng.random((600, 4))
    with pytest.raises(ValueError, match="no pick-freeze design"):
        ss.from_data(x, model(x), "pick-freeze")
    pooled = np.vstack([x, designs.pick_freeze(800, 4, rng)])
    assert "600 other rows are left out" in str(ss.from_data(pooled, model(pooled), "pick-freeze"))


@pytest.mark.parametrize("method", ["dlr", "easi", "rank"])
def test_unused_inputs_of_salibs_design_get_about_nothing(method):
    for seed in range(5):
        x = sobol.sample(problem_of(8), 128, seed=seed)
        result = ss.from_data(x, x[:, 0] + 0.5 * x[:, 1], method)
        assert result.first_order_ci.high[2:].max() < 0.03
        assert 'method="pick-freeze" uses it for total' in " ".join(str(result).split())


@pytest.mark.parametrize("digits", [17, 3])
def test_clusters_of_any_sizes_are_found_among_single_rows(digits):
    rng = np.random.default_rng(0)
    sweeps = [designs.one_at_a_time(500, 5, np.random.default_rng(seed)) for seed in (1, 2)]
    parts = [rng.random((1000, 5)), rng.random((100, 5)).repeat(2, axis=0), *sweeps]
    x = rng.permutation(np.vstack(parts)).round(digits)
    count = 1100 + sum(len(Description.of(sweep).independent) for sweep in sweeps)
    assert len(Description.of(x).independent) == pytest.approx(count, rel=0 if digits > 3 else 0.3)


def test_intervals_cover_for_clusters_pooled_with_single_rows():
    covered, truth = [], np.array([4, 1, 0, 0, 0]) / 5
    for rng in map(np.random.default_rng, range(40)):
        moved = np.vstack([np.zeros(5, bool), *[np.eye(5, dtype=bool)] * 3])
        sweeps = np.where(moved, rng.random((70, 16, 5)), rng.random((70, 1, 5)))
        x = np.vstack([sweeps.reshape(-1, 5), rng.random((1000, 5))])
        result = ss.from_data(x, x @ [2, 1, 0, 0, 0])
        covered.append((result.first_order_ci.low <= truth) & (truth <= result.first_order_ci.high))
    assert np.mean(covered) > 0.93
    assert "70 clusters of 16 rows, and 1,000 single rows" in " ".join(str(result).split())


def test_salibs_trajectories_are_found():
    x = morris.sample(problem_of(6), 150, seed=0)
    clusters = Description.of(x).clusters.reshape(150, 7)
    assert (clusters == clusters[:, :1]).all()
    assert len(np.unique(clusters)) > 135  # a few follow each other closely by chance


def test_clusters_can_be_given():
    rng = np.random.default_rng(0)
    site = rng.integers(150, size=3000)
    x = rng.random((150, 3))[site] + 0.2 * rng.random((3000, 3))
    y = x[:, 0] + rng.normal(size=150)[site]
    y[5] = np.nan
    labels = pd.Series([f"site {k}" for k in site])
    with pytest.warns(ss.SensitivityWarning, match="missing value"):
        result = ss.from_data(x, y, clusters=labels, on_failure="drop")
    assert "given as 150 clusters" in str(result)
    assert (result.first_order_ci.low[1:] <= 0).all()
    with pytest.raises(ValueError, match="shape.*3,000 rows"):
        ss.from_data(x, x[:, 0], clusters=site[1:])
    with pytest.raises(ValueError, match="no label for row 5"):
        ss.from_data(x, x[:, 0], clusters=y)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("levels", [(-1, 0, 1), (-(0.6**0.5), 0, 0.6**0.5)])
def test_a_fit_knows_only_the_levels_that_it_has_seen(levels):
    x = np.array(list(itertools.product(levels, repeat=3)))
    y, inputs = x[:, 0] + x[:, 1] + np.sin(np.pi * x[:, 2]), [(-1, 1)] * 3
    for fit in (
        ss.from_data(x, y, "emulator", inputs=inputs),
        ss.polynomial_chaos(None, inputs, 2, x=x, y=y),
    ):
        assert ("few_levels" in codes(fit), fit.fixable) == (True, ())
    declared = ss.from_data(x, y, "emulator", inputs=[ss.choice(levels)] * 3)
    assert "few_levels" not in codes(declared)
    assert "full grid of 3 x 3 x 3 levels" in str(declared)


def test_the_emulators_folds_learn_from_all_rows_of_the_other_base_samples():
    x = designs.pick_freeze(32 * 7, 5, np.random.default_rng(0))
    y = x[:, 0] * x[:, 1] * x[:, 2] + x[:, 3] ** 3 * x[:, 4] + np.sin(3 * x[:, 0])
    assert ss.from_data(x, y, "emulator").error < 1e-3  # the 32 rows of A alone leave far more


def test_what_was_found_is_saved(tmp_path):
    x = designs.pick_freeze(800, 3, np.random.default_rng(0))
    ss.from_data(x, model(x)).save(tmp_path / "r")
    assert "pick-freeze design" in ss.load(tmp_path / "r").report()


def test_an_output_of_pass_and_fail():
    x = np.random.default_rng(0).random((500, 2))
    found = ss.from_data(x, pd.Series(np.where(x[:, 0] > 0.5, "pass", "FAIL"), name="test"))
    assert found.mean == pytest.approx(np.mean(x[:, 0] > 0.5))
    assert "pass counts as 1" in str(found)


def test_a_problem_may_count_its_inputs_in_text():
    assert len(ss.Inputs.from_salib(problem_of(3) | {"num_vars": "3"})) == 3


@pytest.mark.parametrize("method", ["dlr", "easi", "rank"])
@pytest.mark.parametrize("engine", [qmc.Sobol, qmc.Halton])
def test_quasi_random_rows_give_true_intervals_and_no_false_alarm(engine, method):
    truth = np.append(ISHIGAMI_FIRST, 0)
    for seed in range(10):
        x = (2 * engine(4, seed=seed).random(1024) - 1) * np.pi
        result = ss.from_data(x, ishigami(x[:, :3]), method)
        low, high = result.first_order_ci
        assert np.all((low - 0.01 <= truth) & (truth <= high + 0.01))
        assert result.first_order == pytest.approx(truth, abs=0.2)
        assert not codes(result)


def test_an_index_that_sobol_points_spoil_for_ranks_comes_from_bins():
    x = qmc.Sobol(3, seed=0).random(1024)
    result = ss.from_data(x, x.sum(axis=1), "rank")
    textbook = result.first_order + result.bias
    assert np.abs(textbook - 1 / 3).max() > 0.2
    assert result.first_order == pytest.approx([1 / 3] * 3, abs=0.1)
    assert "double loop reordering" in " ".join(str(result).split())


def test_random_rows_and_latin_hypercubes_are_not_quasi_random():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        count, d = rng.choice([70, 200, 1000]), rng.integers(2, 7)
        x = qmc.LatinHypercube(d, seed=seed).random(count) if seed % 2 else rng.random((count, d))
        assert not Description(x.round(rng.choice([2, 9])), None).is_quasi_random


@pytest.mark.parametrize("engine", [qmc.Sobol, qmc.Halton, qmc.LatinHypercube])
@pytest.mark.parametrize("decimals", [2, 15])
def test_a_large_table_is_told_to_be_quasi_random_in_any_order(engine, decimals):
    x = norm.ppf(engine(4, seed=0).random(2**18)).round(decimals)
    shuffled = np.random.default_rng(0).permutation(x)
    for table in (x, shuffled, x[np.argsort(x[:, 0])]):
        assert Description(table, None).is_quasi_random == (engine is not qmc.LatinHypercube)


def test_campaigns_with_one_seed_count_once():
    x = sobol.sample(problem_of(3), 256, calc_second_order=False, seed=0)
    pooled = np.vstack([x[: len(x) // 2], x, x])
    result, alone = (ss.from_data(rows, model(rows), "pick-freeze") for rows in (pooled, x))
    assert result.n == 256
    np.testing.assert_allclose(result.total_order_ci, alone.total_order_ci)


def test_shuffled_rows_with_one_continuous_input_are_right_or_refused():
    x = np.random.default_rng(0).permutation(
        sobol.sample(problem_of(3), 128, calc_second_order=False, seed=0)
    )
    x[:, :2] = np.floor(3 * x[:, :2])
    with pytest.raises(ValueError, match="no pick-freeze design"):
        ss.from_data(x, x.sum(axis=1), "pick-freeze")


def test_clusters_with_other_row_labels_are_refused():
    x = pd.DataFrame(np.random.default_rng(0).random((60, 2)))
    with pytest.raises(ValueError, match="other row labels"):
        ss.from_data(x, x[0], clusters=pd.Series(np.arange(60) // 2)[::-1])


def test_outputs_that_are_off_by_one_row_are_reported(quiet):
    x = (2 * sobol.sample(problem_of(4), 512, calc_second_order=False, seed=1) - 1) * np.pi
    result = ss.from_data(x, np.roll(ishigami(x[:, :3]), 1), "pick-freeze")
    assert "impossible_indices" in codes(result)


@pytest.mark.parametrize("seed", range(8))
def test_shuffled_rows_with_a_binary_input_keep_every_base_sample(seed, quiet):
    x = sobol.sample(problem_of(3), 64, calc_second_order=False, seed=seed)
    x[:, 2] = x[:, 2] > 0.7
    x = np.random.default_rng(seed).permutation(x)
    result = ss.from_data(x, x @ [1, 1, 2], "pick-freeze")
    assert (result.n, result.failed, result.fixable) == (64, 0, ())
    assert result.total_order_ci.high[2] > 0.83  # 4 x 0.21 over 1/6 more than that
