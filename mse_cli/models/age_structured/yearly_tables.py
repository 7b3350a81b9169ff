"""A stock from an assessment's tables by year and age."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array, Indices, Mask, known_mean, ratio
from mse_cli.core.layout import Quantity
from mse_cli.errors import counted
from mse_cli.formats.lowestoft import TuningSeries
from mse_cli.formats.yearly import REQUIRED
from mse_cli.models.age_structured.aligning import Aligned
from mse_cli.models.age_structured.assessed import (
    Assessed,
    Past,
    RealSeries,
    largest_error,
    variable_name,
)
from mse_cli.models.age_structured.schedules import FleetAtAge, Schedules, SurveyAtAge
from mse_cli.models.age_structured.stock import older

_BIOLOGY = (
    "m",
    "mat",
    "stock_wt",
    "catch_wt",
    "landings_wt",
    "discards_wt",
    "m_spwn",
    "harvest_spwn",
)
_SELECTIVITY = ("f", "landed_share")
_YEARS_WATCHED = 11
Slots = dict[str, Array]


class YearlyTables(Assessed):
    def __init__(
        self, tables: Aligned, is_folder: bool, start: str | None, average_years: int
    ) -> None:
        self.tables, self.slots = tables, _completed(tables.slots)
        self.usual_curve = "segmented" if is_folder else "beverton_holt"
        self.limit_on_total = is_folder
        has_next = not np.isnan(self.slots["stock_n"][-1, 1:]).any()
        after = start == "after_last_year" or (start is None and (is_folder or has_next))
        self.data_years = tables.years[:-1]
        self.years = self.data_years if after else self.data_years[:-1]
        if len(self.data_years) < max(average_years, 2 - after):
            raise SpecError.at(
                "average_years", f"the tables have only {counted(len(self.data_years), 'year')}"
            )
        self.recent = self.data_years[-average_years:]

    def _rows(self, years: range, names: tuple[str, ...]) -> Indices:
        if not years or years[0] < self.data_years[0] or years[-1] > self.data_years[-1]:
            raise SpecError.at(
                "",
                f"the years must rise, and be from {self.data_years[0]} to {self.data_years[-1]}",
            )
        rows = np.array(years) - self.data_years.start
        for name in names:
            if len(gaps := np.argwhere(np.isnan(self.slots[name][rows]))):
                place = f"year {years[gaps[0, 0]]}, age {self.tables.ages[gaps[0, 1]]}"
                raise SpecError.at("", f"{name}: has no value for {place}, which the future needs")
        return rows

    def _schedules(self, slots: Slots, on_total: bool) -> Schedules:
        """The slots are by age, or by year and age."""
        own = {name: x if x.ndim == 1 else x[:, None, None, None] for name, x in slots.items()}
        kept, landed, discarded = own["landed_share"], own["landings_wt"], own["discards_wt"]
        if on_total:  # the parts must add up to the catch weight, which ICES's advice uses
            most = ratio(own["catch_wt"], kept, np.inf)
            landed = np.where(kept < 1, np.minimum(landed, most), most)
            discarded = ratio(own["catch_wt"] - kept * landed, 1 - kept, 0)
        fecundity, ages = own["mat"] * own["stock_wt"], self.tables.ages
        surveys = {
            name: replace(survey, weight=fecundity if spawners else own["stock_wt"])
            for name, (survey, spawners, _) in self._surveys.items()
        }
        return Schedules(
            ages=ages,
            natural_mortality=own["m"],
            weight=own["stock_wt"],
            fecundity=fecundity,
            maturity=own["mat"],
            fleets={"fleet": FleetAtAge(own["f"], landed, discarded, kept)},
            surveys=surveys,
            before_spawning=(own["m_spwn"], own["harvest_spwn"]),
            f_basis=(ages[0], ages[-1]),
            numbers=own.get("stock_n"),
        )

    def past(self, on_total: bool) -> Schedules:
        slots = {name: values[: len(self.years)] for name, values in self.slots.items()}
        unknown = np.isnan(slots["landed_share"])
        return self._schedules(
            slots | {"landed_share": np.where(unknown, 1, slots["landed_share"])}, on_total
        )

    def future(
        self, on_total: bool, biology: range | None = None, selectivity: range | None = None
    ) -> Schedules:
        slots = self._with_weights if on_total or biology or selectivity else self.slots
        means: Slots = {}
        for years, names in ((biology, _BIOLOGY), (selectivity, _SELECTIVITY)):
            rows = self._rows(years or self.recent, names)
            means |= {name: slots[name][rows].mean(axis=0) for name in names}
        if not (on_total or biology or selectivity):
            # A weight of fish counts in the years when there were such fish.
            f, kept = slots["f"][rows], slots["landed_share"][rows]
            for name, counts in (
                ("landed_share", f),
                ("landings_wt", f * kept),
                ("discards_wt", f * (1 - kept)),
            ):
                means[name] = np.average(slots[name][rows], axis=0, weights=counts + 1e-300)
        return self._schedules(means | {"stock_n": self._starting_numbers()}, on_total)

    def each_pair(
        self, on_total: bool, biology: range | None, selectivity: range | None
    ) -> Schedules:
        """Every year of biology with every year of selectivity.

        A window left out gives its mean.
        """
        parts = []
        for years, names in ((biology, _BIOLOGY), (selectivity, _SELECTIVITY)):
            rows = self._rows(years or self.recent, names)
            own = {name: self._with_weights[name][rows] for name in names}
            parts.append(own if years else {name: x.mean(axis=0)[None] for name, x in own.items()})
        first, second = np.indices((len(parts[0]["m"]), len(parts[1]["f"]))).reshape(2, -1)
        slots = {
            name: x[rows]
            for own, rows in zip(parts, (first, second), strict=True)
            for name, x in own.items()
        }
        return self._schedules(slots, on_total)

    @cached_property
    def _with_weights(self) -> Slots:
        """A weight of zero means that no fish were weighed, so it takes the other years' mean."""
        found = dict(self.slots)
        for name in ("stock_wt", "catch_wt", "landings_wt", "discards_wt"):
            usual = known_mean(np.where(found[name] > 0, found[name], np.nan))
            unweighed = (found[name] == 0) & ~self._landed_without_weight(name)
            found[name] = np.where(unweighed, np.nan_to_num(usual), found[name])
        return found

    def _landed_without_weight(self, name: str = "landings_wt") -> Mask:
        """EqSim takes these zeros as they are, and so do we, with a warning."""
        landed = self.tables.slots.get("landings_n", 0) > 0
        return (
            (self.slots[name] == 0)
            & landed
            & (self.slots["catch_wt"] > 0)
            & (name == "landings_wt")
        )

    def _starting_numbers(self) -> Array:
        row, slots = len(self.years), self.slots
        numbers = slots["stock_n"][row]
        if np.isnan(numbers[1:]).any():
            (row,) = self._rows(self.data_years[-1:], REQUIRED[:3])
            numbers = older(
                slots["stock_n"][row] * np.exp(-slots["f"][row] - slots["m"][row]), len(numbers)
            )
            numbers[0] = slots["stock_n"][row + 1, 0]
        return numbers

    def first_year_unfished(self) -> Array:
        """As if the first year's F had always been."""
        f, m = self.slots["f"][0], self.slots["m"][0]
        gain = np.exp(np.cumsum(f) - f)
        gain[-1] *= np.expm1(-f[-1] - m[-1]) / np.expm1(-m[-1])
        return gain

    @cached_property
    def _surveys(self) -> dict[str, tuple[SurveyAtAge, bool, RealSeries]]:
        found: dict[str, tuple[SurveyAtAge, bool, RealSeries]] = {}
        for series in self.tables.surveys:
            if fitted := self._fit_survey(series):
                found[variable_name(series.name, found)] = fitted
            else:
                self.tables.remarks.append(
                    f"the survey {series.name} is not used: it has under three whole years"
                )
        return found

    def _fit_survey(self, series: TuningSeries) -> tuple[SurveyAtAge, bool, RealSeries] | None:
        """Each age's catchability is the geometric mean of its index over the numbers then."""
        slots = {name: values[: len(self.years)] for name, values in self.slots.items()}
        ages, timing, spawners = (
            np.array(self.tables.ages),
            sum(series.timing) / 2,
            series.index.ages[0] < 0,
        )
        there = slots["stock_n"] * np.exp(-timing * (slots["f"] + slots["m"]))
        seen = series.index.over(self.years)
        if spawners:
            covered, weight = np.ones(1, bool), np.ones((len(seen), 1))
            there = (there * slots["mat"] * slots["stock_wt"]).sum(axis=1, keepdims=True)
        else:
            belongs = np.minimum(series.index.ages, ages[-1])[:, None] == ages
            covered, weight = belongs.any(axis=0), slots["stock_wt"]
            seen = np.where(np.isnan(seen) @ belongs, np.nan, np.nan_to_num(seen) @ belongs)
        with np.errstate(all="ignore"):
            q = np.nan_to_num(np.exp(known_mean(np.where(seen > 0, np.log(seen / there), np.nan))))
        observed, expected = (
            (x * weight)[:, covered & (q > 0)].sum(axis=1) for x in (seen, q * there)
        )
        if (known := (observed > 0) & (expected > 0)).sum() < 3:
            return None
        # The sum over ages averages more than its parts' medians do.
        q = q * np.exp(
            shift := np.log(observed / np.where(known, expected, 1), where=known, out=0 * expected)[
                known
            ].mean()
        )
        real = RealSeries(
            np.array(self.years)[known], observed[known], expected[known] * np.exp(shift)
        )
        level = float(real.expected[-1] / q.max())
        return SurveyAtAge(q / q.max(), 1.0, timing, float(q.max()), level=level), spawners, real

    def real_series(self, past: Past) -> dict[str, RealSeries]:
        found = {name: real for name, (_, _, real) in self._surveys.items()}
        slots, modelled = self.tables.slots, past.stock.catch(past.year)[:, 0]
        kind = "catch" if past.on_total or "landings_n" not in slots else "landings"
        if f"{kind}_n" in slots:
            observed = (slots[f"{kind}_n"] * self.slots[f"{kind}_wt"]).sum(axis=1)[: len(modelled)]
            found["catch"] = RealSeries(
                np.array(self.years), np.where(np.isnan(observed), modelled, observed), modelled
            )
        return found

    def reported(self, *names: str) -> Array | None:
        """A column of the assessment's own summary, in the years before the projection."""
        summary = self.tables.summary
        if not (
            summary and summary.has("year") and (name := next(filter(summary.has, names), None))
        ):
            return None
        by_year = dict(zip(summary.labels("year"), summary.numbers(name, gaps=True), strict=True))
        return np.array([by_year.get(year, np.nan) for year in self.years])

    def _replay_errors(self, past: Past) -> dict[str, float]:
        numbers, year = past.replayed()
        last = len(self.years) + (len(self.years) < len(self.data_years))
        numbers[-1, 0] = np.nan
        errors = {"stock_n": largest_error(numbers[:last], self.slots["stock_n"][:last])}
        if "catch_n" in self.tables.slots:
            caught = year.exposed[0] * self.slots["f"][: len(self.years)]
            errors["catch_n"] = largest_error(caught, self.slots["catch_n"][: len(self.years)])
        if (ssb := self.reported("ssb")) is not None:
            errors["ssb"] = largest_error(past.year.ssb[:, 0], ssb)
        return errors

    def quantities(self, past: Past) -> list[Quantity]:
        errors, years = self._replay_errors(past), tuple(map(str, self.years))
        meaning = (
            "largest relative difference from the assessment, following its cohorts by its F; "
            "process and observation error in the assessment show here"
        )
        return [
            Quantity("replay_error", np.array([*errors.values()]), meaning, "", tuple(errors)),
            Quantity(
                "replayed_ssb", past.year.ssb[:, 0], "SSB from each year's own numbers", "", years
            ),
        ]

    def doubts(self, past: Past) -> Iterator[str]:
        yield from self.tables.remarks
        if (ssb := self.reported("ssb")) is not None and (
            error := largest_error(past.year.ssb[:, 0], ssb)
        ) > 1e-3:
            grams = abs(np.nanmedian(past.year.ssb[:, 0] / ssb) / 1000 - 1) < 0.3
            cure = (
                "are the weights in grams? See `weights_in`"
                if grams
                else "check the time of spawning and M"
            )
            yield f"the SSB differs from that of the summary by up to {error:.2%}; {cure}"
        # Ages with next to no landings do not matter.
        odd = self._landed_without_weight() & (self.slots["landed_share"] > 0.01)
        if len(places := np.argwhere(odd[-_YEARS_WATCHED:])):
            years = self.tables.years[-_YEARS_WATCHED:]
            listed = ", ".join(
                f"age {self.tables.ages[age]} in {years[row]}" for row, age in places[:4]
            )
            yield (
                f"landings_wt is 0 for fish that were landed ({listed}), so those years "
                "understate the landings"
            )
        slots = self.tables.slots
        if (
            "discards_wt" in slots
            and (self.slots["landed_share"] == 1).all()
            and slots["discards_wt"].any()
        ):
            yield (
                "there are discard weights, but no discards or landed share, so "
                "nothing is discarded"
            )


def _completed(given: Slots) -> Slots:
    """Fill in the optional slots, and the gaps that the other slots explain."""
    slots, f, nothing = dict(given), given["f"], np.full_like(given["f"], np.nan)

    def first_known(*values: Array) -> Array:
        return reduce(lambda a, b: np.where(np.isnan(a), b, a), values)

    slots["stock_wt"] = np.where(
        np.isnan(given["stock_wt"]) & (given["mat"] == 0), 0, given["stock_wt"]
    )
    for name in ("m_spwn", "harvest_spwn"):
        slots.setdefault(name, np.zeros_like(f))
    landed, discarded = given.get("landings_n", nothing), given.get("discards_n", nothing)
    caught = given.get("catch_n", nothing)
    if "discards_n" in given:
        Z = f + given["m"]
        caught = first_known(landed + discarded, caught, given["stock_n"] * f / Z * -np.expm1(-Z))
        landed = first_known(landed, np.maximum(caught - discarded, 0))
    if "landed_share" not in given or "landings_n" in given:
        apart = "discards_n" in given or {"landings_n", "catch_n"} <= given.keys()
        share = np.minimum(ratio(landed, caught, 1), 1) if apart else np.ones_like(f)
        slots["landed_share"] = np.where(f == 0, np.nan_to_num(share, nan=1), share)

    kept = np.nan_to_num(slots["landed_share"], nan=1)
    whole, kept_wt, lost_wt = (
        given.get(f"{x}_wt", nothing) for x in ("catch", "landings", "discards")
    )
    mixed = kept * kept_wt + np.where(kept < 1, (1 - kept) * first_known(lost_wt, kept_wt), 0)
    slots["catch_wt"] = whole = first_known(whole, mixed, slots["stock_wt"])
    # Two of the three weights give the third.
    left_for_landings = ratio(whole - (1 - kept) * lost_wt, kept)
    left_for_discards = ratio(whole - kept * kept_wt, 1 - kept)
    slots["landings_wt"] = first_known(kept_wt, np.maximum(left_for_landings, 0), whole)
    slots["discards_wt"] = first_known(lost_wt, np.maximum(left_for_discards, 0), whole)
    return slots
