"""Intervals from a few replicates are calibrated, so some of many are far too narrow."""

import pytest
from scipy import stats

import sobolstream as ss


def total(x):
    return x.sum(axis=1)


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.parametrize("replicates", [2, 4, 8, 16, 32])
@pytest.mark.parametrize("d", [1, 3, 12, 60, 200])
def test_the_warning_follows_students_distribution(replicates, d):
    options = {"sampler": "random", "replicates": replicates, "seed": 0}
    result = ss.analyze(total, [(0, 1)] * d, 256, **options)
    wide = sum(
        (ci.high - ci.low > 0.02).sum() for ci in (result.first_order_ci, result.total_order_ci)
    )
    t = stats.t(replicates - 1)
    expected = 8 <= replicates < 32 and wide * 2 * t.sf(2 * t.ppf(0.975)) >= 0.12
    assert any("replicates are too few" in text for text in result.warnings) == expected
    assert ("rough" in str(result)) == (replicates < 8)


def test_narrow_intervals_need_no_warning():
    assert not ss.analyze(total, [(0, 1)] * 60, 2**14, replicates=8, seed=0).warnings


def test_a_tiny_sample_in_replicates_warns_and_gives_no_advice():
    with pytest.warns(ss.SensitivityWarning, match="too few to divide into replicates"):
        assert not ss.analyze(lambda x: x[:, 0], [(0, 1)] * 2, 32, replicates=8, seed=0).fixable
