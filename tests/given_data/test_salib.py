"""Against SALib itself."""

import inspect

import numpy as np
import pytest
import SALib.util
from SALib.analyze import sobol as salib_analyze
from SALib.sample import sobol as salib_sample
from SALib.util import scale_samples

import sobolstream as ss
from sobolstream._inputs.inputs import space_of
from truth import ishigami

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
ISHIGAMI = {"num_vars": 3, "names": ["x", "y", "z"], "bounds": [[-np.pi, np.pi]] * 3}
GROUPED = {
    "num_vars": 4,
    "names": list("abcd"),
    "bounds": [[0, 1], [0, 2], [1, 3], [0, 1]],
    "groups": ["z", "m", "z", "d"],
}


def grouped(x):
    return x[:, 0] * x[:, 1] + x[:, 2] + x[:, 3] ** 2


def runs(problem, model, second_order, n=512):
    return model(salib_sample.sample(dict(problem), n, calc_second_order=second_order, seed=1))


@pytest.mark.parametrize(
    ("dist", "bounds"),
    [
        ("unif", [-1, 3]),
        ("logunif", [0.1, 50]),
        ("triang", [1, 5, 0.25]),
        ("triang", [4, 0.75]),
        ("norm", [3, 2]),
        ("truncnorm", [0, 5, 1, 2]),
        ("lognorm", [1, 0.5]),
        ("weibull", [2, 3]),
        ("weibull", [2, 3, -1]),
    ],
)
def test_every_distribution_equals_salibs(dist, bounds):
    if dist not in inspect.getsource(SALib.util):
        pytest.skip(f"this SALib is too old to have {dist}")
    problem = {"num_vars": 1, "names": ["a"], "bounds": [bounds], "dists": [dist]}
    unit = np.linspace(0.01, 0.99, 25)
    (distribution,) = space_of(ss.Inputs.from_salib(problem)).marginals
    expected = scale_samples(unit[:, None].copy(), dict(problem))[:, 0]
    np.testing.assert_allclose(distribution.quantiles(unit), expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize(
    ("problem", "model"),
    [(ISHIGAMI, ishigami), (GROUPED, grouped), (GROUPED | {"groups": ["g"] * 4}, grouped)],
)
def test_the_indices_equal_salibs(problem, model, second_order):
    y = runs(problem, model, second_order)
    # SALib samples a lone group as no groups, and must be told so for its analysis.
    sampled = problem | {"groups": None} if problem.get("groups") == ["g"] * 4 else problem
    theirs = salib_analyze.analyze(sampled, y, calc_second_order=second_order, num_resamples=2)
    ours = ss.from_salib(problem, y, second_order=second_order)
    np.testing.assert_allclose(ours.total_order, theirs["ST"], atol=1e-12)
    np.testing.assert_allclose(ours.first_order, theirs["S1"], atol=1e-3)
    centred_alike = ours.with_estimators("oracle", mean=y.mean())
    np.testing.assert_allclose(centred_alike.first_order, theirs["S1"], atol=1e-12)
    if second_order:
        upper = np.triu_indices(len(ours.names), 1)
        np.testing.assert_allclose(ours.second_order[upper], theirs["S2"][upper], atol=1e-3)
    assert problem is not GROUPED or ours.names == ("z", "m", "d")
    assert (ss.from_salib(problem, y).second_order is not None) == second_order


@pytest.mark.parametrize("name", ["x1x2", "ishigami", "minimum", "g_function", "piston"])
@pytest.mark.parametrize("second_order", [False, True])
def test_a_wrong_flag_and_shuffled_outputs_warn(name, second_order):
    model = getattr(ss.models, name)()
    d, bounds = len(model.inputs), list(model.inputs.distributions.values())
    problem = {"num_vars": d, "names": list(model.inputs.names), "bounds": bounds}
    y = runs(problem, model, second_order)
    y = y[: len(y) - len(y) % ((d + 2) * (2 * d + 2))]  # a count that fits both designs
    assert (ss.from_salib(problem, y).second_order is not None) == second_order
    with pytest.warns(ss.SensitivityWarning, match=f"sampled with second_order={second_order}"):
        ss.from_salib(problem, y, second_order=not second_order)
    for wrong in (np.random.default_rng(0).permutation(y), np.sort(y)):
        with pytest.warns(ss.SensitivityWarning, match="look shuffled"):
            assert ss.from_salib(problem, wrong, second_order=second_order).warnings


def test_shifted_or_cut_outputs_warn():
    y = runs(ISHIGAMI, lambda x: x @ [1, 2, 3], True, 256)
    for wrong in (y[:-3], np.roll(y, 1)):
        with pytest.warns(ss.SensitivityWarning, match="missing|shuffled"):
            ss.from_salib(ISHIGAMI, wrong)


def test_counts_failures_and_many_outputs():
    y = runs(ISHIGAMI, ishigami, False, 4096)
    with pytest.raises(ValueError, match="20,479 outputs.*multiple of 8.*of 5"):
        ss.from_salib(ISHIGAMI, y[:-1])
    with pytest.raises(ValueError, match="fits second_order=False"):
        ss.from_salib(ISHIGAMI, y[:-5], second_order=True)
    both = ss.from_salib(ISHIGAMI | {"outputs": ["p", "q"]}, np.column_stack([y, -y]), False)
    assert both.output_names == ("p", "q")
    np.testing.assert_allclose(*both.first_order)
    y[77] = np.nan
    with pytest.raises(ss.ModelError, match=r"y\[77\]"):
        ss.from_salib(ISHIGAMI, y, False)
    with pytest.warns(ss.SensitivityWarning, match="1 of 4096"):
        ss.from_salib(ISHIGAMI, y, False, on_failure="drop")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dist": ["norm"] * 3}, "Did you mean 'dists'"),
        ({"dists": ["unif", "norml", "unif"]}, "Input 'y'.*Did you mean 'norm'"),
        ({"dists": ["unif", "unif", "truncnorm"]}, "Input 'z'.*low, high, mean, sd"),
        ({"dists": ["logunif"] * 3}, "Input 'x'.*positive"),
        ({"num_vars": 2}, "3 names, but num_vars"),
        ({"groups": ["a"]}, "3 names, but groups"),
        ({"names": ["x", "x", "z"]}, "named x"),
        ({"bounds": None}, "'bounds'"),
    ],
)
def test_mistakes_in_a_problem(change, message):
    with pytest.raises(ValueError, match=message):
        ss.Inputs.from_salib(ISHIGAMI | change)


def test_only_a_blank_group_is_none():
    sodium = ss.Inputs.from_salib(GROUPED | {"groups": ["Na", "Na", "K", "K"]})
    assert sodium.groups == {"Na": ("a", "b"), "K": ("c", "d")}
    inputs = ss.Inputs.from_salib(GROUPED | {"groups": ["NA", "NA", None, np.nan]})
    assert inputs.groups == {"NA": ("a", "b"), "c": ("c",), "d": ("d",)}


def test_boolean_bounds_are_two_values():
    inputs = ss.Inputs.from_salib({"names": ["on", "b"], "bounds": [[False, True], [0, 1]]})
    result = ss.analyze(lambda x: np.where(x[:, 0], 1, 0) + x[:, 1], inputs, 4096, seed=0)
    assert result.total_order == pytest.approx([0.75, 0.25], abs=0.01)


def test_other_keys_of_a_problem():
    assert ss.Inputs.from_salib(ISHIGAMI | {"units": ["m"] * 3}).names == ("x", "y", "z")
    with pytest.warns(ss.SensitivityWarning, match="'author'.*skipped"):
        assert len(ss.Inputs.from_salib(ISHIGAMI | {"author": "me"})) == 3
    with pytest.raises(ValueError, match="no key 'correlation'"):
        ss.Inputs.from_salib(ISHIGAMI | {"correlation": np.eye(3)})
