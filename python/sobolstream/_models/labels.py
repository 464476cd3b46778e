"""What a model's outputs are called: their parts, and the axes of each."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array
from .._base.messages import listed

Tick = str | float
Places = NDArray[np.intp]  # flat positions of outputs
OutputsLike = str | Iterable[Any] | Mapping[str, Any] | None


@dataclass(frozen=True)
class Axis:
    """One axis of outputs, with what is known of it."""

    size: int
    name: str | None = None
    ticks: tuple[Tick, ...] | None = None
    dates: bool = False  # whether the ticks are those, in ISO form

    @classmethod
    def of(cls, name: object, ticks: Any) -> "Axis":
        """Make one from a user's labels, times or positions."""
        lazy = isinstance(ticks, Iterable) and not hasattr(ticks, "__array__")
        values = np.asarray(list(ticks) if lazy else ticks)
        if values.ndim != 1 or not len(values):
            raise ValueError(f"The labels of {name!r} have shape {values.shape}. Give a flat list.")
        name = None if name is None else str(name)
        if values.dtype.kind == "M":
            texts = np.datetime_as_string(values, "auto").tolist()
            return cls(len(values), name, tuple(texts), dates=True)
        items = values.tolist() if values.dtype.kind in "fiu" else map(str, values)
        return cls(len(values), name, tuple(items))

    @classmethod
    def parsed(cls, data: Mapping[str, Any]) -> "Axis":
        """Make one from its fields as JSON."""
        return cls(**{**data, "ticks": data["ticks"] and tuple(data["ticks"])})

    @property
    def has_words(self) -> bool:
        """Whether its ticks are names."""
        return bool(self.ticks and isinstance(self.ticks[0], str) and not self.dates)

    @property
    def is_series(self) -> bool:
        """Whether neighbours along it belong together, as in time or space."""
        return self.size > (1 if self.ticks else _core.FEW_OUTPUTS) and not self.has_words

    @property
    def values(self) -> NDArray[Any]:
        """Its ticks, or else the positions."""
        if self.ticks is None:
            return np.arange(self.size)
        return np.array(self.ticks, "datetime64" if self.dates else None)

    @cached_property
    def texts(self) -> list[str]:
        """What to call each place along it. Numbers get the digits that tell them apart."""
        ticks = self.ticks or range(self.size)
        texts = list(map(str, ticks))
        for digits in range(4, 17) if isinstance(ticks[0], float) else ():
            if len(set(texts := [f"{tick:.{digits}g}" for tick in ticks])) == len(set(ticks)):
                break
        return texts if self.has_words or not self.name else [f"{self.name}={t}" for t in texts]


@dataclass(frozen=True)
class Part:
    """One array among a run's outputs."""

    name: str | None
    axes: tuple[Axis, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of its axes."""
        return tuple(axis.size for axis in self.axes)

    def texts(self) -> Iterator[str]:
        """Yield what to call each of its outputs."""
        own = [[self.name]] if self.name else []
        return map(", ".join, itertools.product(*own, *(axis.texts for axis in self.axes)))

    def _labelled(self, given: Sequence[Axis], used: set[Axis]) -> "Part":
        axes, free = list(self.axes), list(range(len(self.axes)))
        if self.shape != tuple(axis.size for axis in given):
            free.sort(key=lambda i: axes[i].ticks is not None)
        for axis in given:
            for i in [i for i in free if axes[i].size == axis.size][:1]:
                if (
                    axes[i].texts != axis.texts
                    and axes[i].has_words
                    and sorted(axes[i].texts) == sorted(axis.texts)
                ):
                    raise ValueError(
                        f"The outputs are named {listed(axes[i].texts)}, and outputs= would swap "
                        "those names. Leave it out, or give them in that order."
                    )
                axes[i] = axis
                free.remove(i)
                used.add(axis)
        return replace(self, axes=tuple(axes))


class Series(NamedTuple):
    """Outputs that belong together, such as a curve or a field."""

    title: str
    axes: tuple[Axis, ...]
    places: Places  # in the shape of the axes


@dataclass(frozen=True)
class Labels:
    """The outputs of one run. One part keeps its shape, and several lie flat, end to end."""

    parts: tuple[Part, ...]

    @classmethod
    def of(cls, shape: Sequence[int], names: Sequence[str] | None = None) -> "Labels":
        """Make those of a plain array, with names if a list of them fits it."""
        if names is None or len(shape) > 1 or len(names) != math.prod(shape):
            return cls((Part(None, tuple(map(Axis, shape))),))
        return cls((Part(None, (Axis.of("output", names),)) if shape else Part(str(names[0])),))

    @classmethod
    def parsed(cls, data: Mapping[str, Any]) -> "Labels":
        """Make them from their fields as JSON."""
        return cls(
            tuple(Part(p["name"], tuple(map(Axis.parsed, p["axes"]))) for p in data["parts"])
        )

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """That of one run's outputs in a result."""
        if len(self.parts) == 1:
            return self.parts[0].shape
        return (sum(math.prod(part.shape) for part in self.parts),)

    @property
    def size(self) -> int:
        """The number of outputs."""
        return math.prod(self.shape)

    @property
    def plain(self) -> bool:
        """Whether nothing is known but the shape."""
        return self == _plain_labels(self.shape)

    def texts(self) -> list[str]:
        """Return what tables and warnings call each output, in flat order."""
        return [text or "0" for part in self.parts for text in part.texts()]

    def names(self) -> tuple[str, ...]:
        """Return those texts, or none where a flat position says as much."""
        return () if self.plain and len(self.shape) < 2 else tuple(self.texts())

    def pieces(self) -> Iterator[tuple[Part, Places]]:
        """Yield each part, with the flat positions of its outputs in its own shape."""
        start = 0
        for part in self.parts:
            stop = start + math.prod(part.shape)
            yield part, np.arange(start, stop).reshape(part.shape)
            start = stop

    def labelled(self, given: Sequence[Axis]) -> "Labels":
        """Return these with a user's axes, each instead of one of its size."""
        if self.shape == () and len(given) == 1 and given[0].size == 1:
            return Labels((Part(given[0].texts[0]),))
        used: set[Axis] = set()
        labels = Labels(tuple(part._labelled(given, used) for part in self.parts))
        for axis in [axis for axis in given if axis not in used]:
            shapes = " and ".join(str(part.shape) for part in self.parts)
            raise ValueError(
                f"outputs= has {axis.size:,} labels for {axis.name!r}, and one run's outputs have "
                f"shape {shapes}. Give a label for each place along one of those axes."
            )
        return labels

    def series(self) -> Iterator[Series]:
        """Yield each curve or field, and each output that stands alone as one with no axes."""
        for part, places in self.pieces():
            along = [i for i, axis in enumerate(part.axes) if axis.is_series]
            others = tuple(axis for axis in part.axes if not axis.is_series)
            axes = tuple(part.axes[i] for i in along)
            moved = np.moveaxis(places, along, range(len(others), places.ndim))
            each = moved.reshape(-1, *(axis.size for axis in axes))
            for title, own in zip(Part(part.name, others).texts(), each, strict=True):
                yield Series(title, axes, own)

    def for_core(self) -> _core.OutputLabels:
        """Return what the core's checks need of them."""
        has_series = any(axis.is_series for part in self.parts for axis in part.axes)
        all_series = self.series() if has_series else ()
        series = [(np.ravel(each.places), len(each.axes)) for each in all_series if each.axes]
        return _core.OutputLabels(self.names(), series)

    def weights(self, variance: Array) -> Array:
        """Return each output's weight in an average over all.

        Series may differ in unit, so they count equally. Within one, the variance decides.
        """
        weights, variance = np.zeros(self.size), np.nan_to_num(variance)
        for *_, places in self.series():
            if (whole := np.sum(variance[places])) > 0:
                weights[places] = variance[places] / whole
        return weights / (weights.sum() or 1)


def given_axes(outputs: OutputsLike) -> tuple[Axis, ...]:
    """Return the axes that the option `outputs` describes."""
    if outputs is None:
        return ()
    if not isinstance(outputs, Iterable):
        raise TypeError(
            f"outputs={outputs!r} gives no labels. Give a list of names, or a dict from each "
            "axis's name to its labels."
        )
    named = outputs if isinstance(outputs, Mapping) else {"output": outputs}
    axes = tuple(Axis.of(k, [v] if isinstance(v, str) else v) for k, v in named.items())
    for axis in axes:
        if axis.has_words and len(set(axis.texts)) < axis.size:
            raise ValueError(f"outputs= repeats a label of {axis.name!r}. Give each its own.")
    return axes


def labels_of(model: object, shape: Sequence[int]) -> Labels:
    """Return the labels that a test model or a fit brings with it."""
    own = getattr(model, "_labels", None)
    if isinstance(own, Labels) and own.shape == tuple(shape):
        return own
    return Labels.of(shape, getattr(model, "output_names", None))


@functools.lru_cache(maxsize=16)
def _plain_labels(shape: tuple[int, ...]) -> Labels:
    """Every run asks for these several times."""
    return Labels.of(shape)
