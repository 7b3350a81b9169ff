import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class Variation(SeriesStatistic):
    """The sum of the sizes of all changes from step to step, per year."""

    usually_better = "lower"

    variable: Name = Field("effort", description="A variable of the model, or `advice`.")

    def measure(self, outcome: Outcome) -> Array:
        return abs(np.diff(self.by_element(outcome))).sum(axis=-1) / self.duration(outcome.context)

    def label(self, context: Context) -> Label:
        return self.label_as("Total change a year in {}", context)
