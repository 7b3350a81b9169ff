"""Real observations from before management, which every replicate's procedures are given."""

import numpy as np

from mse_cli.core.arrays import Array, Indices
from mse_cli.core.layout import Layout, Variable
from mse_cli.errors import warn
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.names import column_key
from mse_cli.formats.tables import Table


def columns_of(name: str, variable: Variable) -> list[str]:
    return [column_key(f"{name}.{x}" if x else name) for x in variable.element_names]


def steps_of(table: Table, layout: Layout) -> Indices:
    """Each row's step, counted from the calendar's year 0."""
    steps = table.labels("year") * layout.steps_per_year
    whole = (abs(steps - steps.round()) < 1e-3) & (abs(steps) < 1e9)
    table.require(whole, "year: is not the start of one of the model's steps")
    first_seen = np.isin(np.arange(len(steps)), np.unique(steps.round(), return_index=True)[1])
    table.require(first_seen, "year: is repeated")
    return steps.round().astype(np.intp)


class PastObservations(DataTable):
    """Columns: year, and any observable variables. They replace those variables' simulated past."""

    def by_variable(self, layout: Layout, first_year: int) -> dict[str, tuple[Indices, Array]]:
        table, found = self.table, {}
        steps = steps_of(table, layout) - first_year * layout.steps_per_year
        known = {name: columns_of(name, layout.variables[name]) for name in layout.observable}
        if (steps >= 0).any():
            warn(
                f"{table.sheet.name}: the rows from {first_year} on are not past, and are not used"
            )
        for name, columns in known.items():
            values = np.full((len(steps), len(columns)), np.nan)
            for index, column in enumerate(columns):
                if table.has(column):
                    values[:, index] = table.numbers(column, gaps=True) * table.conversion(
                        column, layout.variables[name].units
                    )
                    table.require(~(values[:, index] < 0), f"{column}: is negative")
            rows = [
                row for row in steps.argsort() if steps[row] < 0 and not np.isnan(values[row]).all()
            ]
            if rows:
                found[name] = steps[rows], values[rows]
        table.name_unused(["year", *(column for own in known.values() for column in own)])
        return found
