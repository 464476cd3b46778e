"""A job: all that decides which numbers an analysis gives."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .. import _core
from .._base.aliases import Array, OnFailure, Sampler
from .._base.arguments import real, threads_of, whole_number, word
from .._inputs.inputs import Inputs, space_of
from .._inputs.space import Space
from .rounds import Rounds


@dataclass(frozen=True)
class Method:
    """What the driver knows of an analysis. Each has a subclass, whose fields are its settings."""

    name: ClassVar[str]  # in saved files
    summed: ClassVar[bool] = True  # if not, it needs every run as it is

    @property
    def is_stochastic(self) -> bool:
        """Whether it repeats runs to measure a model's noise, and gives the model seeds."""
        return False

    @property
    def is_pick_freeze(self) -> bool:
        """Whether a base sample's runs share inputs, which shows if outputs are out of order."""
        return True

    def build(self, problem: _core.Problem) -> _core.Analysis:
        """Return the core's design, sums and formula."""
        raise NotImplementedError

    def points(self, job: "Job", plan: _core.Plan, start: int, stop: int) -> Array:
        """Return the inputs of the runs of some base samples."""
        return plan.points(start, stop - start)

    def rounds(self, job: "Job") -> Rounds | None:
        """Return a new search, if its points depend on the outputs so far."""
        return None

    def repeated_runs(self, count: int) -> Sequence[int]:
        """Return those of the first runs that repeat the one before, if it has no base samples."""
        return ()

    def check_tol(self, tol: float | None) -> None:
        """Refuse a tolerance that a `Study` of this method cannot work to."""

    def formula(self, plan: _core.Plan, moments: _core.Moments) -> _core.Formula:
        """Return what these sums mean, or refuse their shape."""
        return plan.formula

    def arguments(self) -> tuple[object, ...]:
        """Return the settings that decide the runs, as plain data. A resumed run has the same."""
        return dataclasses.astuple(self)

    def presentation(self) -> dict[str, Any]:
        """Return the settings that are saved with a run, but may change."""
        return {}


@dataclass(frozen=True)
class Job:
    """An analysis of some inputs on a definite sample. It is small, and pickles."""

    inputs: Inputs
    method: Method
    seed: int
    sampler: Sampler = "sobol"
    replicates: int = 1
    on_failure: OnFailure = "raise"
    size: int = 0  # of a Latin hypercube; the other samplers can be extended
    matched: bool = True  # whether poor pairs of Sobol' columns are replaced
    sections: int = 32  # of the sums, which only C++, C and Fortran let users choose
    conditions: bool = False  # whether it takes any copula to span the groups, as 0.3.0 did

    def __post_init__(self) -> None:
        word("on_failure", self.on_failure)
        vars(self)["replicates"] = whole_number("replicates", self.replicates, 1, 1024)
        if word("sampler", self.sampler) != "lhs":
            vars(self)["size"] = 0

    @property
    def space(self) -> Space:
        """The internal interface of the inputs."""
        return space_of(self.inputs)

    def plan(self, confidence: float = 0.95, threads: int | None = None) -> _core.Plan:
        """Build the core's pipeline, which refuses whatever is past its limits."""
        problem = self.space.problem
        return _core.Plan(
            self.method.build(problem.conditioning_on_copula() if self.conditions else problem),
            self.size or 2 * self.replicates,  # a stand-in until a Latin hypercube is sized
            self.seed,
            self.sampler,
            self.replicates,
            real("confidence", confidence),
            self.on_failure,
            threads_of(threads),
            self.matched,
            self.sections,
        )
