"""The one record of how a model is to be run. It is all that a worker is sent."""

import functools
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arguments import real, whole_number
from .._inputs.pickling import reduced
from .._models.adapters import Adapter, adapted
from .._models.labels import Labels
from .._models.named import Model
from .._models.programs.command import Setting
from .._models.seeding import Seeding
from .._state.job import Job
from .._state.options import DriveOptions
from .._state.state import State
from . import stopping
from .worker_check import WorkerCheck


@dataclass(frozen=True)
class Task:
    """A job, its model, and the user's options, checked."""

    job: Job
    adapter: Adapter
    threads: int = 1  # on each worker
    workers: int | None = None  # that are to be started
    timeout: float | None = None
    retries: int = 0
    seeding: Seeding | None = None
    folder: Path | None = None  # of a program's runs, if the study can be resumed
    stop: str = ""  # the sign that stops the workers
    keeps_going: bool = False  # even if a program's very first run fails
    in_job_array: bool = False  # then no program outlives the caller, and every run stays held
    check: WorkerCheck | None = None

    @classmethod
    def of(cls, state: State, model: Model, options: DriveOptions, path: Path | None) -> "Task":
        """Make one for a study that is saved to `path`, or refuse options that do not fit."""
        seeding = Seeding.of(state.job.seed, state.plan)
        for_function = seeding if state.job.method.is_stochastic else None
        adapter = adapted(model, state.job.inputs, options["vectorized"], for_function)
        timeout = options["timeout"] and real("timeout", options["timeout"])
        retries = whole_number("retries", options["retries"], 0, 1000)
        if timeout is not None and not 0 < timeout < np.inf:
            raise ValueError(f"timeout={timeout} is out of range. Give the seconds for one run.")
        if adapter.takes_blocks and (timeout or retries):
            raise ValueError(
                "timeout= and retries= are for one run at a time. Give a Python model of one row, "
                "with vectorized=False, or a Command."
            )
        return cls(
            state.job,
            adapter,
            threads=state.threads or 1,
            workers=_workers_to_start(options, bool(timeout) and not adapter.isolates_runs),
            timeout=timeout,
            retries=retries,
            seeding=seeding,
            folder=path and path.with_name(f"{path.name}.runs"),
            stop=stopping.new_sign(),
        )

    def on_command_line(self, keeps_going: bool, in_job_array: bool) -> "Task":
        """Return it for `sobolstream run`, where a failed run is recorded and stops nothing."""
        job = replace(self.job, on_failure="drop")
        return replace(self, job=job, keeps_going=keeps_going, in_job_array=in_job_array)

    @property
    def drops(self) -> bool:
        """Whether the work goes on after a failed run."""
        return self.job.on_failure == "drop"

    def setting_of(self, run: int, labels: Labels | None) -> Setting:
        """Return what a program is told about one run."""
        folder = self.folder and self.folder / str(run)
        outlives_caller = not self.in_job_array
        return Setting(
            self.timeout, folder, self.stop, labels, run, self.seeding, self.drops, outlives_caller
        )

    @functools.cached_property
    def _reduced(self) -> tuple[Any, ...]:
        # A model may hold one of the distributions that a plain pickle would change.
        arguments = tuple(getattr(self, each.name) for each in fields(self))
        return reduced(Task, arguments, [self.adapter.model])

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


def _workers_to_start(options: DriveOptions, needs_own_process: bool) -> int | None:
    workers = options["workers"]
    if options["executor"] is not None and (workers is not None or needs_own_process):
        raise ValueError(
            "workers=, and timeout= for a Python model, cannot be combined with executor=. Leave "
            "out one or the other."
        )
    if workers is None:
        return 1 if needs_own_process else None
    return whole_number("workers", workers, 1, 4096)
