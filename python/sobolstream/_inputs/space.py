"""What the rest of the package needs to know of an `Inputs`. Users do not see it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._base.messages import listed
from .constraint import AbsentConstraint, Constraint
from .descriptions import Absent
from .distributions import PROBES
from .joint import Joint
from .kinds import Kind, declared, kind_of, numbered_frame


class Space:
    """The inputs as the core draws them, and the way back from its numbers to declared values."""

    def __init__(
        self,
        sources: Mapping[str, Any],
        marginals: list[_core.Distribution],
        groups: Mapping[str, tuple[str, ...]],
        correlation: Array | None,
        joints: Sequence[Joint] = (),
        constraint: Callable[..., Any] | AbsentConstraint | None = None,
    ) -> None:
        self._sources, self._groups = sources, groups
        self.names, self.marginals = tuple(sources), marginals
        grouped = {name for members in groups.values() for name in members}
        # What gets an index: the groups, and then the inputs that are in none.
        self.factors = (*groups, *(name for name in sources if name not in grouped))
        position = {name: j for j, name in enumerate(sources)}
        members = [[position[name] for name in group] for group in groups.values()]
        flat = [] if correlation is None else correlation.ravel().tolist()
        self.joints = joints
        together = [joint.for_core([position[name] for name in joint.names]) for joint in joints]
        self._absent = constraint if isinstance(constraint, AbsentConstraint) else None
        test = None
        if not (constraint is None or isinstance(constraint, AbsentConstraint)):
            test = Constraint(constraint, dict(zip(self.names, self.kinds, strict=True)))
        read = [position[name] for name in own.names] if (own := test or self._absent) else []
        self.problem = _core.Problem(marginals, list(sources), members, flat, together, read, test)

    @property
    def constrained(self) -> list[str]:
        """The inputs that a constraint reads, and those that are drawn together with them."""
        return [self.names[j] for j in self.problem.constrained]

    @property
    def constraint_digest(self) -> int:
        """A hash of its answers at fixed points."""
        return self._absent.digest if self._absent else self.problem.constraint_digest

    def ties_in_words(self) -> list[str]:
        """Return a sentence for each joint distribution, and for a constraint."""
        sentences = [joint.in_words() for joint in self.joints]
        if self.constrained:
            sentences.append(f"There is a constraint on {listed(self.constrained)}.")
        return sentences

    @cached_property
    def quantiles(self) -> Array:
        """A few of each input's quantiles, which tell distributions apart."""
        return np.array([own.quantiles(PROBES) for own in self.marginals])

    @cached_property
    def kinds(self) -> list[Kind]:
        """The type of each input's values, or its labels."""
        return [kind_of(source) for source in self._sources.values()]

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """The factors that stand for declared constants."""
        fixed = {name for name, own in zip(self.names, self.marginals, strict=True) if own.constant}
        return tuple(n for n in self.factors if fixed.issuperset(self._groups.get(n, (n,))))

    @property
    def can_be_drawn(self) -> bool:
        """False if the inputs came from a file that could not hold their code."""
        sources = self._sources.values()
        return not (self._absent or any(isinstance(source, Absent) for source in sources))

    def declared(self, x: Array) -> dict[str, NDArray[Any]]:
        """Return the columns of some points by name, as they were declared."""
        return dict(zip(self.names, map(declared, x.T, self.kinds), strict=True))

    def numbered(self, x: Any) -> Any:
        """Return a user's data frame with each label replaced by its position."""
        return numbered_frame(x, self.names, dict(zip(self.names, self.kinds, strict=True)))

    def outside(self, x: Array) -> Iterator[tuple[str, Array, float, float]]:
        """Yield each input that some points leave, with their values and its own range."""
        for name, own, column in zip(self.names, self.marginals, x.T, strict=True):
            if not (own.native and len(column)):
                continue
            low, high = own.quantiles(np.array([2.0**-53, 1 - 2.0**-53]))
            slack = 0.01 * (high - low) + 1e-9 * abs(high)
            if column.min() < low - slack or column.max() > high + slack:
                yield name, column, low, high

    def check_ranges(self, x: Array) -> None:
        """Refuse a user's points that lie outside the distributions."""
        for name, column, low, high in self.outside(x):
            raise ValueError(
                f"x has {name!r} from {column.min():g} to {column.max():g}, and its distribution "
                f"reaches from {low:g} to {high:g}. Give the distributions that the points were "
                "drawn from."
            )
