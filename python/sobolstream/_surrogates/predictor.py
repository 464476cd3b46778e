"""A fitted expansion as a function of its inputs, which it knows by their names and labels."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._base.arrays import real_array
from .._base.messages import listed, warn
from .._inputs.by_name import points_by_name
from .._inputs.inputs import Inputs, space_of
from .._inputs.kinds import Categories, Kind, numbered, numbered_frame
from .._models.labels import Labels
from .polynomial import Mask, Polynomial


@dataclass(frozen=True, eq=False)
class Predictor:
    """The part of an `Expansion` that predicts."""

    polynomial: Polynomial
    names: tuple[str, ...]  # of the inputs
    inputs: Inputs | None
    categories: Categories  # of a table whose inputs were not declared
    outputs: Labels

    @property
    def kinds(self) -> dict[str, Kind]:
        """The kind of each input's values, by its name."""
        if self.inputs:
            return dict(zip(self.names, space_of(self.inputs).kinds, strict=True))
        pairs = itertools.zip_longest(self.names, self.categories)
        return {name: labels or "float" for name, labels in pairs}

    def predict(self, x: ArrayLike | None, by_name: dict[str, Any]) -> Array:
        """Do as `Expansion.__call__` says."""
        if x is None or by_name or (np.ndim(x) == 0 and self.names == ("x",)):
            x = points_by_name(
                by_name if x is None else by_name | {"x": x}, self.kinds, self.inputs
            )
        points = self.points(x, self.names)
        y = self.evaluate(points, slice(None))
        if self.inputs:
            self._warn_if_unfitted(self.inputs, np.atleast_2d(points))
        return y

    def points(self, x: ArrayLike, names: Sequence[str]) -> Array:
        """Return a user's values of these inputs as numbers."""
        return real_array("x", numbered_frame(x, names, self.kinds))

    def evaluate(self, x: Array, terms: Mask | slice) -> Array:
        """Return the sum of some terms at one point, or at a row of x each."""
        d = len(self.names)
        if x.ndim not in (1, 2) or x.shape[-1] != d:
            raise ValueError(f"x has shape {x.shape}. Give (rows, {d}), a column for each input.")
        y: Array = self.polynomial(np.atleast_2d(x), terms)
        return y.reshape(x.shape[:-1] + self.outputs.shape)[()]

    def _warn_if_unfitted(self, inputs: Inputs, x: Array) -> None:
        """Warn of values outside an input's range, or between the few values of a discrete one."""
        where = {
            name: f"from {low:g} to {high:g}, and is used outside that range"
            for name, _, low, high in space_of(inputs).outside(x)
        }
        for name, basis, column in zip(inputs.names, self.polynomial.bases, x.T, strict=True):
            if (levels := basis.few_levels) is None:
                continue
            used = np.unique(column[np.isfinite(column)])
            if not np.isclose(used[:, None], levels, rtol=1e-6, atol=0).any(axis=1).all():
                values = listed(f"{level:g}" for level in levels)
                where.setdefault(name, f"at {values} only, and is used at other values")
        for name, text in where.items():
            warn(
                f"The surrogate was fitted for {name!r} {text}. Its predictions there can be far "
                "off."
            )

    def rearranged_for(self, inputs: Inputs) -> Callable[[Array], Array] | None:
        """Return it as a model of these inputs, matched by names and labels, or None if it is."""
        own, given = self.names, inputs.names
        if set(own) != set(given):
            if any(name in own and own.index(name) != j for j, name in enumerate(given)):
                raise ValueError(
                    f"The surrogate takes {listed(own)}, and the inputs are {listed(given)}. Give "
                    "it inputs of the same names."
                )
            return None
        columns, places, by_value = [given.index(name) for name in own], {}, []
        for j, kind in enumerate(self.kinds.values()):
            labels = space_of(inputs).kinds[columns[j]]
            if not isinstance(labels, list):
                by_value += [j] if isinstance(kind, list) else []
            elif labels != kind and (self.inputs or isinstance(kind, list)):
                places[j] = np.asarray(numbered(own[j], np.array(labels, object), kind), float)
        is_same = own == given and not places and not by_value
        return None if is_same else _Rearranged(self, columns, places, by_value)


@dataclass(frozen=True, eq=False)
class _Rearranged:
    """A fit as a model of its inputs in another order, or with other lists of labels."""

    fit: Predictor
    columns: list[int]
    places: dict[int, Array]  # of each label in the fit's own list
    by_value: list[int]  # the inputs that come as numbers, and that the fit has as categories

    @property
    def _labels(self) -> Labels:
        return self.fit.outputs

    def __call__(self, x: Array) -> Array:
        points = x[..., self.columns]
        for j, places in self.places.items():
            points[..., j] = places[points[..., j].astype(np.intp)]
        for j in self.by_value:
            name = self.fit.names[j]
            points[..., j] = numbered(name, points[..., j], self.fit.kinds[name])
        return self.fit.predict(points, {})
