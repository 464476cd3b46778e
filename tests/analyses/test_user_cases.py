"""What goes wrong for users of other tools, and what must happen here."""

import re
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


def test_an_index_within_sampling_error_of_zero_is_explained():
    result = analyze(lambda x: simple(x) + 0.1 * x[:, 2], UNIT3, 64)
    assert result.first_order_ci.low[2] < 0 < result.first_order_ci.high[2]
    report = " ".join(str(result).split())
    assert "index of c is within sampling error of 0" in report
    assert result.fixable == ("c",)
    assert "more rows would help" not in report
    doubtful = analyze(lambda x: simple(x) + 0.25 * x[:, 2], UNIT3, 64)
    assert "c is within sampling error of 0; more rows would help" in " ".join(
        str(doubtful).split()
    )


def test_indices_are_never_clipped():
    results = [analyze(simple, n=8, seed=seed, sampler="random") for seed in range(30)]
    assert min(r.first_order.min() for r in results) < 0
    assert max(r.total_order.max() for r in results) > 1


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


def test_a_higher_confidence_is_wider():
    usual, high = (analyze(simple, confidence=c).first_order_ci for c in (0.95, 0.99))
    assert (high.low < usual.low).all()
    assert (usual.low < usual.high).all()
    assert (usual.high < high.high).all()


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


def test_many_outputs():
    with pytest.warns(ss.SensitivityWarning, match="Output 2 .*does not vary"):
        result = analyze(lambda x: np.column_stack([simple(x), x[:, 0], np.full(len(x), 7)]))
    assert_indices(result, [RIGHT, [1, 0], [np.nan] * 2])
    together = result.aggregated()
    assert_indices(together, [1 / 3, 2 / 3])
    assert together.variance == pytest.approx(0.5, abs=1e-3)
    assert (together.total_order_ci.low < together.total_order).all()


def test_aggregating_copies_of_one_output_changes_nothing():
    one = analyze(simple)
    many = analyze(lambda x: np.outer(simple(x), [1, 2, -3])).aggregated()
    np.testing.assert_allclose(many.first_order_ci, one.first_order_ci, atol=1e-12)


@pytest.mark.parametrize("shape", [(1,), (2,), (3, 4)])
@pytest.mark.parametrize("vectorized", [True, False])
def test_output_shapes_are_kept(shape, vectorized):
    result = analyze(
        lambda x: np.multiply.outer(simple(x), np.ones(shape)), n=256, vectorized=vectorized
    )
    assert result.first_order.shape == result.total_order_ci.low.shape == (*shape, 2)
    assert result.mean.shape == shape
    assert_indices(result, np.broadcast_to(RIGHT, (*shape, 2)), 0.03)


@pytest.mark.parametrize("groups", [{"z": ["a", "c"], "m": ["b"]}, {"z": ["a", "c"]}])
def test_groups(groups):
    result = analyze(lambda x: simple(x) + x[:, 2], ss.Inputs(UNIT3, groups=groups))
    assert result.names == ("z", "m" if "m" in groups else "b")
    assert result.evaluations == 4096 * 4
    assert_indices(result, [1 / 3, 2 / 3])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("replicates", [1, 4])
def test_one_failed_run(bad, replicates):
    seen = []
    analyze(lambda x: seen.append(x) or simple(x), replicates=replicates)
    culprit = seen[2][100]

    def model(x):
        return np.where((x == culprit).all(axis=1), bad, simple(x))

    where = f"row {101 * replicates}, at a={float(culprit[0])!r}, b={float(culprit[1])!r}"
    with pytest.raises(ss.ModelError, match=re.escape(where) + ".*drop"):
        analyze(model, replicates=replicates)
    with pytest.warns(ss.SensitivityWarning, match="1 of 4096.*bias"):
        result = analyze(model, on_failure="drop", replicates=replicates)
    assert result.failed == 1
    assert_indices(result, RIGHT, 5e-3)


def test_a_model_that_always_fails_gives_no_indices():
    with pytest.raises(ValueError, match="64 more failed"):
        analyze(lambda x: np.full(len(x), np.nan), n=64, on_failure="drop")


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


@pytest.mark.parametrize(
    "model",
    [
        lambda x: np.full(len(x), 0.1),
        lambda x: np.zeros(len(x)),
        lambda x: np.full(len(x), 1e-200),
        lambda x: (0.7 * x[:, 0] + 0.1) - 0.7 * x[:, 0],
        lambda x: simple(x) + 1e16,
    ],
)
def test_constant_output(model):
    with pytest.warns(ss.SensitivityWarning, match="does not vary beyond rounding"):
        result = analyze(model, n=2**15)
    assert np.isnan([result.first_order, result.total_order, result.total_order_ci.low]).all()


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-100), (0, 1e100), (-1e12, 1)])
@pytest.mark.parametrize("estimator", ["janon", "martinez", "azzini", "jansen"])
def test_offset_and_scale(offset, scale, estimator):
    plain = analyze(simple, n=2**15, first=estimator, total=estimator)
    moved = analyze(lambda x: simple(x) * scale + offset, n=2**15, first=estimator, total=estimator)
    tolerance = 1e-12 + 1e-17 * abs(offset)
    np.testing.assert_allclose(moved.first_order_ci, plain.first_order_ci, rtol=0, atol=tolerance)
    np.testing.assert_allclose(moved.total_order_ci, plain.total_order_ci, rtol=0, atol=tolerance)
    assert_indices(moved.with_estimators("saltelli2010", "jansen"), RIGHT)


@pytest.mark.parametrize("scale", [1e-320, 1e-200, 1e-160, 1e160, 1e307])
def test_scales_past_a_double_are_an_error(scale):
    with pytest.raises(ValueError, match="too (small|large).*Rescale"):
        analyze(lambda x: simple(x) * scale)


def test_hidden_state():
    kept, buffer = [], np.empty(10_000)

    def changes(x):
        x[:, 1] *= 2
        return x.sum(axis=1)

    def keeps(x):
        kept.append((x, x.copy()))
        return simple(x)

    def returns_part(x):
        x[:, 0] += 2 * x[:, 1]
        return x[:, 0]

    def read_only(x):
        y = simple(x)
        y.flags.writeable = False
        return y

    def reuses(x):
        buffer[: len(x)] = simple(x)
        return buffer[: len(x)]

    for model in (changes, keeps, returns_part, read_only, reuses):
        assert_same(analyze(model), analyze(simple), 0)
    assert all(np.array_equal(x, copy) and x.flags.f_contiguous for x, copy in kept)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (lambda x: x[0] + 2 * x[1], r"\(2,\)"),
        (lambda x: x.sum(), r"\(\)"),
        (lambda x: np.array([simple(x)] * 3), r"\(3, 4\)"),
    ],
)
def test_wrong_shapes(model, shape):
    with pytest.raises(
        ValueError, match=shape + r" for x of shape \(4, 2\).*x\.T.*vectorized=False"
    ):
        analyze(model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda x: None, "None"),
        (lambda x: simple(x) + 1j, "real"),
        (lambda x: ["1"] * len(x), "real numbers"),
        (lambda x: np.ones((len(x), len(x))), "now have shape"),
        (lambda x: np.ones((len(x), 0)), "0 outputs"),
        (np.ones(3), "cannot be called"),
    ],
)
def test_outputs_that_are_not_numbers(model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        analyze(model)


def test_outputs_of_other_types():
    assert analyze(lambda x: x[:, 0] > 0.5).total_order == pytest.approx([1, 0], abs=1e-3)
    assert_indices(analyze(lambda x: simple(x).astype("f4")), RIGHT)
    assert_indices(analyze(lambda x: simple(x).tolist()), RIGHT)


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
    x = ss.Sobol(2, seed=0).random(256)
    for call in [
        lambda **seed: ss.analyze(simple, UNIT2, 64, **seed),
        lambda **seed: ss.shapley(simple, UNIT2, 64, **seed),
        lambda **seed: ss.Study(UNIT2, **seed).run(simple, 64).result(),
        lambda **seed: ss.from_data(x, simple(x), "hdmr", **seed),
        lambda **seed: ss.polynomial_chaos(simple, UNIT2, 1, n=16, **seed),
        lambda **seed: ss.convergence(ss.models.x1x2(), n=[16], repeats=2, **seed),
    ]:
        assert call(rng=1).to_dict() == call(seed=1).to_dict()
        assert call(rng=np.random.SeedSequence(2**100)).seed == call(seed=2**100).seed
        with pytest.raises(TypeError, match="only one"):
            call(seed=1, rng=1)
