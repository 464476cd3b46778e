"""Polynomial chaos expansions, by spectral projection or by regression."""

import functools
import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array, OnFailure, Rounding, Seed
from .._base.arguments import one_of, seed_of, whole_number
from .._base.findings import Finding
from .._base.messages import listed
from .._base.warnings import poor_fit
from .._inputs.drawing import draw_rows
from .._inputs.inputs import Inputs, InputsLike, as_inputs, findings_of, space_of
from .._inputs.table import Table
from .._models.binding import bound
from .._models.given import of_table
from .._models.labels import Labels, OutputsLike, given_axes
from .._models.python import Model, PythonModel
from .._report.fields import doubts, naming
from .._report.sample import Sample
from .._rows.description import Description
from .basis import Basis, of_distribution
from .expansion import Expansion
from .polynomial import Degrees, LeastSquares, Polynomial, terms_up_to
from .result_fields import expansion_fields
from .standardizing import Standardized

MAX_DEGREE = 60
MAX_TERMS = {"quadrature": 50_000, "regression": 5000}
MAX_VALUES = 2**26  # model runs times inputs
_SMALL_GRID = 4096
_SPARE_NODES = 16  # beyond the degree, if the grid stays small
_ROWS_PER_TERM = 4
_FIRST_INPUTS = 64
_CHECKING_RUNS = 128
_POOR_FIT = 0.02


def polynomial_chaos(
    model: Model | None,
    inputs: InputsLike,
    degree: int,
    *,
    method: Literal["quadrature", "regression"] | None = None,
    nodes: int | None = None,
    n: int | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    seed: Seed = None,
    rng: Seed = None,
    outputs: OutputsLike = None,
    vectorized: bool = True,
    on_failure: OnFailure = "raise",
) -> Expansion:
    """Expand a model in polynomials of total degree `degree`, orthonormal for its inputs.

    The indices follow from the coefficients, so a smooth model needs few runs. The result is
    itself a model, which every other analysis accepts.

    Parameters
    ----------
    model
        As for `analyze`. It may be None if `x` and `y` are given.
    inputs
        As for `analyze`. They must be independent.
    degree
        The largest total degree of a term, up to 60.
    method
        "quadrature" projects on a full Gauss grid, and "regression" fits by least squares. By
        default it is quadrature where the grid is small and no points are asked for.
    nodes
        Gauss points for each input: by default from degree + 2 to degree + 16, the most that keep
        the grid within 4,096 runs.
    n, seed, rng
        Scrambled Sobol' points for the regression: by default at least four for each term.
    x, y
        Your own points for the regression, and the outputs there if you have them.
    outputs, vectorized
        As for `analyze`.
    on_failure
        "drop" leaves failed runs out of a regression. Quadrature needs every run.

    Returns
    -------
    Expansion
        The indices, without intervals. It can also be called, as a surrogate model.

    See Also
    --------
    emulate : Chooses its own terms, and gives intervals.

    References
    ----------
    Le Maître and Knio; Golub and Welsch (1969) for the quadrature. See the manual's bibliography.

    Examples
    --------
    >>> chaos = polynomial_chaos(lambda x: x[:, 0] * x[:, 1], [(0, 1), (0, 1)], degree=2)
    >>> (7 * chaos.first_order).round(9)
    array([3., 3.])
    """
    inputs, degree = as_inputs(inputs), whole_number("degree", degree, 1, MAX_DEGREE)
    space_of(inputs).problem.need_independence("polynomial_chaos")
    axes, labels, rounding = given_axes(outputs), None, None
    if y is None:
        model = bound(model, inputs)  # type: ignore[arg-type]
    elif x is not None:
        y, labels, rounding = of_table(x, y)
    else:
        raise ValueError("y needs the points that it belongs to. Give x too.")
    if n is not None and x is not None:
        raise ValueError("n= samples new points, and x= gives them. Give one of the two.")
    sampled = n is not None or x is not None
    if method is not None:
        one_of("method", method, MAX_TERMS)
    method = method or ("regression" if sampled else "quadrature" if nodes is not None else None)
    if (method == "quadrature" and sampled) or (method == "regression" and nodes is not None):
        raise ValueError("nodes= is for quadrature, and n= and x= are for regression. Choose one.")

    most_nodes = (
        degree + _SPARE_NODES if nodes is None else whole_number("nodes", nodes, degree + 1, 200)
    )
    bases = _bases(inputs, degree, most_nodes - 1)
    tops = [min(basis.degree, degree) for basis in bases]
    terms = _count_terms(tops, degree)

    def grid(count: int) -> list[int]:
        return [basis.rule_size(count) for basis in bases]

    if nodes is None:
        affordable = [
            c for c in range(degree + 2, most_nodes + 1) if math.prod(grid(c)) <= _SMALL_GRID
        ]
        nodes = max(affordable, default=degree + 2)
    if method is None:
        small = math.prod(grid(nodes)) <= max(_SMALL_GRID, 2 * _ROWS_PER_TERM * terms)
        method = "quadrature" if small else "regression"
    _check_terms(terms, method)
    degrees = terms_up_to(tops, degree)
    run = PythonModel(model or (lambda _: None), inputs, vectorized, on_failure == "drop")

    checking = 0
    if method == "quadrature":
        seed = None
        table, scaled, polynomial, error = _project(
            run, inputs, bases, degrees, grid(nodes), on_failure
        )
        if any(not b.atoms and (not b.tame or 1 < b.rule_size(nodes) <= degree + 1) for b in bases):
            checking = _CHECKING_RUNS
            error = np.maximum(error, _sampled_error(run, inputs, polynomial, scaled))
    else:
        seed = seed_of(seed, rng) if x is None else None
        if seed is not None:
            n = (
                1 << (_ROWS_PER_TERM * terms - 1).bit_length()
                if n is None
                else whole_number("n", n, 2, 2**52)
            )
            x = _sample(inputs, n, seed)
        table, scaled, polynomial, error = _regress(
            run, inputs, bases, degrees, x, y, rounding, on_failure
        )

    own = table.output_names or getattr(model, "output_names", None)
    labels = (labels or run.labels or Labels.of(scaled.shape, own)).labelled(axes)
    sample = Sample.of_rows(inputs.names, table.x, table.y, np.arange(len(table.x)))
    warnings = [*findings_of(inputs), *run.findings, *table.findings]
    warnings += scaled.findings(labels, sample.y)
    if error.max() > _POOR_FIT:
        warnings.append(_poor_fit(error, polynomial, inputs.names))
    rows = len(table.x) + table.failed + checking
    variance = np.maximum(polynomial.parts().sum(axis=0), 1e-300)
    return Expansion(
        **expansion_fields(polynomial, scaled, variance, error, inputs.names, inputs),
        **naming(labels),
        method=method,
        n=rows,
        evaluations=rows if y is None else 0,
        failed=table.failed,
        seed=seed,
        _sample=sample if method == "regression" else None,  # a grid is no sample
        **doubts(warnings),
    )


def _poor_fit(error: Array, fit: Polynomial, names: tuple[str, ...]) -> Finding:
    """The warning, whose remedy depends on whether a long-tailed input takes part in the fit."""
    parts = fit.parts()[:, np.argmax(error)]
    shares = parts @ (fit.degrees > 0) / max(parts.sum(), 1e-300)
    wild = [
        name
        for name, basis, share in zip(names, fit.bases, shares, strict=True)
        if not basis.tame and share > _POOR_FIT
    ]
    remedy = "Raise the degree or the number of runs, or use analyze."
    if wild:
        remedy = (
            f"Polynomials converge badly for the long tail of {listed(map(repr, wild))}, and a "
            "higher degree can be worse. Give its logarithm or its normal score as the input, and "
            "transform that in the model; or use analyze."
        )
    return poor_fit(error.max(), remedy, ", so its indices may be far off", wild)


def _bases(inputs: Inputs, degree: int, wanted: int) -> list[Basis]:
    bases = []
    for name, source in inputs.distributions.items():
        bases.append(of_distribution(source, wanted))
        if bases[-1].degree < degree and not bases[-1].exhausted:
            raise ValueError(
                f"Input {name!r} has tails too heavy for polynomials past degree "
                f"{bases[-1].degree}. Lower the degree, or bound it with sobolstream.truncated."
            )
        # A basis takes time, and the first few may already give far too many terms.
        if len(bases) == _FIRST_INPUTS < len(inputs):
            terms = _count_terms([min(basis.degree, degree) for basis in bases], degree)
            _check_terms(terms, max(MAX_TERMS, key=MAX_TERMS.__getitem__), "over ")
    return bases


def _count_terms(tops: list[int], degree: int) -> int:
    """The terms of total degree up to `degree`, with each input's own degree up to its top."""
    counts = [1] + [0] * degree
    for top in tops:
        counts = [sum(counts[max(0, k - top) : k + 1]) for k in range(degree + 1)]
    return sum(counts)


def _check_terms(terms: int, method: str, over: str = "") -> None:
    if terms > MAX_TERMS[method]:
        raise ValueError(
            f"The expansion would have {over}{terms:,} terms, and the limit for {method} is "
            f"{MAX_TERMS[method]:,}. Lower the degree, fix the inputs that do not matter, or use "
            'from_data(method="hdmr"), which chooses its terms.'
        )


def _check_runs(runs: int, d: int, remedy: str) -> None:
    if runs * d > MAX_VALUES:
        raise ValueError(
            f"This takes {runs:,} model runs, and the limit for {d} inputs is "
            f"{MAX_VALUES // d:,}. {remedy}"
        )


def _sample(inputs: Inputs, n: int, seed: int) -> Array:
    _check_runs(n, len(inputs), "Give a smaller n.")
    return draw_rows(inputs, n, seed)


def _sampled_error(
    run: PythonModel, inputs: Inputs, fit: Polynomial, outputs: Standardized
) -> Array:
    """The share of the variance that a fit misses on new points, which its own grid can hide."""
    x = _sample(inputs, _CHECKING_RUNS, 0)
    y = Table.of(x, run(x.copy(order="F")), "raise", inputs.names).y.reshape(len(x), -1)
    standard = (y - outputs.mean) / np.where(outputs.constant, np.inf, outputs.sd)
    return np.asarray(
        np.mean((standard - fit(x)) ** 2, axis=0) / np.maximum(standard.var(axis=0), 1e-300)
    )


Fit = tuple[Table, Standardized, Polynomial, Array]


def _project(
    run: PythonModel,
    inputs: Inputs,
    bases: list[Basis],
    degrees: Degrees,
    sizes: list[int],
    on_failure: str,
) -> Fit:
    runs = math.prod(sizes)
    _check_runs(runs, len(sizes), 'Use method="regression".')
    rules = [basis.rule(size) for basis, size in zip(bases, sizes, strict=True)]
    x = np.empty((runs, len(sizes)), order="F")
    for j, (points, _) in enumerate(rules):
        x[:, j] = np.tile(np.repeat(points, math.prod(sizes[j + 1 :])), math.prod(sizes[:j]))
    table = Table.of(x, run(x.copy(order="F")), on_failure, inputs.names)
    if table.failed:
        raise ValueError(
            f"{table.failed:,} of {runs:,} runs failed, and quadrature needs every one. Use "
            'method="regression" to leave them out.'
        )
    outputs = Standardized.of(
        table.y,
        run.rounding,
        functools.reduce(lambda a, b: np.outer(a, b).ravel(), (w for _, w in rules)),
    )

    # One input at a time: its axis comes first, is projected, and moves to the back.
    values, place = outputs.standard, np.zeros(len(degrees), int)
    for basis, (points, weights), column in zip(bases, rules, degrees.T, strict=True):
        top = int(column.max())
        values = ((basis(points, top) * weights) @ values.reshape(len(points), -1)).T
        place = place * (top + 1) + column
    polynomial = Polynomial(bases, degrees, values.reshape(len(outputs.mean), -1).T[place])
    missed = np.maximum(~outputs.constant - polynomial.parts().sum(axis=0), 0)  # Parseval
    return table, outputs, polynomial, missed


def _regress(
    run: PythonModel,
    inputs: Inputs,
    bases: list[Basis],
    degrees: Degrees,
    x: Any,
    y: Any,
    rounding: Rounding | None,  # of y, if that is given
    on_failure: str,
) -> Fit:
    x = space_of(inputs).numbered(x)
    points = Table.of(x, np.zeros(len(x)), on_failure, inputs.names)
    what = f"A regression on {len(degrees):,} terms"
    points.need_rows(len(degrees) + 1, what)
    space_of(inputs).check_ranges(points.x)
    if y is None:
        table = Table.of(points.x, run(points.x.copy(order="F")), on_failure, inputs.names)
        # Rows with a missing input were never run, so only the first table knows of them.
        table = replace(table, findings=tuple(dict.fromkeys(points.findings + table.findings)))
    else:
        table = Table.of(x, y, on_failure, inputs.names)
    table.need_rows(len(degrees) + 1, what)
    outputs = Standardized.of(table.y, rounding or run.rounding)
    fit = LeastSquares(bases, degrees, table.x, outputs.standard)
    if not fit.determined:
        raise ValueError(
            f"The {len(table.x):,} points do not determine the {len(degrees):,} terms. Lower the "
            "degree, or give more points, spread over the inputs' whole ranges."
        )
    error = fit.left_out_error(table.x, outputs.standard)
    described = Description.of(table.x)
    table = replace(table, findings=(*table.findings, *described.level_findings(inputs)))
    rows = described.independent
    if len(degrees) < len(rows) < len(table.x):  # a run that is left out has its copies left in
        apart = table.x[rows], outputs.standard[rows]
        error = LeastSquares(bases, degrees, *apart).left_out_error(*apart)
    return table, outputs, fit.polynomial, error
