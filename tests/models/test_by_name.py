"""Models that take their inputs by name, and distributions from other libraries."""

import functools
from concurrent.futures import ProcessPoolExecutor

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from truth import UNIT2, assert_same, simple


def keywords(b, a):
    return a + 2 * b


@ss.by_name
def decorated(a=0.5, b=0.5):
    return a + 2 * b


CALLS = {
    "analyze": lambda f, **more: ss.analyze(f, UNIT2, 64, seed=0, **more),
    "shapley": lambda f, **more: ss.shapley(f, UNIT2, 64, seed=0, **more),
    "dimensions": lambda f, **more: ss.dimensions(f, UNIT2, 64, seed=0, **more),
    "study": lambda f, **more: ss.Study(UNIT2, seed=0).run(f, 64, **more).result(),
    "chaos": lambda f, **more: ss.polynomial_chaos(f, UNIT2, 1, **more),
    "convergence": lambda f, **more: ss.convergence(
        f, UNIT2, [8, 16], repeats=2, seed=0, reference=64, **more
    ),
}
MODELS = {
    "keywords": keywords,
    "keyword-only": lambda *, a, b, scale=2: a + scale * b,
    "any keywords": lambda **x: x["a"] + 2 * x["b"],
    "partial": functools.partial(lambda a, b, k: a + k * b, k=2),
    "wrapped": functools.wraps(keywords)(lambda *given, **named: keywords(*given, **named)),
    "decorated": decorated,
    "frame": ss.by_name(lambda table: table.a + 2 * table["b"], frame=True),
    "sorted frame": ss.by_name(lambda t: (t.a + 2 * t.b).sort_values(), frame=True),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("model", MODELS)
def test_it_equals_the_model_of_an_array(call, model):
    assert_same(CALLS[call](MODELS[model]), CALLS[call](simple))
    if "frame" not in model:
        assert_same(CALLS[call](MODELS[model], vectorized=False), CALLS[call](simple))


def test_on_workers_and_compiled():
    plain = CALLS["analyze"](simple)
    with ProcessPoolExecutor(2) as pool:
        for model in (keywords, decorated, ss.jit(keywords)):
            assert_same(CALLS["analyze"](model, executor=pool), plain)
    assert_same(CALLS["analyze"](ss.jit(keywords)), plain)


def test_a_model_that_can_take_an_array_keeps_its_meaning():
    with pytest.warns(ss.SensitivityWarning, match="as 'a'.*by_name"):
        result = CALLS["analyze"](lambda a=0.5, b=0.5: a + b)
    assert result.total_order.shape == (2, 2)
    assert ss.analyze(lambda a: a[:, 0], {"a": (0, 1)}, 64, seed=0).total_order > 0.9


def test_mistakes_name_the_remedy():
    def annotated(a: float, c: float) -> float:
        return a

    with pytest.raises(TypeError, match=r"takes \(a, c\), and the inputs are a, b"):
        CALLS["analyze"](annotated)
    with pytest.raises(TypeError) as caught:
        CALLS["analyze"](lambda a, b: float(a))
    assert "vectorized=False" in caught.value.__notes__[0]
    with pytest.raises(ValueError, match="vectorized=False"):
        CALLS["analyze"](lambda a, b: {"x": a, "y": np.zeros(100)})
    with pytest.raises(TypeError, match="by_name"):
        CALLS["analyze"](type("Pipeline", (), {"predict": simple})())


DECLARED = {
    "soil": ss.choice(["clay", "sand"]),
    "lined": [False, True],
    "wells": ss.choice([1, 2, 4]),
    "days": stats.randint(1, 5),
    "layers": 3,
    "rain": (0, 1),
}


def test_inputs_come_as_they_were_declared(tmp_path):
    seen = set()

    def model(**x):
        seen.add(tuple(map(type, x.values())))
        return {"clay": 0, "sand": 1}[x["soil"]] + x["lined"] + 0 * len(range(x["days"]))

    ss.Study(DECLARED, seed=0).run(model, 64, vectorized=False).save(tmp_path / "s")
    study = ss.Study.load(tmp_path / "s").run(model, 256, vectorized=False)
    assert seen == {(str, bool, int, int, int, float)}
    assert np.allclose(study.result().total_order, [0.5, 0.5, 0, 0, 0, 0], atol=0.01)
    assert_same(study.result(), ss.analyze(simple_sum, DECLARED, 256, seed=0))
    frame = study.ask(4).to_pandas()
    assert set(frame.soil) == {"clay", "sand"}
    assert [frame[name].dtype.kind for name in frame][1:] == list("biiif")
    assert "one of clay, sand" in str(study.inputs)


def simple_sum(x):
    return x[:, 0] + x[:, 1]


def test_a_fit_takes_labels_too():
    inputs = {"soil": ss.choice(["clay", "sand", "silt"]), "rain": (0, 1)}
    fit = ss.polynomial_chaos(lambda soil, rain: rain + (soil == "sand"), inputs, 2)
    assert np.allclose(
        fit(pd.DataFrame({"rain": [0.25, 0.5], "soil": ["sand", "silt"]})), [1.25, 0.5]
    )
    with pytest.raises(ValueError, match="no value 'sands'. Did you mean 'sand'"):
        fit(pd.DataFrame({"rain": [0.5], "soil": ["sands"]}))
    ticks = fit.component("soil").plot().get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["clay", "sand", "silt"]


def points(inputs):
    return ss.Study(inputs, seed=0).ask(256).x


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (ot.Normal(30, 8), stats.norm(30, 8)),
        (ot.Poisson(3), stats.poisson(3)),
        (
            ss.truncated(ot.Gumbel(558, 1013), 500, None),
            ss.truncated(stats.gumbel_r(1013, 558), 500),
        ),
        (ss.truncated(ot.Poisson(3), 2, 5), ss.truncated(stats.poisson(3), 2, 5)),
        (chaospy.Normal(30, 8), stats.norm(30, 8)),
        (chaospy.DiscreteUniform(1, 3), stats.randint(1, 4)),
        (chaospy.Binomial(5, 0.3), stats.binom(5, 0.3)),
        (ss.truncated(chaospy.Binomial(5, 0.3), 1, 3), ss.truncated(stats.binom(5, 0.3), 1, 3)),
    ],
)
def test_other_libraries_distributions(theirs, ours):
    assert np.allclose(points([theirs]), points([ours]), rtol=1e-7)
    assert "x1" in str(ss.Inputs([theirs]))


def test_joint_distributions():
    matrix = [[1, 0.5], [0.5, 1]]
    joint = ot.JointDistribution(
        [ot.Normal(), ot.Uniform(0, 1)], ot.NormalCopula(ot.CorrelationMatrix(matrix))
    )
    joint.setDescription(["a", "b"])
    assert ss.Inputs(joint).names == ("a", "b")
    assert np.allclose(points(joint), points(ss.Inputs([stats.norm(0, 1), (0, 1)], None, matrix)))
    assert np.allclose(points(chaospy.J(chaospy.Uniform(), chaospy.Uniform())), points(UNIT2))
    first = chaospy.Uniform()
    for tied in (chaospy.J(first, chaospy.Normal(first, 1)), ot.ClaytonCopula(2)):
        with pytest.raises(ValueError, match="correlation="):
            ss.Inputs(tied)


def test_a_sample_is_an_empirical_distribution():
    data = np.random.default_rng(0).gamma(2, size=500)
    inputs = {"a": data, "b": pd.Series(["x"] * 30 + ["y"] * 10)}
    result = ss.analyze(lambda a, b: a + 3 * (b == "y"), inputs, 2**13, seed=0)
    parts = np.array([data.var(), 9 * 0.25 * 0.75])
    assert np.allclose(result.first_order, parts / parts.sum(), atol=0.005)
    assert set(points(inputs)[:, 0]) <= set(data)
    with pytest.raises(ValueError, match="'a'.*holds nan"):
        ss.Inputs({"a": np.append(data, np.nan)})
