import numpy as np
from pydantic import Field

from mse_cli.config.spec import Number, Positive
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class SettlingTime(SeriesStatistic):
    """The last year in which a variable is away from a level.

    A replicate that never settles counts as the window's last year.
    """

    usually_better = "lower"

    around: Number | None = Field(
        None, description="The level. By default that of `relative_to`, or else the final value."
    )
    within: Positive = Field(0.01, description="The allowed distance, as a share of the level.")

    def measure(self, outcome: Outcome) -> Array:
        values, context = self.by_element(outcome), outcome.context
        default = np.ones(()) if self.relative_to else values[..., -1:]
        level = default if self.around is None else np.array(self.around)
        away = abs(values - level) > self.within * abs(level)
        steps = (away * np.arange(1, values.shape[-1] + 1)).max(axis=-1)
        years = self.window(context)[0] - 1 + steps * self.duration(context) / values.shape[-1]
        return np.where(np.isnan(values).any(axis=-1), np.nan, years)

    def label(self, context: Context) -> Label:
        default = "1" if self.relative_to else "its final value"
        level = default if self.around is None else f"{self.around:g}"
        template = f"Time until {{}} stays within {100 * self.within:g}% of {level}"
        return self.label_as(template, context, "years")
