"""Programs that use what release 0.3.0 added. released_store.py stores what they give."""

import random

import numpy as np

import sobolstream as ss
from released import OURS, PLAIN, model, two_outputs
from sobolstream._cli import main

EFAST = {"first": "efast", "total": "efast"}
GRID = {"north": [0.0, 0.5], "east": [0.0, 1.0, 2.0]}


def noisy(a, b, c, seed):
    """Python promises that `random` gives the same numbers for a seed in every version."""
    return np.sin(a) * (1 + c**2) + b * random.Random(seed).random()


def field(x):
    """One cell is always missing, and one is constant."""
    return model(x)[:, None, None] * [[np.nan, 1, 2], [0, 1, 3]] + x[:, 1:2, None] * [0, 1, 2]


def named(a, b, c):
    """Pickles name this function, and `released.model`, so neither may move."""
    return {"peak": np.where(a > 0, np.exp(a / 3), 1) * b, "load": np.maximum(b, c) + a**2}


# The options of each study, its model, and the options of `run`.
STUDIES = {
    "stochastic": ({"stochastic": True}, noisy, {"vectorized": False}),
    "efast": (EFAST, model, {}),
    "gaps": ({"on_failure": "drop"}, field, {}),
    "traced": ({}, ss.trace(two_outputs), {}),
}


def _tell(name, study, batch):
    if name == "stochastic":  # `ask` gives no seeds
        y = [noisy(*x, seed=int(run)) for x, run in zip(batch.x, batch.ids, strict=True)]
    else:
        y = STUDIES[name][1](batch.x)
    return study.tell(batch, y)


def batch_size(name):
    return 2 if name == "efast" else 16  # a base sample of extended FAST has 771 runs


def start_study(name):
    """Of five batches, the third and the fifth are pending."""
    size = batch_size(name)
    options, function, how = STUDIES[name]
    study = ss.Study(PLAIN, seed=7, replicates=2, **options).run(function, 2 * size, **how)
    _, back, _ = study.ask(size), study.ask(size), study.ask(size)
    return _tell(name, study, back)


def finish_study(name, study):
    _, function, how = STUDIES[name]
    for batch in study.pending():
        _tell(name, study, batch)
    return study.run(function, 8 * batch_size(name), **how).result()


def _indices(function, n=256, **options):
    return lambda: ss.analyze(function, OURS, n, seed=7, replicates=2, **options)


def _categories():
    import pandas as pd

    u = ss.Sobol(2, seed=7).random(128)
    x = pd.DataFrame({"a": u[:, 0], "site": np.where(u[:, 1] < 0.25, "south", "north")})
    return ss.from_data(x, x.a**2 + (x.site == "south"), "hdmr")


RESULTS = {
    "traced": _indices(ss.trace(two_outputs), second_order=True),
    "traced-names": _indices(ss.trace(named)),
    "stochastic": _indices(noisy, stochastic=True, vectorized=False),
    "stochastic-emulator": lambda: ss.emulate(
        noisy, OURS, 32, seed=7, stochastic=True, vectorized=False
    ),
    "efast": _indices(model, 16, **EFAST),
    "gaps": _indices(field, outputs=GRID, on_failure="drop"),
    "gaps-aggregated": lambda: RESULTS["gaps"]().aggregated(),
    "shapley-aggregated": lambda: ss.shapley(
        two_outputs, OURS, 256, seed=7, replicates=2
    ).aggregated(),
    "categories": _categories,
}

# Where each saved surrogate model is evaluated.
PREDICTIONS = {
    "stochastic-emulator": {"a": [-1, 2], "b": [1.2, 1.7], "c": [0, 2]},
    "categories": {"a": [0.2, 0.7], "site": ["south", "north"]},
}


def _totals(function):
    return _indices(function)().total_order


# What else a user can pickle, and how to get numbers out of it.
OBJECTS = {
    "traced-function": (lambda: ss.trace(model), _totals),
    "traced-by-name": (lambda: ss.by_name(ss.trace(named)), _totals),
}


def _sums(function, start, **options):
    a, b = np.hsplit(ss.Sobol(6, seed=7).points(start, 128), 2)
    ab = [function(np.where(swap, b, a)) for swap in np.eye(3, dtype=bool)]
    return ss.Accumulator(3, sections=4, **options).update(
        function(a), function(b), ab, start=start
    )


# Versions 2 and 3 of the format, each of 128 rows. Those from row 0 are stored.
ACCUMULATORS = {
    "accumulator-sections": lambda start: _sums(model, start),
    "accumulator-gaps": lambda start: _sums(field, start, on_failure="drop"),
}

TASKS = 3
# A study knows its program by the file's bytes, and those of awk itself vary by machine.
PROGRAM = r"""#!/bin/sh
awk -v a="$1" -v b="$2" -v s="$3" 'BEGIN { printf "y = %.17g\n", a + 2 * a * b + s % 100 / 200 }'
"""


def sample_job_array(study, scratch):
    """16 base samples, so that the last round of 3 tasks is a short one."""
    inputs, runs = scratch / "inputs.txt", scratch / "runs.csv"
    inputs.write_text("a 0 1\nb 0 1\n")
    options = ["--inputs", str(inputs), "--seed", "7", "-n", "16", "--stochastic", "-o", str(runs)]
    assert main(["sample", str(study), *options]) == 0


def run_task(study, task, scratch):
    program = scratch / "program"
    program.write_text(PROGRAM)
    program.chmod(0o755)
    options = ["--task", f"{task}/{TASKS}", "--output", r"y=y = (\S+)"]
    assert main(["run", str(study), *options, "--", str(program), "{a}", "{b}", "{run.seed}"]) == 0
