"""Inputs under a tuple of names, which are drawn together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from .. import _core
from .._base.aliases import Array
from .._base.arrays import real_array
from .._base.messages import listed
from .distributions import Choice, brief, check_unmasked, choice, choice_of
from .kinds import kind_of, numbered

Names = tuple[str, ...]


class Fractions(NamedTuple):
    """A Dirichlet distribution."""

    names: Names
    alpha: list[float]

    def marginals(self) -> list[Any]:
        """Return each input's own distribution."""
        return [scipy.stats.beta(own, sum(self.alpha) - own) for own in self.alpha]

    def for_core(self, positions: list[int]) -> _core.Joint:
        """Return it for the inputs at these positions."""
        return _core.Joint.dirichlet(positions, self.alpha)

    def description(self) -> dict[str, Any]:
        """Return it as plain data, as an inputs file has it."""
        return {"names": list(self.names), "distribution": "dirichlet", "alpha": self.alpha}

    def in_words(self) -> str:
        """Return a sentence for a report."""
        alpha = ", ".join(f"{own:g}" for own in self.alpha)
        return f"{listed(self.names)} sum to 1, with a Dirichlet distribution ({alpha})."


class Rows(NamedTuple):
    """A table whose rows are drawn whole."""

    names: Names
    columns: list[list[Any]]

    def marginals(self) -> list[Any]:
        """Return each input's own distribution."""
        return [_choice_of(name, own) for name, own in zip(self.names, self.columns, strict=True)]

    def for_core(self, positions: list[int]) -> _core.Joint:
        """Return it for the inputs at these positions."""
        each = zip(self.names, self.columns, map(kind_of, self.marginals()), strict=True)
        numbers = [numbered(name, np.array(own), kind) for name, own, kind in each]
        return _core.Joint.rows(positions, np.array(numbers, float).T)

    def description(self) -> dict[str, Any]:
        """Return it as plain data, as an inputs file has it."""
        return {"names": list(self.names), "rows": list(map(list, zip(*self.columns, strict=True)))}

    def in_words(self) -> str:
        """Return a sentence for a report."""
        return f"{listed(self.names)} are drawn as one of {len(self.columns[0]):,} rows."


Joint = Fractions | Rows


def _choice_of(name: str, column: list[Any]) -> Choice:
    try:
        return choice_of(column) or choice(sorted(column, key=str))
    except (TypeError, ValueError) as error:
        raise ValueError(f"Input {name!r}: {error}") from None


@dataclass
class Unpacked:
    """A user's dict, with each input under its own name."""

    sources: dict[str, Any] = field(default_factory=dict)
    joints: list[Joint] = field(default_factory=list)
    normals: dict[Names, Array] = field(default_factory=dict)  # their correlation matrices

    @classmethod
    def of(cls, entries: Mapping[Any, Any]) -> "Unpacked":
        """Take the entries in their order."""
        unpacked = cls()
        for key, source in entries.items():
            names = key if isinstance(key, tuple) else (key,)
            for name in names:
                if not isinstance(name, str) or not name:
                    raise TypeError(f"An input is named {name!r}. Name each with a string.")
                if name in unpacked.sources or names.count(name) > 1:
                    raise ValueError(f"Input {name!r} is named twice. Give each once.")
            names = tuple(map(str, names))
            own = unpacked._marginals(names, source) if isinstance(key, tuple) else [source]
            unpacked.sources.update(zip(names, own, strict=True))
        return unpacked

    def _marginals(self, names: Names, source: Any) -> list[Any]:
        try:
            if type(source).__name__ == "multivariate_normal_frozen":
                return self._normal_marginals(names, source)
            self.joints.append(joint := _joint_of(names, source))
        except (TypeError, ValueError) as error:
            raise type(error)(f"Inputs {listed(map(repr, names))}: {error}") from None
        return joint.marginals()

    def _normal_marginals(self, names: Names, source: Any) -> list[Any]:
        """It is the Gaussian copula of normal inputs."""
        _check_count(len(source.mean), names, "variables")
        deviations = np.sqrt(np.diag(source.cov))
        scales = np.where(deviations > 0, deviations, 1)
        self.normals[names] = np.clip(source.cov / np.outer(scales, scales), -1, 1)
        np.fill_diagonal(self.normals[names], 1)
        pairs = zip(source.mean.tolist(), deviations.tolist(), strict=True)
        return [scipy.stats.norm(mean, sd) if sd > 0 else mean for mean, sd in pairs]

    def correlation_with(self, given: Array | None) -> Array | None:
        """Return the user's matrix, with those of the multivariate normal inputs in it."""
        if not self.normals:
            return given
        all_names = list(self.sources)
        whole = np.eye(len(all_names)) if given is None else given.copy()
        for names, own in self.normals.items():
            block = np.ix_(*[[all_names.index(name) for name in names]] * 2)
            if np.triu(whole[block], 1).any():
                raise ValueError(
                    f"{listed(names)} are correlated by their distribution, and again by "
                    "correlation=. Give each pair once."
                )
            whole[block] = own
        whole.flags.writeable = False
        return whole

    def groups_with(self, given: dict[str, Names]) -> dict[str, Names]:
        """Return the user's groups, and one for each tuple of names that is in none."""
        groups = dict(given)
        for names in [*(joint.names for joint in self.joints), *self.normals]:
            holding = [members for members in given.values() if set(members) & set(names)]
            if not holding and len(names) > 1:
                groups["+".join(names)] = names
            elif holding and names not in self.normals and not set(names) <= set(holding[0]):
                raise ValueError(
                    f"{listed(names)} are drawn together, so they have one index. Put all of them "
                    "into the same group, or none."
                )
        return groups


def packed(sources: Mapping[str, Any], joints: Sequence[Joint]) -> dict[Any, Any]:
    """Undo `Unpacked.of`. A multivariate normal distribution stays as its parts."""
    entries = [built(joint.description()) for joint in joints]
    entry_of = {name: entry for entry in entries for name in entry[0]}
    return dict(entry_of.get(name, (name, source)) for name, source in sources.items())


def _check_count(count: int, names: Names, what: str) -> None:
    if count != len(names):
        raise ValueError(f"It has {count} {what} for {len(names)} names. Give a name for each.")


def _joint_of(names: Names, source: Any) -> Joint:
    if type(source).__name__ == "dirichlet_frozen":
        _check_count(len(source.alpha), names, "fractions")
        return Fractions(names, np.asarray(source.alpha, float).tolist())
    if hasattr(source, "columns"):
        return Rows(names, [_listed(source[label]) for label in _labels_in(source, names)])
    if getattr(source, "ndim", 0) != 2 or not len(source):  # a list may be meant as ranges
        raise TypeError(
            f"{brief(source)} is no joint distribution that can be drawn here. Give "
            "stats.dirichlet(...), "
            "stats.multivariate_normal(...), or a data frame or array with a row for each draw, "
            "such as distribution.rvs(10000)."
        )
    if source.shape[1] != len(source) == len(names):
        raise ValueError(f"Its shape is {source.shape}. Give a row for each draw, as with .T.")
    _check_count(source.shape[1], names, "columns")
    check_unmasked(source)
    return Rows(names, [_listed(column) for column in np.asarray(source).T])


def _listed(column: Any) -> list[Any]:
    if not len(column):
        raise ValueError("The table has no rows. Give a row for each draw.")
    values = np.asarray(column).tolist()
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _labels_in(frame: Any, names: Names) -> list[Any]:
    """Return the columns for these names: their own, or else all in their order."""
    labels = list(frame.columns)
    if set(names) <= set(labels):
        return list(names)
    if {name.casefold() for name in names} & {str(label).casefold() for label in labels}:
        missing = listed(repr(name) for name in names if name not in labels)
        raise ValueError(f"The table has no column {missing}. Rename its columns.")
    _check_count(len(labels), names, "columns")
    return labels


def built(description: Mapping[str, Any]) -> tuple[Names, Any]:
    """Return the key and the value that a description stands for."""
    given = dict(description)
    if not isinstance(names := given.pop("names"), list):
        raise ValueError(f'names is {brief(names)}. Give a list, such as ["a", "b"].')
    kind = given.pop("distribution", None)
    keys = {None: {"rows"}, "dirichlet": {"alpha"}, "multivariate_normal": {"mean", "cov"}}
    if not isinstance(kind, str | None) or given.keys() != keys.get(kind):
        raise ValueError(
            'Beside names, give distribution = "dirichlet" with alpha, distribution = '
            '"multivariate_normal" with mean and cov, rows, or a file.'
        )
    if kind is None:
        return tuple(names), np.array(given["rows"], object)
    parameters = {key: real_array(key, value) for key, value in given.items()}
    if kind == "multivariate_normal":
        return tuple(names), scipy.stats.multivariate_normal(**parameters, allow_singular=True)
    return tuple(names), scipy.stats.dirichlet(**parameters)
