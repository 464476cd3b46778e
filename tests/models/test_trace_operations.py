"""A graph gives what NumPy gives, for each kind of operation and for random expressions."""

import numpy as np
import pytest
from scipy import special, stats

import sobolstream as ss
from sobolstream._inputs.drawing import draw_rows
from sobolstream._models.binding import bound
from sobolstream._models.python import PythonModel

INPUTS = ss.Inputs([(-2, 2), (0.1, 3), stats.norm(), (0, 1), stats.randint(0, 3)])
W = np.random.default_rng(0).normal(size=(5, 11))
T = np.linspace(0, 2, 9)


def both(function, inputs=INPUTS, rows=333):
    """The graph's outputs and the function's, on other rows than those of the check."""
    x = draw_rows(inputs, rows, seed=5)
    plain = PythonModel(bound(function, inputs), inputs, True, False)
    with np.errstate(all="ignore"):
        return bound(ss.trace(function), inputs)(x), plain(x.copy(order="F"))


def filled_in_a_loop(x):
    path = np.empty((len(x), 6))
    path[:, 0] = x[:, 3]
    for t in range(1, 6):
        path[:, t] = path[:, t - 1] + 0.1 * np.sin(path[:, t - 1] * x[:, 1])
    return path


def changed_through_a_view(x):
    state = np.zeros((x.shape[0], 2))
    first = state[:, 0]
    first += x[:, 0]
    state[:, 1] -= first * x[:, 1]
    state *= 2
    x[:, 2] = 0
    return np.hstack([state, first[:, None], x])


def piecewise(x):
    y = np.ones(len(x))
    low = x[:, 0] < 0
    y[low] = np.sqrt(-x[low, 0]) + x[:, 1][low]
    y[~low] *= 3
    z = x.copy()
    z[z < 0] = 0
    z[low, 1:3] = 7
    return np.column_stack([y, z])


def guarded_division(x):
    return np.divide(x[:, 0], x[:, 4], out=np.zeros_like(x[:, 0]), where=x[:, 4] != 0)


def dictionary(x):
    return {"peak": x.max(axis=1), "curve": np.outer(x[:, 0], T), "more": {"a": x[:, 1] > 1}}


EXACT = {
    "simple powers": lambda x: x[:, 1] ** 2 + x[:, 1] ** 0.5 - x[:, 1] ** -1,
    "NumPy's loops": lambda x: np.arctan2(np.expm1(x), np.sinh(x)) + np.hypot(x, np.log1p(abs(x))),
    "division by zero": lambda x: np.nan_to_num(np.sqrt(x[:, 0]), nan=-9) + 1 / x[:, 4],
    "arithmetic": lambda x: (x[:, 0] - 2) * 3 / x[:, 1] + -x[:, 2] % 0.3 + x[:, 0] // 0.7,
    "special": lambda x: special.erf(x[:, 0]) + special.jv(2, x[:, 1]) + special.expit(x[:, 2]),
    "several results": lambda x: np.modf(x)[0] + special.fresnel(x)[1] + divmod(x, 0.4)[1],
    "comparisons": lambda x: (x[:, 0] > 0) & ~(x[:, 1] <= 1) | (x[:, 4] == 2),
    "Booleans add as or": lambda x: (x[:, 0] > 0) + (x[:, 2] > 0),
    "where": lambda x: np.where(x > 0.5, x, 0) + np.where(x[:, :1] > 0, 1, -1),
    "clip": lambda x: np.clip(x, 0, 1) + x.clip(None, x[:, 1:2]) + np.clip(0.5, x, 2),
    "select": lambda x: np.select([x[:, 0] < -1, x[:, 0] < 1], [x[:, 1], 2], default=x[:, 2]),
    "indexing": lambda x: x[:, [3, 0]] * x[..., -2:] + x[:, ::-1][:, 1:3] + x[:, None, 2],
    "unpacking": lambda x: np.array([c * k for k, c in enumerate(x.T)]).T,
    "stacking": lambda x: np.concatenate([np.stack([x[:, 0], x[:, 1] > 1], -1), x], axis=1),
    "reshaping": lambda x: np.roll(x[:, :4].reshape(len(x), 2, 2).swapaxes(1, 2), 1, 2),
    "splitting": lambda x: np.hsplit(x, 5)[2].ravel() * np.squeeze(x[:, 3:4]),
    "as an array": lambda x: np.atleast_2d(np.asarray(x, dtype=float))[:, 1],
    "extremes": lambda x: x.min(axis=1) + np.max([x[:, 0], x[:, 1]], axis=0) + np.ptp(x, axis=-1),
    "reducing a list": lambda x: np.minimum.reduce([x[:, 0], x[:, 2], np.full(len(x), 0.2)]),
    "cumulative": lambda x: np.cumsum(x, axis=1) + x.cumprod(1) + np.maximum.accumulate(x, 1),
    "counts": lambda x: (x > 0).sum(1) + np.any(x > 2, 1) + np.count_nonzero(x, axis=1),
    "positions": lambda x: x.argmax(axis=1) + 10 * np.argmin(x, 1),
    "sorting": lambda x: np.sort(x, axis=1) + np.median(x[:, :4], axis=1)[:, None],
    "differences": lambda x: np.diff(x, 2, axis=1),
    "integers": lambda x: (x[:, 0] * 9).astype(int) // 2 + 2 ** x[:, 4].astype(np.int32),
    "float32": lambda x: x.astype(np.float32)[:, 0] * 0.1 + 3,
    "rounding": lambda x: np.round(x, 1) + np.floor(x) + np.sign(x),
    "tables": lambda x: np.take(T, x[:, 4].astype(int) - 1) + np.digitize(x[:, 1], T),
    "ties": lambda x: np.searchsorted(T, x[:, 4]) + 9 * np.searchsorted(T, x[:, 4], "right"),
    "choose": lambda x: np.choose(x[:, 4].astype(int), [x[:, 0], 2.0, x[:, 1]]),
    "membership": lambda x: np.isin(x[:, 4], [0, 2]) + 2 * np.isclose(x[:, 4], 1),
    "a constant output": lambda x: np.column_stack([np.ones(len(x)), x[:, 0], x[:, 0]]),
    "changed through a view": changed_through_a_view,
    "piecewise": piecewise,
    "guarded division": guarded_division,
    "a dictionary": dictionary,
}
TO_ROUNDING = {
    "powers": lambda x: x[:, 1] ** 2 + x[:, 1] ** 0.5 - x[:, 1] ** -1 + 2 ** x[:, 0] + x[:, 1] ** 3,
    "ufuncs": lambda x: np.arctan2(np.exp(x), np.tanh(x)) + np.hypot(np.cos(x), np.log1p(abs(x))),
    "not finite": lambda x: np.nan_to_num(np.log(x[:, 0]), nan=-9) + 1 / x[:, 4],
    "filled in a loop": filled_in_a_loop,
    "sums": lambda x: (x @ W).sum(1) + np.prod(x @ W, axis=-1) + x[:, :0].sum(1),
    "moments": lambda x: x.mean(1) + x.var(axis=1, ddof=1) + np.std(x, 1, keepdims=True)[:, 0],
    "average": lambda x: np.average(x, 1, weights=[1, 2, 3, 4, 5]),
    "norms": lambda x: np.linalg.norm(x, axis=1) + np.linalg.norm(x, 1, axis=1),
    "matrices": lambda x: np.tanh(x @ W) @ W.T + (W[:, :5] @ x.T).T + x.dot(W[:, 0])[:, None],
    "a list of weights": lambda x: x @ [1, 2, 3, 4, 5] + np.dot([1, 0, 2, 0, 1], x.T),
    "inner": lambda x: np.inner(x, W.T) + np.tensordot(x, W, 1),
    "a matrix for each row": lambda x: (x[:, None, :] @ x[:, :, None])[:, 0, 0],
    "a quadratic form": lambda x: np.einsum("ni,ij,nj->n", x, W[:, :5], x),
    "einsum with dots": lambda x: np.einsum("...i,...i", x, x) + np.einsum("ij->i", x),
    "integral": lambda x: getattr(np, "trapezoid", getattr(np, "trapz", None))(x, T[:5] ** 2),
    "interp": lambda x: np.interp(x, T, T**2, left=-1),
    "polyval": lambda x: np.polyval([1, -2, 3], x) + np.polyval(x.T, 2.0)[:, None],
    "complex": lambda x: abs(1 / (1 + 1j * x)) + np.angle(np.exp(1j * x)) + (x * 2j).imag,
    "sinc": lambda x: np.sinc(x) + np.multiply.outer(x[:, 0], T[:5]),
    "broadcasting": lambda x: sum(np.broadcast_arrays(x, x[:, :1], 2.0)),
}


@pytest.mark.parametrize("name", EXACT)
def test_operations_give_numpy_s_bits(name, instruction_set):
    np.testing.assert_array_equal(*both(EXACT[name]))


@pytest.mark.parametrize("name", TO_ROUNDING)
def test_sums_and_elementary_functions_agree_to_rounding(name, instruction_set):
    np.testing.assert_allclose(*both(TO_ROUNDING[name]), rtol=1e-12, atol=1e-12)


def test_inputs_keep_their_declared_types():
    def model(count, on, size, material):
        assert (count.dtype, on.dtype, size.dtype) == (np.int64, bool, float)
        price = np.where(material == "steel", 3, 1) + np.isin(material, ["oak", "ash"])
        return np.column_stack([count // 2, count & 1, ~on, on + on, count**2 * size, price])

    inputs = {
        "count": stats.randint(1, 9),
        "on": ss.choice([False, True]),
        "size": (0, 1),
        "material": ss.choice(["oak", "steel", "tin"]),
    }
    np.testing.assert_array_equal(*both(model, ss.Inputs(inputs)))


def random_model(seed):
    """Expressions that reuse each other, and outputs that may be inputs or repeat."""
    steps = [
        lambda a, b, c: a + b,
        lambda a, b, c: a * b,
        lambda a, b, c: 0.5 - a,
        lambda a, b, c: a / (1 + b**2),
        lambda a, b, c: np.sin(a),
        lambda a, b, c: np.maximum(a, b),
        lambda a, b, c: np.where(a > b, c, 0.25),
        lambda a, b, c: (a > 0.3) * b,
        lambda a, b, c: np.sum([a, b, c], axis=0),
    ]

    def model(x):
        rng, values = np.random.default_rng(seed), list(x.T)
        for _ in range(rng.integers(1, 60)):
            operands = (values[i] for i in rng.integers(len(values), size=3))
            values.append(steps[rng.integers(len(steps))](*operands))
        picked = [values[i] for i in rng.integers(len(values), size=3)]
        return np.column_stack([np.tanh(sum(values)), *picked])

    return model


@pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")
@pytest.mark.parametrize("seed", range(40))
def test_shared_runs_give_the_plain_model_s_indices(seed):
    rng = np.random.default_rng(seed)
    d = int(rng.integers(3, 12))
    inputs = ss.Inputs([(0, 1)] * d, groups={"g": ["x1", f"x{d}"]} if seed % 3 == 0 else None)
    model, n = random_model(seed), int(rng.integers(70, 1500))
    options = {"seed": seed, "second_order": seed % 2 == 0, "replicates": 1 + seed % 4}
    plain, traced = (ss.analyze(f, inputs, n, **options) for f in (model, ss.trace(model)))
    for name in ("first_order", "total_order", "variance"):
        np.testing.assert_allclose(getattr(traced, name), getattr(plain, name), 1e-11, 1e-11)
