"""What one year does to a stock.

The equations are 1 to 6 of the MyDas draft "Random Search" (2018), corrected as in the docs, with
the seasons, areas and morphs of Stock Synthesis (Methot & Wetzel 2013). The last axis of an array
is the cell: areas, then morphs, then ages. The last age is a plus group.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Mask

_MOST_HARVESTED = 0.95  # of any age in one season, by Pope's method


@dataclass(frozen=True)
class Season:
    """Mortalities are over the whole season. That of the directed fleets is F x `selectivity`."""

    natural_mortality: Array
    selectivity: Array
    bycatch_mortality: Array | None
    # By fleet and cell, the partial selectivity times the weight that is kept, or dies discarded.
    landed: Array
    discarded: Array
    limited: Array  # the sum of those that count against the catch limit
    movement: Array | None  # (to, from, morph and age)
    pope: bool

    def removals(self, f: Any) -> Array:
        directed = f * self.selectivity
        return directed if self.bycatch_mortality is None else directed + self.bycatch_mortality

    def fishing_mortality(self, f: Any) -> Array:
        """Pope's F is a harvest rate, so it is not itself an instantaneous mortality."""
        if not self.pope:
            return self.removals(f)
        left = 1 - self.removals(f)
        return -np.log(np.where(left.real > 0, left, np.nan))

    def fate(self, f: Any) -> tuple[Array, Array, Array]:
        """Z, the share that survives, and the share that is there to be caught."""
        Z = self.natural_mortality + self.fishing_mortality(f)
        surviving = np.exp(-Z)
        if self.pope:
            return Z, surviving, np.exp(-self.natural_mortality / 2)
        present = 1 - surviving
        present /= Z
        return Z, surviving, present

    def moved(self, numbers: Array) -> Array:
        if self.movement is None:
            return numbers
        by_area = numbers.reshape(*numbers.shape[:-1], 1, *self.movement.shape[-2:])
        arrived = (self.movement * by_area).sum(axis=-2)
        return arrived.reshape(*arrived.shape[:-2], -1)


@dataclass(frozen=True)
class Survey:
    name: str
    counted: Array  # (season, cell): selectivity times weight
    selected: Array  # the same, in numbers
    season: int | None  # or None, for the mean numbers
    elapsed: float  # of that season
    catchability: float
    power: float

    def present(self, year: "Year") -> list[tuple[int, Array]]:
        """The numbers that it meets, with their seasons."""
        if self.season is None:
            return list(enumerate(year.exposed))
        at = self.season
        return [(at, year.starts[at] * np.exp(-self.elapsed * year.mortalities[at]))]

    def vulnerable(self, year: "Year") -> Array:
        parts = (total(x, self.counted[..., season, :]) for season, x in self.present(year))
        return sum(parts, np.zeros(()))

    def index(self, vulnerable: Array) -> Array:
        return self.catchability * vulnerable**self.power


class Year(NamedTuple):
    survivors: Array  # a year older, with no recruits yet
    ssb: Array
    biomass: Array  # at spawning
    landings: Array  # by fleet
    discards: Array
    # By season.
    starts: list[Array]
    exposed: list[Array]  # the mean numbers, from which the catch is taken
    mortalities: list[Array]


@dataclass(frozen=True)
class Stock:
    ages: int
    seasons: tuple[Season, ...]
    surveys: tuple[Survey, ...]
    directed: Array  # by fleet: 1 if it follows the advice, and 0 for bycatch
    recruit_shares: Array  # by area and morph
    spawning_season: int
    fecundity: Array
    weight: Array  # in the spawning season
    natural_before_spawning: Array
    fishing_before_spawning: Array
    moves_before_ageing: bool
    limit_on_total: bool

    def year(self, numbers: Array, f: Any) -> Year:
        """Equations 1 to 4, season by season."""
        starts, exposed, mortalities, landings, discards = [], [], [], [], []
        for season in self.seasons:
            Z, surviving, present = season.fate(f)
            starts.append(numbers)
            exposed.append(mean := numbers * present)
            mortalities.append(Z)
            landings.append(np.vecdot(season.landed, mean[..., None, :]))
            discards.append(np.vecdot(season.discarded, mean[..., None, :]))
            numbers = self._after(season, numbers * surviving)
        spawning = self._at_spawning(starts[self.spawning_season], f)
        efforts = (
            f
            if self.seasons[0].bycatch_mortality is None
            else f * self.directed + 1 - self.directed
        )
        return Year(
            numbers,
            total(spawning, self.fecundity),
            total(spawning, self.weight),
            efforts * sum(landings[1:], landings[0]),
            efforts * sum(discards[1:], discards[0]),
            starts,
            exposed,
            mortalities,
        )

    def _after(self, season: Season, survivors: Array) -> Array:
        if season is not self.seasons[-1]:
            return season.moved(survivors)
        if self.moves_before_ageing:
            return older(season.moved(survivors), self.ages)
        return season.moved(older(survivors, self.ages))

    def ssb(self, numbers: Array, f: Array) -> Array:
        """From the numbers at the start of the year."""
        for season in self.seasons[: self.spawning_season]:
            numbers = season.moved(numbers * season.fate(f)[1])
        return total(self._at_spawning(numbers, f), self.fecundity)

    def _at_spawning(self, numbers: Array, f: Any) -> Array:
        natural, is_fished = self._before_spawning
        numbers = numbers if natural is None else numbers * natural
        if not is_fished:
            return numbers
        fishing = self.seasons[self.spawning_season].fishing_mortality(f)
        return numbers * np.exp(-self.fishing_before_spawning * fishing)

    @cached_property
    def _before_spawning(self) -> tuple[Array | None, bool]:
        M = self.natural_before_spawning * self.seasons[self.spawning_season].natural_mortality
        return np.exp(-M) if M.any() else None, bool(self.fishing_before_spawning.any())

    def catch(self, year: Year) -> Array:
        """What counts against the catch limit."""
        caught = year.landings + year.discards if self.limit_on_total else year.landings
        return total(caught, self.directed)

    def highest_f(self, cap: Array | float) -> Array | float:
        for season in (season for season in self.seasons if season.pope):
            room = _MOST_HARVESTED - season.removals(0.0)
            cap = np.minimum(
                cap, (room / np.maximum(season.selectivity, 1e-300)).min(axis=-1, keepdims=True)
            )
        return cap

    def fishing_mortality(
        self, numbers: Array, catch: Array, most: Array | float
    ) -> tuple[Array, Mask]:
        """The F that takes `catch`, or else `most`, and where that cap was used.

        The catch rises with F ever more slowly, so Newton's method climbs to the root from below
        and cannot overshoot. Each replicate stops on its own, whatever else is in the batch.
        """
        curve = self._catch_curve(numbers)
        slope = curve(0.0)[1]
        f = np.minimum(catch / np.maximum(slope, 1e-300), most)
        moving = (f > 0) & (f < most)
        for _ in range(200):
            if not moving.any():
                break
            caught, slope = curve(f)
            change = np.where(moving, (catch - caught) / np.maximum(slope, 1e-300), 0)
            f = np.minimum(f + change, most)
            moving = (abs(change) > 1e-6 * f) & (f < most)  # the next error is about its square
        return f, f >= most

    def _catch_curve(self, numbers: Array) -> Callable[[Any], tuple[Array, Array]]:
        """With one season of Baranov's equation, much of the work is the same for every F."""
        if len(self.seasons) > 1 or (season := self.seasons[0]).pope:
            return partial(self._catch_and_slope, numbers)
        selected = (stakes := numbers * season.limited) * season.selectivity

        def curve(f: Any) -> tuple[Array, Array]:
            Z, surviving, present = season.fate(f)
            per_f = total(stakes, present)
            slope = np.subtract(surviving, present, out=surviving)  # in place: this loop is hot
            slope /= Z
            return f * per_f, per_f + f * total(selected, slope)

        return curve

    def _catch_and_slope(self, numbers: Array, f: Any) -> tuple[Array, Array]:
        per_f: Any = 0.0
        bend: Any = 0.0  # the slope of the catch per unit of F
        thinning = None  # the slope of the numbers
        for season in self.seasons:
            Z, surviving, present = season.fate(f)
            stakes = numbers * season.limited
            per_f = per_f + total(stakes, present)
            if not season.pope:
                bend = bend + total(stakes * season.selectivity, (surviving - present) / Z)
            if thinning is not None:
                bend = bend + total(thinning * season.limited, present)
            if season is not self.seasons[-1]:
                lost = numbers * season.selectivity * (present**2 if season.pope else surviving)
                thinning = season.moved(-lost if thinning is None else thinning * surviving - lost)
                numbers = season.moved(numbers * surviving)
        return f * per_f, per_f + f * bend

    def with_mortality(self, multiplier: Array | float) -> "Stock":
        seasons = (
            replace(s, natural_mortality=s.natural_mortality * multiplier) for s in self.seasons
        )
        return replace(self, seasons=tuple(seasons))

    @cached_property
    def without_bycatch(self) -> "Stock":
        if self.seasons[0].bycatch_mortality is None:
            return self
        own = self.directed[..., None]
        seasons = (
            replace(s, bycatch_mortality=None, landed=s.landed * own, discarded=s.discarded * own)
            for s in self.seasons
        )
        return replace(self, seasons=tuple(seasons))

    def by_age(self, cells: Array) -> Array:
        """Added up over areas and morphs."""
        if cells.shape[-1] == self.ages:
            return cells
        return cells.reshape(*cells.shape[:-1], -1, self.ages).sum(axis=-2)


def total(values: Array, weights: Array) -> Array:
    """The weighted sum over cells. Only `values` may be complex."""
    return np.vecdot(weights, values)[..., None]


def older(numbers: Array, ages: int) -> Array:
    following = np.empty_like(numbers)
    following[..., 1:] = numbers[..., :-1]
    following[..., ::ages] = 0
    following[..., ages - 1 :: ages] += numbers[..., ages - 1 :: ages]
    return following
