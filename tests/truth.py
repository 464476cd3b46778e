"""Plain two-pass NumPy versions of the formulas, and small models, to test against."""

import subprocess
import sys
import textwrap

import numpy as np
import scipy  # whose stats is slow to import, and workers import this file

UNIT2 = {"a": (0, 1), "b": (0, 1)}
UNIT3 = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
ISHIGAMI = [(-np.pi, np.pi)] * 3
ISHIGAMI_FIRST = np.array([0.313905, 0.442411, 0])
ISHIGAMI_TOTAL = np.array([0.557589, 0.442411, 0.243684])


def simple(x):
    """a + 2b, whose indices are (0.2, 0.8)."""
    return x[..., 0] + 2 * x[..., 1]


def ishigami(x):
    return np.sin(x[..., 0]) * (1 + 0.1 * x[..., 2] ** 4) + 7 * np.sin(x[..., 1]) ** 2


def hybrids(base, donor):
    """Shape (d, rows, d): `base` with each column in turn from `donor`."""
    return np.where(np.eye(base.shape[1], dtype=bool)[:, None, :], donor, base)


def outputs(model, unit, d):
    """f at A, B, AB_i, BA_i and BC_i, for a sample of 3d columns."""
    a, b, c = unit[:, :d], unit[:, d : 2 * d], unit[:, 2 * d :]
    return model(a), model(b), model(hybrids(a, b)), model(hybrids(b, a)), model(hybrids(b, c))


def textbook(a, b, c, e, h, mu):
    """The first-order and the total estimators by name, and the second-order matrix."""

    def avg(values):
        return np.mean(values, axis=-1)

    def janon(u, v):
        k = avg(u + v) / 2
        return (avg(u * v) - k**2) / (avg(u**2 + v**2) / 2 - k**2)

    def rho(u, v):
        return np.array([scipy.stats.pearsonr(u, row)[0] for row in v])

    m = avg(a + b) / 2
    var = avg((a - m) ** 2 + (b - m) ** 2) / 2
    big = avg((a - b) ** 2 + (c - e) ** 2)
    first = {
        "saltelli2010": avg((b - m) * (c - a)) / var,
        "sobol1993": (avg(b * c) - avg(b) ** 2) / var,
        "saltelli2002": (avg(b * c) - avg(a * b)) / var,
        "kucherenko2002": avg(b * (c - a)) / var,
        "jansen": 1 - avg((b - c) ** 2) / (2 * var),
        "janon": janon(b, c),
        "martinez": rho(b, c),
        "oracle": avg((b - mu) * (c - a)) / var,
        "double_oracle": avg((b - mu) * (c - mu)) / var,
        "owen": avg((b - h) * (c - a)) / var,
        "azzini": 2 * avg((c - a) * (b - e)) / big,
    }
    total = {
        "jansen": avg((a - c) ** 2) / (2 * var),
        "homma_saltelli": 1 - (avg(a * c) - avg(a) ** 2) / var,
        "sobol2007": avg(a * (a - c)) / var,
        "janon": 1 - janon(a, c),
        "martinez": 1 - rho(a, c),
        "azzini": avg((a - c) ** 2 + (b - e) ** 2) / big,
    }
    p, q = (rho(b, c) + rho(a, e)) / 2, (rho(a, c) + rho(b, e)) / 2
    z = (rho(a, [b]) + np.array([rho(u, [v])[0] for u, v in zip(c, e, strict=True)])) / 2
    p1, q1 = (p - z * q) / (1 - z**2), (q - z * p) / (1 - z**2)
    first["glen_isaacs"] = p - z * q1 / (1 - p1 * q1)
    total["glen_isaacs"] = 1 - q + z * p1 / (1 - p1 * q1)
    s = first["saltelli2010"]
    second = (avg((e - m)[:, None] * (c - m)) - avg((a - m) * (b - m))) / var - s - s[:, None]
    second = np.triu(second, 1) + np.triu(second, 1).T + np.diag(np.full(len(s), np.nan))
    return first, total, second


def numbers(result):
    """Every number of a result, intervals included, in one flat array."""

    def flatten(value):
        if isinstance(value, dict):
            return [x for key in sorted(value) for x in flatten(value[key])]
        if isinstance(value, list):
            return [x for item in value for x in flatten(item)]
        return [] if isinstance(value, str) else [np.nan if value is None else value]

    return np.array(
        flatten(result.to_dict() | {"seed": 0, "sampler": "", "warnings": [], "output_names": []}),
        float,
    )


def assert_same(one, other, tolerance=1e-12):
    np.testing.assert_allclose(numbers(one), numbers(other), rtol=tolerance, atol=tolerance)


def start_script(source, *arguments, **options):
    command = [sys.executable, "-c", textwrap.dedent(source), *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)


def run_script(source, *arguments, **options):
    """Runs Python code in a new process, and returns what it printed."""
    with start_script(source, *arguments, **options) as process:
        try:
            printed = process.communicate(timeout=180)[0]
        finally:
            process.kill()
    assert process.returncode == 0, printed
    return printed
