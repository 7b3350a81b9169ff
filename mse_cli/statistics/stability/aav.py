from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, NonNegative, Problem
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class AverageAnnualVariation(SeriesStatistic):
    """The mean of |this year - last year| / last year.

    Zero to zero counts as no change, and a rise from zero as a change of 100%.
    """

    usually_better = "lower"

    variable: Name = Field("catch", description="A variable of the model, or `advice`.")
    floor: NonNegative = Field(
        0.0, description="Values count as at least this, so that tiny ones do not dominate."
    )

    def check(self, context: Context) -> Iterator[Problem]:
        yield from super().check(context)
        if self.duration(context) == 1:
            yield Problem(("years",), "a change between years needs at least two of them")

    def unused(self) -> Iterator[Problem]:
        steady = self.relative_to not in ("unfished", "dynamic_b0") and not self.floor
        return self.idle("relative_to", steady, "on a relative change, without a `floor`")

    def compared(self, yearly: Array, context: Context) -> Array:
        return yearly

    def measure(self, outcome: Outcome) -> Array:
        values = self.by_element(outcome)
        yearly: Array = values.reshape(*values.shape[:2], self.duration(outcome.context), -1).mean(
            axis=-1
        )
        yearly = np.maximum(self.compared(yearly, outcome.context), self.floor)
        # What rounding leaves of a zero would otherwise make the next change enormous.
        yearly[abs(yearly) < 1e-9 * abs(yearly).max(axis=-1, keepdims=True)] = 0
        earlier, change = yearly[..., :-1], abs(np.diff(yearly))
        return np.where(earlier == 0, change > 0, ratio(change, abs(earlier))).mean(axis=-1)

    def label(self, context: Context) -> Label:
        return self.label_as("Mean yearly relative change (AAV) in {}", context, units="")
