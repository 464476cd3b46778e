"""What a model's outputs are called."""

import math
from dataclasses import dataclass

import numpy as np

from .._checks import suggestion, whole

Output = int | str | tuple[int, ...]


@dataclass(frozen=True)
class Labels:
    """The shape of one run's outputs, and their names if they have any."""

    shape: tuple[int, ...]
    names: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return math.prod(self.shape)

    def texts(self) -> list[str]:
        """Return what to call each output, in flat order."""
        return list(self.names or (", ".join(map(str, i)) or "0" for i in np.ndindex(self.shape)))

    def position(self, output: Output) -> int:
        """Return the flat position of the output with that name or index."""
        if isinstance(output, tuple):
            return int(np.ravel_multi_index(output, self.shape))
        if not isinstance(output, str):
            return whole("output", output, -len(self), len(self) - 1) % len(self)
        if output not in (texts := self.texts()):
            raise ValueError(f"There is no output {output!r}. {suggestion(output, texts)}")
        return texts.index(output)
