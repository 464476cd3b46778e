"""One adapter for each kind of model. It declares what the kind can do."""

from dataclasses import dataclass, replace
from typing import ClassVar

from .._base.aliases import Array
from .._inputs.inputs import Inputs
from .binding import bound
from .compiled import CompiledModel
from .labels import Labels
from .named import ByName, Model, takes_seed
from .programs.command import Command, Setting
from .programs.sources import Notes
from .returned import check_printed
from .seeding import Seeding
from .tracing.graph_model import CheckedGraphModel
from .tracing.model import TracedFunction


@dataclass(frozen=True)
class Adapter:
    """A Python function, of a block of runs or of one."""

    model: Model
    takes_blocks: bool
    seeding: Seeding | None = None  # if the model is to be called with `seed`

    # Whether the core calls it directly, on all threads.
    is_compiled: ClassVar[bool] = False
    # Whether its calls on several threads may disturb each other.
    may_share_state: ClassVar[bool] = False
    # Whether each run is a process of its own, which is ended at the time limit and may crash.
    isolates_runs: ClassVar[bool] = False
    # Whether `fingerprint` is all there is to compare, since a run is too costly to repeat.
    known_by_fingerprint: ClassVar[bool] = False

    @property
    def may_mix_rows(self) -> bool:
        """Whether a slip in the model can make a run depend on the others in its call."""
        return self.takes_blocks and not self.is_compiled and self.seeding is None

    def fingerprint(self) -> str:
        """Return what a study remembers the model by, beside some of its runs."""
        return "function"

    def drops_short_runs(self, drop: bool) -> bool:
        """Whether a run with too few outputs is taken as failed."""
        return drop

    def for_run(self, setting: Setting, notes: Notes) -> Model:
        """Return the function for one run. A program adds to the notes."""
        return self.model

    def check_outputs(self, y: Array, labels: Labels, known: Labels) -> None:
        """Raise ValueError if finite outputs, beside those of other runs, mean a failed run."""

    def note_progress(self, runs: int) -> None:
        """Called now and then in the caller, with the number of runs that it has had made."""


class CompiledAdapter(Adapter):
    """A model that the core calls."""

    is_compiled = may_share_state = True


class TracedAdapter(CompiledAdapter):
    """A traced graph."""

    model: CheckedGraphModel
    may_share_state = False

    def note_progress(self, runs: int) -> None:
        self.model.keep_comparing(runs)


class ProgramAdapter(Adapter):
    """A `Command`."""

    model: Command
    isolates_runs = known_by_fingerprint = True

    def fingerprint(self) -> str:
        return self.model._fingerprint

    def drops_short_runs(self, drop: bool) -> bool:
        return False  # `check_outputs` names the run's folder instead

    def for_run(self, setting: Setting, notes: Notes) -> Model:
        return ByName(lambda **values: self.model._run(values, setting, notes), False)

    def check_outputs(self, y: Array, labels: Labels, known: Labels) -> None:
        check_printed(y, labels, known)


def adapter_of(model: Model, vectorized: bool) -> Adapter:
    """Return the adapter of a model that is bound to its inputs."""
    if isinstance(model, Command):
        return ProgramAdapter(model, takes_blocks=False)
    if isinstance(model, CheckedGraphModel):
        return TracedAdapter(model, takes_blocks=True)
    if isinstance(model, CompiledModel):
        return CompiledAdapter(model, takes_blocks=True)
    return Adapter(model, takes_blocks=vectorized)


def adapted(
    model: Model, inputs: Inputs, vectorized: bool, seeding: Seeding | None = None
) -> Adapter:
    """Bind a user's model to the inputs, and return its adapter."""
    is_python = callable(model) and not isinstance(model, CompiledModel | TracedFunction)
    gets_seed = seeding is not None and is_python and takes_seed(model, inputs)
    adapter = adapter_of(bound(model, inputs, gets_seed), vectorized)
    return replace(adapter, seeding=seeding) if gets_seed else adapter
