"""How a result describes itself. Subclasses fill in the parts, and renderers read the view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _core
from .._base.aliases import Array
from .._base.findings import Finding
from .._io import pages
from .._models.labels import Labels
from .._storage.old_flags import with_findings
from . import fixing, summary, text
from .base import Interval, Printable
from .doublings import Doublings
from .input_notes import InputNotes
from .labelled import Labelled, labelled, largest
from .sample import Sample
from .view import Details, View


class Diagnostic(NamedTuple):
    """A warning as data. docs/warnings.md lists the codes."""

    code: str
    message: str
    inputs: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Viewed(Printable):
    """The fields that all results with indices have, and what each tells its `View`.

    Attributes
    ----------
    names
        What the last axis of the indices counts: the groups, and the inputs that are in none.
    mean, variance
        Of each output. An index times the variance is the partial variance.
    mean_ci
        The confidence interval of each mean, or None if the method has no intervals.
    output_names
        What tables and warnings call each output, in flat order, if the outputs have labels.
    warnings
        Whatever makes the numbers doubtful. Each was also issued as a `SensitivityWarning`.
    """

    names: tuple[str, ...]
    mean: Any
    variance: Any
    mean_ci: Interval | None = None
    output_names: tuple[str, ...] | None = None
    warnings: tuple[str, ...] = ()
    _labels: Labels | None = None
    _constants: tuple[str, ...] = ()  # the names that were declared so
    _order: tuple[int, ...] | None = None  # where each name stood before it was sorted
    _findings: tuple[Finding, ...] = ()
    _sample: Sample | None = None
    _doublings: Doublings | None = None
    _about_rows: str = ""  # what a table of given data was found to be
    _input_notes: InputNotes | None = None

    _SUBJECT: ClassVar[str] = "Variance-based sensitivity indices (Sobol' 1993)"
    _AXIS: ClassVar[str] = "share of the output's variance"
    _SIGNED: ClassVar[bool] = False  # whether a negative value is as important as a positive one
    _ITEMS: ClassVar[str] = "names"  # the field that lists what the last axis counts
    # Beside the indices, the fields that begin with the outputs' axes, and those that end in that.
    _BY_OUTPUT: ClassVar[tuple[str, ...]] = ()
    _BY_ITEM: ClassVar[tuple[str, ...]] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_findings(state))

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """A record of each warning: its stable `code`, its `message`, and the `inputs` it names.

        Examples
        --------
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", SensitivityWarning)
        ...     result = analyze(lambda x: 0 * x[:, 0], [(0, 1)], 64, seed=0)
        >>> result.diagnostics[0].code
        'constant'
        """
        return tuple(Diagnostic(f.code, f.message, f.inputs) for f in self._findings if f.message)

    @property
    def sample(self) -> Sample | None:
        """Up to 4,096 runs that are a plain sample of the inputs, as `x`, `y` and `names`.

        There are fewer for very many outputs or inputs. It is None where the inputs are unknown or
        are no sample, for an aggregated result, and for one that release 0.3.0 or earlier saved.

        Examples
        --------
        >>> model = models.ishigami()
        >>> analyze(model, model.inputs, 2**14, seed=0).sample.x.shape
        (4096, 3)
        """
        return self._sample

    @property
    def fixable(self) -> tuple[str, ...]:
        """The names that can be fixed together, for all outputs.

        For each output, the upper confidence limit of their joint total index is below 0.01. It is
        empty if the result has no total indices that can be trusted, or the inputs are dependent.

        Examples
        --------
        >>> model = models.sum_of_normals([0, 0, 0], [1, 2, 0.01])
        >>> analyze(model, model.inputs, 4096, seed=0).fixable
        ('x3',)
        """
        return tuple(self.names[j] for j in self._fixing.inputs) if self._fixing else ()

    @cached_property
    def _fixing(self) -> fixing.Fixing | None:
        """What can be fixed, or None if the result cannot tell."""
        upper = self._upper_totals()
        upper = None if upper is None else self._withdrawn.applied_to(upper)
        return None if upper is None else self._choose_fixed(upper)

    def _choose_fixed(self, upper: Array) -> fixing.Fixing:
        return fixing.Fixing(*_core.choose_fixable(upper))

    @cached_property
    def _withdrawn(self) -> _core.Withdrawn:
        variance, labels = np.ravel(self.variance), self._outputs.for_core()
        return _core.Withdrawn(self._findings, self.names, variance, labels)

    def _gives_advice(self, output: int) -> bool:
        withdrawn = self._withdrawn
        return not (withdrawn.everything or withdrawn.unsure[output] or withdrawn.ignored[output])

    def _upper_totals(self) -> Array | None:
        """The most that each total index can be, as (outputs, d), if that is known."""
        return None

    def _caveat(self) -> str:
        """What advice to fix inputs cannot have taken into account."""
        return ""

    def _output_means(self) -> Array:
        return np.ravel(self.mean)

    def _output_mean_ci(self) -> tuple[Array, Array] | None:
        return self.mean_ci and (np.ravel(self.mean_ci.low), np.ravel(self.mean_ci.high))

    def _notes_on_inputs(self) -> InputNotes | None:
        return self._input_notes

    def _main_effect(self) -> Callable[[str, Array], Array] | None:
        return None

    def _title(self) -> str:
        raise NotImplementedError

    def _method_in_words(self) -> list[str]:
        """Sentences for a paper, which cite their sources as `method_text` lists them."""
        raise NotImplementedError

    def _quantities(self) -> list[Labelled]:
        raise NotImplementedError

    def _noise_share(self) -> list[Labelled]:
        """The share of a stochastic model's own noise, in a list that is otherwise empty."""
        return []

    def _shown(self, arrays: list[Labelled]) -> list[Labelled]:
        """Those of all the arrays that tables and plots show unasked."""
        return arrays

    def _verdicts(self, output: int) -> Sequence[str] | None:
        """A last column for the first table."""
        if not self._constants:
            return None
        return ["constant" if name in self._constants else "" for name in self.names]

    def _remarks(self, output: int) -> list[str]:
        """What the full report says below one output's tables."""
        return []

    def _legend(self) -> list[str]:
        """What the full report explains once, at the end."""
        return []

    def _notes_in_brief(self) -> list[str]:
        """What even the summary says, because it changes how the numbers are read or used."""
        return []

    def _quantity(
        self,
        field: str,
        label: str,
        items: Sequence[str] | None,
        *,
        pairs: bool = False,
        whole: bool = False,
    ) -> list[Labelled]:
        """Describe a field, in a list that is empty if it is None. No items means one number."""
        if (values := getattr(self, field)) is None:
            return []
        interval = getattr(self, field + "_ci", None)
        return [labelled(field, label, self._outputs, items, values, interval, pairs, whole)]

    def _orders(self) -> list[Labelled]:
        return [
            *self._quantity("first_order", "first order", self.names),
            *self._quantity("total_order", "total", self.names),
            *self._quantity("second_order", "second order", self.names, pairs=True),
        ]

    @property
    def _outputs(self) -> Labels:
        return self._labels or Labels.of(np.shape(self.variance), self.output_names)

    def _ranked(self) -> list[Labelled]:
        """The arrays whose last axis counts the items. The last of them measures importance."""
        return [q for q in self._quantities() if q.ranked and not q.pairs_of]

    def _ranking(self) -> list[int]:
        sizes = self._ranked()[-1].importance(np.ravel(self.variance))
        return largest(np.abs(sizes) if self._SIGNED else sizes)

    def _view(self) -> View:
        arrays = self._quantities()
        return View(
            title=self._title(),
            names=self.names,
            outputs=self._outputs,
            outputs_have_names=bool(np.ndim(self.variance) or self.output_names),
            means=self._output_means(),
            mean_ci=self._output_mean_ci(),
            variance=np.ravel(self.variance),
            sample=self._sample,
            n=getattr(self, "n", 0),
            doublings=self._doublings,
            input_notes=self._notes_on_inputs(),
            main_effect=self._main_effect(),
            arrays=arrays,
            shown=self._shown(arrays),
            noise=self._noise_share(),
            ranking=self._ranking() if self._ranked() else [],
            order=self._order,
            unit=self._AXIS,
            minor=self._withdrawn.minor,
            ignored=self._withdrawn.ignored,
            constants=self._constants,
            fixable=self.fixable,
            fixable_bound=self._fixing.bound if self._fixing else None,
            caveat=self._caveat(),
            details=lambda output: Details(self._verdicts(output), self._remarks(output)),
            legend=self._legend(),
            notes=[*filter(None, [self._about_rows]), *self._notes_in_brief()],
            warnings=self.warnings,
            codes=tuple(each.code for each in self.diagnostics),
        )

    def _page(self) -> pages.Page:
        return text.page_of(self._view())

    def _summary(self) -> pages.Page:
        return summary.page_of(self._view())
