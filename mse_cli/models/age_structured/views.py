"""The stock as assessments and forecasts see it: samples at age, pooled biology, projections."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_cli.core.ages import AgeIndex, AgeView, Forecast
from mse_cli.core.arrays import Array, ratio
from mse_cli.models.age_structured.schedules import Schedules
from mse_cli.models.age_structured.stock import Stock, Year, total


def requested(name: str, stock: Stock, year: Year, f: Array) -> Array:
    """One of the variables that come on request."""
    if name in ("cohorts", "ssb_ahead"):
        return year.starts[0] if name == "cohorts" else year.ssb
    if name == "dead_catch":
        return total(year.landings + year.discards, np.ones_like(stock.directed))
    if name == "catch_at_age":
        parts = [
            x * season.removals(f) for x, season in zip(year.exposed, stock.seasons, strict=True)
        ]
    else:
        survey = next(own for own in stock.surveys if f"{own.name}_at_age" == name)
        parts = [x * survey.selected[..., season, :] for season, x in survey.present(year)]
    return stock.by_age(sum(parts[1:], parts[0]))


@dataclass(frozen=True)
class StockProjector:
    stock: Stock
    max_f: float

    def year(self, numbers: Array, f: Array) -> Forecast:
        stock = self.stock
        year = stock.year(numbers, np.minimum(f, stock.highest_f(np.inf)))
        return Forecast(
            stock.catch(year), total(year.landings, stock.directed), year.ssb, year.survivors
        )

    def ssb(self, numbers: Array, f: Array) -> Array:
        return self.stock.ssb(numbers, np.minimum(f, self.stock.highest_f(np.inf)))

    def f_for(self, numbers: Array, catch: Array) -> Array:
        return self.stock.fishing_mortality(numbers, catch, self.stock.highest_f(self.max_f))[0]

    def recruits(self, numbers: Array) -> Array:
        return self.stock.by_age(numbers)[..., :1]

    def with_recruits(self, numbers: Array, recruits: Array) -> Array:
        found, shares = numbers.copy(), self.stock.recruit_shares
        found[:, :: self.stock.ages] = recruits * shares / shares.sum()
        return found


def pooled_view(
    given: Schedules, periods: list[tuple[Stock, Array, Array]], **known: Any
) -> AgeView:
    """`periods` hold a stock with its numbers and F by year; the last is the future."""
    parts = [_pooled(*period) for period in periods]
    rows = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    for values in rows.values():
        for row in range(len(values) - 2, -1, -1):  # a gap takes the next year's value
            values[row] = np.where(np.isnan(values[row]), values[row + 1], values[row])
    selectivity, stock = rows.pop("selectivity")[-1], periods[-1][0]
    chosen = selectivity
    if isinstance(given.f_basis, tuple):
        chosen = np.isin(given.ages, range(given.f_basis[0], given.f_basis[1] + 1)) * 1.0
    spawning = (
        rows["natural_before_spawning"][-1].mean(),
        rows["fishing_before_spawning"][-1].mean(),
    )
    counted = rows["fecundity" if known.pop("index_of") == "ssb" else "weight"]
    indices = {"index": AgeIndex(counted, np.ones(len(given.ages)), spawning)}
    for survey in stock.surveys:
        timing = 0.5 if (own := given.surveys[survey.name].timing) is None else own
        covered = np.sign(stock.by_age(survey.selected.sum(axis=0)))
        indices[survey.name] = AgeIndex(
            rows.pop(f"survey {survey.name}"), covered, (timing, timing)
        )
    features = {
        "the model's F leaves out its bycatch, so a target F will take less than it does there": (
            not stock.directed.all()
        ),
        "the model's selectivity is domed, so the stock will be underestimated": (
            selectivity[-1] < 0.7 * selectivity.max()
        ),
        "the model's F is Pope's harvest rate, which is lower for the same catch": given.pope,
    }
    known["unlike_one_fleet"] = tuple(text for text, is_so in features.items() if is_so)
    first_year, f_weights = 1 - len(counted), chosen / (chosen @ selectivity)
    return AgeView(given.ages, first_year, **rows, f_weights=f_weights, indices=indices, **known)  # type: ignore[arg-type]


def _pooled(stock: Stock, numbers: Array, f: Array) -> dict[str, Array]:
    year = stock.year(numbers := numbers + 1e-200, f)
    seasons, at = list(zip(stock.seasons, year.exposed, strict=True)), stock.spawning_season
    efforts = (f * stock.directed + 1 - stock.directed)[..., None]

    def mean(values: Any, counts: Array = numbers) -> Array:
        return ratio(stock.by_age(counts * values), stock.by_age(counts), 0)

    def per_death(weights: Any) -> Array:
        caught_weight = stock.by_age(np.sum([weights(season) * x for season, x in seasons], axis=0))
        return np.where(caught > 0, ratio(caught_weight, caught, 0), mean(stock.weight))

    def before_spawning(rates: list[Array], share: Array) -> Array:
        return ratio(mean(sum(rates[:at]) + share * rates[at]), mean(sum(rates)), 0)

    caught = requested("catch_at_age", stock, year, f)
    natural = [season.natural_mortality for season in stock.seasons]
    fishing = [season.fishing_mortality(f) for season in stock.seasons]
    return {
        "numbers": stock.by_age(numbers),
        "caught": caught,
        "mortality": mean(sum(natural)),
        "weight": mean(stock.weight),
        "fecundity": mean(stock.fecundity),
        "selectivity": mean(sum(season.selectivity for season in stock.seasons)),
        "catch_weight": per_death(lambda x: (efforts * (x.landed + x.discarded)).sum(axis=-2)),
        "limited_weight": per_death(lambda x: f * x.limited),
        "landed_weight": per_death(
            lambda x: f * (stock.directed[..., None] * x.landed).sum(axis=-2)
        ),
        "natural_before_spawning": before_spawning(natural, stock.natural_before_spawning),
        "fishing_before_spawning": before_spawning(fishing, stock.fishing_before_spawning),
        **{
            f"survey {x.name}": ratio(
                mean(x.counted.sum(axis=-2)), mean(x.selected.sum(axis=-2)), 0
            )
            for x in stock.surveys
        },
    }
