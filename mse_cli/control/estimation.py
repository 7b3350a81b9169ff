"""How a controller learns the state, and how uncertain that leaves its predictions."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mse_cli.control.doubling import lyapunov
from mse_cli.control.linear import LinearModel
from mse_cli.control.regulator import augmented, augmented_scale
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery


class Spread(NamedTuple):
    """The covariance of z = (x, previous u), k decisions ahead, under du = gain z.

    It is C_k + offset, with C_1 = first and C_(k+1) = loop C_k loop' + increment.
    """

    loop: Array
    first: Array
    increment: Array
    offset: Array
    scale: Array

    def ahead(self, horizon: int) -> Array:
        covariances = [self.first]
        for _ in range(horizon - 1):
            covariances.append(self.loop @ covariances[-1] @ self.loop.T + self.increment)
        return np.array(covariances) + self.offset

    def stationary(self) -> Array:

        units = np.outer(self.scale, self.scale)
        loop = self.loop * self.scale / self.scale[:, None]
        return lyapunov(loop, self.increment / units) * units + self.offset


class Estimator(Protocol):
    def start(self) -> Callable[[Data], Array]:
        """For one batch, the function from the data to the state, as (replicate, state)."""

    def spread(self, model: LinearModel, gain: Array) -> Spread: ...


class LatestSurveys(NamedTuple):
    """Takes the latest survey of every state at face value, as Hill & Cannon do."""

    names: tuple[str, ...]
    error: Array  # its covariance at the target

    @classmethod
    def design(cls, nominal: Fishery, model: LinearModel) -> "LatestSurveys":
        variances = [
            nominal.uncertainty.survey(name, nominal.layout).variance(model.state[part])
            for name, part in model.parts.items()
        ]
        return cls(tuple(model.parts), np.diag(np.concatenate(variances)))

    def start(self) -> Callable[[Data], Array]:
        return lambda data: np.hstack([data.latest(name) for name in self.names])

    def spread(self, model: LinearModel, gain: Array) -> Spread:
        A, B, W = augmented(model)
        V = np.pad(self.error, (0, len(gain)))
        return Spread(
            loop=A + B @ gain,
            first=A @ V @ A.T + W,
            increment=W + B @ gain @ V @ gain.T @ B.T,
            offset=np.zeros_like(V),
            scale=augmented_scale(model),
        )


def standard_deviations(rows: Array, covariance: Array) -> Array:
    """Of `rows @ x`, where x is the leading part of z. `covariance` may be a stack."""
    size = rows.shape[1]
    return np.sqrt(np.maximum(((rows @ covariance[..., :size, :size]) * rows).sum(axis=-1), 0))
