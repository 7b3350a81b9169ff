"""Krill, penguins and seals in management units, year by year.

This is our own formulation of what Plaganyi & Butterworth (2006) say of their Spatial Multi-species
Operating Model. It is not their code or their equations.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    NonNegative,
    Number,
    Positive,
    Probability,
    Problem,
    Share,
    Spec,
    check_length,
    check_unique,
    refuse,
)
from mse_cli.core.arrays import Array, Indices, each, ratio, transform
from mse_cli.core.events import Event
from mse_cli.core.layout import Elements, Layout, NoiseSource, Quantity, Variable
from mse_cli.core.model import Dynamics, Model, Start, State, Step
from mse_cli.core.uncertainty import Disturbance
from mse_cli.errors import unknown
from mse_cli.models._krill_units import assessed, assessed_variables, check_taxa, taxon_variable

KRILL_CRASHED = Event("krill_crashed", "a unit's krill would have been negative and was zero")
CATCH_CAPPED = Event("catch_capped", "the catch was cut to the krill that was there")
_LEAST_CROWDING = 0.01


class Taxon(Spec):
    numbers: dict[Name, Positive] = Field(min_length=1, description="Adults in year 0, by unit.")
    survival: Probability = Field(description="Of adults, per year (S).")
    juvenile_survival: Probability = Field(description="In the first year, without crowding.")
    breeding_age: Count = Field(4, le=50, description="At first breeding (T).")
    max_young: Positive = Field(description="Per adult in a year (P).")
    steepness: Share = Field(
        0.5, gt=0.2, description="Breeding success at 20% of the krill's carrying capacity (h)."
    )
    consumption: NonNegative = Field(description="The most that one eats in a year, in t (c).")
    trend: Number = Field(0.0, gt=-1, description="Yearly rate of change at the start.")


class Smom(Model):
    """Logistic krill in management units, eaten by the land-based predators of each."""

    units: list[Name] = Field(min_length=1, description="The management units.")
    area: Each[Positive] = Field(description="In km2.")
    krill_density: Each[Positive] = Field(description="Surveyed in year 0, in g/m2.")
    past_catch: Each[NonNegative] = Field(0.0, description="Only the units' shares matter.")
    growth_rate: Positive = Field(0.45, description="Of krill, per year (r).")
    emigration: Share = Field(0.1, description="Share that leaves each unit in a year (Em).")
    half_saturation: Positive = Field(
        15.0, description="The density at which predators eat half their most, in g/m2."
    )
    least_depletion: Probability = Field(
        0.5, description="A unit's starting krill is raised until it is this share of its capacity."
    )
    capacity_multiplier: Each[Positive] = Field(
        1.0, description="On the krill's carrying capacity, for a trend or a scenario."
    )
    predators: dict[Name, Taxon] = Field(min_length=1, description="By taxon.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._problems())
        return self

    def _problems(self) -> Iterator[Problem]:
        yield from check_unique(("units",), self.units)
        for key in ("area", "krill_density", "past_catch", "capacity_multiplier"):
            yield from check_length((key,), getattr(self, key), len(self.units), "unit")
        yield from (problem.under("predators") for problem in check_taxa(self.predators))
        for name, taxon in self.predators.items():
            for unit in (unit for unit in taxon.numbers if unit not in self.units):
                yield Problem(
                    ("predators", name, "numbers", unit), unknown("unit", unit, self.units)
                )

    def layout(self) -> Layout:
        units = Elements("unit", tuple(self.units))
        variables = {"krill": (krill := Variable("krill", "t", units))}
        for name, taxon in self.predators.items():
            variables[name] = numbers = taxon_variable(name, units, taxon.numbers)
            variables[f"{name}_performance"] = Variable(
                f"breeding success of {name}", "", units, stored=False, absent=numbers.absent
            )
        return Layout(
            variables=variables
            | {"catch": Variable("catch", "t", units, "amount")}
            | assessed_variables(units),
            controls={"catch": Variable("allocated catch", "t", units, "amount")},
            stock="krill",
            predators=tuple(self.predators),
            noise={
                "movement": NoiseSource(
                    "lognormal, on each unit's share of the emigrants", units, False
                ),
                "growth": NoiseSource(
                    "lognormal, on each unit's krill", units, autocorrelated=False
                ),
            },
            reference_points={
                "unfished_krill": Variable("steady krill at the start", krill.units, units),
                "carrying_capacity": Variable("krill without predators", krill.units, units),
            },
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> "SmomDynamics":
        size, taxa = len(self.units), list(self.predators.values())
        groups = [
            (taxon, self.units.index(unit), n)
            for taxon in taxa
            for unit, n in taxon.numbers.items()
        ]

        def by_group(name: str) -> Array:
            return np.array([getattr(taxon, name) for taxon, _, _ in groups], dtype=float)

        homes, numbers = (
            np.array([home for _, home, _ in groups]),
            np.array([n for _, _, n in groups]),
        )
        appetite = (np.arange(size)[:, None] == homes) * by_group("consumption")
        area = each(self.area, size)  # g/m2 times km2 is tonnes
        half, demand = self.half_saturation * area, appetite @ numbers
        surveyed = each(self.krill_density, size) * area
        krill = np.maximum(surveyed, demand / self.growth_rate / (1 - self.least_depletion) - half)
        depletion = 1 - demand / (half + krill) / self.growth_rate

        survival, age, growth = (
            by_group("survival"),
            by_group("breeding_age"),
            1 + by_group("trend"),
        )
        young = by_group("max_young") * by_group("juvenile_survival") * survival ** (age - 1)
        success = _success(depletion[homes], by_group("steepness"))
        crowding = 1 - growth ** (age - 1) * (growth - survival) / (young * success)
        stops = [0, *accumulate(len(taxon.numbers) for taxon in taxa)]
        return SmomDynamics(
            growth_rate=self.growth_rate,
            emigration=self.emigration,
            surveyed_krill=surveyed,
            starting_krill=krill,
            capacity=krill / depletion,
            capacity_multiplier=each(self.capacity_multiplier, size),
            half_saturation=half,
            past_catch=each(self.past_catch, size),
            appetite=appetite,
            taxa=tuple(
                _Groups(name, slice(first, stop), taxon.breeding_age - 1)
                for (name, taxon), first, stop in zip(
                    self.predators.items(), stops, stops[1:], strict=False
                )
            ),
            homes=homes,
            numbers=numbers,
            survival=survival,
            max_recruits=young,
            steepness=by_group("steepness"),
            trend=growth,
            crowding=np.maximum(crowding, _LEAST_CROWDING),
            movement_noise=noise["movement"],
            growth_noise=noise["growth"],
        )

    def evolved(self, original: Self, noise: Mapping[str, Disturbance]) -> "SmomDynamics":
        """The capacities were chosen to balance the start, and must not balance the change."""
        start, kept = (
            original.dynamics(noise),
            ("capacity", "starting_krill", "numbers", "crowding"),
        )
        return replace(self.dynamics(noise), **{name: getattr(start, name) for name in kept})

    def quantities(self, dynamics: "SmomDynamics") -> list[Quantity]:
        groups = tuple(
            f"{name}.{unit}" for name, taxon in self.predators.items() for unit in taxon.numbers
        )
        raised = dynamics.starting_krill / dynamics.surveyed_krill
        why = "starting over surveyed krill; above 1 where the survey could not feed the predators"
        floor = (
            f"predators over their capacity in year 0; at {_LEAST_CROWDING} they miss their trend"
        )
        return [
            Quantity("krill_raised_by", raised, why, "", tuple(self.units)),
            Quantity("crowding", dynamics.crowding, floor, "", groups),
        ]

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        final = {"type": "quantile", "relative_to": "initial", "years": [years, years]}
        return {
            **{f"final_{name}": final | {"variable": name} for name in self.predators},
            "mean_catch": {"type": "mean", "variable": "catch", "total": True},
        }


def _success(krill_share: Array, steepness: Array) -> Array:
    """1 at the krill's carrying capacity, and `steepness` at a fifth of it."""
    return ratio(4 * steepness * krill_share, 1 - steepness + (5 * steepness - 1) * krill_share, 0)


@dataclass(frozen=True)
class _Groups:
    name: str
    columns: slice
    delay: int  # years from a breeding season to the one before its young recruit


@dataclass(frozen=True)
class SmomDynamics(Dynamics):
    """The state holds the adults, and each taxon's successful breeders of past years."""

    growth_rate: float
    emigration: float
    # By unit.
    surveyed_krill: Array
    starting_krill: Array
    capacity: Array
    capacity_multiplier: Array
    half_saturation: Array
    past_catch: Array
    appetite: Array  # (unit, group)
    # By predator group.
    taxa: tuple[_Groups, ...]
    homes: Indices
    numbers: Array
    survival: Array
    max_recruits: Array
    steepness: Array
    trend: Array
    crowding: Array  # N / K_j in year 0
    movement_noise: Disturbance
    growth_noise: Disturbance

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        ones = np.ones((replicates, 1))
        return Start(self._state(ones * self.starting_krill, ones * self.numbers, self.trend))

    def _state(self, krill: Array, adults: Array, trend: Array) -> State:
        state, breeders = {"krill": krill, "adults": adults}, adults * self._success(krill)
        for taxon in self.taxa:
            for age in range(1, taxon.delay + 1):
                state[f"{taxon.name}_breeders_{age}"] = (breeders / trend**age)[:, taxon.columns]
        return state

    def _success(self, krill: Array) -> Array:
        return _success((krill / self.capacity)[:, self.homes], self.steepness)

    def step(self, state: State, step: Step) -> tuple[State, State]:
        krill, adults = state["krill"], state["adults"]
        grown = self._grown(krill, adults, self.movement_noise.factor(step.noise["movement"]))
        step.tally.add(KRILL_CRASHED, grown < 0)
        available = np.maximum(grown, 0) * self.growth_noise.factor(step.noise["growth"])
        step.tally.add(CATCH_CAPPED, step.action > available)
        catch = np.minimum(step.action, available)

        following, breeders, due = {"krill": available - catch}, adults * self._success(krill), []
        for taxon in self.taxa:
            moving = breeders[:, taxon.columns]
            for key in (f"{taxon.name}_breeders_{age}" for age in range(1, taxon.delay + 1)):
                following[key], moving = moving, state[key]
            due.append(moving)
        room = np.maximum(1 - self.crowding * adults / self.numbers, 0)
        following["adults"] = self.survival * adults + np.hstack(due) * self.max_recruits * room
        return following, {"catch": catch}

    def _grown(self, krill: Array, adults: Array, luck: Array | float) -> Array:
        """Emigrants are shared out in proportion to the starting biomass, times their luck."""
        eaten = transform(self.appetite, adults) * krill / (self.half_saturation + krill)
        leaving, pull = self.emigration * krill, self.starting_krill * luck
        arriving = leaving.sum(axis=1, keepdims=True) * pull / pull.sum(axis=-1, keepdims=True)
        return (
            krill
            + self.growth_rate * krill * (1 - krill / (self.capacity * self.capacity_multiplier))
            - eaten
            + arriving
            - leaving
        )

    def steady_state(self, stock: Array, control: str) -> tuple[State, Array]:
        room = ratio(1 - self.survival, self.max_recruits * self._success(stock), 1)
        adults = self.numbers / self.crowding * np.maximum(1 - room, 0)
        return self._state(stock, adults, np.ones(1)), self._grown(stock, adults, 1.0) - stock

    def measure(self, state: State) -> State:
        krill, adults = state["krill"], state["adults"]
        found, success = {"krill": krill}, self._success(krill)
        for taxon in self.taxa:
            for name, values in ((taxon.name, adults), (f"{taxon.name}_performance", success)):
                found[name] = np.zeros_like(krill)
                found[name][:, self.homes[taxon.columns]] = values[:, taxon.columns]
        return found | assessed(krill, transform(self.appetite, adults), self.past_catch)

    def reference_points(self) -> dict[str, Array]:
        return {
            "unfished_krill": self.starting_krill,
            "carrying_capacity": self.capacity * self.capacity_multiplier,
        }
