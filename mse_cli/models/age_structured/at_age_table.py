"""A stock from a table with one row for each age."""

import re
from functools import cached_property

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.tables import Table
from mse_cli.formats.units import PERCENT, unit_of
from mse_cli.models.age_structured.schedules import FleetAtAge, Schedules

MAX_AGES = 1000

_WEIGHTS = ("weight", "catch_weight", "discard_weight")
_OF_THE_STOCK = (
    "age",
    "natural_mortality",
    "maturity",
    "fecundity",
    "length",
    "numbers",
    *_WEIGHTS,
)
_OF_A_FLEET = ("selectivity", "retention", "discard_survival")


class AtAgeTable(DataTable):
    """Columns: age, natural_mortality, maturity, weight and selectivity.

    Optional: fecundity (the output of one mature fish), catch_weight, discard_weight, retention,
    discard_survival, length and numbers. Several fleets have selectivity_NAME, which add up, and
    optionally retention_NAME and discard_survival_NAME. The last age is a plus group.
    """

    def check_table(self, table: Table) -> None:
        own = [f"{kind}_{name}" for name in self.schedules.fleets for kind in _OF_A_FLEET]
        table.require_same_units(_WEIGHTS)
        _accept_weights(table)
        table.name_unused([*_OF_THE_STOCK, *_OF_A_FLEET, *own])

    @cached_property
    def schedules(self) -> Schedules:
        table = self.table
        ages = table.whole_numbers("age")
        order = ages.argsort(kind="stable")
        expected = ages.min() + order.argsort()
        table.require(ages == expected, "age: a whole age is repeated, or one before it is missing")
        if not 2 <= len(ages) <= MAX_AGES:
            raise table.error(None, f"needs at least two ages, and has a limit of {MAX_AGES:,}")

        def column(
            name: str, default: Array | float | None = None, *, share: bool = False
        ) -> Array:
            if default is not None and not table.has(name):
                return np.asarray(default)
            values = table.numbers(name)
            table.require(values >= 0, f"{name}: must not be negative")
            cure = "for per cent, add (%) to its title"
            table.require((values <= 1) | (not share), f"{name}: must be from 0 to 1; {cure}")
            return values[order]

        table.require(table.numbers("natural_mortality") > 0, "natural_mortality: must be above 0")
        table.require((ages > 0) | (table.numbers("maturity") == 0), "maturity: must be 0 at age 0")
        weight, maturity = column("weight"), column("maturity", share=True)
        catch_weight = column("catch_weight", weight)

        def fleet(ending: str) -> FleetAtAge:
            kept, surviving = (
                column(name + ending, column(name, usual, share=True), share=True)
                for name, usual in (("retention", 1), ("discard_survival", 0))
            )
            discard_weight = column("discard_weight", catch_weight)
            return FleetAtAge(
                column(f"selectivity{ending}"), catch_weight, discard_weight, kept, surviving
            )

        return Schedules(
            ages=range(int(ages.min()), int(ages.max()) + 1),
            natural_mortality=column("natural_mortality"),
            weight=weight,
            fecundity=maturity * column("fecundity", weight),
            maturity=None if table.has("fecundity") else maturity,
            fleets={name: fleet(f"_{name}") for name in _fleet_names(table)}
            or {"fleet": fleet("")},
            length=column("length") * table.conversion("length", "cm", quietly=True)
            if table.has("length")
            else None,
            numbers=column("numbers") if table.has("numbers") else None,
        )


def _fleet_names(table: Table) -> list[str]:
    found = (re.fullmatch(r"selectivity[\s_.-]+(.+)", x, re.I) for x in table.titles.values())
    names = [match[1] for match in found if match]
    if names and "selectivity" in table.header:
        raise table.error(None, "has both selectivity and selectivity_NAME; use one kind")
    return [] if [unit_of(name) for name in names] == [PERCENT] else names


def _accept_weights(table: Table) -> None:
    """Weights may be in any units that they share. With numbers, they should make tonnes."""
    weight, numbers = (table.unit(name) for name in ("weight", "numbers"))
    if not weight or weight.dimension != "mass":
        return
    if numbers and not np.isclose(weight.size * numbers.size, 1):
        numbers = None
    for name in _WEIGHTS:
        table.accept_units(name, weight)
    table.accept_units("numbers", numbers)
