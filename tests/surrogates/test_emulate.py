"""The emulator, against closed forms."""

import collections
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._cli import main
from truth import ISHIGAMI, UNIT2, UNIT3, assert_same, ishigami, simple

FIELDS = ("first_order", "total_order", "shapley", "second_order")
poor_fits = pytest.mark.filterwarnings("ignore:The fit is poor")


def holds(interval, truth):
    return (interval.low <= truth) & (truth <= interval.high)


def product(x):
    """With U(0, 1) inputs, the variances of a, b and their interaction are as 3, 3 and 1."""
    return x[..., 0] * x[..., 1]


def test_ishigami():
    true = ss.models.ishigami()
    fit = ss.emulate(ishigami, ISHIGAMI, 256, seed=0)
    pair = true.total_order[2]
    for field, truth in [
        ("first_order", true.first_order),
        ("total_order", true.total_order),
        ("shapley", (true.first_order + true.total_order) / 2),
    ]:
        assert np.allclose(getattr(fit, field), truth, atol=1e-5)
        assert holds(getattr(fit, f"{field}_ci"), truth).all()
    assert fit.second_order[0, 2] == pytest.approx(pair, abs=1e-5)
    assert holds(fit.second_order_ci, pair)[2, 0]
    assert holds(fit.closed_ci(["x1", "x3"]), true.total_order[0])
    assert holds(fit.total_ci(["x2", "x3"]), 1 - true.first_order[0])
    assert fit.closed(["x1", "x3"]) == pytest.approx(true.total_order[0], abs=1e-5)
    x = np.random.default_rng(0).uniform(-3, 3, (50, 3))
    assert np.allclose(fit(x), ishigami(x), atol=0.005)
    assert np.allclose(fit.component("x2")(x[:, 1]), 7 * np.sin(x[:, 1]) ** 2 - 3.5, atol=0.005)
    assert (fit.evaluations, fit.noise, fit.explained) == (256, 0, pytest.approx(1))
    assert fit.variance == pytest.approx(true.variance, rel=1e-4)


@poor_fits
def test_intervals_hold_when_the_fit_is_poor():
    true = ss.models.minimum(4)
    fits = [ss.emulate(true, true.inputs, 48, seed=seed) for seed in range(6)]
    assert np.mean([fit.explained for fit in fits]) < 0.8
    for field in FIELDS[:2]:
        assert (
            np.mean([holds(getattr(f, f"{field}_ci"), getattr(true, field)) for f in fits]) > 0.93
        )
    with pytest.warns(ss.SensitivityWarning, match="The fit is poor.*More runs"):
        ss.emulate(lambda x: np.sin(90 * simple(x)), UNIT2, 64, seed=0)


def test_every_kind_of_distribution_with_groups():
    distributions = {
        "skewed": stats.lognorm(0.6),
        "tailed": stats.t(7),
        "decades": stats.loguniform(1e-3, 1),
        "count": stats.poisson(2),
        "soil": ss.choice(["clay", "sand", "silt"], [0.5, 0.25, 0.25]),
        "g": 9.81,
    }

    def model(skewed, tailed, decades, count, soil, g):
        return skewed + tailed + np.log(decades) + count + 3 * (soil == "sand") + g

    parts = np.array([distributions["skewed"].var(), 1.4, np.log(1e3) ** 2 / 12, 2, 27 / 16, 0])
    fit = ss.emulate(model, distributions, 200, seed=0)
    assert np.allclose(fit.total_order, parts / parts.sum(), atol=0.003)
    assert holds(fit.first_order_ci, parts / parts.sum()).all()
    assert fit["g"].total_order_ci == (0, 0)
    grouped = ss.emulate(
        model, ss.Inputs(distributions, {"both": ["skewed", "count"]}), 200, seed=0
    )
    assert grouped["both"].shapley == pytest.approx(fit.closed(["skewed", "count"]))
    with pytest.raises(ValueError, match="use shapley or analyze"):
        ss.emulate(simple, ss.Inputs(UNIT2, correlation=[[1, 0.5], [0.5, 1]]))


def test_noise_is_a_share_of_its_own():
    noise = np.random.default_rng(0)
    fit = ss.emulate(lambda x: simple(x) + noise.normal(0, 12**-0.5, len(x)), UNIT3, 400, seed=0)
    assert fit.noise == pytest.approx(1 / 6, abs=0.03)
    assert holds(fit.total_order_ci, np.array([1, 4, 0]) / 6).all()
    assert fit.total_order[2] < fit.noise / 10
    assert fit.shapley.sum() + fit.noise == pytest.approx(1)
    assert "stochastic=True" in " ".join(str(fit).split())


def test_many_labelled_outputs(tmp_path):
    t = np.linspace(0, 2, 9)

    def model(a, b, c):
        return {"curve": a[:, None] + t * b[:, None], "product": a * b, "flat": 0 * c}

    with pytest.warns(ss.SensitivityWarning, match="'flat' does not vary"):
        fit = ss.emulate(model, UNIT3, 64, seed=0, outputs={"time": t})
    assert np.allclose(fit.select("curve")["a"].first_order, 1 / (1 + t**2), atol=1e-5)
    part = fit.sorted().select("product")
    assert part["a", "b"].second_order == pytest.approx(1 / 7, abs=1e-5)
    assert holds(part.total_ci("a"), 4 / 7)
    assert fit.fixable == ("c",)
    fit.save(tmp_path / "r")
    back = ss.load(tmp_path / "r")
    assert str(back) == str(fit)
    assert np.array_equal(back.closed_ci("a"), fit.closed_ci("a"), equal_nan=True)
    assert "shapley_ci" in fit.to_xarray()
    fit.plot(kind="shapley")
    fit.component(["a", "b"]).plot(output="product")


def test_a_failed_run_costs_that_run_alone():
    def failing(x, where):
        return np.where(where(x), np.nan, product(x))

    scattered = lambda x: failing(x, lambda x: (1e4 * x[:, 0]) % 1 < 0.1)  # noqa: E731
    with pytest.raises(ss.ModelError, match="for the inputs a=.*NaN or infinity.*on_failure"):
        ss.emulate(scattered, UNIT2, 128, seed=0)
    fit = ss.emulate(scattered, UNIT2, 128, seed=0, on_failure="drop")
    assert 5 < fit.failed < 25
    assert np.allclose(fit.first_order, 3 / 7, atol=1e-6)
    with pytest.warns(ss.SensitivityWarning, match="cluster where 'b' is high"):
        fit = ss.emulate(
            lambda x: failing(x, lambda x: x[:, 1] > 0.9), UNIT3, 128, seed=0, on_failure="drop"
        )
    assert fit.fixable == ()


def test_no_run_is_paid_for_twice(tmp_path):
    calls = collections.Counter()

    def model(a, b):
        if len(calls) == 40 and not calls["crashed"]:
            calls["crashed"] = 1
            raise KeyboardInterrupt
        calls[a, b] += 1
        return np.exp(a) * b

    options = {"vectorized": False, "checkpoint": tmp_path / "c"}
    with pytest.raises(KeyboardInterrupt):
        ss.emulate(model, UNIT2, 64, seed=0, **options)
    ss.emulate(model, UNIT2, 64, **options)
    fit = ss.emulate(model, UNIT2, 100, **options)
    # Each of the two resumed calls makes four stored runs again, to check the model.
    assert sorted(calls.values()) == [1] * 97 + [3] * 4
    assert_same(fit, ss.emulate(model, UNIT2, 100, seed=0, vectorized=False, threads=1), 0)
    assert_same(ss.Study.load(tmp_path / "c").result(), fit, 0)


def test_a_fit_that_is_shared_among_threads_keeps_its_bits():
    def model(x):
        return x[:, 0] * x[:, 1] + np.exp(x[:, 2])

    fits = [ss.emulate(model, [(0, 1)] * 24, 70, seed=0, threads=threads) for threads in (1, 2)]
    assert_same(*fits, 0)


def test_an_executor_and_a_tolerance():
    with ProcessPoolExecutor(2) as pool:
        fit = ss.emulate(ishigami, ISHIGAMI, 2000, seed=0, tol=0.002, executor=pool)
    assert fit.converged
    assert fit.evaluations <= 256
    assert np.ptp(fit.total_order_ci, axis=0).max() < 0.004
    assert np.array_equal(
        fit.total_order, ss.emulate(ishigami, ISHIGAMI, fit.n, seed=0).total_order
    )
    with pytest.warns(ss.SensitivityWarning, match="was not reached with runs=70"):
        assert not ss.emulate(product, UNIT2, 70, seed=0, tol=1e-13).converged


@poor_fits
def test_further_runs_find_what_no_fit_follows():
    fit = ss.emulate(
        lambda x: x[:, 0] + np.sin(200 * np.pi * x[:, 1]) / 6**0.5, UNIT3, 2**16, seed=0
    )
    assert fit.explained < 0.55
    for field in FIELDS[:3]:
        assert np.allclose(getattr(fit, field), [0.5, 0.5, 0], atol=0.04)
        assert holds(getattr(fit, f"{field}_ci"), [0.5, 0.5, 0]).all()
    assert np.ptp([fit.first_order_ci, fit.total_order_ci], axis=1).max() < 0.25


def test_an_exact_fit_keeps_its_digits_at_the_most_runs():
    square, mean_squared = (np.e**2 - 1) / 2, (np.e - 1) ** 2
    total = (square - mean_squared) * square**2 / (square**3 - mean_squared**3)
    fit = ss.emulate(lambda x: np.exp(x).prod(axis=1), UNIT3, 4096, seed=1)
    assert np.abs(fit.total_order - total).max() < 1e-8


def test_tables_with_known_and_empirical_distributions():
    rows = np.random.default_rng(0).random((12, 100, 2))
    known = ss.from_data(rows[0], product(rows[0]), "emulator", inputs=UNIT2)
    assert np.allclose(known.total_order, 4 / 7, atol=1e-6)
    fits = [ss.from_data(x, product(x), "emulator") for x in rows]
    assert np.mean([holds(fit.total_order_ci, 4 / 7) for fit in fits]) > 0.9
    a, b = rows[0].T  # the estimate is that for the columns' own distributions
    assert fits[0].total_order[0] == pytest.approx(a.var() * np.mean(b**2) / np.var(np.outer(a, b)))
    with pytest.warns(ss.SensitivityWarning, match="'a' do not look drawn from"):
        ss.from_data(rows[0] ** [3, 1], a, "emulator", inputs=UNIT2)
    with pytest.warns(ss.SensitivityWarning, match="look dependent"):
        ss.from_data(np.c_[a, a + 0.3 * b], a, "emulator")
    frame = pd.DataFrame({"soil": np.where(a < 0.5, "sand", "clay"), "b": b})
    fit = ss.from_data(
        frame, (a < 0.5) + b, "emulator", inputs={"b": (0, 1), "soil": ss.choice(["sand", "clay"])}
    )
    assert np.allclose(fit.first_order, [0.25, 0.75], atol=1e-5)


def test_through_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in.txt").write_text("a 0 1\nb 0 1\n")
    for runs in (40, 64):
        assert (
            main(
                [
                    "sample",
                    "s",
                    "--inputs",
                    "in.txt",
                    "--seed",
                    "0",
                    "--runs",
                    str(runs),
                    "-o",
                    f"{runs}.csv",
                ]
            )
            == 0
        )
        table = pd.read_csv(f"{runs}.csv")
        table.assign(y=table.a * table.b)[::-1].to_csv(f"{runs}.csv", index=False)
    assert main(["analyze", "s", "40.csv", "64.csv", "--result", "r"]) == 0
    assert_same(ss.load("r"), ss.emulate(product, UNIT2, 64, seed=0), 1e-9)
    assert main(["analyze", "40.csv", "--output", "y", "--inputs", "in.txt", "--result", "r"]) == 0
    assert np.allclose(ss.load("r").first_order, 3 / 7, atol=1e-5)
    assert main(["sample", "s", "-n", "128"]) == 1
    assert "started with --runs" in capsys.readouterr().err


def test_it_can_be_found_and_compared():
    model = ss.models.ishigami()
    report = " ".join(str(ss.analyze(model, model.inputs, 64, seed=0)).split())
    assert "emulate()" in report
    assert "emulate" not in str(ss.analyze(model, model.inputs, 4096, seed=0))
    study = ss.convergence(
        model, n=[128], total=["jansen", "emulator"], samplers="sobol", repeats=2, seed=0
    )
    assert study.evaluations(total="emulator") == [128]
    assert (study.rmse(total="emulator") < study.rmse(total="jansen") / 10).all()


def test_a_fit_as_a_model_matches_names_and_labels():
    inputs = {"a": (0, 1), "sex": ss.choice(["m", "f"])}
    fit = ss.emulate(lambda a, sex: a + 3.0 * (sex == "f"), inputs, 64, seed=0)
    swapped = ss.analyze(fit, {"sex": ss.choice(["f"]), "a": (0, 1)}, 256, seed=0)
    assert swapped.mean == pytest.approx(3.5, abs=0.01)
    assert swapped["a"].total_order == pytest.approx(1, abs=0.02)
    with pytest.raises(ValueError, match="The surrogate takes a, sex"):
        ss.analyze(fit, {"sex": (0, 1), "b": (0, 1)}, 256)


def test_failures_that_cluster_in_a_table_are_noticed():
    x = np.random.default_rng(0).random((100, 3))
    y = np.where(x[:, 0] < 0.8, x[:, 0] + x[:, 1], np.nan)
    with pytest.warns(ss.SensitivityWarning):
        fit = ss.from_data(x, y, "emulator", on_failure="drop")
    assert "cluster where 'x1' is high" in " ".join(fit.warnings)
    assert not fit.fixable
