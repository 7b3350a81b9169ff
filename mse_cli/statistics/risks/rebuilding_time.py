from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Number, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class RebuildingTime(SeriesStatistic):
    """The mean number of years before a variable first reaches a level.

    A replicate that never does counts as the length of the window.
    """

    usually_better = "lower"

    above: Number = Field(
        1.0, description="The level; with `relative_to`, a multiple of that base."
    )

    def check(self, context: Context) -> Iterator[Problem]:
        yield from super().check(context)
        if self.relative_to is None and "above" not in self.model_fields_set:
            yield Problem((), "needs a level: `above`, or `relative_to`")

    def measure(self, outcome: Outcome) -> Array:
        values, context = self.by_element(outcome), outcome.context
        reached, steps = values >= self.above, values.shape[-1]
        # A state is read at the end of its step, and a flow during it.
        waited = reached.argmax(axis=-1) + context.variables[self.variable].is_state
        years = np.where(reached.any(axis=-1), waited, steps) * self.duration(context) / steps
        return np.where(np.isnan(values).any(axis=-1), np.nan, years)

    def label(self, context: Context) -> Label:
        return self.label_as(f"Years until {{}} reaches {self.above:,g}", context, "years")
