"""Noticing that a resumed study has another model than the one that it began with."""

import functools
import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._checks import Array, warn
from .._models.command import Command
from .._models.jit import JitModel
from .._models.named import ByName
from .._models.python import Model
from .._models.tracing.model import GraphModel
from .likeness import as_numbers, facts_of

_KEPT = 16  # of one run's outputs


@dataclass
class History:
    """What a study remembers of its model, and of how that was called."""

    fingerprint: str | None = None
    run: int | None = None  # one that can be made again
    outputs: list[float] | None = None
    vectorized: bool = True
    workers: int | None = None
    timeout: float | None = None

    def note_run(self, run: int, y: Array) -> None:
        """Remember a run, unless one is remembered."""
        if self.run is None:
            self.run, self.outputs = run, _some(y).tolist()

    def compare(self, fingerprint: str, again: Callable[[int], Array | None] | None) -> None:
        """Warn if the model differs. If its fingerprint does, a run made `again` settles it."""
        if self.fingerprint in (None, fingerprint):
            return
        evidence = "its code, arguments or files are not the same"
        if again and self.run is not None and self.outputs:
            if (y := again(self.run)) is None:
                return
            then, now = np.array(self.outputs), _some(y)
            if then.shape == now.shape and np.allclose(now, then, 1e-9, 1e-12 * np.abs(then).max()):
                return
            k = int(np.argmax(np.abs(now - then))) if then.shape == now.shape else 0
            evidence = f"run {self.run} gave {then[k]:.9g} and now gives {now[k]:.9g}"
        warn(
            f"The model has changed since this study's earlier runs: {evidence}. The result will "
            "mix the two. If that matters, start again in a new file."
        )


def _some(y: Array) -> Array:
    return np.ravel(y)[:: max(-(-y.size // _KEPT), 1)]


def fingerprint_of(model: Model) -> str:
    """Return a digest of a model's code and of the numbers that it was set up with."""
    if isinstance(model, Command | GraphModel):
        return model._fingerprint
    held: list[object] = []
    while isinstance(model, functools.partial | ByName):
        held += [*getattr(model, "args", ()), *getattr(model, "keywords", {}).values()]
        model = model.func
    model = model._function if isinstance(model, JitModel) else model
    held += [*(getattr(model, "__defaults__", None) or ()), getattr(model, "_data", None)]
    for cell in getattr(model, "__closure__", None) or ():
        with suppress(ValueError):  # it is empty
            # A list or an array there is more likely a log or a cache than a setting.
            held += [cell.cell_contents] * np.isscalar(cell.cell_contents)
    # An object's whole numbers are as often counts and limits as they are parameters.
    own = (
        fact
        for label, fact in facts_of(model).items()
        if not (
            label.startswith("the attribute") and np.array_equal(fact, np.asarray(fact).round())
        )
    )
    facts = [*own, *map(as_numbers, held)]
    text = repr([fact.tolist() if isinstance(fact, np.ndarray) else fact for fact in facts])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
