import json
import os
import pickle
import random
import signal
import struct
import time
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolstream as ss
from sobolstream._inputs import scipy_distributions
from truth import ISHIGAMI, UNIT2, assert_same, ishigami, run_script, simple, start_script

DATA = Path(__file__).parents[1] / "data"
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


class Counted:
    """Counts its runs, and raises `error` when they would pass `limit`."""

    def __init__(self, limit=np.inf, error=RuntimeError):
        self.runs, self.limit, self.error = 0, limit, error

    def __call__(self, x):
        if self.runs + len(np.atleast_2d(x)) > self.limit:
            raise self.error("crash")
        self.runs += len(np.atleast_2d(x))
        return ishigami(x)


def plain(n, **options):
    return ss.analyze(ishigami, ISHIGAMI, n, seed=0, **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"sampler": "random", "replicates": 3}, {"sampler": "sobol-owen", "second_order": True}],
)
def test_extending_repeats_no_run(options):
    model, study = Counted(), ss.Study(ISHIGAMI, seed=0, **options)
    early = study.run(model, 64).result()
    assert_same(study.run(model, 128).run(model, 64).result(), plain(128, **options))
    assert model.runs == study.result().evaluations
    assert_same(early, plain(64, **options))


@pytest.mark.parametrize("options", [{}, {"replicates": 4}, {"first": "dlr"}, {"sampler": "lhs"}])
def test_batches_come_back_in_any_order_across_saves(options, tmp_path):
    study = ss.Study(ISHIGAMI, seed=0, **options, n=512 if "sampler" in options else None)
    batches = [study.ask(size) for size in (1, 200, 55, 256)]
    assert np.array_equal(np.concatenate([b.ids for b in batches]), np.arange(512 * 5))
    for batch in (batches[3], batches[0], batches[2]):
        study.save(tmp_path / "s")
        study = ss.Study.load(tmp_path / "s")
        order = np.random.default_rng(0).permutation(len(batch))
        study.tell(pickle.loads(pickle.dumps(batch)), ishigami(batch.x)[order], batch.ids[order])
    with pytest.warns(ss.SensitivityWarning, match="200 base samples are still pending"):
        assert study.result().n == 312
    (last,) = study.pending()
    assert np.array_equal(last.x, batches[1].x)
    assert_same(study.tell(last, ishigami(last.x)).result(), plain(512, **options))


def test_run_leaves_rows_that_are_out_to_tell():
    study, model = ss.Study(ISHIGAMI, seed=0), Counted()
    batch = study.ask(100)
    study.run(model, 256).tell(batch, model(batch.x))
    assert model.runs == 256 * 5
    assert_same(study.result(), plain(256))


def test_a_refused_batch_changes_nothing(tmp_path):
    study, twin = ss.Study(UNIT2, seed=0), ss.Study(UNIT2, seed=0)
    told, out = study.ask(8), study.ask(8)
    study.tell(told, simple(told.x))
    twin.ask(16)
    y = simple(out.x)
    study.save(tmp_path / "before")
    for arguments, message in [
        ((told, y), "told already"),
        ((ss.Study(UNIT2, seed=1).ask(8), y), "other inputs, seed or design"),
        ((ss.Study([(0, 1), (0, 2)], seed=0).ask(8), y), "other inputs, seed or design"),
        ((twin.ask(8), y), "not asked"),
        ((out, y[:-1]), r"\(31,\).*32 runs"),
        ((out, np.column_stack([y, y])), "now have shape"),
        ((out, y, np.repeat(out.ids[::2], 2)), "16 of those are missing"),
        ((out, np.where(out.ids == 41, np.inf, y)), "inf in row 10, at a="),
        ((out.x, y), "what ask returned"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            study.tell(*arguments)
        study.save(tmp_path / "after")
        assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()
    study.on_failure = "drop"
    with pytest.warns(ss.SensitivityWarning, match="1 of 16"):
        study.tell(out, np.where(out.ids == 41, np.nan, y)).result()


def test_a_latin_hypercube_cannot_be_extended():
    study = ss.Study(ISHIGAMI, seed=0, sampler="lhs").run(ishigami, 100)
    assert_same(study.result(), plain(100, sampler="lhs"))
    for call in (
        lambda: study.run(ishigami, 200),
        lambda: study.ask(1),
        lambda: plain(64, sampler="lhs", tol=0.1),
    ):
        with pytest.raises(ValueError, match="cannot be extended"):
            call()


def golden_study():
    inputs = ss.Inputs(
        {
            "a": ss.truncated(stats.gumbel_r(1, 2), 0, None),
            "b": (0, 1),
            "c": ss.choice([1, 2, 5], [0.5, 0.25, 0.25]),
            "d": stats.beta(2, 3),
            "e": 4,
        },
        groups={"g": ["b", "d"]},
        correlation=np.eye(5) + np.diag([0.5, 0, 0, 0], 1) + np.diag([0.5, 0, 0, 0], -1),
    )
    return ss.Study(inputs, seed=2**63 + 5, first="oracle", mean=9, replicates=2, confidence=0.9)


def golden_model(x):
    return np.column_stack([x.sum(axis=1), x[:, 0] * x[:, 3]])


def test_version_1_still_opens_and_extends():
    saved = ss.Study.load(DATA / "study-v1.bin")
    (batch,) = saved.pending()
    assert (saved.n, batch.rows, batch.study) == (64, range(64, 74), "0cc65841ee4dfc8d")
    saved.tell(batch, golden_model(batch.x)).run(golden_model, 128)
    fresh = golden_study()
    fresh.tell(batch := fresh.ask(10), golden_model(batch.x)).run(golden_model, 128)
    assert_same(saved.result(), fresh.result())


def test_the_file_grows_only_by_one_set_of_sums_for_each_doubling(tmp_path):
    study, sizes = ss.Study(ISHIGAMI, seed=0), []
    for n in (2**14, 2**16):
        study.run(ss.models.ishigami(), n).save(tmp_path / "s")
        sizes.append((tmp_path / "s").stat().st_size)
    assert sizes[1] - sizes[0] < 2 * 5000
    assert os.listdir(tmp_path) == ["s"]


def test_a_distribution_of_ones_own_is_given_again(tmp_path):
    class Power:
        def __init__(self, k):
            self.ppf = lambda u: u**k

    study = ss.Study([Power(2), (0, 1)], seed=0)
    batch = study.ask(64)
    study.save(tmp_path / "s")
    bare = ss.Study.load(tmp_path / "s").tell(batch, simple(batch.x))
    bare.save(tmp_path / "s")
    with pytest.raises(ValueError, match="inputs=..."):
        bare.ask(1)
    with pytest.raises(ValueError, match="distribution of input 'x1'"):
        ss.Study.load(tmp_path / "s", [Power(3), (0, 1)])
    full = ss.Study.load(tmp_path / "s", [Power(2), (0, 1)]).run(simple, 128)
    assert_same(full.result(), ss.analyze(simple, [Power(2), (0, 1)], 128, seed=0))


def sealed(body):
    return body + struct.pack("<Q", zlib.crc32(body))


def test_cut_damaged_and_newer_files_are_refused(tmp_path):
    good, path = (DATA / "study-v1.bin").read_bytes(), tmp_path / "s"
    for at in [*range(40), *range(40, len(good), 37), len(good) - 1]:
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 16]) + good[at + 1 :]):
            path.write_bytes(bad)
            with pytest.raises(ValueError, match="damaged"):
                ss.Study.load(path)
    path.write_bytes(sealed(good[:8] + struct.pack("<Q", 5) + good[16:-8]))
    with pytest.raises(ValueError, match="version 5.*Upgrade"):
        ss.Study.load(path)
    path.write_bytes(pickle.dumps("text"))
    with pytest.raises(ValueError, match="not a saved study"):
        ss.Study.load(path)


@pytest.mark.filterwarnings("ignore")
def test_fuzzed_headers_under_a_right_checksum_give_a_study_or_a_clear_error(tmp_path):
    good = (DATA / "study-v1.bin").read_bytes()
    end = 24 + struct.unpack_from("<Q", good, 16)[0]
    junk = [
        None,
        -1,
        2**70,
        1e308,
        0.5,
        "",
        "x",
        [],
        [[]],
        [[5, 2]],
        {},
        {"distribution": "os"},
        True,
    ]
    chance, refused = random.Random(0), 0
    for _ in range(600):
        holder = root = {"header": json.loads(good[24:end])}
        key = "header"
        while isinstance(holder[key], dict | list) and holder[key] and chance.random() < 0.85:
            holder = holder[key]
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = chance.choice(junk)
        text = json.dumps(root["header"]).encode()
        (tmp_path / "s").write_bytes(
            sealed(good[:16] + struct.pack("<Q", len(text)) + text + good[end:-8])
        )
        try:
            str(ss.Study.load(tmp_path / "s").result())
        except ValueError:
            refused += 1
    assert refused > 300


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_the_same_call_resumes_after_a_crash(error, tmp_path):
    crashing, healthy = Counted(3000, error), Counted()
    with pytest.raises(error):
        ss.analyze(crashing, ISHIGAMI, 1024, checkpoint=tmp_path / "c")
    saved = ss.Study.load(tmp_path / "c")
    assert saved.n == 512
    result = ss.analyze(healthy, ISHIGAMI, 1024, checkpoint=tmp_path / "c")
    assert healthy.runs == 512 * 5 + 4  # four runs are made again, to check the model
    assert_same(result, ss.analyze(ishigami, ISHIGAMI, 1024, seed=saved.seed))
    assert_same(ss.analyze(Counted(0), ISHIGAMI, 1024, checkpoint=tmp_path / "c"), result, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed: 0 then, 1 now"),
        ({"sampler": "random"}, "sampler"),
        ({"replicates": 2}, "replicates"),
        ({"second_order": True}, "design"),
        ({"inputs": [*ISHIGAMI[:2], (-np.pi, 3.1416)]}, "distribution of input 'x3'"),
        ({"inputs": dict(zip("abc", ISHIGAMI, strict=True))}, "inputs"),
        ({"n": 32}, "past n=32"),
    ],
)
def test_another_run_does_not_touch_a_checkpoint(change, message, tmp_path):
    call = {"inputs": ISHIGAMI, "n": 64, "seed": 0, "checkpoint": tmp_path / "c"}
    ss.analyze(ishigami, **call)
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(ValueError, match=message):
        ss.analyze(pytest.fail, **call | change)
    with pytest.raises(ValueError, match="overwritten"):
        ss.Study(ISHIGAMI, seed=0).run(pytest.fail, 128, checkpoint=tmp_path / "c")
    with pytest.raises(FileNotFoundError, match="folder"):
        ss.analyze(pytest.fail, **call | {"checkpoint": tmp_path / "no" / "c"})
    assert (tmp_path / "c").read_bytes() == before


@posix
def test_a_full_disk_leaves_the_last_good_file(tmp_path):
    printed = run_script(
        """
        import resource, signal, sys, warnings, sobolstream as ss
        m = ss.models.ishigami()
        ss.analyze(m, m.inputs, 64, seed=0, checkpoint=sys.argv[1])
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        with warnings.catch_warnings(record=True) as caught:
            print(ss.analyze(m, m.inputs, 256, checkpoint=sys.argv[1]).n, caught[0].message)
        """,
        tmp_path / "c",
    )
    assert printed.startswith("256 The checkpoint")
    assert ss.Study.load(tmp_path / "c").n == 64
    assert os.listdir(tmp_path) == ["c"]


@posix
def test_killed_at_20_random_moments(tmp_path):
    # It saves after every small batch, so that kills also land in the middle of a save.
    script = """
        import os, sys, time, sobolstream as ss
        from sobolstream._execution import pacing
        from sobolstream._storage import checkpoint
        checkpoint._SAVE_SECONDS, pacing._TARGET_SECONDS = 0, 0.004
        m = ss.models.ishigami()
        saved = lambda: ss.Study.load(path).n if os.path.exists(path) else 0
        def slow(x):
            global before
            if before is not None and saved() > before:  # so that a busy machine gets on too
                print(os.getpid(), flush=True)
                before = None
            time.sleep(1e-4 * len(x))
            return m(x)
        for path in map(str.strip, sys.stdin):
            before = saved()
            if (child := os.fork()) == 0:
                ss.analyze(slow, m.inputs, 2**16, seed=0, checkpoint=path)
                os._exit(0)
            print(os.wait()[1], flush=True)
    """
    chance, path, progress = random.Random(0), tmp_path / "c", [0]
    expected = plain(2**16)
    with start_script(script, stdin=-1) as launcher:
        for _ in range(20):
            print(path, file=launcher.stdin, flush=True)
            child = int(launcher.stdout.readline())
            time.sleep(chance.uniform(0, 0.2))
            os.kill(child, signal.SIGKILL)
            assert int(launcher.stdout.readline()) == signal.SIGKILL
            progress.append(ss.Study.load(path).n)
            (tmp_path / "copy").write_bytes(path.read_bytes())
            assert_same(plain(2**16, checkpoint=tmp_path / "copy"), expected)
    assert progress == sorted(set(progress))


def test_tol_is_met_in_truth():
    model = ss.models.ishigami()
    errors = []
    for seed in range(200):
        result = ss.analyze(model, model.inputs, 2**24, seed=seed, tol=1e-3)
        assert result.converged
        errors.append(
            [result.first_order - model.first_order, result.total_order - model.total_order]
        )
    assert (np.mean(np.abs(errors) < 1e-3, axis=0) >= 0.93).all()
    assert "Stopped at the tolerance" in " ".join(str(result).split())


def test_tol_stops_at_the_first_size_that_meets_it(tmp_path):
    def widest(result):
        return (
            max(np.max(ci.high - ci.low) for ci in (result.first_order_ci, result.total_order_ci))
            / 2
        )

    model = Counted()
    result = ss.analyze(model, ISHIGAMI, 2**30, seed=0, tol=0.01, checkpoint=tmp_path / "c")
    assert model.runs == result.evaluations
    assert widest(result) < 0.01 <= widest(plain(result.n // 2, replicates=8))
    np.testing.assert_allclose(
        result.first_order, plain(result.n, replicates=8).first_order, atol=1e-12
    )
    assert_same(plain(2**30, tol=0.01, checkpoint=tmp_path / "c"), result, 0)
    study = ss.Study(ISHIGAMI, seed=0, replicates=8).run(ishigami, 2**30, tol=0.01)
    assert_same(study.result(), result)
    with pytest.warns(ss.SensitivityWarning, match="not reached"):
        assert plain(2048, tol=1e-6).converged is False
    for options in ({"tol": 0}, {"tol": np.nan}, {"tol": 0.1, "first": "dlr"}):
        with pytest.raises(ValueError, match="tol="):
            plain(64, **options)


def test_a_slow_models_nan_is_told_before_its_block_ends():
    calls = []

    def model(x):
        time.sleep(0.02)
        calls.append(x)
        return np.nan if len(calls) == 9 else simple(x)

    with pytest.raises(ss.ModelError, match="row 2,"):
        ss.analyze(model, UNIT2, 4096, vectorized=False)
    assert len(calls) <= 4 * (2 + 4)  # two single rows, then the four that fit in 0.1 s


def test_a_checkpoint_notices_a_change_in_a_rare_value(tmp_path):
    def run(loss, first=(0, 1)):
        ss.analyze(
            simple, [first, ss.choice([0, loss], [0.9999, 1e-4])], 64, checkpoint=tmp_path / "c"
        )

    run(10)
    run(10, stats.uniform())
    with pytest.raises(ValueError, match="distribution of input 'x2'"):
        run(1000)


def test_a_wrong_mean_is_refused_after_one_row():
    model = Counted(limit=5)
    with pytest.raises(ValueError, match=r"mean has shape \(2,\)"):
        ss.analyze(model, ISHIGAMI, 2**20, first="oracle", mean=[1, 2])


def test_a_one_row_model_that_always_raises_says_why_and_saves_nothing(tmp_path):
    with pytest.raises(ss.ModelError, match="All 64 base samples failed.*crash"):
        ss.analyze(
            Counted(0), ISHIGAMI, 64, vectorized=False, on_failure="drop", checkpoint=tmp_path / "c"
        )
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    "dress",
    [
        lambda y, ids: pd.Series(y, ids).sample(frac=1, random_state=0),
        lambda y, ids: pd.DataFrame({"y": y}, ids).sort_values("y"),
        lambda y, ids: pd.Series(y, ids.astype(str)).sort_index(),
        lambda y, ids: pd.Series(y, [["node"] * len(y), ids.astype(float)])[::-1],
        lambda y, ids: pd.Series(y),
        lambda y, ids: pd.Series(y, np.arange(len(y)) % 7),
        lambda y, ids: pd.Series(y, np.arange(len(y)) + 1),
        lambda y, ids: pd.Series(y, [f"run {i}" for i in ids]),
        lambda y, ids: list(y),
    ],
)
def test_pandas_outputs_are_matched_by_an_index_of_ids_and_else_by_position(dress):
    study = ss.Study(ISHIGAMI, seed=0)
    for batch in (study.ask(100), study.ask(156)):
        study.tell(batch, dress(ishigami(batch.x), batch.ids))
    np.testing.assert_allclose(study.result().total_order.ravel(), plain(256).total_order, 1e-12)


def test_a_doubtful_pandas_index_is_mentioned_and_given_ids_overrule_it():
    study = ss.Study(ISHIGAMI, seed=0)
    first, second = study.ask(128), study.ask(128)
    y = pd.Series(ishigami(second.x))
    with pytest.raises(ValueError, match="640 of those are missing"):
        study.tell(second, y.set_axis(pd.Index(first.ids, name="id")))
    with pytest.warns(ss.SensitivityWarning, match="out of order.*640 to 1279"):
        study.tell(second, y.set_axis(y.index[::-1]))
    study.tell(first, pd.Series(ishigami(first.x), first.ids[::-1]), first.ids)
    assert_same(study.result(), plain(256))


def test_a_distribution_that_an_older_file_described_in_part(tmp_path, monkeypatch):
    distribution = stats.levy_stable(1.8, 0.9)
    distribution.dist.parameterization = "S0"
    with monkeypatch.context() as patch:
        patch.setattr(scipy_distributions, "settings_of", lambda _: {})  # as in release 0.1.0
        ss.Study([distribution], seed=0).save(tmp_path / "s")
    with pytest.warns(ss.SensitivityWarning, match="another distribution of 'x1'"):
        ss.Study.load(tmp_path / "s")
    assert ss.Study.load(tmp_path / "s", [distribution]).inputs.distributions["x1"] is distribution


def test_a_batch_that_is_told_again_with_other_outputs_gets_a_warning():
    study = ss.Study(UNIT2, seed=0, on_failure="drop")
    batch = study.ask(64)
    y = simple(batch.x)
    study.tell(batch, np.where(batch.ids == 5, np.nan, y))
    with pytest.warns(ss.SensitivityWarning, match="Only failed runs are replaced"):
        study.tell(batch, 10 * y)


def test_a_column_of_ids_among_the_outputs_gets_a_warning():
    study = ss.Study({"a": (0, 1), "b": (0, 1)}, seed=0)
    batch = study.ask(64)
    table = batch.to_pandas().reset_index().assign(y=batch.x.sum(axis=1))
    with pytest.warns(ss.SensitivityWarning, match=r"y\.set_index\('id'\)"):
        study.tell(batch, table[["id", "y"]])
