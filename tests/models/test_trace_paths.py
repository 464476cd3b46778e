"""A traced model is right on paths that few rows take, or it is refused."""

import copy
import threading
import time

import numpy as np
import pytest
from numpy import zeros
from scipy import special

import sobolstream as ss
from sobolstream._inputs.drawing import draw_rows
from sobolstream._models.binding import bound
from sobolstream._models.python import PythonModel
from sobolstream._models.tracing import graph_model, operations
from truth import assert_same

AB = ss.Inputs({"a": (0, 1), "b": (0, 1)})


def assert_equals_numpy(function, inputs=AB):
    x = draw_rows(inputs, 2**14, seed=3)
    with np.errstate(all="ignore"):
        plain = PythonModel(bound(function, inputs), inputs, True, False)(x.copy(order="F"))
    np.testing.assert_allclose(bound(ss.trace(function), inputs)(x), plain, 1e-12, 1e-12)


def shallow_copy(a, b):
    c = copy.copy(a)
    c[a > 0.997] = 100
    return a + b


def deep_copy(a, b):
    given = copy.deepcopy({"a": a, "b": b})
    given["a"][a > 0.997] = 100
    return given["a"] + (1 + abs(given["b"])) ** 3 + a


def raveled_column(x):
    x[:, 0].ravel()[x[:, 0] > 0.997] = 100
    return x[:, 0] + x[:, 1]


def raveled_row_of_new_array(x):
    state = np.column_stack([x[:, 0], x[:, 1]])
    state[:, 0].ravel()[x[:, 0] > 0.997] = 100
    return state.sum(axis=1)


def same_array_again(a, b):
    y = b * 1
    np.ascontiguousarray(y.real.conj())[a > 0.997] = 100
    return y


def asks_for_the_type(a, b):
    y = b * 1
    if isinstance(a, np.ndarray):
        y[a > 0.997] = 100
    return y


def clipped_in_part(a, b):
    y = b + 100 * (a > 0.997)
    np.clip(y, 0, 1, out=y, where=a < 0.997)
    return y


def masked_lookup(a, b):
    k, y = (a * 8).astype(int), b * 1
    ok = k < 4
    y[ok] += np.take([1.0, 2, 3, 4], k[ok])
    y[~ok] += 2 ** (k[~ok] - 4)
    return y


def mask_within_a_mask(a, b):
    k, y = (a * 8).astype(int) - 2, b * 1
    part, values = k[k < 4], y[k < 4]
    values[part >= 0] = np.choose(part[part >= 0], [1.0, 2, 3, 4])
    y[k < 4] = values
    return y


def adds_to_a_plain_array(a, b):
    y = zeros(len(a))
    y += 100 * (a > 0.997)
    y += b
    return y


def raises_on_invalid(a, b):
    y = b * 1
    with np.errstate(all="raise"):
        y[a > 0.5] = np.log(a[a > 0.5] - 0.5)
        np.sqrt(b - 0.5, out=y, where=b > 0.5)
    return y


INFINITE = [-np.inf, 1, np.inf, np.inf, 3]
RIGHT = [
    shallow_copy,
    deep_copy,
    raveled_column,
    raveled_row_of_new_array,
    same_array_again,
    asks_for_the_type,
    clipped_in_part,
    masked_lookup,
    mask_within_a_mask,
    adds_to_a_plain_array,
    raises_on_invalid,
    lambda a, b: (a > 0.997).astype(np.int8) * 100 + 30 * b,
    lambda a, b: (a > 0.997) ** 2 * 100 * 2 + b,
    lambda a, b: np.clip((b * 9).astype(np.int8), 2, 200) + ((a * 9).astype(np.int8) < 1000),
    lambda a, b: np.where(a > 0.997, 250, (b * 9).astype(np.uint8)) + 9,
    lambda a, b: np.interp(np.round(a * 10) / 2, [0, 1, 2, 3, 4], INFINITE) + b,
]


@pytest.mark.parametrize("model", RIGHT)
def test_it_gives_numpy_s_answer(model):
    assert_equals_numpy(model)


def test_scalars_are_promoted_as_the_installed_numpy_does():
    def model(a, b):
        return (a > 0.997).astype(np.int8) * 1000 + 30 * b

    if np.lib.NumpyVersion(np.__version__) < "2.0.0":
        assert_equals_numpy(model)
    else:
        with pytest.raises(OverflowError):
            bound(ss.trace(model), AB)


def test_one_label_is_not_split_into_letters():
    inputs = ss.Inputs({"state": ss.choice(["ok", "burst"], [0.999, 0.001]), "b": (0, 1)})
    assert_equals_numpy(lambda state, b: 100 * np.isin(state, "burst") + b, inputs)


def view_of_a_tiled_array(a, b):
    state = np.tile([0.0, 1.0], (len(a), 1))
    damage, _ = state.T
    damage += np.where(a > 0.997, 100, 0)
    return b + state.sum(axis=1)


def out_is_plain(a, b):
    y = np.repeat(0.0, len(a))
    np.multiply(100, a > 0.997, out=y)
    return y + b


def writes_into_the_real_part(a, b):
    z = b + 1j
    z.real[a > 0.997] = 100
    return abs(z)


def writes_into_the_whole(a, b):
    z = b + 1j
    part = z.real
    z[a > 0.997] = 100
    return part


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (view_of_a_tiled_array, "plain array"),
        (out_is_plain, "plain array"),
        (writes_into_the_real_part, "complex"),
        (writes_into_the_whole, "complex"),
        (lambda a, b: np.clip(a, 0, b, casting="unsafe"), "casting"),
        (lambda a, b: np.stack([a, b], 1, out=zeros((len(a), 2))), "out"),
        (lambda a, b: np.add(a, b, where=a > 0.5, out=None), "without out="),
    ],
)
def test_what_is_not_understood_is_refused(model, reason):
    with pytest.raises(TypeError, match=f"cannot be traced at line .*{reason}"):
        bound(ss.trace(model), AB)


def with_a_gap(rare, recorded):
    """A model whose rare path the recording misses. It may still see the condition."""

    def model(a, b):
        y = b * 1
        if recorded:
            rare(a, b)
        if type(a) is np.ndarray:
            y[rare(a, b)] = 100
        return y

    return ss.trace(model)


@pytest.mark.parametrize(
    ("rare", "recorded"),
    [
        (lambda a, b: a > 1 - 1e-6, False),
        (lambda a, b: (a < 1e-3) & (b > 0.999), False),
        (lambda a, b: abs(a - 0.37) < 5e-4, False),
        (lambda a, b: abs(a - 0.37) < 5e-5, True),
    ],
)
def test_any_gap_in_the_recording_is_found(rare, recorded):
    with pytest.raises(ValueError, match="cannot be traced: it gives 100 "):
        bound(with_a_gap(rare, recorded), AB)


@pytest.mark.parametrize("options", [{}, {"workers": 2}])
def test_a_long_analysis_goes_on_comparing(options, monkeypatch):
    monkeypatch.setattr(graph_model, "_SHARE_OF_TIME", np.inf)
    monkeypatch.setattr(graph_model, "_RUNS_PER_ROW", 16)
    model = with_a_gap(lambda a, b: abs(a - 0.37) < 1e-5, False)
    ss.analyze(model, AB, 1024, seed=0)
    with pytest.raises(ValueError, match="cannot be traced") as raised:
        ss.analyze(model, AB, 2**19, seed=0, **options)
    assert "start again" in raised.value.__notes__[0]


def test_numpy_s_loops_are_kept_where_the_last_bit_matters():
    inputs = ss.Inputs({"k": ss.choice(list(range(1, 200))), "b": (0, 1)})
    assert_equals_numpy(
        lambda k, b: (np.exp(np.log(k)) == k) + np.floor((k / 10) ** -2) + b, inputs
    )


def test_scipy_s_error_settings_are_refused():
    def model(a, b):
        with special.errstate(domain="raise"):
            return special.ndtri(a) + b

    with pytest.raises(TypeError, match="special.errstate"):
        ss.analyze(ss.trace(model), AB, 256)


def test_scipy_s_loops_on_two_threads():
    def model(a, b):
        return special.stdtrit(5 + 20 * a, 0.05 + 0.9 * b)

    traced, plain = (ss.analyze(f, AB, 2048, seed=0, threads=2) for f in (ss.trace(model), model))
    assert_same(traced, plain, 1e-10)


def test_an_unknown_ufunc_runs_on_one_thread_at_a_time():
    numba = pytest.importorskip("numba")
    inside, most = set(), []

    def note():
        inside.add(threading.get_ident())
        time.sleep(1e-3)
        most.append(len(inside))
        inside.discard(threading.get_ident())

    @numba.vectorize
    def watched(a, b):
        if a < 0.02:
            with numba.objmode():
                note()
        return a + 2 * b

    result = ss.analyze(ss.trace(lambda a, b: watched(a, b)), AB, 4096, seed=0, threads=2)
    np.testing.assert_allclose(result.total_order, [0.2, 0.8], atol=1e-3)
    assert max(most) == 1
    assert operations.ONE_AT_A_TIME.acquire(blocking=False)
    operations.ONE_AT_A_TIME.release()
