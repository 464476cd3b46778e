"""What was written against a release, or stored with it, keeps working."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import released
import sobolstream as ss

RELEASES = sorted((Path(released.__file__).parent / "data").glob("*.*.*"))
CALLS = released.RESULTS | released.ADDED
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


def stored(pattern, leave=None):
    """Run a test on each release's files of one kind."""
    found = [(r, path.stem) for r in RELEASES for path in sorted(r.glob(pattern))]
    found = [(r, name) for r, name in found if name in CALLS and name != leave]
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


@stored("*.pickle", leave="emulator")
def test_a_seed_gives_the_same_numbers(numbers, name):
    then = numbers[name]
    if name in ("reordering", "table-easi", "table-rank"):
        then.pop("first_order_ci", None)  # those of 0.2.0 did not allow for the methods' bias
    assert_holds(CALLS[name]().to_dict(), then)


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
    rechecked = release.name != "0.1.0"  # one stored run, since the model's code is another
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
    assert sum(runs) == 32 + 1
    assert_holds(resumed.to_dict(), released.emulated(64).to_dict())
