"""Linking rows that are not independent, into clusters of any size."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import scipy
from numpy.typing import NDArray

from .._base.aliases import Array
from .keys import LEAST_SHARED, Labels, keys_of, least_pairs, some_rows, without_point_masses

_PARTNERS = 16  # other columns that are looked at
_LEAST_EXCESS = 0.15  # in a pick-freeze design it is 1/4 or more
_MOST_CHANCE = 0.15  # if two random rows agree more often, they share a level and not a point
_LARGEST_SHARE = 1 / 8  # of the rows in one cluster, above which ties by chance have joined many
_STEPS_LOOKED_AT, _LEAST_STEPS = 4096, 24
_LEAST_VARIED = 0.1  # the chance that two rows differ in a column, below which it shows no steps
_MOST_RATE = 0.9  # of a column's changes from row to row, over those between far rows
_UNEVEN = 3  # the most that this may differ between the columns of a design


def joined(count: int, labellings: Iterable[Labels]) -> Labels:
    """Return clusters in which rows are together if any labelling has them so."""
    rows, clusters = np.arange(count), np.arange(count)
    for labels in labellings:
        member = np.empty(labels.max() + 1, np.intp)
        member[labels] = rows
        links = np.ones(count, bool), (clusters, clusters[member[labels]])
        graph = scipy.sparse.coo_matrix(links, shape=(count, count))
        clusters = scipy.sparse.csgraph.connected_components(graph, directed=False)[1][clusters]
    return np.asarray(clusters, np.intp)


def of_groups(count: int, groups: NDArray[np.intp]) -> Labels:
    """Label rows alike that stand in one column of `groups`."""
    labels = np.arange(count)
    labels[groups] = groups[0]
    return labels


def by_shared_values(x: Array, is_design: bool = False) -> Labels | None:
    """Link rows that agree in columns whose values a design has shared.

    One tie is enough where values are distinct otherwise. Where they are rounded, ties by chance
    would link all rows, so more columns must then agree: up to all but one.
    """
    if not (columns := _shared_columns(x, is_design)):
        return None
    width = 1
    while True:
        clusters = joined(len(x), _ties_in_windows(x, columns, width))
        if np.bincount(clusters).max() <= _LARGEST_SHARE * len(x) or width >= len(columns) - 1:
            return clusters
        width = min(2 * width, len(columns) - 1)


def _ties_in_windows(x: Array, columns: list[int], width: int) -> Iterator[Labels]:
    keys = keys_of(x, columns[:width])
    for place, column in enumerate(columns):
        yield without_point_masses(keys)
        keys += keys_of(x, [columns[(place + width) % len(columns)]]) - keys_of(x, [column])


def by_small_steps(x: Array) -> Labels | None:
    """Link rows that follow each other and differ in one or two columns, if most far rows do not.

    So do the sweeps and trajectories of one-at-a-time designs, even on a few levels.
    """
    if len(x) < 2 * _LEAST_STEPS:
        return None
    starts = np.random.default_rng(0).integers(len(x) - 1, size=min(len(x), _STEPS_LOOKED_AT))
    near = x[starts] != x[starts + 1]
    far = x[starts] != x[np.random.default_rng(1).permutation(starts)]
    varies = far.mean(axis=0) > _LEAST_VARIED
    # Each column stays put more often than by chance. A sorted table moves its first key far less
    # often than its last.
    rates = near.mean(axis=0)[varies] / far.mean(axis=0)[varies]
    if len(rates) < 3 or rates.max() > _MOST_RATE or rates.min() < rates.max() / _UNEVEN:
        return None
    for most in (2, 1):
        own, chance = (np.mean(changes.sum(axis=1) <= most) for changes in (near, far))
        if (
            chance < _MOST_CHANCE
            and (own - chance) * len(starts) > _LEAST_STEPS
            and own > 2 * chance
        ):
            is_new = np.sum(x[1:] != x[:-1], axis=1) > most
            return np.append(0, np.cumsum(is_new))
    return None


def _shared_columns(x: Array, is_design: bool) -> list[int]:
    """Return the columns in which two rows that agree tend to agree in the other columns too.

    Rounding or a few levels also make rows agree, but in each column by itself. If the rows are
    known to be a design, every column of many values counts.
    """
    some = some_rows(x)
    size = len(some)
    chance = np.array([np.sum(np.unique(c, return_counts=True)[1] ** 2.0) for c in some.T])
    chance = (chance - size) / max(size * (size - 1), 1)  # that two rows agree in a column
    varying = np.flatnonzero(chance < 0.9)
    tested = np.flatnonzero((chance > 0) & (chance < _MOST_CHANCE)).tolist()
    if chance[varying].all() and _agree_in_all_but_one(some, varying.tolist(), chance, len(x)):
        return list(varying.tolist())
    if is_design:
        return tested
    found = []
    for j in tested:
        order = np.argsort(some[:, j], kind="stable")
        tied = np.diff(some[order, j]) == 0
        others = varying[varying != j][:_PARTNERS]
        _, value, ties = np.unique(
            some[order, j][1:][tied], return_inverse=True, return_counts=True
        )
        if tied.sum() < least_pairs(size, len(x)) or len(ties) < LEAST_SHARED or not len(others):
            continue
        # Each value has one vote, so that a common one cannot decide for all.
        votes = 1 / (ties[value] * len(ties))
        agree = votes @ (np.diff(some[:, others][order], axis=0)[tied] == 0)
        excess = np.sort((agree - chance[others]) / (1 - chance[others]))[(len(others) - 1) // 2]
        if excess > max(_LEAST_EXCESS, 3 * math.sqrt(votes @ votes)):
            found.append(j)
    return found


def _agree_in_all_but_one(some: Array, columns: list[int], chance: Array, rows: int) -> bool:
    """Whether many rows do, where none would by chance. Rounding cannot hide such a design."""
    logs = np.log(chance[columns])
    if len(columns) < 3 or 2 * math.log(len(some)) + logs.sum() - logs.min() > 0:
        return False
    whole = keys_of(some, columns)
    ties = sum(len(some) - len(np.unique(whole - keys_of(some, [j]))) for j in columns)
    return ties >= least_pairs(len(some), rows)
