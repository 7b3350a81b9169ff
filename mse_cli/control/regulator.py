"""The linear-quadratic regulator, with the change in advice as its input."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse_cli.control.doubling import riccati
from mse_cli.control.linear import LinearModel, magnitude
from mse_cli.core.arrays import Array, transform


class Weights(NamedTuple):
    """Costs of squared deviations from the target."""

    outputs: Mapping[str, Array]
    advice: Array
    change: Array


class Regulator(NamedTuple):
    """With z = (x, previous u), the dynamics are z' = Az + B du, and the best rule is du = gain z.

    Hill & Cannon, equations 7 and 12.
    """

    model: LinearModel  # over one management interval
    gain: Array
    curvature: Array  # the extra cost of du = gain z + v is v' curvature v
    steady_cost: float  # their l_ss

    def deviations(self, states: Array, previous_advice: Array) -> Array:
        return np.hstack([states - self.model.state, previous_advice - self.model.control])

    def advice(self, deviations: Array) -> Array:
        previous = deviations[:, len(self.model.state) :] + self.model.control
        return previous + transform(self.gain, deviations)


def augmented(model: LinearModel) -> tuple[Array, Array, Array]:
    """A, B and W for z = (x, previous u) and the input du."""
    states, controls = model.B.shape
    B = np.vstack([model.B, np.eye(controls)])
    A = np.hstack([np.vstack([model.A, np.zeros((controls, states))]), B])
    return A, B, np.pad(model.W, (0, controls))


def augmented_scale(model: LinearModel) -> Array:
    """Units for z. The controls share one, since any of them may be near zero."""
    control = magnitude(abs(model.control).max(keepdims=True))
    return np.concatenate([model.scale, np.repeat(control, len(model.control))])


def design_regulator(model: LinearModel, weights: Weights) -> Regulator:
    """Raises `LinAlgError` if no rule can stabilise the model."""

    A, B, W = augmented(model)
    states, controls = model.B.shape
    # The advice is previous u + du, so its weight falls on both and on their product.
    Q, R = np.zeros_like(A), np.diag(weights.advice + weights.change)
    Q[states:, states:] = np.diag(weights.advice)
    cross = np.vstack([np.zeros((states, controls)), np.diag(weights.advice)])
    for name, weight in weights.outputs.items():
        slope = model.outputs[name].slope
        Q[:states, :states] += slope.T @ (weight[:, None] * slope)
    z = augmented_scale(model)
    units, u = np.outer(z, z), z[-1]
    scaled = (Q + Q.T) / 2 * units / u**2, R, cross * z[:, None] / u
    P = riccati(A * z / z[:, None], B * u / z[:, None], *scaled) * u**2 / units
    curvature = R + B.T @ P @ B
    gain = -np.linalg.solve(curvature, B.T @ P @ A + cross.T)
    if abs(np.linalg.eigvals(A + B @ gain)).max() >= 1:
        raise np.linalg.LinAlgError("the closed loop is not stable")
    return Regulator(model, gain, (curvature + curvature.T) / 2, float(np.trace(P @ W)))
