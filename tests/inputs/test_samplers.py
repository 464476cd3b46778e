import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from scipy import integrate, stats
from scipy.stats import qmc

import sobolstream as ss

SAMPLERS = ["sobol", "sobol-owen", "sobol-plain", "random", "lhs"]


def sample_a(inputs, n, **options):
    """The rows of A, which are the only ones that double loop reordering runs."""
    seen = []
    ss.analyze(lambda x: seen.append(x) or x[:, 0], inputs, n, first="dlr", total=None, **options)
    return np.concatenate(seen)


def test_plain_points_equal_scipy_in_every_dimension(instruction_set):
    ours = ss.Sobol(21201, scramble=False).random(128)
    assert np.array_equal(ours, qmc.Sobol(21201, scramble=False).random(128))


def test_plain_points_equal_scipy_from_an_odd_row(instruction_set):
    theirs = qmc.Sobol(40, scramble=False).fast_forward(1_000_003).random(777)
    assert np.array_equal(ss.Sobol(40, scramble=False).points(1_000_003, 777), theirs)


@pytest.mark.parametrize("row", [2**18 + 5, 2**32 - 1, 2**32, 2**45 + 12345, 2**52 - 1])
def test_far_rows_follow_the_recurrence(row):
    table = np.load(Path(scipy.stats.__file__).parent / "_sobol_direction_numbers.npz")
    point = ss.Sobol(21201, scramble=False).points(row, 1)[0]
    for j in (1, 2, 77, 9000, 21200):
        polynomial = int(table["poly"][j])
        degree = polynomial.bit_length() - 1
        m = table["vinit"][j][:degree].tolist()
        while len(m) < 52:
            value = m[-degree]
            for k in range(1, degree + 1):
                value ^= (polynomial >> (degree - k) & 1) * (m[-k] << k)
            m.append(value)
        bits = 0
        for k in range(52):
            bits ^= ((row ^ row >> 1) >> k & 1) * (m[k] << (51 - k))
        assert point[j] == bits / 2**52


@pytest.mark.parametrize("scramble", [True, "owen"])
@pytest.mark.parametrize("start", [0, 2**40])
def test_scrambled_points_stay_a_net(scramble, start, instruction_set):
    x = ss.Sobol(6, scramble, seed=3).points(start, 1024)
    assert 0 < x.min() <= x.max() < 1
    assert (np.arange(1024) == np.sort((x * 1024).astype(int), axis=0).T).all()
    for k in range(11):  # every elementary box of the first two dimensions holds one point
        boxes = (x[:, 0] * 2**k).astype(int) * 1024 + (x[:, 1] * 2 ** (10 - k)).astype(int)
        assert len(set(boxes)) == 1024


@pytest.mark.parametrize("scramble", [True, "owen"])
def test_each_scrambled_point_is_uniform_over_seeds(scramble):
    x = np.array([ss.Sobol(2, scramble, seed=s).points(5, 1)[0] for s in range(2000)])
    for digits in (0, 20, 40):
        assert stats.kstest((x * 2**digits % 1).ravel(), "uniform").pvalue > 0.001


def test_owen_scrambling_is_nested_and_not_linear():
    # The digits of points 0 to 3 cancel under any linear scramble, and under no nested one.
    def cancel(scramble):
        digits = (ss.Sobol(5, scramble, seed=1).points(0, 4) * 2**52).astype(np.uint64)
        return np.bitwise_xor.reduce(digits) == 0

    assert cancel(True).all()
    assert not cancel("owen").any()
    # Its variance for the mean of x is that of stratified sampling, 1 / (12 n^3).
    means = [ss.Sobol(1, "owen", seed=s).points(0, 256).mean() for s in range(1000)]
    assert np.var(means) * 12 * 256**3 == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("scramble", [False, True, "owen"])
def test_rows_do_not_depend_on_how_they_are_asked_for(scramble):
    engine = ss.Sobol(7, scramble, seed=1)
    whole = engine.points(0, 100_000, threads=1)
    assert np.array_equal(engine.points(0, 100_000, threads=3), whole)
    assert np.array_equal(engine.points(37, 500, out=np.empty((500, 7), order="F")), whole[37:537])
    assert np.array_equal(ss.Sobol(3, scramble, seed=1).random(50), whole[:50, :3])
    assert np.array_equal(engine.fast_forward(9).random(3), whole[9:12])
    assert np.array_equal(pickle.loads(pickle.dumps(engine)).random_base2(2), whole[12:16])
    assert np.array_equal(engine.reset().random(2), whole[:2])


def test_it_is_a_scipy_engine():
    engine = ss.Sobol(2, seed=0)
    assert isinstance(engine, qmc.QMCEngine)
    area = integrate.qmc_quad(lambda x: x[0] * x[1], [0, 0], [1, 1], qrng=engine)
    assert area.integral == pytest.approx(0.25, abs=1e-4)
    assert area.standard_error > 0
    assert qmc.MultivariateNormalQMC([0, 0], engine=ss.Sobol(2)).random(8).shape == (8, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ss.Sobol(21202), "21,201"),
        (lambda: ss.Sobol(2, scramble="yes"), "owen"),
        (lambda: ss.Sobol(2, seed=-1), "seed=-1"),
        (lambda: ss.Sobol(2).points(2**52 - 1, 2), "n=2 is out of range"),
        (lambda: ss.Sobol(2).points(-1, 2), "start=-1"),
        (lambda: ss.Sobol(2).points(0, 4, out=np.empty((4, 3))), r"\(4, 2\)"),
        (lambda: ss.Sobol(2).points(0, 4, out=np.empty((4, 2), "f4")), "float64"),
        (lambda: ss.Sobol(2).points(0, 4, out=np.empty((8, 2))[::2]), "contiguous"),
    ],
)
def test_generator_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("n", [2, 3, 37, 1000, 20_000])
def test_latin_hypercube_has_one_point_in_each_stratum(n, instruction_set):
    x = sample_a([(0, 1)] * 4, n, sampler="lhs", seed=n)
    assert (np.arange(n) == np.sort((x * n).astype(int), axis=0).T).all()


@pytest.mark.parametrize("sampler", ["random", "lhs"])
def test_random_columns_are_uniform_and_independent(sampler):
    n = 30_000
    x = sample_a([(0, 1)] * 12, n, sampler=sampler, seed=5)
    assert min(stats.kstest(column, "uniform").pvalue for column in x.T) > 1e-4
    both = np.hstack([x[1:], x[:-1]])  # against each other, and against the row before
    assert np.abs(np.corrcoef(both.T) - np.eye(24)).max() < 4.5 / np.sqrt(n)
    assert stats.chisquare(np.histogram2d(x[:, 0], x[:, 1], 20)[0].ravel()).pvalue > 1e-3


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_no_sampler_gives_an_infinite_or_impossible_input(sampler):
    inputs = [stats.norm(), stats.gumbel_r(), stats.cauchy(), stats.lognorm(1), stats.poisson(3)]
    x = sample_a(inputs, 1024, sampler=sampler, seed=0)
    assert np.isfinite(x).all()
    assert np.abs(x[:, 0]).max() < 6  # the unscrambled origin is no outlier
    assert x[:, 3].min() > 0
    assert x[:, 4].min() == 0


SEEDS = {
    "SeedSequence": np.random.SeedSequence,
    "child": lambda k: np.random.SeedSequence(0).spawn(3)[k],
    "RandomState": np.random.RandomState,
    "BitGenerator": np.random.PCG64,
    "Generator": np.random.default_rng,
    "128 bits": lambda k: k << 100,  # whose low 64 bits are the same
    "list": lambda k: [7, k],
    "number": int,
}


@pytest.mark.parametrize("kind", SEEDS)
def test_each_kind_of_seed_repeats(kind):
    make = SEEDS[kind]
    engine = ss.Sobol(2, rng=make(1))
    x = engine.random(4)
    assert np.array_equal(ss.Sobol(2, True, make(1)).random(4), x)
    assert np.array_equal(ss.Sobol(2, seed=engine.seed).random(4), x)
    assert not np.array_equal(ss.Sobol(2, rng=make(2)).random(4), x)
    assert np.array_equal(sample_a([(0, 1)] * 2, 1024, seed=make(1))[:4], x)


def test_seeds_that_are_kept_drawn_or_refused():
    assert ss.Sobol(1, rng=2**64 - 1).seed == 2**64 - 1
    for state in (np.random.RandomState(0), np.random.PCG64(0)):
        assert ss.Sobol(1, rng=state).seed != ss.Sobol(1, rng=state).seed
    with pytest.raises(TypeError, match="only one"):
        ss.Sobol(2, seed=0, rng=0)
    for wrong in ("7", [0.5], [-1], ss.Sobol(1), True):
        with pytest.raises(TypeError, match="rng=.*whole number"):
            ss.Sobol(2, rng=wrong)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_new_distributions_sample_from_it():
    x = stats.Normal().sample((8, 3), rng=ss.Sobol(1))
    assert (np.arange(8) == np.sort((stats.norm.cdf(x) * 8).astype(int), axis=0).T).all()


def test_a_pickled_engine_keeps_scipys_options():
    engine = ss.Sobol(2, rng=1, bits=4, optimization="lloyd")
    twin = pickle.loads(pickle.dumps(engine))
    assert np.array_equal(twin.random(16), engine.random(16))
    with pytest.raises(ValueError, match="bits=4 allows 16"):
        twin.random()
