"""One season of KPFM2 (Watters et al. 2013). The equations are numbered as in the manual.

K is krill by area, N is predators by group, and p holds each group's shares of feeding by area.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Mask, ratio, transform
from mse_cli.models.kpfm.ecosystem import Ecosystem, Season, side_by_side
from mse_cli.models.kpfm.mortality import MOST_MORTALITY, removal_mortality


class Feeding(NamedTuple):
    removed: Array  # the share of each unit's krill that is taken
    scarce: Mask  # the areas that could not meet all that was wanted
    catch_share: Array | float  # of what the fishery wanted, by unit
    wanted: Array  # q, krill a head
    ratio: Array  # u, what each group got over its maximum


class Moved(NamedTuple):
    krill: Array  # in the units, before recruitment
    mean: Array  # in every area over the season; each rate of movement acts on it
    bounded: Mask  # where mortality reached its bound


class SeasonRules:
    def __init__(self, system: Ecosystem, season: Season) -> None:
        self._system, self.given, self._units = system, season, system.krill.shape[-1]
        self._p = season.feeding_shares
        self.recruits_krill = bool(season.max_recruits.any())
        self.breeds = bool(season.recruits_per_adult.any())

    def feed(self, K: Array, weight: Array, N: Array, catch: Array, fished: Array) -> Feeding:
        """`catch` is in numbers, by unit. `fished` is 1 where the run has a fishery to compete."""
        system, units = self._system, self._units
        density = transform(self._p, K * (weight / system.area))  # (1)
        saturation = self.given.saturation(density)
        q = saturation * self.given.max_consumption  # (2)
        wanted = self.demand(q * N)  # (3)
        wanted[:, :units] += catch
        available = system.available_fraction * K
        taken, scarce = np.minimum(wanted, available), wanted > available
        removed = taken[:, :units] / np.maximum(K[:, :units], 1e-300)
        if not scarce.any():
            return Feeding(removed, scarce, 1.0, q, saturation * self._feeds)
        got, caught = self._compete(taken / np.maximum(wanted, 1e-300) * scarce, scarce, fished)
        return Feeding(removed, scarce, caught[:, :units], q, saturation * got)

    def demand(self, by_group: Array) -> Array:
        """Spread over the areas in which each group feeds."""
        return transform(self._p_by_area, by_group)

    def _compete(self, met: Array, scarce: Mask, fished: Array) -> tuple[Array, Array]:
        """(5) The shares that each group, and the fishery, get of what they wanted.

        It subtracts what they miss, which is exactly zero in a replicate where nothing is scarce.
        """
        access = self._system.fishery_access
        if (access > 1).any():
            met = met / np.where(fished > 0, np.maximum(access, 1), 1)
        got = self._feeds - transform(self._p, scarce - met)
        if self._outcompeted is not None:
            got -= transform(self._outcompeted, met)
        return np.maximum(got, 0), np.where(scarce, met * access, 1)

    def predation(self, removed: Array) -> tuple[Array, Array]:
        """(4) The mortality x that removes these shares of the units' krill, and exp(-Z)."""
        return removal_mortality(removed, self._other_loss)

    def move(self, K: Array, removed: Array) -> Moved:
        """(7) Deaths and movement."""
        x, surviving = self.predation(removed)
        inside, outside = K[:, : self._units].copy(), K[:, self._units :]
        survivors = inside * surviving
        mean = side_by_side(
            (inside - survivors) / (x + self._other_loss), outside * self._mean_outside
        )
        return Moved(survivors + self.arrivals(mean), mean, x >= MOST_MORTALITY)

    def arrivals(self, by_area: Array) -> Array:
        return transform(self._into_units, by_area)

    def krill_recruits(self, parents: Array, anomaly: Array) -> Array:
        """(6) Before noise."""
        given = self.given
        share = parents / np.maximum(given.half_recruits_at + parents, 1e-300)
        return given.max_recruits * np.exp(given.anomaly_effect * anomaly) * share

    def young(self, N: Array, u: Array) -> Array:
        """(8) Those that will recruit, before the effect of their first season's feeding."""
        given = self.given
        breeders = N * (u if self._breeding_is_linear else u**given.breeding_exponent)
        exponent = np.log(np.maximum(breeders, 1e-300)) - N / given.peak_adults
        return given.recruits_per_adult * np.exp(self._h * exponent) * (breeders > 0)

    def survivors(self, N: Array, u: Array) -> Array:
        """(9)"""
        if self._hunger is None:
            return N * self._survival
        share, exponent = self._hunger
        return N * (self._survival + share * (u**exponent - self._survival))

    # What is the same in every year.

    @cached_property
    def _p_by_area(self) -> Array:
        return np.ascontiguousarray(self._p.swapaxes(-1, -2))

    @cached_property
    def _feeds(self) -> Array:
        """1, or 0 for a group that does not feed in this season."""
        return self._p.sum(axis=-1)

    @cached_property
    def _outcompeted(self) -> Array | None:
        access = self._system.access
        return self._p * (1 - access) if (access < 1).any() else None

    @cached_property
    def _other_loss(self) -> Array:
        """M0 + V"""
        return self.given.movement.sum(axis=-2)[..., : self._units] + self.given.krill_mortality

    @cached_property
    def _mean_outside(self) -> Array:
        V = self.given.movement.sum(axis=-2)[..., self._units :]
        return ratio(-np.expm1(-V), V, 1)

    @cached_property
    def _into_units(self) -> Array:
        return np.ascontiguousarray(self.given.movement[..., : self._units, :])

    @cached_property
    def _breeding_is_linear(self) -> bool:
        return bool((self.given.breeding_exponent == 1).all())

    @cached_property
    def _h(self) -> Array:
        peak = ratio(self.given.peak_recruits, self.given.recruits_per_adult, np.e)
        return np.log(peak) / (np.log(self.given.peak_adults) - 1)

    @cached_property
    def _survival(self) -> Array:
        return np.exp(-self.given.mortality)

    @cached_property
    def _hunger(self) -> tuple[Array, Array] | None:
        """Mprop and the exponent of u, if feeding matters to any group's survival."""
        switch = self.given.mortality_switch
        share = np.where(switch > 0, self.given.mortality_share, 0)
        exponent = -self.given.mortality / np.log(np.where(switch > 0, switch, 0.5))
        return (share, exponent) if share.any() else None
