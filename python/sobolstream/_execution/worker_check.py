"""The check that a worker's inputs are the caller's. Some lose their parameters in a pickle."""

import secrets
from dataclasses import dataclass, field

import numpy as np

from .._base.aliases import Array
from .._inputs.inputs import Inputs, space_of

# No round numbers, at which a discrete distribution would jump with the last bit.
_PROBES = np.array([0.021317, 0.190983, 0.414214, 0.577216, 0.785398, 0.978713])
_passed: set[str] = set()  # in a worker: the token of the latest check that it passed


@dataclass(frozen=True)
class WorkerCheck:
    """What the caller's inputs look like."""

    quantiles: Array
    token: str = field(default_factory=secrets.token_hex)

    @classmethod
    def of(cls, inputs: Inputs) -> "WorkerCheck":
        """Take it in the caller."""
        quantiles = _quantiles(inputs)
        quantiles[quantiles != _quantiles(inputs)] = np.nan  # one that is itself sampled
        return cls(quantiles)

    def on_worker(self, inputs: Inputs) -> None:
        """Refuse inputs that differ."""
        if self.token in _passed:
            return
        ours, theirs = self.quantiles, _quantiles(inputs)
        allowed = 1e-6 * np.ptp(ours, axis=1, keepdims=True) + 1e-12 * np.abs(ours)
        for j, k in np.argwhere(np.abs(ours - theirs) > allowed):
            raise ValueError(
                f"Input {inputs.names[j]!r} has another distribution on a worker: its "
                f"{_PROBES[k]:.0%} quantile is {ours[j, k]:.9g} here and {theirs[j, k]:.9g} there. "
                "Give one that keeps its parameters through pickle, such as scipy.stats.norm(30, "
                "8), or leave out executor=."
            )
        _passed.clear()
        _passed.add(self.token)


def _quantiles(inputs: Inputs) -> Array:
    return np.array(
        [distribution.quantiles(_PROBES) for distribution in space_of(inputs).marginals]
    )
