from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, Positive, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class Switches(SeriesStatistic):
    """The number of abrupt changes a year."""

    usually_better = "lower"

    variable: Name = Field("effort", description="A variable of the model, or `advice`.")
    threshold: Positive = Field(
        0.25, description="A change counts if it is over this share of the replicate's mean."
    )

    def unused(self) -> Iterator[Problem]:
        steady = self.relative_to not in ("unfished", "dynamic_b0")
        return self.idle("relative_to", steady, "on changes that are set against the mean")

    def measure(self, outcome: Outcome) -> Array:
        values = self.by_element(outcome)
        least = self.threshold * abs(values).mean(axis=-1, keepdims=True)
        return (abs(np.diff(values)) > least).sum(axis=-1) / self.duration(outcome.context)

    def label(self, context: Context) -> Label:
        size = f"{100 * self.threshold:g}%"
        return self.label_as(f"Switches a year in {{}}, each over {size} of its mean", context, "")
