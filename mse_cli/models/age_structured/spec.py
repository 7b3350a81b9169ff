"""The parameters of an age-structured stock."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    NonNegative,
    Pair,
    Positive,
    Problem,
    Share,
    Spec,
    SpecError,
    Whole,
    Words,
    check_length,
    refuse,
    under,
)
from mse_cli.core.layout import Elements, Layout, NoiseSource, Quantity, Variable
from mse_cli.core.model import Model
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.age_structured.assessment import Assessment
from mse_cli.models.age_structured.at_age_table import AtAgeTable
from mse_cli.models.age_structured.dynamics import AgeDynamics
from mse_cli.models.age_structured.equilibrium import POINTS, per_recruit
from mse_cli.models.age_structured.fleets import Fleet, fished_stock, length_sampling, with_fleets
from mse_cli.models.age_structured.life_history import LifeHistory
from mse_cli.models.age_structured.recruitment import Recruitment
from mse_cli.models.age_structured.stock import AtAge


class History(Spec):
    """Fishing before management. The stock starts in equilibrium with the first year's F."""

    years: Count = Field(le=10_000, description="Its length.")
    fishing: Each[NonNegative] = Field(description="F: one value, or one for each of `at_years`.")
    at_years: list[Count] | None = Field(
        None, description="F is linear between these years and level outside them. By default, all."
    )
    relative_to: Literal["f_msy", "f_01", "f_max", "f_spr30", "f_crash"] | None = Field(
        None, description="Makes `fishing` a multiple of this reference point."
    )
    recruitment_sd: NonNegative | None = Field(
        None, description="In the history, in place of the sd of the `recruitment` noise."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        knots = self.at_years or range(self.years)
        refuse(check_length(("fishing",), self.fishing, len(knots), "year"))
        if (np.diff(knots) <= 0).any():
            raise SpecError.at("at_years", "must increase")
        return self

    def unused(self) -> Iterator[Problem]:
        return self.idle("at_years", not isinstance(self.fishing, list), "with one value of F")

    def by_year(self) -> Any:
        years = np.arange(1, self.years + 1)
        knots = self.at_years or years
        return np.interp(years, knots, np.broadcast_to(self.fishing, len(knots)))


class AgeStructured(Model):
    """One stock by age, with a plus group, fished by fleets that share one catch limit."""

    life_history: LifeHistory | None = Field(None, description="One way to give the stock.")
    at_age: AtAgeTable | None = Field(None, description="Another: a table by age.")
    assessment: Assessment | None = Field(
        None, description="A third: a table by year and age. Its last year is the first managed."
    )
    recruitment: Recruitment = Field(default_factory=Recruitment, description="The mean curve.")
    mortality_multiplier: Positive = Field(
        1.0, description="On natural mortality at all ages. An assessment's past is left as it is."
    )
    spawning_time: Each[Share] | None = Field(
        None,
        description="Share of the year before spawning, or [share of M, share of F]. "
        "By default the assessment's, or else 0.",
    )
    fleets: dict[Name, Fleet] = Field({}, description="By default those of the table, or one.")
    mean_f_ages: Pair[Whole] | None = Field(
        None,
        description="[first, last]: F is the mean over these ages. By default all ages (from 1 "
        "for a life history), but an `at_age` selectivity is used as it is.",
    )
    history: History | None = Field(
        None, description="Without it, the stock starts at the table's numbers, or unfished."
    )
    max_f: Positive = Field(3.0, le=100, description="The cap on F under management.")
    index_of: Literal["ssb", "biomass"] = Field("ssb", description="What the index follows.")
    catchability: Positive = Field(1.0, description="The index per unit of that.")
    length_at_first_capture: Positive | None = Field(
        None, description="`mean_length` counts fish above it. By default, where half are selected."
    )
    length_cv: Positive = Field(0.1, description="Spread of the lengths at one age.")
    units: Words = Field("t", description="Of numbers times weight; a label only.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.life_history, self.at_age, self.assessment].count(None) != 2:
            raise SpecError.at("", "needs exactly one of life_history, at_age and assessment")
        refuse(check_length(("spawning_time",), self.spawning_time, 2, "of M and F"))
        refuse(self._problems(self.schedules))
        return self

    def _problems(self, stock: AtAge) -> Iterator[Problem]:
        first, last = self.mean_f_ages or (stock.ages[0], stock.ages[-1])
        if not stock.ages[0] <= first <= last <= stock.ages[-1]:
            yield Problem(
                ("mean_f_ages",), f"must be ages from {stock.ages[0]} to {stock.ages[-1]}"
            )
        if not (stock.maturity * stock.weight).any():
            yield Problem((), "no age is both mature and heavier than zero")
        if self.assessment and self.history:
            yield Problem(("history",), "cannot be given with an assessment, which is the history")
        sized = self.recruitment.unfished_ssb or self.recruitment.alpha
        if self.at_age and stock.numbers is not None and not (sized or self.history):
            yield Problem(("recruitment",), "needs `unfished_ssb`, in the units of the table")

    def unused(self) -> Iterator[Problem]:
        stock, fleets = self.schedules, self.fleets.values()
        lengths = "length_at_first_capture length_cv"
        yield from self.idle(lengths, stock.length is None, "on a stock without lengths")
        most = max(fleet.selectivity.max() for fleet in stock.fleets.values())
        if most >= 5 and not stock.mean_f_ages:
            cure = "write 1 for 100%, or add (%) to the column's title"
            yield Problem(
                ("at_age",), f"the selectivity reaches {most:g}, which multiplies F; {cure}"
            )
        if self.history and stock.numbers is not None:
            why = "a history starts in equilibrium with its first F"
            yield Problem(("at_age",), f"the column 'numbers' is not used, since {why}")
        for name, fleet in self.fleets.items():
            why = "on one fleet, since it is relative to the others'"
            yield from (
                p.under("fleets", name) for p in fleet.idle("effort", len(stock.fleets) == 1, why)
            )
        if self.life_history:
            own = fleets and all(fleet.selectivity is not None for fleet in fleets)
            idle = self.life_history.idle("selectivity", own, "where every fleet has its own")
            yield from (problem.under("life_history") for problem in idle)

    @cached_property
    def schedules(self) -> AtAge:
        shares = None
        if self.spawning_time is not None:
            natural, fishing = np.broadcast_to(self.spawning_time, 2).tolist()
            shares = natural, fishing
        if self.life_history:
            stock = self.life_history.at_age(shares[0] if shares else 0)
        elif self.at_age:
            stock = self.at_age.at_age()
        else:
            assert self.assessment
            stock = self.assessment.at_age(shares, self.mean_f_ages)
        if self.mean_f_ages:
            stock = replace(stock, mean_f_ages=(self.mean_f_ages[0], self.mean_f_ages[1]))
        stock = replace(
            stock,
            before_spawning=shares or stock.before_spawning,
            natural_mortality=self.mortality_multiplier * stock.natural_mortality,
        )
        peak = self.life_history.default_peak_age if self.life_history else None
        with under("fleets"):
            return with_fleets(stock, self.fleets, peak)

    def layout(self) -> Layout:
        stock, units = self.schedules, self.units
        fleets = Elements("fleet", tuple(stock.fleets))
        span = " at a selectivity of 1"
        if stock.mean_f_ages:
            span = " at ages {}-{}".format(*stock.mean_f_ages)
        ssb = Variable("SSB", units, kind="level")
        biomass = Variable("total biomass", units, kind="level")
        recruits = Variable("recruits", "numbers", kind="level", observable=False)
        f = Variable(f"F{span}", "per year", kind="level")
        catch = Variable("catch", units, kind="amount")
        length = Variable("mean length in the catch", "cm", kind="level")
        ages = Elements("age", tuple(map(str, stock.ages)))
        variables = {
            "ssb": ssb,
            "biomass": biomass,
            "recruits": recruits,
            "fishing_mortality": replace(f, observable=not self.assessment),
            "catch": catch,
            "fleet_catch": Variable("catch", units, fleets, "amount", False, len(fleets.names) > 1),
            "discards": Variable("discards", units, fleets, "amount", observable=False),
            "index": Variable("abundance index", "index units", kind="level"),
            "expected_recruits": replace(recruits, description="expected recruits", stored=False),
            "numbers": Variable("numbers", "numbers", ages, observable=False, stored=False),
            **({} if stock.length is None else {"mean_length": length}),
        }
        points, fitted = {}, bool(self.assessment) and not self.recruitment.is_complete
        for ending, name in POINTS.items():
            points[f"f_{ending}"] = replace(f, description=name + span)
            landed = ("msy", "MSY") if ending == "msy" else (f"yield_{ending}", f"yield at {name}")
            points[landed[0]] = replace(catch, description=landed[1])
            for key, like in (("ssb", ssb), ("biomass", biomass), ("recruits", recruits)):
                points[f"{key}_{ending}"] = replace(
                    like, description=f"{like.description} at {name}"
                )
        points["f_crash"] = replace(f, description=f"F_crash{span}")
        points["max_effort"] = replace(f, description=f"the cap on F{span}")
        for key, like in (("ssb", ssb), ("biomass", biomass), ("recruits", recruits)):
            points[f"unfished_{key}"] = replace(like, description=f"unfished {like.description}")
        if self.life_history:
            points["reference_length"] = replace(length, description="mean length when F = M")
            points["growth_rate"] = Variable("von Bertalanffy k", "per year")
        return Layout(
            variables=variables,
            controls={
                "catch": replace(catch, description="catch limit"),
                "effort": replace(f, description=f"advised F{span}"),
            },
            stock="ssb",
            noise={
                "recruitment": NoiseSource(
                    "lognormal; sd is that of the logarithm", mean_one=not fitted
                )
            },
            valued=(
                "biomass",
                "recruits",
                "expected_recruits",
                "fleet_catch",
                "index",
                "numbers",
                "mean_length",
            ),
            realised={"effort": "fishing_mortality"},
            reference_points=points,
            history_steps=self.history.years if self.history else 0,
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> AgeDynamics:
        schedules, history, life = self.schedules, self.history, self.life_history
        stock, lag, pairs = fished_stock(schedules), schedules.ages[0], None
        if past := schedules.past:
            pairs = past["ssb"][: max(len(past["ssb"]) - lag, 0)], past["recruits"][lag:]
        with under("recruitment"):
            unfished = per_recruit(stock, np.zeros((1, 1))).ssb
            if not unfished.item() > 0:
                raise SpecError.at("", "is impossible: no recruit lives to spawn")
            curve = self.recruitment.curve(unfished.item(), pairs)
            if curve.steady_recruits(unfished) <= 0:
                raise SpecError.at("", "is too weak for the stock to replace itself even unfished")
        earlier = later = noise["recruitment"]
        if history and history.recruitment_sd is not None:
            earlier = replace(later, sd=np.array([history.recruitment_sd]))
        return AgeDynamics(
            stock=stock,
            curve=curve,
            first_age=lag,
            max_f=self.max_f,
            index_of=self.index_of,
            catchability=self.catchability,
            lengths=length_sampling(schedules, self.length_at_first_capture, self.length_cv),
            initial_numbers=None if history else schedules.numbers,
            history=history.by_year() if history else np.zeros(0),
            history_base=history.relative_to if history else None,
            history_noise=earlier,
            noise=later,
            assessed=tuple((name, tuple(values.tolist())) for name, values in past.items()),
            asymptotic_length=life.asymptotic_length if life else np.nan,
            growth_rate=life.k if life else np.nan,
        )

    def quantities(self, dynamics: AgeDynamics) -> list[Quantity]:
        points = dynamics.reference_points()
        each = per_recruit(dynamics.stock, np.vstack([[0], *(points[f"f_{x}"] for x in POINTS)]))
        at = ("unfished", *POINTS.values())
        curve = np.array([dynamics.curve.alpha, dynamics.curve.beta])
        steepness = (
            dynamics.curve.recruits(0.2 * points["unfished_ssb"]) / points["unfished_recruits"]
        )
        return [
            Quantity("steepness", steepness, "share of unfished recruits at 20% of unfished SSB"),
            Quantity("ssb_per_recruit", each.ssb, "SSB per recruit", "", at),
            Quantity("yield_per_recruit", each.landings, "landings per recruit", "", at),
            Quantity(
                "recruitment", curve, f"the {self.recruitment.type} curve", "", ("alpha", "beta")
            ),
            *(self.assessment.quantities() if self.assessment else []),
        ]

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        low = {"type": "risk", "variable": "ssb", "below": 0.5, "relative_to": "ssb_msy"}
        return {
            "ssb": {"type": "mean", "variable": "ssb", "relative_to": "ssb_msy"},
            "mean_catch": {"type": "mean", "variable": "catch"},
            "kobe": {"type": "kobe"},
            **({"catch_variation": {"type": "aav"}} if years > 1 else {}),
            "risk_1": low,
            "risk_2": low | {"over": "ever"},
            "risk_3": low | {"over": "worst_year"},
        }
