"""A study whose runs come and go in bulk, as the command line needs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analyses.morris import Trajectories
from .._analyses.screening import Bisection
from .._base.aliases import Array, OnFailure, Sampler
from .._base.arguments import level, seed_of
from .._base.findings import issue
from .._execution.driver import Driver
from .._execution.first_runs import Show
from .._execution.task import Task
from .._inputs.inputs import Inputs, space_of
from .._inputs.kinds import declared
from .._models.labels import Labels
from .._models.programs.command import Command
from .._models.python import values_by_name
from .._models.seeding import Seeding
from .._state.job import Job
from .._state.options import DriveOptions
from .._state.ranges import Range, count
from .._state.state import State
from .._storage import task_files
from .._storage.checkpoint import claimed
from .._surrogates.emulate import Emulation, check_inputs
from .operations import (
    Failure,
    failures_of,
    load_state,
    read_state,
    result_of,
    save_state,
    table_of,
)
from .shares import task_of
from .study import Study

Ids = NDArray[np.int64]


class Tally(NamedTuple):
    """What became of the runs that one command tried."""

    finished: int
    unsaved: int  # of those
    failures: dict[int, str]  # the cause of each
    are_final: bool  # whether those stand, since later runs depend on them

    @classmethod
    def of(cls, state: State, tried: int, are_final: bool = False) -> "Tally":
        """Count them, once the state has been saved for the last time."""
        failures = state.store.failures()
        unsaved = len(set(state.unsaved) - failures.keys())
        return cls(max(tried - len(failures), 0), unsaved, failures, are_final)


class StudyById:
    """Gives out rows without making them all at once, and takes outputs without their batch."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.inputs, self.seed = state.job.inputs, state.job.seed

    @classmethod
    def of_indices(cls, inputs: Inputs, **settings: Any) -> "StudyById":
        """Start a study with the arguments of `Study`."""
        return cls(Study(inputs, **settings)._state)

    @classmethod
    def of_emulator(
        cls, inputs: Inputs, seed: int | None, sampler: Sampler, stochastic: bool
    ) -> "StudyById":
        """Start a study of the runs that `emulate` would make. Each base sample is one run."""
        check_inputs(inputs, sampler)
        return cls(State(Job(inputs, Emulation(stochastic), seed_of(seed), sampler), 0.95, None))

    @classmethod
    def of_morris(
        cls, inputs: Inputs, seed: int | None, sampler: Sampler, levels: int
    ) -> "StudyById":
        """Start a study of the runs that `morris` would make."""
        return cls(State(Job(inputs, Trajectories(levels), seed_of(seed), sampler), 0.95, None))

    @classmethod
    def of_screening(cls, inputs: Inputs, seed: int | None) -> "StudyById":
        """Start a study of the runs that `screen` would make. Only `run_out` can make them."""
        return cls(State(Job(inputs, Bisection(), seed_of(seed), "random"), 0.95, None))

    @classmethod
    def load(cls, path: Path, inputs: Inputs | None = None) -> "StudyById":
        """Read a study, with the runs of its tasks."""
        return cls(load_state(path, inputs))

    def save(self, path: Path) -> None:
        """Write it."""
        save_state(self._state, path)

    def result(self) -> Any:
        """Return the result of the finished runs."""
        return result_of(self._state)

    @property
    def failures(self) -> list[Failure]:
        """The runs that have failed."""
        return failures_of(self._state)

    @property
    def on_failure(self) -> OnFailure:
        """Whether their base samples are dropped."""
        return self._state.job.on_failure

    @on_failure.setter
    def on_failure(self, policy: OnFailure) -> None:
        self._state.change(on_failure=policy)

    @property
    def analysis(self) -> str:
        """What its runs are for, by the name in its file."""
        return self._state.job.method.name

    @property
    def has_base_samples(self) -> bool:
        """Whether its size is counted in those, and not in runs."""
        return self._state.job.method.summed

    def allow(self, runs: int) -> None:
        """Let a screening make so many runs in all."""
        self._state.plan_for(runs)

    @property
    def runs(self) -> int:
        """The model runs in a base sample."""
        return self._state.plan.runs

    @property
    def given(self) -> int:
        """The base samples that are finished or out."""
        return self._state.store.frontier

    @property
    def seeding(self) -> Seeding:
        """The seeds of the runs."""
        return Seeding.of(self.seed, self._state.plan)

    def wanted(self, failed: bool = True) -> list[Range]:
        """Return the ids of the runs that are out: with the `failed` ones, or without."""
        return self._state.store.wanted(failed)

    @property
    def holds_all(self) -> bool:
        """Whether it is small enough to hold each of its runs."""
        return self.given * self.runs <= self._state.room

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """Those of the outputs so far."""
        labels = self._state.labels
        return labels.names() if labels else None

    @output_names.setter
    def output_names(self, names: tuple[str, ...]) -> None:
        self._state.labels = Labels.of((len(names),) * (len(names) > 1), names)

    def setting(self, name: str) -> object:
        """Return an argument that the study was made with."""
        return (vars(self._state.job) | vars(self._state.job.method)).get(name)

    def set_confidence(self, confidence: float) -> None:
        """Change the level of the intervals."""
        self._state.confidence = level(confidence)

    def extend(self, n: int) -> Range:
        """Mark the base samples up to n as out, and return the ids of their runs."""
        if self.has_base_samples:
            self._state.plan_for(n)
        start, stop = self._state.give_next(n - self.given)
        return start * self.runs, stop * self.runs

    def pieces(self, ids: list[Range], values: int) -> Iterator[tuple[Ids, Array]]:
        """Yield these ids with their inputs, about that many values at a time."""
        step = max(1, values // len(self.inputs))
        for start, stop in ids:
            for first in range(start, stop, step):
                own = np.arange(first, min(first + step, stop))
                yield own, self._state.points_of(own)

    @property
    def worded(self) -> list[int]:
        """The positions of the inputs whose values are labels."""
        return [j for j, kind in enumerate(space_of(self.inputs).kinds) if isinstance(kind, list)]

    def lines(self, ids: Ids, x: Array) -> Iterator[tuple[object, ...]]:
        """Yield each run's id and inputs, with labels and whole numbers as they were declared."""
        columns = x.T.tolist()
        for j, kind in enumerate(space_of(self.inputs).kinds):
            if kind == "int" or isinstance(kind, list):
                columns[j] = declared(x[:, j], kind).tolist()
        return zip(ids.tolist(), *columns, strict=True)

    def point(self, run: int) -> Array:
        """Return the inputs of the run with that id."""
        return self._state.points_of([run]).ravel()

    def spreads(self) -> Array:
        """Return the width of the middle 90% of each input."""
        return np.asarray(np.ptp(space_of(self.inputs).quantiles, axis=1))

    def take(self, ids: Ids, y: Array, hold: bool) -> None:
        """Add the outputs of some runs that are wanted, in rising order."""
        self._state.take(ids, y, hold)

    def table(self) -> dict[str, NDArray[Any]]:
        """Return the columns of `to_pandas`, without pandas."""
        return table_of(self._state)

    def run_out(
        self, command: Command, path: Path, options: DriveOptions, keeps_going: bool, show: Show
    ) -> Tally:
        """Make the runs that are out or have failed, saving each. The caller holds the lock."""
        state, tried = self._state, count(self.wanted())
        task = Task.of(state, command, options, path)
        task = task.on_command_line(keeps_going, in_job_array=False)
        driver = Driver(state, task, options, path, show=show)
        if state.rounds:
            finished_before = state.store.finished_count
            driver.run(state.rounds.budgets[-1], None)
            tried = state.held - finished_before
        else:
            driver.redo(state.store.unfinished(), is_new_model=False)
        if state.other_model:
            issue([state.other_model])
        return Tally.of(state, tried, are_final=bool(state.rounds))

    @classmethod
    def run_share(
        cls,
        command: Command,
        path: Path,
        options: DriveOptions,
        keeps_going: bool,
        show: Show,
        share: tuple[int, int],
    ) -> Tally:
        """The same for one task of a job array, which has a file of its own."""
        state, (number, tasks) = read_state(path), share
        if state.rounds:
            raise ValueError(
                "The runs of a screening depend on each other, so it has no tasks. Give --jobs."
            )
        study = cls(state)
        task_files.take_in_for_task(state, path, tasks)
        # Once the program has worked, a first failure is no wrong set-up.
        if state.known_labels() or task_files.files_of(path):
            keeps_going = True
        task_files.folder_of(path).mkdir(exist_ok=True)
        with claimed(task_files.file_of(path, number, tasks)) as (own_path, saved):
            own = task_files.empty_like(state)
            if saved:
                saved.restore_into(own)
            ids = [
                run
                for run in state.missing(state.store.unfinished(), failed=True)
                if task_of(run, study.runs, study.given, tasks) == number
                and not own.store.has_finished(run)
            ]
            ids.sort(key=lambda run: state.store.has_failed(run) or own.store.has_failed(run))
            rows = -(-(own.held + len(ids)) // study.runs)
            task = Task.of(own, command, options, own_path)
            task = task.on_command_line(keeps_going, in_job_array=True)
            Driver(own, task, options, own_path, show=show).make(ids, rows)
        return Tally.of(own, len(ids))

    def unfinished_tasks(self, path: Path) -> list[str]:
        """Return the tasks, as K/N, that have runs left in the study's latest job array."""
        if not (tasks := task_files.latest_count(path)):
            return []
        lacking = (run for start, stop in self.wanted(failed=False) for run in range(start, stop))
        numbers = {task_of(run, self.runs, self.given, tasks) for run in lacking}
        return [f"{number}/{tasks}" for number in sorted(numbers)]

    def first_run(self) -> tuple[int, dict[str, Any]]:
        """Return the id and the inputs of the next run to make, or of the first if none is left."""
        run = next(self._state.missing(self._state.store.unfinished(), failed=True), 0)
        return run, next(values_by_name(self.inputs, self._state.points_of([run])))
