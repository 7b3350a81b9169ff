"""The assumptions of the catch-at-age model, and its data."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from mse_cli.assessments._fitted import Fit, Fitted, Memory
from mse_cli.assessments.catch_at_age.estimates import fitted
from mse_cli.assessments.catch_at_age.likelihood import Likelihood, Observed
from mse_cli.assessments.catch_at_age.population import Biology, Places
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
    Whole,
    check_length,
)
from mse_cli.core.ages import AgeView
from mse_cli.core.arrays import Array, known_mean, ratio
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.errors import unknown

_USUAL_AGES, _USUAL_YEARS, _MOST_AGES, _MOST_YEARS = 10, 25, 60, 300
_CLOSED = 1e-4  # of the mean catch: what a year without one is given


class Index(Spec):
    """How one index is fitted."""

    sd: Positive | None = Field(
        None, description="Of its logarithm. By default the config's, or 0.2."
    )
    timing: Share | None = Field(
        None, description="Share of the year. By default the model's, or 0.5."
    )
    selectivity: Literal["own", "fishery", "flat"] | None = Field(
        None, description="By default a logistic curve of its own, if it has ages, or else flat."
    )
    sample_size: Positive | None = Field(
        None,
        description="Assumed for its ages, with its own curve. By default the true one, or 50.",
    )


class CatchAtAge(Fitted):
    """A statistical catch-at-age model: one fleet, logistic selectivity and Beverton-Holt recruits.

    What is left out is as in the nominal model, with its sexes, seasons and areas pooled.
    """

    indices: dict[Name, Index] = Field(
        {}, description="By name, or a list of names. By default the model's surveys, or its index."
    )
    natural_mortality: Each[Positive] | None = Field(None, description="One value, or by its ages.")
    mortality_multiplier: Positive = Field(1.0, description="On the M that is assumed.")
    steepness: Positive | None = Field(None, gt=0.2, le=1, description="Without a model, 0.95.")
    recruitment_sd: Positive | None = Field(None, description="Without one in the model, 0.6.")
    catch_sd: Positive = Field(0.05, description="Of the logarithm of the total catch.")
    sample_size: NonNegative | None = Field(
        None, description="Assumed for the ages of the catch. By default the true one, or 100."
    )
    plus_group: Count | None = Field(
        None, description="Older ages are pooled. By default the tenth age, or a table's last."
    )
    past_years: Count | None = Field(
        None,
        ge=5,
        le=_MOST_YEARS,
        description="Of data in its first fit. By default 25, or all of a table by age.",
    )
    first_year: Whole | None = Field(None, description="Or the calendar year in which it starts.")
    mean_f_ages: Pair[Whole] | None = Field(
        None, description="[first, last]: F is their mean. By default as in the model, or all ages."
    )

    @field_validator("indices", mode="before")
    @classmethod
    def _from_names(cls, given: Any) -> Any:
        return {name: {} for name in given} if isinstance(given, list) else given

    def gives_ages(self, nominal: Fishery) -> bool:
        return True

    def _indices(self, nominal: Fishery) -> dict[str, Index]:
        return self.indices or dict.fromkeys(nominal.main_indices, Index())

    def _curve(self, name: str, nominal: Fishery) -> str:
        usual = "own" if f"{name}_at_age" in nominal.layout.surveyable else "flat"
        return self._indices(nominal)[name].selectivity or usual

    def _ages(self, view: AgeView) -> range:
        usual = view.ages if view.is_real else view.ages[:_USUAL_AGES]
        return range(view.ages[0], (self.plus_group or usual[-1]) + 1)

    def observes(self, nominal: Fishery) -> list[str]:
        assert nominal.age_view
        names = list(self._indices(nominal))
        aged = [f"{name}_at_age" for name in names if self._curve(name, nominal) == "own"]
        return [nominal.age_view.catch_variable, "catch_at_age", *names, *aged]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        if (view := nominal.age_view) is None:
            yield Problem(
                ("type",), "'catch_at_age' needs a model with ages, or a table by year and age"
            )
            return
        yield from self.check_yearly(nominal, view.catch_variable)
        for name in self._indices(nominal):
            if name not in view.indices:
                yield Problem(("indices", name), unknown("index", name, view.indices))
            elif (
                self._curve(name, nominal) == "own"
                and f"{name}_at_age" not in nominal.layout.surveyable
            ):
                yield Problem(
                    ("indices", name, "selectivity"), "a curve of its own needs a survey with ages"
                )
        ages = self._ages(view)
        if not 3 <= len(ages) <= min(len(view.ages), _MOST_AGES):
            span = f"{ages.start + 2} to {view.ages[:_MOST_AGES][-1]}"
            yield Problem(("plus_group",), f"must be from {span}, for at least three ages")
            return
        yield from check_length(("natural_mortality",), self.natural_mortality, len(ages), "age")
        if (
            self.mean_f_ages
            and not ages[0] <= self.mean_f_ages[0] <= self.mean_f_ages[1] <= ages[-1]
        ):
            yield Problem(("mean_f_ages",), f"must be ages from {ages[0]} to {ages[-1]}")
        if self.first_year and self.past_years:
            yield Problem(("first_year",), "cannot be given with `past_years`")
        elif self.first_year and not view.is_real:
            start = nominal.calendar_start
            if start is None or not 0 < start - self.first_year <= _MOST_YEARS:
                yield Problem(
                    ("first_year",), "needs the config's `first_year`, and must be before it"
                )

    def unused_with(self, nominal: Fishery) -> Iterator[Problem]:
        for feature in nominal.age_view.unlike_one_fleet if nominal.age_view else ():
            yield Problem(
                ("type",), f"assumes one fleet with a logistic selectivity, but {feature}"
            )
        for name, own in self.indices.items():
            idle = own.idle(
                "sample_size", self._curve(name, nominal) != "own", "without a curve of its own"
            )
            yield from (problem.under("indices", name) for problem in idle)

    def fit(self, data: Data, memory: Memory, peel: int = 0) -> Fit | None:
        view = data.age_view or data.nominal.age_view
        assert view
        caught = data.years_of(view.catch_variable)
        first = caught.stop - (self.past_years or (_MOST_YEARS if view.is_real else _USUAL_YEARS))
        first = self.first_year - (data.first_year or 0) if self.first_year else first
        years = range(max(memory.setdefault("first_year", first), caught.start), caught.stop - peel)
        if len(years) < 3:
            return None
        if data.tables is not None and not peel and years.start > caught.start:
            start = years.start + (data.first_year or 0)
            data.doubts.append(
                f"the data before {start} are not used; see `past_years` and `first_year`"
            )
        for name in self._indices(data.nominal) if data.tables is not None and not peel else ():
            if (surveyed := data.years_of(name)).stop > years.stop:
                last = surveyed[-1] + (data.first_year or 0)
                data.doubts.append(
                    f"{name} of {last} is later than the last catch, and is not fitted"
                )
        pooling = _Pooling(view, self._ages(view), years)
        series = list(self._series(data, pooling))
        curves = 1 + max(own.curve or 0 for own in series)
        places = Places(len(pooling.ages), curves, len(series) - 1)
        model = Likelihood(self._biology(pooling), places, tuple(series))
        names = [view.catch_variable, *self._indices(data.nominal)]
        return fitted(model, years, names, data, memory, 0 if peel else int(data.year) - years.stop)

    def _biology(self, pooling: "_Pooling") -> Biology:
        view, ages = pooling.view, pooling.ages
        mortality = pooling.mean(view.mortality)
        if self.natural_mortality is not None:
            mortality = np.reshape(self.natural_mortality, (-1, 1, 1)) + 0 * mortality
        f_weights = pooling.added(view.f_weights)
        if self.mean_f_ages:
            chosen = np.isin(ages, range(self.mean_f_ages[0], self.mean_f_ages[1] + 1))
            f_weights = chosen / chosen.sum()
        return Biology(
            ages=ages,
            mortality=mortality * self.mortality_multiplier,
            fecundity=pooling.mean(view.fecundity) * (np.array(ages) > 0)[:, None, None],
            catch_weight=pooling.mean(view.catch_weight, view.caught),
            limited_weight=pooling.mean(view.limited_weight, view.caught),
            landed_weight=pooling.mean(view.landed_weight, view.caught),
            natural_before_spawning=pooling.mean(view.natural_before_spawning),
            fishing_before_spawning=pooling.mean(view.fishing_before_spawning),
            f_weights=f_weights,
            steepness=self.steepness or max(view.steepness or 0.95, 0.21),
            recruitment_sd=self.recruitment_sd or view.recruitment_sd or 0.6,
        )

    def _series(self, data: Data, pooling: "_Pooling") -> Iterator[Observed]:
        view, years, nominal = pooling.view, pooling.years, data.nominal

        def composition(
            name: str, assumed: float | None, usual: int, covered: Any = 1
        ) -> tuple[Array, Array]:
            numbers = pooling.added(data.in_years(name, years) * covered).transpose(2, 0, 1).copy()
            true_size = nominal.uncertainty.survey(name, nominal.layout).sample_size
            size = (true_size or usual) if assumed is None else assumed
            total = numbers.sum(axis=0)
            return np.nan_to_num(ratio(numbers, total, 0)), np.where(total > 0, size, 0.0)

        catch = data.in_years(view.catch_variable, years)[..., 0]
        floor = _CLOSED * known_mean(catch)
        shares, size = composition("catch_at_age", self.sample_size, 100)
        weight = pooling.mean(view.catch_weight, view.caught)
        yield Observed(
            np.log(np.maximum(catch, floor)), self.catch_sd, weight, shares, size * ~(catch < floor)
        )
        curves = 0
        for name, own in self._indices(nominal).items():
            known, kind = view.indices[name], self._curve(name, nominal)
            total = data.in_years(name, years)[..., 0]
            cv = nominal.uncertainty.survey(name, nominal.layout).cv.item()
            aged = (
                composition(f"{name}_at_age", own.sample_size, 50, known.covered)
                if kind == "own"
                else None
            )
            curves += kind == "own"
            yield Observed(
                log_total=np.log(np.where(total > 0, total, np.nan)),
                sd=own.sd or float(np.sqrt(np.log1p(cv**2))) or 0.2,
                weight=pooling.mean(known.weight, view.numbers * known.covered),
                shares=aged[0] if aged else None,
                sample_size=aged[1] * (total > 0) if aged else 0 * size,
                covered=pooling.mean(known.covered + 0 * view.numbers),
                timing=known.timing if own.timing is None else (own.timing, own.timing),
                curve={"own": curves, "fishery": 0, "flat": None}[kind],
            )


class _Pooling:
    """From the view's ages and years to the assessment's."""

    def __init__(self, view: AgeView, ages: range, years: range) -> None:
        self.view, self.ages, self.years = view, ages, years

    def added(self, values: Array) -> Array:
        plus = len(self.ages) - 1
        return np.concatenate(
            [values[..., :plus], values[..., plus:].cumsum(axis=-1)[..., -1:]], axis=-1
        )

    def mean(self, values: Array, counts: Array | None = None) -> Array:
        """As (age, year, 1)."""
        rows = self.view.rows(self.years)
        counts = (self.view.numbers if counts is None else counts)[rows] + 1e-200
        return (self.added(values[rows] * counts) / self.added(counts)).T[..., None].copy()
