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
from mse_cli.procedures.allocation._sharing import by_trend, displaced

NO_SHARES = Event("nothing_to_allocate_by", "every unit's quantity was zero, so there was no catch")
_BASES = {
    "catch": "past_catch",
    "demand": "assessed_demand",
    "stock": "assessed_stock",
    "stock_less_demand": "assessed_surplus",
    "predator_trend": "past_catch",
}


class Allocation(Procedure):
    """A total catch, divided among the units in fixed shares."""

    sets = "catch"
    has_memory = False
    heeds_closures = True
    keeps_shares: ClassVar[bool] = False  # through a reassessment

    by: Literal["catch", "demand", "stock", "stock_less_demand", "predator_trend"] | None = Field(
        None,
        description="Past catch, predators' demand, krill biomass, that less the demand, or past "
        "catch and then each colony's change.",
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

    predator: Name = Field("penguins", description="Whose trend is followed.")
    trend_lag: NonNegative = Field(
        5.0, le=100, description="The age of its counts, in years. The published study has 5."
    )
    displaced: Literal["same_unit", "subarea", "past_catch", "none"] = Field(
        "same_unit",
        description="Where the share of a closed area goes: to its open twin, evenly over its "
        "subarea, or in proportion to the units' shares. With `none`, all areas stay open.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for pair in (("by", "shares"), ("harvest_rate", "total_catch")):
            if [getattr(self, key) for key in pair].count(None) != 1:
                raise SpecError.at("", "needs either `{}` or `{}`".format(*pair))
        given = self.shares.values() if isinstance(self.shares, dict) else self.shares
        if given is not None and not any(given):
            raise SpecError.at("shares", "must not all be zero")
        if self._by_trend and (self.keeps_shares or not self.reassess_every):
            raise SpecError.at("by", "predator_trend is for `allocation`, with `reassess_every`")
        return self

    @property
    def reads_once(self) -> bool:
        return not (self.reassess_every or self.keeps_shares)

    @property
    def _by_trend(self) -> bool:
        return self.by == "predator_trend"

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        yield from self.like_per_cent("harvest_rate growth")
        static = self.harvest_rate is None and (self.keeps_shares or not self.by)
        yield from self.idle("reassess_every", static, "where nothing is assessed")
        yield from self.idle(
            "predator trend_lag", not self._by_trend, "unless `by` is predator_trend"
        )

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        limits, steps = (
            self.limits or Limits(),
            setting.nominal.layout.steps_in(self.fishing_years or 0),
        )
        yield from self.idle("displaced", not setting.nominal.layout.closed, "without closed areas")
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
        return self._assessment(nominal.layout) + [self.predator] * self._by_trend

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
        if self._by_trend:
            yield from layout.check_whole_steps(("trend_lag",), self.trend_lag)
            yield from self._check_trend(nominal)
        if self.displaced == "subarea" and not all(layout.subareas or [""]):
            yield Problem(
                ("displaced",), "needs the `subarea` of every unit in `model.closed_areas`"
            )
        yield from check_each(("shares",), self.shares, control.elements)
        for name in self.shares if isinstance(self.shares, dict) else ():
            if (
                control.elements
                and name in control.elements.wholes
                and name not in control.element_names
            ):
                yield Problem(("shares", name), f"is split; name {name}_open or {name}_closed")
            elif name not in control.element_names:
                yield Problem(("shares", name), unknown("unit", name, control.element_names))

    def _check_trend(self, nominal: Fishery) -> Iterator[Problem]:
        layout = nominal.layout
        if self.predator not in layout.predators:
            yield Problem(("predator",), unknown("predator", self.predator, layout.predators))
            return
        survey = nominal.uncertainty.survey(self.predator, layout)
        if np.isnan(survey.bias[layout.variables[self.predator].present]).any():
            yield Problem(("predator",), "needs a survey of every colony, but some are `missing`")
        if layout.steps_in(self.reassess_every or 0) - 2 < survey.every:
            yield Problem(
                ("reassess_every",), f"is too short to hold two surveys of {self.predator}"
            )

    def quantities(self) -> list[Quantity]:
        years = self.fishing_years
        return [Quantity("fishing_years", years, "years with a catch")] if years else []

    def further_decisions(self, layout: Layout, steps: int) -> range:
        """As in KPFM2, there is no reassessment in the last step of a run."""
        if not (self.reassess_every and layout.reassessed_in):
            return range(0)
        period = layout.steps_in(self.reassess_every)
        return range(period + layout.reassessed_in, steps - 1, period)

    def start(self) -> Rule:
        adjust, total, shares = self.adjustment(), np.zeros(()), np.zeros(())
        assessments, due, first, year = 0, 0.0, 0, 0.0

        def rule(data: Data) -> Array:
            nonlocal total, shares, assessments, due, first, year
            if self.fishing_years and data.year >= self.fishing_years:
                return np.zeros_like(data.previous_advice)
            layout, first = data.nominal.layout, first if assessments else data.step
            is_due = data.step >= due
            data.carries_over = not is_due
            if is_due:
                total = self._total(data)
                shares = (
                    shares if assessments and self.keeps_shares else self._shares(data, assessments)
                )
                period = layout.steps_in(self.reassess_every or 0) or np.inf
                due = data.step + period + (0 if assessments else layout.reassessed_in)
                assessments += 1
            # A reassessment within a year renews the numbers, and is not one more yearly change.
            if not (
                is_due and (data.step - first) % layout.steps_per_year and layout.reassessed_in
            ):
                shares, year = adjust(data, shares), data.year
            grown = total * self.multiplier * (1 + self.growth) ** year
            data.workings |= {"shares": shares, "total": grown}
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

    def _shares(self, data: Data, earlier: int) -> Array:
        layout = data.nominal.layout
        if self._by_trend and earlier:
            period, lag = map(layout.steps_in, (self.reassess_every or 0, self.trend_lag))
            amounts = by_trend(data, self.predator, period, lag, earlier == 1)
        elif self.by:
            amounts = np.maximum(data.latest(self._source(layout, _BASES[self.by])), 0)
        else:
            amounts = np.ones((data.replicates, 1)) * np.asarray(self.given_shares(layout))
        if layout.closed and self.displaced != "none":
            amounts = displaced(amounts, layout, self.displaced)
        totals = amounts.sum(axis=1, keepdims=True)
        data.tally.add(NO_SHARES, totals == 0)
        return ratio(amounts, totals, otherwise=0)
