"""A stock from an assessment's results by year and age, as FLR exports them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count
from mse_cli.core.arrays import Array, Mask, ratio
from mse_cli.core.layout import Quantity
from mse_cli.errors import nearest, warn
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.tables import Table
from mse_cli.models.age_structured.stock import AtAge, FleetAtAge, survive

_REQUIRED = ("stock_n", "f", "m", "mat", "stock_wt")
_OPTIONAL = ("catch_n", "catch_wt", "landings_n", "landings_wt", "discards_n", "discards_wt")
_SHARES = ("mat", "m_spwn", "harvest_spwn")
_OTHER_NAMES = {
    "harvest": "f",
    "numbers": "stock_n",
    "natural_mortality": "m",
    "maturity": "mat",
    "weight": "stock_wt",
    "catch_weight": "catch_wt",
}


@dataclass(frozen=True)
class _Slots:
    years: range
    ages: range
    values: dict[str, Array]  # (year, age)


class Assessment(DataTable):
    """Columns: year, age, stock_n, f, m, mat and stock_wt, or FLR's long form with slot and data.

    Optional: catch, landings and discards (each _n and _wt), m_spwn and harvest_spwn.
    """

    average_years: Count = Field(
        3, description="The future has the mean biology and selectivity of this many last years."
    )

    def check_table(self, table: Table) -> None:
        slots = self._slots
        if len(slots.years) < self.average_years or len(slots.ages) < 2:
            raise table.error(
                None, f"needs two ages, and {self.average_years} years (average_years)"
            )
        if slots.ages[0] == 0 and slots.values["mat"][:, 0].any():
            raise table.error(None, "mat: must be 0 at age 0")

    @cached_property
    def _slots(self) -> _Slots:
        table = self.table
        if "slot" in table.header:
            names = np.array([_slot_name(text) for text in table.texts("slot")])
            columns = {name: (names == name, "data") for name in dict.fromkeys(names.tolist())}
        else:
            columns = {_slot_name(c): (np.ones(len(table.rows), bool), c) for c in table.header}
        if lacking := [name for name in _REQUIRED if name not in columns]:
            raise table.error(None, f"lacks {', '.join(lacking)}; it has {', '.join(columns)}")
        known = _REQUIRED + _OPTIONAL + _SHARES
        for name in (name for name in columns if name not in (*known, "year", "age")):
            match = nearest(name, [other for other in known if other not in columns])
            hint = f"; did you mean '{match}'?" if match else ""
            warn(f"{table.sheet.name}: '{name}' is not used{hint}")
        columns = {n: own for n, own in columns.items() if n in known}
        used = np.any([rows for rows, _ in columns.values()], axis=0)
        years, ages = (table.whole_numbers(name, used) for name in ("year", "age"))
        spans = [range(int(x[used].min()), int(x[used].max()) + 1) for x in (years, ages)]
        if len(spans[0]) * len(spans[1]) > 10 * len(table.rows):
            raise table.error(None, "most years or ages between its first and its last are missing")
        values = {}
        for name, (rows, column) in columns.items():
            numbers = table.numbers(column, gaps=True)
            if name in _REQUIRED or not np.isnan(numbers[rows]).all():
                valid = (numbers > 0 if name == "m" else numbers >= 0) & ~(
                    (numbers > 1) & (name in _SHARES)
                )
                table.require(valid | ~rows, f"{name}: is missing or out of range")
                values[name] = _by_year_and_age(table, name, rows, numbers, (years, ages), spans)
        return _Slots(spans[0], spans[1], values)

    def _retention(self) -> Array:
        slots = self._slots.values
        if "landings_n" in slots and "discards_n" in slots:
            return ratio(slots["landings_n"], slots["landings_n"] + slots["discards_n"], 1)
        caught = slots["f"] * survive(slots["stock_n"], slots["f"] + slots["m"])[1]
        caught = slots.get("catch_n", caught)
        if "discards_n" in slots:
            return np.maximum(1 - ratio(slots["discards_n"], caught, 0), 0)
        if "landings_n" in slots and "catch_n" in slots:
            return np.minimum(ratio(slots["landings_n"], caught, 1), 1)
        return np.ones_like(slots["f"])

    def at_age(self, spawning: tuple[float, float] | None, f_ages: list[int] | None) -> AtAge:
        slots, recent = self._slots.values, slice(-self.average_years, None)
        numbers, F, M = slots["stock_n"], slots["f"], slots["m"]
        retention, caught = self._retention(), slots.get("catch_wt", slots["stock_wt"])
        landed = slots.get("landings_wt", caught)
        discarded = slots.get("discards_wt", caught)
        natural, fishing = spawning or (
            slots.get("m_spwn", 0 * M),
            slots.get("harvest_spwn", 0 * M),
        )

        def mean(values: Array | float, weights: Array | float = 1.0) -> Array:
            """A weight of fish counts in the years when there were such fish."""
            weights = (np.ones_like(M) * weights)[recent] + 1e-300
            return ((np.ones_like(M) * values)[recent] * weights).sum(axis=0) / weights.sum(axis=0)

        spawning_weights = numbers * slots["stock_wt"] * np.exp(-natural * M - fishing * F)
        deaths = F * survive(numbers, F + M)[1]
        chosen = range(f_ages[0], max(f_ages) + 1) if f_ages else self._slots.ages
        past = {
            "ssb": (spawning_weights * slots["mat"]).sum(axis=1),
            "biomass": spawning_weights.sum(axis=1),
            "catch": (deaths * retention * landed).sum(axis=1),
            "recruits": numbers[:, 0],
            "fishing_mortality": F[:, np.isin(self._slots.ages, chosen)].sum(axis=1) / len(chosen),
        }
        return AtAge(
            ages=self._slots.ages,
            natural_mortality=mean(M),
            maturity=mean(slots["mat"]),
            weight=mean(slots["stock_wt"]),
            catch_weight=mean(landed, F * retention),
            discard_weight=mean(discarded, F * (1 - retention)),
            fleets={"fleet": FleetAtAge(mean(F), mean(retention, F))},
            numbers=numbers[-1],
            mean_f_ages=(self._slots.ages[0], self._slots.ages[-1]),
            before_spawning=(mean(natural), mean(fishing)),
            past={name: values[:-1] for name, values in past.items()},
        )

    def quantities(self) -> list[Quantity]:
        """Follow the cohorts through the table's own F, with the model's equations."""
        slots = self._slots.values
        numbers, Z = slots["stock_n"].copy(), slots["f"] + slots["m"]
        for year in range(1, len(numbers)):
            numbers[year, 1:] = survive(numbers[year - 1], Z[year - 1])[0][1:]
        followed = {"stock_n": numbers, "catch_n": slots["f"] * survive(numbers, Z)[1]}
        errors = {
            name: abs(ratio(values, slots[name], 1) - 1).max()
            for name, values in followed.items()
            if name in slots
        }
        meaning = "largest relative difference from the assessment, following its cohorts by its F"
        return [
            Quantity("starting_year", self._slots.years[-1], "the assessment's last year"),
            Quantity("replay_error", np.array([*errors.values()]), meaning, "", tuple(errors)),
        ]


def _slot_name(text: str) -> str:
    name = text.casefold().replace(".", "_")
    return _OTHER_NAMES.get(name, name)


def _by_year_and_age(
    table: Table,
    name: str,
    rows: Mask,
    numbers: Array,
    places: tuple[Array, Array],
    spans: list[range],
) -> Array:
    grid = np.full((len(spans[0]), len(spans[1])), np.nan)
    for row in np.flatnonzero(rows).tolist():
        year, age = (int(values[row]) for values in places)
        cell = year - spans[0][0], age - spans[1][0]
        if not np.isnan(grid[cell]):
            message = f"{name}: year {year}, age {age} is repeated; keep one area, season and iter"
            raise table.error(row, message)
        grid[cell] = numbers[row]
    if np.isnan(grid).any():
        year, age = np.argwhere(np.isnan(grid))[0]
        raise table.error(
            None, f"{name}: has no row for year {spans[0][year]}, age {spans[1][age]}"
        )
    return grid
