"""What from_data notices about a table's rows, and what it lets pass."""

import itertools
import re

import numpy as np
import pytest
from scipy import signal, special, stats

import sobolstream as ss
from sobolstream._given_data.row_checks import dependence_warnings, misfit_warnings
from sobolstream._rows.description import Description

each_method = pytest.mark.parametrize("method", ["dlr", "easi", "rank"])


def names_of(x):
    return tuple(f"x{j + 1}" for j in range(x.shape[1]))


def serial_warnings(x, y, names):
    return Description.of(x).serial_findings(y, names)


def assert_passes(x, y):
    assert len(Description.of(x).independent) == len(x)
    assert serial_warnings(x, y[:, None], names_of(x)) == []
    assert dependence_warnings(x, names_of(x), "it") == []


DESIGNS = {
    "random": lambda n, d, rng: rng.random((n, d)),
    "Latin hypercube": lambda n, d, rng: stats.qmc.LatinHypercube(d, seed=rng).random(n),
    "Sobol'": lambda n, d, rng: stats.qmc.Sobol(d, seed=rng).random(1024)[:n],
}
MARGINALS = {
    "uniform": lambda u: u,
    "log-normal": lambda u: np.exp(2 * special.ndtri(u)),
    "discrete": lambda u: np.floor(u * np.resize([2, 3, 10, 40], u.shape[1])),
    "rare": lambda u: 1.0 * (u < 0.05),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("marginal", MARGINALS)
def test_independent_rows_pass_as_drawn_and_sorted(design, marginal):
    rng = np.random.default_rng(0)
    for n, d in [(64, 1), (64, 3), (128, 10), (300, 5), (1024, 2), (500, 20)]:
        x = MARGINALS[marginal](DESIGNS[design](n, d, rng))
        y = x @ rng.random(d)
        for order in (np.arange(n), np.argsort(y), np.argsort(-x[:, 0]), np.lexsort(x.T)):
            assert_passes(x[order], y[order])


@pytest.mark.parametrize("levels", [(2,) * 8, (3, 4, 5, 6), (30, 30), (200, 2), (2, 200)])
def test_grids_pass_whole_twice_and_with_a_row_missing(levels):
    x = np.array(list(itertools.product(*map(range, levels))), float)
    for table in (x, x[:, ::-1], np.vstack([x, x]), np.delete(x, 17, axis=0)):
        assert_passes(table, np.sin(table).sum(axis=1))


def test_more_columns_than_rows_pass():
    x = np.random.default_rng(0).random((40, 100))
    x[:, 5] = 7
    assert_passes(x, x[:, 0])


def where(holds, d):
    def draw(n, rng):
        u = rng.random((20 * n, d))
        return u[holds(u)][:n]

    return draw


def on_a_curve(n, rng):
    t = rng.random(n)
    return np.column_stack([t, np.sin(25 * t), rng.random(n)])


DEPENDENT = {
    "a sum of 1": lambda n, rng: rng.dirichlet(np.ones(10), n),
    "a sum of 1 in 40": lambda n, rng: rng.dirichlet(np.ones(40), n),
    "a bound on three": where(lambda u: u[:, :3].sum(axis=1) < 1.5, 8),
    "a bound on ten": where(lambda u: u.sum(axis=1) < 5, 10),
    "a ball": where(lambda u: np.sum((u - 0.5) ** 2, axis=1) < 0.25, 4),
    "independent in pairs": where(lambda u: np.prod(u - 0.5, axis=1) > 0, 3),
    "a curve": on_a_curve,
    "clusters": lambda n, rng: rng.normal(rng.random((8, 4))[rng.integers(8, size=n)], 0.04),
}


@pytest.mark.parametrize("kind", DEPENDENT)
def test_dependent_columns_are_noticed_and_not_taken_for_repeats(kind):
    for rng in map(np.random.default_rng, range(5)):
        x = DEPENDENT[kind](300, rng)
        assert "look dependent" in dependence_warnings(x, names_of(x), "it")[0].message
        assert len(Description.of(x).independent) == len(x)


@pytest.mark.parametrize("method", ["hdmr", "emulator"])
def test_nothing_is_fixable_where_the_columns_sum_to_one(method):
    x = np.random.default_rng(0).dirichlet(np.ones(10), 200)
    with pytest.warns(ss.SensitivityWarning, match="look dependent"):
        fit = ss.from_data(x, x[:, :5].sum(axis=1) ** 2, method)
    assert not fit.fixable


def test_rows_that_cover_a_part_of_a_range_are_noticed():
    inputs = ss.Inputs({"a": (0, 1), "b": stats.norm(), "c": stats.poisson(3)})
    for rng in map(np.random.default_rng, range(10)):
        x = np.column_stack([rng.random(500), rng.normal(size=500), rng.poisson(3, 500)])
        assert misfit_warnings(x, inputs) == []
        assert "of 'a' do not" in misfit_warnings(x * [0.95, 1, 1], inputs)[0].message
        assert "of 'b' do not" in misfit_warnings(x[x[:, 1] > -1.7], inputs)[0].message


@pytest.mark.parametrize("memory", [0.5, 0.9, 0.98])
@pytest.mark.parametrize("marginal", ["uniform", "log-normal", "discrete"])
def test_a_markov_chain_is_noticed_also_beside_a_clock(memory, marginal):
    for rng in map(np.random.default_rng, range(5)):
        scores = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=(3, 1000)))
        x = np.column_stack([MARGINALS[marginal](special.ndtr(scores.T)), np.arange(1000)])
        (warning,) = (each.message for each in serial_warnings(x, x[:, :1], names_of(x)))
        assert "'x3'" in warning
        assert "'x4'" not in warning


@pytest.mark.parametrize("method", ["dlr", "easi", "rank", "hdmr", "emulator"])
def test_every_method_warns_of_one_serial_column(method):
    x = np.random.default_rng(0).normal(size=(200, 2))
    x[:, 1] = signal.lfilter([0.4], [1, -0.9], x[:, 1])
    with pytest.warns(ss.SensitivityWarning, match="serially correlated in 'x2' "):
        ss.from_data(x, x.sum(axis=1), method)


@pytest.mark.parametrize("jitter", [0, 1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize(("points", "copies", "d"), [(200, 20, 3), (500, 2, 5), (5, 20, 60)])
def test_each_repeated_point_is_one_unrelated_row(jitter, points, copies, d):
    rng = np.random.default_rng(0)
    point = np.repeat(np.arange(points), copies)
    for order in (point, rng.permutation(point)):
        x = rng.normal(rng.normal(size=(points, d))[order], jitter) * np.logspace(-8, 8, d)
        assert sorted(order[Description.of(x).independent]) == list(range(points))


def test_repeats_of_discrete_points_differ_from_discrete_columns_that_depend():
    rng = np.random.default_rng(0)
    assert len(Description.of(np.tile(rng.integers(2, size=(100, 40)), (5, 1))).independent) == 100
    scores = rng.normal(size=(20_000, 4)).repeat(2, axis=1) + 0.5 * rng.normal(size=(20_000, 8))
    assert len(Description.of(np.round(1.5 * scores)).independent) == 20_000


@each_method
def test_jittered_points_give_unused_inputs_nothing(method):
    results = []
    for rng in map(np.random.default_rng, range(10)):
        x = rng.permutation(rng.normal(rng.random((200, 4)).repeat(20, axis=0), 1e-6))
        results.append(ss.from_data(x, x @ [1, 2, 0, 0], method))
    truth = [0.2, 0.8, 0, 0]
    low, high = np.swapaxes([result.first_order_ci for result in results], 0, 1)
    assert np.mean([r.first_order for r in results], axis=0) == pytest.approx(truth, abs=0.04)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9


@pytest.mark.parametrize("method", ["dlr", "easi", "rank", "hdmr"])
def test_rows_that_are_all_related_are_refused(method):
    x = np.random.default_rng(0).random((20, 2))
    with pytest.raises(ValueError, match="only 2 are independent"):
        ss.from_data(x, x[:, 0], method, clusters=np.arange(20) % 2)


@pytest.mark.parametrize(("chains", "memory"), [(2, 0.7), (4, 0.98), (32, 0.9), (100, 0.95)])
@pytest.mark.parametrize("seed", range(5))
def test_interleaved_chains_are_serially_correlated(chains, memory, seed):
    shocks = np.random.default_rng(seed).normal(size=(8000 // chains, chains, 3))
    x = signal.lfilter([1], [1, -memory], shocks, axis=0).reshape(-1, 3)
    (warning,) = serial_warnings(x, x[:, :1], names_of(x))
    lag = int(re.search(r"rows (\d+) apart", warning.message)[1])
    assert (warning.code, lag % chains) == ("serial_correlation", 0)


@pytest.mark.parametrize("code", [-999, -9999, 999.9, 1e20, -999.25])
@pytest.mark.parametrize("column", range(3))
def test_a_code_for_missing_values_gets_a_warning(code, column):
    table = np.random.default_rng(0).random((1000, 3))
    table[::10, column] = code
    with pytest.warns(ss.SensitivityWarning, match="marks a missing value"):
        ss.from_data(table[:, :2], table[:, 2])


@each_method
def test_a_column_may_span_all_that_a_double_holds(method):
    x = np.random.default_rng(0).uniform(-1, 1, (300, 3))
    wide = ss.from_data(x * [1.7e308, 1, 1], x.sum(axis=1), method)
    assert wide.first_order == pytest.approx(ss.from_data(x, x.sum(axis=1), method).first_order)


def test_such_a_number_among_its_like_gets_none():
    x = np.random.default_rng(0).integers(0, 100, (2000, 2)).astype(float)
    x[:, 1] = np.array([9, 99, 999])[x[:, 1].astype(int) % 3]
    assert not ss.from_data(x, x @ [10, 1]).warnings


@pytest.mark.parametrize(("correlation", "least", "most"), [(0, 0, 0.03), (0.7, 0.9, 1)])
def test_a_strong_correlation_shows_even_in_a_short_table(correlation, least, most):
    matrix = [[1, correlation], [correlation, 1]]
    tables = np.random.default_rng(0).multivariate_normal([0, 0], matrix, (200, 32))
    share = np.mean([bool(dependence_warnings(x, names_of(x), "it")) for x in tables])
    assert least <= share <= most
