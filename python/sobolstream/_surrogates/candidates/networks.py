"""Small neural networks, which follow ridges and steps in any direction."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._base.aliases import Array
from .base import Candidate, Fit

_NETWORKS = 3  # whose mean is the fit
_MOST_UNITS, _MOST_WEIGHTS = 12, 200  # with many inputs, a network has fewer units
_ROUNDS, _STEPS = 12, 5  # the weight decay is updated after each round of steps


class NeuralNetworks(Candidate):
    """Each has one layer of tanh units, and Bayesian weight decay (Foresee and Hagan 1997)."""

    name = "neural networks"
    shrinks = True

    def fit(self, x: Array, y: Array) -> Fit:
        features = self._features(x)
        networks = [_train(features, y[:, 0], seed) for seed in range(_NETWORKS)]

        def predict(points: Array) -> Array:
            z = self._features(points)
            return np.asarray(np.mean([network(z) for network in networks], axis=0)[:, None])

        return Fit(predict)

    def _features(self, x: Array) -> Array:
        return np.column_stack([self.scores(x), np.ones(len(x))])


@dataclass(frozen=True)
class _Network:
    weights: Array  # of the hidden layer as (features, units), of the output, and its bias
    units: int

    def hidden(self, z: Array) -> Array:
        return np.asarray(np.tanh(z @ self.weights[: -self.units - 1].reshape(-1, self.units)))

    def __call__(self, z: Array) -> Array:
        return np.asarray(self.hidden(z) @ self.weights[-self.units - 1 : -1] + self.weights[-1])

    def jacobian(self, z: Array) -> Array:
        hidden = self.hidden(z)
        slopes = (1 - hidden**2) * self.weights[-self.units - 1 : -1]
        by_hidden = (z[:, :, None] * slopes[:, None, :]).reshape(len(z), -1)
        return np.hstack([by_hidden, hidden, z[:, -1:]])


def _train(z: Array, y: Array, seed: int) -> _Network:
    """Fit by Levenberg-Marquardt steps. The weights of each feature have their own decay."""
    features = z.shape[1]
    units = int(np.clip(_MOST_WEIGHTS // (features + 1), 2, _MOST_UNITS))
    groups = np.append(np.repeat(np.arange(features + 1), units), features)
    sizes = np.where(groups < features - 1, features**-0.5, 0.5)
    network = _Network(np.random.default_rng(seed).normal(0, sizes), units)
    decay, damping = np.full(len(groups), 0.1), 1.0

    def loss(trial: _Network) -> float:
        return float(np.sum((y - trial(z)) ** 2) + decay @ trial.weights**2)

    for _ in range(_ROUNDS):
        current = loss(network)
        for _ in range(_STEPS):
            jacobian = network.jacobian(z)
            curvature = jacobian.T @ jacobian
            slope = jacobian.T @ (y - network(z)) - decay * network.weights
            while damping < 1e6:
                _, step, failed = scipy.linalg.lapack.dposv(
                    curvature + np.diag(decay + damping), slope
                )
                trial = _Network(network.weights + step, units)
                if not failed and (lower := loss(trial)) < current:
                    network, current, damping = trial, lower, damping / 3
                    break
                damping *= 4
        squares = np.sum((y - network(z)) ** 2)
        decay = _updated_decay(decay, curvature, network.weights, groups, squares, len(y))
        damping = min(damping, 1)
    return network


def _updated_decay(
    decay: Array,
    curvature: Array,
    weights: Array,
    groups: NDArray[np.intp],
    squares: float,
    rows: int,
) -> Array:
    """Move each group's decay towards the most evidence, by MacKay's (1992) fixed point."""
    determined = np.clip(1 - decay * np.diag(np.linalg.inv(curvature + np.diag(decay))), 1e-6, 1)
    noise = squares / max(rows - determined.sum(), 1)
    wanted = noise * np.bincount(groups, determined) / (np.bincount(groups, weights**2) + 1e-12)
    return np.asarray(np.clip(wanted[groups], decay / 10, decay * 10).clip(1e-9, 1e6))
