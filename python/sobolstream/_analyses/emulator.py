"""The emulator's result, and how it comes from some runs. docs/emulator.md gives the method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._checks import Array, listed, threads_of
from .._fits import emulator, failures, hdmr
from .._fits.basis import Basis, for_any_tails, of_distribution, of_measure
from .._fits.brackets import HeldOut, beyond_the_runs, bracket, ends_of, slack_of
from .._fits.emulator import Decomposition, Runs
from .._fits.learning import Bases
from .._fits.least_squares import HIGHEST_DEGREE
from .._fits.polynomial import Mask, Polynomial
from .._fits.standard import Standardized
from .._inputs.inputs import Inputs, positions
from .._models.labels import Labels, Places
from .._report.base import Interval
from .._report.fixing import verdicts
from .._report.labelled import Labelled
from .._report.report import naming
from .expansion import Expansion, Names, expansion_fields, members_of

_POOR_FIT = 0.25  # of the variance, missed and no noise
_EXACT_FIT = 1e-12  # of the variance, missed. The fit then knows a heavy tail without runs in it.
_MANY_FAILURES = 0.2  # of the runs, which may then cluster in a way that no test looks for
_OUTPUTS_AT_FAILURES = 4  # that are looked at, since each further one weakens the test


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Emulator(Expansion):
    """A fit to a model's runs, with indices whose intervals hold even if the fit is poor.

    It has all that an `Expansion` has, and can be called as a model.

    Attributes
    ----------
    first_order, total_order, second_order, shapley
        Shares of the model's variance, including what the fit is expected to miss.
    first_order_ci, total_order_ci, second_order_ci, shapley_ci
        Their intervals, in whose middle they need not lie.
    explained
        The share of each output's variance that the fit explains on runs that it has not seen.
    noise, noise_ci
        The share that is the model's own randomness, and belongs to no input.
    confidence, tol, converged
        As in `Result`.

    See Also
    --------
    emulate, from_data : Make one, from a model or from a table.

    Examples
    --------
    >>> fit = emulate(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, runs=64, seed=0)
    >>> fit.shapley.round(2)
    array([0.2, 0.8])
    >>> fit([[1, 1], [0.5, 0.5]]).round(2)
    array([3. , 1.5])
    """

    first_order_ci: Interval
    total_order_ci: Interval
    second_order_ci: Interval
    shapley: Array
    shapley_ci: Interval
    noise: Any
    noise_ci: Interval
    confidence: float
    tol: float | None = None
    converged: bool | None = None
    _held: tuple[HeldOut, ...]
    _sampled: int  # the rows from which the laws are known, or 0 if they were given
    _twins: int  # the pairs of runs at one point
    _doubted: bool = False  # whether something may have put the intervals off
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = (*Expansion._BY_OUTPUT, "noise")

    def closed_ci(self, names: Names) -> Interval:
        """Return the interval of ``closed(names)``.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        Interval
            Each end has the shape of the outputs.

        Examples
        --------
        >>> fit = emulate(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, runs=64, seed=0)
        >>> low, high = fit.closed_ci(["a"])
        >>> print(f"{low:.1f} to {high:.1f}")
        0.2 to 0.2
        """
        return self._interval(self.closed(names), names, lambda has, own: ~has[:, ~own].any(axis=1))

    def total_ci(self, names: Names) -> Interval:
        """Return the interval of ``total(names)``.

        Parameters
        ----------
        names
            An input's or a group's name, or several.

        Returns
        -------
        Interval
            Each end has the shape of the outputs.

        Examples
        --------
        >>> fit = emulate(lambda x: x @ [1, 2], {"a": (0, 1), "b": (0, 1)}, runs=64, seed=0)
        >>> low, high = fit.total_ci(["b"])
        >>> print(f"{low:.1f} to {high:.1f}")
        0.8 to 0.8
        """
        return self._interval(self.total(names), names, lambda has, own: has[:, own].any(axis=1))

    def _interval(self, value: Any, names: Names, counts: Callable[[Mask, Mask], Any]) -> Interval:
        groups = self._inputs.groups if self._inputs else {}
        own = np.isin(range(len(self.names)), positions(names, self.names, groups))
        found = bracket(
            self._held,
            self._members,
            lambda has: 1.0 * counts(has, own)[None],
            self.confidence,
            self._sampled,
            beyond_the_runs(self._held[0].fit, self._held),
        )
        slack = slack_of(self._held[0].fit, np.vstack([held.x for held in self._held]))
        low, high = ends_of(found, np.reshape(self.noise_ci.low, (-1, 1)), slack)
        low, high = (end.reshape(np.shape(value)) for end in (low, high))
        return Interval(np.minimum(low, value)[()], np.maximum(high, value)[()])

    def _of_outputs(self, labels: Labels, places: Places) -> dict[str, Any]:
        held = (
            HeldOut(
                replace(h.fit, coefficients=h.fit.coefficients[:, places]),
                h.x,
                h.residuals[:, places],
            )
            for h in self._held
        )
        return super()._of_outputs(labels, places) | {"_held": tuple(held)}

    def _title(self) -> str:
        failed = f" ({self.failed:,} failed)" * bool(self.failed)
        stop = f". Stopped at the tolerance {self.tol}." if self.converged else ""
        return f"Sobol' indices from an emulator of {self.n:,} runs{failed}, seed {self.seed}{stop}"

    def _quantities(self) -> list[Labelled]:
        first, total, second = self._orders()
        (shapley,) = self._quantity("shapley", "Shapley effect", self.names)
        return [replace(q, lopsided=True) for q in (first, shapley, total, second)]

    def _shown(self, arrays: list[Labelled]) -> list[Labelled]:
        first, _, total, second = arrays
        return [first, total, replace(second, sure_only=True)]

    def _upper_totals(self) -> Array | None:
        return None if self._doubted else self.total_order_ci.high.reshape(-1, len(self.names))

    def _caveat(self) -> str:
        return (
            f"An effect as rare as 1 run in {(self.n - self.failed) // 3:,} (3/n) could have been "
            "missed, however large."
        )

    def _verdicts(self, output: int) -> Sequence[str] | None:
        if self._doubted:
            return super()._verdicts(output)
        known = {"constant": self._constants, "can be fixed": self.fixable}
        return verdicts(
            self._ranked()[-1], output, {k: np.isin(self.names, v) for k, v in known.items()}
        )

    def _remarks(self, output: int) -> list[str]:
        explained, noise, low, high = (
            np.ravel(a)[output] for a in (self.explained, self.noise, *self.noise_ci)
        )
        text = (
            f"The fit explains {_percent(explained)} of the variance on runs that it has not seen."
        )
        if low > 0:
            text += (
                f" The model has random noise of its own: {noise:.2g} of the variance ({low:.2g} "
                f"to {high:.2g}), which is counted for no input."
            )
        elif not self._twins and noise > 1e-3:
            text += (
                f" About {noise:.2g} of it looks like noise, and is counted for no input. Only "
                "runs at the same point could tell that from fine detail."
            )
        return [text]

    def _legend(self) -> list[str]:
        worst = np.nanmin(np.append(self.explained, 1))
        many = f" The fit explains at least {_percent(worst)} of each output." * (
            np.size(self.variance) > 1
        )
        return [
            'Each index is a share of the output\'s variance. "Alone" is what an input causes by '
            'itself, and "in all" includes its interactions with others.',
            f"Brackets give a {100 * self.confidence:.6g}% interval, which allows for all that the "
            f"fit misses.{many}",
        ]


def _percent(share: float) -> str:
    return "over 99.999%" if share > 0.99999 else f"{max(share, 0):.{3 if share > 0.999 else 1}%}"


def make_emulator(
    runs: Runs,
    names: tuple[str, ...],
    inputs: Inputs | None,
    labels: Labels,
    confidence: float,
    threads: int | None,
    warnings: list[str],
    **facts: Any,
) -> Emulator:
    """Fit the runs. `warnings` tell why the intervals may be off. None is issued here."""
    scaled, members = Standardized.of(runs.y, runs.rounding), members_of(names, inputs)
    y, count = scaled.standard, _core.usable_threads(threads_of(threads))
    bases, sampled = _bases(runs, y, inputs), 0 if inputs else len(runs.unrelated) + len(runs.fresh)
    found = emulator.decompose(runs, y, bases, members, confidence, sampled, count)
    fit, parts, variance, missed, noise, held, low, high = found
    fields = expansion_fields(fit, scaled, variance, missed / variance, names, inputs, parts)
    has = (fit.degrees > 0) @ members
    fields["shapley"] = fields["_shares"] @ (has / np.maximum(has.sum(axis=1), 1)[:, None])
    idle = ~(np.array([basis.degree > 0 for basis in bases.general]) @ members)
    fields |= _intervals(fields, low, high, idle, scaled)

    warnings = warnings + _failures(runs, fit, names, labels)
    apart = y[np.append(runs.fitted[runs.unrelated], runs.fresh)]
    kurtoses = np.where(missed > _EXACT_FIT, np.mean(apart**4, axis=0), 0)
    few = _core.few_runs_warning(len(apart), kurtoses.tolist(), labels.names())
    poor = _poor_fit(found, len(runs.fitted), len(names), labels)
    return Emulator(
        **fields,
        **naming(labels),
        **facts,
        _doubted=bool(few or warnings),
        method="emulator",
        noise=scaled.shaped(noise.value / variance),
        noise_ci=Interval(
            *(scaled.shaped(np.minimum(end / variance, 1)) for end in (noise.low, noise.most))
        ),
        confidence=confidence,
        warnings=(*warnings, *scaled.warnings(labels.names()), *filter(None, [few, poor])),
        _held=held,
        _sampled=sampled,
        _twins=len(runs.twins),
    )


def check_size(rows: int, inputs: int) -> None:
    """Refuse what the emulator cannot fit."""
    if inputs > emulator.MAX_INPUTS:
        raise ValueError(
            f"The emulator takes up to {emulator.MAX_INPUTS} inputs, and there are {inputs:,}. Use "
            "analyze, or fix those that do not matter."
        )
    if rows < emulator.LEAST_ROWS:
        raise ValueError(
            f"The emulator needs at least {emulator.LEAST_ROWS} unrelated runs that worked, and "
            f"there are {rows}. Add runs, best ten or more for each input."
        )


def _bases(runs: Runs, y: Array, inputs: Inputs | None) -> Bases:
    degree = emulator.degree_for(len(runs.fitted))

    def of_column(column: Array) -> tuple[Basis, Basis]:
        general = hdmr.empirical_basis(column, y, degree)
        if general.warp is None:
            return general, general
        return general, of_measure(*hdmr.empirical_measure(column), HIGHEST_DEGREE)

    def of_source(source: Any) -> tuple[Basis, Basis]:
        general = for_any_tails(source, degree)
        if general.warp is None:
            return general, general
        plain = of_distribution(source, HIGHEST_DEGREE)
        return general, plain if plain.degree > 0 else general  # as when it has no variance

    if inputs is None:
        pairs = [of_column(column) for column in runs.x.T]
    else:
        distinct = {id(source): source for source in inputs.distributions.values()}
        made = {key: of_source(source) for key, source in distinct.items()}
        pairs = [made[id(source)] for source in inputs.distributions.values()]
    return Bases([general for general, _ in pairs], [plain for _, plain in pairs])


def _intervals(
    fields: dict[str, Any], low: Array, high: Array, idle: Mask, scaled: Standardized
) -> dict[str, Interval]:
    """Shape the ends that are in the order of `all_orders`, and make them hold the estimates."""
    d = len(idle)
    j, k = np.triu_indices(d, 1)
    ends = []
    for end in (low, high):
        singles = end[:, : 3 * d].reshape(-1, 3, d) * ~idle
        pairs = np.full((len(end), d, d), np.nan)
        pairs[:, j, k] = pairs[:, k, j] = end[:, 3 * d :] * ~(idle[j] | idle[k])
        ends.append(map(scaled.shaped, [*singles.swapaxes(0, 1), pairs]))
    names = "first_order", "total_order", "shapley", "second_order"
    return {
        f"{name}_ci": Interval(np.minimum(a, fields[name]), np.maximum(b, fields[name]))
        for name, a, b in zip(names, *ends, strict=True)
    }


def _poor_fit(found: Decomposition, runs: int, d: int, labels: Labels) -> str:
    """Return a warning if the fit misses much that is not noise."""
    missed = (found.missed - found.noise.value) / found.variance
    worst = int(np.argmax(missed))
    if missed[worst] < _POOR_FIT:
        return ""
    share = f"{missed[worst]:.0%}" if missed[worst] < 0.995 else "all"
    where = f" of output {labels.texts()[worst]!r}" if labels.size > 1 else ""
    remedy = f"More runs would help, such as {max(2 * runs, 20 * d):,}."
    if runs >= 50 * d and found.noise.low[worst] == 0:
        remedy = (
            "The model has random noise, or detail that a fit follows slowly. More runs help a "
            "little; a smoother output, such as a margin instead of a yes or no, helps a lot."
        )
    return (
        f"The fit is poor: it misses {share} of the variance{where}. The intervals allow for "
        f"that, and so are wide. {remedy}"
    )


def _failures(runs: Runs, fit: Polynomial, names: tuple[str, ...], labels: Labels) -> list[str]:
    """Return a warning if the failed runs lie apart from the others."""
    if not len(runs.failed):
        return []
    failed = failures.thinned(runs.failed)
    x = np.vstack([failed, failures.thinned(runs.x)])
    step = -(-labels.size // _OUTPUTS_AT_FAILURES)
    predicted = replace(fit, coefficients=fit.coefficients[:, ::step])(x)
    region = failures.failing_region(x, predicted, len(failed))
    where = [f"{names[j]!r} is {side}" for j, side in region.inputs]
    for k, side in region.outputs:
        output = "the output" if labels.size == 1 else f"output {labels.texts()[k * step]!r}"
        where.append(f"{output} is expected to be {side}")
    count = len(runs.failed) + len(runs.x)
    if not where and len(runs.failed) < _MANY_FAILURES * count:
        return []
    together = f"cluster where {listed(where, 4)}" if where else "may cluster"
    return [
        f"{len(runs.failed):,} of {count:,} runs failed, and the failures {together}. The fit "
        "only guesses there, which can bias the indices beyond their intervals. Fix the model "
        "there, or narrow the inputs' ranges."
    ]
