"""Against the closed forms of the product and min functions, from which every term follows."""

import itertools
import math

import numpy as np
import pytest

import sobolstream as ss
from truth import UNIT3, assert_same, simple

TAU = np.array([1, 0.75, 0.5, 0.5, 0.25])
D = len(TAU)
NAMES = [f"x{j + 1}" for j in range(D)]
INPUTS = [(0, 1)] * D


def within(u):
    return [v for k in range(len(u) + 1) for v in itertools.combinations(u, k)]


def min_closed(k):
    return k / ((D + 1) ** 2 * (2 * D - k + 2))


SUBSETS = within(range(D))[1:]
TERMS = {
    "product": {u: np.prod(TAU[list(u)] ** 2) for u in SUBSETS},
    "min": {
        u: sum((-1) ** (len(u) - len(v)) * min_closed(len(v)) for v in within(u)) for u in SUBSETS
    },
}


class Known:
    def __init__(self, name, offset):
        self.base = ss.models.product(TAU) if name == "product" else ss.models.minimum(D)
        self.model = self.base if offset == 0 else lambda x: self.base(x) + offset
        self.terms, self.variance = TERMS[name], sum(TERMS[name].values())
        self.mean = self.base.mean + offset

    def share(self, weight):
        return sum(weight(set(u)) * part for u, part in self.terms.items()) / self.variance


@pytest.fixture(params=itertools.product(TERMS, [0, 1e6]), ids=str)
def known(request):
    return Known(*request.param)


def check(result, field, expected, tolerance):
    """Close to the truth, and within twice its own interval of it."""
    value, (low, high) = getattr(result, field), getattr(result, field + "_ci")
    np.testing.assert_allclose(value, expected, rtol=0, atol=tolerance)
    assert not (np.abs(value - expected) > (high - low) + 1e-9).any()


def named(u):
    return tuple(NAMES[j] for j in u)


def test_second_order(known):
    result = ss.analyze(known.model, INPUTS, 2**17, seed=0, second_order=True)
    pairs = [
        [known.terms[min(j, k), max(j, k)] if j != k else np.nan for j in range(D)]
        for k in range(D)
    ]
    check(result, "second_order", np.divide(pairs, known.variance), 4e-3)
    assert result.evaluations == 2**17 * (2 * D + 2)


def test_subset_indices(known):
    result = ss.subset_indices(known.model, INPUTS, 2**16, subsets=map(named, SUBSETS), seed=0)
    rules = {
        "closed": set.issubset,
        "total": lambda v, u: bool(v & u),
        "superset": set.issuperset,
        "interaction": set.__eq__,
    }
    for field, rule in rules.items():
        expected = [known.share(lambda v, u=set(u), rule=rule: rule(v, u)) for u in SUBSETS]
        check(result, field, expected, 0.01)
    assert result.evaluations == 2**16 * 2**D  # each distinct hybrid once


def test_generalized_indices(known):
    everything, u = tuple(NAMES), named((0, 2))
    closed = known.variance * known.share(lambda v: v <= {0, 2})
    total = known.variance * known.share(lambda v: bool(v & {0, 2}))
    cases = [
        ({(everything, u): 1, (everything, ()): -1}, closed, 3),
        ({((), ()): 0.5, (u, u): 0.5, ((), u): -1}, total, 2),
        ({(everything, u): 0.1, (u, everything): 0.2, ((), everything): -0.3}, 0.3 * closed, 3),
    ]
    for weights, expected, runs in cases:
        result = ss.generalized_index(known.model, INPUTS, 2**16, weights=weights, seed=0)
        check(result, "value", expected, 0.01 * known.variance)
        assert result.evaluations == 2**16 * runs
    raw = ss.generalized_index(known.model, INPUTS, 2**16, weights={(everything, u): 1}, seed=0)
    assert raw.value == pytest.approx(known.mean**2 + closed, rel=5e-3)


def test_shapley(known):
    result = ss.shapley(known.model, INPUTS, 2**18, seed=0)
    check(
        result, "effects", [known.share(lambda v, j=j: (j in v) / len(v)) for j in range(D)], 5e-3
    )
    assert result.effects.sum() == pytest.approx(1, abs=1e-14)
    assert result.evaluations == 2**18 * (D + 1)


@pytest.mark.parametrize("share", [0.6, 0.8, 0.97])
@pytest.mark.parametrize("exact", [None, False])
def test_dimensions(known, share, exact):
    result = ss.dimensions(known.model, INPUTS, 2**16, seed=0, share=share, exact=exact)
    check(result, "mean", known.share(len), 0.02)
    check(result, "mean_square", known.share(lambda v: len(v) ** 2), 0.08)
    check(result, "mean_truncation", known.share(lambda v: max(v) + 1), 0.03)
    check(result, "additive_share", known.share(lambda v: len(v) == 1), 0.01)
    check(result, "pairwise_share", known.share(lambda v: len(v) == 2), 0.02)
    assert result.output_mean == pytest.approx(known.mean, abs=1e-3)
    sizes = {
        "truncation": lambda v: max(v) + 1,
        "successive": lambda v: max(v) - min(v) + 1,
        "superposition": len,
    }
    for field, size in sizes.items():
        curve = [known.share(lambda v, s=s, size=size: size(v) <= s) for s in range(1, D + 1)]
        truth = 1 + np.searchsorted(curve, share)
        low, high = getattr(result, field + "_ci")
        assert low <= truth <= high
        if np.abs(np.subtract(curve, share)).min() > 0.006:
            value = getattr(result, field)
            bounded = field == "superposition" and not result.exact and truth > 2
            assert value == truth or (
                bounded and value > truth and "only bounded" in result.report()
            )
    assert result.evaluations == 2**16 * (2**D if exact is None else 4 * D - 4)


def main_effect(name, x):
    return np.sqrt(12) * (x - 0.5) if name == "product" else (1 - (1 - x) ** D) / D - 1 / (D + 1)


@pytest.mark.parametrize("kind", ["pick_freeze", "fourier", "walsh"])
@pytest.mark.parametrize("p", [2, 3, 4])
def test_extremes(known, kind, p):
    name = "product" if known.base.name == "product" else "min"
    g = main_effect(name, (np.arange(1024) + 0.5) / 1024)
    if kind == "pick_freeze":
        unit = np.mean(g**p)
    elif kind == "fourier":
        c = np.fft.fft(g) / 1024 * np.exp(-1j * np.pi * np.fft.fftfreq(1024))
        unit = np.sum(c ** math.ceil(p / 2) * c.conj() ** (p // 2)).real
    else:
        signs = np.ones((1, 1))
        for _ in range(10):
            signs = np.kron(signs, [[1, 1], [1, -1]])
        unit = np.sum((signs @ g / 1024) ** p)
    expected = unit * (TAU**p if name == "product" else np.ones(D))
    result = ss.extremes(known.model, INPUTS, 2**18, p=p, kind=kind, seed=0)
    check(result, "values", expected, 0.012 * known.variance ** (p / 2))
    assert result.evaluations == 2**18 * (p + (p - (kind == "pick_freeze")) * D)


def test_ishigami():
    model = ss.models.ishigami()
    second = ss.analyze(model, model.inputs, 2**18, seed=0, second_order=True).second_order
    assert second[np.triu_indices(3, 1)] == pytest.approx([0, 0.243684, 0], abs=5e-4)
    check(
        ss.shapley(model, model.inputs, 2**20, seed=0),
        "effects",
        [0.435747, 0.442411, 0.121842],
        1e-3,
    )
    apart = ss.subset_indices(model, model.inputs, 1024, subsets=[("x1", "x2"), NAMES[:3]], seed=0)
    assert (apart.superset >= 0).all()
    assert (apart.superset < 1e-28).all()
    assert ss.dimensions(model, model.inputs, 4096, seed=0).superposition == 2


def test_the_two_superset_values():
    model = ss.models.product()
    subsets = [model.inputs.names[:4], model.inputs.names[4:]]
    result = ss.subset_indices(model, model.inputs, 2**23, subsets=subsets, seed=0)
    assert result.superset == pytest.approx([0.034397, 0.000147], rel=0.02)
    assert result.superset * result.variance == pytest.approx([0.558114, 0.002384], rel=0.02)


def test_the_mean_dimension_at_500_inputs():
    model = ss.models.reciprocal(500)
    result = ss.dimensions(model, model.inputs, 2**13, seed=0)
    check(result, "mean", 1.02464, 2e-3)
    assert result.superposition == 2
    assert result.truncation == 3
    assert result.evaluations <= 2**13 * 4 * 500


@pytest.mark.parametrize(
    ("kind", "p", "expected"),
    [
        ("fourier", 3, [8.792, -3.918]),
        ("fourier", 4, [2.285, 0.733]),
        ("pick_freeze", 3, [54.43, -25.32]),
        ("pick_freeze", 4, [24.11, 8.315]),
    ],
)
def test_the_pistons_extremes(kind, p, expected):
    model = ss.models.piston()
    result = ss.extremes(model, model.inputs, 2**23, p=p, kind=kind, seed=0)
    assert 1e5 * result.values[1:3] == pytest.approx(expected, rel=0.02)


def test_the_pistons_fourier_values_by_quadrature():
    """A plain FFT of 256 midpoints gives 9.543 and -4.246: it lacks their half-cell phase."""
    model = ss.models.piston()
    low, high = np.array(list(model.inputs.distributions.values())).T
    x = low + (high - low) * ss.Sobol(7, seed=0).random(2**12)
    for j, expected in [(1, 8.792), (2, -3.918)]:
        cells = low[j] + (high - low)[j] * (np.arange(256) + 0.5) / 256
        effect = np.array([model(np.where(np.arange(7) == j, v, x)).mean() for v in cells])
        c = np.fft.fft(effect - effect.mean()) / 256 * np.exp(-1j * np.pi * np.fft.fftfreq(256))
        assert 1e5 * np.sum(c**2 * c.conj()).real == pytest.approx(expected, abs=5e-3)


CALLS = {
    "subset_indices": {"subsets": [("z", "b"), "z"]},
    "generalized_index": {"weights": {("z", ()): 1, ("b", ("z", "b")): -1}},
    "shapley": {},
    "dimensions": {},
    "extremes": {"kind": "walsh", "p": 4},
}


@pytest.mark.parametrize("name", CALLS)
def test_groups_many_outputs_threads_and_resuming(name, tmp_path):
    inputs = ss.Inputs(UNIT3, groups={"z": ["a", "c"]})

    def run(model, n=2048, **options):
        return getattr(ss, name)(model, inputs, n, seed=0, **CALLS[name], **options)

    def both(x):
        return np.column_stack([x @ [1, 2, 3], 5 + np.exp(x[:, 0] * x[:, 1])])

    compiled = ss.models.linear(3)
    alone = run(compiled, threads=1)
    assert alone.names == ("z", "b")
    assert_same(run(compiled, threads=3), alone, 0)
    together = run(both)
    table = together.to_pandas()
    np.testing.assert_allclose(table[table.output == 0].high, alone.to_pandas().high, atol=1e-11)
    run(both, 64, checkpoint=tmp_path / "c")
    assert_same(run(both, checkpoint=tmp_path / "c"), together)


def test_groups_share_as_one():
    result = ss.shapley(
        lambda x: simple(x) + x[:, 2], ss.Inputs(UNIT3, groups={"z": ["a", "c"]}), 2**14, seed=0
    )
    assert result.effects == pytest.approx([1 / 3, 2 / 3], abs=3e-3)


def test_large_subsets_need_no_interactions():
    model = ss.models.linear(40)
    subsets = [model.inputs.names[:30]]
    with pytest.raises(
        ValueError, match=r"2\^30 = 1073741824 model runs.*limit is 12.*interactions"
    ):
        ss.subset_indices(pytest.fail, model.inputs, 64, subsets=subsets)
    with pytest.raises(ValueError, match=r"2\^40"):
        ss.dimensions(pytest.fail, model.inputs, 64, exact=True)
    result = ss.subset_indices(
        model, model.inputs, 2**14, subsets=subsets, interactions=False, seed=0
    )
    check(result, "closed", [model.first_order[:30].sum()], 0.01)
    assert result.superset is None


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("subset_indices", {"subsets": [("a", "bb")]}, "Did you mean 'b'"),
        ("subset_indices", {"subsets": [("a", "a")]}, "repeats"),
        ("subset_indices", {"subsets": [()]}, "empty"),
        ("subset_indices", {"subsets": []}, "no subset"),
        ("generalized_index", {"weights": {"a": 1}}, "pairs of subsets"),
        ("generalized_index", {"weights": {("a", "b"): np.nan}}, "finite"),
        ("dimensions", {"share": 99}, "0.99"),
        ("extremes", {"p": 1}, "p=1"),
        ("extremes", {"kind": "haar"}, "walsh"),
        ("shapley", {"first": "owen"}, "not an option"),
    ],
)
def test_mistakes(name, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(ss, name)(pytest.fail, UNIT3, 64, **options)
