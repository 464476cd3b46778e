"""Choosing some of the outputs by their labels."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arguments import one_of, whole_number
from .._base.messages import listed, suggestion
from .labels import Axis, Labels, Part, Places

Piece = tuple[Part, Places]


def selected(
    labels: Labels, keys: Sequence[Any], by_axis: Mapping[str, Any]
) -> tuple[Labels, Places]:
    """Return the labels and flat positions of the outputs that `select` is asked for."""
    pieces = list(labels.pieces())
    if len(keys) == 1 and isinstance(keys[0], tuple):
        keys = keys[0]
    if any(np.asarray(key, object).ndim > 1 or getattr(key, "dtype", None) == "?" for key in keys):
        raise TypeError(
            "select takes no mask. Select ranges of coordinates, or have the model return NaN "
            'outside the region and use on_failure="drop".'
        )
    if keys and all(isinstance(key, numbers.Integral) for key in keys):
        pieces = [_by_position(labels, keys)]
    elif keys:
        pieces = _by_name(labels, keys[0] if len(keys) == 1 else list(keys))
    by_axis, nearest = dict(by_axis), False
    if "method" in by_axis and all(a.name != "method" for part, _ in pieces for a in part.axes):
        one_of("method", by_axis.pop("method"), ("nearest",))
        nearest = True
    for name, wanted in by_axis.items():
        known = [axis.name for part, _ in pieces for axis in part.axes if axis.name]
        if name not in known:
            remedy = suggestion(name, dict.fromkeys(known)) if known else "Name it with outputs=."
            raise ValueError(f"The outputs have no axis {name!r}. {remedy}")
        pieces = [
            _along(piece, i, _find(axis, wanted, nearest))
            for piece in pieces
            for i, axis in enumerate(piece[0].axes)
            if axis.name == name
        ]
    places = np.concatenate([np.ravel(own) for _, own in pieces])
    return Labels(tuple(part for part, _ in pieces)), places


def single(labels: Labels, position: int) -> Piece:
    """Return the output at a flat position."""
    position = whole_number("output", position, -labels.size, labels.size - 1) % labels.size
    return Part(labels.texts()[position]), np.array(position)


def _by_position(labels: Labels, indices: Sequence[int]) -> Piece:
    if len(indices) > max(len(labels.shape), 1):
        raise ValueError(f"The outputs have shape {labels.shape}. Give fewer than {indices}.")
    if len(labels.shape) < 2:
        return single(labels, indices[0])
    (piece,) = labels.pieces()
    for index, size in zip(indices, labels.shape, strict=False):
        piece = _along(piece, 0, whole_number("output", index, -size, size - 1))
    return piece


def _by_name(labels: Labels, key: Any) -> list[Piece]:
    """A name is that of a part, a label on an axis, or one output's whole name."""
    names = [key] if isinstance(key, str) else list(key) if np.iterable(key) else [key]
    pieces = list(labels.pieces())
    known: list[str] = [part.name for part, _ in pieces if part.name]
    if names and set(names) <= set(known):
        return [piece for name in names for piece in pieces if piece[0].name == name]
    found = []
    for piece in pieces:
        for i, axis in enumerate(piece[0].axes):
            known += axis.texts if axis.has_words else []
            if names and axis.has_words and set(names) <= set(axis.texts):
                found.append(_along(piece, i, _find(axis, key)))
                break
    if found:
        return found
    texts = labels.texts()
    if names and set(names) <= set(texts):
        return [single(labels, texts.index(name)) for name in names]
    odd = next((name for name in names if name not in known), key)
    raise ValueError(f"There is no output {odd!r}. {suggestion(odd, known or texts)}")


def _find(axis: Axis, wanted: Any, any_distance: bool = False) -> int | list[int]:
    """Return the place of one label, or those of a list or of a slice with both its ends."""
    values = axis.values
    if isinstance(wanted, slice) and wanted.step is None and not axis.has_words:
        ends = wanted.start, wanted.stop
        low, high = (np.datetime64(e) if axis.dates and e is not None else e for e in ends)
        if low is not None and high is not None:
            low, high = min(low, high), max(low, high)  # an axis may fall
        inside = (values >= (values.min() if low is None else low)) & (
            values <= (values.max() if high is None else high)
        )
        if inside.any():
            return np.flatnonzero(inside).tolist()
    elif np.iterable(wanted) and not isinstance(wanted, str):
        if places := [int(np.ravel(_find(axis, one, any_distance))[0]) for one in wanted]:
            return places
    elif axis.has_words:
        if str(wanted) in axis.texts:
            return axis.texts.index(str(wanted))
    elif axis.dates or isinstance(wanted, numbers.Real):
        gaps = np.abs(values - (np.datetime64(wanted) if axis.dates else wanted)).astype(float)
        nearest = int(np.argmin(gaps))
        # A label as a report prints it counts too.
        printed = axis.dates or float(axis.texts[nearest].rpartition("=")[2]) == wanted
        if any_distance or gaps[nearest] <= 1e-9 * gaps.max() or (printed and not axis.dates):
            return nearest
        raise ValueError(
            f"There is no {axis.name}={wanted}. Give the nearest, {axis.texts[nearest]}, or "
            'method="nearest".'
        )
    raise ValueError(f"There is no {axis.name}={wanted!r}. Choose from {listed(axis.texts)}.")


def _along(piece: Piece, i: int, at: int | list[int]) -> Piece:
    """Keep some places of axis i. A single one drops the axis, and joins the part's name."""
    part, places = piece
    axis, name = part.axes[i], part.name
    kept: tuple[Axis, ...] = ()
    if isinstance(at, list):
        ticks = axis.ticks or range(axis.size)
        kept = (replace(axis, size=len(at), ticks=tuple(ticks[k] for k in at)),)
    else:
        name = ", ".join(filter(None, [name, axis.texts[at]]))
    return Part(name, (*part.axes[:i], *kept, *part.axes[i + 1 :])), np.take(places, at, axis=i)
