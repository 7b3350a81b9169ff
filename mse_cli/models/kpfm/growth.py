"""The table that drives the weight of krill (Klein et al. 2018)."""

from collections.abc import Mapping

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.tables import Table

_PLAUSIBLE = (0.5, 2.0)


class GrowthPotential(DataTable):
    """Multipliers on the weight of krill: a row for each `step` from 1, and a column for each area.

    Areas go by name, or by position as `ssmu1` and `boundary1`. A column `default` serves the rest.
    """

    def check_table(self, table: Table) -> None:
        steps = table.whole_numbers("step")
        table.require(steps == np.arange(len(steps)) + 1, "step: must count 1, 2, 3 and so on")

    def by_area(self, numbered: Mapping[str, str]) -> dict[str, Array]:
        table, (low, high) = self.table, _PLAUSIBLE
        columns = {
            x: next(filter(table.has, (x, other, "default")), x) for x, other in numbered.items()
        }
        found = {name: table.numbers(name) for name in dict.fromkeys(columns.values())}
        for name, values in found.items():
            message = f"{name}: must be a multiplier for one step, from {low:g} to {high:g}"
            table.require((values >= low) & (values <= high), message)
        table.name_unused(["step", *found])
        return {area: found[name] for area, name in columns.items()}
