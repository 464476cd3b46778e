"""What was written against a release, or stored with it, keeps working."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import released
import released_0_3_0
import sobolstream as ss
from sobolstream._cli import main

RELEASES = sorted((Path(released.__file__).parent / "data").glob("*.*.*"))
CALLS = released.RESULTS | released.ADDED | released_0_3_0.RESULTS
since_0_3_0 = pytest.mark.parametrize("release", RELEASES[2:], ids=lambda folder: folder.name)
needs_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="it cannot open NumPy 2's pickles"
)
# These samples are small, and a later version may doubt more of them.
pytestmark = pytest.mark.filterwarnings("ignore::sobolstream.SensitivityWarning")


def assert_holds(now, then, where=""):
    """All that was there is still there, to rounding."""
    if isinstance(then, dict):
        for key in then.keys() - {"warnings"}:
            assert_holds(now[key], then[key], f"{where} {key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for pair in zip(now, then, strict=True):
            assert_holds(*pair, where)
    else:
        assert now == (pytest.approx(then, 1e-9, 1e-10) if isinstance(then, float) else then), where


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def numbers(release):
    return json.loads((release / "numbers.json").read_text())


def stored(pattern, leave=()):
    """Run a test on each release's files of one kind."""
    found = [(r, path.stem) for r in RELEASES for path in sorted(r.glob(pattern))]
    found = [(r, name) for r, name in found if name in CALLS and name not in leave]
    return pytest.mark.parametrize(("release", "name"), found, ids=lambda v: getattr(v, "name", v))


def unpickled(release, name):
    return pickle.loads((release / f"{name}.pickle").read_bytes())


def test_public_names_keep_their_parameters(release):
    now = released.public_names()
    for name, before in json.loads((release / "interface.json").read_text()).items():
        assert name in now
        if before is None:
            continue
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(p in now[name] or p[1] == "VAR_KEYWORD" for p in before), name
        added = [p for p in now[name] if p not in before]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_commands_keep_their_flags(release):
    now = released.flags()
    for flag, (count, choices) in json.loads((release / "flags.json").read_text()).items():
        assert now[flag][0] == count, flag
        assert not now[flag][1] or (choices and set(choices) <= set(now[flag][1])), flag


@stored("*.pickle", leave=("emulator", "stochastic-emulator"))
def test_a_seed_gives_the_same_numbers(release, numbers, name):
    then = numbers[name]
    if release in RELEASES[:2] and name in ("reordering", "table-easi", "table-rank"):
        then.pop("first_order_ci", None)  # those of 0.2.0 did not allow for the methods' bias
    elif name in ("reordering", "table-rank"):
        # The table is of Sobol' points, on which 0.3.0 took other inputs' effects for a bias.
        then.pop("first_order_ci")
    now = CALLS[name]().to_dict()
    if name == "table-rank":
        # Those points also spoiled most estimates, some as -0.63. They now have another correction.
        by_bins = ss.from_data(*released.table()).first_order
        is_kept = np.abs(then["first_order"] - by_bins) < 0.2
        assert is_kept.any()
        for fields in (now, then):
            estimates, bias = np.array(fields.pop("first_order")), fields.pop("bias")
            fields |= {"kept": estimates[is_kept].tolist(), "textbook": (estimates + bias).tolist()}
    assert_holds(now, then)


@pytest.mark.parametrize("name", released.STUDIES)
def test_a_saved_study_goes_on(release, numbers, name, tmp_path):
    inputs = released.STUDIES[name][0] if name == "own-law" else None
    ss.Study.load(release / f"{name}.study").save(tmp_path / "again.study")
    for path in (release / f"{name}.study", tmp_path / "again.study"):
        study = ss.Study.load(path, inputs)
        assert study.n == 96
        assert [batch.rows for batch in study.pending()] == [range(64, 96), range(128, 160)]
        assert study.pending()[0].study == numbers[f"{name}.batch"]
        assert_holds(released.finish_study(name, study).to_dict(), numbers[f"{name}.study"])


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_study_of_many_inputs_goes_on_with_its_own_points(release, tmp_path):
    then = json.loads((release / "wide.json").read_text())
    ss.Study.load(release / "wide.study").save(tmp_path / "again.study")
    for path in (release / "wide.study", tmp_path / "again.study"):
        study = ss.Study.load(path)
        (batch,) = study.pending()
        assert (batch.rows, batch.study) == (range(32, 34), then["batch"])
        assert [batch.x[0].tolist(), batch.x[61].tolist()] == [then["a"], then["b"]]
        assert_holds(released.finish_wide_study(study).to_dict(), then["result"])


@pytest.mark.parametrize("name", released.STUDIES)
def test_a_new_study_gives_the_same_numbers(numbers, name):
    result = released.finish_study(name, released.start_study(name))
    assert_holds(result.to_dict(), numbers[f"{name}.study"])


@pytest.mark.parametrize("name", released.FURTHER)
def test_a_checkpoint_resumes(release, numbers, name, tmp_path):
    runs = []

    def counted(x):
        runs.append(len(x))
        return released.model(x)

    path = shutil.copy(release / f"{name}.checkpoint", tmp_path)
    result = released.further(name, 256, counted, checkpoint=path)
    rechecked = {"0.1.0": 0, "0.2.0": 1}.get(release.name, 4)  # the runs that it remembers
    assert sum(runs) == result.evaluations / 2 + rechecked
    assert_holds(result.to_dict(), numbers[name])


@needs_numpy_2
@stored("*.pickle")
def test_a_pickled_result_opens_whole(release, numbers, name):
    result, fresh = unpickled(release, name), CALLS[name]()
    assert type(result) is type(fresh)
    assert_holds(result.to_dict(), numbers[name])
    assert result.to_dict().keys() == fresh.to_dict().keys()
    assert str(result).splitlines()[0] == str(fresh).splitlines()[0]
    assert result.to_pandas().shape == fresh.to_pandas().shape


@needs_numpy_2
@pytest.mark.parametrize("name", released.OBJECTS)
def test_other_pickles_still_work(release, numbers, name):
    assert_holds(released.OBJECTS[name][1](unpickled(release, name)).tolist(), numbers[name])


def test_an_accumulators_bytes_open_and_merge(release, numbers):
    sums = ss.Accumulator.from_bytes((release / "accumulator.bin").read_bytes())
    assert_holds(
        ss.Accumulator(3).merge(sums).result().total_order.tolist(), numbers["accumulator"]
    )


@stored("*.result")
def test_a_saved_result_opens_whole(release, numbers, name):
    assert_holds(ss.load(release / f"{name}.result").to_dict(), numbers[name])


@pytest.mark.parametrize("release", RELEASES[1:])
def test_an_emulators_checkpoint_resumes(release, tmp_path):
    runs = []

    def counted(x):
        runs.append(len(x))
        return released.model(x)

    path = shutil.copy(release / "emulator.checkpoint", tmp_path)
    resumed = released.emulated(64, counted, checkpoint=path)
    assert sum(runs) == 32 + (1 if release.name == "0.2.0" else 4)  # with those it remembers
    assert_holds(resumed.to_dict(), released.emulated(64).to_dict())


@since_0_3_0
@pytest.mark.parametrize("name", released_0_3_0.STUDIES)
def test_a_study_of_a_newer_kind_goes_on(release, numbers, name, tmp_path):
    path = release / f"{name}.study"
    ss.Study.load(path).save(tmp_path / "again.study")
    fresh, size = released_0_3_0.start_study(name), released_0_3_0.batch_size(name)
    for study in (ss.Study.load(path), ss.Study.load(tmp_path / "again.study"), fresh):
        assert study.n == 3 * size
        pending = [range(2 * size, 3 * size), range(4 * size, 5 * size)]
        batches = study.pending()
        assert [batch.rows for batch in batches] == pending
        assert batches[0].study == numbers[f"{name}.batch"]
        assert_holds(released_0_3_0.finish_study(name, study).to_dict(), numbers[f"{name}.study"])


@needs_numpy_2
@since_0_3_0
@pytest.mark.parametrize("name", released_0_3_0.OBJECTS)
def test_newer_pickles_still_work(release, numbers, name):
    use = released_0_3_0.OBJECTS[name][1]
    assert_holds(use(unpickled(release, name)).tolist(), numbers[name])


@since_0_3_0
@pytest.mark.parametrize("name", released_0_3_0.PREDICTIONS)
def test_a_saved_surrogate_predicts_the_same(release, numbers, name):
    fit = ss.load(release / f"{name}.result")
    assert_holds(fit(**released_0_3_0.PREDICTIONS[name]).tolist(), numbers[f"{name}.prediction"])


@since_0_3_0
@pytest.mark.parametrize("name", released_0_3_0.ACCUMULATORS)
def test_newer_accumulators_open_and_merge(release, numbers, name):
    sums = ss.Accumulator.from_bytes((release / f"{name}.bin").read_bytes())
    sums.merge(released_0_3_0.ACCUMULATORS[name](128))
    assert_holds(sums.result().to_dict(), numbers[name])


@pytest.fixture
def job_array(release, tmp_path):
    """A copy of the stored study, with its folder of tasks."""
    shutil.copytree(release / "array.study.tasks", tmp_path / "array.study.tasks")
    return Path(shutil.copy(release / "array.study", tmp_path))


@since_0_3_0
def test_a_job_arrays_tasks_are_collected(job_array, numbers, tmp_path):
    assert main(["analyze", str(job_array), "--result", str(tmp_path / "result")]) == 0
    assert_holds(ss.load(tmp_path / "result").to_dict(), numbers["array.study"])
    assert_holds(ss.Study.load(job_array).result().to_dict(), numbers["array.study"])


@pytest.mark.skipif(sys.platform == "win32", reason="the program is a shell script")
@since_0_3_0
def test_a_job_arrays_lost_task_is_run_again(job_array, numbers, tmp_path):
    """It must get the same runs and seeds, and its program must be known as the same."""
    Path(f"{job_array}.tasks", "2-of-3.study").unlink()
    assert ss.Study.load(job_array).pending()
    released_0_3_0.run_task(job_array, 2, tmp_path)
    result = ss.Study.load(job_array).result()
    assert_holds(result.to_dict(), numbers["array.study"])
    assert "model_changed" not in [warning.code for warning in result.diagnostics]
