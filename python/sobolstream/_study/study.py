"""An analysis that lasts: extended, saved, or run by a simulator elsewhere."""

import functools
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._analyses.estimators import Estimators, First, Second, Total
from .._base.aliases import OnFailure, PathLike
from .._base.arguments import whole_number
from .._base.extras import extra
from .._base.findings import Findings
from .._base.public import public
from .._execution.driver import Driver
from .._execution.task import Task
from .._execution.tolerance import checked_tol
from .._inputs.inputs import Inputs, InputsLike, as_inputs, space_of
from .._models.python import Model
from .._models.returned import aligned, grid_findings
from .._models.rounding import in_known_order, output_rounding
from .._state.options import DriveOptions, SampleOptions, Unpack, takes
from .._state.ranges import count, joined, ranges_of, without
from .._state.state import State
from .._storage.checkpoint import claimed
from .._storage.identity import identity
from .batch import Batch, matched
from .operations import Failure, failures_of, load_state, result_of, save_state, table_of

if TYPE_CHECKING:
    import pandas as pd

_Self = TypeVar("_Self", bound="Study")
_LARGEST_BATCH = 2**30  # values in batch.x


@public
class Study:
    """The analysis of `analyze`, kept open so that no finished run is done twice.

    Parameters
    ----------
    inputs
        A dict from name to distribution, a list of distributions, or an `Inputs`.
    first, total, mean, second_order, stochastic
        As in `analyze`.
    n
        Only for a Latin hypercube: its full size. Without it, the first `run` or `ask` sets that.

    Examples
    --------
    >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
    >>> batch = study.ask(1024)
    >>> study.tell(batch, batch.x @ [1, 2]).result().total_order.round(2)
    array([0.2, 0.8])
    """

    @takes(SampleOptions)
    def __init__(
        self,
        inputs: InputsLike,
        *,
        first: First = "saltelli2010",
        total: Total = "jansen",
        mean: ArrayLike | None = None,
        second_order: Second = False,
        stochastic: bool = False,
        n: int | None = None,
        **options: Unpack[SampleOptions],
    ) -> None:
        estimators = Estimators(first, total, mean, second_order, stochastic).on(options)
        if n is not None and options["sampler"] != "lhs":
            raise ValueError('Only sampler="lhs" needs n in advance. Give n to run or ask.')
        size = 0 if n is None else whole_number("n", n, 2, _core.MAX_ROWS)
        self._adopt(State.begin(as_inputs(inputs), estimators, size, options))

    def _adopt(self, state: State) -> None:
        self._state = state
        self._outcome: tuple[float | None, bool | None] = None, None  # of the latest tol=

    @property
    def inputs(self) -> Inputs:
        """The inputs, whose names are the columns of a batch.

        Examples
        --------
        >>> Study({"a": (0, 1), "b": (0, 1)}).inputs.names
        ('a', 'b')
        """
        return self._state.job.inputs

    @property
    def seed(self) -> int:
        """The seed, drawn if none was given.

        Examples
        --------
        >>> Study([(0, 1)], seed=7).seed
        7
        """
        return self._state.job.seed

    @property
    def n(self) -> int:
        """The base samples that are finished, the failed ones included.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> study.run(lambda x: x @ [1, 2], 256).n
        256
        """
        return self._state.n

    @property
    def on_failure(self) -> OnFailure:
        """Either "raise" or "drop". Set it to go on past a failed run.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> study.on_failure = "drop"
        >>> study.on_failure
        'drop'
        """
        return self._state.job.on_failure

    @on_failure.setter
    def on_failure(self, policy: OnFailure) -> None:
        self._state.change(on_failure=policy)

    @takes(DriveOptions)
    def run(self, model: Model, n: int, **options: Unpack[DriveOptions]) -> "Study":
        """Run the model until there are n base samples, and return this study.

        Rows that `ask` gave out are left to `tell`. After an exception or Ctrl-C the study holds
        what was finished, and can go on. `checkpoint` is only written here; `Study.load` resumes
        from it.

        Parameters
        ----------
        model
            As for `analyze`.
        n
            The sample size, including finished base samples. With `tol`, the most.

        Returns
        -------
        Study
            This one, so that calls can be chained.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> model = lambda x: x @ [1, 2]
        >>> study.run(model, 256).run(model, 1024).result().evaluations  # no run is made twice
        4096
        """
        state, n = self._state, whole_number("n", n, 2, _core.MAX_ROWS)
        tol = checked_tol(options["tol"], state.job)
        state.job.method.check_tol(tol)
        if tol is not None and state.job.replicates == 1:
            raise ValueError("tol= needs calibrated intervals. Make the study with replicates=8.")
        with self._saving_to(options["checkpoint"]) as path:
            state.reserve(n)
            task = Task.of(state, model, options, path)
            self._outcome = None, None
            met = Driver(state, task, options, path, is_kept=True).run(n, tol)
        self._outcome = tol, met
        return self

    @contextmanager
    def _saving_to(self, checkpoint: PathLike | None) -> Iterator[Path | None]:
        with claimed(checkpoint) as (path, saved):
            if saved:
                saved.check_older(self._state)
            yield path

    @property
    def failures(self) -> list[Failure]:
        """The failed runs that can be made again, each with its `id`, `inputs` and `cause`.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0, on_failure="drop")
        >>> batch = study.ask(64)
        >>> y = batch.x @ [1, 2]
        >>> y[5] = float("nan")
        >>> study = study.tell(batch, y)
        >>> [failure.id for failure in study.failures]
        [5]
        """
        return failures_of(self._state)

    def retry(
        self,
        model: Model,
        *,
        vectorized: bool | None = None,
        executor: Any = None,
        workers: int | None = None,
        timeout: float | None = None,
        retries: int = 0,
        checkpoint: PathLike | None = None,
        progress: bool | None = None,
    ) -> "Study":
        """Redo the failed runs, complete any partial base samples, and return this study.

        A success replaces a failure.

        Parameters
        ----------
        model
            The model, which may have been fixed since.
        vectorized, workers, timeout
            As for `run`. Without an executor, they are by default as they were last.
        executor, retries, checkpoint, progress
            As for `run`.

        Returns
        -------
        Study
            This one.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0, on_failure="drop")
        >>> batch = study.ask(64)
        >>> y = batch.x @ [1, 2]
        >>> y[5] = float("nan")
        >>> study = study.tell(batch, y)
        >>> study.retry(lambda x: x @ [1, 2]).failures
        []
        """
        state, last, here = self._state, self._state.history, executor is None
        options = DriveOptions(
            vectorized=last.vectorized if vectorized is None else vectorized,
            workers=last.workers if workers is None and here else workers,
            timeout=last.timeout if timeout is None and here and not vectorized else timeout,
            executor=executor,
            retries=retries,
            progress=progress,
        )
        with self._saving_to(checkpoint) as path:
            failing = ranges_of([run // state.plan.runs for run in state.store.failures()])
            rows = joined(without(state.store.unfinished(), state.pending) + failing)
            self._outcome = None, None
            task = Task.of(state, model, options, path)
            Driver(state, task, options, path, is_kept=True).redo(rows, is_new_model=True)
        return self

    def to_pandas(self) -> "pd.DataFrame":
        """Return the finished runs by their ids: each input as it was declared, then each output.

        It has the runs that the study stores individually, and warns if others are only in its
        sums.

        Returns
        -------
        pandas.DataFrame
            A row for each run. It needs the extra "pandas".

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> batch = study.ask(8)
        >>> study.tell(batch, {"cost": batch.x @ [1, 2]}).to_pandas().columns.tolist()
        ['a', 'b', 'cost']
        """
        return extra("pandas", "pandas").DataFrame(table_of(self._state)).set_index("id")

    def ask(self, n: int) -> Batch:
        """Give out the next n base samples. Run the model on ``batch.x``, and `tell` the outputs.

        Parameters
        ----------
        n
            How many further base samples. Each is several model runs: d + 2 by default.

        Returns
        -------
        Batch
            The points to run. It stays among the `pending` until it is told.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> study.ask(8).rows, study.ask(8).rows
        (range(0, 8), range(8, 16))
        """
        runs, d = self._state.plan.runs, len(self.inputs)
        if (values := whole_number("n", n, 1, _core.MAX_ROWS) * runs * d) > _LARGEST_BATCH:
            raise ValueError(
                f"A batch of {int(n):,} base samples would take {values / 2**27:,.0f} GiB, and the "
                f"limit is {_LARGEST_BATCH / 2**27:.0f} GiB. Ask for fewer at a time."
            )
        rows = self._state.give_next(int(n))
        try:
            return self._batch(*rows)
        except BaseException:
            self._state.store.take_back(*rows)
            raise

    def pending(self) -> list[Batch]:
        """Return the batches that were given out and are not back.

        Returns
        -------
        list of Batch
            They can be run and told as those of `ask` are, also after `save` and `Study.load`.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> first, second = study.ask(8), study.ask(8)
        >>> [batch.rows for batch in study.tell(first, first.x @ [1, 2]).pending()]
        [range(8, 16)]
        """
        return [self._batch(start, stop) for start, stop in self._state.pending]

    def _batch(self, start: int, stop: int) -> Batch:
        x = self._state.points(start, stop)
        kinds = dict(zip(self.inputs.names, space_of(self.inputs).kinds, strict=True))
        return Batch(x, range(start, stop), self._fingerprint, kinds)

    @functools.cached_property
    def _fingerprint(self) -> str:
        facts = identity(self._state.job)
        del facts["kinds"]
        facts.pop("warning", None)
        # Quantiles differ in their last bits between machines, so only their leading digits count.
        distributions = zip(facts.pop("distributions"), facts.pop("quantiles"), strict=True)
        facts["laws"] = [
            distribution or [f"{q:.6g}" for q in quantiles]
            for distribution, quantiles in distributions
        ]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]

    def tell(self, batch: Batch, y: Any, ids: ArrayLike | None = None) -> "Study":
        """Take a batch's outputs, and return this study. A call that raises changes nothing.

        Batches may come back in any order, also after `save` and `Study.load`. One that had failed
        runs may be told again.

        Parameters
        ----------
        batch
            From `ask` or `pending`.
        y
            One entry for each row of ``batch.x``, with NaN for a failed run. A pandas or xarray
            object whose index holds ``batch.ids`` is matched by it, also within a dict. Labelled
            outputs keep their labels, as those of a model do.
        ids
            The id of each entry of `y`, if they are not in the order of ``batch.x``.

        Returns
        -------
        Study
            This one.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> batch = study.ask(64)
        >>> y = batch.x @ [1, 2]
        >>> study.tell(batch, y[::-1], ids=batch.ids[::-1]).n
        64
        """
        if not isinstance(batch, Batch):
            raise TypeError(f"The batch is a {type(batch).__name__}. Give what ask returned.")
        rows = batch.rows.start, batch.rows.stop
        if batch.study != self._fingerprint:
            raise ValueError(
                "This batch belongs to a study with other inputs, seed or design. Pass it to "
                "that study."
            )
        if not self._state.store.awaits(*rows):
            told = any(start < rows[1] and rows[0] < stop for start, stop in self._state.finished())
            reason = (
                "were told already. pending() lists the batches that still need outputs."
                if told
                else "were not asked of this copy of the study. Save a study after ask."
            )
            raise ValueError(f"Base samples {rows[0]:,} to {rows[1] - 1:,} {reason}")
        findings = Findings()
        values, labels = matched(batch, y, ids, findings)
        known = self._state.known_labels()
        rounding = in_known_order(output_rounding(y, 1), labels, known)
        if known and np.isfinite(values).any():
            findings.merge(grid_findings(labels, known))
            values, labels = aligned(values, labels, known), labels if known.plain else known
        elif not known and np.isfinite(values).any():
            labels.labelled(self._state.axes)
        self._state.take(batch.ids, values)
        self._outcome = None, None
        self._state.note_outputs(labels, rounding)
        self._state.note(findings)
        return self

    def result(self) -> Any:
        """Return the indices of the finished rows. Later rows leave the result as it is.

        Returns
        -------
        Result or Emulator
            The second if the study was loaded from a file of one.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> study.run(lambda x: x @ [1, 2], 1024).result().total_order.round(2)
        array([0.2, 0.8])
        """
        return result_of(self._state, *self._outcome)

    def save(self, path: PathLike) -> None:
        """Write the study to one file, atomically. Past 100,000 runs, it holds only sums.

        It refuses if a run is writing that file, or if another writer has changed it since this
        study last read or wrote it.

        Parameters
        ----------
        path
            The file to write. docs/formats.md describes it.

        Examples
        --------
        >>> study = Study({"a": (0, 1), "b": (0, 1)}, seed=0)
        >>> batch = study.ask(64)
        >>> study.save("asked.study")
        >>> Study.load("asked.study").pending()[0].rows
        range(0, 64)
        """
        save_state(self._state, path)

    @classmethod
    def load(
        cls: type[_Self],
        path: PathLike,
        inputs: InputsLike | None = None,
        *,
        threads: int | None = None,
    ) -> _Self:
        """Read what `save`, or the `checkpoint` of `analyze` or `emulate`, wrote.

        It never runs code from the file. It includes the runs of a job array's tasks.

        Parameters
        ----------
        path
            The file.
        inputs
            Checked against the file. They are needed only to make more rows of a distribution that
            is your own code.
        threads
            All cores by default.

        Returns
        -------
        Study
            Ready to go on where it stopped.

        Examples
        --------
        >>> model = models.ishigami()
        >>> result = analyze(model, model.inputs, 1024, seed=0, checkpoint="run.study")
        >>> Study.load("run.study").run(model, 4096).n
        4096
        """
        study = cls.__new__(cls)
        if (state := load_state(path, inputs, threads)).rounds:
            raise ValueError(f"{path} is a checkpoint of screen. Repeat that call to resume.")
        study._adopt(state)
        return study

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A Study is not pickled. Use study.save(path) and Study.load(path).")

    def __repr__(self) -> str:
        return (
            f"<Study of {len(self.inputs):,} inputs, seed {self.seed}: {self.n:,} base samples "
            f"finished, {count(self._state.pending):,} pending>"
        )
