"""Inputs with some of them fixed, or without those that are."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._base.aliases import Array
from .distributions import choice
from .inputs import Inputs, space_of
from .joint import packed
from .kinds import Kind


def _constant(value: float, kind: Kind) -> Any:
    if isinstance(kind, list):  # all labels stay, since a model of an array gets their positions
        return choice(kind, np.arange(len(kind)) == value)
    return {"float": float, "int": int, "bool": bool}[kind](value)


def fixed_at(inputs: Inputs, factors: Collection[str], point: Array) -> Inputs:
    """Return the inputs with those of some independent factors as constants."""
    if not factors:
        return inputs
    space = space_of(inputs)
    fixed = {name for factor in factors for name in inputs.groups.get(factor, (factor,))}
    sources = dict(inputs.distributions)
    for name, kind, value in zip(inputs.names, space.kinds, point, strict=True):
        if name in fixed:
            sources[name] = _constant(value, kind)
    joints = [joint for joint in space.joints if joint.names[0] not in fixed]
    correlation = inputs.correlation
    if correlation is not None:
        varies = ~np.isin(inputs.names, list(fixed))
        correlation = np.where(np.outer(varies, varies), correlation, np.eye(len(inputs)))
    constraint = None if fixed.issuperset(space.constrained) else inputs.constraint
    return Inputs(packed(sources, joints), inputs.groups, correlation, constraint=constraint)


def only(inputs: Inputs, names: Collection[str]) -> Inputs:
    """Return some independent inputs, in their groups."""
    groups = {g: [name for name in own if name in names] for g, own in inputs.groups.items()}
    sources = {name: own for name, own in inputs.distributions.items() if name in names}
    return Inputs(sources, {group: members for group, members in groups.items() if members})
