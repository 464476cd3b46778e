"""The inputs of a model: names, distributions and groups."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from .. import _core
from .._checks import suggestion
from .distributions import compile_law


class Inputs:
    """Named inputs with their distributions.

    Parameters
    ----------
    distributions
        A dict from name to distribution, or a list of distributions, which are named x1, x2, ...
        Their order is that of the model's columns. A distribution is a ``(low, high)`` pair, a
        constant, anything with a ``ppf`` or ``icdf`` method, `truncated` or `choice`.
    groups
        A dict from a group's name to its members. A group gets one index. Results list the
        groups in this order, and then the inputs that are in none.
    """

    def __init__(
        self,
        distributions: Mapping[str, Any] | Iterable[Any],
        groups: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._sources = _named(distributions)
        self._laws = [_compile(name, source) for name, source in self._sources.items()]
        self._groups = _checked_groups({} if groups is None else groups, self._sources)
        grouped = {name for members in self._groups.values() for name in members}
        self._labels = (*self._groups, *(name for name in self._sources if name not in grouped))
        position = {name: j for j, name in enumerate(self._sources)}
        members = [[position[name] for name in group] for group in self._groups.values()]
        self._problem = _core.Problem(self._laws, list(self._sources), members)

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names, in the order of the model's columns."""
        return tuple(self._sources)

    @property
    def distributions(self) -> Mapping[str, Any]:
        """The distributions by name, as they were given."""
        return MappingProxyType(self._sources)

    @property
    def groups(self) -> Mapping[str, tuple[str, ...]]:
        """The members of each group."""
        return MappingProxyType(self._groups)

    def __len__(self) -> int:
        return len(self._sources)

    def __reduce__(self) -> tuple[Any, ...]:
        return Inputs, (self._sources, self._groups)

    def __repr__(self) -> str:
        groups = f", groups={self._groups!r}" if self._groups else ""
        return f"Inputs({self._sources!r}{groups})"


InputsLike = Inputs | Mapping[str, Any] | Iterable[Any]


def as_inputs(inputs: InputsLike) -> Inputs:
    """Return what a user gave as an `Inputs`."""
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)


def default_names(count: int) -> tuple[str, ...]:
    """Return x1, x2, ..."""
    return tuple(f"x{j + 1}" for j in range(count))


def _named(distributions: Any) -> dict[str, Any]:
    if isinstance(distributions, Inputs):
        distributions = distributions.distributions
    if isinstance(distributions, str | bytes | set) or not np.iterable(distributions):
        raise TypeError(
            f"inputs={distributions!r} is neither a dict nor a list. Give a dict from name to "
            "distribution, such as {'a': (0, 1), 'b': (0, 1)}."
        )
    if not isinstance(distributions, Mapping | Sequence):
        distributions = list(distributions)
    if not 1 <= len(distributions) <= _core.MAX_INPUTS:
        raise ValueError(f"There are {len(distributions):,} inputs. Give 1 to {_core.MAX_INPUTS:,}.")
    if not isinstance(distributions, Mapping):
        return dict(zip(default_names(len(distributions)), distributions, strict=True))
    if {"names", "bounds"} <= distributions.keys():
        raise ValueError("This is a SALib problem. Give Inputs.from_salib(problem) instead.")
    for name in distributions:
        if not isinstance(name, str) or not name:
            raise TypeError(f"An input is named {name!r}. Name each with a string.")
    return {str(name): source for name, source in distributions.items()}


def _compile(name: str, source: Any) -> _core.Distribution:
    try:
        return compile_law(source)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"Input {name!r}: {error}") from error.__cause__


def _checked_groups(groups: Any, names: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups={groups!r} is not a dict. Give {{'group': ['a', 'b']}}.")
    checked = {}
    for group, members in groups.items():
        if not isinstance(group, str) or isinstance(members, str) or not np.iterable(members):
            raise TypeError(f"Group {group!r} is {members!r}. Give a name, and a list of names.")
        checked[group] = tuple(members)
        if not checked[group]:
            raise ValueError(f"Group {group!r} is empty. Give it an input, or leave it out.")
        for member in checked[group]:
            if member not in names:
                raise ValueError(
                    f"Group {group!r} holds {member!r}, which is not an input. "
                    + suggestion(member, names)
                )
    grouped = {member for members in checked.values() for member in members}
    for group in checked:
        if group in names and group not in grouped:
            raise ValueError(f"{group!r} names both a group and an input outside it. Rename one.")
    return checked
