"""Programs written against releases 0.1.0 and 0.2.0. released_store.py stores what they give."""

import argparse
import dataclasses
import inspect

import numpy as np
from scipy import stats

import sobolstream as ss
from sobolstream import _cli


class Squares:
    """A distribution that is the user's own code."""

    def ppf(self, q):
        return q**2


def model(x):
    return np.sin(x[:, 0]) * (1 + x[:, 2] ** 2) + x[:, 1]


def two_outputs(x):
    return np.column_stack([model(x), x[:, 0] * x[:, 1]])


PLAIN = {"a": (-3, 3), "b": stats.norm(1, 0.5), "c": stats.beta(2, 3)}
# No SciPy object, since a pickle of one opens only in a like version of SciPy.
OURS = {"a": (-3, 3), "b": ss.truncated((0, 4), 1, 2), "c": ss.choice([0, 1, 2], [0.5, 0.3, 0.2])}
TIED = ss.Inputs(PLAIN, correlation=[[1, 0.4, 0], [0.4, 1, 0.2], [0, 0.2, 1]])
DISTRIBUTIONS = {
    "a": ss.truncated(stats.gumbel_r(0, 1), -1, 3),
    "b": stats.logistic(1, 0.2),
    "c": ss.choice([0, 1, 2], [0.5, 0.3, 0.2]),
    "d": ss.truncated(stats.gamma(2.5), None, 4),
    "e": stats.poisson(3),
    "f": 9.81,
}

# The inputs, the options and the model of each study.
STUDIES = {
    **{
        sampler: (PLAIN, {"sampler": sampler}, model)
        for sampler in ("sobol", "sobol-owen", "sobol-plain", "random")
    },
    "lhs": (PLAIN, {"sampler": "lhs", "n": 256}, model),
    "replicates": (PLAIN, {"replicates": 4, "confidence": 0.9}, model),
    "second-order": (PLAIN, {"second_order": True, "replicates": 2}, two_outputs),
    "owen-azzini": (PLAIN, {"first": "owen", "total": "azzini", "replicates": 2}, model),
    "oracle": (PLAIN, {"first": "oracle", "mean": 1.0, "total": None, "replicates": 2}, model),
    "dlr": (PLAIN, {"first": "dlr", "total": None, "replicates": 2}, model),
    "groups": (ss.Inputs(PLAIN, groups={"z": ["a", "c"]}), {"replicates": 2}, model),
    "correlated": (TIED, {"replicates": 2}, model),
    "constant": (DISTRIBUTIONS, {"replicates": 2}, lambda x: model(x) + x[:, 3:].sum(axis=1)),
    "own-law": (PLAIN | {"b": Squares()}, {"replicates": 2}, model),
}

# Each is checkpointed at 128 rows, and goes on to 256.
FURTHER = {
    "shapley": (ss.shapley, TIED, {}),
    "subsets": (ss.subset_indices, PLAIN, {"subsets": [("a", "c"), "b"]}),
    "generalized": (ss.generalized_index, PLAIN, {"weights": {("a", ()): 1.0, ((), ()): -1.0}}),
    "dimensions": (ss.dimensions, PLAIN, {}),
    "extremes": (ss.extremes, PLAIN, {"p": 3, "kind": "walsh"}),
}


def start_study(name):
    """64 rows are finished, the next 32 are out, 32 more are finished, and 32 more are out."""
    inputs, options, function = STUDIES[name]
    study = ss.Study(inputs, seed=7, **options).run(function, 64)
    _, back, _ = study.ask(32), study.ask(32), study.ask(32)
    return study.tell(back, function(back.x))


def finish_study(name, study):
    function = STUDIES[name][2]
    for batch in study.pending():
        study.tell(batch, function(batch.x))
    return study.run(function, 256).result()


def wide_model(x):
    return x[:, 0] + x[:, 59]


def start_wide_study():
    """60 inputs, where the columns of A and B matter. 32 rows are finished, and 2 are out."""
    study = ss.Study([(0, 1)] * 60, seed=7).run(wide_model, 32)
    study.ask(2)
    return study


def finish_wide_study(study):
    for batch in study.pending():
        study.tell(batch, wide_model(batch.x))
    return study.run(wide_model, 256).result()


def further(name, n, function=model, **more):
    call, inputs, options = FURTHER[name]
    return call(function, inputs, n, seed=7, replicates=2, **options, **more)


def accumulator():
    a, b = np.hsplit(ss.Sobol(6, seed=7).points(0, 256), 2)
    ab = [model(np.where(swap, b, a)) for swap in np.eye(3, dtype=bool)]
    return ss.Accumulator(3, names=["a", "b", "c"]).update(model(a), model(b), ab, start=0)


def table():
    x = ss.Sobol(3, seed=7).random(512) * [6, 1, 1]
    return x, two_outputs(x)


def _flood():
    flood = ss.models.flood()
    return ss.analyze(flood, flood.inputs, 1024, seed=7, replicates=2)


RESULTS = {
    "analyze": lambda: ss.analyze(two_outputs, PLAIN, 256, seed=7, second_order=True, replicates=2),
    "aggregated": lambda: ss.analyze(two_outputs, PLAIN, 256, seed=7, replicates=2).aggregated(),
    "generator-seed": lambda: ss.analyze(model, PLAIN, 256, seed=np.random.default_rng(7)),
    "flood": _flood,
    **{name: lambda name=name: further(name, 256) for name in FURTHER},
    "reordering": lambda: ss.from_data(*table()),
    "hdmr": lambda: ss.from_data(*table(), "hdmr"),
    "chaos": lambda: ss.polynomial_chaos(model, OURS, 8),
    "anova": lambda: ss.anova(model(table()[0]).reshape(8, 8, 8)),
    "convergence": lambda: ss.convergence(ss.models.ishigami(), n=[64, 256], repeats=4, seed=7),
}


def _labelled(a, b, c):
    return {"peak": a * b, "curve": np.outer(a + c, [1, 2, 3])}


def _indices(**options):
    return lambda: ss.analyze(model, PLAIN, 256, seed=7, replicates=2, **options)


def emulated(runs, function=model, **more):
    return ss.emulate(function, OURS, runs, seed=7, **more)


# From release 0.2.0 on. An optimizer makes the emulator's fit, so its last digits vary by platform.
ADDED = {
    "labelled": lambda: ss.analyze(_labelled, OURS, 256, seed=7, replicates=2),
    "owen-pairs": _indices(second_order="owen"),
    "glen-isaacs": _indices(first="glen_isaacs", total="glen_isaacs"),
    "easi-vars": _indices(first="easi", total="vars"),
    "table-easi": lambda: ss.from_data(*table(), "easi"),
    "table-rank": lambda: ss.from_data(*table(), "rank"),
    "derivatives": lambda: ss.derivative_bounds(model, PLAIN, 256, step=1e-3, seed=7, replicates=2),
    "comparison": lambda: ss.convergence(
        [ss.models.ishigami(), ss.models.x1x2()], repeats=4, seed=7, progress=False
    ),
    "emulator": lambda: emulated(32),
}

# What else a user can pickle, and how to get numbers out of it.
OBJECTS = {
    "accumulator": (accumulator, lambda sums: sums.result().total_order),
    "inputs": (lambda: ss.Inputs(OURS), lambda inputs: ss.Study(inputs, seed=7).ask(2).x),
    "sobol": (lambda: ss.Sobol(2, "owen", 7).fast_forward(5), lambda engine: engine.random(3)),
    "batch": (lambda: ss.Study(OURS, seed=7).ask(2), lambda batch: batch.x + batch.ids[:, None]),
    "test-model": (ss.models.ishigami, lambda function: function([1, 2, 3])),
    "component": (lambda: RESULTS["chaos"]().component("a"), lambda effect: effect([0.5, 1])),
    "fit": (RESULTS["hdmr"], lambda fit: fit([1, 0.5, 0.5])),
    "sums": (RESULTS["analyze"], lambda result: result.with_estimators("janon").first_order),
}


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def public_names():
    """Every public name, with its parameters if users call it."""
    found = {}
    for prefix, module in [("", ss), ("models.", ss.models)]:
        for name in module.__all__:
            value = getattr(module, name)
            made_by_us = dataclasses.is_dataclass(value) or name == "ReferenceModel"
            found[prefix + name] = None if made_by_us else _parameters(value)
            if not isinstance(value, type):
                continue
            for base in value.__mro__:
                if base.__module__.startswith("sobolstream"):
                    for member in {*vars(base), *inspect.get_annotations(base)}:
                        if not member.startswith("_"):
                            attribute = getattr(value, member, None)
                            found[f"{prefix}{name}.{member}"] = _parameters(attribute)
    return dict(sorted(found.items()))


def flags(parser=None, prefix="sobolstream"):
    """Every command's flags, with their choices."""
    found = {}
    for action in (parser or _cli._parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                found |= flags(command, name)
        for flag in action.option_strings:
            found[f"{prefix} {flag}"] = [action.nargs, sorted(action.choices or ())]
    return found
