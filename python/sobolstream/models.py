"""Test models with known indices.

Each is callable on arrays, and carries its inputs and its indices. All but `random_function` run at
compiled speed inside an analysis.

The sources named without a year are A. B. Owen, "Sobol' indices: an introduction and some recent
results" (slides, 2016); S. Kucherenko, "Variance-based methods" (slides); and O. Le Maître's slides
on the Sobol-Hoeffding decomposition.

Examples
--------
>>> model = models.ishigami()
>>> result = analyze(model, model.inputs, n=2**16, seed=0)
>>> bool(abs(result.first_order - model.first_order).max() < 0.01)
True
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from . import _core
from ._base.aliases import Array
from ._base.arguments import real, whole_number
from ._base.arrays import real_array
from ._inputs.distributions import truncated
from ._inputs.inputs import Inputs
from ._models.compiled import CompiledModel
from ._models.random_functions import random_function

__all__ = [
    "ReferenceModel",
    "flood",
    "g_function",
    "ishigami",
    "linear",
    "minimum",
    "normal_product",
    "piston",
    "product",
    "random_function",
    "reciprocal",
    "sum_of_normals",
    "tanh",
    "x1x2",
]

_CLOSED_FORM = "closed form"


class ReferenceModel(CompiledModel):
    """A model whose indices are known. The functions of this module make them.

    Parameters
    ----------
    name
        What messages call it.
    formula, parameters
        One of the formulas that are compiled into the library, and its numbers.
    inputs, truth
        The distributions; and the true mean, variance, first-order and total indices.
    method, output_names
        How the true values were computed, and the outputs' names if there are several.

    Attributes
    ----------
    inputs
        Its `Inputs`.
    first_order, total_order, mean, variance
        The true values, shaped like those of a result.
    exact, method
        Whether those come from a closed form, and otherwise how they were computed.

    Examples
    --------
    >>> model = models.ishigami()
    >>> result = analyze(model, model.inputs, 2**14, seed=0)
    >>> model.exact, bool(abs(result.total_order - model.total_order).max() < 0.01)
    (True, True)
    """

    def __init__(
        self,
        name: str,
        formula: str,
        parameters: ArrayLike,
        inputs: Any,
        truth: tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike],
        method: str = _CLOSED_FORM,
        output_names: tuple[str, ...] | None = None,
    ) -> None:
        self._arguments = (name, formula, parameters, inputs, truth, method, output_names)
        self.name, self.method, self.exact = name, method, method == _CLOSED_FORM
        self.inputs, self.output_names = Inputs(inputs), output_names
        self.mean, self.variance, self.first_order, self.total_order = (
            np.array(values, dtype=float)[()] for values in truth
        )
        self.first_order.flags.writeable = self.total_order.flags.writeable = False
        self._shape = np.shape(self.mean)
        self._data = np.append(float(_core.TEST_FORMULAS.index(formula)), parameters)
        self._compiled = _core.Evaluator.compiled(
            _core.TEST_MODEL, self._data.ctypes.data, self._shape, None
        )

    def _evaluator(self, x: Array) -> tuple[_core.Evaluator, tuple[int, ...]]:
        if x.shape[1] != len(self.inputs):
            raise ValueError(
                f"{self.name} has {len(self.inputs)} inputs, and x has shape {x.shape}. "
                "Give one column for each input; model.inputs holds them."
            )
        return super()._evaluator(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return ReferenceModel, self._arguments

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self.inputs)} inputs, indices by {self.method}>"


def _vector(name: str, values: ArrayLike, size: int | None = None) -> Array:
    vector = real_array(name, values)
    if size is not None and vector.ndim == 0:
        vector = np.full(size, vector)
    if vector.ndim != 1 or size not in (None, len(vector)) or not np.isfinite(vector).all():
        raise ValueError(f"{name}={values!r} does not fit. Give one finite number for each input.")
    return vector


def _count(d: int) -> int:
    return whole_number("d", d, 1, _core.MAX_INPUTS)


def _others(factors: Array) -> Array:
    """Along the first axis, the product of all the factors but each."""
    one = np.ones_like(factors[:1])
    before = np.cumprod(np.concatenate([one, factors[:-1]]), axis=0)
    after = np.cumprod(np.concatenate([one, factors[:0:-1]]), axis=0)[::-1]
    return np.asarray(before * after)


def _product_truth(means: Array, variances: Array) -> tuple[float, float, Array, Array]:
    """For a product of independent factors, whose term u has the variance
    prod(variances[u]) * prod(means[not u] ** 2)."""
    variance, square = 0.0, 1.0
    for mean, spread in zip(means, variances, strict=True):  # a sum, so that nothing cancels
        variance, square = variance * (mean**2 + spread) + square * spread, square * mean**2
    first = variances * _others(means**2) / variance
    return (
        float(np.prod(means)),
        variance,
        first,
        variances * _others(means**2 + variances) / variance,
    )


def _sum_truth(means: Array, variances: Array) -> tuple[float, float, Array, Array]:
    shares = variances / variances.sum()
    return means.sum(), variances.sum(), shares, shares


def ishigami(a: float = 7.0, b: float = 0.1) -> ReferenceModel:
    """sin x1 + a sin² x2 + b x3⁴ sin x1 on [-π, π]³ (Ishigami and Homma 1990).

    Parameters
    ----------
    a, b
        The weights of x2, and of the interaction of x1 and x3.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.ishigami().total_order.round(3)
    array([0.558, 0.442, 0.244])
    """
    a, b = real("a", a), real("b", b)
    first, second, joint = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    variance = first + second + joint
    shares = np.array([[first, second, 0], [first + joint, second, joint]]) / variance
    truth = (a / 2, variance, shares[0], shares[1])
    return ReferenceModel("ishigami", "ishigami", [a, b], [(-np.pi, np.pi)] * 3, truth)


def g_function(
    a: ArrayLike = (0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5), *, shift: float = 0.0
) -> ReferenceModel:
    """Sobol's product of shift + (|4 x_j - 2| + a_j) / (1 + a_j) on the unit cube.

    Parameters
    ----------
    a
        A number for each input. A small a_j makes input j important.
    shift
        2 gives the variant of Sobol' and Myshetskaya on which Owen compares estimators.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.g_function([0, 1, 9]).first_order.round(3)
    array([0.742, 0.185, 0.007])
    """
    a, shift = _vector("a", a), real("shift", shift)
    if (a == -1).any():
        raise ValueError("An a_j of -1 divides by zero. Give other values, such as 0 or more.")
    truth = _product_truth(np.full(len(a), 1 + shift), 1 / (3 * (1 + a) ** 2))
    parameters = [shift + a / (1 + a), 1 / (1 + a)]
    return ReferenceModel("g_function", "g_function", parameters, [(0, 1)] * len(a), truth)


def x1x2() -> ReferenceModel:
    """x1 x2 on the unit square (Kucherenko).

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.x1x2().first_order.round(3)
    array([0.429, 0.429])
    """
    truth = _product_truth(np.full(2, 1 / 2), np.full(2, 1 / 12))
    return ReferenceModel("x1x2", "product", [0, 0, 1, 1], [(0, 1)] * 2, truth)


def product(
    tau: ArrayLike = (1, 1, 0.75, 0.75, 0.5, 0.5, 0.25, 0.25), mu: ArrayLike = 1.0
) -> ReferenceModel:
    """The product of mu_j + tau_j √12 (x_j - ½) on the unit cube (Owen).

    Parameters
    ----------
    tau
        Each factor's standard deviation.
    mu
        Each factor's mean, or one for all.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.product([1, 0.5]).total_order.round(3)
    array([0.833, 0.333])
    """
    tau = _vector("tau", tau)
    mu = _vector("mu", mu, len(tau))
    parameters = [mu - tau * np.sqrt(3), tau * np.sqrt(12)]
    truth = _product_truth(mu, tau**2)
    return ReferenceModel("product", "product", parameters, [(0, 1)] * len(tau), truth)


def normal_product(means: ArrayLike = (1, 2), sds: ArrayLike = (3, 2)) -> ReferenceModel:
    """The product of means_j + sds_j x_j for standard normal inputs (Le Maître).

    Parameters
    ----------
    means
        Each factor's mean.
    sds
        Each factor's standard deviation, or one for all.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.normal_product().total_order.round(3)
    array([0.947, 0.526])
    """
    means = _vector("means", means)
    sds = _vector("sds", sds, len(means))
    inputs, truth = [scipy.stats.norm()] * len(means), _product_truth(means, sds**2)
    return ReferenceModel("normal_product", "product", [means, sds], inputs, truth)


def sum_of_normals(
    means: ArrayLike = (1, 3, 5, 7), sds: ArrayLike = (1, 1.5, 2, 2.5)
) -> ReferenceModel:
    """The sum of normal inputs with these means and standard deviations (Kucherenko).

    Parameters
    ----------
    means
        Each input's mean.
    sds
        Each input's standard deviation, or one for all.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.sum_of_normals([0, 0], [1, 2]).first_order
    array([0.2, 0.8])
    """
    means = _vector("means", means)
    sds = _vector("sds", sds, len(means))
    inputs = [scipy.stats.norm(mean, sd) for mean, sd in zip(means, sds, strict=True)]
    truth = _sum_truth(means, sds**2)
    return ReferenceModel("sum_of_normals", "sum", np.ones(len(means)), inputs, truth)


def linear(d: int = 180) -> ReferenceModel:
    """The sum of i x_i on the unit cube. At d = 180, S_1 is only 5.1e-7 (Kucherenko).

    Parameters
    ----------
    d
        The number of inputs.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.linear(3).first_order.round(3)
    array([0.071, 0.286, 0.643])
    """
    weights = np.arange(1.0, _count(d) + 1)
    truth = _sum_truth(weights / 2, weights**2 / 12)
    return ReferenceModel("linear", "sum", weights, [(0, 1)] * len(weights), truth)


def minimum(d: int = 6) -> ReferenceModel:
    """The least of d uniform inputs (Liu and Owen 2006).

    Parameters
    ----------
    d
        The number of inputs.

    Returns
    -------
    ReferenceModel
        With its indices in closed form.

    Examples
    --------
    >>> models.minimum(2).total_order.round(3)
    array([0.6, 0.6])
    """
    d = _count(d)
    one, others, variance = (k / ((d + 1) ** 2 * (2 * d - k + 2)) for k in (1, d - 1, d))
    truth = (1 / (d + 1), variance, np.full(d, one / variance), np.full(d, 1 - others / variance))
    return ReferenceModel("minimum", "minimum", [], [(0, 1)] * d, truth)


def reciprocal(d: int = 500) -> ReferenceModel:
    """1 / (1 + the sum of x_j / j!) on the unit cube (Kuo, Schwab and Sloan 2012).

    Parameters
    ----------
    d
        The number of inputs.

    Returns
    -------
    ReferenceModel
        With its indices by quadrature, good to about 1e-9.

    Examples
    --------
    >>> models.reciprocal().total_order[:3].round(3)
    array([0.781, 0.217, 0.025])
    """
    weights = np.cumprod(1 / np.arange(1.0, _count(d) + 1))
    # 1/s is the integral of exp(-s t) over t > 0, which turns the model into a sum of products.
    t, t_weights = np.polynomial.laguerre.laggauss(60)
    x, x_weights = np.polynomial.legendre.leggauss(60)
    factors = np.expm1(-weights[:100, None, None] * t[:, None] * (x + 1) / 2)  # the rest are 0
    means = factors @ x_weights / 2
    centred = factors - means[..., None]
    covariances = (centred * x_weights / 2) @ centred.transpose(0, 2, 1)
    squares = (1 + means[:, :, None]) * (1 + means[:, None, :])
    mean = np.prod(1 + means, axis=0) @ t_weights
    variance = t_weights @ np.prod(squares + covariances, axis=0) @ t_weights - mean**2
    first, total = np.zeros((2, len(weights)))
    first[:100] = covariances * _others(squares) @ t_weights @ t_weights / variance
    total[:100] = covariances * _others(squares + covariances) @ t_weights @ t_weights / variance
    return ReferenceModel(
        "reciprocal",
        "reciprocal_sum",
        weights,
        [(0, 1)] * len(weights),
        (mean, variance, first, total),
        "Gauss quadrature of its Laplace transform, good to about 1e-9",
    )


# tools/reference_values.py computes the numbers below.


def tanh() -> ReferenceModel:
    """tanh(3 (x1 - 0.2 x2 - 0.5)(1 + x2)) on the unit square (Le Maître).

    Returns
    -------
    ReferenceModel
        With its indices by quadrature, good to about 1e-9.

    Examples
    --------
    >>> models.tanh().first_order.round(3)
    array([0.957, 0.025])
    """
    truth = (
        -0.1956922222,
        0.5198251651,
        [0.9571058014, 0.02541720871],
        [0.9745827913, 0.04289419863],
    )
    method = "Gauss quadrature on a full grid, good to about 1e-9"
    return ReferenceModel("tanh", "tanh", [], [(0, 1)] * 2, truth, method)


def piston() -> ReferenceModel:
    """The cycle time of a piston, in seconds (Owen).

    Returns
    -------
    ReferenceModel
        With its indices by quadrature, good to about 1e-9.

    Examples
    --------
    >>> models.piston().inputs.names
    ('mass', 'area', 'volume', 'spring', 'pressure', 'ambient', 'filling')
    """
    inputs = {
        "mass": (30, 60),
        "area": (0.005, 0.020),
        "volume": (0.002, 0.010),
        "spring": (1000, 5000),
        "pressure": (90_000, 110_000),
        "ambient": (290, 296),
        "filling": (340, 360),
    }
    truth = (
        0.4624962362,
        0.01946040249,
        [
            0.03910624292,
            0.5571272146,
            0.3210626367,
            0.02060837507,
            0.001236977729,
            3.361463344e-06,
            2.618245373e-05,
        ],
        [
            0.05087958787,
            0.5993637601,
            0.3527864068,
            0.06694418425,
            0.00134729986,
            9.017608127e-06,
            7.023943416e-05,
        ],
    )
    method = "Gauss quadrature on a full grid, good to about 1e-9"
    return ReferenceModel("piston", "piston", [], inputs, truth, method)


def flood() -> ReferenceModel:
    """A river's height, its overflow at a dyke, and the dyke's cost (Lamboni et al., in Owen).

    The investment in the cost is 0.05 max(dyke, 8), which gives the totals on Owen's slides. The
    formula printed there has min.

    Returns
    -------
    ReferenceModel
        With eight inputs and three outputs. Its indices come from a run of 2^28 rows.

    Examples
    --------
    >>> model = models.flood()
    >>> model.output_names, model.total_order.shape
    (('height', 'overflow', 'cost'), (3, 8))
    """

    def triangle(low: float, high: float) -> Any:
        return scipy.stats.triang(0.5, low, high - low)

    inputs = {
        "flow": truncated(scipy.stats.gumbel_r(1013, 558), 500, 3000),
        "strickler": truncated(scipy.stats.norm(30, 8), 15, None),
        "downstream": triangle(49, 51),
        "upstream": triangle(54, 56),
        "dyke": (7, 9),
        "bank": triangle(55, 56),
        "length": triangle(4990, 5010),
        "width": triangle(295, 305),
    }
    truth = (
        [2.55551, -10.9445, 0.671893],
        [0.580878, 1.17447, 0.000657617],
        [
            [0.697244, 0.270477, 0.00699167, 0.00699167, 0.0, 0.0, 6.7456e-07, 0.000187406],
            [
                0.344848,
                0.133774,
                0.189578,
                0.00345799,
                0.283816,
                0.035477,
                3.33629e-07,
                9.26886e-05,
            ],
            [
                0.357576,
                0.15724,
                0.168694,
                0.00387555,
                0.118541,
                0.0302019,
                3.57704e-07,
                9.93873e-05,
            ],
        ],
        [
            [0.714924, 0.287616, 0.00769586, 0.00769585, 0.0, 0.0, 7.3456e-07, 0.000204072],
            [
                0.353592,
                0.142251,
                0.189926,
                0.00380627,
                0.283816,
                0.035477,
                3.63304e-07,
                0.000100931,
            ],
            [
                0.481867,
                0.252111,
                0.222916,
                0.00776052,
                0.175488,
                0.039701,
                6.81245e-07,
                0.000189259,
            ],
        ],
    )
    method = "Azzini's estimators on 2^28 scrambled Sobol' rows, good to about 1e-5"
    return ReferenceModel(
        "flood", "flood", [], inputs, truth, method, ("height", "overflow", "cost")
    )
