"""Stores what a release gives for the programs that were written against it.

With the release installed, run ``python tests/released_store.py tests/data/VERSION``. It needs awk,
CMake, Ninja and compilers for C++, C and Fortran. The tests named test_released hold every later
version to those files, which are never written again.
"""

import json
import pickle
import sys
import tempfile
from pathlib import Path

import released
import released_0_3_0
import released_programs
import sobolstream as ss
from native import run


def store_studies(folder):
    numbers = {}
    for programs in (released, released_0_3_0):
        for name in programs.STUDIES:
            study = programs.start_study(name)
            study.save(folder / f"{name}.study")
            numbers[f"{name}.batch"] = study.pending()[0].study
            numbers[f"{name}.study"] = programs.finish_study(name, study).to_dict()
    for name in released.FURTHER:
        released.further(name, 128, checkpoint=folder / f"{name}.checkpoint")
    released.emulated(32, checkpoint=folder / "emulator.checkpoint")
    return numbers


def store_wide_study(folder):
    study = released.start_wide_study()
    study.save(folder / "wide.study")
    (batch,) = study.pending()
    record = {
        "batch": batch.study,
        "a": batch.x[0].tolist(),
        "b": batch.x[61].tolist(),
        "result": released.finish_wide_study(study).to_dict(),
    }
    (folder / "wide.json").write_text(json.dumps(record) + "\n")


def store_results(folder):
    numbers = {}
    for name, call in (released.RESULTS | released.ADDED | released_0_3_0.RESULTS).items():
        numbers[name] = (result := call()).to_dict()
        result.save(folder / f"{name}.result")
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result, 4))
        if name in released_0_3_0.PREDICTIONS:
            numbers[f"{name}.prediction"] = result(**released_0_3_0.PREDICTIONS[name]).tolist()
    return numbers


def store_objects(folder):
    numbers = {}
    for name, (make, use) in (released.OBJECTS | released_0_3_0.OBJECTS).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value := make(), 4))
        numbers[name] = use(value).tolist()
    (folder / "accumulator.bin").write_bytes(released.accumulator().to_bytes())
    for name, sums_from in released_0_3_0.ACCUMULATORS.items():
        (folder / f"{name}.bin").write_bytes(sums_from(0).to_bytes())
        numbers[name] = sums_from(0).merge(sums_from(128)).result().to_dict()
    return numbers


def store_job_array(folder, scratch):
    study = folder / "array.study"
    released_0_3_0.sample_job_array(study, scratch)
    for task in range(1, released_0_3_0.TASKS + 1):
        released_0_3_0.run_task(study, task, scratch)
    return {"array.study": ss.Study.load(study).result().to_dict()}


def store_native(folder, scratch):
    study = folder / "core-study.bin"
    writer = released_programs.built("store_released.cpp", scratch)
    (folder / "core-study.txt").write_text(run(writer, study))
    return {
        source: released_programs.printed(source, study, scratch)
        for source in (released_programs.C, released_programs.FORTRAN)
    }


def store(folder, scratch):
    folder.mkdir()
    store_wide_study(folder)
    numbers = store_studies(folder) | store_results(folder) | store_objects(folder)
    numbers |= store_job_array(folder, scratch) | store_native(folder, scratch)
    records = {"numbers": numbers, "interface": released.public_names(), "flags": released.flags()}
    for name, record in records.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(sys.argv[1]).resolve(), Path(scratch))
