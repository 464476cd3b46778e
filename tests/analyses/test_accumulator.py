import copy
import itertools
import pickle
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sobolstream as ss
from truth import assert_same, numbers, outputs, simple

DATA = Path(__file__).parents[1] / "data"


def data(rows, seed=0, shape=()):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, rows, *shape))
    return a, b, (a + b) / 2 + rng.normal(0, 0.5**0.5, (2, rows, *shape))  # S = T = 0.5


def part(arrays, start, stop):
    a, b, c = arrays
    return a[start:stop], b[start:stop], c[:, start:stop]


@given(
    rows=st.integers(40, 700),
    cuts=st.lists(st.floats(0, 1), max_size=8),
    offset=st.sampled_from([0, 1e9]),
    shape=st.sampled_from([(), (3,), (2, 5)]),
    random=st.randoms(use_true_random=False),
)
def test_split_then_merge_equals_whole(rows, cuts, offset, shape, random):
    arrays = [array + offset for array in data(rows, rows, shape)]
    edges = [0, *sorted(int(cut * rows) for cut in cuts), rows]
    ranges = list(itertools.pairwise(edges))
    whole = ss.Accumulator(2).update(*arrays).result()

    in_turn = ss.Accumulator(2)
    for start, stop in ranges:
        in_turn.update(*part(arrays, start, stop))
    assert_same(in_turn.result(), whole)

    pieces = [ss.Accumulator(2).update(*part(arrays, i, j), start=i) for i, j in ranges]
    while len(pieces) > 1:  # in any order, as any tree
        random.shuffle(pieces)
        pieces[0].merge(pieces.pop())
    assert_same(pieces[0].result(), whole)


def test_parts_without_row_numbers_give_the_same_indices():
    arrays = data(500)
    merged = ss.Accumulator(2).update(*part(arrays, 0, 123))
    merged.merge(ss.Accumulator(2).update(*part(arrays, 123, 500)))
    whole = ss.Accumulator(2).update(*arrays).result()
    np.testing.assert_allclose(merged.result().first_order, whole.first_order, atol=1e-13)


def test_it_equals_analyze_on_the_same_sample():
    a, b, c, _, _ = outputs(simple, ss.Sobol(6, seed=2).points(0, 2048), 2)
    result = ss.Accumulator(2).update(a, b, c).result()
    assert_same(result, ss.analyze(simple, [(0, 1)] * 2, 2048, seed=2))


@pytest.mark.parametrize("shape", [(), (1,), (19,), (3, 4)])
def test_memory_order_and_threads_change_no_bit(shape, instruction_set):
    arrays = data(40_000 if not shape else 9000, shape=shape)
    expected = numbers(ss.Accumulator(2, threads=1).update(*arrays).result())
    layouts = [
        np.asfortranarray,
        lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
        lambda x: x[..., ::-1].copy()[..., ::-1],
    ]
    for layout in layouts:
        found = ss.Accumulator(2, threads=3).update(*map(layout, arrays)).result()
        assert np.array_equal(numbers(found), expected, equal_nan=True)


def test_each_of_many_outputs_equals_that_output_alone():
    a, b, c = data(300, shape=(21,))
    together = ss.Accumulator(2).update(a, b, c).result()
    for k in range(21):
        alone = ss.Accumulator(2).update(a[:, k], b[:, k], c[..., k]).result()
        np.testing.assert_allclose(together.total_order_ci.low[k], alone.total_order_ci.low, 1e-12)


def test_a_refused_call_changes_nothing():
    a, b, c = data(100)
    sums = ss.Accumulator(2).update(a, b, c, start=0)
    before = sums.to_bytes()
    broken = np.where(np.arange(100) == 70, np.nan, b)
    refused = [
        (lambda: sums.update(a, b[:99], c), r"\(99,\), and \(100,\)"),
        (lambda: sums.update(a, b, c.T), r"\(100, 2\), and \(2, 100\)"),
        (lambda: sums.update(a, broken, c), "NaN in row 170"),
        (lambda: sums.update(a, np.ma.masked_invalid(broken), c), "NaN in row 170"),
        (lambda: sums.update(a, b, c, start=99), "Row 99 has been counted"),
        (lambda: sums.update(a, b, c, f_ba=c), "different designs"),
        (lambda: sums.update(*data(9, shape=(2,))), r"shape \(\).*\(2,\)"),
        (lambda: sums.update(a * 1e200, b, c), "too large"),
        (lambda: sums.update(a, b, c, start=2**52 - 1), r"2\^52"),
        (lambda: sums.update(a + 1j, b, c), "real numbers"),
        (lambda: sums.merge(sums), "itself"),
        (lambda: sums.merge(copy.copy(sums)), "Row 0 has been counted"),
        (lambda: sums.merge(ss.Accumulator(3)), "same arguments"),
        (lambda: sums.result(first="owen"), "f_bc"),
        (lambda: ss.Accumulator(2).result(), "at least 2 base samples"),
        (lambda: ss.Accumulator(2, second_order=True).update(a, b, c), "f_ba"),
    ]
    for call, message in refused:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
        assert sums.to_bytes() == before


def test_dropped_rows_are_left_out_whole():
    a, b, c = data(200, shape=(2,))
    c[1, 17, 0], a[0, 1] = np.inf, np.nan
    with pytest.warns(ss.SensitivityWarning, match="2 of 200.*bias"):
        result = ss.Accumulator(2, on_failure="drop").update(a, b, c).result()
    keep = ~np.isin(np.arange(200), [0, 17])
    clean = ss.Accumulator(2).update(a[keep], b[keep], c[:, keep]).result()
    assert (result.n, result.failed) == (200, 2)
    np.testing.assert_allclose(result.first_order, clean.first_order, atol=1e-13)


def test_a_result_is_not_changed_by_later_updates():
    sums = ss.Accumulator(2).update(*data(64))
    early = sums.result()
    sums.update(*data(64, seed=1))
    assert_same(early.with_estimators(), early, 0)


def test_bytes_and_pickles_keep_everything():
    sums = ss.Accumulator(2, names=["p", "q"]).update(*data(100, shape=(2, 2)), start=2**40)
    for back in (ss.Accumulator.from_bytes(sums.to_bytes()), pickle.loads(pickle.dumps(sums))):
        assert back.to_bytes() == sums.to_bytes()
        assert_same(back.result(), sums.result(), 0)
    assert back.result().names == ("p", "q")
    assert sums.to_bytes()[-8:] == struct.pack("<Q", zlib.crc32(sums.to_bytes()[:-8]))


def golden_outputs():
    unit = ss.Sobol(6, scramble=False).points(0, 300)
    return outputs(lambda x: np.stack([simple(x), x[..., 0] * x[..., 1]], -1), unit, 2)


def test_version_1_still_opens_and_extends():
    a, b, c, e, h = golden_outputs()
    saved = ss.Accumulator.from_bytes((DATA / "accumulator-v1.bin").read_bytes())
    saved.update(a[200:], b[200:], c[:, 200:], f_ba=e[:, 200:], f_bc=h[:, 200:], start=200)
    fresh = ss.Accumulator(2, second_order=True).update(a, b, c, f_ba=e, f_bc=h)
    for estimators in (("saltelli2010", "jansen"), ("owen", "azzini"), ("azzini", "martinez")):
        assert_same(saved.result(*estimators), fresh.result(*estimators))


def test_cut_damaged_and_newer_bytes_are_refused():
    good = ss.Accumulator(1).update([1, 2], [3, 5], [[2, 2]], start=3).to_bytes()
    for at in range(len(good)):
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :]):
            with pytest.raises(ValueError, match="damaged|not a saved accumulator"):
                ss.Accumulator.from_bytes(bad)
    with pytest.raises(ValueError, match="version 6.*Upgrade"):
        ss.Accumulator.from_bytes(good[:8] + struct.pack("<Q", 6) + good[16:])


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
def test_wrong_words_under_a_right_checksum_never_crash():
    good = np.frombuffer(ss.Accumulator(2).update(*data(50), start=0).to_bytes(), "<u8")
    refused = 0
    for at in range(2, 50):
        for value in (0, 1, 2, 7, 31, 10**5, 2**32, 2**61, 2**64 - 1):
            words = good.copy()
            words[at] = value
            words[-1] = zlib.crc32(words[:-1].tobytes())
            try:
                ss.Accumulator.from_bytes(words.tobytes()).result()
            except ValueError:
                refused += 1
    assert refused > 100
