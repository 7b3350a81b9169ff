"""Fleets and surveys as a config gives them: what each selects, keeps and throws back."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from mse_cli.config.spec import (
    Each,
    Name,
    NonNegative,
    Positive,
    Problem,
    Share,
    Spec,
    SpecError,
    check_length,
    refuse,
    under,
)
from mse_cli.core.arrays import Array, ratio
from mse_cli.errors import unknown
from mse_cli.models.age_structured.life_history import DoubleNormal
from mse_cli.models.age_structured.schedules import FleetAtAge, Schedules, SurveyAtAge, Values

ONLY_FLEET = "fleet"

_Selectivity = Annotated[
    Annotated[list[NonNegative], Tag("<list>")] | Annotated[DoubleNormal, Tag("<table>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<table>"),
]


class _Gear(Spec):
    selectivity: _Selectivity | None = Field(
        None, description="A list by age, or a double normal. By default, the stock's."
    )
    area: Name | None = Field(None, description="The one that it works in. By default, all.")

    def own_selectivity(self, stock: Schedules, default_peak: float | None) -> Array | None:
        if isinstance(self.selectivity, DoubleNormal):
            if self.selectivity.peak_age is None and default_peak is None:
                raise SpecError.at("selectivity", "needs `peak_age`")
            return self.selectivity.at(np.array(stock.ages, float), default_peak or 0)
        refuse(check_length(("selectivity",), self.selectivity, len(stock.ages), "age"))
        return None if self.selectivity is None else np.array(self.selectivity)

    def where(self, stock: Schedules) -> Array:
        if self.area is not None and self.area not in stock.areas:
            raise SpecError.at("area", unknown("area", self.area, filter(None, stock.areas)))
        return np.reshape([self.area in (None, name) for name in stock.areas], (-1, 1, 1)) * 1.0


class Fleet(_Gear):
    """All directed fleets change their effort in the same proportion to meet the catch limit."""

    effort: NonNegative = Field(1.0, description="Relative to the other fleets'.")
    retention: Each[Share] | None = Field(None, description="The share kept, or a list by age.")
    discard_survival: Each[Share] | None = Field(
        None, description="The share of the rest that lives. By default the stock's, or 0."
    )
    seasons: list[NonNegative] | None = Field(
        None, description="How its F is shared among the seasons. By default, by their lengths."
    )
    bycatch_f: NonNegative | None = Field(
        None, description="Makes it a bycatch fleet, with this F whatever the advice."
    )

    def unused(self) -> Iterator[Problem]:
        return self.idle("effort", self.bycatch_f is not None, "beside `bycatch_f`")

    def changes(self, base: FleetAtAge, stock: Schedules, peak: float | None) -> FleetAtAge:
        own: dict[str, Any] = {"selectivity": self.own_selectivity(stock, peak)}
        for key in ("retention", "discard_survival"):
            refuse(check_length((key,), given := getattr(self, key), len(stock.ages), "age"))
            own[key] = None if given is None else np.array(given)
        effort = stock.full(base.effort)[..., :1, :1]
        if self.seasons is not None:
            refuse(check_length(("seasons",), self.seasons, len(stock.seasons), "season"))
            if not any(self.seasons):
                raise SpecError.at("seasons", "must not all be zero")
            effort = (
                effort.sum(axis=-4, keepdims=True)
                * np.reshape(self.seasons, (-1, 1, 1, 1))
                / sum(self.seasons)
            )
        if self.area is not None:
            effort = effort.max(axis=-3, keepdims=True) * self.where(stock)
        if self.bycatch_f is not None:
            yearly = effort.sum(axis=-4, keepdims=True).max(axis=-3, keepdims=True)
            effort, own["bycatch"] = self.bycatch_f * ratio(effort, yearly, 0), True
        elif base.bycatch:
            effort = effort * self.effort
        return replace(base, effort=effort, **{key: x for key, x in own.items() if x is not None})


class Survey(_Gear):
    """An index: catchability x (the sum of selectivity x numbers x weight) to a power."""

    timing: Share | Literal["mean"] | None = Field(
        None, description="Share of the year that has passed, or `mean` for CPUE. By default 0.5."
    )
    counts: Literal["biomass", "numbers", "spawners"] | None = Field(
        None, description="By default, biomass."
    )
    catchability: Positive | None = Field(
        None, description="By default 1, or what keeps a source's own survey at its last level."
    )
    power: Positive | None = Field(None, description="Below 1 it is hyperstable. By default, 1.")

    def changes(self, base: SurveyAtAge, stock: Schedules, peak: float | None) -> SurveyAtAge:
        own = self.own_selectivity(stock, peak)
        selectivity = stock.full(base.selectivity if own is None else own * stock.vulnerability)
        if self.area is not None:
            selectivity = selectivity.max(axis=-3, keepdims=True) * self.where(stock)
        power = self.power or base.power
        weights: dict[Any, Values] = {
            "biomass": stock.weight,
            "numbers": 1.0,
            "spawners": stock.fecundity,
        }
        timing = base.timing if self.timing is None else self.timing
        if self.timing == "mean" and base.timing is not None:
            selectivity = selectivity * stock.durations
        return SurveyAtAge(
            selectivity=selectivity,
            weight=weights.get(self.counts, base.weight),
            timing=None if timing == "mean" else timing,
            catchability=self.catchability
            or base.catchability * base.level ** (base.power - power),
            power=power,
        )


def with_fleets(stock: Schedules, fleets: Mapping[str, Fleet], peak: float | None) -> Schedules:
    """`fleets` change a source's named fleets, or divide its only one."""
    named = list(stock.fleets) != [ONLY_FLEET]
    found = dict(stock.fleets) if named or not fleets else {}
    first = next(iter(stock.fleets.values()))
    for name, fleet in fleets.items():
        base = stock.fleets.get(name if named else ONLY_FLEET)
        if base is None and fleet.selectivity is None:
            raise SpecError(Problem((name,), unknown("fleet", name, stock.fleets)))
        if base is None:
            weight = stock.weight if stock.f_basis == "effort" else first.catch_weight
            share = 1 / len(stock.fleets) if stock.f_basis == "effort" else 1
            base = FleetAtAge(
                0.0,
                weight,
                first.discard_weight if share == 1 else weight,
                effort=share * stock.durations,
            )
        with under(name):
            found[name] = fleet.changes(base, stock, peak)

    # Only the ratios of the efforts count: they share out the total of the source's own fleets.
    directed = {name: fleets.get(name, Fleet()) for name, own in found.items() if not own.bycatch}
    efforts = [own.effort * (1 if named else own.where(stock).mean()) for own in directed.values()]
    if not any(efforts):
        raise SpecError.at("", "needs a directed fleet with an `effort` above zero")
    unit = sum(efforts) / max(sum(name in stock.fleets for name in directed), 1)
    for name, own in found.items():
        scale = directed[name].effort / unit if name in directed else 1
        found[name] = replace(
            own, effort=own.effort * scale, selectivity=own.selectivity * stock.vulnerability
        )
    return replace(stock, fleets=found)


def with_surveys(stock: Schedules, surveys: Mapping[str, Survey], peak: float | None) -> Schedules:
    """`surveys` change a source's own, or add to them."""
    found = dict(stock.surveys)
    for name, survey in surveys.items():
        with under(name):
            base = found.get(name, SurveyAtAge(stock.vulnerability, stock.weight, 0.5))
            found[name] = survey.changes(base, stock, peak)
            if not np.any(found[name].selectivity):
                raise SpecError.at("selectivity", "selects no fish")
    return replace(stock, surveys=found)
