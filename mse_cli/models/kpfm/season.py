"""One season of KPFM2 (Watters et al. 2013), with what is constant in it worked out once."""

from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Mask, ratio, transform
from mse_cli.models.kpfm.ecosystem import Ecosystem, Season, side_by_side

_LEAST_MORTALITY, _MOST_MORTALITY = 1e-10, 100.0
_LAST_STEP = 2e-5  # the error after it is about its cube


class Feeding(NamedTuple):
    removed: Array  # the share of each area's krill that is taken
    scarce: Mask  # the areas that could not meet all that was wanted
    fishery_share: Array  # of the catch wanted in each area
    wanted: Array  # krill a head, by group
    ratio: Array  # what each group got, over its maximum


class SeasonRules:
    def __init__(self, system: Ecosystem, season: Season) -> None:
        self._system, self.given = system, season
        self._units = system.krill.shape[-1]
        shares = season.feeding_shares
        self._meets = shares * (system.krill_weight / system.area)[..., None, :]
        self.spread = np.ascontiguousarray(shares.swapaxes(-1, -2))
        self._shares = shares
        self._outcompeted = shares * (1 - system.access) if (system.access < 1).any() else None
        self._feeds = shares.sum(axis=-1)
        self._fishery_scale = 1 / np.maximum(system.fishery_access, 1)

        self._leaving = season.movement.sum(axis=-2)
        self._other_loss = self._leaving[..., : self._units] + season.krill_mortality
        self._stretch = ratio(self._other_loss, -np.expm1(-self._other_loss), 1) - 1
        outside = self._leaving[..., self._units :]
        self._mean_outside = ratio(-np.expm1(-outside), outside, 1)
        self._into_units = np.ascontiguousarray(season.movement[..., : self._units, :])
        self.recruits_krill = bool(season.max_recruits.any())

        self._survival = np.exp(-season.mortality)
        switch = season.mortality_switch
        self._hunger_share = np.where(switch > 0, season.mortality_share, 0)
        self._hunger_exponent = -season.mortality / np.log(np.where(switch > 0, switch, 0.5))
        self.breeds = bool(season.recruits_per_adult.any())
        self._breeding_is_linear = bool((season.breeding_exponent == 1).all())
        peak = ratio(season.peak_recruits, season.recruits_per_adult, np.e)
        self._shape = np.log(peak) / (np.log(season.peak_adults) - 1)

    def feed(self, krill: Array, predators: Array, catch: Array, fished: Array) -> Feeding:
        """`catch` is in numbers, by unit. `fished` is 1 where the run has a fishery to compete."""
        saturation = self.given.saturation(transform(self._meets, krill))
        each = saturation * self.given.max_consumption
        wanted = transform(self.spread, each * predators)
        wanted[:, : self._units] += catch
        available = self._system.available_fraction * krill
        scarce = wanted > available
        taken = np.minimum(wanted, available)
        removed = taken[:, : self._units] / np.maximum(krill[:, : self._units], 1e-300)
        if not scarce.any():
            return Feeding(
                removed, scarce, np.ones((1, krill.shape[1])), each, saturation * self._feeds
            )
        met = np.divide(taken, wanted, out=np.zeros_like(taken), where=scarce)
        if (self._fishery_scale < 1).any():
            met *= np.where(fished > 0, self._fishery_scale, 1)
        # The products are exactly zero in a replicate where nothing is scarce.
        got = self._feeds - transform(self._shares, scarce - met)
        if self._outcompeted is not None:
            got -= transform(self._outcompeted, met)
        fishery = np.where(scarce, met * self._system.fishery_access, 1)
        return Feeding(removed, scarce, fishery, each, saturation * np.maximum(got, 0))

    def predation(self, removed: Array) -> tuple[Array, Array]:
        """The mortality that removes these shares of the units' krill, and the shares that stay."""
        return removal_mortality(removed, self._other_loss, self._stretch)

    def move(self, krill: Array, removed: Array) -> tuple[Array, Mask]:
        """The units' krill after deaths and movement, and where mortality reached its bound."""
        mortality, surviving = self.predation(removed)
        inside = krill[:, : self._units].copy()
        survivors = inside * surviving
        mean = side_by_side(  # over the season
            (inside - survivors) / (mortality + self._other_loss),
            krill[:, self._units :] * self._mean_outside,
        )
        return survivors + transform(self._into_units, mean), mortality >= _MOST_MORTALITY

    def krill_recruits(self, parents: Array, anomaly: Array) -> Array:
        given = self.given
        share = parents / np.maximum(given.half_recruits_at + parents, 1e-300)
        return given.max_recruits * np.exp(given.anomaly_effect * anomaly) * share

    def survivors(self, predators: Array, fed: Array) -> Array:
        if not self._hunger_share.any():
            return predators * self._survival
        return predators * (
            self._survival + self._hunger_share * (fed**self._hunger_exponent - self._survival)
        )

    def young(self, predators: Array, fed: Array) -> Array:
        """Those that will recruit, before the effect of their first season's feeding."""
        given = self.given
        breeders = predators * (fed if self._breeding_is_linear else fed**given.breeding_exponent)
        exponent = np.log(np.maximum(breeders, 1e-300)) - predators / given.peak_adults
        return given.recruits_per_adult * np.exp(self._shape * exponent) * (breeders > 0)


def removal_mortality(removed: Array, other: Array, stretch: Array) -> tuple[Array, Array]:
    """The x with (x / Z)(1 - exp(-Z)) = removed, where Z = x + other, and then exp(-Z).

    `stretch` is other / (1 - exp(-other)) - 1. With it the first guess is exact without other
    losses and close with them, so that nearly all values are settled by two steps.
    """
    other, left = other + np.zeros_like(removed), np.maximum(1 - removed, 1e-300)
    least = np.maximum(-np.log(left), _LEAST_MORTALITY)
    x = np.minimum(least + stretch * removed / left, _MOST_MORTALITY)
    x = _halley_step(x, removed, other, least)[0]
    x, surviving, unsettled = _halley_step(x, removed, other, least)
    rest = np.nonzero(unsettled)
    for _ in range(100):
        if not len(rest[0]):
            break
        x[rest], surviving[rest], unsettled = _halley_step(
            x[rest], removed[rest], other[rest], least[rest]
        )
        rest = tuple(index[unsettled] for index in rest)
    return x, surviving


def _halley_step(x: Array, removed: Array, other: Array, least: Array) -> tuple[Array, Array, Mask]:
    """The next x, its exp(-Z) by Taylor's series, and where another step is needed."""
    Z = x + other
    surviving = np.exp(-Z)
    spare = 1 - surviving - removed
    value = x * spare - removed * other
    slope = np.maximum(spare + x * surviving, 1e-100)
    bent = np.maximum(slope - value / slope * surviving * (1 - 0.5 * x), 0.5 * slope)
    updated = np.minimum(np.maximum(x - value / bent, least), _MOST_MORTALITY)
    change = x - updated
    return updated, surviving * (1 + change * (1 + 0.5 * change)), abs(change) > _LAST_STEP
