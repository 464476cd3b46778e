"""Accumulators with fewer sections, and updates of a few rows."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from truth import assert_same


def outputs(n, width, seed=0):
    rng = np.random.default_rng(seed)
    a, b = rng.random((2, n, 2))
    ab = np.where(np.eye(2, dtype=bool)[:, None], b, a)
    return [1e6 + x[..., :1] + np.arange(1, width + 1) * x[..., 1:] for x in (a, b, ab)]


@pytest.mark.parametrize("width", [1, 40])
@pytest.mark.parametrize("sections", [1, 3, 16])
def test_sections_leave_the_indices_as_they_are(sections, width):
    y = outputs(500, width)
    full = ss.Accumulator(2).update(*y)
    sums = pickle.loads(pickle.dumps(ss.Accumulator(2, sections=sections)))
    result = ss.Accumulator.from_bytes(sums.update(*y).to_bytes()).result()
    np.testing.assert_allclose(result.total_order, full.result().total_order, 1e-9)
    np.testing.assert_allclose(
        result.aggregated().first_order, full.result().aggregated().first_order, 1e-9
    )
    assert np.isnan(result.total_order_ci.low).all() == (sections == 1)
    assert not result.warnings
    assert "nan" not in str(result)
    with pytest.raises(ValueError, match="sections"):
        sums.merge(full)


@pytest.mark.parametrize("sections", [4, 11])
def test_the_intervals_of_few_sections_cover(sections):
    covered = []
    for seed in range(300):
        low, high = (
            ss.Accumulator(2, sections=sections)
            .update(*outputs(400, 1, seed))
            .result()
            .total_order_ci
        )
        covered.append((low <= 0.5) & (high >= 0.5))
    assert 0.92 < np.mean(covered) < 0.98


@pytest.mark.parametrize("width", [1, 17, 70])
@pytest.mark.parametrize("step", [1, 6])
def test_a_few_rows_at_a_time_equal_one_block(step, width):
    a, b, ab = outputs(96, width)
    sums = ss.Accumulator(2)
    for start in range(0, 96, step):
        rows = slice(start, start + step)
        sums.update(a[rows], b[rows], ab[:, rows])
    assert_same(sums.result(), ss.Accumulator(2).update(a, b, ab).result(), 1e-9)

    before = sums.to_bytes()
    for bad, error in [(np.nan, "NaN"), (1e200, "too large")]:
        with pytest.raises(ValueError, match=error):
            sums.update(a[:1], b[:1] * bad, ab[:, :1])
    assert sums.to_bytes() == before


def test_a_file_of_format_version_2_opens():
    """C++'s accumulate wrote it, for x1 + 2 x2 + 3 x3 with the last two as a group."""
    data = (Path(__file__).parents[1] / "data" / "accumulator-v2.bin").read_bytes()
    result = ss.Accumulator.from_bytes(data).result()
    assert result.names == ("x2+x3", "x1")
    np.testing.assert_allclose(result.total_order, [13 / 14, 1 / 14], atol=1e-3)
