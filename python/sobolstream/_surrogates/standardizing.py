"""Outputs on a scale that a fit can work with."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from .. import _core
from .._base.aliases import Array, Rounding
from .._base.findings import Finding
from .._models.labels import Labels
from .._report.base import Interval


@dataclass(frozen=True, eq=False)
class Standardized:
    """Outputs as (rows, outputs) with mean 0 and variance 1, or all 0 where one has no indices."""

    standard: Array
    mean: Array
    sd: Array
    constant: NDArray[np.bool_]  # or always missing, or too small to square
    shape: tuple[int, ...]
    missing: NDArray[np.bool_]
    too_small: NDArray[np.bool_]

    @classmethod
    def of(
        cls, y: Array, rounding: Rounding = _core.DOUBLE_ROUNDING, weights: Array | None = None
    ) -> "Standardized":
        """Standardize in steps that neither an offset nor a scale can upset."""
        flat = y.reshape(len(y), -1)
        if flat.shape[1] == 0:
            raise ValueError(f"The outputs have shape {y.shape}. Give at least one for each row.")
        missing = ~np.isfinite(flat[0])
        flat = np.where(missing, 0, flat) if missing.any() else flat
        with np.errstate(all="ignore"):
            centred = flat - flat[0]
            offset = np.average(centred, axis=0, weights=weights)
            centred -= offset
            reach = np.maximum(np.abs(centred).max(axis=0), 5e-324)
            sd = reach * np.sqrt(np.average((centred / reach) ** 2, axis=0, weights=weights))
        mean = flat[0] + offset
        constant = sd <= np.multiply(rounding, np.abs(mean))
        too_small = ~constant & (sd <= 1e-145)
        if too_small.all() or not (constant | (sd < 1e150)).all():
            raise ValueError(
                "The outputs vary on a scale too large or too small for a double to hold their "
                "variance. Rescale them to be nearer to 1; the indices do not depend on the scale."
            )
        constant |= too_small
        mean[missing] = sd[missing] = np.nan
        standard = centred * np.where(constant, 0, 1 / np.where(constant, 1, sd))
        return cls(standard, mean, sd, constant, y.shape[1:], missing, too_small)

    def shaped(self, values: Array) -> Any:
        """Turn (outputs, ...) into (*output_shape, ...), with NaN for a constant output."""
        flat = np.where(self.constant, np.nan, values.T).T
        return flat.reshape(self.shape + values.shape[1:])[()]

    def summary(self) -> dict[str, Any]:
        """The fields `mean` and `variance` of a result."""
        return {
            "mean": self.mean.reshape(self.shape)[()],
            "variance": (self.sd**2).reshape(self.shape)[()],
        }

    def mean_interval(
        self, mean: Any, errors: Array | float, confidence: float, runs: int
    ) -> Interval:
        """Return the interval of a mean from that many runs, with errors in standard deviations."""
        t = scipy.special.stdtrit(max(runs - 1, 1), (1 + confidence) / 2)
        half_width = (t * errors * self.sd).reshape(self.shape)
        return Interval((mean - half_width)[()], (mean + half_width)[()])

    def findings(
        self, labels: Labels, y: Array | None = None, runs: int = 0, kurtoses: Array | None = None
    ) -> list[Finding]:
        """Return what the core's checks say of these outputs.

        y has some of their values, and `kurtoses` come from so many independent `runs`.
        """
        size = len(self.sd)
        values = np.empty((0, size)) if y is None else y.reshape(len(y), size)
        undefined = np.select([self.too_small, self.missing, self.constant], [3, 2, 1])
        kurtoses = np.zeros(size) if kurtoses is None else kurtoses
        found = _core.check_outputs(
            values, self.sd**2, undefined, kurtoses, runs, labels.for_core()
        )
        return [Finding(*each) for each in found]
