"""Putting the inputs' values into arguments and decks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.aliases import Array
from ..._base.messages import listed, warn
from ..._inputs.inputs import Inputs, space_of
from ..._inputs.kinds import declared

BRACES = ("{", "}")
_WIDEST_NUMBER = 20  # characters, which is as many as CalculiX and other Fortran programs read
_PROBES = (np.arange(200) + 0.381966) / 200
# The share of an input's variance that its format may turn into rounding error.
_NOTABLE_LOSS, _REFUSED_LOSS = 0.02, 0.25
_NOTABLE_ZEROS = 0.2  # of the values; a normal input whose loss is not notable has fewer


class Place(NamedTuple):
    """One placeholder."""

    name: str
    format: str | None
    after_dollar: bool  # as a shell's own variables are written


def number_text(value: float) -> str:
    """Return as many digits as fit in the widest number."""
    text, digits = repr(value), 17
    while len(text) > _WIDEST_NUMBER:
        digits -= 1
        text = f"{value:.{digits}g}"
    return text


def _formatted(value: Any, format_spec: str | None) -> str:
    value = int(value) if isinstance(value, bool) else value
    if format_spec is not None:
        return format(value, format_spec)
    return number_text(float(value)) if isinstance(value, float) else str(value)


class Placeholders:
    """Finds and fills the placeholders of some texts. Marks around anything else stay."""

    def __init__(self, texts: Sequence[bytes], marks: Sequence[str]) -> None:
        self._texts, (self._start, self._end) = texts, marks
        start, end = (re.escape(mark.encode()) for mark in marks)
        self._pattern = re.compile(rb"%s((?:(?!%s|%s).)+?)%s" % (start, start, end, end))

    def _place(self, found: re.Match[bytes], names: Any) -> Place | None:
        inside = found[1].decode("utf-8", "replace")
        name, colon, format_spec = inside.rpartition(":")
        after_dollar = (
            self._start == "{" and found.string[found.start() - 1 : found.start()] == b"$"
        )
        if inside in names:
            return Place(inside, None, after_dollar)
        return Place(name, format_spec, after_dollar) if colon and name in names else None

    def _places(self, names: Any) -> Iterator[Place]:
        for text in self._texts:
            yield from filter(None, (self._place(f, names) for f in self._pattern.finditer(text)))

    def _written(self, name: str, format_spec: str | None = None) -> str:
        return self._start + (name if format_spec is None else f"{name}:{format_spec}") + self._end

    def filled(self, values: Mapping[str, Any]) -> list[bytes]:
        """Return the texts with the values in. An input whose every format is bad is refused."""
        plain = {place.name for place in self._places(values) if not place.after_dollar}
        placed: set[str] = set()
        misfits: dict[str, str | None] = {}

        def fill(found: re.Match[bytes]) -> bytes:
            place = self._place(found, values)
            if place is None or (place.after_dollar and place.name in plain):
                return found[0]
            try:
                text = _formatted(values[place.name], place.format)
            except (TypeError, ValueError):
                misfits[place.name] = place.format
                return found[0]  # such as {flow: b} in a deck that is itself code
            placed.add(place.name)
            return text.encode()

        texts = [self._pattern.sub(fill, text) for text in self._texts]
        for name in misfits.keys() - placed:
            raise ValueError(
                f"{self._written(name, misfits[name])} cannot format {values[name]!r}. Give one of "
                f"Python's formats, such as {self._written(name, '10.4f')}, or "
                f"{self._written(name)} alone."
            )
        return texts

    def check(self, inputs: Inputs) -> None:
        """Say which inputs the program would not see as they are."""
        places = list(self._places(inputs.names))
        if unused := [name for name in inputs.names if all(p.name != name for p in places)]:
            message = (
                f"The command and its templates have no place for {listed(unused)}. Put "
                f"{self._written(unused[0])} where the program is to get it."
            )
            if len(unused) == len(inputs):
                raise ValueError(message)
            warn(message)
        for name, source, kind in zip(
            inputs.names, space_of(inputs).marginals, space_of(inputs).kinds, strict=True
        ):
            own = [place for place in places if place.name == name]
            plain = [place for place in own if not place.after_dollar]
            if own and not plain:
                warn(
                    f"${{{name}}} becomes a dollar sign and the value. If it is a variable of the "
                    f"shell, set it first with {name}={{{name}}}, or choose other marks."
                )
            if own and not isinstance(kind, list):
                self._check_digits(plain or own, declared(source.quantiles(_PROBES), kind).tolist())

    def _check_digits(self, places: list[Place], values: list[Any]) -> None:
        """Refuse an input that every format rounds away. One coarse format may be for a title."""
        exact = np.array(values, float)
        written = {place: _read_back(values, place.format) for place in places}
        losses = {place: _loss(exact, rounded) for place, rounded in written.items()}
        finest, coarsest = min(losses, key=losses.__getitem__), max(losses, key=losses.__getitem__)

        def too_coarse(place: Place, harm: str) -> str:
            return (
                f"{self._written(place.name, place.format)} rounds {place.name!r} too coarsely: "
                f"of its values from {min(values):.6g} to {max(values):.6g}, {harm}. Give more "
                f"digits, or {self._written(place.name)} alone."
            )

        def of_variance(place: Place) -> str:
            return too_coarse(place, f"{min(losses[place], 1):.0%} of the variance would be lost")

        # An input that spans many decades loses its small values, and hardly any variance.
        zeroed = float(np.mean((written[finest] == 0) & (exact != 0)))
        if losses[finest] > _REFUSED_LOSS:
            raise ValueError(of_variance(finest))
        if losses[coarsest] > _REFUSED_LOSS:
            warn(of_variance(coarsest))
        elif losses[finest] > _NOTABLE_LOSS:
            warn(of_variance(finest))
        elif zeroed > _NOTABLE_ZEROS:
            warn(too_coarse(finest, f"{zeroed:.0%} would become 0"))


def _read_back(values: list[Any], format_spec: str | None) -> Array:
    try:
        return np.array([float(_formatted(value, format_spec)) for value in values])
    except (TypeError, ValueError):
        return np.array(values, float)  # it is no number that we can read back


def _loss(exact: Array, written: Array) -> float:
    """Return the variance of the rounding error, over that of the values."""
    return float(np.var(written - exact) / np.var(exact)) if np.ptp(exact) else 0
