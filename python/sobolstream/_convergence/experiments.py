"""One repeat of a study of convergence: every estimator's indices, on the same model runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._analyses.estimators import ORACLES, Estimators
from .._base.aliases import Array
from .._base.arguments import threads_of
from .._base.arrays import real_array
from .._base.extras import signature_of
from .._base.findings import issue
from .._base.messages import ignoring, without_our_warnings
from .._execution.runner import Runner
from .._execution.task import Task
from .._given_data import ordered
from .._given_data.from_data import from_data
from .._inputs.inputs import Inputs, space_of
from .._models.adapters import adapter_of
from .._models.labels import Labels
from .._models.python import Model, PythonModel
from .._state.job import Job, Method
from .._state.options import FitOptions
from .._surrogates.emulate import check_inputs, emulate
from .._surrogates.hdmr import fit_hdmr
from .._surrogates.standardizing import Standardized
from .errors import name_of

SamplerLike = str | Callable[..., Any]
_MATRICES, _PLAIN = ("f_a", "f_b", "f_ab", "f_ba", "f_bc"), ("x", "y")
_FITS = (("first", "hdmr"), ("first", "emulator"), ("second", "emulator"), ("total", "emulator"))


class Estimator(NamedTuple):
    """An estimator of one kind of index. The user's own has a function."""

    kind: str
    name: str
    function: Callable[..., Any] | None = None

    @property
    def fitted(self) -> bool:
        """Whether it is a fit to runs of its own."""
        return self.function is None and self[:2] in _FITS

    @property
    def arrays(self) -> tuple[str, ...]:
        """The arrays that a user's function asks for by the names of its parameters."""
        if self.function is None:
            return ()
        parameters = signature_of(self.function).parameters.values()
        names = tuple(p.name for p in parameters if p.name in (*_MATRICES, *_PLAIN))
        others = [p for p in parameters if p.name not in names and p.default is p.empty]
        by_name = not others and all(p.kind is not p.POSITIONAL_ONLY for p in parameters)
        return names if names and by_name else ()

    @property
    def takes_plain_sample(self) -> bool:
        """Whether a user's function needs no runs but those of A."""
        return bool(self.arrays) and set(self.arrays) <= {*_PLAIN, "f_a"}

    def pair(self) -> tuple[str | None, str | None]:
        """Return the core's first-order and total estimators that have its design."""
        if self.fitted or self.takes_plain_sample:
            return "dlr", None
        if "f_bc" in self.arrays:
            return "owen", "azzini"
        if "f_ba" in self.arrays:
            return None, "azzini"
        if self.function or self.kind == "second":
            return None, "jansen"
        return (self.name, None) if self.kind == "first" else (None, self.name)


Found = dict[
    Estimator, list[Array]
]  # for each size: the indices and their intervals' ends, stacked


@dataclass(frozen=True)
class _Shared(Method):
    """The runs that serve several estimators."""

    name = "convergence"
    choices: list[Estimator]
    scattered: bool

    def build(self, problem: _core.Problem) -> _core.Analysis:
        seconds = {c.name for c in self.choices if c.kind == "second" and not c.fitted}
        for name in seconds - {"owen", "saltelli"}:
            raise ValueError(f"second={name!r} is unknown. Choose from owen, saltelli, emulator.")
        pairs = [choice.pair() for choice in self.choices]
        return _core.indices(problem, pairs, min(seconds, default=None), self.scattered)


@dataclass(frozen=True)
class Experiment:
    """Some estimators on one sampler. It pickles, so that repeats can go to an executor."""

    model: Model
    inputs: Inputs
    choices: list[Estimator]
    sampler: SamplerLike
    sizes: list[int]
    mean: Array | None
    vectorized: bool
    threads: int | None

    def job(self, choices: list[Estimator], seed: int = 0, n: int = 0) -> Job:
        """Return the job that gives these estimators."""
        sampler: Any = self.sampler if isinstance(self.sampler, str) else "random"
        method = _Shared(choices, self.sampler in ("random", "lhs"))
        return Job(self.inputs, method, seed, sampler, size=n or self.sizes[-1])

    @cached_property
    def _streamed(self) -> list[Estimator]:
        return [choice for choice in self.choices if not choice.fitted]

    @property
    def _anew(self) -> bool:
        """Whether each size needs a sample of its own, and not the start of the largest."""
        return self.sampler == "lhs" or callable(self.sampler)

    def cost(self, choice: Estimator) -> int:
        """Return the model runs for each base sample that an estimator would need by itself."""
        if choice.arrays:
            d, names = len(space_of(self.inputs).factors), set(choice.arrays)
            base = bool(names & {*_PLAIN, "f_a"}) + ("f_b" in names)
            return base + d * len(names & set(_MATRICES[2:]))
        return 1 if choice.fitted else replace(self, sampler="random").job([choice]).plan().runs

    def runs(self) -> int:
        """Return the model runs of one repeat. This refuses what cannot be run."""
        names = {choice.name for choice in self.choices if choice.fitted}
        if "hdmr" in names:
            space_of(self.inputs).problem.need_independence("RS-HDMR")
            if self.inputs.groups or self.sizes[0] < 16:
                raise ValueError('"hdmr" needs inputs without groups, and n of 16 or more.')
        if "emulator" in names:
            check_inputs(self.inputs)
        if self.inputs.groups and any("x" in choice.arrays for choice in self.choices):
            raise ValueError("An estimator of x and y needs inputs without groups.")
        if any(choice.function and not choice.takes_plain_sample for choice in self.choices):
            space_of(self.inputs).problem.need_independence("An estimator of your own")
        each = self.job(self._streamed).plan(threads=self.threads).runs if self._streamed else 0
        rows = sum(self.sizes) if self._anew else self.sizes[-1]
        return each * rows + len(names) * sum(self.sizes)

    def __call__(self, seed: int) -> tuple[Found, Labels | None]:
        """Return one repeat's indices, and the outputs' labels."""
        found: Found = {choice: [] for choice in self.choices}
        caller = PythonModel(self.model, self.inputs, self.vectorized, drop=False)
        ours, formula = [choice for choice in self._streamed if not choice.function], None
        for sums, x, y in self._sums(seed, caller) if self._streamed else ():
            formula = formula or _core.Formula.joined([self._formula(c, sums) for c in ours])
            context = _core.Context(0.95, threads_of(self.threads), _core.DOUBLE_ROUNDING)
            fields = _core.estimate(sums, formula, context)
            shape = (*sums.shape, len(space_of(self.inputs).factors))
            for choice, arrays in zip(ours, fields.values(), strict=True):
                pairs = shape[-1:] if choice.kind == "second" else ()
                found[choice].append(np.array(arrays).reshape(3, *shape, *pairs))
            for choice in self._streamed:
                if choice.function and y is not None:
                    found[choice].append(_own_indices(choice, x, y, shape))
        for n in self.sizes if len(self._streamed) < len(self.choices) else ():
            for choice, values in self._fits(seed, n, caller):
                found[choice].append(values)
        issue(caller.findings)
        return found, caller.labels

    def _plan(self, job: Job, n: int) -> _core.Plan:
        plan = job.plan(threads=self.threads)
        if callable(self.sampler):
            plan.use_points(_drawn(self.sampler, plan.columns, n, job.seed))
        return plan

    def _sums(
        self, seed: int, caller: PythonModel
    ) -> Iterator[tuple[_core.Moments, Array, Array | None]]:
        """Yield the sums at each size. For the user's estimators, also A and all the outputs."""
        held, y = any(choice.function for choice in self.choices), None
        for i, n in enumerate(self.sizes):
            if i == 0 or self._anew:
                plan = self._plan(job := self.job(self._streamed, seed, n), n)
                runner = Runner(Task(job, adapter_of(self.model, self.vectorized)), caller.labels)
                sums, x, y = plan.blank(()), np.empty((0, len(self.inputs))), None
            if held:
                points = plan.points(done := sums.n, n - done)
                x = np.vstack([x, points[:: plan.runs]])
                more = caller(points)
                sums.take(plan.absorb(done, more))
                more = more.reshape(n - done, plan.runs, *more.shape[1:])
                y = more if y is None else np.concatenate([y, more])
            else:
                outcome = runner.sum_rows(plan, sums.n, n, sums)
                if outcome.error:
                    raise outcome.error
                caller.labels = outcome.labels
            yield sums, x, y

    def _formula(self, choice: Estimator, sums: _core.Moments) -> _core.Formula:
        if choice.kind == "second":
            return _core.index_formula(sums, None, None, [], choice.name)
        mean = self.mean if choice.name in ORACLES else None
        return Estimators(*choice.pair(), mean).formula(None, sums)

    def _fits(self, seed: int, n: int, caller: PythonModel) -> Iterator[tuple[Estimator, Array]]:
        sampler, hdmr = self.job([]).sampler, Estimator("first", "hdmr")

        def runs() -> tuple[Array, Array]:
            alone = Job(Inputs(self.inputs, {}), _Shared([hdmr], False), seed, sampler, size=n)
            x = self._plan(alone, n).points(0, n)
            if not np.isfinite(y := caller(x.copy(order="F"))).all():
                raise _core.ModelError(
                    "The model gave NaN or infinity. Fix it, or narrow the inputs."
                )
            return x, y

        if hdmr in self.choices:
            yield hdmr, _without_interval(fit_hdmr(*runs(), self.inputs))
        if not (emulated := [c for c in self.choices if c.fitted and c.name == "emulator"]):
            return
        with without_our_warnings():  # the errors will tell of poor fits
            if self.sampler in ("sobol", "sobol-owen", "random"):
                options: FitOptions = {"seed": seed, "sampler": sampler, "progress": False}
                options |= {"vectorized": self.vectorized, "threads": self.threads}
                fit = emulate(self.model, self.inputs, n, **options)
            else:
                fit = from_data(*runs(), "emulator", inputs=self.inputs, threads=self.threads)
        for choice in emulated:
            field = f"{choice.kind}_order"
            yield choice, np.array([getattr(fit, field), *getattr(fit, f"{field}_ci")])


def _without_interval(values: Array) -> Array:
    return np.array([values, np.nan * values, np.nan * values])


def rank(x: Array, y: Array) -> Array:
    """The rank estimator of `from_data`, as a function of a plain sample."""
    standard = Standardized.of(y).standard
    values = [ordered.rank(standard[ordered.order_of(column)])[0] for column in x.T]
    return np.transpose(values).reshape(*y.shape[1:], x.shape[1])


def _own_indices(choice: Estimator, x: Array, y: Array, shape: tuple[int, ...]) -> Array:
    """Return a user's indices with the inputs last. They may have them first, as f_ab has."""
    assert choice.function
    name, d = choice.name, shape[-1]
    arrays = {"x": x, "y": y[:, 0], "f_a": y[:, 0], "f_b": y[:, -1]}
    for i, matrix in enumerate(_MATRICES[2:]):  # in the order of a base sample's runs
        arrays[matrix] = y[:, 1 + i * d : 1 + (i + 1) * d].swapaxes(0, 1)
    if choice.arrays:
        returned = choice.function(**{key: arrays[key].copy() for key in choice.arrays})
    else:
        returned = choice.function(*(arrays[key].copy() for key in _MATRICES[:3]))
    values = real_array(f"What {name} returned", returned)
    if values.shape not in (shape, (d, *shape[:-1])):
        raise ValueError(
            f"{name} returned shape {values.shape}. Give the indices, of shape {shape}."
        )
    # A square is taken as a result's arrays are.
    return _without_interval(values if values.shape == shape else np.moveaxis(values, 0, -1))


def _drawn(maker: Callable[..., Any], d: int, n: int, seed: int) -> Array:
    """Return n points of a SciPy engine, from its class or from a function of d and a seed."""
    parameters = signature_of(maker).parameters
    key = next((name for name in ("rng", "seed") if name in parameters), None)
    engine = maker(d, **({key: np.random.default_rng(seed)} if key else {}))
    with ignoring(message="The balance properties"):  # the sizes are the user's
        points = real_array("The sampler's points", engine.random(n))
    if points.shape != (n, d) or not ((points >= 0) & (points <= 1)).all():
        raise ValueError(
            f"{name_of(maker)} gave shape {points.shape}, from {points.min():g} to "
            f"{points.max():g}. Give {(n, d)} points in the unit cube."
        )
    # At 0 or 1 an unbounded input would be infinite, so such points move half a cell inwards.
    return np.where(points == 0, 0.5 / n, np.where(points == 1, 1 - 0.5 / n, points))
