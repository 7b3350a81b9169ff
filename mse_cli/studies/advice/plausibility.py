"""Values that are absurd beside the rest of their series, or beside the model."""

from collections.abc import Iterator

import numpy as np

from mse_cli.core.arrays import Array, Indices
from mse_cli.core.fishery import Fishery
from mse_cli.core.streams import Streams
from mse_cli.core.world import World

FAR = 5  # times too large or too small
_NEIGHBOURS = 6


def outliers(steps: Indices, values: Array) -> Iterator[tuple[int, float, float]]:
    """The step, the value and the usual one, where they are far apart. NaN is passed over."""
    steps, values = steps[~np.isnan(values)], values[~np.isnan(values)]
    for index, (step, value) in enumerate(zip(steps, values, strict=True)):
        nearest = np.argsort(abs(steps - step), kind="stable")[1 : _NEIGHBOURS + 1]
        if not len(nearest):
            return
        usual, before = float(np.median(values[nearest])), values[max(index - 1, 0)]
        # A change of units halfway along leaves each value like half of its neighbours.
        for other in (usual, before if _is_near(before, usual) or _steady(values[:index]) else 0):
            if other > 0 and not _is_near(value, other):
                yield int(step), float(value), float(other)
                break


def _is_near(value: float, other: float) -> bool:
    return other / FAR <= value <= other * FAR


def _steady(earlier: Array) -> bool:
    return len(earlier) > 1 and _is_near(earlier[-1], earlier[-2])


def model_range(nominal: Fishery, name: str) -> tuple[Array, Array]:
    """By element, the least and the most that the model suggests. NaN if it suggests nothing."""
    layout, size = nominal.layout, nominal.layout.variables[name].size
    world = World(nominal, 1, Streams(0, range(1)), nominal.dynamics)
    points = nominal.dynamics.reference_points()
    levels = [points[point] for point in layout.levels_of(layout.variables[name])]
    levels += [
        nominal.quiet_start.past.get(name, np.zeros(0)),
        world.initial.get(name, np.zeros(0)),
    ]
    known = np.vstack([np.reshape(level, (-1, size)) for level in levels])
    known = np.where(known > 0, known, np.nan)
    low, high = (f.reduce(known, axis=0, initial=np.nan) for f in (np.fmin, np.fmax))
    return low, high


def rescaling(values: Array, low: Array, high: Array) -> Array:
    """By element, what would bring a series into the model's range if it is far outside, or 1."""
    factors = np.ones(len(low))
    for column, own in enumerate(values.reshape(len(values), len(low)).T):
        if len(recent := own[own > 0][-_NEIGHBOURS:]):
            usual = np.median(recent)
            if usual > FAR * high[column] or usual < low[column] / FAR:
                factors[column] = np.sqrt(low[column] * high[column]) / usual
    return factors
