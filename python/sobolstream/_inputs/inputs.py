"""The inputs of a model: names, distributions, groups and what ties them together."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.aliases import Array
from .._base.arguments import one_of
from .._base.arrays import in_order, real_array
from .._base.findings import Finding, issue
from .._base.messages import listed, suggestion
from .._base.public import public
from .._io.pages import Page, as_html, as_text
from . import foreign, summary
from .constraint import AbsentConstraint, Sendable
from .descriptions import Absent, describe, restore
from .distributions import brief, compile_distribution, is_sample
from .joint import Unpacked, built, packed
from .pickling import reduced
from .reading import read_inputs
from .salib import from_problem
from .sampled_copula import JointSample, embedded
from .space import Space


@public
class Inputs:
    """Named inputs with their distributions.

    Parameters
    ----------
    distributions
        A dict from name to distribution, or a list of distributions, which are named x1, x2, ...
        Their order is that of the model's columns. A distribution is a ``(low, high)`` pair, a
        constant, ``[False, True]``, anything with a ``ppf`` or ``icdf`` method, a distribution of
        OpenTURNS or chaospy, a sample of 10 or more values, `truncated` or `choice`. Print the
        inputs to see how they were understood. A tuple of names takes ``stats.dirichlet``,
        ``stats.multivariate_normal``, or a data frame or array whose rows are drawn whole. Those
        inputs form one group, which is called "a+b" unless `groups` names it.
    groups
        A dict from a group's name to its members. A group gets one index. Results list the
        groups in this order, and then the inputs that are in none.
    correlation
        The d x d correlation matrix of a Gaussian copula: the correlation of the inputs' normal
        scores, which is their Pearson correlation only if they are normal. For a Spearman rank
        correlation r, give 2 sin(pi r / 6). A matrix in a data frame may cover only some inputs.
        ``"data"`` estimates it from inputs that are the columns of a data frame.
    constraint
        A vectorized function that is True where a point is feasible. It takes some inputs by name,
        or all as one array. The inputs then follow their distributions, given that it holds.

    Examples
    --------
    >>> distributions = {"flow": (500, 3000), "dyke": (7, 9), "gates": choice([1, 2, 3])}
    >>> inputs = Inputs(distributions, groups={"structure": ["dyke", "gates"]})
    >>> analyze(lambda x: x @ [0.001, 1, 1], inputs, 1024, seed=0).names
    ('structure', 'flow')
    """

    def __init__(
        self,
        distributions: "InputsLike",
        groups: Mapping[str, Sequence[str]] | None = None,
        correlation: ArrayLike | Literal["data"] | None = None,
        constraint: Callable[..., Any] | None = None,
    ) -> None:
        if isinstance(constraint, Sendable):  # as in a shallow copy
            constraint = constraint.function
        self._warning: str | None = None  # about dependence between the columns of a sample
        is_new = not isinstance(distributions, Inputs) or correlation is not None
        if isinstance(distributions, Inputs):
            groups = distributions.groups if groups is None else groups
            self._warning = distributions._warning if correlation is None else None
            correlation = distributions.correlation if correlation is None else correlation
            earlier = distributions.constraint
            if callable(earlier) and constraint not in (None, earlier):
                raise ValueError(
                    "These inputs have a constraint already. Give both as one function."
                )
            constraint = earlier if constraint is None else constraint
            distributions = distributions._entries()
        elif joint := foreign.split(distributions):
            distributions, correlation = joint[0], joint[1] if correlation is None else correlation
        unpacked = Unpacked.of(_named(distributions))
        self._sources, self._constraint = unpacked.sources, constraint
        compiled: dict[int, _core.Distribution] = {}  # so that inputs can share a table
        for name, source in self._sources.items():
            if id(source) not in compiled:
                compiled[id(source)] = _compile(name, source)
        marginals = [compiled[id(source)] for source in self._sources.values()]
        given_groups = _checked_groups({} if groups is None else groups, self._sources)
        self._groups = unpacked.groups_with(given_groups)
        if isinstance(correlation, str):
            one_of("correlation", correlation, ("data",))
            correlation, self._warning = JointSample(self._sources).copula()
        elif correlation is None and _is_frame_of_samples(distributions):
            self._warning = JointSample(self._sources).dependence_warning()
        if is_new:
            issue(findings_of(self))
        self._correlation = unpacked.correlation_with(_checked_correlation(correlation, self.names))
        self._space = Space(
            self._sources, marginals, self._groups, self._correlation, unpacked.joints, constraint
        )

    def _entries(self) -> dict[Any, Any]:
        """Return the distributions with the joint ones under their tuples of names."""
        return packed(self._sources, self._space.joints)

    @classmethod
    def from_salib(cls, problem: Mapping[str, Any]) -> "Inputs":
        """Make the inputs of a SALib problem, with its `dists` and `groups`.

        Parameters
        ----------
        problem
            A dict with ``names`` and ``bounds``, as SALib takes it.

        Returns
        -------
        Inputs
            In the problem's order.

        Examples
        --------
        >>> problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [2, 5]]}
        >>> Inputs.from_salib(problem).names
        ('a', 'b')
        """
        return cls(*from_problem(problem))

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> "Inputs":
        """Read a TOML file, a SALib parameter file or a SALib problem as JSON.

        docs/inputs.md describes them. Reading never runs code from the file.

        Parameters
        ----------
        path
            The file. Its form is told from its contents.
        encoding, decimal
            Its code page, and its decimal mark ("." or ","). They are needed only where the file
            leaves them open, and a message says so.

        Returns
        -------
        Inputs
            With the file's groups and correlation.

        Examples
        --------
        >>> with open("inputs.toml", "w") as file:
        ...     print("[inputs]", file=file)
        ...     print("dyke = [7, 9]", file=file)
        ...     print("gravity = 9.81", file=file)
        >>> Inputs.read("inputs.toml").names
        ('dyke', 'gravity')
        """
        arguments = read_inputs(Path(path), encoding, decimal)
        try:
            return cls(*arguments)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{path}: {error}") from None

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names, in the order of the model's columns.

        Examples
        --------
        >>> Inputs([(0, 1), (2, 5)]).names
        ('x1', 'x2')
        """
        return tuple(self._sources)

    @property
    def distributions(self) -> Mapping[str, Any]:
        """The distributions by name, as they were given. A joint one gives each input's own.

        Examples
        --------
        >>> Inputs({"dyke": (7, 9)}).distributions["dyke"]
        (7, 9)
        """
        return MappingProxyType(self._sources)

    @property
    def groups(self) -> Mapping[str, tuple[str, ...]]:
        """The members of each group.

        Examples
        --------
        >>> Inputs([(0, 1)] * 3, groups={"ends": ["x1", "x3"]}).groups["ends"]
        ('x1', 'x3')
        """
        return MappingProxyType(self._groups)

    @property
    def correlation(self) -> Array | None:
        """The correlation matrix of the normal scores, if one was given.

        Examples
        --------
        >>> Inputs([(0, 1)] * 2, correlation=[[1, 0.5], [0.5, 1]]).correlation.tolist()
        [[1.0, 0.5], [0.5, 1.0]]
        """
        return self._correlation

    @property
    def constraint(self) -> Callable[..., Any] | None:
        """The constraint, if one was given.

        Examples
        --------
        >>> Inputs({"a": (0, 1), "b": (0, 1)}, constraint=lambda a, b: a < b).constraint(1, 2)
        True
        """
        return self._constraint

    def __len__(self) -> int:
        return len(self._sources)

    def __reduce__(self) -> tuple[Any, ...]:
        constraint = [] if self._constraint is None else [Sendable(self._constraint)]
        arguments = self._entries(), self._groups, self._correlation, *constraint
        return (*reduced(Inputs, arguments, self._sources.values()), {"_warning": self._warning})

    def _page(self) -> Page:
        page = summary.page(self._sources, self._space.marginals, self._groups, self._correlation)
        return [*page, *self._space.ties_in_words()]

    def __str__(self) -> str:
        return as_text(self._page())

    def _repr_html_(self) -> str:
        return as_html(self._page())

    def __repr__(self) -> str:
        groups = f", groups={self._groups!r}" if self._groups else ""
        matrix = "" if self._correlation is None else f", correlation={self._correlation.tolist()}"
        constraint = "" if self._constraint is None else f", constraint={self._constraint!r}"
        return f"Inputs({self._entries()!r}{groups}{matrix}{constraint})"


InputsLike = Inputs | Mapping[Any, Any] | Iterable[Any]


def as_inputs(inputs: InputsLike) -> Inputs:
    """Return what a user gave as an `Inputs`."""
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)


def space_of(inputs: Inputs) -> Space:
    """Return their internal interface."""
    return inputs._space


def findings_of(inputs: Inputs) -> list[Finding]:
    """Return what every result on these inputs must say."""
    return [Finding("dependent_inputs", inputs._warning, "everything")] if inputs._warning else []


def stored_inputs(inputs: Inputs) -> dict[str, Any]:
    """Return them as plain data. A few quantiles stand for a user's own distribution."""
    space = inputs._space
    together = {name for joint in space.joints for name in joint.names}
    constraint = {"inputs": space.constrained, "digest": space.constraint_digest}
    return {
        "names": list(inputs.names),
        "groups": [[name, list(members)] for name, members in inputs.groups.items()],
        "correlation": None if inputs.correlation is None else inputs.correlation.tolist(),
        "distributions": [
            None if name in together else describe(source)
            for name, source in inputs.distributions.items()
        ],
        "quantiles": space.quantiles.tolist(),
        "kinds": space.kinds,
        **({"joint": [joint.description() for joint in space.joints]} if space.joints else {}),
        **({"constraint": constraint} if space.constrained else {}),
        **({"warning": inputs._warning} if inputs._warning else {}),
    }


def restored_inputs(data: Mapping[str, Any]) -> Inputs:
    """Undo `stored_inputs`."""
    names = data["names"]
    each = names, data["distributions"], data["quantiles"], data.get("kinds", [""] * len(names))
    distributions = {
        name: Absent(name, quantiles) if own is None else restore(own, kind)
        for name, own, quantiles, kind in zip(*each, strict=True)
    }
    joints = Unpacked.of(dict(map(built, data.get("joint", ())))).joints
    constraint: Any = data.get("constraint")
    constraint = constraint and AbsentConstraint(tuple(constraint["inputs"]), constraint["digest"])
    inputs = Inputs(
        packed(distributions, joints), dict(data["groups"]), data["correlation"], constraint
    )
    inputs._warning = data.get("warning")
    return inputs


def default_names(count: int) -> tuple[str, ...]:
    """Return x1, x2, ..."""
    return tuple(f"x{j + 1}" for j in range(count))


def positions(
    subset: str | Iterable[str], names: Sequence[str], groups: Mapping[str, Sequence[str]]
) -> list[int]:
    """Return the sorted positions of a subset among `names`. A lone name is a subset of one."""
    if not isinstance(subset, Iterable):
        raise TypeError(f"The subset {subset!r} is not a tuple of names, such as ('a', 'b').")
    wanted = [subset] if isinstance(subset, str) else list(subset)
    for name in wanted:
        if name not in names:
            group = next((group for group, members in groups.items() if name in members), None)
            remedy = f"Name its group {group!r}." if group else suggestion(name, names)
            raise ValueError(f"A subset holds {name!r}, which has no index of its own. {remedy}")
    if len(set(wanted)) < len(wanted):
        raise ValueError(f"The subset {tuple(wanted)} repeats a name. Give each once.")
    return sorted(map(names.index, wanted))


def _named(distributions: Any) -> Mapping[Any, Any]:
    if isinstance(distributions, str | bytes | set) or not np.iterable(distributions):
        raise TypeError(
            f"inputs={brief(distributions)} is neither a dict nor a list. Give a dict from name "
            "to distribution, such as {'a': (0, 1), 'b': (0, 1)}."
        )
    distributions = _columns_of(distributions) or distributions
    if not isinstance(distributions, Mapping | Sequence):
        distributions = list(distributions)
    if not 1 <= len(distributions) <= _core.MAX_INPUTS:
        raise ValueError(
            f"There are {len(distributions):,} inputs. Give 1 to {_core.MAX_INPUTS:,}."
        )
    if not isinstance(distributions, Mapping):
        return dict(zip(default_names(len(distributions)), distributions, strict=True))
    if {"names", "bounds"} <= distributions.keys():
        raise ValueError("This is a SALib problem. Give Inputs.from_salib(problem) instead.")
    return distributions


def _columns_of(data: Any) -> dict[str, Any]:
    """Return the columns of a pandas or polars data frame, each a sample of one input."""
    if not hasattr(data, "columns"):
        return {}
    if hasattr(data, "items"):
        return dict(data.items())
    return {name: data[name] for name in data.columns}


def _is_frame_of_samples(data: Any) -> bool:
    columns = _columns_of(data).values()
    return len(columns) > 1 and all(map(is_sample, columns))


def _compile(name: str, source: Any) -> _core.Distribution:
    try:
        return compile_distribution(source)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"Input {name!r}: {error}") from error.__cause__


def _checked_correlation(correlation: Any, names: tuple[str, ...]) -> Array | None:
    if correlation is None:
        return None
    if hasattr(correlation, "loc") and len(correlation) == len(correlation.columns):
        if not any(isinstance(label, str) for label in correlation.index):
            correlation = correlation.set_axis(correlation.columns)
        labels = list(correlation.columns)
        if any(isinstance(label, str) for label in labels):
            own = [name for name in names if name in labels]
            # A wider table may hold other columns, but an unknown one beside a gap is a slip.
            for label in (label for label in labels if label not in own and len(own) < len(names)):
                raise ValueError(
                    f"correlation has {label!r}, which is no input, and lacks "
                    f"{listed(name for name in names if name not in own)}. Rename it."
                )
            ordered = in_order("correlation", in_order("correlation", correlation, own).T, own).T
            correlation = embedded(real_array("correlation", ordered), own, names)
    matrix = real_array("correlation", correlation).copy()
    if matrix.shape != (len(names), len(names)):
        raise ValueError(
            f"correlation has shape {matrix.shape}. Give a {len(names)} by {len(names)} matrix, "
            "in the order of the inputs."
        )
    matrix.flags.writeable = False
    return matrix


def _checked_groups(groups: Any, names: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups={brief(groups)} is not a dict. Give {{'group': ['a', 'b']}}.")
    checked = {}
    for group, members in groups.items():
        if not isinstance(group, str) or isinstance(members, str) or not np.iterable(members):
            raise TypeError(
                f"Group {group!r} is {brief(members)}. Give a name, and a list of names."
            )
        nested = (own if isinstance(own, tuple) else [own] for own in members)
        checked[group] = tuple(name for own in nested for name in own)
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
