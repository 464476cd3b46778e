"""The files in which the tasks of a job array keep their runs, beside the study's own.

Each is a study file with only that task's runs. No two tasks write to one file, so none waits for
another, and whoever reads the study takes in what they have done.
"""

import re
from pathlib import Path

from .._base.messages import warn
from .._base.warnings import finding
from .._io.writing import resolved
from .._models.returned import check_printed
from .._state.outcome import Outcome, Outputs
from .._state.state import State
from . import study_file
from .saved import Saved

_NAME = re.compile(r"\d+-of-(\d+)\.study")


def folder_of(study: Path) -> Path:
    """Return the folder of a study's task files."""
    path = resolved(study)
    return path.with_name(f"{path.name}.tasks")


def file_of(study: Path, number: int, count: int) -> Path:
    """Return the file of one task out of `count`."""
    return folder_of(study) / f"{number}-of-{count}.study"


def files_of(study: Path) -> dict[Path, int]:
    """Return the tasks' files, each with the number of tasks in its job array."""
    named = (
        (path, _NAME.fullmatch(path.name)) for path in sorted(folder_of(study).glob("*.study"))
    )
    return {path: int(match[1]) for path, match in named if match}


def latest_count(study: Path) -> int | None:
    """Return the number of tasks in the job array that saved last, if any did."""
    files = files_of(study)
    return files[max(files, key=lambda path: path.stat().st_mtime)] if files else None


def empty_like(state: State) -> State:
    """Return a state of the same job, with no runs."""
    return State(state.job, state.confidence, state.threads)


def take_in(state: State, study: Path) -> None:
    """Add the runs of the study's tasks that it lacks. A success replaces a failure."""
    for path in files_of(study):
        try:
            saved = study_file.read(path)
        except ValueError as error:
            advice = "If its task is still running, try again once that has ended."
            raise ValueError(f"{error} {advice}") from None
        _take_task(state, saved)


def take_in_for_task(state: State, study: Path, count: int) -> None:
    """The same for one of `count` tasks. The others of that array have none of its runs."""
    for path in (path for path, own in files_of(study).items() if own != count):
        try:
            _take_task(state, study_file.read(path))
        except (OSError, ValueError):
            warn(f"{path} of an earlier job array cannot be used, so its runs may be made again.")


def _take_task(state: State, saved: Saved) -> None:
    task, path = empty_like(state), saved.path
    saved.restore_into(task)
    # A command that never worked may have been put right since.
    if task.known_labels() and state.history.take_in(task.history, bool(state.known_labels())):
        evidence = "its tasks had different arguments or files"
        state.findings.add(finding("model_changed", evidence=evidence))
    state.findings.merge([*task.findings, *state.sources.compare(task.sources.by_name)])
    _take_runs(state, task, path)


def _take_runs(state: State, task: State, path: Path) -> None:
    store, runs, summed = state.store, state.plan.runs, state.moments.rows
    frontier = store.frontier

    def lacks(run: int) -> bool:
        row = run // runs
        is_summed = any(start <= row < stop for start, stop in summed)
        return row < frontier and not is_summed and not store.has_finished(run)

    for run, cause in task.store.failures().items():
        if lacks(run):
            state.fail([run], cause)
    ids, labels = list(filter(lacks, task.store.finished_ids())), task.known_labels()
    if not (ids and labels):
        return
    y = task.store.outputs(ids)
    try:
        if known := state.known_labels():
            check_printed(y, labels, known)
    except ValueError as error:
        raise ValueError(f"{path} has other outputs than the study's other runs. {error}") from None
    state.absorb(Outcome(outputs=[Outputs(ids, y, labels)], rounding=task.rounding))
