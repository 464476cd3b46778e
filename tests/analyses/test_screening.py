"""Screening by bisection, against exact total indices."""

import pickle
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._cli import main
from validation.sparse import SparseModel

UNIT = [(0, 1)] * 60
QUIET = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


def two_of_many(x):
    return x[..., 6] + 2 * x[..., 41] + 0.004 * x.sum(axis=-1)


def positions(found):
    return [int(name[1:]) - 1 for name in found.important]


def same(found, other):
    assert found.important == other.important
    assert [*found.total_order, found.rest] == pytest.approx([*other.total_order, other.rest])


class Counted:
    def __init__(self, model, stop_after=np.inf):
        self.model, self.runs, self.stop_after = model, 0, stop_after

    def __call__(self, x):
        if self.runs >= self.stop_after:
            raise KeyboardInterrupt
        self.runs += len(np.atleast_2d(x))
        return self.model(x)


def test_the_plainest_call():
    found = ss.screen(two_of_many, UNIT, seed=0)
    assert found.important == ("x42", "x7")
    assert found["x42"].total_order == pytest.approx(0.8, abs=0.15)
    assert found.rest_ci.low < 58 * 0.004**2 / 5.05 < found.rest_ci.high
    assert found.fixable == found.others
    assert len(found.fixable) == 58
    assert "Can be fixed together: the 58 other inputs" in str(found)
    with pytest.raises(KeyError, match="within `rest`"):
        found["x1"]


@QUIET
@pytest.mark.parametrize("kind", ["sum", "product"])
def test_it_finds_the_inputs_and_its_intervals_hold(kind):
    trials = []
    for seed in range(30):
        model = SparseModel(kind, 200, 5, seed)
        found = ss.screen(model, [(0, 1)] * 200, 1000, seed=seed)
        totals, kept = model.total_order(), positions(found)
        low, high = found.total_order_ci
        covered = np.mean((low < totals[kept]) & (totals[kept] < high))
        all_found = set(np.flatnonzero(totals > 0.02)) <= set(kept)
        trials.append(
            [all_found, bool(found.fixable), model.rest(kept) < found.rest_ci.high, covered]
        )
    assert (np.mean(trials, axis=0) >= 0.9).all()


@QUIET
def test_it_never_spends_more_than_it_is_given():
    rng = np.random.default_rng(0)
    for seed in range(40):
        d, runs = int(rng.choice([1, 2, 5, 30, 300])), int(rng.integers(100, 700))
        slopes = rng.normal(size=d) * (rng.random(d) < rng.choice([0.02, 0.3, 1]))
        model = Counted(lambda x, slopes=slopes: x @ slopes)
        found = ss.screen(model, [(0, 1)] * d, runs, seed=seed)
        assert model.runs == found.evaluations <= runs
        assert sorted(found.important + found.others) == sorted(ss.Inputs([(0, 1)] * d).names)
        assert len(str(found).splitlines()) <= 25
        assert found.report()
        if found.fixable:
            assert np.sum(np.delete(slopes, positions(found)) ** 2) < 0.015 * np.sum(slopes**2)


def test_effects_of_opposite_sign_do_not_cancel():
    found = ss.screen(lambda x: x[:, 10] - x[:, 11], UNIT, 400, seed=0)
    assert set(found.important) == {"x11", "x12"}


def test_many_small_effects_are_said_to_add_up():
    model = SparseModel("sum", 1000, 3, seed=0, small=0.05)
    found = ss.screen(model, [(0, 1)] * 1000, 2000, seed=0)
    assert found.rest_ci.low < model.rest(positions(found)) < found.rest_ci.high
    assert found.fixable == ()
    assert found.reduced.distributions["x1"] == (0, 1)
    assert "many small effects" in " ".join(str(found).split())


def test_an_input_is_important_if_it_is_so_for_any_output():
    def model(x):
        balance = 1000 + (x * 1e5).sum(axis=1) - x.sum(axis=1) * 1e5
        return {"large": 1e6 * x[:, 3], "small": 1e-6 * x[:, 50], "balance": balance}

    with pytest.warns(ss.SensitivityWarning, match="last digits"):
        found = ss.screen(model, UNIT, 600, seed=0)
    assert set(found.important) == {"x4", "x51"}
    assert len(found.fixable) == 58
    assert found.select("small")["x4"].total_order == 0


def test_noise_is_named_and_not_chased():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        with pytest.warns(ss.SensitivityWarning, match="same inputs"):
            found = ss.screen(
                lambda x, rng=rng: two_of_many(x) + rng.normal(0, 0.1, len(x)), UNIT, 600, seed=seed
            )
        assert [each.code for each in found.diagnostics] == ["undeclared_noise"]
        assert set(found.important) == {"x42", "x7"}
        assert found.fixable == ()
    with pytest.raises(TypeError, match="fixed seed"):
        ss.screen(two_of_many, UNIT, stochastic=True)


def test_the_reduced_inputs_keep_their_kinds_and_go_to_the_emulator():
    inputs = {f"k{j}": stats.norm(j, 1) for j in range(400)}
    inputs |= {"soil": ss.choice(["clay", "loam", "sand"]), "gates": stats.randint(1, 4), "g": 9.8}
    inputs = ss.Inputs(inputs, groups={"pair": ["k7", "k8"], "idle": ["k1", "k2"]})
    seen = []

    def model(x):
        seen.append(x[0, -3:].tolist())
        return x[:, 7] + x[:, 8] + np.sqrt(8) * x[:, 300]

    with pytest.raises(ValueError, match="screen"):
        ss.emulate(model, inputs)
    found = ss.screen(model, inputs, 500, seed=0)
    assert found.important == ("k300", "pair")
    assert [found.reduced.distributions[name] for name in ("k2", "gates")] == [2, 2]
    fit = ss.emulate(model, found.reduced, 64, seed=0)
    assert seen[-1] == [1, 2, 9.8]
    assert fit.names == ("pair", "k300")
    assert fit.total_order == pytest.approx([0.2, 0.8], abs=1e-6)


@pytest.mark.parametrize("options", [{"vectorized": False}, {"workers": 2}, {"threads": 1}])
def test_every_way_to_run_gives_the_same(options):
    same(*(ss.screen(two_of_many, UNIT, 300, seed=1, **own) for own in (options, {})))


def test_several_runs_are_in_progress_at_once():
    running, counts, lock = [0], [], threading.Lock()

    def model(x):
        with lock:
            running[0] += 1
            counts.append(running[0])
        time.sleep(0.005)
        with lock:
            running[0] -= 1
        return two_of_many(x)

    with ThreadPoolExecutor(4) as pool:
        ss.screen(model, UNIT, 200, seed=0, vectorized=False, executor=pool)
    assert np.mean(counts) > 2


@pytest.mark.parametrize("stop_after", [5, 60, 75, 200])
def test_a_resumed_search_repeats_no_run(stop_after, tmp_path):
    options = {"seed": 0, "vectorized": False, "checkpoint": tmp_path / "c"}
    with pytest.raises(KeyboardInterrupt):
        ss.screen(Counted(two_of_many, stop_after), UNIT, 300, **options)
    found = ss.screen(model := Counted(two_of_many), UNIT, 300, **options)
    assert model.runs == found.evaluations - stop_after + 4  # which check the model
    same(found, ss.screen(two_of_many, UNIT, 300, seed=0))


@QUIET
def test_more_runs_continue_the_search(tmp_path):
    model = SparseModel("sum", 500, 12, seed=0)
    options = {"seed": 0, "checkpoint": tmp_path / "c"}
    first = ss.screen(model, [(0, 1)] * 500, 300, **options)
    assert "ran out of runs" in " ".join(str(first).split())
    second = ss.screen(counted := Counted(model), [(0, 1)] * 500, 2000, **options)
    assert counted.runs <= 2000 - first.evaluations + 4
    assert set(first.important) < set(second.important)
    assert second.fixable
    with pytest.raises(ValueError, match="at least as many"):
        ss.screen(model, [(0, 1)] * 500, 600, **options)


def test_failed_runs_stand_once_the_search_has_gone_past_them(tmp_path):
    def failing(x):
        return np.where(x[:, 20] > 0.95, np.nan, two_of_many(x))

    with pytest.raises(ss.ModelError, match="drop"):
        ss.screen(failing, UNIT, 400, seed=0)
    options = {"seed": 0, "checkpoint": tmp_path / "c"}
    with pytest.warns(ss.SensitivityWarning, match="failed and were dropped"):
        found = ss.screen(failing, UNIT, 400, on_failure="drop", **options)
    assert found.important == ("x42", "x7")
    with pytest.warns(ss.SensitivityWarning, match="failed and were dropped"):
        same(found, ss.screen(two_of_many, UNIT, 400, **options))
    with pytest.raises(ss.ModelError, match="failed"):
        ss.screen(lambda x: np.nan * x[:, 0], UNIT, on_failure="drop")


def test_its_result_is_saved_drawn_and_exported(tmp_path):
    found = ss.screen(two_of_many, UNIT, 300, seed=0)
    found.save(tmp_path / "r")
    for again in (ss.load(tmp_path / "r"), pickle.loads(pickle.dumps(found))):
        assert (again.report(), again.fixable) == (found.report(), found.fixable)
        assert again.reduced.distributions["x1"] == 0.5
    assert found.sample.y == pytest.approx(two_of_many(found.sample.x))
    assert found.to_pandas()["kind"].tolist() == ["total_order", "total_order", "rest"]
    assert found.to_xarray()["rest"] == found.rest
    assert [ax.get_xlabel() for ax in found.plot(kind="effects").figure.axes] == ["x42", "x7"]
    assert "Bettonvil" in found.to_html()
    plt.close("all")


def test_a_program_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.toml").write_text("[inputs]\n" + "".join(f"p{j} = [0, 1]\n" for j in range(20)))
    program = ["--", "awk", "BEGIN {{ print 3 * {p4} + {p17} }}"]
    if sys.platform == "win32":
        pytest.skip("It needs awk.")
    assert main(["sample", "s", "--inputs", "in.toml", "--screen", "150", "--seed", "0"]) == 0
    assert main(["analyze", "s"]) != 0
    assert "not finished" in capsys.readouterr().err
    for _ in range(2):
        assert main(["run", "s", "-j", "2", *program]) == 0
    assert "Finished 0 runs" in capsys.readouterr().err
    assert main(["sample", "s", "--screen", "300"]) == main(["run", "s", *program]) == 0
    assert main(["analyze", "s", "--result", "r"]) == 0
    assert ss.load("r").important == ("p4", "p17")
    assert len(ss.load("r").fixable) == 18


def test_inputs_are_not_fixed_at_medians_that_change_the_model():
    def model(x):
        return x[:, 0] * np.mean(x[:, 2:] ** 2, axis=1) + 0.3 * x[:, 1]

    found = ss.screen(model, [(0, 1)] * 2 + [stats.norm()] * 2000, 1000, seed=0)
    assert "random point" in " ".join(str(found).split())
    fit = ss.emulate(model, found.reduced, 32, seed=0)
    assert fit.total_order == pytest.approx([1 / 1.09, 0.09 / 1.09], abs=0.02)


@QUIET
def test_a_larger_budget_finds_a_rarer_event():
    for seed in range(10):
        found = ss.screen(lambda x: x[:, 0] + x[:, 40] > 1.8, UNIT, 20000, seed=seed)
        assert set(found.important) == {"x1", "x41"}


def test_the_summary_of_a_curve_always_shows_the_rest():
    def model(x):
        return np.cumsum(x[:, :40], axis=1) + 0.01 * x[:, 40:].sum(axis=1, keepdims=True)

    assert "(the rest)" in str(ss.screen(model, UNIT, 4000, seed=0))
