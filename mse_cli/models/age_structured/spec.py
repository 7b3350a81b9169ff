"""The parameters of an age-structured stock."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Each,
    Name,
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
from mse_cli.core.ages import AgeView
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Elements, Layout, NoiseSource, Quantity
from mse_cli.core.model import Model, Start
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.age_structured.assessed import Assessed, Past, Recorded
from mse_cli.models.age_structured.assessment import Assessment
from mse_cli.models.age_structured.at_age_table import AtAgeTable
from mse_cli.models.age_structured.building import build_stock
from mse_cli.models.age_structured.dynamics import (
    RESAMPLED,
    AgeDynamics,
    Fished,
    Resampled,
    flows_of,
)
from mse_cli.models.age_structured.equilibrium import unfished_per_recruit
from mse_cli.models.age_structured.findings import derived_quantities, doubts_about
from mse_cli.models.age_structured.fleets import Fleet, Survey, with_fleets, with_surveys
from mse_cli.models.age_structured.history import History
from mse_cli.models.age_structured.lengths import LengthSampling
from mse_cli.models.age_structured.life_history import LifeHistory
from mse_cli.models.age_structured.recruitment import Recruitment
from mse_cli.models.age_structured.renewal import Renewal, is_fitted
from mse_cli.models.age_structured.schedules import Schedules
from mse_cli.models.age_structured.stock import Stock
from mse_cli.models.age_structured.structure import (
    Area,
    Morph,
    with_areas,
    with_morphs,
    with_seasons,
)
from mse_cli.models.age_structured.synthesis import SynthesisReport
from mse_cli.models.age_structured.variables import f_meaning, points_of, requests_of, variables_of
from mse_cli.models.age_structured.views import StockProjector, pooled_view

_RESERVED = (
    r"^(past_)?observed_|_at_age$|^(cohorts|dead_catch|ssb_ahead)$|^(estimated|assessed|fit)_"
)
MAX_CELLS = 1_000_000  # seasons x areas x morphs x ages x fleets


class Resample(Spec):
    """Each replicate draws a past year of each, every year. Reference points use their means."""

    biology: Pair[Whole] | None = Field(None, description="[first, last]: weights, maturity and M.")
    selectivity: Pair[Whole] | None = Field(None, description="Likewise, with the landed share.")

    def windows(self) -> list[range | None]:
        return [range(x[0], x[1] + 1) if x else None for x in (self.biology, self.selectivity)]


class AgeStructured(Model):
    """One stock by age, with a plus group, fished by fleets that share one catch limit."""

    batched = (
        "mortality_multiplier",
        "catchability",
        "max_f",
        "recruitment.multiplier",
        "recruitment.steepness",
        "recruitment.unfished_ssb",
    )

    life_history: LifeHistory | None = Field(None, description="One way to give the stock.")
    at_age: AtAgeTable | None = Field(None, description="Another: a table by age.")
    assessment: Assessment | None = Field(
        None,
        description="A third: a table by year and age, or a folder of TAF or Lowestoft tables.",
    )
    stock_synthesis: SynthesisReport | None = Field(
        None, description="A fourth: Report.sso or its folder; plain, .gz or .xz."
    )
    morphs: dict[Name, Morph] = Field({}, description="Sexes or other groups. By default, one.")
    seasons: list[Positive] | None = Field(
        None, min_length=1, description="Their lengths, in any unit. By default, one."
    )
    areas: dict[Name, Area] = Field({}, description="By name. By default, one.")
    recruitment: Recruitment = Field(default_factory=Recruitment, description="Its curve.")
    resample: Resample | None = Field(None, description="Calendar years of an `assessment`.")
    mortality_multiplier: Positive = Field(
        1.0, description="On natural mortality at all ages. An assessment's past is left as it is."
    )
    spawning_time: Each[Share] | None = Field(
        None,
        description="Share of the year before spawning, or [share of M, share of F]. "
        "By default the assessment's, or else 0.",
    )
    fleets: dict[Name, Fleet] = Field({}, description="By default those of the source, or one.")
    catch_equation: Literal["baranov", "pope"] | None = Field(
        None,
        description="Pope's F is a mid-season harvest rate. By default the source's, or Baranov's.",
    )
    catch_limit: Literal["landings", "total"] | None = Field(
        None,
        description="What the advice, `catch` and MSY count; the total has the dead discards too. "
        "By default `total` for a report or a folder, and otherwise `landings`.",
    )
    mean_f_ages: Pair[Whole] | None = Field(
        None,
        description="[first, last]: F is the mean over these ages. By default all ages (from 1 for "
        "a life history), but the selectivity of `at_age` or of a report is used as it is.",
    )
    history: History | None = Field(
        None, description="Without it, the stock starts at the table's numbers, or unfished."
    )
    max_f: Positive = Field(3.0, le=100, description="The cap on F under management.")
    surveys: dict[Name, Survey] = Field(
        {}, description="Each becomes a variable of that name. A source's own can be changed."
    )
    index_of: Literal["ssb", "biomass"] = Field("ssb", description="What `index` follows.")
    catchability: Positive = Field(1.0, description="The index per unit of that.")
    length_at_first_capture: Positive | None = Field(
        None, description="`mean_length` counts fish above it. By default, where half are selected."
    )
    length_cv: Positive = Field(0.1, description="Spread of the lengths at one age.")
    units: Words = Field("t", description="Of numbers times weight; a label only.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.life_history, self.at_age, self.assessment, self.stock_synthesis].count(None) != 3:
            raise SpecError.at(
                "", "needs exactly one of life_history, at_age, assessment and stock_synthesis"
            )
        refuse(check_length(("spawning_time",), self.spawning_time, 2, "of M and F"))
        refuse(self._misplaced())
        refuse(self._problems(self.schedules))
        return self

    def _misplaced(self) -> Iterator[Problem]:
        """Keys that do not go with this kind of source."""
        source, recruitment = self.source, self.recruitment
        for key in ("history", "morphs", "seasons", "areas", "catch_equation") if source else ():
            if getattr(self, key):
                yield Problem((key,), "cannot be given with an assessment, which has its own")
        if self.resample and not self.assessment:
            yield Problem(("resample",), "needs the yearly tables of an `assessment`")
        for key in () if source else ("residuals", "bootstrap", "years", "leave_out"):
            if getattr(recruitment, key):
                yield Problem(("recruitment", key), "needs an assessment to fit")
        if recruitment.bootstrap and source and not is_fitted(recruitment, source):
            yield Problem(
                ("recruitment", "bootstrap"), "needs a parameter that is left to be fitted"
            )
        kind = recruitment.kind(source.usual_curve if source else "beverton_holt")
        yield from (problem.under("recruitment") for problem in recruitment.check(kind))

    def _problems(self, stock: Schedules) -> Iterator[Problem]:
        if not stock.fecundity.any():
            yield Problem((), "no age is both mature and heavier than zero")
        sized = self.recruitment.unfished_ssb or self.recruitment.is_complete()
        if self.at_age and stock.numbers is not None and not (sized or self.history):
            yield Problem(("recruitment",), "needs `unfished_ssb`, in the units of the table")
        if self.recruitment.lag == 0 and stock.fecundity[..., 0].any():
            yield Problem(("recruitment", "lag"), "must be at least 1, since the first age spawns")
        taken = [
            *variables_of(replace(stock, surveys={}), "", True, True),
            "advice",
            "default",
            "year",
        ]
        for name in self.surveys:
            if name in taken or re.search(_RESERVED, name):
                yield Problem(("surveys", name), "this name is taken by another variable")

    def unused(self) -> Iterator[Problem]:
        return doubts_about(self)

    @property
    def source(self) -> Assessed | None:
        own = self.assessment or self.stock_synthesis
        return own.assessed if own else None

    @property
    def on_total(self) -> bool:
        usual = self.source is not None and self.source.limit_on_total
        return usual if self.catch_limit is None else self.catch_limit == "total"

    @cached_property
    def schedules(self) -> Schedules:
        if source := self.source:
            with under("resample" if self.resample else "assessment"):
                stock = source.future(
                    self.on_total, *(self.resample.windows() if self.resample else ())
                )
        elif self.life_history:
            stock = self.life_history.at_age(float(np.ravel(self.spawning_time or 0)[0]))
        else:
            assert self.at_age
            stock = self.at_age.schedules
        counts = (len(x or "1") for x in (self.morphs, self.seasons, self.areas, self.fleets))
        if (size := prod(stock.shape) * prod(counts)) * max(len(self.areas), 1) > MAX_CELLS:
            raise SpecError.at(
                "", f"has {size:,} cells for its fleets, more than the limit of {MAX_CELLS:,}"
            )
        for key, divide in (
            ("morphs", with_morphs),
            ("seasons", with_seasons),
            ("areas", with_areas),
        ):
            with under(key):
                stock = divide(stock, getattr(self, key)) if getattr(self, key) else stock
        stock = replace(stock, pope=self.catch_equation == "pope") if self.catch_equation else stock
        return self._fished(self._defined(stock))

    def _defined(self, stock: Schedules) -> Schedules:
        """The choices that hold for an assessment's past as well as for the future."""
        if self.mean_f_ages:
            first, last = self.mean_f_ages
            if not stock.ages[0] <= first <= last <= stock.ages[-1]:
                raise SpecError.at(
                    "mean_f_ages", f"must be ages from {stock.ages[0]} to {stock.ages[-1]}"
                )
            stock = replace(stock, f_basis=(first, last))
        if self.spawning_time is not None:
            times = np.broadcast_to(self.spawning_time, 2).tolist()
            (season, natural), (other, fishing) = map(stock.season_at, times)
            if season != other:
                raise SpecError.at("spawning_time", "must be within one season")
            stock = replace(stock, spawning_season=season, before_spawning=(natural, fishing))
        with under("surveys"):
            return with_surveys(stock, self.surveys, self._peak_age)

    def _fished(self, stock: Schedules) -> Schedules:
        with under("fleets"):
            return with_fleets(stock, self.fleets, self._peak_age)

    @property
    def _peak_age(self) -> float | None:
        return self.life_history.default_peak_age if self.life_history else None

    @cached_property
    def past(self) -> Past | None:
        if (source := self.source) is None:
            return None
        return Past(source, self._defined(source.past(self.on_total)), self.on_total)

    @cached_property
    def _stock_as_given(self) -> Stock:
        return build_stock(self.schedules, self.on_total)

    @property
    def stock(self) -> Stock:
        return self._stock_as_given.with_mortality(self.mortality_multiplier)

    def layout(self) -> Layout:
        stock, source, recruitment = self.schedules, self.source, self.recruitment
        variables = variables_of(stock, self.units, self.on_total, source is not None)
        noise = {
            "recruitment": NoiseSource(
                "lognormal; sd is that of the logarithm",
                mean_one=not is_fitted(recruitment, source),
                own=recruitment.residuals is not None,
            )
        }
        if self.resample or recruitment.residuals in ("resampled", "smoothed"):
            choices = Elements("choice", RESAMPLED)
            noise["resampling"] = NoiseSource(
                "picks past years", choices, own=True, adjustable=False
            )
        unknown_recruits = source is not None and np.isnan(np.asarray(stock.numbers)).any()
        return Layout(
            variables=variables,
            controls={
                "catch": replace(variables["catch"], description="catch limit"),
                "effort": replace(
                    variables["fishing_mortality"], description=f"advised F{f_meaning(stock)}"
                ),
            },
            stock="ssb",
            noise=noise,
            reference_points=points_of(stock, variables, self.life_history is not None),
            history_steps=self.history.length if self.history else int(unknown_recruits),
            valued=tuple(
                name for name in variables if name not in ("fishing_mortality", "discards")
            ),
            realised={"effort": "fishing_mortality"},
            on_request=requests_of(stock, variables),
            indices=tuple(stock.surveys),
            weighs_shares=True,
            first_year=source.years.stop
            if source
            else self.history.next_year
            if self.history
            else None,
        )

    def dynamics(self, noise: Mapping[str, Disturbance]) -> AgeDynamics:
        return self.evolved(self, noise)

    def evolved(self, original: Self, noise: Mapping[str, Disturbance]) -> AgeDynamics:
        """The curve stays where the original biology put it, or a rise in M would raise it."""
        schedules, history, life, stock = (
            self.schedules,
            self.history,
            self.life_history,
            self.stock,
        )
        with under("recruitment"):
            unfished = unfished_per_recruit(stock if original is self else original.stock).ssb
            if not (unfished > 0).all():
                raise SpecError.at("", "is impossible: no recruit lives to spawn")
            lag = schedules.ages[0] if self.recruitment.lag is None else self.recruitment.lag
            per_recruit = unfished.item() if unfished.size == 1 else unfished
            renewal = Renewal.of(
                self.recruitment, lag, per_recruit, original.past, noise["recruitment"]
            )
            if original is self and (renewal.curve.steady_recruits(unfished) <= 0).any():
                raise SpecError.at("", "is too weak for the stock to replace itself even unfished")
        fished = None
        if history:
            earlier = renewal.deviations
            if history.recruitment_sd is not None:
                earlier = replace(
                    earlier, noise=replace(earlier.noise, sd=np.array([history.recruitment_sd]))
                )
            control = "catch" if history.fishing is None else "effort"
            fished = Fished(history.by_year(), history.relative_to, control, earlier)
        numbers = (
            None if history or schedules.numbers is None else schedules.cells(schedules.numbers)[0]
        )
        return AgeDynamics(
            stock=stock,
            resampled=self._resampled(),
            renewal=renewal,
            max_f=self.max_f,
            index_of=self.index_of,
            catchability=self.catchability,
            lengths=LengthSampling.of(schedules, self.length_at_first_capture, self.length_cv),
            areas=len(schedules.areas),
            initial_numbers=numbers,
            history=fished,
            assessed=original._recorded,
            past=original.past,
            asymptotic_length=life.asymptotic_length if life else np.nan,
            growth_rate=life.k if life else np.nan,
        )

    @cached_property
    def _recorded(self) -> tuple[Recorded, ...]:
        if (past := self.past) is None:
            return ()
        flows = flows_of(past.stock, past.numbers, past.year, past.schedules.f_level()[:, None])
        if list(past.schedules.fleets) != list(self.schedules.fleets):
            del flows["fleet_catch"], flows["discards"]
        return tuple(Recorded(name, values) for name, values in flows.items())

    def _resampled(self) -> Resampled | None:
        if not (self.resample and self.assessment):
            return None
        biology, selectivity = self.resample.windows()
        years = self.assessment.assessed.each_pair(self.on_total, biology, selectivity)
        counts = len(biology or "1"), len(selectivity or "1")
        stocks = build_stock(
            self._fished(self._defined(years)), self.on_total, counts[0] * counts[1]
        )
        return Resampled(stocks, *counts, self.mortality_multiplier)

    def values(self) -> dict[str, Any]:
        found, source = self.model_dump(), self.source
        for name, own in self.schedules.surveys.items():
            implied = {"catchability": own.catchability, "power": own.power}
            found["surveys"][name] = found["surveys"].get(name, {}) | implied
        if source and source.own_curve and not is_fitted(self.recruitment, source):
            for key in ("steepness", "unfished_ssb"):
                found["recruitment"][key] = found["recruitment"][key] or getattr(
                    source.own_curve, key
                )
        return found

    def projector(self, dynamics: AgeDynamics) -> StockProjector:
        return StockProjector(dynamics.stock, dynamics.max_f)

    def age_view(self, dynamics: AgeDynamics, start: Start) -> AgeView:
        stock, past, periods = dynamics.stock, self.past, []
        if past:
            periods.append((past.stock, past.numbers, np.ones((len(past.numbers), 1))))
        elif start.on_request:
            f = np.maximum(start.past["fishing_mortality"][:, 0], 1e-3)
            periods.append((stock, start.on_request("cohorts")[:, 0], f))
        periods.append((stock, start.state["numbers"], np.full((1, 1), 0.1)))
        fleets, points = self.schedules.fleets.values(), dynamics.reference_points()
        uncounted = any(
            x.bycatch or (not self.on_total and np.any(x.retention != 1)) for x in fleets
        )
        steepness = (
            dynamics.curve.recruits(0.2 * points["unfished_ssb"]) / points["unfished_recruits"]
        )
        return pooled_view(
            self.schedules,
            periods,
            index_of=self.index_of,
            catch_variable="dead_catch" if uncounted else "catch",
            steepness=min(steepness.item(), 1.0),
            recruitment_sd=dynamics.renewal.deviations.noise.sd.item() or None,
        )

    def assessed_past(self, start: Start) -> dict[str, Array] | None:
        if not (self.past and start.on_request):
            return None
        final = self.schedules.cells(np.asarray(self.schedules.numbers))[None, :1]
        return start.past | {"cohorts": np.concatenate([start.on_request("cohorts"), final])}

    def quantities(self, dynamics: AgeDynamics) -> list[Quantity]:
        return derived_quantities(self, dynamics)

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
