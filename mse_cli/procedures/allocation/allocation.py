"""Divide a total catch among units (Hewitt et al. 2004; Watters et al. 2013)."""

from collections.abc import Callable, Iterator
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import Count, Name, NonNegative, Number, Problem, SpecError
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, Quantity, check_each
from mse_cli.core.limits import Limits
from mse_cli.core.procedure import Procedure, Rule, Setting
from mse_cli.errors import unknown

NO_SHARES = Event("nothing_to_allocate_by", "every unit's quantity was zero, so there was no catch")
_BASES = {
    "catch": "past_catch",
    "demand": "assessed_demand",
    "stock": "assessed_stock",
    "stock_less_demand": "assessed_surplus",
}


class Allocation(Procedure):
    """A total catch, divided among the units in fixed shares."""

    sets = "catch"
    has_memory = False
    keeps_shares: ClassVar[bool] = False  # through a reassessment

    by: Literal["catch", "demand", "stock", "stock_less_demand"] | None = Field(
        None, description="Past catch, predators' demand, krill biomass, or that less the demand."
    )
    shares: list[NonNegative] | dict[Name, NonNegative] | None = Field(
        None, description="In place of `by`, scaled to add to 1. A unit with none is closed."
    )
    harvest_rate: NonNegative | None = Field(
        None, description="The yearly total as a share of the surveyed biomass, B0."
    )
    total_catch: NonNegative | None = Field(None, description="In place of `harvest_rate`.")
    multiplier: NonNegative = Field(1.0, description="On the total; 0.11 gives the trigger level.")
    growth: Number = Field(0.0, gt=-1, description="The total grows by this share each year.")
    fishing_years: Count | None = Field(None, description="No catch after these. By default, all.")
    reassess_every: Count | None = Field(
        None, description="Years between new values of B0 and of static shares. By default, never."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for pair in (("by", "shares"), ("harvest_rate", "total_catch")):
            if [getattr(self, key) for key in pair].count(None) != 1:
                raise SpecError.at("", "needs either `{}` or `{}`".format(*pair))
        given = self.shares.values() if isinstance(self.shares, dict) else self.shares
        if given is not None and not any(given):
            raise SpecError.at("shares", "must not all be zero")
        return self

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        yield from self.like_per_cent("harvest_rate growth")
        static = self.harvest_rate is None and (self.keeps_shares or not self.by)
        yield from self.idle("reassess_every", static, "where nothing is assessed")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        limits, steps = (
            self.limits or Limits(),
            setting.nominal.layout.steps_in(self.fishing_years or 0),
        )
        if steps % setting.interval:
            yield Problem(
                ("fishing_years",), "ends between decisions, so fishing goes on to the next"
            )
        if steps and any(np.any(x) for x in (limits.min, limits.max_change, limits.max_decrease)):
            yield Problem(("fishing_years",), "the `limits` can keep the catch going after these")

    def _source(self, layout: Layout, variable: str) -> str:
        """On a model without an assessment of its own, the stock's survey serves."""
        plain = (
            variable in ("assessed_total", "assessed_stock") and variable not in layout.variables
        )
        return layout.stock if plain else variable

    def _assessment(self, layout: Layout) -> list[str]:
        wanted = ["assessed_total"] * (self.harvest_rate is not None) + (
            [_BASES[self.by]] if self.by else []
        )
        return [self._source(layout, variable) for variable in wanted]

    def observes(self, nominal: Fishery) -> list[str]:
        return self._assessment(nominal.layout)

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout = nominal.layout
        control = layout.controls["catch"]
        for name in self._assessment(layout):
            if name not in layout.observable:
                yield Problem(
                    ("by",), f"the {nominal.model.type} model has no {name} to allocate by"
                )
            elif np.isnan(nominal.uncertainty.survey(name, layout).bias).any():
                yield Problem((), f"needs {name} in every unit, but some are `missing`")
        yield from check_each(("shares",), self.shares, control.elements)
        for name in self.shares if isinstance(self.shares, dict) else ():
            if name not in control.element_names:
                yield Problem(("shares", name), unknown("unit", name, control.element_names))

    def quantities(self) -> list[Quantity]:
        years = self.fishing_years
        return [Quantity("fishing_years", years, "years with a catch")] if years else []

    def start(self) -> Rule:
        adjust, total, shares, due = self.adjustment(), np.zeros(()), np.zeros(()), 0.0

        def rule(data: Data) -> Array:
            nonlocal total, shares, due
            if self.fishing_years and data.year >= self.fishing_years:
                return np.zeros_like(data.previous_advice)
            if data.year >= due:
                total = self._total(data)
                shares = shares if due and self.keeps_shares else self._shares(data)
                due = data.year + (self.reassess_every or np.inf)
            data.workings["shares"] = shares = adjust(data, shares)
            data.workings["total"] = grown = (
                total * self.multiplier * (1 + self.growth) ** data.year
            )
            return grown * shares

        return rule

    def adjustment(self) -> Callable[[Data, Array], Array]:
        """For one batch, how the shares change from one decision to the next."""
        return lambda data, shares: shares

    def _total(self, data: Data) -> Array:
        if self.harvest_rate is None:
            return np.full((data.replicates, 1), self.total_catch)
        surveyed = data.latest(self._source(data.nominal.layout, "assessed_total"))
        return self.harvest_rate * surveyed.sum(axis=1, keepdims=True)

    def given_shares(self, layout: Layout) -> Array | None:
        if isinstance(self.shares, dict):
            return np.array(
                [self.shares.get(name, 0.0) for name in layout.controls["catch"].element_names]
            )
        return None if self.shares is None else np.array(self.shares)

    def _shares(self, data: Data) -> Array:
        layout = data.nominal.layout
        if self.by:
            amounts = np.maximum(data.latest(self._source(layout, _BASES[self.by])), 0)
        else:
            amounts = np.ones((data.replicates, 1)) * np.asarray(self.given_shares(layout))
        totals = amounts.sum(axis=1, keepdims=True)
        data.tally.add(NO_SHARES, totals == 0)
        return ratio(amounts, totals, otherwise=0)
