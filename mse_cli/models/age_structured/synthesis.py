"""A stock from a Stock Synthesis report.

All of a year's recruits are in the numbers from its start. Those that SS3 has not yet settled wait
there: they neither die, move, weigh nor are caught.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from mse_cli.config.spec import Spec, as_problems, short_forms
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.layout import Quantity
from mse_cli.formats.ss3.report import Fishing, Index, Report, read_report
from mse_cli.formats.ss3.setup import BYCATCH
from mse_cli.models.age_structured.assessed import (
    Assessed,
    Past,
    RealSeries,
    largest_error,
    variable_name,
)
from mse_cli.models.age_structured.benchmarks import Benchmarks
from mse_cli.models.age_structured.building import build_stock
from mse_cli.models.age_structured.recruitment import OwnCurve
from mse_cli.models.age_structured.schedules import FleetAtAge, Schedules, SurveyAtAge

_WAITING_MORTALITY = 1e-9  # not zero, by which the catch equation would divide
_TOLERANCE = 1e-3
_HISTORY, _BENCHMARKS, _NEXT = slice(1, -1), 0, -1  # among a report's years


class Synthesis(Assessed):
    limit_on_total = True

    def __init__(self, report: Report) -> None:
        self.report, self.years = report, report.years
        own = report.recruitment
        kind: Any = own.curve
        first, second = [*own.parameters, None, None][:2]
        shapes = {
            "ricker": {"steepness": np.exp(0.8 * (first or 0)).item() / 5},
            "survival": {"survival_fraction": first, "shape": second},
            "ricker_power": {"steepness": first, "shape": second},
        }
        self.own_curve = OwnCurve(
            kind, own.unfished_ssb, own.unfished_recruits, **shapes.get(kind, {"steepness": first})
        )
        self.usual_curve = kind

        seasons, _, morphs, ages = report.shape
        # Each morph enters at the first age and season at which the unfished stock has any.
        entries = (report.numbers[0].sum(axis=1).transpose(1, 2, 0).reshape(morphs, -1) > 0).argmax(
            axis=1
        )
        self._entry_ages, self._entry_seasons = np.divmod(entries, seasons)
        times = np.arange(ages) * seasons + np.arange(seasons)[:, None, None, None]
        self._settled = times >= entries[:, None]
        self._virgin_shares = self._entering(0)[..., :1] / own.unfished_recruits
        self._numbers = np.array([self._starting(row) for row in range(2, len(self.years) + 3)])

    def _entering(self, row: int) -> Array:
        numbers, morphs = self.report.numbers[row], range(self.report.shape[2])
        return numbers[self._entry_seasons, :, morphs, self._entry_ages].T[..., None]

    def _starting(self, row: int) -> Array:
        """A year's first numbers, with those that are waiting as they are when they enter."""
        printed, year = self.report.numbers, self.years[0] + row - 2
        numbers = printed[row, 0].copy()
        for morph, (entry_age, season) in enumerate(
            zip(self._entry_ages, self._entry_seasons, strict=True)
        ):
            for age in np.flatnonzero(~self._settled[0, 0, morph]):
                later = min(row + entry_age - age, len(printed) - 1)
                numbers[:, morph, age] = printed[later, season, :, morph, entry_age]
        expected = self.report.recruitment.recruits.get(year, np.nan) * self._virgin_shares[..., 0]
        numbers[..., 0] = np.where(np.isnan(numbers[..., 0]), expected, numbers[..., 0])
        return numbers

    def _schedules(self, years: Any, fecundity: Array, unit_weights: bool = False) -> Schedules:
        report, durations = self.report, self.report.setup.durations
        _, areas, _, ages = report.shape
        elapsed = report.setup.spawning_time / durations[report.spawning_season]
        names = [
            f"{('female', 'male')[sex - 1]}_{number}"
            for number, _, sex, *_ in report.morphs.tolist()
        ]
        return Schedules(
            ages=range(ages),
            natural_mortality=np.where(
                self._settled, report.natural_mortality[years], _WAITING_MORTALITY
            ),
            weight=report.weight[years] * self._settled,
            fecundity=fecundity * self._settled,
            fleets={own.name: self._fleet(own, years, unit_weights) for own in report.fleets},
            seasons=tuple(durations.tolist()),
            areas=tuple(f"area_{number + 1}" for number in range(areas)) if areas > 1 else ("",),
            morphs=tuple(names),
            recruit_shares=self._virgin_shares,
            movement=self._movement(before_ageing=False),
            pope=report.pope,
            spawning_season=report.spawning_season,
            before_spawning=(elapsed, elapsed),
            f_basis="effort",
        )

    def _movement(self, *, before_ageing: bool) -> Array | None:
        if self.report.movement is None:
            return None
        settled = self._settled.copy()
        if not before_ageing:
            settled[-1, ..., 1:] = self._settled[-1, ..., :-1]
        return np.where(
            settled[:, None], self.report.movement, np.eye(self.report.shape[1])[..., None, None]
        )

    def _fleet(self, own: Fishing, years: Any, unit_weights: bool) -> FleetAtAge:
        met, dead, kept, dead_weight, kept_weight = (
            x[years][..., None, :, :] * self._settled
            for x in (own.met, own.dead_numbers, own.kept_numbers, own.dead_weight, own.kept_weight)
        )
        lengths = 1 if self.report.pope else self.report.setup.durations[:, None]
        return FleetAtAge(
            selectivity=met,
            catch_weight=1.0 if unit_weights else ratio(kept_weight, kept, 0),
            discard_weight=1.0
            if unit_weights
            else ratio(dead_weight - kept_weight, dead - kept, 0),
            retention=ratio(kept, met, 1),
            discard_survival=ratio(met - dead, met - kept, 0),
            effort=(own.f[years] * lengths)[..., None, None],
            bycatch=own.kind == BYCATCH,
        )

    def _ssb(self, row: int, fecundity: Array, numbers: Array) -> float:
        """In one of the report's years."""
        stock = build_stock(
            self._schedules(
                row if np.isfinite(self.report.fleets[0].f[row]).all() else row - 1, fecundity
            ),
            True,
            scaled=False,
        )
        return stock.ssb(numbers.reshape(1, -1), np.ones((1, 1))).item()

    def _with_old_recruits(self, numbers: Array) -> Array:
        """The first year's spawners include the recruits of the equilibrium before it."""
        return np.concatenate([self.report.numbers[1, 0, ..., :1], numbers[..., 1:]], axis=-1)

    @cached_property
    def fecundity(self) -> Array:
        """With age 0, which only equilibria and forecasts count."""
        report, found = self.report, self.report.fecundity.copy()
        if (report.morphs[:, 2] == 1).all():  # a one-sex model may count only its females
            share = report.ssb[1] / self._ssb(
                1, found[1], self._with_old_recruits(self._numbers[0])
            )
            found *= next((x for x in (1, 0.5) if abs(share / x - 1) < 0.05), share)
        # Some versions print a wrong row for the last year or the next, and then one before serves.
        for row in (-2, -1):
            if np.isfinite(self._numbers[row]).all() and report.ssb[row] > 0:
                counted = np.arange(report.shape[3]) >= (row == -2)
                choices = found[max(len(found) + row - 2, 1) : len(found) + row + 1][::-1]
                errors = [
                    abs(self._ssb(row, x * counted, self._numbers[row]) / report.ssb[row] - 1)
                    for x in choices
                ]
                found[row] = choices[0 if errors[0] < 1e-4 else np.argmin(errors)]
            elif not found[row].any():
                found[row] = found[row - 1]
        return found

    @property
    def _older_fecundity(self) -> Array:
        return self.fecundity * (np.arange(self.report.shape[3]) > 0)

    def past(self, on_total: bool) -> Schedules:
        surveys = {name: self._survey(*own[:3], _HISTORY) for name, own in self._surveys.items()}
        return replace(self._history, surveys=surveys)

    @cached_property
    def _history(self) -> Schedules:
        return replace(
            self._schedules(_HISTORY, self._older_fecundity[_HISTORY]),
            numbers=self._numbers[:-1, None],
        )

    @cached_property
    def _bare_past(self) -> Past:
        return Past(self, self._history, True)

    def future(
        self, on_total: bool, biology: range | None = None, selectivity: range | None = None
    ) -> Schedules:
        return self._future

    @cached_property
    def _future(self) -> Schedules:
        """The forecast's biology and selectivity, with the benchmarks' mix of fleets."""
        numbers, shares = self._numbers[-1], self._virgin_shares
        if np.isnan(numbers[..., 1:]).any():  # there was no forecast
            numbers = self._bare_past.year.survivors[-1].reshape(numbers.shape).copy()
            numbers[..., 0] = np.nan
        elif numbers[..., 0].sum() > 0:
            shares = numbers[..., :1] * shares.sum() / numbers[..., 0].sum()
        stock, benchmarks = (
            self._schedules(_NEXT, self._older_fecundity[_NEXT]),
            self.benchmarks.schedules,
        )
        usable = any(np.any(x.effort) and not x.bycatch for x in benchmarks.fleets.values())
        efforts = benchmarks if usable else self._schedules(-2, self.fecundity[-2])
        fleets = {
            name: replace(own, effort=efforts.fleets[name].effort)
            for name, own in stock.fleets.items()
        }
        surveys = {name: self._survey(*own[:3], _NEXT) for name, own in self._surveys.items()}
        return replace(
            stock, fleets=fleets, surveys=surveys, numbers=numbers, recruit_shares=shares
        )

    @cached_property
    def benchmarks(self) -> Benchmarks:
        shares = self._virgin_shares
        if self.report.benchmark_shares is not None:
            shares = shares.sum(axis=0) * self.report.benchmark_shares[..., None]
        stock = replace(
            self._schedules(_BENCHMARKS, self.fecundity[_BENCHMARKS]),
            recruit_shares=shares,
            movement=self._movement(before_ageing=True),
            moves_before_ageing=True,
        )
        assert self.own_curve
        return Benchmarks(stock, self.own_curve, self.report.derived)

    def _survey(self, index: Index, way: int, is_mean: bool, years: Any) -> SurveyAtAge:
        numbers, weights = (x[years][..., None, :, :] * self._settled for x in index.schedules[way])
        where = (np.arange(self.report.shape[1]) == index.area)[:, None, None]
        if is_mean:  # of the season in which it was observed
            where = (
                where
                * (np.arange(self.report.shape[0]) == self._history.season_at(index.timing)[0])[
                    :, None, None, None
                ]
            )
        weight = 1.0 if index.in_numbers else ratio(weights, numbers, 0)
        return SurveyAtAge(
            numbers * where,
            weight,
            None if is_mean else index.timing,
            index.catchability,
            level=float(index.vulnerable[-1]),
        )

    @cached_property
    def _surveys(self) -> dict[str, tuple[Index, int, bool, float]]:
        """Each index, the way of working it out that comes closest, and the error left."""
        found: dict[str, tuple[Index, int, bool, float]] = {}
        for index in self.report.indices:
            ways = list(product(range(len(index.schedules)), (False, True)))
            trials = {str(way): self._survey(index, *way, _HISTORY) for way in ways}
            stock = build_stock(
                replace(self._history, surveys=trials), True, len(self.years), scaled=False
            )
            rows = index.years.astype(int) - self.years[0]
            errors = [
                abs(x.vulnerable(self._bare_past.year)[rows, 0] / index.vulnerable - 1)
                for x in stock.surveys
            ]
            if errors and np.median(errors[best := int(np.median(errors, axis=1).argmin())]) < 0.1:
                found[variable_name(index.name, found)] = (
                    index,
                    *ways[best],
                    float(errors[best][-1]),
                )
            else:
                self.report.remarks.append(
                    f"the index {index.name} is left out: it cannot be rebuilt"
                )
        return found

    def real_series(self, past: Past) -> dict[str, RealSeries]:
        return {
            name: RealSeries(index.years, index.observed, index.catchability * index.vulnerable)
            for name, (index, *_) in self._surveys.items()
        }

    def deviations(self) -> tuple[Array, Array]:
        own = self.report.recruitment.deviations
        return np.array(list(own), float), np.array(list(own.values()), float)

    def first_year_unfished(self) -> Array:
        return np.ravel(ratio(self._starting(0), self._starting(1), 1))

    @cached_property
    def _replay(self) -> tuple[Array, dict[str, float]]:
        report, (numbers, year) = self.report, self._bare_past.replayed()
        numbers = numbers.reshape(self._numbers.shape)
        numbers[-1, ..., 0] = np.nan_to_num(self._numbers[-1, ..., 0])
        ssb = np.append(year.ssb[:, 0], self._ssb(_NEXT, self.fecundity[_NEXT], numbers[-1]))
        ssb[0] = self._ssb(1, self.fecundity[1], self._with_old_recruits(numbers[0]))
        by_number = build_stock(
            self._schedules(_HISTORY, np.zeros(()), True), True, len(self.years), scaled=False
        )
        counted = by_number.year(
            numbers[:-1].reshape(len(self.years), -1), np.ones((len(self.years), 1))
        )
        catches = np.transpose([own.catches[_HISTORY] for own in report.fleets], (2, 1, 0))
        ours = [x for own in (year, counted) for x in (own.landings + own.discards, own.landings)]
        errors = {
            "ssb": largest_error(ssb[:-1], report.ssb[_HISTORY]),
            "numbers": largest_error(numbers, self._numbers),
            "dead_catch": max(map(largest_error, ours[::2], catches[::2])),
            "kept_catch": max(map(largest_error, ours[1::2], catches[1::2])),
        }
        return ssb, errors

    def _other_errors(self) -> dict[str, float]:
        errors = self.benchmarks.errors | {
            f"index {name}": own[3] for name, own in self._surveys.items()
        }
        if self.report.ssb[_NEXT] > 0:
            errors["ssb of the next year"] = abs(self._replay[0][-1] / self.report.ssb[_NEXT] - 1)
        return errors

    def quantities(self, past: Past) -> list[Quantity]:
        (ssb, errors), others = self._replay, self._other_errors()
        years = tuple(map(str, range(self.years[0], self.years.stop + 1)))
        meaning = (
            "largest relative difference from the report, from its first numbers, recruits and F"
        )
        return [
            Quantity(
                "reported_recruitment_sd", self.report.recruitment.sigma, "the report's sigma R"
            ),
            Quantity("replay_error", np.array([*errors.values()]), meaning, "", tuple(errors)),
            *self.benchmarks.quantities(),
            Quantity(
                "check_error",
                np.array([*others.values()]),
                "relative difference from the report",
                "",
                tuple(others),
            ),
            Quantity("replayed_ssb", ssb, "SSB in that replay", "", years),
        ]

    def doubts(self, past: Past) -> Iterator[str]:
        errors = {
            f"the replayed {name}": x for name, x in self._replay[1].items()
        } | self._other_errors()
        yield from self.report.remarks
        if large := [
            f"{name.replace('_', ' ')} by {x:.2%}"
            for name, x in errors.items()
            if not x <= _TOLERANCE
        ]:
            yield f"the model differs from the report in {', '.join(large)}"


@lru_cache(maxsize=4)
def _synthesis(report: Report) -> Synthesis:
    return Synthesis(report)


def _load(value: Any) -> Report:
    if isinstance(value, Report):
        return value
    if not isinstance(value, str):
        raise ValueError("expected the name of a Report.sso or of its folder")
    with as_problems():
        return read_report(value)


class SynthesisReport(Spec):
    """A report, given by its name alone or with this key."""

    model_config = short_forms("string")

    file: Annotated[Any, PlainValidator(_load), WithJsonSchema({"type": "string"})] = Field(
        description="Relative to the config that names it."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @cached_property
    def assessed(self) -> Synthesis:
        return _synthesis(self.file)
