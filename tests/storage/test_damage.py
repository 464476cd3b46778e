"""A damaged checkpoint never opens in silence."""

import re
import warnings

import pytest

import sobolstream as ss
from sobolstream._storage import study_file
from truth import UNIT2, assert_same, simple

RUNS = 32


def analysis(path, model=simple):
    return ss.analyze(model, UNIT2, RUNS // 4, seed=0, vectorized=False, checkpoint=path)


@pytest.fixture
def files(tmp_path):
    """A finished checkpoint, and the same just before its last run."""
    path, copies = tmp_path / "c", []

    def model(x):
        copies.append(path.read_bytes() if path.exists() else b"")
        return simple(x)

    analysis(path, model)
    return path.read_bytes(), copies[-1]


def is_noticed(path, data):
    path.write_bytes(data)
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        try:
            study_file.read(path)
        except ValueError:
            return True
    return bool(issued)


def test_every_changed_byte_is_noticed(files, tmp_path):
    for data in files:
        assert not is_noticed(tmp_path / "d", data)
        for at in range(len(data)):
            changed = data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]
            assert is_noticed(tmp_path / "d", changed), at


def test_every_cut_of_a_finished_one_is_noticed(files, tmp_path):
    for size in range(len(files[0])):
        assert is_noticed(tmp_path / "d", files[0][:size]), size


def test_the_runs_before_the_damage_can_be_kept(files, tmp_path):
    path, data = tmp_path / "d", bytearray(files[0])
    data[[found.start() for found in re.finditer(b'{"ids"', data)][2] - 12] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match="damaged after its first 16 runs") as refusal:
        ss.Study.load(path)
    path.write_bytes(data[: int(re.search(r"first (\d+) bytes", str(refusal.value))[1])])
    with pytest.warns(ss.SensitivityWarning, match=f"only 16 of its {RUNS} runs"):
        assert sum(len(batch) for batch in ss.Study.load(path).pending()) == 16
    with pytest.warns(ss.SensitivityWarning, match="only 16"):
        assert_same(analysis(path), analysis(None))


def test_a_resume_removes_only_its_own_drafts(tmp_path):
    for name in (".c[1].0123abcd.saving", ".c[1].x.0123abcd.saving"):
        (tmp_path / name).touch()
    analysis(tmp_path / "c[1]")
    assert {path.name for path in tmp_path.iterdir()} == {"c[1]", ".c[1].x.0123abcd.saving"}
