"""Linearise a model's own step function at a steady state."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.events import Tally
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, size_of
from mse_cli.core.model import Step

_RELATIVE_STEP = 1e-5


class Output(NamedTuple):
    """A state variable of the layout, or a flow of the step before, as `level + slope @ x`."""

    level: Array
    slope: Array


@dataclass(frozen=True)
class LinearModel:
    """x' = Ax + Bu + noise of covariance W, where x and u are deviations from the steady values."""

    state: Array
    control: Array
    A: Array
    B: Array
    W: Array
    parts: Mapping[str, slice]  # where each of the model's state arrays lies in x
    outputs: Mapping[str, Output]

    @property
    def scale(self) -> Array:
        return magnitude(self.state)

    def held(self, steps: int) -> "LinearModel":
        """The model from one decision to the next, with the control held between them."""
        A, B, W = self.A, self.B, self.W
        for _ in range(steps - 1):
            A, B, W = self.A @ A, self.A @ B + self.B, self.A @ W @ self.A.T + self.W
        return replace(self, A=A, B=B, W=W)

    def state_names(self, layout: Layout) -> list[str]:
        return [
            label
            for name, part in self.parts.items()
            for label in element_labels(layout, name, part.stop - part.start)
        ]


def magnitude(values: Array) -> Array:
    """A positive unit in which to measure deviations from `values`."""
    return np.where(values == 0, 1.0, abs(values))


def element_labels(layout: Layout, name: str, size: int) -> list[str]:
    elements = layout.variables[name].elements if name in layout.variables else None
    if elements and len(elements.names) == size:
        return [f"{name}.{element}" for element in elements.names]
    return [name] if size == 1 else [f"{name}.{index}" for index in range(size)]


def linearise(
    fishery: Fishery, control: str, stock: Array, flows: Collection[str] = ()
) -> LinearModel:
    """Central differences, all taken in one batch.

    The last step's `flows` join the state, so that they can be weighed, limited and surveyed.
    """
    dynamics, layout = fishery.dynamics.expected(), fishery.layout
    steady, steady_control = dynamics.steady_state(stock[None], control)
    if np.isnan(steady_control).any():
        raise np.linalg.LinAlgError("there is no such steady state")
    flowing = fishery.quiet_step(steady, control, steady_control)[1] if flows else {}
    steady = steady | {name: flowing[name] for name in flows}
    parts = _slices((name, values.shape[1]) for name, values in steady.items())
    sources = _slices((name, size_of(source.elements)) for name, source in layout.noise.items())
    state, action = np.hstack(list(steady.values()))[0], steady_control[0]
    noises = sum(size_of(source.elements) for source in layout.noise.values())

    centre = np.concatenate([state, action, np.zeros(noises)])
    units = np.concatenate([state, np.full(len(action), abs(action).max()), np.zeros(noises)])
    width = _RELATIVE_STEP * magnitude(units)
    probes = centre + np.vstack([np.diag(width), -np.diag(width)])
    splits = [len(state), len(state) + len(action)]
    x, u, w = np.split(probes, splits, axis=1)
    probed = {name: x[:, part] for name, part in parts.items()}
    noise = {name: w[:, part] for name, part in sources.items()}
    own = {name: values for name, values in probed.items() if name not in flows}
    following, flowing = dynamics.step(own, Step(0, control, u, noise, Tally(len(probes))))
    following = following | {name: flowing[name] for name in flows}

    def slopes(values: Array) -> Array:
        above, below = np.split(values, 2)
        return ((above - below) / (2 * width[:, None])).T

    A, B, D = np.split(slopes(np.hstack([following[name] for name in parts])), splits, axis=1)
    levels, measured = (x | dynamics.measure(x) for x in (steady, probed))
    outputs = {
        name: Output(levels[name][0], slopes(measured[name])[:, : len(state)])
        for name, variable in layout.variables.items()
        if variable.is_state or name in flows
    }
    return LinearModel(state, action, A, B, D @ D.T, parts, outputs)


def _slices(sizes: Iterable[tuple[str, int]]) -> dict[str, slice]:
    found, start = {}, 0
    for name, size in sizes:
        found[name] = slice(start, start + size)
        start += size
    return found
