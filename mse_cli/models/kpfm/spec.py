"""The Krill-Predator-Fishery Model, version 2 (Watters et al. 2013)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse_cli.config.spec import Name, NonNegative, Problem, SpecError, Whole, refuse
from mse_cli.core.arrays import ratio
from mse_cli.core.events import Tally
from mse_cli.core.layout import Elements, Layout, NoiseSource, Quantity, Variable
from mse_cli.core.model import Model
from mse_cli.core.uncertainty import Disturbance
from mse_cli.errors import unknown
from mse_cli.formats.data_table import as_problems
from mse_cli.formats.kpfm.reader import read_kpfm
from mse_cli.models._krill_units import assessed_variables, check_taxa, taxon_variable
from mse_cli.models.kpfm.balancing import balanced, needed_recruits
from mse_cli.models.kpfm.dynamics import KpfmDynamics
from mse_cli.models.kpfm.ecosystem import build_ecosystem
from mse_cli.models.kpfm.parameters import Parameters


def _from_file(value: Any) -> Any:
    with as_problems():
        return read_kpfm(value, Parameters) if isinstance(value, str) else value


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
        return self

    def layout(self) -> Layout:
        given = self.parameters
        units = Elements("unit", tuple(given.units))
        return Layout(
            variables={
                "krill": Variable("krill", "numbers", units),
                **{name: taxon_variable(name, units, own) for name, own in given.predators.items()},
                "catch": Variable("catch", "t", units, "amount"),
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
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> KpfmDynamics:
        given = self.parameters
        system = build_ecosystem(given, self.movement_multiplier, self.boundary_multiplier)
        for (taxon, unit, _), numbers in zip(
            given.groups, system.initial_predators()[0], strict=True
        ):
            if not np.isfinite(numbers):
                message = "cannot give numbers, since the group eats nothing in the first season"
                raise SpecError(
                    Problem(("parameters", "predators", taxon, unit, "demand"), message)
                )
        if self.balance:
            recruits = np.maximum(needed_recruits(system, list(given.units)), 0)
            recruits[[name in self.no_recruitment_in for name in given.units]] = 0
            system = balanced(system, recruits)
        years = (given.forcing_years or 0) if self.history_years is None else self.history_years
        return KpfmDynamics(
            system=system,
            taxa=tuple((name, len(groups)) for name, groups in given.predators.items()),
            history_steps=years * given.seasons,
            recruitment_noise=noise["recruitment"],
            boundary_noise=noise["boundary_krill"],
        )

    def evolved(self, original: Self, noise: Mapping[str, Disturbance]) -> KpfmDynamics:
        """Balancing holds for the start, and must not make up for the change."""
        later = self.model_copy(update={"balance": False}).dynamics(noise)
        if not original.balance:
            return later
        pairs = zip(later.system.seasons, original.dynamics(noise).system.seasons, strict=True)
        seasons = tuple(replace(own, max_recruits=first.max_recruits) for own, first in pairs)
        return replace(later, system=replace(later.system, seasons=seasons))

    def quantities(self, dynamics: KpfmDynamics) -> list[Quantity]:
        system, units = dynamics.system, tuple(self.parameters.units)
        state = first = dynamics.initial_state(1)
        for step in range(len(system.seasons)):
            state = dynamics.season(state, step, np.zeros((1, len(units))), Tally(1))[0]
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
