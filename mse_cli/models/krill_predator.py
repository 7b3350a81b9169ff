"""Krill and their predators in connected areas.

Hill & Cannon, "A potential feedback approach to ecosystem-based management: model predictive
control of the Antarctic krill fishery", CCAMLR Science. Equation numbers and defaults are theirs.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Each,
    Name,
    NonNegative,
    Positive,
    Problem,
    Share,
    Words,
    check_length,
    check_unique,
    refuse,
)
from mse_cli.core.arrays import Array, each, transform
from mse_cli.core.events import Event
from mse_cli.core.layout import Elements, Layout, NoiseSource, Variable
from mse_cli.core.model import Dynamics, Model, Start, State, Step
from mse_cli.core.uncertainty import Disturbance

CAPACITY_FLOORED = Event("capacity_floored", "growth used the floor on the carrying capacity")
SOURCE_EMPTY = Event("source_empty", "the source biomass would have been negative and was zero")
PREY_CRASHED = Event("prey_crashed", "an area's prey would have been negative and was zero")
CATCH_CAPPED = Event("catch_capped", "the catch was cut to the prey that was there")
PREDATORS_LOST = Event("predators_died_out", "an area's predators died out")

_BY_AREA = (
    "growth_rate",
    "mortality",
    "carrying_capacity",
    "initial_prey",
    "source_inflow",
    "predator_growth_rate",
    "predator_mortality",
    "predator_scale",
    "predator_density_dependence",
    "initial_predators",
)


class KrillPredator(Model):
    """Logistic prey that drift through fished areas, each with a predator that depends on them."""

    areas: list[Name] = Field(["area_1", "area_2"], min_length=1, description="The fished areas.")
    growth_rate: Each[NonNegative] = Field([0.4, 0.5], description="Of prey, per year (r).")
    mortality: Each[NonNegative] = Field(0.2, description="Of prey, per year (M).")
    carrying_capacity: Each[Positive] = Field(10_000.0, description="Its mean, for prey (K).")
    capacity_floor: Share = Field(
        0.01, gt=0, description="Growth uses at least this share of the mean carrying capacity."
    )
    initial_prey: Each[NonNegative] = Field(6500.0, description="Prey biomass in year 0.")
    source_biomass: NonNegative = Field(10_000.0, description="Mean prey in the source area.")
    source_inflow: Each[Share] = Field(
        [0.1, 0.0], description="Share of the source's biomass that enters each area in a year."
    )
    transport: list[list[Share]] = Field(
        [[0.1, 0.0], [0.1, 0.1]],
        description="Row i, column j: the share of area j's prey that moves to area i in a year. "
        "The diagonal is the whole share that leaves each area.",
    )
    predator_growth_rate: Each[Positive] = Field(0.1, description="Per year (r').")
    predator_mortality: Each[NonNegative] = Field(0.05, description="Per year (M').")
    predator_scale: Each[Positive] = Field(
        10_000.0, description="The larger, the fewer predators the prey supports (gamma)."
    )
    predator_density_dependence: Each[Positive] = Field(2.0, description="Exponent (zeta).")
    initial_predators: Each[NonNegative] = Field(45.0, description="Predator biomass in year 0.")
    units: Words = Field("model units", description="Of biomass; a label only.")

    @model_validator(mode="after")
    def _one_value_for_each_area(self) -> Self:
        refuse(self._problems())
        for name in _BY_AREA:
            # As lists, so that an override can reach one area's value.
            self.__dict__[name] = each(getattr(self, name), len(self.areas)).tolist()
        return self

    def _problems(self) -> Iterator[Problem]:
        size = len(self.areas)
        yield from check_unique(("areas",), self.areas)
        for name in (*_BY_AREA, "transport"):
            yield from check_length((name,), getattr(self, name), size, "name in `areas`")
        for index, row in enumerate(self.transport):
            yield from check_length(("transport", index), row, size, "name in `areas`")
        if {len(self.transport), *map(len, self.transport)} == {size}:
            shares = np.array(self.transport)
            for area in np.flatnonzero(shares.sum(axis=0) > 2 * np.diag(shares) + 1e-12):
                message = f"more prey arrives from {self.areas[area]} than leaves it"
                yield Problem(("transport",), f"{message} (the diagonal is the share that leaves)")

    def layout(self) -> Layout:
        areas = Elements("area", tuple(self.areas))
        prey = Variable("prey biomass", self.units, areas)
        return Layout(
            variables={
                "prey_biomass": prey,
                "predator_biomass": Variable("predator biomass", self.units, areas),
                "carrying_capacity": Variable("carrying capacity", self.units, areas),
                "source_biomass": Variable("source biomass", self.units),
                "catch": Variable("catch", self.units, areas, "amount"),
            },
            controls={"catch": Variable("advised catch", self.units, areas, "amount")},
            stock="prey_biomass",
            predators=("predator_biomass",),
            noise={
                "carrying_capacity": NoiseSource(
                    "normal, added to the mean", areas, lognormal=False
                ),
                "source_biomass": NoiseSource("normal, added to the mean", lognormal=False),
            },
            reference_points={
                "unfished_prey_biomass": Variable("unfished steady prey", self.units, areas),
                "unfished_predator_biomass": Variable(
                    "unfished steady predators", self.units, areas
                ),
            },
            state_weights={"prey_biomass": 1, "predator_biomass": 100},  # equation 8
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> "KrillDynamics":
        shares = np.array(self.transport)
        return KrillDynamics(
            **{name: np.array(getattr(self, name)) for name in _BY_AREA},
            capacity_floor=self.capacity_floor,
            source_biomass=self.source_biomass,
            net_transport=shares - 2 * np.diag(np.diag(shares)),
            capacity_noise=noise["carrying_capacity"],
            source_noise=noise["source_biomass"],
        )

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        def risk(variable: str, below: float, **more: str) -> dict[str, Any]:
            initial = {"below": below, "relative_to": "initial"}
            return {"type": "risk", "variable": variable, **initial, **more}

        return {
            "predator_risk": risk("predator_biomass", 0.6),
            "predator_risk_ever": risk("predator_biomass", 0.6, over="ever"),
            "prey_risk": risk("prey_biomass", 0.2),
            "mean_catch": {"type": "mean", "variable": "catch"},
            "catch_sd": {"type": "sd", "variable": "catch"},
            "prey_sd": {"type": "sd", "variable": "prey_biomass"},
        }


@dataclass(frozen=True)
class KrillDynamics(Dynamics):
    growth_rate: Array
    mortality: Array
    carrying_capacity: Array
    capacity_floor: float
    initial_prey: Array
    source_biomass: float
    source_inflow: Array
    net_transport: Array
    predator_growth_rate: Array
    predator_mortality: Array
    predator_scale: Array
    predator_density_dependence: Array
    initial_predators: Array
    capacity_noise: Disturbance
    source_noise: Disturbance

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        ones = np.ones((replicates, 1))
        return Start(self._undisturbed(ones * self.initial_prey, ones * self.initial_predators))

    def step(self, state: State, step: Step) -> tuple[State, State]:
        prey, capacity = state["prey_biomass"], state["carrying_capacity"]
        floor = self.capacity_floor * self.carrying_capacity
        step.tally.add(CAPACITY_FLOORED, capacity < floor)
        grown = self._grown(prey, np.maximum(capacity, floor), state["source_biomass"])
        step.tally.add(PREY_CRASHED, grown < 0)
        available = np.maximum(grown, 0)
        step.tally.add(CATCH_CAPPED, step.action > available)
        catch = np.minimum(step.action, available)

        predators = self._next_predators(state["predator_biomass"], prey)
        step.tally.add(PREDATORS_LOST, (predators == 0) & (state["predator_biomass"] > 0))

        # Equations 5 and 6.
        capacity = self.carrying_capacity + self.capacity_noise.advance(
            capacity - self.carrying_capacity, step.noise["carrying_capacity"]
        )
        source = self.source_biomass + self.source_noise.advance(
            state["source_biomass"] - self.source_biomass, step.noise["source_biomass"]
        )
        step.tally.add(SOURCE_EMPTY, source < 0)
        following = {
            "prey_biomass": available - catch,
            "predator_biomass": predators,
            "carrying_capacity": capacity,
            "source_biomass": np.maximum(source, 0),
        }
        return following, {"catch": catch}

    def _grown(self, prey: Array, capacity: Array, source: Array | float) -> Array:
        """Equation 1 before the catch."""
        return (
            np.exp(-self.mortality) * prey
            + self.growth_rate * prey * (1 - prey / capacity)
            + transform(self.net_transport, prey)
            + self.source_inflow * source
        )

    def _next_predators(self, predators: Array, prey: Array) -> Array:
        """Equation 3. Without prey the crowding is infinite, and the predators die out."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            crowding = self.predator_scale * (predators / prey) ** self.predator_density_dependence
        growth = np.exp(-self.predator_mortality) + self.predator_growth_rate * (1 - crowding)
        return predators * np.fmax(growth, 0)

    def steady_state(self, stock: Array, control: str) -> tuple[State, Array]:
        room = 1 - (1 - np.exp(-self.predator_mortality)) / self.predator_growth_rate
        per_prey = (np.maximum(room, 0) / self.predator_scale) ** (
            1 / self.predator_density_dependence
        )
        catch = self._grown(stock, self.carrying_capacity, self.source_biomass) - stock
        return self._undisturbed(stock, per_prey * stock), catch

    def reference_points(self) -> dict[str, Array]:
        # Each area's steady prey solves a quadratic, given what the other areas send it.
        staying = np.diagonal(self.net_transport, axis1=-2, axis2=-1)
        linear = np.exp(-self.mortality) + self.growth_rate + staying - 1
        quadratic = self.growth_rate / self.carrying_capacity
        prey = np.atleast_2d(self.carrying_capacity)
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(10_000):
                arrivals = transform(self.net_transport, prey) - staying * prey
                arrivals = arrivals + self.source_inflow * self.source_biomass
                root = np.sqrt(linear**2 + 4 * quadratic * arrivals)
                updated = np.where(
                    linear < 0, 2 * arrivals / (root - linear), (root + linear) / (2 * quadratic)
                )
                moving = (abs(updated - prey) > 1e-13 * prey).any(axis=-1, keepdims=True)
                if not moving.any():
                    break
                prey = np.where(moving, updated, prey)
        prey = np.where(np.isfinite(updated), prey, np.nan)
        predators = self.steady_state(prey, "catch")[0]["predator_biomass"]
        return {"unfished_prey_biomass": prey, "unfished_predator_biomass": predators}

    def _undisturbed(self, prey: Array, predators: Array) -> State:
        ones = np.ones((len(prey), 1))
        return {
            "prey_biomass": prey,
            "predator_biomass": predators,
            "carrying_capacity": ones * self.carrying_capacity,
            "source_biomass": ones * self.source_biomass,
        }
