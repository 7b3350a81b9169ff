"""The values to fit, from a calendar or a table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse_cli.config.spec import Problem, SpecError, as_problems, under
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Layout, Variable
from mse_cli.errors import unknown
from mse_cli.experiment.blocks.condition import Calendar, Condition
from mse_cli.formats.cells import is_missing
from mse_cli.formats.names import column_key
from mse_cli.formats.tables import Table


class Target(NamedTuple):
    variable: str
    element: str
    year: int
    value: float  # NaN if there is only a range
    lowest: float = np.nan
    highest: float = np.nan


def read_targets(block: Condition, layout: Layout) -> list[Target]:
    targets: list[Target] = []
    for name, calendar in block.calendar.items():
        with under("calendar", name):
            targets += _from_calendar(calendar, block, layout)
    if block.table:
        with under("table"), as_problems():
            table = block.table.table
            read = _from_rows if "variable" in table.header else _from_columns
            # Ratios have no units to convert to.
            units = {
                name: "" if block.relative else x.units for name, x in layout.variables.items()
            }
            targets += read(table, layout, units)
    if not any(target.value > 0 for target in targets):
        raise SpecError.at("table", "has no values to fit")
    if (first := min(target.year for target in targets)) < block.start_year:
        raise SpecError.at(
            "start_year", f"is {block.start_year}, but there is a target for {first}"
        )
    return targets


def _present(variable: Variable) -> list[str]:
    return [variable.element_names[column] for column in variable.present]


def _from_calendar(calendar: Calendar, block: Condition, layout: Layout) -> Iterator[Target]:
    if calendar.variable not in layout.variables:
        raise SpecError.at("variable", unknown("variable", calendar.variable, layout.variables))
    present = _present(layout.variables[calendar.variable])
    points = dict(
        sorted((({block.start_year: 1.0} if block.relative else {}) | calendar.values).items())
    )
    years = range(min(points), max(points) + 1) if calendar.interpolate else calendar.values
    values = np.exp(np.interp(list(years), list(points), np.log(list(points.values()))))
    fitted = dict(zip(years, values.tolist(), strict=True))
    if block.relative:
        fitted.pop(block.start_year, None)  # a ratio of 1, whatever the parameters
    for index, element in enumerate(calendar.elements or present):
        if element not in present:
            raise SpecError(Problem(("elements", index), unknown("element", element, present)))
        for year in sorted({*fitted, *calendar.ranges}):
            limits = sorted(calendar.ranges.get(year, ()))
            yield Target(calendar.variable, element, year, fitted.get(year, np.nan), *limits)


def column_names(layout: Layout) -> dict[str, tuple[str, str]]:
    """The variable and element behind each possible column."""
    return {
        column_key(f"{name}.{element}" if element else name): (name, element)
        for name, variable in layout.variables.items()
        for element in _present(variable)
    }


def years_of(table: Table) -> list[int]:
    years = table.labels("year")
    table.require((years % 1 == 0) & (abs(years) <= 100_000), "year: must be a whole year")
    return years.astype(int).tolist()


def _values(table: Table, column: str) -> Array:
    values = table.numbers(column, gaps=True)
    table.require(~(values <= 0), f"{column}: must be above 0, as the fit is on logarithms")
    return values


def _from_rows(table: Table, layout: Layout, units: dict[str, str]) -> list[Target]:
    known, blank = column_names(layout), [""] * len(table.rows)
    elements = table.texts("element") if "element" in table.header else blank
    names = [
        column_key(variable if is_missing(element) else f"{variable}.{element}")
        for variable, element in zip(table.texts("variable"), elements, strict=True)
    ]
    for row, name in enumerate(names):
        if name not in known:
            raise table.error(row, unknown("variable", name, known))
    wanted = [units[known[name][0]] for name in names]
    sides = ["min", "max"] if table.has("min") or table.has("max") else []
    columns = []
    for column in ("value", *sides):
        factors = {own: table.conversion(column, own) for own in dict.fromkeys(wanted)}
        values = table.numbers(column, gaps=True) if column in sides else _values(table, column)
        columns.append(values * [factors[own] for own in wanted])
    table.name_unused(["year", "variable", "element", "value", "min", "max"])
    return [
        Target(*known[name], year, *values.tolist())
        for name, year, values in zip(names, years_of(table), np.transpose(columns), strict=True)
        if not np.isnan(values).all()
    ]


def _from_columns(table: Table, layout: Layout, units: dict[str, str]) -> list[Target]:
    known = column_names(layout)
    given = [name for name in known if table.has(name)]
    if not given:
        raise table.error(None, unknown("column", table.header[-1], known))
    factors = {name: table.conversion(name, units[known[name][0]]) for name in given}
    table.name_unused(["year", *known])
    return [
        Target(*known[column], year, value * factor)
        for column, factor in factors.items()
        for year, value in zip(years_of(table), _values(table, column).tolist(), strict=True)
        if value > 0
    ]
