"""What a report says of estimates that sampling error has moved."""

import sobolstream as ss
from truth import UNIT2, UNIT3, simple


def analyze(model, inputs=UNIT2, n=4096, **options):
    return ss.analyze(model, inputs, n, **{"seed": 0} | options)


def test_an_index_within_sampling_error_of_zero_is_explained():
    result = analyze(lambda x: simple(x) + 0.1 * x[:, 2], UNIT3, 64)
    assert result.first_order_ci.low[2] < 0 < result.first_order_ci.high[2]
    assert result.fixable == ("c",)
    assert "sampling error of 0" not in " ".join(result.report().split())
    doubtful = analyze(lambda x: simple(x) + 0.25 * x[:, 2], UNIT3, 64)
    assert "c is within sampling error of 0. A larger n" in " ".join(doubtful.report().split())


def test_indices_are_never_clipped():
    results = [analyze(simple, n=8, seed=seed, sampler="random") for seed in range(30)]
    assert min(r.first_order.min() for r in results) < 0
    assert max(r.total_order.max() for r in results) > 1


def test_a_higher_confidence_is_wider():
    usual, high = (analyze(simple, confidence=c).first_order_ci for c in (0.95, 0.99))
    assert (high.low < usual.low).all()
    assert (usual.low < usual.high).all()
    assert (usual.high < high.high).all()
