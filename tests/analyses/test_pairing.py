"""The pairing of Sobol' columns, and the warning where columns are still correlated."""

import functools
import itertools
import pickle
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from SALib.sample import sobol as salib
from scipy.stats import qmc

import released
import sobolstream as ss
from sobolstream._analyses.estimators import Estimators
from sobolstream._inputs.drawing import draw_rows
from sobolstream._state.job import Job

OLD_STUDY = Path(released.__file__).parent / "data" / "0.2.0" / "wide.study"
SIZES = [2**m for m in range(6, 12)]
DEFECTIVE = 2.5


@functools.cache
def plain_points(dimensions):
    return qmc.Sobol(dimensions, scramble=False).random(SIZES[-1])


def z(first, second, n):
    """The definition, on SciPy's points, for each pair of dimensions."""
    points = plain_points(1000 if max(*first, *second) < 1000 else 21201)[:n]
    u, v = points[:, first], points[:, second]
    phi = [np.where(w > 0, 1 - 1.5 * 2.0 ** np.frexp(w)[1], 1) for w in (u, v)]
    return np.sqrt((phi[0] * phi[1]).sum(axis=0))


def worst_z(first, second):
    return max(z(first, second, n).max() for n in SIZES)


def matrices(inputs, first="saltelli2010", **options):
    inputs = ss.Inputs(inputs)
    plan = Job(inputs, Estimators(first, "jansen"), options.pop("seed", 0), **options).plan()
    return np.reshape(plan.dimensions, (-1, len(inputs)))


def cube(d):
    return [(0, 1)] * d


def total(x):
    return x.sum(axis=1)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ss.SensitivityWarning)
        return call(*arguments, **options)


def named(result):
    """The positions of the inputs that the warning about columns names."""
    text = " ".join(w for w in result.warnings if "Sobol' columns" in w)
    return {int(number) - 1 for number in re.findall(r"'x(\d+)'", text)}


def defective_in_order(d, n):
    return set(np.flatnonzero(z(range(d), range(d, 2 * d), n) > DEFECTIVE).tolist())


def misses(values, interval, truth):
    half_width = interval.high - values
    return np.abs(values - truth) > np.maximum(2 * half_width, half_width + 0.01)


@pytest.mark.parametrize("sampler", ["sobol", "sobol-owen"])
def test_two_inputs_among_sixty(sampler):
    result = ss.analyze(released.wide_model, cube(60), 256, seed=0, sampler=sampler)
    np.testing.assert_allclose(result.total_order[[0, 59]], 0.5, atol=0.03)


@pytest.mark.parametrize("n", [64, 256, 1024])
def test_the_sum_of_all_inputs(n):
    for d in [*range(2, 41), 60, 97, 130, 300]:
        result = quietly(ss.analyze, total, cube(d), n, seed=0)
        half_widths = result.total_order_ci.high - result.total_order
        assert (np.abs(result.total_order - 1 / d) <= 2 * half_widths).all(), d


def test_only_a_design_with_a_defective_pair_changes():
    for d in range(1, 131):
        a, b = matrices(cube(d))
        assert a.tolist() == list(range(d))
        assert len({*a, *b}) == 2 * d
        if worst_z(a, a + d) > DEFECTIVE:
            assert worst_z(a, b) <= 1, d
        elif d <= 30:  # a larger one may have its defect past the sizes here
            assert b.tolist() == list(range(d, 2 * d))


@pytest.mark.parametrize(("d", "first"), [(10_600, "saltelli2010"), (7067, "owen")])
def test_no_pair_is_defective_at_the_limit_on_inputs(d, first):
    found = matrices(cube(d), first)
    assert len(np.unique(found)) == found.size
    assert found.max() < 21201
    for one, other in itertools.combinations(found, 2):
        assert max(z(one, other, n).max() for n in SIZES[:3]) <= DEFECTIVE
    plain_points.cache_clear()


def test_the_pairing_never_changes():
    """Saved studies rely on it. The C++ tests hold the same numbers."""
    assert matrices(cube(12))[1].tolist() == [12, 21, 14, 13, 16, 17, 15, 20, 25, 18, 27, 23]


def test_the_points_are_those_dimensions_of_one_sequence():
    a, b = matrices(cube(60))
    assert np.array_equal(matrices(cube(60), seed=5, replicates=4, sampler="sobol-owen")[1], b)
    points = ss.Sobol(200, seed=3).points(0, 8)
    x = ss.Study(cube(60), seed=3).ask(8).x.reshape(8, 62, 60)
    assert np.array_equal(x[:, 0], points[:, a])
    assert np.array_equal(x[:, -1], points[:, b])
    assert np.array_equal(draw_rows(ss.Inputs(cube(120)), 8, 3), points[:, :120])


@pytest.mark.parametrize("d", [12, 13, 15, 40, 100])
def test_a_third_matrix_suits_both_others(d):
    for one, other in itertools.combinations(matrices(cube(d), "owen"), 2):
        assert worst_z(one, other) <= DEFECTIVE


@pytest.mark.parametrize("size", [2, 3, 6])
def test_inputs_that_move_together_suit_each_other(size):
    sets = np.random.default_rng(size).permutation(60).reshape(-1, size)
    groups = {f"g{k}": [f"x{j + 1}" for j in members] for k, members in enumerate(sets)}
    a, b = matrices(ss.Inputs(cube(60), groups=groups))
    for members in sets:
        assert worst_z(np.repeat(a[members], size), np.tile(b[members], size)) <= DEFECTIVE
    correlation, members = np.eye(60), sets[0]
    correlation[np.ix_(members, members)] = 0.5 + 0.5 * np.eye(size)
    a, b = matrices(ss.Inputs(cube(60), correlation=correlation))
    assert worst_z(np.repeat(a[members], size), np.tile(b[members], size)) <= DEFECTIVE


def test_a_constant_has_no_defect():
    defective = set().union(*(defective_in_order(15, n) for n in SIZES))
    inputs = [1.0 if j in defective else (0, 1) for j in range(15)]
    assert matrices(inputs)[1].tolist() == list(range(15, 30))
    assert not ss.analyze(total, inputs, 64, seed=0).warnings
    a, b = matrices([1.0] * 58 + cube(2))
    assert worst_z(a[58:], b[58:]) <= 1


@pytest.mark.parametrize(
    ("call", "options", "field", "truth"),
    [
        (ss.shapley, {}, "effects", 0.5),
        (ss.subset_indices, {"subsets": ["x1", "x60"]}, "total", 0.5),
        (ss.dimensions, {}, "mean", 1),
        (ss.extremes, {"p": 2}, "values", 1 / 12),
    ],
)
def test_the_other_analyses_are_paired_too(call, options, field, truth):
    result = call(released.wide_model, cube(60), 256, seed=0, **options)
    assert np.ravel(getattr(result, field))[-1] == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize("n", [64, 128, 256, 512, 1024, 2048])
@pytest.mark.parametrize("d", [12, 15, 39, 60, 130])
def test_unscrambled_points_warn_of_exactly_the_defective_pairs(d, n):
    result = quietly(ss.analyze, total, cube(d), n, first=None, sampler="sobol-plain")
    assert named(result) == defective_in_order(d, n)


def test_a_defect_fades_between_powers_of_two():
    def at(n):
        return named(quietly(ss.analyze, total, cube(60), n, first=None, sampler="sobol-plain"))

    assert [59 in at(n) for n in (250, 256, 300, 500, 512)] == [True, True, True, False, False]


def test_a_tiny_sample_warns():
    result = quietly(ss.analyze, total, cube(11), 32, first=None, seed=0)
    assert named(result) == defective_in_order(11, 32) != set()
    assert not ss.analyze(total, cube(11), 32, seed=0, sampler="random").warnings
    assert not ss.analyze(total, cube(11), 8 * 32, seed=0, replicates=8).warnings


def test_an_old_study_warns_until_its_columns_part(tmp_path):
    study = ss.Study.load(OLD_STUDY)
    with pytest.warns(ss.SensitivityWarning, match="'x60'.*correlated at n=256"):
        result = released.finish_wide_study(study)
    assert named(result) == defective_in_order(60, 256)
    result.save(tmp_path / "result")
    for copy in (ss.load(tmp_path / "result"), pickle.loads(pickle.dumps(result))):
        assert named(quietly(copy.with_estimators, "janon")) == named(result)
    assert defective_in_order(60, 2048) == set()
    assert not study.run(released.wide_model, 2048).result().warnings


def test_an_input_with_correlated_columns_is_never_fixable():
    # Both values of x60 fall on the same side of the step in every row, or in none.
    def step(x):
        return x[:, 0] + (x[:, 59] >= 0.5)

    result = quietly(ss.analyze, step, cube(60), 256, sampler="sobol-plain")
    assert result.total_order[59] == 0
    assert "x60" not in result.fixable
    assert "x2" in result.fixable


def test_an_old_checkpoint_resumes_with_its_own_pairing(tmp_path):
    path = shutil.copy(OLD_STUDY, tmp_path)
    with pytest.raises(ValueError, match="paired differently"):
        ss.Study(cube(60), seed=7).run(released.wide_model, 64, checkpoint=path)
    resumed = quietly(ss.analyze, released.wide_model, cube(60), 256, checkpoint=path)
    expected = quietly(released.finish_wide_study, ss.Study.load(OLD_STUDY))
    np.testing.assert_allclose(resumed.total_order, expected.total_order, atol=1e-12)


def test_a_batch_of_another_pairing_is_refused():
    (batch,) = ss.Study.load(OLD_STUDY).pending()
    with pytest.raises(ValueError, match="other inputs, seed or design"):
        released.start_wide_study().tell(batch, released.wide_model(batch.x))


@pytest.mark.parametrize("d", [3, 13, 60])
def test_only_a_study_with_other_columns_records_its_pairing(d, tmp_path):
    study = ss.Study(cube(d), seed=0)
    batch = study.ask(2)
    study.save(tmp_path / "study")
    assert (b"matched" in (tmp_path / "study").read_bytes()) == (d == 60)
    assert np.array_equal(ss.Study.load(tmp_path / "study").pending()[0].x, batch.x)


def test_format_version_3_opens_and_goes_on():
    study = ss.Study.load(OLD_STUDY.parents[1] / "version-3.study")
    result = released.finish_wide_study(study)
    whole = ss.analyze(released.wide_model, cube(60), 256, seed=7)
    np.testing.assert_allclose(result.total_order, whole.total_order, atol=1e-12)


@pytest.mark.parametrize("n", [256, 2048])
def test_salibs_design_warns_where_it_is_defective(n):
    problem = {"num_vars": 60, "names": [f"x{j + 1}" for j in range(60)], "bounds": [[0, 1]] * 60}
    x = salib.sample(problem, n, calc_second_order=False, seed=0)
    for given in ({"x": x}, {"second_order": False}):
        result = quietly(ss.from_salib, problem, released.wide_model(x), **given)
        assert named(result) == defective_in_order(60, n)


def test_random_points_in_salibs_order_do_not_warn():
    x = ss.Study(cube(60), seed=0, sampler="random").ask(256).x
    assert not ss.from_salib(ss.Inputs(cube(60)), released.wide_model(x), x=x).warnings


def test_two_inputs_among_many_are_right_or_warned_of():
    rng, wrong, warned = np.random.default_rng(0), 0, 0
    for seed in range(200):
        d = int(rng.integers(10, 131))
        weights = np.isin(range(d), rng.choice(d, 2, replace=False)).astype(float)
        result = quietly(ss.analyze, lambda x, w=weights: x @ w, cube(d), 64, seed=seed)
        missed = misses(result.first_order, result.first_order_ci, weights / 2)
        missed |= misses(result.total_order, result.total_order_ci, weights / 2)
        assert not missed.any() or named(result) & set(np.flatnonzero(missed)), seed
        wrong, warned = wrong + missed.any(), warned + bool(result.warnings)
    assert 0 < wrong <= warned <= 20


def test_easi_names_an_unused_input_whose_cosines_follow_another():
    aliased = 0
    for d, used in [(20, 3), (39, 7), (39, 20), (60, 11), (130, 5)]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ss.SensitivityWarning)
            result = ss.analyze(
                lambda x, j=used: x[:, j], [(0, 1)] * d, 256, first="easi", total=None, seed=0
            )
        half_widths = result.first_order_ci.high - result.first_order
        for j in np.flatnonzero(result.first_order > 2 * half_widths + 0.01):
            if j != used:
                aliased += 1
                assert f"'x{j + 1}'" in " ".join(result.warnings)
    assert aliased > 0


@pytest.mark.parametrize("sampler", ["random", "lhs"])
def test_a_sample_smaller_than_its_inputs_warns_and_gives_no_advice(sampler):
    with pytest.warns(ss.SensitivityWarning, match="n=16 base samples are too few for 30 indices"):
        result = ss.analyze(lambda x: x[:, 0], [(0, 1)] * 30, 16, sampler=sampler, seed=0)
    assert result.fixable == ()
    assert ss.analyze(lambda x: x[:, 0], [(0, 1)] * 30, 64, sampler=sampler, seed=0).fixable
