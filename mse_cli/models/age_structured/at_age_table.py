"""A stock from a table with one row for each age."""

import re

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.tables import Table, column_key
from mse_cli.formats.units import unit_of
from mse_cli.models.age_structured.stock import AtAge, FleetAtAge

MAX_AGES = 1000

_REQUIRED = ("age", "natural_mortality", "maturity", "weight")
_OPTIONAL = ("selectivity", "retention", "catch_weight", "discard_weight", "length", "numbers")


class AtAgeTable(DataTable):
    """Columns: age, natural_mortality, maturity, weight and selectivity.

    Optional: catch_weight, discard_weight, retention, length and numbers. Several fleets have
    selectivity_NAME, and optionally retention_NAME. The last age is a plus group.
    """

    def check_table(self, table: Table) -> None:
        stock = self.at_age()
        known = [*_REQUIRED, *_OPTIONAL]
        known += [
            f"{kind}_{name}" for name in stock.fleets for kind in ("selectivity", "retention")
        ]
        table.name_unused(known)
        table.require_same_units(["weight", "catch_weight", "discard_weight"])

    def at_age(self) -> AtAge:
        table = self.table
        ages = table.whole_numbers("age")
        order = ages.argsort(kind="stable")
        expected = ages.min() + order.argsort()
        table.require(ages == expected, "age: a whole age is repeated, or one before it is missing")
        if not 2 <= len(ages) <= MAX_AGES:
            raise table.error(None, f"needs at least two ages, and has a limit of {MAX_AGES:,}")

        def column(name: str, default: Array | None = None, most: float = np.inf) -> Array:
            name = column_key(name)
            if default is not None and not table.has(name):
                return default
            values = table.numbers(name)
            limits = (
                "must not be negative"
                if most == np.inf
                else "must be from 0 to 1; for per cent, add (%) to its title"
            )
            table.require((values >= 0) & (values <= most), f"{name}: {limits}")
            return values[order]

        table.require(table.numbers("natural_mortality") > 0, "natural_mortality: must be above 0")
        table.require((ages > 0) | (table.numbers("maturity") == 0), "maturity: must be 0 at age 0")
        weight, retention = column("weight"), column("retention", np.ones(len(ages)), 1)
        catch_weight = column("catch_weight", weight)
        plain = table.find("selectivity")
        titles = (title for key, title in table.titles.items() if key != plain)
        found = (re.fullmatch(r"selectivity[\s_.-]+(.+)", title, re.I) for title in titles)
        names = [match[1] for match in found if match]
        if names and plain not in (None, "selectivity"):  # a fleet with a name like a unit's
            names.insert(0, table.titles[str(plain)][len("selectivity_") :])
        if names and "selectivity" in table.header:
            raise table.error(None, "has both selectivity and selectivity_NAME; use one kind")
        fleets = {
            name: FleetAtAge(
                column(f"selectivity_{name}"), column(f"retention_{name}", retention, 1)
            )
            for name in names
        }
        return AtAge(
            ages=range(int(ages.min()), int(ages.max()) + 1),
            natural_mortality=column("natural_mortality"),
            maturity=column("maturity", most=1),
            weight=weight,
            catch_weight=catch_weight,
            discard_weight=column("discard_weight", catch_weight),
            fleets=fleets or {"fleet": FleetAtAge(column("selectivity"), retention)},
            length=column("length") * _in_cm(table) if table.has("length") else None,
            numbers=column("numbers") if table.has("numbers") else None,
        )


def _in_cm(table: Table) -> float:
    unit = unit_of(table.units("length"))
    return unit.size if unit and unit.dimension == "length" else 1
