from pydantic import Field

from mse_cli.config.spec import Positive
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics.ecosystem._fishing_period import WhileFishing


class Productivity(WhileFishing):
    """The chance that the total stock falls under 20% of its starting level while fishing lasts."""

    is_share = True

    below: Positive = Field(0.2, description="Share of the starting level.")

    def measure(self, outcome: Outcome) -> Array:
        stock = outcome.context.layout.stock
        start = outcome.initial()[stock].sum(axis=-1)
        return (self.series(outcome, stock).sum(axis=-1).min(axis=1) < self.below * start) * 1.0

    def label(self, context: Context) -> Label:
        stock = context.variables[context.layout.stock].description
        event = f"total {stock} falls under {100 * self.below:g}% of its starting level"
        return Label(f"Chance that {event}{self.period(context) or ' while fishing lasts'}")
