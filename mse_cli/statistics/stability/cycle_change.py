from pydantic import Field

from mse_cli.config.spec import Name
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label
from mse_cli.statistics.stability.aav import AverageAnnualVariation


class CycleChange(AverageAnnualVariation):
    """The mean of |change| / earlier value, from one management cycle to the next.

    Unlike `aav`, it leaves out the years in which no decision is made.
    """

    variable: Name = Field("advice", description="It is read in the years of the decisions.")

    def _years(self, context: Context) -> list[int]:
        first, last = self.window(context)
        years = dict.fromkeys(
            step // context.layout.steps_per_year + 1 for step in context.decisions
        )
        return [year - first for year in years if first <= year <= last]

    def applies(self, context: Context) -> bool:
        return len(self._years(context)) > 1

    def inapplicable(self, contexts: list[Context]) -> str:
        return "needs two decisions within its years"

    def compared(self, yearly: Array, context: Context) -> Array:
        return yearly.take(self._years(context), axis=-1)

    def label(self, context: Context) -> Label:
        return self.label_as("Mean relative change between management cycles in {}", context, "")
