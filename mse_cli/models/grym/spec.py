"""The Generalised Yield Model, with the defaults of CCAMLR's base case for Subarea 48.1."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    NonNegative,
    Number,
    Pair,
    Positive,
    Probability,
    Problem,
    Share,
    Spec,
    SpecError,
    Whole,
    check_length,
    refuse,
)
from mse_cli.core.layout import Layout, NoiseSource, Variable
from mse_cli.core.model import Model
from mse_cli.core.uncertainty import Disturbance
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.tables import Table
from mse_cli.models.grym.dynamics import GrymDynamics, Ramp
from mse_cli.models.grym.recruits import MOST, Proportions
from mse_cli.models.grym.year import Calendar

_FROM_SURVEYS = "proportion_mean proportion_sd surveys recruit_class"
_MOST_POINTS = 50_000  # ages times steps


class Pairs(DataTable):
    """Columns: M and CV. Each replicate takes one row, chosen at random."""

    def check_table(self, table: Table) -> None:
        table.name_unused(["m", "cv"])
        for name in ("m", "cv"):
            values = table.numbers(name)
            table.require((values >= 0) & (values <= MOST), f"{name}: must be from 0 to {MOST:g}")


class Recruitment(Spec):
    """M and the CV of recruitment: fitted to net surveys, or from `pairs`, or given."""

    proportion_mean: Probability | None = Field(None, description="Of recruits, over the surveys.")
    proportion_sd: Probability | None = Field(None, description="Its sd between the surveys.")
    surveys: Count | None = Field(None, ge=2, le=200, description="Their number.")
    recruit_class: Count = Field(
        2, description="The class that is counted as recruits, among itself and all older ones."
    )
    pairs: Pairs | None = Field(None, description="A table of pairs that were fitted before.")
    natural_mortality: NonNegative | None = Field(None, le=MOST, description="One M for all.")
    cv: NonNegative = Field(0.0, le=MOST, description="With `natural_mortality`.")
    past: list[NonNegative] | None = Field(
        None, description="In place of draws: the recruits of year 0's classes, youngest first."
    )
    future: list[NonNegative] | None = Field(
        None, min_length=1, description="Likewise those of each year, before any cut."
    )
    cut_below: Share = Field(
        0.2, description="Under this share of SSB0, recruitment falls in proportion to the SSB."
    )

    @property
    def is_fitted(self) -> bool:
        return self.pairs is None and self.natural_mortality is None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pairs and self.natural_mortality is not None:
            raise SpecError.at("pairs", "cannot be given together with `natural_mortality`")
        if self.is_fitted and None in (self.proportion_mean, self.proportion_sd, self.surveys):
            raise SpecError.at(
                "",
                "needs `proportion_mean`, `proportion_sd` and `surveys`, or `pairs`, or "
                "`natural_mortality`",
            )
        return self

    def unused(self) -> Iterator[Problem]:
        yield from self.idle(_FROM_SURVEYS, not self.is_fitted, "where M and the CV are given")
        yield from self.idle("cv", self.natural_mortality is None, "without `natural_mortality`")


class Growth(Spec):
    """Von Bertalanffy's curve, with all of a year's growth in one season."""

    asymptotic_length: Positive = Field(60.0, description="In mm.")
    rate: Positive = Field(0.48, description="K.")
    age_at_zero_length: Number = Field(0.0, description="t0.")
    season: Pair[Share] = Field([21 / 365, 135 / 365], description="As shares of the year.")
    weight_coefficient: Positive = Field(2.236e-6, description="Weight in g is a L^b.")
    weight_exponent: Positive = Field(3.314, description="b.")


class Maturity(Spec):
    """A straight ramp in length."""

    midpoint: Each[Positive] = Field(
        [32.0, 37.0], description="In mm, or [lowest, highest] for each replicate to draw from."
    )
    width: Positive = Field(6.0, description="From none to all, in mm.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(check_length(("midpoint",), self.midpoint, 2, "end"))
        if isinstance(self.midpoint, list) and self.midpoint[0] > self.midpoint[1]:
            raise SpecError.at("midpoint", "the first value is above the second")
        return self

    def ramp(self) -> Ramp:
        ends = np.ravel(self.midpoint).tolist()
        return Ramp(ends[0], ends[-1], self.width)


class Selectivity(Maturity):
    """A straight ramp in length."""

    midpoint: Each[Positive] = Field([30.0, 35.0], description="As for maturity.")
    width: Positive = Field(11.0, description="From none to all, in mm.")


class Grym(Model):
    """CCAMLR's yield model for krill: one stock by age, with a mean recruitment of 1."""

    recruitment: Recruitment = Field(description="With natural mortality.")
    ages: Pair[Whole] = Field([1, 7], description="[first, last]. There is no plus group.")
    growth: Growth = Field(default_factory=Growth, description="In length and weight.")
    maturity: Maturity = Field(default_factory=Maturity, description="By length.")
    selectivity: Selectivity = Field(default_factory=Selectivity, description="By length.")
    steps: Count = Field(365, description="In a year, which has one point more, counted from 0.")
    spawning: Pair[Whole] | None = Field(
        None,
        description="The first and last points of its window. By default those nearest to days "
        "75 and 137.",
    )
    survey: Pair[Whole] | None = Field(None, description="By default days 92 and 106.")
    fishing: Pair[Whole] | None = Field(None, description="By default from 0 to the last step.")
    max_f: Positive = Field(1.5, le=5, description="The cap on F.")
    unfished_structures: Count = Field(
        1000, le=10_000, description="SSB0 is the median SSB of so many random age structures."
    )

    @property
    def _classes(self) -> int:
        return self.ages[1] - self.ages[0] + 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self._problems())
        return self

    def _problems(self) -> Iterator[Problem]:
        if not 2 <= self._classes <= 60:
            yield Problem(("ages",), "must give from 2 to 60 classes")
            return
        if self._classes * self.steps > _MOST_POINTS:
            yield Problem(("steps",), f"times the ages is more than the limit of {_MOST_POINTS:,}")
        for key, (first, last) in self._windows().items():
            if not first <= last <= self.steps:
                yield Problem((key,), f"must be two points in order, from 0 to {self.steps}")
        if self.growth.season[0] >= self.growth.season[1]:
            yield Problem(("growth", "season"), "must start before it ends")
        if self.growth.age_at_zero_length > self.ages[0]:
            yield Problem(("growth", "age_at_zero_length"), "is above the first age")
        if self.recruitment.is_fitted and self.recruitment.recruit_class >= self._classes:
            yield Problem(("recruitment", "recruit_class"), "must leave an older class")
        yield from check_length(
            ("recruitment", "past"), self.recruitment.past, self._classes, "age"
        )

    def unused(self) -> Iterator[Problem]:
        steady = self.recruitment.natural_mortality is not None and not self.recruitment.cv
        yield from self.idle("unfished_structures", steady, "while recruitment does not vary")
        longest = self._calendar().length.max()
        for key in ("maturity", "selectivity"):
            own = getattr(self, key).ramp()
            if not longest / 8 < own.lowest <= own.highest < longest:
                message = f"is far from the lengths, which reach {longest:.3g}; check the units"
                yield Problem((key, "midpoint"), message)

    def layout(self) -> Layout:
        def mass(words: str, kind: Any = "state") -> Variable:
            return Variable(words, "relative units", kind=kind)

        f, future = Variable("F", "per year", kind="level"), self.recruitment.future
        return Layout(
            variables={
                "biomass": mass("biomass at the last survey"),
                "ssb": mass("SSB at the last spawning"),
                "catch": mass("catch", "amount"),
                "fishing_mortality": f,
                "recruits": Variable("recruits", "mean recruitments", kind="level"),
            },
            controls={"catch": mass("catch limit", "amount"), "effort": f},
            stock="biomass",
            noise={"recruitment": NoiseSource("by the model's own CV", own=True, adjustable=False)},
            reference_points={
                "unfished_ssb": mass("SSB0"),
                "unfished_biomass": mass("the median unfished biomass"),
                "natural_mortality": Variable("M", "per year"),
                "recruitment_cv": Variable("CV of recruitment", ""),
            },
            history_steps=self._classes,
            valued=("ssb",),
            realised={"effort": "fishing_mortality"},
            data_steps=(len(future), "recruitment.future") if future else None,
        )

    def _windows(self) -> dict[str, tuple[int, int]]:
        days = {"spawning": (75, 137), "survey": (92, 106)}
        usual = {key: [round(day * self.steps / 365) for day in own] for key, own in days.items()}
        given = {
            key: getattr(self, key) or own
            for key, own in (usual | {"fishing": [0, self.steps - 1]}).items()
        }
        return {key: (first, last) for key, (first, last) in given.items()}

    def _calendar(self) -> Calendar:
        growth, (start, end) = self.growth, self.growth.season
        grown = np.clip((np.arange(self.steps + 1) / self.steps - start) / (end - start), 0, 1)
        age = np.arange(self.ages[0], self.ages[1] + 1)[:, None] + grown
        length = growth.asymptotic_length * -np.expm1(
            -growth.rate * (age - growth.age_at_zero_length)
        )
        return Calendar(
            length, growth.weight_coefficient * length**growth.weight_exponent, **self._windows()
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> GrymDynamics:
        given, proportions, table = self.recruitment, None, []
        mortality, cv = given.natural_mortality, given.cv
        if given.pairs:
            table = np.transpose([given.pairs.table.numbers(x) for x in ("m", "cv")]).tolist()
            mortality, cv = np.median(table, axis=0).tolist()
        elif given.is_fitted:
            classes = self._classes - given.recruit_class + 1
            surveyed = given.proportion_mean, given.proportion_sd, given.surveys or 0
            proportions = Proportions(*surveyed, classes, self._classes)
            mortality, cv = float(proportions.steady_mortality()), 0.0
        return GrymDynamics(
            calendar=self._calendar(),
            maturity=self.maturity.ramp(),
            selectivity=self.selectivity.ramp(),
            proportions=proportions,
            mortality=mortality,
            cv=cv,
            table=tuple(map(tuple, table)),
            past_recruits=np.array(given.past or [], float),
            future_recruits=np.array(given.future or [], float),
            cut_below=given.cut_below,
            max_f=self.max_f,
            structures=self.unfished_structures,
        )

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        found = {name: {"type": name} for name in ("depletion", "escapement")}
        return found | {"mean_catch": {"type": "mean", "variable": "catch"}}
