"""The parameters of a continuous stock under effort control.

Cifdaloz 2022, Gazi University Journal of Science 35(3). The defaults are its Table 2.
"""

from collections.abc import Mapping
from math import ceil
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import Count, NonNegative, Positive, SpecError, Words
from mse_cli.core.layout import Layout, NoiseSource, Quantity, Variable
from mse_cli.core.model import Model
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.depensation.dynamics import DepensationDynamics
from mse_cli.models.depensation.economics import Bioeconomics


class Depensation(Model):
    """One stock in continuous time, fished for profit, that grows slowly when it is small."""

    growth: Literal["depensation", "compensation", "critical_depensation"] = Field(
        "depensation",
        description="Growth at biomass x: r x^2 (1 - x/k), r x (1 - x/k), or r x (x - A)(1 - x/k).",
    )
    growth_rate: Positive = Field(0.0025, description="r; its units depend on `growth`.")
    carrying_capacity: Positive = Field(200.0, description="k.")
    critical_biomass: NonNegative = Field(
        0.0, description="A: with critical depensation, the stock dies out below it."
    )
    initial_biomass: NonNegative = Field(150.0, description="In year 0.")
    catchability: Positive = Field(0.3, description="Fishing mortality at an effort of 1 (q).")
    max_effort: Positive = Field(1.0, description="The most that the fleet can exert.")
    price: Positive = Field(5.0, description="Of a unit of catch (p).")
    cost: NonNegative = Field(20.0, description="Of a unit of effort for a year (c).")
    discount_rate: NonNegative = Field(0.1, description="Continuous, per year (delta).")
    steps_per_year: Count = Field(
        100, le=100_000, description="Effort is held, and results are recorded, for one step."
    )
    integration_step: Positive = Field(
        0.01, ge=1e-5, description="Longest Runge-Kutta step, in years."
    )
    equilibrium_effort: NonNegative | None = Field(
        None, description="`mse inspect` shows the equilibria at it. By default, the optimal one."
    )
    units: Words = Field("kt", description="Of biomass; a label only.")
    currency: Words = Field("million TL", description="Of revenue; a label only.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.growth == "critical_depensation") != (self.critical_biomass > 0):
            message = "must be above 0 with `growth: critical_depensation`, and only then"
            raise SpecError.at("critical_biomass", message)
        if self.critical_biomass >= self.carrying_capacity:
            raise SpecError.at("critical_biomass", "must be below `carrying_capacity`")
        c0, c1, c2 = self._per_capita_growth()
        x = np.linspace(0, max(self.carrying_capacity, self.initial_biomass), 50)
        fastest = abs(c0 + 2 * c1 * x + 3 * c2 * x**2).max() + self.catchability * self.max_effort
        if fastest / self.steps_per_year / self._substeps > 0.5:
            message = f"is too long for these rates; use at most {0.4 / fastest:.2g}"
            raise SpecError.at("integration_step", message)
        return self

    def _per_capita_growth(self) -> tuple[float, float, float]:
        """The coefficients of 1, x and x^2."""
        r, k, critical = self.growth_rate, self.carrying_capacity, self.critical_biomass
        if self.growth == "compensation":
            return r, -r / k, 0.0
        return -r * critical, r * (1 + critical / k), -r / k

    @property
    def _substeps(self) -> int:
        return ceil(1 / self.steps_per_year / self.integration_step - 1e-9)

    def layout(self) -> Layout:
        def level(description: str, units: str = "") -> Variable:
            return Variable(description, units, kind="level")

        rate = f"{self.units}/year"
        return Layout(
            variables={
                "biomass": Variable("biomass", self.units),
                "effort": level("effort"),
                "catch": level("catch", rate),
                "revenue": level("net revenue", f"{self.currency}/year"),
                "discounted_revenue": Variable(
                    "discounted net revenue", self.currency, None, "amount", False, stored=False
                ),
            },
            controls={"effort": level("advised effort"), "catch": level("advised catch", rate)},
            stock="biomass",
            noise={"biomass": NoiseSource("lognormal; sd is that of a year's change", None, False)},
            reference_points={
                "unfished_biomass": Variable("carrying capacity", self.units),
                "optimal_biomass": Variable("biomass of greatest discounted revenue", self.units),
                "optimal_effort": level("effort that holds the optimal biomass"),
                "optimal_catch": level("catch that holds the optimal biomass", rate),
                "critical_effort": level("constant effort above which the stock dies out"),
                "max_effort": level("greatest possible effort"),
            },
            steps_per_year=self.steps_per_year,
            default_target="optimal_biomass",
            valued=("revenue", "discounted_revenue"),
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> DepensationDynamics:
        economics = Bioeconomics(
            *self._per_capita_growth(),
            **self.model_dump(include=set(Bioeconomics.__dataclass_fields__)),
        )
        return DepensationDynamics(economics, self.steps_per_year, self._substeps, noise["biomass"])

    def quantities(self, dynamics: DepensationDynamics) -> list[Quantity]:
        return dynamics.stock.analysis(self.equilibrium_effort, self.units, self.currency)

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        return {
            "revenue": {"type": "discounted_revenue"},
            "mean_biomass": {"type": "mean", "variable": "biomass"},
            "switches": {"type": "switches"},
            "effort_variation": {"type": "variation"},
            "settling_time": {"type": "settling_time", "variable": "biomass"},
        }
