"""The Krill-Predator-Fishery Model, version 2 (Watters et al. 2013)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse_cli.config.overrides import changed, overrides_in
from mse_cli.config.spec import (
    Name,
    NonNegative,
    Problem,
    SpecError,
    Whole,
    as_problems,
    refuse,
    under,
)
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.events import Tally
from mse_cli.core.layout import Elements, Layout, NoiseSource, Quantity, Variable
from mse_cli.core.model import Model
from mse_cli.core.uncertainty import Disturbance
from mse_cli.errors import unknown
from mse_cli.formats.kpfm.reader import read_kpfm
from mse_cli.models._krill_units import assessed_variables, check_taxa, taxon_variable
from mse_cli.models.kpfm.balancing import balanced, needed_recruits
from mse_cli.models.kpfm.closures import Closure, Parts, check_closures, from_table
from mse_cli.models.kpfm.dynamics import KpfmDynamics
from mse_cli.models.kpfm.ecosystem import build_ecosystem
from mse_cli.models.kpfm.growth import GrowthPotential
from mse_cli.models.kpfm.parameters import Parameters


def _from_file(value: Any) -> Any:
    with as_problems():
        return read_kpfm(value, Parameters) if isinstance(value, str) else value


_SUBAREAS = {"AP": "48.1", "SO": "48.2", "SG": "48.3"}
_SET_AT_THE_START = re.compile(
    r"^(seasons|first_season|forcing_years|krill_recruitment_age)|"
    r"\.(area|krill_weight|krill_density|numbers|demand|recruitment_age)$"
)


class Kpfm(Model):
    """Krill drift through management units by season, and are shared by predators and a fishery."""

    parameters: Annotated[
        Parameters, BeforeValidator(_from_file, json_schema_input_type=Parameters | str)
    ] = Field(description="A KPFM2 parameter file, or the parameters themselves.")
    history_years: Whole | None = Field(
        None,
        le=10_000,
        description="Run first, with no noise and no fishing. By default, the forcing years.",
    )
    movement_multiplier: NonNegative = Field(1.0, description="On all movement rates (mu).")
    boundary_multiplier: NonNegative = Field(1.0, description="On the boundary areas' krill (d).")
    balance: bool = Field(
        False, description="Set `max_recruits` so that each unit's first year has no net change."
    )
    no_recruitment_in: list[Name] = Field([], description="Units that balancing gives no recruits.")
    after_history: dict[Name, Any] = Field(
        {},
        description="By dotted path within `parameters`: values that hold once the history ends.",
    )
    growth_potential: GrowthPotential | None = Field(
        None, description="A table that changes the weight of krill in each step of the projection."
    )
    closed_areas: Annotated[
        dict[Name, Closure],
        BeforeValidator(from_table, json_schema_input_type=dict[Name, Closure] | str),
    ] = Field({}, description="By unit, or a table with a `unit` column and these keys.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        units = self.parameters.units
        refuse(
            problem.under("parameters", "predators")
            for problem in check_taxa(self.parameters.predators)
        )
        refuse(
            Problem(("no_recruitment_in", index), unknown("unit", name, units))
            for index, name in enumerate(self.no_recruitment_in)
            if name not in units
        )
        if (self.history_years or 0) * self.parameters.seasons > 100_000:
            raise SpecError.at("history_years", "makes more than the limit of 100,000 steps")
        if self.no_recruitment_in and not self.balance:
            raise SpecError.at("no_recruitment_in", "needs `balance: true`")
        names = {
            other: name for name, other in self.parameters.numbered.items() if other not in units
        }
        named = {names.get(key, key): own for key, own in self.closed_areas.items()}
        if len(named) < len(self.closed_areas):
            raise SpecError.at("closed_areas", "has a unit twice, by its name and by its number")
        self.__dict__["closed_areas"] = named
        refuse(x.under("closed_areas") for x in check_closures(self.closed_areas, self.parameters))
        if self.growth_potential:
            with under("growth_potential"), as_problems():
                self.growth_potential.by_area(self.parameters.numbered)
        self._later_parameters()
        return self

    def _later_parameters(self) -> Parameters:
        if not self.after_history:
            return self.parameters
        with under("after_history"):
            later = changed(self.parameters, overrides_in(self.after_history))
            before, after = (dict(_leaves(x.model_dump())) for x in (self.parameters, later))
            for path in (x for x in {**before, **after} if before.get(x) != after.get(x)):
                if _SET_AT_THE_START.search(path) or (self.balance and "max_recruits" in path):
                    raise SpecError.at("", f"{path} is set at the start, and cannot change")
        return later

    @property
    def _parts(self) -> Parts:
        return Parts(self.closed_areas)

    @property
    def _units(self) -> Elements:
        wholes = {part: unit for unit in self.parameters.units for part in self._parts.of(unit)}
        is_split = len(wholes) > len(self.parameters.units)
        return Elements("unit", tuple(wholes), tuple(wholes.values()) * is_split)

    def layout(self) -> Layout:
        given, units, growth = (
            self._parts.split(self.parameters),
            self._units,
            self.growth_potential,
        )
        subareas = [
            self.closed_areas.get(x, Closure()).subarea or _SUBAREAS.get(x[:2], "")
            for x in units.wholes or units.names
        ]
        return Layout(
            variables={
                "krill": Variable("krill", "numbers", units),
                **{name: taxon_variable(name, units, own) for name, own in given.predators.items()},
                "catch": Variable("catch", "t", units, "amount"),
                # Weights do not add up over a unit's parts.
                "krill_weight": Variable(
                    "krill weight", "g", replace(units, wholes=()), stored=bool(growth)
                ),
                "krill_biomass": Variable("krill biomass", "t", units, stored=bool(growth)),
                **assessed_variables(units),
            },
            controls={"catch": Variable("allocated catch", "t", units, "amount")},
            stock="krill",
            predators=tuple(name for name, groups in given.predators.items() if groups),
            noise={
                "recruitment": NoiseSource("lognormal, one draw for all units; sd of the log"),
                "boundary_krill": NoiseSource("lognormal, one draw for all areas; sd of the log"),
            },
            steps_per_year=given.seasons,
            decision_steps=given.seasons,
            valued=("krill_biomass",),
            data_steps=(len(growth.table.rows), "growth_potential") if growth else None,
            closed=self._parts.closed,
            subareas=tuple(subareas),
            reassessed_in=-1,
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> KpfmDynamics:
        given, multipliers = (
            self._parts.split(self.parameters),
            (self.movement_multiplier, self.boundary_multiplier),
        )
        system = later = build_ecosystem(given, *multipliers)
        if self.after_history:
            later = build_ecosystem(self._parts.split(self._later_parameters()), *multipliers)
        for (taxon, unit, _), numbers in zip(
            self.parameters.groups, system.initial_predators()[0], strict=True
        ):
            if not np.isfinite(numbers):
                message = "cannot give numbers, since the group eats nothing in the first season"
                raise SpecError(
                    Problem(("parameters", "predators", taxon, unit, "demand"), message)
                )
        if self.balance:
            recruits = np.maximum(needed_recruits(system, list(given.units)), 0)
            recruits[np.isin(self._units.wholes or self._units.names, self.no_recruitment_in)] = 0
            system, later = balanced(system, recruits), balanced(later, recruits)
        years = (given.forcing_years or 0) if self.history_years is None else self.history_years
        return KpfmDynamics(
            system=later,
            past_system=system if self.after_history else None,
            growth=self._growth(),
            taxa=tuple((name, len(groups)) for name, groups in given.predators.items()),
            history_steps=years * given.seasons,
            recruitment_noise=noise["recruitment"],
            boundary_noise=noise["boundary_krill"],
        )

    def _growth(self) -> Array | None:
        if not self.growth_potential:
            return None
        columns = self.growth_potential.by_area(self.parameters.numbered)
        return np.column_stack([x for area, x in columns.items() for _ in self._parts.of(area)])

    def evolved(self, original: Self, noise: Mapping[str, Disturbance]) -> KpfmDynamics:
        """Balancing holds for the start, and must not make up for the change."""
        later = self.model_copy(update={"balance": False}).dynamics(noise)
        if not original.balance:
            return later
        pairs = zip(later.system.seasons, original.dynamics(noise).system.seasons, strict=True)
        seasons = tuple(replace(own, max_recruits=first.max_recruits) for own, first in pairs)
        return replace(later, system=replace(later.system, seasons=seasons))

    def quantities(self, dynamics: KpfmDynamics) -> list[Quantity]:
        earlier, units = dynamics.in_history(), self._units.names
        system, state = earlier.system, (first := earlier.initial_state(1))
        for step in range(len(system.seasons)):
            state = earlier.season(state, step, np.zeros((1, len(units))), Tally(1))[0]
        recruits = np.sum([season.max_recruits for season in system.seasons], axis=0)
        drift = ratio(state["krill_0"], first["krill_0"]) - 1
        found = [
            Quantity(
                "max_recruits", recruits, "most krill recruits in a year (alpha)", "numbers", units
            ),
            Quantity("drift", drift, "relative change in krill over the first year", "", units),
        ]
        if self.balance and (surplus := -needed_recruits(system, units)).max() > 0:
            meaning = (
                "inflow beyond the losses, in the units where balancing therefore gives no recruits"
            )
            names = tuple(np.array(units)[surplus > 0].tolist())
            found.append(Quantity("excess_inflow", surplus[surplus > 0], meaning, "numbers", names))
        start = dynamics.measure(dynamics.start(1, {}).state)
        return found + [
            Quantity.of(name, start[name], f"{variable.description} in year 0", variable)
            for name, variable in assessed_variables(Elements("unit", units)).items()
        ]

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        risks = ["health", "resilience"] if self.parameters.groups else []
        return {name: {"type": name} for name in ("productivity", *risks, "services")}


def _leaves(values: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        yield from (
            _leaves(value, f"{path}{key}.") if isinstance(value, dict) else [(path + key, value)]
        )
