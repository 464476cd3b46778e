"""The inputs and options of `analyze`."""

import sys

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from truth import UNIT2, UNIT3, assert_same, run_script, simple

RIGHT = [0.2, 0.8]


def analyze(model, inputs=UNIT2, n=4096, **options):
    return ss.analyze(model, inputs, n, **{"seed": 0} | options)


def assert_indices(result, expected, tolerance=2e-3):
    np.testing.assert_allclose(result.first_order, expected, atol=tolerance)
    np.testing.assert_allclose(result.total_order, expected, atol=tolerance)


def test_any_n_works_with_one_warning():
    with pytest.warns(ss.SensitivityWarning, match="1024") as caught:
        result = analyze(simple, n=1000)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.n == 1000
    assert_indices(result, RIGHT, 0.01)
    assert analyze(simple, n=1e3, sampler="random").n == 1000


@pytest.mark.parametrize("fixed", [3, (3, 3), ss.choice([3])])
@pytest.mark.parametrize("estimator", [{}, {"first": "jansen", "total": "homma_saltelli"}])
def test_a_fixed_input_has_exactly_zero(fixed, estimator):
    result = analyze(simple, {"a": (0, 1), "b": fixed}, **estimator)
    assert_indices(result, [1, 0], 5e-3)
    assert result.first_order[1] == result.total_order[1] == result.total_order_ci.high[1] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
def test_memory_does_not_grow_with_n():
    growth = run_script("""
        import re, sobolstream as ss
        def peak(n):
            ss.analyze(ss.models.linear(100), [(0, 1)] * 100, n)
            ss.analyze(lambda x: x[:, 0] + x[:, 1], [(0, 1)] * 2, 16 * n)
            return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
        print(-peak(2**12) + peak(2**18))
    """)
    assert int(growth) < 16 * 1024


@pytest.mark.parametrize("groups", [{"z": ["a", "c"], "m": ["b"]}, {"z": ["a", "c"]}])
def test_groups(groups):
    result = analyze(lambda x: simple(x) + x[:, 2], ss.Inputs(UNIT3, groups=groups))
    assert result.names == ("z", "m" if "m" in groups else "b")
    assert result.evaluations == 4096 * 4
    assert_indices(result, [1 / 3, 2 / 3])


@pytest.mark.parametrize("k", [stats.randint(1, 4), ss.choice([1, 2, 3])])
def test_discrete_inputs(k):
    assert_indices(analyze(lambda x: x.sum(axis=1), {"k": k, "b": (0, 1)}), [8 / 9, 1 / 9])


def test_seeds():
    assert_same(analyze(simple), analyze(simple), 0)
    one, other = analyze(simple, seed=None), analyze(simple, seed=None)
    assert one.seed != other.seed
    assert not np.array_equal(one.first_order, other.first_order)
    assert_same(analyze(simple, seed=one.seed), one, 0)
    assert analyze(simple, seed=2**64 - 1).seed == 2**64 - 1


def test_noise_as_an_input():
    assert_indices(analyze(lambda x: x[:, 0] + x[:, 2], UNIT3), [0.5, 0, 0.5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 1}, "confidence=1 "),
        ({"confidence": 95}, "such as 0.95"),
        ({"n": 1}, "n=1 is out of range"),
        ({"n": 2**52 + 1}, "out of range"),
        ({"n": 10.5}, "whole"),
        ({"n": "64"}, "not a number"),
        ({"n": 8, "replicates": 8}, "16"),
        ({"first": "saltelli"}, "saltelli2010"),
        ({"total": "owen"}, "homma_saltelli"),
        ({"first": None, "total": None}, "Keep one"),
        ({"first": "oracle"}, "mean="),
        ({"first": "oracle", "mean": np.nan}, "finite"),
        ({"mean": 1.5}, "oracle"),
        ({"sampler": "halton"}, "sobol-owen"),
        ({"sampler": "sobol-plain", "replicates": 2}, "scrambled"),
        ({"on_failure": "ignore"}, "drop"),
        ({"threads": 0}, "threads=0"),
        ({"seed": 1.5}, "seed="),
        ({"seeed": 0}, "seeed"),
        ({"inputs": [(0, 1)] * 10_601}, "21201.*random"),
        ({"inputs": [(0, 1)] * 100_001}, "100,000"),
        ({"inputs": [(0, 1)] * 10_000, "second_order": True}, "GiB"),
    ],
)
def test_bad_requests_are_refused_before_any_run(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        analyze(pytest.fail, **options)


def test_too_many_outputs_are_refused_before_allocating():
    with pytest.raises(ValueError, match="GiB.*fewer outputs"):
        analyze(lambda x: np.zeros((len(x), 3_000_000)))


def test_every_call_takes_scipys_name_for_the_seed():
    def told(study):  # run() sizes its batches by the clock, which moves the last bit
        batch = study.ask(64)
        return study.tell(batch, simple(batch.x)).result()

    x = ss.Sobol(2, seed=0).random(256)
    for call in [
        lambda **seed: ss.analyze(simple, UNIT2, 64, **seed),
        lambda **seed: ss.shapley(simple, UNIT2, 64, **seed),
        lambda **seed: told(ss.Study(UNIT2, **seed)),
        lambda **seed: ss.from_data(x, simple(x), "hdmr", **seed),
        lambda **seed: ss.polynomial_chaos(simple, UNIT2, 1, n=16, **seed),
        lambda **seed: ss.convergence(ss.models.x1x2(), n=[16], repeats=2, **seed),
    ]:
        assert call(rng=1).to_dict() == call(seed=1).to_dict()
        assert call(rng=np.random.SeedSequence(2**100)).seed == call(seed=2**100).seed
        with pytest.raises(TypeError, match="only one"):
            call(seed=1, rng=1)


@pytest.mark.parametrize(
    ("option", "remedy"), [("method", "first, total"), ("correlation", r"Inputs\(inputs, corr")]
)
def test_an_unknown_option_points_to_the_right_one(option, remedy):
    with pytest.raises(TypeError, match=remedy):
        ss.analyze(lambda x: x[:, 0], [(0, 1)], 64, **{option: "data"})
