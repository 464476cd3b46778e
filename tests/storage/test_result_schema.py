"""Saved and pickled results name the schema's records, and nothing private."""

import dataclasses
import json
import pickle
import pickletools
import zipfile
from pathlib import Path

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._storage.old_flags import FLAGS
from sobolstream._storage.result_schema import CLASSES, RECORDS, import_all_classes
from truth import UNIT2, simple

DATA = Path(__file__).parents[1] / "data"


def test_the_schema_has_every_field_of_every_class():
    import_all_classes()
    assert CLASSES.keys() == RECORDS.keys()
    for record, kind in CLASSES.items():
        if dataclasses.is_dataclass(kind):
            assert {f.name for f in dataclasses.fields(kind)} == set(RECORDS[record].values())


def test_the_schema_keeps_the_keys_of_version_2():
    for record, keys in json.loads((DATA / "result-v2-keys.json").read_text()).items():
        assert set(keys) <= (RECORDS[record] | FLAGS).keys()


def test_a_file_of_version_2_opens():
    result = ss.load(DATA / "result-v2.bin")
    np.testing.assert_allclose(result.with_estimators("janon").first_order, [0.2, 0.8], atol=0.01)


@pytest.mark.parametrize("analysis", [ss.analyze, ss.shapley, ss.emulate])
def test_nothing_private_is_named(analysis, tmp_path):
    result = analysis(lambda x: {"y": simple(x)}, UNIT2, 64, seed=0)
    result.save(tmp_path / "r")
    assert '"_' not in zipfile.ZipFile(tmp_path / "r").read("result.json").decode()
    words = {str(word) for _, word, _ in pickletools.genops(pickle.dumps(result))}
    private = {word for word in words if word.startswith("sobolstream._")}
    assert private == {"sobolstream._storage.result_schema"}
