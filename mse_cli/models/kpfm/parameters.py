"""KPFM2's parameters, whether they come from one of its files or from YAML.

A value that can differ by season is one number, or a list with one for each season. The names in
brackets are the columns of the parameter files.
"""

from collections.abc import Iterator
from math import e
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    NonNegative,
    Number,
    Positive,
    Problem,
    Share,
    Spec,
    SpecError,
    check_length,
    refuse,
)
from mse_cli.errors import unknown
from mse_cli.formats.kpfm.reader import FISHERY

_Years = Annotated[Count, Field(le=100)]


class _Seasonal(Spec):
    seasonal: ClassVar[tuple[str, ...]]

    def in_season(self, name: str, season: int) -> Any:
        value = getattr(self, name)
        return value[season] if isinstance(value, list) else value

    def check_seasons(self, seasons: int) -> Iterator[Problem]:
        for name in self.seasonal:
            yield from check_length((name,), getattr(self, name), seasons, "season")


class Area(_Seasonal):
    seasonal: ClassVar[tuple[str, ...]] = ("movement",)

    area: Positive = Field(description="In m2.")
    krill_weight: Positive = Field(0.46, description="Of one krill, in g (wbar).")
    available_fraction: Share = Field(0.95, description="Of the krill, to predators and fishery.")
    movement: Each[dict[Name, NonNegative]] = Field(
        {}, description="Instantaneous rates in a season, by the area that the krill go to."
    )
    competition: dict[Name, NonNegative] = Field(
        {}, description="Access to scarce krill, by taxon or `fishery`. By default, 1."
    )


class BoundaryArea(Area):
    """An area outside the management units, whose krill are given."""

    krill: Each[NonNegative] = Field(description="Numbers, by step. The last value holds.")


class Unit(Area):
    """A management unit (SSMU)."""

    seasonal = ("movement", "krill_mortality", "max_recruits", "half_recruits_at", "anomaly_effect")

    past_catch: NonNegative = Field(0.0, description="In g. Only the units' shares matter.")
    krill_density: NonNegative = Field(description="At the start, in g/m2 (init.density).")
    krill_mortality: Each[NonNegative] = Field(0.0, description="Other than predation (M0).")
    max_recruits: Each[NonNegative] = Field(description="Of krill, in numbers (Ralpha).")
    half_recruits_at: Each[NonNegative] = Field(
        1000.0, description="The number of krill that gives half of them (Rbeta)."
    )
    anomaly_effect: Each[Number] = Field(1.0, description="On log recruits (Rphi; theta).")
    catch_by_season: list[NonNegative] | None = Field(
        None,
        description="Shares of the yearly allocation, by step; they repeat. By default, equal.",
    )
    threshold_density: NonNegative = Field(0.0, description="No fishing below it, in g/m2.")


class Group(_Seasonal):
    """The predators of one taxon that breed in one unit."""

    seasonal = (
        "mortality",
        "mortality_switch",
        "mortality_share",
        "recruits_per_adult",
        "peak_adults",
        "peak_recruits",
        "breeding_exponent",
        "response_shape",
        "max_consumption",
        "half_saturation",
        "feeding",
    )

    recruitment_age: _Years = Field(description="In years (Rage).")
    numbers: Positive | None = Field(None, description="At the start (init.type N).")
    demand: Positive | None = Field(
        None, description="In place of numbers: the first season's demand, in g (init.type Q)."
    )
    juvenile_exponent: Number = Field(
        0.0, description="Of feeding, on the young's survival (Jphi)."
    )
    mortality: Each[NonNegative] = Field(description="In a season (M).")
    mortality_switch: Each[Annotated[Share, Field(lt=1)]] = Field(
        0.0, description="The feeding ratio at which survival is the usual one (Mswitch)."
    )
    mortality_share: Each[Share] = Field(0.0, description="How far feeding matters to it (Mprop).")
    recruits_per_adult: Each[NonNegative] = Field(description="0 where none breed (Ralpha).")
    peak_adults: Each[Annotated[Number, Field(gt=e)]] = Field(
        description="The number of adults that gives the most recruits (RSpeak)."
    )
    peak_recruits: Each[Positive] = Field(description="That most (RRpeak).")
    breeding_exponent: Each[NonNegative] = Field(
        1.0, description="Of feeding, on the share that breeds (Rphi)."
    )
    response_shape: Each[NonNegative] = Field(
        0.0, description="0 for type II, 1 for type III (Qq)."
    )
    max_consumption: Each[NonNegative] = Field(description="Krill a head in a season (QQmax).")
    half_saturation: Each[Positive] = Field(description="The density for half of that (Qk5).")
    feeding: Each[dict[Name, NonNegative]] = Field(description="Shares of feeding, by area (p).")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.numbers is None) == (self.demand is None):
            raise SpecError.at("", "needs either `numbers` or `demand`")
        return self

    def unused(self) -> Iterator[Problem]:
        both = np.any(np.multiply(self.mortality_switch, self.mortality_share))
        return self.idle(
            "mortality_switch mortality_share",
            not both and (np.any(self.mortality_switch) or np.any(self.mortality_share)),
            "unless `mortality_switch` and `mortality_share` are both above 0",
        )


class Parameters(Spec):
    seasons: Count = Field(2, le=366, description="Steps in a year.")
    first_season: Count = Field(1, description="That of the first step; demand is assessed in it.")
    forcing_years: Count | None = Field(None, description="The default for `history_years`.")
    krill_recruitment_age: _Years = Field(2, description="In years.")
    anomaly: Each[Number] = Field(0.0, description="Of krill recruitment, by step. The last holds.")
    units: dict[Name, Unit] = Field(min_length=1, description="By name.")
    boundary_areas: dict[Name, BoundaryArea] = Field({}, description="By name.")
    predators: dict[Name, dict[Name, Group]] = Field(
        {}, description="By taxon, then by the unit in which the group breeds."
    )

    @property
    def areas(self) -> dict[str, Area]:
        return {**self.units, **self.boundary_areas}

    @property
    def numbered(self) -> dict[str, str]:
        """By name, what KPFM2's own tables call each area."""
        kinds = (("ssmu", self.units), ("boundary", self.boundary_areas))
        return {name: f"{kind}{i}" for kind, names in kinds for i, name in enumerate(names, 1)}

    @property
    def groups(self) -> list[tuple[str, str, Group]]:
        """Taxon, unit and group."""
        return [(taxon, *own) for taxon, groups in self.predators.items() for own in groups.items()]

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._problems())
        for part in (*self.areas.values(), *(group for _, _, group in self.groups)):
            for name in part.seasonal:
                # As lists, so that an override can reach one season's value.
                if not isinstance(value := getattr(part, name), list):
                    part.__dict__[name] = [value] * self.seasons
        return self

    def _problems(self) -> Iterator[Problem]:
        areas = self.areas
        if self.first_season > self.seasons:
            yield Problem(("first_season",), f"must be at most {self.seasons}")
        if self.anomaly == []:
            yield Problem(("anomaly",), "needs at least one value")
        for name, boundary in self.boundary_areas.items():
            if name in self.units or boundary.krill == []:
                cause = "is also the name of a unit" if name in self.units else "has no krill"
                yield Problem(("boundary_areas", name), cause)
        for name, area in areas.items():
            keys = ("units" if name in self.units else "boundary_areas", name)
            yield from (problem.under(*keys) for problem in self._check_area(area, areas))
        for taxon, unit, group in self.groups:
            found = [
                *group.check_seasons(self.seasons),
                *_check_names("feeding", group.feeding, areas),
            ]
            found += [] if unit in self.units else [Problem((), unknown("unit", unit, self.units))]
            yield from (problem.under("predators", taxon, unit) for problem in found)

    def _check_area(self, area: Area, areas: dict[str, Area]) -> Iterator[Problem]:
        yield from area.check_seasons(self.seasons)
        yield from _check_names("movement", area.movement, areas)
        yield from _check_names("competition", area.competition, [*self.predators, FISHERY])
        if self.predators and not any(area.competition.get(taxon, 1) for taxon in self.predators):
            yield Problem(("competition",), "must be above 0 for some taxon")
        if isinstance(area, Unit) and (shares := area.catch_by_season) is not None:
            if not shares or len(shares) % self.seasons:
                yield Problem(("catch_by_season",), f"needs whole years of {self.seasons} values")
            elif sum(shares) > 1.01 * len(shares) / self.seasons:
                yield Problem(("catch_by_season",), "adds up to more than 1 a year")


def _check_names(key: str, values: Any, known: Any) -> Iterator[Problem]:
    listed = isinstance(values, list)
    for index, mapping in enumerate(values if listed else [values]):
        for name in mapping:
            if name not in known:
                yield Problem((key, *[index] * listed, name), unknown("name", name, known))
