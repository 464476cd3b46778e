"""How fast estimators and samplers approach the true indices."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.aliases import Seed
from .._base.arguments import seed_of, whole_number, word
from .._execution.backends import backend_of
from .._inputs.inputs import InputsLike
from .._models.python import Model
from .bench import Bench
from .comparison import Comparison
from .curves import Convergence
from .errors import name_of
from .experiments import Estimator, rank

_SIZES = (2**6, 2**8, 2**10, 2**12, 2**14)
_FUNCTIONS = {("first", "rank"): rank}
_RUNS = (256, 1024, 4096)
Some = str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None


@overload
def convergence(model: Model, *arguments: Any, **options: Any) -> Convergence: ...
@overload
def convergence(model: Sequence[Model], *arguments: Any, **options: Any) -> Comparison: ...
def convergence(
    model: Model | Sequence[Model],
    inputs: InputsLike | None = None,
    n: Iterable[int] = _SIZES,
    *,
    first: Some = None,
    total: Some = None,
    second: str | Sequence[str] | None = None,
    samplers: Some = ("sobol", "random"),
    repeats: int = 50,
    runs: Iterable[int] | None = None,
    seed: Seed = None,
    rng: Seed = None,
    true_first: ArrayLike | None = None,
    true_total: ArrayLike | None = None,
    true_second: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    reference: int | None = None,
    vectorized: bool = True,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Convergence | Comparison:
    """Measure the errors of estimators over independent repeats.

    The estimators share each repeat's model runs, and the smaller n are read off on the way to the
    largest. A Latin hypercube, or a sampler of your own, is drawn anew for each.

    Parameters
    ----------
    model, inputs
        A model from `sobolstream.models`, which brings its inputs and true values; or your own.
        A list of models is compared at equal runs.
    n
        The numbers of base samples, for one model.
    runs
        The numbers of model runs, for a list of models: 256, 1,024 and 4,096 by default.
    first, total
        The estimators to compare; "saltelli2010" and "jansen" if none is given. Your own is a
        function that returns the indices. Its parameters name the arrays that it gets: f_a, f_b,
        f_ab, f_ba and f_bc as in `Accumulator.update`, or x and y for a plain sample. With other
        names, it gets the first three. `first` may also be "rank". "emulator", and "hdmr" for
        `first`, are fitted to n runs of their own.
    second
        Estimators of the pairs: "owen", "saltelli" or "emulator".
    samplers
        Names, SciPy's ``QMCEngine`` classes, or functions of d and `rng` that make an engine.
    repeats, seed, rng
        The number of independent repeats, and the seed of them all.
    true_first, true_total, true_second, mean
        The true indices, and the mean for the oracle estimators, if the model does not bring them.
    reference
        The base samples of the run that stands in for true values which are not known: by default,
        64 times the largest n. The result says that it was used, and gives its uncertainty.
    vectorized, threads, executor
        As for `analyze`. An executor gets a repeat at a time.
    progress
        Whether to show a progress bar. Unless it is False, the number of model runs is told first.

    Returns
    -------
    Convergence or Comparison
        The first for one model, and the second for a list.

    Examples
    --------
    >>> study = convergence(models.ishigami(), first=["saltelli2010"], repeats=20, seed=0)
    >>> study.rmse(first="saltelli2010", sampler="sobol").shape
    (5, 3)
    """
    if first is None and total is None and second is None:
        first, total = "saltelli2010", "jansen"
    kinds = {"first": first, "total": total, "second": second}
    choices = [
        Estimator(kind, name, own if callable(own) else _FUNCTIONS.get((kind, name)))
        for kind, given in kinds.items()
        for name, own in _named(kind, given).items()
    ]
    if not choices or not (all_samplers := list(_named("samplers", samplers).values())):
        raise ValueError("There is nothing to compare. Give an estimator and a sampler.")
    if any(choice.function and choice.kind == "second" for choice in choices):
        raise TypeError('second= takes names only. Give "owen", "saltelli" or "emulator".')
    backend_of(executor)  # which refuses what is none, before any run
    bench = Bench(
        choices,
        all_samplers,
        whole_number("repeats", repeats, 1, 10**7),
        seed_of(seed, rng),
        reference,
        vectorized,
        threads,
        executor,
        progress,
    )
    given = {"first": true_first, "total": true_total, "second": true_second, "mean": mean}
    if n is not _SIZES if isinstance(model, Sequence) else runs is not None:
        raise ValueError(
            "n= is for one model, and runs= for a list of models. Use the one that fits."
        )
    if not isinstance(model, Sequence):
        return bench.one(model, inputs, _rising("n", n), given)
    if not model or any(value is not None for value in given.values()):
        raise ValueError(
            "Give a list of models that have their own inputs, such as those of sobolstream.models."
        )
    return bench.many(model, inputs, _rising("runs", _RUNS if runs is None else runs))


def _named(option: str, given: Some) -> dict[str, Any]:
    items = [] if given is None else [given] if isinstance(given, str) or callable(given) else given
    named: dict[str, Any] = {}
    for item in items:
        if named.setdefault(name := word(option, name_of(item)), item) != item:
            raise ValueError(
                f"{option}= has two that are named {name!r}. Give each its own __name__."
            )
    return named


def _rising(option: str, given: Iterable[int]) -> list[int]:
    numbers = np.ravel(list(given) if np.iterable(given) else given).tolist()
    sizes = [whole_number(option, size, 2, _core.MAX_ROWS) for size in numbers]
    if not sizes or sizes != sorted(set(sizes)):
        raise ValueError(
            f"{option}={sizes} is not increasing. Give increasing sizes, such as [64, 256, 1024]."
        )
    return sizes
