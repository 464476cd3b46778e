"""What a batch of work gives, wherever it ran. `State.absorb` takes it in."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.findings import Findings
from .._models.failures import RunFailure
from .._models.labels import Labels
from .._models.mixing import Ties
from .._models.programs.sources import Notes


class Outputs(NamedTuple):
    """The outputs of some runs."""

    ids: list[int]
    y: Array
    labels: Labels


@dataclass
class Outcome:
    """Base samples come as sums, and single runs as they are. Both may have ended in an error."""

    # Of base samples. In the caller they go straight into the state's sums, and `sums` is None.
    sums: bytes | None = None
    labels: Labels | None = None
    examples: list[Outputs] = field(default_factory=list)  # a few of their runs, to make again
    first_dropped: Exception | None = None  # what a run raised whose base sample was dropped
    ties: Ties | None = None

    # Of single runs.
    outputs: list[Outputs] = field(default_factory=list)
    failures: dict[int, RunFailure] = field(default_factory=dict)  # by the run's id
    lost: RunFailure | None = None  # a crash or a time-out, for which any of the runs may be blamed
    notes: Notes = field(default_factory=Notes)  # of a program

    # Of both.
    error: BaseException | None = None  # that ended the batch early
    drops_short_runs: bool = False  # whether runs with fewer outputs than others count as failed
    rounding: Rounding = _core.DOUBLE_ROUNDING
    findings: Findings = field(default_factory=Findings)
    seconds: float = 0.0
