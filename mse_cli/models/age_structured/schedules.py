"""What any source says about a stock, before it is made ready to simulate.

Arrays broadcast against the axes (season, area, morph, age). One axis more in front makes several
years of the same stock. A morph is a sex, or any other group with a biology of its own.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mse_cli.core.arrays import Array

Values = Array | float


@dataclass(frozen=True)
class FleetAtAge:
    selectivity: Values  # of the fish that the gear meets
    catch_weight: Values  # of those that are kept
    discard_weight: Values  # of those that are thrown back and die
    retention: Values = 1.0
    discard_survival: Values = 0.0
    effort: Values = 1.0  # its F over each season, in each area
    bycatch: bool = False  # its F is that effort, whatever the advice

    @property
    def dying(self) -> Array:
        """Its share of the fishing mortality."""
        return np.asarray(
            self.effort * self.selectivity * (1 - (1 - self.retention) * self.discard_survival)
        )


@dataclass(frozen=True)
class SurveyAtAge:
    selectivity: Values
    weight: Values  # of one fish in the index: 1 for an index of numbers
    timing: float | None  # the share of the year that has passed, or None for mean numbers
    catchability: float = 1.0
    power: float = 1.0
    level: float = 1.0  # of what it counts: a change of power leaves the index there as it is


@dataclass(frozen=True)
class Schedules:
    ages: range
    natural_mortality: Array  # per year
    weight: Array
    fecundity: Array  # spawning output of one fish, with its maturity
    fleets: dict[str, FleetAtAge]
    surveys: dict[str, SurveyAtAge] = field(default_factory=dict)
    seasons: tuple[float, ...] = (1.0,)  # their lengths in years
    areas: tuple[str, ...] = ("",)
    morphs: tuple[str, ...] = ("",)
    recruit_shares: Values = 1.0
    vulnerability: Values = 1.0  # by morph, on the selectivities that a config gives
    movement: Array | None = None  # the share that moves: (season, to, from, morph, age)
    moves_before_ageing: bool = False
    pope: bool = False
    spawning_season: int = 0
    before_spawning: tuple[Values, Values] = (0.0, 0.0)  # shares of that season's M and F
    # F is the mean over these ages, or the sum of the efforts, or else multiplies them as they are.
    f_basis: tuple[int, int] | Literal["effort"] | None = None
    maturity: Array | None = None  # where the fecundity is that times the weight
    length: Array | None = None  # at mid-year
    numbers: Array | None = None  # at the start of the year

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.seasons), len(self.areas), len(self.morphs), len(self.ages)

    @property
    def durations(self) -> Array:
        return np.reshape(self.seasons, (-1, 1, 1, 1))

    def full(self, values: Values) -> Array:
        return np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self.shape))

    def cells(self, values: Values) -> Array:
        """As (..., season, cell), where the cells run through areas, morphs and ages."""
        whole = self.full(values)
        return whole.reshape(*whole.shape[:-3], -1)

    def season_at(self, time: float) -> tuple[int, float]:
        """The season in which a share of the year falls, and the share of it that has passed."""
        starts = np.cumsum([0, *self.seasons[:-1]])
        season = int(np.searchsorted(starts, time + 1e-9)) - 1
        return season, float(np.clip((time - starts[season]) / self.seasons[season], 0, 1))

    def f_level(self) -> Array:
        """The F that the directed fleets' efforts amount to."""
        directed = [fleet for fleet in self.fleets.values() if not fleet.bycatch]
        if isinstance(self.f_basis, tuple):
            first, last = (self.ages.index(age) for age in self.f_basis)
            dying = self.full(sum((fleet.dying for fleet in directed), np.zeros(())))
            return dying[..., first : last + 1].sum(axis=-4).mean(axis=(-3, -2, -1))
        if self.f_basis == "effort":
            effort = self.full(sum((fleet.effort for fleet in directed), np.zeros(())))
            return effort[..., 0, 0].sum(axis=(-2, -1))
        return np.ones(())
