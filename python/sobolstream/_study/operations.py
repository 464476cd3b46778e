"""What `Study` and the command line both do with the state of a study."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._analyses.estimators import Estimators
from .._analyses.indices import index_result
from .._analyses.morris import Trajectories, effects_of
from .._analyses.screening import Bisection, screening_of
from .._analyses.streaming import origin_of
from .._base.aliases import PathLike
from .._base.arguments import threads_of
from .._base.messages import warn
from .._inputs.inputs import InputsLike, as_inputs
from .._io.writing import check_writable
from .._models.labels import Labels
from .._models.python import values_by_name
from .._state.job import Method
from .._state.state import MOST_RUNS_HELD, State
from .._storage import study_file, task_files
from .._surrogates.emulate import Emulation, emulator_of

_STUDIES = (Estimators.name, Emulation.name, Trajectories.name, Bisection.name)


class Failure(NamedTuple):
    """A run that failed."""

    id: int
    inputs: dict[str, Any]
    cause: str


def _method_in(header: dict[str, Any]) -> Method:
    analysis, arguments = header["analysis"], header["arguments"]
    if analysis == Bisection.name:
        return Bisection()
    if analysis == Trajectories.name:
        return Trajectories(*arguments)
    stochastic = "stochastic" in arguments
    if analysis == Emulation.name:
        return Emulation(stochastic)
    chosen = header["report"]["estimators"]
    estimators = Estimators(**chosen, second_order=arguments[1], stochastic=stochastic)
    return estimators.on({"sampler": header["sampler"]})


def read_state(
    path: PathLike, inputs: InputsLike | None = None, threads: int | None = None
) -> State:
    """Read a study's own file, without those of a job array's tasks."""
    threads_of(threads)
    saved = study_file.read(Path(path))
    if (analysis := saved.header.get("analysis")) not in _STUDIES:
        raise ValueError(f"{path} is a checkpoint of {analysis}. Repeat that call to resume.")
    with saved.parsing():
        method = _method_in(saved.header)
    state = saved.state(method, None if inputs is None else as_inputs(inputs), threads)
    with saved.parsing():
        state.formula()
    return state


def load_state(
    path: PathLike, inputs: InputsLike | None = None, threads: int | None = None
) -> State:
    """Read a study with all its runs."""
    state = read_state(path, inputs, threads)
    task_files.take_in(state, Path(path))
    return state


def save_state(state: State, path: PathLike) -> None:
    """Write it, or refuse a path that cannot be written."""
    check_writable(Path(path))
    study_file.save(state, Path(path))


def result_of(state: State, tol: float | None = None, met: bool | None = None) -> Any:
    """Return the result of the finished runs, and issue its warnings."""
    method = state.job.method
    if isinstance(method, Estimators):
        return index_result(method, state.sums(), origin_of(state, tol, met))
    if isinstance(method, Trajectories):
        return effects_of(state.sums(), state.formula(), origin_of(state, tol, met), method.levels)
    return screening_of(state) if state.rounds else emulator_of(state, tol, met)


def failures_of(state: State) -> list[Failure]:
    """Return the failed runs that are held."""
    causes = state.store.failures()
    inputs = values_by_name(state.job.inputs, state.points_of(ids := sorted(causes)))
    return [Failure(run, own, causes[run]) for run, own in zip(ids, inputs, strict=True)]


def table_of(state: State) -> dict[str, NDArray[Any]]:
    """Return the columns of a table of the runs that are held."""
    if summed := state.moments.n * state.plan.runs:
        warn(
            f"{summed:,} runs are only in the study's sums, and not in this table. Those of a "
            f"fast model, or past {MOST_RUNS_HELD:,}, are not stored individually."
        )
    ids, labels = state.store.finished_ids(), state.outputs() or Labels.of(())
    columns = {"id": np.array(ids, np.int64)} | state.job.space.declared(state.points_of(ids))
    names = labels.names() or [f"y{k}" if labels.shape else "y" for k in range(labels.size)]
    y = state.store.outputs(ids).reshape(len(ids), labels.size)
    return columns | {
        f"output {n}" if n in columns else n: c for n, c in zip(names, y.T, strict=True)
    }
