"""The check that a worker's inputs and model are the caller's.

Pickles send a function by its name, and some objects lose their parameters on the way. A false
alarm would stop a good run, so only a model whose outputs differ is refused.
"""

import secrets
from dataclasses import dataclass, field

import numpy as np

from .._base.aliases import Array
from .._inputs.inputs import Inputs
from .._models.adapters import Adapter

# No round numbers, at which a discrete distribution would jump with the last bit.
_PROBES = np.array([0.021317, 0.190983, 0.414214, 0.577216, 0.785398, 0.978713])
_latest: dict[str, str | None] = {}  # in a worker: what the latest analysis's check found


@dataclass(frozen=True)
class WorkerCheck:
    """What the caller's inputs and model look like. Taking it runs no model."""

    quantiles: Array
    fingerprint: str | None  # None if the model is not to be compared
    token: str = field(default_factory=secrets.token_hex)

    @classmethod
    def of(cls, inputs: Inputs, adapter: Adapter, has_own_setup: bool) -> "WorkerCheck":
        """Take it. Workers with a setup of their own may be meant to differ from the caller."""
        quantiles = _quantiles(inputs)
        quantiles[quantiles != _quantiles(inputs)] = np.nan  # one that is itself sampled
        compared = not (has_own_setup or adapter.known_by_fingerprint)
        return cls(quantiles, adapter.fingerprint() if compared else None)

    def on_worker(self, inputs: Inputs, adapter: Adapter) -> str | None:
        """Refuse inputs that differ. Return a name for this copy of the model, if it may differ."""
        if self.token in _latest:
            return _latest.get(self.token)
        ours, theirs = self.quantiles, _quantiles(inputs)
        allowed = 1e-6 * np.ptp(ours, axis=1, keepdims=True) + 1e-12 * np.abs(ours)
        for j, k in np.argwhere(np.abs(ours - theirs) > allowed):
            raise ValueError(
                f"Input {inputs.names[j]!r} has another distribution on a worker: its "
                f"{_PROBES[k]:.0%} quantile is {ours[j, k]:.9g} here and {theirs[j, k]:.9g} there. "
                "Give one that keeps its parameters through pickle, such as scipy.stats.norm(30, "
                "8), or leave out executor=."
            )
        copy = None if self.fingerprint is None else adapter.fingerprint()
        _latest.clear()
        return _latest.setdefault(self.token, None if copy == self.fingerprint else copy)


def _quantiles(inputs: Inputs) -> Array:
    return np.array([distribution.quantiles(_PROBES) for distribution in inputs._marginals])
