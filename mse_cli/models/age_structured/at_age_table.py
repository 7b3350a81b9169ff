"""A stock from a table with one row for each age."""

import re

import numpy as np

from mse_cli.config.tables import DataTable, Table, column_key
from mse_cli.core.arrays import Array, Mask
from mse_cli.errors import nearest, warn
from mse_cli.models.age_structured.stock import AtAge, FleetAtAge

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
            column_key(f"{kind}_{name}")
            for name in stock.fleets
            for kind in ("selectivity", "retention")
        ]
        for column in (column for column in table.header if column not in known):
            if match := nearest(column, [name for name in known if name not in table.header]):
                raise table.error(None, f"unknown column '{column}'; did you mean '{match}'?")
            warn(f"{table.sheet.name}: the column '{column}' is not used")

    def at_age(self) -> AtAge:
        table = self.table
        ages = whole_numbers(table, "age")
        order = ages.argsort(kind="stable")
        expected = ages.min() + order.argsort()
        table.require(ages == expected, "age: a whole age is repeated, or one before it is missing")
        if len(ages) < 2:
            raise table.error(None, "needs at least two ages")

        def column(name: str, default: Array | None = None, most: float = np.inf) -> Array:
            name = column_key(name)
            if default is not None and name not in table.header:
                return default
            values = table.numbers(name)
            limits = "must not be negative" if most == np.inf else f"must be from 0 to {most:g}"
            table.require((values >= 0) & (values <= most), f"{name}: {limits}")
            return values[order]

        table.require(table.numbers("natural_mortality") > 0, "natural_mortality: must be above 0")
        table.require((ages > 0) | (table.numbers("maturity") == 0), "maturity: must be 0 at age 0")
        weight, retention = column("weight"), column("retention", np.ones(len(ages)), 1)
        catch_weight = column("catch_weight", weight)
        titles = (
            re.fullmatch(r"selectivity[\s_-]+(.+)", str(x), re.I) for x in table.header_row.cells
        )
        names = [match[1] for match in titles if match]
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
            length=column("length") if "length" in table.header else None,
            numbers=column("numbers") if "numbers" in table.header else None,
        )


def whole_numbers(table: Table, name: str, rows: Mask | None = None) -> Array:
    """Ages or years, in the chosen rows. A plus group may be written as 10+."""
    texts = [re.fullmatch(r"(\d{1,6})([.,]0*)?\+?", text, re.ASCII) for text in table.texts(name)]
    values = np.array([float(match[1]) if match else np.nan for match in texts])
    needed = np.ones(len(values), bool) if rows is None else rows
    table.require(~(np.isnan(values) & needed), f"{name}: expected a whole number")
    return values
