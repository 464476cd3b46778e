"""From a polynomial to the fields of an `Expansion`."""

import dataclasses
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._inputs.inputs import Inputs, space_of
from .polynomial import Mask, Polynomial
from .standardizing import Standardized


def members_of(input_names: tuple[str, ...], inputs: Inputs | None) -> Mask:
    """Return which inputs each name of a result stands for, as (inputs, names)."""
    names, groups = (space_of(inputs).factors, inputs.groups) if inputs else (input_names, {})
    return np.array([[j in groups.get(name, (name,)) for name in names] for j in input_names])


def expansion_fields(
    standard: Polynomial,
    outputs: Standardized,
    variance: Array,
    error: Array,
    input_names: tuple[str, ...],
    inputs: Inputs | None,
    parts: Array | None = None,
) -> dict[str, Any]:
    """Return the fields of a fit to standardized outputs, whose variance is taken as `variance`.

    `parts` replaces the terms' own variances.
    """
    names = space_of(inputs).factors if inputs else input_names
    members = members_of(input_names, inputs)
    has = (standard.degrees > 0) @ members
    shares, order = ((standard.parts() if parts is None else parts) / variance).T, has.sum(axis=1)
    second = np.zeros((len(shares), len(names), len(names)))
    j, k = np.nonzero(has[order == 2])[1].reshape(-1, 2).T
    np.add.at(second.T, (k, j), shares[:, order == 2].T)
    second += second.transpose(0, 2, 1) + np.diag(np.full(len(names), np.nan))

    coefficients = standard.coefficients * outputs.sd
    coefficients[0] += outputs.mean
    return dict(  # noqa: C408
        names=names,
        mean=coefficients[0].reshape(outputs.shape)[()],
        variance=(variance * outputs.sd**2).reshape(outputs.shape)[()],
        first_order=outputs.shaped(shares @ (has & (order == 1)[:, None])),
        total_order=outputs.shaped(shares @ has),
        second_order=outputs.shaped(second),
        error=outputs.shaped(error),
        explained=outputs.shaped(1 - error),
        degrees=standard.degrees,
        coefficients=coefficients.T.reshape(*outputs.shape, -1),
        _polynomial=dataclasses.replace(standard, coefficients=coefficients),
        _shares=outputs.shaped(shares),
        _members=members,
        _input_names=input_names,
        _inputs=inputs,
        _constants=space_of(inputs).constants if inputs else (),
    )
