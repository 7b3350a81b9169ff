"""The parameters as arrays. Areas are the units and then the boundary areas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import lcm
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array, ratio, transform
from mse_cli.formats.kpfm.reader import FISHERY
from mse_cli.models.kpfm.parameters import Group, Parameters, Unit


@dataclass(frozen=True)
class Season:
    # By area.
    movement: Array  # (to, from)
    # By unit.
    krill_mortality: Array
    max_recruits: Array
    half_recruits_at: Array
    anomaly_effect: Array
    # By predator group.
    mortality: Array
    mortality_switch: Array
    mortality_share: Array
    recruits_per_adult: Array
    peak_adults: Array
    peak_recruits: Array
    breeding_exponent: Array
    response_shape: Array
    max_consumption: Array
    half_saturation: Array
    feeding: Array  # (group, area), as written

    @property
    def feeding_shares(self) -> Array:
        return ratio(self.feeding, self.feeding.sum(axis=-1, keepdims=True), 0)

    def saturation(self, density: Array) -> Array:
        """Consumption as a share of its maximum, at the density that each group meets."""
        if not self.response_shape.any():
            return density / (self.half_saturation + density)
        # Where the shape is 0 this gives the very same numbers as the line above.
        met = density * (density / self.half_saturation) ** self.response_shape
        return met / (self.half_saturation + met)


@dataclass(frozen=True)
class Ecosystem:
    seasons: tuple[Season, ...]  # from that of the first step
    krill_lag: int  # in steps
    # By area.
    area: Array
    krill_weight: Array
    available_fraction: Array
    fishery_access: Array  # relative to the best predator's
    boundary_krill: Array  # (step, boundary area)
    anomaly: Array  # (step, 1)
    # By unit.
    krill: Array
    past_catch: Array
    threshold_density: Array
    catch_by_season: Array  # (step, unit)
    # By predator group.
    homes: tuple[int, ...]
    lags: tuple[int, ...]  # in steps
    initial_value: Array
    given_as_demand: tuple[bool, ...]
    juvenile_exponent: Array
    access: Array  # (group, area), relative to the best predator's

    def initial_krill(self) -> Array:
        """In all areas, with one row or one for each replicate."""
        return side_by_side(
            np.atleast_2d(self.krill), np.atleast_2d(self.boundary_krill[..., 0, :])
        )

    def initial_saturation(self, season: Season, *, scaled: bool = False) -> Array:
        """The R model starts from the feeding shares as written, even if they do not add to 1."""
        density = self.initial_krill() * self.krill_weight / self.area
        return season.saturation(
            transform(season.feeding_shares if scaled else season.feeding, density)
        )

    def initial_predators(self) -> Array:
        first = self.seasons[0]
        grams = (
            self.initial_saturation(first)
            * first.max_consumption
            * self.krill_weight[..., self.homes]
        )
        return np.where(self.given_as_demand, ratio(self.initial_value, grams), self.initial_value)

    def initial_demand(self, season: Season) -> Array:
        """The krill wanted from each area, in numbers."""
        wanted = (
            self.initial_predators()
            * self.initial_saturation(season, scaled=True)
            * season.max_consumption
        )
        return transform(season.feeding_shares.swapaxes(-1, -2), wanted)


def side_by_side(left: Array, right: Array) -> Array:
    """One row serves all replicates."""
    joined = np.empty((max(len(left), len(right)), left.shape[1] + right.shape[1]))
    joined[:, : left.shape[1]], joined[:, left.shape[1] :] = left, right
    return joined


def build_ecosystem(given: Parameters, movement: float, boundary: float) -> Ecosystem:
    """`movement` and `boundary` multiply the movement rates and the boundary areas' krill."""
    areas, units = list(given.areas.values()), list(given.units.values())
    groups, position = (
        [group for _, _, group in given.groups],
        {n: i for i, n in enumerate(given.areas)},
    )

    def values(parts: Iterable[Any], name: str) -> Array:
        return np.array([getattr(part, name) for part in parts], dtype=float)

    def by_area(rows: list[Mapping[str, float]]) -> Array:
        matrix = np.zeros((len(rows), len(areas)))
        for row, shares in zip(matrix, rows, strict=True):
            row[[position[name] for name in shares]] = list(shares.values())
        return matrix

    def season(s: int) -> Season:
        simple = {
            name: np.array([getattr(part, name)[s] for part in parts], dtype=float)
            for kind, parts in ((Unit, units), (Group, groups))
            for name in kind.seasonal
            if name not in ("movement", "feeding")
        }
        rates = by_area([area.in_season("movement", s) for area in areas]).T * movement
        feeding = by_area([group.in_season("feeding", s) for group in groups])
        return Season(movement=np.ascontiguousarray(rates), feeding=feeding, **simple)

    access = {
        t: np.array([a.competition.get(t, 1) for a in areas], float)
        for t in [*given.predators, FISHERY]
    }
    best = np.max([access[taxon] for taxon in given.predators] or [np.ones(len(areas))], axis=0)
    shares = [unit.catch_by_season or [1 / given.seasons] * given.seasons for unit in units]
    area, weight = values(areas, "area"), values(areas, "krill_weight")
    return Ecosystem(
        seasons=tuple(
            season((given.first_season - 1 + s) % given.seasons) for s in range(given.seasons)
        ),
        krill_lag=given.krill_recruitment_age * given.seasons,
        area=area,
        krill_weight=weight,
        available_fraction=values(areas, "available_fraction"),
        fishery_access=access[FISHERY] / best,
        boundary_krill=boundary * _series([tub.krill for tub in given.boundary_areas.values()]),
        anomaly=_series([given.anomaly]),
        krill=values(units, "krill_density") * (area / weight)[: len(units)],
        past_catch=values(units, "past_catch"),
        threshold_density=values(units, "threshold_density"),
        catch_by_season=np.array(
            [np.resize(own, lcm(*map(len, shares))) for own in shares]
        ).T.copy(),
        homes=tuple(position[unit] for _, unit, _ in given.groups),
        lags=tuple(group.recruitment_age * given.seasons for group in groups),
        initial_value=np.array([group.numbers or group.demand for group in groups], dtype=float),
        given_as_demand=tuple(group.numbers is None for group in groups),
        juvenile_exponent=values(groups, "juvenile_exponent"),
        access=np.array([access[taxon] / best for taxon, _, _ in given.groups]).reshape(
            -1, len(areas)
        ),
    )


def _series(columns: list[Any]) -> Array:
    """As (step, column). A short column keeps its last value."""
    given = [np.atleast_1d(np.asarray(column, dtype=float)) for column in columns]
    series = np.empty((max(map(len, given), default=1), len(given)))
    for index, values in enumerate(given):
        series[: len(values), index], series[len(values) :, index] = values, values[-1]
    return series
