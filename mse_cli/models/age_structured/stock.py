"""A stock's schedules at age, and what one year of fishing does to it.

The equations are 1 to 6 of the MyDas draft "Random Search" (2018), corrected as in the docs.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mse_cli.core.arrays import Array, Mask


@dataclass(frozen=True)
class FleetAtAge:
    selectivity: Array
    retention: Array


@dataclass(frozen=True)
class AtAge:
    """What a life history or a table says about a stock."""

    ages: range
    natural_mortality: Array
    maturity: Array
    weight: Array
    catch_weight: Array
    discard_weight: Array
    fleets: dict[str, FleetAtAge]
    length: Array | None = None  # at mid-year
    numbers: Array | None = None  # in year 0
    mean_f_ages: tuple[int, int] | None = None  # None leaves the selectivity as it is
    before_spawning: tuple[Array | float, Array | float] = (0.0, 0.0)  # shares of M and of F
    past: dict[str, Array] = field(default_factory=dict)  # by year, up to the one before year 0


@dataclass(frozen=True)
class Stock:
    """Fishing mortality at age is F times `selectivity`. The last age is a plus group."""

    natural_mortality: Array
    maturity: Array
    weight: Array
    selectivity: Array
    # By fleet and age, the partial selectivity times the weight that is kept or thrown back.
    landed: Array
    discarded: Array
    natural_before_spawning: Array
    fishing_before_spawning: Array

    @cached_property
    def all_landed(self) -> Array:
        return self.landed.sum(axis=-2)

    @cached_property
    def _at_spawning(self) -> tuple[Array, Array | None]:
        natural = np.exp(-self.natural_before_spawning * self.natural_mortality)
        fishing = self.fishing_before_spawning * self.selectivity
        return self.weight * natural, fishing if fishing.any() else None

    def spawning_weights(self, numbers: Array, f: Array) -> Array:
        """The biomass of each age at spawning time."""
        weight, fishing = self._at_spawning
        return numbers * weight if fishing is None else numbers * weight * np.exp(-f * fishing)

    def ssb(self, numbers: Array, f: Array) -> Array:
        return total(self.spawning_weights(numbers, f), self.maturity)

    def fishing_mortality(
        self, numbers: Array, catch: Array, most: Array | float
    ) -> tuple[Array, Mask]:
        """The F that lands `catch`, or else `most`, and where that cap was used.

        Landings rise with F ever more slowly, so Newton's method climbs to the root from below
        and cannot overshoot. Each replicate stops on its own, whatever else is in the batch.
        """
        M, selectivity = self.natural_mortality, self.selectivity
        stakes = numbers * self.all_landed
        selected_stakes = stakes * selectivity
        slope = total(stakes, -np.expm1(-M) / M)
        f = np.minimum(catch / np.maximum(slope, 1e-300), most)
        moving = (f > 0) & (f < most)
        for _ in range(200):
            if not moving.any():
                break
            Z = M + f * selectivity
            surviving = np.exp(-Z)
            dying = (1 - surviving) / Z
            per_f = total(stakes, dying)
            slope = per_f + f * total(selected_stakes, (surviving - dying) / Z)
            change = np.where(moving, (catch - f * per_f) / np.maximum(slope, 1e-300), 0)
            f = np.minimum(f + change, most)
            moving = (change > 1e-6 * f) & (f < most)  # the next error is about its square
        return f, f >= most


def total(values: Array, weights: Array) -> Array:
    """The weighted sum over ages. Only `values` may be complex."""
    return np.vecdot(weights, values)[..., None]


def survive(numbers: Array, Z: Array) -> tuple[Array, Array]:
    """Next year's numbers without recruits, and this year's mean numbers, N (1 - e^-Z) / Z."""
    survivors = numbers * np.exp(-Z)
    following = np.zeros_like(survivors)
    following[..., 1:] = survivors[..., :-1]
    following[..., -1] += survivors[..., -1]
    return following, (numbers - survivors) / Z
