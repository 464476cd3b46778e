"""A user's constraint, as the core calls it."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.extras import signature_of
from .._base.messages import listed, suggestion
from .distributions import brief
from .kinds import Kind, declared

_VECTORIZED = "It must take arrays: join conditions with & and |, as in (a < b) & (b < c)."
_ONE_ARRAY = (
    "Its parameter is no input's name, so it gets one array with a row for each point. Give axis=1 "
    "to a sum."
)


@dataclass(frozen=True)
class AbsentConstraint:
    """Stands for one that a file knew only by its answers."""

    names: tuple[str, ...]
    digest: int


class Constraint:
    """Calls a function with the inputs that it names, or with all of them as one array."""

    def __init__(self, function: Callable[..., Any], kinds: Mapping[str, Kind]) -> None:
        if not callable(function):
            raise TypeError(
                f"constraint={brief(function)} is not a function. Give one such as "
                "lambda a, b: a < b."
            )
        named = _parameters_of(function, list(kinds))
        self.function, self.names = function, tuple(named or kinds)
        self._kinds = [kinds[name] for name in named]

    def __call__(self, x: Array) -> NDArray[np.bool_]:
        """Judge points that have a column for each of its names."""
        try:
            if self._kinds:
                columns = map(declared, x.T, self._kinds)
                answer = self.function(**dict(zip(self.names, columns, strict=True)))
            else:
                answer = self.function(x)
        except (TypeError, ValueError) as error:
            raise ValueError(f"The constraint raised {error!r:.200}. {_VECTORIZED}") from error
        except IndexError as error:
            given = f"{listed(self.names)} by name" if self._kinds else "all inputs as one array"
            raise ValueError(f"The constraint raised {error!r:.200}. It gets {given}.") from error
        feasible = np.asarray(answer)
        if feasible.shape != (len(x),):
            raise ValueError(
                f"The constraint returned shape {feasible.shape} for {len(x):,} points. Return one "
                f"truth value for each. {_VECTORIZED if self._kinds else _ONE_ARRAY}"
            )
        if feasible.dtype != bool:
            raise ValueError(
                f"The constraint returned {feasible.dtype} values. Return True where a point is "
                "feasible, as in margin > 0."
            )
        return feasible


def _parameters_of(function: Callable[..., Any], names: Sequence[str]) -> list[str]:
    """Return the inputs that a function takes by name, or none if it takes one array."""
    try:
        parameters = signature_of(function).parameters.values()
    except (TypeError, ValueError):
        return []
    plain = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    named = [p.name for p in plain if p.name in names]
    unknown = [p.name for p in plain if p.name not in names and p.default is p.empty]
    if unknown and (named or len(unknown) > 1):
        raise ValueError(
            f"The constraint takes {listed(map(repr, unknown))}, and no input is named so. "
            + suggestion(unknown[0], names)
        )
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    return list(names) if takes_any and not unknown else named


class Sendable:
    """Pickles as the function that it holds, even if that is a lambda."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (cloudpickle.dumps(self.function),)
