"""A job: all that decides which numbers an analysis gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._checks import Array, Seed, real, seed_of, threads_of, whole, word
from .._inputs.inputs import Inputs


@dataclass(frozen=True)
class Job:
    """An analysis of some inputs on a definite sample. It is small, and pickles."""

    inputs: Inputs
    analysis: str  # the core's function that makes it
    arguments: Sequence[Any]
    seed: int
    sampler: str
    replicates: int
    on_failure: str
    size: int  # of a Latin hypercube; 0 for the samplers that can be extended

    @classmethod
    def checked(
        cls,
        inputs: Inputs,
        analysis: str,
        arguments: tuple[Any, ...],
        n: int,
        seed: Seed,
        sampler: str,
        replicates: int,
        on_failure: str,
    ) -> "Job":
        """Make one from a user's options."""
        return cls(
            inputs,
            analysis,
            arguments,
            seed_of(seed),
            word("sampler", sampler),
            whole("replicates", replicates, 1, 1024),
            word("on_failure", on_failure),
            n if sampler == "lhs" else 0,
        )

    def plan(self, confidence: float = 0.95, threads: int | None = None) -> _core.Plan:
        """Build the core's pipeline, which refuses whatever is past its limits."""
        return _core.Plan(
            getattr(_core, self.analysis)(self.inputs._problem, *self.arguments),
            self.size or 2 * self.replicates,  # a stand-in until a Latin hypercube is sized
            self.seed,
            self.sampler,
            self.replicates,
            real("confidence", confidence),
            self.on_failure,
            threads_of(threads),
        )


def draw_rows(inputs: Inputs, n: int, seed: int, sampler: str = "sobol") -> Array:
    """Return n points of the inputs' distribution: the sample A of an analysis with that seed."""
    design = [("dlr", None)], False  # which runs A alone, and takes no groups
    job = Job.checked(Inputs(inputs, {}), "indices", design, n, seed, sampler, 1, "raise")
    return job.plan().points(0, n)
