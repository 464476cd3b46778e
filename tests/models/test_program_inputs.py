"""What a program is given: its placeholders and its folder."""

import sys

import numpy as np
import pytest
from scipy import stats

import sobolstream as ss

PYTHON = [sys.executable, "-S", "-c"]


def test_numbers_fit_in_twenty_characters():
    echo = ss.Command([*PYTHON, "print(len('{v}'), {v})"])
    random = np.random.default_rng(0)
    for value in random.normal(size=12) * 10.0 ** random.integers(-200, 200, 12):
        length, read = echo(v=float(value))
        assert length <= 20
        assert read == pytest.approx(value, rel=1e-12, abs=0)


def test_a_format_that_rounds_an_input_away_is_refused():
    with pytest.raises(ValueError, match="rounds 'k' too coarsely"):
        ss.analyze(ss.Command([*PYTHON, "print({k:10.4f})"]), {"k": (1e-6, 4e-5)}, 16)


@pytest.mark.parametrize(
    ("code", "source", "message"),
    [
        ("print({k:10.4f})  # k is {k}", (1e-6, 4e-5), "100% of the variance"),
        ("print({k:10.4f})", stats.loguniform(1e-9, 0.1), "59% would become 0"),
    ],
)
def test_a_format_that_may_round_an_input_away_gets_a_warning(code, source, message):
    with pytest.raises(ss.SensitivityWarning, match=message):  # which is an error in the tests
        ss.analyze(ss.Command([*PYTHON, code]), {"k": source}, 16)


def test_a_shell_variable_is_left_alone():
    assert ss.Command(["sh", "-c", "a={a}; echo ${a}"])(a=3.25) == 3.25
    with pytest.warns(ss.SensitivityWarning, match="dollar sign"):
        ss.emulate(ss.Command([*PYTHON, "print('${a}'[1:])"]), {"a": (0, 1)}, 16, seed=0)


def test_a_case_folder_keeps_its_layout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"case/deck": "{a} <<a>>", "case/sub/part": "<<a:.1f>>", "mesh/nodes": "<<a>>"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    folders = []

    def note(folder):
        folders.append(folder)
        return 1

    options = {"template": "case", "copy": "mesh", "marks": ("<<", ">>"), "read": note}
    ss.Command([*PYTHON, ""], **options)(a=0.25)
    ss.Command([*PYTHON, ""], **options, keep=True)(a=0.25)
    assert not folders[0].exists()
    found = [(folders[1] / name).read_text() for name in ("deck", "sub/part", "mesh/nodes")]
    assert found == ["{a} 0.25", "0.2", "<<a>>"]


def test_each_run_has_its_id_and_its_own_seed():
    program = ss.Command([*PYTHON, "print('run', {run.id}, 'seed', {run.seed}, 'y', {a})"])
    study = ss.Study({"a": (0, 1)}, seed=0)
    study.run(program, 4)
    runs = study.to_pandas()
    assert runs["run"].tolist() == list(range(12))
    assert runs["seed"].nunique() == 12
