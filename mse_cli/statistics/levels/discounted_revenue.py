from collections.abc import Collection, Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, NonNegative, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Direction, Label, Outcome
from mse_cli.statistics._series import SeriesStatistic


class DiscountedRevenue(SeriesStatistic):
    """The value in year 0 of the revenue, or of any other flow, over the window."""

    variable: Name = Field("revenue", description="A flow of the model, such as `catch`.")
    discount_rate: NonNegative | None = Field(
        None, description="Continuous, per year. By default, the model discounts within its steps."
    )

    def natural_direction(self, context: Context) -> Direction | None:
        return "higher" if self.is_valued(context) else None

    def check(self, context: Context) -> Iterator[Problem]:
        yield from super().check(context)
        if self.relative_to:
            yield Problem(("relative_to",), "does not apply to this statistic")
        if variable := context.variables.get(self.variable):
            if variable.is_state:
                yield Problem(("variable",), f"{self.variable} is a state; a flow is needed")
            elif self.discount_rate is None and self._discounted not in context.variables:
                yield Problem(
                    ("discount_rate",), f"is needed, as the model has none for {self.variable}"
                )

    @property
    def _discounted(self) -> str:
        return f"discounted_{self.variable}"

    def variables_read(self) -> Collection[str]:
        return [self.variable, self._discounted]

    def measure(self, outcome: Outcome) -> Array:
        if self.discount_rate is None:
            own = self.model_copy(update={"variable": self._discounted})
            return own.by_element(outcome).sum(axis=-1)
        values, (first, last) = self.by_element(outcome), self.window(outcome.context)
        # Each value is a yearly rate that is spread evenly over its part of the window.
        edges = np.linspace(first - 1, last, values.shape[-1] + 1)
        rate = self.discount_rate
        spans = -np.diff(np.exp(-rate * edges)) / rate if rate else np.diff(edges)
        return (values * spans).sum(axis=-1)

    def label(self, context: Context) -> Label:
        units = context.variables[self.variable].units.removesuffix("/year")
        return self.label_as("Discounted {}", context, units)
