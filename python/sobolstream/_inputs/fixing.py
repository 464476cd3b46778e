"""Inputs with some of them fixed, or without those that are."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .distributions import choice
from .inputs import Inputs, space_of
from .kinds import Kind


def _constant(value: float, kind: Kind) -> Any:
    if isinstance(kind, list):  # all labels stay, since a model of an array gets their positions
        return choice(kind, np.arange(len(kind)) == value)
    return {"float": float, "int": int, "bool": bool}[kind](value)


def at_medians(inputs: Inputs, factors: Collection[str]) -> Inputs:
    """Return the inputs with those of some factors as constants."""
    if not factors:
        return inputs
    space = space_of(inputs)
    fixed = {name for factor in factors for name in inputs.groups.get(factor, (factor,))}
    sources = dict(inputs.distributions)
    for name, kind, own in zip(inputs.names, space.kinds, space.marginals, strict=True):
        if name in fixed:
            sources[name] = _constant(own.quantiles(np.array([0.5]))[0], kind)
    return Inputs(sources, inputs.groups)


def only(inputs: Inputs, names: Collection[str]) -> Inputs:
    """Return some independent inputs, in their groups."""
    groups = {g: [name for name in own if name in names] for g, own in inputs.groups.items()}
    sources = {name: own for name, own in inputs.distributions.items() if name in names}
    return Inputs(sources, {group: members for group, members in groups.items() if members})
