"""Calling a Python model on a block of rows."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.extras import extra
from .._base.findings import Findings
from .._base.messages import add_note, listed
from .._base.warnings import finding
from .._inputs.inputs import Inputs, space_of
from .compiled import CompiledModel
from .failures import of_exit
from .labels import Labels, labels_of
from .named import ByName
from .named import Model as Model
from .programs.command import Command
from .returned import aligned, grid_findings, leaves, unpack
from .rounding import coarser, in_known_order, output_rounding
from .row_labels import in_id_order, reordered
from .seeding import Seeding, check_rows_differ
from .short_outputs import ShortOutputs, Verdict, check_share, judge, too_few

_WHAT = "The model's output"
_ARRAY_LAYOUT = (
    "Each row of x is one run, and input j is x[:, j]. If the model is written for SciPy's "
    "(inputs, rows), pass lambda x: model(x.T).T; if it takes one row, pass vectorized=False."
)
_NAMED_LAYOUT = (
    "Each input came as a column of runs. If the model takes one run at a time, pass "
    "vectorized=False."
)
SEVERAL_OUTPUTS = "For several outputs, return a dict of them, or np.column_stack([y1, y2])."
_FRAME_LAYOUT = (
    "It was fitted to a data frame. To give it one, pass sobolstream.by_name(model, frame=True)."
)
_SAME_SHAPE = (
    "Return outputs of the same shape for every run, or leave failed runs out with "
    'on_failure="drop".'
)


class PythonModel:
    """Calls a Python model on a block of rows, and checks what comes back."""

    def __init__(
        self,
        model: Model,
        inputs: Inputs,
        vectorized: bool,
        drop: bool,
        labels: Labels | None = None,
        seeding: Seeding | None = None,  # if the model takes `seed`
        layout: str | None = None,  # what to say if a block does not suit it, instead of the usual
    ) -> None:
        if isinstance(model, Command):
            model, vectorized = ByName(model, False), False
        self._model, self._inputs, self._vectorized, self._drop = model, inputs, vectorized, drop
        self._named = model if isinstance(model, ByName) else None
        self._layout = layout or (_NAMED_LAYOUT if self._named else _ARRAY_LAYOUT)
        self.seeding, self._seen = seeding, False
        self._short = self._made = 0
        self.labels = labels  # of one row's outputs, once they are known
        self.unsettled = labels is None  # whether the runs so far may all have been cut short
        self.first_error: Exception | None = None  # of a row that was dropped
        self.rounding: Rounding = _core.DOUBLE_ROUNDING
        self.findings = Findings()

    def __call__(self, x: Array, ids: Sequence[int] = ()) -> Array:
        """Return the outputs. The runs' ids are needed only for seeds."""
        if not self._vectorized:
            return self._run_rows(x, ids)
        if self.seeding is None:
            return self._run_block(x)
        if ids[0] == 0:
            check_rows_differ(lambda x, seed: self._run_block(x, seed=seed), x[0], 1)
        blocks = list(self.seeding.blocks(ids))
        parts = [self._run_block(np.asfortranarray(x[at]), seed=seed) for at, seed in blocks]
        return np.concatenate(parts)[np.argsort(np.concatenate([at for at, _ in blocks]))]

    def _run_block(self, x: Array, **seed: int) -> Array:
        given, layout = x.shape, self._layout
        try:
            returned = self._call_by_name(x, **seed) if self._named else self._model(x, **seed)
        except SystemExit as stop:
            raise of_exit(stop) from stop
        except Exception as error:
            if not self._seen:
                hint = _FRAME_LAYOUT if fitted_columns(self._model) else layout
                add_note(error, f"The model was given x of shape {given}. {hint}")
            raise
        if self._seen and self._is_usual(returned, given[:1]):
            return returned  # type: ignore[no-any-return]
        ids = np.arange(given[0])
        if self._named and self._named.frame:
            returned = in_id_order(returned, ids, self.findings)  # which undoes a sort or a groupby
        elif reordered(returned, ids):  # by an index of its own, which need not count the runs
            self.findings.add(finding("unordered_index"))
        y, labels = unpack(_WHAT, returned, 1)
        if y.shape[:1] != given[:1]:
            if isinstance(returned, tuple | list) and y.shape[1:2] == given[:1]:
                layout = SEVERAL_OUTPUTS
            raise ValueError(
                f"The model returned shape {y.shape} for x of shape {given}. It must return "
                f"({given[0]},) or ({given[0]}, outputs). {layout}"
            )
        return self._accepted(y, labels, self._rounding(returned, 1))

    def _call_by_name(self, x: Array, **seed: int) -> Any:
        columns = space_of(self._inputs).declared(x)
        if not (self._named and self._named.frame):
            return self._model(**columns, **seed)
        return self._model(extra("pandas", "pandas").DataFrame(columns), **seed)

    def _is_usual(self, returned: Any, lead: tuple[int, ...]) -> bool:
        """Whether it is a float array of the known shape, which needs no more looking at."""
        return (
            type(returned) is np.ndarray
            and returned.dtype == np.float64
            and self.labels is not None
            and returned.shape == lead + self.labels.shape
        )

    def _calls(self, x: Array) -> Iterator[Callable[..., Any]]:
        if not self._named:
            return (functools.partial(self._model, row.copy()) for row in x)
        if self._named.frame:
            return (functools.partial(self._call_by_name, row[None].copy()) for row in x)
        return (
            functools.partial(self._model, **values) for values in values_by_name(self._inputs, x)
        )

    def _run_rows(self, x: Array, ids: Sequence[int]) -> Array:
        y = np.full((len(x), *(self.labels.shape if self.labels else ())), np.nan)
        for r, call in enumerate(self._calls(x)):
            self._made += 1
            try:
                returned = call(seed=self.seeding.seed(ids[r])) if self.seeding else call()
            except SystemExit as stop:
                self._fail(of_exit(stop))
                continue
            except Exception as error:
                add_note(error, f"The model raised this for {self._where(x[r])}.")
                self._fail(error)
                continue
            usual = isinstance(returned, float) if y.ndim == 1 else self._is_usual(returned, ())
            if self._seen and usual:
                y[r] = returned
            elif (values := self._checked(returned, x[r])) is not None:
                if values.shape != y.shape[1:]:  # the first outputs, or the first that are whole
                    y = np.full((len(x), *values.shape), np.nan)
                y[r] = values
        return y

    def _checked(self, returned: Any, row: Array) -> Array | None:
        """Return one run's outputs, or None if it failed."""
        if any(leaf is None for leaf in leaves(returned)):
            return self._gave_up("None", row, _core.ModelError)
        values, labels = unpack(_WHAT, returned, 0)
        if self._drop and values.ndim == 0 and not np.isfinite(values):
            return None  # a bare NaN marks a failed run, whatever the usual shape
        known = self.labels.size if self.labels else max(values.size, 1)
        verdict = judge(values.size, known, settled=not self.unsettled)
        if verdict is Verdict.THIS_FAILED:
            self._short += 1
            check_share(self._short, self._made - self._short)
            return self._gave_up(too_few(values.size, known), row, ShortOutputs)
        if verdict is not Verdict.SAME:
            short = f"The model returned {known:,} values in an earlier run, and {values.size:,}"
            error = _core.ModelError(f"{short} for {self._where(row)}. {_SAME_SHAPE}")
            if verdict is Verdict.CONFLICT:
                raise error
            self._fail(error)
            self.labels = None
        return self._accepted(values, labels, self._rounding(returned, 0))

    def _gave_up(self, what: str, row: Array, kind: type[Exception]) -> Array | None:
        remedy = "" if self._drop else f" {_SAME_SHAPE}"
        self._fail(kind(f"The model returned {what} for {self._where(row)}.{remedy}"))
        return None

    def _fail(self, error: Exception) -> None:
        self.first_error = self.first_error or error
        if not self._drop:
            raise error

    def _rounding(self, returned: Any, lead: int) -> Rounding:
        if isinstance(self._model, CompiledModel):  # which returns float64, whatever it computed
            return self._model._rounding(len(self._inputs))
        return output_rounding(returned, lead)

    def _accepted(self, values: Array, labels: Labels, rounding: Rounding) -> Array:
        self._seen = True
        if labels.plain and (self.labels is None or self.labels.plain):
            labels = labels_of(self._model, labels.shape)
        if self.labels is None or (self.labels.plain and labels.shape == self.labels.shape):
            self.labels = labels
        rounding = in_known_order(rounding, labels, self.labels)
        self.rounding = coarser(self.rounding, rounding, self.labels.size)
        self.findings.merge(grid_findings(labels, self.labels))
        return aligned(values, labels, self.labels)

    def _where(self, row: Array) -> str:
        return describe_run(self._inputs, row)


def fitted_columns(model: Model) -> list[str]:
    """Return the columns that a scikit-learn estimator was fitted to, if this is its method."""
    return list(getattr(getattr(model, "__self__", None), "feature_names_in_", ()))


def describe_run(inputs: Inputs, row: Array) -> str:
    """Return a run's inputs for a message."""
    (values,) = values_by_name(inputs, row[None])
    return "the inputs " + listed((f"{name}={value!r}" for name, value in values.items()), 50)


def values_by_name(inputs: Inputs, x: Array) -> Iterator[dict[str, Any]]:
    """Yield each row's inputs as Python values."""
    columns = (column.tolist() for column in space_of(inputs).declared(x).values())
    return (dict(zip(inputs.names, row, strict=True)) for row in zip(*columns, strict=True))
