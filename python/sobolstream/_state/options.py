"""The options that analyses share. Their types, defaults and meanings stand here alone."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ParamSpec, TypedDict, TypeVar

from .._base.aliases import OnFailure, PathLike, Sampler, Seed
from .._base.extras import signature_of
from .._models.labels import OutputsLike

if TYPE_CHECKING:
    from typing_extensions import Unpack as Unpack
else:
    Unpack = list  # which can be subscripted too, and is never looked at; Python 3.10 has none

_Given = ParamSpec("_Given")
_Returned = TypeVar("_Returned")


class _SeedOptions(TypedDict, total=False):
    seed: Seed
    rng: Seed


class _SamplerOption(TypedDict, total=False):
    sampler: Sampler


class _ResultOptions(TypedDict, total=False):
    confidence: float
    on_failure: OnFailure
    threads: int | None
    outputs: OutputsLike


class PointOptions(_SeedOptions, _SamplerOption, _ResultOptions):
    """Those that a study keeps for its whole life, but for the replicates."""


class SampleOptions(PointOptions, total=False):
    """Those that a study keeps for its whole life."""

    replicates: int


class _ExecutionOptions(TypedDict, total=False):
    vectorized: bool
    executor: Any
    workers: int | None
    timeout: float | None
    retries: int
    checkpoint: PathLike | None
    progress: bool | None


class DriveOptions(_ExecutionOptions, total=False):
    """Those that may change each time that a model is run."""

    tol: float | None


class RunOptions(SampleOptions, DriveOptions):
    """Those of a whole analysis."""


class FitOptions(PointOptions, DriveOptions):
    """Those of an analysis whose intervals need no replicates."""


class SearchOptions(_SeedOptions, _ResultOptions, _ExecutionOptions):
    """Those of an analysis that chooses its own points, and its own size."""


OPTIONS: dict[str, tuple[object, str]] = {
    "seed": (
        None,
        """A whole number, or a Generator, SeedSequence, BitGenerator or RandomState. Without one,
        a seed is drawn. ``result.seed`` repeats the run.""",
    ),
    "rng": (None, "SciPy's name for `seed`."),
    "sampler": ("sobol", '"sobol" (scrambled), "sobol-owen", "sobol-plain", "random" or "lhs".'),
    "replicates": (
        1,
        """Independent randomizations. 8 gives a calibrated and narrower interval than one sequence
        does, but a less accurate estimate.""",
    ),
    "confidence": (0.95, "The level of the intervals."),
    "on_failure": (
        "raise",
        """"raise" for an output that is NaN or infinite, or "drop" to leave its base sample out.
        "drop" also covers a scalar model that raises, or returns None or too few values.""",
    ),
    "threads": (
        None,
        "All cores, or one in each worker of an executor. The result does not depend on it.",
    ),
    "outputs": (
        None,
        """Labels for the outputs: a list of names, or a dict from each axis's name to its labels,
        such as ``{"state": ["S", "I", "R"], "time": t}``.""",
    ),
    "vectorized": (True, "False for a model that takes one run at a time."),
    "tol": (
        None,
        """Double n until every interval's half-width is below this. ``result.converged`` says if
        that happened. With `tol`, `replicates` defaults to 8.""",
    ),
    "executor": (None, "A ``concurrent.futures.Executor`` or a Dask ``Client`` to run on."),
    "workers": (
        None,
        """Start that many processes for this call. Lambdas and notebook functions work, and a
        process that crashes is replaced.""",
    ),
    "timeout": (None, "The seconds after which one run of a scalar model is ended, as failed."),
    "retries": (0, "How many more times to try a run of a scalar model that fails."),
    "checkpoint": (None, "A file to save to as the run goes. The same call resumes from it."),
    "progress": (
        None,
        "Whether to show a progress bar. Long runs in a terminal or notebook have one.",
    ),
}

# For the methods that have no base samples to drop.
ONE_RUN_A_ROW = OPTIONS | {
    "on_failure": (
        "raise",
        """"raise" for an output that is NaN or infinite, or "drop" to leave that run out. "drop"
        also covers a scalar model that raises, or returns None or too few values.""",
    ),
}


def takes(
    kind: type, known: Mapping[str, tuple[object, str]] = OPTIONS
) -> Callable[[Callable[_Given, _Returned]], Callable[_Given, _Returned]]:
    """Fill a function's ``**options`` with all those of `kind`, and show them in its help.

    `known` has each one's default and meaning.
    """

    def decorate(function: Callable[_Given, _Returned]) -> Callable[_Given, _Returned]:
        signature, types = signature_of(function), kind.__annotations__
        *own, rest = signature.parameters.values()
        defaults: dict[str, Any] = {name: known[name][0] for name in types}
        names = [*(parameter.name for parameter in own if parameter.name != "self"), *types]

        @functools.wraps(function)
        def complete(*arguments: Any, **keywords: Any) -> _Returned:
            for name in keywords.keys() - set(names):
                remedy = f"Choose from {', '.join(names)}."
                if name in ("correlation", "groups", "constraint"):
                    remedy = (
                        f"Give it with the inputs, as in sobolstream.Inputs(inputs, {name}=...)."
                    )
                if name == "stochastic":
                    remedy = (
                        "Use analyze, or emulate, whose result also has Shapley effects. Or give "
                        "the model one fixed seed."
                    )
                raise TypeError(f"{name}= is not an option. {remedy}")
            keywords = defaults | keywords
            return function(*arguments, **keywords)

        shown = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=types[name])
            for name, default in defaults.items()
        ]
        vars(complete)["__signature__"] = signature.replace(parameters=own + shown)
        meanings = (f"{name}\n        {known[name][1]}".replace("\n    ", "\n") for name in types)
        text, heading, examples = (inspect.getdoc(function) or "").partition("\n\nExamples\n")
        title = "Parameters" if text and "\nParameters\n" not in text else "Other Parameters"
        others = f"\n\n{title}\n{'-' * len(title)}\n" + "\n".join(meanings)
        complete.__doc__ = text + others + heading + examples
        return complete

    return decorate
