"""What was written against a release, or stored with it, keeps working."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import released
import sobolstream as ss

RELEASE = Path(released.__file__).parent / "data" / "0.1.0"
NUMBERS = json.loads((RELEASE / "numbers.json").read_text())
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


def unpickled(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def test_public_names_keep_their_parameters():
    now = released.public_names()
    for name, before in json.loads((RELEASE / "interface.json").read_text()).items():
        assert name in now
        if before is None:
            continue
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(p in now[name] or p[1] == "VAR_KEYWORD" for p in before), name
        added = [p for p in now[name] if p not in before]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_commands_keep_their_flags():
    now = released.flags()
    for flag, (count, choices) in json.loads((RELEASE / "flags.json").read_text()).items():
        assert now[flag][0] == count, flag
        assert not now[flag][1] or (choices and set(choices) <= set(now[flag][1])), flag


@pytest.mark.parametrize("name", released.RESULTS)
def test_a_seed_gives_the_same_numbers(name):
    assert_holds(released.RESULTS[name]().to_dict(), NUMBERS[name])


@pytest.mark.parametrize("name", released.STUDIES)
def test_a_saved_study_goes_on(name, tmp_path):
    inputs = released.STUDIES[name][0] if name == "own-law" else None
    ss.Study.load(RELEASE / f"{name}.study").save(tmp_path / "again.study")
    for path in (RELEASE / f"{name}.study", tmp_path / "again.study"):
        study = ss.Study.load(path, inputs)
        assert study.n == 96
        assert [batch.rows for batch in study.pending()] == [range(64, 96), range(128, 160)]
        assert study.pending()[0].study == NUMBERS[f"{name}.batch"]
        assert_holds(released.finish_study(name, study).to_dict(), NUMBERS[f"{name}.study"])


@pytest.mark.parametrize("name", released.STUDIES)
def test_a_new_study_gives_the_same_numbers(name):
    result = released.finish_study(name, released.start_study(name))
    assert_holds(result.to_dict(), NUMBERS[f"{name}.study"])


@pytest.mark.parametrize("name", released.FURTHER)
def test_a_checkpoint_resumes(name, tmp_path):
    runs = []

    def counted(x):
        runs.append(len(x))
        return released.model(x)

    path = shutil.copy(RELEASE / f"{name}.checkpoint", tmp_path)
    result = released.further(name, 256, counted, checkpoint=path)
    assert sum(runs) == result.evaluations / 2
    assert_holds(result.to_dict(), NUMBERS[name])


@needs_numpy_2
@pytest.mark.parametrize("name", released.RESULTS)
def test_a_pickled_result_opens_whole(name):
    result, fresh = unpickled(name), released.RESULTS[name]()
    assert type(result) is type(fresh)
    assert_holds(result.to_dict(), NUMBERS[name])
    assert result.to_dict().keys() == fresh.to_dict().keys()
    assert str(result).splitlines()[0] == str(fresh).splitlines()[0]
    assert result.to_pandas().shape == fresh.to_pandas().shape


@needs_numpy_2
@pytest.mark.parametrize("name", released.OBJECTS)
def test_other_pickles_still_work(name):
    assert_holds(released.OBJECTS[name][1](unpickled(name)).tolist(), NUMBERS[name])


def test_an_accumulators_bytes_open_and_merge():
    sums = ss.Accumulator.from_bytes((RELEASE / "accumulator.bin").read_bytes())
    assert_holds(
        ss.Accumulator(3).merge(sums).result().total_order.tolist(), NUMBERS["accumulator"]
    )
